"""What a repair changes in the nights after the one in hand, for a fleet."""

from collections import Counter

from attrs import frozen

from cpshunt.checker.diff import Diff, diff
from cpshunt.domain.fleet.nights import Night, nights_of
from cpshunt.domain.fleet.visits import by_visit
from cpshunt.domain.plan import Plan

Job = tuple[str, str]  # a unit and a kind of task


@frozen
class LaterNight:
    """Its `orders` are those that change even if a unit that comes back in another's place counts as that one."""

    start: int
    orders: int
    other_units: tuple[str, ...]  # the departures that get other units
    more_work: tuple[Job, ...]  # of the recurring tasks
    less_work: tuple[Job, ...]


def shunting_changes(old: Plan, new: Plan) -> Diff:
    """Without the orders that only go to another unit, since that has come back in the place of the one before."""
    return diff(by_visit(old), by_visit(new)) if old.scenario.circulates else diff(old, new)


def _takers(plan: Plan, night: Night) -> dict[str, frozenset[str]]:
    leaving = (order for order in plan.actions if order.kind == "depart" and night.start <= order.start < night.end)
    return {order.train or "": frozenset(order.units) for order in leaving}


def _work(plan: Plan, night: Night) -> Counter[Job]:
    kinds = {recurring.task.kind for recurring in plan.scenario.recurring}
    orders = (order for order in plan.actions if order.task in kinds and night.start <= order.start < night.end)
    return Counter((unit, order.task or "") for order in orders for unit in order.served)


def later_nights(old: Plan, new: Plan) -> list[LaterNight]:
    """Those in which anything changes. The night in hand is the one of the repair's `now`."""
    nights = nights_of(new.timetable, new.scenario.start) if new.scenario.circulates else []
    nights = [night for night in nights if night.start > (new.now or 0)]
    if nights and nights[0].start == new.scenario.start:
        del nights[0]
    changes, found = shunting_changes(old, new).orders if nights else (), []
    for night in nights:
        before, after, had, has = _takers(old, night), _takers(new, night), _work(old, night), _work(new, night)
        orders = sum(night.start <= change.due < night.end for change in changes)
        others = tuple(train for train in before | after if before.get(train) != after.get(train))
        if orders or others or had != has:
            found.append(LaterNight(night.start, orders, others, tuple(has - had), tuple(had - has)))
    return found
