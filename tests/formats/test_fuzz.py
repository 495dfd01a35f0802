"""Damaged files are read or refused, and never crash. FUZZ_ROUNDS=100 runs a hundred times as many."""

import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import apply
from cpshunt.domain.plan import Plan
from cpshunt.domain.validate import UNPRINTABLE
from cpshunt.formats.convert import convert
from cpshunt.formats.load import load
from cpshunt.formats.native.plan_file import plan_document
from cpshunt.formats.news.given import FLAGS, load_disruptions, parse_flag, parse_pin
from cpshunt.formats.sheets.orders import export_orders
from tests.formats.depot import DEPOT
from tests.formats.random_records import random_plan, random_scenario

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
WORDS = [
    "",
    " ",
    "-1",
    "0",
    "1e400",
    "nan",
    "9" * 30,
    "9" * 5000,
    "25:10",
    "99:99",
    "..",
    "05:07..",
    "day 0 05:07",
    "1.5",
]
WORDS += ["2026-10-25 02:30", "0001-01-01 00:00", "03/04/2026", "\x1b[2J", '"', "[", "[]", "[[1]]", "{}", "(", ":", "+"]
WORDS += ["é", "²", "٣", ",", "\n", "=", "S4", "101", "101a", "gate", "1", "wash", "25m", "02:00", "@", "[{}]", "true"]
VALUES = [None, True, -1, 0, 1.5, 10**12, 2 * 10**9, 1e308, [], {}, [[]], [{}], [None], {"start": 1}, "\ud800", *WORDS]


def survives(read):
    """Whether it was read. What is read must be fit to check, and what is refused must be fit to print."""
    try:
        loaded = read()
    except InputError as error:
        assert error.mistakes and not any(UNPRINTABLE.search(str(mistake)) for mistake in error.mistakes)
        return False
    check(loaded if isinstance(loaded, Plan) else Plan(loaded))
    return True


def garbled(text, draw):
    tokens = re.findall(r"[\w.:-]+|.", text, re.DOTALL)
    words = [at for at, token in enumerate(tokens) if token[0].isalnum()]
    for _ in range(draw.randint(1, 2)):
        at = draw.choice(words) if draw.random() < 0.8 else draw.randrange(len(tokens))
        tokens[at] = draw.choice([draw.choice(WORDS), tokens[draw.choice(words)]])
    return "".join(tokens)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def garbled_workbook(data, draw):
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    victim = draw.choice([name for name in source.namelist() if "sheet" in name or "Strings" in name])
    with zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            if name == victim:
                found = draw.choice(list(re.finditer(r'(?<=>)[^<]+|(?<=")\w+(?=")', text)))
                text = text[: found.start()] + draw.choice(WORDS) + text[found.end() :]
            target.writestr(name, text)
    return buffer.getvalue()


def test_a_plan_with_any_value_anywhere(tmp_path):
    outcomes = set()
    for seed in range(150 * ROUNDS):
        draw, document = random.Random(seed), plan_document(random_plan(seed // 20))
        spots = list(places(document))
        (holder, key), (other, other_key) = draw.choice(spots), draw.choice(spots)
        holder[key] = json.loads(json.dumps(draw.choice([draw.choice(VALUES), other[other_key]])))
        (tmp_path / "plan.json").write_text(json.dumps(document))
        outcomes.add(survives(lambda: load(tmp_path / "plan.json")))
    assert outcomes == {True, False}


@pytest.mark.parametrize(("kind", "count"), [("toml", 150), ("csv", 80), ("xlsx", 15)])
def test_a_garbled_scenario(kind, count, tmp_path):
    outcomes = set()
    for seed in range(count * ROUNDS):
        draw = random.Random(seed)
        if seed % 20 == 0:
            files = convert(random_scenario(seed), tmp_path / "night", kind).files
        victim = draw.choice(list(files))
        for name, data in files.items():
            if name == victim and kind == "xlsx":
                data = garbled_workbook(data, draw)
            elif name == victim:
                data = garbled(data if isinstance(data, str) else data.decode(), draw)
            name.write_bytes(data if isinstance(data, bytes) else data.encode())
        outcomes.add(survives(lambda: load(tmp_path / "night")))
    assert outcomes == {True, False}


def test_a_garbled_order_sheet(tmp_path):
    path, outcomes = tmp_path / "orders.csv", set()
    for seed in range(80 * ROUNDS):
        export_orders(plan := random_plan(seed // 20), path, "csv")
        path.write_bytes(garbled(path.read_bytes().decode(), random.Random(seed)).encode())
        outcomes.add(survives(lambda plan=plan: load(path, scenario=plan)))
    assert outcomes == {True, False}


def test_a_garbled_table_of_disruptions(tmp_path):
    text = "kind,name,value,from,to,unit\ndelay,101,25m,,,\nclose,1,,02:00,04:00,\nextra-task,,wash:5m,,,101a\n"
    path, outcomes = tmp_path / "news.csv", set()
    for seed in range(200 * ROUNDS):
        path.write_bytes(garbled(text, random.Random(seed)).encode())
        outcomes.add(survives(lambda: apply(DEPOT, load_disruptions(path, DEPOT, DEPOT.start))))
    assert outcomes == {True, False}


def test_random_flags_and_pins():
    outcomes = set()
    for seed in range(1000 * ROUNDS):
        draw = random.Random(seed)
        flag, name = draw.choice(list(FLAGS)), draw.choice(["101", "101a", "1", "9", draw.choice(WORDS)])
        text = f"{name}={draw.choice([',', ':', '..']).join(draw.choices(WORDS, k=draw.randint(1, 3)))}"
        outcomes.add(survives(lambda flag=flag, text=text: apply(DEPOT, [parse_flag(flag, text, DEPOT, None)])))
        with suppress(InputError):
            assert parse_pin(text.replace("=", draw.choice(["=task:wash@", "=track:", "="])), DEPOT)
    assert outcomes == {True, False}


@pytest.mark.parametrize("start", [b"", b"PK\x03\x04", b"\xff\xfe", b"{", b"a = ", b"start,action,units\n"])
def test_random_bytes_are_refused(start, tmp_path):
    for seed in range(30 * ROUNDS):
        (tmp_path / "noise").write_bytes(start + random.Random(seed).randbytes(60))
        assert not survives(lambda: load(tmp_path / "noise"))
