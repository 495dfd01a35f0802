"""Reads a sheet of work orders as news: what people have filled in about each order."""

from typing import Any

from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan
from cpshunt.formats.native import shapes
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.values import located
from cpshunt.formats.sheets.grid import Sheet
from cpshunt.formats.sheets.order_sheet import ORDERS, REPORT_KEYS
from cpshunt.formats.sheets.rows import rows_of

Entry = dict[str, Any]


def reported_entries(sheet: Sheet, reader: Reader, plan: Plan | None) -> list[Entry]:
    """An `actual` or `not-done` entry for each row that says something which the plan does not know yet.

    If none of the columns for reports is filled in, the times and tracks that have been typed over are the reports.
    """
    standing = {action.id: action for action in plan.actions} if plan else {}
    rows = [(row.place, row.entry(ORDERS)) for row in rows_of(sheet, ORDERS, None)]
    filled_in = any(_is_filled_in(cells, standing) for _, cells in rows)
    entries = []
    for place, cells in rows:
        order = standing.get(str(cells.get("id", "")).upper())
        try:
            report = _filled_in(cells, reader) if filled_in else _typed_over(cells, order, reader)
            if report is None or _is_known(report, cells, order, plan, reader):
                continue
            if "id" not in cells:
                raise InputError('"id" is missing, so it is not clear which order is meant')
            entries.append(located(report | {"order": cells["id"]}, sheet.file, place))
        except InputError as error:
            reader.note(str(error), place)
    if not entries and not filled_in and not reader.mistakes:
        raise InputError('these orders report nothing; fill in "actual start", "actual end", "actual track" or "done"')
    return list(entries)


def _is_filled_in(cells: Entry, standing: dict[str, Action]) -> bool:
    """The orders that were reported before are exported as done."""
    order = standing.get(str(cells.get("id", "")))
    said = {key: cells[key] for key in REPORT_KEYS if key in cells}
    return bool(said) and not (said == {"done": True} and order is not None and order.status == "reported")


def _filled_in(cells: Entry, reader: Reader) -> Entry | None:
    facts = {key.removeprefix("actual_"): cells[key] for key in REPORT_KEYS if key in cells and key != "done"}
    if "done" not in cells or reader.value("flag", cells["done"]):
        return {"kind": "actual", **facts} if facts or "done" in cells else None
    if facts:
        raise InputError("the order is marked as not done, and yet has an actual time or track")
    return {"kind": "not-done"}


def _typed_over(cells: Entry, order: Action | None, reader: Reader) -> Entry | None:
    if order is None:
        return None
    report = {
        "start": cells.get("start"),
        "end": cells.get("end"),
        "track": cells.get("to" if order.route else "track"),
    }
    if _says(report, order, reader):
        return None
    if _says({"end": report["end"]}, order, reader):
        del report["end"]  # only the start was typed over, so the order takes its time from then on
    return {"kind": "actual", **report}


def _says(report: Entry, order: Action, reader: Reader) -> bool:
    """Whether a report has an order as it stands."""
    for key in ("start", "end"):
        cell, time = report.get(key), getattr(order, key)
        if isinstance(cell, InputError):
            raise cell
        if cell is not None and reader.axis.time(str(cell), time) != time:
            return False
    track = report.get("track")
    return track is None or reader.value(shapes.PART, track) == (order.route[-1] if order.route else order.track)


def _is_known(report: Entry, cells: Entry, order: Action | None, plan: Plan | None, reader: Reader) -> bool:
    """The same sheet may be handed in again and again as the night goes on."""
    if order is None:
        gone = any(action.id == cells.get("id") for action in plan.retired) if plan else False
        return gone and report["kind"] == "not-done"
    return report["kind"] == "actual" and order.status == "reported" and _says(report, order, reader)
