"""The physical rules as a user meets them: each small night through solve, check, show, explain, repair and a file."""

import shutil
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.plan import Plan
from cpshunt.domain.settings import Rules
from cpshunt.formats.load import load
from cpshunt.formats.save import save
from tests.checker.orders import joined, small_depot, stock
from tests.checker.replay.test_positions import night as queue
from tests.checker.replay.test_positions import orders as queue_orders
from tests.checker.rules.test_approaches import MAIN, station, visit
from tests.kit import X, Y, arrival, departure, depot, gate, scenario, siding
from tests.search.tape_measure import faults_of

SEARCH = "--reproducible --time-limit 2"
SAMPLES = Path(__file__).parents[1] / "samples"
SHORT_GATE = small_depot(G={"metres": 120})
PARKED = {"opening": (stock("E", "y1"),)}
STUCK = PARKED | {"failures": (Failure("y1", 0, None, True),)}

# Each has the least concessions as worked out on paper, and what the plan's report and `explain` must say.
NIGHTS = {
    "head on": (
        scenario(
            SHORT_GATE, departure("d", 2000, "X", dwell=300), arrival("a", 2000, "z1"),
            opening=(stock("1", "x1"),), rules=Rules(headway=150),
        ),
        ["held-arrival 150"], "it follows x1 at the headway of 2 min 30 s", "headway between an exit and an arrival",
    ),
    "rear end": (
        scenario(
            SHORT_GATE, arrival("a", 600, "x1", dwell=240), arrival("b", 840, "x2", dwell=240), rules=Rules(headway=40)
        ),
        ["held-arrival 40"], "it follows x1 at the headway of 40 s", "and the headway is 40 s",
    ),
    "through parked stock": (
        visit(**STUCK),
        ["cancelled-departure 1", "turned-away-arrival 1"], "y1 stands on its way in, on track E", "y1 is immobile",
    ),
    "through stock with nowhere to go": (
        visit(
            joined((siding("E"), gate("P", kind="platform")), "main.B-E.A", "E.B-P.A", junctions=(MAIN,)),
            rules=Rules(other_formations=False), **PARKED,
        ),
        ["cancelled-departure 1", "turned-away-arrival 1"], "y1 stands on its way out", "cleared of y1 on track E",
    ),
    "over a closed switch": (
        visit(closures=(Closure("s", 800, 950),)),
        ["held-arrival 80"], "is held outside for 1 min 20 s", "needs it on its way in, but it is closed",
    ),
    "no catenary on the way": (
        visit(station(electrified=False)),
        ["cancelled-departure 1", "turned-away-arrival 1"], "its way in has no catenary", "its way in has no catenary",
    ),
    "buffer stop": (
        scenario(small_depot(), departure("d", 900, "X", track="2", end="B"), opening=(stock("2", "x1"),)),
        ["cancelled-departure 1"], "the B end of track 2 is a dead end", "the B end of track 2 is a dead end",
    ),
    "immobile in a queue": (
        queue(failures=(Failure("x2", 1500, None, True),)),
        ["turned-away-arrival 1"], "is turned away", "x2 is immobile",
    ),
}  # fmt: skip


def conceded(document):
    return sorted(f"{finding['rule']} {finding['amount']}" for finding in document["concessions"])


@pytest.mark.parametrize("name", NIGHTS)
def test_what_is_physically_impossible_is_conceded_and_explained(cli, name):
    night, least, reason, cause = NIGHTS[name]
    save(night, "ground.toml")
    assert conceded(cli(f"solve ground.toml -o ground.json {SEARCH} --json").json) == least
    checked = cli("check ground.json --json").json
    assert (checked["conflicts"], conceded(checked)) == ([], least)
    assert reason in cli("show ground.json").out
    assert faults_of(load("ground.json")) == []
    assert cause in " ".join(found["message"] for found in cli(f"explain ground.toml {SEARCH} --json").json["causes"])
    repaired = cli(f"repair ground.json --now 00:01 -o again.json {SEARCH} --json").json
    assert (repaired["conflicts"], conceded(repaired)) == ([], least)


def test_stock_is_shunted_out_of_the_way_in(cli):
    save(visit(**PARKED), "ground.toml")
    assert cli(f"solve ground.toml -o ground.json --first {SEARCH}").status == 0
    (shunt,) = (action for action in load("ground.json").actions if action.kind == "move")
    assert (shunt.units, shunt.route[-1], shunt.end <= 870) == (("y1",), "1", True)


