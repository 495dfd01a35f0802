"""What news does to a scenario."""

from cpshunt.domain.news.course import apply, fates
from cpshunt.domain.news.ledger import Fate, taken_back
from cpshunt.domain.news.timeline import Timeline
from cpshunt.domain.news.world import find_train

__all__ = ["Fate", "Timeline", "apply", "fates", "find_train", "taken_back"]
