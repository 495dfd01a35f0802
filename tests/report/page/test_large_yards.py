"""Yards that are too large for one look, in a real browser."""

from pathlib import Path

import pytest

from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import OpeningStock
from cpshunt.formats.load import load_scenario
from tests.kit import scenario, unit
from tests.report.page.browser import LETTERS

NIGHT = Path(__file__).parents[3] / "scenarios" / "deutzerfeld-night.toml"
# The trains that have a point of their outline inside another train.
COVERED = """
const bodies = [...document.querySelectorAll("#diagram .train .body")];
const edges = (body) => Array.from({ length: Math.floor(body.getTotalLength() / 3) - 1 }, (_, step) => {
  const [here, next] = [3 * step + 2, 3 * step + 3].map((at) => body.getPointAtLength(at));
  const half = body.getAttribute("stroke-width") / 2 - 0.3, [dx, dy] = [next.x - here.x, next.y - here.y];
  return [-half, half].map((side) => new DOMPoint(here.x - side * dy, here.y + side * dx));
}).flat();
const boxes = new Map(bodies.map((body) => [body, body.getBBox()]));
const reaches = (one, other) => one.x < other.x + other.width + 12 && one.y < other.y + other.height + 12;
const meet = (one, other) => reaches(one, other) && reaches(other, one);
const near = (body) => bodies.filter((one) => one !== body && meet(boxes.get(one), boxes.get(body)));
const covered = (body, others) => edges(body).some((point) => others.some((other) => other.isPointInStroke(point)));
return bodies.filter((body) => covered(body, near(body))).map((body) => body.parentNode.ariaLabel);
"""


def full_yard(tracks=slice(None)):
    """Köln-Deutzerfeld, with as many units of 100 m on these of its sidings as they hold."""
    yard = load_scenario(NIGHT).yard
    sidings = [track for track in yard.tracks if track.parking and track.length >= 100_000][tracks]
    stock = (
        OpeningStock(f"s{n}", track.name, tuple(unit(f"x{n}{'abcdefgh'[k]}") for k in range(track.length // 100_000)))
        for n, track in enumerate(sidings)
    )
    return Plan(scenario(yard, opening=tuple(stock)))


@pytest.fixture
def screen(browser):
    metrics = {"width": 1280, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    yield browser
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def is_within(inner, outer):
    middle = inner["x"] + inner["width"] / 2, inner["y"] + inner["height"] / 2
    return 0 < middle[0] - outer["x"] < outer["width"] and 0 < middle[1] - outer["y"] < outer["height"]


def test_no_label_is_too_small_and_no_train_covers_another_in_the_rows_or_on_the_map(screen, visit):
    plan = full_yard()
    find = visit(plan)
    assert len(find("#diagram .stock")) == len(plan.scenario.opening)
    for button, labels in ((None, 100), (".mode", 100), (".zoom-all", 10)):
        if button:
            find(f"#diagram {button}")[0].click()
        least, found = screen.execute_script(LETTERS, "#diagram")
        assert (least >= 10, found > labels) == (True, True)
    assert (len(find("#diagram .train")), screen.execute_script(COVERED)) == (len(plan.scenario.opening), [])


@pytest.mark.parametrize("siding", [0, -1])
def test_the_map_opens_on_the_trains_wherever_they_are(screen, visit, siding):
    find = visit(full_yard(slice(siding, siding + 1 or None)))
    find("#diagram .mode")[0].click()
    assert is_within(find("#diagram .train")[0].rect, find("#diagram .picture.zoomed")[0].rect)


def test_the_map_follows_the_chosen_train(screen, visit):
    plan = full_yard()
    find = visit(plan)
    find("#diagram .mode")[0].click()
    for stock in (plan.scenario.opening[0], plan.scenario.opening[-1]):
        screen.execute_script("diagram.follow(arguments[0]); diagram.zoom(2)", stock.units[0].id)
        assert is_within(find("#diagram .train:not(.muted)")[0].rect, find("#diagram .picture")[0].rect)
