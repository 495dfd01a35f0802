"""Plans for a fleet: a look-ahead over its duties, and then night after night by the ordinary search."""
