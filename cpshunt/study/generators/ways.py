"""Where a train can get to past the trains that stand in a yard, by Dijkstra's algorithm over the passage graph.

It owes nothing to the route catalogue or the search, so a planted plan may take ways that they would not offer.
"""

import heapq
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import End, Track, opposite
from cpshunt.routing.graph import passage_graph

Step = tuple[str, str]  # from a part into its neighbour
Types = Sequence[UnitType]
Rooms = Mapping[str, Mapping[End, int]]  # for each track that is not empty, the free length at each end
ENDS: tuple[End, End] = ("A", "B")
STOP_TIME = 60  # what a stop on the way is taken to cost, besides the reversal


class Leg(NamedTuple):
    """One move."""

    origin: str
    exit: End
    route: tuple[str, ...]
    entry: End


class Way(NamedTuple):
    """A path so far. It is a whole trip if its last step leads onto a track where the train can stop."""

    step: Step
    entry: End
    cost: int
    sets_off: bool  # the step is the first of a move
    before: "Way | None"

    @property
    def track(self) -> str:
        return self.step[1]


def reversal_time(types: Types) -> int:
    return max(kind.reversal_time for kind in types) + sum(kind.walk_time for kind in types)


class Network:
    """A yard without the `avoided` parts. Lengths include a `gap` for each unit, and one for each track."""

    def __init__(self, setting: Scenario, avoided: Collection[str] = ()) -> None:
        self.yard, self.rules = setting.yard, setting.rules
        graph = passage_graph(self.yard)
        steps = [step for step in graph if step[1] not in avoided and self.yard.parts[step[1]].kind != "boundary"]
        self._entry: dict[Step, End] = {step: self.yard.end_towards(step[1], step[0]) or "A" for step in steps}
        self._onward = {step: [after for after in graph[step] if after in self._entry] for step in steps}
        self._exits = {
            (track.name, end): [(track.name, part) for part in parts if (track.name, part) in self._entry]
            for track in self.yard.tracks
            for end, parts in zip(ENDS, (track.a, track.b), strict=True)
        }

    def length(self, types: Types) -> int:
        return sum(kind.length + self.rules.gap for kind in types)

    def capacity(self, track: str) -> int:
        return self.yard.track[track].length + self.rules.gap

    def may_stand(self, types: Types, track: Track) -> bool:
        powered = track.electrified or not any(kind.electric for kind in types)
        return powered and self.length(types) <= self.capacity(track.name) and all(map(track.admits, types))

    def goes_on(self, track: str) -> bool:
        """Whether a train that stops here may still go to a siding."""
        return self.rules.reparking or self.yard.track[track].kind not in ("siding", "overflow")

    def ways(
        self,
        types: Types,
        origin: str,
        facing: End | None,
        rooms: Rooms,
        ends: Sequence[End] = ENDS,
        tolls: Mapping[str, int] | None = None,
    ) -> Iterator[Way]:
        """The quickest trip to each end of each track where the train can stop, quickest first.

        `rooms` leaves the train itself out, `ends` are those that it can leave by, and `tolls` add time to parts.
        """
        yard, tolls = self.yard, tolls or {}
        length, turning, electric = self.length(types), reversal_time(types), any(kind.electric for kind in types)
        queue: list[tuple[int, int, Way]] = []
        seen: set[Step] = set()
        stops: set[tuple[str, End]] = set()
        order = count()

        def follow(steps: list[Step], cost: int, sets_off: bool, before: Way | None) -> None:
            for step in steps:
                part = yard.parts[step[1]]
                if step not in seen and (part.electrified or not electric):
                    total = cost + part.run_time + tolls.get(part.name, 0) + 1
                    heapq.heappush(queue, (total, next(order), Way(step, self._entry[step], total, sets_off, before)))

        for end in ends:
            reverses = facing == opposite(end)
            if yard.track[origin].reversal or not reverses:
                follow(self._exits[origin, end], turning * reverses, True, None)
        while queue:
            way = heapq.heappop(queue)[2]
            if way.step in seen:
                continue
            seen.add(way.step)
            name, track = way.track, yard.track.get(way.track)
            if name not in rooms:
                follow(self._onward[way.step], way.cost, False, way)
            if track is None or (name, way.entry) in stops or (name in rooms and rooms[name][way.entry] < length):
                continue
            if not self.may_stand(types, track):
                continue
            stops.add((name, way.entry))
            yield way
            if self.goes_on(name):
                stopped = way.cost + track.run_time + STOP_TIME
                if track.reversal:
                    follow(self._exits[name, way.entry], stopped + turning, True, way)
                if name not in rooms and not track.through:
                    follow(self._exits[name, opposite(way.entry)], stopped, True, way)

    def legs(self, way: Way) -> list[Leg]:
        legs: list[Leg] = []
        route: list[str] = []
        here: Way | None = way
        while here:
            if not route:
                entry = here.entry
            route.insert(0, here.track)
            if here.sets_off:
                legs.insert(0, Leg(here.step[0], self.yard.end_towards(*here.step) or "A", tuple(route), entry))
                route = []
            here = here.before
        return legs
