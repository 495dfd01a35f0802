"""Trips as one train makes them: their times, and what they hold."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from attrs import frozen

from cpshunt.model.situation import Situation
from cpshunt.resources.consist import Consist
from cpshunt.routing.trips import Access, Trip, trips_at

Hold = tuple[str, int, int]  # a part, from when and until when
WHOLE_YARD = "\0yard"  # the part that every move holds where they run one at a time


def buffer_of(track: str) -> str:
    """A part that an arrival holds beforehand. So does a train that stands there, but not one that runs through."""
    return f"\0buffer {track}"


@frozen(eq=False)
class Run:
    """Its times count from its start."""

    trip: Trip
    legs: tuple[tuple[int, int], ...]
    holds: tuple[Hold, ...]
    parts: frozenset[str]
    empty: frozenset[str]  # the tracks that it needs to itself
    room: frozenset[str]  # those that it halts on beside others

    @property
    def seconds(self) -> int:
        return self.legs[-1][1]

    def holds_from(self, start: int) -> tuple[Hold, ...]:
        return tuple((part, start + first, start + last) for part, first, last in self.holds)


Timed = tuple[Run, int, tuple[Hold, ...]]  # a run, its start, and all that its train holds for it


@lru_cache(maxsize=16)
def sidings_of(situation: Situation) -> frozenset[str]:
    """The tracks on which an outline parks trains."""
    tracks = situation.world.yard.tracks
    return frozenset(track.name for track in tracks if track.parking and track.kind not in ("platform", "overflow"))


def least_pause(situation: Situation, consist: Consist, track: str) -> int:
    """Between two trips. On a siding it is a second more than a halt takes, or they would be one, with one driver."""
    rules = situation.world.rules
    pause = max(rules.formation + rules.release + rules.headway, situation.world.yard.track[track].min_stay)
    return max(pause, consist.reversal_time) + 1 if track in sidings_of(situation) else pause


@lru_cache(maxsize=16_384)
def run_of(situation: Situation, consist: Consist, trip: Trip) -> Run:
    rules, tracks, closures = situation.world.rules, situation.world.yard.track, situation.world.closures
    before, after = rules.formation, rules.release + rules.headway
    legs = [(0, consist.run_time(trip.routes[0]))]
    holds: list[Hold] = []
    for came, route in pairwise(trip.routes):
        pause = max(consist.reversal_time * (came.entry == route.exit), tracks[route.origin].min_stay, before + after)
        start = legs[-1][1] + pause
        holds += [(part, legs[-1][0], start + 1) for part in (route.origin, buffer_of(route.origin))]
        legs.append((start, start + consist.run_time(route)))
    for route, (start, end) in zip(trip.routes, legs, strict=True):
        holds += [(part, start - before, end + after) for part in route.parts]
        holds += [(route.origin, start, end)] * any(closure.part == route.origin for closure in closures)
        holds += [(WHOLE_YARD, start, end)] * rules.serial_moves
    shared = trip.halts & sidings_of(situation) - situation.positioned - trip.through
    empty = frozenset(track for track in trip.through | trip.halts if track in tracks) - shared
    parts = frozenset(part for part, _, _ in holds) | {trip.origin}
    return Run(trip, tuple(legs), tuple(holds), parts, empty, shared)


@lru_cache(maxsize=16)
def _avoidable(situation: Situation) -> frozenset[str]:
    world = situation.world
    closed = {closure.part for closure in world.closures if not closure.facility}
    return frozenset(closed.union(*(train.route for train in world.passing)))


@lru_cache(maxsize=1024)
def trips_for(situation: Situation, consist: Consist, track: str, halts: int, *, outward: bool) -> tuple[Trip, ...]:
    """From a track, or to it. The simplest come first."""
    world = situation.world
    tracks = [other for other in world.yard.tracks if consist.may_stand_on(other) and other.kind != "overflow"]
    access = Access(
        frozenset(other.name for other in tracks) | {track},
        frozenset(other.name for other in tracks if world.rules.reparking or other.kind != "siding"),
        consist.electric,
        _avoidable(situation),
    )
    return trips_at(situation.catalogue, access, track, halts, outward=outward)


def simplest(trips: Iterable[Trip], count: int) -> list[Trip]:
    """About so many, taken from each pair of track ends in turn. Each pair of tracks keeps one at least."""
    seen: Counter[object] = Counter()
    ranked: list[tuple[bool, int, int, int, Trip]] = []
    for trip in trips:
        tracks, ends = (trip.origin, trip.destination), (trip.origin, trip.exit, trip.destination, trip.entry)
        ranked.append((bool(seen[tracks]), seen[ends] + len(trip.routes), len(trip.through), len(ranked), trip))
        seen.update((tracks, ends))
    return [trip for place, (spare, *_, trip) in enumerate(sorted(ranked)) if place < count or not spare]
