"""Turns a spreadsheet's cells into the values of a native file. What could mean two things is refused."""

import json
import re
import unicodedata
from collections.abc import Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from attrs import frozen

from cpshunt.domain.errors import InputError
from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Kind, Many
from cpshunt.formats.native.values import Typed, split_outside_brackets
from cpshunt.formats.sheets import cell_times
from cpshunt.formats.sheets.cell_times import TimeStyle, words_of
from cpshunt.formats.sheets.grid import is_blank
from cpshunt.formats.text import parse_json
from cpshunt.formats.times import quoted

TICKS, CROSSES = frozenset("✓✔☑√"), frozenset("✗✘☐")
DITTOS = ('"', "\u201d", "\u3003", "''", "ditto")
NO_FORMATION = "none"
_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_ONE_NUMBER = re.compile(r"\d+|[1-9],\d{3}(?:\.00?)?|[1-9]\d?[ ']\d{3}(?:[.,]00?)?|\d(?:[.,]\d+)?[eE]\+\d\d?")
FLAGS = dict.fromkeys("true yes y x 1 1.0 ja j oui waar wahr vrai sand".split(), True)  # noqa: SIM905
FLAGS |= dict.fromkeys("false no n 0 0.0 nee nein non nej onwaar falsch faux falsk".split(), False)  # noqa: SIM905
FLAGS |= dict.fromkeys(TICKS, True) | dict.fromkeys(CROSSES, False)
_METRES = {"": 1, "m": 1, "metres": 1, "meters": 1, "mm": 0.001, "km": 1000, "ft": 0.3048}
_SCALES: dict[str, Mapping[str, float]] = {"length": _METRES, "speed": {"": 1, "km/h": 1}, "count": {"": 1}}


