import csv
import io
import zipfile
from collections import Counter
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from attrs import evolve
from google.transit import gtfs_realtime_pb2 as pb
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.domain.clock import Clock
from cpshunt.domain.disruption import Actual, Cancel, Delay, ExtraArrival, Retime, Withdraw
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.gtfs.realtime import MAX_FEED_BYTES, read_feed_news
from cpshunt.formats.gtfs.schedule import read_schedule
from tests.formats.gtfs.feeds import NIGHT, calls, tables, trip, zipped
from tests.kit import SHARED, arrival, departure, depot, gate, needs_shared, scenario, siding

MIDNIGHT = 1_773_097_200  # 2026-03-10 00:00 in Amsterdam
CLOCK = Clock(date(2026, 3, 10), "Europe/Amsterdam")
YARD = depot(gate(), siding("1"))


def at(text):
    """Seconds on the plan's axis."""
    return int(text[:2]) * 3600 + int(text[3:]) * 60


def planned(*trains, end="33:00", clock=CLOCK):
    return Plan(evolve(scenario(YARD, *trains, end=at(end), clock=clock), start=at("18:00")))


PLAN = planned(
    arrival("101", at("22:30"), "x1", trip="in1"),
    arrival("103", at("25:10"), "x2", trip="in2"),
    departure("101", at("29:30"), "X", trip="out1"),
)


def event(value):
    """A delay, a time, or both."""
    values = value if isinstance(value, tuple) else (value,)
    return dict(("time", MIDNIGHT + at(v)) if isinstance(v, str) else ("delay", v) for v in values)


def stop(place, arr=None, dep=None, state="SCHEDULED"):
    events = {key: event(value) for key, value in (("arrival", arr), ("departure", dep)) if value is not None}
    return {"stop_id" if isinstance(place, str) else "stop_sequence": place, "schedule_relationship": state, **events}


def update(name, *stops, delay=None, state="SCHEDULED", **run):
    return {"trip": {"trip_id": name, "schedule_relationship": state, **run}, "stop_time_update": stops, "delay": delay}


def message(*updates, timestamp=MIDNIGHT + 21 * 3600):
    entities = [{"id": str(number), "trip_update": item} for number, item in enumerate(updates)]
    header = {"gtfs_realtime_version": "2.0", "timestamp": timestamp}
    return pb.FeedMessage(header=header, entity=entities).SerializeToString()


def outcome(item, plan=PLAN, **options):
    """The minutes of delay, the cancellation, or the reason for no news."""
    report = read_feed_news(message(item), plan, **options)
    (result,) = (*report.news, *report.skipped)
    return result.seconds / 60 if isinstance(result, Delay) else getattr(result, "reason", result)


def after(*news, plan=PLAN):
    return evolve(plan, disruptions=(*plan.disruptions, *news))


@pytest.fixture(scope="module")
def schedule(tmp_path_factory):
    headways = "trip_id,start_time,end_time,headway_secs\nshuttle,20:00:00,23:00:00,600\n"
    texts = tables(*NIGHT, trip("shuttle", "A 06:00, C1 06:25"), frequencies=headways)
    path = zipped(tmp_path_factory.mktemp("feeds") / "feed.zip", texts)
    return read_schedule(path, ["in1", "in2", "out1", "shuttle", None])


def test_news_names_the_train_and_its_event_and_the_rest_is_accounted_for():
    updates = update("in1", stop(3, 600)), update("out1", state="CANCELED"), update("x"), update("y", state="ADDED")
    report = read_feed_news(message(*updates), PLAN)
    assert report.news == (Delay("101", 600, event="arrival"), Cancel("101", event="departure"))
    assert [(skip.trip, skip.reason) for skip in report.skipped] == [("x", "unknown-trip"), ("y", "added-trip")]
    assert (report.timestamp, report.time, report.empty) == (MIDNIGHT + at("21:00"), at("21:00"), False)
    assert report.summary() == "4 trip updates, 2 for this plan: 1 delay, 1 cancellation"


