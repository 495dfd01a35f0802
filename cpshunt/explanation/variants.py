"""Scenarios that ask a little less than the real one."""

from collections.abc import Collection, Iterable

from attrs import evolve

from cpshunt.checker.records import Finding
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.model.situation import Sink
from cpshunt.proofs.conditions.case import Case, Demand, DemandKind, closure_demand, pin_demand, train_demand
from cpshunt.proofs.conditions.supply import Supply, places_of

KIND_LOST: dict[str, DemandKind] = {"turned-away-arrival": "arrival", "cancelled-departure": "departure"}


def lifted(world: Scenario, demands: Collection[Demand]) -> Scenario:
    """Without some closures and pins, and with some tasks optional. Every train stays."""
    world = world.with_tasks(
        lambda unit, task: evolve(task, priority="optional") if Demand("task", unit, task.kind) in demands else task,
    )
    return evolve(
        world,
        closures=tuple(closure for closure in world.closures if closure_demand(closure) not in demands),
        pins=tuple(pin for pin in world.pins if pin_demand(pin) not in demands),
    )


def without(world: Scenario, demands: Collection[Demand]) -> Scenario:
    """The same, and the trains among the demands do not run."""
    world = lifted(world, demands)
    world = evolve(
        world,
        arrivals=tuple(a for a in world.arrivals if Demand("arrival", a.id) not in demands),
        departures=tuple(train for train in world.departures if Demand("departure", train.id) not in demands),
        closing=tuple(stock for stock in world.closing if Demand("closing", stock.id) not in demands),
    )
    return evolve(
        world,
        pins=tuple(pin for pin in world.pins if pin.unit in world.units),
        failures=tuple(failure for failure in world.failures if failure.unit in world.units),
    )


def with_optional(world: Scenario, demands: Collection[Demand]) -> Scenario:
    """The trains among the demands may run or not at no price, so that, unlike `without`, nothing gets harder."""
    world = without(world, [demand for demand in demands if demand.kind not in ("arrival", "departure")])
    departures = (
        evolve(train, priority=0, accepts=()) if Demand("departure", train.id) in demands else train
        for train in world.departures
    )
    world = evolve(world, departures=tuple(departures))
    if not any(demand.kind == "arrival" for demand in demands):
        return world
    # Arrivals share one price, so those that must come are pinned to their track instead.
    pins = (Pin("track", a.units[0].id, a.track) for a in world.arrivals if Demand("arrival", a.id) not in demands)
    return evolve(world, pins=(*world.pins, *pins), weights=evolve(world.weights, turned_away_arrival=0))


def is_optional(concession: Finding, demands: Collection[Demand]) -> bool:
    """Whether a concession is only that a train among the demands does not run."""
    kind = KIND_LOST.get(concession.rule)
    return kind is not None and Demand(kind, concession.trains[0]) in demands


def delayed(world: Scenario, train: Demand, seconds: int) -> Scenario:
    if train.kind == "arrival":
        later = (evolve(a, time=a.time + seconds) if a.id == train.name else a for a in world.arrivals)
        return evolve(world, arrivals=tuple(later))
    leaving = (evolve(d, time=d.time + seconds) if d.id == train.name else d for d in world.departures)
    return evolve(world, departures=tuple(leaving))


def reformed(world: Scenario, formation: Sink) -> Scenario:
    """A departure asks for one of its other formations, and for nothing else."""
    train = formation.departure
    assert train is not None
    head_first = formation.slots if train.end == "A" else formation.slots[::-1]
    changed = (evolve(d, slots=head_first, accepts=()) if d.id == train.id else d for d in world.departures)
    return evolve(world, departures=tuple(changed))


def suppliers(case: Case, first: Iterable[Demand] = ()) -> set[Demand]:
    """Arrivals that between them can fill the departures in force, and those whose units are pinned."""
    supply, preferred, sources = Supply(case), set(first), case.situation.source_of
    for units in supply.of_type.values():
        units.sort(key=lambda unit: bool(sources[unit].arrival) and train_demand(sources[unit]) not in preferred)
    matching = supply.matching()
    for place in places_of(case.sinks):
        matching.add(place)
    return {train_demand(sources[unit]) for unit in (*matching, *(pin.unit for pin in case.pins))}


def orphans(case: Case) -> set[Demand]:
    """Departures and closing stock that find no units once the earlier ones have theirs."""
    supply, left_out = Supply(case), set[Demand]()
    matching = supply.matching()
    for sink in case.sinks:
        if any(matching.add(place) for place in places_of([sink])):
            left_out.add(train_demand(sink))
            for unit in [unit for unit, place in matching.items() if place[0] is sink]:
                del matching[unit]
    return left_out
