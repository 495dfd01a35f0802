"""The commands that do not search."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cpshunt.cli.main import COMMANDS, build_parser
from cpshunt.formats.save import save
from tests.analysis.plans import chaos

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = {"PYTHONPATH": str(ROOT), "PATH": os.environ["PATH"], "TERM": "xterm"}
RECORD = {"rule", "units", "trains", "tracks", "start", "end", "amount", "message"}


def process(*words, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, *words]
    return subprocess.run(command, env=ENVIRONMENT | environment, stdout=stdout, stderr=subprocess.PIPE, check=False)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert (status, out.startswith(f"usage: cpshunt {command}")) == (0, True)


@pytest.mark.parametrize("command", ["check", "show", "diff clean.json", "export --to html -o page.html"])
@pytest.mark.parametrize(("plan", "status"), [("clean", 0), ("late", 1), ("blocked", 1)])
def test_status_and_json_tell_whether_the_plan_is_clean(cli, command, plan, status):
    outcome = cli(f"{command} {plan}.json --json")
    document = outcome.json
    assert (outcome.status, document["clean"], document["moves"], document["trips"]) == (status, not status, 4, 4)
    assert [len(document[key]) for key in ("conflicts", "concessions")] == [plan == "blocked", plan == "late"]
    assert all(record.keys() >= RECORD for record in document["conflicts"] + document["concessions"])
    assert (outcome.err, document["seconds"] >= 0) == ("", True)


def test_text_and_json_have_the_same_problems_in_the_same_order(cli):
    line = "check late.json --now 00:05 --close 2=01:30..02:30 --delay 1=30m"
    text, problems = cli(line).out, cli(f"{line} --json").json["problems"]
    places = [text.index(record["message"]) for p in problems for record in (p["cause"], *p["effects"])]
    assert len(places) == 5 and places == sorted(places)
    assert [p["news"] for p in problems] == ["train 1 is 30 min late", "track 2 is closed from 01:30 until 02:30", None]


def test_news_is_taken_in_the_order_given(cli):
    assert cli("check clean.json --now 00:05 --close 2").status == 1
    assert cli("check clean.json --now 00:05 --close 2 --reopen 2=00:15").status == 0
    assert cli("check clean.json --now 00:05 --reopen 2=00:15 --close 2").status == 2


def test_news_can_come_from_a_file(cli):
    Path("news.toml").write_text('disruptions = [{ kind = "delay", train = "2", by = "5m" }]')
    assert cli("check clean.json --now 00:05 --disruptions news.toml --json").json["conflicts"][0]["amount"] == 300


def test_check_offers_a_repair_command_that_parses(cli):
    offered = shlex.split(cli("check clean.json --now 00:05 --delay 2=5m").out.splitlines()[-1].partition(": ")[2])
    args = build_parser("repair").parse_args(offered[1:])
    assert (args.now, args.news, args.output) == ("00:05", [("delay", "2=5m")], Path("clean-repaired.json"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check nowhere.json", "nowhere.json: cannot be read"),
        ("check night.toml", "night.toml: this is a scenario"),
        ("check clean.json --now soon", '--now soon: "soon" is not a time'),
        ("check clean.json --now 09:00", "--now 09:00: the plan ends at 03:00"),
        ("check clean.json --delay 11=5m", '--delay 11=5m: there is no train "11"'),
        ("check clean.json --delay 1=5m --close 7 --fail x9", '--fail x9: there is no unit "x9"'),
        ("show clean.json --unit x11", 'there is no unit "x11" (did you mean "x1"?)'),
        ("show clean.json --track 7", 'there is no track "7"'),
        ("show clean.json --duty Ann", 'did you mean "Anna"?'),
        ("show clean.json --at 05:00", "--at 05:00: the plan runs from 00:00 to 03:00"),
        ("show clean.json --window 01:00", "give a period"),
        ("show clean.json --window 05:00..06:00", "no part of the plan"),
        ("export clean.json --to csv -o nowhere/orders.csv", "there is no folder"),
        ("export clean.json --to csv -o orders.csv --reference late.json", "only goes with --to html"),
        ("export clean.json --to pdf -o plan.pdf", "invalid choice"),
        ("solve night.toml -o plan.json --time-limit nan", "not a positive number of seconds"),
        ("solve night.toml -o plan.json --workers 0", "not a whole number from 1"),
        ("solve night.toml -o plan.json --resemblance 5", "only goes with --from"),
        ("solve night.toml -o plan.json --pin x1=track:7", "--pin x1=track:7"),
        ("repair clean.json -o plan.json", "--now"),
        ("repair clean.json --now 00:05 --notice=-5m -o plan.json", "--notice -5m"),
        ("", "usage: cpshunt"),
    ],
)
def test_bad_input_is_named_on_stderr(cli, line, words):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("command", ["export clean.json --to html", "repair clean.json --now 00:05"])
def test_an_input_is_not_overwritten_unasked_under_any_name(cli, command):
    before = Path("clean.json").read_bytes()
    Path("alias.json").symlink_to("clean.json")
    for name in ("clean.json", "./clean.json", "alias.json"):
        status, _, err = cli(f"{command} -o {name}")
        assert (status, "--overwrite" in err) == (2, True)
    assert Path("clean.json").read_bytes() == before


def test_show_gives_each_view_as_text_and_as_json(cli):
    line = "show clean.json --at 00:21 --unit y1 --track 2 --duty Anna --moves --cost --margins"
    text, document = cli(line).out, cli(f"{line} --json").json
    for title in ("The yard at 00:21", "Unit y1", "Track 2", "Duty of Anna", "4 moves", "Cost", "Tightest margins"):
        assert f"\n{title}" in text
    assert document["at"]["tracks"][2] == {
        "track": "2",
        "trains": [["y1"]],
        "used": 50_000,
        "passing": [],
        "positions": [250_000],
    }
    assert [len(document[key]["steps"]) for key in ("unit", "duty")] == [5, 6]
    assert [(stay["start"], stay["end"]) for stay in document["track"]["stays"]] == [(1200, 7100)]
    assert [move["start"] for move in document["move_list"]] == [600, 1200, 3500, 7100]
    assert {term["name"]: term["cost"] for term in document["cost"]} == {"move": 4 * 60, "trip": 4 * 50}
    assert all(margin["message"] in text for margin in document["margins"])


def test_diff_gives_the_changed_orders_and_what_was_wrong(cli):
    document = cli("diff late.json blocked.json --json").json
    assert document["changed_units"] == ["x1", "y1"]
    assert [pair["old"]["start"] for pair in document["changed_orders"]] == [1200, 3740, 3840, 7100]
    assert [problem["cause"]["rule"] for problem in document["broken"]] == ["late-departure"]
    assert cli("diff clean.json clean.json").out.startswith("No order changes.")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_exported_order_sheet_is_checked_against_its_scenario(cli, kind):
    cli(f"export blocked.json --to {kind} -o orders.{kind}")
    document = cli(f"check orders.{kind} --scenario night.toml --json").json
    assert [record["rule"] for record in document["conflicts"]] == ["blocked"]


def test_export_to_robust_rail_writes_its_actions(cli):
    assert cli("export clean.json --to robust-rail -o theirs.json").status == 0
    assert json.loads(Path("theirs.json").read_text())["actions"]


def test_reading_a_plan_loads_no_heavy_library():
    script = (
        "import sys; from cpshunt.cli.main import main; main(['check', 'late.json']); main(['show', 'late.json']);"
        "sys.exit(', '.join({'ortools', 'networkx', 'jinja2', 'openpyxl', 'numpy'} & sys.modules.keys()) or 0)"
    )
    assert process("-c", script).stderr == b""


def test_planning_loads_no_library_but_the_solver():
    script = (
        "import sys; from cpshunt.cli.main import main; main(['solve', 'night.toml', '--first', '-o', 'new.json']);"
        "print({'ortools', 'networkx', 'jinja2', 'openpyxl', 'numpy'} & sys.modules.keys())"
    )
    assert process("-c", script).stdout.splitlines()[-1] == b"{'ortools'}"


def test_a_closed_pipe_is_quiet_and_keeps_the_status():
    save(chaos(20), "chaos.json")
    reader, writer = os.pipe()
    os.close(reader)
    for flag in ("--all", "--json"):
        ended = process("-m", "cpshunt", "check", "chaos.json", flag, stdout=writer)
        assert (ended.returncode, ended.stderr) == (1, b"")
    os.close(writer)


def test_colour_goes_to_a_terminal_only_and_not_with_no_color(cli, monkeypatch):
    assert "\x1b" not in cli("show blocked.json").out
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert "31m" in cli("show blocked.json").out
    monkeypatch.setenv("NO_COLOR", "1")
    assert "31m" not in cli("show blocked.json").out


def test_a_terminal_without_unicode_gets_ascii():
    ended = process("-m", "cpshunt", "show", "blocked.json", PYTHONIOENCODING="ascii")
    assert ended.stdout.decode("ascii").startswith("X Cannot be run")
