"""Order and length on a track, reversals, splitting and combining."""

import pytest
from attrs import evolve

from cpshunt.checker.records import Row
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import UnitType
from cpshunt.routing.ladder import LADDER_B
from tests.checker.orders import (
    arrive,
    combine,
    depart,
    fetch,
    found,
    joined,
    judged,
    move,
    park,
    reverse,
    small_depot,
    split,
    stock,
)  # fmt: skip
from tests.kit import X, Y, arrival, departure, depot, gate, scenario, siding

YARD = small_depot()
VISIT = scenario(YARD, arrival("a", 100, "x1"), departure("d", 1000, "X"))
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 1000, "x1", "1")


def test_a_train_that_parks_reverses_and_leaves_is_clean():
    report = judged(VISIT, PARK, FETCH)
    assert (report.clean, report.moves, report.trips) == (True, 2, 2)
    assert [(s.track, s.start, s.standing, s.end, s.entry, s.exit) for s in report.stays] == [
        ("G", 100, 100, 100, "A", "B"),
        ("1", 100, 200, 900, "A", "A"),
        ("G", 900, 1000, 1000, "B", "A"),
    ]


def test_the_order_of_the_list_does_not_matter_between_seconds():
    assert found(VISIT, FETCH[::-1], PARK[::-1]) == []


def test_a_dead_end_is_last_in_first_out_and_the_amount_is_the_time_in_the_way():
    trains = arrival("a", 100, "x1"), arrival("b", 300, "x2"), departure("d", 1000, "X"), departure("e", 2000, "X")
    night, parked = scenario(YARD, *trains), (*PARK, *park("b", 300, "x2", "1"))
    assert found(night, parked, fetch("d", 1000, "x2", "1"), fetch("e", 2000, "x1", "1")) == []
    (blocked,) = judged(night, parked, FETCH, fetch("e", 2000, "x2", "1")).conflicts
    assert (blocked.rule, blocked.amount, blocked.units, blocked.row) == (
        "blocked",
        1000,
        ("x1", "x2"),
        (("x2",), ("x1",)),
    )


def test_an_open_track_is_first_in_first_out_by_its_far_end_without_reversing():
    yard = depot(gate(), gate("H"), siding("1"), open_ends={"1": "AB"})
    night = scenario(
        yard, arrival("a", 100, "x1"), arrival("b", 300, "x2"), departure("d", 1000, "X", track="H", end="B")
    )

    def leaving(unit):
        return found(
            night, PARK, park("b", 300, "x2", "1"), move(900, unit, "1", "H", (LADDER_B,)), depart("d", 1000, unit, "H")
        )

    assert leaving("x1") == []
    assert leaving("x2") == ["blocked 9100"]


def test_opening_stock_keeps_its_stated_order_and_may_leave_either_way():
    night = scenario(YARD, departure("d", 1000, "X"), opening=(stock("1", "x1"), stock("1", "x2")))
    assert found(night, FETCH[1:]) == []
    assert found(night, fetch("d", 1000, "x2", "1")[1:]) == ["blocked 9100"]


@pytest.mark.parametrize(
    ("metres", "gap", "expected"), [(72.3, 0, []), (72.299, 0, ["length 1"]), (72.3, 500, ["length 500"])]
)
def test_lengths_are_exact_to_the_millimetre(metres, gap, expected):
    night = scenario(
        small_depot(one={"metres": metres}), arrival("a", 100, "x1"),
        types=(UnitType("X", 24_100),), opening=(stock("1", "x2", "x3"),), rules=Rules(gap=gap),
    )  # fmt: skip
    assert found(night, PARK) == expected


def test_a_train_must_fit_the_gate():
    night = scenario(small_depot(G={"metres": 90}), arrival("a", 100, "x1"))
    assert found(night, PARK) == ["length 10000"]


@pytest.mark.parametrize(("leaves", "expected"), [(100, []), (101, ["length 100000"])])
def test_a_train_counts_on_its_destination_from_the_start_of_its_move(leaves, expected):
    yard = depot(gate(), gate("H"), siding("1", 100), open_ends={"1": "AB"})
    out = departure("d", leaves + 100, "X", track="H", end="B")
    night = scenario(yard, arrival("a", 100, "x1"), out, opening=(stock("1", "x2"),))
    assert found(night, PARK, move(leaves, "x2", "1", "H", (LADDER_B,)), depart("d", out.time, "x2", "H")) == expected


