"""The stages of a repair: mending the old plan, restarts, and other ways out."""
