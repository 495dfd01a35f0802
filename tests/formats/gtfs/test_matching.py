"""Which train an update is for, and updates for loops, portions, replacements and added trips."""

import pytest

from cpshunt.domain.disruption import Cancel, Delay, ExtraArrival
from cpshunt.formats.gtfs.realtime import read_feed_news
from cpshunt.formats.gtfs.schedule import read_schedule
from tests.formats.gtfs.feeds import NIGHT, tables, trip, zipped
from tests.formats.gtfs.test_realtime import MIDNIGHT, PLAN, after, at, message, outcome, planned, stop, update
from tests.kit import arrival, departure

TODAY = {"start_date": "20260310"}
BY_START = {"route_id": "r", "start_time": "22:00:00", **TODAY}


@pytest.fixture
def static(tmp_path):
    def read(*trips, plan=PLAN, **others):
        names = [train.trip for train in (*plan.scenario.arrivals, *plan.scenario.departures)]
        return read_schedule(zipped(tmp_path / "feed.zip", tables(*trips, **others)), names)

    return read


@pytest.mark.parametrize("name", ["", "live:in1"])
def test_an_update_without_the_schedules_id_is_matched_by_route_and_start(static, name):
    schedule = static(*NIGHT)
    assert outcome(update(name, stop("C1", 600), **BY_START), schedule=schedule) == 10
    assert outcome(update(name, state="CANCELED", **BY_START), schedule=schedule) == Cancel("101", event="arrival")
    for other in ({"route_id": "g"}, {"start_time": "22:05:00"}):
        assert outcome(update(name, stop("C1", 600), **BY_START | other), schedule=schedule) == "unknown-trip"
    assert outcome(update(name, stop("D", 600), **BY_START), schedule=schedule) == "unknown-trip"
    (warning,) = read_feed_news(message(update(name, stop("C1", 600), **BY_START)), PLAN).warnings
    assert "with the schedule, route and start are tried too" in warning


def test_another_trip_of_the_same_route_and_start_is_not_taken_for_ours(static):
    trips = (*NIGHT, trip("back", "D 22:00, B 22:20, A 22:30"))
    schedule = static(*trips)
    assert outcome(update("back", stop("B", 600), **BY_START), schedule=schedule) == "unknown-trip"
    assert outcome(update("", stop("B", 600), **BY_START), schedule=schedule) == "ambiguous"
    assert outcome(update("", stop("B", 600), stop("C1", 600), **BY_START), schedule=schedule) == 10
    directed = "route_id,service_id,trip_id,direction_id\nr,daily,in1,0\nr,daily,back,1\n"
    schedule = static(*trips, trips=directed)
    ways = [outcome(update("", stop("B", 600), direction_id=way, **BY_START), schedule=schedule) for way in (0, 1)]
    assert ways == [10, "unknown-trip"]
    schedule = static(*NIGHT, trip("back", "D 22:00, B 22:20, A 22:30", service="never"))
    assert outcome(update("", stop("B", 600), **BY_START), schedule=schedule) == 10


def test_a_diverted_trip_is_found_by_the_trip_that_it_affects(static):
    diverted = {"trip": {"modified_trip": {"affected_trip_id": "in1"}}, "stop_time_update": [stop("C1", "22:41")]}
    assert outcome(diverted, schedule=static(*NIGHT)) == 11


RING = planned(departure("out", at("20:00"), "X", trip="ring"), arrival("in", at("21:00"), "x1", trip="ring"))


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize(
    ("stops", "now", "late"),
    [
        ((stop("C1", dep="20:07"), stop("B", "20:27")), "19:55", {"out": 7, "in": 7}),
        ((stop("C1", dep="20:07"), stop("B", "20:27")), "20:10", {"in": 7}),
        ((stop("C1", "21:25"),), "19:55", {"in": 25}),
        ((stop("C1", "21:25"),), "20:30", {"in": 25}),
        ((stop("C1", "20:02", "20:04"), stop("B", 0, 0), stop("C1", 180, 180)), "19:55", {"out": 4, "in": 3}),
    ],
)
def test_the_two_ends_of_a_loop_are_told_apart(static, known, stops, now, late):
    schedule = static(trip("ring", "C1 20:00, B 20:20, A 20:40, C1 21:00"), plan=RING) if known else None
    report = read_feed_news(message(update("ring", *stops)), RING, now=at(now), schedule=schedule)
    assert {item.train: item.seconds / 60 for item in report.news} == late


