"""Solve, repair and warm start: what to free and what to freeze."""
