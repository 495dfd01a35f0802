"""The demands on a plan, and the causes that are made of them.

A cause is a set of demands that no plan meets together, whether each other train runs on time or not at all, and
with every other task, closure and pin lifted. Dropping a demand therefore never makes things harder.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Literal

from attrs import field, frozen

from cpshunt.checker.records import Finding
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.stock import Task
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.proofs.relaxation.reach import Travel

DemandKind = Literal["arrival", "departure", "closing", "task", "closure", "pin"]
Ground = Literal["past", "condition", "relaxation", "search"]


@frozen(cache_hash=True)
class Demand:
    """Something that a planner asks for and could give up. `name` is a train, a unit, or what is closed."""

    kind: DemandKind
    name: str
    detail: str = ""  # the kind of task, or what tells a closure or a pin from the others on the same name
    time: int = field(default=0, eq=False)
    text: str = field(default="", eq=False)


@frozen
class Cause(Finding):
    """`tracks` are what the members compete for. `minimal`: without any one member, a checked plan meets the rest."""

    members: tuple[Demand, ...] = ()
    ground: Ground = "condition"
    minimal: bool = False


def train_demand(train: Source | Sink) -> Demand:
    if isinstance(train, Source):
        return Demand("arrival", train.arrival.id if train.arrival else "")
    if train.departure:
        return Demand("departure", train.departure.id)
    return Demand("closing", train.key.partition(" ")[2])


def closure_demand(closure: Closure) -> Demand:
    return Demand("closure", closure.part, f"{closure.start}{' facility' * closure.facility}")


def pin_demand(pin: Pin) -> Demand:
    return Demand("pin", pin.unit, f"{pin.kind} {pin.target or ''}".strip())


def _pin_text(world: Scenario, pin: Pin) -> str:
    wish = {
        "departure": f"leave in train {pin.target}",
        "track": f"stand on {world.yard.label(pin.target or '')}",
        "task": f"start its {pin.target} at {world.when(pin.time or 0)}",
        "orders": "keep its orders",
    }[pin.kind]
    return f"{pin.unit} is pinned to {wish}"


def _demands(situation: Situation) -> Iterator[tuple[Demand, int, str]]:
    world, now = situation.world, situation.now
    for source in situation.sources.values():
        if (arrival := source.arrival) and arrival.time >= now:
            text = f"train {arrival.id} arrives on {world.yard.label(arrival.track)}"
            yield train_demand(source), arrival.time, text
        for unit in source.units:
            for task in situation.history[unit].tasks:
                if task.priority != "optional":
                    yield Demand("task", unit, task.kind), source.time, f"{unit} needs its {task.kind}"
    for sink in situation.sinks.values():
        demand, place = train_demand(sink), world.yard.label(sink.track or "")
        if not sink.departure:
            yield demand, sink.time, f"closing stock {demand.name} stands {f'on {place}' if place else 'in the yard'}"
        elif sink.time >= now:
            yield demand, sink.time, f"train {demand.name} leaves from {place}"
    for closure in world.closures:
        # What begins before a closure is known may go on through it, so only those known by now bind every order.
        if closure.until() > now and (closure.known is None or closure.known <= now):
            until = world.when(closure.end)
            place = closure.part if closure.facility else world.yard.label(closure.part)
            yield closure_demand(closure), closure.start, f"{place} is closed until {until}"
    for pin in world.pins:
        if holder := situation.source_of.get(pin.unit):
            yield pin_demand(pin), holder.time if pin.time is None else pin.time, _pin_text(world, pin)


class Case:
    """A situation with some of its demands in force."""

    def __init__(self, situation: Situation, within: "Case | None" = None, demands: Iterable[Demand] = ()) -> None:
        self.situation, self.world, self.yard = situation, situation.world, situation.world.yard
        self._travels: dict[tuple[Closure, ...], Travel] = within._travels if within else {}
        self.demands: dict[Demand, Demand]  # gives the one with its time and words
        if within:
            self.demands = {demand: within.demands[demand] for demand in demands if demand in within.demands}
        else:
            told = (Demand(d.kind, d.name, d.detail, time, text) for d, time, text in _demands(situation))
            self.demands = {demand: demand for demand in told}

    def only(self, demands: Iterable[Demand]) -> "Case":
        return Case(self.situation, self, demands)

    @cached_property
    def arrivals(self) -> list[Source]:
        """In time order, as are the sinks."""
        return [s for s in self.situation.sources.values() if s.arrival and train_demand(s) in self.demands]

    @cached_property
    def present(self) -> list[Source]:
        """The trains that are there or must come."""
        return [source for source in self.situation.sources.values() if not source.arrival] + self.arrivals

    @cached_property
    def sinks(self) -> list[Sink]:
        return [sink for sink in self.situation.sinks.values() if train_demand(sink) in self.demands]

    @cached_property
    def events(self) -> list[Source | Sink]:
        """The arrivals and departures in time order. In one second, departures come first."""
        events: list[Source | Sink] = [*(sink for sink in self.sinks if sink.departure), *self.arrivals]
        return sorted(events, key=lambda event: event.time)

    @cached_property
    def closures(self) -> tuple[Closure, ...]:
        now = self.situation.now
        known = (closure for closure in self.world.closures if closure.known is None or closure.known <= now)
        return tuple(closure for closure in known if closure_demand(closure) in self.demands)

    @property
    def has_overdue_trains(self) -> bool:
        """They are late whatever is done, so they are no demands, and may yet run at any time."""
        arrivals = (source.arrival for source in self.situation.sources.values() if source.arrival)
        now = self.situation.now
        return any(train.time < now for train in arrivals) or any(s.time < now for s in self.situation.sinks.values())

    @cached_property
    def pins(self) -> list[Pin]:
        return [pin for pin in self.world.pins if pin_demand(pin) in self.demands]

    @cached_property
    def travel(self) -> Travel:
        if self.closures not in self._travels:
            self._travels[self.closures] = Travel(self.situation, self.closures)
        return self._travels[self.closures]

    def tasks(self, unit: str) -> list[Task]:
        pending = self.situation.history[unit].tasks
        return [t for t in pending if t.priority != "optional" and Demand("task", unit, t.kind) in self.demands]

    def mended(self, unit: str, sink: Sink, time: int) -> int:
        """When, from `time` on, no failure keeps a unit from a sink."""
        for failure in self.world.failures if sink.departure else ():
            end = failure.until()
            if failure.unit == unit and failure.start <= time < end:
                time = end
        return time

    def bearing_on(self, units: Iterable[str]) -> list[Demand]:
        """The tasks and pins of some units, and the closures."""
        units = set(units)
        return [d for d in self.demands if d.kind == "closure" or (d.kind in ("task", "pin") and d.name in units)]

    def place(self, name: str) -> str:
        return self.world.yard.label(name)

    def cause(self, rule: str, start: int, place: str, text: str, members: Iterable[Demand], **fields: Any) -> Cause:
        """`members` may hold more than the cause needs, and demands that are not in force."""
        held = sorted((self.demands[d] for d in dict.fromkeys(members) if d in self.demands), key=lambda d: d.time)
        where = f", {self.place(place)}" if place else ""
        fields["tracks"] = tuple(dict.fromkeys(filter(None, (place, *fields.get("tracks", ())))))
        fields["trains"] = tuple(d.name for d in held if d.kind in ("arrival", "departure", "closing"))
        worked_on = (d.name for d in held if d.kind in ("task", "pin"))
        fields["units"] = tuple(dict.fromkeys((*fields.get("units", ()), *worked_on)))
        end = fields.pop("end", start)
        return Cause(rule, f"{self.world.when(start)}{where}: {text}", start, end, members=tuple(held), **fields)


def joined(names: Iterable[str], most: int = 6) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    names = list(dict.fromkeys(names))
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def train_text(train: Source | Sink) -> str:
    demand = train_demand(train)
    return f"{'closing stock' if demand.kind == 'closing' else 'train'} {demand.name}"
