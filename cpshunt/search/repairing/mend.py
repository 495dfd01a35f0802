"""Makes a complete draft out of a reference plan that no longer holds, freeing as little as it can."""

from collections.abc import Iterable
from contextlib import suppress

from cpshunt.checker.records import Finding
from cpshunt.checker.replay.trace import Trace
from cpshunt.drafts.adopt import adopt
from cpshunt.drafts.breaks import sources_in_breaks
from cpshunt.model.draft import Draft
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Key
from cpshunt.search.construct.insertion import RINGS, foreseen, place_all, try_ring
from cpshunt.search.construct.matching import fully_matched, rematched
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.repairing.postponing import put_off
from cpshunt.search.scoping.ways import sliding, still_usable
from cpshunt.search.session import Session
from cpshunt.search.stepper import Step, Stepper
from cpshunt.stopping import Stopped, heed_the_limit

PLACED_TOGETHER = 3
NARROW_RINGS = 4
WAITS = (1800, 3600)  # seconds, for which trains may queue behind the broken ones
QUEUE_LENGTH = 4  # in such waits, after which a queue has cleared
OWN_TROUBLE = ("held-arrival", "late-departure", "other-formation", "skipped-task")
CLASHES = ("blocked", "through", "length", "position", "headway", "route-clash", "serial-moves", "buffer")


def broken_sources(session: Session, trace: Trace, conflicts: tuple[Finding, ...]) -> frozenset[str]:
    """Adopt a replayed plan as the session's baseline. Without the sources returned, what is left of it holds."""
    situation, plan, past = session.situation, trace.plan, set(session.past.actions)
    future = [action for action in plan.actions if action not in past]
    session.baseline, broken = adopt(situation, trace, future)

    def sources_of(units: Iterable[str]) -> set[str]:
        return {situation.source_of[unit].key for unit in units if unit in situation.source_of}

    broken |= sources_of(unit for action in future if action.start < situation.now for unit in action.units)
    found = sources_of(sighting.unit for sighting in situation.world.sightings if sighting.time >= situation.now)
    broken |= found
    # The replay leaves a train without orders where it came in, but it will be given some.
    unplanned = {key for key, source in situation.sources.items() if source.whole not in session.baseline.journeys}
    for finding in conflicts:
        orders = [plan.actions[index] for index in finding.actions if plan.actions[index] not in past]
        at_fault = sources_of(next((action.units for action in orders if action.units), finding.units))
        is_alone = len(orders) == 1 and set(finding.units) <= set(orders[0].units)
        if orders and (is_alone or finding.rule in ("timetable", "closure", "failure", "place", "busy")):
            session.must_change.update(orders[0].units)
        # A clash between trains is settled once either of them is freed.
        others = sources_of(finding.units) - at_fault
        if finding.rule not in CLASHES or not others or not (others <= broken | unplanned or found & others):
            broken |= at_fault
    return frozenset(broken | sources_in_breaks(situation, session.baseline))


def troubled_sources(session: Session, concessions: Iterable[Finding]) -> frozenset[str]:
    """Those whose old orders still hold, but now make a train late or leave a task undone."""
    source_of = session.situation.source_of
    units = {unit for f in concessions if f.rule in OWN_TROUBLE for unit in f.units if unit in source_of}
    session.must_change.update(units)
    return frozenset(source_of[unit].key for unit in units)


def _retimed(stepper: Stepper, draft: Draft, baseline: Draft, since: int, wait: int) -> Step:
    """The broken trains keep their ways, at other times. Those that move about then may `wait`, and be that late."""
    situation, blocks = stepper.session.situation, [b for key in draft.deferred for b in draft.blocks_of[key]]
    if draft.matches != baseline.matches or any(block not in baseline.journeys for block in blocks):
        return Step("infeasible")
    near = Neighbours(situation, baseline, stepper.rng)
    times = {max(since, situation.sources[key].time) for key in draft.deferred} if wait else ()
    queue = [block for time in sorted(times) for block in near.moving(time - wait, time + QUEUE_LENGTH * wait)]
    own, others = near.journeys_of(blocks), near.journeys_of(queue)
    radii: dict[Key, int | None] = {linked: wait for key in others for linked in (key, *baseline.linked(key))}
    radii |= dict.fromkeys(linked for key in own for linked in (key, *baseline.linked(key)))
    if not all(still_usable(situation, key, baseline.journeys[key]) for key in radii):
        return Step("infeasible")
    freedom = {key: sliding(baseline.journeys[key], radius, wait) for key, radius in radii.items()}
    return stepper.step(draft, Scope(freedom, baseline=baseline, overdue=foreseen(stepper, draft, blocks)[0]), 0.2)


def _few_placed(stepper: Stepper, draft: Draft, baseline: Draft, since: int, price: int) -> Draft | None:
    """On other tracks if that concedes no more than the `price`, and else from a queue, which is soon a sound plan."""
    session, broken = stepper.session, draft.deferred
    first = try_ring(stepper, draft, broken, RINGS[0])
    if first.concedes_at_most(price):
        return first.draft
    queues = (_retimed(stepper, draft, baseline, since, wait).draft for wait in WAITS if session.repairing)
    if (queued := next(filter(None, queues), None)) and (best := session.offer(queued)):
        wider = try_ring(stepper, queued, broken, RINGS[2]).draft if session.open_concessions(best) else None
        other = session.offer(wider) if wider else None
        return other.draft if other and other.cost < best.cost else queued
    # What the first ring concedes is cured sooner one train at a time than by the second.
    return (first.draft or try_ring(stepper, draft, broken, RINGS[1]).draft) if len(broken) > 1 else None


def _all_retimed(stepper: Stepper, baseline: Draft) -> Draft | None:
    """Everybody keeps to the old way and waits as long as it takes: a poor plan, but a sound one to start from."""
    heed_the_limit()
    situation = stepper.session.situation
    standing = {key for key, source in situation.sources.items() if source.arrival is None}
    complete = fully_matched(situation, baseline) is baseline and standing <= baseline.blocks_of.keys()
    if not complete or not all(still_usable(situation, key, journey) for key, journey in baseline.journeys.items()):
        return None
    wait = min(situation.world.end - situation.now, 43_200)
    keys = [key for key, journey in baseline.journeys.items() if journey.start < situation.now + 2 * wait]
    freedom = {key: sliding(baseline.journeys[key], None, wait) for key in keys}
    # Among so many free times the solver is slow to find any that fit, unless it is shown some.
    later = put_off(situation, baseline, keys)
    return stepper.step(later, Scope(freedom), 0.6).draft


def mend(stepper: Stepper, broken: frozenset[str], since: int = 0) -> Draft:
    """`since` is when the old orders first fail."""
    baseline = stepper.session.baseline
    assert baseline is not None
    draft = fully_matched(stepper.session.situation, baseline).without(set(broken), keep_matches=True)
    with suppress(Stopped):  # the trains that have their orders so far keep them
        draft = rematched(stepper, baseline, broken, {})
        _, price = foreseen(stepper, draft, (block for key in draft.deferred for block in draft.blocks_of[key]))
        if draft.deferred and (retimed := _retimed(stepper, draft, baseline, since, 0)).concedes_at_most(price):
            return retimed.draft or draft
        if 0 < len(draft.deferred) <= PLACED_TOGETHER:
            draft = _few_placed(stepper, draft, baseline, since, price) or draft
        draft = place_all(stepper, draft, RINGS[:NARROW_RINGS], give_up=True)
        draft = (_all_retimed(stepper, baseline) if draft.deferred else None) or place_all(stepper, draft)
    return draft
