"""`cpshunt import` with a map."""

import json
from pathlib import Path

import pytest

from cpshunt.formats.load import load_yard
from tests.formats.gtfs.feeds import NIGHT as TRIPS
from tests.formats.gtfs.feeds import tables, zipped
from tests.formats.osm.maps import depot

NIGHT = """
yard = "yard.toml"
start = "21:00"
end = "08:00"
types = [{ name = "S", length = 100 }]
arrivals = [{ id = "1", time = "22:00", track = "in", units = ["S", "S"] }]
departures = [{ id = "2", time = "06:00", track = "in", units = ["S", "S"] }]
"""


@pytest.fixture(autouse=True)
def maps(folder):
    Path("depot.osm").write_text(depot().xml())


def test_an_imported_yard_is_reported_and_can_be_planned(cli):
    status, out, err = cli("import depot.osm -o yard.toml")
    assert (status, err) == (0, "")
    assert out.startswith("depot: 478 m to park on")
    assert "the gate is in," in out
    assert "# Guess: the gate is in," in Path("yard.toml").read_text(encoding="utf-8")
    Path("depot-night.toml").write_text(NIGHT)
    assert cli("solve depot-night.toml -o plan.json --first --reproducible").status == 0


def test_json_has_the_counts_and_a_box_may_lie_west_of_greenwich(cli):
    document = cli("import depot.osm -o yard.json --box -0.001,-1,0.002,1 --gate -0.0005,0 --name Ost --json").json
    assert [document[key] for key in ("tracks", "sidings", "switches", "unreachable")] == [3, 2, 1, []]
    assert ([gate["track"] for gate in document["gates"]], len(document["warnings"])) == (["in"], 1)
    assert load_yard("yard.json").name == "Ost"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o yard.toml --box 1,2,3", "is not WEST,SOUTH,EAST,NORTH"),
        ("-o yard.toml --box 3,2,1,4", "is not WEST,SOUTH,EAST,NORTH"),
        ("-o yard.toml --box -0.001,-1,0.002,1 --strict", "edge of the map or box"),
        ("-o yard.toml --shortest 600", "lower --shortest"),
        ("-o yard.csv", "written as TOML or JSON"),
        ("-o depot.osm", "this is an input"),
    ],
)
def test_a_refusal_writes_nothing(cli, flags, words):
    status, _, err = cli(f"import depot.osm {flags}")
    assert (status, words in err, list(Path().glob("yard*"))) == (2, True, [])


def test_a_maps_flag_is_refused_for_a_feed(cli):
    Path("feed").mkdir()
    assert "--gate is for a map" in cli("import feed -o timetable.csv --gate 1").err


def test_a_second_import_does_not_wipe_out_corrections(cli):
    assert [cli("import depot.osm -o yard.toml").status for _ in range(2)] == [0, 0]
    corrected = Path("yard.toml").read_text(encoding="utf-8").replace("length = 264", "length = 270")
    Path("yard.toml").write_text(corrected, encoding="utf-8")
    assert "--overwrite" in cli("import depot.osm -o yard.toml --gate in").err
    assert Path("yard.toml").read_text(encoding="utf-8") == corrected
    assert cli("import depot.osm -o yard.toml --overwrite").status == 0


def test_trains_use_a_bay_platform_by_its_open_end_and_check_sees_the_other(cli):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((200, 0), {"railway": "stop"}))
    Path("bay.osm").write_text(drawn.xml())
    zipped("feed.zip", tables(*TRIPS[::2]))
    cli("import bay.osm -o bay.toml")
    period = "--start 2026-03-10T18:00 --end 09:00"
    cli(f"import feed.zip --station C {period} --units S --length 70 --yard bay.toml --track 1 -o t.csv")
    assert cli("solve t.toml --first --reproducible -o bay.json").status == 0
    plan = json.loads(Path("bay.json").read_text())
    (leaving,) = plan["scenario"]["departures"]
    assert (leaving["track"], leaving.get("end", "A")) == ("1", "A")
    leaving["end"] = "B"
    Path("bay.json").write_text(json.dumps(plan))
    assert "is a dead end" in cli("check bay.json").out
