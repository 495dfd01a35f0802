"""Things that want the same part at once."""

import pytest
from attrs import evolve

from cpshunt.domain.disruption import Close, Delay
from cpshunt.domain.outage import Closure
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Junction
from cpshunt.routing.ladder import LADDER_A
from tests.checker.orders import (
    arrive,
    depart,
    fetch,
    found,
    hold_up,
    joined,
    move,
    park,
    reverse,
    serve,
    small_depot,
    stock,
)  # fmt: skip
from tests.kit import arrival, departure, gate, scenario, siding, unit

VISIT = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 1000, "X"))
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 1000, "x1", "1")
LINE = joined([siding(name) for name in "123"], "1.B-2.A", "2.B-3.A")


@pytest.mark.parametrize(
    ("rules", "earliest"),
    [
        (Rules(), 200),
        (Rules(headway=30), 230),
        (Rules(formation=20), 220),
        (Rules(release=15, formation=20, headway=30), 265),
    ],
)
def test_a_move_holds_its_route_with_its_margins_and_not_a_second_longer(rules, earliest):
    def second_at(time):
        night = scenario(small_depot(), *VISIT.arrivals, arrival("b", time, "x2"), rules=rules)
        return found(night, PARK, park("b", time, "x2", "2"))

    assert second_at(earliest) == []
    assert second_at(earliest - 7) == ["route-clash 7"]


@pytest.mark.parametrize(("serial", "expected"), [(False, []), (True, ["serial-moves 150"])])
def test_moves_wait_only_for_what_they_share_unless_they_go_one_at_a_time(serial, expected):
    yard = joined([siding(name) for name in "1234"], "1.B-2.A", "3.B-4.A")
    night = scenario(yard, opening=(stock("1", "x1"), stock("3", "x2")), rules=Rules(serial_moves=serial))
    assert found(night, move(0, "x1", "1", "2", (), 200), move(50, "x2", "3", "4", (), 200)) == expected


@pytest.mark.parametrize(
    ("sectional", "start", "expected"),
    [(True, 130, []), (True, 120, ["route-clash 10"]), (False, 130, ["route-clash 100"])],
)
def test_sectional_release_frees_a_switch_once_the_train_is_past_it(sectional, start, expected):
    links = "1.B-s.A", "2.B-s.A", "s.B-3.A", "s.B-4.A"
    yard = joined([siding(name) for name in "1234"], *links, junctions=[Junction("s", run_time=30)])
    night = scenario(yard, opening=(stock("1", "x1"), stock("2", "x2")), rules=Rules(sectional_release=sectional))
    assert found(night, move(0, "x1", "1", "3", ("s",), 230), move(start, "x2", "2", "4", ("s",), 230)) == expected


def test_a_train_cannot_arrive_on_a_gate_that_a_move_is_heading_for():
    night = scenario(small_depot(), *VISIT.arrivals, *VISIT.departures, arrival("b", 950, "x2"))
    assert "route-clash 1" in found(night, PARK, FETCH, park("b", 950, "x2", "2"))


def test_a_move_cannot_drive_through_a_train_on_the_first_track_that_it_enters():
    through = move(0, "x1", "1", "3", ("2",), 300)
    assert found(scenario(LINE, opening=(stock("1", "x1"),)), through) == []
    assert found(scenario(LINE, opening=(stock("1", "x1"), stock("2", "x2"))), through) == ["through 300"]


@pytest.mark.parametrize("onward", [move(5, "x1", "1", "2", (), 200), move(5, "x1", "1", "3", ("2",), 300)])
def test_trains_on_adjacent_tracks_cannot_pass_through_each_other(onward):
    night = scenario(LINE, opening=(stock("1", "x1"), stock("2", "x2")))
    assert found(night, onward, move(5, "x2", "2", "1", (), 200)) == ["route-clash 200"]


def test_a_train_may_follow_another_off_an_adjacent_track():
    night = scenario(LINE, opening=(stock("1", "x1"), stock("2", "x2")))
    assert found(night, move(0, "x1", "1", "2", (), 200), move(0, "x2", "2", "3", (), 200)) == []


STATION = joined(
    (gate("P", kind="platform"), gate("M", kind="neck"), siding("1")),
    "w.B-P.A", "P.B-e.A", "M.B-e.A", "e.B-1.A",
)  # fmt: skip
# It is on w from 970, at P from 1000 to 1060, and on e until 1090.
STOPPER = PassingTrain("p", 1000, ("w", "P", "e"), "P", dwell=60, run_time=30)
# It holds M and e from 1000 to 1030.
RUNNER = PassingTrain("r", 1000, ("M", "e"), run_time=30, max_delay=120)


def cleared_at(time, *passing, extra=(), rules=Rules(), **fields):  # noqa: B008
    night = scenario(STATION, arrival("a", 100, "x1", track="P"), passing=passing, rules=rules)
    return found(night, arrive("a", 100, "x1", "P"), move(time, "x1", "P", "1", ("e",)), *extra, **fields)


def test_a_passing_train_needs_its_platform_clear_and_a_buffer_before():
    assert cleared_at(950, STOPPER) == []
    assert cleared_at(1090, STOPPER) == ["passing 90"]
    assert cleared_at(800, STOPPER, rules=Rules(buffer=200)) == []
    assert cleared_at(830, STOPPER, rules=Rules(buffer=200)) == ["passing 30"]


