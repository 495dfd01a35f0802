"""Applies disruptions to a scenario, and tells which of them still count."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal

from attrs import evolve, frozen

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.news.spells import Hours, Spells
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Scenario, Sighting
from cpshunt.domain.staff import Crew, Driver, with_hours
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain
from cpshunt.domain.yard import Period

Train = Arrival | Departure | PassingTrain
_FIELD_OF: dict[news.Event, str] = {"arrival": "arrivals", "departure": "departures", "passing": "passing"}
# What news of a train speaks of, if not of whether and when it runs.
_ASPECTS: dict[type, str] = {news.Replatform: "track", news.Recompose: "units"}


@frozen
class Fate:
    """Why a piece of news no longer counts. It has `lapsed` if what it spoke of has been taken back."""

    state: Literal["superseded", "withdrawn", "lapsed"]
    by: int | None = None  # the number of the later news


def apply(scenario: Scenario, disruptions: Iterable[news.Disruption]) -> Scenario:
    """The world as it is after the news, taken in order."""
    return World(scenario, tuple(disruptions)).as_it_stands()


def fates(scenario: Scenario, disruptions: Sequence[news.Disruption]) -> dict[int, Fate]:
    """By number, the news that no longer counts."""
    return World(scenario, disruptions).fates


def taken_back(disruptions: Sequence[news.Disruption]) -> dict[int, Fate]:
    """By number, the news that is as if it had never been given. A withdrawal may itself be withdrawn."""
    void: dict[int, Fate] = {}
    retold: dict[str | None, int] = {}  # by order, the next report that starts afresh
    for number, item in reversed(list(enumerate(disruptions, 1))):
        if number in void and void[number].state == "withdrawn":
            continue
        if isinstance(item, news.Withdraw) and item.number < number:
            void[item.number] = Fate("withdrawn", number)
        elif isinstance(item, news.ExtraTask | news.Found) and item.replaces and item.replaces < number:
            void.setdefault(item.replaces, Fate("superseded", number))
        elif isinstance(item, news.Actual | news.NotDone | news.Finished):
            if item.order in retold:
                void[number] = Fate("superseded", retold[item.order])
            if isinstance(item, news.NotDone) or (isinstance(item, news.Actual) and item.start is not None):
                retold[item.order] = number
    return void


def find_train(scenario: Scenario, name: str, event: news.Event | None) -> tuple[news.Event, Train]:
    events = [event] if event else list(_FIELD_OF)
    trains = [(kind, train) for kind in events for train in getattr(scenario, _FIELD_OF[kind])]
    for kind, train in trains:
        if train.id == name:
            return kind, train
    raise InputError(unknown(f"{event} train" if event else "train", name, [train.id for _, train in trains]))


def _kind(item: news.Disruption) -> str:
    """As in a file: `extra-driver`."""
    return re.sub(r"(?<=.)(?=[A-Z])", "-", type(item).__name__).lower()


def _require(what: str, name: str, known: Iterable[str]) -> None:
    if name not in (known := list(known)):
        raise InputError(unknown(what, name, known))


def _placed(error: InputError, item: news.Disruption) -> list[Mistake]:
    return [evolve(mistake, place=_kind(item)) for mistake in error.mistakes]


def _require_period(start: int | None, end: int | None) -> None:
    if start is not None and end is not None and end <= start:
        raise InputError("the period ends before it starts")


def _from(now: int, time: int | None) -> int:
    """News changes nothing before its own time."""
    return now if time is None else max(now, time)


def _on_track(train: Any, track: str | None) -> Any:
    """A route that was given for one track does not lead to another."""
    return train if track == train.track else evolve(train, track=track, route=())


def _with_extra_tasks(unit: Unit, before: tuple[Unit, ...]) -> Unit:
    """A unit of a revised train keeps the tasks that other news gave it."""
    extra = [task for old in before if old.id == unit.id for task in old.tasks if task.earliest is not None]
    return evolve(unit, tasks=(*unit.tasks, *(task for task in extra if task not in unit.tasks)))


def _joined_on(hours: Hours, item: news.ExtraShift, person: Crew | Driver) -> Hours:
    """Extra hours whose open side meets a shift of the person's own."""
    if not person.shifts:
        raise InputError(f"{person.name} has no shifts, and so is always on duty")
    if item.start is None:
        ends = [shift.end for shift in person.shifts if shift.start < hours.until()]
        return evolve(hours, start=max([hours.start, *ends]))
    starts = [shift.start for shift in person.shifts if shift.start > hours.start]
    return evolve(hours, end=min(starts, default=None)) if item.end is None else hours


