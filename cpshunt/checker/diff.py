"""The difference between two plans, unit by unit and order by order."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal

from attrs import evolve, field, frozen

from cpshunt.checker.pairing import paired
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.settings import Weights
from cpshunt.domain.staff import floating_breaks

ChangeKind = Literal["retimed", "replanned", "rematched", "repositioned", "new", "dropped"]
DRIVES = ("move", "push-up")
HOUR = 3600


@frozen
class UnitChange:
    """`retimed`: only times differ. `replanned`: a track, route, task or person too. `rematched`: the departure.

    `repositioned`: it only stops at another position on the same track.
    """

    unit: str
    kind: ChangeKind
    shift: int = 0  # retimed: the largest shift, in seconds
    orders: int = 0  # its old moves and tasks that do not stand as they were, and twice its added moves
    moves: int = field(default=0, eq=False)  # how many it has more than before


@frozen
class OrderChange:
    """An order beside the one that replaces it. One side is None for an order that is new or withdrawn."""

    old: Action | None
    new: Action | None

    @property
    def due(self) -> int:
        """When somebody first has to know."""
        return min(action.start for action in (self.old, self.new) if action)

    @property
    def order(self) -> Action:
        """The new one, unless it is withdrawn."""
        order = self.new or self.old
        assert order is not None
        return order


@frozen
class UnitOrders:
    """The changed orders of a unit, in time order. `units` are all that have just these.

    Passing trains and breaks have none.
    """

    units: tuple[str, ...]
    orders: tuple[OrderChange, ...]


@frozen
class Diff:
    """The changes from one plan to another."""

    units: tuple[UnitChange, ...]
    orders: tuple[OrderChange, ...]  # most urgent first
    kept_units: tuple[str, ...]
    by_unit: tuple[UnitOrders, ...] = ()  # the same orders, the most urgent unit first

    @property
    def changed_units(self) -> tuple[str, ...]:
        return tuple(change.unit for change in self.units)


def what(action: Action) -> tuple[object, ...]:
    """An order without its times. Train mates count by number, so a swap elsewhere in the train is no new order."""
    return (action.kind, action.track, len(action.units), action.route, action.task, action.facility, action.staff)


def orders_by_unit(actions: Iterable[Action]) -> dict[str, list[Action]]:
    orders = defaultdict(list)
    for action in sorted(actions, key=lambda action: action.start):
        # A reversal is part of the move or departure that follows it.
        if action.kind != "reverse":
            for unit in action.units:
                orders[unit].append(action)
    return orders


def _unit_change(unit: str, old: list[Action], new: list[Action]) -> UnitChange | None:
    if old == new:
        return None
    standing = {(what(action), action.start) for action in new}
    lost = sum(a.kind in ("move", "push-up", "service") and (what(a), a.start) not in standing for a in old)
    # An added move counts double, so that no detour is made just to keep a later order as it was.
    added = max(0, sum(a.kind in DRIVES for a in new) - sum(a.kind in DRIVES for a in old))
    lost += 2 * added
    if [a.train for a in old if a.kind == "depart"] != [a.train for a in new if a.kind == "depart"]:
        return UnitChange(unit, "rematched", orders=lost, moves=added)
    if list(map(what, old)) != list(map(what, new)):
        return UnitChange(unit, "replanned", orders=lost, moves=added)
    shifts = (max(abs(a.start - b.start), abs(a.end - b.end)) for a, b in zip(old, new, strict=True))
    shift = max(shifts, default=0)
    if shift:
        return UnitChange(unit, "retimed", shift, lost)
    stops = [(a.position, b.position) for a, b in zip(old, new, strict=True) if None not in (a.position, b.position)]
    return UnitChange(unit, "repositioned") if any(before != after for before, after in stops) else None


def unit_changes(old: Plan, new: Plan) -> tuple[UnitChange, ...]:
    before, after = orders_by_unit(old.actions), orders_by_unit(new.actions)
    changes = [UnitChange(unit, "dropped") for unit in old.world.units if unit not in new.world.units]
    for unit in new.world.units:
        known = unit in old.world.units
        if change := _unit_change(unit, before[unit], after[unit]) if known else UnitChange(unit, "new"):
            changes.append(change)
    return tuple(changes)


def task_starts(plan: Plan) -> dict[tuple[str, str], int]:
    """By unit and kind of task."""
    return {(unit, action.task): action.start for action in plan.actions if action.task for unit in action.served}


def hours_put_off(old: Plan, new: Plan) -> Counter[str]:
    """For each unit, the whole hours by which a repair has its tasks later."""
    was, hours = task_starts(old), Counter[str]()
    for (unit, kind), start in task_starts(new).items() if new.now is not None else ():
        if start >= (new.now or 0):
            hours[unit] += max(0, start - was.get((unit, kind), start)) // HOUR
    return +hours


def handed_out_until(plan: Plan) -> int:
    """People have the orders that are due before this time. Only a repair tells those from the others."""
    world = plan.world
    if plan.now is None or world.weights.resemblance is not None or plan.now + world.rules.handout > world.end:
        return NEVER
    return plan.now + world.rules.handout


def imminent_orders(old: list[Action], new: list[Action], until: int) -> tuple[list[Action], list[Action]]:
    """A unit's old orders that are due before a time, and the new ones that take their place or are due as well.

    A task that is brought forward takes back no order, and so is left out.
    """
    if until == NEVER:
        return old, new
    given, due = [action for action in old if action.start < until], list[Action]()
    tasks = Counter(action.task for action in given)
    for action in new:
        tasks[action.task] -= 1
        if (action.task is None or tasks[action.task] >= 0) and (len(due) < len(given) or action.start < until):
            due.append(action)
    return given, due


def imminent_changes(old: Plan, new: Plan, changes: Iterable[UnitChange], until: int) -> Iterator[UnitChange]:
    """What is left of the `changes` between two plans, if only the orders that are due before a time count."""
    before, after = orders_by_unit(old.actions), orders_by_unit(new.actions)
    for change in (change for change in changes if change.kind not in ("new", "dropped")):
        given, due = imminent_orders(before[change.unit], after[change.unit], until)
        if imminent := _unit_change(change.unit, given, due):
            leaves = change.kind == "rematched" and any(a.kind == "depart" and a.start < until for a in given + due)
            yield evolve(imminent, kind="replanned") if imminent.kind == "rematched" and not leaves else imminent


def _order_changes(old: list[Action], new: list[Action]) -> tuple[OrderChange, ...]:
    """One unit's, in time order. An order that is replaced stands at the time of the new one."""
    placed = all(any(action.position is not None for action in orders) for orders in (old, new))

    def in_full(action: Action) -> tuple[object, ...]:
        return *what(action), action.train, action.start, action.end, action.position if placed else None

    replaced = {now: was for was, now in paired(old, new, in_full, what)}
    changes = [OrderChange(order, None) for at, order in enumerate(old) if at not in replaced.values()]
    for at, order in enumerate(new):
        was = old[replaced[at]] if at in replaced else None
        if was is None or in_full(was) != in_full(order):
            changes.append(OrderChange(was, order))
    return tuple(sorted(changes, key=lambda change: change.order.start))


