"""Causes and remedies under other formations, pauses, tasks on the move, couplers and floating breaks."""

import pytest
from attrs import evolve

from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Plan
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import FloatingBreak
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Slot
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.amendments import Amendment
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.conditions.trains import tasks_on_the_move_can_be_had
from cpshunt.proofs.screening import screen
from tests.explanation.cases import explained, said
from tests.explanation.test_amendments import service_line
from tests.kit import arrival, departure, scenario, unit
from tests.study.staffing.nights import CLEAN, YARD, crew, night


def conceded(explanation):
    return [[finding.rule for finding in remedy.concessions] for remedy in explanation.remedies]


@pytest.mark.parametrize(("accepts", "rule"), [(None, "other-formation"), ((), "cancelled-departure")])
def test_a_train_that_lacks_a_unit_runs_short_if_it_may(accepts, rule):
    pair = evolve(departure("c", 9000, "X", "X"), accepts=accepts)
    explanation = explained(scenario(YARD, arrival("a", 100, "x1"), pair))
    assert said(explanation.causes) == [("stock", "departure c")] and conceded(explanation) == [[rule]]


def test_a_train_may_wait_for_its_second_unit_or_leave_without_it():
    pair = evolve(departure("c", 5000, "X", "X"), accepts=((Slot("X"),),))
    explanation = explained(scenario(YARD, arrival("a", 100, "x1"), arrival("b", 6000, "x2"), pair))
    assert sorted(conceded(explanation)) == [["late-departure"], ["other-formation"]]


def test_a_coupler_who_has_gone_home_is_the_cause():
    trains = arrival("a", 100, "x1"), arrival("b", 3000, "x2"), departure("c", 9000, "X", "X")
    people = (crew("K", 0, 2000, skills=("coupling",)),)
    (cause,) = explained(scenario(YARD, *trains, crews=people, rules=Rules(coupled_by="coupling"))).causes
    assert cause.message.endswith("no clean plan for train c: nobody is free to split or combine when it must be done")


@pytest.mark.parametrize(("latest_end", "fits"), [(4599, False), (4600, True)])
def test_a_task_that_cannot_pause_must_be_over_before_the_last_chance_of_a_break(latest_end, fits):
    """The clean of 3000 s can begin at 1000. After the first chance of the break, less than that is left."""
    cleaners = crew("K", 1000, 6000, breaks=(FloatingBreak(3000, latest_end, 600),))
    causes = screen(scenario(YARD, arrival("a", 100, unit("x1", CLEAN)), crews=(cleaners,)))
    assert ["the longest spell is 49 min 59 s" in cause.message for cause in causes] == [True] * (not fits)


@pytest.mark.parametrize(("length", "rules"), [(1000, []), (1001, ["workload"])])
def test_pausable_work_on_units_that_depart_must_fit_the_hours_less_the_break(length, rules):
    """Two cleans of 3000 s, in a shift of 7000 s."""
    cleaners = crew("K", 1100, 8100, breaks=(FloatingBreak(3000, 6000, length),))
    world = night(cleaners, tasks=(evolve(CLEAN, pausable=True),))
    assert [cause.rule for cause in screen(world)] == rules
    assert screen(evolve(world, departures=())) == ()  # units that stay may keep some of it for later


@pytest.mark.parametrize("closure", [Closure("washer", 0, facility=True), Closure("line", 0)])
def test_a_wash_on_the_move_cannot_be_had_while_its_facility_or_its_track_is_closed(closure):
    world = Amendment("run_through", "washer").made_in(service_line(60, unit("x1", Task("wash", 120))))
    assert screen(world) == ()
    closed = evolve(world, closures=(closure,))
    (cause,) = tasks_on_the_move_can_be_had(Case(situation_after(Plan(closed), closed.start)))
    assert said([cause]) == [("task-time", "arrival a", f"closure {closure.part}", "task x1")]
