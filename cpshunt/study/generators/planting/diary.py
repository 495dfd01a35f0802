"""When each part, person and facility is taken, and the first time at which a working finds all that it needs free."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import stints
from cpshunt.domain.yard import Period

MINUTE = 60
MOST_ON_A_TRACK = 20  # trains: a facility with a larger capacity than its tracks hold is never full


class Resource(NamedTuple):
    """Something that one working at a time can have."""

    kind: str  # "part", "driver", "crew", "facility", "timetable", or "yard" for the right to move under serial moves
    name: str = ""
    place: int = 0  # one of the trains that a facility serves at once


class Need(NamedTuple):
    """Any one of some resources, for a period that counts from the start of a working."""

    choices: tuple[Resource, ...]
    start: int
    end: int


class Diary:
    """It starts with the closures, and the times at which people are off duty and facilities shut."""

    def __init__(self, setting: Scenario) -> None:
        # The starts and ends of the periods in which a resource is taken, in turn.
        self._edges: defaultdict[Resource, list[int]] = defaultdict(list)
        always = Period(setting.start, NEVER)
        for driver in setting.drivers:
            self._open_only(Resource("driver", driver.name), stints(driver.on_duty(always)))
        for crew in setting.crews:
            self._open_only(Resource("crew", crew.name), stints(crew.on_duty(always)))
        for facility in setting.yard.facilities:
            for place in range(min(facility.capacity, len(facility.tracks) * MOST_ON_A_TRACK)):
                resource = Resource("facility", facility.name, place)
                self._open_only(resource, facility.hours or (always,))
                for closure in setting.closures:
                    if closure.facility and closure.part == facility.name:
                        self.book(resource, closure.start, closure.until())
        for closure in setting.closures:
            if not closure.facility:
                self.book(Resource("part", closure.part), closure.start, closure.until())

    def _open_only(self, resource: Resource, periods: Iterable[Period]) -> None:
        """Nothing may run on from one period into the next."""
        shuts = -NEVER
        for period in sorted(periods, key=lambda period: period.start):
            self.book(resource, shuts, max(period.start, shuts + 1))
            shuts = max(shuts, period.end)
        self.book(resource, shuts, 2 * NEVER)

    def places(self, facility: str) -> tuple[Resource, ...]:
        return tuple(resource for resource in self._edges if resource[:2] == ("facility", facility))

    def book(self, resource: Resource, start: int, end: int) -> None:
        edges = self._edges[resource]
        first, last = bisect_left(edges, start), bisect_right(edges, end)
        edges[first:last] = [start] * (first % 2 == 0) + [end] * (last % 2 == 0)

    def wait(self, resource: Resource, start: int, end: int) -> int:
        """How much later a period would have to be, to find the resource free."""
        edges, time = self._edges[resource], start
        at = bisect_right(edges, start)
        if at % 2:
            time, at = edges[at], at + 1
        while at < len(edges) and edges[at] < time + end - start:
            time, at = edges[at + 1], at + 2
        return time - start

    def first_start(self, needs: Sequence[Need], earliest: int, on_the_minute: int = 0, latest: int = NEVER) -> int:
        """`NEVER` if there is none. What happens `on_the_minute` seconds into the working falls on a whole minute."""
        start, settled = earliest, None
        while start != settled and start <= min(latest, NEVER // 2):
            settled = start = start + -(start + on_the_minute) % MINUTE
            for need in needs:
                waits = [self.wait(choice, start + need.start, start + need.end) for choice in need.choices]
                start += min(waits) if waits else NEVER
        return start if start == settled else NEVER

    def take(self, needs: Sequence[Need], start: int) -> dict[Need, Resource]:
        """Book what a working needs, at a time that `first_start` gave. Returns the choices."""
        taken = {
            need: next(choice for choice in need.choices if not self.wait(choice, start + need.start, start + need.end))
            for need in needs
        }
        for need, resource in taken.items():
            self.book(resource, start + need.start, start + need.end)
        return taken
