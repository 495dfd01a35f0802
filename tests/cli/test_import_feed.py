import csv
from pathlib import Path

import pytest

from cpshunt.formats.load import load
from tests.formats.gtfs.feeds import NIGHT, tables, trip, zipped

IMPORT = "import feed.zip --station colne --start 2026-03-10T18:00 --end 09:00"
YARD = """tracks = [
  { name = "in", length = 150, kind = "gate" },
  { name = "1", length = 160, run_time = "2m" },
  { name = "2", length = 160, run_time = "3m" },
]"""
EARLY = trip("out0", "C1 18:05, A 18:30", route="g")


def feed(*trips, **others):
    zipped("feed.zip", tables(*trips, **others))


def rows(name="t.csv"):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture(autouse=True)
def inputs(folder):
    feed(*NIGHT)
    Path("yard.toml").write_text(YARD)


def test_without_a_make_up_the_column_is_left_to_fill_in(cli):
    report = cli(f"{IMPORT} -o t.csv --json").json
    assert (report["arrivals"], report["departures"], report["scenario"]) == (2, 1, None)
    assert (report["opening"], report["closing"]) == ([], [{"type": None, "count": 1}])
    assert [list(row.values()) for row in rows()] == [
        ["arrival", "101", "2026-03-10 22:30", "gate", "A", "", "in1", "R", "Aston", "1"],
        ["arrival", "103", "2026-03-11 01:10", "gate", "A", "", "in2", "G", "Aston", "2"],
        ["departure", "202", "2026-03-11 05:30", "gate", "A", "", "out1", "R", "Aston", "2"],
    ]
    assert "They do not balance: it takes closing stock of 1 train." in cli(f"{IMPORT} -o t.csv").out


def test_make_ups_go_by_route_and_the_stock_by_type(cli):
    feed(*NIGHT, EARLY)
    out = cli(f"{IMPORT} --units 2xS --units green=S+L -o t.csv").out
    assert [row["units"] for row in rows()] == ["S + L", "S + S", "S + L", "S + S"]
    assert "Some trains leave before others come: it takes opening stock of 1 x S and 1 x L, and closing" in out
    assert "no make-up for R" in cli(f"{IMPORT} --units g=S -o t.csv").err


def test_portions_are_one_row_and_a_copy_or_an_approximate_time_gets_a_warning(cli):
    joined = "B 22:15, C1 22:30"
    feed(trip("a", f"A 22:00, {joined}"), trip("b", f"D 21:30, {joined}", route="g"))
    assert cli(f"{IMPORT} --units S --units g=L --length 60 --yard yard.toml -o t.csv --json").json["coupled"] == 1
    (train,) = load("t.toml", strict=True).arrivals
    assert (train.trip, [unit.type for unit in train.units]) == ("a + b", ["S", "L"])
    feed(trip("a", joined), trip("b", joined))
    assert "lists 1 journey more than once, such as a and b" in cli(f"{IMPORT} --units S -o t.csv").err
    assert [row["units"] for row in rows()] == ["S"]
    times = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,timepoint\na,22:00:00,,A,1,1\na,22:30:00,,C1,2,0"
    feed(trip("a", joined), stop_times=times)
    assert "approximate start or end for 1 train" in cli(f"{IMPORT} -o t.csv").err


def test_a_unit_cannot_leave_within_its_turnaround(cli):
    feed(trip("in", "A 22:00, C1 22:30"), trip("out", "C1 22:35, A 23:00"))
    openings = [cli(f"{IMPORT} --units S --turnaround {time} -o t.csv --json").json["opening"] for time in ("5m", "6m")]
    assert openings == [[], [{"type": "S", "count": 1}]]


@pytest.mark.parametrize("table", ["t.csv", "t.xlsx"])
def test_a_yard_and_a_feed_give_a_clean_plan(cli, table):
    feed(*NIGHT, EARLY)
    Path("out").mkdir()
    done = cli(f"{IMPORT} --units S --units G=S+L --length 60 --length L=80 --yard yard.toml -o out/{table}")
    assert (done.status, done.err) == (0, "")
    scenario = load("out/t.toml", strict=True)
    assert [(kind.name, kind.length, kind.family) for kind in scenario.types] == [
        ("L", 80_000, "L"),
        ("S", 60_000, "L"),
    ]
    assert (scenario.when(scenario.start), scenario.clock.zone) == ("17:35", "Europe/Amsterdam")
    assert [(train.id, train.trip, train.track) for train in scenario.arrivals] == [
        ("101", "in1", "in"),
        ("103", "in2", "in"),
    ]
    assert [(train.track, len(train.units)) for train in scenario.opening] == [("1", 2)]
    command = done.out.partition("Next: cpshunt ")[2]
    assert cli(f"{command} --first --reproducible").status == 0


