"""A desk's pages in the browser."""

import pytest
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait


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

    def until(self, selector, condition):
        self.browser.switch_to.window(self.handle)
        wait = WebDriverWait(self.browser, 60, 0.03, (NoSuchElementException, StaleElementReferenceException))
        return wait.until(lambda browser: condition(browser.find_element(By.CSS_SELECTOR, selector)), selector)

    def shows(self, selector, words):
        return self.until(selector, lambda element: words in element.text)

    def click(self, selector):
        self.until(selector, lambda element: element.is_displayed() and element.is_enabled() and not element.click())

    def find(self, selector):
        return self.until(selector, lambda element: element)

    def texts(self, selector):
        """Of all that match at this moment."""
        self.browser.switch_to.window(self.handle)
        script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.innerText)"
        return self.browser.execute_script(script, selector)

    def has(self, selector, number):
        self.until("body", lambda _: len(self.texts(selector)) == number)

    def double_click(self, selector):
        """A slow one, between whose halves the page has time to change."""
        element = self.find(selector)
        ActionChains(self.browser, 0).click(element).pause(0.3).click().perform()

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
