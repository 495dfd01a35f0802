"""Reads disruptions from a file: a list in TOML or JSON, or a table whose rows are like the flags."""

from typing import Any

from cpshunt.domain.errors import InputError
from cpshunt.formats.files import PathLike
from cpshunt.formats.gather import sheet_for
from cpshunt.formats.native import shapes
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.shapes import Choice, Kind
from cpshunt.formats.native.values import located
from cpshunt.formats.news.flags import FLAGS, news_entry, require_unmistakable
from cpshunt.formats.sheets.cells import Row, rows_of
from cpshunt.formats.sheets.columns import Table
from cpshunt.formats.sources import Source

_KEYS: dict[str, Kind] = dict.fromkeys(("kind", "name", "train", "track", "unit", "person", "task", "value"), "name")
_KEYS |= {"by": "offset", "duration": "duration", "time": "time", "start": "time", "end": "until"}
_KEYS |= {"known": "time", "date": "date", "event": "name", "composition": "name"}
NEWS = Table(
    _KEYS,
    (("kind",), ("name", "train", "track", "unit", "person")),
    {
        "kind": "disruption,type",
        "by": "delay",
        "start": "from",
        "end": "to,until",
        "track": "part",
        "person": "crew,driver",
        "composition": "consist",
    },
)
# For each flag: the column that may stand for `name`, and how other columns may stand for `value`.
_COLUMNS = {
    "delay": ("train", "by"),
    "cancel": ("train", ""),
    "replatform": ("train", "track"),
    "recompose": ("train", "composition"),
    "extra-arrival": ("train", "time,track,composition"),
    "extra-departure": ("train", "time,track,composition"),
    "close": ("track", "start..end"),
    "possession": ("track", "start..end"),
    "reopen": ("track", "time"),
    "fail": ("unit", "end"),
    "immobile": ("unit", "end"),
    "extra-task": ("unit", "task:duration"),
    "overrun": ("unit", "task:by"),
    "absent": ("person", "start..end"),
    "found": ("unit", "track"),
}


def news_entries(path: PathLike, reader: Reader) -> Any:
    source = Source(path)
    if source.document is not None:
        lists = ("disruptions", "disruption")
        reader.unknown_keys(source.document, (*lists, "encoding"))
        given = [source.document[key] for key in lists if key in source.document]
        if len(given) != 1:
            raise InputError('the file needs one list of "disruptions"')
        return given[0]
    entries = []
    for row in rows_of(sheet_for(source, "disruptions", NEWS), NEWS, None):
        try:
            entries.append(located(_entry(row, reader), row.file, row.place))
        except InputError as error:
            reader.note(str(error), row.place)
    return entries


def _entry(row: Row, reader: Reader) -> dict[str, Any]:
    cells = row.entry(NEWS)
    flag = reader.value(Choice(tuple(_COLUMNS)), cells.pop("kind", None))
    subject, form = _COLUMNS[flag]
    mark = next((mark for mark in ("..", ",", ":") if mark in form), "..")
    if "value" in cells and form in NEWS.keys and isinstance(NEWS.keys[form], str) and form not in cells:
        cells[form] = row.value("value", NEWS.keys[form])
        del cells["value"]
    if "composition" in form and "unit" in cells:
        cells["composition"] = cells.pop("unit")
    for key, cell in cells.items():
        if isinstance(cell, InputError):
            raise InputError(f"{key}: {cell}")
    name = cells.pop("name" if "name" in cells else subject, "")
    as_typed = "value" in cells  # the other columns have been read as cells, which settles their measure
    value = cells.pop("value", None) or mark.join(cells.pop(key, "") for key in form.split(mark)).strip(":")
    try:
        entry = news_entry(flag, name, value, reader)
    except InputError:
        columns = ", ".join(filter(None, (subject, *form.split(mark))))
        raise InputError(f"{flag} takes the columns {columns}, or name and value as in {FLAGS[flag][0]}") from None
    if as_typed:
        require_unmistakable(entry, reader.axis)
    for key in ("event", "known"):
        if key in cells and key in shapes.DISRUPTIONS[entry["kind"]].keys:
            entry[key] = cells.pop(key)
    if cells:
        raise InputError(f'"{next(iter(cells))}" means nothing for {flag}; leave it empty')
    return entry
