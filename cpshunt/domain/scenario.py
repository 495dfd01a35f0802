"""One planning problem: a yard, a timetable, the people and the norms."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

from attrs import Factory, evolve, frozen

from cpshunt.domain.approach import Approach, approach_of
from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.fleet.records import FleetUnit, RecurringTask, Usage
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.settings import BY_THE_DRIVER, Rules, Weights
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain
from cpshunt.domain.yard import ENDS, End, Period, Track, Yard

PinKind = Literal["departure", "track", "task", "orders"]


@frozen
class Pin:
    """A decision that the user fixes for a unit.

    `departure`: it leaves in train `target`. `track`: it stands on track `target` at some point.
    `task`: its task of kind `target` starts at `time`. `orders`: those of the reference plan stay as they are.
    """

    kind: PinKind
    unit: str
    target: str | None = None
    time: int | None = None


@frozen
class Sighting:
    """At `time` the train that holds `unit` was really on `track`, outermost at `end`."""

    unit: str
    track: str
    time: int
    end: End = "A"


@frozen
class Scenario:
    """A yard, a timetable, the people and the norms, from `start` to `end`."""

    yard: Yard
    types: tuple[UnitType, ...]
    start: int
    end: int
    arrivals: tuple[Arrival, ...] = ()
    departures: tuple[Departure, ...] = ()
    opening: tuple[OpeningStock, ...] = ()
    closing: tuple[ClosingStock, ...] = ()
    passing: tuple[PassingTrain, ...] = ()
    crews: tuple[Crew, ...] = ()
    drivers: tuple[Driver, ...] = ()  # empty: drivers are not planned
    closures: tuple[Closure, ...] = ()
    failures: tuple[Failure, ...] = ()
    sightings: tuple[Sighting, ...] = ()
    pins: tuple[Pin, ...] = ()
    rules: Rules = Factory(Rules)
    weights: Weights = Factory(Weights)
    clock: Clock = Factory(Clock)
    name: str = ""
    notes: str = ""  # credit, and what is invented
    fleet: tuple[FleetUnit, ...] = ()
    recurring: tuple[RecurringTask, ...] = ()

    @property
    def horizon(self) -> Period:
        return Period(self.start, self.end)

    @property
    def incoming(self) -> tuple[Arrival | OpeningStock, ...]:
        """The trains that bring units."""
        return (*self.opening, *self.arrivals)

    @cached_property
    def units(self) -> dict[str, Unit]:
        """A unit that comes several times is here with the tasks of its last visit."""
        return {unit.id: unit for train in self.incoming for unit in train.units}

    @cached_property
    def whole_fleet(self) -> dict[str, str]:
        """The name of each unit's type, for those of the `fleet` and those that a train names. Stand-ins are none."""
        naming = (train for train in self.incoming if not (isinstance(train, Arrival) and train.has_stand_ins))
        named = {unit.id: unit.type for train in naming for unit in train.units}
        return {member.id: member.type for member in self.fleet} | named

    @cached_property
    def circulates(self) -> bool:
        """Whether units come back or work recurs, so that the orders decide who is who and what is due."""
        comes_twice = sum(len(train.units) for train in self.incoming) > len(self.units)
        return bool(self.fleet or self.recurring or comes_twice or any(train.returns for train in self.arrivals))

    @cached_property
    def member(self) -> dict[str, FleetUnit]:
        return {member.id: member for member in self.fleet}

    def is_for(self, recurring: RecurringTask, unit: str, unit_type: str) -> bool:
        family = self.type[unit_type].family if unit_type in self.type else unit_type
        return not recurring.units or not {unit, unit_type, family}.isdisjoint(recurring.units)

    def recurring_for(self, unit: str, unit_type: str) -> dict[str, RecurringTask]:
        """A unit's recurring tasks, by kind."""
        return {one.task.kind: one for one in self.recurring if self.is_for(one, unit, unit_type)}

    def since(self, unit: str, kind: str) -> Usage:
        """What has passed since a unit's task, at the start. Where the fleet does not say, it is nothing."""
        listed = self.member[unit].since if unit in self.member else ()
        return next((since.usage for since in listed if since.task == kind), Usage())

    @cached_property
    def type(self) -> dict[str, UnitType]:
        return {unit_type.name: unit_type for unit_type in self.types}

    @cached_property
    def type_of(self) -> dict[str, UnitType]:
        """The type of each unit, by the unit's id."""
        return {unit.id: self.type[unit.type] for unit in self.units.values()}

    @cached_property
    def arrival(self) -> dict[str, Arrival]:
        return {train.id: train for train in self.arrivals}

    @cached_property
    def departure(self) -> dict[str, Departure]:
        return {train.id: train for train in self.departures}

    def with_tasks(self, change: Callable[[str, Task], Task]) -> "Scenario":
        """With each task as `change` makes it, given the id of its unit. A recurring task has none."""

        def changed(units: tuple[Unit, ...]) -> tuple[Unit, ...]:
            return tuple(evolve(unit, tasks=tuple(change(unit.id, task) for task in unit.tasks)) for unit in units)

        arrivals = tuple(evolve(train, units=changed(train.units)) for train in self.arrivals)
        opening = tuple(evolve(train, units=changed(train.units)) for train in self.opening)
        recurring = tuple(evolve(one, task=change("", one.task)) for one in self.recurring)
        return evolve(self, arrivals=arrivals, opening=opening, recurring=recurring)

    def dwell(self, train: Arrival | Departure) -> int:
        if train.dwell is not None:
            return train.dwell
        return self.rules.dwell if self.yard.track[train.track].kind == "platform" else 0

    @property
    def people(self) -> tuple[Crew | Driver, ...]:
        return *self.crews, *self.drivers

    def crew_walk(self, origin: str, destination: str) -> int:
        return self.yard.walk(origin, destination) if self.rules.crews_walk else 0

    @cached_property
    def couplers(self) -> tuple[Crew, ...] | tuple[Driver, ...]:
        """One of these makes each split and combine. With none, nobody is named for them."""
        if self.rules.coupled_by == BY_THE_DRIVER:
            return self.drivers
        return tuple(crew for crew in self.crews if self.rules.coupled_by in crew.skills)

    def ahead(self, train: Departure) -> int:
        """How long before its time a departure is wanted on its track."""
        return self.rules.ahead if train.ahead is None else train.ahead

    def approach(self, train: Arrival | Departure) -> Approach:
        return approach_of(self.yard, train) if self.rules.edition > 1 else Approach()

    @cached_property
    def longest_approach(self) -> int:
        timetable: tuple[Arrival | Departure, ...] = (*self.arrivals, *self.departures)
        return max((self.approach(train).seconds for train in timetable), default=0)

    def bar_to(self, train: Arrival | Departure) -> str:
        """Why a train can never use its way in or out, or nothing if it can."""
        approach = self.approach(train)
        if approach.dead_end:
            return f"the {train.end} end of {self.yard.label(train.track)} is a dead end"
        members = train.units if isinstance(train, Arrival) else train.slots
        if not approach.electrified and any(self.type[member.type].electric for member in members):
            return f"its way {'in' if isinstance(train, Arrival) else 'out'} has no catenary"
        return ""

    def linger(self, track: Track, *, turns: bool = False) -> int:
        """How long a train may wait where it arrives or departs. At a gate, only one that `turns` there may."""
        return self.rules.linger * (
            track.kind == "platform" or (turns and track.kind == "gate" and self.rules.edition > 1)
        )

    def far_end(self, track: str) -> End:
        """The end against which trains stand closed up: the dead end if there is one."""
        return "A" if self.open_ends[track] == {"B"} else "B"

    @cached_property
    def open_ends(self) -> dict[str, set[End]]:
        """The ends by which trains can enter or leave each track."""
        parts = self.yard.parts
        ends = {
            track.name: {end for end in ENDS if any(parts[name].kind != "boundary" for name in track.neighbours(end))}
            for track in self.yard.tracks
        }
        timetable: tuple[Arrival | Departure, ...] = (*self.arrivals, *self.departures)
        for train in timetable:
            ends[train.track].add(train.end)
        return ends

    def when(self, seconds: int | None) -> str:
        """A time as users read it, with its day where the time of day would be ambiguous. None is an open end."""
        if seconds is None:
            return "further notice"
        return self.clock.text(seconds, with_day=self.end - self.start > DAY)
