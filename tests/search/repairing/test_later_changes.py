"""Orders that nobody has yet may change to save a trip. Every move takes 100 s and every reversal 60 s."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Close, Delay, Found, Reopen, Withdraw
from cpshunt.domain.settings import Weights
from cpshunt.search.repair import repair
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.search.plans import QUICK, changes, plan_of, three_trains, visit


def two_roads(**fields):
    trains = (
        arrival("a", 1000, "x1"),
        arrival("b", 4600, "x2"),
        departure("d", 26_000, "X"),
        departure("e", 35_000, "X"),
    )
    world = scenario(depot(gate(), siding("1", 100), siding("2", 100)), *trains, end=40_000, **fields)
    return plan_of(world, visit("x1", "1", "a", 1000, "e", 35_000), visit("x2", "2", "b", 4600, "d", 26_000))


def test_a_unit_found_on_the_next_arrivals_track_stays_there_and_that_arrival_takes_the_other():
    result = repair(two_roads(), 1600, [Found("x1", "2")], QUICK)
    assert (result.clean, result.report.trips, result.report.cost.changes) == (True, 4, 0)


def test_it_is_shunted_away_if_later_changes_are_made_dear():
    result = repair(two_roads(weights=Weights(later_change=200)), 1600, [Found("x1", "2")], QUICK)
    assert (result.clean, result.report.trips, list(changes(result))) == (True, 5, ["x1"])


def test_a_later_change_is_a_quarter_of_the_price_and_counts_as_work():
    old = three_trains(siding("4", 100))
    moved = [action for action in old.actions if action.units != ("z1",)], visit("z1", "4", "c", 3000, "f", 8000)
    new = plan_of(old.scenario, *moved)

    def prices(now):
        report = check(evolve(new, now=now), old)
        return report.cost.changes, report.cost.work - check(new).cost.work

    # The unit is 100, another track 60, and each of its two moves 2; as work they are 25, 15 and 1.
    assert prices(None) == (164, 0)
    assert prices(1200) == (0, 42)
    assert prices(1201) == (162, 42)


@pytest.mark.parametrize("relief", [Withdraw(1), Reopen("3", 600)])
def test_a_detour_goes_when_its_cause_goes(relief):
    # With its own track shut for a while, z1 must wait on a track that will itself be taken into possession.
    plan = three_trains(siding("4", 100))
    news = [Close("3", 2500, 4000), Close("4", 6000, 7000, possession=True)]
    news += [Close("1", 5100, 9000, possession=True), Close("2", 7100, 9000, possession=True)]
    diverted = repair(plan, 300, news, QUICK)
    assert (diverted.clean, diverted.report.trips) == (True, 7)
    result = repair(diverted.plan, 600, [relief], QUICK)
    assert (result.clean, result.report.trips) == (True, 6)


def test_a_delay_that_is_revised_twice_ends_where_the_last_word_alone_would():
    # On one long road x1 must come in before z1, which leaves first. The short road is free for a while only.
    trains = (
        arrival("a", 9000, "x1"),
        arrival("b", 12_600, "z1"),
        departure("d", 30_000, "Z"),
        departure("e", 32_000, "X"),
    )
    world = scenario(depot(gate(), siding("1", 200), siding("2", 100)), *trains, end=40_000)
    plan = plan_of(world, visit("x1", "1", "a", 9000, "e", 32_000), visit("z1", "1", "b", 12_600, "d", 30_000))
    plan = repair(plan, 0, [Close("2", 20_000, 40_000, possession=True)], QUICK).plan
    at_once, trips = repair(plan, 3000, [Delay("a", 3000)], QUICK), []
    for now, minutes in ((1000, 30), (2000, 70), (3000, 50)):
        result = repair(plan, now, [Delay("a", 60 * minutes)], QUICK)
        plan, trips = result.plan, [*trips, result.report.trips]
        assert result.clean
    assert trips == [4, 5, 4] and at_once.report.trips == 4


def test_a_short_delay_does_not_make_other_trains_trade_departures():
    """Last in, first out would suit a new plan, but these two have sidings of their own."""
    trains = [arrival("a", 1000, "x1"), arrival("b", 30_000, "x2")]
    trains += [departure("d", 32_000, "X"), departure("e", 60_000, "X")]
    world = scenario(
        depot(gate(), siding("1", 100), siding("2", 100)), *trains, end=61_000, weights=Weights(later_change=1)
    )
    plan = plan_of(world, visit("x1", "1", "a", 1000, "d", 32_000), visit("x2", "2", "b", 30_000, "e", 60_000))
    result = repair(plan, 500, [Delay("a", 1)], QUICK)
    assert (changes(result), result.freed_units) == ({"x1": "retimed"}, ("x1",))
