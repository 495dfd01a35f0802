import math
from collections import Counter
from datetime import date
from itertools import pairwise

import pytest
from attrs import evolve

from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.errors import InputError
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Junction, Period, Track, Yard
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.next_period import next_period
from cpshunt.study.generators.profile import HOUR, Profile, profile_of
from tests.kit import METRE, arrival, departure, depot, gate, scenario, siding, unit

YARD = depot(
    gate(), siding("1", 600), siding("2", 900), siding("W", 200), facilities=[Facility("w", ("W",), ("wash",))]
)
SETTING = scenario(YARD)


def units_of(night):
    return [one for train in night.arrivals for one in train.units]


def assert_balanced(night, stay=0):
    events = [(train.time + stay, 0, one.type) for train in night.arrivals for one in train.units]
    events += [(train.time, 1, slot.type) for train in night.departures for slot in train.slots]
    stock = Counter()
    for _, leaves, kind in sorted(events):
        stock[kind] += -1 if leaves else 1
        assert stock[kind] >= 0
    assert not +stock


@pytest.mark.parametrize("seed", range(10))
def test_a_night_has_the_units_and_tasks_asked_for_and_takes_them_all_away(seed):
    night = generate(SETTING, Profile(units=12, task_share=0.25, sizes=(1, 1, 1)), seed)
    assert len(night.units) == 12
    assert sum(len(one.tasks) for one in units_of(night)) == 3
    assert_balanced(night, stay=HOUR)
    times = sorted(train.time for train in (*night.arrivals, *night.departures))
    assert all(later - time >= 600 for time, later in pairwise(times))
    for train in [t.units for t in night.arrivals] + [t.slots for t in night.departures]:
        assert len({night.type[one.type].family for one in train}) == 1
        assert sum(night.type[one.type].length for one in train) <= 200 * METRE  # the wash track


def test_the_seed_alone_decides_the_night():
    assert generate(SETTING, Profile(), 3) == generate(SETTING, Profile(), 3)
    assert generate(SETTING, Profile(), 3).arrivals != generate(SETTING, Profile(), 4).arrivals


def test_trains_stay_whole_unless_they_are_regrouped():
    def whole(regroup):
        night = generate(SETTING, Profile(units=20, regroup=regroup, sizes=(1, 2)), 1)
        coming = Counter(tuple(one.type for one in train.units[::-1]) for train in night.arrivals)
        return coming == Counter(tuple(slot.type for slot in train.slots) for train in night.departures)

    assert whole(0)
    assert not whole(1)


def test_stock_fills_its_share_of_the_parking_length_to_within_the_shortest_unit():
    night = generate(SETTING, Profile(fill=0.75, task_share=0), 2)
    assert 1275 - 50 < sum(kind.length for kind in night.type_of.values()) / METRE <= 1275


def test_a_week_starts_with_the_night_of_the_same_seed_and_repeats_the_shifts():
    setting = evolve(SETTING, crews=(Crew("c", ("wash",), (Shift(20 * HOUR, 26 * HOUR),)),))
    night, week = (generate(setting, Profile(units=6, nights=nights), 5) for nights in (1, 7))
    assert week.arrivals[: len(night.arrivals)] == night.arrivals
    assert week.departures[: len(night.departures)] == night.departures
    assert (len(week.units), week.end) == (42, night.end + 6 * DAY)
    assert [shift.start for shift in week.crews[0].shifts] == [20 * HOUR + day * DAY for day in range(7)]
    assert_balanced(week)


def test_passing_trains_keep_clear_of_each_other_and_of_the_timetable():
    night = generate(SETTING, Profile(units=6, passing=60), 1)
    taken = [(o.start, o.end) for train in night.passing for o in train.occupations(YARD) if o.part == "G"]
    assert len(taken) == 60
    taken += [(train.time - 300, train.time + 300) for train in (*night.arrivals, *night.departures)]
    assert all(end <= start for (_, end), (start, _) in pairwise(sorted(taken)))


def test_a_profile_is_taken_from_an_example():
    wash = Task("wash", 700)
    example = scenario(
        YARD, arrival("a", 0, unit("x1", wash), "x2", end="B"), arrival("b", 1200, "y1"), arrival("c", 3000, "x3"),
        departure("d", 9000, "X", "X"),
    )  # fmt: skip
    profile = profile_of(example)
    assert (profile.units, profile.task_share, profile.tasks) == (4, 0.25, (wash,))
    assert (dict(profile.mix), profile.sizes) == ({"X": 3, "Y": 1}, (2 / 3, 1 / 3))
    assert (profile.arrivals, profile.departures) == (Period(0, 6000), Period(6000, 10_000))
    assert profile.entrances == (Entrance("G", "B"), Entrance("G", "A"))


