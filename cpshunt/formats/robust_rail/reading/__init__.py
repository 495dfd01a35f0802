"""Reads locations, scenarios and plans in every Robust-Rail dialect."""
