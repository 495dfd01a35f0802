"""Arrivals that come too close together. The model first takes them in with the yard to themselves.

That shows the search which tracks to try, and the least that they can be held. A repair that does as well stops
looking. It is no proof for every plan, since the model has its limits.
"""

from functools import partial

from cpshunt.checker.cost import price_of
from cpshunt.domain.settings import LONGEST_TRIP
from cpshunt.model.aims import concessions_first, least_holding
from cpshunt.model.draft import REMAIN, Draft
from cpshunt.model.situation import Situation, Source
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.scoping.scopes import EVERYTHING, Reach, Selection, scope_of
from cpshunt.search.session import Checked
from cpshunt.search.stepper import Stepper

LONGEST_QUEUE = 4  # trains, beyond which the model is slow and its bound seldom met
GIVING_WAY = 900  # seconds, for which other arrivals may be held


def ease_the_queue(stepper: Stepper, checked: Checked) -> None:
    """If all that a plan may yet cure is held arrivals. The same trains are tried only once."""
    session, situation = stepper.session, stepper.session.situation
    concessions, weight = session.open_concessions(checked), situation.world.weights.held_arrival
    if not concessions or not weight or any(checked.cost.losses) or any(f.rule != "held-arrival" for f in concessions):
        return
    queue = _queue(situation, checked.draft, {situation.source_of[finding.units[0]].key for finding in concessions})
    price, keys = sum(price_of(finding, situation.world) for finding in concessions), frozenset(s.key for s in queue)
    lateness = price // weight  # a train that is held for longer concedes more than the plan in hand
    if len(queue) > LONGEST_QUEUE or keys in session.eased_queues or _may_run_on(situation, queue, lateness):
        return
    session.eased_queues.add(keys)
    if alone := _taken_in_alone(stepper, queue, lateness):
        least = weight * sum(alone.journeys[s.whole].start - s.arrival.time for s in queue if s.arrival)
        session.least_in_reach = max(session.least_in_reach, checked.cost.service - price + least)
        if least < price and (draft := _taken_in_like(stepper, checked.draft, alone, queue, lateness)):
            session.offer(draft)


def _queue(situation: Situation, draft: Draft, held: set[str]) -> list[Source]:
    """The arrivals that are held, each with the one that comes in just before it."""
    coming = (source for source in situation.sources.values() if source.arrival and source.whole in draft.journeys)
    arrivals = sorted(coming, key=lambda source: draft.journeys[source.whole].start)
    return [source for at, source in enumerate(arrivals) if any(one.key in held for one in arrivals[at : at + 2])]


def _may_run_on(situation: Situation, queue: list[Source], lateness: int) -> bool:
    """Alone, the trains are only parked. Going straight into a departure might get one out of the way sooner."""
    first, last = min(source.time for source in queue), max(source.time for source in queue)
    departures = (sink.time for sink in situation.sinks.values() if sink.departure)
    return any(first - lateness <= time < last + lateness + LONGEST_TRIP for time in departures)


def _taken_in_alone(stepper: Stepper, queue: list[Source], lateness: int) -> Draft | None:
    """With the least holding, if that is settled. Tasks are free to skip, since they might be done later."""
    situation, keys = stepper.session.situation, [source.key for source in queue]
    draft = Draft(matches={source.whole: REMAIN for source in queue})
    chosen = Selection(sources=keys, passing=list(situation.delayable))
    reach = Reach(spare_moves=2, tracks=EVERYTHING, routes=EVERYTHING, lateness=lateness, shared_gates=True)
    scope = scope_of(situation, draft, None, chosen, reach, stepper.rng)
    step = stepper.step(draft, scope, PARAMETERS.queueing_work, aim=partial(least_holding, keys))
    return step.draft if step.status == "optimal" else None


def _taken_in_like(stepper: Stepper, draft: Draft, alone: Draft, queue: list[Source], lateness: int) -> Draft | None:
    """The same trains among the others, on their own tracks or on those that they had `alone`."""
    situation, times = stepper.session.situation, [source.time for source in queue]
    near = Neighbours(situation, draft, stepper.rng)
    chosen = Selection(
        sources=[source.key for source in queue],
        sliding=near.journeys_of(near.moving(min(times) - GIVING_WAY, max(times) + LONGEST_TRIP)),
        tracks={stop.track for journey in alone.journeys.values() for stop in journey.stops},
    )
    reach = Reach(spare_moves=2, tracks=0, matches=0, lateness=lateness, slide_lateness=min(GIVING_WAY, lateness))
    scope = scope_of(situation, draft, stepper.baseline, chosen, reach, stepper.rng)
    scope.steer = True
    return stepper.step(draft, scope, PARAMETERS.queueing_work, aim=concessions_first).draft
