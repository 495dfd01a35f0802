"""Verdicts, causes and remedies from end to end."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Close
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Pin
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.explanation import explain as module
from cpshunt.explanation.cures import least_that
from cpshunt.explanation.explain import explain
from cpshunt.search.repair import repair
from cpshunt.search.result import Options
from tests.checker.orders import fetch, park, plan, small_depot
from tests.explanation.cases import CLEAN, OPTIONS, cures, depot_night, explained, said, throat
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit

SIMPLE = depot_night(arrival("a", 0, "x1"), departure("d", 4000, "X"))
ORDERS = plan(SIMPLE, park("a", 0, "x1", "1"), fetch("d", 4000, "x1", "1"))
BURIED = scenario(
    depot(gate(metres=100), siding("1")),
    arrival("a", 0, "x1"),
    arrival("b", 1000, "z1"),
    departure("c", 3000, "X"),
    departure("d", 3300, "Z"),
    end=3600,
)


def test_possible_comes_with_a_clean_plan():
    explanation = explained(SIMPLE)
    assert (explanation.verdict, explanation.causes, explanation.remedies) == ("possible", (), ())
    assert check(explanation.plan).clean


def test_the_least_lateness_is_proved_and_confirmed():
    explanation = explained(throat(200))
    assert explanation.verdict == "impossible"
    assert cures(explanation)[0] == "let train out leave 30 s late"
    assert [remedy.least for remedy in explanation.remedies] == [True, False]
    assert explanation.causes[0].minimal


def test_every_remedy_has_a_checked_plan_with_just_its_concessions():
    for remedy in explained(throat(200)).remedies:
        report = check(remedy.plan)
        assert (report.conflicts, report.concessions) == ((), remedy.concessions)
        assert remedy.plan.scenario == throat(200)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (800, ["let train d leave 1 min late", "skip the clean of x1"]),
        (500, ["skip the clean of x1", "let train d leave 6 min late"]),
    ],
)
def test_remedies_come_in_the_order_of_the_weights(time, expected):
    """It is ready at 860. A second late costs 10, and a skipped task 1500."""
    assert cures(explained(depot_night(arrival("a", 0, unit("x1", CLEAN)), departure("d", time, "X")))) == expected


def test_a_safety_task_is_never_offered_for_skipping():
    night = depot_night(arrival("a", 0, unit("x1", Task("check", 600, priority="safety"))), departure("d", 500, "X"))
    assert cures(explained(night)) == ["let train d leave 6 min late"]


def test_one_remedy_cures_all_the_causes():
    night = depot_night(arrival("a", 0, unit("x1", CLEAN)), departure("d", 800, "X"), departure("e", 5000, "Z"))
    explanation = explained(night)
    assert [cause.rule for cause in explanation.causes] == ["task-time", "stock"]
    assert cures(explanation)[0] == "let train d leave 1 min late; cancel train e"
    assert not explanation.remedies[0].least


def test_a_pin_can_be_given_up():
    trains = arrival("a", 0, "x1"), arrival("b", 2000, "x2"), departure("d", 1000, "X"), departure("e", 5000, "X")
    explanation = explained(depot_night(*trains, pins=(Pin("departure", "x1", "e"),)))
    assert said(explanation.causes) == [("pin", "departure d", "pin x1")]
    assert "give up the pin on x1" in cures(explanation)


def test_a_closed_facility_is_reopened_as_late_as_will_do():
    """It must leave for the gate at 3900, and may have reversed already."""
    night = evolve(SIMPLE, arrivals=(arrival("a", 0, unit("x1", CLEAN)),), closures=(Closure("bay", 0, facility=True),))
    explanation = explained(night)
    (reopening,) = explanation.remedies[0].reopenings
    assert 3180 <= reopening.time <= 3300
    assert check(explanation.remedies[0].plan).clean
    assert cures(explanation)[1] == "skip the clean of x1"
    assert explanation.plan.world.closures == night.closures


def test_a_repaired_plan_is_explained_from_where_its_trains_stand():
    repaired = repair(ORDERS, 2000, [Close("1", None, 6000)], OPTIONS).plan
    assert explained(repaired.world).verdict == "possible"
    explanation = explained(repaired)
    assert said(explanation.causes) == [("turnaround", "closure 1", "departure d")]
    assert cures(explanation) == ["reopen track 1 by 01:05", "let train d leave 35 min late"]
    assert all(remedy.least for remedy in explanation.remedies)
    assert all(remedy.plan.actions[:2] == ORDERS.actions[:2] for remedy in explanation.remedies)


def test_what_is_past_has_no_remedy():
    late = plan(SIMPLE, park("a", 0, "x1", "1"), fetch("d", 4100, "x1", "1"), now=5000)
    explanation = explained(late)
    assert (explanation.verdict, explanation.remedies) == ("impossible", ())
    assert [(cause.rule, cause.ground) for cause in explanation.causes] == [("late-departure", "past")]


def test_a_needless_concession_is_shown_up_by_a_clean_plan():
    explanation = explained(plan(SIMPLE, park("a", 0, "x1", "1"), fetch("d", 4100, "x1", "1")))
    assert explanation.verdict == "possible"
    assert check(explanation.plan).clean


def test_without_a_proof_for_the_yard_the_verdict_names_its_limits():
    """z1 stands in front of x1 and has nowhere to go, which no short window shows."""
    explanation = explain(BURIED, Options(3, reproducible=True))
    assert explanation.verdict == "none-within-limits"
    assert "moves" in explanation.limits
    assert said(explanation.causes) == [("contention", "departure c", "departure d")]
    assert explanation.causes[0].minimal
    assert explanation.remedies


def test_a_cause_found_by_search_names_the_scarce_resource():
    """The two cleanings take 1200 s one after the other, and cannot start before 100 s."""
    trains = [arrival(f"a{i}", 100 * i, unit(f"x{i}", CLEAN)) for i in range(2)]
    night = scenario(small_depot(Facility("bay", ("1", "2"), ("clean",))), *trains, end=1250)
    explanation = explain(night, Options(3, reproducible=True))
    assert explanation.verdict == "none-within-limits"
    assert explanation.causes[0].tracks == ("bay",)
    assert cures(explanation)[0].startswith("skip the clean")


def test_a_cause_found_by_search_is_not_one_that_taking_trains_out_would_make():
    """Without `e`, its unit would have to stay, and track 1 would be too short for the last arrival."""
    yard = small_depot(Facility("bay", ("1",), ("clean",)), one={"metres": 200}, two={"metres": 10})
    first = arrival("p", 0, "z1"), departure("e", 400, "Z")
    later = (arrival(f"a{i}", 600 + 100 * i, unit(f"x{i}", CLEAN)) for i in range(2))
    explanation = explain(
        scenario(yard, *first, *later, end=1850, rules=Rules(linger=0)), Options(5, reproducible=True)
    )
    assert said(explanation.causes) == [("contention", "arrival a0", "arrival a1", "task x0", "task x1")]
    assert explanation.causes[0].tracks == ("bay",)


def test_an_unfinished_plan_is_no_cure_for_a_proved_cause():
    trains = [arrival(f"a{i}", 400 * i, f"y{i}") for i in range(9)]
    night = depot_night(*trains, departure("d", 9000, "Z"))
    hurried = explain(night, Options(0.001, reproducible=True))
    assert (hurried.verdict, hurried.out_of_time, hurried.remedies) == ("impossible", True, ())
    assert (cures(explained(night)), explained(night).out_of_time) == (["cancel train d"], False)


def test_out_of_time_is_unknown_and_never_impossible():
    trains = [arrival(f"a{i}", 400 * i, unit(f"y{i}", CLEAN)) for i in range(12)]
    explanation = explain(depot_night(*trains), Options(0.001, reproducible=True))
    assert (explanation.verdict, explanation.causes, explanation.out_of_time) == ("unknown", (), True)
    assert explanation.report.cost.lost_trains and explanation.remedies == ()
    assert not explanation.report.conflicts


def test_ctrl_c_keeps_the_proofs(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(module.Remedies, "follow", interrupt)
    explanation = explained(throat(200))
    assert (explanation.verdict, explanation.interrupted) == ("impossible", True)


def test_reproducible_explanations_are_the_same():
    one, other = (evolve(explained(throat(200)), seconds=0) for _ in range(2))
    assert one == other


@pytest.mark.parametrize("guess", [1, 36, 37, 38, 500, 5000])
def test_the_least_amount_is_found_from_any_guess(guess):
    assert least_that(lambda amount: amount >= 37, guess, 1000) == 37
    assert least_that(lambda amount: amount >= 1001, guess, 1000) is None
