"""Headless Chromium, for the tests of any page."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)

# The least height in pixels of the letters of any text that is on the screen, and how many such texts there are.
LETTERS = """
const sizes = [], texts = document.createTreeWalker(document.querySelector(arguments[0]), NodeFilter.SHOW_TEXT);
while (texts.nextNode()) {
  const element = texts.currentNode.parentElement, box = element.getBoundingClientRect();
  const inView = box.width && box.right > 0 && box.left < innerWidth && box.bottom > 0 && box.top < innerHeight;
  if (!inView || !texts.currentNode.data.trim()) continue;
  const matrix = element.getScreenCTM?.() ?? { a: 1, b: 0 };
  sizes.push(parseFloat(getComputedStyle(element).fontSize) * Math.hypot(matrix.a, matrix.b));
}
return [Math.min(...sizes), sizes.length];
"""


class Chromium(webdriver.Chrome):
    """On a busy machine ChromeDriver may answer that a page has loaded before its scripts have run."""

    def get(self, url):
        super().get(url)
        self.wait_until_loaded()

    def refresh(self):
        super().refresh()
        self.wait_until_loaded()

    def wait_until_loaded(self):
        WebDriverWait(self, 60, 0.02).until(lambda _: self.execute_script("return document.readyState") == "complete")


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    driver = shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("Chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in (
        *FLAGS.split(),
        *as_root,
        "window-size=1200,1400",
        f"user-data-dir={tmp_path_factory.mktemp('chromium')}",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with Chromium(options, webdriver.ChromeService(driver)) as running:
        yield running
