"""Other formations, pauses, queues, drivers' types and floating breaks, as planners write them in tables."""

import pytest
from attrs import evolve

from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import FloatingBreak
from cpshunt.domain.stock import Task
from cpshunt.explanation.amendments import Amendment
from cpshunt.formats.convert import convert
from cpshunt.formats.load import load
from cpshunt.formats.sheets.orders import export_orders, order_grids
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from tests.explanation.test_amendments import exam, service_line
from tests.formats.sheets.books import attempt, read, workbook
from tests.kit import departure, unit

HOUR = 3600
TABLES = {
    "timetable": """unit,type,train in,arrival,train out,departure,also accepts
301,E3,11,21:40,21,05:00,"E5, E3"
302,E5,11,21:40,21,05:00,
303,E3,12,22:40,22,06:00,None
304,E5,13,23:40,23,07:00,any
305,E5,14,23:50,24,07:30,E3 + E3 or E3
""",
    "tracks": "name,length,kind,parking,Maximum wait (min)\ngate,300,gate,,\n1,300,,,\nwash,200,,no,20\n",
    "facilities": "name,tracks,tasks,drive-through\nwasher,wash,wash,yes\n",
    "tasks": "name,duration,may pause\nwash,15m,x\n",
    "drivers": 'name,may drive,breaks\nAda,E3,"23:00..23:10, 30m within 01:00..04:00"\nBo,E,\n',
    "crews": "name,skills,from,to,break start,break end,break length (min)\nSam,shunting,21:00,06:00,01:00,03:00,20\n",
}


@pytest.fixture
def night(tmp_path):
    return read(tmp_path, {"rules": {"coupled_by": "shunting", "mirrored_departures": True}}, **TABLES).whole


def test_each_key_is_read_under_a_planner_s_heading(night):
    accepted = [train.accepts and [[slot.type for slot in one] for one in train.accepts] for train in night.departures]
    assert accepted == [[["E5"], ["E3"]], (), None, [["E3", "E3"], ["E3"]]]
    assert (night.yard.track["wash"].max_wait, night.yard.facility["washer"].run_through) == (1200, True)
    assert [driver.types for driver in night.drivers] == [("E3",), ("E",)]
    assert night.drivers[0].breaks[1] == FloatingBreak(25 * HOUR, 28 * HOUR, 1800)
    assert night.crews[0].breaks == (FloatingBreak(25 * HOUR, 27 * HOUR, 1200),)


@pytest.mark.parametrize(("name", "kind"), [("out.xlsx", "xlsx"), ("out.toml", "csv")])
def test_each_key_is_written_and_read_back(night, tmp_path, name, kind):
    for path, content in convert(night, tmp_path / name, kind).files.items():
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert load(tmp_path / name, strict=True) == night
    if kind == "csv":
        assert ",none" in (tmp_path / "out-departures.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(
    ("drivers", "warning"),
    [
        ("name,type\nAda,agency\n", 'head it "types"'),
        ("name,break length\nAda,30m\n", 'add the columns "break start" and "break end"'),
    ],
)
def test_a_column_that_may_be_the_planner_s_own_is_reported_and_left_out(tmp_path, drivers, warning):
    reading = read(tmp_path, drivers=drivers)
    assert warning in reading.warned and not (reading.scenario.drivers[0].types or reading.scenario.drivers[0].breaks)


@pytest.mark.parametrize(("coupled_by", "coupler", "view"), [("shunting", "Sam", "crew"), ("driver", "Bo", "driver")])
def test_breaks_and_couplings_are_on_the_sheets_of_their_people(night, tmp_path, coupled_by, coupler, view):
    orders = (
        Action("split", 22 * HOUR, 22 * HOUR + 120, ("301", "302"), "1", portion=("301",), staff=coupler),
        Action("break", 25 * HOUR, 25 * HOUR + 1800, staff="Ada"),
        Action("break", 26 * HOUR, 26 * HOUR + 1200, staff="Sam"),
    )
    plan = Plan(evolve(night, rules=evolve(night.rules, coupled_by=coupled_by)), orders)
    listed = {(name, row[0], row[4]) for name in ("driver", "crew") for row in order_grids(plan)[name][1:]}
    assert listed == {(view, coupler, "split"), ("driver", "Ada", "break"), ("crew", "Sam", "break")}
    for kind in ("csv", "xlsx"):
        export_orders(plan, path := tmp_path / f"orders.{kind}", kind)
        assert load(path, scenario=plan, strict=True) == plan


def test_the_driver_couples_in_any_letter_case(tmp_path):
    sheets = {"scenario": "start | 20:00\nend | 09:00", "tracks": "name | length\nroad | 200"}
    (tmp_path / "night.xlsx").write_bytes(
        workbook(**sheets, types="name | length\nE3 | 60", rules="Coupled by | Driver")
    )
    assert attempt(tmp_path / "night.xlsx").whole.rules.coupled_by == "driver"


def test_pauses_tasks_on_the_move_and_other_formations_are_noted_and_the_sheet_is_read_back(tmp_path):
    """The fitters rest from 4000 to 5000, and the departure asks for a unit more than there is."""
    paused = Amendment("pausable", "exam").made_in(exam(5000))
    short = evolve(paused, departures=(departure("d", 9000, "X", "X"),))
    washed = Amendment("run_through", "washer").made_in(service_line(60, unit("x1", Task("wash", 120))))
    noted = {}
    for world in (short, washed):
        plan = solve(world, Options(5, reproducible=True, first=world is washed)).plan
        grids = order_grids(plan)
        noted |= {row[-1]: row[3] for row in grids["time"] if row[-1]}
        assert [row[-1] for row in grids["unit"] if row[-1]] == [row[-1] for row in grids["time"] if row[-1]]
        for kind in ("csv", "xlsx"):
            export_orders(plan, path := tmp_path / f"orders.{kind}", kind)
            assert load(path, scenario=plan, strict=True) == plan
    assert noted == {
        "# note": "action", "pauses 01:06:40..01:23:20": "service", "runs as X, not X + X": "depart",
        "on the move": "service",
    }  # fmt: skip
