"""The way in and out, and the headway between an exit and an arrival."""

import pytest
from attrs import evolve

from cpshunt.domain.outage import Closure
from cpshunt.domain.settings import Rules
from cpshunt.domain.yard import Junction, Track, Yard
from tests.checker.orders import arrive, depart, fetch, found, joined, judged, move, park, reverse, small_depot, stock
from tests.kit import arrival, departure, gate, scenario, siding

MAIN = Junction("main", kind="boundary")


def station(**entry):
    """From the main line over track E and switch s, which take 130 s, to platform P or siding 1."""
    tracks = siding("E", **entry), gate("P", kind="platform"), siding("1"), siding("2")
    links = "main.B-E.A", "E.B-s.A", "s.B-P.A", "s.B-1.A", "2.B-s.A"
    return joined(tracks, *links, junctions=(MAIN, Junction("s", run_time=30)))


def visit(yard=None, *, route=(), **fields):
    trains = arrival("a", 1000, "x1", track="P", route=route), departure("d", 2000, "X", track="P", route=route[::-1])
    return scenario(yard or station(), *trains, **fields)


def turn(*others):
    return arrive("a", 1000, "x1", "P"), reverse(1940, "x1", "P"), depart("d", 2000, "x1", "P"), *others


def test_the_tracks_on_the_way_in_and_out_are_empty():
    assert found(visit(), *turn()) == []
    assert found(visit(opening=(stock("E", "y1"),)), *turn()) == ["through 130", "through 130"]


@pytest.mark.parametrize(("start", "clash"), [(640, 0), (650, 10), (990, 10), (1000, 0), (1770, 0), (2100, 30)])
def test_a_shunt_keeps_off_the_switches_of_the_way_in_and_out(start, clash):
    """The shunt takes 230 s. Switch s is held from 870 to 1000 and from 2000 to 2130."""
    shunt = move(start, "y1", "2", "1", via=("s",), seconds=230)
    assert found(visit(opening=(stock("2", "y1"),)), *turn(shunt)) == [f"route-clash {clash}"] * bool(clash)


def test_where_there_are_two_ways_only_a_given_route_holds_either():
    tracks = siding("E"), siding("F"), gate("P", kind="platform")
    yard = joined(tracks, "main.B-r.A", "r.B-E.A", "r.B-F.A", "E.B-s.A", "F.B-s.A", "s.B-P.A", junctions=(MAIN,))
    parked = {"opening": (stock("E", "y1"),)}
    assert found(visit(yard, route=("main", "r", "F", "s"), **parked), *turn()) == []
    assert found(visit(yard, route=("main", "r", "E", "s"), **parked), *turn()) == ["through 100", "through 100"]


def test_the_way_in_and_out_is_open_and_has_catenary():
    assert found(visit(closures=(Closure("s", 900, 910),)), *turn()) == ["closure 1"]
    assert found(visit(closures=(Closure("s", 1000, 2000),)), *turn()) == []
    assert found(visit(station(electrified=False)), *turn()) == ["route 1", "route 1"]


def test_no_train_leaves_through_a_buffer_stop():
    def leaving(end):
        return scenario(small_depot(), departure("d", 500, "X", track="1", end=end), opening=(stock("1", "x1"),))

    assert found(leaving("A"), depart("d", 500, "x1", "1")) == []
    (conflict,) = judged(leaving("B"), depart("d", 500, "x1", "1")).conflicts
    assert conflict.message.endswith("the B end of track 1 is a dead end")


def test_a_buffer_stop_bars_any_track_and_every_way_that_leads_only_to_such():
    def barred(stub_stop, track):
        tracks = Track("bay", 300_000, "platform", a=("S",), buffer_stop="B"), Track("P", 300_000, "platform", b=("S",))
        switch = Junction("S", a=("P",), b=("bay", "stub"))
        yard = Yard(tracks, (switch, Junction("stub", a=("S",), kind="boundary", buffer_stop=stub_stop)))
        night = scenario(yard, departure("d", 500, "X", track=track, end="B"), opening=(stock(track, "x1"),))
        return [one.message.endswith("is a dead end") for one in judged(night, depart("d", 500, "x1", track)).conflicts]

    assert (barred(None, "bay"), barred("B", "P"), barred(None, "P")) == ([True], [True], [])


def swap(apart, **rules):
    """x1 leaves the gate by its A end at 2000, and y1 comes in by that end."""
    trains = arrival("a", 0, "x1"), departure("d", 2000, "X"), arrival("b", 2000 + apart, "y1")
    night = scenario(small_depot(), *trains, rules=Rules(**rules))
    return found(night, park("a", 0, "x1", "1"), fetch("d", 2000, "x1", "1"), park("b", 2000 + apart, "y1", "2"))


def test_an_arrival_keeps_the_headway_from_a_departure():
    assert swap(90, headway=90) == []
    assert "headway 1" in swap(89, headway=90)


def test_without_a_headway_two_trains_still_cannot_swap_through_one_end():
    assert (swap(0), swap(1)) == (["headway 1"], [])


def test_an_arrival_keeps_the_headway_from_a_train_that_is_shunted_away():
    def following(apart):
        trains = arrival("a", 0, "x1", dwell=300), arrival("b", 300 + apart, "y1", dwell=300)
        first = arrive("a", 0, "x1"), move(300, "x1", "G", "1")
        second = arrive("b", 300 + apart, "y1"), move(600 + apart, "y1", "G", "2")
        return found(scenario(small_depot(), *trains, rules=Rules(headway=45)), first, second)

    assert (following(0), following(44), following(45)) == (["headway 45"], ["headway 1"], [])


def test_the_first_edition_of_the_rules_knows_none_of_this():
    blocked = visit(opening=(stock("E", "y1"),))
    assert found(evolve(blocked, rules=Rules(edition=1)), *turn()) == []
    assert swap(0, edition=1) == []
