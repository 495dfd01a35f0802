from collections import Counter
from functools import cache
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.validate import validate
from cpshunt.domain.yard import Facility
from cpshunt.formats.load import load_yard
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.generate import generate, parking_length
from cpshunt.study.generators.planting.plant import attempts, plant
from cpshunt.study.generators.profile import HOUR, Profile, empty_scenario
from tests.kit import FUZZ, depot, gate, scenario, siding
from tests.study.generators.yards import random_setting

SCENARIOS = Path(__file__).resolve().parents[3] / "scenarios"


@cache
def binckhorst(seed=1, **traffic):
    setting = empty_scenario(load_yard(SCENARIOS / "kleine-binckhorst-yard.toml"))
    setting = evolve(setting, rules=evolve(setting.rules, serial_moves=True))
    return plant(setting, Profile(spacing=60, **traffic), seed)


@pytest.mark.parametrize("seed", range(3 * FUZZ))
def test_the_first_plan_that_a_simulation_finishes_is_clean(seed):
    setting, profile = random_setting(seed)
    plan = next(outcome for outcome in attempts(setting, profile, seed) if isinstance(outcome, Plan))
    report = check(plan)
    assert (validate(plan.scenario), report.conflicts, report.concessions) == ([], (), ())
    assert (len(plan.scenario.units), len(plan.scenario.passing)) == (profile.units, profile.passing)
    assert sum(len(train.slots) for train in plan.scenario.departures) == profile.units


def test_a_full_yard_has_its_whole_stock_in_at_once():
    night = binckhorst(fill=0.84).scenario
    room = 0.84 * parking_length(night.yard)
    assert room - 69_360 < sum(kind.length for kind in night.type_of.values()) <= room  # the shortest type
    assert night.arrivals[-1].time < night.departures[0].time
    assert night.rules.serial_moves


def test_a_plan_has_moves_that_a_search_would_not_favour():
    plan = binckhorst(units=38)
    report, night = check(plan), plan.scenario
    assert (report.clean, len(night.units)) == (True, 38)
    kinds = Counter(action.kind for action in plan.actions)
    assert min(kinds["split"], kinds["combine"], kinds["service"]) > 0
    leaving = {(action.start, action.units[0]) for action in plan.actions if action.kind == "depart"}
    moves = [a for a in plan.actions if a.kind == "move" and a.start > night.departures[0].time]
    assert any(all(time > move.end + HOUR for time, unit in leaving if unit in move.units) for move in moves)


def test_some_plans_park_a_unit_twice_for_no_task():
    def most_idle_stays(plan):
        idle = [stay for stay in check(plan).stays if stay.track != "906a" and not stay.busy and stay.exit]
        return max(Counter(unit for stay in idle for unit in stay.units).values(), default=0)

    assert any(most_idle_stays(binckhorst(seed, units=38)) > 1 for seed in range(1, 13))


def test_without_tasks_regrouping_or_extra_moves_each_train_makes_one_trip_in_and_one_out():
    plan = binckhorst(units=20, task_share=0, regroup=0, extra_moves=0)
    assert check(plan).trips == 2 * len(plan.scenario.arrivals) == 2 * len(plan.scenario.departures)


def test_drivers_are_invented_and_given_every_move_of_every_night():
    plan = binckhorst(units=8, drivers=2, nights=2)
    assert {action.staff for action in plan.actions if action.kind == "move"} <= {"driver 1", "driver 2"}
    assert [driver.name for driver in plan.scenario.drivers] == ["driver 1", "driver 2"]
    assert Counter(train.time // (24 * HOUR) for train in plan.scenario.departures for _ in train.slots) == {1: 8, 2: 8}


@pytest.mark.parametrize("make", [generate, lambda *given: plant(*given).scenario], ids=["random", "planted"])
def test_trains_come_and_go_by_both_ends_of_a_through_platform(make):
    setting = scenario(depot(gate(kind="platform"), siding("1", 900), siding("2", 900)))
    night = make(setting, Profile(units=12, sizes=(1,), entrances=(Entrance("G", "A"), Entrance("G", "B"))))
    assert {train.end for train in night.arrivals} == {train.end for train in night.departures} == {"A", "B"}


def test_a_crew_shares_its_work():
    yard = depot(gate(), siding("1", 900), facilities=[Facility("bay", ("1",), ("clean",))])
    setting = scenario(yard, crews=(Crew("cleaners", ("mop",), (Shift(0, 40 * HOUR, 4),)),))
    plan = plant(setting, Profile(units=3, sizes=(1,), regroup=0, tasks=(Task("clean", 0, work=HOUR, skill="mop"),)))
    assert [action.end - action.start for action in plan.actions if action.kind == "service"] == [HOUR // 4] * 3


def test_the_seed_alone_decides_the_plan():
    setting, profile = random_setting(1)
    assert plant(setting, profile, 3) == plant(setting, profile, 3) != plant(setting, profile, 4)


def test_more_units_than_the_sidings_hold_are_refused():
    setting = scenario(depot(gate(), siding("1", 250)))
    assert len(plant(setting, Profile(units=5)).scenario.units) == 5  # all of the 50 m type
    with pytest.raises(InputError, match=r"no plan could be drawn.*after [345] units"):
        plant(setting, Profile(units=6))
