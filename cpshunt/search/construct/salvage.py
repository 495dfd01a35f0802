"""A conflict-free plan from whatever has been placed so far, without the solver. It is the answer of last resort."""

from attrs import evolve

from cpshunt.domain.errors import InputError
from cpshunt.domain.yard import opposite
from cpshunt.model.draft import REMAIN, Draft, Journey, Stop
from cpshunt.model.situation import Situation, Source
from cpshunt.search.session import Checked, Session
from cpshunt.search.stepper import Stepper


def _left_standing(situation: Situation, source: Source) -> Journey:
    entry = opposite(source.facing) if source.facing else None
    stop = Stop(source.track, situation.now - 1, source.standing, source.time, situation.world.end, entry, None)
    return Journey((stop,), (), (), source.time)


def _without(situation: Situation, draft: Draft, given_up: set[str]) -> Draft:
    """Arrivals that are given up are turned away, and standing trains stay. So do those they would combine with."""
    queue = list(given_up)
    for key in queue:
        for block in draft.blocks_of.get(key, ()):
            mates = {mate.source for mate in draft.blocks_in.get(draft.matches[block].sink or "", ())} - given_up
            given_up |= mates
            queue += mates
    rest = draft.without(given_up, keep_matches=False)
    for source in situation.sources.values():
        if source.arrival is None and source.whole not in rest.journeys:
            rest.journeys[source.whole], rest.matches[source.whole] = _left_standing(situation, source), REMAIN
    return rest


def salvage(session: Session, draft: Draft, *, out_of_time: bool = False) -> Checked:
    """If it is `out_of_time`, the trains that it gives up are marked as not planned."""
    situation, given_up = session.situation, set(draft.deferred)
    is_empty = not (draft.matches or draft.unplanned)
    while True:
        rest = _without(situation, draft, given_up)
        if out_of_time:
            due = {*situation.sources, *situation.sinks} if is_empty else {*draft.blocks_of, *draft.served}
            rest = evolve(rest, unplanned=frozenset((due | draft.unplanned) - {*rest.blocks_of, *rest.served}))
        checked = session.judge(rest)
        if not checked.report.conflicts:
            return checked
        units = [unit for finding in checked.report.conflicts for unit in finding.units if unit in situation.source_of]
        if more := {situation.source_of[unit].key for unit in units} - given_up:
            given_up |= more
        elif draft.journeys or draft.held_up:
            draft = Draft()
        else:
            raise InputError(
                "no plan can be free of conflicts, since these have already happened:",
                *(finding.message for finding in checked.report.conflicts[:10]),
            )


def completed(stepper: Stepper, draft: Draft) -> Checked:
    """The trains that are still deferred are given up."""
    session = stepper.session
    if draft.deferred and session.settled and session.best:
        return session.best
    checked = session.offer(draft) if draft.matches and not draft.deferred else None
    return session.kept(checked or salvage(session, draft, out_of_time=not stepper.running))
