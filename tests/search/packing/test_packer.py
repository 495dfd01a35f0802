"""Full yards, packed with no model to mend the result."""

import pytest

from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Slot
from cpshunt.domain.yard import Facility
from cpshunt.search.packing.packer import Packer
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.raw import raw, stepper_for


def night(count, *extra_tracks, washed=(), facilities=()):
    """Units of 100 m fill sidings of 200 m to the last place. They leave in the order in which they came, by halves."""
    tracks = [siding(str(number), 200) for number in range(count // 2)]
    names = [f"x{number}" for number in range(count)]
    units = [unit(name, *[Task("wash", 600)] * (number in washed)) for number, name in enumerate(names)]
    trains = [arrival(f"a{number}", 1000 + 400 * number + 9000 * (number > 1), one) for number, one in enumerate(units)]
    for number, name in enumerate([*names[count // 2 :], *names[: count // 2]]):
        trains.append(departure(f"d{number}", 40_000 + 400 * number, Slot("X", name)))
    return scenario(depot(gate(), *tracks, *extra_tracks, facilities=facilities), *trains, end=70_000)


@pytest.mark.parametrize("count", [10, 24])
def test_a_yard_with_no_place_to_spare_takes_two_trips_a_unit(count):
    report = raw(stepper_for(night(count)), Packer, 5).report
    assert (report.clean, report.trips) == (True, 2 * count)


def test_trains_that_come_too_close_for_the_wash_wait_their_turn():
    """The second comes 400 s after the first, and a wash takes 600 s."""
    plant, washer = siding("plant", 100, parking=False), Facility("washer", ("plant",), ("wash",))
    report = raw(stepper_for(night(24, plant, washed=(0, 1), facilities=(washer,))), Packer, 5).report
    assert report.clean
    assert report.trips >= 48 + 3
