"""When a trip can be made, and by which driver, given the trips that were chosen before it."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from cpshunt.domain.yard import End
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.traffic import longest_walk, off_duty
from cpshunt.model.sat.cp import merged
from cpshunt.resources.consist import Consist
from cpshunt.search.dispatching.calls import NEIGHBOURS, Call, clash
from cpshunt.search.dispatching.ways import Fan, Taking, Way, Ways

Takings = tuple[Taking, ...]


class Booking(NamedTuple):
    """A trip's start and driver, and all that is taken with it."""

    start: int
    driver: str | None
    takings: Takings


class Traffic:
    """A driver is taken like a part. Trips use a track with a row in the order in which they are chosen."""

    def __init__(self, ways: Ways, calls: list[Call], obstacles: Obstacles) -> None:
        self.calls, self.obstacles, self.standing, world = calls, obstacles, ways.standing, ways.situation.world
        self.first, self.last = ways.situation.now, world.end
        self.walk = longest_walk(world)
        self.drivers = {driver.name: ways.bit(f"\0driver {driver.name}") for driver in world.drivers}
        self.away = {
            driver.name: tuple((self.drivers[driver.name], *period) for period in off_duty(world, driver, obstacles))
            for driver in world.drivers
        }
        self.certain = cache(
            lambda bits: merged((s, e) for call in calls for parts, s, e in call.certain if parts & bits)
        )
        self.wanted = sum({bit for call in calls for bit, _, _ in call.certain})
        self.emptied = {
            track: max(end for _, end in periods) for track, periods in obstacles.emptied.items() if periods
        }
        self.ways, self._barred, self.fan = ways, cache(self._barred_starts), cache(self._fan)

    def _barred_starts(self, way: Way) -> list[tuple[int, int]]:
        """By what is fixed: obstacles, and the parts that the timetable's trains cannot do without."""
        run = way.run
        holds = [*run.holds, (run.trip.origin, 0, run.seconds)]
        barred = self.obstacles.barred_starts(holds, self.first, self.last)
        barred += [
            (s - end + 1, e - start) for bits, start, end in way.takings for s, e in self.certain(bits & self.wanted)
        ]
        if run.trip.destination in self.emptied:
            barred.append((self.first, self.emptied[run.trip.destination]))
        return merged(barred)

    def _after(self, own: Takings, others: Takings, start: int) -> int:
        """A start that is at least past the clashes which this one has."""
        for parts, since, until in others:
            for bits, first, last in own:
                if (
                    (shared := bits & parts)
                    and start + first < until
                    and (shared & self.standing or since < start + last)
                ):
                    start = until - first
        return start

    def _earliest(self, way: Way, own: Takings, others: Takings, start: int, latest: int) -> int:
        barred = self._barred(way)
        while start <= latest:
            place = bisect_right(barred, (start, self.last * 2))
            later = self._after(own, others, max(start, barred[place - 1][1]) if place else start)
            if later == start:
                break
            start = later
        return start

    def _may_start(self, way: Way, turn: int) -> bool:
        call = self.calls[turn]
        return self._earliest(way, (), (), call.since, call.time) <= call.time

    def _fan(self, consist: Consist, track: int, end: End, turn: int) -> Fan:
        """The relocations for which there is a gap before a call."""
        fan = self.ways.relocations(consist, track, end)
        return [(berth, some) for berth, ways in fan if (some := [way for way in ways if self._may_start(way, turn)])]

    def relocation(self, way: Way, reversal: int, takings: Takings, turn: int, first: int, last: int) -> Booking | None:
        """The earliest start between two times. The driver is there for the `reversal` before it."""
        last, best = min(last, self.last - way.run.seconds), None
        for driver, bit in self.drivers.items() or [(None, 0)]:
            own = (*way.takings, (bit, -reversal, way.run.seconds + self.walk)) if bit else way.takings
            start = self._earliest(way, own, takings + self.away[driver] if driver else takings, first, last)
            if start <= last:
                new = [(bits, start + since, start + until) for bits, since, until in own]
                if self._leaves_ways(takings, new, turn):
                    best, last = Booking(start, driver, (*takings, *new)), start - 1
        return best

    def _bookings(self, call: Call, way: Way, reversal: int, takings: Takings) -> Iterator[Booking]:
        """With only what they take themselves."""
        if self._after(way.takings, takings, 0):
            return
        if not self.drivers:
            yield Booking(way.start, None, way.takings)
        for driver, bit in self.drivers.items():
            duty = bit, way.start - reversal, way.start + way.run.seconds + call.reversal_at_the_door(way) + self.walk
            if not clash([duty], takings + self.away[driver]):
                yield Booking(way.start, driver, (*way.takings, duty))

    def _has_a_way(self, call: Call, takings: Takings) -> bool:
        return any(any(self._bookings(call, way, 0, takings)) for way in call.ways)

    def _leaves_ways(self, takings: Takings, new: Sequence[Taking], turn: int) -> bool:
        """For the calls from this one on, as far as the times go."""
        end, after = max([until for _, _, until in new]), (*takings, *new)
        for call in self.calls[turn : turn + NEIGHBOURS]:
            if call.first < end and not self._has_a_way(call, after) and self._has_a_way(call, takings):
                return False
        return True

    def timetabled(self, way: Way, reversal: int, takings: Takings, turn: int) -> Booking | None:
        call, since = self.calls[turn], self.calls[turn + 1].since
        if call.source and way.start < self.emptied.get(way.run.trip.destination, way.start):
            return None
        for booking in self._bookings(call, way, reversal, takings):
            if self._leaves_ways(takings, booking.takings, turn + 1):
                return booking._replace(takings=(*[one for one in takings if one[2] > since], *booking.takings))
        return None
