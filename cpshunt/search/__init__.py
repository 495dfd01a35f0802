"""Solve, repair, warm start and explain: what to free and what to freeze."""
