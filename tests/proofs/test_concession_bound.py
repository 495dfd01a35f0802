"""The bound on concessions: right on paper, and never above what some checked plan concedes."""

from random import Random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.plan import Plan
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, PassingTrain, Slot
from cpshunt.search.repair import repair
from tests.checker.orders import arrive, combine, park, serve, small_depot, split, stock
from tests.checker.orders import plan as written
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.proofs.tight import overtaken, tight_plans, walks
from tests.search.plans import QUICK, WASH, one_wash, three_trains
from tests.search.repairing.test_fewest_changes import broken_plan
from tests.search.solving import bound, options, solved, weighed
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


def test_nothing_is_claimed_where_parked_trains_are_only_in_each_other_s_way():
    trains = arrival("a", 0, "x1"), arrival("b", 2000, "z1"), departure("d", 5000, "X"), departure("e", 7000, "Z")
    result = solved(scenario(depot(gate(), siding("1")), *trains))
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
        if any(least):  # no plan is below a bound of nothing
            assert least <= solved(night, 0.2).report.cost[1:3]
            raised += 1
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
    plans = [plan for plan in (*walks(), *tight_plans()) if not check(plan).conflicts]
    assert len(plans) >= 30
    for plan in plans:
        middle = plan.actions[len(plan.actions) // 2].start if plan.actions else None
        assert max(bound(plan), bound(evolve(plan, now=middle))) <= check(plan).cost[1:3]


def test_no_plan_that_news_has_overtaken_concedes_less_than_the_bound():
    drawn = (overtaken(plan, 3 * n + turn) for n, plan in enumerate(tight_plans()) if plan.actions for turn in range(3))
    costs = [(bound(plan), report.cost[1:3]) for plan in drawn if not (report := check(plan)).conflicts]
    assert [(least, cost) for least, cost in costs if least > cost] == []
    assert sum(any(least) for least, _ in costs) >= 10


CLOSING = (ClosingStock("k", (Slot("X"),)),)


def test_a_stranded_train_is_closing_stock_all_the_same():
    night = scenario(small_depot(G={"kind": "platform"}), arrival("a", 9000, "x1"), closing=CLOSING)
    left = written(night, arrive("a", 9000, "x1"), news=[news.Fail("x1", immobile=True)], now=9001)
    assert [finding.rule for finding in check(left).concessions] == ["stranded"]
    assert bound(left) == (0, 0)


def test_a_train_whose_task_overruns_the_period_is_closing_stock_all_the_same():
    night = scenario(small_depot(), arrival("a", 9000, unit("x1", Task("clean", 600))), closing=CLOSING)
    orders = park("a", 9000, "x1", "1"), serve(9100, "x1", seconds=1200)
    overrun = written(night, *orders, news=[news.Overrun("x1", "clean", 600)], now=9200)
    assert check(overrun).clean
    assert bound(overrun) == (0, 0)


def test_portions_caught_by_a_possession_count_once_if_they_came_as_one_train():
    night, possession = scenario(small_depot(), arrival("a", 0, "x1", "x2")), news.Close("1", 1000, 2000, True)
    orders = park("a", 0, "x1+x2", "1"), split(100, "x1+x2", "x1", "1"), combine(1000, "x1+x2", "x1", "1")
    recombined = written(night, *orders, news=[possession], now=1000)
    assert bound(recombined) == check(recombined).cost[1:3] == (1, 0)
    apart = scenario(small_depot(), opening=(stock("1", "x1"), stock("1", "x2")))
    assert bound(written(apart, news=[possession], now=1000)) == (2, 0)


def test_the_priority_of_a_departure_counts():
    """One unit for two trains, and it is ready 40 s after the first is due."""
    trains = departure("d", 60, "X", priority=5), departure("e", 5000, "X", priority=2)
    result = solved(scenario(small_depot(), *trains, opening=(stock("1", "x1"),)))
    assert (result.report.cost[1:3], result.concedes_least) == ((2, 5 * 10 * 40), True)


def test_a_train_without_a_way_out_is_lost_whatever_is_done():
    night = scenario(small_depot(), departure("d", 500, "X", track="1", end="B"), opening=(stock("1", "x1"),))
    assert bound(Plan(night)) == (1, 0)


def test_scaling_a_rank_changes_neither_the_plan_nor_its_proofs():
    def repaired(**weights):
        old = evolve(three_trains(), scenario=weighed(three_trains().scenario, **weights))
        result = repair(old, 4000, [news.Fail("z1")], QUICK)
        return result.plan.actions, result.concedes_least, result.proof

    losses = dict.fromkeys(("cancelled_departure", "turned_away_arrival", "blocked_train"), 999_983)
    assert repaired(**losses, late_departure=997, skipped_task=10_007) == repaired()
    assert repaired()[1]


def test_late_dates_and_dear_seconds_do_not_overflow_the_objective():
    start = 1_800_000_000
    trains = [arrival(f"a{i}", start + 1000 * i, f"x{i}") for i in range(2)]
    trains += [departure(f"d{i}", start + 5000 + 1000 * i, "X") for i in range(2)]
    night = evolve(scenario(small_depot(), *trains, end=start + 40_000), start=start)
    old = solved(weighed(night, late_departure=1801, held_arrival=1799)).plan
    result = repair(old, start + 3000, [news.Close("ladder A", start + 3000, start + 5500)], QUICK)
    assert [(f.rule, f.amount) for f in result.report.concessions] == [("late-departure", 600)]
