"""Where the trains are, on the small night."""

import json

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cpshunt.checker.check import check
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.timetable import OpeningStock
from cpshunt.report.diagram.legs import legs
from cpshunt.report.diagram.scene import diagram_data
from cpshunt.report.page.chart import chart_data
from cpshunt.routing.ladder import LADDER_A
from tests.analysis.plans import planned
from tests.kit import FUZZ, METRE, arrival, depot, gate, scenario, siding, unit
from tests.report.diagram.yards import balloon


def pushed_up():
    """x1 arrives 20 m into the gate, stops 50 m into siding 1, and is pushed up to its buffer stop."""
    actions = (
        Action("arrive", 600, 600, ("x1",), "G", "1", position=20 * METRE, id="a1"),
        Action("move", 600, 700, ("x1",), "G", route=(LADDER_A, "1"), position=50 * METRE, id="m1"),
        Action("push-up", 1000, 1060, ("x1",), "1", position=200 * METRE, id="p1"),
    )
    return Plan(scenario(depot(gate(), siding("1")), arrival("1", 600, "x1")), actions)


def test_a_train_runs_from_one_position_to_the_next_and_stands_in_between():
    found = [
        (leg.route, leg.start, leg.end, leg.origin // METRE, leg.destination // METRE) for leg in legs(pushed_up())
    ]
    assert found == [
        (("G", LADDER_A, "1"), 600, 700, 20, 50),
        (("1",), 700, 1000, 50, 50),
        (("1",), 1000, 1060, 50, 200),
        (("1",), 1060, NEVER, 200, 200),
    ]


def test_a_train_that_runs_round_a_loop_keeps_its_head_in_front():
    stock = OpeningStock("s", "loop", (unit("x1"), unit("y1")), position=10 * METRE)
    move = Action("move", 100, 200, ("x1", "y1"), "loop", route=("back", "S", "G"), position=30 * METRE)
    plan = Plan(scenario(balloon(), opening=(stock,)), (move,))
    data = diagram_data(plan, check(plan))
    before, running, after = data["legs"]
    assert [[name for name, _, _ in leg["units"]] for leg in data["legs"]] == [["x1", "y1"], ["x1", "y1"], ["y1", "x1"]]
    # It enters the gate by the B end, so its head stops 30 m short of the end of its path, and its tail 150 m before.
    assert running["tail"] == pytest.approx((10, data["paths"][running["path"]][-1][2] - 180), abs=0.1)
    assert (before["tail"], after["tail"]) == ((10, 10), (30, 30))


def test_lanes_go_from_a_to_b():
    """x1 is there first; y1 enters by A, z1 by B, and y2 by A once y1 has gone."""
    comings = (("x1", 100, "A"), ("y1", 200, "A"), ("z1", 300, "B"), ("y2", 500, "A"))
    trains = [arrival(name, time, name, end=end) for name, time, end in comings]
    actions = [Action("arrive", time, time, (name,), "G", name) for name, time, _ in comings]
    actions.append(Action("depart", 400, 400, ("y1",), "G", "out"))
    plan = Plan(scenario(depot(gate(), siding("1")), *trains), tuple(actions))
    [row] = chart_data(plan, check(plan))["rows"]
    assert {bar["label"]: bar["lane"] for bar in row["stays"]} == {"y1": 0, "y2": 0, "x1": 1, "z1": 2}


DAMAGE = st.one_of(
    st.fixed_dictionaries({"start": st.integers(0, 11_000)}),
    st.fixed_dictionaries({"end": st.integers(0, 11_000)}),
    st.fixed_dictionaries({"track": st.sampled_from(("G", "1", "2"))}),
    st.fixed_dictionaries({"units": st.sampled_from((("x1",), ("y1",), ("x1", "y1")))}),
    st.fixed_dictionaries({"position": st.integers(0, 400 * METRE)}),
)


@settings(max_examples=FUZZ)
@given(
    st.lists(st.tuples(st.integers(0, 10), DAMAGE), max_size=4), st.sampled_from((("2",), ("G", "2"), (LADDER_A, "2")))
)
def test_a_faulty_plan_is_drawn_with_every_problem(damages, route):
    plan = planned(driver="Anna")
    actions = [evolve(action, route=route) if action.route[-1:] == ("2",) else action for action in plan.actions]
    for index, fields in damages:
        actions[index] = evolve(actions[index], **fields)
    plan = plan.with_actions(tuple(actions))
    report = check(plan)
    data, _ = json.loads(json.dumps([diagram_data(plan, report), chart_data(plan, report)], allow_nan=False))
    assert len(data["marks"]) == len({*report.conflicts, *report.concessions})
    assert all(leg["start"] < leg["end"] and len(data["paths"][leg["path"]]) > 1 for leg in data["legs"])
