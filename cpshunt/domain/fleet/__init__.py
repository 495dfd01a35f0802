"""The fleet: work that recurs, units that come back, and each of their visits to the yard."""
