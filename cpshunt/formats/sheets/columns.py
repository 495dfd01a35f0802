"""Finds a sheet's header, and which key each column holds."""

import difflib
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

from attrs import Factory, evolve, frozen

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.formats.native.shapes import Kind
from cpshunt.formats.sheets.cell_times import words_of
from cpshunt.formats.sheets.grid import HEADER_ROWS, Sheet
from cpshunt.formats.times import quoted

_MEASURES = r"mm|km|m|ft|metres|meters|s|secs?|seconds|mins?|minutes|h|hours"


def plain(words: str) -> str:
    """A heading or sheet name, in which case, spacing, punctuation and a plural do not count."""
    return re.sub(r"ies$", "y", re.sub(r"[\W_]+", "", words.casefold())).removesuffix("s")


def _readings(heading: str) -> Iterator[tuple[str, str]]:
    """The name and the measure that a heading may be: `Length (m)`, `duration_min`."""
    heading = words_of(heading)
    if found := re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]\W*", heading):
        yield plain(found[1]), found[2].strip(" .")
    elif found := re.fullmatch(rf"(.+?)(?: in |[ _,/-]+)({_MEASURES})\.?", heading):
        yield plain(found[1]), found[2]
    yield plain(heading), ""


@frozen
class Column:
    at: int
    heading: str
    measure: str


def _with_measures_below(sheet: Sheet, number: int, columns: dict[str, Column]) -> tuple[int, dict[str, Column]]:
    """A row such as `m, min, hh:mm` under the headings is part of the header."""
    below = {at: words_of(cell).strip("()[] ") for at, cell in enumerate(sheet.rows.get(number + 1, ())) if cell}
    stated = {at: words for at, words in below.items() if words not in ("", "-")}
    if not stated or not all(re.fullmatch(rf"{_MEASURES}|h?h:?mm(?::ss)?|m?m:ss", words) for words in stated.values()):
        return number, columns
    return number + 1, {key: evolve(c, measure=stated.get(c.at, c.measure)) for key, c in columns.items()}


@frozen(slots=False)
class Table:
    """The columns that a kind of sheet may have. Each entry of `needs` lists keys of which one must be there."""

    keys: Mapping[str, Kind]
    needs: tuple[tuple[str, ...], ...]
    aliases: Mapping[str, str] = Factory(dict)  # other headings for a key, separated by commas

    @cached_property
    def _spellings(self) -> dict[str, str]:
        others = {plain(alias): key for key in self.keys for alias in self.aliases.get(key, "").split(",") if alias}
        return others | {plain(key): key for key in self.keys}

    def key_of(self, heading: Any) -> tuple[str, str] | None:
        """The key that a heading names, and the measure that it states."""
        readings = _readings(heading) if isinstance(heading, str) and heading[:1] != "#" else ()
        return next(((self._spellings[name], unit) for name, unit in readings if name in self._spellings), None)

    def is_heading(self, cell: str) -> bool:
        return self.key_of(cell) is not None

    def _keys_in(self, row: list[Any]) -> set[str]:
        return {found[0] for cell in row[:500] if (found := self.key_of(cell))}

    def _missing(self, keys: set[str]) -> list[str]:
        return [choices[0] for choices in self.needs if keys.isdisjoint(choices)]

    def fits(self, sheet: Sheet) -> bool:
        found = map(self._keys_in, islice(sheet.rows.values(), HEADER_ROWS))
        return any(len(keys) > 1 and not self._missing(keys) for keys in found)

    def header(self, sheet: Sheet) -> tuple[int, dict[str, Column]]:
        """The number of the header row, and its columns by key. Other columns are the planner's own."""
        found = {number: self._keys_in(row) for number, row in islice(sheet.rows.items(), HEADER_ROWS)}
        number = max(found, key=lambda number: (not self._missing(found[number]), len(found[number])))
        columns: dict[str, Column] = {}
        causes, others = [], []
        for at, heading in enumerate(sheet.rows[number]):
            match = self.key_of(heading)
            if match and match[0] in columns:
                both = f"{quoted(columns[match[0]].heading)} and {quoted(heading)}"
                causes.append(f'the columns {both} both give "{match[0]}"; start the name of one with #')
            elif match:
                columns[match[0]] = Column(at, heading, match[1])
            elif isinstance(heading, str) and not heading.startswith("#"):
                others.append(heading)
        misspelt = self._misspelt(others[:500], columns)
        for key, heading in misspelt.items():
            causes.append(f'there is no column {quoted(heading)} (did you mean "{key}"?); or start its name with #')
        causes += [f'the column "{key}" is missing' for key in self._missing({*columns, *misspelt})]
        if causes:
            raise InputError(*(Mistake(cause, sheet.place(number), sheet.file) for cause in causes))
        return _with_measures_below(sheet, number, columns)

    def _misspelt(self, headings: list[str], columns: Mapping[str, Column]) -> dict[str, str]:
        """Ignoring a column that was meant to be read would lose its values unseen."""
        unused = {plain(key): key for key in self.keys if key not in columns}
        misspelt = {}
        for heading in headings:
            name = next(_readings(heading))[0]
            if close := difflib.get_close_matches(name, unused, n=1, cutoff=0.8):
                misspelt[unused[close[0]]] = heading
        return misspelt
