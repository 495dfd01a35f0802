"""Locations and scenarios, written and read back."""

import json

import pytest
from attrs import evolve

from cpshunt.domain.errors import InputError
from cpshunt.domain.outage import Closure
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, Slot
from cpshunt.domain.yard import Junction
from cpshunt.formats.robust_rail import read_scenario, read_yard, scenario_warnings, write_scenario, write_yard
from tests.checker.orders import joined, small_depot, stock
from tests.formats.robust_rail import tiny
from tests.formats.robust_rail.samples import quiet_sample, scenario_files
from tests.kit import arrival, departure, depot, gate, needs_shared, scenario, siding, unit


def there_and_back(night):
    location, document = json.loads(json.dumps([write_yard(night.yard), write_scenario(night)]))
    return read_scenario(document, read_yard(location))


def test_an_imported_scenario_comes_back_whole_and_without_warnings():
    night = evolve(tiny.read(tiny.unified()), name="", closures=(Closure("56", 10, 20),))
    assert (there_and_back(night), scenario_warnings(night)) == (night, [])


def test_a_legacy_arrival_is_written_head_first():
    (written,) = write_scenario(tiny.read(tiny.evaluator()))["in"]
    assert [member["id"] for member in written["members"]] == [8, 7]


def test_integer_names_are_kept_and_the_others_get_free_numbers():
    night = scenario(small_depot(), arrival("early", 10, "x1"), arrival("1", 20, "y1"), arrival("007", 30, "x2"))
    assert [train["id"] for train in write_scenario(night)["in"]] == [2, 1, 3]


def test_a_ladder_becomes_plain_switches_and_each_dead_end_gets_a_bumper():
    yard = depot(gate(), gate("H"), *(siding(name) for name in "1234"))
    types = [part["type"] for part in write_yard(yard)["trackParts"]]
    assert (types.count("Switch"), types.count("Bumper")) == (1 + 3, 6)
    back = read_yard(write_yard(yard))

    def reached(name):
        onward = back.parts[name].b
        return {name} & set(back.track) | {track for neighbour in onward for track in reached(neighbour)}

    assert reached("H") == set("H1234")


def junction_yard(passages):
    links = "1.B-c.A", "2.B-c.A", "c.B-3.A", "c.B-4.A"
    return joined([siding(name) for name in "1234"], *links, junctions=[Junction("c", passages=passages)])


@pytest.mark.parametrize("pairs", ["13 24", "14 23", "13 14 23", "13 14 24", "13 23 24", "14 23 24", ""])
def test_crossings_and_slips_keep_their_passages(pairs):
    passages = tuple(map(tuple, pairs.split()))
    assert set(read_yard(write_yard(junction_yard(passages))).parts["c"].passages) == set(passages)


def test_passages_that_no_part_has_are_refused():
    with pytest.raises(InputError, match='junction "c": Robust-Rail has no part with these passages'):
        write_yard(junction_yard((("1", "3"), ("1", "4"))))


def test_types_of_one_family_are_told_apart_by_their_carriages():
    night = scenario(small_depot(), arrival("a", 10, "x1", "y1"), departure("d", 900, "Y", Slot("X", "x1")))
    back = there_and_back(night)
    assert back.departures[0].slots == (Slot("F-2"), Slot("F-1", "1"))
    assert [back.type_of[name].length for name in "12"] == [100_000, 50_000]
    assert "type Y is written with 2 carriages, to tell it from the rest of family F" in scenario_warnings(night)


def test_closing_stock_that_may_stand_anywhere_is_spread_over_the_emptiest_tracks():
    tracks = [siding(name, metres=metres) for name, metres in (("1", 250), ("2", 200), ("3", 180))]
    closing = [ClosingStock(name, (Slot("X"),), track) for name, track in (("p", None), ("q", None), ("r", "1"))]
    night = scenario(depot(gate(), *tracks), opening=(stock("1", "x1", "x2"), stock("2", "x3")), closing=tuple(closing))
    assert [one.track for one in there_and_back(night).closing] == ["2", "3", "1"]
    assert "canDepartFromAnyTrack" not in str(write_scenario(night))


def test_what_the_format_cannot_hold_is_named():
    night = scenario(
        small_depot(one={"one_way": "A"}),
        opening=(stock("1", unit("x1", Task("clean", work=900, skill="mop"))),),
        closing=(ClosingStock("any", (Slot("X"),)),),
        crews=(Crew("pool", ("mop",), (Shift(0, 9000, 3),)),),
        rules=Rules(headway=30),
    )
    back, warnings = there_and_back(night), " ".join(scenario_warnings(night))
    assert (back.closing[0].track is None, back.units["1"].tasks) == (False, (Task("clean", 300),))
    for lost in ("one-way", "crews", "person-minutes", "closing stock on any track", "rules", "become quicker"):
        assert lost in warnings


@pytest.mark.parametrize(
    ("fields", "lost"),
    [
        ({"route": ("ladder A",)}, "the routes of arrivals"),
        ({"trip": "IC 7"}, "trips of a public timetable"),
        ({"priority": 2}, "priorities"),
        ({"ahead": 60}, "on their tracks early"),
    ],
)
def test_what_a_departure_loses_is_named(fields, lost):
    assert lost in scenario_warnings(scenario(small_depot(), departure("d", 900, "X", **fields)))[0]


def test_geometry_positions_and_the_credit_are_named():
    yard = evolve(small_depot(one={"geometry": "4 52, 4.1 52"}), credit="Maps by Di")
    warnings = " ".join(scenario_warnings(scenario(yard, opening=(evolve(stock("1", "x1"), position=0),))))
    assert [lost for lost in ("geometry", "positions of opening stock", "Maps by Di") if lost not in warnings] == []


@needs_shared
def test_every_public_scenario_comes_back_with_its_yard_times_and_units():
    def facts(night, free):
        arrivals = [
            (t.time, t.track, t.end, [(night.type_of[u.id].length, u.tasks) for u in t.units]) for t in night.arrivals
        ]
        departures = [(t.time, t.track, t.end, [night.type[s.type].length for s in t.slots]) for t in night.departures]
        bound = [t for at, t in enumerate(night.closing) if at not in free]
        return night.yard, arrivals, departures, [t.track for t in (*night.opening, *bound)]

    for path in scenario_files():
        night = quiet_sample(path)
        free = [at for at, t in enumerate(night.closing) if t.track is None]  # the format has no way to say so
        assert facts(there_and_back(night), free) == facts(night, free), path
