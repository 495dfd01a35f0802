"""Drivers and crews: their sheets of orders, what has changed on them, and what they report back."""
