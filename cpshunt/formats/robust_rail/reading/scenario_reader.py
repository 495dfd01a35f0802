"""Reads a scenario in any dialect, and turns its lists of units into the one order that cpshunt uses."""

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
from cpshunt.domain.yard import End, Track, Yard
from cpshunt.formats.robust_rail.dialect import dialect_of, require
from cpshunt.formats.robust_rail.reading.node import LARGEST_COUNT, Node
from cpshunt.formats.robust_rail.topology import Topology

T = TypeVar("T")

_ANY_UNIT = ("", "****")


def read_scenario(document: object, yard: Yard, file: str = "") -> Scenario:
    require("scenario", document, file)
    return _Reader(Node.root(document, file), yard).scenario()


class _Reader:
    def __init__(self, root: Node, yard: Yard) -> None:
        self.root, self.yard = root, yard
        self.dialect = dialect_of(root.value)
        self.current = root["schemaVersion"].whole(LARGEST_COUNT) >= 3
        self.parts = Topology(yard).name_of_id
        self.types: dict[str, UnitType] = {}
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
        if end <= start and not root.mistakes:
            root["endTime"].wrong("the scenario must end after it starts")
        root.finish()
        gates = {train.track for train in trains}
        tracks = tuple(evolve(t, kind="gate") if t.name in gates and t.kind == "neck" else t for t in self.yard.tracks)
        return Scenario(
            evolve(self.yard, tracks=tracks), tuple(self.types.values()), start, end,
            arrivals, departures, opening, closing, closures=closures,
            rules=evolve(ROBUST_RAIL_RULES, mirrored_departures=not self.current), name=PurePath(root.file).stem,
        )  # fmt: skip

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
        if self.dialect == "solver":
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
        offered = [task for facility in self.yard.facilities for task in facility.tasks]
        if kind and kind not in offered:
            node["type"].wrong(unknown("facility for task", kind, offered))
        return Task(kind, node["duration"].whole(), priority="optional" if node["optional"].flag() else "required")

    def incoming(self, train: Node) -> tuple[Unit, ...]:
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
            slots.append(Slot(self.type_name(node), unit.id if unit else None))
        return tuple(slots)

    def place(self, train: Node, track_key: str, side_key: str, *, standing: int = 0) -> tuple[str, End]:
        """A train's track, and the end at which that meets the stated neighbour. `standing` counts its units."""
        node = self.field(train, track_key, "parkingTrackPart")
        name = node.lookup("track part", self.parts)
        if name and not isinstance(self.yard.parts.get(name), Track):
            node.wrong(f"part {node.text('0')} ({name}) is not a track that a train can stand on")
            name = None
        if standing == 1 or (standing and (self.current or not train.first(side_key, "sideTrackPart").given)):
            return name or "", "A"  # the neighbour could only tell the order of the units, and is not needed for that
        side = self.field(train, side_key, "sideTrackPart")
        neighbour = side.lookup("track part", self.parts)
        end = self.yard.end_towards(name, neighbour) if name and neighbour else "A"
        if end is None:
            side.wrong(f"part {side.text('0')} ({neighbour}) is not next to track {name}")
        return name or "", end or "A"

    def arrival(self, node: Node) -> Arrival:
        track, end = self.place(node, "firstParkingTrackPart", "entryTrackPart")
        units, head_first = self.incoming(node), self.current or self.dialect == "solver"
        time = self.field(node, "arrival", "time").time()
        return Arrival(self.identity(node["id"], "arrival"), time, track, units if head_first else units[::-1], end)

    def departure(self, node: Node) -> Departure:
        track, end = self.place(node, "lastParkingTrackPart", "leaveTrackPart")
        name = self.identity(node.first("id", "displayName"), "departure")
        return Departure(name, self.field(node, "departure", "time").time(), track, self.slots(node), end)

    def opening(self, node: Node) -> OpeningStock:
        units = self.incoming(node)
        track, end = self.place(node, "firstParkingTrackPart", "entryTrackPart", standing=len(units))
        return OpeningStock(self.identity(node["id"], "standing train"), track, _from_a(units, end))

    def closing(self, node: Node) -> ClosingStock:
        slots = self.slots(node)
        track, end = self.place(node, "lastParkingTrackPart", "leaveTrackPart", standing=len(slots))
        name = self.identity(node.first("id", "displayName"), "standing request")
        return ClosingStock(name, _from_a(slots, end), track)

    def closures(self) -> Iterator[Closure]:
        for node in self.root["disabledTrackPart"].items():
            yield from self.closed([node["trackPart"]], node, possession=False)
        for node in self.root["nonServiceTraffic"].items():
            yield from self.closed(node.first("memberIDs", "members").items(), node, possession=True)

    def closed(self, parts: list[Node], period: Node, *, possession: bool) -> Iterator[Closure]:
        start, end = period["arrival"].time(), period["departure"].time()
        if end < start:
            period["departure"].wrong("the period ends before it starts")
        for node in parts:
            if (part := node.lookup("track part", self.parts)) in self.yard.parts and part and start < end:
                yield Closure(part, start, end, possession and part in self.yard.track)


def _from_a(members: tuple[T, ...], first_end: End) -> tuple[T, ...]:
    return members if first_end == "A" else members[::-1]
