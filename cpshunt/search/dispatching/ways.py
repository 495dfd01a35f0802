"""Trips in a dispatcher's terms, where a set of parts is the bits of a number."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

from attrs import define

from cpshunt.domain.yard import End
from cpshunt.model.outline.runs import Hold, Run, run_of, sidings_of, simplest, trips_for
from cpshunt.model.situation import Situation
from cpshunt.resources.consist import Consist
from cpshunt.search.parameters import PARAMETERS

Taking = tuple[int, int, int]  # parts, from when and until when


class Berth(NamedTuple):
    """A track by its number, the end by which a trip enters or leaves it, and whether the trip turns the train."""

    track: int
    end: End
    turns: bool


@define(eq=False)
class Way:
    """The times of a relocation count from its start. The timetable fixes those of any other trip."""

    run: Run
    start: int
    takings: tuple[Taking, ...]
    parts: int
    empty: int
    room: tuple[int, ...]  # the tracks that it halts on beside others


Fan = list[tuple[Berth, list[Way]]]  # the simplest ways come first


class Ways:
    """The `tracks` are those on which a train may stand. They have the lowest bits."""

    def __init__(self, situation: Situation, workshops: Iterable[frozenset[str]]) -> None:
        self.situation, self.sidings, yard = situation, sidings_of(situation), situation.world.yard
        visited = frozenset[str]().union(*workshops)
        self.tracks = [
            t.name
            for t in yard.tracks
            if t.name in self.sidings or (t.name in visited and t.kind not in ("gate", "platform"))
        ]
        self.number = {track: number for number, track in enumerate(self.tracks)}
        self.standing = (1 << len(self.tracks)) - 1
        self._bits = {track: 1 << number for track, number in self.number.items()}
        self.way, self.relocations = cache(self._way), cache(self._relocations)

    def bit(self, part: str) -> int:
        return self._bits.setdefault(part, 1 << len(self._bits))

    def takings(self, holds: Iterable[Hold]) -> tuple[Taking, ...]:
        parts: defaultdict[tuple[int, int], int] = defaultdict(int)
        for part, start, end in holds:
            parts[start, end] |= self.bit(part)
        return tuple((bits, start, end) for (start, end), bits in parts.items())

    def _way(self, run: Run) -> Way:
        takings = self.takings(run.holds)
        if run.trip.origin in self.number:
            takings += ((self.bit(run.trip.origin), 0, run.legs[0][1]),)
        empty = sum(self._bits[track] for track in run.empty if track in self.number)
        room = tuple(self.number[track] for track in sorted(run.room))
        return Way(run, 0, takings, reduce(or_, (bits for bits, _, _ in takings)), empty, room)

    def timed(self, run: Run, start: int, holds: tuple[Hold, ...]) -> Way:
        """The `holds` begin with the run's own."""
        way = self.way(run)
        more = self.takings(holds[len(run.holds) :])
        takings = (*[(bits, start + first, start + last) for bits, first, last in way.takings], *more)
        return Way(run, start, takings, reduce(or_, [bits for bits, _, _ in more], way.parts), way.empty, way.room)

    def fan(self, ways: Iterable[Way], consist: Consist, *, inward: bool) -> Fan:
        found: defaultdict[Berth, list[Way]] = defaultdict(list)
        for way in ways:
            trip = way.run.trip
            track, end = (trip.destination, trip.entry) if inward else (trip.origin, trip.exit)
            found[Berth(self.number[track], end, trip.turns and len(consist.types) > 1)].append(way)
        return [(berth, sorted(own, key=lambda way: way.run.seconds)) for berth, own in found.items()]

    def _relocations(self, consist: Consist, track: int, end: End) -> Fan:
        trips = trips_for(self.situation, consist, self.tracks[track], 1, outward=True)
        useful = (trip for trip in trips if trip.exit == end and trip.destination in self.number)
        runs = (run_of(self.situation, consist, trip) for trip in simplest(useful, PARAMETERS.dispatched_trips))
        return self.fan(map(self.way, runs), consist, inward=True)
