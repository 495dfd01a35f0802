"""The stabling sheet for a spreadsheet, on one printed page a night."""

from cpshunt.analysis.stabling import HEADINGS, sheet_cells, sheet_title, stabling
from cpshunt.checker.records import Report
from cpshunt.domain.plan import Plan
from cpshunt.formats.sheets.grid import csv_bytes
from cpshunt.formats.sheets.xlsx import xlsx_bytes

_HEADER = [*HEADINGS[:3], "train in", *HEADINGS[4:-1], "train out"]


def stabling_bytes(plan: Plan, report: Report, kind: str) -> bytes:
    """A workbook has a sheet for each night, and a `csv` file a column for it."""
    nights = {sheet_title(plan, sheet): sheet_cells(plan, sheet) for sheet in stabling(plan, report)}
    if kind == "csv":
        return csv_bytes([["night", *_HEADER], *([title, *row] for title, rows in nights.items() for row in rows)])
    names = [f"night {number}" for number in range(1, len(nights) + 1)]
    grids = {name: [_HEADER, *rows] for name, rows in zip(names, nights.values(), strict=True)}
    return xlsx_bytes(grids, page_titles=dict(zip(names, nights, strict=True)))
