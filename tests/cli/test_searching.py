"""The commands that search, on a night whose answers are plain."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.cli import common
from cpshunt.cli.main import build_parser
from cpshunt.formats.load import load_plan
from cpshunt.formats.save import save
from tests.analysis.plans import flowed, night, planned
from tests.cli.test_reading import ENVIRONMENT, ROOT
from tests.kit import departure

QUICK = "--workers 1 --time-limit 8"


def test_solve_saves_a_plan_that_check_agrees_with(cli):
    outcome = cli(f"solve night.toml -o plan.json --first --serial-moves --json {QUICK}")
    document = outcome.json
    assert (outcome.status, document["clean"], document["trips"], document["causes"]) == (0, True, 4, [])
    assert 0 < document["first_clean_seconds"] <= document["seconds"]
    assert cli("check plan.json").status == 0
    assert load_plan("plan.json").scenario.rules.serial_moves


def test_solve_says_first_why_no_plan_can_be_clean(cli):
    world = night()
    save(evolve(world, departures=(*world.departures, departure("5", 9000, "Z"))), "short.toml")
    status, out, err = cli("solve short.toml -o plan.json --workers 1 --time-limit 2")
    assert err.startswith("No clean plan is possible")
    assert (status, out.splitlines()[1]) == (1, "  Can be run, with 1 concession: 1 cancelled departure.")
    assert out.splitlines()[0].endswith("is cancelled.")


def test_solve_keeps_a_pin(cli):
    assert cli(f"solve night.toml -o plan.json --first --pin y1=track:2 {QUICK}").status == 0
    assert any(stay.track == "2" and stay.units == ("y1",) for stay in check(load_plan("plan.json")).stays)


def test_a_warm_start_reports_kept_changed_new_and_dropped(cli):
    save(planned(), "last.json")
    out = flowed(cli(f"solve night.toml --from last.json -o plan.json --first {QUICK}").out)
    assert "2 kept: x1 and y1 0 changed 0 new 0 dropped" in out
    document = cli(f"solve night.toml --from last.json --resemblance 500 -o plan.json --first --json {QUICK}").json
    assert (document["changed_units"], "freed_units" in document) == ([], True)
    assert load_plan("plan.json").scenario.weights.resemblance == 500


def test_repair_reports_what_broke_and_each_old_order_beside_the_new(cli):
    status, out, _ = cli(f"repair clean.json --now 00:15 --delay 2=10m -o mended.json {QUICK}")
    text = flowed(out)
    assert status == 0
    assert "for 1 of 2 units" in text
    assert text.index("What broke") < text.index("y1 IN4 00:20 arrive on G, train 2 00:30 arrive on G, train 2")
    assert cli("check mended.json").status == 0


def test_repair_replaces_its_input_when_asked(cli):
    document = cli(f"repair clean.json --now 00:15 --delay 2=10m -o clean.json --overwrite --json {QUICK}").json
    assert (document["changed_units"], "y1" in document["freed_units"]) == (["y1"], True)
    assert load_plan("clean.json").now == 900


def test_news_that_breaks_nothing_changes_nothing(cli):
    out = cli(f"repair clean.json --now 00:15 --close 1=02:00..02:30 -o mended.json {QUICK}").out
    assert "The old plan still holds. No order changes." in out


def test_old_concessions_are_not_laid_at_the_door_of_the_repair(cli):
    out = flowed(cli(f"repair late.json --now 01:10 --delay departure:4=5m -o mended.json {QUICK}").out)
    assert "Conceded" not in out
    assert "Already past 1. 01:00, track G: train 3 (x1) leaves 4 min late" in out


def test_options_are_named_by_what_they_concede_and_saved_beside_the_output(cli):
    # From 00:50 there are 600 s to the departure, but in, wash, reverse and out take 860 s.
    save(planned(), "plan.json")
    outcome = cli(f"repair plan.json --now 00:05 --delay 1=40m --options 2 -o mended.json --json {QUICK}")
    options = outcome.json["options"]
    assert [option["sets_apart"] for option in options] == [
        ["skip the wash of x1"],
        ["let train 3 leave 4 min 20 s late"],
    ]
    assert cli("check mended-2.json --json").json["concessions"] == options[1]["concessions"]


@pytest.mark.parametrize("command", ["solve night.toml", "repair clean.json --now 00:15 --delay 2=10m", "demo"])
def test_an_unwritable_output_is_found_before_the_search(cli, monkeypatch, command):
    monkeypatch.setattr(common, "search_options", lambda *_: pytest.fail("the search began"))
    status, _, err = cli(f"{command} -o nowhere/plan.json")
    assert (status, "there is no folder" in err) == (2, True)


@pytest.mark.parametrize(("flags", "left"), [("", 60 - 2 - common.WRITING_SECONDS), ("--reproducible", 60)])
def test_the_search_gets_what_is_left_of_the_limit_unless_it_must_be_reproducible(monkeypatch, flags, left):
    args = build_parser("solve").parse_args(f"solve night.toml -o plan.json {flags}".split())
    monkeypatch.setattr(common, "elapsed", lambda _: 2)
    assert common.search_options(args).time_limit == pytest.approx(left)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_saves_the_best_plan_so_far():
    command = [sys.executable, "-m", "cpshunt", "solve", ROOT / "scenarios/metz-night.toml", "-o", "plan.json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=ENVIRONMENT, text=True, encoding="utf-8", **pipes) as running:
        running.stderr.readline()  # the first line of progress
        running.send_signal(signal.SIGINT)
        out, err = running.communicate()
    assert (running.returncode, "Traceback" in err, "Interrupted" in out) == (130, False, True)
    assert check(load_plan("plan.json")).conflicts == ()


def test_the_demo_breaks_its_plan_twice_and_mends_it(cli):
    document = cli("demo --time-limit 6 --json -o demo.json").json
    assert len({problem["news"] for problem in document["broken"]} - {None}) == 2
    assert document["conflicts"] == [] and document["changed_units"]
    assert len(load_plan(Path("demo.json")).disruptions) == 2


def test_the_limits_of_a_proof_come_after_the_result(cli):
    world = night()
    save(evolve(world, departures=(*world.departures, departure("5", 9000, "Z"))), "short.toml")
    out = flowed(cli(f"solve short.toml -o plan.json {QUICK}").out)
    assert (
        out.index("No plan within the limits below is better")
        < out.index("Conceded")
        < out.index("Limits of the proof: each")
    )


@pytest.mark.parametrize("flags", ["--now 0015", "--now 00:15 --notice 10", "--now 00:15 --pin x1=task:wash@0030"])
def test_repair_does_not_take_minutes_or_clock_times_for_seconds(cli, flags):
    status, _, err = cli(f"repair clean.json {flags} -o mended.json {QUICK}")
    assert (status, "seconds; write" in err) == (2, True)


def test_the_first_steps_of_the_readme_work(cli):
    (steps,) = re.findall(r"## A first plan.*?```sh\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    shutil.copytree(ROOT / "scenarios", "scenarios")
    lines = [line.removeprefix("cpshunt ") for line in steps.splitlines()]
    statuses = {line.split()[0]: cli(f"{line} {QUICK * line.startswith(('solve', 'repair'))}").status for line in lines}
    assert statuses == {"solve": 0, "show": 0, "check": 1, "repair": 0, "export": 0}


def test_verbose_logs_each_better_plan_on_stderr_and_leaves_the_json_alone(cli):
    outcome = cli(f"solve night.toml -o plan.json --first --json --verbose {QUICK}")
    better = re.findall(r"(?m)^ +\d+\.\d\d s  session: a better plan.*: (\d+) trips", outcome.err)
    assert int(better[-1]) == outcome.json["trips"] == 4
    assert "a better plan" not in cli(f"solve night.toml -o plan.json --first {QUICK}").err


def test_a_search_that_runs_out_of_time_names_the_trains_that_it_has_not_planned(cli):
    command = f"solve {ROOT / 'scenarios' / 'saltings-night.toml'} -o plan.json --reproducible --time-limit 0.05"
    data = cli(f"{command} --json").json
    last_departure = load_plan("plan.json").world.departures[-1].id
    assert (data["out_of_time"], data["conflicts"], last_departure in data["unplanned"]) == (True, [], True)
    out = flowed(cli(command).out)
    assert "Not finished" in out and data["unplanned"][0] in out
    assert "turned away" not in out and "Can be run" not in out


def test_an_unfinished_repair_lists_only_its_most_urgent_changes_unless_all_are_asked_for(cli, monkeypatch):
    monkeypatch.setattr("cpshunt.report.terminal.outcome.UNFINISHED_SHOWN", 1)
    command = "repair clean.json --now 00:00 --close 1 --close 2 -o new.json --reproducible --time-limit 0.00001"
    short, whole = cli(command).out, cli(f"{command} --all").out
    assert "Not finished" in short and "and 3 more trains" in short and "and 4 more orders" in short
    assert re.findall(r"OUT\d+", short) == ["OUT8"]
    assert re.findall(r"OUT\d+", whole) == ["OUT8", "OUT11"] and "--all" not in whole
