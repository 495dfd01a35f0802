"""Solves and repairs any scenario: an ordinary one by one search, and one with a fleet night by night."""

from collections.abc import Iterable

from cpshunt.domain.disruption import Disruption
from cpshunt.domain.fleet.nights import nights_left
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.fleet.repairing import mended_in_turn
from cpshunt.fleet.solving import solve_in_turn
from cpshunt.search import repair as repairing
from cpshunt.search import solve as solving
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.result import Options, Result


def solve(scenario: Scenario, options: Options | None = None, reference: Plan | None = None) -> Result:
    """The best plan found in the time. It never has a conflict; what cannot be done is conceded."""
    if scenario.circulates or (reference and reference.scenario.circulates):
        return solve_in_turn(scenario, options or Options(), reference)
    return solving.solve(scenario, options, reference)


def usual_time_limit(plan: Plan, now: int) -> float:
    """Of a repair. A night that is left unfinished loses trains, and so upsets all that follow."""
    return PARAMETERS.usual_repair_limit * nights_left(plan, now)


def repair(
    plan: Plan,
    now: int,
    disruptions: Iterable[Disruption] = (),
    options: Options | None = None,
    *,
    notice: int = 0,
    pins: Iterable[Pin] = (),
    alternatives: int = 0,
    told: Plan | None = None,
) -> Result:
    """A conflict-free plan close to the old one. Orders due within `notice` seconds stand if they possibly can."""
    mend = mended_in_turn if plan.scenario.circulates else repairing.mended
    return repairing.repair(
        plan, now, disruptions, options, notice=notice, pins=pins, alternatives=alternatives, told=told, mend=mend
    )
