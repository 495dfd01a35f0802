"""Shares out the trips among the drivers, at the times that they have: few handovers, and time to walk over."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from itertools import pairwise

from attrs import Factory, define

from cpshunt.checker.replay.trace import Shunt, Trace
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.resources.slots import duty_starts
from cpshunt.resources.workings import Duty
from cpshunt.stopping import heed_the_limit

# In seconds of margin: a driver who has less than `COMFORTABLE` between two trains is short of the rest.
COMFORTABLE = 300
HANDOVER = 120
WORTH_WAITING = 1200  # a driver may as well stay with a train that stands no longer than this
IMPOSSIBLE = 10**6


@define(eq=False)
class DrivenTrip:
    """The moves of one trip, or one coupling, with their driver."""

    shunts: list[Shunt]
    driver: str
    duty: Duty
    neighbours: list["DrivenTrip"] = Factory(list)  # the same train's, shortly before and after


def _start_of(trip: DrivenTrip) -> int:
    return trip.duty.start


def driven_trips(trace: Trace) -> list[DrivenTrip]:
    trips, trip_of, latest = [], dict[int, DrivenTrip](), dict[str, DrivenTrip]()
    couplings = trace.couplings if trace.world.rules.coupled_by == BY_THE_DRIVER else []
    for shunt in sorted((*couplings, *trace.drives), key=lambda shunt: shunt.action.start):
        duty = Duty(shunt.duty_start, shunt.action.end, shunt.origin, shunt.destination)
        if shunt.follows and shunt.follows.action.staff == shunt.action.staff:
            trip = trip_of[shunt.follows.index]
            trip.shunts.append(shunt)
            trip.duty = trip.duty._replace(end=duty.end, destination=duty.destination)
        else:
            trips.append(trip := DrivenTrip([shunt], shunt.action.staff or "", duty))
            for before in dict.fromkeys(latest[unit] for unit in shunt.units if unit in latest):
                if duty.start - before.duty.end <= WORTH_WAITING:
                    before.neighbours.append(trip)
                    trip.neighbours.append(before)
        trip_of[shunt.index] = trip
        latest |= dict.fromkeys(shunt.units, trip)
    return trips


class _Roster:
    def __init__(self, trace: Trace, trips: list[DrivenTrip]) -> None:
        world = self.world = trace.world
        self.hours, self.drivers = trace.driver_duty, {driver.name: driver for driver in world.drivers}
        self.is_on_duty = cache(self._is_on_duty)
        self.duties: defaultdict[str, list[DrivenTrip]] = defaultdict(list)
        for trip in sorted(trips, key=_start_of):
            self.duties[trip.driver].append(trip)

    def _is_on_duty(self, driver: str, duty: Duty) -> bool:
        return any(
            first <= duty.start <= last for first, last in duty_starts(self.hours[driver], duty.end - duty.start)
        )

    def may_drive(self, driver: str, trip: DrivenTrip) -> bool:
        return self.drivers[driver].may_drive(self.world.type_of[unit] for unit in trip.shunts[0].units)

    def during(self, driver: str, start: int, end: int, beyond: int = 0) -> list[DrivenTrip]:
        """The trips that start in a period, and so many on each side."""
        duty = self.duties[driver]
        first, last = (bisect_left(duty, time, key=_start_of) for time in (start, end))
        return duty[max(0, first - beyond) : last + beyond]

    def strain(self, drivers: Collection[str], start: int, end: int) -> int:
        """The part of the price of these duties that depends on who drives the trips of a period."""
        total, handovers = 0, set()
        for driver in drivers:
            for first, second in pairwise(self.during(driver, start, end, 1)):
                walk = self.world.yard.walk(first.duty.destination, second.duty.origin)
                spare = second.duty.start - first.duty.end - walk
                total += IMPOSSIBLE if spare < 0 else 0 if second in first.neighbours else max(0, COMFORTABLE - spare)
            for trip in self.during(driver, start, end):
                total += IMPOSSIBLE * (not self.is_on_duty(driver, trip.duty))
                total += IMPOSSIBLE * (not self.may_drive(driver, trip))
                handovers |= {frozenset((trip, other)) for other in trip.neighbours if other.driver != driver}
        return total + HANDOVER * len(handovers)

    def exchange(self, trips: list[DrivenTrip], one: str, other: str) -> None:
        for trip in trips:
            self.duties[trip.driver].remove(trip)
            trip.driver = other if trip.driver == one else one
            insort(self.duties[trip.driver], trip, key=_start_of)

    def gains_by(self, trips: list[DrivenTrip], one: str, other: str) -> bool:
        """Exchange some trips between two drivers, if that is better."""
        period = min(map(_start_of, trips)), max(map(_start_of, trips)) + 1
        before = self.strain((one, other), *period)
        self.exchange(trips, one, other)
        if self.strain((one, other), *period) < min(before, IMPOSSIBLE):
            return True
        self.exchange(trips, one, other)
        return False

    def choices(self, trip: DrivenTrip, driver: str) -> Iterator[list[DrivenTrip]]:
        """A trip alone, with the rest of its train's run, and with what another driver does meanwhile."""
        run = [trip]
        for member in run:
            later = (other for other in member.neighbours if other.duty.start > trip.duty.start)
            run += [other for other in later if other.driver == trip.driver and other not in run]
        yield [trip]
        if len(run) > 1:
            yield run
        start, end = trip.duty.start - COMFORTABLE, max(member.duty.end for member in run) + COMFORTABLE
        if theirs := [t for t in self.during(driver, start, end, 1) if t.duty.start < end and start < t.duty.end]:
            yield [*run, *theirs]


def better_drivers(trace: Trace, movable: Collection[int]) -> dict[int, str]:
    """By the place of a move in the plan, its driver if that is to be another."""
    trips = driven_trips(trace)
    roster = _Roster(trace, trips)
    free = {trip: None for trip in trips if all(shunt.index in movable for shunt in trip.shunts)}
    improved = True
    while improved:
        improved = False
        for trip in free:
            heed_the_limit()
            for other in (name for name in roster.hours if name != trip.driver):
                choices = (chosen for chosen in roster.choices(trip, other) if all(t in free for t in chosen))
                improved |= any(roster.gains_by(chosen, trip.driver, other) for chosen in choices)
    return {s.index: trip.driver for trip in free for s in trip.shunts if s.action.staff != trip.driver}
