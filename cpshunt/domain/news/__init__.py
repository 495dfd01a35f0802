"""What news does to a scenario."""

from cpshunt.domain.news.world import Fate, World, apply, fates, find_train, taken_back

__all__ = ["Fate", "World", "apply", "fates", "find_train", "taken_back"]
