"""The rules for drivers and crews."""
