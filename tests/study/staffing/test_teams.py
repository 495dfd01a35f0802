"""The lower bound, on paper and against brute force."""

from itertools import combinations
from random import Random

import pytest
from attrs import evolve

from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period, Walk
from cpshunt.study.staffing.roles import can_replace, people_of, with_people
from tests.kit import FUZZ, arrival, departure, depot, gate, scenario, siding
from tests.proofs.test_brute_force import beaten
from tests.search.tiny import END, Tiny
from tests.study.staffing.nights import CLEAN, YARD, crew, driver, least, night, teams_of

THREE = driver("A"), driver("B"), driver("C")


@pytest.mark.parametrize(("second", "drivers"), [(1199, 2), (1260, 1)])
def test_a_driver_who_cannot_be_back_at_the_gate_for_the_next_train_is_not_enough(second, drivers):
    assert least(night(*THREE, second=second)) == {"drivers": drivers}


def test_a_driver_may_come_back_in_another_train_sooner_than_on_foot():
    slow = night(*THREE, second=1260)
    assert least(evolve(slow, yard=evolve(slow.yard, walk_time=900))) == {"drivers": 1}


def test_the_evening_and_the_morning_each_need_a_driver_of_their_own():
    people = driver("A", 0, 3000), driver("B", 0, 3000), driver("C", 7000, 9500), driver("D", 7000, 9500)
    assert least(night(*people)) == {"drivers": 2}
    assert least(night(*people, driver("E", 500, 9000))) == {"drivers": 1}


def test_a_break_at_the_time_of_a_train_takes_a_second_driver():
    people = driver("A", breaks=(Period(900, 1500),)), driver("B", breaks=(Period(7950, 8500),))
    assert least(night(*people)) == {"drivers": 2}


def test_a_train_that_turns_at_its_platform_needs_no_driver():
    yard = depot(gate(kind="platform"), siding("1"))
    assert least(scenario(yard, arrival("a", 100, "x1"), departure("b", 900, "X"), drivers=THREE)) == {"drivers": 0}
    assert least(scenario(yard, arrival("a", 100, "x1"), drivers=THREE)) == {"drivers": 1}


@pytest.mark.parametrize(("seconds", "crews"), [(3000, 1), (4100, 2)])
def test_crews_must_have_the_hours_for_the_work(seconds, crews):
    """Two cleans must be done between 1000 and 9000."""
    tasks = (evolve(CLEAN, duration=seconds),)
    assert least(night(crew("K"), crew("L"), crew("M"), tasks=tasks)) == {"cleaning": crews}


def test_two_short_shifts_are_needed_though_one_long_one_would_do():
    assert least(night(crew("K", 1000, 4500), crew("L", 4500, 8500), tasks=(CLEAN,))) == {"cleaning": 2}


def test_an_optional_task_needs_no_crew():
    assert least(night(crew("K"), tasks=(evolve(CLEAN, priority="optional"),))) == {"cleaning": 0}


def test_drivers_who_know_one_type_each_are_both_needed():
    people = driver("A", types=("X",)), driver("B", types=("Z",)), driver("C", types=("X",))
    mixed = scenario(YARD, arrival("a", 100, "x1"), arrival("b", 5000, "z1"), drivers=people)
    assert least(mixed) == {"drivers": 2}


@pytest.mark.parametrize(("slots", "crews"), [("XX", 1), ("X", 0)])
def test_a_coupler_is_needed_only_if_some_train_must_be_put_together(slots, crews):
    trains = arrival("a", 100, "x1"), arrival("b", 1000, "x2"), departure("c", 9000, *slots)
    world = scenario(YARD, *trains, crews=(crew("K", skills=("coupling",)),), rules=Rules(coupled_by="coupling"))
    assert least(world) == {"coupling": crews}


def test_a_driver_with_a_floating_break_does_not_stand_in_for_one_without():
    resting, other = driver("A", breaks=(FloatingBreak(900, 1500, 600),)), driver("B")
    assert can_replace(other, resting, Period(0, 9000)) and not can_replace(resting, other, Period(0, 9000))


def staffed(seed):
    """A tiny night under any rules, with people whose hours and walks are drawn."""
    rng, tiny = Random(seed), Tiny(f"staff {seed}")

    def hours():
        return rng.choice(((0, END), (0, END), (0, rng.randint(2, 6)), (rng.randint(1, 6), END)))

    if rng.random() < 0.4:
        tiny.tasks(Task("clean", rng.randint(1, 3), skill="clean"), capacity=2)
        tiny.change(crews=tuple(Crew(name, ("clean",), (Shift(*hours()),)) for name in "KL"))
    tiny.change(drivers=tuple(Driver(name, (Period(*hours()),)) for name in "AB"), pins=())
    tiny.yard(walk_time=rng.randint(0, 3), walks=(Walk("G", "1", rng.randint(0, 4)),))
    return tiny.night


def test_brute_force_finds_no_clean_plan_for_a_team_below_the_bound():
    found = {}
    for seed in range(FUZZ // 2):
        world = staffed(seed)
        teams = teams_of(world)
        if teams.objections.first(people_of(world)):
            found[seed] = beaten(world, (0, 0, 1))
            continue
        for role, members in teams.roles.items():
            teams.raise_bound(role)
            others = [person for person in people_of(world) if person not in members]
            for team in combinations(members, teams.least[role] - 1) if teams.least[role] else ():
                found[seed, role, team] = beaten(with_people(world, [*team, *others]), (0, 0, 1))
    assert [case for case, report in found.items() if report] == []
    assert sum(report is None for report in found.values()) >= 10
