import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, date, datetime

import pytest
from attrs import evolve

from cpshunt.desk import news, orders, views
from cpshunt.desk.clock import first_clock
from cpshunt.desk.records import Outdated, Unavailable
from cpshunt.desk.staff import changes
from cpshunt.desk.staff.sheet import sheet_view
from cpshunt.desk.store import VERSION, Store
from cpshunt.domain.clock import Clock
from cpshunt.domain.errors import InputError
from cpshunt.domain.staff import Driver
from tests.analysis.plans import night, planned
from tests.desk.kit import CLOSED, LATE, NO_WASH, accept, order, report, settled


def test_undo_goes_back_one_accepted_proposal_at_a_time(desk):
    first, second = desk.state.revision, accept(desk, LATE)
    accept(desk, CLOSED)
    for earlier in (second.plan, first.plan):
        plan = desk.undo("Lee").plan
        assert (plan.actions, plan.world) == (earlier.actions, earlier.world)
    with pytest.raises(Outdated, match="nothing to undo"):
        desk.undo("Lee")
    assert [(event.revision, event.who, event.what) for event in desk.store.history(3)] == [
        (5, "Lee", "undid: train 2 is 10 min late"),
        (4, "Lee", "undid: track 2 is closed until further notice"),
        (3, "Kim", "accepted: track 2 is closed until further notice"),
    ]


def test_ids_and_numbers_keep_their_meaning_through_an_undo(desk):
    first, detour = desk.state.revision.plan, accept(desk, LATE | {"train": "4"}, pins=["y1=track:1"]).plan
    withdrawal = report(desk, {"kind": "withdraw", "number": 1})
    desk.undo("Kim")
    accept(desk, pins=["x1=track:2"])
    plan = accept(desk, LATE).plan
    added = [{action.id for action in one.actions} - {action.id for action in first.actions} for one in (detour, plan)]
    assert (all(added), added[0] & added[1]) == (True, set())
    plan = desk.accept(settled(desk, withdrawal.id).best.id, "Kim").plan
    assert (plan.disruptions[0], plan.world.arrival["2"].time) == (detour.disruptions[0], 1800)


def test_news_that_has_come_true_is_not_undone(desk):
    plan = accept(desk, LATE, LATE | {"train": "4"}).plan
    desk.set_clock(1800, 0, "Kim")
    orders.tick(desk, [order(plan, "arrive", "y1").id], True, "Kim")
    world = desk.accept(settled(desk, desk.undo("Kim").id).best.id, "Kim").plan.world
    assert (world.arrival["2"].time, world.departure["4"].time, desk.state.revision.decision) == (1800, 7200, None)
    assert desk.store.history(1)[0].what.endswith("(this stays: train 2 is 10 min late)")


def test_a_tick_that_changes_while_a_proposal_waits_outlasts_its_acceptance(desk):
    desk.set_clock(800, 0, "Kim")
    orders.tick(desk, ["IN1", "M2"], True, "Kim")
    waiting = report(desk, LATE, now=800)
    orders.tick(desk, ["M2"], False, "Kim")
    desk.accept(waiting.best.id, "Kim")
    assert (desk.state.progress["IN1"], desk.state.progress["M2"]) == ("done", "open")
    assert not order(accept(desk, LATE | {"by": "20m"}, now=800).plan, "move", "x1").is_fact


def test_two_controllers_who_undo_the_same_plan_undo_only_that(desk):
    accept(desk, LATE)
    seen = accept(desk, CLOSED).number
    desk.undo("Kim", seen)
    with pytest.raises(Outdated, match="meant for revision 3"):
        desk.undo("Lee", seen)


def test_of_controllers_who_accept_at_once_exactly_one_wins(desk):
    proposals = [report(desk, entry).best.id for entry in (LATE, CLOSED)] * 4
    start = threading.Barrier(len(proposals))

    def wins(proposal):
        start.wait()
        try:
            return bool(desk.accept(proposal, "Kim"))
        except Outdated:
            return False

    with ThreadPoolExecutor(len(proposals)) as pool:
        assert sum(pool.map(wins, proposals)) == 1
    assert desk.store.revision().number == 2


