"""Runs CP-SAT on a model."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from math import gcd
from typing import Literal

from attrs import frozen

# The helper is the solver without the object API, whose import takes most of a second.
from ortools.sat.python import cp_model_helper as sat

from cpshunt.model.sat.cp import Model, Terms
from cpshunt.stopping import heed_the_limit

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
LARGEST_OBJECTIVE = 2**60
RECORDS_AT_ONCE = 20_000  # of a model, which the solver reads in a few hundredths of a second
LATER_SHARE = 0.3  # of the effort, for the ranks that are solved second

# The search solves many small models of clauses and differences, on which heavy reasoning costs more than it saves.
QUICK = """
    cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0 linearization_level:0
    use_sat_inprocessing:false use_disjunctive_constraint_in_cumulative:false transitive_precedences_work_limit:0
    use_implied_bounds:false auto_detect_greater_than_at_least_one_of:false
    use_precedences_in_disjunctive_constraint:false hint_conflict_limit:30
"""
# Core-guided search supposes that nothing need be given up, and gives way only where that is refuted.
BY_CORES = QUICK + " optimize_with_core:true"
# Matching alone is nearly a flow problem, which the linear relaxation settles.
RELAXED = """
    max_presolve_iterations:1 cp_model_probing_level:0 symmetry_level:0 linearization_level:2
    add_lp_constraints_lazily:false
"""


@frozen
class Answer:
    """The solver's verdict, with the value of each variable if it has a solution."""

    status: Status
    values: list[int]
    effort: float  # the solver's own measure of work, which does not depend on the machine
    bound: int = 0  # on the objective of one run, as the solver was given it


def _objectives(ranks: Sequence[Terms]) -> list[dict[int, int]]:
    """Ranks are weighted so that one point of each outweighs all later ones. What 64 bits cannot hold goes in turns."""
    objectives: list[dict[int, int]] = []
    scale = LARGEST_OBJECTIVE
    for terms in reversed(ranks):
        weights, _, least, most = Model.flatten(terms)
        if not weights:
            continue
        unit = gcd(*weights.values())
        span = (most - least) // unit + 1
        if scale * span >= LARGEST_OBJECTIVE:
            objectives.insert(0, {})
            scale = 1
        for var, weight in weights.items():
            objectives[0][var] = objectives[0].get(var, 0) + weight // unit * scale
        scale *= span
    return objectives


def _read(model: Model) -> sat.CpModelProto:
    hint = f"solution_hint{{vars:{list(model.hints)} values:{list(model.hints.values())}}}" if model.hints else ""
    proto = sat.CpModelProto()
    records = (*model.variables, *model.constraints, hint)
    for first in range(0, len(records), RECORDS_AT_ONCE):
        heed_the_limit()
        if not proto.merge_text_format("".join(records[first : first + RECORDS_AT_ONCE])):
            raise RuntimeError("the solver cannot read the model")
    return proto


def _solved(solver: sat.SolveWrapper, proto: sat.CpModelProto) -> sat.CpSolverResponse:
    """The main thread only waits for the solver, since Python hears no Ctrl-C while that thread is inside it."""
    if threading.current_thread() is not threading.main_thread():
        return solver.solve(proto)  # type: ignore[no-untyped-call, no-any-return]
    answer: Future[sat.CpSolverResponse] = Future()

    def solve() -> None:
        if answer.set_running_or_notify_cancel():
            try:
                answer.set_result(_solved(solver, proto))
            except Exception as error:
                answer.set_exception(error)

    try:
        threading.Thread(target=solve).start()  # Ctrl-C may come even before this returns
        return answer.result()
    finally:
        while not (answer.cancel() or answer.done()):
            solver.stop_search()
            wait([answer], timeout=0.01)


def _keep_gains(proto: sat.CpModelProto, values: list[int]) -> None:
    """Turn the objective into a constraint, and start the next search from this solution."""
    weights = zip(proto.objective.vars, proto.objective.coeffs, strict=True)
    kept = proto.constraints.add().linear
    kept.vars.extend(proto.objective.vars)
    kept.coeffs.extend(proto.objective.coeffs)
    kept.domain.extend([-(2**62), sum(values[var] * weight for var, weight in weights)])
    proto.clear_objective()
    proto.clear_solution_hint()
    proto.solution_hint.vars.extend(range(len(values)))
    proto.solution_hint.values.extend(values)


