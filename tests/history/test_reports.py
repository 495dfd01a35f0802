"""What really happened, on yards small enough to work out on paper. A move takes 100 s and a reversal 60 s.

In `one_wash`, x1 comes at 1000 (IN1), moves to W (M2), is washed from 1100 to 1700 (T3), reverses at 2840 (R4), moves
to the gate (M5) and leaves at 3000 (OUT6). In `three_trains`, M2, M4 and M6 park x1, x2 and z1 at 1000, 2000 and 3000.
"""

import pytest
from attrs import evolve

import cpshunt
from cpshunt import (
    Actual,
    Delay,
    ExtraArrival,
    ExtraTask,
    Finished,
    Found,
    InputError,
    NotDone,
    Overrun,
    Waive,
    Withdraw,
)
from cpshunt.domain.news import Fate, fates
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Action
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Driver
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Facility, Period
from cpshunt.history.informed import informed
from cpshunt.history.past import past_of
from cpshunt.search.repair import repair
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.search.plans import QUICK, WASH, conceded, one_wash, plan_of, three_trains, visit


def past(plan, now, *news):
    """By id: the start, the end, and the last track."""
    orders = past_of(plan, informed(plan, now, news), now).actions
    return {a.id: (a.start, a.end, a.route[-1] if a.route else a.track) for a in orders}


def in_a_row():
    """x1 is parked behind z1, which leaves first: M6 at 4900, and then M9 of x1 at 6900."""
    trains = arrival("a", 1000, "x1"), arrival("b", 2000, "z1"), departure("d", 5000, "Z"), departure("e", 7000, "X")
    world = scenario(depot(gate(), siding("1"), siding("2")), *trains)
    return plan_of(world, visit("x1", "1", "a", 1000, "e", 7000), visit("z1", "1", "b", 2000, "d", 5000))


def test_the_task_after_a_late_move_began_when_the_train_was_there():
    result = repair(one_wash(), 1750, [Actual("M2", 1600, 1700)], QUICK)
    assert result.clean and not result.changes.orders
    assert [(a.start, a.end, a.status) for a in result.plan.actions if a.id == "T3"] == [(1700, 2300, "inferred")]


def test_orders_slide_only_until_a_pause_takes_up_the_delay():
    orders = past(one_wash(), 2950, Actual("M2", 1600, 1700))
    assert [orders[name][:2] for name in ("T3", "R4", "M5")] == [(1700, 2300), (2840, 2900), (2900, 3000)]


def test_an_order_that_would_slide_beyond_now_has_not_happened_nor_has_what_was_to_follow():
    assert list(past(one_wash(), 2950, Actual("M2", 2900))) == ["IN1", "M2"]


def test_a_departure_after_a_late_move_left_late():
    report = cpshunt.check(one_wash(), 4000, [Actual("R4", 2870, 2930)])
    assert (report.conflicts, [(f.rule, f.amount) for f in report.concessions]) == ((), [("late-departure", 30)])


def test_a_move_that_set_off_before_its_train_was_due_had_a_train_that_came_early():
    assert past(three_trains(), 1200, Actual("M2", 900, 990))["IN1"] == (900, 900, "G")
    assert cpshunt.check(three_trains(), 1200, [Actual("M2", 900, 990)]).clean


def test_a_report_goes_before_an_older_estimate_of_the_arrival():
    assert past(three_trains(), 1800, Delay("a", 600), Actual("M2", 1590, 1690))["IN1"] == (1590, 1590, "G")


def test_a_delay_or_an_overrun_that_is_told_afterwards_slides_the_orders_too():
    assert past(one_wash(), 2000, Delay("a", 60))["T3"] == (1160, 1760, "W")
    overrun = repair(one_wash(), 2950, [Overrun("x1", "wash", 1150)], QUICK).plan
    assert [(a.start, a.end) for a in overrun.actions if a.id in ("T3", "M5")] == [(1100, 2850), (2910, 3010)]
    repaired = repair(one_wash(), 2000, [Delay("a", 60)], QUICK).plan
    assert past(repaired, 2000, Withdraw(1)) == past(one_wash(), 2000)
    assert past(repaired, 2000, Delay("a", 1200)) == {}


def test_a_safety_task_that_was_a_little_early_is_still_done():
    plan = one_wash(evolve(WASH, priority="safety"))
    orders = past(plan, 2000, Actual("R4", 1640, 1700))
    assert [orders[name][:2] for name in ("IN1", "M2", "T3")] == [(940, 940), (940, 1040), (1040, 1640)]


