"""Turns a spreadsheet's cells into the values of a native file. What could mean two things is refused."""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from attrs import frozen

from cpshunt.domain.errors import InputError
from cpshunt.formats.files import refusal
from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Kind, Many
from cpshunt.formats.native.values import Located, Typed, located, split_outside_brackets
from cpshunt.formats.sheets import cell_times
from cpshunt.formats.sheets.cell_times import TimeStyle, words_of
from cpshunt.formats.sheets.columns import Column, Table
from cpshunt.formats.sheets.grid import Sheet
from cpshunt.formats.text import parse_json
from cpshunt.formats.times import quoted

_BLANKS = ("-", "\u2013", "\u2014", "n/a", "N/A")
_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_FLAGS = dict.fromkeys("true yes y x 1 1.0 ja j oui waar wahr vrai sand ✓".split(), True)  # noqa: SIM905
_FLAGS |= dict.fromkeys("false no n 0 0.0 nee nein non nej onwaar falsch faux falsk".split(), False)  # noqa: SIM905
_METRES = {"": 1, "m": 1, "metres": 1, "meters": 1, "mm": 0.001, "km": 1000, "ft": 0.3048}
_SCALES: dict[str, Mapping[str, float]] = {"length": _METRES, "speed": {"": 1, "km/h": 1}, "count": {"": 1}}


