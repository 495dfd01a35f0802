"""Where a train can get to past the trains that stand in a yard, by Dijkstra's algorithm over the passage graph.

It does not draw on the catalogue's choice of routes, so a planted plan may take ways that the search would not offer.
"""

import heapq
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

from cpshunt.domain.approach import Step
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import ENDS, End, opposite
from cpshunt.resources.consist import Consist
from cpshunt.routing.catalogue import Catalogue, Route
from cpshunt.routing.graph import passage_graph

Occupied = Mapping[str, tuple[End, ...]]  # for each track that is not empty, the ends at which the train has room
STOP_TIME = 60  # what a stop on the way is taken to cost, besides the reversal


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


class PathFinder:
    """For a yard without the `avoided` parts."""

    def __init__(self, setting: Scenario, avoided: Collection[str] = ()) -> None:
        self.yard, self.rules, self.catalogue = setting.yard, setting.rules, Catalogue(setting.yard)
        graph = passage_graph(self.yard)
        steps = [step for step in graph if step[1] not in avoided and self.yard.parts[step[1]].kind != "boundary"]
        self._entry: dict[Step, End] = {step: self.yard.end_towards(step[1], step[0]) or "A" for step in steps}
        self._onward = {step: [after for after in graph[step] if after in self._entry] for step in steps}
        self._exits = {
            (track.name, end): [(track.name, p) for p in track.neighbours(end) if (track.name, p) in self._entry]
            for track in self.yard.tracks
            for end in ENDS
        }
        self._costs = {name: part.run_time + 1 for name, part in self.yard.parts.items()}
        self._unwired = {name for name, part in self.yard.parts.items() if not part.electrified}
        self._route, self._tracks_for = cache(self.catalogue.route), cache(self._find_tracks_for)

    def _find_tracks_for(self, consist: Consist) -> set[str]:
        return {track.name for track in self.yard.tracks if consist.may_stand_on(track)}

    def goes_on(self, track: str) -> bool:
        """Whether a train that stops here may still go to a siding."""
        return self.rules.reparking or self.yard.track[track].kind not in ("siding", "overflow")

    def ways(
        self,
        consist: Consist,
        origin: str,
        facing: End | None,
        occupied: Occupied,
        ends: Sequence[End] = ENDS,
        tolls: Mapping[str, int] | None = None,
    ) -> Iterator[Way]:
        """The quickest trip to each end of each track where the train can stop, quickest first.

        `occupied` leaves the train itself out, `ends` are those that it can leave by, and `tolls` add time to parts.
        """
        yard, may_stand_on = self.yard, self._tracks_for(consist)
        barred = self._unwired if consist.electric else ()
        costs = self._costs | {name: self._costs[name] + toll for name, toll in tolls.items()} if tolls else self._costs
        queue: list[tuple[int, int, Step, bool, Way | None]] = []
        seen: set[Step] = set()
        stops: set[tuple[str, End]] = set()
        order = count()

        def follow(steps: list[Step], cost: int, sets_off: bool, before: Way | None) -> None:
            for step in steps:
                if step not in seen and step[1] not in barred:
                    total = cost + costs[step[1]]
                    heapq.heappush(queue, (total, next(order), step, sets_off, before))

        for end in ends:
            if facing != opposite(end):
                follow(self._exits[origin, end], 0, True, None)
            elif yard.track[origin].reversal:
                follow(self._exits[origin, end], consist.reversal_time, True, None)
        while queue:
            cost, _, step, sets_off, before = heapq.heappop(queue)
            if step in seen:
                continue
            seen.add(step)
            way, name = Way(step, self._entry[step], cost, sets_off, before), step[1]
            if name not in occupied:
                follow(self._onward[way.step], way.cost, False, way)
            if name not in may_stand_on or (name, way.entry) in stops or way.entry not in occupied.get(name, ENDS):
                continue
            stops.add((name, way.entry))
            yield way
            if self.goes_on(name):
                track = yard.track[name]
                stopped = way.cost + track.run_time + STOP_TIME
                if track.reversal:
                    follow(self._exits[name, way.entry], stopped + consist.reversal_time, True, way)
                if name not in occupied and not track.through:
                    follow(self._exits[name, opposite(way.entry)], stopped, True, way)

    def routes(self, way: Way) -> tuple[Route, ...]:
        routes: list[Route] = []
        parts: list[str] = []
        here: Way | None = way
        while here:
            parts.insert(0, here.track)
            if here.sets_off:
                routes.insert(0, self._route(here.step[0], tuple(parts)))
                parts = []
            here = here.before
        return tuple(routes)
