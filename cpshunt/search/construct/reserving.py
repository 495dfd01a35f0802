"""Keeps the gates and platforms free for the trains that are still deferred."""

from functools import lru_cache

from attrs import evolve

from cpshunt.model.draft import Draft
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Block, PastMove, Situation
from cpshunt.routing.catalogue import Route


@lru_cache(maxsize=256)
def _doorway(situation: Situation, name: str) -> Route | None:
    """The track itself, and at a gate what every move to the sidings needs, for as long as a quick one takes."""
    routes, track = situation.catalogue.routes_from(name), situation.world.yard.track[name]
    if not routes or (track.parking and track.kind != "platform"):
        return None
    shared = [part for part in routes[0].parts if all(part in route.parts for route in routes)]
    parts = (name,) if track.kind == "platform" else (*shared, name)
    return evolve(routes[len(routes) // 6], parts=parts, destination=name, through=(name,))


def reservations(situation: Situation, draft: Draft, scope: Scope, start: int, end: int) -> list[PastMove]:
    placing = {key.source for key in scope.freedom if isinstance(key, Block)}
    open_sinks = {m.sink for block, matches in scope.choices.items() if block.source in placing for m in matches}
    kept = []
    for source in (situation.sources[key] for key in draft.deferred if key not in placing):
        if source.arrival and start <= source.time <= end and (way := _doorway(situation, source.track)):
            buffer = situation.world.rules.buffer * (situation.world.yard.track[source.track].kind == "platform")
            kept.append(PastMove(way, source.time - buffer, source.time + (source.dwell or way.run_time), None))
    for key, blocks in draft.blocks_in.items():
        sink = situation.sinks[key]
        waiting = sink.departure and key not in open_sinks and not any(block in draft.journeys for block in blocks)
        if waiting and sink.track and start <= sink.time <= end + 1800 and (way := _doorway(situation, sink.track)):
            kept.append(PastMove(way, sink.time - sink.dwell - way.run_time, sink.time, None))
    # What is placed already may be in the way. It is dealt with when its turn comes, and must not stop this step.
    stops = [stop for key in scope.freedom if key in draft.journeys for stop in draft.journeys[key].stops]
    legs = [leg for key in scope.freedom if key in draft.journeys for leg in draft.journeys[key].legs]
    return [
        move
        for move in kept
        if not any(s.track == move.route.destination and s.start < move.end and move.start < s.end for s in stops)
        and not any(leg.start < move.end and move.start < leg.end for leg in legs)
    ]
