"""Faults that other shunting tools have had. Moves take 100 s and reversing 60."""

import pytest
from attrs import evolve

from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.yard import Facility
from tests.checker.orders import joined, stock
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.solving import amount, conceded, leaves_in, orders, solved, visited

DEAD_END = depot(gate(), siding("1"))


def test_a_reversal_is_an_order_and_takes_its_time():
    result = solved(scenario(depot(gate(reversal=False), siding("1")), arrival("a", 0, "x1"), departure("d", 200, "X")))
    assert conceded(result) == ["late-departure 60"]
    assert [(turn.track, turn.start, turn.end) for turn in orders(result, "reverse")] == [("1", 100, 160)]


@pytest.mark.parametrize(("comes_by", "goes_by"), ["AA", "AB", "BA", "BB"])
def test_a_reversal_does_not_change_the_order_of_the_units(comes_by, goes_by):
    """Whichever unit led the way in leads the way on, and is last on the way back."""
    yard = depot(gate(), siding("1", coupling=False))
    kept = "YX" if comes_by == goes_by else "XY"
    for wanted in (kept, kept[::-1]):
        trains = arrival("a", 0, "x1", "y1", end=comes_by), departure("d", 5000, *wanted, end=goes_by)
        assert conceded(solved(scenario(yard, *trains))) == ([] if wanted == kept else ["cancelled-departure 1"])


@pytest.mark.parametrize(("millimetres", "turned_away"), [(72_300, 0), (72_299, 1)])
def test_an_exact_fit_is_used_and_a_millimetre_more_is_not(millimetres, turned_away):
    yard = depot(gate(), siding("1", millimetres / 1000))
    trains = [arrival(f"a{i}", 500 * i, f"x{i}") for i in range(3)]
    assert amount(solved(scenario(yard, *trains, types=[UnitType("X", 24_100)])), "turned_away_arrival") == turned_away


def test_a_train_that_cannot_come_in_is_held_outside_and_not_on_the_gate():
    result = solved(scenario(DEAD_END, arrival("a", 0, "x1"), arrival("b", 70, "x2")))
    assert conceded(result) == ["held-arrival 30"]
    assert [action.start for action in result.plan.actions if action.units == ("x2",)] == [100, 100]


@pytest.mark.parametrize(("end", "skipped"), [(700, 0), (699, 1)])
def test_work_on_closing_stock_ends_inside_the_horizon(end, skipped):
    yard = evolve(DEAD_END, facilities=(Facility("bay", ("1",), ("clean",)),))
    result = solved(scenario(yard, arrival("a", 0, unit("x1", Task("clean", 600))), end=end))
    assert amount(result, "skipped_task") == skipped


@pytest.mark.parametrize("row", [("x1", "x2"), ("x2", "x1")])
def test_opening_stock_leaves_in_its_stated_order(row):
    night = scenario(DEAD_END, departure("d", 1000, "X"), opening=tuple(stock("1", name) for name in row))
    assert leaves_in(solved(night)) == {row[0]: "d"}


def test_standing_trains_are_listed_from_a_to_b_and_moving_ones_head_first():
    night = scenario(DEAD_END, departure("d", 1000, "X", "Y"), opening=(stock("1", "x1", "y1"),))
    assert solved(night).report.cost == (0, 0, 0, 0, 110)


def test_one_late_departure_leaves_the_rest_of_the_plan_on_time():
    opening = stock("1", "x1"), stock("1", "z1")
    result = solved(scenario(DEAD_END, departure("d", 40, "X"), departure("e", 1000, "Z"), opening=opening))
    assert (conceded(result), leaves_in(result)) == (["late-departure 60"], {"x1": "d", "z1": "e"})


@pytest.mark.parametrize("capacity", range(5))
def test_work_runs_side_by_side_up_to_the_capacity_and_no_further(capacity):
    yard = depot(gate(), *map(siding, "123"), facilities=[Facility("bay", tuple("123"), ("clean",), capacity)])
    opening = tuple(stock(track, unit(f"x{track}", Task("clean", 600))) for track in "123")
    assert len(orders(solved(scenario(yard, end=600, opening=opening)), "service")) == min(3, capacity)


def test_no_move_runs_through_a_parked_train_on_an_adjacent_track():
    yard = joined((gate(), siding("1", 100), siding("2", 100)), "G.B-1.A", "1.B-2.A")
    result = solved(scenario(yard, arrival("a", 1000, "x1"), opening=(stock("1", "z1"),)))
    assert (result.clean, visited(result, "z1"), visited(result, "x1")) == (True, ["2"], ["1"])


def test_without_a_route_the_train_is_cancelled_and_the_rest_is_planned():
    yard = joined((gate(), gate("H"), siding("1")), "G.B-1.A")
    result = solved(scenario(yard, arrival("a", 0, "x1"), departure("d", 5000, "X", track="H")))
    assert (conceded(result), visited(result, "x1")) == (["cancelled-departure 1"], ["1"])


def test_an_unrelated_move_delays_nobody():
    yard = joined((gate(), gate("H"), siding("1", run_time=3600), siding("2")), "G.B-1.A", "H.B-2.A")
    trains = arrival("a", 0, "x1"), arrival("b", 10, "z1", track="H"), departure("d", 1000, "Z", track="H")
    assert solved(scenario(yard, *trains)).clean
