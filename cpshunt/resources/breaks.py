"""Floating breaks. Planners give them no time: they only see to it that some time is left for each."""

from typing import NamedTuple

from attrs import evolve

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, floating_breaks, stints
from cpshunt.domain.yard import Period
from cpshunt.resources.windows import Window, Windows, intersection, without


class OpenBreak(NamedTuple):
    """A break with the times at which it can still start. A pausable task stops for it at the `last` of all."""

    length: int
    starts: Windows
    first: int
    last: int

    def beside(self, start: int, end: int, *, pauses: bool = False) -> "OpenBreak":
        """Once its person has a job for this period."""
        barred = [(start - self.length + 1, end - 1)]
        if pauses:
            barred = without(*barred[0], [(self.last, self.last)])
        free = without(self.starts[0][0], self.starts[-1][1], barred) if self.starts else []
        return self._replace(starts=intersection(self.starts, free))

    def bar(self, seconds: int, *, pauses: bool = False) -> list[Window]:
        """The starts at which a job of this length would leave no time for it."""
        if not self.starts or (pauses and self.starts[-1][1] == self.last):
            return []
        first, last = self.starts[-1][1] - seconds + 1, self.starts[0][0] + self.length - 1
        return [(first, last)] if first <= last else []


def open_break(world: Scenario, person: Crew | Driver, pause: FloatingBreak) -> OpenBreak | None:
    """None if the person's hours leave no time for it, so that it lapses."""
    hours = stints(person.on_duty(world.horizon))
    spans = ((max(stint.start, pause.start), min(stint.end, pause.end) - pause.length) for stint in hours)
    starts = [(first, last) for first, last in spans if first <= last]
    return OpenBreak(pause.length, starts, starts[0][0], starts[-1][1]) if starts else None


def open_breaks(world: Scenario, person: Crew | Driver) -> tuple[OpenBreak, ...]:
    return tuple(filter(None, (open_break(world, person, pause) for pause in floating_breaks(person))))


def with_late_breaks(world: Scenario, crew: Crew) -> Crew:
    """As a pausable task sees it: with each floating break at its last possible time."""
    late = (Period(pause.last, pause.last + pause.length) for pause in open_breaks(world, crew))
    return evolve(crew, breaks=(*crew.breaks, *late))
