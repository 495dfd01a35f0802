"""Corners in which the model once wrote plans that the checker refused, or priced them otherwise."""

from attrs import evolve

from cpshunt.domain.disruption import Delay
from cpshunt.domain.outage import Closure
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, PassingTrain, Slot
from cpshunt.domain.yard import Facility
from cpshunt.model.builder import build_model
from cpshunt.model.sat.runner import Runner
from cpshunt.model.solution import Values
from cpshunt.model.variables import SERVICE
from cpshunt.search.repair import repair
from tests.checker.orders import joined, move, park, plan, stock
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.model.building import adopted, in_place
from tests.search.solving import conceded, options, solved, visited

STATION = depot(gate("P", kind="platform"), siding("1"))


def test_trains_on_adjacent_tracks_cannot_swap_places_in_one_second():
    yard = joined((siding("1", 100), siding("2", 100)), "1.B-2.A")
    closing = ClosingStock("c", (Slot("X"),), "2"), ClosingStock("e", (Slot("Z"),), "1")
    result = solved(scenario(yard, opening=(stock("1", "x1"), stock("2", "z1")), closing=closing), 0.1)
    assert conceded(result) == ["closing-stock 1"] * 2


def test_a_driver_cannot_drive_another_train_during_a_pause_without_walking_to_it():
    tracks = gate(), gate("N", kind="neck", min_stay=300), siding("1"), gate("H"), siding("2")
    yard = joined(tracks, "G.B-s.A", "s.B-N.A", "1.B-s.A", "H.B-2.A", walk_time=150)
    night = scenario(yard, arrival("a", 0, "x1"), arrival("b", 50, "x2", track="H"), drivers=(Driver("D"),))
    # The second train goes first, and the driver then walks over: 50 + 100 + 150.
    assert conceded(solved(night)) == ["held-arrival 300"]


def test_a_least_stay_does_not_excuse_opening_stock_that_waits_where_it_may_not():
    yard = depot(gate(min_stay=120), siding("1"))
    night = scenario(yard, opening=(stock("G", "x1"),), closures=(Closure("1", 0, 50),))
    situation, draft, _ = adopted(plan(night, move(50, "x1", "G", "1")))
    build = build_model(situation, draft, in_place(draft))
    values = Values(Runner().solve(build.model, build.costs, seconds=1e9, effort=1).values)
    assert values.total(build.costs[SERVICE]) == 50 * night.weights.stranded


def test_a_short_loop_does_not_limit_the_room_on_a_long_dead_end():
    yard = depot(gate(), siding("loop", 100, cost=500), siding("1", 200), open_ends={"loop": "AB"})
    result = solved(scenario(yard, arrival("a", 0, "x1"), arrival("b", 500, "x2")))
    assert [visited(result, name) for name in ("x1", "x2")] == [["1"], ["1"]]


def test_an_arrival_that_runs_straight_on_counts_for_the_next_ones_buffer():
    trains = arrival("a", 0, "x1", track="P"), arrival("b", 240, "x2", track="P")
    assert conceded(solved(scenario(STATION, *trains, rules=Rules(buffer=240)))) == ["held-arrival 1"]


def test_a_repair_keeps_the_buffer_after_a_train_that_has_gone():
    trains = arrival("a", 0, "x1", track="P"), arrival("b", 1000, "x2", track="P")
    night = scenario(STATION, *trains, rules=Rules(buffer=240))
    old = plan(night, park("a", 0, "x1", "1", "P"), park("b", 1000, "x2", "1", "P"))
    assert conceded(repair(old, 120, [Delay("b", -800)], options())) == ["held-arrival 41"]


def test_an_arrival_in_the_last_second_must_fit_beside_what_remains():
    night = scenario(joined([siding("1", 150)]), arrival("a", 500, "x2", track="1"), opening=(stock("1", "x1"),))
    assert conceded(solved(night)) == ["turned-away-arrival 1"]
    assert solved(evolve(night, arrivals=(arrival("a", night.end, "y1", track="1"),))).clean


def test_a_task_ends_a_trip_even_if_it_fits_in_a_minimum_stay():
    tracks = gate(), siding("1", min_stay=200, through=False), gate("H")
    yard = joined(tracks, "G.B-1.A", "1.B-H.A", facilities=(Facility("tap", ("1",), ("water",)),))
    thirsty = unit("x1", Task("water", 100, priority="optional"))
    night = scenario(yard, arrival("a", 0, thirsty), departure("d", 400, "X", track="H", end="B"))
    result = solved(evolve(night, weights=evolve(night.weights, optional_task=50)))
    assert result.report.cost == (0, 0, 0, 0, 50 + 2 * 60 + 50)


def test_trains_combine_in_another_yard_in_the_order_in_which_they_came():
    yard = depot(gate(), siding("away", 1, kind="overflow"))
    trains = arrival("a", 0, "x1"), arrival("b", 500, "y1")
    assert solved(scenario(yard, *trains, departure("d", 5000, "Y", "X"))).report.moves == 3
    assert solved(scenario(yard, *trains, departure("d", 5000, "X", "Y"))).report.moves == 5


def test_an_arrival_cannot_slip_through_a_platform_that_is_kept_clear_for_a_passing_train():
    passing = PassingTrain("p", 1000, ("P",), run_time=60)
    night = scenario(STATION, arrival("a", 800, "x1", track="P"), passing=(passing,), rules=Rules(buffer=240))
    assert conceded(solved(night)) == ["held-arrival 260"]


def test_a_passing_train_is_held_up_until_its_route_reopens():
    passing = PassingTrain("p", 1000, ("P",), run_time=60, max_delay=300)
    night = scenario(STATION, passing=(passing,), closures=(Closure("P", 900, 1200),))
    assert conceded(solved(night)) == ["late-passing 200"]


def test_a_section_that_takes_no_time_to_clear_is_held_for_a_second_before_its_release():
    yard = joined((gate(), gate("H"), siding("1", 100), siding("2", 100)), "G.B-s.A", "H.B-s.A", "s.B-1.A", "s.B-2.A")
    trains = arrival("a", 0, "x1"), arrival("b", 0, "x2", track="H")
    night = scenario(yard, *trains, rules=Rules(sectional_release=True, release=60))
    assert conceded(solved(night)) == ["held-arrival 61"]
