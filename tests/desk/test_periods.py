"""The desk rolls on from Monday night to Tuesday night. All values are invented."""

import sqlite3
import tomllib
from base64 import b64encode
from contextlib import closing
from datetime import datetime
from pathlib import Path
from shutil import copy
from zoneinfo import ZoneInfo

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.cli.main import main
from cpshunt.desk.clock import YardClock, next_clock
from cpshunt.desk.feed import Feed, FeedSource
from cpshunt.desk.web.tokens import read_tokens
from cpshunt.fleet.planning import solve
from cpshunt.formats.load import load_plan
from cpshunt.formats.native.plan_file import read_plan
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.scenario_in import read_scenario
from tests.desk.kit import accepted, post, until, waiting
from tests.fleet.weeks import HOUR, QUICK, YARD

NIGHT = 'start = "20:00"\nend = "08:00"\nzone = "Europe/London"\n'
TRACKS, TYPES = YARD.split("types =")[0], "types =" + YARD.split("types =")[1]
MONDAY = f"""{NIGHT}{YARD}
name = "Monday"
date = "2026-03-09"
drivers = [{{ name = "Anna" }}, {{ name = "Bo", shifts = ["20:00..20:30"] }}]
arrivals = [
  {{ id = "in1", time = "21:00", track = "gate", units = ["S:71"] }},
  {{ id = "in2", time = "22:00", track = "gate", units = ["S:72"] }},
]
departures = [{{ id = "out1", time = "06:00", track = "gate", units = ["S"] }}]
"""
TUESDAY = f"""{NIGHT}{TYPES}
name = "Tuesday"
date = "2026-03-10"
yard = "../yard.toml"
drivers = [{{ name = "Anna" }}]
arrivals = [{{ id = "in3", time = "21:00", track = "gate", returns = "out1" }}]
departures = [{{ id = "out2", time = "06:00", track = "gate", units = ["S"] }}]
"""


@pytest.fixture(scope="module")
def monday():
    """One of 71 and 72 leaves at 06:00, and the other stays."""
    with Reader("mon.toml") as reader:
        scenario = read_scenario(tomllib.loads(MONDAY), reader)
    return solve(scenario, QUICK).plan


@pytest.fixture
def desk(open_desk, monday):
    return open_desk(monday)


@pytest.fixture
def tuesday_file(tmp_path):
    (tmp_path / "nights").mkdir()
    (tmp_path / "yard.toml").write_text(TRACKS)
    (tmp_path / "nights" / "tue.toml").write_text(TUESDAY)
    return tmp_path / "nights" / "tue.toml"


def propose(api, scenario=TUESDAY, yard=TRACKS):
    files = {
        name: b64encode(text.encode()).decode() for name, text in (("tue.toml", scenario), ("yard.toml", yard)) if text
    }
    return api.post("/periods", json={"scenario": "tue.toml", "files": files, "time_limit": 0.3})


def offered(api):
    """The next period's proposal, once its search has ended."""

    def latest():
        (incident,) = (one for one in api.get("/state").json()["incidents"] if one["next_period"])
        assert not incident["error"]
        return incident["stage"] == "settled" and incident["proposals"][0]

    return until(latest)


def roll_on(api):
    post(api, "/clock", now="07:00", speed=0)
    propose(api).raise_for_status()
    return post(api, f"/proposals/{offered(api)['id']}/accept")


def current(api):
    return read_plan(api.get("/plan").json(), "the desk")


def taker(plan, train):
    (unit,) = next(order.units for order in plan.actions if order.train == train)
    return unit


def test_the_next_period_starts_from_the_end_after_news_that_came_while_it_waited(api, monday):
    """The unit that was to leave fails for good, so the other leaves and comes back, and takes Tuesday's train too."""
    failing = taker(monday, "out1")
    (other,) = {"71", "72"} - {failing}
    post(api, "/clock", now="23:00", speed=0)
    assert propose(api).json()["lines"] == ["the next period, from tue.toml"]
    stale = offered(api)
    assert stale["period"]["carried_over"][0].startswith(f"{other} stands on")
    accepted(api, {"kind": "fail", "unit": failing})
    post(api, "/clock", now="07:00", speed=0)
    assert api.post(f"/proposals/{stale['id']}/accept").status_code == 409
    assert post(api, f"/proposals/{offered(api)['id']}/accept") == {"revision": 3}
    plan = current(api)
    assert [unit.id for stock in plan.world.opening for unit in stock.units] == [failing]
    assert (taker(plan, "in3"), taker(plan, "out2"), check(plan).clean) == (other, other, True)


