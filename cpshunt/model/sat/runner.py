"""Runs CP-SAT on a model. This is the only module that imports ortools."""

import time
from collections.abc import Sequence
from typing import Literal

from attrs import evolve, frozen

# The helper is the solver without the object API, whose import takes most of a second.
from ortools.sat.python import cp_model_helper as sat

from cpshunt.model.sat.cp import Model, Terms

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
LARGEST_OBJECTIVE = 2**60
LATER_SHARE = 0.3  # of the effort, for the ranks that are solved second

# The search solves many small models, on which the solver's heavy reasoning costs more than it saves.
QUICK = """
    cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0 linearization_level:0
    use_sat_inprocessing:false use_disjunctive_constraint_in_cumulative:false transitive_precedences_work_limit:0
    exploit_objective:false hint_conflict_limit:30
"""
# Matching alone is nearly a flow problem, which the linear relaxation settles.
RELAXED = """
    max_presolve_iterations:1 cp_model_probing_level:0 symmetry_level:0 linearization_level:2
    add_lp_constraints_lazily:false
"""


@frozen
class Answer:
    status: Status
    values: list[int]
    effort: float  # the solver's own measure of work, which does not depend on the machine
    exact: bool = True  # every rank of the cost was in the objective


def _objective(ranks: Sequence[Terms]) -> tuple[str, bool]:
    """Ranks are weighted so that one point of each outweighs all later ones, as far as 64 bits allow."""
    flat = [Model.flatten(terms) for terms in ranks]
    for kept in range(len(flat), 0, -1):
        weights: dict[int, int] = {}
        scale, reach = 1, 0
        for rank, _, least, most in reversed(flat[:kept]):
            for var, weight in rank.items():
                weights[var] = weights.get(var, 0) + weight * scale
            reach += scale * (abs(least) + abs(most) + sum(map(abs, rank.values())) * 10**5 * (most - least > 10**5))
            scale *= most - least + 1
        if max(reach, scale) < LARGEST_OBJECTIVE:
            text = f"objective{{vars:{list(weights)} coeffs:{list(weights.values())}}}" if weights else ""
            return text, kept == len(flat)
    raise OverflowError("the weights are too large for the solver")


def _read(model: Model, objective: str) -> sat.CpModelProto:
    hint = f"solution_hint{{vars:{list(model.hints)} values:{list(model.hints.values())}}}" if model.hints else ""
    proto = sat.CpModelProto()
    if not proto.parse_text_format("".join((*model.variables, *model.constraints, objective, hint))):
        raise RuntimeError("the solver cannot read the model")
    return proto


class Runner:
    """Solves one model at a time, and can be stopped from another thread."""

    def __init__(self) -> None:
        self._solver: sat.SolveWrapper | None = None
        self._stopped = False

    def stop(self) -> None:
        self._stopped = True
        if solver := self._solver:
            solver.stop_search()

    def solve(
        self, model: Model, ranks: Sequence[Terms], *, seconds: float, effort: float, seed: int = 0, tuning: str = QUICK
    ) -> Answer:
        if model.contradictory:
            return Answer("infeasible", [], 0.0)
        objective, exact = _objective(ranks)
        return evolve(self._run(_read(model, objective), seconds, effort, seed, tuning), exact=exact)

    def solve_in_turn(
        self,
        model: Model,
        first: Sequence[Terms],
        then: Sequence[Terms],
        *,
        seconds: float,
        effort: float,
        seed: int = 0,
    ) -> Answer:
        """In one objective, the many small gains in the later ranks would distract the solver from the `first`.

        The status says only whether those were settled.
        """
        objective, exact = _objective(first)
        if model.contradictory or not objective:
            return self.solve(model, [*first, *then], seconds=seconds, effort=effort, seed=seed)
        proto, deadline = _read(model, objective), time.monotonic() + seconds
        lead = self._run(proto, seconds, effort, seed, QUICK)
        objective, also_exact = _objective(then)
        if not lead.values or not objective:
            return evolve(lead, exact=exact and also_exact)
        weights = zip(proto.objective.vars, proto.objective.coeffs, strict=True)
        reached = sum(lead.values[var] * weight for var, weight in weights)
        kept = proto.constraints.add().linear
        kept.vars.extend(proto.objective.vars)
        kept.coeffs.extend(proto.objective.coeffs)
        kept.domain.extend([-LARGEST_OBJECTIVE, reached])
        proto.clear_objective()
        proto.merge_text_format(objective)
        proto.clear_solution_hint()
        proto.solution_hint.vars.extend(range(len(lead.values)))
        proto.solution_hint.values.extend(lead.values)
        rest = self._run(proto, deadline - time.monotonic(), effort * LATER_SHARE, seed, QUICK)
        return Answer(lead.status, rest.values or lead.values, lead.effort + rest.effort, exact and also_exact)

    def _run(self, proto: sat.CpModelProto, seconds: float, effort: float, seed: int, tuning: str) -> Answer:
        parameters = sat.SatParameters()
        settings = (
            f"num_workers:1 catch_sigint_signal:false random_seed:{seed} max_time_in_seconds:{max(0.0, seconds):f} "
            f"max_deterministic_time:{effort:f} {tuning}"
        )
        if not parameters.parse_text_format(settings):
            raise RuntimeError(f"the solver does not know the settings {settings}")
        solver = sat.SolveWrapper()
        solver.set_parameters(parameters)
        self._solver = solver
        if self._stopped:
            return Answer("unknown", [], 0.0)
        response = solver.solve(proto)  # type: ignore[no-untyped-call]
        self._solver = None
        if response.status == sat.CpSolverStatus.MODEL_INVALID:
            raise RuntimeError(f"the model is invalid: {response.solution_info}")
        statuses: dict[sat.CpSolverStatus, Status] = {
            sat.CpSolverStatus.OPTIMAL: "optimal",
            sat.CpSolverStatus.FEASIBLE: "feasible",
            sat.CpSolverStatus.INFEASIBLE: "infeasible",
        }
        return Answer(statuses.get(response.status, "unknown"), list(response.solution), response.deterministic_time)
