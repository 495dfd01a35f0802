"""The arrivals and departures, as the dispatcher serves them."""
