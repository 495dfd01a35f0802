"""The CP-SAT model: one module for each family of rules."""
