"""Scenario generators, and the stress and capacity studies."""
