"""Damaged files are read or refused, and never crash."""

import io
import json
import re
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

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
from tests.formats.damage import places
from tests.formats.depot import DEPOT
from tests.formats.random_records import plans, scenarios, write
from tests.kit import FUZZ

pytestmark = pytest.mark.filterwarnings("ignore::cpshunt.InputWarning")
WORDS = ["", " ", "-1", "0", "1e400", "nan", "9" * 30, "9" * 5000, "25:10", "99:99", "..", "05:07..", "day 0 05:07"]
WORDS += ["2026-10-25 02:30", "0001-01-01 00:00", "03/04/2026", "\x1b[2J", '"', "[", "[]", "[[1]]", "{}", "(", ":", "+"]
WORDS += ["é", "²", "٣", ",", "\n", "=", "S4", "101", "101a", "gate", "1", "wash", "25m", "02:00", "@", "[{}]", "true"]
WORDS += ["1.5", "#", "# 1", "x2", "5E+09"]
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


def never_crashes(cases):
    """Makes a test of a function that draws a damaged input and says whether it was read. Both must happen."""

    def decorate(attempt):
        def test(tmp_path):
            outcomes = set()

            @settings(max_examples=cases)
            @given(st.data())
            def run(data):
                outcomes.add(attempt(data.draw, tmp_path))

            run()
            # Hypothesis draws on the constants in the source, so any edit there may leave a short run one-sided.
            for number in range(5):
                if len(outcomes) < 2:
                    seed(number)(run)()
            assert outcomes == {True, False}

        return test

    return decorate


def one_of(draw, items):
    return items[draw(st.integers(0, len(items) - 1))]


def garbled(text, draw):
    tokens = re.findall(r"[\w.:-]+|.", text, re.DOTALL)
    words = [at for at, token in enumerate(tokens) if token[0].isalnum()]
    for _ in range(draw(st.integers(1, 2))):
        at = one_of(draw, words if draw(st.integers(0, 4)) < 4 else range(len(tokens)))
        tokens[at] = tokens[one_of(draw, words)] if draw(st.booleans()) else one_of(draw, WORDS)
    return "".join(tokens)


def garbled_workbook(data, draw):
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    victim = one_of(draw, [name for name in source.namelist() if "sheet" in name or "Strings" in name])
    with zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            if name == victim:
                found = one_of(draw, list(re.finditer(r'(?<=>)[^<]+|(?<=")\w+(?=")', text)))
                text = text[: found.start()] + one_of(draw, WORDS) + text[found.end() :]
            target.writestr(name, text)
    return buffer.getvalue()


def garbled_scenario(kind, draw, folder):
    files = convert(draw(scenarios()), folder / "night", kind).files
    victim = one_of(draw, list(files))
    data = files[victim]
    if kind == "xlsx":
        write({victim: garbled_workbook(data, draw)})
    else:
        write(files | {victim: garbled(data if isinstance(data, str) else data.decode(), draw)})
    return survives(lambda: load(folder / "night"))


@never_crashes(FUZZ)
def test_a_plan_with_any_value_anywhere(draw, folder):
    document = plan_document(draw(plans()))
    spots = list(places(document))
    (holder, key), (other, other_key) = one_of(draw, spots), one_of(draw, spots)
    holder[key] = json.loads(json.dumps(one_of(draw, VALUES) if draw(st.booleans()) else other[other_key]))
    (folder / "plan.json").write_text(json.dumps(document))
    return survives(lambda: load(folder / "plan.json"))


@never_crashes(FUZZ)
def test_a_garbled_toml_file(draw, folder):
    return garbled_scenario("toml", draw, folder)


@never_crashes(FUZZ // 2 + 5)
def test_a_garbled_table(draw, folder):
    return garbled_scenario("csv", draw, folder)


@never_crashes(FUZZ // 3 + 2)
def test_a_garbled_workbook(draw, folder):
    return garbled_scenario("xlsx", draw, folder)


@never_crashes(FUZZ // 2 + 5)
def test_a_garbled_order_sheet(draw, folder):
    plan, path = draw(plans()), folder / "orders.csv"
    export_orders(plan, path, "csv")
    write({path: garbled(path.read_bytes().decode(), draw)})
    return survives(lambda: load(path, scenario=plan))


@never_crashes(4 * FUZZ)
def test_a_garbled_table_of_disruptions(draw, folder):
    text = "kind,name,value,from,to,unit\ndelay,101,25m,,,\nclose,1,,02:00,04:00,\nextra-task,,wash:5m,,,101a\n"
    write({folder / "news.csv": garbled(text, draw)})
    return survives(lambda: apply(DEPOT, load_disruptions(folder / "news.csv", DEPOT, DEPOT.start)))


@never_crashes(10 * FUZZ)
def test_random_flags_and_pins(draw, _):
    flag, name = one_of(draw, list(FLAGS)), one_of(draw, ["101", "101a", "1", "9", one_of(draw, WORDS)])
    words = draw(st.lists(st.sampled_from(WORDS), min_size=1, max_size=3))
    text = f"{name}={one_of(draw, [',', ':', '..']).join(words)}"
    with suppress(InputError):
        assert parse_pin(text.replace("=", one_of(draw, ["=task:wash@", "=track:", "="])), DEPOT)
    return survives(lambda: apply(DEPOT, [parse_flag(flag, text, DEPOT, None)]))


@pytest.mark.parametrize("start", [b"", b"PK\x03\x04", b"\xff\xfe", b"{", b"a = ", b"start,action,units\n"])
@given(noise=st.binary(max_size=60))
def test_random_bytes_are_refused(start, tmp_path, noise):
    (tmp_path / "noise").write_bytes(start + noise)
    assert not survives(lambda: load(tmp_path / "noise"))
