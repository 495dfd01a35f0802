"""Applies disruptions to a scenario."""

from collections.abc import Callable, Iterable
from typing import Any

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Scenario, Sighting
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain
from cpshunt.domain.yard import Period

Train = Arrival | Departure | PassingTrain
_FIELD_OF: dict[news.Event, str] = {"arrival": "arrivals", "departure": "departures", "passing": "passing"}


def apply(scenario: Scenario, disruptions: Iterable[news.Disruption]) -> Scenario:
    """The world as it is after the news, taken in order."""
    world = _World(scenario)
    mistakes: list[Mistake] = []
    for disruption in disruptions:
        try:
            world.take(disruption)
        except InputError as error:
            mistakes += [evolve(mistake, place=type(disruption).__name__.lower()) for mistake in error.mistakes]
    if mistakes:
        raise InputError(*mistakes)
    return world.scenario


def find_train(scenario: Scenario, name: str, event: news.Event | None) -> tuple[news.Event, Train]:
    events = [event] if event else list(_FIELD_OF)
    trains = [(kind, train) for kind in events for train in getattr(scenario, _FIELD_OF[kind])]
    for kind, train in trains:
        if train.id == name:
            return kind, train
    raise InputError(unknown(f"{event} train" if event else "train", name, [train.id for _, train in trains]))


def _require(what: str, name: str, known: Iterable[str]) -> None:
    if name not in (known := list(known)):
        raise InputError(unknown(what, name, known))


def _require_period(start: int, end: int | None) -> None:
    if end is not None and end <= start:
        raise InputError("the period ends before it starts")


