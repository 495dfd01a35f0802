"""The people: crews who do tasks, and drivers."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

from attrs import evolve, frozen

from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import Period


@frozen
class Shift:
    """A period in which some people of a crew are at work."""

    start: int
    end: int
    people: int = 1


@frozen
class FloatingBreak(Period):
    """A break of some `length` that is taken within a period. The plan says when."""

    length: int


@lru_cache(maxsize=1024)  # every task and every trip asks for the hours of the same few people
def _on_duty(shifts: tuple[Shift, ...], breaks: tuple[Period, ...], horizon: Period) -> tuple[Shift, ...]:
    breaks = tuple(pause for pause in breaks if not isinstance(pause, FloatingBreak))
    shifts = shifts or (Shift(horizon.start, horizon.end),)
    spans: tuple[Shift | Period, ...] = (*shifts, *breaks)
    edges = sorted({time for span in spans for time in (span.start, span.end)})
    steps: list[Shift] = []
    for start, end in pairwise(edges):
        people = sum(shift.people for shift in shifts if shift.start <= start < shift.end)
        if not people or any(pause.start <= start < pause.end for pause in breaks):
            continue
        if steps and steps[-1].end == start and steps[-1].people == people:
            start = steps.pop().start
        steps.append(Shift(start, end, people))
    return tuple(steps)


@frozen
class Crew:
    """People who work on one train at a time. Overlapping shifts add up, which describes pooled staffing."""

    name: str
    skills: tuple[str, ...]
    shifts: tuple[Shift, ...] = ()  # empty is one person, always on duty
    breaks: tuple[Period, ...] = ()

    def on_duty(self, horizon: Period) -> tuple[Shift, ...]:
        """The number of people at work, as steps in time order that leave out the times with nobody.

        A floating break is not left out, since it has no time yet.
        """
        return _on_duty(self.shifts, self.breaks, horizon)


@frozen
class Driver:
    """A person who makes one trip at a time, and walks between them."""

    name: str
    shifts: tuple[Period, ...] = ()  # empty is always on duty
    breaks: tuple[Period, ...] = ()
    types: tuple[str, ...] = ()  # the types or families that they may drive; empty is all

    def may_drive(self, types: Iterable[UnitType]) -> bool:
        return not self.types or all(kind.name in self.types or kind.family in self.types for kind in types)

    def on_duty(self, horizon: Period) -> tuple[Shift, ...]:
        return _on_duty(tuple(Shift(shift.start, shift.end) for shift in self.shifts), self.breaks, horizon)


Person = TypeVar("Person", Crew, Driver)


def floating_breaks(person: Crew | Driver) -> list[FloatingBreak]:
    return [pause for pause in person.breaks if isinstance(pause, FloatingBreak)]


def stints(steps: tuple[Shift, ...]) -> tuple[Period, ...]:
    """The unbroken periods in which somebody is at work."""
    joined: list[Period] = []
    for step in steps:
        start = joined.pop().start if joined and joined[-1].end == step.start else step.start
        joined.append(Period(start, step.end))
    return tuple(joined)


def with_hours(person: Crew | Driver, extra: tuple[Period, ...]) -> Crew | Driver:
    """Also on duty in other periods. A crew stays on with as many people as it has in its nearest shift."""
    if isinstance(person, Driver):
        return evolve(person, shifts=(*person.shifts, *extra))
    own = _on_duty(person.shifts, (), Period(0, 0))
    added = []
    for period in extra:
        for gap in _on_duty((Shift(period.start, period.end),), stints(own), period):
            distances = {step: min(abs(gap.start - step.end), abs(step.start - gap.end)) for step in own}
            added.append(evolve(gap, people=min(own, key=distances.__getitem__, default=gap).people))
    return evolve(person, shifts=(*person.shifts, *added))
