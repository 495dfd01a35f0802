"""Tells by their contents which unread columns and sheets would change the trains. Those are refused."""

import re
from collections.abc import Collection
from itertools import islice
from typing import Any

from cpshunt.formats.sheets.cell_times import looks_like_time, words_of
from cpshunt.formats.sheets.columns import Table
from cpshunt.formats.sheets.grid import HEADER_ROWS, Sheet, is_blank
from cpshunt.formats.sheets.leftovers import Leftover
from cpshunt.formats.sheets.rows import Body, Row
from cpshunt.formats.sheets.scenario.trains import TIMES

_COUNT_WORDS = r"count|qty|quantit|amount|multiple|units|sets|anzahl|aantal|antal|nombre|cantidad|liczba|počet"
_SPELT = {"one": "1", "two": "2", "three": "3", "four": "4", "single": "1", "double": "2", "triple": "3"}
_OTHER_WORDS = (
    r"line|platf|track|road|bay|car|coach|week|day|shift|class|prio|crew|driver|row|seq|page|zone|vers|rev|item|group|"
    r"diagram|duty|depot|stabl|gleis|spo+r|voie|delay|min|hour|level|code|categ|status|note|remark|comment|^no\W*$|^nr"
)


def loss(leftover: Leftover, body: Body, types: Collection[str], kinds: Collection[str]) -> str | None:
    """Why a column may not be left out: it seems to hold a count, further units, or the only times of a kind."""
    heading, cells = words_of(leftover.heading or ""), leftover.cells
    rows = [row for row in body.rows if row.number in cells]
    if not rows:
        return None
    if _holds_counts(heading, body, [words_of(cells[row.number]) for row in rows]):
        return f"numbers of units ({leftover.sample}); {leftover.ways_out('count')}"
    typed = _holds_units(heading, rows, cells, _known(types)) and not holds_types(leftover, body, types)
    if typed or _holds_further_ids(body, rows, cells):
        joined = 'join the units of a train in one cell, as in "S4 + S6", or give each a row'
        return f"more units ({leftover.sample}); {joined}. Otherwise, {leftover.ways_out('units out')}"
    lost = [time for kind, time in TIMES.items() if kind not in kinds and time not in body.columns]
    if len(lost) == 1 and "time" not in body.columns and all(looks_like_time(cell) for cell in cells.values()):
        return f"the times of {lost[0]}, of which there are no others ({leftover.sample}); {leftover.ways_out(lost[0])}"
    return None


def holds_types(leftover: Leftover, body: Body, types: Collection[str]) -> bool:
    """Whether a column names the types of units that the sheet otherwise gives only by their ids."""
    known, rows = _known(types), [row for row in body.rows if row.number in leftover.cells]
    if "types" in body.columns or "units" not in body.columns or not rows:
        return False
    return all(
        _is_make_up(leftover.cells[row.number], known) and not _is_make_up(row.cells["units"], known) for row in rows
    )


def _known(types: Collection[str]) -> set[str]:
    return {words_of(name) for name in types if not name.isdigit()}


def _holds_counts(heading: str, body: Body, words: list[str]) -> bool:
    words = [_SPELT.get(cell, cell) for cell in words]
    numbers = [int(found[1]) for cell in words if (found := re.fullmatch(r"x?(\d)(?:[.,]0+)?x?", cell))]
    if len(numbers) < len(words) or max(numbers) < 2 or "count" in body.columns:
        return False
    cells = [row.cells.get(key) for row in body.rows for key in ("units", "types")]
    if any(re.search(r"[+,;:]|^\d ?[x*\u00d7]", str(cell)) for cell in cells if not is_blank(cell)):
        return False  # the rows say how many units they have
    if "unit_ids" in body.columns or ("units" in body.columns and "types" in body.columns):
        return False
    if re.search(_OTHER_WORDS, heading) and not re.search("unit|set", heading):
        return False
    numbers_rows = len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1))
    return bool(re.search(_COUNT_WORDS, heading)) or (max(numbers) <= 4 and min(numbers) > 0 and not numbers_rows)


def _holds_units(heading: str, rows: list[Row], cells: dict[int, Any], known: Collection[str]) -> bool:
    if re.fullmatch(r"(?:2nd|3rd|second|third|rear) (?:unit|set).*|(?:unit|set|type)\D{0,8}[2-9]", heading):
        return True
    if not all(_is_make_up(cells[row.number], known) for row in rows):
        return False
    # Beside units with ids, a column may well repeat their type.
    stated = {row.number: words_of(row.cells.get("units") or "") for row in rows}
    return not all(stated[row.number].startswith(f"{words_of(cells[row.number])}:") for row in rows)


def _holds_further_ids(body: Body, rows: list[Row], cells: dict[int, Any]) -> bool:
    """Whether each cell is a number in the series of its row's unit, and one of them has no row of its own."""

    def unit_of(row: Row) -> str:
        return words_of(row.cells.get("unit_ids") or row.cells.get("units") or "").rpartition(":")[2]

    pairs = [(unit_of(row), words_of(cells[row.number])) for row in rows]
    in_series = all(
        unit.isdecimal() and other.isdecimal() and len(unit) == len(other) > 2 and unit[:-2] == other[:-2]
        for unit, other in pairs
    )
    return in_series and not {other for _, other in pairs} <= set(map(unit_of, body.rows))


def _is_make_up(cell: Any, types: Collection[str]) -> bool:
    return all(re.sub(r"^\d ?x ?|[:(].*", "", piece.strip()) in types for piece in re.split("[+,;]", words_of(cell)))


def holds_trains(sheet: Sheet, table: Table, types: Collection[str]) -> bool:
    """Whether a sheet has the headings of trains, or under any headings a row with a time and a type of unit."""
    known = {words_of(name) for name in types}
    rows = [row[:50] for row in islice(sheet.rows.values(), HEADER_ROWS)]
    timed = [row for row in rows if any(map(looks_like_time, row))]
    nearly = any(len(table.missing(table.keys_in(row))) < 2 and len(table.keys_in(row)) > 2 for row in rows)
    typed = any(_is_make_up(cell, known) for row in timed for cell in row if cell is not None)
    return table.fits(sheet) or typed or (nearly and bool(timed))