def test_a_passing_train_holds_its_route():
    assert [cleared_at(time, RUNNER) for time in (900, 910, 1030)] == [[], ["route-clash 10"], []]


def test_a_passing_train_may_be_held_up_within_its_limit_at_a_price():
    assert cleared_at(910, RUNNER, extra=[hold_up("r", 1010)]) == ["~late-passing 10"]
    assert cleared_at(910, RUNNER, extra=[hold_up("r", 1121)]) == ["timetable 121"]
    assert cleared_at(200, RUNNER, extra=[hold_up("r", 990)]) == ["timetable 10"]
    assert cleared_at(200, RUNNER, extra=[hold_up("q", 990)]) == ["timetable 1"]


def test_clashes_within_the_timetable_count_only_if_the_plan_causes_them():
    assert cleared_at(200, STOPPER, evolve(RUNNER, time=1060)) == []
    assert cleared_at(200, STOPPER, RUNNER, extra=[hold_up("r", 1040)]) == ["route-clash 10", "~late-passing 40"]


def test_a_move_under_way_when_a_passing_train_turns_out_late_is_a_concession():
    late = [Delay("r", 100)]
    assert cleared_at(1030, RUNNER, news=late, now=1040) == ["~blocked-train 30"]
    assert cleared_at(1030, RUNNER, news=late, now=1030) == ["route-clash 30"]


@pytest.mark.parametrize(
    ("moved", "expected"), [("23:14", ["dwell 60"]), ("23:15", []), ("24:05", []), ("24:06", ["buffer 60"])]
)
def test_lentink_e7_the_unit_must_leave_the_platform_between_2315_and_0005(moved, expected):
    def at(clock):
        return int(clock[:2]) * 3600 + int(clock[3:]) * 60

    trains = arrival("7984", at("23:12"), "x1", track="P"), arrival("3680", at("24:09"), "x2", track="P")
    night = scenario(STATION, *trains, end=at("25:00"), rules=Rules(dwell=180, buffer=240))
    orders = (
        *(arrive(train.id, train.time, train.units[0].id, "P") for train in trains),
        move(at(moved), "x1", "P", "1", ("e",)),
        move(at("24:12"), "x2", "P", "1", ("e",)),
    )
    assert found(night, orders) == expected


@pytest.mark.parametrize(("joins", "expected"), [(True, []), (False, ["buffer 60"])])
def test_only_a_train_that_joins_may_enter_an_occupied_platform(joins, expected):
    yard = small_depot(G={"kind": "platform", "parking": True})
    night = scenario(yard, arrival("a", 100, "x1", joins=joins), opening=(stock("G", "x2"),), rules=Rules(buffer=60))
    assert found(night, arrive("a", 100, "x1")) == expected


@pytest.mark.parametrize(
    ("closure", "expected"),
    [
        (Closure("1", 200, 900), []),
        (Closure("2", 0), []),
        (Closure("1", 170, 900), ["closure 30"]),
        (Closure("1", 200, 910), ["closure 10"]),
        (Closure(LADDER_A, 500), ["closure 100"]),
        (Closure("G", 1000), ["closure 1"]),
        (Closure("G", 0, 101), ["closure 1", "closure 1"]),
        (Closure("1", 300, 400, possession=True), ["possession 100"]),
        (Closure("1", 1000, possession=True), []),
    ],
)
def test_nothing_moves_onto_off_or_over_a_closed_part_and_a_possession_is_empty(closure, expected):
    assert found(evolve(VISIT, closures=(closure,)), PARK, FETCH) == expected


def test_a_move_under_way_at_the_news_of_a_closure_finishes():
    assert found(VISIT, PARK, FETCH, news=[Close("1", end=900)], now=101) == []
    assert found(VISIT, PARK, FETCH, news=[Close("1", end=900)], now=100) == ["closure 100"]


def test_stock_caught_by_a_possession_is_a_concession():
    assert found(VISIT, PARK, FETCH, news=[Close("1", end=700, possession=True)], now=500) == ["~blocked-train 200"]


def test_a_closed_facility_serves_nobody_but_its_track_stays_open():
    night = scenario(small_depot(), arrival("a", 100, unit("x1", Task("clean", 600))))
    assert found(night, PARK, serve(200, "x1"), news=[Close("bay", 0, 200)], now=0) == []
    assert found(night, PARK, serve(200, "x1"), news=[Close("bay", 0, 250)], now=0) == ["closure 50"]


def test_a_closure_on_a_passing_trains_route_is_a_concession():
    assert found(scenario(STATION, passing=(RUNNER,), closures=(Closure("M", 0),))) == ["~blocked-train 1"]


def test_a_train_may_turn_at_a_closed_part_but_not_leave_it():
    night = scenario(small_depot(), departure("d", 500, "X", track="1"), opening=(stock("1", "x1"),))
    closed = evolve(night, closures=(Closure("1", 0),))
    assert found(closed, reverse(0, "x1", "1"), depart("d", 500, "x1", "1")) == ["closure 1"]
