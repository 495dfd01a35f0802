"""Reads disruptions from a file: a list in TOML or JSON, a table whose rows are like the flags, or work orders."""

import re
from typing import Any

from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.files import PathLike
from cpshunt.formats.gather import sheet_for
from cpshunt.formats.native import shapes
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.shapes import Choice, Kind
from cpshunt.formats.native.values import located
from cpshunt.formats.news.flags import FLAGS, news_entry, require_unmistakable
from cpshunt.formats.news.order_reports import reported_entries
from cpshunt.formats.sheets.columns import Table
from cpshunt.formats.sheets.order_sheet import order_sheet
from cpshunt.formats.sheets.rows import Row, rows_of
from cpshunt.formats.sources import Source

_KEYS: dict[str, Kind] = dict.fromkeys(("kind", "name", "train", "track", "unit", "person", "task", "value"), "name")
_KEYS |= {"by": "offset", "duration": "duration", "time": "time", "start": "time", "end": "until"}
_KEYS |= {"known": "time", "date": "date", "event": "name", "composition": "name"}
_KEYS |= {"order": "name", "number": "name"}
NEWS = Table(
    _KEYS,
    (("kind",), ("name", "train", "track", "unit", "person", "order", "number")),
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
_KEY = re.compile(r"[a-z]+")
# For each flag: the column that may stand for `name`, and how other columns may stand for `value`.
_COLUMNS = {
    "delay": ("train", "by"),
    "retime": ("train", "time"),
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
    "mended": ("unit", "time"),
    "extra-task": ("unit", "task:duration"),
    "overrun": ("unit", "task:by"),
    "finished": ("unit", "task@time"),
    "waive": ("unit", "task"),
    "absent": ("person", "start..end"),
    "back": ("person", "time"),
    "extra-driver": ("person", "start..end"),
    "extra-shift": ("person", "start..end"),
    "found": ("unit", "track"),
    "actual": ("order", "start..end,track"),
    "not-done": ("order", ""),
    "withdraw": ("number", ""),
}


def news_entries(path: PathLike, reader: Reader, plan: Plan | None) -> Any:
    source = Source(path)
    if source.document is not None:
        lists = ("disruptions", "disruption")
        reader.unknown_keys(source.document, (*lists, "encoding"))
        given = [source.document[key] for key in lists if key in source.document]
        if len(given) != 1:
            raise InputError('the file needs one list of "disruptions"')
        return given[0]
    if not any(map(NEWS.fits, source.sheets(NEWS.is_heading))) and (orders := order_sheet(source)):
        return reported_entries(orders, reader, plan)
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
    value = cells.pop("value", None) or _KEY.sub(lambda key: cells.pop(key[0], ""), form).strip(":")
    try:
        entry = news_entry(flag, name, value, reader)
    except InputError:
        columns = ", ".join((subject, *_KEY.findall(form)))
        raise InputError(f"{flag} takes the columns {columns}, or name and value as in {FLAGS[flag][0]}") from None
    if as_typed:
        require_unmistakable(entry, reader.axis)
    for key in ("event", "known"):
        if key in cells and key in shapes.DISRUPTIONS[entry["kind"]].keys:
            entry[key] = cells.pop(key)
    if cells:
        raise InputError(f'"{next(iter(cells))}" means nothing for {flag}; leave it empty')
    return entry
