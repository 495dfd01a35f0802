"""Reads the fleet as planners keep it: a row for each unit, with a date or an odometer reading for each task."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from attrs import evolve, frozen

from cpshunt.domain.errors import InputError
from cpshunt.formats.native import values
from cpshunt.formats.native.shapes import Kind
from cpshunt.formats.native.values import Located, located
from cpshunt.formats.sheets import cell_times
from cpshunt.formats.sheets.cell_times import words_of
from cpshunt.formats.sheets.columns import Column, Table
from cpshunt.formats.sheets.grid import is_blank
from cpshunt.formats.sheets.rows import Row
from cpshunt.formats.times import quoted

# The columns of each task, with the other headings that they may have.
_COLUMNS = {
    "last {}": "{},{} date,{} done,{} last done,last {} date,date of last {},date {}",
    "last {} km": "{} km,{} odometer,km at last {},km at {},odometer at {},odometer at last {},km last {}",
    "since {}": "since last {},time since {},time since last {}",
    "since {} km": "km since {},km since last {}",
    "hours since {}": "hours since last {}",
    "days since {}": "days since last {}",
}
_KILOMETRES = re.compile(r"(\d{1,3}(?:([,. '])\d{3})(?:\2\d{3})*|\d+)(?:(?!\2)[.,](\d\d?))? ?(?:km)?", re.ASCII)
TASK_HEADING = re.compile(r"(?:last|(?:km |hours |days )?since) \S.*")


@frozen(slots=False)
class FleetTable(Table):
    """`last exam` and `last exam (km)` are two columns."""

    def column(self, heading: Any) -> Column | None:
        column = super().column(heading)
        if column and column.measure == "km" and f"{column.key} km" in self.keys:
            return evolve(column, key=f"{column.key} km")
        return column


def recurring_tasks(entries: Any) -> dict[str, Any]:
    """The `every` of each, by name, from the entries of a scenario's `tasks`."""
    tasks = (entry for entry in entries if isinstance(entry, dict)) if isinstance(entries, list) else ()
    return {str(task.get("name") or task.get("kind")): task["every"] for task in tasks if "every" in task}


def fleet_table(table: Table, tasks: Mapping[str, Any]) -> FleetTable:
    keys: dict[str, Kind] = {}
    aliases = {}
    for task in tasks:
        for key, others in _COLUMNS.items():
            keys[key.format(task)] = "date" if key == "last {}" else "text"
            aliases[key.format(task)] = others.replace("{}", task.replace(",", " "))
    keys, aliases = keys | dict(table.keys), aliases | dict(table.aliases)
    return FleetTable(keys, table.needs, aliases, table.loose, table.names, table.headings)


def _kilometres(cell: Any) -> int:
    """Nobody reads an odometer to three decimals, so `512,340` and `512.340` have thousands."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return values.count(round(cell))
    if not (found := _KILOMETRES.fullmatch(words_of(cell))):
        raise InputError(f"{quoted(cell)} is not a number of kilometres")
    return values.count(round(float(re.sub(r"\D", "", found[1]) + "." + (found[3] or "0"))))


def _last(row: Row, cell: Any, every: Any) -> Any:
    """A bare number is a reading if the task goes by distance alone."""
    is_reading = values.distance(words_of(every)) or words_of(cell).endswith("km")
    if is_reading and not isinstance(cell, date) and _KILOMETRES.fullmatch(words_of(cell)):
        return _kilometres(cell)
    try:
        return row.style.times.day(cell) if ":" not in words_of(cell) else row.style.times.time(cell)
    except InputError:
        if re.fullmatch(r"\d+[.,]\d{3,}", words_of(cell)):  # a spreadsheet's own number for a date and time
            return row.style.times.time(cell)
        raise


def _since(row: Row, key: str, cell: Any) -> str:
    if key.endswith(" km"):
        return f"{_kilometres(cell)}km"
    if key.startswith("days") or row.columns[key].measure in ("d", "days"):
        return f"{words_of(cell)}d".replace(",", ".")
    return cell_times.duration(cell, "h" if key.startswith("hours") else row.columns[key].measure)


def fleet_entry(row: Row, table: Table, tasks: Mapping[str, Any]) -> Located:
    """A row as a native file has it. A cell that cannot be read becomes its error."""
    cells = {key: cell for key, cell in row.cells.items() if not is_blank(cell)}
    own = {
        pattern.format(task): task for task in tasks for pattern in _COLUMNS if pattern.format(task) not in table.keys
    }
    entry = evolve(row, cells={key: cell for key, cell in cells.items() if key not in own}).values(table)
    by_task: dict[str, dict[str, list[Any]]] = {"last": {}, "since": {}}
    for key, cell in cells.items():
        side = "odometer" if key == "odometer" else "last" if key.startswith("last") else "since"
        try:
            if isinstance(cell, InputError) and key in own:
                raise cell
            if side == "odometer":
                entry[key] = _kilometres(cell)
            elif key in own and side == "last":
                reading = _kilometres(cell) if key == f"last {own[key]} km" else _last(row, cell, tasks[own[key]])
                by_task[side].setdefault(own[key], []).append(reading)
            elif key in own:
                by_task[side].setdefault(own[key], []).append(_since(row, key, cell))
        except InputError as error:
            entry[side] = InputError(f"under {quoted(row.columns[key].heading)}, {error}")
    for side, readings in by_task.items():
        if readings and side in entry and not isinstance(entry[side], InputError):
            entry[side] = InputError(f'give the tasks in the column "{side}" or in columns of their own, not both')
        elif readings:
            entry.setdefault(side, readings)
    return located(entry, row.file, row.place)