def test_the_history_goes_on_and_nothing_of_the_period_before_acts_on_the_new_one(api, monday, open_desk):
    post(api, "/clock", now="21:30", speed=0)
    post(api, "/ticks", orders=[monday.actions[0].id])
    post(api, "/acknowledgements", person="Anna")
    post(api, f"/incidents/{waiting(api, {'kind': 'delay', 'train': 'in2', 'by': '5m'})['id']}/dismiss")
    before, first = api.get("/history").json(), api.get("/plan").text
    roll_on(api)
    history, state = api.get("/history").json(), api.get("/state").json()
    assert [event["what"] for event in history[2:]] == [event["what"] for event in before]
    assert history[0]["what"] == "rolled on to Tuesday, Tue 10 20:00 to Wed 11 08:00"
    assert [event["when"] for event in history[:3]] == ["20:00", "Tue 10 07:00", "Mon 09 21:30"]
    assert api.get("/plan?revision=1").text == first
    assert {order.id for order in monday.actions}.isdisjoint(order.id for order in current(api).actions)
    assert [state[key] for key in ("period", "done", "set_aside", "undo")] == [2, [], [], None]
    assert [(one["person"], one["acknowledged"], one["unacknowledged"]) for one in state["people"]] == [
        ("Anna", None, 0)
    ]
    refused = [
        ("/undo", {}),
        ("/pieces/restore", {"pieces": [1]}),
        ("/acknowledgements", {"person": "Anna", "revision": 1}),
    ]
    assert [api.post(path, json=body).status_code for path, body in refused] == [409, 409, 409]
    assert [piece["life"] for piece in api.get("/pieces").json()] == ["accepted", "dismissed"]


def test_news_of_the_new_period_is_accepted_and_undone_no_further_than_its_first_plan(api):
    roll_on(api)
    first = current(api).actions
    accepted(api, {"kind": "delay", "train": "in3", "by": "20m"})
    assert api.get("/orders?person=Anna").json()["unacknowledged"] > 0
    post(api, "/undo")
    assert (current(api).actions, api.post("/undo").status_code) == (first, 409)


def test_a_report_that_comes_after_the_period_has_closed_is_kept_in_the_history(api, monday):
    move = next(order for order in monday.actions if order.kind == "move")
    roll_on(api)
    report = {"person": "Anna", "order": move.id, "at": 21 * HOUR + 300}
    assert post(api, "/reports", **report, status="done")["incident"] is None
    assert api.get("/history").json()[0]["what"] == f"reported of the period before: {move.id} was done at 21:05"
    assert api.post("/reports", json=report | {"status": "impossible"}).status_code == 409


def test_the_desk_rolls_on_only_when_no_order_is_to_come_and_no_news_waits(api):
    post(api, "/clock", now="05:00", speed=60)
    propose(api)
    accept = f"/proposals/{offered(api)['id']}/accept"
    assert api.get("/state").json()["pace"] == 60
    assert "roll on after the last: OUT" in api.post(accept).json()["error"]
    post(api, "/clock", now="07:00", speed=0)
    number = waiting(api, {"kind": "close", "part": "shed"})["id"]
    assert "1 other incident still open" in api.post(accept).json()["error"]
    post(api, f"/incidents/{number}/dismiss")
    assert api.post(accept).json() == {"revision": 2}


def test_newer_files_replace_those_that_wait_and_dismissed_ones_can_be_brought_back(api):
    propose(api)
    number = propose(api, TUESDAY.replace("Tuesday", "Tuesday again")).json()["id"]
    assert api.post("/news", json={"extends": number}).status_code == 422
    post(api, f"/incidents/{number}/dismiss")
    assert [piece["life"] for piece in api.get("/pieces").json()] == ["dismissed", "superseded"]
    post(api, "/pieces/restore", pieces=[2])
    assert offered(api)["period"]["title"].startswith("Tuesday again")


def test_a_plan_that_was_made_for_the_next_period_is_kept_where_it_fits(api, monday, tmp_path, tuesday_file):
    (tmp_path / "mon.json").write_text(api.get("/plan").text)
    words = ["solve", tuesday_file, "--after", tmp_path / "mon.json", "--pin", f"{taker(monday, 'out1')}=track:shed"]
    assert main([*map(str, words), "--first", "--workers", "1", "-o", str(tmp_path / "tue.json")]) == 0
    files = {"tue.json": b64encode((tmp_path / "tue.json").read_bytes()).decode()}
    post(api, "/periods", scenario="tue.json", files=files, time_limit=1)
    plan = read_plan(api.get(f"/proposals/{offered(api)['id']}/plan").json(), "the desk")
    given = load_plan(tmp_path / "tue.json")
    assert set(plan.actions) == set(given.actions)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2026-03-10", "2026-03-09", "the earlier plan only ends at Tue 10 08:00"),
        ('"out1"', '"out9"', '"out9"'),
        ("../yard.toml", "tracks.csv", '"tracks.csv"'),
        ('end = "08:00"', "end = ", "line 2"),
    ],
)
def test_mistakes_in_the_files_are_refused_and_leave_nothing(api, old, new, cause):
    answer = propose(api, TUESDAY.replace(old, new))
    assert (answer.status_code, api.get("/pieces").json()) == (422, [])
    assert answer.json()["error"].startswith("tue.toml") and cause in answer.json()["error"]


