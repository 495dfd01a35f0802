"""Plans many trains at once with the outline: a whole period, or a large part of a plan."""
