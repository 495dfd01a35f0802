"""Reads the sheets of a scenario: its lists, its settings, and the table that maps its own headings."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from typing import Any

from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Choice, Kind
from cpshunt.formats.native.values import Located, located
from cpshunt.formats.sheets.cell_times import words_of
from cpshunt.formats.sheets.cells import FLAGS, style_of
from cpshunt.formats.sheets.columns import Column, Header, Table
from cpshunt.formats.sheets.grid import HEADER_ROWS, Sheet
from cpshunt.formats.sheets.headings import IGNORE, Headings, plain
from cpshunt.formats.sheets.leftovers import leftovers, warn_of_looks, warn_of_rows
from cpshunt.formats.sheets.rows import Body, rows_of
from cpshunt.formats.sheets.scenario.fleet import TASK_HEADING
from cpshunt.formats.sheets.scenario.trains import KINDS, train_table

_ALIASES = {
    "start": "from,start time,opens",
    "end": "to,until,end time,closes",
    "date": "day",
    "run_time": "running time",
    "part": "track",
    "origin": "from",
    "destination": "to",
    "tasks": "services",
}
_OWN_ALIASES = {
    "types": {"name": "type,type name,unit type"},
    "tasks": {"units": "unit id,unit number,type,unit type,train,arrival", "kind": "task type", "every": "interval"},
    "fleet": {
        "unit": "unit id,unit number,unit no,number,fleet number,set",
        "type": "unit type,class",
        "odometer": "km",
    },
}
_LOOSE = {
    "start": "shift start,start of shift,shift from,duty start,sign on,book on,begin",
    "end": "shift end,end of shift,shift to,duty end,sign off,book off,finish",
    "break_start": "break_start,break from",
    "break_end": "break_end,break to,break until",
    "break_length": "break_length,break duration",
    "geometry": "geometry",
    "max_wait": "max_wait,maximum wait,longest wait",
    "pausable": "pausable,may pause,can pause",
    "run_through": "run_through,drive through",
}
_OWN_LOOSE = {"tracks": {"name": "road,siding"}, "drivers": {"types": "types,may drive,unit types,traction"}}
MAX_HEADINGS = 1_000
_DUTY_KEY = {"crews": "shifts", "drivers": "shifts", "facilities": "hours"}  # what `from` and `to` columns fill

SETTING_KEYS: dict[str, dict[str, Kind]] = {"scenario": shapes.HEAD, "yard": shapes.YARD}
SETTING_KEYS |= {key: dict(shape.keys) for key, shape in shapes.SETTINGS.items()}
TRAIN_LISTS = ("timetable", *shapes.TIMETABLE_LISTS)
SHEET_NAMES = {plain(key): key for key in (*SETTING_KEYS, "timetable", *shapes.LISTS, "disruptions")}
SHEET_NAMES |= {"unittype": "types", "openingstock": "opening", "closingstock": "closing", "passingtrain": "passing"}
# These count only for a sheet that has the columns too.
_LOOSE_NAMES = {"stabling": "timetable", "stablingsheet": "timetable", "train": "timetable", "heading": "headings"}
_LOOSE_NAMES |= {"fleet": "fleet"}
_LOOSE_NAMES |= {"in": "arrivals", "inbound": "arrivals", "out": "departures", "outbound": "departures"}
HEADINGS = Table(dict.fromkeys(("heading", "means", "table"), "text"), (("heading",), ("means",)))


def table_for(key: str, headings: Headings) -> Table:
    """The columns of a list of a scenario."""
    if key in TRAIN_LISTS:
        return train_table(key, headings)
    shape = shapes.LISTS[key]
    keys: dict[str, Kind] = {**shape.all_keys, "date": "date"}
    if key in _DUTY_KEY:
        keys |= shapes.SHIFT.keys if key == "crews" else shapes.PERIOD.keys
    if "breaks" in keys:
        keys |= {"break_start": "time", "break_end": "until", "break_length": "duration"}
    needs = (("name", "kind"),) if key == "tasks" else tuple((required,) for required in shape.required)
    aliases = _ALIASES | {"name": f"{shape.noun},{shape.noun} name"} | _OWN_ALIASES.get(key, {})
    loose = _LOOSE | _OWN_LOOSE.get(key, {})
    return Table(keys, needs, aliases, loose, (key,), headings)


def read_list(body: Body, table: Table, key: str) -> list[Located]:
    """The records of any list but the trains."""
    entries = [row.entry(table) for row in body.rows]
    for entry in entries if key == "tracks" else ():
        # A column headed "type" may as well say what kind of track it is.
        if "kind" not in entry and str(entry.get("types")).casefold().strip("[']") in shapes.TRACK_KIND.words:
            entry["kind"] = entry.pop("types")[0]
    if any(re.search("[a-zA-Z]{2}", str(entry.get("geometry", ""))) for entry in entries):
        _leave_out(body, entries, "geometry", "since it holds words; start its heading with #")
    if key == "drivers" and "types" in body.columns and words_of(body.columns["types"].heading) == "type":
        cure = 'head it "types" if it says what they may drive, or else start its heading with #'
        _leave_out(body, entries, "types", f"since it may be a kind of driver; {cure}")
    if "break_length" in body.columns and "break_start" not in body.columns:
        cure = 'add the columns "break start" and "break end" for the period within which it is taken'
        _leave_out(body, entries, "break_length", f"since the break has no period; {cure}")
    return _with_duties(entries, _DUTY_KEY[key]) if key in _DUTY_KEY else entries


def _leave_out(body: Body, entries: list[Located], key: str, why: str) -> None:
    if any(key in entry for entry in entries):
        body.warn(key, f"this column is not read, {why}")
    for entry in entries:
        entry.pop(key, None)


def _with_duties(entries: list[Located], key: str) -> list[Located]:
    """Rows with `from` and `to` give one period each, and rows that differ in nothing else are one record."""
    merged: dict[object, Located] = {}
    for entry in entries:
        periods = {
            key: {edge: entry.pop(edge) for edge in shapes.SHIFT.keys if edge in entry},
            "breaks": {edge: entry.pop(f"break_{edge}") for edge in shapes.BREAK.keys if f"break_{edge}" in entry},
        }
        same = repr([(k, v) for k, v in entry.items() if k != key]).casefold() if any(periods.values()) else id(entry)
        record = merged.setdefault(same, entry)
        if record is not entry and key in entry:
            record[key] = InputError("it has several rows, so give each period in the columns from and to")
        for name, period in periods.items():
            if period and isinstance(record.setdefault(name, []), list):
                record[name].append(period)
    return list(merged.values())


def _setting_columns(sheet: Sheet, table: Table) -> tuple[int, int, int | None]:
    """The column with the most settings in it, the one headed `value` or else the next, and the header's row."""
    top = islice(sheet.rows.items(), HEADER_ROWS)
    cells = [(number, at, cell) for number, row in top for at, cell in enumerate(row[:50]) if cell]
    counts = Counter(at for _, at, cell in cells if table.column(cell))
    names = max(counts, key=counts.__getitem__, default=0)
    headed = ((at, number) for number, at, cell in cells if plain(table.headings.meaning(cell) or str(cell)) == "value")
    values, header_row = next(headed, (names + 1, None))
    return names, values, header_row


