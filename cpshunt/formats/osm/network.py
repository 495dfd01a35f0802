"""The rails as sections of plain track with switches between them, and where a train can get to on those."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

from attrs import Factory, define, evolve, frozen
from networkx.utils import UnionFind

from cpshunt.formats.osm import plane
from cpshunt.formats.osm.extract import Tags
from cpshunt.formats.osm.rails import Rails, Segment
from cpshunt.formats.osm.switches import passages

KINK = 90  # degrees; two legs that meet more sharply are the branches of a switch whose trunk is missing
OPEN_LINE = 1500  # metres of running line without a switch, beyond which is no longer the yard
MOST_LEGS = 12  # a node with more is the middle of a turntable
REVERSAL = 10_000  # metres; in ranking ways, a detour of any usual length is better than a reversal


@define(eq=False)
class Section:
    """Plain track from one switch or end to the next. Later steps fill in the fields that have defaults."""

    nodes: list[int]
    points: list[complex]
    segments: list[Segment]
    name: str = ""
    number: str = ""  # its track number, if the map has one
    platform: bool = False
    wash: str = ""
    equipment: set[str] = Factory(set)  # other things that serve trains on it, by their tag
    clearances: tuple[float, float] = (0, 0)  # the metres at each end on which a train would foul the switch
    electrified: bool = True

    @cached_property
    def length(self) -> float:
        return plane.length(self.points)

    @property
    def usable(self) -> int:
        return max(0, int(self.length - sum(self.clearances)))

    @cached_property
    def outline(self) -> tuple[complex, complex]:
        return plane.corners(self.points)

    def measured(self) -> Iterator[tuple[Segment, float]]:
        for at, segment in enumerate(self.segments):
            yield segment, abs(self.points[at + 1] - self.points[at])

    def tag(self, key: str) -> str:
        """The value that holds for most of its length, which may be none."""
        metres: defaultdict[str, float] = defaultdict(float)
        for segment, length in self.measured():
            metres[segment.way.tags.get(key, "")] += length
        return max(sorted(metres), key=metres.__getitem__)

    @cached_property
    def service(self) -> str:
        return self.tag("service")

    @property
    def is_running_line(self) -> bool:
        return not (self.service or self.platform)

    @property
    def is_open_line(self) -> bool:
        return not self.service and self.length >= OPEN_LINE

    @cached_property
    def light(self) -> bool:
        """Whether its vehicles are short and narrow."""
        return self.tag("railway") in ("light_rail", "tram", "narrow_gauge")

    @cached_property
    def only_entry(self) -> int | None:
        """The end that trains enter by, if it is one-way."""
        for at, segment in enumerate(self.segments):
            direction = segment.way.tags.get("oneway")
            if direction in ("yes", "true", "1", "-1", "reverse"):
                return int((segment.start == self.nodes[at]) == (direction in ("-1", "reverse")))
        return None


class Leg(NamedTuple):
    """One end of a section: 0 at its first node, 1 at its last."""

    section: Section
    end: int

    @property
    def far(self) -> "Leg":
        return Leg(self.section, 1 - self.end)

    @property
    def node(self) -> int:
        return self.section.nodes[-self.end]

    @property
    def line(self) -> list[complex]:
        """The section's points, from this end."""
        return self.section.points[::-1] if self.end else self.section.points


@define(eq=False)
class Switch:
    """A switch, slip or crossing. Each passage leads from a leg on its first side to one on its second."""

    node: int
    point: complex
    tags: Tags
    passages: list[tuple[Leg, Leg]]
    doubt: str = ""
    may_slip: bool = False
    name: str = ""

    def side(self, which: int) -> list[Leg]:
        return list(dict.fromkeys(passage[which] for passage in self.passages))

    @property
    def is_crossing(self) -> bool:
        return max(Counter(leg for passage in self.passages for leg in passage).values()) == 1


