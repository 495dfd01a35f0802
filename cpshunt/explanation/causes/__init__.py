"""Finds the causes of an explanation, and makes them minimal."""
