"""Arrivals and departures: when they hold their way in or out, and the headway between an arrival and an exit."""

from collections.abc import Iterator

from cpshunt.domain.timetable import Arrival
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant
from cpshunt.model.situation import Block
from cpshunt.model.variables import Build, Call
from cpshunt.stopping import heed_the_limit


def calls_of(build: Build) -> Iterator[Call]:
    """Those of the chains in the model, and the recent past. A deferred train has no real time yet."""
    situation, sinks = build.situation, dict[str, None]()
    for key, chain in build.chains.items():
        if isinstance(key, Block):
            source = situation.sources[key.source]
            if source.arrival and key == source.whole:
                yield Call(source.arrival, chain.stays[0].came.start, chain.active, chain.free, source.units)
            matches = build.matches.get(key) or ([build.draft.matches[key]] if key in build.draft.matches else [])
            sinks |= dict.fromkeys(match.sink for match in matches if match.sink)
        else:
            sinks[key.sink] = None
    for sink in (situation.sinks[key] for key in sinks):
        if sink.departure and sink.key in build.served:
            placed = [(block, lit) for block, _, lit in build.blocks_in[sink.key] if block in build.chains]
            free = sink.whole in build.scope.freedom or any(build.chains[block].free for block, _ in placed)
            needed = free and build.world.approach(sink.departure).parts
            runs = build.model.any_of(lit for _, lit in placed) if needed else build.served[sink.key]
            yield Call(sink.departure, build.times[sink.key], runs, free)
        elif sink.departure:
            last = build.draft.journeys.get(sink.whole) or build.draft.journeys[build.draft.blocks_in[sink.key][0]]
            yield Call(sink.departure, constant(last.end), TRUE, False)
    yield from (Call(call.train, constant(call.time), TRUE, False, call.units) for call in situation.calls)


def approach_period(build: Build, call: Call) -> tuple[Int, Int]:
    seconds = build.world.approach(call.train).seconds
    start = call.time.plus(-seconds) if isinstance(call.train, Arrival) else call.time
    return start, start.plus(seconds)


def arrivals_keep_their_headway(build: Build) -> None:
    """From every train that leaves their track. With none, a train may leave by the other end at once, if both fit."""
    model, situation, headway = build.model, build.situation, build.world.rules.headway
    for arrival, time, runs, free, units in build.calls if build.world.rules.edition > 1 else ():
        if not isinstance(arrival, Arrival):
            continue
        heed_the_limit()
        until = time.plus(headway or 1)
        may_follow = not headway and arrival.track not in build.single_file
        if may_follow and not build.world.rules.positions:
            _fits_beside_leavers(build, arrival, time, runs, free=free)
        for stay, here in build.stays_on.get(arrival.track, ()):
            if not (free or stay.chain.free):
                continue
            key = stay.chain.key
            own = isinstance(key, Block) and set(situation.units(key)) <= set(units)
            if not own:
                other_end = ~stay.exit_by_a if arrival.end == "A" else stay.exit_by_a
                unless = ~runs, ~here, ~stay.leaves, stay.pushes, other_end if may_follow else FALSE
                model.apart(time, until, stay.end, stay.end.plus(headway or 1), *unless)
        for track, _, left in situation.exits if free else ():
            if track == arrival.track:
                model.require_le(constant(left + (headway or 1)), time, runs)


def _fits_beside_leavers(build: Build, arrival: Arrival, time: Int, runs: Lit, *, free: bool) -> None:
    """Where lengths are only summed, the sum in an arrival's second includes the trains that begin to leave in it."""
    model, track, gap = build.model, build.world.yard.track[arrival.track], build.world.rules.gap
    stays = [(stay, here) for stay, here in build.stays_on.get(track.name, ()) if time.lo <= stay.end.hi]
    if track.kind == "overflow" or not (free or any(stay.chain.free for stay, _ in stays)):
        return
    lengths = []
    for stay, here in stays:
        there = model.any_of((model.lt(time, stay.end), model.all_of(stay.leaves, model.le(time, stay.end))))
        lengths.append((model.all_of(here, model.le(stay.came.start, time), there), stay.chain.consist.length + gap))
    model.linear(lengths, hi=track.length + gap, when=(runs,))
