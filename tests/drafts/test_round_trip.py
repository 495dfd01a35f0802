"""A plan that is read into a draft and written out again has the orders that it had."""

import pytest

from cpshunt.checker.check import check
from cpshunt.drafts.orders import actions_of
from tests.checker.orders import combine, fetch, move, park, plan, reverse, small_depot, split
from tests.checker.replay.test_positions import night, orders, push_up
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.model.building import adopted

YARD = depot(gate(), siding("1"), siding("2"), gate("N", kind="neck"))


def across(time, train):
    """From siding 1 to siding 2, in 320 s."""
    out = reverse(time, train, "1"), move(time + 60, train, "1", "N")
    return *out, reverse(time + 160, train, "N"), move(time + 220, train, "N", "2")


PLANS = {
    "a push-up": plan(night(), *orders(), push_up(3000, "x2")),
    "splitting in stages": plan(
        scenario(YARD, arrival("a", 0, "x1", "y1", "y2"), departure("d", 5000, "Y")),
        park("a", 0, "y2+y1+x1", "1"), split(100, "y2+y1+x1", "x1", "1"), across(300, "y2+y1"),
        split(700, "y2+y1", "y2", "2"), fetch("d", 5000, "y2", "2"),
    ),
    "combining in stages": plan(
        scenario(
            YARD, arrival("a", 0, "y1"), arrival("b", 200, "y2"), arrival("c", 400, "x1"),
            departure("d", 5000, "Y", "Y", "X"),
        ),
        park("a", 0, "y1", "1"), park("b", 200, "y2", "1"), park("c", 400, "x1", "2"),
        combine(600, "y2+y1", "y2", "1"), across(800, "y2+y1"), combine(1200, "y2+y1+x1", "y2+y1", "2"),
        fetch("d", 5000, "y2+y1+x1", "2"),
    ),
}  # fmt: skip


def outline(actions):
    return sorted((a.start, a.end, a.kind, a.track, a.route, sorted(a.units)) for a in actions)


@pytest.mark.parametrize("name", PLANS)
def test_a_draft_holds_the_whole_plan(name):
    given = PLANS[name]
    situation, draft, whole = adopted(given)
    assert (check(given).clean, whole) == (True, True)
    assert outline(actions_of(situation, draft, prompt=False)) == outline(given.actions)


def test_a_train_whose_route_is_unknown_is_reported_as_unsound():
    arrive, _ = park("a", 0, "x1", "1")
    astray = plan(scenario(small_depot(), arrival("a", 0, "x1")), arrive, move(0, "x1", "G", "9"))
    assert not adopted(astray)[2]
