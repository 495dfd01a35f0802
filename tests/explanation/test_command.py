import json

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.cli.main import main
from cpshunt.formats.load import load_plan
from cpshunt.formats.save import save
from tests.checker.orders import fetch, park, plan
from tests.explanation.cases import depot_night, throat
from tests.kit import arrival, departure


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(subject, *flags, columns=80):
        monkeypatch.setenv("COLUMNS", str(columns))
        name = "plan.json" if hasattr(subject, "actions") else "night.toml"
        save(subject, name)
        return main(["explain", name, "--reproducible", *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("columns", [80, 160])
def test_the_report_gives_the_verdict_then_the_cause_then_the_cure(cli, columns):
    status, out, _ = cli(throat(200), columns=columns)
    words = " ".join(out.split())
    places = [words.index(text) for text in ("Impossible", "switch s", "at least 30 s short", "leave 30 s late")]
    assert (status, places) == (1, sorted(places))
    assert max(map(len, out.splitlines())) <= columns


def test_json_has_the_verdict_causes_and_remedies_beside_the_usual_keys(cli):
    document = json.loads(cli(throat(200), "--json")[1])
    assert {"clean", "conflicts", "concessions", "moves", "trips", "seconds"} <= document.keys()
    (cause,) = document["causes"]
    assert (document["verdict"], cause["trains"], cause["amount"]) == ("impossible", ["in", "out"], 30)
    assert [(member["kind"], member["name"]) for member in cause["members"]] == [
        ("arrival", "in"),
        ("departure", "out"),
    ]
    assert document["remedies"][0]["concessions"][0]["amount"] == 30


def test_a_better_plan_is_saved_only_when_asked_and_never_over_its_input(cli):
    night = depot_night(arrival("a", 0, "x1"), departure("d", 4000, "X"))
    late = plan(night, park("a", 0, "x1", "1"), fetch("d", 4100, "x1", "1"))
    status, out, _ = cli(late)
    assert (status, "-o PLAN" in out) == (0, True)
    assert cli(late, "-o", "plan.json")[0] == 2
    assert cli(late, "-o", "better.json")[0] == 0
    assert check(load_plan("better.json")).clean


def test_many_causes_are_cut_short_unless_all_are_asked_for(cli):
    night = depot_night(*(departure(f"d{i}", 500 * i, "X") for i in range(1, 10)))
    assert "and 4 more; --all" in cli(night)[1]
    assert "9. " in cli(night, "--all")[1]


def test_names_stay_text(cli):
    night = throat(200)
    assert "[/x]" in cli(evolve(night, arrivals=(evolve(night.arrivals[0], id="[/x]"),)))[1]


def test_a_missing_file_is_bad_input(capsys, tmp_path):
    assert main(["explain", str(tmp_path / "none.toml")]) == 2
    assert "none.toml" in capsys.readouterr().err


def test_stock_beyond_the_parking_length_is_told_without_a_proof(cli):
    """The seventh unit could be on the gate for all that the sums know."""
    trains = [arrival(f"a{i}", 400 * i, f"x{i}") for i in range(7)]
    trains += [departure(f"d{i}", 6000 + 400 * i, "X") for i in range(7)]
    words = " ".join(cli(depot_night(*trains), "--time-limit", "0.001")[1].split())
    assert "7 units, 700 m in all, and the parking length is 600 m" in words
    assert "Unknown: the time ran out" in words
    assert "Not known: the time ran out before a plan was finished" in words
    assert "turn" not in words
