"""What a replay leaves behind, for the rules to read and to add their findings to."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from attrs import Factory, define, frozen

from cpshunt.checker.records import Finding, Row, Stay, Train
from cpshunt.domain.plan import Action, Plan, with_breaks_taken
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import End


@frozen
class Shunt:
    """A driver's job: a move or a push-up that was replayed, a reversal that stands alone, or a coupling."""

    index: int
    action: Action
    units: Train
    origin: str
    duty_start: int  # when its driver starts, which is at the reversal before it
    follows: "Shunt | None"  # the move before it in the same trip

    @property
    def parts(self) -> tuple[str, ...]:
        """Those that it holds. A push-up holds its track."""
        return self.action.route if self.action.kind == "move" else (self.origin,)

    @property
    def destination(self) -> str:
        return self.parts[-1]


@frozen
class Service:
    """A service that was replayed, with the tasks that it finished."""

    index: int
    action: Action
    track: str
    done: tuple[tuple[str, Task], ...]
    spells: tuple[Shift, ...] | None = None  # in which it is worked on, if it may pause
    move: int | None = None  # the place of the move during which it is done

    @property
    def tasks(self) -> list[Task]:
        return [task for _, task in self.done]


@frozen
class Event:
    """An arrival or departure that took place."""

    index: int
    time: int
    units: Train  # head first


class Spot(NamedTuple):
    """A position along a track, as a variable of `Positions` plus an offset."""

    variable: int = 0
    offset: int = 0


@define(eq=False)
class Standing:
    """A train in the yard, as the replay goes."""

    units: list[str]  # from A to B
    track: str
    facing: End | None  # the end that it can leave by without reversing; None is either
    free_at: int
    last_shunt: Shunt | None = None  # while nothing but a reversal has followed it
    reversal: Action | None = None  # since its last move
    spot: Spot = Factory(Spot)


@define(slots=False)
class Trace:
    """What happened in a replay, and the findings so far."""

    plan: Plan
    world: Scenario
    conflicts: list[Finding] = Factory(list)
    concessions: list[Finding] = Factory(list)
    warnings: list[Finding] = Factory(list)
    stays: list[Stay] = Factory(list)
    rows: list[Row] = Factory(list)
    shunts: list[Shunt] = Factory(list)
    push_ups: list[Shunt] = Factory(list)
    services: list[Service] = Factory(list)
    couplings: list[Shunt] = Factory(list)  # splits and combines
    arrived: dict[str, Event] = Factory(dict)
    departed: dict[str, Event] = Factory(dict)
    held_up: dict[str, Event] = Factory(dict)  # passing trains
    pending: dict[str, list[Task]] = Factory(dict)
    standing: dict[str, list[Standing]] = Factory(dict)  # each track's row, at the end of the replay
    tally: defaultdict[str, int] = Factory(lambda: defaultdict(int))  # amounts by the name of their weight

    def conflict(self, rule: str, start: int, end: int, place: str, text: str, **fields: Any) -> None:
        self.conflicts.append(self._finding(rule, start, end, place, text, fields))

    def concede(self, rule: str, start: int, end: int, place: str, text: str, **fields: Any) -> None:
        self.concessions.append(self._finding(rule, start, end, place, text, fields))

    def warn(self, rule: str, start: int, end: int, place: str, text: str, **fields: Any) -> None:
        self.warnings.append(self._finding(rule, start, end, place, text, fields))

    def _finding(self, rule: str, start: int, end: int, place: str, text: str, fields: dict[str, Any]) -> Finding:
        where = f", {self.label(place)}" if place else ""
        fields["tracks"] = tuple(dict.fromkeys(name for name in (place, *fields.get("tracks", ())) if name))
        fields["units"] = tuple(dict.fromkeys(fields.get("units", ())))
        return Finding(rule, f"{self.world.when(start)}{where}: {text}", start, end, **fields)

    def label(self, place: str) -> str:
        return self.world.yard.label(place)

    @cached_property
    def drives(self) -> list[Shunt]:
        """The moves and the push-ups, in time order."""
        return (
            sorted((*self.shunts, *self.push_ups), key=lambda shunt: shunt.action.start)
            if self.push_ups
            else self.shunts
        )

    @cached_property
    def crew_duty(self) -> dict[str, tuple[Shift, ...]]:
        """By name, without the breaks that the plan times."""
        actions, horizon = self.plan.actions, self.world.horizon
        return {crew.name: with_breaks_taken(crew, actions).on_duty(horizon) for crew in self.world.crews}

    @cached_property
    def driver_duty(self) -> dict[str, tuple[Shift, ...]]:
        actions, horizon = self.plan.actions, self.world.horizon
        return {driver.name: with_breaks_taken(driver, actions).on_duty(horizon) for driver in self.world.drivers}

    @cached_property
    def calls(self) -> list[tuple[Arrival | Departure, Event]]:
        """The arrivals and departures that took place."""
        arrivals = [(self.world.arrival[name], event) for name, event in self.arrived.items()]
        return [*arrivals, *((self.world.departure[name], event) for name, event in self.departed.items())]

    @cached_property
    def news_times(self) -> list[int]:
        times = {self.plan.now, *(disruption.known for disruption in self.plan.disruptions)}
        return sorted(time for time in times if time is not None)

    def overtaken(self, start: int, end: int) -> bool:
        """Whether news came during a period, so that no plan could have taken it into account at its start."""
        return any(start < time <= end for time in self.news_times)

    @cached_property
    def stays_on(self) -> defaultdict[str, list[Stay]]:
        by_track = defaultdict(list)
        for stay in self.stays:
            by_track[stay.track].append(stay)
        return by_track

    @cached_property
    def stays_of(self) -> defaultdict[str, list[Stay]]:
        by_unit = defaultdict(list)
        for stay in self.stays:
            for unit in stay.units:
                by_unit[unit].append(stay)
        return by_unit

    @cached_property
    def arrival_time(self) -> dict[str, int]:
        """When each unit that was ever in the yard got there."""
        times = {unit.id: self.world.start for train in self.world.opening for unit in train.units}
        return times | {unit: event.time for event in self.arrived.values() for unit in event.units}

    @cached_property
    def departure_of(self) -> dict[str, str]:
        return {unit: train for train, event in self.departed.items() for unit in event.units}


def named(units: Iterable[str]) -> str:
    """A train as people call it: `2401+2402`."""
    return "+".join(units)
