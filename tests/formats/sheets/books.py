"""Tables as planners keep them, beside a small depot, and what reading them gives."""

import io
import tomllib

import openpyxl
from attrs import frozen

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load
from cpshunt.formats.native.layout import toml_text

DEPOT = tomllib.loads("""
start = "20:00"
end = "09:00"
date = "2026-05-08"
tracks = [
  { name = "gate", length = 300, kind = "gate" },
  { name = "road 1", length = 300 },
  { name = "wash", length = 200, parking = false },
]
facilities = [{ name = "washer", tracks = ["wash"], tasks = ["wash"] }]
types = [{ name = "E3", length = 60, family = "E" }, { name = "E5", length = 95, family = "E" }]
tasks = [{ name = "wash", duration = "15m" }]
""")


def grid(text):
    """The rows of a table that is written with bars. A cell of digits is a number, as a spreadsheet makes it."""
    rows = [[cell.strip() for cell in line.split("|")] for line in text.strip().splitlines()]
    return [[int(cell) if cell.isdigit() else cell or None for cell in row] for row in rows]


def workbook(edit=lambda book: None, /, **sheets):
    """Each sheet is given as rows, or as text with bars."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in grid(rows) if isinstance(rows, str) else rows:
            sheet.append(row)
    edit(book)
    book.save(buffer)
    return buffer.getvalue()


@frozen
class Reading:
    """`scenario` is None if the files were refused."""

    scenario: Scenario | None
    warnings: list[Mistake]
    mistakes: list[Mistake]

    @property
    def warned(self):
        assert self.scenario, self.mistakes
        return "\n".join(map(str, self.warnings))

    @property
    def refused(self):
        assert not self.scenario
        return "\n".join(map(str, self.mistakes))

    @property
    def whole(self):
        """The scenario, of which nothing was left out."""
        assert self.warned == ""
        return self.scenario


def attempt(path, **options):
    warnings = []
    try:
        return Reading(load(path, on_warning=warnings.append, **options), warnings, [])
    except InputError as error:
        return Reading(None, warnings, list(error.mistakes))


def read(folder, settings=None, /, strict=False, **tables):
    """Reads the depot with other `settings`, and with each table, text or a workbook, in a file beside it."""
    document = DEPOT | (settings or {})
    for key, content in tables.items():
        document[key] = f"{key}.{'csv' if isinstance(content, str) else 'xlsx'}"
        (folder / document[key]).write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "night.toml").write_text(toml_text(document), encoding="utf-8")
    return attempt(folder / "night.toml", strict=strict)


def trains(scenario):
    """Each train as `in 11 21:40 E3 E5`, with the hours counted on past midnight."""
    calls = [("in", one, one.units) for one in scenario.arrivals]
    calls += [("out", one, one.slots) for one in scenario.departures]
    return [
        f"{way} {one.id} {one.time // 3600}:{one.time // 60 % 60:02} {' '.join(member.type for member in members)}"
        for way, one, members in calls
    ]
