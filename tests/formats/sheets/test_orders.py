import csv
from pathlib import Path

import openpyxl
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.formats.load import load
from cpshunt.formats.sheets.orders import export_orders, order_grids
from tests.formats.depot import DEPOT, at, refusal

SAMPLE = Path(__file__).parents[2] / "samples/plan-version-1.json"
PLAN = load(SAMPLE)


def edited(folder, change):
    export_orders(PLAN, path := folder / "orders.csv", "csv")
    header, *rows = path.read_text(encoding="utf-8-sig").splitlines()
    path.write_text("\n".join([header, *change(rows)]), encoding="utf-8")
    return load(path, scenario=SAMPLE)


def test_each_view_lists_an_order_under_all_whom_it_concerns():
    views = {view: [(row[0], row[1]) for row in grid[1:]] for view, grid in order_grids(PLAN).items()}
    assert views["driver"] == [("Ada", 2), ("Ada", 4), ("Ada", 5)]  # with the reversal before the second move
    assert views["crew"] == [("any", 3)]
    assert [number for track, number in views["track"] if track == "wash"] == [2, 3, 4, 5]
    assert [number for unit, number in views["unit"] if unit == "2401"] == [1, 2, 3, 4, 5, 6]


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    plan = Plan(DEPOT, (Action("reverse", at(22), at(23), ("=1+1",), "=SUM(A1)"),))
    export_orders(plan, tmp_path / "orders.xlsx", "xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "orders.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    export_orders(plan, tmp_path / "orders.csv", "csv", by="unit")
    _, row = csv.reader((tmp_path / "orders.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row[0], row[6]) == ("'=1+1", "'=SUM(A1)")


def test_an_edit_that_breaks_the_plan_is_read_and_then_found_by_the_checker(tmp_path):
    plan = edited(tmp_path, lambda rows: [row.replace("22:49", "22:40") for row in rows])
    assert [(found.rule, found.amount) for found in check(plan).conflicts] == [("task", 9 * 60)]


def test_rows_may_be_sorted_and_what_is_plain_left_empty(tmp_path):
    def change(rows):
        return [row.replace("ladder A", "").replace("2401,washer", ",") for row in reversed(rows)]

    assert edited(tmp_path, change) == PLAN


def test_a_mistyped_name_is_placed(tmp_path):
    message = refusal(edited, tmp_path, lambda rows: [row.replace("gate,wash", "gate,wsah") for row in rows])
    assert message.endswith('row 3, to: there is no track or junction "wsah" (did you mean "wash"?)')


def test_orders_need_their_scenario_and_their_time_order(tmp_path):
    export_orders(PLAN, path := tmp_path / "orders.csv", "csv")
    assert "--scenario" in refusal(load, path)
    assert load(path, scenario=PLAN.scenario) == evolve(PLAN, disruptions=(), now=None)
    export_orders(PLAN, path, "csv", by="unit")
    assert "only those in time order" in refusal(load, path, scenario=PLAN)


def test_ids_positions_and_push_ups_are_read_back(tmp_path):
    push_up = Action("push-up", at(23), at(23, 1), ("2401",), "wash", staff="Ada", position=0, id="P7")
    move = evolve(PLAN.actions[1], position=12_345)
    plan = evolve(PLAN, actions=(PLAN.actions[0], move, PLAN.actions[2], push_up, *PLAN.actions[3:]))
    for kind in ("csv", "xlsx"):
        export_orders(plan, path := tmp_path / f"orders.{kind}", kind)
        read = load(path, scenario=PLAN)
        assert read == plan
        assert [action.id for action in read.actions] == ["IN1", "M2", "T3", "P7", "R4", "M5", "OUT6"]


def test_the_id_of_a_deleted_row_stays_taken(tmp_path):
    plan = edited(tmp_path, lambda rows: [*rows[:-1], ",23:00,23:02,reverse,2401,wash"])
    assert [action.id for action in plan.actions if action.kind == "reverse"] == ["R7", "R4"]


def test_a_sheet_that_was_added_to_the_orders_is_named(tmp_path):
    export_orders(PLAN, path := tmp_path / "orders.xlsx", "xlsx")
    book, warnings = openpyxl.load_workbook(path), []
    book.create_sheet("extra moves").append(["2401 to the wash at five"])
    book.save(path)
    assert load(path, scenario=PLAN, on_warning=warnings.append) == PLAN
    assert [warning.place for warning in warnings] == ['sheet "extra moves"']
