"""Writes the orders of a partial plan, with the reversals, splits and combines that its steps need."""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import groupby

from attrs import define

from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import End, opposite
from cpshunt.resources.breaks import open_breaks
from cpshunt.resources.calendar import Booking, Coupling, Service
from cpshunt.resources.consist import Consist
from cpshunt.search.dispatching.state import Step
from cpshunt.search.dispatching.trains import Trains


@define(eq=False)
class _Train:
    """Coupled units, after the orders that have been written for them."""

    units: tuple[str, ...]  # from A to B
    track: str
    facing: End | None
    free_at: int


def orders_of(trains: Trains, steps: list[Step]) -> list[Action]:
    writer = _Writer(trains, steps)
    for step in steps:
        writer.write(step)
    return sorted([*writer.actions, *_breaks_in_tasks(writer.world, writer.actions)], key=lambda action: action.start)


def _breaks_in_tasks(world: Scenario, orders: list[Action]) -> Iterator[Action]:
    """A task stops only for a floating break that has an order. One between jobs needs none yet."""
    pausable = {(unit.id, task.kind) for unit in world.units.values() for task in unit.tasks if task.pausable}
    orders = [order for order in orders if order.served and all((u, order.task) in pausable for u in order.served)]
    for crew in world.crews:
        for pause in open_breaks(world, crew):
            if any(order.staff == crew.name and order.start < pause.last < order.end for order in orders):
                yield Action("break", pause.last, pause.last + pause.length, staff=crew.name)


class _Writer:
    """Splits and combines begin as soon as they can, and a reversal as late."""

    def __init__(self, trains: Trains, steps: list[Step]) -> None:
        situation, self.world = trains.situation, trains.situation.world
        self._to_do = {(unit, task.kind) for jobs in trains.jobs_of.values() for unit, task in jobs}
        self.actions: list[Action] = []
        self.train_of: dict[str, _Train] = {}
        for source in situation.sources.values():
            if source.arrival is None:
                self._register(_Train(source.units, source.track, source.facing, source.time))
        self.steps_ahead: defaultdict[str, deque[int]] = defaultdict(deque)
        for number, step in enumerate(steps):
            for unit in step.train_units:
                self.steps_ahead[unit].append(number)

    def write(self, step: Step) -> None:
        source, sink = step.call.trains if step.call else (None, None)
        if source and source.arrival:
            time = source.time + step.delay
            self.actions.append(Action("arrive", time, time, source.units, source.track, source.arrival.id))
            self._register(_Train(source.units, source.track, source.facing, time))
        for train in self._trains(step):
            self._split(train, step.split)
        train = self._combined(self._trains(step), step.combine)
        if step.booking:
            self._drive(train, step.booking)
        for service in step.services:
            self._serve(train, service)
        if sink and sink.departure:
            time = sink.time + step.delay
            self._turn_towards(sink.departure.end, train, time)
            self.actions.append(Action("depart", time, time, train.units, train.track, sink.departure.id))
        for unit in step.train_units:
            self.steps_ahead[unit].popleft()

    def _register(self, train: _Train) -> _Train:
        self.train_of |= dict.fromkeys(train.units, train)
        return train

    def _trains(self, step: Step) -> list[_Train]:
        return list(dict.fromkeys(self.train_of[unit] for unit in step.train_units))

    def _consist(self, units: tuple[str, ...]) -> Consist:
        return Consist.of(tuple(self.world.type_of[unit] for unit in units), self.world.yard)

    def _split(self, train: _Train, booked: Coupling | None) -> None:
        """A train is cut once, into all the portions that go separate ways from there."""

        def next_step(unit: str) -> int | None:
            return next(iter(self.steps_ahead[unit]), None)

        portions = [tuple(units) for _, units in groupby(train.units, key=next_step)]
        (time, staff), rest = booked if booked and len(portions) > 1 else (train.free_at, None), train.units
        for portion in portions[:-1]:
            end = time + self._consist(rest).split_time
            self.actions.append(Action("split", time, end, rest, train.track, portion=portion, staff=staff))
            time, rest = end, rest[len(portion) :]
        for portion in portions:
            self._register(_Train(portion, train.track, train.facing, time))

    def _combined(self, trains: list[_Train], booked: Coupling | None) -> _Train:
        whole, (time, staff) = trains[0], booked or (max(train.free_at for train in trains), None)
        for other in trains[1:]:
            units = whole.units + other.units
            end = time + self._consist(units).combine_time
            self.actions.append(Action("combine", time, end, units, whole.track, portion=whole.units, staff=staff))
            whole, time = _Train(units, whole.track, whole.facing if whole.facing == other.facing else None, end), end
        return self._register(whole)

    def _turn_towards(self, end: End, train: _Train, time: int) -> None:
        if train.facing == opposite(end):
            start = time - self._consist(train.units).reversal_time
            self.actions.append(Action("reverse", start, time, train.units, train.track))

    def _drive(self, train: _Train, booking: Booking) -> None:
        services = deque(booking.services)
        for route, first, last in booking.working.legs:
            start, end = booking.start + first, booking.start + last
            while services and services[0].end <= start:
                self._serve(train, services.popleft())
            trip = sum(duty.end <= first for duty in booking.working.duties)
            driver = booking.drivers[trip] if booking.drivers else None
            self._turn_towards(route.exit, train, start)
            self.actions.append(Action("move", start, end, train.units, train.track, route=route.parts, staff=driver))
            while services and services[0].end <= end:
                self._serve(train, services.popleft())
            train.units = train.units[::-1] if route.turns else train.units
            train.track, train.facing, train.free_at = route.destination, opposite(route.entry), end

    def _serve(self, train: _Train, service: Service) -> None:
        served = tuple(unit for unit in train.units if (unit, service.kind) in self._to_do)
        self._to_do -= {(unit, service.kind) for unit in served}
        self.actions.append(
            Action(
                "service", service.start, service.end, train.units, service.slot.track, task=service.kind,
                served=served, facility=service.slot.facility.name, staff=service.slot.crew,
            )
        )  # fmt: skip
        train.free_at = service.end