def test_news_that_waits_is_planned_again_on_the_new_plan_unless_that_has_it(desk):
    closure, twin = report(desk, CLOSED), report(desk, LATE)
    accept(desk, LATE)
    assert twin.id not in desk.state.incidents
    plan = desk.accept(settled(desk, closure.id).best.id, "Kim").plan
    assert (plan.world.arrival["2"].time, [closure.part for closure in plan.world.closures]) == (1800, ["2"])


def test_news_that_the_new_plan_cannot_take_stays_with_the_reason(desk):
    failure = report(desk, {"kind": "fail", "unit": "y1"})
    accept(desk, {"kind": "cancel", "train": "2"})
    assert (desk.incident(failure.id).stage, desk.incident(failure.id).best) == ("refused", None)
    assert "y1" in desk.incident(failure.id).error


def test_a_proposal_is_refused_and_made_again_once_the_clock_has_passed_its_orders(desk):
    incident = report(desk, CLOSED)  # it changes the move at 00:20
    desk.set_clock(1500, 0, "Kim")
    with pytest.raises(Outdated, match="it is now 00:25"):
        desk.accept(incident.best.id, "Kim")
    assert (desk.state.revision.number, desk.incident(incident.id).request.now) == (1, 1500)


def test_a_concession_comes_with_its_reason(desk):
    (reason,) = report(desk, NO_WASH).best.data["reasons"]
    assert "wash" in reason["concession"]
    assert "washer" in reason["reason"]


def test_a_pin_shows_its_cost_and_can_be_lifted(desk):
    pinned = report(desk, pins=["y1=track:1"]).best
    assert "y1" in pinned.data["changed_units"]
    assert [pin.target for pin in desk.accept(pinned.id, "Kim").plan.world.pins] == ["1"]
    assert accept(desk, unpin=["y1"]).plan.world.pins == ()


def test_a_restart_keeps_plans_proposals_ticks_acknowledgements_and_the_clock(desk, open_desk):
    plan = accept(desk, LATE).plan
    desk.set_clock(700, 0, "Kim")
    orders.tick(desk, [order(plan, "arrive", "x1").id], True, "Kim")
    changes.acknowledge(desk, "Anna", None, "Anna")
    waiting, before = report(desk, CLOSED, now=700), desk.state
    desk = open_desk()
    assert (desk.state.revision.plan, desk.now()) == (plan, 700)
    assert (desk.state.ticks, desk.state.acknowledged) == (before.ticks, before.acknowledged)
    assert desk.incident(waiting.id) == waiting
    assert desk.accept(waiting.best.id, "Kim").number == 3


def test_news_that_had_no_proposal_yet_is_searched_for_after_a_restart(desk, open_desk, solver, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(solver, "submit", lambda *_, **__: None)
        number = desk.report(lambda plan: news.read_request(plan, 300, [LATE]), "Kim").id
    assert settled(open_desk(), number).best.data["clean"]


def test_a_change_that_the_disk_refuses_changes_nothing(desk, monkeypatch):
    proposal, before = report(desk, LATE).best, desk.state

    def full(event):
        raise Unavailable("the disk is full")

    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(desk.store, "log", full)
        desk.accept(proposal.id, "Kim")
    assert (desk.state, desk.store.revision().number) == (before, 1)
    assert desk.accept(proposal.id, "Kim").number == 2


def test_a_solver_that_dies_is_replaced(desk, solver):
    solver._process.kill()
    assert report(desk, LATE).best.data["clean"]


def test_the_same_plan_resumes_a_store_and_another_is_refused(desk, open_desk):
    accept(desk, LATE)
    assert open_desk(planned(driver="Anna")).state.revision.number == 2
    with pytest.raises(InputError, match="this store is of another plan"):
        open_desk(planned())


def test_a_store_has_one_desk_and_any_readers(desk):
    with pytest.raises(InputError, match="another desk is running"):
        Store(desk.store.path)
    with closing(Store(desk.store.path, serve=False)) as reader:
        assert reader.revision().plan == desk.state.revision.plan


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (f"PRAGMA user_version = {VERSION + 1}", f"has version {VERSION + 1}"),
        ("CREATE TABLE pay (x)", "not a desk's store"),
        ("", "not a database"),
    ],
)
def test_a_file_that_is_no_store_of_ours_is_left_alone(tmp_path, statement, cause):
    path = tmp_path / "other.db"
    path.write_text("" if statement else "some notes\n" * 20)
    if statement:
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)
    content = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Store(path)
    assert path.read_bytes() == content


