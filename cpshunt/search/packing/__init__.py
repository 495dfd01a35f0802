"""Allots sidings and trips to the trains of a period that is too large for one outline."""
