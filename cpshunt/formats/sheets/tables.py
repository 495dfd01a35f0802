"""Reads the sheets of a scenario: its lists, its timetable and its settings."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, get_args

from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.yard import TrackKind
from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Kind, Many
from cpshunt.formats.native.values import Located, Typed, located, split_outside_brackets
from cpshunt.formats.sheets.cells import rows_of, style_of
from cpshunt.formats.sheets.columns import Table, plain
from cpshunt.formats.sheets.grid import HEADER_ROWS, Sheet
from cpshunt.formats.times import quoted

Lists = dict[str, list[Located]]

ALIASES = {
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
    "tasks": {"units": "unit id,unit number,type,unit type,train,arrival", "kind": "task type"},
}
_TRAIN_ALIASES = ALIASES | {
    "id": "train,train id,train number,train no,train nr,number",
    "kind": "event,arr/dep,in/out",
    "track": "platform,gate",
    "units": "composition,consist,formation",
    "types": "unit type",
    "unit_ids": "unit number,unit no",
    "count": "number of units",
    "arrival": "arrives,arr,arrival time",
    "departure": "departs,dep,departure time",
    "end": "side",
}
_KINDS = {
    plain(word): key
    for key, words in (
        ("arrivals", "arrival arrive arr a in"),
        ("departures", "departure depart dep d out"),
        ("passing", "passing pass through"),
        ("opening", "opening openingstock"),
        ("closing", "closing closingstock"),
    )
    for word in words.split()
}
_DUTY_KEY = {"crews": "shifts", "drivers": "shifts", "facilities": "hours"}  # what `from` and `to` columns fill
_TRAIN_KEYS: dict[str, Kind] = {**shapes.PASSING.keys, **shapes.ARRIVAL.all_keys, "kind": "name", "date": "date"}
_TRAIN_KEYS |= {"types": Many(shapes.UNIT), "unit_ids": Many(shapes.UNIT), "count": "count"}
_TRAIN_KEYS |= {"arrival": "time", "departure": "time"}


def table_for(key: str) -> Table:
    """The columns of a list of a scenario, or of the `timetable`, which may hold trains of every kind."""
    make_up, timed = ("units", "types", "route"), (("id",), ("time", "arrival", "departure"))
    if key == "timetable" or key in shapes.TIMETABLE_LISTS:
        return Table(_TRAIN_KEYS, (make_up,) if key in ("opening", "closing") else (*timed, make_up), _TRAIN_ALIASES)
    shape = shapes.LISTS[key]
    keys: dict[str, Kind] = {**shape.all_keys, "date": "date"}
    if key in _DUTY_KEY:
        keys |= shapes.SHIFT.keys if key == "crews" else shapes.PERIOD.keys
    needs = (("name", "kind"),) if key == "tasks" else tuple((required,) for required in shape.required)
    aliases = ALIASES | {"name": f"{shape.noun},{shape.noun} name"} | _OWN_ALIASES.get(key, {})
    return Table(keys, needs, aliases)


def read_lists(sheet: Sheet, key: str, date_order: str | None) -> Lists:
    table = table_for(key)
    entries = [row.entry(table) for row in rows_of(sheet, table, date_order)]
    for entry in entries if key == "tracks" else ():
        # A column headed "type" may as well say what kind of track it is.
        if "kind" not in entry and str(entry.get("types")).casefold().strip("[']") in get_args(TrackKind):
            entry["kind"] = entry.pop("types")[0]
    if table.keys is not _TRAIN_KEYS:
        return {key: _with_duties(entries, _DUTY_KEY[key]) if key in _DUTY_KEY else entries}
    lists: Lists = defaultdict(list)
    for entry in entries:
        for kind, train in _trains(entry, key):
            lists[kind].append(train)
    return lists


def _with_duties(entries: list[Located], key: str) -> list[Located]:
    """Rows with `from` and `to` give one period each, and rows that differ in nothing else are one record."""
    merged: dict[object, Located] = {}
    for entry in entries:
        period = {edge: entry.pop(edge) for edge in shapes.SHIFT.keys if edge in entry}
        same = repr([(k, v) for k, v in entry.items() if k != key]).casefold() if period else id(entry)
        record = merged.setdefault(same, entry)
        if period and isinstance(record.setdefault(key, []), list):
            record[key].append(period)
    return list(merged.values())


def _trains(entry: Located, sheet_key: str) -> Iterator[tuple[str, Located]]:
    """The trains of one row: one, or two if it has both an arrival and a departure time."""
    if (
        "kind" not in entry
        and isinstance(entry.get("types"), str)
        and plain(entry["types"]) in ("arrival", "departure")
    ):
        entry["kind"] = entry.pop("types")
    word = entry.pop("kind", None)
    times = {f"{event}s": entry.pop(event) for event in ("arrival", "departure") if event in entry}
    kind = _KINDS.get(plain(str(word))) if word else sheet_key if sheet_key != "timetable" else None
    if (units := _make_up(entry)) is not None:
        entry["units"] = units
    if kind != "passing" and (kind or times):
        for key in ("route", "stop"):  # to any other train these are the planner's own columns
            entry.pop(key, None)
    if times and "time" not in entry and (not word or kind in times):
        for key, time in times.items():
            kept = {k: v for k, v in entry.items() if len(times) == 1 or k in shapes.LISTS[key].all_keys}
            yield key, located(kept | {"time": time}, entry.file, entry.place)
        return
    if kind is None or times:
        known = ("arrival", "departure", "passing", "opening", "closing")
        cause = (
            unknown("kind of train", str(word)[:60], known) if word else 'its "kind" is missing: arrival or departure'
        )
        entry["kind"] = InputError(
            'its "arrival" or "departure" disagrees with its "kind" or "time"' if times else cause
        )
    if kind == "passing" and "track" in entry and "stop" not in entry:
        entry["stop"] = entry.pop("track")
    yield kind or ("passing" if "route" in entry else "arrivals"), entry


def _make_up(entry: Located) -> Any:
    """One list of `TYPE:ID`, from columns that may hold the types, the ids and the number of units apart."""
    types, ids, count = entry.pop("types", None), entry.pop("unit_ids", None), entry.pop("count", None)
    if types is None:
        types = entry.get("units")
    elif ids is None:
        ids = entry.get("units")
    elif "units" in entry:
        return InputError("there are three columns for the units; keep the types and the ids")
    if ids is None and count is None:
        return types
    if error := next((cell for cell in (types, ids, count) if isinstance(cell, InputError)), None):
        return error
    kinds, names = (
        [] if c is None else split_outside_brackets(c, "+,;") if isinstance(c, str) else c for c in (types, ids)
    )
    if (
        len(kinds) == 1
        and len(names) == 1
        and count is None
        and str(names[0]) in ("1", "2", "3", "4")
        and "units" in entry
    ):
        return InputError(
            f'{quoted(names[0])} could be an id or a number of units; head the column "unit ids" or "count"'
        )
    size = count if count is not None else len(names)
    if len(kinds) == 1 and size in range(1, 100):
        kinds = kinds * int(size)
    if not kinds or len(kinds) != size or len(names) not in (0, size):
        return names if names and not kinds else InputError("the types, ids and number of the units do not agree")
    return [Typed(f"{kind}:{name}") for kind, name in zip(kinds, names, strict=True)] if names else kinds


SETTING_KEYS: dict[str, dict[str, Kind]] = {"scenario": shapes.HEAD, "yard": shapes.YARD}
SETTING_KEYS |= {key: dict(shape.keys) for key, shape in shapes.SETTINGS.items()}
SHEET_NAMES = {plain(key): key for key in (*SETTING_KEYS, "timetable", *shapes.LISTS, "disruptions")}
SHEET_NAMES |= {"unittype": "types", "openingstock": "opening", "closingstock": "closing", "passingtrain": "passing"}


def _setting_columns(sheet: Sheet, table: Table) -> tuple[int, int]:
    """The column with the most settings in it, and the one headed `value` or else the next."""
    cells = [(at, cell) for row in islice(sheet.rows.values(), HEADER_ROWS) for at, cell in enumerate(row[:50]) if cell]
    counts = Counter(at for at, cell in cells if table.key_of(cell))
    names = max(counts, key=counts.__getitem__, default=0)
    return names, next((at for at, cell in cells if plain(str(cell)) == "value"), names + 1)


def read_settings(sheet: Sheet, key: str) -> dict[str, Any]:
    """A sheet of rows that hold a setting and its value."""
    table, pairs, mistakes = Table(SETTING_KEYS[key], ()), {}, []
    names, values = _setting_columns(sheet, table)
    for number, row in sheet.rows.items():
        name, cell = (row[at] if at < len(row) else None for at in (names, values))
        found, words = table.key_of(name), str(name)[:60]
        if found and found[0] in pairs:
            mistakes.append(Mistake(f'"{found[0]}" is set twice', sheet.place(number), sheet.file))
        elif found:
            pairs[found[0]] = cell, found[1]
        elif cell is not None and not words.startswith("#") and plain(str(cell)) != "value":
            mistakes.append(Mistake(unknown("setting", words, table.keys), sheet.place(number), sheet.file))
    if mistakes:
        raise InputError(*mistakes)
    order = str(pairs.get("date_order", [""])[0] or "").casefold().replace(" ", "-")
    style = style_of([(table.keys[name], cell) for name, (cell, _) in pairs.items()], order or None)
    return {name: style.value(table.keys[name], *pair) for name, pair in pairs.items()}


def named_sheets(sheets: Sequence[Sheet]) -> list[tuple[str, Sheet]]:
    """The sheets that hold parts of a scenario. Another is the planner's own, unless it looks meant to be read."""
    named, mistakes = [], []
    for sheet in sheets:
        name = sheet.name or ""
        if name.startswith("#") or not sheet.rows:
            continue
        if key := SHEET_NAMES.get(plain(name)):
            named.append((key, sheet))
        elif fitting := next(
            (key for key in ("timetable", "tracks", "crews") if table_for(key).fits(sheet)), None
        ) or _near(name):
            cause = f'this sheet would not be read (did you mean "{fitting}"?); rename it, or start its name with #'
            mistakes.append(Mistake(cause, sheet.place(), sheet.file))
    if mistakes:
        raise InputError(*mistakes)
    return named


def _near(name: str) -> str | None:
    close = difflib.get_close_matches(plain(name), SHEET_NAMES, n=1, cutoff=0.8)
    return SHEET_NAMES[close[0]] if close else None
