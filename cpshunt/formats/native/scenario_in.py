"""Makes a scenario of a document: the plain values of a TOML file, a workbook, or the scenario inside a plan."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from attrs import evolve

from cpshunt.domain.clock import Clock
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, OpeningStock, unit_id
from cpshunt.domain.validate import MAX_NUMBER, MAX_TRACKS, label, validate
from cpshunt.domain.yard import Track, Yard
from cpshunt.formats.account import report
from cpshunt.formats.native import shapes, values
from cpshunt.formats.native.doubts import warn_of_doubts
from cpshunt.formats.native.fleet_in import read_fleet, recurring_task, warn_of_unknown_clocks, with_departures
from cpshunt.formats.native.reader import MISSING, Reader
from cpshunt.formats.native.train_rows import read_trains
from cpshunt.formats.native.values import Typed
from cpshunt.formats.times import Axis, parse_date, quoted
from cpshunt.history.next_period import following
from cpshunt.routing.ladder import ladder_yard

KEYS = ("format", "version", *shapes.HEAD, "headings", "yard", *shapes.LISTS, *shapes.SETTINGS)
Document = Mapping[str, Any]
Template = tuple[str, Task, values.Located]  # with its name, and its entry in the file
Brought = tuple[str, str]  # a train, and one of its units


def require_version(document: Document, name: str) -> None:
    version: Any = document.get("version", shapes.VERSION if name == shapes.SCENARIO_FORMAT else None)
    if document.get("format", name) != name:
        raise values.expected(f'the format "{name}"', document["format"])
    if type(version) not in (int, float) or not version >= 1:
        raise values.expected("a version, which is a whole number from 1", version)
    if version > shapes.VERSION:
        raise InputError(
            f"this file has format version {quoted(version)[1:-1]}, from a newer cpshunt; "
            f"this one reads up to version {shapes.VERSION}, so upgrade it"
        )


def with_plural_keys(document: Document) -> dict[str, Any]:
    """`[[pin]]` and `pins = [...]` are the same list."""
    plural = values.located_like(document, document)
    for singular, key in shapes.SINGULARS.items():
        if singular in plural and key in plural:
            raise InputError(f'there are both "{singular}" and "{key}"; keep one of them')
        if singular in plural:
            plural[key], plural.places[key] = plural.pop(singular), plural.place_of(singular)
    return plural


def read_scenario(document: Document, reader: Reader, *, in_plan: bool = False, after: Plan | None = None) -> Scenario:
    """The scenario, with every mistake noted in the reader. It starts from the end of the plan `after`."""
    require_version(document, shapes.SCENARIO_FORMAT)
    document, reader.in_plan = with_plural_keys(document), in_plan
    reader.unknown_keys(document, KEYS)
    head = _read_head(document, reader)
    _declare(document, reader)
    for key in [key for key in shapes.LISTS if not isinstance(document.get(key), list | None)]:
        with reader.at(document, key):
            reader.note(str(values.expected("a list", document.pop(key))), key)
    yard = read_yard(document, reader)
    types = reader.records(shapes.TYPE, document.get("types"), "types")
    if after:
        _know_units_of(after, reader)
    lists = _read_trains(document, yard, types, reader, after)
    for key, shape in (shapes.TIMETABLE_LISTS | shapes.OTHER_LISTS).items():
        if key not in lists:
            lists[key] = reader.records(shape, document.get(key), key)
    for key in ("closing", "passing"):
        lists[key] = _told_apart(lists[key], key, reader)
    # Only a name that is no part of the yard is surely a facility's.
    lists["closures"] = tuple(
        evolve(closure, facility=True) if closure.part in yard.facility.keys() - yard.parts.keys() else closure
        for closure in lists["closures"]
    )
    settings = {key: shape.build(_section(document, key, shape.keys, reader)) for key, shape in shapes.SETTINGS.items()}
    axis = reader.axis
    fields: dict[str, Any] = {**lists, **settings, **head}
    scenario = Scenario(yard, types, axis.start, axis.end, clock=axis.clock, **fields)
    if after and not reader.mistakes:
        try:
            scenario = following(after, scenario)
        except InputError as error:
            reader.adopt(error.mistakes)
            return scenario
    reader.adopt(validate(scenario, after_news=in_plan))
    if not in_plan and not reader.mistakes:
        warn_of_doubts(scenario, reader)
        warn_of_unknown_clocks(scenario, reader)
    return scenario


def _know_units_of(plan: Plan, reader: Reader) -> None:
    reader.units = {unit: Unit(unit, kind) for unit, kind in plan.world.whole_fleet.items()}
    reader.declare("unit", reader.units)


def _section(document: Document, key: str, keys: Mapping[str, shapes.Kind], reader: Reader) -> dict[str, Any]:
    outer, reader.place = reader.place, key
    if isinstance(section := document.get(key, {}), values.Located):
        reader.written[key] = section
    try:
        return reader.table(keys, section)
    except InputError as error:
        with reader.at(document, key):
            reader.note(str(error))
        return {}
    finally:
        reader.place = outer


def _read_head(document: Document, reader: Reader) -> dict[str, str]:
    """Set the reader's axis, and return the scenario's name and notes."""
    keys = {key: kind for key, kind in shapes.HEAD.items() if key not in ("start", "end")}
    head = reader.table(keys, values.located_like({key: document.get(key) for key in keys}, document))
    start = document.get("start")
    dated = re.match(r"\s*(\d{4}-\d\d?-\d\d?)", str(start)) if isinstance(start, str | date) else None
    day = head.get("date") or (parse_date(dated[1]) if dated else None)
    with reader.at(document, "zone"):
        reader.axis = Axis(Clock(day, _zone(head.get("zone"), day is not None, reader)))
    edges = values.located_like({key: document.get(key) for key in ("start", "end")}, document)
    span = reader.table(shapes.PERIOD.keys, edges)
    for key in (key for key, value in edges.items() if value is None):
        reader.note(f'"{key}" is missing; a night has, say, start = "18:00" and end = "08:00"')
    if len(span) < 2 or span["end"] <= span["start"]:
        if len(span) == 2:
            with reader.at(document, "end"):
                reader.note("the scenario must end after it starts", "end")
        # With no period to go by, any time that can be read at all is let through.
        span, reader.after = {"start": 0, "end": min(MAX_NUMBER, 30 * 86_400)}, 0
        reader.faulty.add("*")
    reader.axis = Axis(reader.axis.clock, span["start"], span["end"])
    return {key: head[key] for key in ("name", "notes") if key in head}


def _zone(name: str | None, dated: bool, reader: Reader) -> str | None:
    if name is None:
        return None
    if not dated:
        reader.note('a time zone needs the first day too: date = "2026-03-14"', "zone")
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = available_timezones()
    if not (spelled := next((zone for zone in zones if zone.casefold() == name.casefold()), None)):
        reader.note(unknown("time zone", name, zones), "zone")
    return spelled


def _declare(document: Document, reader: Reader) -> None:
    """Learn the names first, since a record may refer to one that comes later."""

    def names(key: str, field: str) -> list[str]:
        rows = document.get(key)
        cells = [row.get(field) for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
        items = [item for cell in cells for item in (cell if isinstance(cell, list) else [cell])]
        return [item for item in items if isinstance(item, str)]

    reader.declare("part", map(str, names("tracks", "name") + names("junctions", "name")))
    reader.declare("type", map(str, names("types", "name")))
    reader.mention("type", names("types", "family"))
    reader.mention("skill", names("crews", "skills"))
    reader.mention("task", names("facilities", "tasks") + names("tasks", "name") + names("tasks", "kind"))


def run_time(length: int, speed: int | None) -> int:
    """The time to run over a part that states none."""
    return -(-length // speed) if speed else 0


def read_yard(document: Document, reader: Reader) -> Yard:
    """The key `yard` holds its settings, or a yard that was read from another format."""
    if isinstance(given := document.get("yard"), Yard):
        if beside := [key for key in shapes.YARD_LISTS if key in document and key != "facilities"]:
            reader.note(f'the yard comes from a Robust-Rail file, so "{beside[0]}" cannot be added to it')
        facilities = (*given.facilities, *reader.records(shapes.FACILITY, document.get("facilities"), "facilities"))
        yard = evolve(given, facilities=facilities)
    else:
        yard = _own_yard(document, reader)
    reader.declare("part", [*yard.parts, *yard.facility])
    reader.declare("task", [kind for facility in yard.facilities for kind in facility.tasks])
    return yard


def _own_yard(document: Document, reader: Reader) -> Yard:
    settings = _section(document, "yard", shapes.YARD, reader)
    tracks, junctions, facilities, walks = (
        reader.entries(shape, document.get(key), key) for key, shape in shapes.YARD_LISTS.items()
    )

    def timed(part: Any, fields: dict[str, Any]) -> Any:
        derived = 0 if part.kind == "overflow" else run_time(fields.get("length", 0), settings.get("speed"))
        return evolve(part, run_time=fields.get("run_time", derived))

    if len(tracks) > MAX_TRACKS:
        raise InputError(f"the yard has {len(tracks):,} tracks; the limit is {MAX_TRACKS:,}")
    parts: list[Track] = [timed(*entry) for entry in tracks]
    open_ends = {track.name: fields["open"] for track, fields in tracks if "open" in fields}
    reader.parking_unsaid = {track.name for track, fields in tracks if "parking" not in fields}
    for junction, fields in junctions:
        if fields.get("length") and "run_time" not in fields and not settings.get("speed"):
            _unused('"length" gives a junction its run_time only if the yard has a speed', "junction", junction, fields)
    if document.get("junctions") is None and not any(track.a or track.b for track in parts):
        for track, fields in tracks:
            if fields.get("through"):
                _unused('"through" holds only in a yard whose tracks have neighbours', "track", track, fields)
        yard = ladder_yard(parts, open_ends)
    else:
        yard = Yard(tuple(parts), tuple(timed(*entry) for entry in junctions))
        for track, fields in (entry for entry in tracks if "open" in entry[1]):
            with reader.at(fields, "open"):
                reader.note(
                    '"open" is for a plain list of tracks; this yard has neighbours', label("track", track.name)
                )
    return evolve(yard, facilities=tuple(f for f, _ in facilities), walks=tuple(w for w, _ in walks), **settings)


def _unused(cause: str, noun: str, part: Any, fields: values.Located) -> None:
    if fields.file:
        place = ", ".join(filter(None, (fields.place, label(noun, part.name))))
        report(fields.file, f"{cause}, so it is not used; delete it, or add that", place)


def _read_trains(
    document: Document, yard: Yard, types: tuple[UnitType, ...], reader: Reader, after: Plan | None
) -> dict[str, tuple[Any, ...]]:
    """The fleet and the trains that bring and take its units, with every unit named and given its tasks."""
    assigned, recurring = _read_templates(document, reader)
    fleet = read_fleet(document.get("fleet"), reader)
    stock = {
        "opening": reader.records(shapes.OPENING, document.get("opening"), "opening"),
        "arrivals": read_trains(document.get("arrivals"), "arrivals", yard, reader),
    }
    stock = {key: _told_apart(trains, key, reader) for key, trains in stock.items()}
    for train in (train for trains in stock.values() for train in trains if not getattr(train, "returns", None)):
        reader.units |= {unit.id: unit for unit in named_units(train.id, train.units)}
    reader.declare("unit", reader.units)
    departures = _told_apart(read_trains(document.get("departures"), "departures", yard, reader), "departures", reader)
    stock["arrivals"] = with_departures(stock["arrivals"], departures, reader, after)
    for key, trains in stock.items():
        stock[key] = tuple(evolve(train, units=named_units(train.id, train.units)) for train in trains)
    extra = _assignments(assigned, _groups(stock["opening"], stock["arrivals"], types), reader)

    def with_tasks(train: Any) -> Any:
        units = (evolve(u, tasks=(*u.tasks, *extra.get((train.id, u.id), ()))) for u in train.units)
        return evolve(train, units=tuple(units))

    stock = {key: tuple(map(with_tasks, trains)) for key, trains in stock.items()} if extra else stock
    recurring_tasks = tuple(recurring_task(task, name, fields, reader) for name, task, fields in recurring)
    return stock | {"departures": departures, "fleet": fleet, "recurring": recurring_tasks}


def named_units(train: str, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    return tuple(unit if unit.id else evolve(unit, id=unit_id(train, at)) for at, unit in enumerate(units))


def _read_templates(document: Document, reader: Reader) -> tuple[list[Template], list[Template]]:
    """Teach the reader the named tasks. Returns those that name their own units, and those that recur."""
    assigned, recurring, plain = list[Template](), list[Template](), Counter[str]()
    for task, fields in reader.entries(shapes.TEMPLATE, document.get("tasks"), "tasks"):
        name = fields.get("name") or task.kind or MISSING
        task = evolve(task, kind=task.kind or name)
        if "every" in fields or fields.get("units"):
            (recurring if "every" in fields else assigned).append((name, task, fields))
            reader.templates.setdefault(name, task)
        else:
            reader.templates[name] = task
            plain[name] += 1
        if name == MISSING or plain[name] > 1:
            with reader.at(fields):
                reader.note('a task has no "name"' if name == MISSING else f'task "{name}" is listed twice', "tasks")
        if "grace" in fields and "every" not in fields and label("task", name) not in reader.faulty:
            with reader.at(fields, "grace"):
                reader.note('grace is for a task that recurs; give it "every"', label("task", name))
    return assigned, recurring


def _groups(
    opening: tuple[OpeningStock, ...], arrivals: tuple[Arrival, ...], types: tuple[UnitType, ...]
) -> dict[str, list[Brought]]:
    """The visits that a name stands for: as a unit's id, or else as an arrival, a type or a family."""
    family = {kind.name: kind.family for kind in types}
    members: dict[str, list[Brought]] = {name: [] for name in (*family, *family.values())}
    by_unit = defaultdict(list)
    incoming: tuple[Arrival | OpeningStock, ...] = (*opening, *arrivals)
    for train in incoming:
        for unit in train.units:
            by_unit[unit.id].append((train.id, unit.id))
            for group in {unit.type, family.get(unit.type, unit.type)}:
                members.setdefault(group, []).append((train.id, unit.id))
    members |= {train.id: [(train.id, unit.id) for unit in train.units] for train in arrivals}
    return members | by_unit


