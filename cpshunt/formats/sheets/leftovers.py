"""What a sheet holds beside the records that were read, and the warnings that name it."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from attrs import frozen

from cpshunt.formats.account import report
from cpshunt.formats.sheets.columns import Header, Table
from cpshunt.formats.sheets.grid import Sheet, column_letters, is_blank
from cpshunt.formats.sheets.headings import plain
from cpshunt.formats.times import quoted

_MOST_ROWS = 10  # of a kind that get a warning each


@frozen
class Leftover:
    """A column that holds values and is not read."""

    sheet: Sheet
    at: int
    heading: Any
    cells: dict[int, Any]  # by row
    likely: str | None = None  # the key that it may have been meant for
    mappable: bool = False

    @property
    def place(self) -> str:
        name = column_letters(self.at) if self.heading is None else quoted(self.heading)
        return self.sheet.place(column=name)

    @property
    def sample(self) -> str:
        number, cell = next(iter(self.cells.items()))
        return f"{quoted(cell)} in row {number}"

    @property
    def is_number_sign(self) -> bool:
        return plain(str(self.heading)) in ("unit", "set")

    def ways_out(self, key: str = "KEY") -> str:
        if self.heading is None:
            return "give it a heading, which starts with # if the column is your own"
        if not self.mappable:
            return "rename it to have it read, or start its heading with # if it is your own"
        mapping = f'{quoted(self.heading)} = "{key}" under [headings]'
        if str(self.heading).startswith("#"):
            return f'write {mapping}, or map it to "ignore"'
        return f'to have it read write {mapping}; if it is your own, map it to "ignore" or start its heading with #'

    def warn(self) -> None:
        hint = f'; did you mean "{self.likely}"?' if self.likely else ""
        cause = f"this column is not read ({self.sample}{hint}); {self.ways_out(self.likely or 'KEY')}"
        report(self.sheet.file, cause, self.place)


def leftovers(sheet: Sheet, table: Table, header: Header, numbers: Iterable[int]) -> list[Leftover]:
    """The other columns with values in these rows, even if they are marked as the planner's own."""
    read = {column.at for column in header.columns.values()}
    filled: dict[int, dict[int, Any]] = {}
    for number in numbers:
        for at, cell in enumerate(sheet.rows[number]):
            if at not in read and not is_blank(cell) and read.isdisjoint(sheet.merged.get((number, at), ())):
                filled.setdefault(at, {})[number] = cell
    found: list[Leftover] = []
    for at, cells in sorted(filled.items()):
        heading = header.headings[at] if at < len(header.headings) else None
        likely = table.likely(heading, header.columns) if isinstance(heading, str) and len(found) < 50 else None
        found.append(Leftover(sheet, at, heading, cells, likely, bool(table.names)))
    return found


def warn_of_rows(sheet: Sheet, causes: Mapping[int, str]) -> None:
    """Rows that are not read, each with the reason and the way out."""
    numbers = list(causes)
    for number in numbers[:_MOST_ROWS]:
        first = next(cell for cell in sheet.rows[number] if cell is not None)
        report(sheet.file, f"this row ({quoted(first)}) is not read: {causes[number]}", sheet.place(number))
    if numbers[_MOST_ROWS:]:
        report(sheet.file, "not read either", sheet.place(numbers[_MOST_ROWS:]))


def warn_of_looks(sheet: Sheet, numbers: Iterable[int], columns: Collection[int]) -> None:
    """Rows that are read, though the planner who looks at the sheet would think them gone or changed."""
    read = set(numbers)
    if struck := {number for number, at in sheet.struck if number in read and at in columns}:
        cause = "what is struck through is read like the rest; delete it, or start the row with # to leave it out"
        report(sheet.file, cause, sheet.place(struck))
    if hidden := read & sheet.hidden:
        cause = "what is hidden is read like the rest; show it, and start a row with # to leave it out"
        report(sheet.file, cause, sheet.place(hidden))
    if noted := read & sheet.noted:
        cause = "the comment on a cell is not read; if it changes the row, change the cells"
        report(sheet.file, cause, sheet.place(noted), advice=True)
