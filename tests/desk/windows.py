"""A desk's pages in the browser."""

import math
import time

import pytest
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

MIDDLE = """
arguments[0].scrollIntoView({ block: "nearest" });
const box = arguments[0].getBoundingClientRect();
return [box.x + box.width / 2, box.y + box.height / 2];
"""


class Window:
    """A page changes by itself, so every look at it waits."""

    def __init__(self, browser, address, size=None):
        browser.switch_to.new_window("window")
        browser.set_window_size(1400, 900)
        if size:
            metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.get(address)
        self.browser, self.handle = browser, browser.current_window_handle
        self.last_click = (0, 0), 0

    def until(self, selector, condition):
        self.browser.switch_to.window(self.handle)
        wait = WebDriverWait(self.browser, 60, 0.03, (NoSuchElementException, StaleElementReferenceException))
        return wait.until(lambda browser: condition(browser.find_element(By.CSS_SELECTOR, selector)), selector)

    def shows(self, selector, words):
        return self.until(selector, lambda element: words in element.text)

    def click(self, selector):
        """Not so soon after another at the same place that the two would be a double click."""

        def clicked(element):
            if not (element.is_displayed() and element.is_enabled()):
                return False
            middle, (place, moment) = self.browser.execute_script(MIDDLE, element), self.last_click
            if math.dist(middle, place) < 20 and time.monotonic() < moment + 0.7:
                return False
            element.click()
            self.last_click = middle, time.monotonic()
            return True

        self.until(selector, clicked)

    def find(self, selector):
        return self.until(selector, lambda element: element)

    def texts(self, selector):
        """Of all that match at this moment."""
        self.browser.switch_to.window(self.handle)
        script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.innerText)"
        return self.browser.execute_script(script, selector)

    def has(self, selector, number):
        self.until("body", lambda _: len(self.texts(selector)) == number)

    def double_click(self, selector, between):
        """The second half comes when `between` has seen the page change."""
        x, y = self.browser.execute_script(MIDDLE, self.find(selector))
        for number in (1, 2):
            for kind in ("mousePressed", "mouseReleased"):
                event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": number}
                self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)
            between()
        self.last_click = (x, y), time.monotonic()

    def send(self, **fields):
        for name, value in fields.items():
            self.until(f"dialog [name={name}]", lambda element: element).send_keys(value)
        self.click("#send")

    def accept(self):
        self.click(".incident:first-child[data-stage=settled] .accept")


@pytest.fixture
def window(browser):
    """Opens one. No script may have failed in any of them."""
    first = browser.current_window_handle
    browser.get_log("browser")
    yield lambda *where: Window(browser, *where)
    faults = [entry["message"] for entry in browser.get_log("browser") if entry["source"] != "network"]
    for handle in set(browser.window_handles) - {first}:
        browser.switch_to.window(handle)
        browser.close()
    browser.switch_to.window(first)
    assert faults == []
