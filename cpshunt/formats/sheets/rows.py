"""The records under a sheet's header. Every other filled cell is reported."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from attrs import evolve, frozen

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import report
from cpshunt.formats.files import refusal
from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Kind
from cpshunt.formats.native.values import Located, located
from cpshunt.formats.sheets.cell_times import CLOCK, ShownTime, looks_like_time, words_of
from cpshunt.formats.sheets.cells import CROSSES, DITTOS, FLAGS, TICKS, Style, style_of
from cpshunt.formats.sheets.columns import Column, Header, Table
from cpshunt.formats.sheets.grid import DASHES, Sheet, is_blank
from cpshunt.formats.sheets.leftovers import Leftover, leftovers, warn_of_looks, warn_of_rows
from cpshunt.formats.times import quoted

Records = dict[int, dict[str, Any]]  # the cells by row, then by key
_SILENCE = 'start it with "# " if it is a remark'
_YES_BY_DEFAULT = {
    key for shape in shapes.LISTS.values() for key, kind in shape.keys.items() if kind == "flag" and shape.defaults[key]
}


@frozen
class Row:
    """The cells of one record, by key."""

    cells: dict[str, Any]
    columns: Mapping[str, Column]
    style: Style
    sheet: Sheet
    number: int

    @property
    def file(self) -> str:
        return self.sheet.file

    @property
    def place(self) -> str:
        return self.sheet.place(self.number)

    def value(self, key: str, kind: Kind) -> Any:
        measure = self.columns[key].measure if key in self.columns else ""
        return self.style.value(kind, self.cells.get(key), measure)

    def is_merged(self, key: str) -> bool:
        """Whether the cell is merged with that of the row above or below."""
        return key in self.columns and (self.number, self.columns[key].at) in self.sheet.shared

    def values(self, table: Table) -> dict[str, Any]:
        """The filled cells as a native file has them, with the scenario's own words for a choice translated."""
        values = {}
        for key, cell in self.cells.items():
            kind = table.keys[key]
            is_word = key == "kind" or kind == "flag" or isinstance(kind, shapes.Choice)
            meaning = table.headings.meaning(cell, table.names) if is_word and cell is not None else None
            values[key] = self.style.value(kind, meaning) if meaning else self.value(key, kind)
        return {key: value for key, value in values.items() if value is not None}

    def entry(self, table: Table) -> Located:
        """The values, with a `date` or `day` put into the times of day of the row."""
        values = self.values(table)
        day = values.pop("date", None)
        timed = {key: dated(day, value) for key, value in values.items() if table.keys[key] == "time"}
        return located(values | timed, self.file, self.place)


def dated(day: Any, time: Any) -> Any:
    """A time of day on a day. A time that names its own day is left as it is."""
    if day and isinstance(time, str) and CLOCK.match(time):
        return day if isinstance(day, InputError) else f"{day} {time}"
    return time


@frozen
class Body:
    """The rows of a table, and its columns that were not read. `silenced` ones are marked as the planner's own."""

    sheet: Sheet
    columns: Mapping[str, Column]
    rows: list[Row]
    leftovers: list[Leftover]
    silenced: list[Leftover]

    def warn(self, key: str, cause: str, numbers: Collection[int] = ()) -> None:
        report(self.sheet.file, cause, self.sheet.place(numbers, quoted(self.columns[key].heading)))


def rows_of(sheet: Sheet, table: Table, date_order: str | None) -> Iterator[Row]:
    """The records of a table, with a warning for whatever else it holds."""
    body = read_body(sheet, table, date_order)
    for leftover in body.leftovers:
        leftover.warn()
    return iter(body.rows)


