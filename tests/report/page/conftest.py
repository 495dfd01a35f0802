import pytest
from selenium.webdriver.common.by import By

from cpshunt.checker.check import check
from cpshunt.report.page.html import page
from tests.report.page.browser import browser  # noqa: F401


@pytest.fixture
def visit(browser, tmp_path):  # noqa: F811
    """Opens a plan's page. Afterwards no script may have failed, and nothing may have been fetched or refused."""

    def open_page(plan, reference=None):
        path = tmp_path / "plan.html"
        path.write_text(page(plan, check(plan), reference), encoding="utf-8")
        browser.get(path.as_uri())
        return lambda selector: browser.find_elements(By.CSS_SELECTOR, selector)

    yield open_page
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
