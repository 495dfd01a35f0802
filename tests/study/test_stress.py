import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import Track
from cpshunt.search.result import Options
from cpshunt.study.draws import Draw
from cpshunt.study.risks import Risks, Spread
from cpshunt.study.runner import Running
from cpshunt.study.stress import StressRun, stress
from tests.kit import METRE, arrival, depot, scenario, siding
from tests.study.plans import small_plan

PLAN = small_plan()


def outcome(now, *disruptions, plan=PLAN):
    return StressRun(plan, "", check(plan).cost[:3], Draw((), now, disruptions), Options(2, reproducible=True))()


def test_news_that_touches_no_order_is_absorbed():
    assert outcome(0, news.Close("3")) == {"outcome": "absorbed"}
    assert outcome(2500, news.Overrun("x1", "wash", 600)) == {"outcome": "absorbed"}


def test_a_delay_is_absorbed_as_long_as_the_train_is_there_for_its_move():
    night = scenario(depot(Track("P", 200 * METRE, "platform"), siding("1")), arrival("a", 1000, "x1", track="P"))
    orders = (
        Action("arrive", 1000, 1000, ("x1",), "P", "a"),
        Action("move", 1600, 1700, ("x1",), "P", route=("ladder A", "1")),
    )
    verdicts = [outcome(0, news.Delay("a", late), plan=Plan(night, orders))["outcome"] for late in (600, 601)]
    assert verdicts == ["absorbed", "repaired"]


def test_a_closed_siding_with_a_free_one_beside_it_is_repaired():
    found = outcome(0, news.Close("2"))
    assert (found["outcome"], found["tracks"], found["trains"]) == ("repaired", ["2"], ["b"])


def test_the_failure_of_the_only_unit_of_a_type_forces_a_concession():
    found = outcome(6000, news.Fail("y1"))
    assert (found["outcome"], found["concessions"]) == ("conceded", ["cancelled-departure"])
    assert found["trains"] == ["b", "d"]


def test_a_concession_that_the_plan_has_anyway_is_not_held_against_it():
    unwashed = evolve(PLAN, actions=tuple(action for action in PLAN.actions if action.kind != "service"))
    assert outcome(0, news.Close("3"), plan=unwashed) == {"outcome": "absorbed"}


def test_plans_are_compared_on_the_same_draws_and_their_weak_tracks_are_named():
    risks = Risks(kinds=(("close", 1),), closure_time=Spread(30_000, 30_000))
    study = stress([("two", PLAN), ("three", small_plan("3"))], 16, 1, risks, 0.2, Running(2))
    two, three = study.plans
    assert two.draws == three.draws
    # A siding that closes for good before its train has left (at 23,900 s) breaks the plan that uses it.
    closed = [draw.disruptions[0].part for draw in two.draws if draw.now <= 23_900]
    assert closed.count("2") and closed.count("3")
    assert (three.against_first.better, three.against_first.worse) == (closed.count("2"), closed.count("3"))
    weak = {tally.name: tally.repaired + tally.conceded for tally in two.tracks}
    assert weak["2"] == closed.count("2")
    assert "4" not in weak


def test_plans_that_cannot_be_stressed_or_compared_are_refused():
    with pytest.raises(InputError, match="bad: this plan has conflicts"):
        stress([("bad", small_plan("4"))], 1, 0, Risks(), 1, Running())
    other = evolve(PLAN, scenario=evolve(PLAN.scenario, passing=()))
    with pytest.raises(InputError, match=r"other: .* cannot share draws"):
        stress([("one", PLAN), ("other", other)], 1, 0, Risks(), 1, Running())
