"""Says whether a clean plan exists, why not, and what would cure it."""
