"""Each condition fails on one side of its edge and holds on the other."""

import subprocess
import sys

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin, Sighting
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, PassingTrain, Slot
from cpshunt.domain.yard import Facility, Junction, Period
from cpshunt.proofs.conditions.room import usable_length
from cpshunt.proofs.screening import screen
from tests.checker.orders import arrive, depart, joined, small_depot, stock
from tests.explanation.cases import CLEAN, depot_night, said
from tests.kit import METRE, arrival, departure, depot, gate, scenario, siding, unit


def test_a_sound_night_has_no_cause():
    assert screen(depot_night(arrival("a", 0, unit("x1", CLEAN)), departure("d", 5000, "X"))) == ()


def test_screening_does_not_load_the_solver():
    code = "import sys, cpshunt.proofs.screening; sys.exit('ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_stock_is_counted_by_type_over_time():
    trains = arrival("a", 0, "x1", "y1"), departure("c", 2000, "X"), departure("d", 3000, "X"), arrival("b", 4000, "x2")
    (cause,) = screen(depot_night(*trains))
    assert said([cause]) == [("stock", "departure c", "departure d")]
    assert "need 2 X, but only 1" in cause.message


def test_two_departures_cannot_both_have_one_named_unit():
    named = Slot("X", "x1")
    night = depot_night(arrival("a", 0, "x1", "x2"), departure("c", 2000, named), departure("d", 3000, named))
    assert said(screen(night)) == [("stock", "departure c", "departure d")]


def test_closing_stock_needs_a_unit_too():
    night = depot_night(arrival("a", 0, "x1"), departure("d", 2000, "X"), closing=(ClosingStock("k", (Slot("X"),)),))
    assert said(screen(night)) == [("stock", "closing k", "departure d")]


def test_a_failed_unit_is_no_stock_until_it_is_mended():
    def night(mended):
        return depot_night(arrival("a", 0, "x1"), departure("d", 2000, "X"), failures=(Failure("x1", 500, mended),))

    assert screen(night(2000)) == ()
    assert "x1 has failed" in screen(night(2001))[0].message


@pytest.mark.parametrize(("metres", "over"), [(150, []), (149.999, [1])])
def test_a_train_must_fit_its_gate_to_the_millimetre(metres, over):
    causes = screen(scenario(small_depot(G={"metres": metres}), arrival("a", 0, "x1", "y1")))
    assert [cause.amount for cause in causes] == over


def test_a_train_that_fits_no_track_is_named_with_the_longest():
    yard = small_depot(one={"metres": 120}, two={"metres": 180})
    arriving = screen(scenario(yard, arrival("a", 0, "x1", "x2")))[0]
    assert (arriving.rule, arriving.amount, arriving.tracks) == ("too-long", 20 * METRE, ("G", "2"))
    leaving = scenario(yard, arrival("a", 0, "x1"), arrival("b", 500, "x2"), departure("d", 5000, "X", "X"))
    assert said(screen(leaving)) == [("too-long", "departure d")]


def test_a_train_that_fits_no_track_may_still_turn_on_its_gate_or_split_there():
    short = {"one": {"metres": 120}, "two": {"metres": 180}}
    assert screen(scenario(small_depot(**short), arrival("a", 0, "x1", "x2"), departure("d", 900, "X", "X"))) == ()
    assert screen(scenario(small_depot(G={"coupling": True}, **short), arrival("a", 0, "x1", "x2"))) == ()


def test_no_route_names_what_cuts_a_train_off():
    (cause,) = screen(
        depot_night(arrival("a", 100, "x1"), closures=(Closure("ladder A", 0), Closure("bay", 0, 5, facility=True)))
    )
    assert said([cause]) == [("no-route", "arrival a", "closure ladder A")]
    assert "with ladder A closed" in cause.message


def test_electric_stock_has_no_route_without_catenary():
    yard = small_depot(one={"electrified": False}, two={"electrified": False})
    assert said(screen(scenario(yard, arrival("a", 0, "x1")))) == [("no-route", "arrival a")]


def test_a_loop_that_uses_one_switch_twice_is_a_route():
    """The route catalogue does not list it, but the checker accepts it."""
    links = ("G.B-s.A", "s.B-p.A", "p.B-q.A", "q.B-s.B")
    night = scenario(
        joined([gate(reversal=False, run_time=50)], *links), arrival("a", 0, "x1"), departure("d", 100, "X")
    )
    loop = Action("move", 0, 100, ("x1",), "G", route=("s", "p", "q", "s", "G"))
    # It waits a second outside, since its own arrival holds the gate for the first.
    night = evolve(
        night, rules=Rules(), arrivals=(evolve(night.arrivals[0], dwell=1),), departures=(departure("d", 101, "X"),)
    )
    assert check(Plan(night, (arrive("a", 0, "x1"), evolve(loop, start=1, end=101), depart("d", 101, "x1")))).clean
    assert screen(night) == ()
    assert said(screen(evolve(night, departures=(departure("d", 100, "X"),)))) != []


