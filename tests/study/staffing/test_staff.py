import pytest
from attrs import evolve

import cpshunt
from cpshunt.domain.errors import InputError
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.validate import validate
from cpshunt.study.staffing import attempts
from cpshunt.study.staffing.staff import staff
from tests.kit import arrival, departure, scenario
from tests.study.staffing.nights import CLEAN, OPTIONS, YARD, crew, driver, night

EVENING = driver("A", 0, 3000), driver("B", 0, 3000)
MORNING = driver("C", 7000, 9500), driver("D", 7000, 9500)


@pytest.fixture(scope="module")
def answer():
    return staff(night(*EVENING, *MORNING, crew("K"), crew("L"), tasks=(CLEAN,)), OPTIONS)


def test_one_driver_of_each_shift_and_one_crew_are_proved_to_be_the_fewest(answer):
    assert answer.needed == answer.least == {"drivers": 2, "cleaning": 1}
    assert answer.proved and not answer.missing and not answer.causes


def test_the_plan_is_clean_and_has_only_those_who_are_needed(answer):
    scenario = answer.plan.scenario
    names = {person.name for person in (*scenario.drivers, *scenario.crews)}
    assert cpshunt.check(answer.plan).clean
    assert names == {name for role in answer.roles for name in role.people} and len(names) == 3


def test_without_its_one_crew_the_night_skips_both_cleans(answer):
    drivers, cleaning = (role.one_fewer for role in answer.roles)
    assert [finding.rule for finding in cleaning.report.concessions] == ["skipped-task"] * 2
    assert (cleaning.people, len(drivers.people), drivers.report.clean) == ((), 1, False)


def test_the_load_is_by_the_hour(answer):
    drivers, cleaning = (role.load for role in answer.roles)
    assert [(hour.start, hour.end, hour.on_duty) for hour in drivers] == [
        (0, 3600, 3000), (3600, 7200, 200), (7200, 10_000, 2300),
    ]  # fmt: skip
    # Two moves in with a walk back between them; two reversals and two moves out.
    assert (drivers[0].working, drivers[0].walking, drivers[0].peak, drivers[2].working) == (200, 100, 1, 320)
    assert sum(hour.working for hour in cleaning) == 6000


def test_a_crew_with_two_skills_counts_under_both_and_its_work_under_each():
    tasks = Task("clean", 600, skill="cleaning"), Task("check", 300, skill="drivers")
    found = staff(night(crew("K", skills=("cleaning", "drivers")), tasks=tasks), OPTIONS)
    assert found.needed == {"cleaning": 1, "drivers (skill)": 1}
    assert [sum(hour.working for hour in role.load) for role in found.roles] == [1200, 600]


def test_one_crew_fewer_is_tried_with_the_same_drivers_and_not_with_one_of_longer_hours():
    people = driver("A", 500, 9500), driver("B", types=("Z",)), crew("K")
    fewer = staff(night(*people, tasks=(CLEAN,)), OPTIONS).roles[1].one_fewer
    assert [finding.rule for finding in fewer.report.concessions] == ["skipped-task"] * 2


@pytest.mark.parametrize("seconds", [0, 180])
def test_a_coupler_is_missing_after_the_second_train_has_come(seconds):
    trains = arrival("a", 100, "x1"), arrival("b", 3000, "x2"), departure("c", 9000, "X", "X")
    world = scenario(
        YARD, *trains, crews=(crew("K", 0, 2000, skills=("coupling",)),), rules=Rules(coupled_by="coupling")
    )
    found = staff(evolve(world, types=tuple(evolve(kind, combine_time=seconds) for kind in world.types)), OPTIONS)
    (missing,) = found.missing
    assert found.needed["coupling"] == 1 and missing.periods[0].start >= 3100 and not found.clean


def test_a_skill_that_nobody_needs_leaves_a_scenario_that_can_be_read():
    found = staff(night(crew("K"), crew("L"), tasks=(evolve(CLEAN, priority="optional"),)), OPTIONS)
    assert found.needed == {"cleaning": 0} and validate(found.plan.scenario) == []


def test_without_a_morning_shift_a_driver_is_missing_for_the_departures_only():
    found = staff(night(*EVENING), OPTIONS)
    ((missing,), (role,)) = found.missing, found.roles
    assert missing.role == "drivers" and role.needed == 2 and missing.name in role.people
    assert 3000 < missing.periods[0].start <= 7900 and missing.periods[-1].end == 9000
    assert [cause.trains for cause in found.causes] == [("c",), ("d",)]
    assert found.plan.scenario.drivers == EVENING and not found.clean and not found.proved


def test_a_crew_is_missing_where_the_work_is_more_than_its_shift():
    found = staff(night(crew("K", 1000, 5000), tasks=(CLEAN,)), OPTIONS)
    (missing,) = found.missing
    assert missing.role == "cleaning" and sum(period.end - period.start for period in missing.periods) == 3000


def test_nobody_is_missing_where_more_people_would_not_help():
    found = staff(night(crew("K"), tasks=(evolve(CLEAN, duration=9000),)), OPTIONS)
    assert (found.missing, found.needed, found.clean) == ((), {}, False) and found.causes


def test_a_scenario_without_people_is_refused():
    with pytest.raises(InputError, match="neither drivers nor crews"):
        cpshunt.staff(night())


def test_ctrl_c_keeps_the_clean_plan_and_claims_no_more_than_is_known(monkeypatch):
    solve = attempts.solve
    monkeypatch.setattr(attempts, "solve", lambda *given: evolve(solve(*given), interrupted=True))
    found = staff(night(*EVENING, *MORNING), OPTIONS)
    assert found.interrupted and found.clean and found.least["drivers"] <= 2 <= found.needed["drivers"]
    assert found.roles[0].one_fewer is None
