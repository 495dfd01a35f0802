"""The account of resources keeps the checker's rules: what is booked in it has no conflict."""

import pytest

from cpshunt.checker.replay.events import replay
from cpshunt.domain.staff import Crew, FloatingBreak
from cpshunt.domain.stock import Task
from cpshunt.drafts.adopt import adopt
from cpshunt.resources import calendar, workings
from cpshunt.resources.calendar import Calendar
from cpshunt.search.dispatching import options
from cpshunt.search.dispatching.dispatcher import Dispatcher
from cpshunt.search.packing.packer import Packer
from tests.checker.orders import small_depot, stock
from tests.kit import FUZZ, scenario, unit
from tests.search.raw import raw, stepper_for
from tests.search.wild import Wild

WORK = 0.02


@pytest.mark.parametrize("start", [Dispatcher, Packer])
def test_under_any_rules_a_raw_draft_has_no_conflict_and_the_model_can_take_it(start):
    moves = 0
    for seed in range(2 * FUZZ):
        stepper = stepper_for(Wild(seed).scenario(), seed)
        plan, report = raw(stepper, start, WORK)
        assert not report.conflicts, seed
        assert not adopt(stepper.session.situation, replay(plan), plan.actions)[1], seed
        moves += report.moves
    assert moves >= FUZZ


BREAKAGES = {
    "a move holds no route": (workings, "move_holds", lambda *_: ()),
    "a train reverses at once": (workings, "halt_time", lambda *_: 0),
    "a driver is always free": (Calendar, "driver_starts", lambda _, driver, duty, first, last: [(first, last)]),
    "a crew is always on duty": (Calendar, "slot_starts", lambda _, slot, first, last: [(first, last)]),
    "a driver does not stay for a reversal": (calendar, "_duties", lambda working, _: working.duties),
    "a siding is never full": (options, "_has_room", lambda *_: True),
}


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_broken_rule_shows_in_those_drafts(breakage, monkeypatch):
    monkeypatch.setattr(*BREAKAGES[breakage])
    drafts = (raw(stepper_for(Wild(seed).scenario(), seed), Dispatcher, WORK) for seed in range(FUZZ))
    assert any(draft.report.conflicts for draft in drafts)


def test_a_raw_draft_leaves_time_for_a_floating_break(monkeypatch):
    """Both cleans could begin at once, but the break must fall between them."""
    clean, pause = Task("clean", 600, skill="clean"), FloatingBreak(0, 1200, 600)
    opening = stock("1", unit("x1", clean)), stock("2", unit("x2", clean))
    night = scenario(small_depot(), opening=opening, crews=(Crew("C", ("clean",), breaks=(pause,)),))
    assert raw(stepper_for(night), Dispatcher, WORK).report.clean
    monkeypatch.setattr(calendar, "open_breaks", lambda *_: ())
    assert [finding.rule for finding in raw(stepper_for(night), Dispatcher, WORK).report.conflicts] == ["break"]


@pytest.mark.parametrize("pausable", [False, True])
def test_a_task_at_the_last_time_for_a_break_stops_for_it_only_if_it_may_pause(pausable):
    clean, pause = Task("clean", 900, skill="clean", pausable=pausable, earliest=700), FloatingBreak(0, 1600, 600)
    crews = (Crew("C", ("clean",), breaks=(pause,)),)
    night = scenario(small_depot(), opening=(stock("1", unit("x1", clean)),), crews=crews)
    plan, report = raw(stepper_for(night), Dispatcher, WORK)
    assert report.clean
    assert [(order.start, order.end) for order in plan.actions if order.task] == [(700, 1600 + 600 * pausable)]
