"""A workbook to fill in: a sheet for every list, a line of meaning for every column, and drop-downs."""

import tomllib
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import Any

from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Choice, Kind, Many, Ref
from cpshunt.formats.sheets.grid import column_letters
from cpshunt.formats.sheets.headings import Headings
from cpshunt.formats.sheets.scenario.tables import HEADINGS, SETTING_KEYS, table_for
from cpshunt.formats.sheets.tables_out import Grid, cell, heading
from cpshunt.formats.sheets.xlsx import DropDown, xlsx_bytes

_LAST_ROW = 1000  # of those that have drop-downs
_STABLING = ("unit", "type", "train in", "arrival", "track in", "train out", "departure", "track out", "tasks", "kind")
_SHEET_OF = {"part": "tracks", "type": "types", "task": "tasks"}  # whose first column holds the names
_HELP = [
    ["How to fill this in"],
    ["Every value is invented. Plan it with: cpshunt solve THIS-FILE -o plan.json"],
    ["Lengths are metres, times are 05:07, durations are 90s, 4m or 1h30m."],
    ["Give the trains in arrivals and departures, or with a row for each unit in stabling."],
    ["An empty cell takes its default. Sheets and columns that you leave empty do no harm."],
    ['A sheet or column whose name starts with # is not read, nor a row that starts with "# ".'],
]


def starter_workbook(document: Mapping[str, Any]) -> bytes:
    """The scenario's values, among all the sheets and columns that it could have."""
    meanings = tomllib.loads(files(__package__).joinpath("meanings.toml").read_text("utf-8"))

    def meaning(sheet: str, key: str) -> str:
        return str(meanings.get(sheet, {}).get(key) or meanings["any"].get(key, ""))

    grids: dict[str, Grid] = {}
    menus: list[DropDown] = []
    for name, kinds in _columns().items():
        lines = [meaning(name, key) for key in kinds]
        rows = [[cell(kind, entry.get(key)) for key, kind in kinds.items()] for entry in document.get(name, ())]
        grids[name] = [[heading(*pair) for pair in kinds.items()], [f"# {lines[0]}", *lines[1:]], *rows]
        for at, (key, kind) in enumerate(kinds.items()):
            if key not in ("name", "family") and (name, key) != ("tasks", "kind"):  # these bring new names
                menus += _menu(name, f"{column_letters(at)}3:{column_letters(at)}{_LAST_ROW}", kind)
    explained = list(grids)
    for name, kinds in SETTING_KEYS.items():
        given = document if name == "scenario" else document.get(name, {})
        settings = {key: kind for key, kind in kinds.items() if key not in ("encoding", "edition")}
        rows = [[key, cell(kind, given.get(key)), meaning(name, key)] for key, kind in settings.items()]
        grids[name] = [["setting", "value", "# meaning"], *rows]
        menus += [menu for row, kind in enumerate(settings.values(), 2) for menu in _menu(name, f"B{row}", kind)]
    first = ("scenario", "tracks", "types", "arrivals", "departures", "stabling", "tasks", "facilities")
    return xlsx_bytes({"# help": _HELP} | {name: grids[name] for name in first} | grids, (), menus, explained)


def _columns() -> dict[str, dict[str, Kind]]:
    """The kind of each column of each list, with its name first."""
    columns = {
        name: dict(sorted(shape.all_keys.items(), key=lambda pair: pair[0] != "name"))
        for name, shape in shapes.LISTS.items()
    }
    trains = table_for("timetable", Headings())
    matches = filter(None, map(trains.column, _STABLING))
    stabling: dict[str, Kind] = {column.heading: trains.keys[column.key] for column in matches}
    stabling |= {"unit": "name", "type": Ref("type"), "kind": Choice(("opening", "closing"))}
    return columns | {"stabling": stabling, "headings": dict(HEADINGS.keys)}


def _menu(sheet: str, cells: str, kind: Kind) -> Iterator[DropDown]:
    """Names are offered but not enforced, since a cell may list several, or hold an id beside a type."""
    item = kind.item if isinstance(kind, Many) else kind
    stands_for = {shapes.UNIT: "type", shapes.SLOT: "type", shapes.TASK: "task"}
    what = item.what if isinstance(item, Ref) else stands_for.get(item) if isinstance(item, shapes.Shape) else None
    if kind == "flag":
        yield DropDown(sheet, cells, ("yes", "no"))
    elif isinstance(kind, Choice):
        yield DropDown(sheet, cells, [word for word in kind.words if word != "head-shunt"])
    elif what in _SHEET_OF:
        yield DropDown(sheet, cells, f"{_SHEET_OF[what]}!$A$3:$A${_LAST_ROW}", only=False)
