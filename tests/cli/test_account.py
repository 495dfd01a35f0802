"""Every command accounts for what it read, and writes over none of it."""

import os
import sys
from pathlib import Path

import pytest

from cpshunt.cli.main import COMMANDS, build_parser, main
from cpshunt.domain.errors import InputError
from cpshunt.formats.account import Account, InputWarning, keeping, reading, report
from cpshunt.formats.files import read_bytes, write_atomically

SCENARIO = """start = "21:00"
end = "08:00"
tracks = [{ name = "gate", length = 250, kind = "gate" }, { name = "1", length = 150 }]
types = [{ name = "S", length = 70 }]
timetable = "trains.txt"
"""
TRAINS = "kind,train,time,track,units\narrival,101,22:10,gate,S\ndeparture,202,05:30,gate,S\n"


@pytest.fixture
def trains():
    Path("split.toml").write_text(SCENARIO)
    Path("trains.txt").write_text(TRAINS)
    return Path("trains.txt")


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    "line",
    [
        "convert split.toml --to xlsx -o",
        "solve split.toml -o",
        "explain split.toml -o",
        "generate split.toml -o",
    ],
)
def test_no_command_writes_over_a_table_that_its_scenario_names(cli, trains, line, link):
    if link:
        link(trains, "other")
    outcome = cli(f"{line} {'other' if link else './trains.txt'}")
    assert outcome.status == 2 and "this is an input of the command" in outcome.err
    assert trains.read_text() == TRAINS


def test_overwrite_lets_it(cli, trains):
    assert cli("convert split.toml --to toml -o trains.txt --overwrite").status == 0
    assert "arrivals" in trains.read_text()


def test_the_results_of_a_study_do_not_go_into_one_of_its_inputs(cli):
    Path("risks.toml").touch()
    outcome = cli("stress clean.json --risks risks.toml --results risks.toml --runs 1 --workers 1")
    assert outcome.status == 2 and "input of the command" in outcome.err and "--overwrite" not in outcome.err
    assert Path("risks.toml").read_bytes() == b""


def test_a_write_that_was_never_announced_is_guarded_too(trains):
    with keeping(Account()), pytest.raises(InputError, match="input of the command"):
        write_atomically(trains, read_bytes(trains)[:4])
    assert trains.read_text() == TRAINS


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_strict(command, capsys):
    with pytest.raises(SystemExit):
        build_parser(command).parse_args([command, "--help"])
    assert "--strict" in capsys.readouterr().out


@pytest.mark.parametrize("line", ["check clean.json", "show clean.json", "diff clean.json late.json"])
def test_json_always_has_warnings(cli, line):
    assert cli(f"{line} --json").json["warnings"] == []


def test_a_column_that_is_not_read_is_in_the_json_and_stops_a_strict_command(cli, trains):
    trains.write_text(TRAINS.replace("units\n", "units,cab\n").replace("S\n", "S,cold\n"))
    (warning,) = cli("solve split.toml -o split.json --first --workers 1 --json").json["warnings"]
    assert 'column "cab"' in str(warning)
    refused = cli("solve split.toml -o strict.json --strict")
    assert refused.status == 2 and 'column "cab"' in refused.err and not Path("strict.json").exists()


def test_a_strict_read_is_refused_with_all_of_its_warnings():
    with pytest.raises(InputError) as caught, reading(strict=True):
        report("a.csv", "one", "row 1")
        report("a.csv", "two")
    assert str(caught.value) == "a.csv: row 1: one\na.csv: two"


def test_outside_a_command_a_warning_is_pythons():
    with pytest.warns(InputWarning, match="a.csv: row 1: one"):
        report("a.csv", "one", "row 1")


def test_a_closed_stdout_is_like_a_closed_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["check", "late.json"]) == 1
    sys.stdout.close()
