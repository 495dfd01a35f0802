"""Repair, on yards small enough to work out on paper. Every move takes 100 s and every reversal 60 s."""

from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.scenario import Pin
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.timetable import PassingTrain
from cpshunt.formats.load import load_scenario
from cpshunt.history.past import past_of
from cpshunt.model.draft import Draft
from cpshunt.search import stepper
from cpshunt.search.repair import repair
from cpshunt.search.session import Session
from cpshunt.search.solve import solve
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.plans import QUICK, WASH, changes, conceded, one_wash, plan_of, three_trains, visit


def tracks_of(result, name):
    return [stay.track for stay in result.report.stays if name in stay.units]


def test_a_plan_that_still_holds_comes_back_unchanged_without_solving(monkeypatch):
    monkeypatch.delattr(stepper, "build_model")
    plan = three_trains(siding("4", 100))
    result = repair(plan, 500, [news.Close("4")], QUICK)
    assert result.plan.actions == plan.actions
    assert (result.changes.units, result.freed_units, len(result.plan.disruptions)) == ((), (), 1)


def test_a_short_delay_only_retimes_and_only_frees_the_late_train():
    result = repair(three_trains(), 1500, [news.Delay("b", 300)], QUICK)
    assert result.clean
    assert changes(result) == {"x2": "retimed"}
    assert result.freed_units == ("x2",)
    assert [(change.old.start, change.new.start) for change in result.changes.orders] == [(2000, 2300)] * 2


def test_a_train_too_late_for_its_departure_trades_it_with_another():
    result = repair(three_trains(), 500, [news.Delay("a", 4500)], QUICK)
    assert result.clean
    assert changes(result) == {"x1": "rematched", "x2": "rematched"}


def test_a_train_reported_late_after_its_time_did_not_arrive():
    result = repair(three_trains(), 2200, [news.Delay("b", 600)], QUICK)
    assert result.clean
    assert [action.start for action in result.plan.actions if action.train == "b"] == [2600]


def test_a_revised_delay_replaces_the_earlier_one():
    first = repair(three_trains(), 1500, [news.Delay("b", 1800)], QUICK)
    second = repair(first.plan, 1600, [news.Delay("b", 300)], QUICK)
    assert second.clean
    assert [action.start for action in second.plan.actions if action.train == "b"] == [2300]


def test_a_closed_track_is_avoided():
    result = repair(three_trains(siding("4", 100)), 1500, [news.Close("2", 1500, 9000)], QUICK)
    assert result.clean
    assert changes(result) == {"x2": "replanned"}
    assert tracks_of(result, "x2") == ["G", "4", "G"]


def test_a_trapped_unit_leaves_once_its_track_reopens():
    result = repair(three_trains(), 4000, [news.Close("3", 4000, 8500)], QUICK)
    assert conceded(result) == [("late-departure", 600)]


def test_a_reopening_wins_back_a_cancelled_departure():
    closed = repair(three_trains(), 4000, [news.Close("3")], QUICK)
    assert conceded(closed) == [("cancelled-departure", 1)]
    assert repair(closed.plan, 6000, [news.Reopen("3")], QUICK).clean


def test_a_possession_is_emptied_first():
    result = repair(three_trains(siding("4", 100)), 3500, [news.Close("3", 4500, 9000, possession=True)], QUICK)
    assert result.clean
    assert max(stay.end for stay in result.report.stays if stay.track == "3") <= 4500


def test_a_possession_that_cannot_be_emptied_is_a_concession():
    result = repair(three_trains(), 3500, [news.Close("3", 3500, 4000, possession=True)], QUICK)
    assert conceded(result) == [("blocked-train", 500)]


def test_a_move_under_way_finishes_onto_a_closed_track():
    plan = three_trains()
    result = repair(plan, 3050, [news.Close("3", 3050, 4000)], QUICK)
    assert result.clean
    assert result.plan.actions == plan.actions


def test_a_failed_unit_gives_its_departure_to_another():
    result = repair(three_trains(), 4000, [news.Fail("x1", end=6000)], QUICK)
    assert result.clean
    assert changes(result) == {"x1": "rematched", "x2": "rematched"}


