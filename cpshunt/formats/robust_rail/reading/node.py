"""Reads values out of a JSON document, noting every mistake with its place and carrying on."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from attrs import define

from cpshunt.domain.errors import unknown
from cpshunt.domain.validate import printable
from cpshunt.formats.account import reading
from cpshunt.formats.mistakes import StopReading
from cpshunt.formats.robust_rail.dialect import VERSION, Kind, require
from cpshunt.formats.robust_rail.reading.ledger import NOTHING, Ledger

T = TypeVar("T")

LATEST_TIME = 10**10  # leaves room for Unix times
LONGEST_DURATION = 10**7
LONGEST_METRES = 10**6
LARGEST_COUNT = 10**4

_DECIMAL = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    text = json.dumps(value, default=str)
    return text if len(text) <= 40 else f"{text[:37]}..."


@contextmanager
def opened(kind: Kind, document: object, file: str) -> Iterator["Node"]:
    """The root of a document. Leaving the block refuses its mistakes and reports what was not read."""
    require(kind, document, file)
    with reading(), Ledger(file) as ledger:
        root = Node(document, ledger)
        if (version := root["schemaVersion"].whole(LARGEST_COUNT)) > VERSION:
            root["schemaVersion"].wrong(f"version {version} is newer than {VERSION}, the newest that cpshunt reads")
            raise StopReading
        yield root
        ledger.settle()


@define
class Node:
    """A value and its place. As in protobuf's JSON, a missing or null value is zero, false or empty."""

    value: Any
    ledger: Ledger
    place: str = ""
    inside_mistake: bool = False  # something around it has the wrong shape, which has been said

    def __getitem__(self, key: str) -> "Node":
        place = f"{self.place}.{key}" if self.place else key
        if isinstance(self.value, dict):
            self.ledger.ask(self.place, self.value, key)
            return Node(self.value.get(key), self.ledger, place, self.inside_mistake)
        if self.given:
            self._expected("an object")
        return Node(None, self.ledger, place, self.inside_mistake or self.given)

    def skip(self, *keys: str) -> None:
        """These keys only repeat or label what is read elsewhere."""
        for key in keys if isinstance(self.value, dict) else ():
            if key in self.value:
                self.ledger.ask(self.place, self.value, key)

    def unused(self, key: str, consequence: str, *fillers: object) -> None:
        """A key of the format that cpshunt does not use. Zero and the `fillers` say nothing that is lost."""
        self.skip(key)
        value = self.value.get(key) if isinstance(self.value, dict) else None
        if value not in NOTHING and all(value not in (filler, str(filler)) for filler in (0, *fillers)):
            self[key].warn(f"this is not used: {consequence}; remove it, or start its name with #")

    @property
    def sound(self) -> bool:
        """Whether the document has been without mistakes so far."""
        return not self.ledger.mistakes

    @property
    def given(self) -> bool:
        return self.value is not None

    def first(self, *keys: str) -> "Node":
        """The value of a field that has had several names."""
        return next((self[key] for key in keys if self[key].given), self[keys[0]])

    def wrong(self, cause: str) -> None:
        if not self.inside_mistake:
            self.ledger.note_at(self.place, cause)

    def warn(self, cause: str) -> None:
        self.ledger.warn_at(self.place, cause)

    def _expected(self, what: str) -> None:
        self.wrong(f"expected {what}, not {_shown(self.value)}")

    def required(self) -> "Node":
        if self.given:
            return self
        self.wrong("this is missing")
        return Node(None, self.ledger, self.place, inside_mistake=True)

    def items(self) -> list["Node"]:
        if not isinstance(self.value, list):
            if self.given:
                self._expected("a list")
            return []
        return [Node(item, self.ledger, f"{self.place}[{at}]").required() for at, item in enumerate(self.value)]

    def number(self, most: float, default: float = 0) -> float:
        value = float(self.value) if isinstance(self.value, str) and _DECIMAL.fullmatch(self.value) else self.value
        if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= most:
            return value
        if self.given:
            self._expected(f"a number from 0 to {most:,}")
        return default

    def whole(self, most: int = LONGEST_DURATION, default: int = 0) -> int:
        number = self.number(most, default)
        if number != int(number):
            self._expected("a whole number")
        return int(number)

    def time(self) -> int:
        return self.whole(LATEST_TIME)

    def millimetres(self) -> int:
        return round(self.number(LONGEST_METRES) * 1000)

    def flag(self, default: bool = False) -> bool:
        if self.given and not isinstance(self.value, bool):
            self._expected("true or false")
        return self.value if isinstance(self.value, bool) else default

    def text(self, default: str = "") -> str:
        """A name or an id. Numbers and decimal strings are the same id."""
        value = self.value
        if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 2**64 and value % 1 == 0:
            return str(int(value))
        if isinstance(value, str) and printable(value) == value and len(value) <= 200:
            return value.strip() or default
        if self.given:
            self._expected("a name or a whole number")
        return default

    def lookup(self, what: str, known: Mapping[str, T], default: str = "0") -> T | None:
        """The thing that this id refers to."""
        before = len(self.ledger.mistakes)
        name = self.text(default)
        if len(self.ledger.mistakes) > before or self.inside_mistake:
            return None
        if name not in known:
            self.wrong(unknown(what, name, () if name.isdecimal() else known))
        return known.get(name)

    def task_type(self) -> str:
        name = self.required().first("other", "predefined").text()
        if self.given and not name:
            self.wrong('a task type needs a name, under "other" or "predefined"')
        return name
