from collections import Counter
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.fleet.records import Usage
from cpshunt.domain.validate import validate
from cpshunt.formats.load import load
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import profile_of

SCENARIOS = Path(__file__).parents[3] / "scenarios"
DAY = 86400


def small_fleet(name):
    depot = load(SCENARIOS / name)
    return depot, evolve(profile_of(depot, fleet=True), units=6, nights=3)


@pytest.mark.parametrize("name", ["saltings-night.toml", "saltings-week.toml"])
def test_the_units_of_the_first_night_come_back_in_every_other(name):
    week = generate(*small_fleet(name))
    assert validate(week) == [] and len(week.fleet) == len(week.whole_fleet) == 6
    returned = Counter(train.returns for train in week.arrivals)
    assert all(train.km and returned[train.id] + bool(train.away) == 1 for train in week.departures)
    assert week.end - week.start < 3 * DAY


def test_rare_tasks_of_the_example_recur_and_the_others_stay_nightly():
    week = generate(*small_fleet("saltings-night.toml"))
    # 7 of its 24 units are washed, and 2 of its 18 electric ones have an exam: every 9 duties of 500 km.
    every = {"check": Usage(2 * DAY), "wash": Usage(3 * DAY), "exam": Usage(km=4500)}
    assert {recurring.task.kind: recurring.every for recurring in week.recurring} == every
    assert {task.kind for unit in week.units.values() for task in unit.tasks} <= {"tanks", "clean", "fuel"}


def test_a_planted_week_is_clean_and_has_no_check_to_spare():
    witness = plant(*small_fleet("saltings-night.toml"), seed=1)
    checks = [order for order in witness.actions if order.task == "check"]
    assert check(witness).clean and checks
    for spare in checks:
        assert check(witness.with_actions(tuple(order for order in witness.actions if order is not spare))).conflicts
