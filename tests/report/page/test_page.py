"""The HTML page, in a real browser, from a local file."""

import base64

import pytest
from selenium.common import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import OpeningStock
from tests.analysis.plans import chaos, night, planned
from tests.kit import depot, gate, scenario, siding, unit

X1 = '.stay[aria-label^="x1 on 1,"] .bar'


def test_the_page_has_the_verdict_the_stays_and_the_orders(visit):
    find = visit(planned())
    assert find("h1")[0].text == "Clean: no conflicts and no concessions."
    assert len(find("#chart .stay")) == 6  # two units: the gate, a siding, the gate
    assert len(find("#orders tbody tr")) == 11
    assert not find("#problems, #changes, .mark")


def test_hovering_over_a_train_gives_its_details(visit, browser):
    find = visit(planned())
    ActionChains(browser, 0).move_to_element(find(X1)[0]).perform()
    assert find("#chart .tip")[0].text.splitlines() == [
        "x1 on 1",
        "00:10-00:58:20 (48 min 20 s)",
        "X, 100 m",
        "arrives as 1, departs as 3",
        "in: A end, from G",
        "out: A end, to G",
        "00:15-00:25 wash on 1",
    ]


def test_the_chart_zooms_by_button_and_by_wheel_and_moves_by_dragging(visit, browser):
    find = visit(planned())

    def wash():
        return find("#chart rect.task")[0].rect

    whole = wash()
    find("#chart .zoom-in")[0].click()
    find("#chart .earlier")[0].click()
    zoomed = wash()
    assert zoomed["width"] == pytest.approx(2 * whole["width"], abs=1)
    ActionChains(browser, 0).drag_and_drop_by_offset(find("#chart .picture")[0], -50, 0).perform()
    assert wash()["x"] == pytest.approx(zoomed["x"] - 50, abs=1)
    find("#chart .zoom-all")[0].click()
    assert wash() == whole
    ActionChains(browser, 0).key_down(Keys.CONTROL).scroll_from_origin(
        ScrollOrigin.from_element(find(X1)[0]), 0, -100
    ).key_up(Keys.CONTROL).perform()
    WebDriverWait(browser, 10, ignored_exceptions=[StaleElementReferenceException]).until(
        lambda _: wash()["width"] > whole["width"] + 1
    )


def test_a_conflict_is_marked_where_the_blocked_train_wants_to_leave(visit):
    find = visit(planned(y_track="1"))
    mark, bar = find("#chart .mark.conflict circle")[0].rect, find(X1)[0].rect
    assert mark["x"] + mark["width"] / 2 == pytest.approx(bar["x"] + bar["width"], abs=1)
    assert "x1 cannot leave by the A end" in find("#problem-1")[0].text
    find("#problem-1 button")[0].click()
    assert find("#chart .mark.chosen") and find("#diagram .mark.chosen")
    assert "01:00" in find("#chart .axis")[0].text and "02:00" not in find("#chart .axis")[0].text


def test_changes_from_a_reference_are_listed_and_drawn(visit):
    find = visit(planned(), planned(y_track="1"))
    assert [cell.text for cell in find("#changes tbody tr:first-child td")] == [
        "y1",
        "00:20 move G → 1",
        "00:20 move G → 2",
    ]
    assert (len(find("#chart .stay.changed")), len(find("#chart .stay.before")), len(find("#orders mark"))) == (1, 1, 2)


def test_work_orders_can_be_cut_down_to_a_train_or_a_person(visit, browser):
    find = visit(planned(driver="Anna"))
    ActionChains(browser, 0).click(find(X1)[0]).perform()
    assert len(find("#orders tbody tr:not([hidden])")) == 6
    Select(find("#person")[0]).select_by_value("Anna")
    orders = [cell.text.split()[0] for cell in find("#orders tbody tr:not([hidden]) td:nth-last-child(2)")]
    assert orders == ["move", "reverse", "move"]


def test_names_stay_text(visit, browser):
    name = """</script><b id="mine">'{{ 1 }}&amp;"""
    find = visit(planned(night(name=name, notes=name), driver=name))
    assert not find("#mine")
    assert browser.title == find("footer")[0].text == find("#orders tbody tr:nth-child(2) td")[3].text == name


def test_it_prints_every_problem_and_no_controls(visit, browser):
    find = visit(chaos(300))
    assert len(find("#chart .mark")) == 300
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert not find("#chart .zoom-in")[0].is_displayed()
        listing = find("#problems ol")[0]
        assert listing.get_property("scrollHeight") <= listing.get_property("clientHeight") + 1
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_a_tall_chart_is_cut_into_sheets_for_printing(visit, browser):
    stock = tuple(OpeningStock(f"s{n}", str(n), (unit(f"x{n}"),)) for n in range(40))
    find = visit(Plan(scenario(depot(gate(), *(siding(str(n)) for n in range(40))), opening=stock)))
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    boxes = [sheet.get_dom_attribute("viewBox").split() for sheet in find(".sheets svg:last-child")]
    # A track is 28 high, and a sheet takes 680.
    assert [(top, height) for _, top, _, height in boxes] == [("0", str(24 * 28)), (str(24 * 28), str(16 * 28))]
    browser.execute_script("dispatchEvent(new Event('afterprint'))")
    assert not find(".sheets div")
