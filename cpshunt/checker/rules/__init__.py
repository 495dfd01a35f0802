"""The railway's rules as checks of a trace: one module for each family."""