# in1 runs A 22:00, B 22:15, C1 22:30, and out1 C2 29:30, B 29:45, A 30:00.
@pytest.mark.parametrize(
    ("item", "alone", "with_schedule"),
    [
        (update("in1", stop(3, "22:42")), 12, 12),
        (update("in1", stop("C1", "22:42")), 12, 12),
        (update("in1", stop(1, dep=300)), 5, 5),
        (update("in1", stop(1, dep=300), stop(2, 240, 120)), 2, 2),
        (update("in1", stop(1, dep=300), stop(2, state="SKIPPED")), 5, 5),
        (update("in1", stop(1, dep=300), stop(2, state="NO_DATA")), "no-prediction", "no-prediction"),
        (update("in1", stop(1, state="NO_DATA"), stop(3, 180)), 3, 3),
        (update("in1", delay=420), 7, 7),
        (update("in1", stop(3, 120), delay=420), 2, 2),
        (update("in1", stop(2, "22:20", "22:20")), "no-prediction", 5),  # not ten minutes early
        (update("in1", stop(2, "22:20")), "no-prediction", 5),
        (update("in1", stop(2, (300, "22:20"), (300, "22:20"))), 5, 5),
        (update("in1", stop(2, "22:35", "22:35")), 5, 20),  # it cannot be here before it is there
        (update("in1", stop(2, dep="22:12"), stop(3, "22:27")), -3, -3),
        (update("in1", stop(2, dep="22:40"), stop(3, "22:35")), 10, 10),  # times that run backwards
        (update("in1", stop(2, dep=0), stop(3, (0, "22:34"))), 4, 4),  # a time goes before a delay
        (update("in1", stop(3, 120, 600)), 10, 2),  # only the schedule shows that it goes no further
        (update("in1", stop(3, state="SKIPPED")), "not-calling", "not-calling"),
        (update("in1", stop(2, 0), stop(3, state="SKIPPED")), "not-calling", "not-calling"),  # it turns short
        (update("in1", stop(2, 0, 0), stop(3, state="SKIPPED")), "not-calling", "not-calling"),
        (update("in1", stop(3, (0, "22:34"))), 4, 4),  # a time goes before a delay of 0 too
        (update("in1", stop(3, (0, "22:34"), (0, "22:34"))), 4, 4),
        (update("in1", stop("A", dep="22:00"), stop("B", "22:14")), "no-prediction", -1),  # not 16 minutes early
        (update("in1", stop("C2", "22:42")), 12, 12),  # at another platform
        (update("in1", stop(3, 59)), "unchanged", "unchanged"),
        (update("in1", stop(3, 11 * 3600)), "outside-period", "outside-period"),
        (update("in1"), "no-prediction", "no-prediction"),
        (update("out1", stop(1, dep="29:36"), stop(2, 900)), 6, 6),
        (update("out1", stop("C2", dep=360)), 6, 6),
        (update("out1", stop(1, 360)), 6, 6),
        (update("out1", stop(1, "29:20")), "no-prediction", "no-prediction"),  # at its platform early, it still waits
        (update("out1", stop(1, -600)), "no-prediction", "no-prediction"),
        (update("out1", stop(2, 900, 900)), "no-prediction", "no-prediction"),  # no delay is carried backwards
        (update("out1", delay=240), 4, 4),
        (update("out1", stop(1, state="SKIPPED")), "not-calling", "not-calling"),
    ],
)
def test_the_delay_at_the_station(schedule, item, alone, with_schedule):
    assert (outcome(item), outcome(item, schedule=schedule)) == (alone, with_schedule)


def test_with_the_schedule_a_train_that_the_planner_shifted_keeps_its_shift(schedule):
    plan = planned(arrival("101", at("22:40"), "x1", trip="in1"))
    assert outcome(update("in1", stop(3, "22:35")), plan, schedule=schedule) == 5


def test_what_the_plan_knows_is_no_news_and_a_delay_counts_from_the_timetable():
    late, cancelled = after(Delay("101", 600)), after(Cancel("101"))
    assert [outcome(update("in1", stop(3, time)), late) for time in ("22:40", "22:45", "22:30")] == ["unchanged", 15, 0]
    assert outcome(update("in1", stop(3, 630)), late, tolerance=30) == 10.5
    assert outcome(update("in1", state="CANCELED"), cancelled) == "unchanged"
    report = read_feed_news(message(update("in1", stop(3, 0))), cancelled)
    assert (report.news, report.warnings) == ((), ("101: it is cancelled, but the feed runs it",))


def test_an_extra_train_is_matched_and_the_last_update_of_a_trip_counts():
    plan = after(ExtraArrival(arrival("901", at("23:00"), "x9", trip="new")))
    data = message(*(update("new", stop(2, time), state="ADDED") for time in ("23:05", "23:07")))
    assert read_feed_news(data, plan).news == (Delay("901", 420, event="arrival"),)


def test_a_report_outweighs_the_feed_and_withdrawn_news_does_not_count():
    item, came = update("in1", stop(3, 600)), Actual("1", train="101", event="arrival")
    assert (outcome(item, after(came)), outcome(item, after(came, Withdraw(1)))) == ("past", 10)
    assert outcome(item, after(Retime("101", at("22:40")))) == "unchanged"
    extra = ExtraArrival(arrival("901", at("23:00"), "x9", trip="new"))
    assert outcome(update("new", delay=600), after(extra, Withdraw(1))) == "unknown-trip"