def test_a_time_that_was_not_reported_gives_way_to_one_that_was():
    orders = past(one_wash(), 2000, Actual("M2", 1300), Actual("T3", 1370), Actual("IN1"))
    assert [orders[name][:2] for name in ("M2", "T3")] == [(1300, 1370), (1370, 1970)]
    assert past(one_wash(), 2000, Actual("M2", 1300, 1400), Actual("T3"))["T3"] == (1400, 2000, "W")
    assert past(one_wash(), 2000, Actual("M2", end=950))["M2"] == (850, 950, "W")


def test_a_late_train_holds_up_only_those_that_it_is_in_the_way_of():
    """x1 comes after x2 has been parked, and is on the ladder when z1 wants it."""
    orders = past(three_trains(), 3500, Actual("IN1", 2950))
    assert [orders[name][:2] for name in ("M4", "M2", "M6")] == [(2000, 2100), (2950, 3050), (3050, 3150)]


def test_a_train_waited_for_a_late_one_that_was_to_stand_behind_it():
    """Else z1 could not have left first."""
    orders = past(in_a_row(), 5100, Actual("IN1", 2200))
    assert [orders[name][:2] for name in ("M2", "M4", "OUT7")] == [(2200, 2300), (2300, 2400), (5000, 5000)]


def test_a_move_that_slides_waits_for_a_passing_train():
    plan = one_wash(passing=(PassingTrain("p", 1150, ("ladder A",), run_time=50),))
    assert past(plan, 2000, Actual("IN1", 1100))["M2"] == (1200, 1300, "W")


def test_no_order_slides_into_a_closure():
    plan = one_wash(closures=(Closure("ladder A", 1150, 1500),))
    assert list(past(plan, 2000, Actual("IN1", 1200))) == ["IN1"]


def test_a_task_that_has_slid_still_overruns():
    assert past(one_wash(), 1500, Actual("M2", 1100, 1200), Overrun("x1", "wash", 300))["T3"] == (1200, 2100, "W")


def test_an_order_that_was_not_done_is_given_again_under_another_id():
    assert list(past(one_wash(), 1200, NotDone("M2"))) == ["IN1"]
    plan = repair(one_wash(), 1200, [NotDone("m2")], QUICK).plan
    assert [(action.id, action.start) for action in plan.actions if action.route[-1:] == ("W",)] == [("M7", 1200)]


def test_an_order_that_needed_the_same_driver_waited_for_that_driver():
    plan = three_trains(staff="Di", drivers=(Driver("Di"),))
    assert past(plan, 2200, Actual("M2", 1000, 2050))["M4"] == (2050, 2150, "2")
    assert list(past(plan, 2050, Actual("M2", 1000, 2050))) == ["IN1", "M2", "IN3"]


@pytest.mark.parametrize(
    ("report", "fields"),
    [
        (Actual("M2", 1000, 1010), {}),  # too quick
        (Actual("M2", 1500, 1600), {}),  # it waited on the gate
        (Actual("M2", 1890, 1990), {"rules": Rules(headway=60)}),
        (Actual("M2", 1550, 1650), {"staff": "Di", "drivers": (Driver("Di", breaks=(Period(1500, 1700),)),)}),
        (Actual("IN3", 1900), {}),  # before its time
    ],
)
def test_a_report_that_breaks_a_planning_rule_is_still_a_fact(report, fields):
    plan = three_trains(**fields)
    assert cpshunt.check(plan, 2500, [report]).clean
    assert len(past(plan, 2500, report)) == 4


def test_the_future_must_keep_its_margins_to_a_fact():
    report = cpshunt.check(three_trains(rules=Rules(headway=60)), 1990, [Actual("M2", 1890, 1990)])
    assert "route-clash" in [conflict.rule for conflict in report.conflicts]


def test_a_departure_without_its_safety_task_is_a_fact_and_a_skipped_task():
    report = cpshunt.check(one_wash(evolve(WASH, priority="safety")), 3100, [NotDone("T3"), Actual("OUT6")])
    assert (report.conflicts, [finding.rule for finding in report.concessions]) == ((), ["skipped-task"])


def test_a_late_arrival_is_no_concession_but_a_late_departure_is():
    assert repair(one_wash(), 1300, [Actual("IN1", 1300)], QUICK).clean
    assert conceded(repair(one_wash(), 3200, [Actual("OUT6", 3120)], QUICK)) == [("late-departure", 120)]


