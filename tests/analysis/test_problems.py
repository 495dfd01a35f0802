import random

import pytest
from attrs import evolve

from cpshunt.analysis.problems import news_since, problems
from cpshunt.checker.check import check
from cpshunt.domain.disruption import Cancel, Close, Delay
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Plan
from cpshunt.history.informed import informed
from tests.analysis.plans import comes, goes, night, planned
from tests.kit import arrival, departure, depot, gate, scenario, siding


def rules(plan, fresh=0):
    return [[finding.rule for finding in problem.findings] for problem in problems(plan, check(plan), fresh)]


def test_a_clean_plan_has_no_problems():
    assert rules(planned()) == []


def test_orders_that_wait_for_a_late_train_go_under_its_arrival():
    # Due at 00:10, it comes at 00:40: the move and the wash are both planned before then.
    assert rules(informed(planned(), 0, [Delay("1", 1800)])) == [["timetable"] * 3]


def test_every_order_of_a_train_that_does_not_run_goes_under_its_arrival():
    assert rules(informed(planned(), 0, [Cancel("2")]))[0] == ["timetable", "train", "train", "train", "train"]


def test_moves_over_one_closure_are_one_problem_and_another_closure_is_another():
    world = night(closures=(Closure("1", 0, 5000), Closure("2", 6000, 8000)))
    assert rules(planned(world)) == [["closure", "closure"], ["closure"]]


def test_trains_behind_one_obstacle_are_one_problem():
    trains = [arrival(name, 600 * n, name) for n, name in enumerate(("x1", "x2", "y1"), 1)]
    trains += [departure("a", 3000, "X"), departure("b", 4000, "X"), departure("c", 5000, "Y")]
    actions = (
        *(action for n, name in enumerate(("x1", "x2", "y1"), 1) for action in comes(name, name, 600 * n, "1")),
        *goes("x2", "a", 3000, "1"),
        *goes("x1", "b", 4000, "1"),
        *goes("y1", "c", 5000, "1"),
    )
    assert rules(Plan(scenario(depot(gate(), siding("1")), *trains), actions)) == [["blocked", "blocked"]]


def test_unrelated_faults_of_one_unit_stay_apart():
    plan = informed(planned(), 0, [Delay("2", 60), Close("2", 7000)])
    assert rules(plan) == [["timetable", "timetable"], ["closure"]]


def test_each_piece_of_news_is_blamed_for_what_it_breaks_and_for_nothing_else():
    plan = informed(planned(washed=False), 0, [Close("2", 7000), Delay("1", 60), Close("1", 9000)])
    found = problems(plan, check(plan), fresh=3)
    assert [(problem.cause.rule, problem.news) for problem in found] == [
        ("timetable", plan.disruptions[1]),
        ("closure", plan.disruptions[0]),
        ("skipped-task", None),
    ]


def test_conflicts_come_before_earlier_concessions_and_lost_trains_before_lateness():
    late = planned(night(closures=(Closure("2", 7000),)), x_leaves=3840)
    assert rules(late) == [["closure"], ["late-departure"]]
    cancelled = evolve(planned(x_leaves=3840), actions=late.actions[:-3])
    assert rules(cancelled) == [["cancelled-departure"], ["late-departure"]]


def test_what_is_already_past_comes_last():
    plan = evolve(planned(night(closures=(Closure("1", 0, 700), Closure("2", 7000)))), now=2000)
    assert [(p.cause.start, p.past) for p in problems(plan, check(plan))] == [(7100, False), (600, True)]


@pytest.mark.parametrize("seed", range(40))
def test_grouping_keeps_every_finding_exactly_once(seed):
    chance, plan = random.Random(seed), planned(night(149), y_track="1", driver=None)
    shifted = ((action, chance.choice((0, 0, -500, 700))) for action in plan.actions if chance.random() > 0.15)
    plan = evolve(plan, actions=tuple(evolve(a, start=a.start + by, end=a.end + by) for a, by in shifted))
    plan = informed(plan, 0, [Delay("1", chance.randrange(2000)), Close("1", chance.randrange(8000))])
    report = check(plan)
    grouped = [finding for problem in problems(plan, report, seed % 3) for finding in problem.findings]
    assert sorted(grouped, key=repr) == sorted((*report.conflicts, *report.concessions), key=repr)


def test_news_is_only_carried_between_states_of_one_period():
    later = informed(planned(), 300, [Delay("1", 60)])
    assert news_since(planned(), later) == later.disruptions
    assert news_since(later, planned()) == ()
    assert news_since(planned(night(200)), later) == ()
