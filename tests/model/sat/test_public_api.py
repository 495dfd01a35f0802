"""We write CP-SAT's text format and call its helper module. These tests tell when a new ortools changes either."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from cpshunt.model.builder import build_model
from cpshunt.model.sat import cp
from cpshunt.model.sat.runner import Runner
from cpshunt.model.solution import Values
from cpshunt.search.scoping.scopes import Reach, Selection, scope_of
from tests.checker.orders import fetch, park, plan
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.model.building import adopted

CAPACITY = 3
SKIPPED = 1000  # outweighs every sum of ends
# A job has a release, a length, some slack and a demand. It may need the one machine, and it may be optional.
JOBS = st.lists(
    st.tuples(st.integers(0, 6), st.integers(1, 4), st.integers(0, 6), st.integers(1, 3), st.booleans(), st.booleans()),
    min_size=2,
    max_size=6,
)


def public_optimum(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return round(solver.objective_value) if status == cp_model.OPTIMAL else None


def scheduled_by_ortools(jobs):
    model, costs, intervals = cp_model.CpModel(), [], []
    for release, length, slack, _, _, optional in jobs:
        start, done = model.new_int_var(release, release + slack, ""), model.new_int_var(int(not optional), 1, "")
        intervals.append(model.new_optional_fixed_size_interval_var(start, length, done, ""))
        costs += [SKIPPED * (1 - done), start + length]
    model.add_cumulative(intervals, [job[3] for job in jobs], CAPACITY)
    model.add_no_overlap(interval for interval, job in zip(intervals, jobs, strict=True) if job[4])
    model.minimize(sum(costs))
    return public_optimum(model)


def scheduled_by_us(jobs):
    model, intervals = cp.Model(), []
    for release, length, slack, _, _, optional in jobs:
        start = model.new_int(release, release + slack)
        intervals.append(cp.Interval(start, start.plus(length), model.new_bool() if optional else cp.TRUE))
    model.cumulative([(interval, job[3]) for interval, job in zip(intervals, jobs, strict=True)], CAPACITY)
    model.no_overlap(interval for interval, job in zip(intervals, jobs, strict=True) if job[4])
    ranks = [[(~interval.present, SKIPPED) for interval in intervals], [(interval.end, 1) for interval in intervals]]
    answer = Runner().solve(model, ranks, seconds=1e9, effort=10)
    assert answer.status in ("optimal", "infeasible")
    return sum(map(Values(answer.values).total, ranks)) if answer.status == "optimal" else None


@pytest.mark.parametrize("most_pairs", [cp.MOST_PAIRS, 0], ids=["by pairs", "by the propagator"])
@given(jobs=JOBS)
def test_a_schedule_has_the_same_optimum_through_either_api(most_pairs, jobs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cp, "MOST_PAIRS", most_pairs)
        assert scheduled_by_us(jobs) == scheduled_by_ortools(jobs)


def test_the_public_solver_accepts_a_yard_and_finds_our_optimum():
    """Two units park and leave again, which takes four trips of one move, at 50 + 60 each."""
    trains = arrival("a", 0, "x1"), arrival("b", 900, "z1"), departure("c", 4000, "X"), departure("d", 5000, "Z")
    orders = (
        park("a", 0, "x1", "1"),
        park("b", 900, "z1", "2"),
        fetch("c", 4000, "x1", "1"),
        fetch("d", 5000, "z1", "2"),
    )
    situation, draft, _ = adopted(plan(scenario(depot(gate(metres=100), siding("1"), siding("2")), *trains), *orders))
    scope = scope_of(situation, draft, None, Selection(list(situation.sources)), Reach(spare_moves=2), Random(0))
    build = build_model(situation, draft, scope)
    terms = [term for rank in build.costs for term in rank]
    ours = Values(Runner().solve(build.model, [terms], seconds=1e9, effort=10).values).total(terms)

    public = cp_model.CpModel()
    assert public.proto.parse_text_format("".join((*build.model.variables, *build.model.constraints)))
    weights, constant, _, _ = cp.Model.flatten(terms)
    public.minimize(constant + sum(weight * public.get_int_var_from_proto_index(i) for i, weight in weights.items()))
    assert public.validate() == ""
    assert public_optimum(public) == ours == 440
