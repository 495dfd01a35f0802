"""What differs between two plans: which units, and each old order beside the new."""

from collections.abc import Iterable, Iterator, Sequence

from rich.text import Text

from cpshunt.analysis.calls import CallChange
from cpshunt.analysis.duties import changes_by_person
from cpshunt.checker.diff import Diff, OrderChange, UnitOrders
from cpshunt.checker.replay.trace import named
from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.history.revision import Revision
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, Cell, hanging, heading, table
from cpshunt.report.trains import call_change_text
from cpshunt.report.words import count, listed, order_text, period_text

INFERRED_SHOWN = 10
KINDS = {
    "rematched": "other departure",
    "replanned": "other track, route or work",
    "retimed": "other times only",
    "new": "new",
    "dropped": "dropped",
}


def change_texts(change: OrderChange, before: Scenario, after: Scenario) -> tuple[str, str, str]:
    """The train, the old order and the new one. An end, a person or a train is named only where it differs."""

    def side(action: Action | None, other: Action | None, world: Scenario) -> str:
        if action is None:
            return ""
        same_length = other is None or other.end - other.start == action.end - action.start
        timed = action.kind == "service" or (not same_length and other is not None and other.route == action.route)
        time = period_text(world, action.start, action.end if timed else action.start)
        person = f", by {action.staff}" if action.staff and (other is None or other.staff != action.staff) else ""
        train = f", as {named(action.units)}" if other and set(other.units) != set(action.units) else ""
        return f"{time} {order_text(action, world, other)}{person}{train}"

    return named(change.order.units), side(change.old, change.new, before), side(change.new, change.old, after)


def _marked(text: str, other: str, style: str) -> Text:
    """The words that the other side lacks stand out."""
    shared = set(other.split())
    return Text(" ").join(Text(word, "" if word in shared else style) for word in text.split())


def _cells(change: OrderChange, before: Scenario, after: Scenario) -> tuple[str, Text, Text]:
    """The ids, the old order and the new one."""
    _, old, new = change_texts(change, before, after)

    def cell(text: str, other: str, style: str, absent: str) -> Text:
        return _marked(text, other, style) if text else Text(absent, FAINT)

    ids = " → ".join(dict.fromkeys(action.id for action in (change.old, change.new) if action))
    return ids, cell(old, new, CONFLICT, "(new order)"), cell(new, old, f"bold {GOOD}", "(withdrawn)")


def _order_table(orders: Iterable[OrderChange], before: Scenario, after: Scenario, new: str = "now") -> View:
    rows = []
    for change in orders:
        ids, was, now = _cells(change, before, after)
        rows.append((ids, Text(named(change.order.units), "bold"), was, now))
    return table(("id", "units", "was", new), rows, wrap=(1, 2, 3))


def _unit_rows(own: UnitOrders, before: Scenario, after: Scenario) -> Iterator[tuple[Cell, ...]]:
    """The units are named once. An order for more than these says whom they run with."""
    label = ", ".join(own.units)
    for change in own.orders:
        ids, was, now = _cells(change, before, after)
        mates = [unit for unit in change.order.units if unit not in own.units]
        regrouped = change.old and set(change.old.units) != set(change.order.units)
        if mates and not regrouped and not change.order.portion:
            (now if change.new else was).append(f", with {named(mates)}")
        yield Text(label, "bold"), ids, was, now
        label = ""


def change_summary(changes: Diff) -> str:
    if not changes.units and not changes.orders:
        return "No order changes."
    units = len(changes.units) + len(changes.kept_units)
    verb = "changes" if len(changes.orders) == 1 else "change"
    return f"{count(len(changes.orders), 'order')} {verb}, for {len(changes.units)} of {count(units, 'unit')}."


def diff_verdict(changes: Diff) -> View:
    return Text(change_summary(changes), "bold")


def _unit_lines(groups: Sequence[tuple[str, Sequence[str]]]) -> Iterator[View]:
    for label, units in groups:
        yield hanging(f"  {len(units):>3} ", Text.assemble(label, (f": {listed(units, 24)}" if units else "", FAINT)))


def _of_kind(changes: Diff, *kinds: str) -> list[str]:
    return [change.unit for change in changes.units if change.kind in kinds]


def unit_change_section(changes: Diff) -> Iterator[View]:
    groups = [(label, units) for kind, label in KINDS.items() if (units := _of_kind(changes, kind))]
    if groups:
        yield heading("Units")
        yield _unit_lines([*groups, ("unchanged", changes.kept_units)])


def warm_start_section(changes: Diff, freed: Sequence[str]) -> Iterator[View]:
    yield heading("Units, against the reference plan", f"{count(len(freed), 'unit')} freed for the search")
    changed = _of_kind(changes, "rematched", "replanned", "retimed")
    others = ((kind, _of_kind(changes, kind)) for kind in ("new", "dropped"))
    yield _unit_lines([("kept", changes.kept_units), ("changed", changed), *others])


def order_change_section(
    changes: Diff, before: Scenario, after: Scenario, *, by_person: bool = False
) -> Iterator[View]:
    """Never cut short: an order that goes unseen is an order that is not given."""
    if not changes.orders:
        return
    if not by_person:
        yield heading("Changed orders", "unit by unit, the most urgent first")
        rows = (row for own in changes.by_unit for row in _unit_rows(own, before, after))
        yield table(("units", "id", "was", "now"), rows, wrap=(0, 2, 3))
        return
    groups = changes_by_person(changes)
    for person, orders in groups.items():
        title = f"Changed orders for {person}" if person else "Other changed orders" if groups.keys() - {None} else ""
        yield heading(title or "Changed orders", "most urgent first")
        yield _order_table(orders, before, after)


def revision_section(revised: Revision, world: Scenario, *, everything: bool = False) -> Iterator[View]:
    """What a repair takes the past to be. What has not happened is never cut short, since it may have after all."""
    if revised.inferred:
        shown = revised.inferred if everything else revised.inferred[:INFERRED_SHOWN]
        yield heading("Taken to have run otherwise", "to fit the reports; --actual corrects one")
        yield _order_table(shown, world, world, "taken as")
        if rest := revised.inferred[len(shown) :]:
            yield Text(f"  and {len(rest)} more, which --all lists", FAINT)
    if revised.undone:
        yield heading("Taken not to have happened", "report any that did with --actual")
        rows = ((a.id, named(a.units), f"{world.when(a.start)} {order_text(a, world)}") for a in revised.undone)
        yield table(("id", "units", "order"), rows, wrap=(1, 2))


def affected_section(changes: Sequence[CallChange], world: Scenario) -> Iterator[View]:
    """Never cut short either: each of these trains has somebody outside the yard waiting for it."""

    def row(change: CallChange) -> tuple[Cell, ...]:
        call = change.call
        conceded = change.new is not None and (call.time != call.due or call.skipped)
        return Text(call.train, "bold"), Text(call_change_text(change, world), CONCESSION if conceded else "")

    yield heading("Trains affected", "" if changes else "none")
    if changes:
        yield table(("", ""), map(row, changes))