def read_body(sheet: Sheet, table: Table, date_order: str | None) -> Body:
    """Rows that are left out are reported here. The caller accounts for the columns."""
    if not sheet.rows:
        raise refusal(sheet.file, "the table is empty: it has not even a header", sheet.place())
    header = table.header(sheet)
    if not any(table.keys[key] == "time" for key in header.columns):  # a date goes only with a time
        header = evolve(header, columns={key: column for key, column in header.columns.items() if key != "date"})
    records = _records(sheet, table, header)
    others = leftovers(sheet, table, header, records)
    silenced = [other for other in others if table.headings.silences(other.heading, table.names)]
    records = {number: cells for number, cells in records.items() if not all(map(is_blank, cells.values()))}
    _repeat_dittos(records)
    style = style_of([(table.keys[key], cell) for cells in records.values() for key, cell in cells.items()], date_order)
    rows = [Row(cells, header.columns, style, sheet, number) for number, cells in records.items()]
    quiet = {other.at for other in silenced}
    body = Body(sheet, header.columns, rows, [other for other in others if other.at not in quiet], silenced)
    warn_of_looks(sheet, records, {column.at for column in header.columns.values()})
    for key in header.columns:
        if table.keys[key] == "flag":
            _settle_marks(body, key)
        elif table.keys[key] in ("duration", "offset"):
            _doubt_hours(body, key)
        elif key.startswith(("id", "unit")):
            _doubt_points(body, key)
        elif table.keys[key] in ("time", "until") and header.columns[key].measure in ("utc", "gmt", "z"):
            body.warn(key, "these are read as local times; write them so, or end each with Z")
    return body


def _records(sheet: Sheet, table: Table, header: Header) -> Records:
    records: Records = {}
    skipped: dict[int, str] = {}
    width = max(len(sheet.rows[header.first]), len(header.headings))
    header_rows = [_words(sheet.rows[number]) for number in range(header.first, header.last + 1)]
    for number, row in sheet.rows.items():
        cells = {key: _cell(sheet, number, column, table, header) for key, column in header.columns.items()}
        repeat = all(words_of(cells[key]) == words_of(column.heading) for key, column in header.columns.items())
        if repeat or _words(row) in header_rows or all(map(is_blank, row)):
            continue
        if number < header.first and _is_train(cells, table) and not _opening(row).startswith("#"):
            fault = f"this row is above the header in row {header.first}; give each table a sheet of its own"
            raise refusal(sheet.file, fault, sheet.place(number))
        cause = _why_skipped(sheet, number, table, header, cells)
        if cause is None and sheet.name is None and any(row[width:]):
            cause = "it has more cells than the header; put quotes round a cell that holds the separator"
            raise refusal(sheet.file, cause, sheet.place(number))
        if cause is None:
            records[number] = cells
        elif cause:
            skipped[number] = cause
    warn_of_rows(sheet, skipped)
    return records


def _words(row: list[Any]) -> dict[int, str]:
    return {at: words_of(cell) for at, cell in enumerate(row) if cell is not None}


def _opening(row: list[Any]) -> str:
    return words_of(next((cell for cell in row if cell is not None), ""))


def _cell(sheet: Sheet, number: int, column: Column, table: Table, header: Header) -> Any:
    """A cell that is merged across columns counts for each, unless its value is another kind of column's."""
    row, at = sheet.rows[number], column.at
    if span := sheet.merged.get((number, at)):
        owner = next((other for other in header.columns.values() if other.at == span[0]), None)
        unheaded = span[0] >= len(header.headings) or header.headings[span[0]] is None
        if unheaded or (owner and table.keys[owner.key] == table.keys[column.key]):
            at = span[0]
    return row[at] if at < len(row) else None


def _is_train(cells: Mapping[str, Any], table: Table) -> bool:
    filled = {key for key, cell in cells.items() if not is_blank(cell)}
    timed = any(table.keys[key] == "time" and looks_like_time(cells[key]) for key in filled)
    return timed and len(filled) > 2 and not table.missing(filled)