def _without_units(plan: Plan) -> dict[object, Action]:
    """The orders for passing trains by train, and the breaks by person and period."""
    people = plan.world.people
    orders: dict[object, Action] = {action.train: action for action in plan.actions if action.kind == "pass"}
    for action in (action for action in plan.actions if action.kind == "break"):
        due = (pause for person in people if person.name == action.staff for pause in floating_breaks(person))
        orders[action.staff, next((p.start for p in due if p.start <= action.start < p.end), action.start)] = action
    return orders


def _by_unit(old: Plan, new: Plan, units: Iterable[str]) -> Iterator[UnitOrders]:
    before, after = orders_by_unit(old.actions), orders_by_unit(new.actions)
    alike = defaultdict(list)
    for unit in units:
        alike[_order_changes(before[unit], after[unit])].append(unit)
    yield from (UnitOrders(tuple(names), changes) for changes, names in alike.items() if changes)
    was, now = _without_units(old), _without_units(new)
    held_up = (OrderChange(was.get(key), now.get(key)) for key in was | now if was.get(key) != now.get(key))
    if changes := tuple(sorted(held_up, key=lambda change: change.order.start)):
        yield UnitOrders((), changes)


def diff(old: Plan, new: Plan) -> Diff:
    """Which units have other orders in `new` than in `old`, and which orders those are."""
    units = unit_changes(old, new)
    changed = dict.fromkeys(change.unit for change in units)
    by_unit = sorted(_by_unit(old, new, changed), key=lambda own: min(change.due for change in own.orders))
    pairs = dict.fromkeys(pair for own in by_unit for pair in own.orders)
    # Units of one train may pair a shared order differently; a lone side is redundant once it has a partner.
    partnered = {side for pair in pairs if pair.old and pair.new for side in ((pair.old, None), (None, pair.new))}
    orders = sorted((pair for pair in pairs if (pair.old, pair.new) not in partnered), key=lambda pair: pair.due)
    return Diff(units, tuple(orders), tuple(unit for unit in new.world.units if unit not in changed), tuple(by_unit))


def price(change: UnitChange, weights: Weights) -> int:
    if change.kind in ("new", "dropped", "repositioned"):
        return 0
    base = weights.changed_unit + weights.changed_order * change.orders
    if change.kind == "retimed":
        return base + min(weights.changed_track, -(-change.shift // 60) * weights.shifted_minute)
    return base + weights.changed_track + weights.changed_departure * (change.kind == "rematched")


def later_price(change: UnitChange, weights: Weights) -> int:
    """In points of work. How far an order shifts does not matter to somebody who has not seen it yet."""
    if change.kind in ("new", "dropped", "repositioned"):
        return 0
    later = weights.for_later
    points = later(weights.changed_unit) + later(weights.changed_order) * change.orders
    points += later(weights.changed_track) * (change.kind != "retimed")
    return points + later(weights.changed_departure) * (change.kind == "rematched")
