"""A desk on two nights of a fleet: 71 takes the early duty, and is checked once it is back."""

import pytest

from cpshunt.checker.check import check
from cpshunt.formats.native.plan_file import read_plan
from tests.desk.kit import post, settled, waiting
from tests.fleet.weeks import HOUR, TWO_NIGHTS, solved, takers

STAFF = 'drivers = [{ name = "Anna" }]\ncrews = [{ name = "Fitters", skills = ["fitting"] }]\n'


@pytest.fixture(scope="module")
def week():
    return solved(STAFF + TWO_NIGHTS.replace('duration = "1h",', 'duration = "1h", skill = "fitting",')).plan


@pytest.fixture
def desk(open_desk, week):
    return open_desk(week, time_limit=2)


def test_each_visit_has_its_own_trains_and_is_drawn_only_while_it_lasts(api, week):
    morning = next(train for train, unit in takers(week).items() if unit == "71" and train.startswith("out"))
    view = api.get("/revisions/1/view").json()
    legs = [leg for leg in view["diagram"]["legs"] if "71" in leg["pick"]["units"]]
    calls = {(leg["start"] > 30 * HOUR, leg["pick"]["arrival"], leg["pick"]["departure"]) for leg in legs}
    assert calls == {(False, "in1", "early"), (True, "in3", morning)}
    assert [any(leg["start"] <= hour * HOUR < leg["end"] for leg in legs) for hour in (24, 33, 40)] == [
        True,
        False,
        True,
    ]
    assert [unit["tasks"] for unit in view["subjects"]["units"]] == [["check"], ["check"]]
    orders = api.get("/orders?person=Anna").json()["orders"]
    trains = [dict(order["facts"])["Train"] for order in orders if order["units"] == ["71"]]
    assert list(dict.fromkeys(trains)) == ["71 (S), in as in1, out as early", f"71 (S), in as in3, out as {morning}"]


def test_every_proposal_has_all_the_nights_and_an_undo_brings_the_units_back(api, desk, week):
    """With 71 out of service for a night, the early duty is lost or falls to 72, which changes the second night too."""
    post(api, "/clock", now="day 1 23:00", speed=0)
    incident = waiting(api, {"kind": "fail", "unit": "71", "end": "day 2 12:00"})
    last = max(proposal["id"] for proposal in incident["proposals"])
    for number in range(1, last + 1):
        plan = read_plan(api.get(f"/proposals/{number}/plan").json(), "the desk")
        assert (check(plan).conflicts, {"out3", "out4"} <= takers(plan).keys()) == ((), True)
        assert api.get(f"/proposals/{number}/view").status_code == 200
    (second_night,) = incident["proposals"][0]["later"]
    assert second_night.startswith("From day 2 ")
    post(api, f"/proposals/{incident['proposals'][0]['id']}/accept")
    assert api.get("/orders?person=Anna").json()["unacknowledged"] > 0
    post(api, "/undo")
    assert desk.state.revision.plan.actions == week.actions


def test_ticks_and_a_late_task_of_the_second_night_concern_that_visit(api, desk, week):
    task = next(order for order in week.actions if order.task and order.served == ("71",))
    post(api, "/clock", now=task.start, speed=0)
    post(api, "/ticks", orders=[order.id for order in week.actions if order.start < task.start])
    post(api, "/reports", person="Fitters", order=task.id, status="begun")
    for minutes in (10, 20):
        number = post(api, "/reports", person="Fitters", order=task.id, status="late", by="10m")["incident"]
        post(api, f"/proposals/{settled(desk, number).best.id}/accept")
        (longer,) = (order for order in desk.state.revision.plan.actions if order.id == task.id)
        assert (longer.start, longer.end) == (task.start, task.end + 60 * minutes)


def test_the_page_shows_the_night_and_the_visit_in_hand_and_what_falls_due(command, window, week):
    desk, client = command(week)
    post(client, "/clock", now="day 2 12:00", speed=0)
    page = window(desk.address)
    page.shows("#chart .axis", "14:00")
    assert "04:00" not in page.find("#chart .axis").text
    page.find("#search").send_keys("71\n")
    page.shows("#chosen", "Check due day 2 17:00, planned day")
    page.click("#chosen .controls")
    assert page.find("dialog [name=train]").get_attribute("value") == '["arrival","in3"]'
    post(client, "/clock", now=52 * HOUR, speed=0)
    page.shows("#chart .axis", "04:00")
