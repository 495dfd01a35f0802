"""One move at a time: its path, its duration and who may make it."""

import pytest
from attrs import evolve

from cpshunt.domain.disruption import Fail, Overrun
from cpshunt.domain.outage import Failure
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Junction
from cpshunt.routing.ladder import LADDER_A, LADDER_B
from tests.checker.orders import fetch, found, joined, judged, move, park, reverse, serve, small_depot, stock
from tests.kit import X, Y, arrival, departure, depot, gate, scenario, siding, unit

VISIT = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 1000, "X"))
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 1000, "x1", "1")


def standing(yard, track="1", **fields):
    return scenario(yard, opening=(stock(track, "x1"),), **fields)


@pytest.mark.parametrize(
    "order",
    [
        move(0, "x1", "1", "2", seconds=200),
        move(0, "x1", "1", "2", via=(), seconds=200),
        move(0, "x1", "1", "2", via=(LADDER_A, "G", LADDER_A), seconds=200),
        move(0, "x1", "1", LADDER_A, via=()),
        move(0, "x1", "1", "2", via=("nowhere",)),
        evolve(move(0, "x1", "1", "2"), route=()),
    ],
    ids=["turns on a switch", "jumps", "turns on a track", "ends on a switch", "unknown part", "no route"],
)
def test_an_illegal_route_is_a_conflict(order):
    assert found(standing(small_depot()), order) == ["route 1"]


def test_a_route_that_jumps_names_both_tracks():
    (jump,) = judged(standing(small_depot()), move(0, "x1", "1", "2", via=(), seconds=200)).conflicts
    assert jump.tracks == ("1", "2")


@pytest.mark.parametrize(
    ("origin", "destination", "legal"), [("1", "4", True), ("4", "1", True), ("1", "3", False), ("3", "1", False)]
)
def test_a_crossing_has_only_its_passages_in_both_directions(origin, destination, legal):
    crossing = Junction("c", kind="crossing", passages=(("1", "4"), ("2", "3")))
    yard = joined([siding(name) for name in "1234"], "1.B-c.A", "2.B-c.A", "c.B-3.A", "c.B-4.A", junctions=[crossing])
    assert found(standing(yard, origin), move(0, "x1", origin, destination, ("c",), 200)) == (
        [] if legal else ["route 1"]
    )


@pytest.mark.parametrize(("through", "expected"), [(True, []), (False, ["route 1"])])
def test_a_track_may_forbid_running_through(through, expected):
    yard = joined((siding("1"), siding("2", through=through), siding("3")), "1.B-2.A", "2.B-3.A")
    assert found(standing(yard), move(0, "x1", "1", "3", ("2",), 300)) == expected


def test_a_one_way_track_is_entered_by_one_end_and_left_by_the_other():
    def night(way, *trains):
        return scenario(depot(gate(), siding("1", one_way=way), open_ends={"1": "AB"}), *VISIT.arrivals, *trains)

    onward = move(900, "x1", "1", "G", (LADDER_B,)), FETCH[-1]
    assert found(night("A", departure("d", 1000, "X", end="B")), PARK, onward) == []
    assert found(night("A", *VISIT.departures), PARK, FETCH) == ["one-way 1"]
    assert found(night("B"), PARK) == ["one-way 1"]


def test_a_move_takes_its_parts_and_the_start_up_and_its_own_length_at_the_yards_speed():
    tracks = siding("1", run_time=10), siding("2", run_time=20)
    yard = joined(tracks, "1.B-s.A", "s.B-2.A", junctions=[Junction("s", run_time=5)], speed=4000)
    types = evolve(X, start_up_time=3), evolve(Y, start_up_time=7)
    night = scenario(yard, types=types, opening=(stock("1", "x1", "y1"),))
    # 35 s for the parts, 7 s to start, and 150 m at 4 m/s is 37.5 s, rounded up.
    assert found(night, move(0, "x1+y1", "1", "2", ("s",), 80)) == []
    assert found(night, move(0, "x1+y1", "1", "2", ("s",), 70)) == ["duration 10"]


def test_no_move_takes_no_time():
    yard = joined((siding("1", run_time=0), siding("2", run_time=0)), "1.B-2.A")
    assert found(standing(yard), move(0, "x1", "1", "2", (), 0)) == ["duration 1"]


@pytest.mark.parametrize("bare", ["1", "s", "2"])
def test_electric_stock_needs_catenary_on_every_part(bare):
    tracks = [siding(name, electrified=name != bare) for name in "12"]
    yard = joined(tracks, "1.B-s.A", "s.B-2.A", junctions=[Junction("s", electrified=bare != "s")])
    order = move(0, "x1", "1", "2", ("s",), 200)
    assert [(f.rule, f.tracks) for f in judged(standing(yard), order).conflicts] == [("catenary", (bare,))]
    assert found(standing(yard, types=(evolve(X, electric=False),)), order) == []


def test_electric_stock_cannot_arrive_under_no_catenary():
    night = scenario(small_depot(one={"electrified": False}), arrival("a", 100, "x1", track="1"))
    assert found(night, evolve(PARK[0], track="1")) == ["catenary 1"]


@pytest.mark.parametrize(
    ("failure", "count"),
    [
        (Failure("x1", 500), 1),
        (Failure("x1", 500, immobile=True), 2),
        (Failure("x1", 500, 1000), 0),
        (Failure("x1", 500, 1001), 1),
        (Failure("x1", 101, 900, immobile=True), 0),
    ],
)
def test_a_failed_unit_does_not_depart_and_an_immobile_one_does_not_move(failure, count):
    assert found(evolve(VISIT, failures=(failure,)), PARK, FETCH) == ["failure 1"] * count


def test_news_of_a_failure_spares_the_move_under_way():
    assert found(VISIT, PARK, FETCH, news=[Fail("x1", immobile=True, end=800)], now=150) == []


def test_work_past_the_horizon_is_a_conflict_that_names_the_action():
    night = scenario(small_depot(), opening=(stock("1", unit("x1", Task("clean", 600))),))
    assert found(night, serve(9400, "x1")) == []
    (late,) = judged(night, reverse(0, "x1", "1"), serve(9450, "x1")).conflicts
    assert (late.rule, late.amount, late.actions, "clean" in late.message) == ("horizon", 50, (1,), True)
    assert found(night, serve(9400, "x1", seconds=700), news=[Overrun("x1", "clean", 100)], now=9900) == []


def test_an_action_neither_starts_before_the_horizon_nor_ends_before_it_starts():
    assert "horizon 20" in found(standing(small_depot()), reverse(-20, "x1", "1"))
    assert "horizon 5" in found(standing(small_depot()), reverse(100, "x1", "1", seconds=-5))
