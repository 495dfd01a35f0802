"""Input past the limits is refused by a process that has little memory and processor time."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

ROOT = Path(__file__).parents[2]
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
sys.modules["numpy"] = None  # openpyxl does without it, and its threads would reserve more than the cap
from cpshunt.domain.errors import InputError
from cpshunt.formats.load import load
for path in sys.argv[1:]:
    try:
        load(path)
        print('"accepted"')
    except InputError as error:
        print(json.dumps(str(error)))
"""
HEAD = 'start = "21:00"\nend = "08:00"\n'


def workbook(sheet_xml):
    """A workbook whose one sheet has this XML, which comes in pieces."""
    plain, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            with target.open(name, "w") as part:
                part.writelines(sheet_xml if name.endswith("sheet1.xml") else [source.read(name)])
    return packed.getvalue()


def sheet(rows, doctype=b""):
    space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return workbook([doctype, b'<worksheet xmlns="%s"><sheetData>' % space, *rows, b"</sheetData></worksheet>"])


def scenario(**lists):
    tracks, types = [{"name": "G", "length": 100}], [{"name": "S", "length": 1}]
    return json.dumps({"start": 0, "end": 86_400, "tracks": tracks, "types": types} | lists)


def arrivals(count, **keys):
    return [{"id": f"a{n}", "time": 0, "track": "G", "units": ["S"]} | keys for n in range(count)]


ENTITIES = b"<!DOCTYPE x [<!ENTITY e0 'ha'>%s]>" % b"".join(
    b"<!ENTITY e%d '%s'>" % (n, b"&e%d;" % (n - 1) * 10) for n in range(1, 10)
)
DAILY = [{"name": f"d{n}", "shifts": ["06:00..14:00"] * 100} for n in range(1000)]
CASES = {
    "large file": (lambda: b" " * (33 * 2**20), "larger than the limit of 32 MB"),
    "zip bomb": (lambda: sheet([b" " * 2**20] * 100), "unpacked, the workbook is larger than the limit"),
    "many cells": (lambda: sheet([b"<row>" + b"<c/>" * 1000 + b"</row>"] * 2000), "more cells than the limit"),
    "far row": (lambda: sheet([b'<row r="999999999"><c><v>1</v></c></row>']), "more cells than the limit"),
    "far columns": (lambda: sheet(b'<row><c r="XFD%d"/></row>' % n for n in range(1, 9999)), "more cells than"),
    "entities": (lambda: sheet([b"<row><c><v>&e9;</v></c></row>"], ENTITIES), "damaged"),
    "wide table": (lambda: "a," * 10**7, "more cells than the limit"),
    "many values": (lambda: '{"a": [' + "[]," * 10**7 + "0]}", "more values than the limit"),
    "nested JSON": (lambda: '{"a":' * 10**5 + "1" + "}" * 10**5, "nests deeper than the limit"),
    "nested TOML": (lambda: "a = " + "[" * 10**5 + "]" * 10**5, "nests deeper than the limit"),
    "dotted key": (lambda: "a." * 10**5 + "a = 1", "nests deeper than the limit"),
    "long number": (lambda: "start = " + "9" * 10**5, "too many digits"),
    "long name": (lambda: scenario(arrivals=arrivals(1, units="(" * 10**6)), "limit"),
    "tracks": (lambda: scenario(tracks=[{"name": n, "length": 1} for n in range(20_000)]), "the limit is 2,000"),
    "units": (lambda: scenario(arrivals=arrivals(20_000, units=["99 x S"] * 5)), "limit"),
    "horizon": (lambda: scenario(end=400 * 86_400), "400 days; the limit is 366"),
    "daily periods": (lambda: scenario(end=30 * 86_400, drivers=DAILY), "limit"),
    "tasks for all": (
        lambda: scenario(arrivals=arrivals(5000), tasks=[{"name": "t", "duration": 1, "units": ["S"]}] * 5000),
        "limit",
    ),
    "mistakes": (lambda: scenario(arrivals=arrivals(5000, track="nowhere")), "stopped after 200 mistakes"),
    "includes itself": (lambda: HEAD + 'yard = "includes itself"\n', "may only name tables"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_each_excess_is_refused_under_a_cap(tmp_path):
    for name, (make, _) in CASES.items():
        content = make()
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    command = [sys.executable, "-c", CAPPED, *(str(tmp_path / name) for name in CASES)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    for (name, (_, cause)), line in zip(CASES.items(), done.stdout.splitlines(), strict=True):
        assert cause in json.loads(line), name
