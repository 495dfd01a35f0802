"""Gathers a scenario that is spread over files or sheets into one document, and accounts for what is left over."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve

from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.validate import MAX_HINTS
from cpshunt.formats.account import report
from cpshunt.formats.files import PathLike, is_file, names_beside, read_bytes, refusal
from cpshunt.formats.native import shapes
from cpshunt.formats.native.scenario_in import KEYS, with_plural_keys
from cpshunt.formats.native.values import Located, located, place_of
from cpshunt.formats.sheets.columns import Table
from cpshunt.formats.sheets.grid import Sheet
from cpshunt.formats.sheets.headings import Headings
from cpshunt.formats.sheets.rows import Body, read_body
from cpshunt.formats.sheets.scenario import tables
from cpshunt.formats.sheets.scenario.fleet import fleet_entry, fleet_table, recurring_tasks
from cpshunt.formats.sheets.scenario.losses import holds_trains, holds_types, loss
from cpshunt.formats.sheets.scenario.tables import SETTING_KEYS, TRAIN_LISTS, sheet_key, table_for
from cpshunt.formats.sheets.scenario.trains import read_trains
from cpshunt.formats.sources import Document, Source

_GROUPS = {"yard": ("yard", *shapes.YARD_LISTS), "timetable": tuple(shapes.TIMETABLE_LISTS)}
_OF_THE_FILE = ("format", "version", "encoding", "headings")  # keys that say how to read it, and hold no part of it
_OWN_SHEET = "start its name with # if it is your own"


def _pick(sheets: Sequence[Sheet], key: str, table: Table) -> Sheet:
    """The sheet called `key`, or else the only one that has the table's columns."""
    named = [sheet for sheet in sheets if sheet_key(sheet, table.headings) == key]
    filled = [sheet for sheet in sheets if sheet.rows and not table.headings.silences(sheet.name or "")]
    candidates = named or [sheet for sheet in filled if table.fits(sheet)] or filled or sheets[:1]
    if len(candidates) != 1:
        names = ", ".join(f'"{sheet.name}"' for sheet in candidates[:10])
        raise refusal(sheets[0].file, f'it is not clear which of the sheets {names} is meant; call exactly one "{key}"')
    return candidates[0]


def _sheets(source: Source, table: Table) -> list[Sheet]:
    if not (sheets := source.sheets(table.is_heading)):
        raise refusal(source.file, "the workbook has no sheets")
    return sheets


def sheet_for(source: Source, key: str, table: Table) -> Sheet:
    """The one sheet that a file is read for. Any other that is no part of a scenario is reported."""
    sheets = _sheets(source, table)
    chosen = _pick(sheets, key, table)
    for sheet in sheets:
        is_known = sheet_key(sheet, table.headings) or table.headings.silences(sheet.name)
        if sheet is not chosen and sheet.rows and not is_known:
            report(sheet.file, f'this sheet is not read, only "{chosen.name}"; {_OWN_SHEET}', sheet.place())
    return chosen


def gather(source: Source, yard: PathLike | None = None, *, own_yard: bool = True) -> tuple[Document, list[Mistake]]:
    """The whole document of a scenario, and the mistakes that kept files or sheets out of it.

    Without its `own_yard`, it gets the one in the file `yard`, if any.
    """
    gatherer = _Gatherer(source.file, () if own_yard else _GROUPS["yard"])
    if source.document is not None:
        gatherer.document(source.document, source.file, nested=False)
    elif source.is_workbook:
        gatherer.workbook(source.sheets(), None)
    else:
        cause = 'a table is only part of a scenario; name it in a TOML file, as in timetable = "timetable.csv"'
        raise refusal(source.file, cause)
    if yard is not None:
        gatherer.replaced = ()
        gatherer.yard(yard)
    return gatherer.finish()


def gather_yard(path: PathLike) -> tuple[Document, list[Mistake]]:
    """The keys of a yard, from any file that holds one."""
    gatherer = _Gatherer(os.fspath(path))
    gatherer.yard(path)
    return gatherer.finish()


