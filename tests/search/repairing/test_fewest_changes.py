"""On tiny scenarios a repair concedes as little, and then changes as few units, as brute force."""

import random
from collections import Counter

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Cancel, Close, Delay, Fail
from cpshunt.history.informed import informed
from cpshunt.search.repair import repair
from tests.search.brute import TooManyPlans, cheapest
from tests.search.solving import options, solved, weighed
from tests.search.tiny import Tiny

CHANGED_UNIT = 10_000  # far above the finer prices of change, so that the cost counts units
STEPS = 8000  # a case that takes brute force longer is passed over for the next


def broken_plan(seed):
    """A plan, and news that gives it a conflict."""
    rng = random.Random(seed)
    while True:
        night = Tiny(rng.random()).night
        plan = solved(weighed(evolve(night, passing=(), pins=()), changed_unit=CHANGED_UNIT), 0.1).plan
        now = rng.randint(1, 4)
        news = [Delay(train.id, rng.randint(1, 2)) for train in night.arrivals if train.time >= now]
        news += [item for train in night.departures for item in (Delay(train.id, 1), Cancel(train.id))]
        news += [Close(rng.choice("12"), now, now + rng.randint(2, 5))]
        news += [Fail(rng.choice(list(night.units)), rng.random() < 0.5, now + rng.randint(2, 5))]
        item = rng.choice(news)
        if check(informed(plan, now, [item])).conflicts:
            return plan, now, item


def fewest_changes(plan, now, news, result):
    past = informed(plan, now, [news]).with_actions(tuple(action for action in plan.actions if action.start < now))
    moves = Counter(unit for a in result.plan.actions if a.kind == "move" and a.start >= now for unit in a.units)
    return cheapest(past, result.report.cost[:4], moves | Counter(dict.fromkeys(plan.world.units, 2)), plan, STEPS)


@pytest.mark.parametrize("seed", range(30))
def test_a_repair_changes_as_few_units_as_brute_force(seed):
    for number in range(20):
        plan, now, news = broken_plan(f"{seed} {number}")
        result = repair(plan, now, [news], options(0.3))
        assert not check(result.plan).conflicts
        try:
            best = fewest_changes(plan, now, news, result)
        except TooManyPlans:
            continue
        assert result.report.cost[:3] == best.cost[:3]
        assert len(result.changes.changed_units) == best.cost[3] // CHANGED_UNIT
        return
    pytest.fail("every case was too large for brute force")
