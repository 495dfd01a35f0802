"""The two halves of `cpshunt import`. Each has `configure(parser)` for its own flags, and `run(args) -> int`."""
