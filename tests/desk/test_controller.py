"""A controller's shift, through `cpshunt serve` and a browser.

The small night's orders are IN1, M2 and T3 for x1 from 00:10, IN4 and M5 for y1 at 00:20, R6, M7 and OUT8 for x1 until
01:00, and R9, M10 and OUT11 for y1 until 02:00.
"""

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from attrs import evolve
from selenium.webdriver import Keys

from cpshunt.cli.main import main
from cpshunt.formats.native.plan_file import read_plan
from tests.analysis.plans import night, planned
from tests.desk.kit import LATE, NO_WASH, accepted, order, post, until, waiting
from tests.desk.test_feed import updates
from tests.report.page.browser import LETTERS
from tests.report.page.test_large_yards import full_yard

SCREEN = (1280, 800)
FAILED = {"kind": "fail", "unit": "y1"}


def current(client):
    return read_plan(client.get("/plan").json(), "")


def history(client):
    return [event["what"] for event in client.get("/history").json()]


def test_what_was_done_stays_done_through_an_undo(command, window, browser):
    desk, client = command(planned(driver="Anna"))
    for _ in range(100):  # more lines of history than a page polls for
        post(client, "/clock", now="00:05", speed=0)
    accepted(client, {"kind": "close", "part": "2", "end": "00:40"}, LATE | {"train": "4"})
    detour = order(current(client), "move", "y1")
    post(client, "/clock", now="00:16", speed=0)
    page = window(desk.address, SCREEN)
    page.shows("#name", "Small night")
    page.shows("#me", "controller")

    page.click("#chart [aria-label^='x1 on 1']")
    assert page.find("dialog [name=train]").get_property("value") == '["arrival","1"]'
    page.click("dialog footer button")
    page.double_click("[data-order=IN1] .tick", lambda: page.find(".done[data-order=IN1]"))
    page.click("[data-order=M2] .tick")
    page.shows(".done[data-order=M2]", "x1")
    assert [line.split(",")[0] for line in history(client)[:3]] == [
        "ticked off M2",
        "ticked off IN1",
        "set the clock to 00:16",
    ]
    accepted(client, {"kind": "actual", "order": "T3", "start": "00:15:30"})
    page.shows(".begun[data-order=T3]", "under way")
    page.click("[data-order=M2] .tick")
    page.shows(".overdue[data-order=M2]", "overdue")
    assert (client.get("/state").json()["done"], page.texts(".incident")) == (["IN1"], [])
    post(client, "/undo")

    post(client, "/clock", now="00:50", speed=0)
    ran = [action for action in current(client).actions if action.start < 3000]
    post(client, "/ticks", orders=[action.id for action in ran])
    page.shows("#verdict", "Plan 4")
    page.click("#undo")
    browser.switch_to.alert.accept()
    page.shows(".incident h3", "Undo of plan 2")
    page.accept()
    page.shows("#verdict", "Plan 5")
    plan = current(client)
    assert [action for action in plan.actions if action.start < 3000] == ran
    assert (order(plan, "move", "y1").id, plan.world.closures, plan.world.departure["4"].time) == (detour.id, (), 7200)
    assert {action.id for action in ran} <= set(client.get("/state").json()["done"])

    page.click("nav [data-tab=news]")
    page.shows("#set-aside li", "Train 4 is 10 min late")
    page.click("#set-aside li button")
    page.accept()
    page.shows("#verdict", "Plan 6")
    assert current(client).world.departure["4"].time == 7800

    page.click("nav [data-tab=history]")
    page.click("#all-history")
    page.shows("#history-list li:last-child", "opened the desk")