def test_a_change_of_direction_needs_a_reversal_of_full_length_where_it_is_allowed():
    assert found(VISIT, PARK, FETCH[1:]) == ["reversal 1"]
    assert found(VISIT, PARK, reverse(300, "x1", "1"), FETCH) == ["reversal 1"]
    assert found(VISIT, PARK, reverse(300, "x1", "1", seconds=59), FETCH[1:]) == ["reversal 1"]
    assert found(VISIT, PARK, reverse(300, "x1", "1", seconds=0), FETCH[1:]) == ["reversal 60"]
    assert found(evolve(VISIT, yard=small_depot(one={"reversal": False})), PARK, FETCH) == ["reversal 1"]


def test_a_coupled_train_reverses_in_the_longest_time_plus_each_walk():
    types = evolve(X, reversal_time=100, walk_time=7), evolve(Y, reversal_time=40, walk_time=5)
    night = scenario(YARD, types=types, opening=(stock("1", "y1", "x1"),))
    assert found(night, reverse(0, "y1+x1", "1", seconds=112)) == []
    assert found(night, reverse(0, "y1+x1", "1", seconds=100)) == ["reversal 12"]


@pytest.mark.parametrize(("end", "via", "from_a"), [("A", "ladder A", ("y1", "x1")), ("B", LADDER_B, ("x1", "y1"))])
def test_a_reversal_does_not_flip_the_units_so_the_tail_leads_out(end, via, from_a):
    yard = depot(gate(), siding("1"), open_ends={"1": "AB"})
    orders = *park("a", 100, "x1+y1", "1", via=(via,)), *fetch("d", 1000, "x1+y1", "1", via=(via,))

    def wanting(*types, **fields):
        return scenario(yard, arrival("a", 100, "x1", "y1", end=end), departure("d", 1000, *types, end=end), **fields)

    assert Row("1", 100, (from_a,)) in judged(wanting("Y", "X"), orders).rows
    assert found(wanting("Y", "X"), orders) == []
    assert found(wanting("X", "Y"), orders) == ["composition 1"]
    assert found(wanting("X", "Y", rules=Rules(mirrored_departures=True)), orders) == []


def test_a_triangle_turns_a_train_so_that_its_head_leads_out_again():
    links = "G.B-g.A", "g.B-p.A", "g.B-q.A", "p.B-P.A", "q.B-Q.A", "p.A-q.A"
    yard = joined((gate(), siding("P", run_time=50), siding("Q", run_time=50)), *links)
    round_the_triangle = (
        *park("a", 100, "x1+y1", "P", via=("g", "p")),
        reverse(200, "x1+y1", "P"),
        move(260, "x1+y1", "P", "Q", ("p", "q")),
        *fetch("d", 1000, "x1+y1", "Q", via=("q", "g")),
    )

    def wanting(*types):
        return scenario(yard, arrival("a", 100, "x1", "y1"), departure("d", 1000, *types))

    report = judged(wanting("X", "Y"), round_the_triangle)
    assert (report.clean, report.moves, report.trips) == (True, 3, 2)
    assert {Row("P", 100, (("y1", "x1"),)), Row("Q", 260, (("x1", "y1"),))} <= set(report.rows)
    assert found(wanting("Y", "X"), round_the_triangle) == ["composition 1"]


def test_a_train_does_one_thing_at_a_time_where_it_really_is():
    assert found(VISIT, PARK, reverse(170, "x1", "1"), FETCH[1:]) == ["busy 30"]
    assert found(VISIT, PARK, reverse(300, "x1", "2"), FETCH[1:]) == ["place 1"]
    assert found(VISIT, reverse(10, "x1", "1"), PARK, FETCH) == ["train 1"]
    assert found(VISIT, PARK, FETCH, reverse(2000, "ghost", "1")) == ["train 1"]


def test_a_train_cannot_leave_twice_in_one_second():
    twice = scenario(YARD, *VISIT.arrivals, *VISIT.departures, departure("e", 1000, "X"))
    assert found(twice, PARK, FETCH, depart("e", 1000, "x1")) == ["train 1", "~cancelled-departure 1"]
    assert found(VISIT, PARK, FETCH, move(1000, "x1", "G", "2")) == ["train 1"]


