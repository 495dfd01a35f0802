"""Seeded scenarios for any yard."""
