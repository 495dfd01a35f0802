"""Pauses, queues, tasks on the move, people for couplings, floating breaks and other formations, on paper."""

import pytest
from attrs import evolve

from cpshunt.domain.plan import Action
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Slot
from cpshunt.domain.yard import Facility, Period
from tests.checker.orders import arrive, costs, fetch, found, joined, move, park, serve, small_depot, split, stock
from tests.kit import arrival, departure, gate, scenario, siding, unit

CREW = Crew("C", ("clean",), breaks=(Period(1000, 1500),))


def standing(*tasks, **fields):
    return scenario(small_depot(), opening=(stock("1", unit("x1", *tasks)),), **fields)


@pytest.mark.parametrize(
    ("pausable", "seconds", "findings"), [(True, 1100, []), (True, 1090, ["task 10"]), (False, 1100, ["crew 500"])]
)
def test_a_pausable_task_lasts_for_its_work_and_the_break(pausable, seconds, findings):
    night = standing(Task("clean", 600, skill="clean", pausable=pausable), crews=(CREW,))
    assert found(night, serve(700, "x1", seconds=seconds, staff="C")) == findings


def test_what_is_left_of_it_at_the_end_is_carried_over_at_a_price():
    night = standing(Task("clean", 1600, pausable=True))
    assert found(night, serve(9000, "x1", seconds=1000)) == []
    assert costs(night, serve(9000, "x1", seconds=1000)) == {"carried_minute": (4, 10, 20)}
    assert found(night, serve(8000, "x1", seconds=1000)) == ["task 600"]


@pytest.mark.parametrize(("max_wait", "findings"), [(120, []), (100, ["idle 20"])])
def test_a_train_queues_for_as_long_as_the_track_allows(max_wait, findings):
    yard = small_depot(one={"parking": False, "max_wait": max_wait})
    night = scenario(yard, arrival("a", 0, unit("x1", Task("clean", 600))), departure("d", 980, "X"))
    assert found(night, park("a", 0, "x1", "1"), serve(220, "x1"), fetch("d", 980, "x1", "1")) == findings


@pytest.mark.parametrize(("seconds", "findings"), [(440, []), (430, ["duration 10"])])
def test_a_wash_on_the_move_adds_its_time_to_the_move(seconds, findings):
    plant = Facility("plant", ("W",), ("wash",), run_through=True)
    tracks = gate(), siding("W", 30, run_time=100, parking=False), siding("1")
    yard = joined(tracks, "G.B-W.A", "W.B-1.A", facilities=(plant,))
    night = scenario(yard, arrival("a", 0, unit("x1", Task("wash", 240))))
    run = arrive("a", 0, "x1"), move(0, "x1", "G", "1", via=("W",), seconds=seconds)
    assert found(night, run, serve(0, "x1", "W", 240, "wash", facility="plant")) == findings


@pytest.mark.parametrize(
    ("coupled_by", "staff", "findings"),
    [
        (None, None, []),
        ("driver", None, ["driver 1"]),
        ("driver", "D", []),
        ("clean", "D", ["crew 1"]),
        ("clean", "C", []),
    ],
)
def test_a_split_is_made_by_whom_the_rules_name(coupled_by, staff, findings):
    people = {"crews": (CREW,), "drivers": (Driver("D"),), "rules": Rules(coupled_by=coupled_by)}
    night = scenario(small_depot(), opening=(stock("1", "x1", "x2"),), **people)
    assert found(night, evolve(split(100, "x1+x2", "x1", "1"), staff=staff)) == findings


@pytest.mark.parametrize(("types", "findings"), [(("X",), []), (("F",), []), (("Y", "Z"), ["driver 1"])])
def test_a_driver_drives_only_some_types_or_families(types, findings):
    night = scenario(small_depot(), arrival("a", 0, "x1"), drivers=(Driver("D", types=types),))
    assert found(night, park("a", 0, "x1", "1", staff="D")) == findings


def two_to_clean(crew):
    clean = Task("clean", 600, skill="clean")
    opening = stock("1", unit("x1", clean)), stock("2", unit("x2", clean))
    return scenario(evolve(small_depot(), walk_time=180), opening=opening, crews=(crew,))


@pytest.mark.parametrize(("second", "findings"), [(780, []), (700, ["crew 80"])])
def test_a_crew_walks_between_tracks(second, findings):
    night = two_to_clean(Crew("C", ("clean",)))
    assert found(night, serve(0, "x1", staff="C"), serve(second, "x2", "2", staff="C")) == findings


@pytest.mark.parametrize(
    ("second", "taken", "sound"),
    [
        (900, None, True),
        (890, None, False),
        (900, 600, True),
        (1200, 800, True),
        (900, 700, False),
        (2000, 1300, False),
    ],
)
def test_a_floating_break_needs_a_gap_within_its_period(second, taken, sound):
    night = two_to_clean(Crew("C", ("clean",), (Shift(0, 9000),), (FloatingBreak(100, 1500, 300),)))
    pause = [Action("break", taken, taken + 300, staff="C")] if taken else []
    assert (found(night, serve(0, "x1", staff="C"), *pause, serve(second, "x2", "2", staff="C")) == []) == sound


@pytest.mark.parametrize(
    ("fields", "finding", "price"),
    [
        ({}, "~other-formation 50000", 6000 + 50 * 400),
        ({"priority": 2}, "~other-formation 50000", 2 * (6000 + 50 * 400)),
        ({"accepts": ((Slot("Y"),), (Slot("X"),))}, "~other-formation 50000", 2 * 6000 + 100 * 400),
        ({"accepts": ((Slot("Y"),),)}, "composition 1", None),
        ({"accepts": ()}, "composition 1", None),
    ],
)
def test_another_formation_is_priced_by_its_place_its_missing_length_and_the_priority(fields, finding, price):
    night = scenario(small_depot(), arrival("a", 0, "x1"), departure("d", 1000, "X", "Y", **fields))
    visit = park("a", 0, "x1", "1"), fetch("d", 1000, "x1", "1")
    assert found(night, *visit) == [finding]
    assert costs(night, *visit).get("other_formation", [None])[-1] == price


@pytest.mark.parametrize(("name", "planned"), [("x1", ("Y",)), ("z1", ("X", "X"))], ids=["longer", "another family"])
def test_some_formations_will_not_do(name, planned):
    night = scenario(small_depot(), arrival("a", 0, name), departure("d", 1000, *planned))
    assert found(night, park("a", 0, name, "1"), fetch("d", 1000, name, "1")) == ["composition 1"]
