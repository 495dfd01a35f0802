"""Withdraws the moves of a repaired plan that have lost their purpose, though that counts as a change."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.model.aims import work_before_changes
from cpshunt.model.draft import Draft
from cpshunt.model.situation import Block, Situation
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


class _Place(NamedTuple):
    """Where a unit stands between two moves, and whether it has a task or departs there."""

    track: str
    start: int
    end: int
    has_a_purpose: bool


def _itinerary(draft: Draft, block: Block) -> list[_Place]:
    places: list[_Place] = []
    for key in draft.journeys_of(block):
        journey = draft.journeys[key]
        busy = {work.stop + bool(work.over) for work in journey.works}
        if not draft.after(key) and journey.stops[-1].exit is not None:
            busy.add(len(journey.stops) - 1)
        for index, stop in enumerate(journey.stops):
            place = _Place(stop.track, stop.start, stop.end, index in busy)
            if places and not index:  # it has only split or combined
                before = places.pop()
                place = place._replace(start=before.start, has_a_purpose=before.has_a_purpose or place.has_a_purpose)
            places.append(place)
    return places


def _avoidable(situation: Situation, places: list[_Place]) -> set[_Place]:
    """Those with no purpose that a shorter way would leave out, and still let the unit wait somewhere."""
    tracks, found = situation.world.yard.track, set[_Place]()
    for first, origin in enumerate(places):
        idle = list(takewhile(lambda place: not place.has_a_purpose, places[first + 1 :]))
        if not idle:
            continue
        in_reach = {origin.track, *(route.destination for route in situation.catalogue.routes_from(origin.track))}
        for count in range(1, len(idle) + 1):
            left_out, then = idle[:count], places[first + count + 1 : first + count + 2]
            may_wait = any(tracks[place.track].parking for place in (origin, *then))
            has_waited = any(tracks[place.track].parking for place in left_out)
            if all(place.track in in_reach for place in then) and (may_wait or not has_waited):
                found.update(left_out)
    return found


def _suspects(session: Session, best: Checked) -> list[list[str]]:
    """Trains with a stop that they might do without, each with those that it combines with.

    Either its own orders have changed, or another train no longer needs a track that it has stepped aside from.
    """
    situation, draft = session.situation, best.draft
    replanned = {change.unit for change in best.changes if change.kind not in ("retimed", "repositioned")}
    changed, standing = _changed(best), {(a.kind, a.track, a.start) for a in best.plan.actions}
    old = best.reference.actions if best.reference else ()
    gone = [a for a in old if not changed.isdisjoint(a.units) and (a.kind, a.track, a.start) not in standing]

    def has_stepped_aside(place: _Place, places: list[_Place]) -> bool:
        own = {other.track for other in places if other != place and situation.world.yard.track[other.track].parking}
        meanwhile = (order for order in gone if place.start <= order.end and order.start <= place.end)
        return any(not own.isdisjoint((order.track, *order.route)) for order in meanwhile)

    groups: dict[tuple[str, ...], bool] = {}
    for block, match in draft.matches.items():
        places = _itinerary(draft, block)
        avoidable = _avoidable(situation, places)
        is_new = bool(avoidable) and not replanned.isdisjoint(situation.units(block))
        if is_new or any(has_stepped_aside(place, places) for place in avoidable):
            mates = draft.blocks_in[match.sink] if match.sink else [block]
            group = tuple(dict.fromkeys(mate.source for mate in mates))
            groups[group] = groups.get(group, False) or is_new
    widest = (group for group in groups if not any(set(group) < set(other) for other in groups))
    return [list(group) for group in sorted(widest, key=lambda group: not groups[group])]