@frozen
class Style:
    """How a sheet writes times and numbers, as its unambiguous cells show."""

    times: TimeStyle
    decimal_mark: str | None = None

    def value(self, kind: Kind, cell: Any, measure: str = "") -> Any:
        """A cell that cannot be read becomes its error, which the reader reports beside all the others."""
        try:
            return None if cell is None or cell in _BLANKS else self._value(kind, cell, measure)
        except InputError as error:
            return error

    def _value(self, kind: Kind, cell: Any, measure: str) -> Any:
        if isinstance(cell, InputError):
            raise cell
        if isinstance(cell, str) and _ERROR.fullmatch(cell):
            raise InputError(f"the cell holds the spreadsheet's error {cell}")
        if (exact := _exact(cell, list if isinstance(kind, Many) else str)) is not None:
            return exact
        match kind:
            case Many(item):
                return _items(item, cell)
            case "time" | "until":
                return self.times.time(cell, measure)
            case "duration" | "offset":
                return cell_times.duration(cell, measure)
            case "date":
                return self.times.day(cell)
            case "length" | "speed" | "count":
                return self._number(cell, _SCALES[kind], "" if kind == "count" else measure)
            case "flag":
                return _FLAGS.get(words_of(cell), str(cell))
            case "text":
                return str(cell)
        return _name(cell)

    def _number(self, cell: Any, scales: Mapping[str, float], measure: str) -> float:
        found = re.fullmatch(r"([-+]?[\d.,' ]*\d(?:e[-+]?\d+)?) ?([a-z/]*)", words_of(cell), re.ASCII)
        if not found or isinstance(cell, bool):
            raise InputError(f"{quoted(cell)} is not a number")
        unit = found[2] or measure
        if unit not in scales:
            raise InputError(
                f"{quoted(unit)} is not a measure for this; use {', '.join(filter(None, scales)) or 'none'}"
            )
        digits = self._digits(found[1], unit) if isinstance(cell, str) else found[1]
        return float(digits) * scales[unit]

    def _digits(self, words: str, unit: str) -> str:
        """The number with a decimal point and no marks between thousands."""
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", words):
            # 72.300 cannot be 72 km of track; 1,200 could be anything.
            plain_decimal = len(words) > 5 and not words.endswith("000") and unit != "mm"
            if self.decimal_mark is None and not plain_decimal:
                raise InputError(f"{quoted(words)} could have decimals or thousands; write it as 1200 or as 1.2")
            decimal = words[-4] == self.decimal_mark or self.decimal_mark is None
            return words.replace(words[-4], "." if decimal else "")
        if re.fullmatch(r"[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?", words):
            return words.replace(",", ".")
        if found := re.fullmatch(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", words):
            return words.replace(found[1], "").replace(",", ".")
        raise InputError(f"{quoted(words)} is not a number")


def _exact(cell: Any, kind: type) -> Any:
    """A cell in JSON says exactly what it holds, whatever marks its names contain."""
    if isinstance(cell, str) and cell.startswith("[" if kind is list else '"'):
        try:
            return value if isinstance(value := parse_json(cell, ""), kind) else None
        except InputError:
            return None
    return None


def exact_text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _name(cell: Any) -> Typed:
    if isinstance(cell, date | time | timedelta):
        raise InputError(f"the spreadsheet has made the date {quoted(cell)} of a name; format the column as text")
    words = " ".join(str(cell).split())
    if found := re.fullmatch(r"(\d)(?:[.,](\d+))?[eE]\+(\d\d?)", words):
        if len(found[2] or "") < int(found[3]):
            raise InputError(f"the spreadsheet has rounded a name to {quoted(cell)}; format the column as text")
        words = f"{Decimal(words.replace(',', '.')):f}"
    # A train number in a column that is formatted for amounts: 7984.0, 7,984 or 7 984,00.
    if found := re.fullmatch(r"([1-9]\d{0,2}(?:[ ,']\d{3})+)(?:[.,]00?)?|(\d+)[.,]0+", words):
        words = re.sub(r"\D", "", unicodedata.normalize("NFKC", found[1] or found[2]))
    return Typed(unicodedata.normalize("NFKC", words) if words.isdecimal() else words)


def _items(kind: Kind, cell: Any) -> Any:
    if not isinstance(cell, str) or re.fullmatch(r"\d+\.0+", cell):
        return [_name(cell)]
    words = Typed(" ".join(cell.replace("\n", ";").split()))
    if kind is shapes.UNIT or kind is shapes.SLOT:
        return words  # the reader splits it, since it knows which types have a + in their name
    if isinstance(kind, Many):
        return [split_outside_brackets(pair, ">") for pair in split_outside_brackets(words, ",;")]
    return split_outside_brackets(words, ",;" if kind is shapes.PERIOD or kind is shapes.SHIFT else ",;+>")


def style_of(cells: list[tuple[Kind, Any]], date_order: str | None) -> Style:
    numbers = [cell for kind, cell in cells if kind in ("length", "speed") and isinstance(cell, str)]
    marks = {found[1] for cell in numbers if (found := re.search(r"\d([.,])(?:\d\d?|\d{4,})(?![\d.,])", cell[:40]))}
    times = [cell for kind, cell in cells if kind in ("time", "until", "date")]
    return Style(TimeStyle.of(times, date_order), marks.pop() if len(marks) == 1 else None)


@frozen
class Row:
    """The cells of one record, by key."""

    cells: dict[str, Any]
    columns: Mapping[str, Column]
    style: Style
    file: str
    place: str

    def value(self, key: str, kind: Kind) -> Any:
        measure = self.columns[key].measure if key in self.columns else ""
        return self.style.value(kind, self.cells.get(key), measure)

    def entry(self, table: Table) -> Located:
        """The values as a native file has them. A `date` or `day` goes into the times of day of the row."""
        values = {key: value for key in self.cells if (value := self.value(key, table.keys[key])) is not None}
        day = values.pop("date", None)
        for key, value in values.items():
            if day and table.keys[key] == "time" and isinstance(value, str) and re.match(r"\d+[:.hu]\d", value):
                values[key] = day if isinstance(day, InputError) else f"{day} {value}"
        return located(values, self.file, self.place)


def rows_of(sheet: Sheet, table: Table, date_order: str | None) -> Iterator[Row]:
    """The records under the header, without repeats of the header, comments and a closing total."""
    if not sheet.rows:
        raise refusal(sheet.file, "the table is empty: it has not even a header", sheet.place())
    first, columns = table.header(sheet)
    header = sheet.rows[first]
    records = {}
    for number, row in sheet.rows.items():
        cells = {key: row[column.at] for key, column in columns.items() if column.at < len(row)}
        repeat = all(words_of(cells.get(key)) == words_of(column.heading) for key, column in columns.items())
        if number <= first or repeat or _is_remark(row, table, cells):
            continue
        if sheet.name is None and any(row[len(header) :]):
            cause = "it has more cells than the header; put quotes round a cell that holds the separator"
            raise refusal(sheet.file, cause, sheet.place(number))
        records[number] = cells
    style = style_of([(table.keys[key], cell) for cells in records.values() for key, cell in cells.items()], date_order)
    for number, cells in records.items():
        yield Row(cells, columns, style, sheet.file, sheet.place(number))


def _is_remark(row: list[Any], table: Table, cells: Mapping[str, Any]) -> bool:
    filled = {key for key, cell in cells.items() if cell is not None and cell not in _BLANKS}
    opening = words_of(next((cell for cell in row if cell is not None), ""))
    incomplete = any(filled.isdisjoint(choices) for choices in table.needs)
    if not filled or opening.startswith("# ") or re.fullmatch(r"(?:grand )?totals?:?", opening):
        return True
    return incomplete and bool(re.match(r"#|(?:total|notes?|source|page)\b", opening))
