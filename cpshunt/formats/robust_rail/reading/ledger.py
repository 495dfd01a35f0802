"""Which keys of a document were read, so that every other key that holds values is reported or refused."""

import difflib
import re
from collections import defaultdict
from typing import Any

from attrs import Factory, define

from cpshunt.formats import account
from cpshunt.formats.mistakes import Collector

NOTHING: tuple[object, ...] = (None, "", [], {})

_LIKE = 0.8  # "inn" is just this much like "in"
_TRAIN_KEYS = {"members", "memberIDs", "trainUnit", "trainUnits", "typePrefix", "typeDisplayName", "shuntingUnit"}
_COUNT_KEYS = {"count", "quantity", "qty", "amount", "units"}


@define
class _Visit:
    """An object in the document, and the keys that the reader has asked it for."""

    place: str
    fields: dict[str, Any]
    asked: set[str] = Factory(set)


class Ledger(Collector):
    """Warnings that differ only in which entry of a list they concern are given once."""

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self._visits: dict[str, _Visit] = {}
        self._warnings: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)

    def ask(self, place: str, fields: dict[str, Any], key: str) -> None:
        if place not in self._visits:
            self._visits[place] = _Visit(place, fields)
        self._visits[place].asked.add(key)

    def warn_at(self, place: str, cause: str) -> None:
        self._warnings[re.sub(r"\[\d+\]", "", place), cause][place] = None

    def settle(self) -> None:
        """Account for the keys that were never asked for, and give the warnings."""
        # A reader skips the rest of a record that is wrong, so then only keys that no record was asked for are strange.
        familiar = {key for visit in self._visits.values() for key in visit.asked} if self.mistakes else set()
        if self.mistakes:
            self._warnings.clear()
        for visit in self._visits.values():
            for key, value in visit.fields.items():
                is_read = key in visit.asked or key in familiar
                if not is_read and value not in NOTHING and not str(key).startswith(("#", "$")):
                    self._account_for(visit, str(key)[:60], value)
        for (_, cause), places in self._warnings.items():
            first, *others = places
            account.report(self.file, cause, f"{first} and {len(others)} more" if others else first)

    def _account_for(self, visit: _Visit, key: str, value: object) -> None:
        lacking = {_folded(name): name for name in sorted(visit.asked) if visit.fields.get(name) in NOTHING}
        close = difflib.get_close_matches(_folded(key), lacking, n=1, cutoff=_LIKE)
        counts_units = _folded(key) in _COUNT_KEYS and value != 1 and _holds_trains(visit.fields)
        if close:
            self.note_at(visit.place, f'the key "{key}" is unknown (did you mean "{lacking[close[0]]}"?)')
        elif counts_units or _holds_trains(value):
            cause = f'the key "{key}" is not read here, so the trains or units in it would be lost'
            self.note_at(visit.place, f"{cause}; list them where the format has them, or start its name with #")
        else:
            self.warn_at(visit.place, f'the key "{key}" is not read here; remove it, or start its name with #')


def _folded(key: str) -> str:
    return re.sub(r"[\s_-]", "", key).casefold()


def _holds_trains(value: object) -> bool:
    inside = [value]
    for item in inside:
        if isinstance(item, dict) and not _TRAIN_KEYS.isdisjoint(item):
            return True
        inside += item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return False
