"""Property tests draw the same cases in every run, unless CPSHUNT_FUZZ asks for more."""

from hypothesis import HealthCheck, settings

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
