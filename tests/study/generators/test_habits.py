"""Generated nights are like their example, here the bundled depot with a service line."""

from collections import Counter
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period, Walk
from cpshunt.formats.load import load_plan, load_scenario
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import HOUR, Profile, profile_of
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit

HERE = Path(__file__).parent
SALTINGS = load_scenario(HERE.parents[2] / "scenarios/saltings-night.toml")
either_way = pytest.mark.parametrize(
    "make", [generate, lambda *given: plant(*given).scenario], ids=["random", "planted"]
)


def kinds_of(one):
    return frozenset(task.kind for task in one.tasks)


def test_the_bundled_depot_has_a_clean_plan():
    assert check(load_plan(HERE / "saltings-orders.csv", scenario=SALTINGS)).clean


@either_way
def test_nights_keep_the_pairs_tasks_and_gates_of_their_example(make):
    """It has 24 units with 57 tasks, in 15 arrivals and 16 departures."""
    nights = [make(SALTINGS, profile_of(SALTINGS), seed) for seed in range(5)]
    assert {train.track for night in nights for train in night.arrivals} == {"reception"}
    assert {train.track for night in nights for train in night.departures} == {"outlet"}
    assert 13 <= sum(len(night.arrivals) for night in nights) / 5 <= 17
    assert 13 <= sum(len(night.departures) for night in nights) / 5 <= 18
    units = [one for night in nights for one in night.units.values()]
    assert 51 <= sum(len(one.tasks) for one in units) / 5 <= 63
    for one in units:
        assert any(kinds_of(one) <= kinds_of(other) for other in SALTINGS.units.values() if other.type == one.type)


def test_planted_tasks_of_the_service_line_are_done_on_the_way_in():
    plan = plant(SALTINGS, profile_of(SALTINGS), 1)
    came = {one.id: train.time for train in plan.scenario.arrivals for one in train.units}
    on_the_line = [action for action in plan.actions if action.task in ("wash", "tanks", "fuel")]
    at_once = [action for action in on_the_line if action.start < came[action.served[0]] + HOUR]
    assert len(at_once) >= 0.8 * len(on_the_line) >= 12


def with_a_short_shed():
    """A pair of 100 m units comes for an exam in a shed of 110 m."""
    facilities = [Facility("pit", ("S",), ("exam",)), Facility("hose", ("1", "2"), ("clean",))]
    yard = depot(gate(), siding("1", 900), siding("2", 900), siding("S", 110), facilities=facilities)
    clean, exam = Task("clean", 600), Task("exam", 900, after=("clean",))
    pair = arrival("a", 0, unit("x1", clean, exam), unit("x2", clean, exam))
    return scenario(yard, pair, departure("d", 10 * HOUR, "X", "X"), end=12 * HOUR)


@either_way
def test_pairs_stay_where_the_example_splits_one_for_a_task(make):
    example = with_a_short_shed()
    night = make(example, evolve(profile_of(example), units=4, regroup=0), 0)
    assert [len(train.units) for train in night.arrivals] == [2, 2]
    assert [kinds_of(one) for one in night.units.values()] == [{"clean", "exam"}] * 4


@either_way
def test_other_tasks_replace_those_of_the_example(make):
    night = make(SALTINGS, evolve(profile_of(SALTINGS), tasks=(Task("clean", 600),)), 0)
    assert {one.tasks for one in night.units.values()} == {(Task("clean", 600),)}


def test_a_rare_task_is_dealt_as_often_as_the_example_has_it():
    trains = [arrival(str(n), n * 600, unit(f"x{n}", Task("clean" if n else "exam", 600))) for n in range(4)]
    example = scenario(with_a_short_shed().yard, *trains, departure("d", 10 * HOUR, "X"), end=12 * HOUR)
    for seed in range(5):
        night = generate(example, evolve(profile_of(example), units=8), seed)
        assert Counter(one.tasks[0].kind for one in night.units.values()) == {"clean": 6, "exam": 2}


def test_a_unit_with_a_long_task_comes_in_time_for_it():
    """The fitters go at 06:00. An exam, a clean and the tanks take 206 minutes, and the least stay is an hour."""
    nights = [generate(SALTINGS, None, seed) for seed in range(10)]
    due = [t.time for night in nights for t in night.arrivals if any("exam" in kinds_of(one) for one in t.units)]
    assert len(due) >= 10
    assert max(due) <= 30 * HOUR - 266 * 60


def test_departures_end_when_the_last_driver_goes_home():
    example = evolve(with_a_short_shed(), drivers=(Driver("Ann", (Period(0, 11 * HOUR),)),))
    assert profile_of(example).departures == Period(5 * HOUR, 11 * HOUR)


def test_a_planted_driver_is_not_kept_for_a_walk_that_nobody_takes():
    far = (Walk("1", "far", 3 * HOUR),)
    yard = evolve(depot(gate(), siding("1", 900), siding("far", 10)), walk_time=60, walks=far)
    profile = Profile(units=8, sizes=(1,), task_share=0)
    night = plant(scenario(yard, drivers=(Driver("Ann"),)), profile).scenario
    assert night.departures[-1].time <= profile.departures.end


def test_every_planted_unit_gets_a_task_that_most_sidings_offer():
    """The sidings that offer it hold 12 of the 14 units, so the others must move once there is room."""
    yard = depot(
        gate(), *(siding(name, 400) for name in "1234"), facilities=[Facility("hose", tuple("123"), ("clean",))]
    )
    profile = Profile(units=14, sizes=(1,), mix=(("X", 1),))
    for seed in range(5):
        assert all(one.tasks for one in plant(scenario(yard), profile, seed).scenario.units.values())
