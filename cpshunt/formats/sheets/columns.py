"""Finds a sheet's header, and which key each column holds."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

from attrs import Factory, evolve, frozen

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.formats.native.shapes import Kind
from cpshunt.formats.sheets.cell_times import words_of
from cpshunt.formats.sheets.grid import HEADER_ROWS, Sheet
from cpshunt.formats.sheets.headings import ANY_MEASURE, IGNORE, Headings, readings
from cpshunt.formats.sheets.headings import plain as plain
from cpshunt.formats.times import quoted

MAX_COLUMNS = 500  # headings are looked for this far to the right
_SHOWN_HEADINGS = 20


@frozen
class Column:
    """A column that is read. One that is not `firm` gives way to another for the same key."""

    key: str
    heading: str
    measure: str
    firm: bool = True
    at: int = 0


@frozen
class Header:
    """The rows from `first` to `last`, with the heading of every column, and the columns that are read."""

    first: int
    last: int
    headings: list[Any]
    columns: dict[str, Column]


def _with_measures_below(sheet: Sheet, header: Header) -> Header:
    """A row such as `m, min, hh:mm` under the headings is part of the header."""
    row = sheet.rows.get(header.last + 1, ())
    below = {at: words_of(cell).strip("()[] ") for at, cell in enumerate(row) if cell}
    stated = {at: words for at, words in below.items() if words not in ("", "-")}
    if not stated or not all(map(ANY_MEASURE.fullmatch, stated.values())):
        return header
    columns = {key: evolve(c, measure=stated.get(c.at, c.measure)) for key, c in header.columns.items()}
    return evolve(header, last=header.last + 1, columns=columns)


@frozen(slots=False)
class Table:
    """The columns that a kind of sheet may have. Each entry of `needs` lists keys of which one must be there."""

    keys: Mapping[str, Kind]
    needs: tuple[tuple[str, ...], ...]
    aliases: Mapping[str, str] = Factory(dict)  # other headings for a key, separated by commas
    loose: Mapping[str, str] = Factory(dict)  # the same, for headings that may also be a planner's own
    names: tuple[str, ...] = ()  # under which a scenario may map headings for it; empty if no scenario can
    headings: Headings = Factory(Headings)
    sides: Mapping[str, tuple[str, str]] = Factory(dict)  # the keys for the way in and out, of one that may come twice

    @cached_property
    def _spellings(self) -> dict[str, tuple[str, bool]]:
        """The key of each heading, and whether that is firm."""
        spellings: dict[str, tuple[str, bool]] = {}
        for aliases, firm in ((self.loose, False), (self.aliases, True)):
            for key in self.keys:
                spellings |= {plain(alias): (key, firm) for alias in aliases.get(key, "").split(",") if alias}
        return spellings | {plain(key): (key, key not in self._loose_keys) for key in self.keys}

    @cached_property
    def _loose_keys(self) -> set[str]:
        return {key for key, aliases in self.loose.items() if key in aliases.split(",")}

    def column(self, heading: Any) -> Column | None:
        """What a heading names, by the scenario's own words or else by the usual ones."""
        if heading is None or isinstance(heading, InputError):
            return None
        for name, measure in readings(str(heading)):
            meaning = self.headings.meaning(name, self.names)
            if meaning == IGNORE:
                return None
            if meaning and (meant := self._usual(meaning)):
                return Column(meant.key, str(heading), meant.measure or measure)
        return self._usual(heading) if isinstance(heading, str) else None

    def _usual(self, heading: str) -> Column | None:
        if heading.startswith("#") and not words_of(heading).startswith("# of "):
            return None
        for name, measure in readings(heading):
            if plain(name) in self._spellings:
                key, firm = self._spellings[plain(name)]
                return Column(key, heading, measure, firm)
        return None

    def is_heading(self, cell: str) -> bool:
        return self.column(cell) is not None

    def keys_in(self, row: list[Any]) -> set[str]:
        columns = map(self.column, row[:MAX_COLUMNS])
        return {column.key for column in columns if column}

    def missing(self, keys: Collection[str]) -> list[str]:
        return [choices[0] for choices in self.needs if not any(key in keys for key in choices)]

    def fits(self, sheet: Sheet) -> bool:
        found = (self.keys_in(header.headings) for header in self._candidates(sheet))
        return any(len(keys) > 1 and not self.missing(keys) for keys in found)

    def _candidates(self, sheet: Sheet) -> Iterator[Header]:
        for number, row in islice(sheet.rows.items(), HEADER_ROWS):
            yield Header(number, number, row, {})
            if grouped := self._grouped(sheet.rows.get(number - 1, []), row):
                yield Header(number - 1, number, grouped, {})

    def _grouped(self, above: list[Any], row: list[Any]) -> list[Any] | None:
        """The headings of a header in two rows, such as `Arrival` over `train` and `time`, if this is one."""
        headings, group, groups = [], "", set()
        for upper, lower in zip_longest(above[:MAX_COLUMNS], row[:MAX_COLUMNS]):
            if upper is not None:
                group = plain(self.headings.meaning(upper, self.names) or words_of(upper))
            joined = f"{group} {self.headings.meaning(lower, self.names) or lower}"
            if group and isinstance(lower, str) and lower != upper and self._usual(joined):
                groups.add(group)
                headings.append(joined)
            else:
                headings.append(upper if lower is None else lower)
        return headings if len(groups) > 1 else None

    def header(self, sheet: Sheet) -> Header:
        """The row that names most of the table's columns."""

        def merit(header: Header) -> tuple[bool, int]:
            keys = self.keys_in(header.headings)
            return not self.missing(keys), len(keys)

        header = max(self._candidates(sheet), key=merit)
        matches = {at: self.column(heading) for at, heading in enumerate(header.headings[:MAX_COLUMNS])}
        found = self._sided([evolve(column, at=at) for at, column in matches.items() if column])
        columns: dict[str, Column] = {}
        causes = []
        for column in sorted(found, key=lambda column: not column.firm):
            rival = columns.setdefault(column.key, column)
            if rival is not column and column.firm:
                both = f"{quoted(rival.heading)} and {quoted(column.heading)}"
                causes.append(f'the columns {both} both give "{column.key}"; start the name of one with #')
        others = [header.headings[at] for at, column in matches.items() if not column]
        misspelt = self._misspelt([heading for heading in others if isinstance(heading, str)], columns)
        for key, heading in misspelt.items():
            causes.append(f'there is no column {quoted(heading)} (did you mean "{key}"?); or start its name with #')
        causes += [self._lacking(key, header, matches) for key in self.missing({*columns, *misspelt})]
        if causes:
            raise InputError(*(Mistake(cause, sheet.place(header.last), sheet.file) for cause in causes))
        in_order = dict(sorted(columns.items(), key=lambda pair: pair[1].at))
        return _with_measures_below(sheet, evolve(header, columns=in_order))

    def _sided(self, found: list[Column]) -> list[Column]:
        """Under `train, arrival, train, departure`, the first `train` is the one in and the second the one out."""
        ins = [column.at for column in found for key, _ in self.sides.values() if column.key == key]
        outs = [column.at for column in found for _, key in self.sides.values() if column.key == key]
        if not ins or not outs:
            return found
        sided: dict[Column, Column] = {}
        for key, pair in self.sides.items():
            twins = [column for column in found if column.key == key]
            if len(twins) == 2 and words_of(twins[0].heading) == words_of(twins[1].heading):
                first, second = twins
                if max(*ins, first.at) < min(*outs, second.at):
                    sided |= {first: evolve(first, key=pair[0]), second: evolve(second, key=pair[1])}
        return [sided.get(column, column) for column in found]

    def _lacking(self, key: str, header: Header, matches: Mapping[int, Column | None]) -> str:
        found = []
        for at, column in islice(matches.items(), _SHOWN_HEADINGS):
            if (heading := header.headings[at]) is not None:
                known = column and plain(column.key) == plain(str(heading))
                found.append(quoted(heading) + ("" if known else f" (as {column.key})" if column else " (not read)"))
        mapping = f', or map one under [headings], as in "MY HEADING" = "{key}"' if self.names else ""
        return f'the column "{key}" is missing; the headings are {", ".join(found)}. Add or rename a column{mapping}'

    def likely(self, heading: str, taken: Collection[str], cutoff: float = 0.75) -> str | None:
        """The key that an unknown heading comes close to."""
        unused = {plain(key): key for key in self.keys if key not in taken}
        name = min((plain(name) for name, _ in readings(heading)), key=len)
        close = difflib.get_close_matches(name, unused, n=1, cutoff=cutoff)
        return unused[close[0]] if close else None

    def _misspelt(self, headings: list[str], columns: Mapping[str, Column]) -> dict[str, str]:
        """Headings so close to a key that they were surely meant to be read."""
        open_to_doubt = [heading for heading in headings if not self.headings.silences(heading, self.names)]
        open_to_doubt = [heading for heading in open_to_doubt if not re.search(r" \d$", heading)]  # "unit 2" is no slip
        keys = {heading: self.likely(heading, {*columns, *self._loose_keys}, 0.8) for heading in open_to_doubt}
        return {key: heading for heading, key in keys.items() if key}
