"""The cost of a replayed plan, term by term."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cpshunt.checker.diff import handed_out_until, hours_put_off, imminent_changes, later_price, price, unit_changes
from cpshunt.checker.records import Finding, Rank, Stay, Term
from cpshunt.checker.replay.trace import Trace
from cpshunt.checker.rules.formations import other_formation_price
from cpshunt.checker.rules.traffic import holds_by_part
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario

# The rank of each concession, and whether it is priced by the second.
CONCESSIONS = {
    "pin": (Rank.PINS, False),
    "cancelled-departure": (Rank.LOST_TRAINS, False),
    "turned-away-arrival": (Rank.LOST_TRAINS, False),
    "blocked-train": (Rank.LOST_TRAINS, False),
    "other-formation": (Rank.SERVICE, False),
    "late-departure": (Rank.SERVICE, True),
    "held-arrival": (Rank.SERVICE, True),
    "late-passing": (Rank.SERVICE, True),
    "stranded": (Rank.SERVICE, True),
    "skipped-task": (Rank.SERVICE, False),
    "closing-stock": (Rank.SERVICE, False),
    "overdue-task": (Rank.SERVICE, False),
    "missing-unit": (Rank.SERVICE, False),
}


def price_of(concession: Finding, world: Scenario) -> int:
    """Within its rank."""
    rank, timed = CONCESSIONS[concession.rule]
    weight: int = getattr(world.weights, concession.rule.replace("-", "_")) if rank != Rank.PINS else 1
    if concession.rule == "other-formation":
        weight = other_formation_price(world, world.departure[concession.trains[0]], concession.units) or 0
    if concession.rule in ("late-departure", "other-formation", "cancelled-departure"):
        weight *= world.departure[concession.trains[0]].priority
    return weight * (concession.amount if timed else 1)


def _concession_terms(trace: Trace) -> Iterator[Term]:
    for rule, (rank, timed) in CONCESSIONS.items():
        findings = [finding for finding in trace.concessions if finding.rule == rule]
        if amount := sum(finding.amount if timed else 1 for finding in findings):
            yield Term(rule.replace("-", "_"), rank, amount, sum(price_of(f, trace.world) for f in findings))


def _tight_moves(trace: Trace) -> int:
    """Pairs of different trains, not both passing, that follow each other over a part with too little slack."""
    tight = set()
    for holds in holds_by_part(trace).values():
        for first, second in pairwise(hold for hold in holds if hold.user.passing or not hold.user.trains):
            one, other = first.user, second.user
            apart = set(one.units).isdisjoint(other.units) and not (one.passing and other.passing)
            if apart and second.start - first.end < trace.world.rules.slack:
                tight.add((one, other))
    return len(tight)


def _tight_departures(trace: Trace) -> int:
    world, tight = trace.world, set()
    for service in trace.services:
        for unit in service.action.served:
            train = trace.departure_of.get(unit)
            if train and trace.departed[train].time - service.action.end < world.rules.task_slack:
                tight.add(train)
    for stay in trace.stays:
        brought = stay.departure and stay.entry and not stay.arrival and world.yard.track[stay.track].kind == "platform"
        if (
            brought
            and stay.departure
            and stay.end - stay.standing - world.dwell(world.departure[stay.departure]) < world.rules.slack
        ):
            tight.add(stay.departure)
    return len(tight)


def _last_minute_tasks(trace: Trace) -> int:
    """Safety-critical ones that have waited long, and then end shortly before their unit leaves."""
    slack = trace.world.rules.task_slack
    return sum(
        service.action.start > max(trace.arrival_time[unit] + task.release, task.earliest or 0) + slack
        and service.action.end > trace.departed[trace.departure_of[unit]].time - slack
        for service in trace.services
        for unit, task in service.done
        if task.priority == "safety" and unit in trace.departure_of
    )


def _is_not_ahead(world: Scenario, stay: Stay) -> bool:
    brought = stay.departure is not None and stay.entry is not None and not stay.arrival
    return brought and max(0, stay.end - stay.standing) < world.ahead(world.departure[stay.departure or ""])


def _work_terms(trace: Trace) -> Iterator[Term]:
    world, tally, weights = trace.world, trace.tally, trace.world.weights
    tally["push_up"] = len(trace.push_ups)
    tally["not_ahead"] = len({stay.departure for stay in trace.stays if _is_not_ahead(world, stay)})
    tally["last_minute"] = _last_minute_tasks(trace)
    tally["move"] = len(trace.shunts)
    tally["trip"] = sum(shunt.follows is None for shunt in trace.shunts)
    types_on: defaultdict[str, set[str]] = defaultdict(set)
    portions: defaultdict[str, int] = defaultdict(int)
    preference = 0
    for stay in trace.stays:
        track = world.yard.track[stay.track]
        if track.kind == "siding":
            types_on[track.name].update(world.units[unit].type for unit in stay.units)
        if stay.departure and track.kind == "platform":
            portions[stay.departure] += 1
    for shunt in trace.shunts:
        track = world.yard.track[shunt.destination]
        preference += track.cost
        tally["overflow"] += track.kind == "overflow"
    tally["mixed_track"] = sum(len(types) - 1 for types in types_on.values())
    tally["broken_departure"] = sum(portions.values()) - len(portions)
    tally["tight_move"] = _tight_moves(trace) if weights.tight_move else 0
    tally["tight_departure"] = _tight_departures(trace) if weights.tight_departure else 0
    for name, amount in sorted(tally.items()):
        if cost := amount * getattr(weights, name):
            yield Term(name, Rank.WORK, amount, cost)
    if preference:
        yield Term("track_preference", Rank.WORK, preference, preference)


def _change_terms(plan: Plan, reference: Plan) -> Iterator[Term]:
    weights, changes, until = plan.world.weights, unit_changes(reference, plan), handed_out_until(plan)
    imminent = changes if until == NEVER or not changes else imminent_changes(reference, plan, changes, until)
    if prices := [points for change in imminent if (points := price(change, weights))]:
        if weights.resemblance is None:
            yield Term("changed_unit", Rank.CHANGES, len(prices), sum(prices))
        else:
            whole = weights.changed_unit or max(1, weights.changed_track)
            yield Term("changed_unit", Rank.WORK, len(prices), sum(prices) * weights.resemblance // whole)
    if until != NEVER and (prices := [points for change in changes if (points := later_price(change, weights))]):
        yield Term("later_change", Rank.WORK, len(prices), sum(prices))
    if weights.put_off_hour and changes and (hours := hours_put_off(reference, plan).total()):
        yield Term("put_off_hour", Rank.WORK, hours, hours * weights.put_off_hour)


def terms(trace: Trace, plan: Plan, reference: Plan | None) -> tuple[Term, ...]:
    changed = _change_terms(plan, reference) if reference else ()
    return (*_concession_terms(trace), *changed, *_work_terms(trace))
