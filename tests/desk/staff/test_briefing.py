"""Sidings 1 and 2 are 300 m long, and are entered at A. An X is 100 m long and a Y 50 m."""

from attrs import evolve

from cpshunt.desk.staff.briefing import Briefing
from cpshunt.domain.plan import Action
from cpshunt.domain.staff import Driver
from cpshunt.domain.yard import Period
from cpshunt.history.ids import with_ids
from cpshunt.routing.ladder import LADDER_A
from tests.analysis.plans import night, planned
from tests.report.diagram.test_scene import pushed_up


def facts(plan, order):
    return dict(Briefing(plan).of(order)["facts"])


def test_a_move_names_its_train_and_switches_and_stops_at_the_cab():
    plan = planned(driver="Anna")
    entering, leaving = (evolve(plan.actions[at], position=170_000) for at in (1, 6))
    assert facts(plan, entering) == {
        "Train": "x1 (X), in as 1, out as 3",
        "Route": f"out by the B end, over {LADDER_A}",
        "Stop": "cab 30 m before the buffer stop of 1, 270 m from the A end",
    }
    assert facts(plan, leaving)["Stop"].startswith("cab 170 m before the A end of G")


def test_a_push_up_stops_at_the_end_that_leads():
    plan = with_ids(pushed_up())
    assert facts(plan, plan.actions[-1])["Stop"] == "cab at the buffer stop of 1, 300 m from the A end"


def test_walks_breaks_and_couplings_lie_between_the_orders():
    plan = planned(night(drivers=(Driver("Anna", breaks=(Period(4000, 5800),)), Driver("Bo"))), driver="Anna")
    split = Action("split", 800, 860, ("x1", "y1"), "1", portion=("y1",))
    briefing = Briefing(with_ids(evolve(plan, actions=(*plan.actions, split))))
    assert sorted((aside["start"], aside["text"]) for aside in briefing.asides("Anna")) == [
        (800, "Split y1 from x1 on 1"),
        (1080, "Walk to G (2 min)"),
        (3320, "Walk to 1 (2 min)"),
        (4000, "Break"),
        (6920, "Walk to 2 (2 min)"),
    ]
    assert briefing.asides("Bo") == []
