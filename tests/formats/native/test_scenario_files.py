import json
import re
from datetime import date
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.clock import Clock
from cpshunt.domain.disruption import Cancel, Delay, Fail
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import apply
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Slot
from cpshunt.formats.account import InputWarning
from cpshunt.formats.load import load, load_plan, load_yard
from cpshunt.formats.save import save
from tests.formats.depot import DEPOT, PATH, at, depot_with, refusal

SAMPLE = Path(__file__).parents[2] / "samples/plan-version-1.json"
WASH = Task("wash", 1500)


def train(name, time, *units, **keys):
    return {"id": name, "time": time, "track": "gate", "units": list(units)} | keys


def test_the_first_depot_is_what_it_says():
    units = (Unit("101a", "S4", (WASH,)), Unit("101b", "S6", (WASH,)))
    assert DEPOT.arrivals[0] == Arrival("101", at(22, 10), "gate", units)
    assert (DEPOT.start, DEPOT.end, DEPOT.departures[0].time) == (at(21), at(32), at(29, 30))
    assert (DEPOT.yard.track["1"].length, DEPOT.yard.track["1"].run_time) == (220_000, 180)
    assert (DEPOT.yard.track["1"].a, DEPOT.yard.track["1"].b) == (("ladder A",), ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_usual_encoding_and_line_end(encoding, tmp_path):
    text = PATH.read_text().replace("First depot", "Køge dépôt").replace("\n", "\r\n")
    (tmp_path / "night.txt").write_bytes(text.encode(encoding))
    assert load(tmp_path / "night.txt").name == "Køge dépôt"


def test_another_code_page_must_be_named(tmp_path):
    text = PATH.read_text().replace("First depot", "Депо")
    (tmp_path / "night.toml").write_bytes(text.encode("cp1251"))
    with pytest.warns(InputWarning, match="read as Windows-1252; if names look wrong, .* set encoding"):
        load(tmp_path / "night.toml", strict=True)
    (tmp_path / "night.toml").write_bytes(f'encoding = "cp1251"\n{text}'.encode("cp1251"))
    assert load(tmp_path / "night.toml").name == "Депо"


def test_units_in_words(tmp_path):
    arrivals = [train(7, "22:00", "S4:2401(wash, fix:5m)", "2 x S6")]
    scenario = depot_with(tmp_path, arrivals=arrivals, departures=[train(8, "05:00", "2401", "S6:7c?", "S6")])
    first = Unit("2401", "S4", (WASH, Task("fix", 300)))
    assert scenario.arrivals[0].units == (first, Unit("7b", "S6"), Unit("7c", "S6"))
    assert scenario.departures[0].slots == (Slot("S4", "2401"), Slot("S6", planned="7c"), Slot("S6"))


def test_a_task_may_name_its_units_by_id_arrival_or_type(tmp_path):
    tasks = [{"name": "wash", "duration": "25m"}]
    tasks += [{"name": name, "duration": 1, "units": [name]} for name in ("101b", "103", "S6")]
    units = depot_with(tmp_path, tasks=tasks).units
    kinds = {name: [task.kind for task in unit.tasks if task != WASH] for name, unit in units.items()}
    assert kinds == {"101a": [], "101b": ["101b", "S6"], "103a": ["103"], "105a": ["S6"]}


def test_a_number_used_twice_is_told_apart_in_order_of_time(tmp_path):
    scenario = depot_with(tmp_path, arrivals=[train(7, "01:00", "S4"), train(7, "23:00", "S6")])
    assert [(one.id, one.units[0].id) for one in scenario.arrivals] == [("7#2", "7#2a"), ("7", "7a")]
    assert "listed twice" in refusal(depot_with, tmp_path, arrivals=[train(7, "01:00", "S4")] * 2)


def test_running_times_come_from_length_and_speed(tmp_path):
    yard = depot_with(tmp_path, yard={"speed": 18}).yard  # 5 m/s
    assert (yard.speed, yard.track["gate"].run_time, yard.track["1"].run_time) == (5000, 50, 180)


def test_pins_closures_and_settings(tmp_path):
    closures = [{"part": "washer", "start": "12:00", "end": "23:00"}, {"part": "1", "start": "02:00"}]
    pin = '[[pin]]\nunit = "103a"\nkind = "departure"\ntarget = 204'
    scenario = depot_with(tmp_path, pin, "[rules]\ngap = 2.5\n[weights]\ntrip = 7", closures=closures)
    assert scenario.pins == (Pin("departure", "103a", "204"),)
    assert scenario.closures == (Closure("washer", at(12), at(23), facility=True), Closure("1", at(26)))
    assert (scenario.rules.gap, scenario.weights.trip) == (2500, 7)


def test_a_dated_start_gives_the_first_day(tmp_path):
    scenario = depot_with(tmp_path, start="2026-10-24 21:00", zone="europe/amsterdam")
    assert (scenario.clock, scenario.end) == (Clock(date(2026, 10, 24), "Europe/Amsterdam"), at(33))


def test_the_yard_and_timetable_may_be_in_other_files(tmp_path):
    absent = dict.fromkeys(("tracks", "facilities", "arrivals", "departures"))
    assert depot_with(tmp_path, yard=str(PATH), timetable=str(PATH), **absent) == DEPOT
    (tmp_path / "yard.toml").write_text('tracks = [{ name = "gate", length = 9, kind = "gate" }]')
    assert list(load(PATH, yard=tmp_path / "yard.toml").yard.track) == ["gate"]
    assert load_yard(tmp_path / "yard.toml").track["gate"].length == 9000
    assert 'did you mean "yard.toml"' in refusal(depot_with, tmp_path, yard="yrad.toml")


def test_all_mistakes_come_at_once_each_in_its_place(tmp_path):
    arrivals = [train(1, "22:70", "S4", track="gaet"), train(2, "23:00", "S44", dwel="1m"), train(3, "12:00", "S4")]
    lines = refusal(depot_with, tmp_path, "[rules]\nheadway = -5", arrivals=arrivals, nmae="x").splitlines()
    assert [re.split(r"night.toml: line \d+[:,] ", line)[1].partition(";")[0] for line in lines] == [
        'there is no key "nmae" (did you mean "name"?)',
        'arrival "1", time: "22:70" is not a time',
        'arrival "2": there is no key "dwel" (did you mean "dwell"?)',
        'rules, headway: "-5" is negative',
        'arrival "1": there is no track "gaet" (did you mean "gate"?)',
        'arrival "2": there is no unit type "S44" (did you mean "S4"?)',
        'arrival "3": its time, day 2 12:00, lies outside the scenario, which runs from day 1 21:00 to day 2 08:00',
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("[rules]\ngap = nan", "expected a number of metres"),
        ("[rules]\ngap = inf", "too large"),
        ("[weights]\ntrip = 1.5", "whole number"),
        ('zone = "Europe/Amsterdm"', 'did you mean "Europe/Amsterdam"'),
        ('drivers = [{ name = "\\u001b[2J" }]', '"\\x1b[2J" holds a control character'),
        ("date = 05:07", "times and durations go in quotes"),
        ('closures = [{ part = "1", start = 22.00 }]', "expected a time in quotes"),
        ("version = 4", "from a newer cpshunt"),
    ],
)
def test_a_bad_value_is_named(line, cause, tmp_path):
    assert cause in refusal(depot_with, tmp_path, line)


