"""The bookings of parts, drivers, crews and facilities, and the times at which a working or a task still fits."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

from attrs import frozen

from cpshunt.domain.outage import NEVER
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.domain.staff import Crew, stints
from cpshunt.resources.breaks import OpenBreak, open_breaks
from cpshunt.resources.consist import Consist
from cpshunt.resources.holds import Hold, Packed, Use
from cpshunt.resources.slots import Slot, duty_starts
from cpshunt.resources.windows import Window, Windows, full_periods, intersection, shifted, union, without
from cpshunt.resources.workings import Duty, Working, Workings

Jobs = Mapping[str, tuple[tuple[int, int], ...]]


class Service(NamedTuple):
    """Tasks that are booked."""

    kind: str
    slot: Slot
    start: int

    @property
    def end(self) -> int:
        return min(self.start + self.slot.seconds, self.slot.until)


class Coupling(NamedTuple):
    """A run of splits or of combines that is booked for somebody."""

    start: int
    staff: str


class Booking(NamedTuple):
    """A working with its time, its people and its facilities, and the calendar that has it."""

    working: Working
    start: int
    drivers: tuple[str, ...]  # one for each duty, if drivers are planned
    services: tuple[Service, ...]
    calendar: "Calendar"


class Fixed:
    """What no booking changes: the drivers' hours, and holds such as those of passing trains."""

    def __init__(self, workings: Workings, holds: Iterable[Packed]) -> None:
        self.world, self.bits, self.holds = workings.world, workings.bits, list(holds)
        self.hours = {driver.name: stints(driver.on_duty(self.world.horizon)) for driver in self.world.drivers}
        self.couplers = frozenset(person.name for person in self.world.couplers)
        self.takes = reduce(or_, (hold.takes for hold in self.holds), 0)
        self.periods = cache(self._periods)

    def _periods(self, bits: int) -> tuple[list[int], list[int]]:
        """The starts and the ends of the periods in which any of some bits is taken."""
        taken = union((hold.start, hold.end - 1) for hold in self.holds if hold.takes & bits)
        return [first for first, _ in taken], [last + 1 for _, last in taken]


