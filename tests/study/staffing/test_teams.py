"""The lower bound, on paper and against brute force."""

from itertools import combinations, pairwise
from random import Random

import pytest
from attrs import evolve

from cpshunt.analysis.duties import duty
from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period, Walk
from cpshunt.explanation.explain import prove_impossible
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from cpshunt.study.staffing.roles import can_replace, employed, people_of, with_people
from tests.kit import FUZZ, arrival, departure, depot, gate, scenario, siding
from tests.proofs.test_brute_force import beaten
from tests.proofs.tight import crowded, fitted
from tests.search.tiny import END, Tiny
from tests.study.staffing.nights import CLEAN, OPTIONS, YARD, crew, driver, least, night, teams_of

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


def test_nor_for_one_whose_hours_are_too_short_for_that_break():
    pause = FloatingBreak(900, 1500, 600)
    assert not can_replace(driver("A", breaks=(pause,)), driver("B", 0, 1200, breaks=(pause,)), Period(0, 9000))


def test_a_floating_break_that_fits_between_no_two_trains_takes_a_second_driver():
    def people(length):
        return (driver(name, breaks=(FloatingBreak(900, 2200, length),)) for name in "AB")

    assert (least(night(*people(900))), least(night(*people(1000)))) == ({"drivers": 1}, {"drivers": 2})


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


def only_just_able(person, plan):
    """With no more hours and types than their orders need, and a floating break that fills their longest gap."""
    orders = [step.action for step in duty(plan, person.name).steps]
    if not orders or any(order.kind == "break" and order.staff == person.name for order in plan.actions):
        return person
    if isinstance(person, Driver):
        types = tuple({plan.world.units[unit].type: None for order in orders for unit in order.units})
        person = evolve(person, shifts=(Period(orders[0].start, max(order.end for order in orders)),), types=types)
    gaps = [(then.start - first.end, first.end) for first, then in pairwise(orders)]
    length, start = max(gaps, default=(0, 0))
    pause = FloatingBreak(max(0, start - 30), start + length + 30, length)
    return evolve(person, breaks=(*person.breaks, pause)) if length > 0 else person


def test_no_clean_plan_of_a_wild_night_does_with_fewer_than_the_bound():
    bounds = []
    for seed in range(FUZZ):
        world = crowded(seed)
        plan = fitted(solve(world, Options(0.05, reproducible=True, first=True)).plan) if world.drivers else None
        if plan is None:
            continue
        people = [only_just_able(person, plan) for person in people_of(plan.world)]
        plan = Plan(with_people(plan.world, people), plan.actions)
        if check(plan).clean:
            assert prove_impossible(plan.world, OPTIONS) == (), seed
            at_work = teams_of(plan.world).sizes(employed(plan))
            bounds += [(seed, role, bound, at_work[role]) for role, bound in least(plan.world).items()]
    assert [case for case in bounds if case[2] > case[3]] == []
    assert sum(0 < bound == used for _, _, bound, used in bounds) >= FUZZ // 20
