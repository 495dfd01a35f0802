"""The public interface, as a program would use it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from attrs import evolve

import cpshunt

DEPOT = Path(__file__).resolve().parents[1] / "scenarios" / "first-depot.toml"
MANUAL = (DEPOT.parents[1] / "docs" / "python.md").read_text(encoding="utf-8")


def test_a_program_plans_checks_repairs_and_saves(tmp_path, capsys):
    scenario = cpshunt.load(DEPOT)
    plan = cpshunt.solve(scenario, first=True, reproducible=True).plan
    train = scenario.arrivals[-1]
    news, now = [cpshunt.Delay(train.id, 600)], scenario.clock.text(train.time - 60)
    assert cpshunt.check(plan).clean
    assert cpshunt.check(plan, now, news).conflicts
    repaired = cpshunt.repair(plan, now, news, reproducible=True)
    assert repaired.clean
    assert {unit.id for unit in train.units} <= set(cpshunt.diff(plan, repaired.plan).changed_units)
    cpshunt.save(repaired.plan, tmp_path / "plan.json")
    assert cpshunt.load(tmp_path / "plan.json") == repaired.plan
    assert cpshunt.explain(scenario, reproducible=True).verdict == "possible"
    assert capsys.readouterr() == ("", "")


def test_every_public_name_exists_and_no_other_does():
    assert all(getattr(cpshunt, name).__name__ == name for name in cpshunt.__all__)
    with pytest.raises(AttributeError):
        _ = cpshunt.Options


def test_records_made_in_python_are_validated():
    scenario = cpshunt.load(DEPOT)
    astray = evolve(scenario, arrivals=(evolve(scenario.arrivals[0], track="nowhere"), *scenario.arrivals[1:]))
    with pytest.raises(cpshunt.InputError, match="nowhere"):
        cpshunt.solve(astray)
    with pytest.raises(cpshunt.InputError, match="time_limit"):
        cpshunt.solve(scenario, time_limit=0)
    with pytest.raises(cpshunt.InputError, match="a plan is needed"):
        cpshunt.check(scenario)


def built_by_the_manual():
    (example,) = (code for code in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL) if "Scenario(" in code)
    names = {}
    exec(example.replace("time_limit=10", "time_limit=1, reproducible=True"), names)
    return names["night"], names["result"]


def test_the_manual_builds_a_scenario_from_public_names(tmp_path):
    night, result = built_by_the_manual()
    assert [order.kind for order in result.plan.actions] == ["arrive", "move", "service", "reverse", "move", "depart"]
    assert (result.clean, result.report.cost.work) == (True, 2 * (80 + 60))
    assert (type(result), type(result.report), type(result.report.cost)) == (
        cpshunt.Result,
        cpshunt.Report,
        cpshunt.Cost,
    )
    cpshunt.save(night, tmp_path / "night.toml")
    assert cpshunt.load(tmp_path / "night.toml") == night


def test_the_manual_has_every_public_name():
    assert [name for name in cpshunt.__all__ if not re.search(rf"`{name}\b", MANUAL)] == []


def small_night(**fields):
    """Written with lists, and with a length that is a float."""
    yard = cpshunt.ladder_yard([cpshunt.Track("G", 200_000, "gate"), cpshunt.Track("1", 1.5e5, types=["S"])])
    train = cpshunt.Arrival(**{"id": "a", "time": 60, "track": "G", "units": [cpshunt.Unit("u", "S")], **fields})
    return cpshunt.Scenario(yard, [cpshunt.UnitType("S", 70_000)], 0, 3600, arrivals=[train])


def test_lists_do_for_tuples():
    result = cpshunt.solve(small_night(), first=True, reproducible=True)
    assert (result.clean, result.report.moves) == (True, 1)
    assert result.plan.scenario.arrivals[0].units == (cpshunt.Unit("u", "S"),)


@pytest.mark.parametrize(
    ("fields", "place", "words"),
    [
        ({"time": "22:10"}, "time", "a whole number"),
        ({"time": 0.5}, "time", "a whole number"),
        ({"dwell": float("nan")}, "dwell", "a whole number"),
        ({"end": "a"}, "end", "'A' or 'B'"),
        ({"units": ["S"]}, "units[0]", "a Unit"),
        ({"route": "G"}, "route", "a list or a tuple"),
    ],
)
def test_a_wrong_type_is_refused_with_its_place(fields, place, words):
    with pytest.raises(cpshunt.InputError) as raised:
        cpshunt.solve(small_night(**fields))
    (mistake,) = raised.value.mistakes
    assert (mistake.place, words in mistake.cause) == (f"scenario.arrivals[0].{place}", True)


def test_checking_does_not_import_the_solver():
    program = (
        "import sys, cpshunt; cpshunt.check, cpshunt.load; print({'ortools', 'networkx', 'rich'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "set()\n"
    )
