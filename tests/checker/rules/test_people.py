"""Crews and drivers."""

import pytest
from attrs import evolve

from cpshunt.domain.disruption import Absent
from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period, Walk
from tests.checker.orders import BAY, fetch, found, move, park, reverse, serve, small_depot, split, stock
from tests.kit import arrival, departure, scenario, unit

CLEAN = Task("clean", 600, skill="mop")
ANN = Crew("Ann", ("mop",))


def crewed(*crews, task=CLEAN, count=1):
    opening = tuple(stock("1", unit(f"x{n}", task)) for n in range(1, count + 1))
    return scenario(small_depot(evolve(BAY, capacity=2)), opening=opening, crews=crews)


@pytest.mark.parametrize(
    ("staff", "expected"), [("Ann", []), ("Bo", ["crew 1"]), ("Cy", ["crew 1"]), (None, ["crew 1"])]
)
def test_a_task_needs_a_crew_with_its_skill(staff, expected):
    assert found(crewed(ANN, Crew("Bo", ("weld",))), serve(0, "x1", staff=staff)) == expected


@pytest.mark.parametrize(("start", "staff", "expected"), [(600, "Ann", []), (0, "Bo", []), (550, "Ann", ["crew 50"])])
def test_a_crew_works_on_one_train_at_a_time(start, staff, expected):
    night = crewed(ANN, Crew("Bo", ("mop",)), count=2)
    assert found(night, serve(0, "x1", staff="Ann"), serve(start, "x2", staff=staff)) == expected


@pytest.mark.parametrize(("start", "off"), [(100, 0), (80, 20), (430, 30), (1100, 0), (1440, 40)])
def test_a_crew_keeps_to_its_shifts_and_breaks(start, off):
    crew = evolve(ANN, shifts=(Shift(100, 2000),), breaks=(Period(1000, 1100),))
    assert found(crewed(crew), serve(start, "x1", staff="Ann")) == [f"crew {off}"] * bool(off)


@pytest.mark.parametrize(("seconds", "expected"), [(200, []), (190, ["crew 60"])])
def test_pooled_work_goes_as_fast_as_the_people_on_duty(seconds, expected):
    pool = evolve(ANN, shifts=(Shift(0, 5000, people=2), Shift(100, 5000, people=4)))
    night = crewed(pool, task=Task("clean", work=2 * 100 + 6 * 100, skill="mop"))
    assert found(night, serve(0, "x1", seconds=seconds, staff="Ann")) == expected


def test_a_crew_that_is_called_away_finishes_the_job_in_hand_and_starts_no_other():
    away = {"news": [Absent("Ann")], "now": 300}
    assert found(crewed(ANN), serve(0, "x1", staff="Ann"), **away) == []
    assert found(crewed(ANN), serve(300, "x1", staff="Ann"), **away) == ["crew 600"]


DRIVERS = Driver("Di"), Driver("Ed")
VISIT = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 1000, "X"), drivers=DRIVERS)
PARK, FETCH = park("a", 100, "x1", "1", staff="Di"), fetch("d", 1000, "x1", "1", staff="Di")


@pytest.mark.parametrize(("staff", "expected"), [("Ed", []), ("Flo", ["driver 1"]), (None, ["driver 1"])])
def test_every_move_has_a_driver(staff, expected):
    assert found(VISIT, PARK, fetch("d", 1000, "x1", "1", staff=staff)) == expected


@pytest.mark.parametrize(
    ("driver", "off"),
    [
        (Driver("Di", (Period(100, 1000),), (Period(200, 840),)), 0),
        (Driver("Di", (Period(0, 990),)), 10),
        (Driver("Di", breaks=(Period(200, 860),)), 20),
    ],
)
def test_a_driver_is_on_duty_for_the_move_and_the_reversal_before_it(driver, off):
    assert found(evolve(VISIT, drivers=(driver,)), PARK, FETCH) == [f"driver {off}"] * bool(off)


@pytest.mark.parametrize(
    ("walks", "staff", "expected"),
    [
        ((), "Di", ["driver 50"]),
        ((), "Ed", []),
        ((Walk("G", "1", 100),), "Di", []),
        ((Walk("G", "1", 101),), "Di", ["driver 1"]),
    ],
)
def test_a_driver_has_to_walk_to_the_next_train(walks, staff, expected):
    yard = evolve(small_depot(), walk_time=150, walks=walks)
    night = scenario(yard, *VISIT.arrivals, arrival("b", 300, "x2"), drivers=DRIVERS)
    assert found(night, PARK, park("b", 300, "x2", "2", staff=staff)) == expected


@pytest.mark.parametrize(("staff", "expected"), [("Di", []), ("Ed", ["driver 1"])])
def test_one_driver_makes_the_whole_trip(staff, expected):
    night = scenario(small_depot(), opening=(stock("1", "x1"),), drivers=DRIVERS)
    trip = move(0, "x1", "1", "G", staff="Di"), reverse(100, "x1", "G"), move(160, "x1", "G", "2", staff=staff)
    assert found(night, trip) == expected


def test_a_driver_who_is_called_away_finishes_the_move_and_starts_no_other():
    assert found(VISIT, PARK, FETCH, news=[Absent("Di")], now=150) == ["driver 160"]


@pytest.mark.parametrize(
    ("start", "staff", "expected"),
    [(779, None, []), (780, None, []), (839, None, ["driver 59"]), (839, "Ed", []), (839, "Flo", ["driver 1"])],
)
def test_a_reversal_needs_its_driver_however_long_before_its_move_it_ends(start, staff, expected):
    """Di reverses x1 from 840 and moves it until 1000, and then moves x2."""
    night = scenario(small_depot(G={"parking": True}), opening=(stock("1", "x1"), stock("2", "x2")), drivers=DRIVERS)
    first = reverse(840, "x1", "1"), move(900, "x1", "1", "G", staff="Di")
    second = evolve(reverse(start, "x2", "2"), staff=staff), move(1000, "x2", "2", "G", staff="Di")
    assert found(night, first, second) == expected


def test_a_reversal_before_a_split_is_made_by_the_driver_of_the_first_portion_to_leave():
    yard = small_depot(G={"parking": True})
    night = scenario(yard, opening=(stock("1", "x1", "x2"),), drivers=(Driver("Di", (Period(30, 1000),)),))
    orders = reverse(0, "x1+x2", "1"), split(60, "x1+x2", "x1", "1"), move(180, "x1", "1", "G", staff="Di")
    assert found(night, orders) == ["driver 30"]
