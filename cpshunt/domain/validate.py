"""Finds what makes a scenario meaningless. One that is merely impossible passes: it gets concessions instead."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise
from typing import Any

import attrs

from cpshunt.domain.clock import DAY, duration_text, length_text
from cpshunt.domain.errors import Mistake, unknown
from cpshunt.domain.fleet.mistakes import Returns, member_causes, recurring_causes
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.domain.staff import Crew, Driver, floating_breaks
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain, Slot
from cpshunt.domain.yard import Junction, Part, Track, Yard, points_of

MAX_UNITS = 20_000
MAX_RECURRING = 100
MAX_TRAINS = 100_000
MAX_TRAIN_UNITS = 50
MAX_DISRUPTIONS = 20_000
MAX_TRACKS = 2_000
MAX_JUNCTIONS = 10_000
MAX_HORIZON = 366 * DAY
MAX_NUMBER = 2_000_000_000  # of seconds, millimetres or anything else
MAX_WEIGHT = 1_000_000
MAX_PRIORITY = 1_000
MAX_NAME = 200
LONG_TEXTS = ("notes", "credit", "geometry")
MAX_HINTS = 200  # a "did you mean" compares every name, so a file of nothing but mistakes would take minutes

# Control codes, line separators, overrides of the writing direction, and what is no character at all.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

Causes = Iterator[str]


def printable(text: str) -> str:
    """The text with anything that could drive a terminal spelled out."""
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def label(noun: str, name: object) -> str:
    """The place of a mistake. Readers know records by the same words, and so can add the file and row."""
    return f'{noun} "{name}"'


def validate(scenario: Scenario, *, after_news: bool = False) -> list[Mistake]:
    """Every mistake in a scenario.

    `after_news` lets through what disruptions may leave, and checker and solver therefore cope with: a pin, slot or
    failure for a unit or train that does not run, a failure that was withdrawn at once, a passing train out of time.
    """
    if too_large := list(_sizes(scenario)):
        return [Mistake(cause) for cause in too_large]
    return _mistakes(chain(_yard_records(scenario.yard), _Scenario(scenario, after_news).records()))


def validate_trains(scenario: Scenario, trains: Iterable[Arrival | Departure]) -> list[Mistake]:
    """The mistakes in the make-up of trains that are to join a scenario."""
    checks = _Scenario(scenario)
    return _mistakes((label("train", train.id), train, checks.make_up(train)) for train in trains)


def _mistakes(records: Iterable[tuple[str, object, Iterable[str]]]) -> list[Mistake]:
    found: dict[Mistake, None] = {}
    for place, record, causes in records:
        for cause in chain(_values(record, ""), causes):
            found[Mistake(printable(cause), printable(place))] = None
            if len(found) >= MAX_HINTS:
                return [*found, Mistake(f"checking stopped after {MAX_HINTS} mistakes")]
    return list(found)


def _sizes(scenario: Scenario) -> Causes:
    trains = (scenario.arrivals, scenario.departures, scenario.passing, scenario.opening, scenario.closing)
    for what, count, limit in (
        ("units", max(len(scenario.units), len(scenario.fleet)), MAX_UNITS),
        ("recurring tasks", len(scenario.recurring), MAX_RECURRING),
        ("trains", sum(map(len, trains)), MAX_TRAINS),
        ("tracks", len(scenario.yard.tracks), MAX_TRACKS),
        ("junctions", len(scenario.yard.junctions), MAX_JUNCTIONS),
        ("days", -(-(scenario.end - scenario.start) // DAY), MAX_HORIZON // DAY),
    ):
        if count > limit:
            yield f"the scenario has {count:,} {what}; the limit is {limit:,}"


def _values(value: Any, name: str) -> Causes:
    """What holds for every field of every record: numbers in range, printable names, periods that run forwards."""
    if isinstance(value, str):
        if UNPRINTABLE.search(re.sub("[\n\t]", "", value) if name in LONG_TEXTS else value):
            yield f'{name} "{value[:MAX_NAME]}" holds a control character'
        elif len(value) > MAX_NAME and name not in LONG_TEXTS:
            yield f"{name} is longer than {MAX_NAME} characters"
    elif isinstance(value, int):
        if not 0 <= value <= MAX_NUMBER:
            yield f"{name} is {'negative' if value < 0 else 'too large'}"
    elif isinstance(value, tuple):
        for item in value:
            yield from _values(item, name)
    elif isinstance(value, dict):
        for key, item in value.items():
            if item:
                yield from _values(item, key)
        if isinstance(value.get("end"), int) and value["end"] <= value.get("start", -1):
            yield f"{name or 'it'} must end after it starts"
    elif attrs.has(type(value)):
        yield from _values(attrs.asdict(value, recurse=False), name)


def _known(what: str, names: Iterable[str | None], known: Collection[str]) -> Causes:
    return (unknown(what, name, known) for name in names if name is not None and name not in known)


def _unique(what: str, names: Iterable[str]) -> Causes:
    for name, count in Counter(names).items():
        if not name:
            yield f"a {what} has no name"
        elif count > 1:
            yield f'{what} "{name}" is listed {count} times'


def _circles(whose: str, tasks: Iterable[Task]) -> Causes:
    order: TopologicalSorter[str] = TopologicalSorter()
    for task in tasks:
        order.add(task.kind, *task.after)
    try:
        order.prepare()
    except CycleError as error:
        yield f"{whose} wait for each other: {' before '.join(error.args[1])}"


def _yard_records(yard: Yard) -> Iterator[tuple[str, object, Iterable[str]]]:
    parts: tuple[Part, ...] = (*yard.tracks, *yard.junctions)
    settings = {"name": yard.name, "credit": yard.credit, "speed": yard.speed, "walk_time": yard.walk_time}
    yield "yard", settings, _whole_yard(yard, parts)
    for part in parts:
        yield label("track" if isinstance(part, Track) else "junction", part.name), part, _links(yard, part)
    for facility in yard.facilities:
        yield label("facility", facility.name), facility, _known("track", facility.tracks, yard.track)
    for walk in yard.walks:
        yield label("walk", walk.origin), walk, _known("track", (walk.origin, walk.destination), yard.track)


def _whole_yard(yard: Yard, parts: Sequence[Part]) -> Causes:
    if not yard.tracks:
        yield "it has no tracks"
    if yard.speed == 0:
        yield "speed must be more than 0"
    yield from _unique("track or junction", (part.name for part in parts))
    yield from _unique("facility", (facility.name for facility in yard.facilities))


def _links(yard: Yard, part: Part) -> Causes:
    try:
        points_of(part)
    except ValueError:
        yield 'its geometry must be points such as "6.9712 50.9431, 6.9720 50.9433": longitude, then latitude'
    yield from _known("track or junction", (*part.a, *part.b), yard.parts)
    for neighbour, count in Counter((*part.a, *part.b)).items():
        if neighbour == part.name:
            yield "it is its own neighbour"
        elif count > 1 and neighbour in part.a and neighbour in part.b:
            yield f'"{neighbour}" is its neighbour at both ends; put a junction of kind "link" at one of them'
        elif count > 1:
            yield f'its neighbour "{neighbour}" is listed {count} times'
        elif neighbour in yard.parts and yard.end_towards(neighbour, part.name) is None:
            yield f'it has "{neighbour}" as a neighbour, but "{neighbour}" does not list it in a or b'
    if part.buffer_stop and (part.a if part.buffer_stop == "A" else part.b):
        yield f"its {part.buffer_stop} end has both a buffer stop and a neighbour"
    for a, b in part.passages if isinstance(part, Junction) else ():
        if a not in part.a or b not in part.b:
            yield f'the passage from "{a}" to "{b}" must lead from a neighbour in a to one in b'


class _Scenario:
    def __init__(self, scenario: Scenario, after_news: bool = False) -> None:
        self.scenario, self.yard, self.after_news = scenario, scenario.yard, after_news
        self.known_units = {*scenario.units, *scenario.member}
        self.skills = {skill for crew in scenario.crews for skill in crew.skills}
        self.task_kinds = {kind for facility in self.yard.facilities for kind in facility.tasks}
        self.task_kinds |= {task.kind for unit in scenario.units.values() for task in unit.tasks}
        self.task_kinds |= {recurring.task.kind for recurring in scenario.recurring}

    def records(self) -> Iterator[tuple[str, object, Iterable[str]]]:
        scenario, yard = self.scenario, self.yard
        head = {"name": scenario.name, "notes": scenario.notes, "start": scenario.start, "end": scenario.end}
        yield "scenario", head, chain(self.names(), self.clock())
        yield "rules", scenario.rules, self.rules()
        yield "weights", scenario.weights, self.weights()
        for kind in scenario.types:
            lacking = {"length must be more than 0": kind.length == 0, "its family has no name": not kind.family}
            yield label("type", kind.name), kind, [cause for cause, holds in lacking.items() if holds]
        admissible = {*scenario.type, *(kind.family for kind in scenario.types)}
        for track in yard.tracks:
            yield label("track", track.name), None, _known("unit type or family", track.types, admissible)
        yield from self.trains()
        yield from self.fleet()
        for crew in scenario.crews:
            yield label("crew", crew.name), crew, self.breaks(crew)
        for driver in scenario.drivers:
            causes = chain(self.breaks(driver), _known("unit type or family", driver.types, admissible))
            yield label("driver", driver.name), driver, causes
        for closure in scenario.closures:
            what, known = ("facility", yard.facility) if closure.facility else ("track or junction", yard.parts)
            yield label("closure", closure.part), closure, _known(what, [closure.part], known)
        for failure in scenario.failures:
            if not (self.after_news and failure.start == failure.end):
                yield label("failure", failure.unit), failure, self.units([failure.unit])
        for seen in scenario.sightings:
            causes = chain(self.units([seen.unit]), _known("track", [seen.track], yard.track))
            yield label("sighting", seen.unit), seen, causes
        for pin in scenario.pins:
            yield label("pin", pin.unit), pin, () if self.after_news else pin_causes(scenario, pin)

    def units(self, names: Iterable[str | None]) -> Iterable[str]:
        return () if self.after_news else _known("unit", names, self.known_units)

    def trains(self) -> Iterator[tuple[str, object, Iterable[str]]]:
        scenario = self.scenario
        groups: dict[str, Sequence[Arrival | Departure | OpeningStock | ClosingStock]] = {
            "arrival": scenario.arrivals,
            "departure": scenario.departures,
            "opening stock": scenario.opening,
            "closing stock": scenario.closing,
        }
        for noun, trains in groups.items():
            for train in trains:
                on_time = self.call(train) if isinstance(train, Arrival | Departure) else ()
                causes = chain(_known("track", [train.track], self.yard.track), on_time, self.make_up(train))
                yield label(noun, train.id), train, causes
        for passing in scenario.passing:
            yield label("passing train", passing.id), passing, self.passing(passing)
        yield "opening stock", None, self.opening_fits()

    def fleet(self) -> Iterator[tuple[str, object, Iterable[str]]]:
        scenario = self.scenario
        for member in scenario.fleet:
            causes = chain(member_causes(scenario, member), self.tasks(Unit(member.id, member.type, member.tasks)))
            yield label("unit", member.id), member, causes
        for recurring in scenario.recurring:
            causes = chain(recurring_causes(scenario, recurring), self.tasks(Unit("", "", (recurring.task,))))
            yield label("task", recurring.task.kind), recurring, causes
        yield "tasks", None, _circles("the recurring tasks", [one.task for one in scenario.recurring])
        if scenario.circulates and not self.after_news and not any(self.clock()):
            returns = Returns(scenario)
            yield from ((label("arrival", train.id), None, returns.of_arrival(train)) for train in scenario.arrivals)
            yield from ((label("departure", d.id), None, returns.of_departure(d)) for d in scenario.departures)

    def names(self) -> Causes:
        scenario = self.scenario
        yield from _unique("unit type", (kind.name for kind in scenario.types))
        yield from _unique("unit", (unit.id for train in scenario.opening for unit in train.units))
        yield from _unique("unit", (member.id for member in scenario.fleet))
        for arrival in scenario.arrivals:
            yield from _unique("unit", (unit.id for unit in arrival.units))
        yield from _unique("arrival", (train.id for train in scenario.arrivals))
        yield from _unique("departure", (train.id for train in scenario.departures))
        yield from _unique("passing train", (train.id for train in scenario.passing))
        yield from _unique("opening stock", (train.id for train in scenario.opening))
        yield from _unique("closing stock", (train.id for train in scenario.closing))
        yield from _unique("crew", (crew.name for crew in scenario.crews))
        yield from _unique("driver", (driver.name for driver in scenario.drivers))

    def clock(self) -> Causes:
        try:
            self.scenario.clock.moment(0)
        except (KeyError, ValueError, OSError, OverflowError):
            yield f'there is no time zone "{self.scenario.clock.zone}"'

    def rules(self) -> Causes:
        if self.scenario.rules.edition not in (1, 2):
            yield "edition must be 1 or 2"
        if (skill := self.scenario.rules.coupled_by) and skill not in (BY_THE_DRIVER, *self.skills):
            cause = unknown("crew with the skill", skill, self.skills)
            yield f'coupled_by must be "{BY_THE_DRIVER}" or a skill, but {cause}'

    def breaks(self, person: Crew | Driver) -> Causes:
        floating = sorted(floating_breaks(person), key=lambda pause: pause.start)
        for pause in floating:
            if not pause.length:
                yield "its floating break takes no time"
            elif 0 < (room := pause.end - pause.start) < pause.length:
                yield f"its break of {duration_text(pause.length)} does not fit in a period of {duration_text(room)}"
        if any(second.start < first.end for first, second in pairwise(floating)):
            yield "the periods of two of its floating breaks overlap; give each a period of its own"

    def call(self, train: Arrival | Departure) -> Causes:
        yard = self.yard
        yield from self.inside(train.time)
        if isinstance(train, Departure) and train.priority == 0:
            yield "priority must be at least 1"
        if isinstance(train, Departure) and train.priority > MAX_PRIORITY:
            yield f"priority is too large; the limit is {MAX_PRIORITY:,}"
        yield from _known("track or junction", train.route, yard.parts)
        outward = (train.track, *(train.route[::-1] if isinstance(train, Arrival) else train.route))
        if not train.route or train.track not in yard.track or not yard.parts.keys() >= set(outward):
            return
        if outward[1] not in yard.track[train.track].neighbours(train.end):
            yield f'its route must meet the {train.end} end of "{train.track}", which "{outward[1]}" does not'
        for before, here, after in zip(outward, outward[1:], outward[2:], strict=False):
            if after not in yard.onward(before, here):
                yield f'its route cannot run over "{here}" between "{before}" and "{after}"'

    def weights(self) -> Causes:
        weights = self.scenario.weights
        if weights.changed_unit == 0:
            yield "changed_unit must be more than 0, or a repair could change any unit for nothing"
        for name, weight in attrs.asdict(weights).items():
            if MAX_WEIGHT < (weight or 0) <= MAX_NUMBER:
                yield f"{name} is too large; the limit is {MAX_WEIGHT:,}"

    def inside(self, time: int) -> Causes:
        scenario = self.scenario
        if 0 <= time <= MAX_NUMBER and 0 <= scenario.start < scenario.end <= MAX_NUMBER and not any(self.clock()):
            times = (time, scenario.start, scenario.end)
            if not scenario.start <= time <= scenario.end:
                at, start, end = (scenario.clock.text(second, with_day=True) for second in times)
                yield f"its time, {at}, lies outside the scenario, which runs from {start} to {end}"

    def make_up(self, train: Arrival | Departure | OpeningStock | ClosingStock) -> Causes:
        members: Sequence[Unit | Slot] = train.units if isinstance(train, Arrival | OpeningStock) else train.slots
        if isinstance(train, Arrival) and train.returns and not all(unit.type for unit in train.units):
            return  # it lacks the departure to take them from, which is a mistake of its own
        yield from self.members(members)
        for formation in (train.accepts or ()) if isinstance(train, Departure) else ():
            yield from (f"{cause} (in accepts)" for cause in self.members(formation))

    def members(self, members: Sequence[Unit | Slot]) -> Causes:
        types = self.scenario.type
        if not members:
            yield "it has no units"
        if len(members) > MAX_TRAIN_UNITS:
            yield f"it has {len(members):,} units; the limit is {MAX_TRAIN_UNITS}"
        yield from _known("unit type", (member.type for member in members), types)
        families = sorted({types[member.type].family for member in members if member.type in types})
        if len(families) > 1:
            yield f"it couples the families {' and '.join(families)}; give types that may couple the same family"
        yield from _unique("unit", (member.unit for member in members if isinstance(member, Slot) and member.unit))
        for member in members:
            yield from self.tasks(member) if isinstance(member, Unit) else self.slot(member)

    def slot(self, slot: Slot) -> Causes:
        units = self.scenario.units
        yield from self.units((slot.unit, slot.planned))
        for unit in (units[name] for name in (slot.unit, slot.planned) if name in units):
            if unit.type != slot.type and not self.after_news:
                yield f'unit "{unit.id}" is of type {unit.type}, not {slot.type}'

    def tasks(self, unit: Unit) -> Causes:
        for task in unit.tasks:
            yield from _known("crew with the skill", [task.skill], self.skills)
            yield from _known("kind of task", () if self.after_news else task.after, self.task_kinds)
            if not task.duration and not task.work:
                yield f'task "{task.kind}" takes no time; give it a duration or work'
        yield from _circles(f'the tasks of unit "{unit.id}"', unit.tasks) if unit.id else ()

    def passing(self, train: PassingTrain) -> Causes:
        yield from () if self.after_news else self.inside(train.time)
        yield from _known("track or junction", train.route, self.yard.parts)
        yield from _known("track", [train.stop], self.yard.track)
        if not train.route:
            yield "it has no route"
        elif train.stop in self.yard.track and train.stop not in train.route:
            yield f'its stop "{train.stop}" is not on its route'

    def opening_fits(self) -> Causes:
        types, gap = self.scenario.type, self.scenario.rules.gap
        taken: Counter[str] = Counter()
        for train in self.scenario.opening:
            taken[train.track] += gap + sum(types[unit.type].length for unit in train.units if unit.type in types)
        for track in self.yard.tracks:
            if track.kind != "overflow" and (over := taken[track.name] - gap - track.length) > 0:
                yield f'it is {length_text(over)} too long for track "{track.name}" of {length_text(track.length)}'
        reached: Counter[str] = Counter()
        for train in (train for train in self.scenario.opening if train.track in self.yard.track):
            start = reached[train.track] if train.position is None else train.position
            end = start + sum(types[unit.type].length for unit in train.units if unit.type in types)
            track = self.yard.track[train.track]
            if start < reached[track.name]:
                yield f'"{train.id}" must stand at least {length_text(reached[track.name])} from the A end'
            elif end > track.length >= taken[track.name] - gap and track.kind != "overflow":
                yield f'"{train.id}" would reach {length_text(end - track.length)} beyond the B end of its track'
            reached[track.name] = end + gap


def pin_causes(scenario: Scenario, pin: Pin) -> Causes:
    """What is wrong with a pin."""
    yield from _known("unit", [pin.unit], scenario.units)
    if pin.kind != "orders" and pin.target is None:
        yield f"it needs a target: the {pin.kind}"
    if pin.kind == "departure":
        yield from _known("departure", [pin.target], scenario.departure)
    elif pin.kind == "track":
        yield from _known("track", [pin.target], scenario.yard.track)
    elif pin.kind == "task":
        if pin.time is None:
            yield "it needs the time at which the task starts"
        if unit := scenario.units.get(pin.unit):
            yield from _known(f"task on unit {unit.id} called", [pin.target], [task.kind for task in unit.tasks])
