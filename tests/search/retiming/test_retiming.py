"""The last pass over a plan. Every move takes 100 s and every reversal 60 s."""

import logging
import time

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Delay, ExtraTask
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Facility
from cpshunt.model.draft import Draft
from cpshunt.search.repair import repair
from cpshunt.search.retiming.retime import retimed
from cpshunt.search.session import Session
from tests.kit import FUZZ, arrival, departure, depot, gate, scenario, siding, unit
from tests.search.plans import QUICK, plan_of, visit
from tests.search.solving import options, orders, solved
from tests.search.wild import END, Wild

WASH = Task("wash", 600, skill="wash")


def after_the_pass(plan):
    session = Session(Plan(plan.scenario), 0, QUICK, time.monotonic())
    result = retimed(session, session.checked(Draft(), plan))
    assert check(result.plan).clean
    return result


def starts(result, kind):
    return {action.units[0]: action.start for action in orders(result, kind)}


def idle_tasks(plan):
    """Those that the checker would let start ten minutes earlier."""

    def earlier(task):
        others = (action for action in plan.actions if action is not task)
        return check(plan.with_actions((*others, evolve(task, start=task.start - 600, end=task.end - 600))))

    cost = check(plan).cost
    tried = ((action, earlier(action)) for action in plan.actions if action.kind == "service")
    return [task for task, report in tried if not report.conflicts and report.cost <= cost]


def wash(name, track, start):
    units = (name,)
    return Action("service", start, start + 600, units, track, task="wash", served=units, facility="hose", staff="Cy")


def two_washes(first, second, task=WASH, shifts=(), **fields):
    """The trains stand on their tracks from 1100 and 2100."""
    yard = depot(
        gate(), siding("1"), siding("2"), facilities=[Facility("hose", ("1", "2"), ("wash", "fill"), capacity=2)]
    )
    world = scenario(
        yard,
        arrival("a", 1000, unit("x1", task)), arrival("b", 2000, unit("x2", task)),
        departure("d", 20_000, "X"), departure("e", 21_000, "X"),
        end=22_000, crews=(Crew("Cy", ("wash",), shifts),), **fields,
    )  # fmt: skip
    return plan_of(
        world,
        visit("x1", "1", "a", 1000, "d", 20_000, wash("x1", "1", first)),
        visit("x2", "2", "b", 2000, "e", 21_000, wash("x2", "2", second)),
    )


def test_tasks_are_done_early_in_the_order_that_their_trains_come_and_on_whole_minutes():
    plan = two_washes(19_007, 15_001)
    assert len(idle_tasks(plan)) == 2
    washes = starts(after_the_pass(plan), "service")
    assert 1100 + 60 < washes["x1"] < 1100 + 600
    assert washes["x1"] + 600 + 240 < washes["x2"] < 2100 + 600
    assert washes["x1"] % 60 == washes["x2"] % 60 == 0


def test_a_task_waits_until_its_crew_has_hands_enough():
    # 1200 s of work in 600 s needs both people throughout, and the second comes at 6000.
    plan = two_washes(12_000, 15_000, evolve(WASH, work=1200), (Shift(0, 22_000), Shift(6000, 22_000)))
    assert min(starts(after_the_pass(plan), "service").values()) == 6000


def test_a_pinned_task_keeps_its_time():
    plan = two_washes(12_001, 15_000, pins=(Pin("task", "x1", "wash", 12_001),))
    washes = starts(after_the_pass(plan), "service")
    assert washes["x1"] == 12_001 and washes["x2"] < 2100 + 600


def at_a_platform(*passing):
    world = scenario(
        depot(gate(kind="platform"), siding("1")), arrival("a", 1000, "x1"), departure("d", 9000, "X"), passing=passing
    )
    return plan_of(world, visit("x1", "1", "a", 1000, "d", 9000))


def test_a_train_waits_at_its_platform_in_case_it_is_late_and_is_brought_out_in_good_time():
    away, back = orders(after_the_pass(at_a_platform()), "move")
    assert away.start >= 1000 + 1500
    assert 9000 - 660 <= back.end <= 9000 - 540


def test_slack_is_shared_with_the_next_user_of_the_platform():
    away, _ = orders(after_the_pass(at_a_platform(PassingTrain("p", 1930, ("G",), "G", 60, 30))), "move")
    assert 1000 + 600 <= away.start <= 1900 - 60


