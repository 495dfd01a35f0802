"""The fleet as the look-ahead sees it from some moment on: units with their clocks, and the duties that need one."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import median_low
from typing import NamedTuple

from attrs import frozen

from cpshunt.domain.fleet.circulation import Circulation, Visit, visit_id
from cpshunt.domain.fleet.records import RecurringTask
from cpshunt.domain.outage import NEVER, Failure
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, Slot


@frozen(eq=False)
class Call:
    """A visit that is under way or to come, before it is known how it ends."""

    visit: str
    time: int
    train: Arrival | OpeningStock
    tasks: tuple[Task, ...]  # those that it has anyway
    waived: frozenset[str] = frozenset()


class Place(NamedTuple):
    """A slot of a departure or of closing stock, head first."""

    train: str
    slot: int
    closing: bool = False


@frozen(eq=False)
class Duty:
    """What the unit in one slot of a train is in for."""

    place: Place
    slot: Slot
    leaves: int
    back: int | None = None  # None: when the unit next arrives
    km: int = 0
    priority: int = 1
    returns: Call | None = None
    pinned: frozenset[str] = frozenset()  # the units that are to leave in this train


class Rivals(NamedTuple):
    """The duties for one type in one night, any of which the yard may give a unit. It has the worst of each measure."""

    back: int
    km: int
    leaves: int  # half of them have left by then
    night_size: int  # the duties of that night, of all types


@frozen(eq=False)
class Clock:
    """When a unit last had a recurring task, and how far it has run since."""

    recurring: RecurringTask
    done: int
    km: int

    def lasts_for(self, duty: Duty) -> bool:
        """With the grace."""
        allowed = self.recurring.allowed
        return (duty.back or duty.leaves) - self.done <= allowed.seconds and self.km + duty.km <= allowed.km


@frozen(eq=False)
class Member:
    """A unit, with the visits that it is sure to make whichever duties it gets."""

    id: str
    type: str
    calls: tuple[Call, ...]
    clocks: tuple[Clock, ...]
    failures: tuple[Failure, ...]


IsOpen = Callable[[Arrival | Departure], bool]


def members_after(past: Circulation, now: int, is_open: IsOpen) -> list[Member]:
    """The units that are in the yard or will come, after the orders that have begun."""
    timetable, visits = past.timetable, defaultdict(list)
    for visit in (*past.visits.values(), *past.missing):
        is_there = visit.came and visit.id in past.visits
        if visit.departure is None and (is_there or (isinstance(visit.train, Arrival) and is_open(visit.train))):
            visits[visit.unit.id].append(visit)
    members = []
    for unit, own in visits.items():
        calls = (Call(v.id, max(now, v.start), v.train, v.waiting, frozenset(v.waived)) for v in own)
        recurring = timetable.recurring_for(unit, own[0].unit.type).values()
        clocks = (clock_after(timetable, past.of_unit[unit], unit, one) for one in recurring)
        failures = (failure for failure in timetable.failures if failure.unit == unit)
        in_time_order = sorted(calls, key=lambda call: call.time)
        members.append(Member(unit, own[0].unit.type, tuple(in_time_order), tuple(clocks), tuple(failures)))
    return members


def clock_after(
    timetable: Scenario, visits: Sequence[Visit], unit: str, recurring: RecurringTask, until: int = NEVER
) -> Clock:
    """Once a unit has made some visits, as far as they go `until` some time."""
    since = timetable.since(unit, recurring.task.kind)
    done, km = timetable.start - since.seconds, since.km
    for visit in visits:
        for order in visit.services:
            if order.task == recurring.task.kind and order.start <= until:
                done, km = order.end, 0
        if visit.departure and (visit.end or 0) <= until:
            km += timetable.departure[visit.departure].km
    return Clock(recurring, done, km)


def duties_until(timetable: Scenario, until: int, is_open: IsOpen) -> list[Duty]:
    """In time order."""
    returned = {train.returns: train for train in timetable.arrivals if train.returns}
    duties: list[Duty] = []
    for departure in sorted(timetable.departures, key=lambda train: train.time):
        if departure.time < until and is_open(departure):
            duties += _of_departure(timetable, departure, returned.get(departure.id))
    for stock in timetable.closing if timetable.end < until else ():
        duties += _of_closing_stock(timetable, stock)
    return duties


def rivals_of(duties: Sequence[Duty], night_at: Callable[[int], int]) -> dict[Duty, Rivals]:
    alike, sizes = defaultdict(list), Counter(night_at(duty.leaves) for duty in duties)
    for duty in (duty for duty in duties if not duty.place.closing):
        alike[night_at(duty.leaves), duty.slot.type].append(duty)
    rivals: dict[Duty, Rivals] = {}
    for (night, _), own in alike.items():
        back, km = max(duty.back or duty.leaves for duty in own), max(duty.km for duty in own)
        rivals |= dict.fromkeys(own, Rivals(back, km, median_low(duty.leaves for duty in own), sizes[night]))
    return rivals


def _of_departure(timetable: Scenario, train: Departure, arrival: Arrival | None) -> Iterator[Duty]:
    pinned = frozenset(pin.unit for pin in timetable.pins if pin.kind == "departure" and pin.target == train.id)
    back = arrival.time if arrival else None if train.away is None else train.time + train.away
    for at, slot in enumerate(train.slots):
        call = None
        if arrival and arrival.has_stand_ins and arrival.time > train.time:
            place = len(train.slots) - 1 - at if arrival.end == train.end else at
            tasks = arrival.units[min(place, len(arrival.units) - 1)].tasks
            call = Call(visit_id(arrival, place, ""), arrival.time, arrival, tasks)
        yield Duty(Place(train.id, at), slot, train.time, back, train.km, train.priority, call, pinned)


def _of_closing_stock(timetable: Scenario, stock: ClosingStock) -> Iterator[Duty]:
    return (Duty(Place(stock.id, at, closing=True), slot, timetable.end) for at, slot in enumerate(stock.slots))
