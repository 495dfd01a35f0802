"""Couplings, floating breaks, pauses and other formations, through the API and on a phone."""

import pytest
from attrs import evolve

from cpshunt.desk.staff.briefing import Briefing
from cpshunt.domain.plan import Plan
from tests.analysis.plans import washed_on_the_move, worked_by_hand
from tests.desk.kit import order, post, settled, waiting


@pytest.fixture
def desk(open_desk):
    return open_desk(worked_by_hand(), time_limit=2)


def sheet(api, person):
    return api.get(f"/orders?person={person}").raise_for_status().json()


def test_a_crews_list_has_its_pauses_its_break_its_coupling_and_its_walk(api):
    fitters, anna = sheet(api, "Fitters"), sheet(api, "Anna")
    assert [(one["when"], one["headline"], dict(one["facts"]).get("Pauses")) for one in fitters["orders"]] == [
        ("00:15-01:15", "Exam of x1 on 1", "00:30-00:40"),
        ("00:30-00:40", "Break of 10 min", None),
        ("01:20-01:22", "Split x2 from x1 on 1", None),
        ("01:30-01:40", "Clean on 2", None),
    ]
    assert [(one["when"], one["text"]) for one in fitters["asides"]] == [("01:28-01:30", "Walk to 2 (2 min)")]
    assert {one["kind"] for one in anna["asides"]} == {"walk"}
    assert (anna["types"], [one["when"] for one in anna["orders"] if one["kind"] == "break"]) == (
        ["F"],
        ["00:50-01:20"],
    )


def test_a_floating_break_without_a_time_is_shown_with_its_period():
    plan = worked_by_hand()
    plan = plan.with_actions(tuple(one for one in plan.actions if (one.kind, one.staff) != ("break", "Anna")))
    assert [(one["when"], one["text"]) for one in Briefing(plan).asides("Anna") if one["kind"] != "walk"] == [
        ("00:40-01:50", "Break of 30 min, when your orders leave time")
    ]


def test_a_driver_is_told_of_a_wash_on_the_way():
    plan = washed_on_the_move()
    assert dict(Briefing(plan).of(order(plan, "move", "x1"))["facts"])["On the way"] == "wash on W, 2 min at slow speed"
    assert "without stopping" in dict(Briefing(plan).of(order(plan, "service", "x1"))["facts"])["How"]


def test_a_crew_is_told_what_will_be_left_of_a_task():
    """The period ends at 01:00, when 35 of the exam's 50 minutes are done."""
    plan = worked_by_hand()
    begun = tuple(evolve(one, end=min(one.end, 3600)) for one in plan.actions if one.start < 3000)
    plan = Plan(evolve(plan.scenario, end=3600, departures=()), begun)
    facts = dict(Briefing(plan).of(order(plan, "service", "x1"))["facts"])
    assert facts["Not finished"] == "15 min will be left for the next period"


def test_whoever_couples_reports_on_it_and_nobody_on_a_break(api, desk):
    plan = desk.state.revision.plan
    split, pause = order(plan, "split", "x1").id, next(one.id for one in plan.actions if one.kind == "break")
    post(api, "/clock", now="01:22", speed=0)

    def status(person, name):
        return api.post("/reports", json={"person": person, "order": name, "status": "done"}).status_code

    assert [status("Anna", split), status("Fitters", pause), status("Fitters", split)] == [403, 422, 200]
    assert api.get("/state").json()["done"] == [split]


def test_a_break_that_a_repair_moves_is_marked_until_it_is_acknowledged(api):
    """Train 2 now comes at 01:00, in the midst of Anna's break."""
    post(api, "/clock", now="00:12", speed=0)
    proposal = waiting(api, {"kind": "delay", "train": "2", "by": "40m"})["proposals"][0]
    assert proposal["clean"]
    assert "Anna" in [change["units"] for change in proposal["changes"] if "break" in change["was"]]
    post(api, f"/proposals/{proposal['id']}/accept")
    (pause,) = (one for one in sheet(api, "Anna")["orders"] if one["kind"] == "break")
    assert (pause["mark"], pause["was"]["when"], pause["end"] - pause["start"]) == ("changed", "00:50-01:20", 1800)
    assert 3700 <= pause["start"] <= 4800
    post(api, "/undo")
    assert [one["when"] for one in sheet(api, "Anna")["orders"] if one["kind"] == "break"] == ["00:50-01:20"]


def test_a_task_that_is_reported_late_overruns_beyond_its_pause(api, desk):
    exam = order(desk.state.revision.plan, "service", "x1").id
    post(api, "/clock", now="00:15", speed=0)
    post(api, "/reports", person="Fitters", order=exam, status="begun")
    number = post(api, "/reports", person="Fitters", order=exam, status="late", by="3m")["incident"]
    post(api, f"/proposals/{settled(desk, number).best.id}/accept")
    first = sheet(api, "Fitters")["orders"][0]
    assert (first["when"], first["progress"], first["pauses"]) == ("00:15-01:18", "begun", "00:30-00:40")


def test_a_train_that_would_be_cancelled_is_proposed_short(api):
    """Train 5 does not run, so its unit can stand in for x1."""
    post(api, "/clock", now="01:45", speed=0)
    proposal = waiting(api, {"kind": "fail", "unit": "x1"}, {"kind": "cancel", "train": "5"})["proposals"][0]
    assert [reason["concession"] for reason in proposal["reasons"]] == [
        "02:20, track G: train 4 runs as Y (y1), not X: 50 m short"
    ]
    assert {"train": "4", "text": "leaves at 02:20, as y1, not x1"} in proposal["trains"]


def test_the_controller_gives_a_departure_other_units_and_the_pages_show_breaks_and_pauses(command, window):
    desk, client = command(worked_by_hand())
    post(client, "/clock", now="00:45", speed=0)
    phone = window(f"{desk.address}/orders?person=Anna", (390, 800))
    phone.shows("#next", "Break of 30 min, 00:50-01:20")
    control = window(desk.address)
    control.shows("#order-list", "exam of x1 on 1, paused 00:30-00:40")
    assert not any("break" in text for text in control.texts(".order.overdue"))
    control.click("#report")
    control.click(".chip[data-kind=recompose]")
    control.send(train="5", units="X")
    control.shows(".incident h3", "rain 5")
    (incident,) = client.get("/state").json()["incidents"]
    assert incident["lines"] == ["train 5 is to leave as X"]
