"""The price of the work itself: trips, moves, reversals and the tracks used."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest

from cpshunt.model.sat.cp import FALSE, TRUE, Lit
from cpshunt.model.situation import Block
from cpshunt.model.variables import WORK, Build, Stay


def work_is_priced(build: Build) -> None:
    model, weights, tracks = build.model, build.world.weights, build.world.yard.track
    for chain in build.free:
        for move, stay in zip(chain.moves, chain.stays, strict=False):
            build.charge(WORK, stay.pushes, weights.push_up)
            build.charge(WORK, model.all_of(move.on, ~stay.pushes), weights.move)
            build.charge(WORK, model.all_of(move.on, ~stay.pushes, ~stay.joined), weights.trip)
        for stay in chain.stays:
            build.charge(WORK, stay.turns, weights.reversal)
            for name, here in stay.came.at.items() if stay.index else ():
                if price := tracks[name].cost + weights.overflow * (tracks[name].kind == "overflow"):
                    build.charge(WORK, model.all_of(here, ~stay.came.pushed), price)


def broken_trains_are_priced(build: Build) -> None:
    """Splitting at the arrival platform, and combining at the departure platform."""
    model, weights, situation = build.model, build.world.weights, build.situation
    if not (weights.broken_arrival or weights.broken_departure):
        return
    platforms = {track.name for track in build.world.yard.tracks if track.kind == "platform"}
    for block in build.placed_blocks():
        source = situation.sources[block.source]
        if block.lo and source.dwell is not None and source.track in platforms:
            build.charge(WORK, model.all_of(build.leaf[block], build.lead(block).stays[0].last), weights.broken_arrival)
        for match, lit in build.matches[block].items():
            if match.sink and match.position and (sink := situation.sinks[match.sink]).departure:
                there = build.chains[sink.whole].stays[0].last if sink.track in platforms else FALSE
                build.charge(WORK, model.all_of(lit, there), weights.broken_departure)


def departures_are_wanted_ahead(build: Build) -> None:
    model, short = build.model, defaultdict(list)
    for block in build.placed_blocks():
        for lit, key in build.departures(block):
            if ahead := build.situation.sinks[key].ahead:
                for brought, stay in last_stays(build, block, lit, key):
                    short[key].append(model.all_of(brought, model.lt(build.times[key], stay.came.standing.plus(ahead))))
    for lits in short.values():
        build.charge(WORK, model.any_of(lits), build.world.weights.not_ahead)


def last_stays(build: Build, block: Block, matched: Lit, sink: str) -> Iterator[tuple[Lit, Stay]]:
    """The stays from which a block may depart after a move has brought it, each with the literal that says so."""
    model, tails = build.model, [tail for lit, tail in build.tails(block) if lit == matched and tail.key[0] == sink]
    chains = [build.chains[block], *tails]
    for chain, then in zip_longest(chains, tails):
        # A stage always moves, so only the last tail can leave from where it was combined.
        there = TRUE if then is None else then.stays[0].last if then is chains[-1] else FALSE
        for stay in chain.stays if chain is chains[0] else chain.stays[1:]:
            yield model.all_of(matched, there, stay.last, ~stay.came.first), stay
