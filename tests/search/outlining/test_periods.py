"""Full yards, which are planned from an outline, and large ones, which are packed first."""

import time

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Slot
from cpshunt.domain.yard import Facility
from cpshunt.search.outlining import periods
from cpshunt.search.outlining.redraw import Redrawer
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.solving import options


def night(count, *extra_tracks, washed=(), facilities=()):
    """Units of 100 m fill sidings of 200 m to the last place. They leave in the order in which they came, by halves."""
    tracks = [siding(str(number), 200) for number in range(count // 2)]
    names = [f"x{number}" for number in range(count)]
    units = [unit(name, *[Task("wash", 600)] * (number in washed)) for number, name in enumerate(names)]
    trains = [arrival(f"a{number}", 1000 + 400 * number + 9000 * (number > 1), one) for number, one in enumerate(units)]
    for number, name in enumerate([*names[count // 2 :], *names[: count // 2]]):
        trains.append(departure(f"d{number}", 40_000 + 400 * number, Slot("X", name)))
    return scenario(depot(gate(), *tracks, *extra_tracks, facilities=facilities), *trains, end=70_000)


def outlined(world):
    stepper = Stepper(Session(Plan(world), 0, options(60), time.monotonic()), 0)
    return stepper, periods.from_outlines(stepper, 5)


@pytest.fixture
def packed(monkeypatch):
    monkeypatch.setattr(periods, "PARAMETERS", evolve(PARAMETERS, most_outlined=4, layer=4))


def test_a_yard_with_no_place_to_spare_takes_two_trips_a_unit():
    stepper, draft = outlined(night(10))
    report = check(stepper.session.judge(draft).plan)
    assert (report.clean, report.trips) == (True, 20)


def test_a_packed_yard_with_no_place_to_spare_takes_two_trips_a_unit(packed):
    stepper, draft = outlined(night(24))
    report = check(stepper.session.judge(draft).plan)
    assert (report.clean, report.trips) == (True, 48)


def test_packed_trains_that_come_too_close_for_the_wash_wait_their_turn(packed):
    """The second comes 400 s after the first, and a wash takes 600 s."""
    plant, washer = siding("plant", 100, parking=False), Facility("washer", ("plant",), ("wash",))
    stepper, draft = outlined(night(24, plant, washed=(0, 1), facilities=(washer,)))
    report = check(stepper.session.judge(draft).plan)
    assert report.clean
    assert report.trips >= 48 + 3


def test_a_train_that_was_left_out_is_brought_in_with_its_departure():
    stepper, draft = outlined(night(10))
    lacking = draft.without({"arrival a3"}, keep_matches=False)
    assert len(lacking.blocks_in) == 9
    assert stepper.session.judge(Redrawer(stepper).bring_in(lacking)).report.clean
