"""The trips of a yard: moves that follow each other without waiting, joined by reversals."""

from collections import defaultdict
from functools import lru_cache

from attrs import frozen

from cpshunt.domain.yard import End
from cpshunt.routing.catalogue import Catalogue, Route

MOST_BETWEEN_ENDS = 6  # trips between the same two track ends


@frozen(eq=False)
class Trip:
    """A train halts between two of its routes, to reverse or because it may not run through."""

    routes: tuple[Route, ...]
    origin: str
    exit: End
    destination: str
    entry: End
    turns: bool  # the train's order from A to B is the reverse at the destination
    through: frozenset[str]  # the tracks that must be empty, and the parts that are taken at times
    halts: frozenset[str]
    run_time: int

    def then(self, other: "Trip") -> "Trip":
        return Trip(
            (*self.routes, *other.routes), self.origin, self.exit, other.destination, other.entry,
            self.turns != other.turns, self.through | other.through, self.halts | other.halts | {other.origin},
            self.run_time + other.run_time,
        )  # fmt: skip

    def dominates(self, other: "Trip") -> bool:
        """Of two trips between the same ends."""
        quicker = self.run_time <= other.run_time or len(self.routes) < len(other.routes)
        return quicker and self.through <= other.through and self.halts <= other.halts | other.through


@frozen(cache_hash=True)
class Access:
    """What a kind of train may use."""

    tracks: frozenset[str]  # to stand on
    halts: frozenset[str]
    electric: bool
    avoidable: frozenset[str]  # parts that it may have to do without


@lru_cache(maxsize=64)
def _moves(catalogue: Catalogue, access: Access, *, outward: bool) -> dict[str, list[Trip]]:
    """Trips of one move, by their origin or else by their destination."""
    moves = defaultdict(list)
    for origin in (track for track in catalogue.yard.track if track in access.tracks):
        for route in catalogue.routes_from(origin):
            if route.destination in access.tracks and (route.electrified or not access.electric):
                through = access.avoidable.intersection(route.parts[:-1]).union(route.through)
                ends = origin, route.exit, route.destination, route.entry
                moves[origin if outward else route.destination].append(
                    Trip((route,), *ends, route.turns, through, frozenset(), route.run_time)
                )
    return moves


@lru_cache(maxsize=2048)
def trips_at(catalogue: Catalogue, access: Access, track: str, halts: int, *, outward: bool) -> tuple[Trip, ...]:
    """The worthwhile trips from a track, or to it, with at most so many halts. The simplest come first."""
    moves, tracks = _moves(catalogue, access, outward=outward), catalogue.yard.track
    kept: defaultdict[tuple[object, ...], list[Trip]] = defaultdict(list)
    found: list[Trip] = []
    newest = moves.get(track, [])
    for halts_made in range(halts + 1):
        grown = []
        for trip in sorted(newest, key=lambda trip: (len(trip.through), trip.run_time)):
            rivals = kept[trip.origin, trip.exit, trip.destination, trip.entry, trip.turns]
            on_the_way = trip.through | trip.halts
            if trip.origin == trip.destination or trip.origin in on_the_way or trip.destination in on_the_way:
                continue
            if len(rivals) == MOST_BETWEEN_ENDS or any(rival.dominates(trip) for rival in rivals):
                continue
            rivals.append(trip)
            found.append(trip)
            halt = tracks[trip.destination if outward else trip.origin]
            for move in moves.get(halt.name, ()) if halts_made < halts and halt.name in access.halts else ():
                first, second = (trip, move) if outward else (move, trip)
                if halt.reversal if first.entry == second.exit else not halt.through:
                    grown.append(first.then(second))
        newest = grown
    return tuple(found)