@pytest.mark.parametrize(
    ("now", "reports", "reason"),
    [
        (1050, [Actual("M2", 1000, 1100)], "it is only 00:17:30"),
        (1200, [Actual("M2", 1100, 1000)], "ended before it began"),
        (1200, [Actual("IN1", 1000), Actual("M2", 900, 990)], "cannot be true.*not in the yard"),
        (1200, [Actual("M4")], "only due at"),
        (1200, [NotDone("M4")], "only due at"),
        (1200, [Actual("M99")], 'no order "M99"'),
        (1200, [Actual("M2", track="9")], 'no track "9"'),
        (1200, [Actual("M2", track="G")], "it was not done"),
        (2200, [Actual("M4", track="1")], "cannot be true.*does not fit beside x1"),
        (5000, [NotDone("M2"), Actual("M8")], "stands on track G"),
        (5000, [Actual("M2", 1000, 4950), Actual("M8", 4900, 5000)], "busy"),
        (1200, [Actual("M2"), Delay("a", 600)], "only arrives at"),
    ],
)
def test_a_report_that_cannot_be_true_is_refused_with_the_reason(now, reports, reason):
    with pytest.raises(InputError, match=reason):
        cpshunt.check(three_trains(), now, reports)


def test_no_train_leaves_through_another():
    with pytest.raises(InputError, match="z1 stands in front"):
        cpshunt.check(in_a_row(), 7000, [NotDone("M6"), Actual("M9")])


def test_the_train_in_front_of_one_that_has_left_had_left_too():
    assert past(in_a_row(), 4000, Actual("M9", 3900, 4000))["M6"] == (3800, 3900, "G")


def test_the_orders_that_led_up_to_a_report_happened_in_time_for_it():
    orders = past(one_wash(), 2000, Actual("OUT6", 1760))
    assert [orders[name][:2] for name in ("T3", "R4", "M5")] == [(1100, 1600), (1600, 1660), (1660, 1760)]


def test_a_task_that_had_no_time_is_not_taken_as_done():
    assert "T3" not in past(one_wash(), 2000, Actual("M5", 1300, 1400))


def test_a_train_that_went_elsewhere_is_planned_from_there():
    result = repair(three_trains(siding("4", 100)), 1200, [Actual("M2", 1000, 1100, "4")], QUICK)
    assert result.clean
    assert [stay.track for stay in result.report.stays if "x1" in stay.units] == ["G", "4", "G"]


def test_a_later_order_of_a_train_that_went_elsewhere_set_off_from_there():
    told = informed(three_trains(siding("4", 100)), 5000, [Actual("M2", track="4"), Actual("M8")])
    assert [action.track for action in told.actions if action.id in ("R7", "M8")] == ["4", "4"]


def test_a_withdrawn_report_leaves_no_trace_and_a_later_one_replaces_the_earlier():
    for mistake in (Actual("M2", 1020, 1150, "4"), NotDone("M2")):
        plan = three_trains(siding("4", 100))
        repaired = repair(plan, 1200, [mistake], QUICK).plan
        assert past(repaired, 1200, Withdraw(1)) == past(plan, 1200)
        assert past(repaired, 1200, Actual("M2", 1010, 1110))["M2"] == (1010, 1110, "1")


def test_a_report_may_come_in_two_halves():
    begun = repair(one_wash(), 1030, [Actual("M2", 1020)], QUICK).plan
    assert past(begun, 1030)["M2"] == (1020, 1120, "W")
    assert past(begun, 1200, Actual("M2", end=1190))["M2"] == (1020, 1190, "W")


def test_a_reported_task_that_overruns_ends_later():
    assert past(one_wash(), 1500, Actual("T3", 1200), Overrun("x1", "wash", 300))["T3"] == (1200, 2100, "W")


def test_a_task_that_is_finished_early_frees_its_train():
    late = repair(one_wash(), 1500, [Overrun("x1", "wash", 1500)], QUICK)
    assert conceded(late) == [("late-departure", 360)]
    assert repair(late.plan, 2000, [Finished("x1", "wash")], QUICK).clean


def test_a_waived_task_is_dropped_unless_it_has_begun():
    result = repair(one_wash(), 500, [Waive("x1", "wash")], QUICK)
    assert result.clean and "service" not in [action.kind for action in result.plan.actions]
    with pytest.raises(InputError, match="report it finished, or T3 not done"):
        informed(one_wash(), 1200, [Waive("x1", "wash")])


def test_an_extra_task_replaces_one_of_its_kind_that_has_not_begun():
    first = repair(one_wash(), 1750, [ExtraTask("x1", evolve(WASH, duration=200))], QUICK).plan
    (start,) = [action.start for action in first.actions if action.kind == "service" and action.id != "T3"]
    again = ExtraTask("x1", evolve(WASH, duration=100))
    for now, durations in ((start, [600, 100]), (start + 1, [600, 200, 100])):
        assert [task.duration for task in informed(first, now, [again]).world.units["x1"].tasks] == durations


