"""Necessary conditions for a clean plan: one module for each argument."""
