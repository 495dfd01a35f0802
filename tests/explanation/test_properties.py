"""Seeded properties, on random yards with every kind of rule."""

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.causes.bottlenecks import is_jammed
from cpshunt.explanation.explain import explain, prove_impossible
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.screening import failed_conditions
from cpshunt.search.budget import Budget
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from tests.explanation.cases import OPTIONS
from tests.proofs.tight import crowded, fitted, walks

BRIEF = Options(0.05, reproducible=True, first=True)


def assert_never_refuted(plans, least):
    clean = list(filter(None, map(fitted, plans)))
    assert sum(bool(plan.world.arrivals and plan.world.departures) for plan in clean) >= least
    assert [cause.message for plan in clean for cause in prove_impossible(plan.world, OPTIONS)] == []


def test_no_scenario_that_the_solver_can_plan_is_called_impossible():
    assert_never_refuted((solve(crowded(seed), BRIEF).plan for seed in range(40)), least=10)


def test_no_scenario_that_the_checker_would_let_pass_is_called_impossible():
    assert_never_refuted(walks(), least=15)


def test_dropping_any_one_member_dissolves_a_cause():
    sizes = []
    for night in map(crowded, range(120)):
        case = Case(situation_after(Plan(night), night.start))
        for cause in prove_impossible(night, OPTIONS):
            sizes.append(len(cause.members))
            for member in cause.members:
                rest = case.only(set(cause.members) - {member})
                assert not any(other.members for other in failed_conditions(rest)), cause.message
                assert cause.ground != "relaxation" or not is_jammed(rest, Budget(OPTIONS)), cause.message
    assert sum(size > 1 for size in sizes) >= 30


@pytest.mark.parametrize("seed", range(6))
def test_explanations_of_wild_nights_hang_together(seed):
    explanation = explain(crowded(seed), Options(1, reproducible=True))
    assert (explanation.verdict == "possible") == check(explanation.plan).clean
    assert (explanation.verdict == "possible") != (bool(explanation.remedies) or explanation.out_of_time)
    for remedy in explanation.remedies:
        report = check(remedy.plan)
        assert (report.conflicts, report.concessions) == ((), remedy.concessions)
