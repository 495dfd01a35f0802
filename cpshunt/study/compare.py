"""One timetable, planned under each of some variants of its depot."""

from collections.abc import Sequence
from typing import Any

from attrs import asdict, frozen

from cpshunt.analysis.margins import Margin, margins
from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.search.result import Options
from cpshunt.study.journal import Outcome
from cpshunt.study.runner import Running, run_all
from cpshunt.study.staffing.load import efforts
from cpshunt.study.staffing.records import Effort
from cpshunt.study.variants import Variant, staged


@frozen
class Planned:
    """The best plan of a variant, and what is compared."""

    plan: Plan
    report: Report
    staff: tuple[Effort, ...]  # of each role
    margins: tuple[Margin, ...]  # the tightest of each kind
    proof: str
    least_trips: int
    concedes_least: bool
    unplanned: tuple[str, ...]  # the trains that are left out only because the time ran out


@frozen
class VariantResult:
    """`best` is None if every run failed, or was left undone."""

    name: str
    best: Planned | None
    outcomes: tuple[Outcome | None, ...]


@frozen
class Compared:
    """The variants side by side. The first is the depot as it is."""

    variants: tuple[VariantResult, ...]
    reused: int
    interrupted: bool


def compare(
    night: Scenario, variants: Sequence[Variant], runs: int, seed: int, effort: float, running: Running
) -> Compared:
    """Each variant keeps the best plan of so many `runs`. `effort` is a reproducible time limit for each."""
    nights = [staged(night, variant) for variant in variants]
    options = [Options(effort, seed + run, reproducible=True) for run in range(runs)]
    done = run_all([PlanningRun(one, limits) for limits in options for one in nights], running)
    results = []
    for place, (variant, one) in enumerate(zip(variants, nights, strict=True)):
        outcomes = done.each[place :: len(nights)]
        results.append(VariantResult(variant.name, _best(one, outcomes), outcomes))
    return Compared(tuple(results), done.reused, done.interrupted)


def _best(night: Scenario, outcomes: Sequence[Outcome | None]) -> Planned | None:
    """The plans come from a file or from another machine, so they are checked again."""
    checked = []
    for outcome in outcomes:
        if outcome and "orders" in outcome:
            plan = Plan(night, tuple(map(_order, outcome["orders"])))
            checked.append((plan, check(plan), outcome))
    if not checked:
        return None
    plan, report, outcome = min(checked, key=lambda one: (len(one[1].conflicts), one[1].cost))
    proved = outcome["proof"], outcome["least_trips"], outcome["concedes_least"]
    return Planned(plan, report, efforts(plan), margins(plan, 1), *proved, tuple(outcome["unplanned"]))


def _order(fields: Outcome) -> Action:
    return Action(**{key: _with_tuples(value) for key, value in fields.items()})


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if isinstance(value, list | tuple) else value


@frozen
class PlanningRun:
    """One night to plan as well as the limit allows."""

    night: Scenario
    options: Options

    @property
    def identity(self) -> object:
        return self

    def __call__(self) -> Outcome:
        from cpshunt.fleet.planning import solve

        result = solve(self.night, self.options)
        if result.interrupted:
            raise KeyboardInterrupt
        return {
            "outcome": "clean" if result.clean else "conceded",
            "proof": result.proof,
            "least_trips": result.least_trips,
            "concedes_least": result.concedes_least,
            "unplanned": list(result.unplanned),
            "orders": [asdict(order) for order in result.plan.actions],
        }
