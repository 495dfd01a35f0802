"""Whole nights are run early and late, and any part of what happened is reported. No true report is refused."""

from random import Random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Actual, Withdraw
from cpshunt.domain.stock import Task
from cpshunt.explanation.amendments import Amendment
from cpshunt.history.informed import informed
from cpshunt.history.past import past_of
from tests.explanation.test_amendments import service_line
from tests.history.running import reports, run
from tests.history.test_whole_nights import night
from tests.kit import FUZZ, unit
from tests.search.solving import solved
from tests.search.wild import Wild

RUNS = 25  # of each plan


def past_after(plan, now, news):
    """By id. It has no conflict, and has each order as it was reported."""
    past = past_of(plan, informed(plan, now, news), now)
    assert not check(past).conflicts
    orders = {order.id: order for order in past.actions}
    for item in news:
        order = orders[item.order]
        assert order.status == "reported" and item.start in (None, order.start) and item.end in (None, order.end)
    return orders


@pytest.mark.parametrize("seed", range(FUZZ // 3))
def test_no_true_report_is_refused_whatever_the_yard_and_the_rules(seed):
    plan, rng = solved(Wild(seed).scenario(), 0.1).plan, Random(seed)
    for _ in range(RUNS):
        ran = run(plan, rng)
        now = min(plan.world.end, rng.choice([plan.world.end, *(order.end + 30 for order in ran.values())]))
        past_after(plan, now, reports(plan, ran, now, rng))


@pytest.mark.parametrize("seed", range(FUZZ // 13))
def test_once_a_night_is_over_every_move_has_been_made_however_few_were_reported(seed):
    rng = Random(seed)
    world = night(rng).with_tasks(lambda _, task: evolve(task, priority="required"))
    plan = solved(world, 2, first=True).plan
    for _ in range(RUNS):
        news = reports(plan, run(plan, rng), world.end, rng)
        past = past_after(plan, world.end, news)
        due = (order for order in plan.actions if order.kind != "service" and order.start < world.end)
        assert [order.id for order in due if order.id not in past] == []

        withdrawals = [Withdraw(number) for number in range(1, len(news) + 1)]
        forgotten = informed(informed(plan, world.end, news), world.end, withdrawals)
        assert set(forgotten.actions) == {order for order in plan.actions if order.id in past}


def test_no_true_report_of_a_night_with_a_wash_on_the_move_is_refused():
    world = Amendment("run_through", "washer").made_in(service_line(60, unit("x1", Task("wash", 120))))
    plan, rng = solved(world, 2, first=True).plan, Random(1)
    wash = next(order for order in plan.actions if order.task)
    assert past_after(plan, 5000, [Actual(wash.id)])[wash.id] == evolve(wash, status="reported")
    for _ in range(4 * RUNS):
        past = past_after(plan, world.end, reports(plan, run(plan, rng), world.end, rng))
        assert {order.id for order in plan.actions} == past.keys()
