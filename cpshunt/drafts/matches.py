"""The matches that a block may choose from."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from cpshunt.domain.timetable import Slot, are_asked_for
from cpshunt.model.draft import Match
from cpshunt.model.situation import Block, Situation, Source

Place = tuple[str, int]  # a sink and one of its slots


def parts_of(situation: Situation, source: Source) -> list[Block]:
    """Every contiguous part of a source, where the yard lets it split."""
    size = len(source.units)
    if not any(track.coupling for track in situation.world.yard.tracks):
        return [source.whole]
    return [Block(source.key, lo, hi) for lo in range(size) for hi in range(lo + 1, size + 1)]


def places_of(block: Block, match: Match) -> list[Place]:
    return [(match.sink, match.position + i) for i in range(block.hi - block.lo)] if match.sink is not None else []


def fill(situation: Situation, units: Sequence[str], slots: Sequence[Slot]) -> bool:
    return are_asked_for([situation.world.units[unit] for unit in units], slots)


def fitting_matches(
    situation: Situation, block: Block, sinks: Iterable[str], taken: Collection[Place], lateness: int
) -> Iterator[Match]:
    """The places that are free and have the right types, in the order of the sinks."""
    world, source, units = situation.world, situation.sources[block.source], situation.units(block)
    may_reverse = len(units) > 1 and (world.rules.mirrored_departures or situation.catalogue.turns_trains)
    may_combine = any(track.coupling for track in world.yard.tracks)
    for key in sinks:
        sink = situation.sinks[key]
        if source.time > sink.time + lateness or (len(units) < len(sink.slots) and not may_combine):
            continue
        if sink.departure and any(
            f.unit in units and f.start <= sink.time and f.until() > sink.time + lateness for f in world.failures
        ):
            continue
        for position in range(len(sink.slots) - len(units) + 1):
            slots = sink.slots[position : position + len(units)]
            for backwards in (False, True) if may_reverse else (False,):
                if fill(situation, units, slots[::-1] if backwards else slots):
                    match = Match(key, position, backwards)
                    if not any(place in taken for place in places_of(block, match)) and can_be_formed(situation, key):
                        yield match


def can_be_formed(situation: Situation, sink: str) -> bool:
    one_family = len({kind.family for kind in situation.consist(sink).types}) == 1
    return one_family and situation.may_run(situation.sinks[sink])
