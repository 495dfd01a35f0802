"""The last pass over a plan. It keeps tracks, routes and matching, and chooses times that leave room to breathe."""