def test_each_piece_of_news_has_a_life_of_its_own_and_proposals_stand_side_by_side(command, window, browser, tmp_path):
    trips = tuple(evolve(train, trip=f"t{train.id}") for train in night().departures)
    feed = tmp_path / "feed.pb"
    desk, client = command(planned(evolve(night(), departures=trips)), "--feed", feed, "--feed-interval", 0.2)
    page = window(desk.address, SCREEN)

    older, newer = waiting(client, LATE), waiting(client, LATE | {"by": "25m"})
    page.shows(".incident:first-child h3", "25 min late")
    page.accept()
    page.shows("#verdict", "Plan 2")
    assert (page.texts(".incident"), client.get(f"/incidents/{older['id']}").status_code) == ([], 409)
    assert history(client)[0] == f"replaced by newer news: {older['lines'][0]} ({newer['lines'][0]})"

    failure = waiting(client, FAILED)
    pinned = waiting(client, pins=["x1=track:2"], extends=failure["id"])
    lower, upper = (f"[data-incident='{incident['id']}']" for incident in (failure, pinned))
    plain = failure["proposals"][0]["id"]
    page.shows(f"{upper}[data-stage=settled] h3", "pinned")
    browser.execute_script("arguments[0].scrollTop = 40", page.find(f"{lower} .body"))
    preview = page.find(f"{lower} .preview")
    browser.execute_script("arguments[0].scrollIntoView({ block: 'end' })", preview)
    place = preview.rect["y"]
    page.click(f"{lower} .preview")
    page.shows("#drawn", f"As in proposal {plain}")
    assert (page.find(f"{lower} .preview").rect["y"], page.find(f"{lower} .body").get_property("scrollTop")) == (
        place,
        40,
    )
    assert page.texts(".accept:enabled") == [f"Accept {plain}"] * 2
    page.shows("#compare", "X1 is pinned to track 2")
    assert "has failed" not in page.find("#compare").text
    page.click("#compare th:last-child .draw")
    page.shows(f"{upper}.drawn .accept:enabled", f"Accept {pinned['proposals'][-1]['id']}")
    page.click("#end-preview")

    browser.execute_script("arguments[0].scrollIntoView({ block: 'end' })", page.find(f"{lower} .dismiss"))
    page.double_click(f"{lower} .dismiss", lambda: page.has(".incident .piece", 1))
    assert client.post(f"/proposals/{pinned['proposals'][0]['id']}/accept").status_code == 409
    page.click(".toast .bring-back")
    page.has(".incident", 2)
    page.click(".incident:first-child .dismiss")
    page.has(".incident", 1)
    page.accept()
    page.shows("#verdict", "Plan 3")
    assert (current(client).world.failures, len(current(client).world.pins)) == ((), 1)

    waiting(client, {"kind": "close", "part": "2", "start": "02:50", "end": "02:40"}, FAILED, NO_WASH)
    page.shows(".incident h3", "that is day 2 02:40, after the plan ends")
    page.click(".incident .piece:first-child .remove")
    page.has(".incident .piece", 2)
    page.accept()
    page.shows("#verdict", "Plan 4")
    assert [closure.part for closure in current(client).world.closures] == ["washer"]

    page.click("#problem-list li:last-child button")
    page.until("#moment", lambda moment: moment.text.startswith("at 0"))
    browser.execute_script("dispatchEvent(new CustomEvent('cpshunt-time', { detail: { time: 5400 } }))")
    page.shows("#moment", "at 01:30, 1 h 30 from now")
    assert (len(page.texts("#diagram .picture .unit.failed")), page.texts("#chart .stay.failed") != []) == (1, True)
    page.click("#back-to-now")
    page.shows("#yard h2", "The yard now")
    line, cursor = (
        page.find(f"#chart .picture {part}").get_dom_attribute("transform") for part in (".present", ".cursor")
    )
    assert line == cursor

    feed.write_bytes(updates(time.time(), t3=900))
    page.shows(".incident h3", "Train 3 is 15 min late")
    heard = until(lambda: "1 delay" in (status := client.get("/state").json()["feed"])["message"] and status)
    feed.write_bytes(updates(time.time(), other=60))
    until(lambda: client.get("/state").json()["feed"] != heard)
    assert [incident["lines"] for incident in client.get("/state").json()["incidents"]] == [["train 3 is 15 min late"]]


def test_a_large_yard_can_be_read_and_searched(command, window, browser):
    plan = full_yard()
    last = plan.scenario.opening[-1]
    desk, _ = command(plan)
    page = window(desk.address, SCREEN)
    page.has("#diagram .stock", len(plan.scenario.opening))
    least, labels = browser.execute_script(LETTERS, "body")
    assert (least >= 10, labels > 100) == (True, True)
    page.find("#search").send_keys(last.units[0].id, Keys.ENTER)
    page.shows("#chosen", f"on {last.track}")
    train, frame = page.find("#diagram .stock:not(.muted)").rect, page.find("#diagram .track-rows").rect
    assert frame["y"] <= train["y"] < frame["y"] + frame["height"]
    page.find("#search").send_keys(f"track {last.track}")
    page.shows("#found li", f"From A to B: {'+'.join(unit.id for unit in last.units)}")


def test_a_store_of_version_1_resumes_whole_and_can_be_read_and_copied_meanwhile(command, tmp_path):
    """Kim ticked off x1's orders, accepted a delay, accepted and undid a closure, and left two incidents waiting."""
    shutil.copy(Path(__file__).parents[1] / "samples" / "store-version-1.db", tmp_path / "desk.db")
    with closing(sqlite3.connect(tmp_path / "desk.db")) as database:
        plans = [text for (text,) in database.execute("SELECT plan FROM revisions")]
        lines = [what for (what,) in database.execute("SELECT what FROM history ORDER BY rowid DESC")]
    _, client = command(None)
    answer = client.get("/state")
    state = answer.json()
    assert [client.get(f"/plan?revision={number}").text for number in (1, 2, 3, 4)] == plans
    assert (history(client), answer.headers["Desk-Time"], state["undo"]) == (
        lines,
        "1860 00:31:00",
        "train 2 is 10 min late",
    )
    assert (state["done"], state["people"][0]["acknowledged"]) == (["IN1", "M2", "T3", "IN4"], "00:16")
    failure = "y1 has failed and cannot depart until further notice"
    assert [(one["id"], one["lines"], [way["id"] for way in one["proposals"]]) for one in state["incidents"]] == [
        (4, [failure, "train 3 is 5 min late", "x1 is pinned to track 1"], [5, 6]),
        (3, [failure], [4]),
    ]
    with closing(sqlite3.connect(tmp_path / "desk.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM history").fetchone()
        assert post(client, "/proposals/4/accept") == {"revision": 5}
        assert main(["serve", "--store", str(tmp_path / "desk.db"), "--backup", str(tmp_path / "copy.db")]) == 0
    assert client.get("/incidents/4").json()["lines"] == ["train 3 is 5 min late", "x1 is pinned to track 1"]
    assert main(["serve", "--store", str(tmp_path / "copy.db"), "--export", str(tmp_path / "copy.json")]) == 0
    assert (tmp_path / "copy.json").read_text() == client.get("/plan").text