class World:
    """A scenario that takes news, piece by piece."""

    def __init__(self, scenario: Scenario, disruptions: Sequence[news.Disruption]) -> None:
        self.scenario = scenario
        self.fates = taken_back(disruptions)
        self.number = 0  # of the news in hand
        self.latest: dict[Hashable, int] = {}  # the number of the last word on each thing
        self.timetabled: dict[tuple[news.Event, str], int] = {}
        self.cancelled: dict[tuple[news.Event, str], Train] = {}
        self.overruns: dict[tuple[str, str, int], int] = {}
        self.closures, self.failures = Spells(scenario.closures), Spells(scenario.failures)
        self.absences, self.extra_hours = Spells(), Spells()
        self.extra_drivers: list[str] = []
        last_retraction = max((fate.by or 0 for fate in self.fates.values()), default=0)
        mistakes: list[Mistake] = []
        for self.number, item in enumerate(disruptions, 1):
            try:
                if self.number not in self.fates:
                    self.take(item, scenario.start if item.known is None else item.known)
            except InputError as error:
                if self.number < last_retraction:
                    self.fates[self.number] = Fate("lapsed")
                else:
                    mistakes += _placed(error, item)
        if mistakes:
            raise InputError(*mistakes)

    def add(self, item: news.Disruption) -> None:
        """One more piece of news. One that takes back earlier news needs a new world instead."""
        self.number += 1
        try:
            self.take(item, self.scenario.start if item.known is None else item.known)
        except InputError as error:
            self.number -= 1
            raise InputError(*_placed(error, item)) from None

    def as_it_stands(self) -> Scenario:
        scenario = self.scenario

        def periods(spells: Spells, person: str) -> tuple[Period, ...]:
            own = [hours for hours in spells if isinstance(hours, Hours) and hours.person == person]
            return tuple(Period(hours.start, hours.until(max(hours.start + 1, scenario.end))) for hours in own)

        def rostered(person: Any) -> Any:
            longer = with_hours(person, periods(self.extra_hours, person.name))
            return evolve(longer, breaks=(*person.breaks, *periods(self.absences, person.name)))

        if not self.number:
            return scenario
        return evolve(
            scenario,
            closures=tuple(record for record in self.closures if isinstance(record, Closure)),
            failures=tuple(record for record in self.failures if isinstance(record, Failure)),
            crews=tuple(map(rostered, scenario.crews)),
            drivers=tuple(map(rostered, scenario.drivers)),
        )

    def change(self, **fields: Any) -> None:
        self.scenario = evolve(self.scenario, **fields)

    def supersede(self, numbers: Iterable[int | None]) -> None:
        for number in numbers:
            if number is not None:
                self.fates.setdefault(number, Fate("superseded", self.number))

    def speak_of(self, *subject: Hashable) -> None:
        """The news in hand is now the last word on something."""
        self.supersede([self.latest.get(subject)])
        self.latest[subject] = self.number

    def take(self, item: news.Disruption, now: int) -> None:
        match item:
            case news.TrainDisruption():
                self.change_train(item)
            case news.ExtraArrival(arrival):
                self.add_train("arrival", arrival)
            case news.ExtraDeparture(departure):
                self.add_train("departure", departure)
            case news.Close() | news.Reopen():
                self.change_closures(item, now)
            case news.Fail() | news.Mended():
                self.change_failures(item, now)
            case news.ExtraTask() | news.Overrun() | news.Waive():
                self.change_work(item, now)
            case news.Absent() | news.Back() | news.ExtraDriver() | news.ExtraShift():
                self.change_hours(item, now)
            case news.Found(unit, track, end):
                _require("unit", unit, self.scenario.units)
                _require("track", track, self.scenario.yard.track)
                if item.order is None:
                    self.change(sightings=(*self.scenario.sightings, Sighting(unit, track, now, end)))
            case news.Actual() | news.NotDone() | news.Finished():
                self.report(item)
            case news.Withdraw(number) if not 0 < number < self.number:
                so_far = f"it goes up to {self.number - 1}" if self.number > 1 else "the plan has none"
                raise InputError(f"there is no news {number}; {so_far}")

    def report(self, item: news.Actual | news.NotDone | news.Finished) -> None:
        """The orders themselves are no part of the world, but a train that came or went is."""
        if isinstance(item, news.Finished):
            self.tasks_of(item.unit, item.task)
            self.speak_of("task", item.unit, item.task)
            return
        if isinstance(item, news.Actual) and item.track is not None:
            _require("track", item.track, self.scenario.yard.track)
        if isinstance(item, news.Actual) and item.train is not None:
            event, train = find_train(self.scenario, item.train, item.event)
            self.timetabled.setdefault((event, train.id), train.time)
            ran = evolve(train, time=train.time if item.due is None else item.due)
            elsewhere = item.track is not None and not isinstance(ran, PassingTrain)
            self.replace_train(event, train, _on_track(ran, item.track) if elsewhere else ran)
        self.supersede([self.latest.pop(("not done", item.order), None)])
        if isinstance(item, news.NotDone):
            self.latest["not done", item.order] = self.number

    def replace_train(self, event: news.Event, old: Train | None, new: Train | None) -> None:
        trains = getattr(self.scenario, _FIELD_OF[event])
        changed = [*trains, new] if old is None else [new if train is old else train for train in trains]
        self.change(**{_FIELD_OF[event]: tuple(filter(None, changed))})

    def named_train(self, item: news.TrainDisruption) -> tuple[news.Event, Train]:
        """A new time for a cancelled train means that it runs after all."""
        try:
            return find_train(self.scenario, item.train, item.event)
        except InputError:
            events = [event for event, name in self.cancelled if name == item.train and item.event in (None, event)]
            if not events:
                raise
        event, train = events[0], self.cancelled[events[0], item.train]
        if isinstance(item, news.Replatform | news.Recompose):
            number = self.latest["runs", event, train.id]
            raise InputError(f"train {train.id} is cancelled; withdraw news {number} first")
        if isinstance(train, Arrival) and not isinstance(item, news.Cancel):
            self.require_new_units(train.units, ())
        self.replace_train(event, None, train)
        return event, train

    def change_train(self, item: news.TrainDisruption) -> None:
        event, train = self.named_train(item)
        changed: Train | None = None
        if isinstance(item, news.Delay | news.Retime):
            timetabled = self.timetabled.setdefault((event, train.id), train.time)
            time = item.time if isinstance(item, news.Retime) else timetabled + item.seconds
            if event != "passing":
                self.require_time(train.id, time)
            changed = evolve(train, time=time)
        elif isinstance(item, news.Replatform):
            if isinstance(train, PassingTrain):
                raise InputError(f"{train.id} is a passing train, whose route is fixed")
            _require("track", item.track, self.scenario.yard.track)
            changed = _on_track(train, item.track)
        elif isinstance(item, news.Recompose):
            if not isinstance(train, Arrival):
                raise InputError(f"{train.id} is not an arrival")
            self.require_new_units(item.units, train.units)
            changed = evolve(train, units=item.units)
        else:
            self.cancelled[event, train.id] = train
        self.speak_of(_ASPECTS.get(type(item), "runs"), event, train.id)
        self.replace_train(event, train, changed)

    def require_time(self, train: str, time: int) -> None:
        if time < self.scenario.start:
            raise InputError(f"{train} would run before the plan starts at {self.scenario.when(self.scenario.start)}")
        if time > self.scenario.end:
            raise InputError(
                f"{train} would run after the plan ends at {self.scenario.when(self.scenario.end)}; cancel it instead"
            )

    def add_train(self, event: news.Event, train: Arrival | Departure) -> None:
        scenario = self.scenario
        old = (scenario.arrival if event == "arrival" else scenario.departure).get(train.id)
        if old and ("extra", event, train.id) not in self.latest:
            raise InputError(f'there already is a train "{train.id}"')
        _require("track", train.track, scenario.yard.track)
        self.require_time(train.id, train.time)
        if isinstance(train, Arrival):
            were = old.units if isinstance(old, Arrival) else ()
            self.require_new_units(train.units, were)
            train = evolve(train, units=tuple(_with_extra_tasks(unit, were) for unit in train.units))
        for slot in train.slots if isinstance(train, Departure) else ():
            _require("unit type", slot.type, scenario.type)
            if slot.unit is not None:
                _require("unit", slot.unit, scenario.units)
        self.speak_of("extra", event, train.id)
        revised = [self.latest.pop((what, event, train.id), None) for what in ("runs", *_ASPECTS.values())]
        self.supersede(revised if old else ())
        self.timetabled.pop((event, train.id), None)
        self.cancelled.pop((event, train.id), None)
        self.replace_train(event, old, train)

    def require_new_units(self, units: tuple[Unit, ...], replaced: tuple[Unit, ...]) -> None:
        if not units:
            raise InputError("a train needs at least one unit")
        taken = set(self.scenario.units) - {unit.id for unit in replaced}
        for unit in units:
            _require("unit type", unit.type, self.scenario.type)
            if unit.id in taken:
                raise InputError(f'unit "{unit.id}" is already in a train')
            taken.add(unit.id)

    def change_closures(self, item: news.Close | news.Reopen, now: int) -> None:
        if isinstance(item, news.Reopen):
            _require("closed track, switch or facility", item.part, self.closures.subjects)
            self.supersede(self.closures.end(item.part, _from(now, item.time), self.number, now, later_ones=True))
            return
        yard = self.scenario.yard
        facility = item.facility or item.part not in yard.parts
        names = [*yard.facility] if item.facility else [*yard.parts, *yard.facility]
        _require("track, switch or facility", item.part, names)
        _require_period(item.start, item.end)
        start = now if item.start is None else item.start
        closure = Closure(item.part, start, item.end, item.possession, item.known, facility)
        self.supersede(self.closures.begin(closure, self.number, now))

    def change_failures(self, item: news.Fail | news.Mended, now: int) -> None:
        _require("unit", item.unit, self.scenario.units)
        if isinstance(item, news.Fail):
            self.supersede(self.failures.begin(Failure(item.unit, now, item.end, item.immobile), self.number, now))
        else:
            _require("failed unit", item.unit, self.failures.subjects)
            self.supersede(self.failures.end(item.unit, _from(now, item.time), self.number, now))

    def tasks_of(self, unit: str, kind: str | None = None) -> tuple[Task, ...]:
        _require("unit", unit, self.scenario.units)
        tasks = self.scenario.units[unit].tasks
        if kind is not None:
            _require(f"task on unit {unit} called", kind, [task.kind for task in tasks])
        return tasks

    def change_work(self, item: news.ExtraTask | news.Overrun | news.Waive, now: int) -> None:
        scenario = self.scenario
        if isinstance(item, news.ExtraTask):
            task = item.task
            if task.skill is not None:
                _require("skill", task.skill, [skill for crew in scenario.crews for skill in crew.skills])
            _require("task", task.kind, [kind for place in scenario.yard.facilities for kind in place.tasks])
            self.set_tasks(item.unit, (*self.tasks_of(item.unit), evolve(task, earliest=_from(now, task.earliest))))
            self.latest.pop(("task", item.unit, task.kind), None)
            return
        if isinstance(item, news.Waive) and self.repeats_waiver(item):
            self.speak_of("waived", item.unit, item.task)
            return
        tasks = list(self.tasks_of(item.unit, item.task))
        at = max(index for index, task in enumerate(tasks) if task.kind == item.task)
        if isinstance(item, news.Overrun) and item.seconds < 0:
            raise InputError("an overrun cannot be negative")
        earlier = self.overruns.pop((item.unit, item.task, at), 0)
        if isinstance(item, news.Overrun):
            self.overruns[item.unit, item.task, at] = item.seconds
            tasks[at] = evolve(tasks[at], overrun=tasks[at].overrun + item.seconds - earlier)
            self.speak_of("task", item.unit, item.task)
        else:
            del tasks[at]
            self.latest["waived", item.unit, item.task] = self.number
            self.supersede([self.latest.pop(("task", item.unit, item.task), None)])
        self.set_tasks(item.unit, tuple(tasks))

    def repeats_waiver(self, item: news.Waive) -> bool:
        waived = ("waived", item.unit, item.task) in self.latest
        return waived and all(task.kind != item.task for task in self.tasks_of(item.unit))

    def set_tasks(self, unit: str, tasks: tuple[Task, ...]) -> None:
        def changed(units: tuple[Unit, ...]) -> tuple[Unit, ...]:
            return tuple(evolve(old, tasks=tasks) if old.id == unit else old for old in units)

        self.change(
            arrivals=tuple(evolve(train, units=changed(train.units)) for train in self.scenario.arrivals),
            opening=tuple(evolve(train, units=changed(train.units)) for train in self.scenario.opening),
        )

    def change_hours(self, item: news.Absent | news.Back | news.ExtraDriver | news.ExtraShift, now: int) -> None:
        staff: tuple[Crew | Driver, ...] = (*self.scenario.crews, *self.scenario.drivers)
        people, name = {person.name: person for person in staff}, item.person
        if not isinstance(item, news.ExtraDriver):
            _require("crew or driver", name, people)
        if isinstance(item, news.Back):
            _require("absent crew or driver", name, self.absences.subjects)
            self.supersede(self.absences.end(name, _from(now, item.time), self.number, now))
            return
        _require_period(item.start, item.end)
        hours = Hours(name, _from(now, item.start), item.end)
        if isinstance(item, news.Absent):
            self.supersede(self.absences.begin(hours, self.number, now))
            return
        if isinstance(item, news.ExtraDriver):
            self.add_driver(hours, name in people)
        elif name not in self.extra_drivers:
            hours = _joined_on(hours, item, people[name])
        self.supersede(self.extra_hours.begin(hours, self.number, now))

    def add_driver(self, hours: Hours, is_known: bool) -> None:
        if not self.scenario.drivers:
            raise InputError("this scenario plans no drivers, so it is never short of one")
        if is_known and hours.person not in self.extra_drivers:
            raise InputError(f'there already is a crew or driver "{hours.person}"; give them an extra shift')
        if hours.until() <= hours.start:
            raise InputError(f"the shift of {hours.person} is already over")
        if not is_known:
            self.extra_drivers.append(hours.person)
            self.change(drivers=(*self.scenario.drivers, Driver(hours.person)))
