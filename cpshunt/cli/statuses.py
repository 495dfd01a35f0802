"""Exit statuses."""

BAD_INPUT = 2
INTERRUPTED = 130
STATUSES = "exit status: 0 clean, 1 conflicts or concessions, 2 bad input or usage, 130 interrupted"
