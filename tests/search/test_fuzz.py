"""Whatever the yard and the rules, solving and repairing end in a plan without conflicts.

A plan from the model that the checker refuses is a warning, which pytest turns into an error.
Set CPSHUNT_FUZZ to a number of seeds for a longer run.
"""

import pytest

from cpshunt.checker.check import check
from cpshunt.search.repair import repair
from tests.kit import FUZZ
from tests.search.solving import bound, options, solved
from tests.search.wild import END, Wild


@pytest.mark.parametrize("seed", range(FUZZ))
def test_a_random_scenario_is_planned_and_twice_repaired_without_conflict(seed):
    wild, now = Wild(seed), 0
    plan = solved(wild.scenario(), 0.15).plan
    assert bound(plan) <= check(plan).cost[1:3]
    for _ in range(2):
        # News often comes in the very second that an order starts, or in the midst of one.
        starts = [time for action in plan.actions for time in (action.start, action.start + 15) if now <= time <= END]
        now = wild.rng.choice([*starts[: len(starts) // 2 + 1], wild.time(now, min(END, now + 2400))])
        if plan.world.units:
            plan = repair(plan, now, [wild.news(plan.world, now)], options(0.06)).plan
            assert not check(plan).conflicts
            assert bound(plan, until=now + 1200) <= bound(plan) <= check(plan).cost[1:3]
