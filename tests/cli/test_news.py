"""A night at the terminal. In clean.json Anna parks x1 by M2 at 00:10 and y1 by M5 at 00:20; T3 washes x1 at 00:15."""

import csv
from pathlib import Path

import openpyxl
import pytest
from attrs import evolve

from cpshunt import Delay, load, save
from cpshunt.checker.check import check
from tests.analysis.plans import flowed

QUICK = "--reproducible --time-limit 2"


def test_news_is_numbered_and_what_no_longer_counts_is_marked(cli):
    assert cli(f"repair clean.json --now 00:05 --delay 2=5m --cancel 4 -o a.json {QUICK}").status == 0
    second = cli(f"repair a.json --now 00:08 --retime 2=00:22 --withdraw 2 -o b.json {QUICK}")
    assert "4. news 2 is withdrawn takes back 2: train 4 does not run" in flowed(second.out)
    assert "1 00:05 train 2 is 5 min late (superseded by 3)" in flowed(cli("show b.json --news").out)
    listed = cli("show b.json --news --json").json["news"]
    assert [(item["number"], item["known"], item["state"], item["by"]) for item in listed] == [
        (1, 300, "superseded", 3),
        (2, 300, "withdrawn", 4),
        (3, 480, "current", None),
        (4, 480, "current", None),
    ]


def test_a_unit_is_mended_now_by_an_end_at_now(cli):
    assert cli(f"repair clean.json --now 01:10 --fail y1 -o a.json {QUICK}").status == 1
    mended = cli(f"repair a.json --now 01:20 --fail y1=01:20 -o b.json {QUICK} --json")
    assert mended.status == 0
    assert [train["text"] for train in mended.json["affected_trains"]] == ["leaves at 02:00, after all, as y1"]


def test_a_shorter_absence_corrects_a_longer_one(cli):
    assert cli("check clean.json --now 00:30 --absent Anna=00:40..02:30").status == 1
    assert cli("check clean.json --now 00:30 --absent Anna=00:40..02:30 --absent Anna=00:40..00:50").status == 0


def test_the_report_leads_with_the_trains_and_can_group_the_orders_by_person(cli):
    news = "--now 00:30 --absent Anna=..01:30 --extra-driver Bo=01:00..01:30"
    text = flowed(cli(f"repair clean.json {news} --by-person -o a.json {QUICK}").out)
    assert text.index("Trains affected 3 leaves at 01:02:40, 2 min 40 s late") < text.index("News at")
    assert "for Anna most urgent first id units was now M7 x1 00:58:20 move 1 → G, by Anna (withdrawn)" in text
    people = cli("diff clean.json a.json --by-person --json").json["by_person"]
    assert [(one["person"], len(one["orders"])) for one in people] == [("Anna", 1), ("Bo", 1), (None, 1)]


def test_a_concession_that_is_over_is_listed_apart(cli):
    outcome = cli(f"repair clean.json --now 01:10 --actual OUT8=01:04 --fail y1 -o a.json {QUICK}")
    ahead, past = flowed(outcome.out).partition("Conceded 1.")[2].split("Already past")
    assert "train 4 (Y) is cancelled" in ahead and "leaves 4 min late" in past
    assert [problem["past"] for problem in cli("show a.json --json").json["problems"]] == [False, True]


def test_a_train_is_shown_with_the_orders_of_its_units(cli):
    assert "Train 3 leaves at 01:04, 4 min late, on G, as x1" in flowed(cli("show late.json --train 3").out)
    orders = cli("show clean.json --train 4 --json").json["train"]["orders"]
    assert [order["id"] for order in orders] == ["IN4", "M5", "R9", "M10", "OUT11"]
    assert 'there is no train "5"' in cli("show clean.json --train 5").err


def test_a_report_that_cannot_be_true_writes_no_plan(cli):
    outcome = cli(f"repair clean.json --now 00:30 --actual IN4=00:20 --actual M5=00:15..00:17 -o a.json {QUICK}")
    assert (outcome.status, "order M5 cannot be true" in outcome.err, Path("a.json").exists()) == (2, True, False)


def test_reports_may_come_in_any_order(cli):
    assert cli("check clean.json --now 00:30 --actual M5=00:15..00:17 --actual IN4=00:15").status == 0


