"""A plan in which each visit is a unit of its own. The rules of the yard know only units that come once and go once."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from attrs import evolve

from cpshunt.domain.disruption import Disruption
from cpshunt.domain.fleet.circulation import MARK, Circulation, Incoming, Visit, visit_id
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.timetable import ClosingStock, Departure, Slot

_VISIT_ID = re.compile(f"{MARK}[^{MARK}]*{MARK}")
Outgoing = TypeVar("Outgoing", Departure, ClosingStock)


def by_visit(plan: Plan) -> Plan:
    """The same orders, at the same places in the list, for a scenario without a fleet."""
    circulation = plan.circulation
    actions = orders_by_visit(circulation, plan.actions)
    times_of_news = tuple(Disruption(known=item.known) for item in plan.disruptions)
    return Plan(world_by_visit(circulation, actions, plan.now), actions, times_of_news, plan.now)


def renamed(action: Action, names: dict[str, str]) -> Action:
    """The order for other units."""

    def each(units: tuple[str, ...]) -> tuple[str, ...]:
        return units and tuple([names.get(unit, unit) for unit in units])

    # Every check of a week renames each order, and `evolve` would take three times as long.
    return Action(
        action.kind, action.start, action.end, each(action.units), action.track, action.train, action.route,
        each(action.portion), action.task, each(action.served), action.facility, action.staff, action.position,
        action.id, action.status,
    )  # fmt: skip


def orders_by_visit(
    circulation: Circulation, actions: Sequence[Action], *, as_meant: bool = False
) -> tuple[Action, ...]:
    """Orders `as_meant` go to whichever unit a returning train brings in the place of the one that they name."""
    arrivals = circulation.timetable.arrival
    names = {unit: visits[0].id for unit, visits in circulation.of_unit.items() if visits}
    orders = list(actions)
    for index, action in sorted(enumerate(actions), key=lambda order: (order[1].start, order[1].kind != "arrive")):
        arrival = arrivals.get(action.train or "") if action.kind == "arrive" else None
        if arrival:
            own = {visit.unit.id: visit.id for visit in circulation.brought_by(arrival)}
            if own.keys() != set(action.units) and as_meant:
                head_first = action.units[::-1] if arrival.end == "A" else action.units
                own = {unit: visit_id(arrival, place, unit) for place, unit in enumerate(head_first)}
            names |= own
        orders[index] = renamed(action, names)
    return tuple(orders)


def orders_by_number(circulation: Circulation, actions: Iterable[Action]) -> tuple[Action, ...]:
    """Orders for visits, with the real numbers of the units."""
    numbers = {visit.id: visit.unit.id for visit in circulation.visits.values()}
    return tuple(renamed(action, numbers) for action in actions)


def in_numbers(circulation: Circulation, record: Any) -> Any:
    """A text, or a tuple of texts, with the real number in place of each visit."""
    if isinstance(record, tuple):
        return tuple([in_numbers(circulation, item) for item in record])
    if visit := circulation.visits.get(record):
        return visit.unit.id

    def number(found: re.Match[str]) -> str:
        """While a repair is under way, orders may be left for a visit whose train no longer comes back."""
        return circulation.visits[found[0]].unit.id if found[0] in circulation.visits else found[0]

    return _VISIT_ID.sub(number, record)


def world_by_visit(circulation: Circulation, orders: Sequence[Action], now: int | None = None) -> Scenario:
    """What names a unit now names the visit that it concerns. The `orders` name visits already."""
    timetable = circulation.timetable

    def brought(train: Incoming) -> Incoming:
        units = tuple(evolve(visit.unit, id=visit.id) for visit in circulation.brought_by(train))
        return evolve(train, units=units)

    def wanted(train: Outgoing) -> Outgoing:
        time = train.time if isinstance(train, Departure) else timetable.end

        def for_visits(slots: tuple[Slot, ...]) -> tuple[Slot, ...]:
            return tuple(_slot(circulation, slot, train.id, time) for slot in slots)

        if isinstance(train, Departure) and train.accepts:
            return evolve(train, slots=for_visits(train.slots), accepts=tuple(map(for_visits, train.accepts)))
        return evolve(train, slots=for_visits(train.slots))

    return evolve(
        timetable,
        opening=tuple(brought(train) for train in timetable.opening if circulation.brought_by(train)),
        arrivals=tuple(evolve(brought(a), returns=None) for a in timetable.arrivals if circulation.brought_by(a)),
        departures=tuple(map(wanted, timetable.departures)),
        closing=tuple(map(wanted, timetable.closing)),
        failures=tuple(
            evolve(failure, unit=visit.id)
            for failure in timetable.failures
            for visit in circulation.of_unit.get(failure.unit, ())
        ),
        sightings=tuple(evolve(seen, unit=_latest(circulation, seen.unit, seen.time)) for seen in timetable.sightings),
        pins=tuple(
            evolve(pin, unit=visit)
            for pin in timetable.pins
            for visit in _pinned(circulation, pin, orders, timetable.start if now is None else now)
        ),
        fleet=(),
        recurring=(),
    )


def _latest(circulation: Circulation, unit: str, time: int, departure: str | None = None) -> str:
    """The visit that ends in a departure, or else the last that has begun by some time."""
    visits: list[Visit] = circulation.of_unit.get(unit, [])
    leaving = [visit for visit in visits if departure and visit.departure == departure]
    begun = [visit for visit in visits if visit.start <= time]
    return (leaving or begun or visits[:1])[-1].id if visits else unit


def _slot(circulation: Circulation, slot: Slot, train: str, time: int) -> Slot:
    if not (slot.unit or slot.planned or slot.among):
        return slot
    unit, planned = (name and _latest(circulation, name, time, train) for name in (slot.unit, slot.planned))
    among = tuple(_latest(circulation, name, time, train) for name in slot.among)
    return evolve(slot, unit=unit, planned=planned, among=among)


def _pinned(circulation: Circulation, pin: Pin, orders: Sequence[Action], now: int) -> list[str]:
    """A track is pinned for one visit, whichever it is, and a unit's orders for all."""
    visits = [visit.id for visit in circulation.of_unit.get(pin.unit, ())]
    if pin.kind == "orders":
        return visits
    if pin.kind == "track":
        there = {unit for order in orders if pin.target in (order.track, *order.route[-1:]) for unit in order.units}
        if kept := [visit for visit in visits if visit in there]:
            return kept[-1:]
        following = circulation.visit_at(pin.unit, now)
        return [following.id] if following else visits[-1:]
    departure = circulation.timetable.departure.get(pin.target or "") if pin.kind == "departure" else None
    return [_latest(circulation, pin.unit, departure.time if departure else pin.time or now, pin.target)]