def test_the_past_stays_as_it_was():
    assert outcome(update("in1", stop(3, "22:35")), now=at("22:36")) == "past"
    assert outcome(update("in1", stop(3, "22:40")), now=at("22:36")) == 10  # it is overdue
    assert outcome(update("in1", stop(3, -600)), now=at("22:25")) == -5
    for gone in (update("out1", state="CANCELED"), update("out1", delay=900), update("out1", stop("B", dep="29:45"))):
        assert outcome(gone, now=at("29:35")) in ("past", "no-prediction")


@pytest.mark.parametrize("static", [False, True])
def test_an_update_is_for_the_run_of_its_own_service_day(schedule, static):
    plan = planned(*(arrival(f"day{n}", at("25:10") + n * 86_400, f"x{n}", trip="in2") for n in (0, 1)), end="60:00")

    def train(*stops, now="24:30", **run):
        data = message(update("in2", *stops, delay=600, **run))
        report = read_feed_news(data, plan, now=at(now), schedule=schedule if static else None)
        return [item.train for item in report.news] or report.skipped[0].reason

    assert train() == train(start_date="20260310") == ["day0"]
    assert train(now="48:00") == train(stop(2, "49:20")) == ["day1"]
    assert train(start_date="20260311", start_time="24:40:00") == ["day1"]
    assert train(now="48:00", start_date="20260311") == ["day1"]
    assert train(start_date="20260309") == train(stop(2, "01:20")) == "other-day"
    assert train(start_date="10 March") == "unreadable"


def test_an_undated_update_from_another_day_is_not_for_this_plan():
    report = read_feed_news(message(update("in1", delay=600), timestamp=MIDNIGHT - 2 * 3600), PLAN)
    assert (report.matched, report.skipped[0].reason) == (0, "other-day")


def test_a_trip_at_a_headway_is_told_by_its_start_time(schedule):
    plan = planned(*(arrival(time, at(time), f"x{time}", trip="shuttle") for time in ("22:25", "22:35")))
    second, third = (update("shuttle", stop(1, dep="22:24"), start_time=f"22:{tens}0:00") for tens in (1, 2))
    assert read_feed_news(message(second), plan, schedule=schedule).news == (Delay("22:35", 840, event="arrival"),)
    assert outcome(third, plan, schedule=schedule) == "other-day"
    assert outcome(second, plan) == outcome(update("shuttle", delay=300), plan, schedule=schedule) == "ambiguous"


def test_times_hold_on_the_night_when_the_clocks_go_back():
    # 05:30 is 30.5 h after Saturday's midnight; 1792903200 is 04:40 UTC.
    plan = planned(departure("202", at("30:30"), "X", trip="out"), clock=Clock(date(2026, 10, 24), "Europe/Amsterdam"))
    item = update("out", {"stop_sequence": 1, "departure": {"time": 1_792_903_200}}, start_date="20261025")
    assert outcome(item, plan) == 10


def test_a_plan_without_a_date_takes_delays_and_says_why_not_times():
    plan = Plan(evolve(PLAN.scenario, clock=Clock()))
    assert outcome(update("in1", stop(3, 300), start_date="20200101"), plan) == 5
    assert outcome(update("in1", stop(3, "22:35")), plan) == "no-clock"


def test_an_empty_feed_is_not_broken():
    report = read_feed_news(message(timestamp=None), PLAN)
    assert (report.empty, report.news, report.timestamp, report.time) == (True, (), None, None)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (bytes, "no bytes at all"),
        (lambda: b"<html>502 Bad Gateway</html>", "web page"),
        (lambda: b'{"header": {}}', "JSON"),
        (lambda: message(update("in1", delay=5))[:-3], "cut short"),
        (lambda: message(timestamp=MIDNIGHT * 1000), "not in seconds"),
        (lambda: bytes(MAX_FEED_BYTES + 1), "limit of 32 MB"),
    ],
)
def test_a_broken_feed_is_refused_by_name(make, cause):
    with pytest.raises(InputError, match=rf"^live\.pb: .*{cause}"):
        read_feed_news(make(), PLAN, source="live.pb")


def assert_settles(data, plan, **options):
    """The plan can take all of the news, and then has none left to take."""
    report = read_feed_news(data, plan, **options)
    assert read_feed_news(data, after(*report.news, plan=plan), **options).news == ()
    return report


