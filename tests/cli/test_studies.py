from pathlib import Path

from attrs import evolve

from cpshunt.formats.load import load_plan
from cpshunt.formats.save import save
from tests.study.staffing.nights import driver, night

EVENING = driver("[/A]", 0, 3000), driver("B", 0, 3000)
QUICK = "--reproducible --time-limit 6"


def test_staff_says_how_many_are_needed_and_saves_the_plan(cli):
    save(night(*EVENING, driver("C", 7000, 9500)), "two.toml")
    status, out, _ = cli(f"staff two.toml {QUICK}")
    assert status == 0 and "Clean with 2 of the 3 drivers." in out and "Proved" in out
    assert "one fewer" in out and "Load of 2 drivers" in out
    assert len(load_plan("two.staff.json").scenario.drivers) == 2
    answer = cli(f"staff two.toml -o p.json --json {QUICK}").json
    assert (answer["needed"], answer["least"], answer["output"]) == ({"drivers": 2}, {"drivers": 2}, "p.json")
    assert answer["one_fewer"]["drivers"]["concessions"] and answer["load"]["drivers"][0]["working"] == 200


def test_staff_says_who_is_missing_and_when(cli):
    save(night(EVENING[0]), "few.toml")
    status, out, _ = cli(f"staff few.toml {QUICK}")
    assert status == 1 and "1 driver is missing" in out and "-02:30" in out and "[/A]" in out


def test_compare_sets_the_variants_side_by_side_and_saves_their_plans(cli):
    whole = night(driver("A"))
    save(whole, "n.toml")
    save(evolve(whole, departures=whole.departures[:1], drivers=EVENING), "other.toml")
    line = "compare n.toml --close 2 --variant other.toml --time-limit 1 --workers 1"
    status, out, err = cli(f"{line} -o p.json")
    assert status == 0 and "2. 2 closed: clean, 4 trips" in out and "held arrival" in out
    assert "other.toml: its departures differ and are not used" in err
    assert [closure.part for closure in load_plan("p-2.json").scenario.closures] == ["2"]
    document = cli(f"{line} --json").json
    assert document["reused"] == 3 and [variant["clean"] for variant in document["variants"]] == [True, True, False]
    assert document["variants"][0]["staff"]["drivers"]["people"] == ["A"]


def test_compare_needs_a_variant(cli):
    status, _, err = cli("compare night.toml")
    assert status == 2 and "--variant FILE" in err and not Path("night.study.jsonl").exists()
