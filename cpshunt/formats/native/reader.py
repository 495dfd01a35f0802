"""Reads plain values into records by their shapes, and goes on after a mistake so as to find them all."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from attrs import evolve

from cpshunt.domain.clock import Clock
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, OpeningStock, Slot
from cpshunt.domain.validate import MAX_NAME, label, printable
from cpshunt.formats.mistakes import Collector, StopReading
from cpshunt.formats.native import shapes, values
from cpshunt.formats.native.shapes import Choice, Kind, Many, Ref, Shape
from cpshunt.formats.native.values import Following, Located, Typed
from cpshunt.formats.times import Axis, parse_duration, quoted

MISSING = "\ufffd"  # stands in for a name that could not be read

_SCALARS: dict[str, Callable[[Any], Any]] = {
    "name": values.name,
    "text": values.text,
    "duration": values.duration,
    "offset": values.offset,
    "length": values.length,
    "speed": values.speed,
    "count": values.count,
    "flag": values.flag,
    "date": values.day,
    "usage": values.usage,
    "since": values.since,
    "last": values.by_task,
}


_REPEATS = (
    re.compile(r"(?P<count>[1-9]\d?) ?[xX\u00d7*] ?(?P<unit>.+)"),
    re.compile(r"(?P<unit>.+?) ?[xX\u00d7*] ?(?P<count>[1-9]\d?)"),
)
MAX_RECORDS = 300_000  # with those that short forms and daily periods stand for
MAX_WORDS = 20_000  # characters in a short form


class Reader(Collector):
    """Reads values in the terms of one scenario: its clock, its names and its task templates."""

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.place = ""
        self.line = ""  # or the row, which comes before the place
        self.axis = Axis(Clock())
        self.after: int | None = None  # settles a time of day that comes round more than once
        self.now: int | None = None  # where a period that has no start begins
        self.names: defaultdict[str, dict[str, str]] = defaultdict(dict)  # by what they name, then by spelling
        self.templates: dict[str, Task] = {}
        self.units: dict[str, Unit] = {}
        self.origins: dict[str, tuple[str, str]] = {}  # the file and place of each record, by its label
        self.written: dict[str, Located] = {}  # the same records as they stand in their files
        self.latest: dict[str, tuple[str, str]] = {}  # like `origins`, but of the last record or unit of that name
        self.parking_unsaid: set[str] = set()  # tracks
        self.records_read = 0
        self.in_plan = False  # the scenario is a plan's, and may hold what news has made of it
        self.incomplete = False  # a file or sheet could not be read, so names from it seem unknown
        self.faulty: set[str] = set()  # the labels of records that have stand-ins; "*" is all

    def know(self, scenario: Scenario) -> None:
        """Read what follows in the terms of a scenario."""
        self.axis, self.units = Axis.of(scenario), scenario.units
        tasks = [task for train in scenario.incoming for unit in train.units for task in unit.tasks]
        tasks += [recurring.task for recurring in scenario.recurring]
        self.templates = {task.kind: evolve(task, earliest=None, overrun=0) for task in reversed(tasks)}
        self.declare("part", [*scenario.yard.parts, *scenario.yard.facility])
        self.declare("facility", scenario.yard.facility)
        self.declare("type", scenario.type)
        self.declare("unit", scenario.units)
        self.declare("task", [*self.templates, *(kind for place in scenario.yard.facilities for kind in place.tasks)])
        self.declare("skill", [skill for crew in scenario.crews for skill in crew.skills])
        self.declare("person", [*(crew.name for crew in scenario.crews), *(one.name for one in scenario.drivers)])
        self.declare("train", [*scenario.arrival, *scenario.departure, *(train.id for train in scenario.passing)])

    def declare(self, what: str, names: Iterable[str]) -> None:
        spellings = self.names[what]
        for name in names:
            spellings[name] = name
            spellings.setdefault(_folded(name), name)

    def mention(self, what: str, names: Iterable[str]) -> None:
        """Declare names that exist by being used, such as skills. Typed ones take the first spelling."""
        for name in sorted(names, key=lambda name: isinstance(name, Typed)):
            self.declare(what, [str(self.spelled(what, name))])

    def spelled(self, what: str, name: str) -> str:
        """The declared name that a typed one stands for."""
        spellings = self.names[what]
        return spellings.get(name) or spellings.get(_folded(name), name) if isinstance(name, Typed) else name

    def note(self, cause: str, key: str = "") -> None:
        if self.incomplete and cause.startswith("there is no") and not cause.startswith("there is no key"):
            return
        self.note_at(_joined(self.line, self.place, key), cause)

    @contextmanager
    def at(self, raw: object, key: str = "") -> Iterator[None]:
        """Put mistakes down to the file and line of a table, or of one of its keys, if it knows them."""
        outer = self.file, self.line
        if isinstance(raw, Located):
            self.file, self.line = raw.file or self.file, raw.place_of(key) or self.line
        try:
            yield
        finally:
            self.file, self.line = outer

    def spend(self, records: int) -> None:
        self.records_read += records
        if self.records_read > MAX_RECORDS:
            self.note(f"the file stands for more records than the limit of {MAX_RECORDS:,}")
            raise StopReading

    def unknown_keys(self, raw: Mapping[str, Any], known: Iterable[str]) -> None:
        for key in raw:
            if key not in known:
                with self._at_key(raw, key):
                    self.note(str(raw[key]) if isinstance(raw[key], InputError) else unknown("key", key[:60], known))

    def _at_key(self, raw: object, key: str) -> AbstractContextManager[None]:
        return self.at(raw, key) if isinstance(raw, Located) and key in raw.places else nullcontext()

    def table(self, keys: Mapping[str, Kind], raw: Any, required: Iterable[str] = ()) -> dict[str, Any]:
        """The values of a table by key. One that cannot be read is noted, and gets a stand-in if it is required."""
        if not isinstance(raw, dict):
            raise values.expected("a table of keys and values", raw)
        self.spend(1)
        self.unknown_keys(raw, keys)
        read: dict[str, Any] = {}
        for key, kind in keys.items():
            if (value := raw.get(key)) is not None:
                with self._at_key(raw, key):
                    try:
                        read[key] = self.value(kind, value, read.get("start", self.now))
                    except InputError as error:
                        self.note(str(error), key)
        for key in required:
            if key not in read:
                if raw.get(key) is None:
                    self.note(f'"{key}" is missing')
                read[key] = self._stand_in(keys[key])
        return read

    def _stand_in(self, kind: Kind) -> Any:
        if isinstance(kind, Shape):
            return kind.build({key: self._stand_in(kind.keys[key]) for key in kind.required})
        if isinstance(kind, Many | Choice):
            return () if isinstance(kind, Many) else kind.options[0]
        if isinstance(kind, Ref) or kind == "name":
            return MISSING
        return self.axis.start if kind in ("time", "until") else 1

    def value(self, kind: Kind, raw: Any, start: int | None = None) -> Any:
        if isinstance(raw, InputError):  # a spreadsheet cell that could not be read
            raise raw
        if isinstance(raw, str) and len(raw) > MAX_WORDS and kind != "text":
            raise InputError(f"it is longer than the limit of {MAX_WORDS:,} characters")
        if isinstance(raw, Following):
            return self._following(raw)
        if isinstance(kind, str):
            if kind == "until" and start is not None:
                return self.axis.until(values.time_text(raw), start)
            if kind in ("time", "until"):
                return values.count(raw) if type(raw) is int else self.axis.time(values.time_text(raw), self.after)
            return _SCALARS[kind](raw)
        if isinstance(kind, Ref):
            return values.name(self.spelled(kind.what, raw))
        if isinstance(kind, Choice):
            return _choice(kind, raw)
        if isinstance(kind, Many):
            return tuple(self._items(kind.item, raw))
        return self._short(kind, raw) if isinstance(raw, str) else self.record(kind, raw)

    def _following(self, time: Following) -> int:
        with suppress(InputError):  # a fault in the arrival's time is reported with the arrival
            if (later := self.axis.until(time.clock, self.axis.time(time.after, self.after) - 1)) <= self.axis.end:
                return later
        return self.axis.time(time.text, self.after)

    def _items(self, kind: Kind, raw: Any) -> Iterable[Any]:
        in_train = kind is shapes.UNIT or kind is shapes.SLOT
        if in_train and isinstance(raw, str) and not self._is_type(raw):
            raw = values.split_outside_brackets(raw, "+,;")
        for item in raw if isinstance(raw, list) else [raw]:
            if isinstance(kind, Shape) and kind in shapes.PERIODS:
                yield from self._periods(kind, values.period_words(item) if isinstance(item, str) else item)
            elif in_train and isinstance(item, str) and (repeat := self._repeated(item)):
                self.spend(int(repeat["count"]))
                yield from [self.value(kind, type(item)(repeat["unit"]))] * int(repeat["count"])
            elif (
                isinstance(kind, Many)
                and kind is not shapes.FORMATION
                and (not isinstance(item, list) or len(item) != 2)
            ):
                raise values.expected("a pair of names", item)
            else:
                yield self.value(kind, item)

    def _is_type(self, words: str) -> bool:
        return self.names["type"].get(name := self.spelled("type", words)) == name

    def _repeated(self, words: str) -> re.Match[str] | None:
        """`2 x S4` or `S4 x2`. With a space in it, it is a repeat even of a type that is misspelt or has tasks."""
        like = type(words)
        if self._is_type(words) or self.spelled("unit", words) in self.units:
            return None
        spaced = " " in words and ":" not in words and not self._is_type(like(words.partition("(")[0].strip()))
        matches = filter(None, (pattern.fullmatch(words) for pattern in _REPEATS))
        return next((found for found in matches if spaced or self._is_type(like(found["unit"]))), None)

    def _periods(self, shape: Shape, raw: Any) -> Iterable[Any]:
        if not isinstance(raw, dict) or raw.get("start") is None or raw.get("end") is None:
            raise values.expected('a period such as "22:00..06:00", or a table with start and end', raw)
        if shape is shapes.BREAK and raw.get("length") is None:
            shape = shapes.PERIOD
        elif shape is not shapes.BREAK and "length" in raw:
            raise InputError('only a break can float; write this period as "22:00..06:00"')
        for start, end in self.axis.periods(values.time_text(raw["start"]), values.time_text(raw["end"])):
            yield self.record(shape, {**raw, "start": start, "end": end})

    def _short(self, shape: Shape, words: str) -> Any:
        """A record that is written as a few words."""
        if shape is shapes.TASK:
            return self.task(words)
        if shape is not shapes.UNIT and shape is not shapes.SLOT:
            raise values.expected("a table of keys and values", words)
        if self._is_type(words):
            return self.record(shape, {"type": words})
        if unit := self.units.get(self.spelled("unit", words)):
            return unit if shape is shapes.UNIT else Slot(unit.type, unit.id)
        fields = values.unit_words(words) if shape is shapes.UNIT else values.slot_words(words)
        if fields.keys() == {"type", "tasks"} and not self._is_type(fields["type"]):
            known_unit = self.units.get(self.spelled("unit", fields["type"]))
            fields |= {"id": known_unit.id, "type": known_unit.type} if known_unit else {}
        pieces = [type(words)(piece) for piece in re.split(r"[\s/&]+", fields["type"])]
        known = [piece for piece in pieces if self._is_type(piece)]
        counted = len(known) > 1 or (known and any(re.fullmatch(r"\(?[x*]?\d[x*]?\)?", piece) for piece in pieces))
        if counted and not self._is_type(fields["type"]):  # the nearest type would be a unit short
            raise InputError(f'{quoted(words)} is no type; write several units as "2 x {known[0]}", or join them by +')
        return self.record(shape, fields)

    def task(self, words: str) -> Task:
        """A template by name, or `NAME:DURATION`, which needs no template."""
        if template := self.templates.get(self.spelled("task", words)):
            return template
        name, colon, duration = words.partition(":")
        if not colon:
            cause = unknown("task", words[:MAX_NAME], self.templates)
            raise InputError(cause if "did you mean" in cause else f'{cause}; give its duration, as in "{name}:20m"')
        name = values.name(self.spelled("task", type(words)(name.strip())))
        return evolve(self.templates.get(name, Task(name)), duration=parse_duration(duration))

    def record(self, shape: Shape, raw: Any) -> Any:
        return self._built(shape, self._fields(shape, raw))

    def _fields(self, shape: Shape, raw: Any) -> dict[str, Any]:
        edges = [raw.get(key) for key in ("start", "end")] if isinstance(raw, dict) and "part" in shape.keys else []
        if edges and all(isinstance(edge, str) for edge in edges):
            raw = self._only_period(raw)
        lacks_units = shape is shapes.ARRIVAL and isinstance(raw, dict) and raw.get("returns") is None
        return self.table(shape.all_keys, raw, (*shape.required, "units") if lacks_units else shape.required)

    def _only_period(self, raw: dict[str, Any]) -> dict[str, Any]:
        """A closure that begins before the scenario does is on the day on which it reaches into it."""
        try:
            periods = self.axis.periods(raw["start"], raw["end"])
        except InputError:
            return raw  # reading the two keys one by one says which is wrong
        begins_before = len(periods) == 1 and periods[0][0] < self.axis.start
        return {**raw, "start": periods[0][0], "end": periods[0][1]} if begins_before else raw

    def _built(self, shape: Shape, fields: dict[str, Any]) -> Any:
        record = shape.build(fields)
        if isinstance(record, Arrival) and record.returns and not record.units:
            record = evolve(record, units=(Unit("", ""),))  # one for all, until its departure is known
        if isinstance(record, Arrival | OpeningStock) and (tasks := fields.get("tasks")):
            self.spend(len(tasks) * len(record.units))
            return evolve(record, units=tuple(evolve(unit, tasks=(*unit.tasks, *tasks)) for unit in record.units))
        return record

    def entries(self, shape: Shape, raw: Any, key: str, first: int = 1) -> list[tuple[Any, Located]]:
        """The records of a list, each with the values that it was made of. Mistakes are placed in their record."""
        if not isinstance(raw, list | None):
            self.note(str(values.expected("a list", raw)), key)
            return []
        outer, entries = self.place, []
        for number, item in enumerate(raw or (), first):
            self.place, before = _title(shape, item, number), len(self.mistakes)
            with self.at(item):
                self._remember(item)
                try:
                    fields = self._fields(shape, item)
                    entries.append((self._built(shape, fields), values.located_like(fields, item)))
                    origin = self.latest[self.place]
                    self.latest |= {label("unit", u.id): origin for u in fields.get("units", ()) if isinstance(u, Unit)}
                except InputError as error:
                    self.note(str(error))
            if len(self.mistakes) > before:
                self.faulty.add(self.place)
        self.place = outer
        return entries

    def _remember(self, item: Any) -> None:
        self.latest[self.place] = self.file, _joined(self.line, self.place)
        self.origins.setdefault(self.place, self.latest[self.place])
        if isinstance(item, Located):
            self.written.setdefault(self.place, item)

    def records(self, shape: Shape, raw: Any, key: str) -> tuple[Any, ...]:
        return tuple(record for record, _ in self.entries(shape, raw, key))

    def adopt(self, mistakes: Iterable[Mistake]) -> None:
        """Add what validation found, in the file and row that it came from, but not what a stand-in caused."""
        for mistake in mistakes:
            follows = bool(self.faulty & {mistake.place, "*"}) and not mistake.cause.startswith("there is no")
            if not (self.mistakes and (follows or MISSING in str(mistake))) and not self.incomplete:
                file, place = self._origin(mistake)
                self.mistakes.append(Mistake(mistake.cause, printable(place), printable(file)))

    def _origin(self, mistake: Mistake) -> tuple[str, str]:
        """The line of the key that the mistake names or quotes, or of the second of two records with one name."""
        if twice := re.fullmatch(r'(?:unit (?=type))?(.+?) "(.*)" is listed \d+ times', mistake.cause):
            titles = (label(noun, twice[2]) for noun in twice[1].split(" or "))
            if mistake.place in ("scenario", "yard") and (
                found := next(filter(None, map(self.latest.get, titles)), None)
            ):
                return found
        if written := self.written.get(mistake.place):
            named = re.match(r'(?:its )?(\w+)[^"]*(?:"(.*?)")?', mistake.cause)
            for key in written.places if named else ():
                if named and (key == named[1] or (named[2] and repr(named[2]) in repr(written.get(key)))):
                    return written.file, _joined(written.places[key], mistake.place)
        return self.origins.get(mistake.place, (self.file, mistake.place))


def _joined(*pieces: str) -> str:
    return ", ".join(filter(None, pieces))


def _folded(name: str) -> str:
    """What is left of a name when case, spacing and the zeros that a spreadsheet drops from a number do not count."""
    name = unicodedata.normalize("NFKC", name)
    return "\0" + (name.lstrip("0") if name.isdigit() else " ".join(name.casefold().split()))


def _title(shape: Shape, item: Any, number: int) -> str:
    key = "name" if "name" in shape.extras else next(iter(shape.keys))
    name = item.get(key) if isinstance(item, dict) and shape is not shapes.ACTION else None
    return (
        label(shape.noun, name[:MAX_NAME] if isinstance(name, str) else name)
        if _is_name(name)
        else f"{shape.noun} {number}"
    )


def _is_name(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, int) and abs(value) < 10**30)


def _choice(kind: Choice, raw: Any) -> str:
    if raw in kind.options:
        return str(raw)
    if not raw:
        raise InputError(f"it is missing; give one of {', '.join(kind.options)}")
    words = re.sub(r"[\s_]+", "-", _folded(values.name(raw))[1:])
    for word, option in kind.words.items():
        if word.casefold() == words:
            return option
    hint = unknown("", words, kind.words).partition(" (did you mean")
    raise InputError(f"{quoted(raw)} is not one of {', '.join(kind.options)}{hint[1]}{hint[2]}")