def test_a_unit_found_elsewhere_never_stood_where_it_was_sent_nor_was_it_washed_there():
    plan = one_wash()
    yard = depot(gate(), siding("W"), siding("2"), facilities=[Facility("machine", ("W",), ("wash",))])
    plan = evolve(plan, scenario=evolve(plan.scenario, yard=yard))
    assert past(plan, 2000, Found("x1", "2")) == {"IN1": (1000, 1000, "G"), "M2": (1000, 1100, "2")}
    # With a report that it was washed, somebody must have moved it afterwards.
    assert past(plan, 2000, Actual("T3"), Found("x1", "2")) == past(plan, 2000)


def test_a_unit_found_where_it_was_before_never_left():
    assert list(past(one_wash(), 1200, Found("x1", "G"))) == ["IN1"]


@pytest.mark.parametrize("step", [1, -1])
def test_two_units_may_be_found_in_each_others_place(step):
    orders = past(three_trains(), 2500, *[Found("x1", "2"), Found("x2", "1")][::step])
    assert (orders["M2"], orders["M4"]) == ((1000, 1100, "2"), (2000, 2100, "1"))


def test_a_second_sighting_corrects_the_first():
    told = informed(three_trains(siding("4", 100)), 1200, [Found("x1", "4")])
    told = informed(told, 1300, [Found("x1", "3")])
    assert [action.route[-1] for action in told.actions if action.id == "M2"] == ["3"]
    assert fates(told.scenario, told.disruptions) == {1: Fate("superseded", 2)}


def test_a_mistake_is_not_hidden_by_a_withdrawal_that_follows_it():
    with pytest.raises(InputError, match='no train "q"'):
        informed(three_trains(), 500, [Delay("a", 60), Delay("q", 60), Withdraw(1)])


def test_a_plan_with_reports_is_explained_and_keeps_them():
    late = repair(one_wash(), 2600, [Actual("M2", 2500, 2600)], QUICK)
    assert conceded(late) == [("skipped-task", 1)]
    explanation = cpshunt.explain(late.plan, time_limit=3, reproducible=True)
    assert explanation.verdict == "impossible"
    assert [(a.id, a.start) for a in explanation.plan.actions if a.status == "reported"] == [("M2", 2500)]


def test_a_task_that_a_late_move_has_overtaken_is_one_changed_order_and_the_move_is_not_blamed():
    plan = informed(one_wash(), None)
    move = next(action for action in plan.actions if action.kind == "move")
    result = repair(plan, 1250, [Actual(move.id, 1150, 1250)], QUICK)
    (change,) = (
        change for change in result.changes.orders if "wash" in {a.task for a in (change.old, change.new) if a}
    )
    assert (change.old.start, change.old.id) == (1100, change.new.id)
    assert [finding.message for finding in result.broken if "cannot move" in finding.message] == []


def test_a_driver_finishes_the_reversal_that_is_under_way_before_taking_another_train():
    """Di reverses x1 from 4840 to 4900. An arrival at 4850 has to wait for that."""
    plan = three_trains(siding("4", 100), staff="Di", drivers=(Driver("Di"),))
    result = repair(plan, 4850, [Delay("d", 1000), ExtraArrival(arrival("q", 4850, "z2"))], QUICK)
    assert [action.staff for action in result.plan.actions if action.id == "R7"] == ["Di"]
    assert conceded(result) == [("held-arrival", 50)]


@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize(("end", "leaves"), [("A", 5201), ("B", 5200)])
def test_a_train_waits_a_second_behind_one_that_is_reported_leaving_now(end, leaves, positions):
    """z1 leaves by the A end at 5200, 200 s late. x1 stands behind it, and was due at 5100."""
    trains = (
        arrival("a", 1000, "x1"), arrival("b", 2000, "z1"),
        departure("d", 5000, "Z"), departure("e", 5100, "X", end=end),
    )  # fmt: skip
    orders = [
        Action("arrive", 1000, 1000, ("x1",), "G", "a"),
        Action("arrive", 2000, 2000, ("z1",), "G", "b"),
        Action("reverse", 4000, 4060, ("z1",), "G"),
        Action("depart", 5000, 5000, ("z1",), "G", "d"),
        Action("depart", 5100, 5100, ("x1",), "G", "e"),
    ]
    if end == "A":
        orders.append(Action("reverse", 5020, 5080, ("x1",), "G"))
    plan = plan_of(scenario(depot(gate(parking=True)), *trains, rules=Rules(positions=positions)), orders)
    result = repair(plan, 5200, [Actual("OUT4", 5200), NotDone(f"OUT{len(orders)}")], QUICK)
    assert conceded(result) == [("late-departure", 200), ("late-departure", leaves - 5100)]
