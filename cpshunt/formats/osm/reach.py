"""Where a train can get to from the gates, and from where it can get back."""

import heapq
from collections.abc import Collection, Iterable, Iterator
from itertools import count

from attrs import frozen

from cpshunt.formats.osm.network import Leg, Network, Section

REVERSAL = 10_000  # metres; in ranking ways, a detour of any usual length is better than a reversal


@frozen
class Moves:
    """How trains may run. A train is known by the leg through which it entered its section."""

    network: Network
    tracks: Collection[Section]  # where they may stop and reverse
    gates: Collection[Section] = ()
    wired_only: bool = False

    def _admits(self, leg: Leg, backwards: bool) -> bool:
        section = leg.section
        if self.wired_only and not section.electrified:
            return False
        return not self._one_way(section) or (section.only_entry == leg.end) != backwards

    def _one_way(self, section: Section) -> bool:
        """Only a track can be, and a gate has to serve both ways."""
        return section.only_entry is not None and section in self.tracks and section not in self.gates

    def steps(self, leg: Leg, backwards: bool = False) -> Iterator[tuple[Leg, float]]:
        """The legs that can be entered next, and the metres that this costs."""
        exits = [(leg.far, leg.section.length)]
        if leg.section in self.tracks and not self._one_way(leg.section):
            exits.append((leg, REVERSAL))
        for way_out, cost in exits:
            yield from ((onward, cost) for onward in self.network.onward[way_out] if self._admits(onward, backwards))

    def distances(self, entrances: Iterable[Leg], backwards: bool = False) -> dict[Section, float]:
        """To each section that can be reached, or `backwards` from each that can be left, by Dijkstra's method."""
        order = count()
        queue = [(-leg.section.length, next(order), leg) for leg in entrances]
        heapq.heapify(queue)
        seen: set[Leg] = set()
        found: dict[Section, float] = {}
        while queue:
            metres, _, leg = heapq.heappop(queue)
            if leg not in seen:
                seen.add(leg)
                found.setdefault(leg.section, max(0, metres))
                for onward, cost in self.steps(leg, backwards):
                    heapq.heappush(queue, (metres + cost, next(order), onward))
        return found

    def served(self, entrances: Collection[Leg]) -> set[Section]:
        """The sections that can be both reached and left."""
        return self.distances(entrances).keys() & self.distances(entrances, backwards=True).keys()