def test_half_a_train_cannot_move_without_a_split():
    night = scenario(YARD, departure("d", 1000, "X"), opening=(stock("1", "x1", "x2"),))
    assert found(night, FETCH) == ["train 1"]
    assert found(night, split(0, "x1+x2", "x1", "1"), FETCH) == []


@pytest.mark.parametrize(
    ("order", "changes", "expected"),
    [
        (split(0, "x1+y1+y2", "y1+y2", "1"), {}, []),
        (split(0, "x1+y1+y2", "x1", "1", seconds=100), {}, ["coupling 20"]),
        (split(0, "x1+y1+y2", "y1", "1"), {}, ["coupling 1"]),
        (split(0, "x1+y1+y2", "x1+y1+y2", "1"), {}, ["coupling 1"]),
        (split(0, "x1+y1+y2", "x1", "1"), {"coupling": False}, ["coupling 1"]),
        (split(0, "x1+y1+y2", "x1", "1"), {"metres": 201}, ["length 1000"]),
    ],
)
def test_a_split_takes_an_end_off_in_due_time_and_opens_a_gap(order, changes, expected):
    night = scenario(small_depot(one=changes), opening=(stock("1", "x1", "y1", "y2"),), rules=Rules(gap=2000))
    assert found(night, order) == expected


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (combine(0, "x1+y1", "y1", "1"), []),
        (combine(0, "x1+y1", "x1", "1", seconds=170), ["coupling 10"]),
        (combine(0, "x1+y2", "x1", "1"), ["coupling 1"]),
        (combine(0, "y2+z1", "z1", "1"), ["coupling 1"]),
        (combine(0, "x1+x2", "x1", "1"), ["place 1"]),
        (combine(0, "x2+x3", "x2", "2"), ["coupling 1"]),
    ],
    ids=["sound", "too quick", "not adjacent", "two families", "two tracks", "no coupling there"],
)
def test_a_combine_joins_neighbours_of_one_family_in_due_time(order, expected):
    opening = (*(stock("1", name) for name in ("x1", "y1", "y2", "z1")), stock("2", "x2"), stock("2", "x3"))
    assert found(scenario(small_depot(two={"coupling": False}), opening=opening), order) == expected


def test_combined_units_leave_in_the_order_in_which_they_stood():
    orders = *PARK, *park("b", 300, "y1", "1"), combine(400, "x1+y1", "x1", "1"), *fetch("d", 1000, "x1+y1", "1")
    arrivals = arrival("a", 100, "x1"), arrival("b", 300, "y1")
    assert found(scenario(YARD, *arrivals, departure("d", 1000, "Y", "X")), orders) == []
    assert found(scenario(YARD, *arrivals, departure("d", 1000, "X", "Y")), orders) == ["composition 1"]


def test_two_trains_cannot_swap_through_one_end_in_one_second():
    night = scenario(small_depot(G={"metres": 100}), *VISIT.arrivals, *VISIT.departures, arrival("b", 1000, "x2"))
    assert found(night, PARK, park("b", 1000, "x2", "2"), FETCH) == ["headway 1"]
    assert found(evolve(night, rules=Rules(edition=1)), PARK, park("b", 1000, "x2", "2"), FETCH) == []


def test_two_trains_cannot_leave_by_one_end_in_one_second():
    opening = stock("G", "x1"), stock("G", "x2")
    night = scenario(YARD, departure("d", 0, "X"), departure("e", 0, "X"), opening=opening)
    assert found(night, depart("d", 0, "x1"), depart("e", 0, "x2")) == ["blocked 1"]


def test_an_overflow_track_has_neither_order_nor_length():
    yard = small_depot(one={"kind": "overflow", "metres": 1})
    night = scenario(yard, *VISIT.arrivals, *VISIT.departures, arrival("b", 300, "x2"))
    assert found(night, PARK, park("b", 300, "x2", "1"), FETCH) == []


def test_an_arrival_cannot_be_stretched_to_wait_on_the_gate():
    long_arrival = evolve(arrive("a", 100, "x1"), end=400)
    assert found(VISIT, long_arrival, move(400, "x1", "G", "1"), FETCH) == ["idle 300"]
