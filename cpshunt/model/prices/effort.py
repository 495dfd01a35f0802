"""The price of the work itself: trips, moves, reversals and the tracks used."""

from cpshunt.model.sat.cp import FALSE
from cpshunt.model.variables import WORK, Build


def work_is_priced(build: Build) -> None:
    model, weights, tracks = build.model, build.world.weights, build.world.yard.track
    for chain in build.free:
        for move, stay in zip(chain.moves, chain.stays, strict=False):
            build.charge(WORK, move.on, weights.move)
            build.charge(WORK, model.all_of(move.on, ~stay.joined), weights.trip)
        for stay in chain.stays:
            build.charge(WORK, stay.turns, weights.reversal)
            for name, here in stay.came.at.items() if stay.index else ():
                build.charge(WORK, here, tracks[name].cost + weights.overflow * (tracks[name].kind == "overflow"))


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
                there = build.chains[match.sink].stays[0].last if sink.track in platforms else FALSE
                build.charge(WORK, model.all_of(lit, there), weights.broken_departure)