def test_a_fast_clock_runs_in_real_time_while_news_waits(desk, wall):
    desk.set_clock(0, 60, "Kim")
    wall.time += 5
    incident = report(desk, LATE)
    wall.time += 20
    assert desk.now() == 320
    desk.dismiss(incident.id, "Kim")
    wall.time += 1
    assert desk.now() == 380


@pytest.mark.parametrize(("day", "time", "speed"), [(10, 5400, 1), (11, 0, 0), (3, 0, 0)])
def test_only_a_plan_for_today_starts_on_the_real_time(day, time, speed):
    dated = night(clock=Clock(date(2026, 3, 10), "Europe/Amsterdam"))
    clock = first_clock(dated, datetime(2026, 3, day, 0, 30, tzinfo=UTC).timestamp())
    assert (clock.time, clock.speed) == (time, speed)


def test_a_tick_outdates_no_proposal_and_is_a_fact_to_the_next_repair(desk):
    arrival, waiting = order(desk.state.revision.plan, "arrive", "x1"), report(desk, LATE, now=650)
    with pytest.raises(Outdated, match="not due until 00:10"):
        orders.tick(desk, [arrival.id], True, "Kim")
    desk.set_clock(650, 0, "Kim")
    orders.tick(desk, [arrival.id], True, "Kim")
    desk.accept(waiting.best.id, "Kim")
    with pytest.raises(InputError):
        report(desk, {"kind": "delay", "train": "1", "by": "20m"}, now=650)
    assert order(accept(desk, CLOSED, now=650).plan, "arrive", "x1").is_fact


def test_changes_are_marked_until_the_person_acknowledges_what_they_saw(desk):
    def marks():
        return [(change.new.start, change.old.start) for change in changes.unacknowledged(desk, desk.state, "Anna")]

    seen = accept(desk, LATE).number
    assert marks() == [(1800, 1200)]
    accept(desk, LATE | {"by": "20m"})
    changes.acknowledge(desk, "Anna", seen, "Anna")
    assert marks() == [(2400, 1800)]
    changes.acknowledge(desk, "Anna", None, "Anna")
    assert marks() == []


def test_an_order_that_goes_to_somebody_else_is_withdrawn_from_one_and_new_to_the_other(open_desk):
    plan = planned(driver="Anna")
    desk = open_desk(evolve(plan, scenario=night(drivers=(Driver("Anna"), Driver("Bo")))))
    accept(desk, {"kind": "absent", "person": "Anna", "start": "01:30"})
    anna, bo = (sheet_view(desk, desk.state, name)["orders"] for name in ("Anna", "Bo"))
    assert [(row["mark"], row["kind"], row["start"]) for row in anna if row["mark"]] == [
        ("withdrawn", "reverse", 7040),
        ("withdrawn", "move", 7100),
    ]
    assert [(row["mark"], row["kind"], row["start"]) for row in bo] == [("new", "reverse", 7040), ("new", "move", 7100)]


def test_a_proposal_that_changes_an_order_ticked_off_since_is_refused_and_made_again(desk):
    move, incident = order(desk.state.revision.plan, "move", "y1"), report(desk, CLOSED, now=1190)
    desk.set_clock(1210, 0, "Kim")
    orders.tick(desk, [move.id], True, "Kim")
    with pytest.raises(Outdated, match=f"{move.id}, which has been ticked off"):
        desk.accept(incident.best.id, "Kim")
    with pytest.raises(Outdated, match="has lapsed"):
        desk.accept(incident.best.id, "Kim")
    assert (desk.state.revision.number, incident.id in desk.state.incidents) == (1, True)


def test_a_tick_that_the_plan_has_taken_in_can_be_withdrawn_and_returns_with_an_undo(desk):
    def done():
        return views.state_view(desk, desk.state)["done"]

    arrival = order(desk.state.revision.plan, "arrive", "x1")
    desk.set_clock(650, 0, "Kim")
    orders.tick(desk, [arrival.id], True, "Kim")
    accept(desk, LATE, now=650)
    assert done() == [arrival.id]
    accept(desk, {"kind": "withdraw", "number": 1}, now=650)
    assert done() == []
    desk.undo("Kim")
    desk.undo("Kim")
    assert done() == [arrival.id]
