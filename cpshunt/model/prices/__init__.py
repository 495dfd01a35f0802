"""The objective: pins, changes, work, robustness, and the prices that only steer the search."""
