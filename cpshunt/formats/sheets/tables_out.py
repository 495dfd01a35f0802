"""Writes a scenario as sheets: one for its settings, and one for each list."""

from collections.abc import Mapping
from typing import Any

from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Kind, Many
from cpshunt.formats.native.values import split_outside_brackets
from cpshunt.formats.sheets.cell_times import TimeStyle
from cpshunt.formats.sheets.cells import DITTOS, NO_FORMATION, Style, exact_text
from cpshunt.formats.sheets.grid import tidy
from cpshunt.formats.sheets.scenario.tables import SETTING_KEYS

Grid = list[list[Any]]
_STYLE = Style(TimeStyle())


def cell(kind: Kind, value: Any) -> Any:
    """The plainest cell that reads back as the value."""
    if value == [] and isinstance(kind, Many) and kind.item is shapes.FORMATION:
        return NO_FORMATION
    if value is None or (isinstance(value, list) and not value and not isinstance(kind, str)):
        return None if value is None else "[]"
    if kind == "since":
        return "; ".join(f"{task}: {passed}" for task, passed in value.items())
    if kind == "flag":
        return "yes" if value else "no"
    if kind in ("length", "speed", "count"):
        # In a CSV file 1.234 could be taken for thousands.
        return f"{value}0" if len(str(value).partition(".")[2]) == 3 else value
    if kind in ("time", "until", "duration", "offset", "date", "usage"):
        return value
    words = _joined(kind, value) if isinstance(kind, Many) else value
    read = _STYLE.value(kind, tidy(words))
    if isinstance(kind, Many) and isinstance(read, str):
        read = split_outside_brackets(read, "+,;")
    remark = words.casefold().startswith(("#", "total", "grand total")) or words.casefold() in DITTOS
    return words if read == value and words.isprintable() and not remark else exact_text(value)


def _joined(kind: Many, items: list[Any]) -> str:
    if isinstance(kind.item, Many) and kind.item is not shapes.FORMATION:
        return ", ".join(" > ".join(pair) for pair in items)
    return (" + " if kind.item is shapes.UNIT or kind.item is shapes.SLOT else ", ").join(map(str, items))


def heading(key: str, kind: Kind) -> str:
    return f"{key} (m)" if kind == "length" else key


def list_grid(key: str, entries: list[dict[str, Any]]) -> Grid:
    shape = shapes.LISTS[key]
    used = {name for entry in entries for name in entry} | set(shape.required)
    keys = sorted((name for name in shape.all_keys if name in used), key=lambda name: name != "name")
    header = [heading(name, shape.all_keys[name]) for name in keys]
    return [header, *([cell(shape.all_keys[name], entry.get(name)) for name in keys] for entry in entries)]


def scenario_grids(document: Mapping[str, Any]) -> dict[str, Grid]:
    grids = {}
    for key, kinds in SETTING_KEYS.items():
        settings = document if key == "scenario" else document.get(key, {})
        if rows := [[name, cell(kind, settings[name])] for name, kind in kinds.items() if name in settings]:
            grids[key] = [["setting", "value"], *rows]
    lists = {key: list_grid(key, document[key]) for key in shapes.LISTS if key in document}
    return {"scenario": grids.pop("scenario"), **lists, **grids}
