"""The door to CP-SAT: variables and constraints, and running the solver."""
