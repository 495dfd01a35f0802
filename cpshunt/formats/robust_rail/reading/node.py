"""Reads values out of a JSON document, noting every mistake with its place and carrying on."""

import difflib
import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeVar

from attrs import Factory, define

from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.validate import printable
from cpshunt.formats.robust_rail.dialect import VERSION

T = TypeVar("T")

LATEST_TIME = 10**10  # leaves room for Unix times
LONGEST_DURATION = 10**7
LONGEST_METRES = 10**6
LARGEST_COUNT = 10**4

_DECIMAL = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")
_KEYS = """
    schemaVersion trackParts facilities taskTypes movementConstant movementTrackCoefficient movementSwitchCoefficient
    distanceEntries id name type aSide bSide length sawMovementAllowed parkingAllowed isElectrified stationPlatform
    relatedTrackParts relatedTrackPartIDs simultaneousUsageCount timeWindow start end other predefined startTime endTime
    in out inStanding outStanding trains trainRequests trainUnitTypes displayName time arrival departure
    parkingTrackPart sideTrackPart firstParkingTrackPart entryTrackPart lastParkingTrackPart leaveTrackPart members
    trainUnit trainUnits typeDisplayName typePrefix carriages tasks duration priority optional requiredSkills
    splitDuration combineDuration backNormTime backAdditionTime startUpTime needsElectricity travelSpeed needsLoco
    isLoco idPrefix reversalDuration standingIndex canDepartFromAnyTrack minimumDuration workers nonServiceTraffic
    memberIDs disabledTrackPart trackPart actions taskType shuntingUnit location resources trackPartId facilityId kind
    parentIDs childIDs standingType trainUnitIds feasibility origin producer cost costDetails
"""
_KEY_BY_FOLDED = {key.casefold(): key for key in _KEYS.split()}


@lru_cache(maxsize=1024)
def _meant_key(key: str) -> str | None:
    close = difflib.get_close_matches(key.strip().casefold(), _KEY_BY_FOLDED, n=1, cutoff=0.82)
    return _KEY_BY_FOLDED[close[0]] if close else None


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    text = json.dumps(value, default=str)
    return text if len(text) <= 40 else f"{text[:37]}..."


@define
class Node:
    """A value and its place. As in protobuf's JSON, a missing or null value is zero, false or empty."""

    value: Any
    file: str
    place: str = ""
    mistakes: list[Mistake] = Factory(list)
    inside_mistake: bool = False  # something around it has the wrong shape, which has been said

    def __getitem__(self, key: str) -> "Node":
        shaped = self.value is None or isinstance(self.value, dict)
        if not shaped:
            self._expected("an object")
        value = self.value.get(key) if isinstance(self.value, dict) else None
        place = f"{self.place}.{key}" if self.place else key
        return Node(value, self.file, place, self.mistakes, self.inside_mistake or not shaped)._spelled()

    @classmethod
    def root(cls, document: object, file: str) -> "Node":
        root = cls(document, file)._spelled()
        if (version := root["schemaVersion"].whole(LARGEST_COUNT)) > VERSION:
            root["schemaVersion"].wrong(f"version {version} is newer than {VERSION}, the newest that cpshunt reads")
            root.finish()
        return root

    def _spelled(self) -> "Node":
        """Unknown keys are allowed, but a misspelt one would silently read as zero."""
        for key in self.value if isinstance(self.value, dict) else ():
            if (meant := _meant_key(str(key)[:60])) and meant not in self.value:
                self.wrong(f'the key {_shown(key)} is unknown (did you mean "{meant}"?)')
        return self

    @property
    def given(self) -> bool:
        return self.value is not None

    def first(self, *keys: str) -> "Node":
        """The value of a field that has had several names."""
        return next((self[key] for key in keys if self[key].given), self[keys[0]])

    def wrong(self, cause: str) -> None:
        if not self.inside_mistake:
            self.mistakes.append(Mistake(cause, self.place, self.file))

    def _expected(self, what: str) -> None:
        self.wrong(f"expected {what}, not {_shown(self.value)}")

    def finish(self) -> None:
        if self.mistakes:
            raise InputError(*dict.fromkeys(self.mistakes))

    def required(self) -> "Node":
        if self.given:
            return self
        self.wrong("this is missing")
        return Node(None, self.file, self.place, self.mistakes, inside_mistake=True)

    def items(self) -> list["Node"]:
        if not isinstance(self.value, list):
            if self.given:
                self._expected("a list")
            return []
        nodes = [Node(item, self.file, f"{self.place}[{at}]", self.mistakes) for at, item in enumerate(self.value)]
        return [node._spelled().required() for node in nodes]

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
        before = len(self.mistakes)
        name = self.text(default)
        if len(self.mistakes) > before or self.inside_mistake:
            return None
        if name not in known:
            self.wrong(unknown(what, name, () if name.isdecimal() else known))
        return known.get(name)

    def task_type(self) -> str:
        name = self.required().first("other", "predefined").text()
        if self.given and not name:
            self.wrong('a task type needs a name, under "other" or "predefined"')
        return name
