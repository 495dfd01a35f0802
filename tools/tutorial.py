"""Follows docs/tutorial.md in an empty folder, and puts what its commands print into the page.

    python tools/tutorial.py

It types each table that follows "sheet `NAME`:" into the workbook, and runs each "$ cpshunt" line of a console block.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from urllib.request import ProxyHandler, build_opener

import openpyxl

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "tutorial.md"
WORKBOOK = "depot.xlsx"
FIRST_ROW = 3  # below the headings and their meanings
STEP = re.compile(r"sheet `(?P<sheet>\w+)`:\n\n(?P<table>(?:\|.*\n)+)|```console\n(?P<block>(?s:.*?))```")
PROGRESS = re.compile(r" *\d+\.\d s  ")  # a terminal shows these lines only while the search runs
ADDRESS = re.compile(r"http://127\.0\.0\.1:\d+")


class Run(NamedTuple):
    """A command of the lesson. For the desk, `status` is 0 once its page has been served."""

    command: str
    status: int
    printed: str


def fill_in(folder: Path, name: str, table: str) -> None:
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    book = openpyxl.load_workbook(folder / WORKBOOK)
    sheet = book[name]
    columns = {cell.value: cell.column for cell in sheet[1]}
    sheet.delete_rows(FIRST_ROW, sheet.max_row)
    for number, row in enumerate(rows, FIRST_ROW):
        for heading, text in zip(headings, row, strict=True):
            sheet.cell(number, columns[heading], text or None)
    book.save(folder / WORKBOOK)


def run(folder: Path, command: str) -> Run:
    words = [sys.executable, "-m", *shlex.split(command)]
    environment = {key: value for key, value in os.environ.items() if key not in ("FORCE_COLOR", "TTY_COMPATIBLE")}
    environment |= {"PYTHONPATH": str(ROOT), "COLUMNS": "100", "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
    is_desk = command.startswith("cpshunt serve")
    if is_desk:
        words += ["--port", "0"]  # the usual one may be taken
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, cwd=folder, env=environment, encoding="utf-8", **pipes) as process:
        printed = ""
        for line in process.stdout:
            if not PROGRESS.match(line):
                printed += line.rstrip() + "\n"
            if is_desk and "Ctrl-C" in line:
                try:
                    build_opener(ProxyHandler({})).open(ADDRESS.search(printed)[0], timeout=60).close()
                finally:
                    process.terminate()
                return Run(command, 0, ADDRESS.sub("http://127.0.0.1:8400", printed))
        return Run(command, process.wait(), printed)


def follow(page: str, folder: Path) -> tuple[str, list[Run]]:
    """The page with fresh output, and each of its commands as it ran."""
    runs: list[Run] = []

    def take(step: re.Match[str]) -> str:
        if step["sheet"]:
            fill_in(folder, step["sheet"], step["table"])
            return step[0]
        own = [run(folder, command) for command in re.findall(r"(?m)^\$ (cpshunt .*)", step["block"])]
        runs.extend(own)
        return "```console\n" + "\n".join(f"$ {one.command}\n{one.printed}" for one in own) + "```"

    return STEP.sub(take, page), runs


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        page, runs = follow(PAGE.read_text(encoding="utf-8"), Path(folder))
    for one in runs:
        if one.status not in (0, 1):
            raise SystemExit(f"{one.command} ended with {one.status}:\n{one.printed}")
    PAGE.write_text(page, encoding="utf-8")
    print(f"Wrote the output of {len(runs)} commands to {PAGE}")


if __name__ == "__main__":
    main()