class _World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.delays: dict[tuple[news.Event, str], int] = {}
        self.overruns: dict[tuple[str, str, int], int] = {}

    def change(self, **fields: Any) -> None:
        self.scenario = evolve(self.scenario, **fields)

    def take(self, disruption: news.Disruption) -> None:
        scenario = self.scenario
        now = scenario.start if disruption.known is None else disruption.known
        match disruption:
            case news.TrainDisruption():
                self.change_train(disruption)
            case news.ExtraArrival(arrival):
                self.add_train(arrival, scenario.arrival)
                self.require_new_units(arrival.units, ())
                self.change(arrivals=(*scenario.arrivals, arrival))
            case news.ExtraDeparture(departure):
                self.add_train(departure, scenario.departure)
                for slot in departure.slots:
                    _require("unit type", slot.type, scenario.type)
                    if slot.unit is not None:
                        _require("unit", slot.unit, scenario.units)
                self.change(departures=(*scenario.departures, departure))
            case news.Close():
                self.close(disruption, now)
            case news.Reopen(part, time):
                self.reopen(part, now if time is None else max(now, time))
            case news.Fail(unit, immobile, end):
                _require("unit", unit, scenario.units)
                earlier = [
                    evolve(failure, end=now) if failure.unit == unit and (failure.end or now + 1) > now else failure
                    for failure in scenario.failures
                ]
                self.change(failures=(*earlier, Failure(unit, now, end, immobile)))
            case news.ExtraTask(unit, task):
                if task.skill is not None:
                    _require("skill", task.skill, [skill for crew in scenario.crews for skill in crew.skills])
                _require("task", task.kind, [kind for place in scenario.yard.facilities for kind in place.tasks])
                self.change_tasks(unit, lambda tasks: (*tasks, evolve(task, earliest=max(now, task.earliest or now))))
            case news.Overrun():
                self.overrun(disruption)
            case news.Absent(person, start, end):
                self.absent(person, now if start is None else max(now, start), end)
            case news.Found(unit, track, end):
                _require("unit", unit, scenario.units)
                _require("track", track, scenario.yard.track)
                self.change(sightings=(*scenario.sightings, Sighting(unit, track, now, end)))

    def change_train(self, disruption: news.TrainDisruption) -> None:
        event, train = find_train(self.scenario, disruption.train, disruption.event)
        changed: list[Train] = []
        if isinstance(disruption, news.Delay):
            time = train.time - self.delays.get((event, train.id), 0) + disruption.seconds
            if event != "passing":
                self.require_time(train.id, time)
            self.delays[event, train.id] = disruption.seconds
            changed = [evolve(train, time=time)]
        elif isinstance(disruption, news.Replatform):
            if isinstance(train, PassingTrain):
                raise InputError(f"{train.id} is a passing train, whose route is fixed")
            _require("track", disruption.track, self.scenario.yard.track)
            changed = [evolve(train, track=disruption.track)]
        elif isinstance(disruption, news.Recompose):
            if not isinstance(train, Arrival):
                raise InputError(f"{train.id} is not an arrival")
            self.require_new_units(disruption.units, train.units)
            changed = [evolve(train, units=disruption.units)]
        else:
            self.delays.pop((event, train.id), None)  # a later train may take its id
        trains = getattr(self.scenario, _FIELD_OF[event])
        self.change(**{_FIELD_OF[event]: tuple(new for old in trains for new in (changed if old is train else [old]))})

    def require_time(self, train: str, time: int) -> None:

        if time < self.scenario.start:
            raise InputError(f"{train} would run before the plan starts at {self.scenario.when(self.scenario.start)}")
        if time > self.scenario.end:
            raise InputError(
                f"{train} would run after the plan ends at {self.scenario.when(self.scenario.end)}; cancel it instead"
            )

    def add_train(self, train: Arrival | Departure, taken: Iterable[str]) -> None:
        if train.id in taken:
            raise InputError(f'there already is a train "{train.id}"')
        _require("track", train.track, self.scenario.yard.track)
        self.require_time(train.id, train.time)

    def require_new_units(self, units: tuple[Unit, ...], replaced: tuple[Unit, ...]) -> None:
        if not units:
            raise InputError("a train needs at least one unit")
        taken = set(self.scenario.units) - {unit.id for unit in replaced}
        for unit in units:
            _require("unit type", unit.type, self.scenario.type)
            if unit.id in taken:
                raise InputError(f'unit "{unit.id}" is already in a train')
            taken.add(unit.id)

    def close(self, close: news.Close, now: int) -> None:
        yard = self.scenario.yard
        facility = close.facility or close.part not in yard.parts
        names = [*yard.facility] if close.facility else [*yard.parts, *yard.facility]
        _require("track, switch or facility", close.part, names)
        start = now if close.start is None else close.start
        _require_period(start, close.end)
        closure = Closure(close.part, start, close.end, close.possession, close.known, facility)
        self.change(closures=(*self.scenario.closures, closure))

    def reopen(self, part: str, time: int) -> None:
        closures = self.scenario.closures
        _require("closed track, switch or facility", part, [closure.part for closure in closures])
        ended = [
            evolve(closure, end=time) if closure.part == part and closure.until() > time else closure
            for closure in closures
        ]
        self.change(closures=tuple(c for c in ended if c.start < c.until()))

    def change_tasks(self, unit: str, change: Callable[[tuple[Task, ...]], tuple[Task, ...]]) -> None:
        _require("unit", unit, self.scenario.units)

        def changed(units: tuple[Unit, ...]) -> tuple[Unit, ...]:
            return tuple(evolve(old, tasks=change(old.tasks)) if old.id == unit else old for old in units)

        self.change(
            arrivals=tuple(evolve(train, units=changed(train.units)) for train in self.scenario.arrivals),
            opening=tuple(evolve(train, units=changed(train.units)) for train in self.scenario.opening),
        )

    def overrun(self, overrun: news.Overrun) -> None:
        def longer(tasks: tuple[Task, ...]) -> tuple[Task, ...]:
            _require(f"task on unit {overrun.unit} called", overrun.task, [task.kind for task in tasks])
            if overrun.seconds < 0:
                raise InputError("an overrun cannot be negative")
            at = max(i for i, task in enumerate(tasks) if task.kind == overrun.task)
            extra = overrun.seconds - self.overruns.get((overrun.unit, overrun.task, at), 0)
            self.overruns[overrun.unit, overrun.task, at] = overrun.seconds
            return (*tasks[:at], evolve(tasks[at], overrun=tasks[at].overrun + extra), *tasks[at + 1 :])

        self.change_tasks(overrun.unit, longer)

    def absent(self, person: str, start: int, end: int | None) -> None:
        crews, drivers = self.scenario.crews, self.scenario.drivers
        _require("crew or driver", person, [*(crew.name for crew in crews), *(driver.name for driver in drivers)])
        _require_period(start, end)
        away = Period(start, max(start + 1, self.scenario.end) if end is None else end)
        self.change(
            crews=tuple(evolve(c, breaks=(*c.breaks, away)) if c.name == person else c for c in crews),
            drivers=tuple(evolve(d, breaks=(*d.breaks, away)) if d.name == person else d for d in drivers),
        )
