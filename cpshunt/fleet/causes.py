"""What rules out a clean plan for a fleet, whichever unit takes which duty."""

from cpshunt.domain.scenario import Scenario
from cpshunt.fleet.relaxed import readable_names, relaxed
from cpshunt.proofs import screening
from cpshunt.proofs.conditions.case import Cause


def screen(scenario: Scenario) -> tuple[Cause, ...]:
    """What rules out a clean plan at first sight, for any scenario."""
    if not scenario.circulates:
        return screening.screen(scenario)
    return screening.screen(relaxed(scenario, readable_names(scenario)))
