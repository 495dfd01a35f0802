"""Rolls the desk on to the next period. Revisions, pieces and the ids of orders count on, and the history goes on."""

from cpshunt.checker.replay.trace import named
from cpshunt.desk.clock import next_clock
from cpshunt.desk.records import ClosedPeriod, Outdated, Revision
from cpshunt.desk.staff.changes import people
from cpshunt.desk.state import Ledger
from cpshunt.domain.plan import Action
from cpshunt.report.words import count, order_text

MARKS_OF_A_PERIOD = ("tick", "ack", "dismissed")  # the history has what they said


def _is_to_come(order: Action, now: int) -> bool:
    """A task may go on into the next period, and nobody waits for a break."""
    return order.kind != "break" and (order.start if order.kind == "service" else order.end) > now


def require_over(ledger: Ledger) -> None:
    """The next period starts from this one's end, so nothing that would change that may be open."""
    state, plan = ledger.state, ledger.state.revision.plan
    if others := len(state.incidents) - 1:
        raise Outdated(f"decide on the news of this period first: {count(others, 'other incident')} still open")
    ahead = [order for order in plan.actions if _is_to_come(order, ledger.now()) and state.progress[order.id] != "done"]
    if last := max(ahead, key=lambda order: order.start, default=None):
        words = f"{last.id}, {named(last.units)} {order_text(last, plan.world)}, at {plan.world.when(last.start)}"
        raise Outdated(f"this period has {count(len(ahead), 'order')} to come; roll on after the last: {words}")


def close_period(ledger: Ledger, first: Revision) -> None:
    """Only while the ledger is `changing`. `first` is the revision that is about to begin the next."""
    state, store, wall = ledger.draft, ledger.store, ledger.wall()
    old, new = state.revision.plan, first.plan
    closed = ClosedPeriod(state.revision.number, *store.last_ids(), old.scenario.clock, people(old))
    store.add_closed_period(closed)
    for kind in MARKS_OF_A_PERIOD:
        store.forget(kind)
    clock = next_clock(state.clock, old.scenario, new.scenario, wall)
    store.mark("desk", "opened", new.scenario.start)
    ledger.update(closed=(*state.closed, closed), clock=clock, ticks={}, acknowledged={}, opened=new.scenario.start)
