"""Grids of cells, and CSV files as grids."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from attrs import Factory, frozen

from cpshunt.domain.validate import printable
from cpshunt.formats.files import refusal

MAX_CELLS = 500_000
HEADER_ROWS = 50  # a header is looked for this far down
DASHES = ("-", "\u2013", "\u2014")
_NAMED_ROWS = 10
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


@frozen
class Sheet:
    """The rows that are not empty, by number. A cell is text, a number, a time, None, or the error that it holds."""

    file: str
    name: str | None  # None for a CSV file
    rows: dict[int, list[Any]]
    # Cells go by their row's number and their column, counted from 0.
    merged: Mapping[tuple[int, int], range] = Factory(dict)  # the columns that a cell is merged across
    shared: Collection[tuple[int, int]] = frozenset()  # cells that are merged down a column, and each hold the value
    struck: Collection[tuple[int, int]] = frozenset()
    hidden: frozenset[int] = frozenset()  # rows
    noted: frozenset[int] = frozenset()  # rows in which a cell has a comment

    def place(self, rows: int | Collection[int] = (), column: str = "") -> str:
        numbers = [rows] if isinstance(rows, int) else rows
        pieces = (self.name and f'sheet "{self.name}"', numbers and _rows_text(numbers), column and f"column {column}")
        return ", ".join(str(piece) for piece in pieces if piece)


def _rows_text(numbers: Collection[int]) -> str:
    """`row 3`, `rows 2 to 9`, or `rows 2, 5, 7 and 3 more`."""
    ordered = sorted(set(numbers))
    if len(ordered) == 1:
        return f"row {ordered[0]}"
    if len(ordered) > 2 and ordered[-1] - ordered[0] < len(ordered):
        return f"rows {ordered[0]} to {ordered[-1]}"
    more = f" and {len(ordered) - _NAMED_ROWS} more" if len(ordered) > _NAMED_ROWS else ""
    return f"rows {', '.join(map(str, ordered[:_NAMED_ROWS]))}{more}"


def column_letters(at: int) -> str:
    """A spreadsheet's name for a column that is counted from 0."""
    return (column_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def is_blank(cell: Any) -> bool:
    return cell is None or cell in (*DASHES, "n/a", "N/A")


def tidy(cell: Any) -> Any:
    """Text without stray or invisible spaces. An empty cell is None."""
    return (_INVISIBLE.sub("", cell).strip() or None) if isinstance(cell, str) else cell


def read_csv(text: str, file: str, is_heading: Callable[[str], bool]) -> Sheet:
    """The separator is the one that Excel's `sep=` line names, or else the one that shows the most headings."""
    if declared := re.match(r'"?sep=(.)"?[^\n]*\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = max(",;\t|", key=lambda candidate: _headings(text[:50_000], candidate, is_heading))
    if separator in '" ':
        raise refusal(file, f"columns cannot be separated by '{separator}'", "row 1")
    if text.count(separator) + text.count("\n") > 10 * MAX_CELLS:
        raise refusal(file, f"the table has more cells than the limit of {MAX_CELLS:,}")
    rows: dict[int, list[Any]] = {}
    cells = 0
    try:
        # A last row shows whether every quote was closed.
        *lines, last = csv.reader(io.StringIO(text + "\n\x03"), delimiter=separator, skipinitialspace=True)
    except csv.Error:
        raise refusal(file, "a cell is far too long; is a quotation mark left open?") from None
    for number, line in enumerate([*lines, last], 1):
        swallowed = any(
            cell.partition("\n")[2].count(separator) >= max(2, len(line) - 1) for cell in line if "\n" in cell
        )
        if swallowed or (line is last and line != ["\x03"]):
            raise refusal(file, "a quotation mark is left open, and takes in the rows below", f"row {number}")
        if line is not last and any(cell.strip() for cell in line):
            rows[number] = [_unguarded(tidy(cell)) for cell in line]
            cells += sum(map(bool, line))
        if cells > MAX_CELLS:
            raise refusal(file, f"the table has more cells than the limit of {MAX_CELLS:,}")
    return Sheet(file, None, rows)


def _headings(text: str, separator: str, is_heading: Callable[[str], bool]) -> tuple[int, int]:
    """The most headings in a line, and for a table that has none, how wide it is."""
    lines = islice(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), HEADER_ROWS)
    return max(((sum(map(is_heading, line)), len(line)) for line in lines), default=(0, 0))


def _unguarded(cell: str | None) -> str | None:
    """Text as it was before `'=x` kept it from being a formula, or `="007"` from being a number."""
    if cell and cell[0] == "'" and _FORMULA.match(cell):
        return cell[1:]
    return cell[2:-1] if cell and re.fullmatch(r'="[^"]+"', cell) else cell


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8, and no cell that it would run as a formula."""
    buffer = io.StringIO()
    for row in rows:
        cells = ["" if cell is None else printable(str(cell)) for cell in row]
        csv.writer(buffer).writerow("'" + cell if _FORMULA.match(cell) else cell for cell in cells)
    return buffer.getvalue().encode("utf-8-sig")
