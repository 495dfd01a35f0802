"""The night so far: the ids of orders, and what news and reports make of a plan's past."""
