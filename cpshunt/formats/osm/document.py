"""Writes the network as the tracks, junctions and facilities of a yard file."""

from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

from cpshunt.formats.osm import plane
from cpshunt.formats.osm.names import listed, main_piece, natural_order, plain
from cpshunt.formats.osm.network import Leg, Moves, Network, Section, Switch
from cpshunt.formats.osm.notes import Notes
from cpshunt.formats.osm.plane import Line
from cpshunt.formats.osm.roles import GOOD_NECK, Kinds, long_enough

CREDIT = "© OpenStreetMap contributors, under the Open Database License (ODbL) 1.0: openstreetmap.org/copyright"
SPEED = 25  # km/h
# All in metres.
GATE_LENGTH = 420  # holds the longest passenger trains
STUB_LENGTH = 150  # how much is drawn of a line that leaves the yard
LONGEST_JOINT = 80  # a shorter straight between two switches is no part of its own
WASH_APPROACH = 200  # the farthest that a siding lies from a drive-through wash that serves it
STRAIGHT = 1.5
DRAWING_TOLERANCE = 0.3

Table = dict[str, Any]


def a_ends(network: Network, gates: list[Leg]) -> dict[Section, int]:
    """Each section's A end. From the gates on, B meets A, until a loop or triangle makes that impossible."""
    found = {leg.section: leg.end for leg in gates}
    queue = deque(gates)
    beyond_slips: deque[Leg] = deque()  # tracks that only a curve which the map does not show may lead to
    while queue:
        a = queue.popleft()
        for neighbour in (*network.onward[a.far], *(leg.far for leg in network.onward[a])):
            if neighbour.section not in found:
                found[neighbour.section] = neighbour.end
                queue.append(neighbour)
        for leg in (a, a.far):
            switch = network.switch_at.get(leg)
            if switch and switch.may_slip:
                alongside = switch.side(int(leg in switch.side(1)))
                beyond_slips += [other if leg == a else other.far for other in alongside]
        while beyond_slips and not queue:
            neighbour = beyond_slips.popleft()
            if neighbour.section not in found:
                found[neighbour.section] = neighbour.end
                queue.append(neighbour)
    return found


