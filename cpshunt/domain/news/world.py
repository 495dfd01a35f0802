"""Applies one piece of news after another to a scenario."""

import re
from collections.abc import Collection, Hashable, Sequence
from copy import copy
from typing import Any

from attrs import Factory, define, evolve, field, fields, frozen

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.fleet.records import FleetUnit
from cpshunt.domain.news.spells import Hours, Spells
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Scenario, Sighting
from cpshunt.domain.staff import Crew, Driver, with_hours
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain, Slot
from cpshunt.domain.yard import Period

Train = Arrival | Departure | PassingTrain
HoursNews = news.Absent | news.Back | news.ExtraDriver | news.ExtraShift
_FIELD_OF: dict[news.Event, str] = {"arrival": "arrivals", "departure": "departures", "passing": "passing"}
# What news of a train speaks of, if not of whether and when it runs.
_ASPECTS: dict[type, str] = {news.Replatform: "track", news.Recompose: "units"}


@frozen
class Bearing:
    """How a piece of news that has been applied bears on earlier news."""

    topic: Hashable = None  # it is now the last word on this
    outdates: Sequence[Hashable] = ()  # the topics whose last word it supersedes
    revises: Sequence[int | None] = ()  # the numbers of other news that it supersedes
    reopens: Sequence[Hashable] = ()  # the topics whose last word stands, whatever is said of them next


def _last_word_on(*topic: str) -> Bearing:
    return Bearing(topic, outdates=[topic])


def require_earlier(item: news.Withdraw, number: int) -> None:
    """Refuses the withdrawal with this number, unless it speaks of news that came before it."""
    if not 0 < item.number < number:
        so_far = f"it goes up to {number - 1}" if number > 1 else "the plan has none"
        raise InputError(Mistake(f"there is no news {item.number}; {so_far}", _kind(item)))


def find_train(scenario: Scenario, name: str, event: news.Event | None) -> tuple[news.Event, Train]:
    """Without an `event`, an arrival goes before a departure of the same name, and that before a passing train."""
    events = [event] if event else list(_FIELD_OF)
    trains = [(kind, train) for kind in events for train in getattr(scenario, _FIELD_OF[kind])]
    for kind, train in trains:
        if train.id == name:
            return kind, train
    raise InputError(unknown(f"{event} train" if event else "train", name, [train.id for _, train in trains]))


def _kind(item: news.Disruption) -> str:
    """As in a file: `extra-driver`."""
    return re.sub(r"(?<=.)(?=[A-Z])", "-", type(item).__name__).lower()


