"""Each term of the cost, as (rank, amount, cost) at the default weights unless one is given."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.outage import Closure
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, PassingTrain, Slot
from cpshunt.routing.ladder import LADDER_A
from tests.checker.orders import (
    arrive,
    combine,
    costs,
    depart,
    fetch,
    hold_up,
    judged,
    move,
    park,
    plan,
    reverse,
    serve,
    small_depot,
    split,
    stock,
)  # fmt: skip
from tests.kit import arrival, departure, scenario, unit

YARD, STATION = small_depot(), small_depot(G={"kind": "platform"})
VISIT = scenario(YARD, arrival("a", 100, "x1"), departure("d", 5000, "X"))
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 5000, "x1", "1")
DIRTY = evolve(VISIT, arrivals=(arrival("a", 100, unit("x1", Task("clean", 600))),))


def amount(name, night, *orders, **rules):
    priced = evolve(night, weights=Weights(**{name: 7}), rules=Rules(**rules))
    assert not judged(priced, *orders).conflicts
    rank, counted, cost = costs(priced, *orders).get(name, (4, 0, 0))
    assert (rank, cost) == (4, 7 * counted)
    return counted


def test_moves_joined_by_a_reversal_are_one_trip():
    assert costs(VISIT, PARK, FETCH) == {"move": (4, 2, 120), "trip": (4, 2, 100)}
    trip = move(0, "x1", "1", "G"), reverse(100, "x1", "G"), move(160, "x1", "G", "2")
    assert costs(scenario(YARD, opening=(stock("1", "x1"),)), trip) == {"move": (4, 2, 120), "trip": (4, 1, 50)}
    assert amount("reversal", VISIT, PARK, FETCH) == 1


def test_lost_trains_are_rank_1():
    night = evolve(VISIT, opening=(stock("2", "x2"),), closures=(Closure("2", 10, 500, possession=True),))
    lost = {"turned_away_arrival": (1, 1, 1), "cancelled_departure": (1, 1, 1), "blocked_train": (1, 1, 1)}
    assert (costs(night), judged(night).cost) == (lost, (0, 3, 0, 0, 0))


def test_other_concessions_are_rank_2_and_lateness_goes_by_the_second():
    passing = PassingTrain("p", 3000, (LADDER_A,), max_delay=60)
    night = evolve(DIRTY, opening=(stock("G", "y1"),), closing=(ClosingStock("c", (Slot("Z"),)),), passing=(passing,))
    orders = move(4, "y1", "G", "2"), park("a", 130, "x1", "1"), hold_up("p", 3002), fetch("d", 5020, "x1", "1")
    assert {name: term[1:] for name, term in costs(night, *orders).items() if term[0] == 2} == {
        "stranded": (4, 8),
        "held_arrival": (30, 150),
        "late_passing": (2, 40),
        "late_departure": (20, 200),
        "skipped_task": (1, 1500),
        "closing_stock": (1, 3000),
    }


def test_splits_and_combines_are_counted():
    orders = split(0, "x1+y1", "x1", "1"), combine(120, "x1+y1", "x1", "1")
    assert costs(scenario(YARD, opening=(stock("1", "x1", "y1"),)), orders) == {
        "split": (4, 1, 20),
        "combine": (4, 1, 20),
    }


def test_preferences_overflow_and_rematches_are_priced():
    assert costs(evolve(VISIT, yard=small_depot(one={"cost": 9})), PARK, FETCH)["track_preference"] == (4, 9, 9)
    assert amount("overflow", evolve(VISIT, yard=small_depot(one={"kind": "overflow"})), PARK, FETCH) == 1
    for planned, changed in (("x1", 0), ("x2", 1)):
        night = evolve(VISIT, departures=(departure("d", 5000, Slot("X", planned=planned)),))
        assert amount("rematch", night, PARK, FETCH) == changed
    night = evolve(VISIT, closing=(ClosingStock("c", (Slot("X", planned="x2"),)),))
    assert amount("rematch", night, PARK) == 1


@pytest.mark.parametrize(
    ("names", "unlike"), [(("x1", "x2", "y1"), 1), (("x1", "y1", "x2"), 2), (("x1", "x2", "x3"), 0)]
)
def test_beygo_4_6_types_1_1_2_cost_one_and_1_2_1_cost_two(names, unlike):
    night = scenario(YARD, *(arrival(name, 200 * at, name) for at, name in enumerate(names)))
    orders = [park(name, 200 * at, name, "1") for at, name in enumerate(names)]
    assert amount("unlike_neighbours", night, *orders) == unlike
    assert amount("mixed_track", night, *orders) == min(1, unlike)


def test_an_arrival_is_broken_if_it_is_split_at_the_platform_and_not_in_the_yard():
    night = scenario(STATION, arrival("a", 100, "x1", "y1"))
    apart = (
        arrive("a", 100, "x1+y1"),
        split(100, "x1+y1", "x1", "G"),
        move(220, "x1", "G", "1"),
        move(320, "y1", "G", "2"),
    )
    assert amount("broken_arrival", night, apart) == 1
    assert amount("broken_arrival", night, park("a", 100, "x1+y1", "1"), split(200, "x1+y1", "x1", "1")) == 0


def test_a_departure_is_broken_if_it_is_combined_at_the_platform_and_not_in_the_yard():
    night = scenario(STATION, departure("d", 1000, "X", "Y"), opening=(stock("1", "x1"), stock("1", "y1")))
    apart = move(0, "x1", "1", "G"), move(100, "y1", "1", "G"), combine(200, "x1+y1", "x1", "G")
    assert amount("broken_departure", night, apart, depart("d", 1000, "x1+y1")) == 1
    assert amount("broken_departure", night, combine(0, "x1+y1", "x1", "1"), fetch("d", 1000, "x1+y1", "1")) == 0


@pytest.mark.parametrize(("start", "tardy", "tight"), [(400, 0, 0), (401, 1, 0), (2600, 1, 0), (2601, 1, 1)])
def test_a_task_should_start_promptly_and_end_well_before_the_departure(start, tardy, tight):
    assert amount("tardy_task", DIRTY, PARK, serve(start, "x1"), FETCH) == tardy
    assert amount("tight_departure", DIRTY, PARK, serve(start, "x1"), FETCH) == tight


@pytest.mark.parametrize(("margin", "tight"), [(119, 1), (120, 0)])
def test_too_little_slack_between_moves_or_at_the_platform_is_tight(margin, tight):
    night = scenario(YARD, *VISIT.arrivals, arrival("b", 200 + margin, "x2"))
    assert amount("tight_move", night, PARK, park("b", 200 + margin, "x2", "1")) == tight
    early = fetch("d", 5000 - margin, "x1", "1")[:2]
    assert amount("tight_departure", evolve(VISIT, yard=STATION), PARK, early, FETCH[2]) == tight


@pytest.mark.parametrize(
    ("weights", "term"),
    [(Weights(), (3, 164)), (Weights(resemblance=50), (4, 82)), (Weights(resemblance=50, changed_unit=0), (4, 53))],
)
def test_changes_are_rank_3_unless_they_are_traded_against_work(weights, term):
    # The unit costs 100, its other track 60, and each of its two moves 2.
    night = evolve(VISIT, weights=weights)
    report = check(plan(night, park("a", 100, "x1", "2"), fetch("d", 5000, "x1", "2")), plan(night, PARK, FETCH))
    assert [(t.rank, t.cost) for t in report.terms if t.name == "changed_unit"] == [term]
