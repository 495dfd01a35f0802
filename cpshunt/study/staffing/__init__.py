"""How few drivers and crews a night needs, and who is missing when there are too few."""
