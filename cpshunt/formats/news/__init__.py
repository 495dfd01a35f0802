"""Disruptions and pins, from flags and from files."""
