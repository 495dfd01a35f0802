"""Property tests draw the same cases in every run, unless CPSHUNT_FUZZ asks for more."""

import gc

from hypothesis import HealthCheck, settings

from cpshunt.search.workers.garbage import ALLOCATIONS
from tests.kit import FUZZ, USUAL_FUZZ

settings.register_profile(
    "cpshunt",
    max_examples=FUZZ,
    derandomize=FUZZ == USUAL_FUZZ,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("cpshunt")

gc.set_threshold(ALLOCATIONS)  # as in a search; by default the collector takes a seventh of a short run


def pytest_collection_finish():
    """What the tests have imported lives to the end, so the collector need not look at it again."""
    gc.freeze()
