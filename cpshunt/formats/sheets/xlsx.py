"""Workbooks as grids, through openpyxl."""

import io
import posixpath
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from datetime import time, timedelta
from typing import Any
from xml.etree.ElementTree import fromstring, iterparse

from attrs import Factory, define, frozen

from cpshunt.domain.errors import InputError
from cpshunt.domain.validate import printable
from cpshunt.formats.files import MAX_BYTES, refusal
from cpshunt.formats.sheets.cell_times import shown_time
from cpshunt.formats.sheets.grid import MAX_CELLS, Sheet, tidy

MAX_PARTS = 1_000
MAX_ELEMENTS = 3 * MAX_CELLS
MAX_GRID = 10 * MAX_CELLS  # cells, with the empty ones before the last of each row


def read_xlsx(data: bytes, file: str) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it drops
            unpacked = _unpacked(data, file)
            book = openpyxl.load_workbook(
                io.BytesIO(unpacked), read_only=True, data_only=True, keep_links=False, rich_text=True
            )
            budget = [MAX_GRID]
            archive = zipfile.ZipFile(io.BytesIO(unpacked))
            workbook = _workbook_part(archive)
            never_calculated = bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", archive.read(workbook)))
            parts = _sheet_parts(archive, workbook)
            return [
                _sheet(sheet, archive, parts[sheet.title], file, budget, never_calculated) for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # the zip and XML readers have no common error for a damaged file
        raise refusal(
            file, f"this is not an xlsx workbook, or it is damaged ({str(error.__cause__ or error)[:80]})"
        ) from None


def _unpacked(data: bytes, file: str) -> bytes:
    """The same archive without compression, so that the limits hold whatever sizes it claims."""
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if "mimetype" in source.namelist():
        raise refusal(file, "this is an OpenDocument file; save it as xlsx or CSV")
    if len(source.infolist()) > MAX_PARTS:
        raise refusal(file, f"the workbook has more parts than the limit of {MAX_PARTS:,}")
    size = elements = 0
    with zipfile.ZipFile(buffer, "w") as target:
        for part in source.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it uses a compression that workbooks do not")
            content = source.open(part).read(MAX_BYTES + 1 - size)
            size, elements = size + len(content), elements + content.count(b"<") - content.count(b"</")
            if size > MAX_BYTES:
                raise refusal(file, f"unpacked, the workbook is larger than the limit of {MAX_BYTES // 2**20} MB")
            if elements > MAX_ELEMENTS:
                raise refusal(file, f"the workbook has more cells than the limit of {MAX_CELLS:,}")
            if part.filename.endswith("workbook.xml") and b"purl.oclc.org/ooxml/spreadsheetml" in content:
                raise refusal(file, 'this is a Strict Open XML workbook; save it as an ordinary "Excel Workbook"')
            target.writestr(part.filename, content)
    return buffer.getvalue()


def _workbook_part(archive: zipfile.ZipFile) -> str:
    listed = fromstring(archive.read("[Content_Types].xml")).iterfind("{*}Override")
    names = (entry.get("PartName", "") for entry in listed if entry.get("ContentType", "").endswith("main+xml"))
    return next(names, "xl/workbook.xml").lstrip("/")


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and name of each part that this one refers to, by the id of the reference."""
    folder, name = posixpath.split(part)
    index = posixpath.join(folder, "_rels", f"{name}.rels")
    if index not in archive.namelist():
        return {}
    links = {}
    for link in fromstring(archive.read(index)):
        target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))
        links[link.get("Id", "")] = link.get("Type", ""), target.lstrip("/")
    return links


def _sheet_parts(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The part that holds each sheet, by its title. openpyxl keeps that to itself."""
    links, parts = _links(archive, workbook), {}
    for sheet in fromstring(archive.read(workbook)).iterfind("{*}sheets/{*}sheet"):
        reference = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if reference in links:
            parts[sheet.get("name", "")] = links[reference][1]
    return parts


@define
class _Marks:
    """What openpyxl does not tell of a sheet that it reads row by row."""

    uncalculated: list[tuple[int, int]] = Factory(list)
    merges: list[str] = Factory(list)
    hidden: set[int] = Factory(set)


def _marks(xml: bytes, never_calculated: bool) -> _Marks:
    """A program that cannot calculate leaves a formula's value out, or writes 0 and asks for a full calculation."""
    from openpyxl.utils import coordinate_to_tuple

    marks, number = _Marks(), 0
    for _, element in iterparse(io.BytesIO(xml)) if re.search(rb"[<:]f[ >/]|mergeCell|hidden", xml) else ():
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            marks.merges.append(element.get("ref", ""))
        elif tag == "row":
            number, column = int(float(element.get("r", number + 1))), 0
            if element.get("hidden") in ("1", "true"):
                marks.hidden.add(number)
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                value = cell.findtext("{*}v")
                lacking = (not value and cell.get("t") != "str") or (never_calculated and value in ("0", "0.0"))
                if lacking and cell.find("{*}f") is not None:
                    marks.uncalculated.append((number, column - 1))
            element.clear()
    return marks


def _sheet(
    source: Any, archive: zipfile.ZipFile, path: str, file: str, budget: list[int], never_calculated: bool
) -> Sheet:
    from openpyxl.utils import range_boundaries

    def spend(cells: int) -> None:
        budget[0] -= cells
        if budget[0] < 0:
            raise refusal(file, f"the workbook has more cells than the limit of {MAX_CELLS:,}")

    def put(number: int, at: int, cell: Any) -> None:
        row = rows.setdefault(number, [])
        spend(1 + max(0, at - len(row)))
        row += [None] * (at + 1 - len(row))
        row[at] = cell

    xml = archive.read(path)
    spend(xml.count(b"<") // 2)  # several sheets may name the same part
    source.reset_dimensions()  # some programs state them wrongly
    rows: dict[int, list[Any]] = {}
    struck: set[tuple[int, int]] = set()
    for number, cells in enumerate(source.iter_rows(), 1):
        spend(len(cells) or 2)
        row = [_shown(cell) for cell in cells]
        if row.count(None) < len(row):
            rows[number] = row
            struck.update((number, at) for at, cell in enumerate(cells) if row[at] is not None and _is_struck(cell))
    marks = _marks(xml, never_calculated)
    for number, at in marks.uncalculated:
        put(number, at, InputError("this formula has no value yet; open the workbook and save it again"))
    merged: dict[tuple[int, int], range] = {}
    shared: set[tuple[int, int]] = set()
    for reference in marks.merges:
        left, first, right, last = (edge or 1 for edge in range_boundaries(reference))
        span, top = range(left - 1, right), rows.get(first, [])
        spend(10 * abs(last - first + 1) * len(span))
        numbers = [number for number in range(first, last + 1) if number in rows and span[0] < len(top)]
        for number in numbers:
            put(number, span[0], top[span[0]])
            merged |= {(number, at): span for at in span if len(span) > 1}
            shared |= {(number, at) for at in span if len(numbers) > 1}
    hidden, noted = frozenset(marks.hidden), _noted_rows(archive, path, spend)
    return Sheet(file, source.title, dict(sorted(rows.items())), merged, shared, struck, hidden, noted)


def _noted_rows(archive: zipfile.ZipFile, path: str, spend: Callable[[int], None]) -> frozenset[int]:
    """Comments are in a part of their own, which openpyxl does not open when it reads row by row."""
    parts = {target for kind, target in _links(archive, path).values() if kind.endswith("/comments")}
    parts &= set(archive.namelist())
    xml = b"".join(map(archive.read, parts))
    spend(xml.count(b"<"))
    return frozenset(map(int, re.findall(rb'<(?:\w+:)?comment [^<>]*?ref="[A-Z]{1,3}(\d{1,7})"', xml)))


def _is_struck(cell: Any) -> bool:
    runs = cell.value if isinstance(cell.value, list) else ()  # text in several fonts
    return bool(cell.font.strike) or any(run.font.strike for run in runs if not isinstance(run, str))


def _shown(cell: Any) -> Any:
    """The value as the planner sees it, where its format matters: `007`, `22.10`, `2:30`, `5.00E+09`."""
    value = cell.value
    if isinstance(value, str | list):
        return tidy(unicodedata.normalize("NFC", str(value).replace("_x000D_", "")))
    if isinstance(value, time | timedelta):
        return shown_time(value, cell.number_format)
    if type(value) not in (int, float):
        return value
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    if cell.number_format in ("0.00", "00.00") and round(value, 2) == value:
        return f"{value:0{len(cell.number_format)}.2f}"
    if "E+" in cell.number_format and float(f"{value:.0E}") == value:
        return f"{value:.2E}"
    return value


@frozen
class DropDown:
    """The choices for some cells: words, or a formula for the cells that hold them. `only` refuses anything else."""

    sheet: str
    cells: str
    choices: Sequence[str] | str
    only: bool = True


def xlsx_bytes(
    sheets: Mapping[str, Sequence[Sequence[Any]]],
    locked: Sequence[str] = (),
    drop_downs: Sequence[DropDown] = (),
    explained: Sequence[str] = (),
    page_titles: Mapping[str, str] | None = None,
) -> bytes:
    """A sheet for each table, under a bold header that stays in view and on every printed page. Text stays text.

    In the `explained` sheets the second row says what the columns mean, and the empty cells below are for text.
    A sheet that is in `page_titles` is printed on one page, under its title.
    """
    import openpyxl
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation
    from openpyxl.worksheet.properties import PageSetupProperties

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for at, value in enumerate(row, 1):
                cell = sheet.cell(number, at, printable(value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
        for heading in sheet[1]:
            heading.font = Font(bold=True)
        for at in range(len(rows[0])):
            widest = max(len(str(row[at] or "")) for row in rows if at < len(row))
            sheet.column_dimensions[get_column_letter(at + 1)].width = min(60, widest + 3)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        if page_titles and name in page_titles:
            assert sheet.oddHeader is not None
            sheet.page_setup.fitToHeight, sheet.print_options.gridLines = 1, True
            sheet.oddHeader.center.text = page_titles[name]
        sheet.protection.sheet = name in locked
        if name in explained:
            sheet.freeze_panes = "A3"
            for at, meaning in enumerate(sheet[2], 1):
                meaning.font, meaning.alignment = (
                    Font(italic=True, color="666666"),
                    Alignment("left", "top", wrap_text=True),
                )
                column = sheet.column_dimensions[get_column_letter(at)]
                column.width, column.number_format = min(column.width, 26), "@"
            sheet.row_dimensions[2].height = 62
    for menu in drop_downs:
        formula = menu.choices if isinstance(menu.choices, str) else f'"{",".join(menu.choices)}"'
        rule = DataValidation("list", formula, allow_blank=True, showErrorMessage=menu.only, sqref=menu.cells)
        book[menu.sheet].add_data_validation(rule)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
