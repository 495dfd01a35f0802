"""The bound on concessions: right on paper, and never above what some checked plan concedes."""

from random import Random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import PassingTrain
from cpshunt.search.repair import repair
from tests.kit import FUZZ, arrival, departure, depot, gate, scenario, siding
from tests.proofs.tight import Walker, fitted
from tests.search.plans import QUICK, WASH, one_wash, three_trains
from tests.search.repairing.test_fewest_changes import broken_plan
from tests.search.solving import bound, options, solved
from tests.search.tiny import Tiny


def with_passing(max_delay):
    return three_trains(passing=(PassingTrain("p", 4000, ("ladder A",), run_time=120, max_delay=max_delay),))


# A move takes 100 s and a reversal 60 s. A second late costs 10, and a skipped task 1500.
@pytest.mark.parametrize(
    ("plan", "now", "told", "expected"),
    [
        (three_trains(), 500, news.Cancel("c"), (1, 0)),
        (three_trains(), 4000, news.Fail("z1"), (1, 0)),
        (three_trains(), 4000, news.Fail("z1", end=8300), (0, 3000)),
        (three_trains(), 4000, news.Close("3", 4000, 8500), (0, 6000)),
        (three_trains(), 3500, news.Close("3", 3600, 4000, possession=True), (1, 0)),
        (with_passing(0), 3500, news.Close("ladder A", 3900, 4200), (1, 0)),
        (one_wash(), 500, news.Delay("a", 1200), (0, 600)),
        (one_wash(), 500, news.Delay("a", 1300), (0, 1500)),
        (one_wash(evolve(WASH, priority="safety")), 500, news.Delay("a", 1300), (0, 1600)),
    ],
)
def test_a_forced_concession_is_proved(plan, now, told, expected):
    result = repair(plan, now, [told], QUICK)
    assert bound(result.plan) == result.report.cost[1:3] == expected
    assert result.concedes_least


def test_lateness_that_is_already_past_counts_towards_the_bound():
    late = repair(three_trains(), 500, [news.Fail("x1", end=5200), news.Fail("x2", end=5200)], QUICK).plan
    result = repair(late, 7500, [news.Fail("z1", end=8300)], QUICK)
    assert (bound(result.plan), result.concedes_least) == ((0, 2000 + 3000), True)


def test_nothing_is_claimed_where_trains_are_only_in_each_other_s_way():
    result = solved(scenario(depot(gate(), siding("1")), arrival("a", 0, "x1"), arrival("b", 70, "x2")))
    assert (result.clean, result.concedes_least) == (False, False)


def test_a_dearer_option_does_not_claim_to_concede_least():
    result = repair(one_wash(), 500, [news.Delay("a", 1300)], evolve(QUICK, time_limit=20), alternatives=2)
    assert [way.concedes_least for way in (result, *result.alternatives)] == [True, False]


def test_solve_goes_on_to_save_work_once_its_concessions_are_known_to_be_forced():
    trains = [arrival(f"a{i}", 300 * i, f"x{i}") for i in range(10)]
    result = solved(scenario(depot(gate(), *map(siding, "12345")), *trains, departure("d", 6000, "Z")), 3)
    assert (result.report.cost[:3], result.concedes_least, result.report.trips) == ((0, 1, 0), True, 10)


def test_no_plan_of_a_tiny_night_concedes_less_than_the_bound():
    rng, raised = Random(1), 0
    for _ in range(60):
        night = Tiny(rng.random()).night
        hurried = (evolve(train, time=max(0, train.time - rng.randint(0, 4))) for train in night.departures)
        night = evolve(night, departures=tuple(hurried), pins=())
        least = bound(Plan(night))
        assert least <= solved(night, 0.2).report.cost[1:3]
        raised += any(least)
    assert raised >= 10


def test_no_repair_of_a_tiny_night_concedes_less_than_the_bound():
    raised = 0
    for seed in range(60):
        plan, now, told = broken_plan(f"bound {seed}")
        result = repair(plan, now, [told], options(0.2))
        least = bound(result.plan)
        assert least <= result.report.cost[1:3]
        raised += any(least)
    assert raised >= 10


def test_no_plan_that_the_checker_lets_pass_concedes_less_than_the_bound():
    """These random plans do all that the solver never would, and a fitted timetable leaves them no slack."""
    walks = [Walker(seed).walk(120) for seed in range(FUZZ)]
    plans = [plan for plan in (*walks, *map(fitted, walks)) if plan and not check(plan).conflicts]
    assert len(plans) >= 30
    for plan in plans:
        middle = plan.actions[len(plan.actions) // 2].start if plan.actions else None
        assert max(bound(plan), bound(evolve(plan, now=middle))) <= check(plan).cost[1:3]
