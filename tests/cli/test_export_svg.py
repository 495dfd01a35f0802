"""`export --to svg`."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

YARD = """
tracks = [
  {{ name = "in", length = 100, kind = "gate", b = ["S"], geometry = "7 50, 7.0014 50" }},
  {{ name = "<b>&1", length = 100, a = ["S"], geometry = "{}" }},
]
junctions = [{{ name = "S", a = ["in"], b = ["<b>&1"] }}]
[yard]
name = "North <yard>"
credit = "© OpenStreetMap contributors, ODbL"
"""


def texts():
    return [node.text for node in ElementTree.parse("out.svg").iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("source", ["night.toml", "clean.json", "blocked.json"])
def test_the_yard_of_a_scenario_or_any_plan_is_drawn(cli, source):
    outcome = cli(f"export {source} --to svg -o out.svg --json")
    assert (outcome.status, outcome.json) == (0, {"output": "out.svg", "tracks": 3, "junctions": 1, "warnings": []})
    assert {"G", "1", "2", "300 m", "wash"} <= set(texts())
    assert "var(" not in Path("out.svg").read_text("utf-8")


def test_a_map_keeps_its_credit_and_names_stay_text(cli):
    Path("yard.toml").write_text(YARD.format("7.002 50, 7.0034 50"), "utf-8")
    outcome = cli("export yard.toml --to svg -o out.svg")
    assert (outcome.status, outcome.err) == (0, "")
    assert {"North <yard>", "<b>&1"} <= set(texts())
    assert "From the map" in " ".join(texts()) and "© OpenStreetMap contributors, ODbL" in " ".join(texts())


def test_a_map_can_be_drawn_as_a_schematic_which_names_its_switches(cli):
    Path("yard.toml").write_text(YARD.format("7.002 50, 7.0034 50"), "utf-8")
    assert cli("export yard.toml --to svg --schematic -o out.svg").status == 0
    assert "S" in texts() and "From the map" not in " ".join(texts()) and "ODbL" in " ".join(texts())
    assert "--schematic only goes with" in cli("export clean.json --to csv --schematic -o out.csv").err


def test_pointing_at_a_switch_gives_its_neighbours(cli):
    Path("yard.toml").write_text(YARD.format("7.002 50, 7.0034 50"), "utf-8")
    cli("export yard.toml --to svg -o out.svg")
    tooltips = [node.text for node in ElementTree.parse("out.svg").iterfind(".//{*}path/{*}title")]
    assert "S (switch)\nA end: in\nB end: <b>&1" in tooltips


def test_geometry_that_is_not_used_gives_a_warning(cli):
    Path("yard.toml").write_text(YARD.format("7.002 50"), "utf-8")
    assert "no line of geometry for track <b>&1" in cli("export yard.toml --to svg -o out.svg").err


def test_a_file_that_is_no_yard_is_refused(cli):
    Path("yard.toml").write_text('tracks = [{ name = "1" }]', "utf-8")
    outcome = cli("export yard.toml --to svg -o out.svg")
    assert outcome.status == 2 and "length" in outcome.err and not Path("out.svg").exists()
