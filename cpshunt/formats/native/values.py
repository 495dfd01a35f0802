"""Single values of a document: names, lengths, counts and the like, and the short forms of small records."""

import math
import re
from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Any

from attrs import frozen

from cpshunt.domain.errors import InputError
from cpshunt.domain.fleet.records import Since, Usage
from cpshunt.domain.validate import MAX_NAME, MAX_NUMBER, UNPRINTABLE
from cpshunt.formats.times import parse_date, parse_duration, quoted

MM_PER_SECOND_IN_KMH = 1_000_000 / 3600
_KM = re.compile(r"(?<![\d.,-])(\d{1,3}(?:[, ']\d{3}){1,3}|\d{1,12}) ?km", re.ASCII | re.IGNORECASE)


class Typed(str):
    """A name from a spreadsheet or a flag, where letter case does not count."""


@frozen
class TrainRow:
    """What a sheet tells of a train's row beside its values."""

    distinct: bool  # it is no mere repeat, though it names no unit and another row has the same train
    position: str | None  # of its units in the train
    total: float | None  # the number of units of the whole train
    has_track: bool  # the sheet has a column for the track


@frozen
class Following:
    """A departure in the row of an arrival: the next time that the `clock` shows, or else its `text` as it stands."""

    text: str
    clock: str
    after: str


class Located(dict[str, Any]):
    """A record that knows where it was written. `places` has the keys that have a line or row of their own."""

    def __init__(self, values: Mapping[str, Any], file: str, place: str) -> None:
        super().__init__(values)
        self.file, self.place = file, place
        self.places: dict[str, str] = {}
        self.row: TrainRow | None = None

    def place_of(self, key: str) -> str:
        return self.places.get(key, self.place)


def located(values: Mapping[str, Any], file: str, place: str = "") -> Located:
    return Located(values, file, place)


def located_like(values: Mapping[str, Any], original: object) -> Located:
    """Other values from the same place, if the original knows its place."""
    if not isinstance(original, Located):
        return Located(values, "", "")
    record = Located(values, original.file, original.place)
    record.places, record.row = dict(original.places), original.row
    return record


def place_of(table: object, key: str) -> str:
    return table.place_of(key) if isinstance(table, Located) else ""


def expected(what: str, value: object) -> InputError:
    shown = {dict: "a table", Located: "a table", list: "a list", type(None): "nothing"}.get(type(value))
    return InputError(f"expected {what}, not {shown or quoted(value)}")


def _number(value: Any, what: str, scale: float = 1) -> int:
    if type(value) not in (int, float) or (isinstance(value, float) and math.isnan(value)):
        raise expected(what, value)
    if value < 0:
        raise InputError(f"{quoted(value)} is negative")
    if value > MAX_NUMBER / scale:
        raise InputError("the number is too large")
    return round(float(value) * scale)


def count(value: Any) -> int:
    if (number := _number(value, "a whole number")) != value:
        raise expected("a whole number", value)
    return number


def length(value: Any) -> int:
    return _number(value, "a number of metres", 1000)


def speed(value: Any) -> int:
    return _number(value, "a number of km/h", MM_PER_SECOND_IN_KMH)


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise expected("true or false", value)
    return value


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise expected("text in quotes", value)
    return str(value)


def name(value: Any) -> str:
    if type(value) is int and 0 <= value < 10**30:
        return str(value)
    if not isinstance(value, str) or not value:
        raise expected("a name in quotes", value)
    if UNPRINTABLE.search(value):
        raise InputError(f"{quoted(value)} holds a control character")
    if len(value) > MAX_NAME:
        raise InputError(f"{quoted(value)} is longer than {MAX_NAME} characters")
    return str(value)


def duration(value: Any) -> int:
    if isinstance(value, str):
        return parse_duration(value)
    if isinstance(value, float) and not value.is_integer():
        raise expected('a duration such as "4m", or whole seconds', value)
    return _number(value, 'a duration such as "4m"')


def offset(value: Any) -> int:
    if isinstance(value, str):
        return parse_duration(value, signed=True)
    return -duration(-value) if isinstance(value, int | float) and value < 0 else duration(value)


def distance(value: Any) -> int | None:
    """Whole kilometres from `12000km` or `12,000 km`. None if it is no distance."""
    found = _KM.fullmatch(value.strip()) if isinstance(value, str) else None
    return count(int(re.sub(r"\D", "", found[1]))) if found else None


