"""What news does to a scenario."""

from cpshunt.domain.news.world import Fate, apply, fates, find_train, taken_back

__all__ = ["Fate", "apply", "fates", "find_train", "taken_back"]
