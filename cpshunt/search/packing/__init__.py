"""A first plan in which each train goes to the siding that it will leave from, found as a packing of the sidings."""
