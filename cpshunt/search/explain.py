"""Says whether a clean plan exists, why not, and what would cure it."""

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.search.budget import Budget
from cpshunt.search.past import situation_after
from cpshunt.search.proofs import proofs
from cpshunt.search.result import Options
from cpshunt.search.screening.case import Case, Cause


def prove_impossible(scenario: Scenario, options: Options | None = None) -> tuple[Cause, ...]:
    """Causes that rule out a clean plan for any number of moves and any route. None means only that none was found."""
    return proofs(Case(situation_after(Plan(scenario), scenario.start)), Budget(options or Options()))
