"""Other ways out of a disruption, found by repairing again with something else ruled out or made dear."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator

from attrs import evolve, frozen

from cpshunt.analysis.problems import is_past
from cpshunt.checker.cost import CONCESSIONS
from cpshunt.checker.records import Finding, Rank, Report
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.stock import Task
from cpshunt.drafts.situation import situation_after
from cpshunt.model.formations import likeliest, other_formations
from cpshunt.search.budget import Budget
from cpshunt.search.result import Result
from cpshunt.search.scoping.scopes import MOST_FORMATIONS
from cpshunt.search.session import KEPT_ORDERS

Attempt = Callable[[Plan, Iterable[Action], float], Result]
DEARER = 200
LEAST_SECONDS = 0.1  # worth starting another repair with


@frozen
class _Variant:
    """A world with other priorities than the real one, and old orders that are to stand in it."""

    world: Scenario
    kept: tuple[Action, ...] = ()
    spares: bool = False  # it rules out concessions, so its own may be ruled out in turn
    cancels: str | None = None  # a departure that it gives up for the sake of other trains


def _character(result: Result) -> tuple[frozenset[object], frozenset[object]]:
    """What makes a way out really different: what it gives up, and whose plans it changes in more than their times."""
    conceded = frozenset((f.rule, f.trains or f.units, f.task) for f in result.report.concessions)
    changes = result.changes.units if result.changes else ()
    return conceded, frozenset((c.unit, c.kind) for c in changes if c.kind not in ("retimed", "repositioned"))


def _weighed(world: Scenario, **prices: int) -> Scenario:
    return evolve(world, weights=evolve(world.weights, **prices))


def _dearer_kind(world: Scenario, rule: str) -> Scenario:
    name = rule.replace("-", "_")
    return _weighed(world, **{name: getattr(world.weights, name) * DEARER})


def _without_the_formation(world: Scenario, concession: Finding) -> Scenario:
    """The departure accepts its other formations, but not one with these types."""
    situation, taken = situation_after(Plan(world), world.start), sorted(world.units[u].type for u in concession.units)
    planned = situation.sinks[f"departure {concession.trains[0]}"]
    assert planned.departure
    others = likeliest(other_formations(situation, planned, world.units), MOST_FORMATIONS)
    head_first = (sink.slots[:: 1 if planned.departure.end == "A" else -1] for sink in others)
    accepts = tuple(slots for slots in head_first if sorted(slot.type for slot in slots) != taken)
    trains = (evolve(train, accepts=accepts) if train is planned.departure else train for train in world.departures)
    return evolve(world, departures=tuple(trains))


def _sparing(world: Scenario, concession: Finding) -> Scenario:
    """The world in which this very train or task is the last to be given up."""

    def insisted_on(unit: str, task: Task) -> Task:
        return evolve(task, priority="safety") if unit in concession.units and task.kind == concession.task else task

    match concession.rule:
        case "other-formation":
            return _without_the_formation(world, concession)
        case "cancelled-departure" | "late-departure":
            top = DEARER * min(train.priority for train in world.departures)
            trains = (
                evolve(d, priority=d.priority + top) if d.id in concession.trains else d for d in world.departures
            )
            return evolve(world, departures=tuple(trains))
        case "skipped-task":
            return world.with_tasks(insisted_on)
        case "turned-away-arrival":
            return evolve(world, pins=(*world.pins, Pin("track", concession.units[0], concession.tracks[0])))
    return _dearer_kind(world, concession.rule)


def _ahead(result: Result) -> list[Finding]:
    """The concessions that another way out might do without, the gravest first."""
    concessions = (f for f in result.report.concessions if f.rule != "pin" and not is_past(f, result.plan))
    return sorted(concessions, key=lambda finding: (CONCESSIONS[finding.rule][0], -finding.amount))


def _without_one(result: Result, world: Scenario) -> Iterator[_Variant]:
    return (_Variant(_sparing(world, concession), spares=True) for concession in _ahead(result))


def _without_a_kind(best: Result, world: Scenario) -> Iterator[_Variant]:
    """Such as no lateness at all. Where many trains are late, the others may gain if the latest does not run."""
    ahead = _ahead(best)
    for rule in dict.fromkeys(finding.rule for finding in ahead):
        if CONCESSIONS[rule][0] == Rank.SERVICE:
            yield _Variant(_dearer_kind(world, rule))
    late = [finding.trains[0] for finding in ahead if finding.rule == "late-departure"]
    if late and len(ahead) > 1:
        others = tuple(train for train in world.departures if train.id != late[0])
        yield _Variant(evolve(world, departures=others), cancels=late[0])


def _with_other_changes(best: Result, told: Plan) -> Iterator[_Variant]:
    world, weights, now = told.world, told.world.weights, told.now or 0
    at_fault = {unit for finding in best.broken for unit in finding.units}
    changed = [unit for unit in (best.changes.changed_units if best.changes else ()) if unit not in at_fault]

    def orders_of(units: Collection[str], *, sparing: Collection[str] = ()) -> tuple[Action, ...]:
        future = (action for action in told.actions if action.start >= now and action.kind in KEPT_ORDERS)
        return tuple(a for a in future if not set(a.units).isdisjoint(units) and set(a.units).isdisjoint(sparing))

    if changed:
        yield _Variant(world, orders_of(world.units, sparing=at_fault))
        yield _Variant(_dearer_kind(world, "skipped-task"), orders_of(world.units, sparing=at_fault))
    yield from (_Variant(world, orders_of([unit], sparing=at_fault)) for unit in changed)
    # Keeping to the old departures, or to the old tracks, at the price of changing more trains.
    yield _Variant(_weighed(world, changed_departure=weights.changed_unit * DEARER))
    yield _Variant(_weighed(world, changed_track=weights.changed_unit * DEARER))
    # Keeping a troubled train's later orders makes it give up what comes before them.
    void = [told.actions[index] for finding in best.broken for index in finding.actions]
    for unit in sorted(at_fault & set(world.units)):
        yield _Variant(world, tuple(action for action in orders_of([unit])[-2:] if action not in void))


def _is_a_way_out(result: Result, best: Result, variant: _Variant) -> bool:
    """Losing more trains than need be is none, unless a cancellation that was meant spares the others something."""

    def lost(report: Report) -> int:
        return sum(CONCESSIONS[finding.rule][0] == Rank.LOST_TRAINS for finding in report.concessions)

    def of_others(report: Report) -> int:
        return sum(variant.cancels not in finding.trains for finding in report.concessions)

    found, least = result.report, best.report
    if found.conflicts or found.cost.pins > least.cost.pins:
        return False
    if variant.cancels:
        return lost(found) <= lost(least) + 1 and of_others(found) < of_others(least)
    return lost(found) <= lost(least)


def other_ways_out(
    best: Result, told: Plan, count: int, budget: Budget, attempt: Attempt, judge: Callable[[Plan], Report]
) -> tuple[Result, ...]:
    """Up to `count` of them, the cheapest first. Those that concede something else are looked for first.

    Each concession of a way out is ruled out in turn, together with those that were ruled out to find it.
    """
    found, share = {_character(best): best}, budget.left / count
    singly = list(_without_one(best, told.world))
    conceding = deque([*singly[:count], *_without_a_kind(best, told.world), *singly[count:]])
    changing = _with_other_changes(best, told)
    while len(found) <= count and budget.left >= LEAST_SECONDS:
        variant = conceding.popleft() if conceding else next(changing, None)
        if variant is None:
            break
        result = attempt(told.in_world(variant.world), variant.kept, min(budget.left, share))
        # In reproducible mode, a repair that ends without a proof is charged all that it was given.
        budget.work += LEAST_SECONDS if result.concedes_least or result.proof != "none" else share
        plan = evolve(told, actions=result.plan.actions, retired=result.plan.retired)
        report = judge(plan)
        as_little = best.concedes_least and report.cost.concessions == best.report.cost.concessions
        result = evolve(result, plan=plan, report=report, proof="none", limits="", concedes_least=as_little)
        if _is_a_way_out(result, best, variant) and _character(result) not in found:
            found[_character(result)] = result
            conceding += _without_one(result, variant.world) if variant.spares else ()
        if result.interrupted:
            break
    return tuple(sorted((result for result in found.values() if result is not best), key=lambda r: r.report.cost))
