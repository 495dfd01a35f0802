"""The tables of a GTFS feed, in a zip file or a folder. They are read row by row, since a nation's feed is huge."""

import csv
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeVar

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import enter_input
from cpshunt.formats.files import PathLike, refusal
from cpshunt.formats.text import encoding_of
from cpshunt.formats.times import quoted

MAX_ZIP_BYTES = 2**30
MAX_TABLE_BYTES = 256 * 2**20
MAX_STOP_TIMES_BYTES = 4 * 2**30
MAX_ROWS = 3_000_000  # of a table that is kept in memory, which stop_times.txt is not
MAX_PACKING = 200  # real tables pack about tenfold
MAX_LINE = 100_000
STOP_TIMES = "stop_times.txt"
_REQUIRED = ("agency.txt", "stops.txt", "routes.txt", "trips.txt", STOP_TIMES)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)

Value = TypeVar("Value")


class Feed:
    """An open feed. `encoding` is that of tables without a byte-order mark."""

    def __init__(self, path: PathLike, archive: zipfile.ZipFile | None, encoding: str) -> None:
        self.file, self._archive, self._encoding = os.fspath(path), archive, encoding
        self._table, self._line = "", 0
        names = archive.namelist() if archive else os.listdir(path)
        # Zipping the folder in place of its files puts the tables one level down.
        members = [PurePosixPath(name) for name in names]
        folders = {member.parent for member in members if member.name == STOP_TIMES}
        if len(folders) > 1:
            raise refusal(path, f"it holds {len(folders)} feeds, each in a folder; unpack it and name one")
        folder = folders.pop() if folders else PurePosixPath()
        self._members = {m.name: name for m, name in zip(members, names, strict=True) if m.parent == folder}
        if missing := [table for table in _REQUIRED if table not in self._members]:
            packed = [quoted(name) for name in sorted(names) if name.lower().endswith(".zip")]
            if packed and STOP_TIMES in missing:
                way_out = "unpack it, and name" if archive else "name"
                raise refusal(
                    path, f"this is no feed, but holds {', '.join(packed[:8])}; {way_out} the zip file to read"
                )
            raise refusal(path, f"this is no complete GTFS feed: it lacks {', '.join(missing)}")
        for file in [path] if archive else [Path(path, name) for name in names if name.endswith(".txt")]:
            enter_input(file)

    def has(self, table: str) -> bool:
        return table in self._members

    def mistake(self, cause: str) -> InputError:
        """An error in the row that was read last."""
        return refusal(self.file, cause, f"{self._table}, line {self._line}" if self._line else self._table)

    def value(self, column: str, text: str, parse: Callable[[str], Value], expected: str) -> Value:
        try:
            return parse(text)
        except (ValueError, KeyError, OSError):
            raise self.mistake(f"{column} is {quoted(text) if text else 'empty'}, and must be {expected}") from None

    def rows(
        self, table: str, required: Sequence[str], optional: Sequence[str] = (), only: Container[str] | None = None
    ) -> Iterator[list[str]]:
        """The cells of two or more columns, without stray spaces. A table that is absent or empty has no rows.

        `only` keeps to the rows that have one of its values in the first of these columns.
        """
        if not self.has(table):
            return
        self._table, self._line = table, 0
        try:
            with self._open(table) as binary:
                reader = csv.reader(self._lines(binary), skipinitialspace=True)
                yield from self._cells(reader, required, optional, only)
        except UnicodeError:
            self._line = 0  # text is decoded ahead of the rows
            raise self.mistake(f"the text is not {self._encoding}; name its code page: --encoding cp1252") from None
        except csv.Error:
            raise self.mistake("a cell is far too long; is a quotation mark left open?") from None
        except _DAMAGE as error:
            self._line = 0
            raise self.mistake(f"cannot be read: {_reason(error)}") from None

    def _open(self, table: str) -> IO[bytes]:
        member, limit = self._members[table], MAX_STOP_TIMES_BYTES if table == STOP_TIMES else MAX_TABLE_BYTES
        if self._archive:
            entry = self._archive.getinfo(member)
            size, packed = entry.file_size, entry.compress_size  # zipfile never unpacks more than is declared
            if entry.flag_bits & 1:
                raise self.mistake("it has a password; unpack the feed, and name its folder")
        elif Path(self.file, member).is_file():
            size = packed = Path(self.file, member).stat().st_size
        else:
            raise self.mistake("it is not a file")
        if size > limit:
            raise self.mistake(f"the table is larger than the limit of {limit // 2**20:,} MB")
        if size > 2**20 + MAX_PACKING * packed:
            raise self.mistake(f"it unpacks to more than the limit of {MAX_PACKING} times its size")
        return self._archive.open(member) if self._archive else open(Path(self.file, member), "rb")

    def _lines(self, binary: Any) -> Iterator[str]:
        marked = encoding_of(binary.peek(4)[:4])  # a table may be too large to look at in full
        encoding = marked if marked in ("utf-8-sig", "utf-16", "utf-32") else self._encoding
        with io.TextIOWrapper(binary, encoding) as text:
            while line := text.readline(MAX_LINE):
                self._line += 1
                if len(line) == MAX_LINE:
                    raise self.mistake(f"the line is longer than the limit of {MAX_LINE:,} characters")
                if "\0" in line:
                    raise self.mistake("this is not text in UTF-8")
                yield line

    def _cells(
        self, reader: Iterator[list[str]], required: Sequence[str], optional: Sequence[str], only: Container[str] | None
    ) -> Iterator[list[str]]:
        header = [name.strip().casefold() for name in next((row for row in reader if any(row)), [])]
        if not header:
            return
        if missing := [name for name in required if name not in header]:
            hint = "; GTFS has the names in the first line, with commas between" if len(header) == 1 else ""
            raise self.mistake(f"there is no column {', '.join(missing)}{hint}")
        if repeated := [name for name in (*required, *optional) if header.count(name) > 1]:
            raise self.mistake(f"there are two columns {repeated[0]}")
        width, last_line = len(header), self._line
        pick = itemgetter(*(header.index(name) if name in header else width for name in (*required, *optional)))
        for row in reader:
            if self._line > last_line + 1 and any(cell.partition("\n")[2].count(",") >= width - 1 for cell in row):
                self._line = last_line + 1
                raise self.mistake("a quotation mark is left open, and takes in the lines below")
            last_line = self._line
            if last_line > MAX_ROWS and self._table != STOP_TIMES:
                raise self.mistake(f"the table has more lines than the limit of {MAX_ROWS:,}")
            if len(row) > width and "".join(row[width:]).strip():
                raise self.mistake("it has more cells than the header; a cell that holds a comma needs quotes")
            row += [""] * (width + 1 - len(row))
            picked = pick(row)
            if only is None or picked[0].strip() in only:
                cells = list(map(str.strip, picked))
                if any(cells):
                    yield cells


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or "the zip file is damaged or cut short").lower()


@contextmanager
def open_feed(path: PathLike, encoding: str | None = None) -> Iterator[Feed]:
    encoding = encoding or "utf-8"
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding {quoted(encoding)}") from None
    with ExitStack() as stack:
        try:
            if not os.path.isdir(path) and os.path.getsize(path) > MAX_ZIP_BYTES:
                raise refusal(path, f"the file is larger than the limit of {MAX_ZIP_BYTES // 2**20:,} MB")
            archive = None if os.path.isdir(path) else stack.enter_context(zipfile.ZipFile(path))
            feed = Feed(path, archive, encoding)
        except _DAMAGE as error:
            raise refusal(path, f"cannot be read as a GTFS feed: {_reason(error)}") from None
        yield feed