def test_a_file_that_was_not_sent_is_not_taken_from_the_desks_disk(api, tuesday_file, tmp_path):
    answer = propose(api, TUESDAY.replace("../yard.toml", (tmp_path / "yard.toml").as_posix()), yard=None)
    assert (answer.status_code, '"yard.toml"' in answer.json()["error"]) == (422, True)
    for files, cause in (({}, '"tue.toml"'), ({"tue.toml": "start ="}, "is not in base64")):
        assert cause in api.post("/periods", json={"scenario": "tue.toml", "files": files}).json()["error"]


def test_the_feed_gets_the_timetable_of_the_new_period(api, desk, tmp_path):
    (tmp_path / "feed.pb").write_bytes(b"")
    source, asked = FeedSource(str(tmp_path / "feed.pb")), []
    feed = Feed(desk, source, lambda plan: asked.append(plan.scenario.name) or source)
    feed.poll()
    roll_on(api)
    feed.poll()
    feed.poll()
    assert asked == ["Tuesday"]


def test_a_clock_on_the_real_time_stays_on_it_and_any_other_jumps_to_the_start(monday):
    old = monday.scenario
    new = evolve(old, clock=evolve(old.clock, day=old.clock.day.replace(day=10)))
    wall = datetime(2026, 3, 10, 7, tzinfo=ZoneInfo("Europe/London")).timestamp()
    assert next_clock(YardClock(31 * HOUR, wall, 1), old, new, wall) == YardClock(7 * HOUR, wall, 1)
    assert next_clock(YardClock(30 * HOUR, wall, 1), old, new, wall) == YardClock(20 * HOUR, wall, 1)
    assert next_clock(YardClock(31 * HOUR, wall, 60), old, new, wall) == YardClock(20 * HOUR, wall, 60)


def test_open_pages_follow_links_last_and_the_same_command_restarts_the_desk(
    command, window, monday, tuesday_file, tmp_path
):
    flags = ("--tokens", tmp_path / "tokens.toml", "--next", tuesday_file)
    desk, client = command(monday, *flags)
    token = {caller.name: token for token, caller in read_tokens(tmp_path / "tokens.toml").callers.items()}
    client.headers["Authorization"] = f"Bearer {token['controller']}"
    assert [one["lines"] for one in client.get("/state").json()["incidents"]] == [["the next period, from tue.toml"]]
    post(client, "/clock", now="07:00", speed=0)
    phone = window(f"{desk.address}/orders#token={token['Anna']}", (390, 800))
    phone.shows("#role", "Monday")
    control = window(f"{desk.address}/#token={token['controller']}")
    control.click("nav [data-tab=history]")
    control.click("#next-period")
    control.find("dialog [name=seconds]").clear()
    control.send(scenario=str(tuesday_file), others=str(tmp_path / "yard.toml"), seconds="1")
    control.shows("#history-list", "replaced by newer news")
    control.shows(".incident[data-stage=settled]", "Tuesday, Tue 10 20:00 to Wed 11 08:00")
    control.click(".incident .preview")
    control.shows("#moment", "in the next period")
    control.accept()
    control.browser.switch_to.alert.accept()
    control.shows("#name", "Tuesday")
    phone.shows("#next", "in as in3")
    history = client.get("/history").json()
    post(client, "/links", person="Bo", address="https://desk.example")
    desk.process.kill()
    desk.process.wait()
    _, client = command(monday, *flags)
    client.headers["Authorization"] = f"Bearer {token['controller']}"
    assert (client.get("/history").json(), client.get("/state").json()["incidents"]) == (history, [])
    off_duty = client.get("/orders?person=Bo", headers={"Authorization": f"Bearer {token['Bo']}"}).json()
    assert (off_duty["name"], off_duty["orders"]) == ("Tuesday", [])


def test_a_store_of_version_2_resumes_whole(open_desk, tmp_path):
    """Kim ticked off two orders, accepted a delay, dismissed a closure, and left one incident waiting."""
    copy(Path(__file__).parents[1] / "samples" / "store-version-2.db", tmp_path / "desk.db")
    with closing(sqlite3.connect(tmp_path / "desk.db")) as database:
        plans = [text for (text,) in database.execute("SELECT plan FROM revisions")]
        lines = [what for (what,) in database.execute("SELECT what FROM history ORDER BY rowid DESC")]
    desk = open_desk()
    state, store = desk.state, desk.store
    assert ([store.revision_text(number) for number in (1, 2)], [event.what for event in store.history()]) == (
        plans,
        lines,
    )
    assert (desk.now(), sorted(state.ticks), state.acknowledged["Anna"]["revision"]) == (720, ["IN1", "M2"], 2)
    assert [piece["life"] for piece in store.piece_records()] == ["waiting", "dismissed", "accepted"]
    assert (desk.accept(3, "Kim").number, store.version) == (3, 3)
    assert desk.undo("Kim").plan.actions == desk.revision(2).plan.actions
