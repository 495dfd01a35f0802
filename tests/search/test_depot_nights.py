"""Nights that an ordinary depot has, planned and repaired. Every move takes 100 s and every reversal 60 s."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Delay, Fail
from cpshunt.domain.plan import Action
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Slot
from cpshunt.domain.yard import Facility, Period
from cpshunt.search.repair import repair
from tests.checker.orders import joined, park, plan, serve, small_depot, stock
from tests.kit import arrival, departure, gate, scenario, siding, unit
from tests.search.solving import conceded, leaves_in, options, orders, solved

HOUR = 3600


def exam_night(pausable, *, leaves=True, hours=5):
    exam = Task("check", hours * HOUR, skill="fit", priority="safety", pausable=pausable)
    fitters = Crew("fitters", ("fit",), (Shift(HOUR, 7 * HOUR),), (Period(4 * HOUR, 4 * HOUR + 1800),))
    trains = [arrival("a", 0, unit("x1", exam)), *[departure("d", 8 * HOUR, "X")] * leaves]
    return scenario(small_depot(), *trains, end=9 * HOUR, crews=(fitters,))


def test_a_long_exam_spans_the_meal_break_only_if_it_may_pause():
    assert "cancelled-departure 1" in conceded(solved(exam_night(False), 0.3))
    result = solved(exam_night(True), 0.3)
    (exam,) = orders(result, "service")
    assert result.clean
    assert exam.end - exam.start == 5 * HOUR + 1800


def test_a_job_longer_than_the_period_is_begun_at_once_and_carried_over():
    result = solved(exam_night(True, leaves=False, hours=30), 0.3)
    (exam,) = orders(result, "service")
    assert result.clean
    assert (exam.start, exam.end) == (HOUR, 9 * HOUR)


def test_a_train_queues_for_a_crew_that_is_a_little_late_rather_than_come_back_in_the_morning():
    yard = small_depot(Facility("apron", ("1",), ("clean",)), one={"parking": False, "max_wait": 1800})
    trains = arrival("a", 1000, unit("x1", Task("clean", 600, skill="clean"))), departure("d", 30_000, "X")
    night = scenario(yard, *trains, end=31_000, crews=(Crew("C", ("clean",), (Shift(1260, 30_000),)),))
    result = solved(night, 0.3)
    assert result.clean
    assert [order.start for order in orders(result, "service")] == [1260]


def test_a_train_is_washed_on_the_move_in_a_plant_that_is_shorter_than_it():
    def night(run_through):
        plant = Facility("plant", ("W",), ("wash",), run_through=run_through)
        yard = joined((gate(), siding("W", 30, parking=False), siding("1")), "G.B-W.A", "W.B-1.A", facilities=(plant,))
        return scenario(yard, arrival("a", 0, unit("x1", Task("wash", 240))), departure("d", 5000, "X"))

    assert conceded(solved(night(False), 0.3)) == ["skipped-task 1"]
    result = solved(night(True), 0.3)
    assert (result.clean, result.report.moves) == (True, 2)


def test_an_assistant_at_zwolle_has_five_jobs_of_13_minutes():
    """Lentink (2006), Tables 2.10 and 2.11: closing doors 2 min, uncoupling 2, coupling 3 and preparing 4."""
    close, prepare = Task("close", 120, skill="assist"), Task("prepare", 240, skill="assist")
    yard = small_depot(Facility("walkway", ("1", "2"), ("close", "prepare"), capacity=2))
    trains = arrival("a", 0, unit("x1", close), "x2"), arrival("b", 1800, unit("y1", close, prepare))
    trains += departure("d", 5000, "X"), departure("e", 9000, "X", "Y")
    rules = Rules(coupled_by="assist", mirrored_departures=True)
    result = solved(scenario(yard, *trains, crews=(Crew("assistant", ("assist",)),), rules=rules), 0.3, first=True)
    jobs = [action.end - action.start for action in result.plan.actions if action.staff == "assistant"]
    assert result.clean
    assert (len(jobs), sum(jobs)) == (5, 13 * 60)


def test_a_combine_waits_for_a_driver_who_may_drive_its_types():
    drivers = Driver("other", types=("Z",)), Driver("late", (Period(3000, 9000),))
    opening, rules = (stock("1", "x1"), stock("1", "x2")), Rules(coupled_by="driver")
    night = scenario(small_depot(), departure("d", 5000, "X", "X"), opening=opening, drivers=drivers, rules=rules)
    result = solved(night, 0.3)
    (combine,) = orders(result, "combine")
    assert (result.clean, combine.staff) == (True, "late")
    assert combine.start >= 3000


def test_the_plan_times_a_floating_break_and_a_repair_moves_it():
    """The break of 1000 s fits only after the arrival, and once that is late, only before it."""
    driver = Driver("D", breaks=(FloatingBreak(1000, 2600, 1000),))
    first = solved(scenario(small_depot(), arrival("a", 1200, "x1"), drivers=(driver,)), 0.3)
    (pause,) = orders(first, "break")
    assert first.clean
    assert 1300 <= pause.start <= 1600
    later = repair(first.plan, 500, [Delay("a", 900)], options(0.3))
    (pause,) = orders(later, "break")
    assert later.clean
    assert 1000 <= pause.start <= 1100


def pair_and_spare(**fields):
    leaves = departure("d", 6000, "X", "X", **fields)
    return solved(scenario(small_depot(), leaves, opening=(stock("1", "x1", "x2"), stock("2", "y1"))), 0.3).plan


def test_a_pair_with_a_failed_unit_runs_with_the_spare():
    result = repair(pair_and_spare(), 100, [Fail("x2")], options())
    assert (conceded(result), leaves_in(result)) == (["other-formation 50000"], {"x1": "d", "y1": "d"})


def test_a_departure_says_what_else_will_do():
    alone = repair(pair_and_spare(accepts=((Slot("X"),), (Slot("X"), Slot("Y")))), 100, [Fail("x2")], options())
    assert leaves_in(alone) == {"x1": "d"}
    assert conceded(repair(pair_and_spare(accepts=()), 100, [Fail("x2")], options())) == ["cancelled-departure 1"]


def test_a_repair_leaves_a_break_where_a_planner_has_put_it_inside_a_task():
    exam, pause = Task("check", 3000, skill="fit", pausable=True), FloatingBreak(1000, 4000, 600)
    fitters = Crew("fitters", ("fit",), breaks=(pause,))
    night = scenario(small_depot(), arrival("a", 5000, "x2"), opening=(stock("1", unit("x1", exam)),), crews=(fitters,))
    work = serve(500, "x1", seconds=3600, task="check", staff="fitters")
    by_hand = plan(night, work, Action("break", 1500, 2100, staff="fitters"), park("a", 5000, "x2", "2"))
    assert [order.start for order in orders(repair(by_hand, 100, [Delay("a", 600)], options()), "break")] == [1500]


@pytest.mark.parametrize(("facing", "reversals"), [(None, 0), ("A", 0), ("B", 1)])
def test_opening_stock_that_faces_the_buffers_reverses_before_it_leaves(facing, reversals):
    night = scenario(small_depot(), departure("d", 3000, "X"), opening=(evolve(stock("1", "x1"), facing=facing),))
    result = solved(night, 0.3)
    assert result.clean and len(orders(result, "reverse")) == reversals
    without = result.plan.with_actions(tuple(order for order in result.plan.actions if order.kind != "reverse"))
    assert [finding.rule for finding in check(without).conflicts] == ["reversal"] * reversals
