"""Books the work of a simulated yard in a calendar, and writes it down as orders."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from attrs import evolve, frozen

from cpshunt.domain.clock import DAY
from cpshunt.domain.plan import Action, ActionKind
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain
from cpshunt.domain.yard import opposite
from cpshunt.resources.calendar import Booking, Calendar, Service
from cpshunt.resources.holds import Hold, Packed, Use, call_holds, fixed_holds, passing_holds
from cpshunt.resources.stays import pause_between_trips
from cpshunt.resources.windows import Windows
from cpshunt.resources.workings import Working, Workings
from cpshunt.routing.catalogue import Catalogue
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.planting.stock import Train

MINUTE = 60
COUPLING_WAIT = 3600
LONGEST_OVERRUN = 7 * DAY  # of the period, where the yard cannot work faster
TIMETABLE = "\0timetable"  # the part that every arrival and departure holds, which keeps them `spacing` apart


@frozen
class Movement:
    """A train's working, with the arrival before it or the departure after it, at a time when all of it fits."""

    train: Train
    working: Working
    call: Arrival | Departure | None  # timed like the working
    reversal: int  # before the first move
    holds: tuple[Packed, ...]  # of the call
    row_changes: tuple[Packed, ...]
    start: int = 0  # of the first move

    @property
    def lead(self) -> int:
        """How long before the first move it begins."""
        return -self.call.time if isinstance(self.call, Arrival) else self.reversal

    @property
    def seconds(self) -> int:
        """From the first move to its end."""
        return self.call.time if isinstance(self.call, Departure) else self.working.seconds

    @property
    def begins(self) -> int:
        return self.start - self.lead

    @property
    def ends(self) -> int:
        return self.start + self.seconds


