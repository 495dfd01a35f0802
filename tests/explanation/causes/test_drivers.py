"""Nights that lack a driver. A move takes 100 s, a walk 100 s, and trains call at 1000, 2000, 8000 and 9000."""

from attrs import evolve

from cpshunt.domain.disruption import Absent
from cpshunt.domain.plan import Plan
from cpshunt.domain.staff import FloatingBreak
from cpshunt.explanation.explain import prove_impossible
from cpshunt.search.solve import solve
from tests.explanation.cases import OPTIONS, cures, explained, said
from tests.study.staffing.nights import driver, night


def test_a_train_waits_for_the_first_driver_of_the_morning():
    """The driver reverses for 60 s from 8100 on, and then drives to the gate."""
    explanation = explained(night(driver("A", 0, 3000), driver("B", 8100, 9500)))
    assert said(explanation.causes) == [("too-few-drivers", "departure c")]
    assert explanation.verdict == "impossible" and "cpshunt staff" in explanation.notes[0]
    assert cures(explanation)[0] == "let train c leave 4 min 20 s late"


def test_a_driver_who_may_not_drive_the_type_is_no_help():
    causes = prove_impossible(night(driver("A", 0, 8500), driver("B", types=("Z",))), OPTIONS)
    assert said(causes) == [("too-few-drivers", "departure d")] and "who may drive it" in causes[0].message


def test_two_arrivals_that_leave_no_time_for_a_floating_break():
    """The driver is free from 1100 until the second train must have left the gate."""

    def causes(length):
        return prove_impossible(night(driver("A", breaks=(FloatingBreak(900, 2200, length),))), OPTIONS)

    assert said(causes(1000)) == [("too-few-drivers", "arrival a", "arrival b")]
    assert "no time for the break of A" in causes(1000)[0].message and not causes(900)


def test_after_news_the_driver_who_is_away_is_the_cause():
    plan = solve(night(driver("A")), evolve(OPTIONS, first=True)).plan
    told = Plan(plan.scenario, plan.actions, disruptions=(Absent("A", 8500, 9100, known=5000),), now=5000)
    assert said(explained(told).causes) == [("too-few-drivers", "departure d")]
