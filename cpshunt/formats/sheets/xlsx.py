"""Workbooks as grids, through openpyxl."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

from cpshunt.domain.errors import InputError
from cpshunt.domain.validate import printable
from cpshunt.formats.files import MAX_BYTES, refusal
from cpshunt.formats.sheets.grid import MAX_CELLS, Sheet, tidy

MAX_PARTS = 1_000
MAX_ELEMENTS = 3 * MAX_CELLS
MAX_GRID = 10 * MAX_CELLS  # cells, with the empty ones before the last of each row
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<>]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def read_xlsx(data: bytes, file: str) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it drops
            unpacked = _unpacked(data, file)
            book = openpyxl.load_workbook(io.BytesIO(unpacked), read_only=True, data_only=True, keep_links=False)
            budget = [MAX_GRID]
            archive = zipfile.ZipFile(io.BytesIO(unpacked))
            return [_sheet(sheet, archive, file, budget) for sheet in book.worksheets]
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
            target.writestr(part.filename, content)
    return buffer.getvalue()


def _sheet(source: Any, archive: zipfile.ZipFile, file: str, budget: list[int]) -> Sheet:
    from openpyxl.utils import column_index_from_string

    def spend(cells: int) -> None:
        budget[0] -= cells
        if budget[0] < 0:
            raise refusal(file, f"the workbook has more cells than the limit of {MAX_CELLS:,}")

    def put(column: bytes, number: int, cell: Any) -> None:
        row, at = rows.setdefault(number, []), column_index_from_string(column.decode()) - 1
        spend(1 + max(0, at - len(row)))
        row += [None] * (at + 1 - len(row))
        row[at] = cell

    xml = archive.read(source._worksheet_path)
    spend(xml.count(b"<") // 2)  # several sheets may name the same part
    source.reset_dimensions()  # some programs state them wrongly
    rows: dict[int, list[Any]] = {}
    for number, cells in enumerate(source.iter_rows(), 1):
        spend(len(cells) or 2)
        row = [_shown(cell) for cell in cells]
        if row.count(None) < len(row):
            rows[number] = row
    for column, digits in _UNCALCULATED.findall(xml):
        put(column, int(digits), InputError("this formula has no value yet; open the workbook and save it again"))
    # Cells merged down a column show one value for all their rows.
    for column, first, last in _MERGED.findall(xml):
        top, at = rows.get(int(first), []), column_index_from_string(column.decode()) - 1
        spend(abs(int(last) - int(first)))
        for number in range(int(first) + 1, int(last) + 1):
            if number in rows and at < len(top):
                put(column, number, top[at])
    return Sheet(file, source.title, dict(sorted(rows.items())))


def _shown(cell: Any) -> Any:
    """The value as the planner sees it, where its format adds zeros that matter: `007`, `22.10`."""
    value = cell.value
    if isinstance(value, str):
        return tidy(unicodedata.normalize("NFC", value.replace("_x000D_", "")))
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    if type(value) in (int, float) and cell.number_format in ("0.00", "00.00") and round(value, 2) == value:
        return f"{value:0{len(cell.number_format)}.2f}"
    return value


def xlsx_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]], locked: Sequence[str] = ()) -> bytes:
    """A sheet for each table, under a bold header that stays in view and on every printed page. Text stays text."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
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
        sheet.protection.sheet = name in locked
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
