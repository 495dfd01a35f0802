"""Searches for a clean plan with one set of people after another, within one time limit."""

import logging
from collections.abc import Sequence

from attrs import evolve

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.fleet.planning import solve
from cpshunt.search.budget import Budget
from cpshunt.search.result import Result
from cpshunt.study.staffing.roles import Person, Team, with_people

log = logging.getLogger(__name__)

SHORTEST_SEARCH = 0.2
LEAST_PATIENCE = 1.5
SECONDS_A_UNIT = 0.2


class Attempts:
    """Keeps the best plan of each set of people."""

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        self.scenario, self.budget = scenario, budget
        self.best: dict[Team, Result] = {}
        self.patience = max(LEAST_PATIENCE, SECONDS_A_UNIT * len(scenario.units))  # for one search, at first
        self.interrupted = False
        self._made = 0

    @property
    def has_time(self) -> bool:
        return not self.interrupted and self.budget.left >= SHORTEST_SEARCH

    def search(self, people: Sequence[Person], seconds: float, start: Plan | None = None) -> Result:
        """Stops at the first clean plan. It mends the plan `start`, or else plans afresh."""
        given = self.budget.options
        limit = max(0.01, min(seconds, self.budget.left))
        options = evolve(given, time_limit=limit, first=True, seed=given.seed + self._made)
        result = solve(with_people(self.scenario, people), options, start)
        self._made += 1
        names = ", ".join(person.name for person in people)
        log.info("with %s: %d concessions after %.1f s", names, len(result.report.concessions), result.seconds)
        # In reproducible mode, a search that ends without an answer is charged all that it was given.
        self.budget.work += min(limit, SHORTEST_SEARCH) if result.clean or is_final(result) else limit
        self.interrupted |= result.interrupted
        team = frozenset(people)
        if team not in self.best or _rank(result) < _rank(self.best[team]):
            self.best[team] = result
        return result


def _rank(result: Result) -> tuple[tuple[int, ...], bool, bool]:
    """Of plans that concede alike, the one of which more is known comes first."""
    return result.report.cost.concessions, not is_final(result), bool(result.unplanned)


def is_final(result: Result) -> bool:
    """Whether a longer search with the same people would concede as much."""
    return result.concedes_least or result.proof != "none"
