import re

import pytest
from attrs import evolve

from cpshunt.cli.main import main
from cpshunt.formats.load import load
from cpshunt.formats.save import save
from tests.formats.depot import DEPOT, PATH
from tests.kit import SHARED, needs_shared


def convert(*arguments):
    return main(["convert", *map(str, arguments)])


def test_a_scenario_survives_a_tour_of_the_formats(tmp_path):
    assert convert(PATH, "-o", tmp_path / "a.xlsx") == 0
    assert convert(tmp_path / "a.xlsx", "--to", "csv", "-o", tmp_path / "b.toml") == 0
    assert convert(tmp_path / "b.toml", "-o", tmp_path / "c.json") == 0
    assert load(tmp_path / "c.json") == DEPOT
    assert "101,22:10,gate,S4 + S6,wash" in (tmp_path / "b-arrivals.csv").read_text(encoding="utf-8")


def test_robust_rail_gets_a_scenario_and_a_location(tmp_path):
    assert convert(PATH, "--to", "robust-rail", "-o", tmp_path / "rr.json") == 0
    scenario = load(tmp_path / "rr.json", yard=tmp_path / "rr-location.json")
    assert [train.time for train in scenario.departures] == [train.time for train in DEPOT.departures]
    assert scenario.yard.track["wash"].length == 180_000


@needs_shared
def test_a_robust_rail_scenario_and_plan_become_native_files(tmp_path):
    folder = SHARED / "robust-rail/samples/legacy/KleineBinckhorst"
    scenario, plan = (folder / f"{kind}_KleineBinckhorst_6t_custom_example3.json" for kind in ("scenario", "plan"))
    sources = {"scenario": scenario, "yard": folder / "location.json"}
    assert convert(plan, "--scenario", scenario, "--yard", sources["yard"], "-o", tmp_path / "plan.json") == 0
    assert load(tmp_path / "plan.json") == load(plan, **sources)
    assert load(tmp_path / "plan.json").actions


def test_the_starter_is_one_scenario_in_every_form_and_is_not_overwritten(tmp_path):
    for name in ("night.toml", "night.xlsx"):
        assert convert("--starter", "-o", tmp_path / name) == 0
    assert load(tmp_path / "night.xlsx") == load(tmp_path / "night.toml")
    (tmp_path / "night.toml").write_text("filled in")
    assert convert("--starter", "-o", tmp_path / "night.toml") == 2
    assert (tmp_path / "night.toml").read_text() == "filled in"


def test_the_starter_still_reads_with_its_examples_switched_on(tmp_path):
    convert("--starter", "-o", path := tmp_path / "night.toml")
    path.write_text(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", path.read_text()))
    scenario = load(path)
    assert all([scenario.opening, scenario.closing, scenario.crews, scenario.pins, scenario.rules.gap])


@pytest.mark.parametrize("output", ["night.toml", "night.csv", "night.txt", "missing/night.xlsx"])
def test_an_output_that_would_lose_something_is_refused(output, tmp_path):
    save(evolve(DEPOT, name="mine"), tmp_path / "night.toml")
    assert convert(tmp_path / "night.toml", "-o", tmp_path / output) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["night.toml"]
