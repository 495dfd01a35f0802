"""Turns records into the plain values of a document: in words for people, or in numbers for programs."""

from collections import Counter
from contextlib import suppress
from typing import Any

import attrs
from attrs import evolve

from cpshunt.domain.clock import DAY, short_duration
from cpshunt.domain.errors import InputError
from cpshunt.domain.fleet.records import RecurringTask, Usage
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import FloatingBreak
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Slot, unit_id
from cpshunt.domain.yard import Track, Yard
from cpshunt.formats.native import shapes, values
from cpshunt.formats.native.doubts import parking_washes
from cpshunt.formats.native.scenario_in import run_time
from cpshunt.formats.native.shapes import Kind, Many, Shape
from cpshunt.formats.times import Axis
from cpshunt.routing.ladder import LADDER_A, LADDER_B, ladder_yard

_SYNTAX = frozenset(":()+,;?")


def _plain(*names: str) -> bool:
    """Whether names can stand in a short form without being taken for part of it."""
    return all(name == name.strip() and _SYNTAX.isdisjoint(name) for name in names)


def _decimal(number: float) -> float:
    return int(number) if number == int(number) else number


def _usage_words(usage: Usage) -> str:
    days, rest = divmod(usage.seconds, DAY) if usage.seconds > 2 * DAY else (0, usage.seconds)
    time = (f"{days}d" if days else "") + (short_duration(rest) if rest else "")
    return " ".join(filter(None, (time, f"{usage.km}km" if usage.km else ""))) or "0"


