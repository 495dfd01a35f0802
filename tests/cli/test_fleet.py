from pathlib import Path

import openpyxl
import pytest

from cpshunt.formats.load import load
from cpshunt.formats.save import save
from tests.fleet.weeks import TWO_NIGHTS, YARD, two_nights

SAMPLE = Path(__file__).parents[1] / "samples/plan-version-3.json"


@pytest.fixture(autouse=True)
def week(folder):
    save(two_nights(), "week.json")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (
            'returns = "early"',
            'returns = "out3"',
            22,
            'returns "out3" at day 2 11:00, but that train only leaves at day 3 06:00',
        ),
        ('returns = "late"', 'returns = "early"', 23, 'have come back in arrival "in3" already'),
        ('returns = "late"', 'returns = "lat"', 23, 'did you mean "late"'),
        ('units = ["72"]', 'units = ["71"]', 21, 'unit "71" would be in two places'),
        ("km = 600", 'away = "1h"', 26, 'arrival "in4" returns this one'),
        ('check = "27h"', 'chek = "27h"', 16, 'did you mean "check"'),
        ('check = "27h"', "check = 27", 16, 'a duration such as "48h"'),
        ('every = "48h"', 'every = "48h", grace = "1h"', 14, "grace is not for a safety task"),
    ],
)
def test_bad_input_is_refused_with_its_place(cli, old, new, line, cause):
    Path("bad.toml").write_text(YARD + TWO_NIGHTS.replace(old, new))
    outcome = cli("solve bad.toml -o plan.json --workers 1")
    assert outcome.status == 2
    assert cause in outcome.err and f"line {line}" in outcome.err and "bad.toml" in outcome.err


def test_due_says_what_falls_due_and_when_it_is_planned(cli):
    lines = [line.split() for line in cli("show week.json --due").out.splitlines()]
    assert "71 check day 2 17:00 day 2 19:00 on shed".split() in lines  # noqa: SIM905
    due = [(row["unit"], row["time"] // 3600) for row in cli("show week.json --due --json").json["due"]]
    assert due == [("71", 24 + 17), ("72", 48 + 19), ("71", 72 + 20)]


def test_the_stabling_sheet_has_a_row_for_each_unit_and_a_page_for_each_night(cli):
    row = ["71", "S", "11:00", "in3", "shed", "1", "check 19:00", "07:00", "out4"]
    assert " ".join(row).split() in [line.split() for line in cli("show week.json --stabling").out.splitlines()]
    for kind in ("xlsx", "csv", "html"):
        assert cli(f"export week.json --stabling --to {kind} -o wall.{kind}").status == 0
    first, second = openpyxl.load_workbook("wall.xlsx").worksheets
    assert [cell.value for cell in second[3]] == row
    assert (first.max_row, first.page_setup.fitToHeight, first.sheet_properties.pageSetUpPr.fitToPage) == (3, 1, True)
    assert ",".join(row) in Path("wall.csv").read_text("utf-8-sig")
    assert Path("wall.html").read_text().count("<section>") == 2


def test_swaps_are_listed_and_saved(cli):
    outcome = cli("swaps week.json --unit 72 --now 172800 --reproducible --json -o swap.json")
    (swap,) = outcome.json["swaps"]
    assert (outcome.status, swap["train"], swap["in_place_of"], swap["output"]) == (0, "out4", ["71"], "swap.json")
    assert cli("check swap.json").status == 0
    assert "did you mean" in cli("swaps week.json --unit 722").err


def test_the_next_period_follows_a_plan_and_may_resemble_another(cli):
    Path("next.toml").write_text(
        YARD + 'start = "20:00"\nend = "09:00"\nfacilities = [{ name = "pit", tracks = ["shed"], tasks = ["check"] }]\n'
        'arrivals = [{ id = "1", time = "21:00", track = "gate", returns = "out3" }]\n'
        'departures = [{ id = "2", time = "06:00", track = "gate", units = ["S"], away = "5h" }]'
    )
    assert "--after" in cli("solve next.toml -o next.json --workers 1").err
    outcome = cli("solve next.toml --after week.json --from week.json -o next.json --reproducible --first --json")
    assert (outcome.status, outcome.json["carried_over"]) == (0, ["the clocks of 2 units run on"])
    assert [order.served for order in load("next.json").actions if order.task] == [("72",)]


def test_the_sample_of_version_3_opens_with_its_verdict(cli):
    plan = load(SAMPLE)
    assert [member.id for member in plan.scenario.fleet] == ["71", "72"] and plan.disruptions
    assert cli(f"check {SAMPLE}").status == 0