def test_an_immobile_unit_traps_the_one_behind_it():
    world = scenario(
        depot(gate(), siding("1")),
        arrival("a", 1000, "x1"), arrival("b", 2000, "z1"), departure("d", 5000, "Z"), departure("e", 7000, "X"),
    )  # fmt: skip
    plan = plan_of(world, visit("x1", "1", "a", 1000, "e", 7000), visit("z1", "1", "b", 2000, "d", 5000))
    assert conceded(repair(plan, 3000, [news.Fail("z1", immobile=True)], QUICK)) == [("cancelled-departure", 1)] * 2
    assert conceded(repair(plan, 3000, [news.Fail("z1")], QUICK)) == [("cancelled-departure", 1)] * 2


def test_a_cancelled_departure_leaves_its_unit_parked():
    result = repair(three_trains(), 4000, [news.Cancel("f")], QUICK)
    assert result.clean
    assert tracks_of(result, "z1") == ["G", "3"]


def test_a_cancelled_arrival_costs_one_departure():
    assert conceded(repair(three_trains(), 500, [news.Cancel("c")], QUICK)) == [("cancelled-departure", 1)]


def test_extra_trains_are_fitted_in_without_changing_the_others():
    extra = [news.ExtraArrival(arrival("g", 4000, "y1")), news.ExtraDeparture(departure("h", 9000, "Y"))]
    result = repair(three_trains(siding("4", 100)), 3500, extra, QUICK)
    assert result.clean
    assert changes(result) == {"y1": "new"}


def test_a_train_may_come_with_other_units():
    result = repair(three_trains(), 2500, [news.Recompose("c", (unit("z9"),))], QUICK)
    assert result.clean
    assert changes(result) == {"z1": "dropped", "z9": "new"}


def test_a_retimed_departure_from_another_platform():
    moved = [news.Delay("f", -500), news.Replatform("f", "H")]
    result = repair(three_trains(gate("H")), 4000, moved, QUICK)
    assert result.clean
    assert [(a.track, a.start) for a in result.plan.actions if a.train == "f"] == [("H", 7500)]


def test_a_unit_found_elsewhere_leaves_from_there():
    result = repair(three_trains(siding("4", 100)), 4000, [news.Found("z1", "4")], QUICK)
    assert result.clean
    assert tracks_of(result, "z1") == ["G", "4", "G"]
    assert changes(result) == {"z1": "replanned"}


def test_a_task_under_way_overruns_and_its_train_leaves_late():
    # It ends at 3200, and reversing and moving take 160 s more.
    result = repair(one_wash(), 1500, [news.Overrun("x1", "wash", 1500)], QUICK)
    assert conceded(result) == [("late-departure", 360)]


def test_an_extra_task_is_done_after_the_news():
    result = repair(one_wash(), 2000, [news.ExtraTask("x1", WASH)], QUICK)
    assert result.clean
    assert [action.start >= 2000 for action in result.plan.actions if action.kind == "service"] == [False, True]


def test_another_crew_stands_in():
    crews = (Crew("early", ("wash",)), Crew("late", ("wash",)))
    plan = one_wash(evolve(WASH, skill="wash"), "early", crews=crews)
    result = repair(plan, 500, [news.Absent("early")], QUICK)
    assert result.clean
    assert [action.staff for action in result.plan.actions if action.kind == "service"] == ["late"]


def test_another_driver_stands_in():
    plan = three_trains(staff="one", drivers=(Driver("one"), Driver("two")))
    result = repair(plan, 7500, [news.Absent("one")], QUICK)
    assert result.clean
    assert [action.staff for action in result.plan.actions if action.kind == "move"] == ["one"] * 5 + ["two"]


def test_a_late_passing_train_holds_an_arrival_outside():
    plan = three_trains(passing=(PassingTrain("p", 1500, ("ladder A",), run_time=120),))
    assert conceded(repair(plan, 1200, [news.Delay("p", 500)], QUICK)) == [("held-arrival", 120)]


def test_a_pin_is_obeyed_and_stays_with_the_plan():
    pin = Pin("departure", "x1", "e")
    result = repair(three_trains(), 4000, [], QUICK, pins=[pin])
    assert result.clean
    assert changes(result) == {"x1": "rematched", "x2": "rematched"}
    assert result.plan.scenario.pins == (pin,)


