"""What all the routes between two track ends have in common.

No route is listed, so nothing depends on a cap, and a loop that runs over a switch twice counts like any other route.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache

from attrs import frozen

from cpshunt.domain.approach import Step
from cpshunt.domain.yard import ENDS, End, Yard
from cpshunt.routing.graph import passage_graph


@frozen(eq=False)
class Way:
    """All the routes from one track end to another, as one."""

    origin: str
    exit: End
    destination: str
    entry: End
    run_time: int  # of the quickest route
    needs: frozenset[str]  # the parts after the origin that every route uses
    cleared: dict[str, int]  # the least running time from the origin to the far side of each part


def any_of(ways: Sequence[Way]) -> Way:
    """What holds whichever of some ways is taken. An end that they do not share is left blank."""
    first, needs = ways[0], frozenset.intersection(*(way.needs for way in ways))
    return Way(
        origin=first.origin if all(way.origin == first.origin for way in ways) else "",
        exit=first.exit,
        destination="",
        entry=first.entry,
        run_time=min(way.run_time for way in ways),
        needs=needs,
        cleared={part: min(way.cleared[part] for way in ways) for part in needs},
    )


class Network:
    """The ways through a yard without its `barred` parts."""

    def __init__(self, yard: Yard, barred: frozenset[str]) -> None:
        self.yard = yard
        self._after = {
            step: [onward for onward in onwards if onward[1] not in barred]
            for step, onwards in passage_graph(yard).items()
            if barred.isdisjoint(step)
        }
        self._ways: dict[tuple[str, End], tuple[Way, ...]] = {}

    def ways_from(self, origin: str, end: End) -> tuple[Way, ...]:
        if (origin, end) not in self._ways:
            self._ways[origin, end] = self._find(origin, end)
        return self._ways[origin, end]

    def ways_into(self, destination: str) -> list[Way]:
        return self._into[destination]

    @cached_property
    def _into(self) -> defaultdict[str, list[Way]]:
        into = defaultdict(list)
        for way in (way for track in self.yard.track for end in ENDS for way in self.ways_from(track, end)):
            into[way.destination].append(way)
        return into

    def _steps_from(self, origin: str, end: End) -> dict[Step, tuple[int, frozenset[str]]]:
        """For each step that can be reached: the least time, and the parts that all paths to it share."""
        parts, track = self.yard.parts, self.yard.track[origin]
        best = {
            (origin, first): (track.run_time + parts[first].run_time, frozenset([first]))
            for first in (track.a if end == "A" else track.b)
            if (origin, first) in self._after
        }
        queue = sorted((time, step) for step, (time, _) in best.items())
        while queue:
            _, step = heapq.heappop(queue)
            time, shared = best[step]
            for onward in self._after[step]:
                label = time + parts[onward[1]].run_time, shared | {onward[1]}
                if old := best.get(onward):
                    label = min(old[0], label[0]), old[1] & label[1]
                if label != old:
                    best[onward] = label
                    heapq.heappush(queue, (label[0], onward))
        return best

    def _find(self, origin: str, end: End) -> tuple[Way, ...]:
        cleared: dict[str, int] = {}
        ends: dict[tuple[str, End], tuple[int, frozenset[str]]] = {}
        for (before, part), (time, shared) in self._steps_from(origin, end).items():
            cleared[part] = min(time, cleared.get(part, time))
            if part in self.yard.track:
                key = part, self.yard.end_towards(part, before) or "A"
                other_time, other_shared = ends.get(key, (time, shared))
                ends[key] = min(time, other_time), shared & other_shared
        return tuple(Way(origin, end, *key, *label, cleared) for key, label in ends.items())


@lru_cache(maxsize=16)
def network_of(yard: Yard, barred: frozenset[str]) -> Network:
    return Network(yard, barred)
