"""One person's orders as their phone shows them."""

from functools import lru_cache
from operator import itemgetter

from cpshunt.desk import views
from cpshunt.desk.records import GRACE, Revision
from cpshunt.desk.staff.briefing import Briefing
from cpshunt.desk.staff.changes import orders_by_person, require_person, unacknowledged
from cpshunt.desk.staff.reports import reported_progress
from cpshunt.desk.state import Ledger, State
from cpshunt.report.data import Data


@lru_cache(maxsize=64)
def _rows(revision: Revision, person: str) -> tuple[dict[str, Data], list[Data]]:
    """By id the person's orders, and what lies between them."""
    briefing, orders = Briefing(revision.plan), orders_by_person(revision).get(person)
    if orders is None:  # they are on another period's roster
        return {}, []
    rows = {name: views.order_view(order, revision.plan) | briefing.of(order) for name, order in orders.items()}
    return rows, briefing.asides(person)


def sheet_view(ledger: Ledger, state: State, person: str) -> Data:
    """Orders that have been withdrawn from them are in their old places."""
    revision, world = state.revision, state.revision.plan.world
    require_person(state, person)
    current, asides = _rows(revision, person)
    marks, withdrawn = dict[str, Data](), list[Data]()
    for change in unacknowledged(ledger, state, person):
        was = change.old and _rows(ledger.revision(change.revision), person)[0][change.old.id]
        if change.new:
            marks[change.new.id] = {"mark": "changed" if was else "new", "was": was}
        elif was:
            withdrawn.append(was | {"mark": "withdrawn", "was": None})

    def standing(order: str) -> Data:
        progress = reported_progress(state, order)
        said = [piece.source.said for piece in state.waiting if piece.source.order == order]
        return {"done": progress == "done", "progress": progress, "reported": said[-1] if said else None}

    rows = [row | marks.get(name, {"mark": None, "was": None}) for name, row in current.items()]
    return views.person_view(ledger, state, person) | {
        "name": world.name,
        "revision": revision.number,
        "store": ledger.identity,
        "pace": state.clock.pace,
        "grace": GRACE,
        "orders": sorted((row | standing(row["id"]) for row in (*rows, *withdrawn)), key=itemgetter("start")),
        "asides": sorted(asides, key=itemgetter("start")),
    }
