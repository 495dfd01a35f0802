"""What rules out a clean plan for a fleet, whichever unit takes which duty."""

from cpshunt.domain.scenario import Scenario
from cpshunt.fleet.relaxed import readable_names, relaxed
from cpshunt.proofs import screening
from cpshunt.proofs.conditions.case import Cause


def for_proofs(scenario: Scenario) -> Scenario:
    """An ordinary scenario that has a clean plan if this one has."""
    return relaxed(scenario, readable_names(scenario)) if scenario.circulates else scenario


def screen(scenario: Scenario) -> tuple[Cause, ...]:
    """What rules out a clean plan at first sight, for any scenario."""
    return screening.screen(for_proofs(scenario))
