"""The bound on trips: right on paper, and never above the trips of a clean plan. Every move takes 100 s."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.replay import events
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Sighting
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.drafts.situation import situation_after
from cpshunt.proofs.relaxation import gates
from cpshunt.proofs.trip_bound import least_trips, least_work
from tests.checker.orders import arrive, depart, judged, move, park, reverse, small_depot
from tests.kit import X, arrival, departure, depot, gate, scenario, siding, unit
from tests.proofs.tight import tight_plans

WASH, CLEAN = Task("wash", 60), Task("clean", 60)
NO_LINGER = Rules(linger=0)


def start_of(night):
    return situation_after(Plan(night), night.start)


def bound(yard, *trains, **fields):
    return least_trips(start_of(scenario(yard, *trains, end=40_000, **fields)))


def serviced(wash_metres=300):
    places = Facility("machine", ("W",), ("wash",)), Facility("bay", ("C",), ("clean",))
    return depot(gate(), siding("W", wash_metres), siding("C"), siding("1", 900), facilities=places)


def test_a_slow_reversal_is_a_stay_between_two_trips():
    def trips(turning, **rules):
        night = scenario(small_depot(), arrival("a", 0, "x1"), departure("d", 200 + turning, "X"), rules=Rules(**rules))
        back = move(100 + turning, "x1", "1", "G"), depart("d", 200 + turning, "x1")
        return judged(night, park("a", 0, "x1", "1"), reverse(100, "x1", "1", turning), back).trips

    assert (trips(60), trips(61), trips(61, edition=1)) == (1, 2, 1)


@pytest.mark.parametrize(("seconds", "trips"), [(3440, 1), (3441, 2)])
def test_a_trip_lasts_an_hour_at_most(seconds, trips):
    night = scenario(small_depot(), arrival("a", 0, "x1"), departure("d", 160 + seconds, "X"), rules=NO_LINGER)
    back = move(160, "x1", "1", "G", seconds=seconds), depart("d", 160 + seconds, "x1")
    report = judged(night, arrive("a", 0, "x1"), move(0, "x1", "G", "1"), reverse(100, "x1", "1"), back)
    assert (report.clean, report.trips, least_trips(start_of(night))) == (True, trips, trips)


def test_a_train_that_may_turn_on_its_gate_needs_no_trip_unless_it_has_a_task():
    assert bound(serviced(), arrival("a", 0, "x1"), departure("d", 3600, "X")) == 0
    assert bound(serviced(), arrival("a", 0, unit("x1", WASH)), departure("d", 3600, "X")) == 2


def test_only_one_of_two_arrivals_can_turn_into_a_departure():
    assert bound(small_depot(), arrival("a", 0, "x1"), arrival("b", 500, "x2"), departure("d", 900, "X")) == 1


def test_a_second_facility_takes_one_more_trip_which_coupled_units_share():
    both = unit("x1", WASH, CLEAN), unit("x2", WASH, CLEAN)
    assert bound(serviced(), arrival("a", 0, *both), departure("d", 30_000, "X", "X")) == 3


def test_units_of_two_families_cannot_share_a_trip():
    trains = arrival("a", 0, unit("x1", WASH, CLEAN)), arrival("b", 500, unit("z1", WASH, CLEAN))
    assert bound(serviced(), *trains) == 4


@pytest.mark.parametrize(("metres", "more"), [(300, 0), (200, 1), (199, 2)])
def test_units_that_a_facility_cannot_hold_all_night_must_move_on(metres, more):
    """Of four units of 100 m, the first to depart could spend the night on a slow move to the gate."""
    arrivals = (arrival(f"a{i}", 500 * i, unit(f"x{i}", WASH)) for i in range(4))
    departures = (departure(f"d{i}", 30_000 + 500 * i, "X") for i in range(4))
    assert bound(serviced(metres), *arrivals, *departures) == 8 + more


def crossing(reversal_time):
    """x1 could run straight through to its departure, while z1 comes in and goes out."""
    trains = arrival("a", 0, "x1"), arrival("b", 500, "z1"), departure("c", 1000, "Z"), departure("d", 1500, "X")
    night = scenario(small_depot(), *trains, rules=Rules(linger=0, serial_moves=True))
    return start_of(evolve(night, types=(evolve(X, reversal_time=reversal_time), *night.types[1:])))


def test_with_serial_moves_a_trip_must_pause_for_those_of_other_trains():
    assert (least_trips(crossing(99)), least_trips(crossing(100))) == (3, 2)


@pytest.mark.parametrize(("reversal_time", "trips"), [(100, 3), (499, 3), (500, 2)])
def test_running_to_and_fro_to_save_a_trip_saves_no_work(reversal_time, trips):
    """z1 moves from 500 to 600 and from 900 to 1000. Unless one reversal spans both, x1 needs three moves."""
    assert least_work(crossing(reversal_time)) == trips * 110


def test_nothing_is_claimed_where_a_train_will_be_found_elsewhere():
    assert bound(small_depot(), arrival("a", 0, "x1"), sightings=(Sighting("x1", "1", 1),)) == 0


@pytest.mark.parametrize("longest_trip", [3600, 120])
def test_no_clean_plan_has_fewer_trips_or_less_work(monkeypatch, longest_trip):
    """The random plans are short, so the longest trip is shortened too, to give the yard a fullest moment."""
    plans, raised = tight_plans(), 0
    for module in (events, gates):
        monkeypatch.setattr(module, "LONGEST_TRIP", longest_trip)
    for plan in plans:
        report, situation = check(plan), start_of(plan.world)
        assert least_trips(situation) <= report.trips
        assert least_work(situation) <= report.cost.work
        raised += least_trips(situation) > 0
    assert raised >= len(plans) // 4