def _assignments(
    assigned: list[Template], members: dict[str, list[Brought]], reader: Reader
) -> dict[Brought, list[Task]]:
    """The tasks that each unit gets from the entries that name it or its group."""
    reader.declare("group", members)
    tasks: dict[Brought, list[Task]] = {}
    for name, task, fields in assigned:
        groups = [reader.spelled("group", Typed(target)) for target in fields["units"]]
        for group in (group for group in groups if group not in members):
            with reader.at(fields, "units"):
                reader.note(unknown("unit, arrival or type", group, members), label("task", name))
        for brought in dict.fromkeys(brought for group in groups for brought in members.get(group, ())):
            reader.spend(1)
            tasks.setdefault(brought, []).append(task)
    return tasks


def _told_apart(trains: tuple[Any, ...], key: str, reader: Reader) -> tuple[Any, ...]:
    """Stock without an id is numbered. A train number that is used again becomes `101#2`, in order of time."""
    noun = shapes.LISTS[key].noun
    if key in ("opening", "closing"):
        return tuple(train if train.id else evolve(train, id=f"{key}{at}") for at, train in enumerate(trains, 1))
    renamed, uses, seen = list(trains), Counter[str](), set()
    for at in sorted(range(len(trains)), key=lambda at: trains[at].time):
        train, title = trains[at], label(noun, trains[at].id)
        uses[train.id] += 1
        call = (train.id, train.time, getattr(train, "track", None))
        if call in seen and title not in reader.faulty and train.id != MISSING:
            file, place = reader.latest.get(title, (reader.file, title))
            cause = "it is listed twice at the same time and place; give its units one entry, or in a table their ids"
            with reader.at(values.located({}, file)):
                reader.note(cause, place)
        seen.add(call)
        if uses[train.id] > 1:
            renamed[at] = evolve(train, id=f"{train.id}#{uses[train.id]}")
    return tuple(renamed)
