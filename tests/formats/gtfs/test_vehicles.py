"""Trips that are one train: portions, copies and linked trips. All end or start at Colne."""

import pytest

from cpshunt.formats.account import reading
from cpshunt.formats.gtfs.timetable import balance, trains_of
from tests.formats.gtfs.feeds import calls, tables, trip, zipped

MAIN = trip("main", "A 22:00, C1 22:35, D 22:50")


@pytest.fixture
def found(tmp_path):
    def read(*trips, links="", **options):
        transfers = "from_trip_id,to_trip_id,transfer_type\n" + links.replace(" ", "\n")
        return calls(zipped(tmp_path / "feed.zip", tables(*trips, transfers=transfers)), **options)

    return read


def trains(found):
    return ["+".join(portion.trip.id for portion in call.portions) for call in found.calls]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("D 21:30, B 22:15, C1 22:30", ["a+b"]),
        ("B 22:15, C1 22:30", ["a+b"]),  # it is attached on the way
        ("D 21:30, B 22:15, C2 22:30", ["a", "b"]),  # side by side
        ("D 21:30, B 22:10, C1 22:30", ["a", "b"]),
        ("D 22:15, C1 22:30", ["a", "b"]),  # from the other side
    ],
)
def test_trips_that_come_in_together_are_portions_of_one_train(found, other, expected):
    assert trains(found(trip("a", "A 22:00, B 22:15, C1 22:30"), trip("b", other))) == expected


def test_a_train_of_portions_has_the_units_of_each(found):
    both = found(trip("a", "C1 22:00, B 22:15, A 22:30"), trip("b", "C1 22:00, B 22:15, D 23:00", route="g"))
    red, green, _ = both.routes
    assert [train.units for train in trains_of(both, {red: ("S",), green: ("L", "L")})] == [("S", "L", "L")]
    assert [train.units for train in trains_of(both, {red: ("S",)})] == [()]
    assert balance(trains_of(both, {})).opening_units.total() == 2


@pytest.mark.parametrize(("stops", "number"), [("A 22:00, B 22:15, C1 22:30", "9"), ("B 22:15, C1 22:30", "1")])
def test_a_journey_that_is_listed_twice_is_one_train(found, stops, number):
    once = found(trip("a", "A 22:00, B 22:15, C1 22:30", number="1"), trip("b", stops, number=number))
    assert (trains(once), [copy.id for copy in once.calls[0].copies]) == (["a"], ["b"])


def test_the_copy_of_a_through_run_runs_through_too(found):
    come = "B 22:00, C1 22:30"
    assert trains(found(trip("a", come), trip("b", come, block="x"), trip("on", "C1 22:32, D 22:50", block="x"))) == []


@pytest.mark.parametrize(
    ("onward", "kind", "kept"),
    [
        ("C1 22:35, D 22:50", 4, 0),
        ("C1 22:35, D 22:50", 5, 0),
        ("C1 22:35, D 22:50", 1, 2),  # only the passengers change
        ("C1 22:55, B 23:10", 4, 0),  # it reverses, with its passengers
        ("C1 22:35, B 22:50", 5, 2),  # it turns back empty
        ("C1 22:55, D 23:10", 5, 2),
        ("C1 05:00, D 05:15", 4, 2),  # on the next service day
        ("A 22:00, C1 22:35, D 22:50", 5, 0),  # it joins a train that only calls
    ],
)
def test_a_linked_trip_that_runs_on_is_left_out(found, onward, kind, kept):
    trips = trip("in", "B 22:00, C1 22:30"), trip("on", onward)
    linked = found(*trips, links=f"in,on,{kind}")
    assert (len(linked.calls), linked.through_runs) == (kept, kept == 0)
    assert "in" in trains(found(*trips, links=f"in,on,{kind}", keep_through=True))


def test_a_portion_that_is_detached_and_runs_on_is_left_out(found):
    assert trains(found(MAIN, trip("branch", "C1 22:40, B 23:00"), links="main,branch,4")) == []


def test_a_link_goes_before_a_block_unless_its_trip_does_not_run(found):
    block = trip("in", "B 22:00, C1 22:30", block="x"), trip("on", "C1 22:35, D 22:50", block="x")
    late = "C1 23:50, B 24:10"
    assert trains(found(*block, trip("late", late), links="in,late,5")) == ["in", "on", "late"]
    weekend = {"start": "2026-03-14 18:00", "end": "23:59", "links": "in,late,5"}
    assert trains(found(*block, trip("late", late, service="weekdays"), **weekend)) == []


def test_portions_of_one_train_are_left_out_together_or_not_at_all(found):
    def joining(time):
        trips = trip("a", f"B 19:00, C1 {time}"), trip("b", "A 22:00, C2 22:30"), trip("on", "C1 22:35, D 22:50")
        return trains(found(*trips, links="a,on,5 b,on,5"))

    assert (joining("22:25"), joining("19:30")) == ([], ["a", "b", "on"])


def test_a_portion_that_waits_long_for_a_train_that_only_calls_is_kept_and_noted(found):
    waiting = found(MAIN, trip("early", "B 19:00, C1 19:30"), links="early,main,5")
    assert (trains(waiting), waiting.handed_over[0].trip.id) == (["early"], "early")


@pytest.mark.parametrize(
    ("transfers", "cause"),
    [
        ("from_trip_id;to_trip_id;transfer_type\nin;main;4", "line 1: there is no column transfer_type"),
        ("from_trip_id,to_trip_id,transfer_type\nin,main,4.0", 'line 2: transfer_type is "4.0"'),
        ("from_trip_id,to_trip_id,transfer_type\nin,Main,4", "line 2: it links a trip that is not in trips.txt"),
    ],
)
def test_a_link_that_cannot_be_read_gets_a_warning_and_refuses_nothing(tmp_path, transfers, cause):
    texts, warnings = tables(MAIN, trip("in", "B 22:00, C1 22:30"), transfers=transfers, feed_info="a,b\n1,2,3"), []
    with reading(on_warning=warnings.append):
        assert trains(calls(zipped(tmp_path / "feed.zip", texts))) == ["in"]
    assert [f"transfers.txt, {cause}" in str(warning) for warning in warnings] == [True]