def test_a_replacement_counts_only_where_it_still_ends_or_starts(static):
    known = static(*NIGHT)

    def replaced(name, *stops, schedule=known):
        return outcome(update(name, *stops, state="REPLACEMENT"), schedule=schedule)

    assert replaced("out1", stop("B", dep="29:50"), stop("A", "30:05")) == "not-calling"
    assert replaced("in1", stop("A", dep="22:00"), stop("B", "22:40")) == "not-calling"
    assert replaced("in1", stop("A", dep="22:00"), stop("C1", "22:40", "22:41"), stop("D", "22:55")) == "not-calling"
    assert replaced("out1", stop("C1", dep="29:50"), stop("A", "30:20")) == 20
    planned_only = stop("C2", state="NO_DATA") | {"arrival": {"scheduled_time": MIDNIGHT + at("22:45")}}
    assert replaced("in1", stop("D", dep="22:20"), planned_only) == 15
    assert replaced("out1", stop("B", dep="29:50"), schedule=None) == "ambiguous"


@pytest.mark.parametrize("known", [False, True])
def test_an_added_copy_is_another_train_than_the_scheduled_one(static, known):
    schedule = static(*NIGHT) if known else None
    copy = update("in1", stop("C1", "23:30"), state="ADDED", start_time="23:00:00", **TODAY)
    report = read_feed_news(message(copy), PLAN, schedule=schedule)
    assert (report.news, len(report.warnings), "adds a copy" in report.warnings[0]) == ((), 1, True)
    extra = after(ExtraArrival(arrival("901", at("23:20"), "x9", trip="in1")))
    report = read_feed_news(message(update("in1", stop("C1", 120)), copy), extra, schedule=schedule)
    assert [(item.train, item.seconds) for item in report.news] == [("101", 120), ("901", 600)]


def test_a_train_that_the_feed_adds_or_cuts_short_here_is_pointed_out(static):
    updates = (
        update("fans", stop("A", dep="23:10"), stop("C2", "23:40"), state="NEW", route_id="r"),
        update("past", stop("C1", "23:31"), stop("D", state="SKIPPED")),
        update("elsewhere", stop("A", dep="23:10"), stop("B", "23:25"), state="NEW", route_id="r"),
        update("bus", stop("A", dep="23:10"), stop("C2", "23:50"), state="NEW", route_id="b"),
    )
    assert read_feed_news(message(*updates), PLAN, schedule=static(*NIGHT)).warnings == (
        "trip fans: the feed has it end here at 23:40, and the plan does not",
        "trip past: the feed has it end here at 23:31, and the plan does not",
    )


def test_where_only_a_headway_is_promised_the_nearest_run_is_meant(static):
    plan = planned(*(departure(time, at(time), "X", trip="shuttle") for time in ("22:00", "22:10")))

    def schedule(exact):
        headways = f"trip_id,start_time,end_time,headway_secs,exact_times\nshuttle,20:00:00,23:00:00,600,{exact}\n"
        return static(trip("shuttle", "C1 06:00, A 06:25"), plan=plan, frequencies=headways)

    def run(start, *stops):
        return update("shuttle", *stops, state="UNSCHEDULED", start_time=f"{start}:00", **TODAY)

    def news(*updates):
        report = read_feed_news(message(*updates), plan, schedule=schedule(0))
        return [(item.train, item.seconds / 60) for item in report.news], len(report.warnings)

    assert news(run("22:12", stop(1, dep="22:13"))) == ([("22:10", 3)], 0)
    assert news(run("22:08", stop(2, "22:33"))) == ([("22:10", -2)], 0)
    assert news(run("22:12"), run("22:07")) == ([("22:10", 2)], 1)
    assert outcome(run("22:41"), plan, schedule=schedule(0)) == "other-day"
    assert outcome(run("22:12"), plan, schedule=schedule(1)) == outcome(run("22:12"), plan) == "ambiguous"


def test_coupled_portions_are_as_late_as_the_latest_and_are_cancelled_only_together():
    plan = planned(arrival("101", at("22:30"), "x1", trip="east + west"))

    def read(*updates, plan=plan):
        report = read_feed_news(message(*updates), plan)
        return report.news, len(report.warnings)

    late, gone = Delay("101", 600, event="arrival"), [update(name, state="CANCELED") for name in ("east", "west")]
    both = update("west", delay=600), update("east", delay=120)
    assert read(*both) == read(both[0]) == ((late,), 0)
    assert read(*both, plan=after(late, plan=plan)) == ((), 0)
    assert read(gone[0]) == ((), 1)
    assert read(gone[0], both[0]) == ((late,), 1)
    assert read(*gone) == ((Cancel("101", event="arrival"),), 0)


def test_a_late_train_that_may_turn_short_gives_both_the_delay_and_the_doubt():
    report = read_feed_news(message(update("in1", stop(1, dep=300), stop(2, state="SKIPPED"))), PLAN)
    assert (len(report.news), "skip the last stop that it lists" in report.warnings[0]) == (1, True)
