"""The pages in a real browser, against a real server."""

import threading
from contextlib import contextmanager

from attrs import evolve
from selenium.webdriver.common.by import By

from cpshunt.desk.news import read_request, request_lines
from cpshunt.desk.web.app import address_of, application, listen, server_for
from cpshunt.desk.web.tokens import Caller, Tokens
from cpshunt.domain.staff import Driver, Shift
from cpshunt.formats.native.shapes import DISRUPTIONS
from cpshunt.history.informed import informed
from tests.analysis.plans import night, planned
from tests.desk.kit import LATE, NO_WASH, order, report


@contextmanager
def serving(desk, tokens=None):
    server = server_for(application(desk, tokens))
    with listen("127.0.0.1", 0) as listener:
        address, thread = address_of(listener), threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


def test_a_night_is_worked_from_the_pages(desk, window, browser):
    def current(kind, unit):
        return order(desk.state.revision.plan, kind, unit)

    arrival, move = current("arrive", "x1").id, current("move", "y1").id
    desk.set_clock(850, 0, "desk")
    with serving(desk) as address:
        screen, driver, control = (window(address + path) for path in ("/", "/orders?person=Anna", "/"))
        control.shows(f".overdue[data-order={arrival}]", "4 min overdue")
        control.click(f"[data-order={arrival}] .tick")
        screen.shows(f".done[data-order={arrival}]", "x1")

        control.click('#chart [aria-label^="y1 on 2"]')
        control.send(by="10")
        screen.shows(".incident h3", "Train 2 is 10 min late")
        screen.shows(".incident .broken", "00:20")
        control.shows(".incident .changes ins", "00:30")
        assert desk.state.revision.number == 1
        control.accept()
        screen.shows("#verdict", "Plan 2")
        assert current("arrive", "y1").start == 1800

        driver.shows(f".changed[data-order={move}]", "was 00:20")
        control.shows("#unread", "1 to acknowledge")
        driver.click("#acknowledge")
        driver.shows("#acknowledged", "Acknowledged at 00:14:10")
        control.click("nav [data-tab=people]")
        control.shows("#people-list [data-person=Anna]", "Acknowledged")

        control.click("nav [data-tab=orders]")
        control.click(f"[data-order={current('move', 'x1').id}] .plain")
        control.send(start="00:11", end="00:13")
        control.accept()
        screen.shows("#verdict", "Plan 3")
        assert (current("move", "x1").start, current("move", "x1").end) == (660, 780)

        control.shows("#verdict", "Plan 3")
        control.click("#undo")
        browser.switch_to.alert.accept()
        screen.shows("#verdict", "Plan 4")
        assert (current("move", "x1").start, current("arrive", "y1").start) == (660, 1800)  # real times stay
        screen.click("nav [data-tab=history]")
        screen.shows("#history-list li", "controller undid")
        screen.shows("#history-list", "Anna acknowledged their orders")
    screen.shows("#offline", "the desk does not answer")


def test_a_track_is_closed_and_a_unit_pinned_by_clicks_and_a_mistake_keeps_the_form(desk, window):
    with serving(desk) as address:
        control = window(address)
        control.click('#chart text[data-track="2"]')
        control.send(start="25:61")
        control.shows("dialog .error", "25:61")
        control.until("dialog [name=start]", lambda element: element).clear()
        control.send(start="02:10")
        control.shows(".incident h3", "Track 2")
        control.click(".incident[data-stage=settled] .pin")
        control.send(unit="y1", track="1")
        control.shows(".incident h3", "pinned to track 1")
        control.shows(".incident .cost", "changed order")
        control.accept()
        control.shows("#verdict", "Plan 2")
    world = desk.state.revision.plan.world
    assert ([(pin.unit, pin.target) for pin in world.pins], world.closures[0].start) == ([("y1", "1")], 7800)


def test_a_reader_on_a_phone_sees_reasons_but_no_controls_and_text_stays_text(open_desk, window, browser, tmp_path):
    markup, plan = "<img src=x onerror=alert(1)>", planned(driver="Anna")
    desk = open_desk(evolve(plan, scenario=evolve(plan.scenario, name=markup)))
    report(desk, NO_WASH)
    desk.dismiss(report(desk, LATE).id, markup)
    with serving(
        desk, Tokens({"t" * 16: Caller("screen", controls=False, proven=True)}, tmp_path / "tokens.toml")
    ) as address:
        phone = window(address)
        phone.shows(".sign-in", "needs a token")
        metrics = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.get(f"{address}/#token={'t' * 16}")
        phone.shows(".incident .reason", "washer")
        assert "token" not in browser.current_url
        assert [b for b in browser.find_elements(By.CSS_SELECTOR, ".accept, #report") if b.is_displayed()] == []
        for tab in ("yard", "orders", "people", "news", "history"):
            phone.click(f"nav [data-tab={tab}]")
            assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
        phone.shows("#history-list", markup)
        assert browser.find_elements(By.TAG_NAME, "img") == []


# Each form with every field filled in: from `given` by the kind or else by the field's name, or with its first option.
FILL_FORMS = """
const [given, done] = arguments;
const viewed = fetch("/api/revisions/1/view").then((response) => response.json());
Promise.all([import("/static/kinds.js"), viewed]).then(([{ GROUPS }, view]) =>
  done(Object.values(GROUPS).flat().map(({ kind, fields, request }) => {
    const values = {};
    for (const { name, options, type } of fields) {
      const usual = options ? [options(view, values)[0]].flat()[0] : type === "checkbox" || given[name];
      values[name] = given[`${kind} ${name}`] ?? usual;
    }
    return [kind, request(values)];
  })));
"""


def test_every_kind_of_news_has_a_form_whose_request_is_understood(open_desk, window, browser):
    desk = open_desk(planned(night(drivers=(Driver("Anna", shifts=(Shift(0, 1500),)),)), driver="Anna"))
    plan = desk.state.revision.plan
    given = {"by": "5m", "time": "00:30", "start": "00:30", "end": "00:40", "id": "9", "units": "X", "person": "Bo"}
    given |= {"actual start": "00:11", "actual end": "00:11", "finished time": "00:20", "found track": "2"}
    with serving(desk) as address:
        window(f"{address}/docs")
        forms = dict(browser.execute_async_script(FILL_FORMS, given))
    assert DISRUPTIONS.keys() - forms.keys() == {"withdraw"}  # which is a button beside each piece of news
    earlier = {"mended": "fail", "reopen": "close", "back": "absent"}
    later = {"actual": 700, "not-done": 700, "found": 800, "finished": 1200}
    for kind, form in forms.items():
        entries = (forms[earlier[kind]]["disruptions"] if kind in earlier else []) + form.get("disruptions", [])
        request = read_request(plan, later.get(kind, 300), entries, form.get("pins", ()))
        lines = request_lines(request, informed(plan, request.now, request.news))
        assert len(lines) == len(request.news + request.pins) == 1 + (kind in earlier), kind
