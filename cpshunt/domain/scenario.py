"""One planning problem: a yard, a timetable, the people and the norms."""

from functools import cached_property
from typing import Literal

from attrs import Factory, frozen

from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.stock import Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain
from cpshunt.domain.yard import End, Period, Yard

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

    @property
    def horizon(self) -> Period:
        return Period(self.start, self.end)

    @cached_property
    def units(self) -> dict[str, Unit]:
        trains: tuple[Arrival | OpeningStock, ...] = (*self.opening, *self.arrivals)
        return {unit.id: unit for train in trains for unit in train.units}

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

    def dwell(self, train: Arrival | Departure) -> int:
        if train.dwell is not None:
            return train.dwell
        return self.rules.dwell if self.yard.track[train.track].kind == "platform" else 0

    def when(self, seconds: int | None) -> str:
        """A time as users read it, with its day where the time of day would be ambiguous. None is an open end."""
        if seconds is None:
            return "further notice"
        return self.clock.text(seconds, with_day=self.end - self.start > DAY)