def read_settings(sheet: Sheet, key: str, headings: Headings) -> Located:
    """A sheet of rows that hold a setting and its value."""
    table = Table(SETTING_KEYS[key], (), names=(key,), headings=headings)
    names, values, header_row = _setting_columns(sheet, table)
    settings, pairs, numbers = located({}, sheet.file, sheet.place()), {}, []
    mistakes, skipped = [], {}
    for number, row in sheet.rows.items():
        name, cell = (row[at] if at < len(row) else None for at in (names, values))
        found = table.column(name)
        if found and found.key in pairs:
            mistakes.append(Mistake(f'"{found.key}" is set twice', sheet.place(number), sheet.file))
        elif found:
            pairs[found.key], settings.places[found.key] = (cell, found.measure), sheet.place(number)
            numbers.append(number)
        elif number == header_row or headings.silences(name or next(filter(None, row), ""), table.names):
            continue
        elif cell is None:
            skipped[number] = 'it names no setting; start it with "# " if it is a remark'
        elif plain(str(cell)) != "value":
            mistakes.append(Mistake(unknown("setting", str(name)[:60], table.keys), sheet.place(number), sheet.file))
    if mistakes:
        raise InputError(*mistakes)
    columns = {"setting": Column("setting", "", "", at=names), "value": Column("value", "", "", at=values)}
    for leftover in leftovers(
        sheet, Table({}, ()), Header(0, 0, sheet.rows.get(header_row or 0, []), columns), numbers
    ):
        if not headings.silences(leftover.heading, table.names):
            leftover.warn()
    warn_of_rows(sheet, skipped)
    warn_of_looks(sheet, numbers, (names, values))
    order = str(pairs.get("date_order", [""])[0] or "").casefold().replace(" ", "-")
    style = style_of([(table.keys[name], cell) for name, (cell, _) in pairs.items()], order or None)
    settings.update({name: style.value(table.keys[name], *pair) for name, pair in pairs.items()})
    if words_of(settings.get("coupled_by") or "") == BY_THE_DRIVER:  # it is no skill, so nothing else knows its case
        settings["coupled_by"] = BY_THE_DRIVER
    return settings


