"""The diagram, the player and the chart's people, in a real browser."""

import json

import pytest
from attrs import evolve
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from cpshunt.checker.check import check
from cpshunt.domain.outage import Closure
from cpshunt.domain.staff import Driver
from cpshunt.report.diagram.scene import diagram_data
from cpshunt.report.page.chart import chart_data
from cpshunt.report.page.components import script, style
from tests.analysis.plans import night, planned
from tests.report.diagram.test_scene import pushed_up


def slide(browser, time):
    moving = "const slider = document.querySelector('#player input'); slider.value = arguments[0];"
    browser.execute_script(moving + "slider.dispatchEvent(new Event('input'))", time)


def metres_along(browser, track):
    """Where the train's two ends are drawn, along the nth track, which is 300 m long."""
    boxes = "return arguments[0].map((one) => one.getBBox()).map((box) => [box.x, box.x + box.width])"
    nodes = [browser.find_elements(By.CSS_SELECTOR, "#diagram .lines .track")[track]]
    nodes += browser.find_elements(By.CSS_SELECTOR, "#diagram .train .body")
    (left, right), train = browser.execute_script(boxes, nodes)
    return [round(300 * (x - left) / (right - left)) for x in train]


def test_a_train_is_drawn_to_scale_at_its_position_and_is_pushed_up(visit, browser):
    find = visit(pushed_up())
    slide(browser, 599)
    assert not find("#diagram .train")
    for time, track, ends in ((600, 0, [20, 120]), (700, 1, [50, 150]), (1030, 1, [125, 225]), (2000, 1, [200, 300])):
        slide(browser, time)
        assert metres_along(browser, track) == ends
        assert len(find("#diagram .route")) == (time in (600, 1030))
    assert len(find("#chart .picture .push-up")) == 1
    cells = [cell.text for cell in find("#orders tbody tr:last-child td")]
    assert (cells[0], cells[3][:7], cells[3][-12:]) == ("p1", "push up", "200 m from A")


def test_closures_conflicts_and_tasks_show_while_they_last(visit, browser):
    find = visit(planned(night(closures=(Closure("2", 2000, 3000),)), y_track="1"))
    for time, shown in ((1000, [0, 0, 1]), (2000, [1, 0, 0]), (3000, [0, 0, 0]), (3500, [0, 1, 0])):
        slide(browser, time)
        assert [len(find(f"#diagram .picture .{kind}")) for kind in ("closed", "conflict", "served")] == shown


def test_the_player_steps_from_move_to_move_and_plays_to_the_end(visit, browser):
    find = visit(planned())
    [clock], [play] = find("#player .clock"), find("#player .play")
    slide(browser, 0)
    find("#player .next")[0].click()
    assert (clock.text, find("#player .doing")[0].text[:14]) == ("00:10:00", "x1: move G → 1")
    find("#player input")[0].send_keys(Keys.RIGHT)
    assert clock.text == "00:11:00"
    slide(browser, 10_700)
    play.click()
    WebDriverWait(browser, 60, 0.05).until(lambda _: (clock.text, play.text) == ("03:00:00", "Play"))


def test_the_chart_has_train_numbers_and_a_row_for_the_driver(visit):
    find = visit(planned(driver="Anna"))
    numbers = find('#chart .stay[aria-label^="x1 on 1,"] .train-number')
    assert [number.text.strip(" \u203a") for number in numbers] == ["1", "3"]
    assert (len(find("#chart .job.drive")), len(find("#chart .job.reversal"))) == (4, 2)


STRICT = """<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src file:; style-src file:">
<link rel="stylesheet" href="parts.css">
<div id="diagram"></div><div id="chart"></div><script src="parts.js"></script>"""
START = """
window.parts = [new cpshunt.Diagram(diagram, arguments[0][0]), new cpshunt.Chart(chart, arguments[0][1])];
parts.forEach((part) => part.setTime(2000));
addEventListener("cpshunt-pick", (event) => (window.picked = event.detail));
"""


def data_of(plan):
    return json.loads(json.dumps([diagram_data(plan, check(plan)), chart_data(plan, check(plan))]))


@pytest.fixture
def phone(browser):
    screen = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    yield browser
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_components_work_on_a_phone_under_a_strict_policy(phone, tmp_path):
    for name, text in (("parts.js", script()), ("parts.css", style()), ("strict.html", STRICT)):
        (tmp_path / name).write_text(text, "utf-8")
    phone.get((tmp_path / "strict.html").as_uri())
    phone.execute_script(START, data_of(planned(driver="Anna")))

    def pick(selector):
        ActionChains(phone, 0).click(phone.find_element(By.CSS_SELECTOR, selector)).perform()
        return phone.execute_script("return picked")

    train = {"kind": "train", "units": ["y1"], "track": "2", "arrival": "2", "departure": "4"}
    assert pick('#diagram [data-units~="y1"] text') == train
    assert pick('#diagram [data-track="1"]') == {"kind": "track", "track": "1"}
    assert pick('#chart [data-person="Anna"]') == {"kind": "person", "person": "Anna", "role": "driver", "time": 0}
    other = data_of(planned(evolve(night(), drivers=(Driver("Bo"),)), y_track="1", driver="Bo"))
    phone.execute_script("parts.forEach((part, index) => part.update(arguments[0][index]))", other)
    assert pick('#diagram [data-units~="y1"] text') == train | {"track": "1"}
    assert phone.execute_script("return document.documentElement.scrollWidth") == 390

    def view_width():
        return phone.execute_script("return parts[0].svg.viewBox.baseVal.width")

    whole, picture = view_width(), phone.find_element(By.CSS_SELECTOR, "#diagram .picture").rect
    x, y = picture["x"] + picture["width"] / 2, picture["y"] + picture["height"] / 2
    for kind, apart in (("touchStart", 20), ("touchMove", 30), ("touchMove", 40), ("touchEnd", None)):
        fingers = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1) if apart]
        phone.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    WebDriverWait(phone, 60, 0.05).until(lambda _: view_width() == pytest.approx(whole / 2, rel=0.05))
    assert phone.get_log("browser") == []
