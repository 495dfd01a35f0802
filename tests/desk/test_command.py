import os
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from cpshunt.cli.main import main
from cpshunt.formats.load import load_plan
from cpshunt.formats.save import save
from tests.analysis.plans import planned
from tests.desk.kit import LATE, accept

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    save(planned(), "plan.json")


def test_any_past_plan_is_exported_while_the_desk_runs(desk, capsys):
    first, second = desk.state.revision, accept(desk, LATE)
    assert main(["serve", "--export", "old.json", "--revision", "1"]) == 0
    assert main(["serve", "--export", "new.json", "--history"]) == 0
    assert (load_plan("old.json"), load_plan("new.json")) == (first.plan, second.plan)
    assert "accepted: train 2 is 10 min late" in capsys.readouterr().out
    assert main(["serve", "--export", "desk.db"]) == main(["serve", "--export", "x.json", "--revision", "3"]) == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("serve", "desk.db: there is no such store"),
        ("serve plan.json --host 0.0.0.0", "the desk needs tokens"),
        ("serve plan.json --port {taken}", "address already in use"),
        ("serve plan.json --port 0 --store plan.json", "plan.json"),
        ("serve plan.json --port 0 --store nowhere/desk.db", "there is no folder"),
        ("serve plan.json --feed trips.pb --encoding cp1252", "--encoding goes with --gtfs"),
        ("demo --serve --json", "--serve goes with neither"),
    ],
)
def test_a_desk_that_cannot_start_says_why_and_leaves_nothing(line, cause, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(line.format(taken=taken.getsockname()[1]).split()) == 2
    assert cause in capsys.readouterr().err
    assert (os.listdir(), load_plan("plan.json")) == (["plan.json"], planned())


def test_kills_lose_nothing_that_was_confirmed():
    command = [sys.executable, ROOT / "tools" / "kill_desk.py", "--kills", "1"]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert (run.returncode, run.stderr) == (0, ""), run.stdout
    assert "lost: 0" in run.stdout


def test_the_served_desk_lets_only_a_person_acknowledge_and_refuses_a_time_in_milliseconds(command, tmp_path):
    _, client = command(planned(driver="Anna"), "--tokens", tmp_path / "tokens.toml")
    sections = tomllib.loads((tmp_path / "tokens.toml").read_text())
    tokens = {name: token for section in sections.values() for name, token in section.items()}

    def status(name, path, **body):
        return client.post(path, json=body, headers={"Authorization": f"Bearer {tokens[name]}"}).status_code

    assert [status("screen", "/acknowledgements", person=name) for name in ("Anna", "ANNA")] == [403, 403]
    assert status("Anna", "/acknowledgements", person="Anna") == 200
    assert status("Anna", "/clock", speed=0) == 403
    assert status("controller", "/clock", now=1_800_000_000_000) == 422