VALUES = st.none() | st.integers(-(2**31), 2**31 - 1) | st.integers(-900, 900) | st.sampled_from(["22:20", "29:40"])
STATES = st.sampled_from(["SCHEDULED", "SCHEDULED", "SKIPPED", "NO_DATA"])
STOPS = st.builds(stop, st.integers(0, 4) | st.sampled_from(["A", "C1", "C2"]), VALUES, VALUES, STATES)
UPDATES = st.builds(
    lambda name, stops, **rest: update(name, *stops, **rest),
    st.sampled_from(["in1", "in2", "out1"]),
    st.lists(STOPS, max_size=3),
    state=st.sampled_from(["SCHEDULED", "SCHEDULED", "CANCELED", "ADDED", "DUPLICATED"]),
    start_date=st.sampled_from(["", "", "20260310", "20260311", "00010101", "99991231"]),
)


@given(st.lists(UPDATES, max_size=4), st.integers(at("17:00"), at("34:00")), st.booleans())
def test_any_updates_give_news_that_settles(schedule, updates, now, static):
    assert_settles(message(*updates), PLAN, now=now, schedule=schedule if static else None)


@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), min_size=1, max_size=3))
def test_damaged_bytes_give_news_that_settles_or_an_error(damages):
    data = bytearray(message(update("in1", stop("B", 60, "22:40"), start_date="20260310"), update("out1", delay=300)))
    for place, byte in damages:
        data[place % len(data)] = byte
    try:
        read_feed_news(bytes(data), PLAN, source="live.pb")
    except InputError as error:
        assert str(error).startswith("live.pb: ")
    else:
        assert_settles(bytes(data), PLAN)


def real(feed, snapshot, station, start, end):
    path = SHARED / "timetables" / feed
    found = calls(path, start, end, station)
    trains = [
        arrival(call.trip.id, call.time, f"x{number}", trip=call.trip.id)
        if call.kind == "arrival"
        else departure(call.trip.id, call.time, "X", trip=call.trip.id)
        for number, call in enumerate(found.calls)
    ]
    plan = Plan(scenario(YARD, *trains, end=found.axis.end + 3600, clock=found.axis.clock))
    data = (SHARED / "timetables" / snapshot).read_bytes()
    return data, plan, read_schedule(path, [train.trip for train in trains]), read_feed_news(data, plan).time


def stated_delays(data, feed, stop_ids):
    """The snapshot's own time at each trip's first or last stop, less that of stop_times.txt."""
    with zipfile.ZipFile(SHARED / "timetables" / feed) as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read("stop_times.txt").decode("utf-8-sig"))))
    rows.sort(key=lambda row: int(row["stop_sequence"]))
    ends = {"arrival": {row["trip_id"]: row for row in rows}, "departure": {row["trip_id"]: row for row in rows[::-1]}}
    delays = {}
    for item in (entity.trip_update for entity in pb.FeedMessage.FromString(data).entity):
        for kind, stop_times in ends.items():
            row = stop_times.get(item.trip.trip_id, {"stop_id": ""})
            for own in (own for own in item.stop_time_update if own.stop_id == row["stop_id"] in stop_ids):
                wall = datetime.fromtimestamp(getattr(own, kind).time, ZoneInfo("America/Los_Angeles"))
                due = datetime.strptime(row[f"{kind}_time"], "%H:%M:%S")
                delays[item.trip.trip_id] = int((datetime.combine(due, wall.time()) - due).total_seconds())
    return delays


@needs_shared
def test_caltrain_gives_times_in_place_of_delays():
    data, plan, schedule, now = real(
        "caltrain-2023.zip", "ct-trip-updates.pb", "San Francisco", "2023-11-07 12:00", "23:00"
    )
    stated = stated_delays(data, "caltrain-2023.zip", {"70011", "70012"})
    alone, static = (assert_settles(data, plan, now=now, schedule=s, tolerance=1) for s in (None, schedule))
    assert (alone.updates, alone.matched, static.matched, plan.world.clock.text(now)) == (19, 19, 19, "17:05:34")
    expected = {name: delay for name, delay in stated.items() if delay and name != "710"}  # 710 has just left
    assert {item.train: item.seconds for item in alone.news} == expected
    assert {item.train: item.seconds for item in static.news if item.train in stated} == expected
    assert len(expected) > 3


@needs_shared
def test_bart_gives_no_dates_and_adds_trips():
    data, plan, schedule, now = real("bart-2019.zip", "bart-trip-updates.pb", "Daly City", "2019-08-07 09:00", "14:00")
    stated = stated_delays(data, "bart-2019.zip", {"DALY"})
    report = assert_settles(data, plan, now=now, schedule=schedule)
    assert (report.updates, Counter(skip.reason for skip in report.skipped)["added-trip"]) == (91, 8)
    expected = {name: delay for name, delay in stated.items() if abs(delay) >= 60}
    del expected["5171037WKDY"]  # it left 28 s before the snapshot
    assert {item.train: item.seconds for item in report.news if item.train in stated} == expected != {}