def test_a_push_up_is_an_order_in_every_report_and_file(cli):
    save(queue(), "ground.toml")
    assert "1 push-up" in cli(f"solve ground.toml -o ground.json {SEARCH}").out
    plan = load("ground.json")
    (order,) = (action for action in plan.actions if action.kind == "push-up")
    assert (order.units, order.end - order.start, order.position) == (("x2",), 60, 130_000)
    assert "push up on 1, stop 130 m from A" in cli("show ground.json --moves").out
    assert cli("export ground.json --to csv -o orders.csv").status == 0
    assert load("orders.csv", scenario="ground.toml").actions == plan.actions
    assert cli("export ground.json --to html -o page.html").status == 0
    assert "push up on 1" in Path("page.html").read_text(encoding="utf-8")


def test_the_yard_at_a_moment_shows_where_trains_stand(cli):
    shutil.copy(SAMPLES / "plan-version-2.json", "sample.json")
    states = {state["track"]: state for state in cli("show sample.json --at 00:37 --json").json["at"]["tracks"]}
    assert (states["1"]["trains"], states["1"]["positions"]) == ([["x2"]], [30_000])
    (line,) = (line for line in cli("show sample.json --at 00:37").out.splitlines() if "100/230 m" in line)
    before, after = line.split("x2")
    assert before.count("─") / after.count("─") == pytest.approx(30 / 100, abs=0.03)


def test_a_unit_that_fails_before_its_push_up_shuts_out_the_next_train(cli):
    shutil.copy(SAMPLES / "plan-version-2.json", "sample.json")
    news = "sample.json --now 00:25 --immobile x2"
    assert [finding["rule"] for finding in cli(f"check {news} --json").json["conflicts"]] == ["failure"]
    repaired = cli(f"repair {news} -o again.json {SEARCH} --json").json
    assert (repaired["conflicts"], conceded(repaired), repaired["push_ups"]) == ([], ["turned-away-arrival 1"], 0)


@pytest.mark.parametrize("joint", ["split_time", "combine_time"])
@pytest.mark.parametrize("seed", range(2))
def test_coupling_in_no_time_loses_no_train(cli, joint, seed):
    yard, types = depot(gate("P", kind="platform"), siding("1"), siding("2")), (evolve(X, **{joint: 0}), Y)
    whole, apart = [("x1", "x2")], [("x1",), ("x2",)]
    coming, going = (whole, apart) if joint == "split_time" else (apart, whole)
    trains = [arrival(f"a{i}", 600 + 1200 * i, *units, track="P") for i, units in enumerate(coming)]
    trains += [departure(f"d{i}", 3000 + 5000 * i, *"X" * len(units), track="P") for i, units in enumerate(going)]
    save(scenario(yard, *trains, types=types), "ground.toml")
    outcome = cli(f"solve ground.toml -o ground.json --first --seed {seed} {SEARCH}")
    assert (outcome.status, "discarded" in outcome.err) == (0, False)


def test_where_positions_are_off_check_warns_of_each_push_up(cli):
    save(Plan(queue(rules=Rules(positions=False)), queue_orders()), "ground.json")
    text, document = cli("check ground.json"), cli("check ground.json --json").json
    assert (text.status, "x3 has no room unless x2 is pushed up 70 m" in text.err) == (0, True)
    assert [(finding["start"], finding["amount"]) for finding in document["needed_push_ups"]] == [(4000, 70_000)]
    assert len(document["warnings"]) == 1


def test_a_version_1_plan_keeps_its_rules_through_a_repair(cli):
    """The release made it. By today's rules its unit 3a would slide, and two trains would swap through one end."""
    shutil.copy(SAMPLES / "plan-version-1-queue.json", "old.json")
    old = load("old.json")
    assert cli("check old.json").status == 0
    today = evolve(old, scenario=evolve(old.scenario, rules=evolve(old.scenario.rules, edition=2, positions=True)))
    assert {finding.rule for finding in check(today).conflicts} == {"position", "headway"}
    assert cli(f"repair old.json --now 22:30 --delay 3=10m -o new.json {SEARCH}").status == 0
    assert (load("new.json").scenario.rules, cli("check new.json").status) == (old.scenario.rules, 0)