@define
class Network:
    """Sections and switches. A leg that is at no switch is an end of the track."""

    rails: Rails
    sections: list[Section]
    switches: list[Switch]
    switch_at: dict[Leg, Switch] = Factory(dict)
    onward: defaultdict[Leg, list[Leg]] = Factory(lambda: defaultdict(list))  # leaving by one, a train enters these

    def __attrs_post_init__(self) -> None:
        for switch in self.switches:
            for one, other in switch.passages:
                self.switch_at[one] = self.switch_at[other] = switch
                self.onward[one].append(other)
                self.onward[other].append(one)

    def ends(self, section: Section) -> list[Leg]:
        return [leg for leg in (Leg(section, 0), Leg(section, 1)) if leg not in self.switch_at]

    def has_buffer_stop(self, leg: Leg) -> bool:
        return leg.node in self.rails.buffer_stops

    def runs_off(self, leg: Leg) -> bool:
        """Whether the track goes on beyond this end: the map or box cuts it, or it is a line with no buffer stop."""
        if leg in self.switch_at or self.has_buffer_stop(leg):
            return False
        return leg.node in self.rails.cut or leg.section.is_running_line

    def components(self) -> list[list[Section]]:
        """The groups of sections between which no train can run, even if every doubtful crossing is a slip."""
        joined: UnionFind[Section] = UnionFind()
        groups = defaultdict(list)
        for switch in self.switches:
            for one, other in switch.passages:
                joined.union(one.section, other.section)
            if switch.may_slip:
                joined.union(*(leg.section for leg in switch.side(0)))
        for section in self.sections:
            groups[joined[section]].append(section)
        return list(groups.values())

    def only(self, sections: list[Section], detached: Collection[Leg] = ()) -> "Network":
        """The network of some sections, with the `detached` legs taken off their switches."""
        kept = {Leg(section, end) for section in sections for end in (0, 1)}.difference(detached)
        switches = []
        for switch in self.switches:
            own = [passage for passage in switch.passages if kept.issuperset(passage)]
            if own:
                switches.append(evolve(switch, passages=own))
        return Network(self.rails, sections, switches)


def build_network(rails: Rails) -> Network:
    meeting: defaultdict[int, dict[int, Segment]] = defaultdict(dict)
    for segment in rails.segments:
        meeting[segment.start][segment.end] = meeting[segment.end][segment.start] = segment

    def is_plain(node: int) -> bool:
        if len(meeting[node]) != 2 or node in rails.buffer_stops:
            return False
        directions = [rails.points[other] - rails.points[node] for other in meeting[node]]
        if unused := rails.unused_legs.get(node):
            if len({"service" in segment.way.tags for segment in meeting[node].values()}) == 2:
                return False  # what was a switch still parts the line from the siding
            if not passages(directions, rails.tags.get(node, {}), unused).pairs:
                return False
        return plane.deflection(*directions) <= KINK

    breaks: dict[int, list[Leg]] = {node: [] for node in sorted(meeting) if not is_plain(node)}
    sections, walked = [], set()
    for first in breaks:
        for second in sorted(meeting[first]):
            if (first, second) in walked:
                continue
            nodes = [first, second]
            while nodes[-1] not in breaks:
                nodes.append(next(other for other in meeting[nodes[-1]] if other != nodes[-2]))
            walked.add((nodes[-1], nodes[-2]))
            segments = [meeting[node][after] for node, after in pairwise(nodes)]
            sections.append(Section(nodes, [rails.points[node] for node in nodes], segments))
            breaks[first].append(Leg(sections[-1], 0))
            breaks[nodes[-1]].append(Leg(sections[-1], 1))

    switches = []
    for node, legs in breaks.items():
        if len(legs) > MOST_LEGS or node in rails.buffer_stops:
            continue
        tags, unused = rails.tags.get(node, {}), rails.unused_legs.get(node, ())
        found = passages([leg.line[1] - leg.line[0] or 1 for leg in legs], tags, unused)
        if pairs := [(legs[a], legs[b]) for a, b in found.pairs]:
            switches.append(Switch(node, rails.points[node], tags, pairs, found.doubt, found.may_slip))
        elif unused and node not in rails.cut:
            rails.buffer_stops.add(node)  # all that goes on from here is out of use
        elif len(legs) == 2:
            rails.cut.add(node)  # a kink
    return Network(rails, sections, switches)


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
            for onward in self.network.onward[way_out]:
                if self._admits(onward, backwards):
                    yield onward, cost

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
                    if onward not in seen:
                        heapq.heappush(queue, (metres + cost, next(order), onward))
        return found

    def served(self, entrances: Collection[Leg]) -> set[Section]:
        """The sections that can be both reached and left."""
        return self.distances(entrances).keys() & self.distances(entrances, backwards=True).keys()