@pytest.mark.parametrize(
    ("facility", "words"),
    [
        (Facility("bay", ("1",), ("wash",)), "no facility offers it"),
        (Facility("bay", ("1",), ("clean",), capacity=0), "no facility offers it"),
        (Facility("bay", ("2",), ("clean",)), "cannot get onto any track of bay"),
        (Facility("bay", ("1",), ("clean",), hours=(Period(0, 699),)), "never open for the 10 min"),
    ],
)
def test_a_task_needs_a_facility_that_the_unit_can_reach_in_time(facility, words):
    (cause,) = screen(scenario(small_depot(facility, two={"metres": 60}), arrival("a", 0, unit("x1", CLEAN))))
    assert words in cause.message
    assert sorted(member.kind for member in cause.members) == ["arrival", "task"]


def test_an_optional_task_rules_nothing_out():
    assert screen(depot_night(arrival("a", 0, unit("x1", Task("wash", 60, priority="optional"))))) == ()


@pytest.mark.parametrize(("time", "short"), [(860, []), (859, [1])])
def test_a_unit_needs_time_to_run_in_be_cleaned_reverse_and_run_out(time, short):
    causes = screen(depot_night(arrival("a", 0, unit("x1", CLEAN)), departure("d", time, "X")))
    assert [cause.amount for cause in causes] == short
    assert said(causes) == [("task-time", "departure d", "task x1")] * len(short)


@pytest.mark.parametrize(("time", "short"), [(380, []), (379, [1])])
def test_a_departure_of_another_make_up_needs_time_for_the_split(time, short):
    """100 s in, 120 s to split, 60 s to reverse and 100 s out."""
    causes = screen(depot_night(arrival("a", 0, "x1", "y1"), departure("d", time, "X")))
    assert [(cause.rule, cause.amount) for cause in causes] == [("turnaround", amount) for amount in short]


def test_a_unit_can_reverse_while_it_waits_for_its_task():
    def night(earliest):
        return depot_night(arrival("a", 0, unit("x1", evolve(CLEAN, earliest=earliest))), departure("d", 4000, "X"))

    assert screen(night(3300)) == ()
    assert [cause.amount for cause in screen(night(3301))] == [1]


def cleanings(count, end, capacity=1, task=CLEAN, **fields):
    trains = [arrival(f"a{i}", i, unit(f"y{i}", task)) for i in range(count)]
    return scenario(small_depot(Facility("bay", ("1", "2"), ("clean",), capacity)), *trains, end=end, **fields)


def test_work_must_fit_the_places_of_a_facility():
    assert screen(cleanings(3, 1800)) == ()
    assert [(cause.rule, cause.amount, cause.tracks) for cause in screen(cleanings(3, 1799))] == [
        ("workload", 1, ("bay",))
    ]


def test_work_that_can_be_done_side_by_side_is_not_summed():
    assert screen(cleanings(3, 1000, capacity=3)) == ()


def test_work_must_fit_the_people_on_duty():
    def night(people):
        crew = Crew("team", ("clean",), (Shift(0, 1000, people),))
        return cleanings(2, 5000, 2, Task("clean", work=1200, skill="clean"), crews=(crew,))

    assert screen(night(3)) == ()
    assert [(cause.rule, cause.amount, cause.tracks) for cause in screen(night(2))] == [("workload", 400, ("team",))]


def test_whole_units_do_not_fill_every_metre():
    assert usable_length(290, frozenset([100])) == 200
    assert usable_length(290, frozenset([100, 70])) == 280


def test_the_units_in_the_yard_must_fit_its_tracks():
    yard = depot(gate(), siding("1", 250))
    trains = [arrival(f"a{i}", 1000 * i, f"x{i}") for i in range(3)]
    assert [(cause.rule, cause.amount) for cause in screen(scenario(yard, *trains))] == [("total-length", 100 * METRE)]
    assert screen(scenario(yard, *trains, departure("d", 1500, "X"))) == ()
    assert screen(scenario(depot(gate(), siding("1", 250), siding("O", kind="overflow")), *trains)) == ()


def test_a_possession_takes_its_track_out_of_the_total():
    night = scenario(
        depot(gate(metres=100), siding("1", 100), siding("2", 200)),
        opening=(stock("1", "x1"), stock("2", "x2", "x3")),
        closures=(Closure("2", 1000, 2000, possession=True),),
    )
    assert said(screen(night)) == [("total-length", "closure 2")]


def test_two_trains_cannot_use_one_end_of_a_gate_in_the_same_second():
    there = {"opening": (stock("1", "y1"), stock("2", "y2"))}
    leaving = departure("c", 1000, "Y"), departure("d", 1000, "Y")
    assert said(screen(depot_night(*leaving, **there))) == [("too-close", "departure c", "departure d")]
    assert screen(depot_night(leaving[0], evolve(leaving[1], end="B"), **there)) == ()
    assert said(screen(depot_night(arrival("a", 5, "y1"), arrival("b", 5, "y2")))) == [
        ("too-close", "arrival a", "arrival b")
    ]


