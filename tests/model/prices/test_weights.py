"""Each weight of a robust plan changes the solver's answer: what it prices is there without it, and gone with it."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Plan
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period
from tests.checker.orders import joined, stock
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.solving import orders, solved, weighed

SIDINGS = depot(gate(), siding("1"), siding("2", cost=5))
STATION = depot(gate("P", kind="platform"), siding("1"))
LINE = joined(
    (gate(), gate("H"), siding("1"), siding("2", cost=5)), "G.B-s.A", "s.B-1.A", "H.B-s.A", "H.B-t.A", "t.B-2.A"
)
LOOP = joined((gate(), siding("1"), siding("2", cost=5)), "G.B-s.A", "s.B-1.A", "s.B-2.A", "2.B-t.A", "t.B-s.B")
TWO_TYPES = scenario(SIDINGS, arrival("a", 0, "x1"), arrival("b", 500, "y1"))
# The cheap bay opens too late for a prompt start, and only just in time for the departure.
BAYS = Facility("late", ("1",), ("clean",), hours=(Period(4000, 5000),)), Facility("early", ("2",), ("clean",))
LATE_BAY = scenario(
    evolve(SIDINGS, facilities=BAYS),
    arrival("a", 0, unit("x1", Task("clean", 600))),
    departure("d", 5000, "X"),
)


CASES = {
    "broken_arrival": scenario(
        STATION,
        arrival("a", 0, "x1", "y1", track="P"),
        departure("d", 1000, "Y", track="P"),
        departure("e", 2000, "X", track="P"),
    ),
    "broken_departure": scenario(
        STATION,
        arrival("a", 0, "x1", track="P"),
        arrival("b", 900, "y1", track="P"),
        departure("d", 2000, "Y", "X", track="P"),
    ),
    "unlike_neighbours": TWO_TYPES,
    "mixed_track": TWO_TYPES,
    "reversal": scenario(LOOP, arrival("a", 0, "x1"), departure("d", 5000, "X")),
    "tardy_task": LATE_BAY,
    "tight_departure": LATE_BAY,
    "tight_move": scenario(LINE, arrival("a", 0, "x1"), arrival("b", 150, "x2", track="H")),
}


def how_many(result, weight):
    """Counted afresh, since a report leaves out what costs nothing."""
    report = check(Plan(weighed(result.plan.scenario, **{weight: 1}), result.plan.actions))
    return sum(term.amount for term in report.terms if term.name == weight)


@pytest.mark.parametrize("weight", CASES)
def test_a_weight_removes_what_it_prices(weight):
    careless, careful = solved(CASES[weight]), solved(weighed(CASES[weight], **{weight: 1000}))
    assert careless.clean and careful.clean
    assert (how_many(careless, weight), how_many(careful, weight)) == (1, 0)


def test_slack_brings_a_train_out_to_its_platform_early():
    night = scenario(
        STATION, departure("d", 2000, "X", track="P"), opening=(stock("1", "x1"),), rules=Rules(slack=1899)
    )
    (move,) = (action for action in solved(weighed(night, tight_departure=50)).plan.actions if action.kind == "move")
    assert move.end <= 2000 - 1899


def test_no_weight_for_robustness_outweighs_a_second_of_lateness():
    night = scenario(depot(gate(), siding("1")), arrival("a", 0, "x1"), arrival("b", 219, "y1"))
    assert solved(weighed(night, tight_move=10**6, mixed_track=10**6)).clean


def test_type_mixing_does_not_change_the_first_clean_plan():
    trains = [arrival(f"a{i}", 300 * i, f"{kind}{i}") for i, kind in enumerate("xyzxyzxyz")]
    night = scenario(depot(gate(), *map(siding, "1234")), *trains)
    mixing = weighed(night, mixed_track=500, unlike_neighbours=500)
    assert solved(mixing, first=True).plan.actions == solved(night, first=True).plan.actions


@pytest.mark.parametrize(("priority", "early"), [("safety", True), ("required", False)])
def test_a_safety_critical_task_is_not_left_to_the_way_out_to_save_a_little(priority, early):
    # The train can park on 1 and be fuelled before or after. Only the way in passes the dearer of two pumps.
    fuel = Task("fuel", 600, priority=priority)
    pumps = siding("in", parking=False, cost=30), siding("out", parking=False)
    yard = depot(gate(), siding("1"), *pumps, facilities=[Facility("pump", ("in", "out"), ("fuel",))])
    world = scenario(
        yard, arrival("a", 1000, unit("x1", fuel)), departure("d", 9000, "X"), closures=(Closure("out", 0, 8000),)
    )
    (fuelling,) = orders(solved(world), "service")
    assert (fuelling.end <= 9000 - 1800) == early