@frozen
class Style:
    """How a sheet writes times and numbers, as its unambiguous cells show."""

    times: TimeStyle
    decimal_mark: str | None = None

    def value(self, kind: Kind, cell: Any, measure: str = "") -> Any:
        """A cell that cannot be read becomes its error, which the reader reports beside all the others."""
        try:
            return None if is_blank(cell) else self._value(kind, cell, measure)
        except InputError as error:
            return error

    def _value(self, kind: Kind, cell: Any, measure: str) -> Any:
        if isinstance(cell, InputError):
            raise cell
        if isinstance(cell, str) and _ERROR.fullmatch(cell):
            raise InputError(f"the cell holds the spreadsheet's error {cell}")
        if (exact := _exact(cell, list if isinstance(kind, Many) else str)) is not None:
            return exact
        match kind:
            case Many(item):
                return _items(item, cell)
            case "time" | "until":
                return self.times.time(cell, measure)
            case "duration" | "offset":
                return cell_times.duration(cell, measure)
            case "date":
                return self.times.day(cell)
            case "length" | "speed" | "count":
                return self._number(cell, _SCALES[kind], "" if kind == "count" else measure)
            case "flag":
                return FLAGS.get(words_of(cell), str(cell))
            case "text":
                return str(cell)
        return _name(cell)

    def _number(self, cell: Any, scales: Mapping[str, float], measure: str) -> float:
        found = re.fullmatch(r"([-+]?[\d.,' ]*\d(?:e[-+]?\d+)?) ?([a-z/]*)", words_of(cell), re.ASCII)
        if not found or isinstance(cell, bool):
            raise InputError(f"{quoted(cell)} is not a number")
        unit = found[2] or measure
        if unit not in scales:
            raise InputError(
                f"{quoted(unit)} is not a measure for this; use {', '.join(filter(None, scales)) or 'none'}"
            )
        digits = self._digits(found[1], unit) if isinstance(cell, str) else found[1]
        return float(digits) * scales[unit]

    def _digits(self, words: str, unit: str) -> str:
        """The number with a decimal point and no marks between thousands."""
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", words):
            # 72.300 cannot be 72 km of track; 1,200 could be anything.
            plain_decimal = len(words) > 5 and not words.endswith("000") and unit != "mm"
            if self.decimal_mark is None and not plain_decimal:
                raise InputError(f"{quoted(words)} could have decimals or thousands; write it as 1200 or as 1.2")
            decimal = words[-4] == self.decimal_mark or self.decimal_mark is None
            return words.replace(words[-4], "." if decimal else "")
        if re.fullmatch(r"[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?", words):
            return words.replace(",", ".")
        if found := re.fullmatch(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", words):
            return words.replace(found[1], "").replace(",", ".")
        raise InputError(f"{quoted(words)} is not a number")


def _exact(cell: Any, kind: type) -> Any:
    """A cell in JSON says exactly what it holds, whatever marks its names contain."""
    if isinstance(cell, str) and cell.startswith("[" if kind is list else '"'):
        try:
            return value if isinstance(value := parse_json(cell, ""), kind) else None
        except InputError:
            return None
    return None


def exact_text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _name(cell: Any) -> Typed:
    if isinstance(cell, date | time | timedelta):
        raise InputError(f"the spreadsheet has made the date {quoted(cell)} of a name; format the column as text")
    words = " ".join(str(cell).split())
    if code := _headcode(words):
        raise InputError(
            f"the spreadsheet has made the number {quoted(cell)} of a name such as {code}; format the column as text"
        )
    if found := re.fullmatch(r"(\d)(?:[.,](\d+))?[eE]\+(\d\d?)", words):
        if len(found[2] or "") < int(found[3]):
            raise InputError(f"the spreadsheet has rounded a name to {quoted(cell)}; format the column as text")
        words = f"{Decimal(words.replace(',', '.')):f}"
    # A train number in a column that is formatted for amounts: 7984.0, 7,984 or 7 984,00.
    if found := re.fullmatch(r"([1-9]\d{0,2}(?:[ ,']\d{3})+)(?:[.,]00?)?|(\d+)[.,]0+", words):
        words = re.sub(r"\D", "", unicodedata.normalize("NFKC", found[1] or found[2]))
    return Typed(unicodedata.normalize("NFKC", words) if words.isdecimal() else words)


def _headcode(words: str) -> str | None:
    """The name, such as 5E09, that a number may have been before a spreadsheet took it for a power of ten."""
    if found := re.fullmatch(r"(\d)(?:[.,]0+)?[eE]\+(\d\d?)", words):
        return f"{found[1]}E{found[2]:0>2}"
    found = re.fullmatch(r"([1-9])(0{6,})(?:\.0)?", re.sub(r"[ ,']", "", words))
    return f"{found[1]}E{len(found[2]):02}" if found else None


def _items(kind: Kind, cell: Any) -> Any:
    if not isinstance(cell, str) or re.fullmatch(r"\d+\.0+", cell):
        return [_name(cell)]
    words = Typed(" ".join(cell.replace("\n", ";").split()))
    if kind is shapes.UNIT or kind is shapes.SLOT:
        if found := re.fullmatch(r"([1-9]\d),(\d{3})", words):
            ways = f"{found[1]}{found[2]}, or {found[1]} + {found[2]}"
            raise InputError(f"{quoted(cell)} could be one unit or two; write {ways}")
        if _ONE_NUMBER.fullmatch(words):
            return [_name(words)]
        return words  # the reader splits it, since it knows which types have a + in their name
    if kind is shapes.FORMATION:
        return _formations(words)
    if isinstance(kind, Many):
        return [split_outside_brackets(pair, ">") for pair in split_outside_brackets(words, ",;")]
    return split_outside_brackets(words, ",;" if kind in shapes.PERIODS else ",;+>")


def _formations(words: str) -> list[str] | None:
    """An empty cell takes the default, so it needs a word to say that no other formation will do."""
    if words.casefold() in (NO_FORMATION, "no", "nothing"):
        return []
    if words.casefold() in ("any", "yes"):
        return None
    return split_outside_brackets(Typed(re.sub(r",? or ", ",", words, flags=re.IGNORECASE)), ",;")


def style_of(cells: list[tuple[Kind, Any]], date_order: str | None) -> Style:
    numbers = [cell for kind, cell in cells if kind in ("length", "speed") and isinstance(cell, str)]
    marks = {found[1] for cell in numbers if (found := re.search(r"\d([.,])(?:\d\d?|\d{4,})(?![\d.,])", cell[:40]))}
    times = [cell for kind, cell in cells if kind in ("time", "until", "date")]
    return Style(TimeStyle.of(times, date_order), marks.pop() if len(marks) == 1 else None)
