"""The railway's rules as constraints: one module for each family."""
