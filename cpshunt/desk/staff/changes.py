"""Who the people are, and which changes to their orders they have yet to acknowledge."""

from functools import lru_cache

from attrs import frozen

from cpshunt.analysis.duties import changes_by_person, duties
from cpshunt.checker.diff import OrderChange, diff
from cpshunt.desk.records import NotFound, Outdated, Revision
from cpshunt.desk.state import Ledger, State
from cpshunt.domain.errors import unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.validate import printable

Changes = dict[str | None, list[OrderChange]]  # by person


@frozen
class Unread(OrderChange):
    """A change that its person has not acknowledged."""

    revision: int  # that had the old order


def people(plan: Plan) -> dict[str, str]:
    """Everybody's role, drivers first."""
    world = plan.world
    return {driver.name: "driver" for driver in world.drivers} | {crew.name: "crew" for crew in world.crews}


def known_people(state: State) -> dict[str, str]:
    """With those of earlier periods, who keep their page while they are not on the roster."""
    earlier = {person: role for period in state.closed for person, role in period.people.items()}
    return earlier | people(state.revision.plan)


def require_person(state: State, person: str) -> None:
    if person not in known_people(state):
        raise NotFound(printable(unknown("crew or driver", person[:60], people(state.revision.plan))))


@lru_cache(maxsize=32)
def orders_by_person(revision: Revision) -> dict[str, dict[str, Action]]:
    """By id. A reversal belongs to whoever drives the move that follows it."""
    return {
        duty.person: {order.id: order for order in (*(step.action for step in duty.steps), *duty.breaks)}
        for duty in duties(revision.plan)
    }


@lru_cache(maxsize=4096)
def _changes(ledger: Ledger, first: int, second: int) -> Changes:
    """Between two revisions. A diff leaves out reversals, which a driver needs all the same."""
    old, new = ledger.revision(first), ledger.revision(second)
    changes = changes_by_person(diff(old.plan, new.plan))
    for person, orders in orders_by_person(new).items():
        before = orders_by_person(old).get(person, {})
        reversals = [name for name, order in (before | orders).items() if order.kind == "reverse"]
        pairs = (OrderChange(before.get(name), orders.get(name)) for name in reversals)
        changes.setdefault(person, []).extend(pair for pair in pairs if pair.old != pair.new)
    return changes


def unacknowledged(ledger: Ledger, state: State, person: str) -> list[Unread]:
    """What differs from any plan that the person may have read since they last acknowledged their orders."""
    seen, current = state.acknowledged.get(person, {}).get("revision", state.first_revision), state.revision.number
    if seen == current:
        return []
    orders = orders_by_person(state.revision).get(person, {})
    changes, told = list[Unread](), set[str]()
    for first, second in ((seen, current), *((number - 1, number) for number in range(current, seen, -1))):
        for change in _changes(ledger, first, second).get(person, ()):
            ids = [order.id for order in (change.new, change.old) if order]
            standing = next((orders[name] for name in ids if name in orders), None)
            if told.isdisjoint(ids) and (standing or change.old):
                changes.append(Unread(change.old, standing, first))
                told.update(ids)
    # A report of how an order really went asks nothing of anybody.
    return [change for change in changes if not (change.new and change.new.is_fact)]


def acknowledge(ledger: Ledger, person: str, revision: int | None, who: str) -> None:
    """`revision` is the one that the person was looking at. Any later change stays marked."""
    with ledger.changing() as state:
        require_person(state, person)
        number = state.revision.number if revision is None else ledger.revision(revision).number
        if number < state.first_revision:
            raise Outdated(f"revision {number} is of an earlier period; read the new orders first")
        record = {"revision": number, "who": who, "time": ledger.now()}
        ledger.store.mark("ack", person, record)
        ledger.update(acknowledged=state.acknowledged | {person: record})
        whose = "their orders" if who == person else f"the orders of {person}"
        ledger.log(who, f"acknowledged {whose}, as in revision {number}")