def _require(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(unknown(what, name, list(known)))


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


def _with_work_of(train: Arrival, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    """In a fleet, what a train's units are to have done goes with the visit, and not with the unit."""
    own = {unit.id: unit.tasks for unit in train.units}
    in_place = (train.units[min(place, len(train.units) - 1)] for place in range(len(units)))
    return tuple(evolve(unit, tasks=own.get(unit.id, old.tasks)) for unit, old in zip(units, in_place, strict=True))


def _possible_tasks(scenario: Scenario, unit: str) -> tuple[Task, ...]:
    """Those that a unit of a fleet may have on some visit."""
    member = scenario.member.get(unit) or FleetUnit(unit, scenario.units[unit].type)
    brought = [one for stock in scenario.opening for one in stock.units if one.id == unit]
    brought += [one for train in scenario.arrivals for one in train.units if one.id == unit or train.returns]
    recurring = scenario.recurring_for(unit, member.type).values()
    return (*(task for one in brought for task in one.tasks), *member.tasks, *(one.task for one in recurring))


def _joined_on(hours: Hours, item: news.ExtraShift, person: Crew | Driver) -> Hours:
    """Extra hours whose open side meets a shift of the person's own."""
    if not person.shifts:
        raise InputError(f"{person.name} has no shifts, and so is always on duty")
    if item.start is None:
        ends = [shift.end for shift in person.shifts if shift.start < hours.until()]
        return evolve(hours, start=max([hours.start, *ends]))
    starts = [shift.start for shift in person.shifts if shift.start > hours.start]
    return evolve(hours, end=min(starts, default=None)) if item.end is None else hours


@define
class World:
    """A scenario that takes news, piece by piece. Two worlds that are equal take any further news alike."""

    scenario: Scenario
    timetabled: dict[tuple[news.Event, str], int] = Factory(dict)  # the times from which delays count
    cancelled: dict[tuple[news.Event, str], tuple[Train, int]] = Factory(dict)  # with the number of that news
    extra_trains: set[tuple[news.Event, str]] = Factory(set)
    overruns: dict[tuple[str, str, int], int] = Factory(dict)
    waived: set[tuple[str, str]] = Factory(set)
    closures: Spells = Factory(lambda self: Spells(self.scenario.closures), takes_self=True)
    failures: Spells = Factory(lambda self: Spells(self.scenario.failures), takes_self=True)
    absences: Spells = Factory(Spells)
    extra_hours: Spells = Factory(Spells)
    extra_drivers: set[str] = Factory(set)
    # Where units come back, only the orders can tell which visit a unit's task belongs to.
    circulates: bool = Factory(lambda self: self.scenario.circulates, takes_self=True)
    number: int = field(default=0, eq=False)  # of the news in hand

    def copy(self) -> "World":
        """A world that further news changes apart from this one."""
        changing = (part.name for part in fields(World) if part.name != "scenario")
        return evolve(self, **{name: copy(getattr(self, name)) for name in changing})

    def take(self, item: news.Disruption, number: int) -> Bearing:
        """Apply the piece of news with this number, or refuse it."""
        self.number = number
        try:
            return self.applied(item, self.scenario.start if item.known is None else item.known)
        except InputError as error:
            raise InputError(*(evolve(mistake, place=_kind(item)) for mistake in error.mistakes)) from None

    def as_it_stands(self) -> Scenario:
        """The scenario with its closures, failures and hours of duty too."""
        scenario = self.scenario

        def periods(spells: Spells, person: str) -> tuple[Period, ...]:
            own = [hours for hours in spells if isinstance(hours, Hours) and hours.person == person]
            return tuple(Period(hours.start, hours.until(max(hours.start + 1, scenario.end))) for hours in own)

        def rostered(person: Any) -> Any:
            longer = with_hours(person, periods(self.extra_hours, person.name))
            return evolve(longer, breaks=(*person.breaks, *periods(self.absences, person.name)))

        return evolve(
            scenario,
            closures=tuple(record for record in self.closures if isinstance(record, Closure)),
            failures=tuple(record for record in self.failures if isinstance(record, Failure)),
            crews=tuple(map(rostered, scenario.crews)),
            drivers=tuple(map(rostered, scenario.drivers)),
        )

    def change(self, **changes: Any) -> None:
        self.scenario = evolve(self.scenario, **changes)

    def applied(self, item: news.Disruption, now: int) -> Bearing:
        match item:
            case news.TrainDisruption():
                return self.change_train(item)
            case news.ExtraArrival(arrival):
                return self.add_train("arrival", arrival)
            case news.ExtraDeparture(departure):
                return self.add_train("departure", departure)
            case news.Close() | news.Reopen():
                return Bearing(revises=self.change_closures(item, now))
            case news.Fail() | news.Mended():
                return Bearing(revises=self.change_failures(item, now))
            case news.ExtraTask() | news.Overrun() | news.Waive():
                return self.change_work(item, now)
            case news.Absent() | news.Back() | news.ExtraDriver() | news.ExtraShift():
                return Bearing(revises=self.change_hours(item, now))
            case news.Actual() | news.NotDone() | news.Finished():
                return self.report(item)
            case news.Found(unit, track, end):
                self.require_unit(unit)
                _require("track", track, self.scenario.yard.track)
                if item.order is None:
                    self.change(sightings=(*self.scenario.sightings, Sighting(unit, track, now, end)))
            case news.Withdraw():
                require_earlier(item, self.number)
        return Bearing()

    def report(self, item: news.Actual | news.NotDone | news.Finished) -> Bearing:
        """The orders themselves are no part of the world, but a train that came or went is."""
        if isinstance(item, news.Finished):
            self.tasks_of(item.unit, item.task)
            return _last_word_on("task", item.unit, item.task)
        if isinstance(item, news.NotDone):
            return _last_word_on("not done", item.order)
        if item.track is not None:
            _require("track", item.track, self.scenario.yard.track)
        if item.train is not None:
            event, train = find_train(self.scenario, item.train, item.event)
            self.timetabled.setdefault((event, train.id), train.time)
            ran = evolve(train, time=train.time if item.due is None else item.due)
            elsewhere = item.track is not None and not isinstance(ran, PassingTrain)
            self.replace_train(event, train, _on_track(ran, item.track) if elsewhere else ran)
        return Bearing(outdates=[("not done", item.order)])

    def replace_train(self, event: news.Event, old: Train | None, new: Train | None) -> None:
        trains = getattr(self.scenario, _FIELD_OF[event])
        changed = [*trains, new] if old is None else [new if train is old else train for train in trains]
        self.change(**{_FIELD_OF[event]: tuple(filter(None, changed))})

    def named_train(self, item: news.TrainDisruption) -> tuple[news.Event, Train]:
        """Also a cancelled one: a new time means that it runs after all."""
        try:
            return find_train(self.scenario, item.train, item.event)
        except InputError:
            events = [event for event, name in self.cancelled if name == item.train and item.event in (None, event)]
            if not events:
                raise
        event = events[0]
        train, cancellation = self.cancelled[event, item.train]
        if isinstance(item, news.Replatform | news.Recompose):
            raise InputError(f"train {train.id} is cancelled; withdraw news {cancellation} first")
        if isinstance(train, Arrival) and not isinstance(item, news.Cancel):
            self.require_new_units(train.units, ())
        return event, train

    def change_train(self, item: news.TrainDisruption) -> Bearing:
        event, train = self.named_train(item)
        changed: Train | None = None
        if isinstance(item, news.Delay | news.Retime):
            timetabled = self.timetabled.get((event, train.id), train.time)
            time = item.time if isinstance(item, news.Retime) else timetabled + item.seconds
            if event != "passing":
                self.require_time(train.id, time)
            self.timetabled[event, train.id] = timetabled
            changed = evolve(train, time=time)
        elif isinstance(item, news.Replatform):
            if isinstance(train, PassingTrain):
                raise InputError(f"{train.id} is a passing train, whose route is fixed")
            _require("track", item.track, self.scenario.yard.track)
            changed = _on_track(train, item.track)
        elif isinstance(item, news.Recompose):
            changed = self.recomposed(train, item)
        was_cancelled = self.cancelled.pop((event, train.id), None)
        self.replace_train(event, None if was_cancelled else train, changed)
        if changed is None:
            self.cancelled[event, train.id] = train, self.number
        return _last_word_on(_ASPECTS.get(type(item), "runs"), event, train.id)

    def recomposed(self, train: Train, item: news.Recompose) -> Arrival | Departure:
        if isinstance(train, PassingTrain):
            raise InputError(f"{train.id} is a passing train, whose units are not planned")
        if isinstance(train, Arrival):
            if item.slots:
                raise InputError(f"{train.id} is an arrival, so it takes units rather than slots")
            self.require_new_units(item.units, train.units)
            return evolve(train, units=_with_work_of(train, item.units) if self.circulates else item.units)
        if item.units:
            raise InputError(f"{train.id} is not an arrival, so it takes slots rather than units")
        self.require_slots(item.slots)
        return evolve(train, slots=item.slots)

    def require_time(self, train: str, time: int) -> None:
        if time < self.scenario.start:
            raise InputError(f"{train} would run before the plan starts at {self.scenario.when(self.scenario.start)}")
        if time > self.scenario.end:
            raise InputError(
                f"{train} would run after the plan ends at {self.scenario.when(self.scenario.end)}; cancel it instead"
            )

    def add_train(self, event: news.Event, train: Arrival | Departure) -> Bearing:
        scenario = self.scenario
        old = (scenario.arrival if event == "arrival" else scenario.departure).get(train.id)
        if old and (event, train.id) not in self.extra_trains:
            raise InputError(f'there already is a train "{train.id}"')
        _require("track", train.track, scenario.yard.track)
        self.require_time(train.id, train.time)
        if isinstance(train, Arrival):
            were = old.units if isinstance(old, Arrival) else ()
            self.require_new_units(train.units, were)
            train = evolve(train, units=tuple(_with_extra_tasks(unit, were) for unit in train.units))
        else:
            self.require_slots(train.slots)
        self.extra_trains.add((event, train.id))
        self.timetabled.pop((event, train.id), None)
        self.cancelled.pop((event, train.id), None)
        self.replace_train(event, old, train)
        topic = ("extra", event, train.id)
        aspects = [(aspect, event, train.id) for aspect in ("runs", *_ASPECTS.values())]
        return Bearing(topic, outdates=[topic, *aspects]) if old else Bearing(topic, outdates=[topic], reopens=aspects)

    def require_unit(self, unit: str) -> None:
        _require("unit", unit, self.scenario.whole_fleet if self.circulates else self.scenario.units)

    def require_slots(self, slots: tuple[Slot, ...]) -> None:
        if not slots:
            raise InputError("a train needs at least one unit")
        for slot in slots:
            _require("unit type", slot.type, self.scenario.type)
            if slot.unit is not None:
                self.require_unit(slot.unit)

    def require_new_units(self, units: tuple[Unit, ...], replaced: tuple[Unit, ...]) -> None:
        if not units:
            raise InputError("a train needs at least one unit")
        taken = set() if self.circulates else set(self.scenario.units) - {unit.id for unit in replaced}
        for unit in units:
            _require("unit type", unit.type, self.scenario.type)
            if unit.id in taken:
                raise InputError(f'unit "{unit.id}" is already in a train')
            taken.add(unit.id)

    def change_closures(self, item: news.Close | news.Reopen, now: int) -> list[int | None]:
        if isinstance(item, news.Reopen):
            _require("closed track, switch or facility", item.part, self.closures.subjects)
            return self.closures.end(item.part, _from(now, item.time), self.number, now, later_ones=True)
        yard = self.scenario.yard
        facility = item.facility or item.part not in yard.parts
        names = [*yard.facility] if item.facility else [*yard.parts, *yard.facility]
        _require("track, switch or facility", item.part, names)
        _require_period(item.start, item.end)
        start = now if item.start is None else item.start
        closure = Closure(item.part, start, item.end, item.possession, item.known, facility)
        return self.closures.begin(closure, self.number, now)

    def change_failures(self, item: news.Fail | news.Mended, now: int) -> list[int | None]:
        self.require_unit(item.unit)
        if isinstance(item, news.Fail):
            return self.failures.begin(Failure(item.unit, now, item.end, item.immobile), self.number, now)
        _require("failed unit", item.unit, self.failures.subjects)
        return self.failures.end(item.unit, _from(now, item.time), self.number, now)

    def tasks_of(self, unit: str, kind: str | None = None) -> tuple[Task, ...]:
        self.require_unit(unit)
        tasks = _possible_tasks(self.scenario, unit) if self.circulates else self.scenario.units[unit].tasks
        if kind is not None:
            _require(f"task on unit {unit} called", kind, [task.kind for task in tasks])
        return tasks

    def change_work(self, item: news.ExtraTask | news.Overrun | news.Waive, now: int) -> Bearing:
        scenario = self.scenario
        if isinstance(item, news.ExtraTask):
            task = item.task
            if task.skill is not None:
                _require("skill", task.skill, [skill for crew in scenario.crews for skill in crew.skills])
            _require("task", task.kind, [kind for place in scenario.yard.facilities for kind in place.tasks])
            self.add_task(item.unit, evolve(task, earliest=_from(now, task.earliest)))
            return Bearing(reopens=[("task", item.unit, task.kind)])
        if isinstance(item, news.Overrun) and item.seconds < 0:
            raise InputError("an overrun cannot be negative")
        if self.circulates:
            self.tasks_of(item.unit, item.task)
            return Bearing()
        if isinstance(item, news.Waive) and self.repeats_waiver(item):
            return _last_word_on("waived", item.unit, item.task)
        tasks = list(self.tasks_of(item.unit, item.task))
        at = max(index for index, task in enumerate(tasks) if task.kind == item.task)
        earlier = self.overruns.pop((item.unit, item.task, at), 0)
        if isinstance(item, news.Overrun):
            self.overruns[item.unit, item.task, at] = item.seconds
            tasks[at] = evolve(tasks[at], overrun=tasks[at].overrun + item.seconds - earlier)
            self.set_tasks(item.unit, tuple(tasks))
            return _last_word_on("task", item.unit, item.task)
        del tasks[at]
        self.set_tasks(item.unit, tuple(tasks))
        self.waived.add((item.unit, item.task))
        return Bearing(("waived", item.unit, item.task), outdates=[("task", item.unit, item.task)])

    def repeats_waiver(self, item: news.Waive) -> bool:
        waived = (item.unit, item.task) in self.waived
        return waived and all(task.kind != item.task for task in self.tasks_of(item.unit))

    def add_task(self, unit: str, task: Task) -> None:
        scenario, tasks = self.scenario, self.tasks_of(unit)
        if not self.circulates:
            self.set_tasks(unit, (*tasks, task))
            return
        member = scenario.member.get(unit) or FleetUnit(unit, scenario.units[unit].type)
        self.change(fleet=tuple((scenario.member | {unit: evolve(member, tasks=(*member.tasks, task))}).values()))

    def set_tasks(self, unit: str, tasks: tuple[Task, ...]) -> None:
        def changed(train: Any) -> Any:
            units = tuple(evolve(old, tasks=tasks) if old.id == unit else old for old in train.units)
            return train if units == train.units else evolve(train, units=units)

        scenario = self.scenario
        self.change(arrivals=tuple(map(changed, scenario.arrivals)), opening=tuple(map(changed, scenario.opening)))

    def change_hours(self, item: HoursNews, now: int) -> list[int | None]:
        staff: tuple[Crew | Driver, ...] = (*self.scenario.crews, *self.scenario.drivers)
        people, name = {person.name: person for person in staff}, item.person
        if not isinstance(item, news.ExtraDriver):
            _require("crew or driver", name, people)
        if isinstance(item, news.Back):
            _require("absent crew or driver", name, self.absences.subjects)
            return self.absences.end(name, _from(now, item.time), self.number, now)
        _require_period(item.start, item.end)
        hours = Hours(name, _from(now, item.start), item.end)
        if isinstance(item, news.Absent):
            return self.absences.begin(hours, self.number, now)
        if isinstance(item, news.ExtraDriver):
            self.add_driver(hours, name in people)
        elif name not in self.extra_drivers:
            hours = _joined_on(hours, item, people[name])
        return self.extra_hours.begin(hours, self.number, now)

    def add_driver(self, hours: Hours, is_known: bool) -> None:
        if not self.scenario.drivers:
            raise InputError("this scenario plans no drivers, so it is never short of one")
        if is_known and hours.person not in self.extra_drivers:
            raise InputError(f'there already is a crew or driver "{hours.person}"; give them an extra shift')
        if hours.until() <= hours.start:
            raise InputError(f"the shift of {hours.person} is already over")
        if not is_known:
            self.extra_drivers.add(hours.person)
            self.change(drivers=(*self.scenario.drivers, Driver(hours.person)))