def test_a_plan_of_version_1_keeps_its_meaning():
    plan = load_plan(SAMPLE)
    assert plan.disruptions[0] == Delay("101", 600, known=at(22))
    assert plan.world.arrival["101"].time == at(22, 20)
    assert plan.world.units["2401"] == Unit("2401", "S4", (WASH,))
    assert (plan.now, plan.scenario.type["S4"].length, plan.actions[1].route) == (at(22), 69_360, ("ladder A", "wash"))
    assert check(plan).clean


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4, "novelty": 1}, "format version 4, from a newer cpshunt"),
        ({"action": []}, 'did you mean "actions"'),
        ({"actions": None}, '"actions" is missing'),
        ({"disruptions": [{"kind": "cancel", "train": "1011"}]}, 'did you mean "101"'),
    ],
)
def test_a_bad_plan_is_named(change, cause, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(json.loads(SAMPLE.read_bytes()) | change))
    (line,) = refusal(load, tmp_path / "plan.json").splitlines()
    assert cause in line


def test_a_plan_made_after_news_may_still_name_a_unit_that_never_came(tmp_path):
    wanting = evolve(DEPOT.departures[0], slots=(Slot("S6", "105a"),))
    scenario = evolve(DEPOT, departures=(wanting,), pins=(Pin("track", "105a", "1"),))
    plan = Plan(apply(scenario, [Fail("105a"), Fail("105a", immobile=True), Cancel("105")]))
    save(plan, tmp_path / "plan.json")
    assert load(tmp_path / "plan.json") == plan


def test_json_may_have_a_trailing_comma_but_no_repeated_key(tmp_path):
    text = SAMPLE.read_text().replace('"name": "Sample"', '"name": "a, ]"')
    (tmp_path / "plan.json").write_text(text.rstrip().removesuffix("}") + ",}")
    assert load(tmp_path / "plan.json").scenario.name == "a, ]"
    (tmp_path / "plan.json").write_text(text.rstrip().removesuffix("}") + ', "now": 1}')
    assert '"now" occurs twice' in refusal(load, tmp_path / "plan.json")


def test_a_file_of_another_kind_is_not_an_empty_scenario(tmp_path):
    (tmp_path / "other.json").write_text('{"colour": "red"}')
    assert "no scenario or plan" in refusal(load, tmp_path / "other.json")
    assert "a scenario, not a plan" in refusal(load_plan, PATH)


def test_in_a_plain_list_the_end_with_a_buffer_stop_is_not_open(tmp_path):
    def yard(*more):
        tracks = [{"name": "P", "length": 200, "kind": "platform", "buffer_stop": "A"}, {"name": "1", "length": 200}]
        tracks[1] |= dict(more)
        (tmp_path / "yard.json").write_text(json.dumps({"tracks": tracks}))
        return load_yard(tmp_path / "yard.json")

    assert [(track.a, track.b) for track in yard(("open", "AB")).tracks] == [((), ("ladder A",)), (("ladder A",), ())]
    with pytest.raises(InputError, match="its A end has both a buffer stop and a neighbour"):
        yard(("open", "A"), ("buffer_stop", "A"))