def sheet_key(sheet: Sheet, headings: Headings) -> str | None:
    """The part of a scenario that a sheet is named after."""
    if not sheet.name or headings.silences(sheet.name):
        return None
    meant, name = plain(headings.meaning(sheet.name) or ""), plain(sheet.name)
    if (key := SHEET_NAMES.get(meant) or SHEET_NAMES.get(name)) and key not in _LOOSE_NAMES:
        return key
    key = _LOOSE_NAMES.get(meant) or _LOOSE_NAMES.get(name)
    return key if key and (HEADINGS if key == "headings" else table_for(key, headings)).fits(sheet) else None


def likely_key(sheet: Sheet, headings: Headings) -> str | None:
    """The part of a scenario that a sheet was surely meant to be, by its columns or by a slip in its name."""
    fitting = (key for key in ("timetable", "tracks", "crews") if table_for(key, headings).fits(sheet))
    close = difflib.get_close_matches(plain(sheet.name or ""), SHEET_NAMES, n=1, cutoff=0.8)
    return next(fitting, SHEET_NAMES[close[0]] if close else None)


def sheet_headings(sheet: Sheet) -> Iterator[tuple[str, Any, Any, str]]:
    """The table, the words, the meaning and the place of each row of a workbook's `headings`."""
    for row in rows_of(sheet, HEADINGS, None):
        yield str(row.cells.get("table") or ""), row.cells["heading"], row.cells["means"], row.place


def document_headings(given: Mapping[str, Any], table: str = "") -> Iterator[tuple[str, Any, Any, str]]:
    """The same, from `[headings]` and `[headings.TABLE]`."""
    for words, meaning in given.items():
        if isinstance(meaning, dict) and not table:
            yield from document_headings(meaning, words)
        else:
            line = given.place_of(words) if isinstance(given, Located) else ""
            yield table, words, meaning, ", ".join(filter(None, (line, "headings")))


@cache
def _every_table() -> list[Table]:
    lists = [table_for(key, Headings()) for key in ("timetable", *shapes.LISTS) if key not in shapes.TIMETABLE_LISTS]
    return [*lists, *(Table(keys, ()) for keys in SETTING_KEYS.values())]


def with_heading(headings: Headings, table: str, words: Any, meaning: Any) -> Headings:
    """One more of a scenario's own words. What it is said to mean must be a word that some sheet knows."""
    if table and plain(table) not in SHEET_NAMES:
        raise InputError(unknown("table", table[:60], SHEET_NAMES.values()))
    if words is None or not isinstance(meaning, str):
        raise InputError(f'each heading needs what it means, as in "Zug" = "train", or else "{IGNORE}"')
    meaning = IGNORE if words_of(meaning) in (IGNORE, "#", "") else meaning
    tables = _every_table()
    choices = [word for one in tables for kind in one.keys.values() if isinstance(kind, Choice) for word in kind.words]
    known = [IGNORE, "value", *SHEET_NAMES.values(), *_LOOSE_NAMES, *KINDS, *FLAGS, *choices]
    is_known = words_of(meaning) in map(words_of, known) or TASK_HEADING.fullmatch(words_of(meaning))
    if not is_known and not any(one.is_heading(meaning) for one in tables):
        keys = [key.replace("_", " ").replace("id ", "train ") for one in tables for key in one.keys]
        raise InputError(unknown("column, sheet or word", meaning[:60], [*known, *keys, "train"]))
    return headings.adding(SHEET_NAMES.get(plain(table), ""), str(words), meaning)
