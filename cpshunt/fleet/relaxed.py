"""A fleet's scenario as an ordinary one, for what needs no real numbers: proofs, and an earlier week's plan."""

from collections import Counter
from collections.abc import Callable

from attrs import evolve

from cpshunt.domain.fleet.circulation import Incoming
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, OpeningStock, Slot

Namer = Callable[[Arrival | OpeningStock, int, str], str]  # of a visit, given its train, its place and its unit


def readable_names(scenario: Scenario) -> Namer:
    """A unit that comes once keeps its number."""
    visits = Counter(unit.id for train in scenario.incoming for unit in train.units)
    return lambda train, _, unit: unit if visits[unit] == 1 else f"{unit} (in by {train.id})"


def relaxed(scenario: Scenario, name: Namer) -> Scenario:
    """Each visit is a unit that may have any recurring or owed task or none, and nothing names a unit.

    A clean plan of the fleet is a clean plan of this, so what rules one out here rules it out there.
    """
    possible = [one.task for one in scenario.recurring] + [task for unit in scenario.fleet for task in unit.tasks]
    optional = list(dict.fromkeys(evolve(task, priority="optional") for task in possible))

    def tasks_of(unit: Unit) -> tuple[Task, ...]:
        return *unit.tasks, *(task for task in optional if all(own.kind != task.kind for own in unit.tasks))

    def brought(train: Incoming) -> Incoming:
        units = (Unit(name(train, place, unit.id), unit.type, tasks_of(unit)) for place, unit in enumerate(train.units))
        return evolve(train, units=tuple(units))

    def any_of(slots: tuple[Slot, ...]) -> tuple[Slot, ...]:
        return tuple(Slot(slot.type) for slot in slots)

    return evolve(
        scenario,
        opening=tuple(map(brought, scenario.opening)),
        arrivals=tuple(evolve(brought(train), returns=None) for train in scenario.arrivals),
        departures=tuple(evolve(train, slots=any_of(train.slots), accepts=None) for train in scenario.departures),
        closing=tuple(evolve(stock, slots=any_of(stock.slots)) for stock in scenario.closing),
        failures=(),
        sightings=(),
        pins=(),
        fleet=(),
        recurring=(),
    )
