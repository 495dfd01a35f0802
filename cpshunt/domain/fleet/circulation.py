"""Who is who when units come back. The orders decide it: an arrival returns whichever units they sent out.

In a scenario, an arrival that `returns` a departure holds stand-ins, which give only types and tasks.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Protocol, TypeVar

from attrs import Factory, define, evolve

from cpshunt.domain.disruption import Disruption, Overrun, Waive
from cpshunt.domain.news import taken_back
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, OpeningStock

# No user's name holds a control character, so a visit's id is no unit's, and can be found again in a message.
MARK = "\x1f"
Incoming = TypeVar("Incoming", Arrival, OpeningStock)


class Order(Protocol):
    """What an action tells of a unit's comings, goings and work."""

    @property
    def kind(self) -> str: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def units(self) -> tuple[str, ...]: ...
    @property
    def train(self) -> str | None: ...
    @property
    def task(self) -> str | None: ...
    @property
    def served(self) -> tuple[str, ...]: ...


def visit_id(train: Arrival | OpeningStock, place: int, unit: str) -> str:
    """That of a returning unit goes by its place, head first, and so stays the same whichever unit it is."""
    if isinstance(train, OpeningStock):
        return f"{MARK}\x1e{unit}{MARK}"
    return f"{MARK}{train.id}\x1e{place if train.returns else unit}{MARK}"


@define(eq=False)
class Visit:
    """A unit's time in the yard, from one arrival to its next departure."""

    id: str
    unit: Unit  # with its real number, and the tasks of this visit
    train: Arrival | OpeningStock
    start: int
    came: bool  # its train is not turned away
    end: int | None = None
    departure: str | None = None
    services: list[Order] = Factory(list)
    waived: dict[str, int] = Factory(dict)  # by kind of task, since when
    overruns: dict[str, int] = Factory(dict)  # by kind of task

    @property
    def waiting(self) -> tuple[Task, ...]:
        """The tasks that no order has begun."""
        return tuple(task for task in self.unit.tasks if not any(_serves(order, task) for order in self.services))


def _serves(order: Order, task: Task) -> bool:
    return order.task == task.kind and (task.earliest or 0) <= order.start


