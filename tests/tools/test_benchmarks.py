"""The benchmarks run from a bare clone: from any folder, with nothing installed and no outside data."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def printed(folder, script, *words):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    line = [sys.executable, ROOT / "tools" / script, *words]
    ended = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.mark.parametrize(
    "script",
    [
        "bench_explain.py",
        "bench_fleet.py",
        "bench_limits.py",
        "bench_news.py",
        "bench_patience.py",
        "bench_repair.py",
        "bench_studies.py",
    ],
)
def test_a_benchmark_finds_all_that_it_imports(tmp_path, script):
    assert f"usage: {script}" in printed(tmp_path, script, "--help")


def test_a_solve_is_tabled_and_recorded(tmp_path):
    night = ROOT / "scenarios" / "first-depot.toml"
    table = printed(tmp_path, "bench_solve.py", "--only", "given", "--scenario", night, "--results", "runs.jsonl")
    run = json.loads((tmp_path / "runs.jsonl").read_text())
    assert "| this | 1 of 1 |" in table
    assert (run["case"], run["clean"], run["first_clean_seconds"]) == ("first-depot", True, run["seconds"])


def test_the_import_benchmark_makes_its_own_map(tmp_path):
    table = printed(tmp_path, "bench_import.py", "--only", "maps", "--sample", "1", "--runs", "1")
    name, *_, tracks, _ = table.splitlines()[-1].strip("| ").split(" | ")
    assert (name, tracks) == ("drawn-80.osm", "81")  # four fans of twenty sidings, and the gate
