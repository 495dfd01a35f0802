"""Each rule changes the solver's answer. Moves take 100 s, reversing 60, splitting 120 and combining 180."""

import pytest
from attrs import evolve

from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Pin
from cpshunt.domain.timetable import ClosingStock, PassingTrain, Slot
from cpshunt.domain.yard import Junction
from cpshunt.routing.ladder import LADDER_A
from tests.checker.orders import joined, stock
from tests.kit import METRE, X, arrival, departure, depot, gate, scenario, siding
from tests.search.solving import amount, conceded, leaves_in, orders, ruled, solved, visited, with_track

TWO_SIDINGS = depot(gate(), siding("1"), siding("2", cost=5))
STATION = depot(gate("P", kind="platform"), gate("Q", kind="platform"), siding("1"))


def round_trip(leaves=5000, **fields):
    return scenario(TWO_SIDINGS, arrival("a", 0, "x1"), departure("d", leaves, "X"), **fields)


def two_arrivals(apart, yard=TWO_SIDINGS):
    return scenario(yard, arrival("a", 0, "x1"), arrival("b", apart, "x2"))


def at_station(*trains, **fields):
    return scenario(STATION, *(evolve(t, track="P") if t.track == "G" else t for t in trains), **fields)


def test_a_train_parks_on_the_preferred_track_in_two_trips():
    result = solved(round_trip())
    assert (visited(result, "x1"), result.report.cost) == (["1", "G"], (0, 0, 0, 0, 220))
    assert visited(solved(with_track(round_trip(), "1", cost=6)), "x1") == ["2", "G"]


@pytest.mark.parametrize("fields", [{"electrified": False}, {"types": ("Y",)}, {"reversal": False}, {"one_way": "A"}])
def test_a_track_that_does_not_suit_a_train_is_passed_over(fields):
    assert visited(solved(with_track(round_trip(), "1", **fields)), "x1") == ["2", "G"]


def test_diesel_stock_needs_no_catenary_and_a_family_admits_its_types():
    night = with_track(round_trip(types=[evolve(X, electric=False)]), "1", electrified=False, types=("F",))
    assert visited(solved(night), "x1") == ["1", "G"]


def test_a_minimum_stay_sends_a_quick_turn_elsewhere():
    assert visited(solved(with_track(ruled(round_trip(500), linger=0), "1", min_stay=300)), "x1") == ["1", "G"]
    assert visited(solved(with_track(ruled(round_trip(500), linger=0), "1", min_stay=301)), "x1") == ["2", "G"]


def test_running_times_grow_with_length_at_a_given_speed():
    slow = evolve(TWO_SIDINGS, speed=2 * METRE)
    assert conceded(solved(two_arrivals(100))) == []
    assert conceded(solved(two_arrivals(100, slow))) == ["held-arrival 50"]


@pytest.mark.parametrize("margin", ["headway", "formation", "release"])
def test_a_margin_of_the_interlocking_holds_the_next_train(margin):
    assert conceded(solved(ruled(two_arrivals(100), **{margin: 30}))) == ["held-arrival 30"]


def test_sectional_release_lets_a_train_follow_before_the_first_has_stopped():
    tracks = gate(), siding("1"), siding("2")
    night = two_arrivals(20, joined(tracks, "G.B-s.A", "s.B-1.A", "s.B-2.A", junctions=[Junction("s", run_time=20)]))
    assert conceded(solved(night)) == ["held-arrival 100"]
    assert conceded(solved(ruled(night, sectional_release=True))) == []


def test_moves_wait_only_for_what_they_share_unless_they_must_run_one_at_a_time():
    yard = joined((gate(), gate("H"), siding("1"), siding("2")), "G.B-s.A", "s.B-1.A", "H.B-t.A", "t.B-2.A")
    night = scenario(yard, arrival("a", 0, "x1"), arrival("b", 0, "x2", track="H"))
    assert conceded(solved(night)) == []
    assert conceded(solved(ruled(night, serial_moves=True))) == ["held-arrival 100"]


