"""Which units make the train that a departure asks for, and which make another formation that will do."""

from collections import Counter
from collections.abc import Sequence

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Departure, Slot


def fitting_order(world: Scenario, slots: tuple[Slot, ...], units: Sequence[str]) -> Sequence[str] | None:
    """The units in the order in which they fill the slots, if they do."""
    orders = (units, units[::-1]) if world.rules.mirrored_departures else (units,)
    fitting = [
        order
        for order in orders
        if len(order) == len(slots)
        and all(s.type == world.units[u].type and s.allows(u) for s, u in zip(slots, order, strict=True))
    ]
    return min(fitting, key=lambda order: rematches(slots, order), default=None)


def rematches(slots: tuple[Slot, ...], units: Sequence[str]) -> int:
    return sum(slot.planned not in (None, unit) for slot, unit in zip(slots, units, strict=True))


def missing_length(world: Scenario, departure: Departure, types: Sequence[str]) -> int:
    """It is negative for a train that is longer than planned."""
    return sum(world.type[slot.type].length for slot in departure.slots) - sum(world.type[t].length for t in types)


def _price(world: Scenario, choice: int, missing: int) -> int:
    return choice * world.weights.other_formation + max(0, missing) * world.weights.missing_metre // 1000


def other_formation_price(world: Scenario, departure: Departure, units: Sequence[str]) -> int | None:
    """Before its priority. None if these units, head first, will not do."""
    types = [world.units[unit].type for unit in units]
    if departure.accepts is None:
        planned = [slot.type for slot in departure.slots]
        related = len({world.type[name].family for name in (*types, *planned)}) == 1
        allowed = all(any(slot.allows(unit) for slot in departure.slots) for unit in units)
        missing = missing_length(world, departure, types)
        will_do = world.rules.other_formations and related and allowed and missing >= 0
        return _price(world, 1, missing) if will_do and Counter(types) != Counter(planned) else None
    if not all(any(not slot.among or unit in slot.among for slot in departure.slots) for unit in units):
        return None
    missing = 0
    for choice, formation in enumerate(departure.accepts, 1):
        # A later choice is never the cheaper one, even if it is longer.
        missing = max(missing, missing_length(world, departure, [slot.type for slot in formation]))
        if fitting_order(world, formation, units):
            return _price(world, choice, missing)
    return None
