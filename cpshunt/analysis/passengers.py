"""What passengers notice of a plan: the departures that are cancelled, short, of other types or late."""

from attrs import frozen

from cpshunt.checker.rules.formations import missing_length
from cpshunt.domain.plan import Plan


@frozen
class Service:
    """Departures by their ids, in the order of the timetable. The news is part of that, and is not held against it."""

    cancelled: tuple[str, ...]
    short: dict[str, int]  # with the millimetres that each lacks
    late: dict[str, int]  # with its delay in seconds
    reformed: tuple[str, ...] = ()  # of other types than planned, but no shorter

    @property
    def delay(self) -> int:
        return sum(self.late.values())


def service_of(plan: Plan, since: int | None = None) -> Service:
    """With `since`, without the trains that had left before then, or that were cancelled and due before then."""
    orders = {action.train: action for action in plan.actions if action.kind == "depart"}
    world = plan.world
    cancelled, short, late, reformed = [], {}, {}, []
    for departure in sorted(world.departures, key=lambda departure: departure.time):
        order = orders.get(departure.id)
        if since is not None and (order.start if order else departure.time) < since:
            continue
        if order is None:
            cancelled.append(departure.id)
            continue
        planned = sorted(slot.type for slot in departure.slots)
        given = sorted(world.units[unit].type for unit in order.units if unit in world.units)
        if (missing := missing_length(world, departure, given)) > 0:
            short[departure.id] = missing
        elif given != planned:
            reformed.append(departure.id)
        if order.start > departure.time:
            late[departure.id] = order.start - departure.time
    return Service(tuple(cancelled), short, late, tuple(reformed))