@pytest.mark.parametrize(("gap", "short"), [(100, []), (99, [1])])
def test_departures_too_long_to_share_a_gate_need_the_time_of_a_move(gap, short):
    trains = departure("c", 1000, "X"), departure("d", 1000 + gap, "X")
    night = scenario(small_depot(G={"metres": 150}), *trains, opening=(stock("1", "x1"), stock("2", "x2")))
    assert [cause.amount for cause in screen(night)] == short


@pytest.mark.parametrize(("gap", "short"), [(300, []), (299, [1])])
def test_a_platform_needs_its_dwell_and_buffer_between_arrivals(gap, short):
    yard, trains = small_depot(G={"kind": "platform"}), (arrival("a", 100, "y1"), arrival("b", 100 + gap, "y2"))
    assert [cause.amount for cause in screen(scenario(yard, *trains, rules=Rules(dwell=120, buffer=180)))] == short


def test_a_closed_track_stops_the_trains_that_are_due_on_it():
    night = depot_night(arrival("a", 200, "x1"), arrival("b", 300, "x2"), closures=(Closure("G", 100, 300),))
    assert said(screen(night)) == [("closed", "arrival a", "closure G")]
    passing = depot_night(passing=(PassingTrain("p", 200, ("G",)),), closures=night.closures)
    assert said(screen(passing)) == [("closed", "closure G")]


def test_pins_that_cannot_hold_are_named():
    trains = arrival("a", 0, unit("x1", CLEAN)), arrival("b", 500, "x2"), departure("d", 5000, "X")
    both = Pin("departure", "x1", "d"), Pin("departure", "x2", "d")
    assert said(screen(depot_night(*trains, pins=both))) == [("pin", "departure d", "pin x1", "pin x2")]
    assert screen(depot_night(*trains, pins=(Pin("task", "x1", "clean", 100),))) == ()
    assert said(screen(depot_night(*trains, pins=(Pin("task", "x1", "clean", 99),)))) == [
        ("pin", "arrival a", "pin x1")
    ]


def test_nothing_is_claimed_where_a_train_will_be_found_elsewhere():
    yard = joined([gate(), siding("1"), siding("far")], "G.B-1.A")
    night = scenario(yard, departure("d", 2000, "X"), opening=(stock("far", "x1"),))
    assert said(screen(night)) == [("no-route", "departure d")]
    assert screen(evolve(night, sightings=(Sighting("x1", "1", 500),))) == ()


def test_a_task_that_would_outlast_the_period_blames_the_period_and_not_the_facility():
    (cause,) = screen(depot_night(arrival("a", 9400, unit("x1", CLEAN))))
    assert "the period ends 1 min 40 s too soon" in cause.message
    assert screen(depot_night(arrival("a", 9300, unit("x1", CLEAN)))) == ()


def test_a_train_cannot_leave_by_a_buffer_stop():
    (cause,) = screen(depot_night(departure("d", 500, "X", track="1", end="B"), opening=(stock("1", "x1"),)))
    assert (cause.rule, "dead end" in cause.message) == ("no-route", True)


@pytest.mark.parametrize(("reopens", "causes"), [(970, []), (971, [("closed", "arrival a", "closure s")])])
def test_a_closure_on_the_way_in_stops_an_arrival(reopens, causes):
    junctions = [Junction("line", kind="boundary"), Junction("s", run_time=30)]
    yard = joined([siding("1")], "line.B-s.A", "s.B-1.A", junctions=junctions)
    night = scenario(yard, arrival("a", 1000, "x1", track="1"), closures=(Closure("s", 0, reopens),))
    assert said(screen(night)) == causes


@pytest.mark.parametrize(("ahead", "clean"), [(900, True), (899, False)])
def test_a_train_may_wait_on_its_gate_for_as_long_as_it_is_wanted_ahead(ahead, clean):
    trains = arrival("a", 0, "x1"), departure("d", 900, "X", end="B", ahead=ahead)
    night = scenario(joined([gate(reversal=False)]), *trains, rules=Rules(linger=0))
    assert check(Plan(night, (arrive("a", 0, "x1"), depart("d", 900, "x1")))).clean == clean
    assert (screen(night) == ()) == clean


def test_long_units_must_fit_though_short_ones_could_fill_the_tracks():
    """The tracks of 150 m take 450 m, but only three units of 100 m."""
    yard = depot(gate(metres=100), *(siding(name, 150) for name in "123"))
    trains = [arrival(f"a{i}", 1000 * i, name) for i, name in enumerate(("x1", "x2", "x3", "x4", "y1"))]
    (cause,) = screen(scenario(yard, *trains))
    assert (cause.rule, cause.amount, cause.trains) == ("total-length", 100 * METRE, ("a0", "a1", "a2", "a3"))


def test_a_dead_end_where_trains_can_neither_park_nor_turn_holds_nothing():
    def causes(**neck):
        yard = depot(gate(metres=100), siding("1", 100), siding("N", kind="neck", **neck))
        trains = [arrival(f"a{i}", 1000 * i, f"x{i}") for i in range(3)]
        return screen(scenario(yard, *trains, *(departure(f"d{i}", 5000 + 1000 * i, "X") for i in range(3))))

    assert (causes(), [cause.rule for cause in causes(reversal=False)]) == ((), ["total-length"])
