"""On the small night Anna drives M2 from 00:10 to 00:11:40, and Cy washes x1 as T3 from 00:15 to 00:25."""

import pytest
from attrs import evolve

from cpshunt.desk.staff.reports import Report, take_report
from cpshunt.desk.staff.sheet import sheet_view
from cpshunt.domain.disruption import Absent, Actual, Close, Fail, NotDone, Overrun
from cpshunt.domain.staff import Crew
from tests.analysis.plans import planned
from tests.desk.kit import CLOSED, accept, settled


@pytest.fixture
def desk(open_desk):
    plan = planned(driver="Anna")
    actions = tuple(evolve(action, staff="Cy") if action.task else action for action in plan.actions)
    return open_desk(evolve(plan, scenario=evolve(plan.scenario, crews=(Crew("Cy", ("wash",)),)), actions=actions))


def say(desk, now, order, status, **more):
    desk.set_clock(now, 0, "Kim")
    person = "Cy" if order == "T3" else "Anna"
    return take_report(desk, Report(person, order, status, **more), person)["incident"]


def waiting(desk):
    return [evolve(piece.content, known=None) for piece in desk.state.waiting]


@pytest.mark.parametrize(
    ("now", "order", "status", "more", "news"),
    [
        (720, "M2", "begun", {}, []),
        (721, "M2", "begun", {}, [Actual("M2", 721)]),
        (2000, "M2", "done", {"at": 820}, []),
        (850, "M2", "done", {}, [Actual("M2", 750, 850)]),
        (1300, "T3", "done", {}, [Actual("T3", 900, 1300)]),
        (500, "M2", "late", {"by": 300}, [Absent("Anna", 600, 900)]),
        (650, "M2", "late", {"by": 300}, [NotDone("M2"), Absent("Anna", 650, 950)]),
        (3000, "M7", "impossible", {}, [Absent("Anna", 3440, 3600)]),
        (500, "M2", "impossible", {"obstacle": "track"}, [Close("1")]),
        (600, "M2", "impossible", {"obstacle": "train"}, [NotDone("M2"), Fail("x1", immobile=True)]),
        (800, "T3", "impossible", {"obstacle": "track"}, [Close("washer", facility=True)]),
    ],
)
def test_a_report_is_a_tick_or_news(desk, solver, monkeypatch, now, order, status, more, news):
    monkeypatch.setattr(solver, "submit", lambda *_, **__: None)
    incident = say(desk, now, order, status, **more)
    assert (waiting(desk), desk.state.progress[order]) == (news, "open" if news else status)
    assert incident is None or desk.incident(incident).stage == "searching"


def test_a_task_that_is_late_twice_overruns_by_both(desk):
    say(desk, 900, "T3", "begun")
    desk.accept(settled(desk, say(desk, 1000, "T3", "late", by=300)).best.id, "Kim")
    say(desk, 1700, "T3", "late", by=600)
    assert waiting(desk) == [Overrun("x1", "wash", 900)]


def test_a_newer_report_on_an_order_replaces_the_one_that_waits(desk):
    say(desk, 590, "M2", "late", by=300)
    say(desk, 750, "M2", "begun")
    say(desk, 870, "M2", "done")
    assert waiting(desk) == [Actual("M2", 750, 870)]
    assert sheet_view(desk, desk.state, "Anna")["orders"][0]["reported"] == "M2 was done at 00:14:30"


def test_a_report_that_cannot_be_true_waits_with_the_reason_even_after_a_restart(desk, open_desk):
    accept(desk, {"kind": "cancel", "train": "2"})
    number = say(desk, 1400, "M5", "done", at=1300)
    incident = open_desk().incident(number)
    assert (incident.stage, incident.request.news[0].end, "y1" in incident.error) == ("refused", 1300, True)


def test_a_late_report_on_an_order_that_has_been_withdrawn_is_news(desk):
    assert "M5" not in [action.id for action in accept(desk, CLOSED).plan.actions]
    say(desk, 1400, "M5", "done", at=1300)
    assert [item.order for item in waiting(desk)] == ["M5"]
