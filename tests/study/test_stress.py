import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import Track
from cpshunt.report.terminal.study import stress_data, stress_view
from cpshunt.search.result import Options
from cpshunt.study.draws import Draw
from cpshunt.study.risks import Risks, Spread
from cpshunt.study.runner import Running
from cpshunt.study.stress import StressRun, harms_of, stress
from tests.analysis.plans import flowed, rendered
from tests.kit import METRE, arrival, depot, scenario, siding
from tests.study.plans import small_plan

PLAN = small_plan()
UNHARMED = {"cancelled": 0, "short": 0, "delay_seconds": 0, "late": 0}
ABSORBED = {"outcome": "absorbed", "passengers": UNHARMED}


def outcome(now, *disruptions, plan=PLAN):
    return StressRun(plan, "", check(plan).cost[:3], Draw((), now, disruptions), Options(2, reproducible=True))()


def test_news_that_touches_no_order_is_absorbed():
    assert outcome(0, news.Close("3")) == ABSORBED
    assert outcome(2500, news.Overrun("x1", "wash", 600)) == ABSORBED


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
    assert (found["outcome"], found["concessions"]) == ("conceded", ["other-formation"])
    assert found["trains"] == ["b", "d"]


def test_a_concession_that_the_plan_has_anyway_is_not_held_against_it():
    unwashed = evolve(PLAN, actions=tuple(action for action in PLAN.actions if action.kind != "service"))
    assert outcome(0, news.Close("3"), plan=unwashed) == ABSORBED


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


def test_a_run_counts_what_passengers_notice():
    assert outcome(6000, news.Fail("x1"), news.Fail("x2"), news.Fail("y1"))["passengers"] == UNHARMED | {"cancelled": 2}
    assert outcome(0, news.Cancel("c"))["passengers"] == UNHARMED


def test_a_departure_with_too_few_units_is_short_and_may_be_late_as_well():
    *others, last = PLAN.actions
    plan = evolve(PLAN, actions=(*others, evolve(last, start=24_090, end=24_090, units=("y1",))))
    assert harms_of(plan) == {"cancelled": 0, "short": 1, "delay_seconds": 90, "late": 1}


def test_a_plan_that_is_late_anyway_is_worse_for_passengers_though_its_verdicts_are_the_same():
    later = (evolve(a, start=a.start + 120, end=a.end + 120) if a.start > 23_000 else a for a in PLAN.actions)
    risks = Risks(kinds=(("overrun", 1),), overrun_time=Spread(60, 60))
    study = stress([("punctual", PLAN), ("late", evolve(PLAN, actions=tuple(later)))], 6, 1, risks, 0.2, Running(1))
    data = stress_data(study, 0)["plans"][1]
    assert (data["absorbed"], data["against_first"]["worse"]) == (6, 0)
    against_first = {"better": 0, "worse": 6, "p_value": 2 / 64}
    assert data["passengers"] == UNHARMED | {
        "noticed": 6,
        "delay_seconds": 720,
        "late": 6,
        "against_first": against_first,
    }
    text = flowed(rendered(stress_view(study)))
    assert text.startswith("punctual: passengers notice 0 of 6 runs") and "late 100 % (61-100) 0 0 6 12.0" in text