def test_a_gap_between_trains_takes_room():
    night = with_track(two_arrivals(500), "1", length=205 * METRE)
    assert amount(solved(ruled(night, gap=5 * METRE)), "track_preference") == 0
    assert amount(solved(ruled(night, gap=5 * METRE + 1)), "track_preference") == 5


def test_a_neck_is_for_reversing_and_not_for_waiting():
    yard = joined((gate(), gate("N", kind="neck", run_time=50), siding("1")), "G.B-s.A", "s.B-N.A", "1.B-s.A")
    result = solved(scenario(yard, arrival("a", 0, "x1"), departure("d", 5000, "X")))
    assert (visited(result, "x1"), result.report.trips, result.clean) == (["N", "1", "N", "G"], 2, True)


def test_what_does_not_fit_overflows_at_a_price_and_is_otherwise_turned_away():
    full = gate(), siding("1", 100)
    result = solved(two_arrivals(500, depot(*full, siding("away", 1, kind="overflow"))))
    assert (result.clean, result.report.cost[4]) == (True, 2000 + 220)
    assert conceded(solved(two_arrivals(500, depot(*full)))) == ["turned-away-arrival 1"]


def test_reparking_frees_a_train_unless_it_is_forbidden():
    night = scenario(TWO_SIDINGS, departure("d", 5000, "X"), opening=(stock("1", "z1"), stock("1", "x1")))
    result = solved(night)
    assert (visited(result, "z1"), result.clean) == (["G", "2"], True)
    assert conceded(solved(ruled(night, reparking=False))) == ["cancelled-departure 1"]


def test_a_mirrored_departure_spares_rebuilding_the_train():
    night = scenario(TWO_SIDINGS, arrival("a", 0, "x1", "y1"), departure("d", 5000, "X", "Y"))
    rebuilt, mirrored = solved(night), solved(ruled(night, mirrored_departures=True))
    assert (rebuilt.clean, amount(rebuilt, "split"), amount(rebuilt, "combine")) == (True, 1, 1)
    assert mirrored.report.cost == (0, 0, 0, 0, 220)


def matched(first, second):
    trains = arrival("a", 0, "x1"), arrival("b", 500, "x2"), departure("d", 4000, first), departure("e", 5000, second)
    return ruled(with_track(scenario(TWO_SIDINGS, *trains), "2", cost=150), linger=0)


def test_a_prescribed_matching_is_kept_at_any_price():
    assert leaves_in(solved(matched("X", "X"))) == {"x2": "d", "x1": "e"}
    assert leaves_in(solved(matched(Slot("X", "x1"), "X"))) == {"x1": "d", "x2": "e"}


@pytest.mark.parametrize(("price", "first"), [(74, "x2"), (76, "x1")])
def test_a_planned_matching_is_changed_if_that_is_cheaper_than_keeping_it(price, first):
    night = matched(Slot("X", planned="x1"), Slot("X", planned="x2"))
    assert leaves_in(solved(evolve(night, weights=evolve(night.weights, rematch=price))))[first] == "d"


def test_pins_outrank_the_cost():
    assert leaves_in(solved(evolve(matched("X", "X"), pins=(Pin("departure", "x1", "d"),))))["x1"] == "d"
    assert visited(solved(round_trip(pins=(Pin("track", "x1", "2"),))), "x1") == ["2", "G"]


def test_a_failed_unit_does_not_depart_and_an_immobile_one_does_not_move():
    assert leaves_in(solved(evolve(matched("X", "X"), failures=(Failure("x2", 1000, 4500),))))["x1"] == "d"
    assert conceded(solved(round_trip(failures=(Failure("x1", 1000, 5000),)))) == []
    assert conceded(solved(round_trip(failures=(Failure("x1", 1000, 5000, immobile=True),)))) == ["late-departure 100"]


def test_stock_may_stand_out_a_closure_but_not_a_possession():
    assert visited(solved(round_trip(closures=(Closure("1", 1000, 2000),))), "x1") == ["1", "G"]
    assert visited(solved(round_trip(closures=(Closure("1", 1000, 2000, possession=True),))), "x1") == ["2", "G"]
    assert visited(solved(round_trip(closures=(Closure("1", 4999, 6000),))), "x1") == ["2", "G"]


