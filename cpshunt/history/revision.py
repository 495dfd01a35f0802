"""What fresh news makes of a plan's past, beyond what it says itself."""

from attrs import frozen

from cpshunt.checker.diff import OrderChange
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.past import has_begun, sifted, with_overruns


@frozen
class Revision:
    """Both are in time order. An order that was itself reported, as done or as not done, is in neither."""

    inferred: tuple[OrderChange, ...] = ()  # the orders that are taken to have run at other times or places
    undone: tuple[Action, ...] = ()  # those whose time has passed, but which cannot have been carried out


def revision(old: Plan, told: Plan) -> Revision:
    """`told` is the `old` plan with the news. A repair starts from the same past."""
    now = told.now
    if now is None or told.disruptions == old.disruptions:
        return Revision()
    before = {action.id: action for action in old.actions}
    past = sifted(with_overruns(old, told, now), now).actions
    changes = (OrderChange(before.get(order.id, order), order) for order in past if order.status == "inferred")
    inferred = tuple(change for change in changes if _course(change.old) != _course(change.new))
    happened, standing = {action.id for action in past}, {action.id for action in told.actions}
    fallen = [order for order in told.retired if order.status == "withdrawn" and order.id in before.keys() - standing]
    due = [order for order in (*told.actions, *fallen) if order.id not in happened and has_begun(told, order, now)]
    return Revision(inferred, tuple(sorted(due, key=lambda order: order.start)))


def _course(order: Action | None) -> object:
    return order and (order.start, order.end, order.track, order.route)
