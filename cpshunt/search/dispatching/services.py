"""Books facilities and crews, first come, first served."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from cpshunt.domain.yard import Facility
from cpshunt.model.outline.errands import released, staffings
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.sat.cp import merged
from cpshunt.model.situation import Situation
from cpshunt.search.dispatching.trains import Job

# From when each booked place of a facility is free, and each crew. A crew's name is in a tuple, to keep the two apart.
Means = Mapping[str | tuple[str], tuple[int, ...]]


class Service(NamedTuple):
    """Jobs of one kind that are done together."""

    jobs: tuple[Job, ...]
    start: int
    end: int
    facility: Facility
    crew: str


class _Slot(NamedTuple):
    """A period in which some jobs may be done, and the time that they then take."""

    facility: Facility
    crew: str
    opens: int
    closes: int
    seconds: int


class Services:
    """Knows when each kind of job can be had on each track."""

    def __init__(self, situation: Situation, obstacles: Obstacles) -> None:
        self.situation, self.obstacles = situation, obstacles
        self._slots = cache(lambda jobs, track: list(self._list_slots(jobs, track)))

    def _list_slots(self, jobs: tuple[Job, ...], track: str) -> Iterator[_Slot]:
        world, tasks, first = self.situation.world, [task for _, task in jobs], released(self.situation, jobs)
        for facility in world.yard.facilities:
            if facility.capacity and track in facility.tracks and tasks[0].kind in facility.tasks:
                for crew, opens, closes, seconds in staffings(world, tasks):
                    taken = merged(
                        [*self.obstacles.facilities[facility.name], *(self.obstacles.crews[crew] if crew else ())]
                    )
                    edges = [first, *(time for period in taken for time in period), world.end]
                    for start, end in zip(edges[::2], edges[1::2], strict=True):
                        for since, until in [(hours.start, hours.end) for hours in facility.hours] or [(start, end)]:
                            yield _Slot(
                                facility, crew, max(first, opens, start, since), min(closes, end, until), seconds
                            )

    def book(
        self, errands: tuple[tuple[Job, ...], ...], track: str, means: Means, time: int, longest_wait: int
    ) -> tuple[list[Service], Means] | None:
        """One errand after the other. None if one of them would have to wait too long."""
        services, free = [], dict(means)
        for jobs in errands:
            best = None
            for facility, crew, opens, closes, seconds in self._slots(jobs, track):
                places = free.get(facility.name, ())
                start = max(time, opens, *free.get((crew,), ()), *places[: len(places) == facility.capacity])
                if start <= min(time + longest_wait, closes - seconds) and (not best or start + seconds < best.end):
                    best = Service(jobs, start, start + seconds, facility, crew)
            if best is None:
                return None
            places, time = free.get(best.facility.name, ()), best.end
            free[best.facility.name] = tuple(sorted((*places[len(places) == best.facility.capacity :], time)))
            if best.crew:
                free[best.crew,] = (time,)
            services.append(best)
        return services, free