def test_a_driver_stays_with_a_train_that_only_stops_for_a_task():
    yard = depot(gate(), siding("W", parking=False), facilities=[Facility("hose", ("W",), ("wash",))])
    world = scenario(
        yard, arrival("a", 1000, unit("x1", WASH)), departure("d", 1860, "X"),
        crews=(Crew("Cy", ("wash",)),), drivers=(Driver("Di"), Driver("Ed")),
    )  # fmt: skip
    actions = visit("x1", "W", "a", 1000, "d", 1860, wash("x1", "W", 1100), staff="Di")
    plan = plan_of(world, (*actions[:-2], evolve(actions[-2], staff="Ed"), actions[-1]))
    assert len({move.staff for move in orders(after_the_pass(plan), "move")}) == 1


def test_a_second_driver_takes_a_train_that_the_first_would_reach_in_the_last_second():
    yard = evolve(depot(gate(), siding("1"), siding("2")), walk_time=200)
    trains = arrival("a", 1000, "x1"), arrival("b", 1300, "x2"), departure("d", 5000, "X"), departure("e", 8000, "X")
    plan = plan_of(
        scenario(yard, *trains, drivers=(Driver("Di"), Driver("Ed"))),
        visit("x1", "1", "a", 1000, "d", 5000, staff="Di"),
        visit("x2", "2", "b", 1300, "e", 8000, staff="Di"),
    )
    first, second, *_ = orders(after_the_pass(plan), "move")
    assert first.staff != second.staff


@pytest.mark.parametrize(("rule", "own", "wanted"), [(0, None, 0), (300, None, 300), (300, 480, 480)])
def test_a_departure_reaches_its_gate_as_long_ahead_as_is_asked(rule, own, wanted):
    trains = arrival("a", 1000, "x1"), departure("d", 9000, "X", ahead=own)
    result = solved(scenario(depot(gate(), siding("1")), *trains, rules=Rules(ahead=rule)))
    assert result.clean and orders(result, "move")[-1].end == 9000 - wanted


def test_a_departure_comes_as_far_ahead_as_the_one_before_it_allows():
    trains = arrival("a", 1000, "x1"), arrival("b", 2000, "x2"), departure("d", 8600, "X"), departure("e", 9000, "X")
    result = solved(scenario(depot(gate(metres=100), siding("1"), siding("2")), *trains, rules=Rules(ahead=600)))
    assert result.clean
    assert 8700 <= orders(result, "move")[-1].end <= 8760


def test_a_repair_gives_new_work_an_early_time_and_leaves_the_other_orders_alone():
    plan = two_washes(19_007, 15_001)
    result = repair(plan, 4000, [ExtraTask("x2", Task("fill", 600))], QUICK)
    assert result.clean and result.changes.changed_units == ("x2",)
    assert starts(result, "service")["x1"] == 19_007
    assert [task.units for task in idle_tasks(result.plan) if task.start > 4000 + 600] == [("x1",)]


def test_the_task_of_a_train_that_is_less_late_than_was_said_comes_forward_again():
    late = repair(two_washes(1100, 15_001), 0, [Delay("a", 4200)], QUICK)
    assert starts(late, "service")["x1"] >= 5300
    result = repair(late.plan, 500, [Delay("a", 3000)], QUICK)
    assert result.clean and 4100 <= starts(result, "service")["x1"] < 4100 + 600


def test_a_late_train_shifts_no_further_than_it_must():
    plan = two_washes(1100, 15_001)
    result = repair(plan, 500, [Delay("a", 120)], QUICK)
    assert starts(result, "service") == {"x1": 1220, "x2": 15_001}


@pytest.mark.parametrize("seed", range(FUZZ // 2))
def test_no_task_of_a_random_plan_could_start_ten_minutes_earlier_and_the_checker_refuses_nothing(seed, caplog):
    caplog.set_level(logging.INFO, "cpshunt.search.retiming")
    wild = Wild(-seed - 1000)
    plan = solved(wild.scenario(), 0.1).plan
    pinned = {pin.unit for pin in plan.world.pins if pin.kind == "task"}
    assert [task for task in idle_tasks(plan) if pinned.isdisjoint(task.units)] == []
    if plan.world.units:
        now = wild.time(0, END // 2)
        repair(plan, now, [wild.news(plan.world, now)], options(0.05))
    assert [record.message for record in caplog.records if "retiming" in record.name] == []
