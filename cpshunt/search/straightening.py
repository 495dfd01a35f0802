"""Withdraws the moves of a repaired plan that have lost their purpose, though that counts as a change."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.model.aims import work_before_changes
from cpshunt.model.draft import Draft, Journey
from cpshunt.model.situation import Key
from cpshunt.resources.stays import halt_time
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.result import STRAIGHTENING
from cpshunt.search.scoping.scopes import Reach, Selection, scope_of
from cpshunt.search.session import Checked, Session
from cpshunt.search.stepper import Stepper
from cpshunt.stopping import Stopped

OWN_TRACKS = Reach(spare_moves=0, tracks=0, routes=3, matches=0)


def straightened(session: Session, best: Checked) -> Checked:
    """Each train that may have such a move is planned again for the least work, with all others as they are."""
    suspects = _suspects(session, best) if session.repairing else []
    if not suspects:
        return best
    with suppress(Stopped):
        session.stage = STRAIGHTENING
        session.report_progress()  # this may take longer than the search did, and the plan is safe already
        stepper = Stepper(session, 0)
        stepper.budget.limit = session.seconds + PARAMETERS.overtime
        for sources in suspects:
            chosen = Selection(sources=sources)
            scope = scope_of(session.situation, best.draft, session.baseline, chosen, OWN_TRACKS, stepper.rng)
            draft = stepper.step(best.draft, scope, PARAMETERS.straightening_work, aim=work_before_changes).draft
            if draft and _moves(draft) < _moves(best.draft):
                other = session.judge(draft)
                units = {unit for key in sources for unit in session.situation.sources[key].units}
                if _loses_nothing(other, best, units) and not _was_never_needed(other, best, units):
                    best = other
    return best


def _moves(draft: Draft) -> int:
    return sum(len(journey.legs) for journey in draft.journeys.values())


def _changed(checked: Checked) -> set[str]:
    return {change.unit for change in checked.changes}


def _loses_nothing(other: Checked, best: Checked, units: Collection[str]) -> bool:
    is_as_good = not other.report.conflicts and other.cost.concessions <= best.cost.concessions
    return is_as_good and _changed(other) <= {*_changed(best), *units}


def _was_never_needed(other: Checked, best: Checked, units: set[str]) -> bool:
    """Whether the old plan could have done without those moves too. Then the news is no reason to change them."""
    old, now = best.reference, best.plan.now
    assert old and now is not None
    if not units.isdisjoint(_changed(best)):
        return False

    def ahead(plan: Plan, own: bool) -> Iterator[Action]:
        orders = (a for a in plan.actions if a.start >= now and units.isdisjoint(a.units) != own)
        return (evolve(order, position=None) for order in orders)

    future = sorted((*ahead(old, False), *ahead(other.plan, True)), key=lambda order: order.start)
    report = check(old.with_actions((*(order for order in old.actions if order.start < now), *future)))
    return not report.conflicts and report.cost.concessions <= check(old).cost.concessions


def _idle_stops(draft: Draft, key: Key, journey: Journey) -> list[int]:
    """Those that a move leads to, and where the train has no task and does not depart."""
    departs = not draft.after(key) and journey.stops[-1].exit is not None
    busy = {work.stop + bool(work.over) for work in journey.works}
    return [index for index in range(1, len(journey.stops) - departs) if index not in busy]


def _suspects(session: Session, best: Checked) -> list[list[str]]:
    """Trains with an idle stop, each with those that it combines with.

    Either its own orders have changed, or another train no longer needs a track that it has stepped aside from.
    """
    situation, draft, world = session.situation, best.draft, session.situation.world
    replanned = {change.unit for change in best.changes if change.kind not in ("retimed", "repositioned")}
    changed, standing = _changed(best), {(a.kind, a.track, a.start) for a in best.plan.actions}
    old = best.reference.actions if best.reference else ()
    gone = (a for a in old if not changed.isdisjoint(a.units) and (a.kind, a.track, a.start) not in standing)
    eased = {part for order in gone for part in (order.track, *order.route)}

    def has_stepped_aside(key: Key, journey: Journey, index: int) -> bool:
        stop, tracks = journey.stops[index], world.yard.track
        halt = halt_time(world, tracks[stop.track], situation.consist(key).reversal_time)
        others = (other.track for other in journey.stops if other is not stop and tracks[other.track].parking)
        return stop.end - stop.standing > halt and not eased.isdisjoint(others)

    groups: dict[tuple[str, ...], bool] = {}
    for block, match in draft.matches.items():
        is_replanned = not replanned.isdisjoint(situation.units(block))
        journeys = [(key, draft.journeys[key]) for key in draft.journeys_of(block)]
        stops = [(key, own, index) for key, own in journeys for index in _idle_stops(draft, key, own)]
        if stops and (is_replanned or any(has_stepped_aside(*stop) for stop in stops)):
            mates = draft.blocks_in[match.sink] if match.sink else [block]
            group = tuple(dict.fromkeys(mate.source for mate in mates))
            groups[group] = groups.get(group, False) or is_replanned
    return [list(group) for group in sorted(groups, key=lambda group: not groups[group])]
