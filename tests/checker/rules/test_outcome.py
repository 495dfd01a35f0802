"""Arrivals, departures, closing stock and pins."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Cancel, Delay, Recompose, Replatform
from cpshunt.domain.scenario import Pin
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, Slot
from tests.checker.orders import arrive, fetch, found, judged, park, plan, serve, small_depot, stock
from tests.kit import arrival, departure, scenario, unit
from tests.search.solving import ruled

VISIT = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 1000, "X"))
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 1000, "x1", "1")


def test_an_empty_plan_loses_every_train_and_has_no_conflict():
    assert found(VISIT) == ["~turned-away-arrival 1", "~cancelled-departure 1"]


def test_a_train_may_be_late_but_never_early():
    assert found(VISIT, PARK, fetch("d", 1045, "x1", "1")) == ["~late-departure 45"]
    assert found(VISIT, PARK, fetch("d", 955, "x1", "1")) == ["timetable 45"]
    assert set(found(VISIT, park("a", 70, "x1", "1"), FETCH)) == {"timetable 30"}


def test_checking_goes_on_after_a_late_departure_and_after_a_conflict():
    trains = departure("d", 1000, "X"), departure("e", 2000, "X"), departure("f", 3000, "X")
    night = scenario(small_depot(), *trains, opening=(stock("1", "x1"), stock("1", "y1"), stock("1", "x2")))
    orders = *fetch("d", 1010, "x1", "1"), *fetch("e", 2000, "y1", "1"), *fetch("f", 3020, "x2", "1")
    assert found(ruled(night, other_formations=False), orders) == [
        "composition 1",
        "~late-departure 10",
        "~late-departure 20",
    ]


@pytest.mark.parametrize(
    ("slots", "sound"),
    [((Slot("X", "x1"),), True), ((Slot("X", "x9"),), False), (("Y",), False), (("X", "X"), False)],
)
def test_a_departure_gets_its_exact_types_and_named_units(slots, sound):
    night = evolve(VISIT, departures=(departure("d", 1000, *slots, accepts=()),))
    assert found(night, PARK, FETCH) == ([] if sound else ["composition 1"])


def test_a_train_arrives_once():
    assert found(VISIT, PARK, arrive("a", 500, "x1"), FETCH) == ["timetable 1"]


@pytest.mark.parametrize(
    ("news", "first"),
    [
        (Delay("a", 300), "timetable 300"),
        (Delay("a", -40), "~held-arrival 40"),
        (Delay("d", 300), "timetable 300"),
        (Cancel("a"), "timetable 1"),
        (Cancel("d"), "timetable 1"),
        (Replatform("a", "2"), "timetable 1"),
        (Replatform("d", "2"), "timetable 1"),
        (Recompose("a", (unit("x2"),)), "timetable 1"),
    ],
)
def test_old_orders_are_checked_against_the_news(news, first):
    assert found(VISIT, PARK, FETCH, news=[news], now=50)[0] == first


def closing(*requests):
    wanted = tuple(ClosingStock(f"c{at}", tuple(map(Slot, types)), track) for at, (types, track) in enumerate(requests))
    return scenario(small_depot(), opening=(stock("1", "x1"), stock("2", "x2"), stock("2", "x3", "y1")), closing=wanted)


@pytest.mark.parametrize(
    ("requests", "missing"),
    [
        ((("X", "1"), ("XY", "2")), 0),
        ((("X", None), ("X", "1")), 0),
        ((("YX", "2"),), 1),
        ((("XY", "1"),), 1),
        ((("X", "1"), ("X", "1")), 1),
        ((("Y", None),), 1),
    ],
)
def test_each_request_for_closing_stock_needs_a_train_of_its_own(requests, missing):
    assert found(closing(*requests)) == ["~closing-stock 1"] * missing


@pytest.mark.parametrize(
    ("pin", "holds"),
    [
        (Pin("departure", "x1", "d"), True),
        (Pin("departure", "x1", "e"), False),
        (Pin("track", "x1", "1"), True),
        (Pin("track", "x1", "2"), False),
        (Pin("task", "x1", "clean", 200), True),
        (Pin("task", "x1", "clean", 201), False),
    ],
)
def test_a_pin_that_does_not_hold_outranks_everything(pin, holds):
    night = evolve(VISIT, arrivals=(arrival("a", 100, unit("x1", Task("clean", 600))),), pins=(pin,))
    report = judged(night, PARK, serve(200, "x1"), FETCH)
    assert ([f.rule for f in report.concessions], report.cost[0]) == (([], 0) if holds else (["pin"], 1))


def test_given_orders_that_are_not_kept_are_broken_pins():
    kept = plan(VISIT, PARK, FETCH)
    assert check(kept, given=PARK).clean
    assert [f.rule for f in check(kept, given=park("a", 100, "x1", "2")).concessions] == ["pin"]