@frozen(eq=False)
class Calendar:
    """It never changes: a booking makes a new one."""

    fixed: Fixed
    holds: tuple[Packed, ...]
    duties: Mapping[str, tuple[Duty, ...]]  # by driver, in time order
    crews: Mapping[str, tuple[Duty, ...]]
    facilities: Jobs
    breaks: Mapping[str, tuple[OpenBreak, ...]]  # of the people who have floating ones

    @classmethod
    def of(cls, workings: Workings, fixed: Iterable[Hold]) -> "Calendar":
        world = workings.world
        drivers = {driver.name: tuple[Duty, ...]() for driver in world.drivers}
        breaks = {person.name: own for person in world.people if (own := open_breaks(world, person))}
        return cls(Fixed(workings, workings.bits.packed(fixed)), (), drivers, {}, {}, breaks)

    def starts(self, needs: Sequence[Packed], first: int, last: int) -> Windows:
        """When some holds, timed from 0, may start between two times."""
        wanted, earliest, barred, fixed = 0, 0, [], self.fixed
        for _, rivals, start, end in needs:
            wanted |= rivals
            if start < earliest:
                earliest = start
            if bits := rivals & fixed.takes:
                starts, ends = fixed.periods(bits)
                for at in range(bisect_right(ends, first + start), bisect_left(starts, last + end)):
                    barred.append((starts[at] - end + 1, ends[at] - start - 1))
        earliest += first
        for takes, _, since, until in self.holds:
            if until > earliest and takes & wanted:
                for _, rivals, start, end in needs:
                    if rivals & takes and first + start < until and since < last + end:
                        if since < first + end and last + start < until:
                            return []
                        barred.append((since - end + 1, until - start - 1))
        return without(first, last, barred)

    def clearances(self, track: str) -> list[tuple[int, int]]:
        """The fixed periods in which no train may stand on a track."""
        return list(zip(*self.fixed.periods(self.fixed.bits.bit(Use.CLEAR, track)), strict=True))

    def last_use(self, track: str) -> int:
        """Until when bookings have a train on a track, or need it empty."""
        bits = self.fixed.bits.bit(Use.STAND, track) | self.fixed.bits.bit(Use.CLEAR, track)
        return max((hold.end for hold in self.holds if hold.takes & bits), default=-NEVER)

    def driver_starts(self, driver: str, duty: Duty, first: int, last: int) -> Windows:
        """When a working may start, if this driver is to walk to one of its trips and on to the next job."""
        yard, (start, end, origin, destination) = self.fixed.world.yard, duty
        earliest, latest = first + start - yard.longest_walk, last + end + yard.longest_walk
        gaps, since = [], first
        for other in self.duties[driver]:  # only the job before and the job after call for a walk
            if earliest < other.end and other.start < latest:
                gaps.append((since, min(last, other.start - yard.walk(destination, other.origin) - end)))
                since = max(first, other.end + yard.walk(other.destination, origin) - start)
        gaps.append((since, last))
        free = []
        for stint in self.fixed.hours[driver]:
            for since, until in gaps:
                since, until = max(since, stint.start - start), min(until, stint.end - end)
                if since <= until:
                    free.append((since, until))
        if driver in self.breaks:
            barred = [window for pause in self.breaks[driver] for window in pause.bar(end - start)]
            free = intersection(free, without(first, last, shifted(barred, -start)))
        return free

    def _crew_bars(self, crew: str, track: str, seconds: int, *, pauses: bool = False) -> list[Window]:
        """The starts at which a job would leave a crew no time for its others, its walks or its breaks."""
        barred = [window for pause in self.breaks.get(crew, ()) for window in pause.bar(seconds, pauses=pauses)]
        for start, end, there, _ in self.crews.get(crew, ()):
            walk = self.fixed.world.crew_walk(there, track)
            barred.append((start - walk - seconds + 1, end + walk - 1))
        return barred

    def with_coupling(
        self, consist: Consist, track: str, seconds: int, first: int, last: int
    ) -> tuple[Coupling, "Calendar"] | None:
        """As early as somebody can make it, if that is between two times."""
        world, options = self.fixed.world, []
        for person in world.couplers:
            if isinstance(person, Crew):
                free = without(first, last, self._crew_bars(person.name, track, seconds))
                free = intersection(free, duty_starts(person.on_duty(world.horizon), seconds))
            elif person.may_drive(consist.types):
                free = self.driver_starts(person.name, Duty(0, seconds, track, track), first, last)
            else:
                continue
            options += [Coupling(start, person.name) for start, _ in free[:1]]
        if not options:
            return None
        coupling = min(options)
        book = self.with_duty if world.rules.coupled_by == BY_THE_DRIVER else self.with_crew_duty
        return coupling, book(coupling.staff, Duty(coupling.start, coupling.start + seconds, track, track))

    def slot_starts(self, slot: Slot, first: int, last: int) -> Windows:
        taken = list(self.facilities.get(slot.facility.name, ()))
        taken = full_periods(taken, slot.facility.capacity) if len(taken) >= slot.facility.capacity else []
        barred = [(start - slot.seconds + 1, end - 1) for start, end in taken]
        if slot.crew:
            barred += self._crew_bars(slot.crew, slot.track, slot.seconds, pauses=slot.pauses)
        free = without(first, last, barred)
        if slot.protected:
            free = intersection(free, self.starts(self._protection(slot, 0), first, last))
        return intersection(free, slot.starts)

    def _protection(self, slot: Slot, start: int) -> tuple[Packed, ...]:
        return self.fixed.bits.packed([Hold(Use.BLOCK, (slot.track,), start, start + slot.seconds)])

    def with_holds(self, holds: Iterable[Packed]) -> "Calendar":
        return Calendar(self.fixed, (*self.holds, *holds), self.duties, self.crews, self.facilities, self.breaks)

    def _breaks_beside(self, person: str, duty: Duty, *, pauses: bool = False) -> Mapping[str, tuple[OpenBreak, ...]]:
        if person not in self.breaks:
            return self.breaks
        left = tuple(pause.beside(duty.start, duty.end, pauses=pauses) for pause in self.breaks[person])
        return {**self.breaks, person: left}

    def with_duty(self, driver: str, duty: Duty) -> "Calendar":
        duties = {**self.duties, driver: tuple(sorted((*self.duties[driver], duty)))}
        return Calendar(self.fixed, self.holds, duties, self.crews, self.facilities, self._breaks_beside(driver, duty))

    def with_crew_duty(self, crew: str, duty: Duty, *, pauses: bool = False) -> "Calendar":
        crews = {**self.crews, crew: (*self.crews.get(crew, ()), duty)}
        breaks = self._breaks_beside(crew, duty, pauses=pauses)
        return Calendar(self.fixed, self.holds, self.duties, crews, self.facilities, breaks)

    def with_job(self, facility: str, start: int, end: int) -> "Calendar":
        facilities = {**self.facilities, facility: (*self.facilities.get(facility, ()), (start, end))}
        return Calendar(self.fixed, self.holds, self.duties, self.crews, facilities, self.breaks)

    def with_service(self, service: Service) -> "Calendar":
        slot, start, end = service.slot, service.start, service.end
        calendar = self.with_job(slot.facility.name, start, end)
        if slot.crew:
            calendar = calendar.with_crew_duty(slot.crew, Duty(start, end, slot.track, slot.track), pauses=slot.pauses)
        return calendar.with_holds(self._protection(slot, service.start)) if slot.protected else calendar

    def since(self, time: int) -> "Calendar":
        """Without what cannot matter to anything that holds nothing before this time.

        Those who couple keep all their jobs, since a coupling is booked afterwards, in a gap before it is needed.
        """
        walked, couplers = time - self.fixed.world.yard.longest_walk, self.fixed.couplers

        def ahead(duties: Mapping[str, tuple[Duty, ...]]) -> Mapping[str, tuple[Duty, ...]]:
            return {
                name: own if name in couplers else tuple([duty for duty in own if duty.end > walked])
                for name, own in duties.items()
            }

        facilities = {name: tuple([job for job in own if job[1] > time]) for name, own in self.facilities.items()}
        holds = tuple([hold for hold in self.holds if hold.end > time])
        return Calendar(self.fixed, holds, ahead(self.duties), ahead(self.crews), facilities, self.breaks)

    def first_service(self, kind: str, slots: Iterable[Slot], first: int, last: int) -> Service | None:
        """The one that ends soonest, of those that start between two times."""
        services = [Service(kind, slot, free[0][0]) for slot in slots if (free := self.slot_starts(slot, first, last))]
        return min(services, key=lambda service: service.end, default=None)

    def working_starts(self, working: Working, needs: Sequence[Packed], reversal: int, within: Windows) -> Windows:
        """`needs` are all of its holds. The first driver is also there for the `reversal` before it."""
        if not within:
            return within
        first, last = within[0][0], within[-1][1]
        windows = within
        for duty in _duties(working, reversal) if self.duties else ():
            free: Windows = []
            for name in working.drivers:
                free = union(free + self.driver_starts(name, duty, first, last))
                if free == [(first, last)]:
                    break
            windows = intersection(windows, free)
            if not windows:
                return windows
        windows = intersection(windows, self.starts(needs, first, last))
        for _, offset, slots in working.visits if windows else ():
            free = union(window for slot in slots for window in self.slot_starts(slot, first + offset, last + offset))
            windows = intersection(windows, shifted(free, -offset))
        return windows

    def bookings(
        self,
        working: Working,
        within: Windows,
        *,
        reversal: int = 0,
        more: Sequence[Packed] = (),
        row_changes: Sequence[Packed] = (),
    ) -> Iterator[Booking]:
        """At its earliest start, with each choice of drivers. `more` are holds that go with it, timed like its own.

        Whatever is booked on the track of one of the `row_changes` afterwards also happens after it, so that it finds
        the row as it was planned.
        """
        holds = (*working.packed, *more)
        windows = self.working_starts(working, (*holds, *row_changes), reversal, within)
        if not windows:
            return
        start, services = windows[0][0], []
        changed = (Packed(takes, rivals, -NEVER, start + time + 1) for takes, rivals, time, _ in row_changes)
        calendar = self
        for kind, offset, slots in working.visits:
            service = calendar.first_service(kind, slots, start + offset, start + offset)
            if service is None:
                return  # one crew cannot do two of its tasks in a row
            calendar = calendar.with_service(service)
            services.append(service)
        calendar = calendar.with_holds([*(hold.shifted(start) for hold in holds), *changed])
        for drivers, staffed in calendar._staffed(working, _duties(working, reversal) if self.duties else (), start):
            yield Booking(working, start, drivers, tuple(services), staffed)

    def _staffed(
        self, working: Working, duties: Sequence[Duty], start: int
    ) -> Iterator[tuple[tuple[str, ...], "Calendar"]]:
        """The driver who has been busy most lately comes first, which keeps the others free."""
        if not duties:
            yield (), self
            return
        duty = duties[0]
        timed = duty._replace(start=start + duty.start, end=start + duty.end)

        def last_busy(name: str) -> int:
            return max((other.end for other in self.duties[name] if other.end <= timed.start), default=-NEVER)

        free = [name for name in working.drivers if self.driver_starts(name, duty, start, start)]
        for name in sorted(free, key=last_busy, reverse=True):
            for others, calendar in self.with_duty(name, timed)._staffed(working, duties[1:], start):
                yield (name, *others), calendar


def _duties(working: Working, reversal: int) -> tuple[Duty, ...]:
    if not (reversal and working.duties):
        return working.duties
    return working.duties[0]._replace(start=-reversal), *working.duties[1:]
