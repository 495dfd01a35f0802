"""Makes a complete draft out of a reference plan that no longer holds, freeing as little as it can."""

from collections.abc import Iterable
from contextlib import suppress

from cpshunt.checker.records import Finding
from cpshunt.checker.replay.trace import Trace
from cpshunt.drafts.adopt import adopt
from cpshunt.drafts.breaks import sources_in_breaks
from cpshunt.model.draft import Draft
from cpshunt.model.scope import Scope
from cpshunt.search.construct.insertion import RINGS, foreseen, place, place_all
from cpshunt.search.construct.matching import fully_matched, rematched
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.repairing.postponing import put_off
from cpshunt.search.scoping.ways import sliding, still_usable
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.stopping import Stopped, heed_the_limit

PLACED_TOGETHER = 3
NARROW_RINGS = 4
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


def _retimed(stepper: Stepper, draft: Draft, baseline: Draft) -> Draft | None:
    """The first ring: the broken trains keep their tracks and routes, and only their times are free."""
    situation, blocks = stepper.session.situation, [b for key in draft.deferred for b in draft.blocks_of[key]]
    if draft.matches != baseline.matches or any(block not in baseline.journeys for block in blocks):
        return None
    keys = Neighbours(situation, baseline, stepper.rng).journeys_of(blocks)
    keys += [linked for key in keys for linked in baseline.linked(key)]
    if not all(still_usable(situation, key, baseline.journeys[key]) for key in keys):
        return None
    overdue, price = foreseen(stepper, draft, blocks)
    scope = Scope({key: sliding(baseline.journeys[key], None) for key in keys}, baseline=baseline, overdue=overdue)
    step = stepper.step(draft, scope, 0.2)
    return step.draft if step.concedes_at_most(price) else None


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


def mend(stepper: Stepper, broken: frozenset[str]) -> Draft:
    baseline = stepper.session.baseline
    assert baseline is not None
    draft = fully_matched(stepper.session.situation, baseline).without(set(broken), keep_matches=True)
    with suppress(Stopped):  # the trains that have their orders so far keep them
        draft = rematched(stepper, baseline, broken, {})
        if draft.deferred and (retimed := _retimed(stepper, draft, baseline)):
            return retimed
        if 1 < len(draft.deferred) <= PLACED_TOGETHER:
            # What the first ring concedes is cured sooner one train at a time than by the second.
            draft = next(filter(None, (place(stepper, draft, draft.deferred, (ring,)) for ring in RINGS[:2])), draft)
        draft = place_all(stepper, draft, RINGS[:NARROW_RINGS], give_up=True)
        draft = (_all_retimed(stepper, baseline) if draft.deferred else None) or place_all(stepper, draft)
    return draft