class _Gatherer:
    def __init__(self, file: str, replaced: Sequence[str] = ()) -> None:
        self.whole = located({}, file)
        self.replaced = replaced  # keys that come from elsewhere
        self.mistakes: list[Mistake] = []
        self.headings = Headings()
        # A file may be named for several lists, so what is left of it shows only at the end. These go by its real path.
        self.sheets: dict[tuple[str, str], Sheet] = {}
        self.keys: dict[tuple[str, str], tuple[str, str]] = {}  # the file and place of each key of a part
        self.used: set[tuple[str, str]] = set()
        self.scenarios: set[str] = set()  # whole scenarios, of which only a part was asked for
        self.done: set[tuple[str, str, str]] = set()
        self.fleets: list[Sheet] = []
        self.timetables: list[tuple[str, Body]] = []

    def setting(self, key: str) -> str | None:
        return value if isinstance(value := self.whole.get(key), str) else None

    def attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except InputError as error:
            self.mistakes += error.mistakes

    def add(self, key: str, value: Any, file: str, place: str = "") -> None:
        if key in shapes.LISTS and isinstance(value, list) and isinstance(self.whole.get(key, []), list):
            placed = [
                located(row, file) if isinstance(row, dict) and not isinstance(row, Located) else row for row in value
            ]
            self.whole[key] = [*self.whole.get(key, []), *placed]
        elif key in self.whole:
            self.mistakes.append(Mistake(f'"{key}" is given twice', place, file))
        else:
            self.whole[key] = value
            self.whole.places[key] = place if file == self.whole.file else ""

    def learn(self, entries: Iterable[tuple[str, Any, Any, str]], file: str) -> None:
        for number, (table, words, meaning, place) in enumerate(entries):
            if number == tables.MAX_HEADINGS:
                raise refusal(file, f"there are more headings than the limit of {tables.MAX_HEADINGS:,}", place)
            try:
                self.headings = tables.with_heading(self.headings, table, words, meaning)
            except InputError as error:
                self.mistakes.append(Mistake(str(error), place, file))

    def document(self, document: Document, file: str, nested: bool, wanted: Sequence[str] | None = None) -> None:
        document = with_plural_keys(document)
        headings = document.pop("headings", {})
        if not isinstance(headings, dict):
            cause = 'expected a table, with lines such as "Zug" = "train"'
            raise refusal(file, cause, ", ".join(filter(None, (place_of(document, "headings"), "headings"))))
        self.learn(tables.document_headings(headings), file)
        taken = {k: v for k, v in document.items() if k not in self.replaced and (wanted is None or k in wanted)}
        beside = {k: v for k, v in taken.items() if isinstance(v, str) and (k in shapes.LISTS or k in _GROUPS)}
        for key, value in taken.items():
            if key not in beside:
                self.add(key, value, file, place_of(document, key))
        for key, name in beside.items():
            path = Path(file).parent / name.replace("\\", "/")
            if is_file(path):
                self.attempt(self.include, key, path, nested)
            else:
                place = ", ".join(filter(None, (place_of(document, key), key)))
                self.mistakes.append(Mistake(unknown("file", path.name[:200], names_beside(path)), place, file))

    def yard(self, path: PathLike) -> None:
        read_bytes(path)  # says why a file cannot be read
        self.include("yard", Path(path), nested=False)

    def include(self, key: str, path: Path, nested: bool) -> None:
        source = Source(path, self.setting("encoding"))
        if source.document is not None:
            self.part(key, source, nested)
            return
        single = "tracks" if key == "yard" else key
        sheets = _sheets(source, table_for(single, self.headings))
        self.open(sheets)
        wanted = (key, *_GROUPS.get(key, ()))
        if key in _GROUPS and any(sheet_key(sheet, self.headings) in wanted for sheet in sheets):
            self.workbook(sheets, wanted)
            return
        sheet = _pick(sheets, single, table_for(single, self.headings))
        # One table of trains may be named for both the arrivals and the departures.
        mark = ("timetable" if key in TRAIN_LISTS else single, *_identity(sheet))
        if mark not in self.done:
            self.done.add(mark)
            self.sheet(single, sheet)

    def part(self, key: str, source: Source, nested: bool) -> None:
        """A TOML or JSON file that holds the yard, the timetable or one list."""
        if nested:
            raise refusal(source.file, "a file that is itself named by another may only name tables")
        document = with_plural_keys(source.document or {})
        if key == "yard" and "trackParts" in document:
            from cpshunt.formats.robust_rail import read_yard

            self.add("yard", read_yard(document, source.file), source.file)
            return
        wanted, known, real = _GROUPS.get(key, (key,)), (*KEYS, "timetable"), os.path.realpath(source.file)
        for name in [name for name in document if name not in known][:MAX_HINTS]:
            self.mistakes.append(Mistake(unknown("key", name[:60], known), place_of(document, name), source.file))
        if document.keys().isdisjoint(wanted):
            raise refusal(source.file, f'it holds no "{key}"')
        if "start" in document:
            self.scenarios.add(real)
        for name in (name for name in known if document.get(name) and name not in _OF_THE_FILE):
            self.keys[real, name] = source.file, place_of(document, name)
        self.used.update((real, name) for name in wanted)
        self.document(document, source.file, nested=True, wanted=wanted)

    def open(self, sheets: Sequence[Sheet]) -> None:
        """Take note of a file's sheets, and learn its own headings."""
        for sheet in (sheet for sheet in sheets if _identity(sheet) not in self.sheets):
            self.sheets[_identity(sheet)] = sheet
            if sheet_key(sheet, Headings()) == "headings":
                self.used.add(_identity(sheet))
                self.attempt(self.learn, tables.sheet_headings(sheet), sheet.file)
        if any(sheet_key(sheet, self.headings) == "scenario" for sheet in sheets):
            self.scenarios.add(_identity(sheets[0])[0])

    def workbook(self, sheets: Sequence[Sheet], wanted: Sequence[str] | None) -> None:
        self.open(sheets)
        named = [(sheet_key(sheet, self.headings), sheet) for sheet in sheets if sheet.rows]
        # The scenario's settings come first, since they say how dates are written.
        for key, sheet in sorted(named, key=lambda pair: pair[0] != "scenario"):
            if key in self.replaced:
                self.used.add(_identity(sheet))
            elif key and key not in ("disruptions", "headings") and (wanted is None or key in wanted):
                self.attempt(self.sheet, key, sheet)

    def sheet(self, key: str, sheet: Sheet) -> None:
        self.used.add(_identity(sheet))
        if key in SETTING_KEYS:
            settings = tables.read_settings(sheet, key, self.headings)
            for name, value in settings.items() if key == "scenario" else [(key, settings)]:
                self.add(name, value, sheet.file, settings.place_of(name))
            return
        if key == "fleet":
            self.fleets.append(sheet)
            return
        table = table_for(key, self.headings)
        body = self.body(sheet, table)
        if key in TRAIN_LISTS:
            self.timetables.append((key, body))
            for name, trains in read_trains(body, table, key).items():
                self.add(name, trains, sheet.file)
            return
        for leftover in body.leftovers:
            leftover.warn()
        # The unused sheet of a starter is no list. A bare "name" is how `convert` writes a list that is empty.
        if body.rows or len(body.columns) == 1:
            self.add(key, tables.read_list(body, table, key), sheet.file)

    def body(self, sheet: Sheet, table: Table) -> Body:
        return read_body(sheet, table, (self.setting("date_order") or "").casefold().replace(" ", "-") or None)

    def fleet(self, sheet: Sheet) -> None:
        """It has columns for the recurring tasks, so it is read last."""
        tasks, table = recurring_tasks(self.whole.get("tasks")), table_for("fleet", self.headings)
        body = self.body(sheet, fleet_table(table, tasks))
        for leftover in body.leftovers:
            leftover.warn()
        self.add("fleet", [fleet_entry(row, table, tasks) for row in body.rows], sheet.file)

    def finish(self) -> tuple[Document, list[Mistake]]:
        """What was left over gets a warning, or is a mistake if trains would be lost with it."""
        for sheet in self.fleets:
            self.attempt(self.fleet, sheet)
        rows = self.whole.get("types")
        types = [str(row.get("name")) for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
        present = [key for key in shapes.TIMETABLE_LISTS if self.whole.get(key) or self.mistakes]
        for key, body in self.timetables:
            # A sheet that is named for one kind of train does not hold the other.
            self.account_for_columns(body, types, present if key == "timetable" else TRAIN_LISTS)
        for identity, sheet in self.sheets.items():
            if identity not in self.used and sheet.rows and not self.headings.silences(sheet.name):
                self.account_for_sheet(sheet, types, present)
        for (real, key), (file, place) in self.keys.items():
            if (real, key) not in self.used and real not in self.scenarios and not self.headings.silences(key):
                cause = f'"{key}" is not read from this file; {_way_in(key, file)}, or delete it here'
                self.left(Mistake(cause, place, file), refuse=key in TRAIN_LISTS and key not in present)
        return self.whole, self.mistakes

    def left(self, mistake: Mistake, refuse: bool) -> None:
        if refuse:
            self.mistakes.append(mistake)
        else:
            report(mistake.file, mistake.cause, mistake.place)

    def account_for_columns(self, body: Body, types: Sequence[str], present: Sequence[str]) -> None:
        # "# units" may be a count as well as a column that is switched off.
        doubtful = [one for one in body.silenced if self.headings.meaning(one.heading) is None and one.is_number_sign]
        for leftover in [*body.leftovers, *doubtful]:
            if cause := loss(leftover, body, types, present):
                cause = f"this column would not be read, but seems to hold {cause}"
                self.mistakes.append(Mistake(cause, leftover.place, body.sheet.file))
            elif leftover not in doubtful:
                (evolve(leftover, likely="type") if holds_types(leftover, body, types) else leftover).warn()

    def account_for_sheet(self, sheet: Sheet, types: Sequence[str], present: Sequence[str]) -> None:
        key, real = sheet_key(sheet, self.headings), _identity(sheet)[0]
        is_main = real == os.path.realpath(self.whole.file)
        if key == "disruptions":
            cause = 'this sheet is read only by --disruptions; to say so, map its name to "ignore" under [headings]'
            self.left(Mistake(cause, sheet.place(), sheet.file), refuse=False)
        elif key and real not in self.scenarios:
            cause = f"this sheet is not read; {_way_in(key, sheet.file)}, or {_OWN_SHEET}"
            lost = key in TRAIN_LISTS and not (present if key == "timetable" else key in present)
            self.left(Mistake(cause, sheet.place(), sheet.file), refuse=lost and "start" in self.whole)
        elif not key:
            has_trains = holds_trains(sheet, table_for("timetable", self.headings), types)
            likely = tables.likely_key(sheet, self.headings) or ("timetable" if has_trains else None)
            gave_trains = any(_identity(body.sheet)[0] == real for _, body in self.timetables)
            refuse = bool(likely) and (is_main or (gave_trains and likely in TRAIN_LISTS))
            hint = f' (did you mean "{likely}"?)' if likely else ""
            cause = f"this sheet {'would not be' if refuse else 'is not'} read{hint}; rename it, map its name under "
            self.left(Mistake(f"{cause}[headings], or {_OWN_SHEET}", sheet.place(), sheet.file), refuse)


def _identity(sheet: Sheet) -> tuple[str, str]:
    return os.path.realpath(sheet.file), sheet.name or ""


def _way_in(key: str, file: str) -> str:
    if key in shapes.LISTS or key in _GROUPS:
        return f'to have it read, write {key} = "{Path(file).name}" in the scenario'
    return "to have it read, move it into the scenario"
