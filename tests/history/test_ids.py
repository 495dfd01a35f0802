from pathlib import Path

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.formats.load import load
from cpshunt.history.ids import with_ids
from cpshunt.search.repair import repair
from tests.kit import siding
from tests.search.plans import QUICK, three_trains


def ids_of(plan, unit):
    return [action.id for action in plan.actions if unit in action.units]


def test_a_plan_without_ids_is_numbered_in_time_order_whenever_it_is_loaded():
    plan = load(Path(__file__).parents[1] / "samples/plan-version-1.json")
    assert [action.id for action in plan.actions] == ["IN1", "M2", "T3", "R4", "M5", "OUT6"]


def test_an_order_that_is_only_retimed_keeps_its_id():
    repaired = repair(three_trains(), 1500, [news.Delay("b", 300)], QUICK).plan
    assert ids_of(repaired, "x2") == ["IN3", "M4", "R10", "M11", "OUT12"]
    assert repaired.retired == ()


def test_the_id_of_a_dropped_order_is_never_given_again():
    cancelled = repair(three_trains(siding("4", 100)), 4000, [news.Cancel("f")], QUICK).plan
    assert ids_of(cancelled, "z1") == ["IN5", "M6"]
    restored = repair(cancelled, 4100, [news.Withdraw(1)], QUICK)
    assert restored.clean
    assert ids_of(restored.plan, "z1") == ["IN5", "M6", "R16", "M17", "OUT18"]


def test_a_copied_order_gets_an_id_of_its_own():
    plan = with_ids(three_trains())
    copied = with_ids(evolve(plan, actions=(*plan.actions, evolve(plan.actions[1], start=9000))))
    assert [action.id for action in copied.actions if action.route == plan.actions[1].route] == ["M2", "M16"]
