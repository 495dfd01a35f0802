"""Reads a sheet of work orders as news: what people have filled in about each order."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Action, Plan
from cpshunt.formats.account import report
from cpshunt.formats.native import shapes
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.values import located
from cpshunt.formats.sheets.grid import Sheet
from cpshunt.formats.sheets.order_sheet import ORDERS, REPORT_KEYS
from cpshunt.formats.sheets.rows import rows_of
from cpshunt.formats.times import quoted
from cpshunt.history.reports import given_orders

Entry = dict[str, Any]


def reported_entries(sheet: Sheet, reader: Reader, plan: Plan | None) -> list[Entry]:
    """An `actual` or `not-done` entry for each row that says something which the plan does not know yet.

    If none of the columns for reports is filled in, the times and tracks that have been typed over are the reports.
    Beside those columns they only get a warning, since a sheet that is in use all night falls behind the plan.
    """
    standing = {action.id: action for action in plan.actions} if plan else {}
    given = given_orders(plan) if plan else {}
    rows = [(row, row.entry(ORDERS)) for row in rows_of(sheet, ORDERS, None)]
    filled_in = any(_is_filled_in(cells, standing) for _, cells in rows)
    entries, unread = [], []
    for row, cells in rows:
        name = str(cells.get("id", "")).upper()
        order = standing.get(name)
        try:
            typed = _typed_over(cells, (order, given[name]), reader) if order else {}
            said = _filled_in(cells, reader) if filled_in else {"kind": "actual", **typed} if typed else None
            if filled_in and typed.keys() - (said or {}).keys():
                unread.append(row.number)
            if said is None or _is_known(said, cells, order, plan, reader):
                continue
            if "id" not in cells:
                raise InputError('"id" is missing, so it is not clear which order is meant')
            entries.append(located(said | {"order": cells["id"]}, sheet.file, row.place))
        except InputError as error:
            for mistake in error.mistakes:
                reader.note(mistake.cause, ", ".join(filter(None, (row.place, mistake.place))))
    if unread:
        cause = "a time or track that is not the plan's is not read, since the sheet has other reports"
        cure = 'put it under "actual start", "actual end" or "actual track", or export the orders again'
        report(sheet.file, f"{cause}; {cure}", sheet.place(unread))
    if not entries and not filled_in and not reader.mistakes:
        raise InputError('these orders report nothing; fill in "actual start", "actual end", "actual track" or "done"')
    return list(entries)


@contextmanager
def _in_column(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Mistake(str(error), key.replace("_", " "))) from None


def _is_filled_in(cells: Entry, standing: dict[str, Action]) -> bool:
    """The orders that were reported before are exported as done."""
    order = standing.get(str(cells.get("id", "")))
    said = {key: cells[key] for key in REPORT_KEYS if key in cells}
    return bool(said) and not (said == {"done": True} and order is not None and order.status == "reported")


def _filled_in(cells: Entry, reader: Reader) -> Entry | None:
    facts = {}
    for key in (key for key in REPORT_KEYS if key in cells and key != "done"):
        with _in_column(key):
            reader.value(REPORT_KEYS[key], cells[key])
        facts[key.removeprefix("actual_")] = cells[key]
    done = cells.get("done")
    with _in_column("done"):
        if isinstance(done, InputError):
            raise done
        if not isinstance(done, bool | None):
            raise InputError(f"{quoted(done)} is neither yes nor no; write yes, y, x, 1 or a tick, or else no, n or 0")
    if done is not False:
        return {"kind": "actual", **facts} if facts or done else None
    if facts:
        raise InputError("the order is marked as not done, and yet has an actual time or track")
    return {"kind": "not-done"}


def _typed_over(cells: Entry, versions: tuple[Action, Action], reader: Reader) -> Entry:
    """The times and the track that are neither as the order stands, nor as it was given."""
    typed = {}
    for key, column in (("start", "start"), ("end", "end"), ("track", "to" if versions[0].route else "track")):
        with _in_column(column):
            if not any(_says({key: cells.get(column)}, order, reader) for order in versions):
                typed[key] = cells[column]
    return typed


def _says(said: Entry, order: Action, reader: Reader) -> bool:
    """Whether a report has an order as it stands."""
    for key in ("start", "end"):
        cell, time = said.get(key), getattr(order, key)
        if isinstance(cell, InputError):
            raise cell
        if cell is not None and reader.axis.time(str(cell), time) != time:
            return False
    track = said.get("track")
    return track is None or reader.value(shapes.PART, track) == (order.route[-1] if order.route else order.track)


def _is_known(said: Entry, cells: Entry, order: Action | None, plan: Plan | None, reader: Reader) -> bool:
    """The same sheet may be handed in again and again as the night goes on."""
    if order is None:
        gone = any(action.id == cells.get("id") for action in plan.retired) if plan else False
        return gone and said["kind"] == "not-done"
    return said["kind"] == "actual" and order.status == "reported" and _says(said, order, reader)