class YardWriter:
    """Makes the tables of the parts, with as few parts as the layout allows."""

    def __init__(self, network: Network, kinds: Kinds, gates: list[Leg], parking: Mapping[Section, bool]) -> None:
        self.network, self.kinds, self.parking = network, kinds, dict(parking)
        self.a_end = a_ends(network, gates)
        self.joints = self._joints()
        self.taken = {section.name for section in network.sections} | {switch.name for switch in network.switches}
        # No part may have one neighbour twice, so a loop from a switch back to itself is closed by a link.
        loops = [s for s in network.sections if not network.ends(s) and self._switches(s)[0] is self._switches(s)[1]]
        self.closers = {self._legs(loop)[1]: self._unused(f"{loop.name} loop") for loop in loops}

    def _unused(self, name: str) -> str:
        while name in self.taken:
            name += "'"
        self.taken.add(name)
        return name

    def _legs(self, section: Section) -> tuple[Leg, Leg]:
        a = Leg(section, self.a_end[section])
        return a, a.far

    def _switches(self, section: Section) -> list[Switch]:
        return [self.network.switch_at[leg] for leg in self._legs(section) if leg in self.network.switch_at]

    def _joints(self) -> set[Section]:
        """The sections that are left out, so that the switches at their ends are neighbours."""
        joints: dict[frozenset[Switch], Section] = {}
        for section in self.network.sections:
            ends = frozenset(self._switches(section))
            short = section.length <= LONGEST_JOINT and len(plane.simplified(section.points, STRAIGHT)) == 2
            if len(ends) == 2 and short and section.electrified and section not in self.kinds:
                joints.setdefault(ends, section)
        return set(joints.values())

    def _geometry(self, line: Line) -> str:
        positions = map(self.network.rails.projection.position, plane.simplified(line, DRAWING_TOLERANCE))
        return ", ".join(f"{longitude:.6f} {latitude:.6f}" for longitude, latitude in positions)

    def _seen_from_switch(self, leg: Leg) -> str:
        if leg.section in self.joints:
            return self.network.switch_at[leg.far].name
        return self.closers.get(leg, leg.section.name)

    def _is_stopped(self, leg: Leg) -> bool:
        """Whether the track ends here. A gate does only at a buffer stop, and if trains have another way in."""
        network = self.network
        if self.kinds.get(leg.section) != "gate":
            return not network.runs_off(leg)
        ends = (end for section in network.sections for end in network.ends(section))
        return network.has_buffer_stop(leg) and any(map(network.runs_off, ends))

    def _section(self, section: Section, head: Table, line: Line) -> Table:
        table = {"name": section.name} | head
        for end, leg in zip("ab", self._legs(section), strict=True):
            if leg in self.network.switch_at:
                table[end] = [self.closers.get(leg, self.network.switch_at[leg].name)]
            elif self._is_stopped(leg):
                table["buffer_stop"] = end.upper()
        if not section.electrified:
            table["electrified"] = False
        return table | {"external_id": f"way/{main_piece(section)[0]}", "geometry": self._geometry(line)}

    def _short_gates_end(self, a: Leg, notes: Notes) -> Leg | None:
        """The outer end of a gate that is drawn too short for a train, if the track may go on from there."""
        gate, stopped = a.section, self.network.has_buffer_stop(a)
        if stopped and not self._is_stopped(a):
            notes.warn(f"no line leaves the map, so trains come and go through the buffer stop of {gate.name}")
        if gate.usable < GOOD_NECK and a not in self.network.switch_at and not stopped:
            return a
        if not long_enough(gate, None):
            notes.warn(f"the gate {gate.name} is only {gate.usable} m long; name another with --gate")
        return None

    def _track(self, section: Section, notes: Notes) -> Table:
        kind, (a, b) = self.kinds[section], self._legs(section)
        length, line = max(1, section.usable), a.line
        outer = next((leg for leg in (a, b) if self.network.runs_off(leg)), None)
        if kind == "gate":
            outer = outer or self._short_gates_end(a, notes)
        if outer is not None and (kind == "gate" or (kind == "neck" and length > GATE_LENGTH)):
            notes.guess(f"{section.name} runs on beyond the yard, and {GATE_LENGTH} m of it are taken as the {kind}")
            length = GATE_LENGTH
            line = plane.head(outer.far.line, GATE_LENGTH + sum(section.clearances))[:: -1 if outer == a else 1]
        head: Table = {"length": length} | ({} if kind == "siding" else {"kind": kind})
        if kind == "gate" and outer is not None:
            head["run_time"] = 0  # a train draws up to the inner end, and every move takes its own length anyway
        if section in self.parking:
            head["parking"] = self.parking[section]
        if section.only_entry is not None and kind != "gate":
            head["one_way"] = "A" if section.only_entry == a.end else "B"
        return self._section(section, head, line)

    def _plain_line(self, section: Section) -> Table:
        a, b = self._legs(section)
        if not self.network.ends(section):
            return self._section(section, {"kind": "link", "length": max(1, round(section.length))}, a.line)
        inner = a if a in self.network.switch_at else b
        line = plane.head(inner.line, STUB_LENGTH)[:: 1 if inner == a else -1]
        return self._section(section, {"kind": "boundary"}, line)

    def _share(self, leg: Leg) -> float:
        """The metres of a leg that no part of its own accounts for."""
        if leg.section in self.joints:
            return leg.section.length / 2
        return leg.section.clearances[leg.end] if leg.section in self.kinds else 0

    def _switch(self, switch: Switch) -> Table:
        first = switch.passages[0][0]
        a_side = int(first.end == self.a_end[first.section])  # the side on which the B ends of its neighbours lie
        a, b = ([self._seen_from_switch(leg) for leg in switch.side(side)] for side in (a_side, 1 - a_side))
        table: Table = {"name": switch.name}
        if switch.is_crossing:
            table["kind"] = "crossing" if len(switch.passages) > 1 else "link"
        metres = sum(self._share(leg) for passage in switch.passages for leg in passage) / len(switch.passages)
        table |= ({"length": round(metres)} if round(metres) else {}) | {"a": a, "b": b}
        if len(switch.passages) < len(a) * len(b):
            ordered = [passage[:: -1 if a_side else 1] for passage in switch.passages]
            table["passages"] = [[self._seen_from_switch(leg) for leg in passage] for passage in ordered]
        return table | {"external_id": f"node/{switch.node}", "geometry": self._geometry([switch.point])}

    def _closer(self, leg: Leg) -> Table:
        ends = {"a": [leg.section.name], "b": [self.network.switch_at[leg].name]}
        return {"name": self.closers[leg], "kind": "link", **ends, "geometry": self._geometry(leg.line[:1])}

    def _nearest_siding(self, section: Section) -> Section | None:
        """Of those from which a train runs onto the section without reversing, the nearest to it."""
        distances = Moves(self.network, ()).distances(self._legs(section))
        sidings = [s for s in distances if self.kinds.get(s) == "siding" and distances[s] <= WASH_APPROACH]
        return min(sidings, key=lambda siding: (distances[siding], -siding.usable), default=None)

    def _facilities(self, notes: Notes) -> list[Table]:
        sections = defaultdict(list)
        for section in self.network.sections:
            if section.wash:
                sections[plain(section.wash) or "wash"].append(section)
        washes = {}
        for name, inside in sorted(sections.items()):
            if tracks := [section.name for section in inside if section in self.kinds]:
                washes[name] = tracks
            elif siding := self._nearest_siding(inside[0]):
                notes.guess(f"no train can stand in the wash {name}, so it serves {siding.name}, the nearest siding")
                washes[name] = [siding.name]
                self.parking.setdefault(siding, True)  # the wash itself lies beyond it
            else:
                notes.warn("a wash is left out, since its track is too short to stand on", listed(inside))
        notes.guess("each track of a wash takes one train at a time, at any hour", sorted(washes))
        return [
            {"name": self._unused(name), "tracks": sorted(tracks, key=natural_order), "tasks": ["washing"]}
            | ({"capacity": len(tracks)} if len(tracks) > 1 else {})
            for name, tracks in sorted(washes.items())
        ]

    def document(self, name: str, notes: Notes) -> Table:
        sections = sorted(self.network.sections, key=lambda section: natural_order(section.name))
        facilities = self._facilities(notes)
        order = ("gate", "platform", "siding", "neck")
        tracks = [self._track(s, notes) for kind in order for s in sections if self.kinds.get(s) == kind]
        switches = sorted(self.network.switches, key=lambda switch: natural_order(switch.name))
        junctions = [self._switch(switch) for switch in switches]
        junctions += [self._plain_line(s) for s in sections if s not in self.kinds and s not in self.joints]
        junctions += [self._closer(leg) for leg in self.closers]
        notes.guess(f"trains run at {SPEED} km/h")
        parts = {"tracks": tracks, "junctions": junctions} | ({"facilities": facilities} if facilities else {})
        return parts | {"yard": {"name": name, "speed": SPEED, "credit": CREDIT}}
