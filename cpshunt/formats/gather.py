"""Gathers a scenario that is spread over files or sheets into one document."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.validate import MAX_HINTS
from cpshunt.formats.files import PathLike, read_bytes, refusal
from cpshunt.formats.native import shapes
from cpshunt.formats.native.scenario_in import KEYS, with_plural_keys
from cpshunt.formats.native.values import Located, located
from cpshunt.formats.sheets.columns import Table, plain
from cpshunt.formats.sheets.grid import Sheet
from cpshunt.formats.sheets.tables import SETTING_KEYS, SHEET_NAMES, named_sheets, read_lists, read_settings, table_for
from cpshunt.formats.sources import Document, Source

_GROUPS = {"yard": ("yard", *shapes.YARD_LISTS), "timetable": tuple(shapes.TIMETABLE_LISTS)}


def sheet_for(source: Source, key: str, table: Table) -> Sheet:
    """The sheet called `key`, or else the only one that has the table's columns."""
    sheets = source.sheets(table.is_heading)
    named = [sheet for sheet in sheets if SHEET_NAMES.get(plain(sheet.name or "")) == key]
    filled = [sheet for sheet in sheets if sheet.rows and not (sheet.name or "").startswith("#")]
    candidates = named or [sheet for sheet in filled if table.fits(sheet)] or filled or sheets[:1]
    if len(candidates) != 1:
        raise refusal(source.file, f'it is not clear which sheet is meant; call exactly one "{key}"')
    return candidates[0]


def gather(source: Source) -> tuple[Document, list[Mistake]]:
    """The whole document of a scenario, and the mistakes that kept files or sheets out of it."""
    gatherer = _Gatherer()
    if source.document is not None:
        gatherer.document(source.document, source.file, nested=False)
    elif source.is_workbook:
        gatherer.workbook(source.sheets(), None)
    else:
        cause = 'a table is only part of a scenario; name it in a TOML file, as in timetable = "timetable.csv"'
        raise refusal(source.file, cause)
    return gatherer.whole, gatherer.mistakes


class _Gatherer:
    def __init__(self) -> None:
        self.whole: Document = {}
        self.mistakes: list[Mistake] = []
        self.done: set[tuple[str, str]] = set()

    def setting(self, key: str) -> str | None:
        return value if isinstance(value := self.whole.get(key), str) else None

    def attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except InputError as error:
            self.mistakes += error.mistakes

    def add(self, key: str, value: Any, file: str) -> None:
        if key in shapes.LISTS and isinstance(value, list) and isinstance(self.whole.get(key, []), list):
            placed = [
                located(row, file) if isinstance(row, dict) and not isinstance(row, Located) else row for row in value
            ]
            self.whole[key] = [*self.whole.get(key, []), *placed]
        elif key in self.whole:
            self.mistakes.append(Mistake(f'"{key}" is given twice', file=file))
        else:
            self.whole[key] = value

    def document(self, document: Document, file: str, nested: bool) -> None:
        document = with_plural_keys(document)
        beside = {k: v for k, v in document.items() if isinstance(v, str) and (k in shapes.LISTS or k in _GROUPS)}
        for key, value in document.items():
            if key not in beside:
                self.add(key, value, file)
        for key, name in beside.items():
            self.attempt(self.include, key, Path(file).parent / name.replace("\\", "/"), nested)

    def include(self, key: str, path: Path, nested: bool) -> None:
        if not os.path.isfile(path):
            names = os.listdir(path.parent) if os.path.isdir(path.parent) else []
            raise refusal(path.parent, unknown("file", path.name[:200], names), key)
        # One table of trains may be named for both the arrivals and the departures.
        group = "timetable" if key in shapes.TIMETABLE_LISTS else key
        source = Source(path, self.setting("encoding"))
        if source.document is not None:
            self.part(key, source, nested)
        elif source.is_workbook and key in _GROUPS and self.has_named_sheets(sheets := source.sheets(), key):
            self.workbook(sheets, (key, *_GROUPS[key]))
        else:
            key = "tracks" if key == "yard" else key
            sheet = sheet_for(source, key, table_for(key))
            if (mark := (group, f"{os.path.realpath(path)}/{sheet.name}")) not in self.done:
                self.done.add(mark)
                self.sheet(key, sheet)

    def part(self, key: str, source: Source, nested: bool) -> None:
        """A TOML or JSON file that holds the yard, the timetable or one list."""
        if nested:
            raise refusal(source.file, "a file that is itself named by another may only name tables")
        document = with_plural_keys(source.document or {})
        if key == "yard" and "trackParts" in document:
            from cpshunt.formats.robust_rail import read_yard

            self.add("yard", read_yard(document, source.file), source.file)
            return
        wanted = _GROUPS.get(key, (key,))
        # The file may be a whole scenario, of which only this part is wanted.
        known = (*KEYS, "timetable")
        strange = [name[:60] for name in document if name not in known]
        self.mistakes += [Mistake(unknown("key", name, known), file=source.file) for name in strange[:MAX_HINTS]]
        if document.keys().isdisjoint(wanted):
            raise refusal(source.file, f'it holds no "{key}"')
        self.document({k: v for k, v in document.items() if k in wanted}, source.file, nested=True)

    @staticmethod
    def has_named_sheets(sheets: Sequence[Sheet], key: str) -> bool:
        return any(SHEET_NAMES.get(plain(sheet.name or "")) in (key, *_GROUPS[key]) for sheet in sheets)

    def workbook(self, sheets: Sequence[Sheet], wanted: Sequence[str] | None) -> None:
        # The scenario's settings come first, since they say how dates are written.
        for key, sheet in sorted(named_sheets(sheets), key=lambda named: named[0] != "scenario"):
            if key != "disruptions" and (wanted is None or key in wanted):
                self.attempt(self.sheet, key, sheet)

    def sheet(self, key: str, sheet: Sheet) -> None:
        values: Document
        if key in SETTING_KEYS:
            settings = read_settings(sheet, key)
            values = settings if key == "scenario" else {key: settings}
        else:
            order = (self.setting("date_order") or "").casefold().replace(" ", "-")
            values = read_lists(sheet, key, order or None)
        for name, value in values.items():
            self.add(name, value, sheet.file)


def gather_yard(path: PathLike) -> tuple[Document, list[Mistake]]:
    """The keys of a yard, from any file that holds one."""
    gatherer = _Gatherer()
    read_bytes(path)  # says why a file cannot be read
    gatherer.include("yard", Path(path), nested=False)
    return gatherer.whole, gatherer.mistakes