class Runner:
    """Solves one model at a time, and can be stopped from another thread."""

    def __init__(self) -> None:
        self._solver: sat.SolveWrapper | None = None
        self._stopped = False

    def stop(self) -> None:
        self._stopped = True
        self.cut_short()

    def cut_short(self) -> None:
        """Only the run that is under way."""
        if solver := self._solver:
            solver.stop_search()

    def solve(
        self,
        model: Model,
        ranks: Sequence[Terms],
        then: Sequence[Terms] = (),
        *,
        seconds: float,
        effort: float,
        seed: int = 0,
        tuning: str = QUICK,
    ) -> Answer:
        """Minimise the `ranks` in their order. The status says whether that was settled.

        The ranks in `then` are lowered afterwards, since their many small gains would distract the solver.
        """
        if model.contradictory:
            return Answer("infeasible", [], 0.0)
        first, later = _objectives(ranks), _objectives(then)
        first, later = (first, later) if first else (later or [{}], [])
        proto, deadline, best = _read(model), time.monotonic() + seconds, Answer("optimal", [], 0.0)
        for turn, objective in enumerate((*first, *later)):
            if turn:
                _keep_gains(proto, best.values)
            if objective:
                proto.merge_text_format(f"objective{{vars:{list(objective)} coeffs:{list(objective.values())}}}")
            counts = turn < len(first)
            answer = self._run(
                proto, deadline - time.monotonic(), effort * (1 if counts else LATER_SHARE), seed, tuning
            )
            if not (answer.values or best.values):
                return answer
            status = "feasible" if counts and answer.status != "optimal" else best.status
            best = Answer(status, answer.values or best.values, best.effort + answer.effort)
        return best

    def lower_bound(self, model: Model, terms: Terms, *, effort: float, tuning: str = BY_CORES) -> int:
        """A value that a sum cannot go below. With enough `effort` it is the minimum."""
        weights, shift, least, _ = Model.flatten(terms)
        if model.contradictory or not weights:
            return least
        proto = _read(model)
        proto.merge_text_format(f"objective{{vars:{list(weights)} coeffs:{list(weights.values())}}}")
        answer = self._run(proto, 1e9, effort, 0, tuning)
        has_none = answer.status == "unknown" and answer.bound == 0  # which is also what a run that was stopped says
        return least if answer.status == "infeasible" or has_none else max(least, shift + answer.bound)

    def _run(self, proto: sat.CpModelProto, seconds: float, effort: float, seed: int, tuning: str) -> Answer:
        parameters = sat.SatParameters()
        settings = (
            f"num_workers:1 catch_sigint_signal:false random_seed:{seed} max_time_in_seconds:{max(0.0, seconds):f} "
            f"max_deterministic_time:{effort:f} absolute_gap_limit:0 {tuning}"  # the gap is tested in doubles
        )
        if not parameters.parse_text_format(settings):
            raise RuntimeError(f"the solver does not know the settings {settings}")
        solver = sat.SolveWrapper()
        solver.set_parameters(parameters)
        self._solver = solver
        if self._stopped:
            return Answer("unknown", [], 0.0)
        response = _solved(solver, proto)
        self._solver = None
        if response.status == sat.CpSolverStatus.MODEL_INVALID:
            raise RuntimeError(f"the model is invalid: {response.solution_info}")
        statuses: dict[sat.CpSolverStatus, Status] = {
            sat.CpSolverStatus.OPTIMAL: "optimal",
            sat.CpSolverStatus.FEASIBLE: "feasible",
            sat.CpSolverStatus.INFEASIBLE: "infeasible",
        }
        status = statuses.get(response.status, "unknown")
        return Answer(
            status, list(response.solution), response.deterministic_time, response.inner_objective_lower_bound
        )
