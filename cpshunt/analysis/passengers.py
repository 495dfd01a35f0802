"""What passengers notice of a plan: the departures that are cancelled, short or late."""

from attrs import frozen

from cpshunt.domain.plan import Plan


@frozen
class Service:
    """Departures by their ids, in the order of the timetable. The news is part of that, and is not held against it."""

    cancelled: tuple[str, ...]
    short: dict[str, int]  # with the number of units that each lacks
    late: dict[str, int]  # with its delay in seconds

    @property
    def delay(self) -> int:
        return sum(self.late.values())


def service_of(plan: Plan, since: int | None = None) -> Service:
    """With `since`, without the trains that had left before then, or that were cancelled and due before then."""
    orders = {action.train: action for action in plan.actions if action.kind == "depart"}
    cancelled, short, late = [], {}, {}
    for departure in sorted(plan.world.departures, key=lambda departure: departure.time):
        order = orders.get(departure.id)
        if since is not None and (order.start if order else departure.time) < since:
            continue
        if order is None:
            cancelled.append(departure.id)
            continue
        if len(order.units) < len(departure.slots):
            short[departure.id] = len(departure.slots) - len(order.units)
        if order.start > departure.time:
            late[departure.id] = order.start - departure.time
    return Service(tuple(cancelled), short, late)
