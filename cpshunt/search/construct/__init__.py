"""Constructive heuristics, which make a first complete draft."""
