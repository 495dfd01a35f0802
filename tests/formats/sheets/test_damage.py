"""A damaged heading, key, sheet name or cell changes nothing, or else a warning or a refusal names its place."""

import csv
import io
import json
import re
import tomllib
from copy import deepcopy
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpshunt.formats.native.layout import toml_text
from cpshunt.formats.sheets.grid import column_letters
from tests.formats.damage import misspellings, places
from tests.formats.depot import PATH
from tests.formats.sheets.books import attempt, grid, workbook
from tests.kit import FUZZ

# No cell holds its default, so the loss of any one shows.
TABLES = {
    "tracks": """
        track  | length (m) | kind     | run time (min) | electrified | parking
        gate   | 300        | gate     | 1              |             |
        north  | 280        |          | 2              | no          |
        quay   | 240        | platform | 3              |             | yes
        washer | 200        |          | 4              |             | no""",
    "types": """
        name | length | family | reversal time
        E3   | 60     | Emu    | 2m
        E5   | 95     | Emu    | 3m""",
    "facilities": """
        name  | tracks | tasks       | capacity | from  | to
        plant | washer | wash, clean | 2        | 21:00 | 05:00""",
    "tasks": """
        name  | duration | skill    | priority
        wash  | 15m      |          | optional
        clean | 25m      | cleaning | safety""",
    "crews": """
        crew  | skills   | from  | to    | people
        night | cleaning | 22:00 | 04:00 | 3""",
    "drivers": """
        name | shift start | shift end
        late | 20:30       | 07:30""",
    "arrivals": """
        train | time  | track | type | no. of units | tasks
        71    | 22:05 | quay  | E3   | 2            | clean""",
    "departures": """
        train | time  | track | units   | priority
        72    | 07:05 | quay  | E3 + E3 | 2""",
    "timetable": """
        unit | type | train in | arrival | track in | train out | departure | track out | tasks
        3301 | E3   | 11       | 21:40   | gate     | 12        | 05:10     | quay      | wash
        5501 | E5   | 11       | 21:40   | gate     | 14        | 06:15     | gate      |
        3302 | E3   | 13       | 00:20   | quay     | 14        | 06:15     | gate      | clean""",
}
GRIDS = {name: grid(text) for name, text in TABLES.items()}
SETTINGS = {"scenario": grid("setting|value\nstart|20:00\nend|09:00"), "rules": grid("setting|value\nheadway|2m")}
FILLED = [
    (table, number, at)
    for table, rows in GRIDS.items()
    for number, row in enumerate(rows[1:], 2)
    for at, cell in enumerate(row)
    if cell is not None
]
SLIPS = ["#REF!", "#N/A", "?", "tbc", "see above", "1.5.2", "31/31", "\u00bd"]

FORMS = st.sampled_from(["csv", "csv", "xlsx"])  # workbooks are slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


def written(folder, form, grids):
    """One workbook, or a CSV file for each table beside a TOML file."""
    if form == "xlsx":
        (folder / "night.xlsx").write_bytes(workbook(**grids))
        return folder / "night.xlsx"
    for name in GRIDS:
        csv.writer(buffer := io.StringIO()).writerows(grids[name])
        (folder / f"{name}.csv").write_bytes(buffer.getvalue().encode())
    head = {"start": "20:00", "end": "09:00", "rules": {"headway": "2m"}}
    (folder / "night.toml").write_text(toml_text(head | {name: f"{name}.csv" for name in GRIDS}))
    return folder / "night.toml"


@cache
def valid(folder):
    scenario = attempt(written(folder, "csv", GRIDS)).whole
    assert attempt(written(folder, "xlsx", GRIDS | SETTINGS)).whole == scenario
    return scenario


def said_of(reading, table):
    """The warnings and mistakes about one table, or its file."""
    said = [*reading.warnings, *reading.mistakes]
    return [str(one) for one in said if f'sheet "{table}"' in one.place or one.file.endswith(f"{table}.csv")]


@given(form=FORMS, data=st.data())
def test_a_damaged_heading(form, folder, data):
    grids = deepcopy(GRIDS)
    table = data.draw(st.sampled_from(list(grids)))
    header = grids[table][0]
    at = data.draw(st.integers(0, len(header) - 1))
    others = [heading for heading in header if heading != header[at]]
    key = header[at].partition(" (")[0].replace(" ", "_")
    header[at] = data.draw(misspellings(header[at]) | st.none() | st.sampled_from(others))
    reading = attempt(written(folder, form, grids | SETTINGS))
    names = ("row 1:", f", {key}:", f"column {column_letters(at)}:", f'"{(header[at] or "").strip()}"')
    assert reading.scenario == valid(folder) or any(
        name in text for text in said_of(reading, table) for name in names
    ), reading


@settings(max_examples=FUZZ // 2 + 1)
@given(data=st.data())
def test_a_damaged_sheet_name(folder, data):
    grids = GRIDS | SETTINGS
    table = data.draw(st.sampled_from(list(grids)))
    name = data.draw(misspellings(table).filter(lambda name: name.casefold() not in grids))
    reading = attempt(written(folder, "xlsx", {name if key == table else key: rows for key, rows in grids.items()}))
    assert reading.scenario == valid(folder) or said_of(reading, name), reading


@given(form=FORMS, data=st.data())
def test_a_damaged_cell(form, folder, data):
    """A name may be any text. Then the damage is in the scenario for all to see, or what refers to it is refused."""
    grids = deepcopy(GRIDS)
    table, number, at = data.draw(st.sampled_from(FILLED))
    row = grids[table][number - 1]
    old = str(row[at])
    row[at] = data.draw(st.sampled_from([*SLIPS, f"{old}?!", f"{old} (tbc)", f"ca. {old}", f"#{old}", f"{old} or 9"]))
    reading = attempt(written(folder, form, grids | SETTINGS))
    named = any(re.search(rf"\brow {number}\b", text) for text in said_of(reading, table))
    missed = any(f'"{name}"' in str(one) for one in (*reading.mistakes, *reading.warnings) for name in old.split(", "))
    kept = all(name in repr(reading) for name in row[at].split(", "))
    assert reading.scenario == valid(folder) or named or missed or kept, reading


@given(form=FORMS, data=st.data())
def test_a_cell_that_has_slipped_out_of_its_table(form, folder, data):
    grids = deepcopy(GRIDS)
    table, number, at = data.draw(st.sampled_from(FILLED))
    row = grids[table][number - 1]
    row += [*[None] * data.draw(st.integers(0, 2)), row[at]]
    row[at] = None
    reading = attempt(written(folder, form, grids | SETTINGS))
    assert any(re.search(rf"\brow {number}\b", text) for text in said_of(reading, table)), reading


@pytest.mark.parametrize("text", [toml_text, json.dumps])
@given(data=st.data())
def test_a_damaged_key(text, folder, data):
    document = tomllib.loads(PATH.read_text(encoding="utf-8"))
    spots = [(holder, key) for holder, key in places(document) if isinstance(holder, dict)]
    holder, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    name = data.draw(misspellings(key).filter(lambda name: name not in (*holder, "a", "b")))
    holder[name] = holder.pop(key)
    (folder / "keys").write_text(text(document), encoding="utf-8")
    reading = attempt(folder / "keys")
    named = [one for one in (*reading.warnings, *reading.mistakes) if f'"{name}"' in one.cause]
    assert reading.scenario == attempt(PATH).scenario or named, reading
    assert text is json.dumps or all(one.place.startswith("line ") for one in named)
