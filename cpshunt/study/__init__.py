"""Scenario generators, and the studies of stress, capacity, staff and variants."""
