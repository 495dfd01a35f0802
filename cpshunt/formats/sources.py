"""Opens a file, and tells by its content whether it is a document, a table or a workbook."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpshunt.formats.files import PathLike, read_bytes, refusal
from cpshunt.formats.text import decode, parse_json, parse_toml

if TYPE_CHECKING:
    from cpshunt.formats.sheets.grid import Sheet

Document = dict[str, Any]
_TOML_LINE = re.compile(r"""(?m)^[ \t]*+(?:\[\[?[\w .]++\]\]?[ \t]*+(?:#|$)|(?!sep=)["']?[\w.-]++["']?[ \t]*+=)""")

_MAP_START = re.compile(rb"""(?s).{4,8}OSMHeader|\W*(?:<\?xml[^>]*>\s*)?<osm\b|\s*\{.{0,200}"osm3s":""")


class Source:
    """A file, which holds either a `document` of JSON or TOML, or a table or workbook."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.file = os.fspath(path)
        self.document: Document | None = None
        self._workbook: list[Sheet] = []
        self._data, self._text = read_bytes(path), None
        if self._data.startswith(b"\xd0\xcf\x11\xe0"):
            raise refusal(path, "this is an old xls workbook, or one with a password; save it as xlsx")
        if _MAP_START.match(self._data[:1024]):
            raise refusal(path, "this is an OpenStreetMap extract; make a yard of it with `cpshunt import`")
        if self._data.startswith(b"PK") and b"stop_times.txt" in self._data:
            raise refusal(path, "this is a GTFS feed; make a timetable of it with `cpshunt import`")
        if not self._data.startswith(b"PK\x03\x04"):
            declared = re.search(rb"""(?m)^encoding *= *["']([\w-]{1,40})""", self._data)
            self._text = decode(self._data, self.file, declared[1].decode() if declared else encoding)
            self.document = _parsed(self._text, self.file)

    @property
    def is_workbook(self) -> bool:
        return self._text is None

    def sheets(self, is_heading: Callable[[str], bool] = bool) -> "list[Sheet]":
        """A workbook's sheets, or a CSV file as one sheet, whose separator `is_heading` helps to find."""
        from cpshunt.formats.sheets.grid import read_csv
        from cpshunt.formats.sheets.xlsx import read_xlsx

        if self._text is not None:
            return [read_csv(self._text, self.file, is_heading)]
        self._workbook = self._workbook or read_xlsx(self._data, self.file)
        return self._workbook


def _parsed(text: str, file: str) -> Document | None:
    """None for a table. The first line that is no comment tells, and the name of the file where that does not."""
    suffix = Path(file).suffix.lower()
    first = re.search(r"(?m)^[ \t]*+[^#\s].*", text)
    if first is None and suffix not in (".csv", ".tsv"):
        raise refusal(file, "the file is empty")
    line = first[0].lstrip() if first else ""
    if line.startswith("{") or (suffix == ".json" and not _TOML_LINE.match(line)):
        if not isinstance(document := parse_json(text, file), dict):
            raise refusal(file, "this JSON is no scenario or plan: those are objects, in { }")
        return document
    if suffix == ".toml" or (_TOML_LINE.match(line) and (suffix not in (".csv", ".tsv"))):
        from cpshunt.formats.native.toml_lines import with_lines

        return with_lines(parse_toml(text, file), text, file)
    return None