def edit_orders(cli, plan, **cells_by_id):
    cli(f"export {plan} --to csv -o orders.csv")
    rows = list(csv.DictReader(Path("orders.csv").read_text(encoding="utf-8-sig").splitlines()))
    with open("orders.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | cells_by_id.get(row["id"], {}) for row in rows)


@pytest.mark.parametrize("prefix", ["actual ", ""], ids=["filled in", "typed over"])
def test_a_sheet_of_orders_reports_what_happened(cli, prefix):
    edit_orders(cli, "clean.json", M5={f"{prefix}start": "00:22", f"{prefix}end": "00:25"})
    assert cli(f"repair clean.json --now 00:30 --disruptions orders.csv -o a.json {QUICK}").status == 0
    assert "M5 00:22-00:25 y1 move G → 2, by Anna (reported)" in flowed(cli("show a.json --moves").out)


def test_a_workbook_may_be_handed_in_again_as_it_fills_up(cli):
    cli("export clean.json --to xlsx -o orders.xlsx")

    def fill_in(order, column, value):
        book = openpyxl.load_workbook("orders.xlsx")
        header, *rows = book["orders"]
        titles = [cell.value for cell in header]
        next(row for row in rows if row[titles.index("id")].value == order)[titles.index(column)].value = value
        book.save("orders.xlsx")

    fill_in("M2", "done", "x")
    fill_in("T3", "done", "no")
    assert cli(f"repair clean.json --now 00:18 --disruptions orders.xlsx -o a.json {QUICK}").status == 0
    fill_in("M5", "actual end", "00:23")
    assert cli(f"repair a.json --now 00:24 --disruptions orders.xlsx -o b.json {QUICK}").status == 0
    assert [item["text"] for item in cli("show b.json --news --json").json["news"]] == [
        "order M2 ran as planned",
        "order T3 was not carried out",
        "order M5 ended at 00:23",
    ]
    assert "give the sheet as --disruptions" in cli("check orders.xlsx --scenario clean.json").err


def test_a_sheet_that_reports_nothing_is_refused(cli):
    edit_orders(cli, "clean.json")
    assert "these orders report nothing" in cli("check clean.json --now 00:30 --disruptions orders.csv").err


def test_a_plan_with_thousands_of_pieces_of_news_is_read_again(cli):
    plan = load("clean.json")
    save(evolve(plan, now=plan.world.start, disruptions=(Delay("1", 0, known=plan.world.start),) * 5000), "a.json")
    assert cli(f"repair a.json --now 00:01 --delay 1=0m -o b.json {QUICK}").status == 0
    assert len(load("b.json").disruptions) == 5001


def test_no_news_is_taken_beyond_what_can_be_read_again(cli, monkeypatch):
    monkeypatch.setattr("cpshunt.history.informed.MAX_DISRUPTIONS", 1)
    outcome = cli(f"repair clean.json --now 00:01 --delay 1=0m --delay 1=1m -o a.json {QUICK}")
    assert (outcome.status, "--delay 1=1m: a plan holds no more" in outcome.err) == (2, True)
    assert not Path("a.json").exists()


def test_much_news_takes_no_more_checks_than_a_little_and_is_still_blamed(cli, monkeypatch):
    checks = []
    monkeypatch.setattr("cpshunt.analysis.problems.check", lambda plan: checks.append(plan) or check(plan))
    harmless = "--delay 1=0m " * 100
    (problem,) = cli(f"check clean.json --now 00:01 {harmless} --delay 2=5m {harmless} --json").json["problems"]
    assert problem["news"] == "train 2 is 5 min late"
    assert len(checks) <= 12


def test_a_tick_does_not_hide_a_cell_that_was_typed_over(cli):
    edit_orders(cli, "clean.json", IN1={"done": "yes"}, M5={"start": "00:22"})
    line = "check clean.json --now 00:30 --disruptions orders.csv"
    assert "row 6: a time or track that is not the plan's is not read" in cli(line).err
    assert cli(f"{line} --strict").status == 2


def test_orders_that_have_slid_are_not_taken_as_typed_over_when_the_sheet_comes_again(cli):
    edit_orders(cli, "clean.json", M2={"end": "00:16"})
    assert cli(f"repair clean.json --now 00:18 --disruptions orders.csv -o a.json {QUICK}").status == 0
    edit_orders(cli, "clean.json", M2={"end": "00:16"}, M5={"end": "00:23"})
    assert cli(f"repair a.json --now 00:24 --disruptions orders.csv -o b.json --strict {QUICK}").status == 0
    news = [item["text"] for item in cli("show b.json --news --json").json["news"]]
    assert news == ["order M2 ended at 00:16", "order M5 ended at 00:23"]


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [("done", "OK", '"OK" is neither yes nor no; write yes, y, x, 1'), ("actual end", "soon", ""), ("end", "soon", "")],
)
def test_a_cell_that_cannot_be_read_is_named_by_row_and_column(cli, column, cell, words):
    edit_orders(cli, "clean.json", M2={column: cell})
    assert f"row 3, {column}: {words}" in cli("check clean.json --now 00:30 --disruptions orders.csv").err


def test_check_says_beforehand_what_a_repair_takes_the_past_to_be(cli):
    """x1 is parked at 00:21, so its wash waits until then, and so does y1 for Anna."""
    line = "clean.json --now 00:23 --actual M2=00:10..00:21"
    text = flowed(cli(f"check {line}").out)
    assert "Taken to have run otherwise" in text and "T3 x1 00:15-00:25 wash on 1 00:21-00:31 wash on 1" in text
    line = "clean.json --now 00:21 --actual M2=00:10..00:21"
    assert "Taken not to have happened" in cli(f"check {line}").out
    checked, repaired = cli(f"check {line} --json").json, cli(f"repair {line} -o a.json --json {QUICK}").json
    assert [order["id"] for order in checked["undone_orders"]] == ["T3", "M5"]
    assert repaired["undone_orders"] == checked["undone_orders"]
    assert [order.id for order in load("a.json").actions if order.start < 1260] == ["IN1", "M2", "IN4"]


def test_a_departure_is_served_in_the_formation_that_it_now_asks_for(cli):
    swapped = "--now 00:30 --recompose 3=y1 --recompose 4=x1"
    assert "train 3 is to leave as y1" in flowed(cli(f"check clean.json {swapped}").out)
    assert cli(f"check clean.json {swapped}").status == 1
    assert cli(f"repair clean.json {swapped} -o a.json {QUICK}").status == 0
    leaving = {order.train: order.units for order in load("a.json").actions if order.kind == "depart"}
    assert leaving == {"3": ("y1",), "4": ("x1",)}
