"""Writes the unified Robust-Rail format, and warns of what it cannot hold."""
