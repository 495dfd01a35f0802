"""Plans as a dispatcher would, one trip after another in order of time, but keeps several courses open."""
