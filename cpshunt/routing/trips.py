"""The trips of a yard: moves that follow each other without waiting, joined by reversals."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from attrs import frozen

from cpshunt.domain.yard import End
from cpshunt.routing.catalogue import Catalogue, Route
from cpshunt.stopping import heed_the_limit

MOST_BETWEEN_ENDS = 6  # trips between the same two track ends


class Trip(NamedTuple):
    """A train halts between two of its routes, to reverse or because it may not run through."""

    crossings: int  # how many parts `through` has
    run_time: int
    origin: str
    exit: End
    destination: str
    entry: End
    turns: bool  # the train's order from A to B is the reverse at the destination
    through: int  # a bit for each track that must be empty, and for each part that is taken at times
    halts: int
    routes: tuple[Route, ...]


@frozen(cache_hash=True)
class Access:
    """What a kind of train may use."""

    tracks: frozenset[str]  # to stand on
    halts: frozenset[str]
    electric: bool
    avoidable: frozenset[str]  # parts that it may have to do without


@lru_cache(maxsize=8)
def _bits(catalogue: Catalogue) -> dict[str, int]:
    return {part: 1 << number for number, part in enumerate(catalogue.yard.parts)}


@lru_cache(maxsize=64)
def _moves(catalogue: Catalogue, access: Access, *, outward: bool) -> dict[str, list[Trip]]:
    """Trips of one move, by their origin or else by their destination."""
    moves, bits = defaultdict(list), _bits(catalogue)
    for origin in (track for track in catalogue.yard.track if track in access.tracks):
        heed_the_limit()
        for route in catalogue.routes_from(origin):
            if route.destination in access.tracks and (route.electrified or not access.electric):
                parts = access.avoidable.intersection(route.parts[:-1]).union(route.through)
                ends, through = (origin, route.exit, route.destination, route.entry), sum(map(bits.__getitem__, parts))
                trip = Trip(len(parts), route.run_time, *ends, route.turns, through, 0, (route,))
                moves[origin if outward else route.destination].append(trip)
    return moves


def _is_beaten(rivals: list[Trip], through: int, halts: int, run_time: int, moves: int) -> bool:
    """Whether another trip between the same ends needs no more of the yard, and is simpler or no slower."""
    for rival in rivals:
        needs_more = rival.through & ~through or rival.halts & ~(halts | through)
        if not needs_more and (rival.run_time <= run_time or len(rival.routes) < moves):
            return True
    return len(rivals) == MOST_BETWEEN_ENDS


@lru_cache(maxsize=2048)
def trips_at(catalogue: Catalogue, access: Access, track: str, halts: int, *, outward: bool) -> tuple[Trip, ...]:
    """The worthwhile trips from a track, or to it, with at most so many halts. The simplest come first."""
    moves, tracks, bits = _moves(catalogue, access, outward=outward), catalogue.yard.track, _bits(catalogue)
    kept: defaultdict[tuple[object, ...], list[Trip]] = defaultdict(list)
    serving = sum(bits[name] for name in catalogue.yard.served_on_the_move)  # a trip over one has a use of its own

    def worthwhile(trips: list[Trip]) -> list[Trip]:
        found = []
        for trip in sorted(trips, key=itemgetter(0, 1)):
            ends, rivals = bits[trip.origin] | bits[trip.destination], kept[trip[2:7], trip.through & serving]
            if trip.origin == trip.destination or ends & (trip.through | trip.halts):
                continue
            if not _is_beaten(rivals, trip.through, trip.halts, trip.run_time, len(trip.routes)):
                rivals.append(trip)
                found.append(trip)
        return found

    def extended(trip: Trip) -> Iterator[Trip]:
        heed_the_limit()
        halt = tracks[trip.destination if outward else trip.origin]
        halted, count = trip.halts | bits[halt.name], len(trip.routes) + 1
        for move in moves.get(halt.name, ()) if halt.name in access.halts else ():
            first, second = (trip, move) if outward else (move, trip)
            if halt.reversal if first.entry == second.exit else not halt.through:
                ends = first.origin, first.exit, second.destination, second.entry, first.turns != second.turns
                through, run_time = trip.through | move.through, trip.run_time + move.run_time
                if not _is_beaten(kept[ends, through & serving], through, halted, run_time, count):
                    yield Trip(through.bit_count(), run_time, *ends, through, halted, first.routes + second.routes)

    newest = worthwhile(moves.get(track, []))
    found = list(newest)
    for _ in range(halts):
        newest = worthwhile([longer for trip in newest for longer in extended(trip)])
        found += newest
    return tuple(found)