def test_a_pin_that_cannot_hold_is_named():
    result = repair(three_trains(), 4000, [], QUICK, pins=[Pin("departure", "z1", "e")])
    assert [(finding.rule, finding.units) for finding in result.report.concessions] == [("pin", ("z1",))]


def test_a_train_that_is_left_alone_does_not_help_out():
    # Alone, x1 arrives at 5500, turns on the gate in 60 s and leaves 560 s late.
    result = repair(three_trains(), 500, [news.Delay("a", 4500)], QUICK, pins=[Pin("orders", "x2")])
    assert conceded(result) == [("late-departure", 560)]
    assert "x2" not in changes(result)


def test_orders_within_the_notice_period_stand():
    # Train c now comes at 4880 and needs the ladder until 4980, but x1 has orders to take it from 4900 to 5000.
    plan, late = three_trains(), [news.Delay("c", 1880)]
    weights = evolve(plan.scenario.weights, held_arrival=100)
    plan = evolve(plan, scenario=evolve(plan.scenario, weights=weights))
    assert conceded(repair(plan, 2900, late, QUICK)) == [("late-departure", 80)]
    # It comes in a second after x1 has left by the same end.
    assert conceded(repair(plan, 2900, late, QUICK, notice=2200)) == [("held-arrival", 121)]


def test_options_are_different_ways_out():
    # Arriving at 2300, x1 is washed by 3000 and leaves 160 s late, or it skips the wash.
    result = repair(one_wash(), 500, [news.Delay("a", 1300)], evolve(QUICK, time_limit=20), alternatives=2)
    assert [conceded(way) for way in (result, *result.alternatives)] == [
        [("skipped-task", 1)],
        [("late-departure", 160)],
    ]


def test_time_does_not_run_backwards():
    repaired = repair(three_trains(), 1500, [news.Delay("b", 300)], QUICK).plan
    with pytest.raises(InputError, match="cannot now be"):
        repair(repaired, 1000, [], QUICK)


def test_news_that_contradicts_the_past_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        repair(three_trains(), 4000, [news.Found("z1", "1")], QUICK)


def test_orders_fall_on_whole_minutes_where_everything_takes_whole_minutes():
    plan = solve(load_scenario(Path(__file__).parents[3] / "scenarios" / "first-depot.toml"), QUICK).plan
    for item in (news.Close("2"), news.Close("1", 25 * 3600, 27 * 3600, possession=True), news.Delay("103", 1200)):
        assert {action.start % 60 for action in repair(plan, 23 * 3600, [item], QUICK).plan.actions} == {0}


def test_trains_wait_in_turn_for_a_closed_ladder_to_reopen():
    # Trains d and e can only fetch their units from 7500 on, one after the other: 2600 s and 700 s late.
    result = repair(three_trains(), 4000, [news.Close("ladder A", 4000, 7500)], QUICK)
    assert {rule for rule, _ in conceded(result)} == {"late-departure"}
    assert sum(amount for _, amount in conceded(result)) == 3300


def test_a_train_that_was_in_the_way_earlier_leaves_a_later_repair_nothing_to_search_for():
    caught = repair(three_trains(), 1200, [news.Fail("x1", True, 2500), news.Close("1", 1300, 1400, True)], QUICK)
    assert [rule for rule, _ in conceded(caught)] == ["blocked-train"]
    later = repair(caught.plan, 2600, [news.Delay("c", 120)], QUICK)
    assert conceded(later) == conceded(caught)
    session = Session(past_of(later.plan, later.plan, 2600), 2600, QUICK, 0.0)
    assert session.open_concessions(session.checked(Draft(), later.plan)) == []
    assert later.concedes_least


@pytest.mark.parametrize(("first", "cancelled"), [(5, "e"), (1, "d")])
def test_the_departure_of_lower_priority_is_the_one_that_is_cancelled(first, cancelled):
    plan = three_trains()
    d, e, f = plan.scenario.departures
    plan = evolve(
        plan, scenario=evolve(plan.scenario, departures=(evolve(d, priority=first), evolve(e, priority=3), f))
    )
    result = repair(plan, 3500, [news.Fail("x1")], QUICK)
    assert [(finding.rule, *finding.trains) for finding in result.report.concessions] == [
        ("cancelled-departure", cancelled)
    ]