class Logbook:
    """The `actions` so far, and the calendar that has them."""

    def __init__(self, setting: Scenario, catalogue: Catalogue, spacing: int) -> None:
        self.world, self.spacing = evolve(setting, end=setting.end + LONGEST_OVERRUN), spacing
        self.workings = Workings(self.world, catalogue, most_trips=0)
        self.calendar = Calendar.of(self.workings, fixed_holds(self.world, {}))
        self.actions: list[Action] = []
        self.trip = lru_cache(4096)(self.workings.of_routes)

    def _movement(self, train: Train, working: Working, arrives: Entrance | None, departs: Entrance | None) -> Movement:
        """It waits no longer than it must where it arrives or departs."""
        world, bits, turning = self.world, self.workings.bits, train.consist.reversal_time
        reversal = turning if train.facing == opposite(working.exit) else 0
        leaving = bits.leaving_a_row(working.origin, 0)
        joining = bits.joining_a_row(working.destination, working.last_start)
        call: Arrival | Departure
        if arrives:
            call = Arrival("", 0, arrives.track, (), arrives.end)
            call = evolve(call, time=-max(reversal, world.dwell(call)))
            stay, row_change = Hold(Use.STAND, (call.track,), call.time, 1), joining
        elif departs:
            call = Departure("", 0, departs.track, (), departs.end)
            wait = max(turning if working.entry == call.end else 0, world.dwell(call))
            call = evolve(call, time=working.seconds + wait)
            stay, row_change = Hold(Use.STAND, (call.track,), working.last_start, call.time + 1), leaving
        else:
            return Movement(train, working, None, reversal, (), (leaving, joining))
        spaced = Hold(Use.ROUTE, (TIMETABLE,), call.time, call.time + self.spacing)
        holds = bits.packed([*call_holds(world, call, call.time), stay, spaced])
        return Movement(train, working, call, reversal, holds, (row_change,))

    def _booking(self, movement: Movement, start: int) -> Booking | None:
        bookings = self.calendar.bookings(
            movement.working, [(start, start)], reversal=movement.reversal, more=movement.holds,
            row_changes=movement.row_changes,
        )  # fmt: skip
        return next(bookings, None)

    def first_movement(
        self, train: Train, working: Working, period: tuple[int, int], *, arrives: Entrance | None = None,
        departs: Entrance | None = None,
    ) -> Movement | None:  # fmt: skip
        """The soonest that lies within a period. That of a departure starts with its earliest time to depart."""
        movement = self._movement(train, working, arrives, departs)
        first = (
            max(period[0] - movement.seconds, train.free_at + movement.lead) if departs else period[0] + movement.lead
        )
        first, last = max(first, self.world.start + movement.lead), min(period[1], self.world.end) - movement.seconds
        needs = (*working.packed, *movement.holds, *movement.row_changes)
        free = self.calendar.working_starts(working, needs, movement.reversal, [(first, last)] if first <= last else [])
        for start in _on_the_minute(free, movement.call.time if movement.call else -movement.lead):
            # Each of several trips may find a driver, and yet not all of them together.
            if len(working.duties) == 1 or self._booking(movement, start):
                return evolve(movement, start=start)
        return None

    def order(self, kind: ActionKind, train: Train, start: int, end: int, /, **fields: Any) -> None:
        self.actions.append(Action(kind, start, end, train.ids, train.track, **fields))
        train.free_at = end

    def couple(self, kind: ActionKind, train: Train, earliest: int, portion: tuple[str, ...]) -> bool:
        """Splits a train or combines it, if somebody has time for that."""
        seconds = train.consist.split_time if kind == "split" else train.consist.combine_time
        start, staff = earliest, None
        if self.world.couplers:
            booked = self.calendar.with_coupling(train.consist, train.track, seconds, start, start + COUPLING_WAIT)
            if booked is None:
                return False
            (start, staff), self.calendar = booked
        self.order(kind, train, start, start + seconds, portion=portion, staff=staff)
        return True

    def book(self, movement: Movement, timetabled: str | None) -> None:
        """It leaves the train as it is at its destination."""
        train, working, call, start = movement.train, movement.working, movement.call, movement.start
        booking = self._booking(movement, start)
        assert booking
        self.calendar, turning = booking.calendar, train.consist.reversal_time
        if isinstance(call, Arrival):
            self.order("arrive", train, movement.begins, movement.begins, train=timetabled)
        services = list(booking.services)
        for route, leaves, stops in working.legs:
            while services and services[0].start < start + leaves:
                self._write_service(train, services.pop(0))
            if train.facing == opposite(route.exit):
                self.order("reverse", train, start + leaves - turning, start + leaves)
            drivers = (name for name, duty in zip(booking.drivers, working.duties, strict=False) if stops <= duty.end)
            self.order("move", train, start + leaves, start + stops, route=route.parts, staff=next(drivers, None))
            train.track, train.facing = route.destination, opposite(route.entry)
            if route.turns:
                train.units = train.units[::-1]
        if isinstance(call, Departure):
            if train.facing == opposite(call.end):
                self.order("reverse", train, movement.ends - turning, movement.ends)
            self.order("depart", train, movement.ends, movement.ends, train=timetabled)
        train.free_at += pause_between_trips(self.world, self.world.yard.track[train.track], 0)

    def first_service(self, train: Train, kind: str) -> Service | None:
        """Of its tasks of one kind, where it stands."""
        slots = self.workings.slots(train.next_tasks()[kind], train.track)
        return self.calendar.first_service(kind, slots, max(train.free_at, train.released(kind)), self.world.end)

    def book_service(self, train: Train, service: Service) -> None:
        self.calendar = self.calendar.with_service(service)
        self._write_service(train, service)

    def _write_service(self, train: Train, service: Service) -> None:
        served = []
        for unit in train.units:
            if tasks := [task for task in unit.waiting if task.kind == service.kind]:
                served.append(unit.id)
                unit.done += tasks
                unit.may_leave = max(unit.may_leave, *(service.end + task.due for task in tasks))
        train.give_up(service.kind)
        self.order(
            "service", train, service.start, service.end, task=service.kind, served=tuple(served),
            facility=service.slot.facility.name, staff=service.slot.crew,
        )  # fmt: skip

    def book_passing(self, line: PassingTrain, first: int, last: int) -> PassingTrain | None:
        """A train on that line, in the first gap between two times."""
        line = evolve(line, time=0)
        traffic = (Hold(Use.TRAFFIC, (at.part,), at.start, at.end) for at in line.occupations(self.world.yard))
        holds = self.workings.bits.packed([*passing_holds(self.world, line), *traffic])
        time = next(_on_the_minute(self.calendar.starts(holds, first, last), 0), None)
        if time is None:
            return None
        self.calendar = self.calendar.with_holds(hold.shifted(time) for hold in holds)
        return evolve(line, time=time)


def _on_the_minute(starts: Windows, offset: int) -> Iterator[int]:
    """Those at which what happens so much later falls on a whole minute."""
    for first, last in starts:
        yield from range(first + -(first + offset) % MINUTE, last + 1, MINUTE)
