"""Runs the solver so that the answer does not depend on the clock."""

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.drafts.situation import situation_after
from cpshunt.history.past import past_of
from cpshunt.model.sat.runner import Runner
from cpshunt.proofs.concession_bound import least_conceded
from cpshunt.proofs.prospects import Prospects
from cpshunt.search.result import Options
from cpshunt.search.solve import solve


def options(work=1.0, **fields):
    return Options(time_limit=work, reproducible=True, **fields)


def solved(scenario, work=1.0, **fields):
    """The solver's result, whose plan a fresh check finds sound and priced as the solver says."""
    result = solve(scenario, options(work, **fields))
    report = check(result.plan)
    assert not report.conflicts
    assert report.cost == result.report.cost
    return result


def bound(plan, until=10**9):
    """The least that can be conceded from a plan's `now` on, its past included."""
    now = plan.scenario.start if plan.now is None else plan.now
    past = past_of(plan, plan, now)
    return least_conceded(past, Prospects(situation_after(past, now)), Runner(), 1e9, until)


def conceded(result):
    """Every concession as "rule amount"."""
    return sorted(f"{finding.rule} {finding.amount}" for finding in result.report.concessions)


def amount(result, term):
    return sum(one.amount for one in result.report.terms if one.name == term)


def orders(result, kind, unit=None):
    return [a for a in result.plan.actions if a.kind == kind and (unit is None or unit in a.units)]


def visited(result, unit):
    """The tracks that a unit moves to, in order."""
    return [move.route[-1] for move in orders(result, "move", unit)]


def leaves_in(result):
    return {unit: action.train for action in orders(result, "depart") for unit in action.units}


def ruled(scenario, **rules):
    return evolve(scenario, rules=evolve(scenario.rules, **rules))


def weighed(scenario, **weights):
    return evolve(scenario, weights=evolve(scenario.weights, **weights))


def with_track(scenario, name, **fields):
    tracks = tuple(evolve(track, **fields) if track.name == name else track for track in scenario.yard.tracks)
    return evolve(scenario, yard=evolve(scenario.yard, tracks=tracks))