def test_closing_stock_is_formed_where_it_is_asked_for():
    wanted = ClosingStock("c", (Slot("X"), Slot("X")), "2")
    result = solved(evolve(two_arrivals(500), closing=(wanted,)))
    assert (result.clean, [action.track for action in orders(result, "combine")]) == (True, ["2"])


def test_a_train_turns_at_its_platform_unless_that_would_be_too_long():
    night = at_station(arrival("a", 0, "x1"), departure("d", 2000, "X"))
    assert solved(ruled(night, linger=2000)).report.moves == 0
    assert visited(solved(ruled(night, linger=1999)), "x1") == ["1", "P"]


@pytest.mark.parametrize(("price", "moves"), [(100, 0), (300, 2)])
def test_a_train_parks_at_a_platform_that_allows_it_if_the_price_is_right(price, moves):
    night = with_track(at_station(arrival("a", 0, "x1"), departure("d", 9000, "X")), "P", parking=True)
    result = solved(evolve(night, weights=evolve(night.weights, platform_parking=price)))
    assert (result.report.moves, result.report.cost[4]) == (moves, min(price, 220))


def test_a_dwell_makes_a_quick_turn_late():
    night = at_station(arrival("a", 0, "x1"), departure("d", 100, "X"))
    assert conceded(solved(night)) == []
    assert conceded(solved(ruled(night, dwell=180))) == ["late-departure 80"]


def test_the_buffer_before_an_arrival_clears_the_platform_unless_it_comes_to_be_coupled():
    trains = arrival("a", 0, "x1"), arrival("b", 1000, "y1"), departure("d", 1500, "Y", "X")
    night = at_station(*trains)
    assert solved(night).report.moves == 0
    assert solved(ruled(night, buffer=240)).report.moves > 0
    joining = at_station(trains[0], evolve(trains[1], joins=True), trains[2])
    assert solved(ruled(joining, buffer=240)).report.cost == (0, 0, 0, 0, 20)


def test_a_train_splits_at_its_platform_with_no_trip():
    night = at_station(arrival("a", 0, "x1", "y1"), departure("d", 500, "Y"), departure("e", 900, "X"))
    assert solved(night).report.cost == (0, 0, 0, 0, 20)
    assert solved(with_track(night, "P", coupling=False)).report.moves == 3


def test_a_train_moves_from_platform_to_platform():
    yard = joined((gate("P", kind="platform"), gate("Q", kind="platform", run_time=100)), "P.B-s.A", "s.B-Q.A")
    result = solved(scenario(yard, arrival("a", 0, "x1", track="P"), departure("d", 2000, "X", track="Q")))
    assert (result.clean, visited(result, "x1")) == (True, ["Q"])


def test_a_passing_train_drives_a_waiting_one_off_its_platform():
    trains = arrival("a", 0, "x1"), departure("d", 2000, "X")
    result = solved(at_station(*trains, passing=(PassingTrain("p", 1000, ("P",), "P", 60, 30),)))
    assert (result.clean, visited(result, "x1")) == (True, ["1", "P"])


@pytest.mark.parametrize(
    ("max_delay", "price"), [(0, "held-arrival 390"), (9, "held-arrival 390"), (10, "late-passing 10")]
)
def test_a_passing_train_holds_its_route_unless_it_may_be_delayed(max_delay, price):
    passing = PassingTrain("p", 90, (LADDER_A,), run_time=300, max_delay=max_delay)
    assert conceded(solved(round_trip(passing=(passing,)))) == [price]


@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize(("length", "expected"), [(170, ["held-arrival 1"]), (200, [])])
def test_an_arrival_shares_a_second_with_a_departure_only_if_both_have_room(positions, length, expected):
    yard = joined((gate("P", length, kind="platform", parking=True),))
    trains = arrival("a", 0, "x1", track="P"), arrival("b", 500, "z1", track="P")
    night = scenario(yard, *trains, departure("d", 500, "X", track="P", end="B"))
    assert conceded(solved(ruled(night, positions=positions))) == expected
