"""Shares out the trips among the drivers, at the times that they have: few handovers, and time to walk over."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise

from attrs import Factory, define

from cpshunt.checker.replay.trace import Shunt, Trace
from cpshunt.domain.staff import stints

# In seconds of margin: a driver who has less than `COMFORTABLE` between two trains is short of the rest.
COMFORTABLE = 300
HANDOVER = 120
WORTH_WAITING = 1200  # a driver may as well stay with a train that stands no longer than this
IMPOSSIBLE = 10**6


@define(eq=False)
class _Trip:
    shunts: list[Shunt]
    driver: str
    neighbours: list["_Trip"] = Factory(list)  # the same train's, shortly before and after

    @property
    def start(self) -> int:
        return self.shunts[0].duty_start

    @property
    def end(self) -> int:
        return self.shunts[-1].action.end


def _start_of(trip: _Trip) -> int:
    return trip.start


def _trips(trace: Trace) -> list[_Trip]:
    trips, trip_of, latest = [], dict[int, _Trip](), dict[str, _Trip]()
    for shunt in trace.drives:
        if shunt.follows:
            trip = trip_of[shunt.follows.index]
            trip.shunts.append(shunt)
        else:
            trips.append(trip := _Trip([shunt], shunt.action.staff or ""))
            for before in dict.fromkeys(latest[unit] for unit in shunt.units if unit in latest):
                if trip.start - before.end <= WORTH_WAITING:
                    before.neighbours.append(trip)
                    trip.neighbours.append(before)
        trip_of[shunt.index] = trip
        latest |= dict.fromkeys(shunt.units, trip)
    return trips


class _Roster:
    def __init__(self, trace: Trace, trips: list[_Trip]) -> None:
        world = self.world = trace.world
        self.hours = {driver.name: stints(driver.on_duty(world.horizon)) for driver in world.drivers}
        self.duties: defaultdict[str, list[_Trip]] = defaultdict(list)
        for trip in sorted(trips, key=_start_of):
            self.duties[trip.driver].append(trip)

    def during(self, driver: str, start: int, end: int, beyond: int = 0) -> list[_Trip]:
        """The trips that start in a period, and so many on each side."""
        duty = self.duties[driver]
        first, last = (bisect_left(duty, time, key=_start_of) for time in (start, end))
        return duty[max(0, first - beyond) : last + beyond]

    def strain(self, drivers: Collection[str], start: int, end: int) -> int:
        """The part of the price of these duties that depends on who drives the trips of a period."""
        total, handovers = 0, set()
        for driver in drivers:
            for first, second in pairwise(self.during(driver, start, end, 1)):
                walk = self.world.yard.walk(first.shunts[-1].destination, second.shunts[0].origin)
                spare = second.start - first.end - walk
                total += IMPOSSIBLE if spare < 0 else 0 if second in first.neighbours else max(0, COMFORTABLE - spare)
            for trip in self.during(driver, start, end):
                total += IMPOSSIBLE * all(trip.start < p.start or p.end < trip.end for p in self.hours[driver])
                handovers |= {frozenset((trip, other)) for other in trip.neighbours if other.driver != driver}
        return total + HANDOVER * len(handovers)

    def exchange(self, trips: list[_Trip], one: str, other: str) -> None:
        for trip in trips:
            self.duties[trip.driver].remove(trip)
            trip.driver = other if trip.driver == one else one
            insort(self.duties[trip.driver], trip, key=_start_of)

    def gains_by(self, trips: list[_Trip], one: str, other: str) -> bool:
        """Exchange some trips between two drivers, if that is better."""
        period = min(map(_start_of, trips)), max(map(_start_of, trips)) + 1
        before = self.strain((one, other), *period)
        self.exchange(trips, one, other)
        if self.strain((one, other), *period) < min(before, IMPOSSIBLE):
            return True
        self.exchange(trips, one, other)
        return False

    def choices(self, trip: _Trip, other: str) -> Iterator[list[_Trip]]:
        """A trip alone, with the rest of its train's run, and with what the other driver does meanwhile."""
        run = [trip]
        for member in run:
            run += [n for n in member.neighbours if n.driver == trip.driver and n.start > trip.start and n not in run]
        yield [trip]
        yield from [run] * (len(run) > 1)
        start, end = trip.start - COMFORTABLE, max(member.end for member in run) + COMFORTABLE
        if theirs := [t for t in self.during(other, start, end, 1) if t.start < end and start < t.end]:
            yield [*run, *theirs]


def better_drivers(trace: Trace, movable: Collection[int]) -> dict[int, str]:
    """By the place of a move in the plan, its driver if that is to be another."""
    trips = _trips(trace)
    roster = _Roster(trace, trips)
    free = {trip: None for trip in trips if all(shunt.index in movable for shunt in trip.shunts)}
    improved = True
    while improved:
        improved = False
        for trip in free:
            for other in (name for name in roster.hours if name != trip.driver):
                choices = (chosen for chosen in roster.choices(trip, other) if all(t in free for t in chosen))
                improved |= any(roster.gains_by(chosen, trip.driver, other) for chosen in choices)
    return {s.index: trip.driver for trip in free for s in trip.shunts if s.action.staff != trip.driver}