class Writer:
    """Writes numbers: whole seconds, and metres."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.washes = {track.name for _, track in parking_washes(scenario.yard)}

    def value(self, kind: Kind, value: Any) -> Any:
        if isinstance(kind, Many):
            return [self.value(kind.item, item) for item in value]
        if kind is shapes.BREAK and not isinstance(value, FloatingBreak):
            return self.value(shapes.PERIOD, value)
        if kind is shapes.ARRIVAL and value.has_stand_ins:
            units = [self.table(shapes.UNIT, unit) for unit in value.units]
            return self.table(kind, value) | {"units": [{k: v for k, v in unit.items() if k != "id"} for unit in units]}
        if isinstance(kind, Shape):
            return self.table(kind, value)
        if kind == "usage":
            return _usage_words(value)
        if kind == "since":
            return {since.task: _usage_words(since.usage) for since in value}
        if kind == "length":
            return _decimal(value / 1000)
        if kind == "speed":
            rounded = (round(value / values.MM_PER_SECOND_IN_KMH, digits) for digits in range(5))
            return _decimal(next(kmh for kmh in rounded if values.speed(kmh) == value))
        return value

    def table(self, shape: Shape, record: Any, *, whole: bool = False) -> dict[str, Any]:
        """The keys of a record. Those that have their default are left out, unless `whole`."""
        table = {}
        for key, kind in shape.keys.items():
            value, default = getattr(record, shape.fields.get(key, key)), shape.defaults[key]
            if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
                default = default.factory(record)
            if value is not None and (whole or value != default):
                table[key] = self.value(kind, value)
        return table

    def edges(self) -> dict[str, Any]:
        return {"start": self.scenario.start, "end": self.scenario.end}

    def templates(self) -> list[dict[str, Any]]:
        return []

    def recurring(self, recurring: RecurringTask) -> dict[str, Any]:
        task = self.table(shapes.TASK, recurring.task)
        limits = {key: _usage_words(usage) for key in ("every", "grace") if (usage := getattr(recurring, key))}
        return {"name": task.pop("kind")} | task | limits | _filled({"units": list(recurring.units)})

    def settings(self, shape: Shape, record: Any) -> dict[str, Any]:
        """In full, so that a file keeps its meaning when a default changes."""
        return self.table(shape, record, whole=True)

    def document(self) -> dict[str, Any]:
        scenario, clock = self.scenario, self.scenario.clock
        head = {"name": scenario.name, "notes": scenario.notes, "date": str(clock.day or ""), "zone": clock.zone}
        lists = {"types": self.value(Many(shapes.TYPE), scenario.types), "tasks": self.templates()}
        lists["tasks"] += map(self.recurring, scenario.recurring)
        lists["fleet"] = self.value(Many(shapes.FLEET_UNIT), scenario.fleet)
        for key, shape in (shapes.TIMETABLE_LISTS | shapes.OTHER_LISTS).items():
            lists[key] = self.value(Many(shape), getattr(scenario, key))
        settings = {key: self.settings(shape, getattr(scenario, key)) for key, shape in shapes.SETTINGS.items()}
        return _filled(head) | self.edges() | self.yard(scenario.yard) | _filled(lists | settings)

    def yard(self, yard: Yard) -> dict[str, Any]:
        open_ends = _open_ends(yard)
        settings = {key: self.value(kind, given) for key, kind in shapes.YARD.items() if (given := getattr(yard, key))}
        document = {"tracks": [self.track(track, yard.speed, open_ends) for track in yard.tracks]}
        if open_ends is None:
            document["junctions"] = self.value(Many(shapes.JUNCTION), yard.junctions)
        rest = {key: self.value(Many(shapes.LISTS[key]), getattr(yard, key)) for key in ("facilities", "walks")}
        return _filled({"yard": settings}) | document | _filled(rest)

    def track(self, track: Track, speed: int | None, open_ends: dict[str, str] | None) -> dict[str, Any]:
        table = self.table(shapes.TRACK, track if open_ends is None else evolve(track, a=(), b=(), through=True))
        if track.name in self.washes:
            table["parking"] = True  # left unsaid, it would get a warning
        if track.run_time == (0 if track.kind == "overflow" else run_time(track.length, speed)):
            table.pop("run_time", None)
        else:
            table["run_time"] = self.value("duration", track.run_time)
        return table | ({"open": open_ends[track.name]} if open_ends and track.name in open_ends else {})


def _filled(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _open_ends(yard: Yard) -> dict[str, str] | None:
    """The open ends that are not the default, if the yard is what a plain list of tracks would give."""
    facing = "A" * (LADDER_B in yard.parts) + "B" * (LADDER_A in yard.parts)
    open_ends = {}
    for track in yard.tracks:
        ends = "A" * bool(track.a) + "B" * bool(track.b)
        if ends and ends != ("A" if track.kind in ("siding", "overflow") else facing):
            open_ends[track.name] = ends
    ladder = ladder_yard(yard.tracks, open_ends)
    return open_ends if (ladder.tracks, ladder.junctions) == (yard.tracks, yard.junctions) else None


class WordWriter(Writer):
    """Writes what a planner would: clock times, `4m`, named tasks and `TYPE:ID`."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.axis = Axis.of(scenario)
        self.task_names = _task_names(scenario)

    def edges(self) -> dict[str, Any]:
        start, end = self.scenario.start, self.scenario.end
        first, last = Axis(self.axis.clock).text(start), self.axis.dated(end)
        with suppress(InputError):
            if self.axis.until(bare := self.axis.clock.text(end), start) == end:
                last = bare
        return {"start": first, "end": last}

    def templates(self) -> list[dict[str, Any]]:
        tables = [{"name": name} | self.table(shapes.TASK, task) for task, name in self.task_names.items()]
        return [{key: value for key, value in t.items() if key != "kind" or value != t["name"]} for t in tables]

    def settings(self, shape: Shape, record: Any) -> dict[str, Any]:
        return self.table(shape, record)

    def value(self, kind: Kind, value: Any) -> Any:
        if kind in ("time", "until"):
            return self.axis.text(value)
        if kind in ("duration", "offset"):
            return short_duration(value)
        if kind is shapes.PERIOD or kind is shapes.SHIFT:
            people = getattr(value, "people", 1)
            return "..".join(self.period(value.start, value.end)) + f" x{people}" * (people != 1)
        if kind is shapes.BREAK and isinstance(value, FloatingBreak):
            return f"{short_duration(value.length)} within {self.value(shapes.PERIOD, value)}"
        if kind is shapes.FORMATION and all(slot == Slot(slot.type) and _plain(slot.type) for slot in value):
            return " + ".join(slot.type for slot in value)
        if kind is shapes.TASK:
            return self.task_names[value]
        if kind is shapes.SLOT:
            return self.slot(value)
        if kind is shapes.ARRIVAL or kind is shapes.OPENING:
            return self.train(kind, value)
        if (kind is shapes.CLOSURE or kind is shapes.FAILURE) and value.end is not None:
            start, end = self.period(value.start, value.end)
            return (
                self.table(kind, value)
                | {"start": self.axis.text(value.start), "end": end}
                | ({"start": start} if " " in start else {})
            )
        return super().value(kind, value)

    def period(self, start: int, end: int) -> tuple[str, str]:
        bare = self.axis.clock.text(start), self.axis.clock.text(end)
        with suppress(InputError):
            if self.axis.periods(*bare) == [(start, end)]:
                return bare
        return self.axis.dated(start), self.axis.dated(end)

    def slot(self, slot: Slot) -> Any:
        unit = slot.unit or slot.planned
        if slot.among:
            return self.table(shapes.SLOT, slot)
        if unit is None:
            return slot.type
        words = f"{slot.type}:{unit}{'' if slot.unit else '?'}"
        clear = _plain(slot.type, unit) and words not in self.scenario.type and words not in self.scenario.units
        return words if clear and not (slot.unit and slot.planned) else self.table(shapes.SLOT, slot)

    def train(self, shape: Shape, train: Any) -> dict[str, Any]:
        """Tasks that all the units share are written once."""
        shared = train.units[0].tasks if len({unit.tasks for unit in train.units}) == 1 else ()
        units = [
            self.unit(evolve(unit, tasks=()) if shared else unit, unit_id(train.id, at))
            for at, unit in enumerate(train.units)
        ]
        tasks = {"tasks": self.value(Many(shapes.TASK), shared)}
        return self.table(shape, evolve(train, units=())) | {"units": units} | _filled(tasks)

    def unit(self, unit: Unit, default_id: str) -> Any:
        tasks = [self.task_names[task] for task in unit.tasks]
        words = unit.type + f":{unit.id}" * (unit.id != default_id) + f"({', '.join(tasks)})" * bool(tasks)
        if words == unit.type or (_plain(unit.type, unit.id, *tasks) and words not in self.scenario.type):
            return words
        return self.table(shapes.UNIT, unit)


def _task_names(scenario: Scenario) -> dict[Task, str]:
    """A name for each different task: its kind, and then `kind-2` and so on."""
    own = (task for train in scenario.incoming for unit in train.units for task in unit.tasks)
    tasks = dict.fromkeys((*own, *(task for member in scenario.fleet for task in member.tasks)))
    kinds, uses = {task.kind for task in tasks}, Counter[str]()
    names = {}
    for task in tasks:
        uses[task.kind] += 1
        while uses[task.kind] > 1 and f"{task.kind}-{uses[task.kind]}" in kinds:
            uses[task.kind] += 1
        names[task] = task.kind if uses[task.kind] == 1 else f"{task.kind}-{uses[task.kind]}"
    return names