def usage(value: Any) -> Usage:
    """A duration, a distance or both: `"48h"`, `"30000km"`, `"30d or 30000km"`, `["30d", "30000km"]`."""
    wanted = 'a duration such as "48h", a distance such as "30000km", or one of each'
    pieces = value if isinstance(value, list) else [value]
    if not 0 < len(pieces) <= 2 or not all(isinstance(piece, str) or piece == 0 for piece in pieces):
        raise expected(wanted, value)
    words = " ; ".join(map(str, pieces))
    distances, rest = _KM.findall(words), re.sub(r"\b(?:or|and)\b|;|,(?!\d)", " ", _KM.sub(" ", words)).strip()
    if len(distances) > 1 or not (distances or rest) or (rest.isdigit() and rest != "0"):
        raise expected(wanted, words)
    try:
        seconds = parse_duration(rest) if rest else 0
    except InputError:
        raise expected(wanted, words) from None
    return Usage(seconds, distance(f"{distances[0]}km") or 0 if distances else 0)


def by_task(value: Any) -> dict[str, Any]:
    """A table with a value for each task, which a cell writes as `check: 30h; exam: 12000km`."""
    if isinstance(value, str) and all(":" in piece for piece in value.split(";")):
        pairs = (piece.split(":", 1) for piece in value.split(";"))
        value = {task.strip(): words.strip() for task, words in pairs}
    if not isinstance(value, dict):
        raise expected('a table by task, such as { check = "30h" }', value)
    return {name(task): words for task, words in value.items()}


def since(value: Any) -> tuple[Since, ...]:
    return tuple(Since(task, usage(passed)) for task, passed in by_task(value).items())


def day(value: Any) -> date:
    if not isinstance(value, str | date):
        raise expected('a date such as "2026-03-14"', value)
    return parse_date(str(value))


def time_text(value: Any) -> str:
    """Whatever stands for a time, as the words that an axis reads."""
    if isinstance(value, InputError):  # a spreadsheet cell that could not be read
        raise value
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, str):
        return value
    if isinstance(value, float) and not (value.is_integer() and (value == 0 or value >= 100)):  # 22.00 is a clock
        raise expected('a time in quotes, such as "05:07", or whole seconds', value)
    return str(_number(value, 'a time such as "05:07"'))


def split_outside_brackets(words: str, separators: str) -> list[str]:
    pieces = re.findall(rf"(?:[^{re.escape(separators)}(]++|\([^()]*+\)|\()++", words)
    return [type(words)(piece.strip()) for piece in pieces if piece.strip()]


def unit_words(words: str) -> dict[str, Any]:
    """`TYPE`, `TYPE:ID`, and either with tasks: `TYPE:ID(clean, wash)`."""
    like = type(words)
    head, bracket, tasks = words.partition("(") if words.endswith(")") else (words, "", "")
    kind, colon, unit = head.partition(":")
    record: dict[str, Any] = {"type": like(kind.strip())}
    if colon:
        record["id"] = like(unit.strip())
    if bracket:
        record["tasks"] = split_outside_brackets(like(tasks[:-1]), ",;+")
    return record


def slot_words(words: str) -> dict[str, Any]:
    """`TYPE`, `TYPE:ID` for that unit only, or `TYPE:ID?` for the unit that is planned."""
    like = type(words)
    kind, colon, unit = words.partition(":")
    record = {"type": like(kind.strip())}
    if colon:
        record["planned" if unit.endswith("?") else "unit"] = like(unit.removesuffix("?").strip())
    return record


def period_words(words: str) -> dict[str, Any]:
    """`22:00..06:00` or `22:00-06:00`, and for a shift with its people: `22:00..06:00 x3`.

    A floating break has its length first: `30m within 01:00..04:00`.
    """
    if floating := re.fullmatch(r"(.+?)\s+within\s+(.+)", words[:MAX_NAME].strip(), re.IGNORECASE):
        return period_words(floating[2]) | {"length": floating[1]}
    found = re.fullmatch(r"(.+?)[x\u00d7*]\s*(\d{1,6})", words[:MAX_NAME].strip(), re.IGNORECASE)
    span = found[1] if found else words[:MAX_NAME]
    edges = re.split(r"\.\.|[\u2026\u2013\u2014]| to | - ", span)
    if len(edges) == 1 and ":" in span.replace(".", ":"):
        edges = span.split("-")
    if len(edges) != 2:
        raise InputError(f'{quoted(words)} is not a period; write it as "22:00..06:00"')
    return {"start": edges[0].strip(), "end": edges[1].strip()} | ({"people": int(found[2])} if found else {})
