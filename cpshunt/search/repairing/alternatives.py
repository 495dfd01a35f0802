"""Other ways out of a disruption, found by repairing again under other priorities."""

import time
from collections.abc import Callable, Iterable, Iterator

from attrs import evolve

from cpshunt.checker.records import Report
from cpshunt.domain.plan import Action, Plan
from cpshunt.search.result import Result
from cpshunt.search.session import KEPT_ORDERS

Attempt = Callable[[Plan, Iterable[Action], float], Result]
DEARER = 200


def _character(result: Result) -> tuple[frozenset[object], frozenset[object]]:
    """What makes a way out really different: what it gives up, and whose plans it changes in more than their times."""
    conceded = frozenset((finding.rule, finding.trains or finding.units) for finding in result.report.concessions)
    changes = result.changes.units if result.changes else ()
    return conceded, frozenset((change.unit, change.kind) for change in changes if change.kind != "retimed")


def _priorities(best: Result, told: Plan) -> Iterator[tuple[Plan, list[Action]]]:
    weights, now = told.scenario.weights, told.now or 0
    at_fault = {unit for finding in best.broken for unit in finding.units}
    changed = [unit for unit in (best.changes.changed_units if best.changes else ()) if unit not in at_fault]

    def weighed(**prices: int) -> Plan:
        return evolve(told, scenario=evolve(told.scenario, weights=evolve(weights, **prices)))

    def orders_of(units: Iterable[str], *, sparing: Iterable[str] = ()) -> list[Action]:
        units, sparing = set(units), set(sparing)
        future = (action for action in told.actions if action.start >= now and action.kind in KEPT_ORDERS)
        return [action for action in future if not units.isdisjoint(action.units) and sparing.isdisjoint(action.units)]

    conceded = dict.fromkeys(finding.rule.replace("-", "_") for finding in best.report.concessions)
    for name in (name for name in conceded if name != "pin"):
        yield weighed(**{name: getattr(weights, name) * DEARER}), []
    if changed:
        yield told, orders_of(told.world.units, sparing=at_fault)
        yield weighed(skipped_task=weights.skipped_task * DEARER), orders_of(told.world.units, sparing=at_fault)
    yield from ((told, orders_of([unit], sparing=at_fault)) for unit in changed)
    # Keeping to the old departures, or to the old tracks, at the price of changing more trains.
    yield weighed(changed_departure=weights.changed_unit * DEARER), []
    yield weighed(changed_track=weights.changed_unit * DEARER), []
    # Keeping a troubled train's later orders makes it give up what comes before them.
    for unit in sorted(at_fault & set(told.world.units)):
        void = {index for finding in best.broken for index in finding.actions}
        yield told, [action for action in orders_of([unit])[-2:] if told.actions.index(action) not in void]


def other_ways_out(
    best: Result, told: Plan, count: int, seconds: float, attempt: Attempt, judge: Callable[[Plan], Report]
) -> tuple[Result, ...]:
    found, deadline = {_character(best): best}, time.monotonic() + seconds
    for variant, kept in _priorities(best, told):
        left = deadline - time.monotonic()
        if len(found) > count or left < 0.1:
            break
        result = attempt(variant, kept, min(left, seconds / count))
        plan = told.with_actions(result.plan.actions)
        report = judge(plan)
        as_little = best.concedes_least and report.cost.concessions == best.report.cost.concessions
        result = evolve(result, plan=plan, report=report, proof="none", limits="", concedes_least=as_little)
        # Losing more trains than need be is no way out.
        if result.report.cost.losses <= best.report.cost.losses:
            found.setdefault(_character(result), result)
        if result.interrupted:
            break
    return tuple(sorted((result for result in found.values() if result is not best), key=lambda r: r.report.cost))
