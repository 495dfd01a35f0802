"""Reads a scenario in any dialect, and turns its lists of units into the one order that cpshunt uses."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePath
from typing import TypeVar

from attrs import evolve

from cpshunt.domain.errors import unknown
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import ROBUST_RAIL_RULES
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, Slot
from cpshunt.domain.yard import End, Track, Yard, opposite
from cpshunt.formats.robust_rail.dialect import dialect_of
from cpshunt.formats.robust_rail.reading.node import LARGEST_COUNT, Node, opened
from cpshunt.formats.robust_rail.topology import ENDS, Topology

T = TypeVar("T")

_ANY_UNIT = ("", "****")
# What upstream's generator writes whatever it is asked for. No tool acts on these values.
_FILLER_SPEED, _FILLER_MINIMUM, _FILLER_PRIORITY = 10, 60, 1


def read_scenario(document: object, yard: Yard, file: str = "") -> Scenario:
    with opened("scenario", document, file) as root:
        return _Reader(root, yard).scenario()


class _Reader:
    def __init__(self, root: Node, yard: Yard) -> None:
        self.root, self.yard = root, yard
        self.dialect = dialect_of(root.value)
        self.current = root["schemaVersion"].whole(LARGEST_COUNT) >= 3
        self.parts = Topology(yard).name_of_id
        self.types: dict[str, UnitType] = {}
        self.described: dict[str, Node] = {}  # where each type is first described
        self.units: dict[str, Unit] = {}
        self.taken: set[tuple[str, str]] = set()

    def scenario(self) -> Scenario:
        root = self.root
        for node in root["trainUnitTypes"].items():
            self.add_type(node)
        standing = sorted(self.group("inStanding"), key=lambda node: node["standingIndex"].number(LARGEST_COUNT))
        opening = tuple(map(self.opening, standing))
        arrivals = tuple(map(self.arrival, self.group("in")))
        departures = tuple(map(self.departure, self.group("out")))
        closing = tuple(map(self.closing, self.group("outStanding")))
        closures = tuple(self.closures())
        trains: tuple[Arrival | Departure, ...] = (*arrivals, *departures)
        start = root["startTime"].time()
        end = root["endTime"].time() if root["endTime"].given else max((train.time for train in trains), default=0)
        if end <= start and root.sound:
            root["endTime"].wrong("the scenario must end after it starts")
        self.unused(start, end)
        gates = {train.track for train in trains}
        tracks = tuple(evolve(t, kind="gate") if t.name in gates and t.kind == "neck" else t for t in self.yard.tracks)
        return Scenario(
            evolve(self.yard, tracks=tracks), tuple(self.types.values()), start, end,
            arrivals, departures, opening, closing, closures=closures,
            rules=evolve(ROBUST_RAIL_RULES, mirrored_departures=not self.current), name=PurePath(root.ledger.file).stem,
        )  # fmt: skip

    def unused(self, start: int, end: int) -> None:
        self.root.unused("workers", "no staff are planned for a Robust-Rail scenario")
        for name in dict.fromkeys(unit.type for unit in self.units.values() if unit.type in self.described):
            node = self.described[name]
            node.unused("travelSpeed", "running times come from the location", _FILLER_SPEED)
            node.unused("reversalDuration", "a reversal takes backNormTime and backAdditionTime")
            node.unused("needsLoco", "every unit moves under its own power")
        for group, time in (("inStanding", start), ("outStanding", end)):
            for node in self.group(group):
                for key in ("time", "arrival", "departure"):
                    node.unused(key, "standing trains count at startTime and endTime", time)
        places: defaultdict[str, set[float]] = defaultdict(set)
        for node in self.group("outStanding"):
            indices = places[node.first("lastParkingTrackPart", "parkingTrackPart").text()]
            indices.add(node["standingIndex"].number(LARGEST_COUNT))
            if len(indices) > 1:
                node.unused("standingIndex", "closing stock may stand in any order on its track")

    def group(self, key: str) -> list[Node]:
        group = self.root[key]
        if self.dialect != "solver":
            return group.items()
        return group["trains" if key.startswith("in") else "trainRequests"].items()

    def field(self, node: Node, key: str, evaluator_key: str) -> Node:
        """Only the legacy dialects leave out a zero."""
        found = node[evaluator_key if self.dialect == "evaluator" else key]
        return found.required() if self.dialect == "unified" else found

    def add_type(self, node: Node) -> str:
        carriages = node["carriages"].whole(LARGEST_COUNT)
        family = node.first("typePrefix", "displayName").required().text()
        name = node["displayName"].required().text() if self.dialect == "evaluator" else f"{family}-{carriages}"
        node.skip("displayName", "idPrefix", "isLoco", "needsLoco", "travelSpeed", "reversalDuration")
        self.described.setdefault(name, node)
        if not node["length"].required().millimetres() and node["length"].value in (0, "0"):
            node["length"].wrong(f"type {name} needs a length above 0")
        unit_type = UnitType(
            name, node["length"].millimetres(), family, node["needsElectricity"].flag(),
            reversal_time=node["backNormTime"].whole(), walk_time=carriages * node["backAdditionTime"].whole(),
            split_time=node["splitDuration"].whole(), combine_time=node["combineDuration"].whole(),
            start_up_time=node["startUpTime"].whole(), carriages=max(1, carriages),
        )  # fmt: skip
        if self.types.setdefault(name, unit_type) != unit_type:
            node.wrong(f"type {name} is described twice, with different figures")
        return name

    def type_name(self, unit: Node) -> str:
        """A unit names a type of the table, or else describes its own."""
        in_table = self.root["trainUnitTypes"].value and unit.first("typeDisplayName", "typePrefix").given
        if self.dialect == "solver" or (unit["type"].given and not in_table):
            unit.skip("typeDisplayName", "typePrefix", "carriages")
            return self.add_type(unit["type"].required())
        if self.dialect == "evaluator":
            named = unit["typeDisplayName"].required()
        else:
            named = unit["typePrefix"].required()
            named.value = f"{named.text()}-{unit['carriages'].required().whole(LARGEST_COUNT)}"
        unit_type = named.lookup("unit type", self.types)
        return unit_type.name if unit_type else ""

    def identity(self, node: Node, what: str) -> str:
        name = node.text("0")
        if (what, name) in self.taken:
            node.wrong(f'another {what} already has id "{name}"')
        self.taken.add((what, name))
        return name

    def members(self, train: Node, key: str) -> list[Node]:
        members = train[key].items()
        if train[key].value in (None, []):
            train[key].wrong("a train needs at least one unit")
        return members

    def task(self, node: Node) -> Task:
        kind = node["type"].task_type()
        node.skip("requiredSkills")  # they concern only the workers, which are reported
        node.unused("priority", 'a task is required unless it says "optional": true', _FILLER_PRIORITY)
        offered = [task for facility in self.yard.facilities for task in facility.tasks]
        if kind and kind not in offered:
            node["type"].wrong(unknown("facility for task", kind, offered))
        return Task(kind, node["duration"].whole(), priority="optional" if node["optional"].flag() else "required")

    def incoming(self, train: Node) -> tuple[Unit, ...]:
        train.skip("canDepartFromAnyTrack")  # the generator sets it on trains that come in, where it means nothing
        units = []
        for member in self.members(train, "members"):
            node = member["trainUnit"].required() if self.dialect == "solver" else member
            tasks = tuple(map(self.task, member["tasks"].items()))
            units.append(Unit(self.identity(node["id"], "unit"), self.type_name(node), tasks))
        self.units.update({unit.id: unit for unit in units})
        return tuple(units)

    def slots(self, train: Node) -> tuple[Slot, ...]:
        slots = []
        for node in self.members(train, "members" if self.dialect == "evaluator" else "trainUnits"):
            unit = None if node["id"].text() in _ANY_UNIT else node["id"].lookup("unit", self.units)
            node.unused("tasks", "tasks belong to the units that arrive or stand at the start")
            slots.append(Slot(self.type_name(node), unit.id if unit else None))
        return tuple(slots)

    def place(self, train: Node, track_key: str, side_key: str, *, standing: int = 0) -> tuple[str, End]:
        """A train's track, and the end at which that meets the stated neighbour. `standing` counts its units."""
        train.skip("standingIndex", *([side_key, "sideTrackPart"] if standing else []))
        train.unused("minimumDuration", "a train need not stay on its track", _FILLER_MINIMUM)
        node = self.field(train, track_key, "parkingTrackPart")
        name = node.lookup("track part", self.parts)
        if name and not isinstance(self.yard.parts.get(name), Track):
            node.wrong(f"part {node.text('0')} ({name}) is not a track that a train can stand on{self.why_not(name)}")
            name = None
        if standing == 1 or (standing and (self.current or not train.first(side_key, "sideTrackPart").given)):
            return name or "", "A"  # the neighbour could only tell the order of the units, and is not needed for that
        side = self.field(train, side_key, "sideTrackPart")
        neighbour = side.lookup("track part", self.parts)
        end = _end_towards(self.yard, name, neighbour) if name and neighbour else "A"
        if end is None:
            side.wrong(f"part {side.text('0')} ({neighbour}) is not next to track {name}")
        return name or "", end or "A"

    def why_not(self, name: str) -> str:
        kinds = {"link": "its length is 0", "boundary": "it is a Bumper, or its length is 0"}
        kind = self.yard.parts[name].kind
        return f": {kinds[kind]}; give it a length in the location" if kind in kinds else f": it is a {kind}"

    def arrival(self, node: Node) -> Arrival:
        track, end = self.place(node, "firstParkingTrackPart", "entryTrackPart")
        units, head_first = self.incoming(node), self.current or self.dialect == "solver"
        time = self.field(node, "arrival", "time").time()
        node.unused("departure", "the train arrives at one time, and is then free to move", time)
        return Arrival(self.identity(node["id"], "arrival"), time, track, units if head_first else units[::-1], end)

    def departure(self, node: Node) -> Departure:
        track, end = self.place(node, "lastParkingTrackPart", "leaveTrackPart")
        time = self.field(node, "departure", "time").time()
        node.unused("arrival", "the train need only be on its track when it departs", time)
        node.unused("canDepartFromAnyTrack", "it frees the track of closing stock only")
        return Departure(self.request_id(node, "departure"), time, track, self.slots(node), end)

    def request_id(self, node: Node, what: str) -> str:
        node.skip("displayName")
        return self.identity(node.first("id", "displayName"), what)

    def opening(self, node: Node) -> OpeningStock:
        units = self.incoming(node)
        track, end = self.place(node, "firstParkingTrackPart", "entryTrackPart", standing=len(units))
        return OpeningStock(self.identity(node["id"], "standing train"), track, _from_a(units, end))

    def closing(self, node: Node) -> ClosingStock:
        slots, name = self.slots(node), self.request_id(node, "standing request")
        anywhere = node["canDepartFromAnyTrack"].flag()
        if anywhere and not node.first("lastParkingTrackPart", "parkingTrackPart").given:
            return ClosingStock(name, slots)
        track, end = self.place(node, "lastParkingTrackPart", "leaveTrackPart", standing=len(slots))
        return ClosingStock(name, _from_a(slots, end), None if anywhere else track)

    def closures(self) -> Iterator[Closure]:
        for node in self.root["disabledTrackPart"].items():
            yield from self.closed([node["trackPart"]], node, possession=False)
        for node in self.root["nonServiceTraffic"].items():
            yield from self.closed(node.first("memberIDs", "members").items(), node, possession=True)

    def closed(self, parts: list[Node], period: Node, *, possession: bool) -> Iterator[Closure]:
        start, end = period["arrival"].time(), period["departure"].time()
        period.skip("id")
        if end < start:
            period["departure"].wrong("the period ends before it starts")
        for node in parts:
            if (part := node.lookup("track part", self.parts)) in self.yard.parts and part and start < end:
                yield Closure(part, start, end, possession and part in self.yard.track)


def _end_towards(yard: Yard, track: str, neighbour: str) -> End | None:
    """Some files name the boundary itself, though switches or links lie between it and the track."""
    if end := yard.end_towards(track, neighbour):
        return end
    ends: set[End] = set()
    for end in ENDS if neighbour in yard.parts and yard.parts[neighbour].kind == "boundary" else ():
        steps = [(track, end)]
        for name, side in steps:
            onward = yard.parts[name].a if side == "A" else yard.parts[name].b
            ends.update([end] if neighbour in onward else [])
            beyond = [(other, opposite(yard.end_towards(other, name) or "A")) for other in onward]
            steps += [step for step in beyond if step[0] not in yard.track and step not in steps]
    return ends.pop() if len(ends) == 1 else None


def _from_a(members: tuple[T, ...], first_end: End) -> tuple[T, ...]:
    return members if first_end == "A" else members[::-1]
