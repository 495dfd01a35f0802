"""The public interface, as a program would use it."""

import subprocess
import sys
from pathlib import Path

import pytest
from attrs import evolve

import cpshunt

DEPOT = Path(__file__).resolve().parents[1] / "scenarios" / "first-depot.toml"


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


def test_checking_does_not_import_the_solver():
    program = (
        "import sys, cpshunt; cpshunt.check, cpshunt.load; print({'ortools', 'networkx', 'rich'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "set()\n"
    )
