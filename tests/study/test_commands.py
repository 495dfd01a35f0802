import json
from pathlib import Path

import pytest

from cpshunt.cli.main import main
from cpshunt.formats.load import load_plan, load_scenario
from cpshunt.formats.save import save
from tests.kit import SHARED, needs_shared
from tests.study.plans import small_plan

YARD = """tracks = [
  { name = "gate", length = 250, kind = "gate" },
  { name = "1", length = 220, run_time = "2m" },
  { name = "[/2]", length = 220, run_time = "2m" },
]
facilities = [{ name = "washer", tracks = ["1"], tasks = ["wash"] }]
"""


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "160")
    Path("yard.toml").write_text(YARD)
    save(small_plan(), "plan.json")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_traffic_comes_from_a_file_and_flags_overrule_it(cli):
    profile = 'units = 9\narrivals = "21:00..23:30"\ndepartures = "05:00..07:00"\nmix = { SLT-4 = 1 }\nsizes = [1]\n'
    Path("p.toml").write_text(profile + 'tasks = ["wash:20m"]\n')
    assert cli("generate yard.toml --profile p.toml --units 4 --task-share 50% -o n.toml")[0] == 0
    night = load_scenario("n.toml")
    assert [unit.type for unit in night.units.values()] == ["SLT-4"] * 4
    assert [task.duration for unit in night.units.values() for task in unit.tasks] == [1200, 1200]
    assert all(21 * 3600 <= train.time < 23.5 * 3600 for train in night.arrivals)
    assert all(29 * 3600 <= train.time < 31 * 3600 for train in night.departures)


def test_flags_replace_the_gates_and_tasks_of_an_example(cli):
    example = Path(__file__).parents[2] / "scenarios/saltings-night.toml"
    Path("e.toml").write_bytes(example.read_bytes())

    def made(flags):
        assert cli(f"generate e.toml --units 6 -o n.toml {flags}")[0] == 0
        night = load_scenario("n.toml")
        gates = [{train.track for train in trains} for trains in (night.arrivals, night.departures)]
        return *gates, max(len(unit.tasks) for unit in night.units.values()) > 1

    assert made("") == ({"reception"}, {"outlet"}, True)
    assert made("--entrances outlet --tasks wash,tanks,fuel,clean,exam") == ({"outlet"}, {"outlet"}, False)
    assert made("--entrances reception --exits outlet") == ({"reception"}, {"outlet"}, True)


def test_a_generated_week_has_a_next_period(cli):
    assert cli("generate yard.toml --units 3 --nights 7 -o week.toml")[0] == 0
    status, out, _ = cli("generate week.toml --next 0 -o next.toml --json")
    assert (status, json.loads(out)["units"]) == (0, 21)
    week, later = load_scenario("week.toml"), load_scenario("next.toml")
    assert len(week.units) == len(later.units) == 21
    assert not week.units.keys() & later.units.keys()


def test_a_planted_night_comes_with_its_witness(cli):
    line = "generate yard.toml --planted --units 4 --drivers 1 --serial-moves -o n.toml --witness w.json --json"
    status, out, _ = cli(line)
    night, checked = load_scenario("n.toml"), json.loads(cli("check w.json --json")[1])
    assert (status, checked["clean"], checked["trips"]) == (0, True, json.loads(out)["trips"])
    assert load_plan("w.json").scenario == night
    assert (len(night.units), len(night.drivers), night.rules.serial_moves) == (4, 1, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--witness w.json", "--witness only goes with --planted"),
        ("--planted --witness n.toml", "name the same file"),
        ("--planted --witness yard.toml", "this is an input"),
        ("--planted --next 0", "no --planted"),
        ("--planted --units 7 --witness w.json", "no plan could be drawn"),
    ],
)
def test_a_planting_that_is_refused_writes_nothing(cli, flags, words):
    status, _, errors = cli(f"generate yard.toml -o n.toml {flags}")
    assert (status, words in errors) == (2, True)
    assert sorted(path.name for path in Path().iterdir()) == ["plan.json", "yard.toml"]


def test_all_mistakes_of_a_profile_are_named_with_their_place(cli):
    Path("p.toml").write_text('unitz = 3\nspacing = "soon"\n')
    status, _, errors = cli("generate yard.toml --profile p.toml --regroup lots -o n.toml")
    assert status == 2
    assert 'p.toml: there is no key "unitz" (did you mean "units"?)' in errors
    assert 'p.toml: spacing: "soon" is not a duration' in errors
    assert '--regroup: "lots" is not a number' in errors
    assert not Path("n.toml").exists()


@needs_shared
def test_a_robust_rail_location_is_a_yard_once_its_entrance_is_named(cli):
    location = SHARED / "robust-rail/bench/location.json"
    assert "--entrances" in cli(f"generate {location} -o n.toml")[2]
    assert cli(f"generate {location} --entrances 906a -o n.toml")[0] == 0
    assert {(train.track, train.end) for train in load_scenario("n.toml").arrivals} == {("906a", "A")}


def test_stress_counts_every_run_and_a_longer_study_reuses_the_shorter(cli):
    line = "stress plan.json --seed 1 --kinds delay --delay-time 5m..10m --time-limit 1 --workers 1"
    status, text, _ = cli(f"{line} --runs 3")
    assert (status, text.splitlines()[0]) == (0, "plan.json: passengers notice 0 of 3 runs")
    assert "plan.json: of 3 runs, 0 absorbed, 3 repaired, 0 conceded" in text
    study = json.loads(cli(f"{line} --runs 4 --json")[1])
    assert [study[key] for key in ("absorbed", "repaired", "conceded", "failed", "reused")] == [0, 4, 0, 0, 3]
    assert {train["name"] for train in study["plans"][0]["fragile_trains"]} <= {"a", "b"}


def test_results_never_replace_an_input(cli):
    before = Path("plan.json").read_bytes()
    status, _, errors = cli("stress plan.json --results plan.json")
    assert (status, Path("plan.json").read_bytes()) == (2, before)
    assert "this is an input" in errors
    assert "not a file of study results" in cli("stress plan.json --results yard.toml")[2]


def test_capacity_draws_a_curve_for_each_variant(cli):
    line = "capacity yard.toml --units 1,12 --runs 2 --mix SLT-6 --task-share 0 --close [/2] --time-limit 0.5"
    status, text, _ = cli(line)
    assert status == 0
    assert "[/2] closed: clean in 90 % of the nights up to 1 unit; proved out of reach at 12" in text
    study = json.loads(cli(f"{line} --json")[1])
    assert study["reused"] == 8
    assert [(p["clean"], p["impossible"]) for p in study["variants"][0]["points"]] == [(2, 0), (0, 2)]