def _why_skipped(sheet: Sheet, number: int, table: Table, header: Header, cells: Mapping[str, Any]) -> str | None:
    """None for a record, and "" for a row that is marked as a comment."""
    row = sheet.rows[number]
    opening, filled = _opening(row), {key for key, cell in cells.items() if not is_blank(cell)}
    first = next(at for at, cell in enumerate(row) if cell is not None)
    key = next((key for key, column in header.columns.items() if column.at == first), None)
    complete = not table.missing(filled)
    if number < header.first:
        return "" if opening.startswith("#") else f"it is above the header; {_SILENCE}"
    if complete and key is None:
        return None  # whatever the planner's own column says
    if complete and key in ("id", "name") and re.match(r"# \d", opening):
        return 'it starts with "# "; take that away to have it read, or write "## " if it is a remark'
    if re.match(r"#+ ", opening) or (opening.startswith("#") and not complete and not _is_error(row[first])):
        return ""
    if re.fullmatch(r"(?:grand )?totals?:?", opening) or (
        not complete and re.match(r"(?:total|notes?|source|page)\b", opening)
    ):
        return f"it is taken for a total or a note; {_SILENCE}" if filled else None
    if len(sheet.merged.get((number, first), ())) > 2 and len(_words(row)) == 1 and filled:
        return f"it is taken for a title; {_SILENCE}"
    return None


def _is_error(cell: Any) -> bool:
    return bool(re.fullmatch(r"#(?:N/A|[A-Z/0]+[!?])", str(cell)))


def _repeat_dittos(records: Records) -> None:
    above: dict[str, Any] = {}
    for cells in records.values():
        for key, cell in cells.items():
            if isinstance(cell, str) and cell.casefold() in DITTOS and not is_blank(above.get(key)):
                cells[key] = above[key]
        above = cells


def _settle_marks(body: Body, key: str) -> None:
    """In a column that only ever says yes, a dash says no."""
    marks = {row.number: words_of(row.cells[key]) for row in body.rows if row.cells[key] is not None}
    answers = {FLAGS.get(mark) for mark in marks.values()}
    ticks = set(marks.values()) & {"x", *TICKS}
    dashes = [row for row in body.rows if row.cells[key] in DASHES]
    empty = [row.number for row in body.rows if row.cells[key] is None]
    if "x" in ticks and len(ticks) > 1:
        for row in (row for row in body.rows if marks.get(row.number) == "x"):
            row.cells[key] = InputError('beside ticks, "x" could be yes or no; write the word')
    elif True in answers and (False not in answers or not CROSSES.isdisjoint(marks.values())):
        for row in dashes:
            row.cells[key] = "no"
        if dashes and not ticks and key in _YES_BY_DEFAULT:
            body.warn(key, 'a dash is read as "no"; write yes or no', [row.number for row in dashes])
        if empty and ticks and key in _YES_BY_DEFAULT:
            body.warn(key, 'an empty cell takes the default, which may be "yes"; write yes or no', empty)
    elif dashes and False not in answers and key in _YES_BY_DEFAULT:
        cause = 'a dash takes the default, which may be "yes"; write yes or no'
        body.warn(key, cause, [row.number for row in dashes])


def _doubt_hours(body: Body, key: str) -> None:
    """A spreadsheet takes `2:30` for hours and minutes, whatever the planner meant."""
    if body.columns[key].measure not in ("h", "hours", "h:mm", "hh:mm", "m:ss", "mm:ss"):
        times = {row.number: row.cells[key] for row in body.rows if isinstance(row.cells[key], ShownTime)}
        if long := [number for number, time in times.items() if time.fields == "h:mm" and time.total_seconds() >= 3600]:
            cause = f"{quoted(times[long[0]])} is read as hours and minutes; end the heading with (h:mm) or (m:ss)"
            body.warn(key, cause, long)


def _doubt_points(body: Body, key: str) -> None:
    """Some railways write a point in a number, and some spreadsheets put one there."""
    names = {row.number: row.cells[key] for row in body.rows}
    if dotted := [number for number, name in names.items() if re.fullmatch(r"[1-9]\d?\.\d{3}", str(name))]:
        cause = f"{quoted(names[dotted[0]])} is read as a name with a point; if that marks thousands, take it out"
        report(body.sheet.file, cause, body.sheet.place(dotted, quoted(body.columns[key].heading)), advice=True)
