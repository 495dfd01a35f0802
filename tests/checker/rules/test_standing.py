"""Where trains may stand, and for how long."""

import pytest
from attrs import evolve

from cpshunt.domain.disruption import Close, Found
from cpshunt.domain.settings import Rules
from cpshunt.routing.ladder import LADDER_A
from tests.checker.orders import arrive, costs, depart, fetch, found, move, park, reverse, serve, small_depot, stock
from tests.kit import arrival, departure, scenario

VISIT = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 1000, "X"))
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 1000, "x1", "1")
STANDING = scenario(small_depot(), opening=(stock("1", "x1"),))


def at_platform(**rules):
    return evolve(VISIT, yard=small_depot(G={"kind": "platform"}), rules=Rules(**rules))


def over_the_gate(wait=0):
    return move(0, "x1", "1", "G"), reverse(100, "x1", "G"), move(160 + wait, "x1", "G", "2")


def test_a_train_does_not_wait_on_the_gate_but_is_held_outside():
    assert found(VISIT, arrive("a", 100, "x1"), move(130, "x1", "G", "1"), FETCH) == ["idle 30"]
    assert found(VISIT, park("a", 130, "x1", "1"), FETCH) == ["~held-arrival 30"]


def test_a_train_is_not_brought_to_the_gate_early_nor_left_there():
    assert found(VISIT, PARK, fetch("d", 960, "x1", "1")[:2], FETCH[2]) == ["idle 40"]
    assert found(STANDING, move(9000, "x1", "1", "G")) == ["idle 900"]
    assert found(STANDING, move(9900, "x1", "1", "G")) == ["idle 1"]


def test_a_train_may_reverse_on_a_no_parking_track_but_not_linger():
    assert found(STANDING, over_the_gate()) == []
    assert found(STANDING, over_the_gate(wait=1)) == ["idle 1"]


def test_a_train_may_wait_there_as_long_as_the_interlocking_takes():
    night = evolve(STANDING, rules=Rules(formation=40, release=30, headway=20))
    assert [found(night, over_the_gate(wait)) for wait in (29, 30, 31)] == [["route-clash 1"], [], ["idle 1"]]


def test_an_empty_service_is_no_excuse_to_wait():
    assert found(STANDING, evolve(serve(0, "x1"), served=())) == ["task 1"]


def test_a_minimum_stay_holds_between_two_moves():
    night = evolve(STANDING, yard=small_depot(G={"min_stay": 90}))
    assert [found(night, over_the_gate(wait)) for wait in (0, 30, 31)] == [["min-stay 30"], [], ["idle 1"]]


@pytest.mark.parametrize(
    ("after", "before", "expected"), [(60, 60, []), (45, 60, ["dwell 15"]), (60, 35, ["dwell 25"])]
)
def test_a_train_dwells_at_a_platform_after_arriving_and_before_leaving(after, before, expected):
    orders = PARK[0], move(100 + after, "x1", "G", "1"), *fetch("d", 1000 - before, "x1", "1")[:2], FETCH[2]
    assert found(at_platform(dwell=60), orders) == expected


def test_a_trains_own_dwell_replaces_the_scenarios():
    night = evolve(at_platform(dwell=60), arrivals=(arrival("a", 100, "x1", dwell=0),), departures=())
    assert found(night, PARK) == []


def test_a_train_may_turn_at_its_platform_until_lingering_becomes_parking():
    orders = PARK[0], reverse(100, "x1", "G"), depart("d", 1000, "x1")
    assert found(at_platform(linger=900), orders) == []
    assert found(at_platform(linger=800), orders) == ["idle 100"]
    allowed = small_depot(G={"kind": "platform", "parking": True})
    assert costs(evolve(at_platform(linger=900), yard=allowed), orders) == {}
    assert costs(evolve(at_platform(linger=800), yard=allowed), orders) == {"platform_parking": (4, 1, 150)}


def test_a_train_that_news_traps_on_the_gate_is_stranded():
    assert found(STANDING, over_the_gate(wait=340), news=[Close(LADDER_A, end=500)], now=120) == ["~stranded 340"]


def test_opening_stock_on_the_gate_is_stranded_until_it_moves():
    night = scenario(small_depot(), opening=(stock("G", "x1"),))
    assert [found(night, move(time, "x1", "G", "1")) for time in (0, 25)] == [[], ["~stranded 25"]]


@pytest.mark.parametrize(("types", "expected"), [(("X",), []), (("F",), []), (("Y", "Z"), ["type 1"])])
def test_a_track_admits_its_types_and_families(types, expected):
    assert found(evolve(VISIT, yard=small_depot(one={"types": types})), PARK, FETCH) == expected


def test_re_parking_can_be_forbidden():
    once = Rules(reparking=False)
    assert found(evolve(VISIT, rules=once), PARK, FETCH) == []
    assert found(evolve(STANDING, rules=once), over_the_gate()) == ["reparking 1"]


def test_a_train_that_is_found_elsewhere_has_to_leave_from_there():
    news = {"news": [Found("x1", "2")], "now": 500}
    assert found(VISIT, PARK, fetch("d", 1000, "x1", "2"), **news) == []
    assert found(VISIT, PARK, FETCH[1:], **news) == ["place 1"]
    assert found(VISIT, PARK, FETCH, news=news["news"], now=50) == ["train 1"]