class Circulation:
    """The visits that some orders make of a timetable. An order may name a unit by its number, or by its visit."""

    def __init__(self, timetable: Scenario, orders: Iterable[Order], news: Sequence[Disruption] = ()) -> None:
        self.timetable = timetable
        self.visits: dict[str, Visit] = {}
        self.of_unit: defaultdict[str, list[Visit]] = defaultdict(list)
        self.missing: list[Visit] = []  # those that cannot begin, since the unit is in the yard then
        self._in_yard: dict[str, Visit] = {}
        self._out: dict[str, list[Unit]] = {}  # by departure, in their row from A to B
        self._follow(list(orders))
        self._give_tasks(news)

    def visit_at(self, unit: str, time: int) -> Visit | None:
        """The one that a unit is on, or else its next."""
        return next((visit for visit in self.of_unit.get(unit, ()) if visit.end is None or visit.end >= time), None)

    @cached_property
    def _by_train(self) -> dict[tuple[type, str], list[Visit]]:
        by_train = defaultdict(list)
        for visit in self.visits.values():
            by_train[type(visit.train), visit.train.id].append(visit)
        return dict(by_train)

    def brought_by(self, train: Arrival | OpeningStock) -> list[Visit]:
        """The visits that a train begins. One that has none does not run."""
        return self._by_train.get((type(train), train.id), [])

    @cached_property
    def world(self) -> Scenario:
        """The timetable with the units that each train really brings, and the tasks of each visit."""
        timetable = self.timetable

        def filled(trains: tuple[Incoming, ...]) -> tuple[Incoming, ...]:
            running = (train for train in trains if self.brought_by(train))
            return tuple(evolve(train, units=tuple(v.unit for v in self.brought_by(train))) for train in running)

        return evolve(timetable, opening=filled(timetable.opening), arrivals=filled(timetable.arrivals))

    def _follow(self, orders: list[Order]) -> None:
        for stock in self.timetable.opening:
            self._take_in(stock, stock.units, self.timetable.start, came=True)
        # A train that is ordered in before its time has a conflict of its own, which must not spread to later nights.
        ordered = {order.train: order.start for order in orders if order.kind == "arrive"}
        events: list[tuple[int, int, Arrival | Order]] = [
            (min(train.time, ordered.get(train.id, train.time)), 0, train) for train in self.timetable.arrivals
        ]
        events += [(order.start, 1, order) for order in orders if order.kind in ("service", "depart")]
        for _, _, event in sorted(events, key=lambda entry: entry[:2]):
            if isinstance(event, Arrival):
                self._take_in(event, self._brought(event), event.time, came=event.id in ordered)
            elif event.kind == "service":
                for visit in self._present(event.served):
                    visit.services.append(event)
            elif event.train in self.timetable.departure and event.train not in self._out:
                self._send_out(event.train, event)

    def _present(self, names: Iterable[str]) -> list[Visit]:
        units = (self.visits[name].unit.id if name in self.visits else name for name in dict.fromkeys(names))
        return [self._in_yard[unit] for unit in units if unit in self._in_yard]

    def _take_in(self, train: Arrival | OpeningStock, units: Iterable[Unit], time: int, *, came: bool) -> None:
        for place, unit in enumerate(units):
            visit = Visit(visit_id(train, place, unit.id), unit, train, time, came)
            if unit.id in self._in_yard:
                self.missing.append(visit)
                continue
            for earlier in self.of_unit[unit.id][-1:]:
                earlier.end = earlier.start if earlier.end is None else earlier.end
            self.visits[visit.id] = visit
            self.of_unit[unit.id].append(visit)
            if came:
                self._in_yard[unit.id] = visit

    def _send_out(self, train: str, order: Order) -> None:
        leaving = self._present(order.units)
        self._out[train] = [visit.unit for visit in leaving]
        for visit in leaving:
            visit.end, visit.departure = order.start, train
            del self._in_yard[visit.unit.id]

    def _brought(self, arrival: Arrival) -> Sequence[Unit]:
        """Head first. Nothing turns a train while it is away, so its units keep their order from A to B."""
        if arrival.returns is None:
            return arrival.units
        row = self._out.get(arrival.returns, [])
        self._out[arrival.returns] = []
        if not arrival.has_stand_ins:
            self._exchange(row, arrival.units)
            return arrival.units
        head_first = row[::-1] if arrival.end == "A" else row
        stand_ins = (arrival.units[min(place, len(arrival.units) - 1)] for place in range(len(row)))
        return [Unit(unit.id, unit.type, stand_in.tasks) for unit, stand_in in zip(head_first, stand_ins, strict=True)]

    def _exchange(self, left: list[Unit], came: Sequence[Unit]) -> None:
        """A unit that comes back in another's place has swapped duties with it."""
        came_back = {unit.id for unit in came}
        displaced = [unit for unit in left if unit.id not in came_back]
        for row in self._out.values():
            for unit in [unit for unit in row if unit.id in came_back]:
                place = row.index(unit)
                row[place : place + 1] = [displaced.pop(0)] if displaced else []

    def _give_tasks(self, news: Sequence[Disruption]) -> None:
        timetable, void = self.timetable, taken_back(news)
        for member in timetable.fleet:
            for task in member.tasks:
                if visit := self.visit_at(member.id, task.earliest or timetable.start):
                    self._owe(visit, task)
        for number, item in enumerate(news, 1):
            if isinstance(item, Overrun | Waive) and number not in void:
                known = timetable.start if item.known is None else item.known
                visit = self.visit_at(item.unit, known)
                if visit and isinstance(item, Overrun):
                    visit.overruns[item.task] = item.seconds
                elif visit:
                    visit.waived[item.task] = known
        for visit in self.visits.values():
            if visit.services or visit.waived or visit.overruns:
                visit.unit = evolve(visit.unit, tasks=self._tasks_of(visit))

    @staticmethod
    def _owe(visit: Visit, task: Task) -> None:
        """Work left over from an earlier period is not done twice, if this visit has it anyway."""
        if task.earliest is not None or all(own.kind != task.kind for own in visit.unit.tasks):
            visit.unit = evolve(visit.unit, tasks=(*visit.unit.tasks, task))

    def _tasks_of(self, visit: Visit) -> tuple[Task, ...]:
        """Its own, less what is waived, and a recurring one for each order that has no other to do."""

        def is_waived(task: Task) -> bool:
            since = visit.waived.get(task.kind)
            if since is None or (task.earliest or 0) > since:
                return False
            return not any(_serves(order, task) and order.start < since for order in visit.services)

        tasks = [task for task in visit.unit.tasks if not is_waived(task)]
        recurring, begun = self.timetable.recurring_for(visit.unit.id, visit.unit.type), list[Task]()
        for order in visit.services:
            own = [task for task in tasks if _serves(order, task) and task not in begun]
            kind = order.task or ""
            if not own and kind in recurring and order.start < visit.waived.get(kind, order.start + 1):
                again = any(task.kind == kind for task in begun)
                own = [evolve(recurring[kind].task, earliest=order.start) if again else recurring[kind].task]
                tasks += own
            begun += own
        for kind, seconds in visit.overruns.items():
            for at in [at for at, task in enumerate(tasks) if task.kind == kind][-1:]:
                tasks[at] = evolve(tasks[at], overrun=tasks[at].overrun + seconds)
        return tuple(tasks)