def test_the_scenario_may_start_on_the_day_before(cli):
    feed(trip("out", "C1 00:10, A 00:40"))
    cli("import feed.zip --station C --start 2026-03-29T00:00 --end 09:00 --units SLT-4 --yard yard.toml -o t.csv")
    scenario = load("t.toml")
    assert scenario.departures == () and scenario.end - scenario.start == 8 * 3600  # Sunday's 00:10 was at 23:10
    cli("import feed.zip --station C --start 2026-03-30T00:00 --end 09:00 --units SLT-4 --yard yard.toml -o u.csv")
    scenario = load("u.toml")
    assert (str(scenario.clock.day), scenario.departures[0].time - scenario.start) == ("2026-03-29", 1800)


def test_names_read_back_as_they_were_and_are_no_formulas(cli):
    names = ["007", "1.0", "=1+1", "-", "a  b", "# x", "1E+11"]
    feed(*(trip(name, f"A 20:00, C1 21:{tens}0", number="local") for tens, name in enumerate(names[:6])),
         trip(names[6], "A 20:00, C1 22:00", number="local"))  # fmt: skip
    cli(f"{IMPORT} --units S --length 10 --yard yard.toml -o t.csv")
    assert [(train.id, train.trip) for train in load("t.toml").arrivals] == [(name, name) for name in names]
    assert not [text for row in rows() for text in row.values() if text.startswith("=")]


def test_close_trains_are_spread_over_the_tracks_or_else_pointed_out(cli):
    arrivals = [trip(f"in{minute}", f"A 22:00, C1 22:{minute}") for minute in (30, 31)]
    feed(*arrivals, *(trip(f"out{minute}", f"C1 22:{minute}, A 23:00") for minute in (33, 34)))
    assert "2 trains, the first at 22:31, would share a track" in cli(f"{IMPORT} -o t.csv").err
    assert cli(f"{IMPORT} --track P --track Q --track R -o t.csv").err == ""
    assert [row["track"] for row in rows()] == ["P", "Q", "P", "Q"]  # each turns where it stands


def test_opening_stock_stands_in_the_order_of_its_departures_as_far_as_there_is_room(cli):
    Path("yard.toml").write_text(YARD.replace('{ name = "2", length = 160', '{ name = "2", length = 10'))
    feed(EARLY, trip("out1", "C1 19:00, A 19:30"), trip("out2", "C1 20:00, A 20:30"))
    done = cli(f"{IMPORT} --units S --units g=L --length 70 --yard yard.toml -o t.csv")
    assert [(train.track, train.units[0].type) for train in load("t.toml").opening] == [("1", "L"), ("1", "S")]
    assert "no room for 1 x S of the opening stock" in done.err


def test_a_yard_without_catenary_gets_units_that_need_none_and_a_short_gate_a_warning(cli):
    Path("yard.toml").write_text(YARD.replace(" }", ", electrified = false }"))
    done = cli(f"{IMPORT} --units S --length 155 --yard yard.toml -o t.csv")
    assert [kind.electric for kind in load("t.toml").types] == [False]
    assert "the units are taken to need none" in done.err
    assert 'track "in" (150 m) cannot take a train of S (155 m)' in done.err


def test_a_scenario_as_the_yard_lends_its_types(cli):
    assert cli(f"{IMPORT} --units X --yard night.toml -o t.csv").status == 0
    assert load("t.toml").types == load("night.toml").types


def test_a_period_without_trains_is_said_to_be_so(cli):
    done = cli("import feed.zip --station Burley --start 2026-03-10T18:00 --end 09:00 -o t.csv --json")
    assert (done.status, done.json["arrivals"], rows()) == (0, 0, [])
    assert "no train ends or starts there" in done.json["warnings"][0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("import feed.zip --station C -o t.csv", "a feed needs --start, --end"),
        (f"{IMPORT} -o t.toml", "a timetable is a table"),
        (f"{IMPORT} --units S+ -o t.csv", '--units: "S+" is not a make-up'),
        (f"{IMPORT} --units 0xS -o t.csv", "is not a make-up"),
        (f"{IMPORT} --units Blue=S -o t.csv", 'there is no route "Blue"'),
        (f"{IMPORT} --units S --units L -o t.csv", "two make-ups for all trains"),
        (f"{IMPORT} --units S --yard yard.toml -o t.csv", '--length "S=85"'),
        (f"{IMPORT} --units S --length nan --yard yard.toml -o t.csv", "not a number of metres"),
        (f"{IMPORT} --units S --length L=80 --yard yard.toml -o t.csv", 'no unit type "L"'),
        (f"{IMPORT} --units SLT-4+VIRM-4 --yard yard.toml -o t.csv", "different families"),
        (f"{IMPORT} --track out --yard yard.toml -o t.csv", 'there is no track "out"'),
        (f"{IMPORT} --yard yard.toml -o night.csv", "night.toml: this file exists"),
        (f"{IMPORT} --yard yard.toml -o yard.csv --overwrite", "would replace the yard"),
        (f"{IMPORT} -o feed.zip", "an input of the command"),
    ],
)
def test_a_mistake_writes_nothing(cli, folder, line, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = cli(line)
    assert (done.status, message in done.err) == (2, True), done.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