def test_a_bare_yard_gets_the_usual_stock():
    assert {one.type for one in units_of(generate(YARD, seed=1))} <= {"SLT-4", "SLT-6", "VIRM-4", "VIRM-6"}


def types_in(yard):
    return {one.type for one in units_of(generate(yard, Profile(units=30), 1))}


def test_a_bare_yard_gets_stock_that_fits_its_gate_sidings_and_catenary():
    assert types_in(depot(gate(metres=105), siding("1", 900))) == {"SLT-4", "SLT-6"}
    assert types_in(depot(gate(), siding("1", 60), siding("2", 60))) == {"LRV-2", "LRV-3"}
    assert types_in(depot(gate(), siding("1", 200), siding("2", 900, electrified=False))) == {"DMU-1", "DMU-2", "DMU-3"}


@pytest.mark.parametrize(("radius", "family"), [(25, "LRV"), (190, "SLT")])
def test_curves_that_are_too_sharp_for_the_main_line_mean_light_rail(radius, family):
    """On the equator, where a degree is 111.2 km either way."""
    arc = (radius / 111_200 * complex(math.cos(step / 10), math.sin(step / 10)) for step in range(10))
    geometry = ", ".join(f"{point.real:.9f} {point.imag:.9f}" for point in arc)
    assert {name[:3] for name in types_in(depot(gate(metres=105), siding("1", 900, geometry=geometry)))} == {family}


def behind_a_neck(neck_metres, **siding_fields):
    """The siding and the washer face the same way as the gate, so every train reverses on the neck."""
    neck = Track("N", neck_metres * METRE, "neck", a=("points",))
    tracks = (gate(b=("points",)), siding("1", 2000, b=("points",), **siding_fields), siding("W", 60, b=("points",)))
    points = Junction("points", a=("G", "1", "W"), b=("N",))
    return scenario(Yard((*tracks, neck), (points,), (Facility("w", ("W",), ("wash",)),)))


def test_trains_are_no_longer_than_the_neck_on_which_they_must_reverse():
    night = generate(behind_a_neck(120), Profile(units=20, sizes=(0, 1), task_share=0), 1)
    lengths = {sum(night.type[one.type].length for one in train.units) for train in night.arrivals}
    assert lengths <= {50 * METRE, 100 * METRE}
    assert any(len(train.units) == 2 for train in night.arrivals)


def test_only_units_that_fit_a_facility_get_its_task():
    night = generate(behind_a_neck(120), Profile(units=20), 1)
    assert {(one.type, len(one.tasks)) for one in units_of(night)} == {("X", 0), ("Y", 1), ("Z", 0)}


def test_a_siding_that_cannot_be_left_does_not_count():
    assert {one.type for one in units_of(generate(behind_a_neck(120, reversal=False), Profile(), 1))} == {"Y"}
    with pytest.raises(InputError, match="no unit type can come in, reach a siding and leave again"):
        generate(behind_a_neck(40))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"units": 0}, "units: must be from 1"),
        ({"units": 200}, "arrivals: the period has no room"),
        ({"task_share": float("nan")}, "task_share: must be from 0 to 1"),
        ({"mix": (("XX", 1),)}, 'there is no unit type "XX" (did you mean "X"?)'),
        ({"tasks": (Task("paint"),)}, 'there is no facility for "paint"'),
        ({"fill": 0.01}, "fill: not even one unit"),
        ({"passing": 2000}, "passing: the timetable has no room"),
    ],
)
def test_a_profile_that_cannot_be_met_is_refused(changes, words):
    with pytest.raises(InputError) as refusal:
        generate(SETTING, Profile(**changes))
    assert words in str(refusal.value)


def shapes(night, shift=0):
    coming = {(t.time + shift, *(one.type for one in t.units)) for t in night.arrivals}
    return coming | {(t.time + shift, "out", *(slot.type for slot in t.slots)) for t in night.departures}


def test_the_next_period_has_another_date_other_numbers_and_shifted_times():
    night = generate(evolve(SETTING, clock=Clock(date(2026, 3, 2))), Profile(), 1)
    later = next_period(night, changed=0, days=7, shift=420)
    assert later.clock.day == date(2026, 3, 9)
    assert shapes(later) == shapes(night, 420)
    assert not {*later.units, *later.arrival, *later.departure} & {*night.units, *night.arrival, *night.departure}


@pytest.mark.parametrize("seed", range(10))
def test_the_next_period_changes_its_share_of_the_trains_and_keeps_the_stock_in_balance(seed):
    night = generate(SETTING, Profile(units=10, sizes=(1,)), seed)
    later = next_period(night, seed, changed=0.2, shift=0)
    gone, new = len(shapes(night) - shapes(later)), len(shapes(later) - shapes(night))
    assert max(gone, new) <= 4 <= gone + new
    assert_balanced(later)
