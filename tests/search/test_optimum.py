"""On tiny scenarios the solver's optimum is that of brute force, with every rule in turn and others drawn at random."""

from collections import Counter

import pytest
from attrs import evolve

from cpshunt.domain.plan import Plan
from cpshunt.domain.settings import Rules
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.search.brute import TooManyPlans, cheapest
from tests.search.solving import orders, solved
from tests.search.tiny import DEPOT_RULES, RULES, TinyDepot

MOVES = 3  # that brute force gives each unit, unless the solver's plan has more
CASES = 2  # for each rule
STEPS = 8000  # a scenario that takes brute force longer is passed over for the next


@pytest.mark.parametrize("rule", [*RULES, *DEPOT_RULES])
def test_the_optimum_is_that_of_brute_force(rule):
    compared = 0
    for number in range(20):
        night = TinyDepot(f"{rule} {number}", rule).night
        result = solved(night, 0.2)
        moves = Counter(unit for move in orders(result, "move") for unit in move.units)
        moves |= Counter(dict.fromkeys(night.units, MOVES))
        try:
            best = cheapest(Plan(night), result.report.cost, moves, steps=STEPS)
            # The solver has used a freedom that it keeps for curing a concession.
            best = best or cheapest(Plan(night), result.report.cost, moves, steps=STEPS, freely=True)
        except TooManyPlans:
            continue
        assert best.cost == result.report.cost, f"case {number}"
        if (compared := compared + 1) == CASES:
            break
    assert compared == CASES


def test_brute_force_finds_a_known_optimum_from_far_above_and_nothing_below_it():
    """The second train is held for a second. Both go in, and one comes out again."""
    trains = arrival("a", 0, "x1"), arrival("b", 0, "x2"), departure("d", 6, "X")
    night = scenario(depot(gate(), siding("1", run_time=1)), *trains, end=7, rules=Rules(linger=0))
    night = evolve(night, types=(evolve(night.types[0], reversal_time=1),))
    moves = dict.fromkeys(night.units, MOVES)
    assert cheapest(Plan(night), (0, 9, 0, 0, 0), moves).cost == (0, 0, 5, 0, 330)
    assert cheapest(Plan(night), (0, 0, 5, 0, 329), moves) is None
