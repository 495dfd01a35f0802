import csv
import io
import zipfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import reading
from tests.formats.gtfs.feeds import NIGHT, TABLES, calls, listing, tables, trip, zipped
from tests.kit import SHARED, needs_shared


@pytest.fixture
def feed(tmp_path):
    return lambda *trips, **others: zipped(tmp_path / "feed.zip", tables(*trips, **others))


def test_a_night_spans_two_service_days_and_takes_no_train_that_only_calls(feed):
    assert listing(calls(feed(*NIGHT))) == [
        ("arrival", "in1", "2026-03-10 22:30"),
        ("arrival", "in2", "2026-03-11 01:10"),
        ("departure", "out1", "2026-03-11 05:30"),
    ]


def test_both_edges_of_the_period_count(feed):
    assert len(calls(feed(*NIGHT), "2026-03-10 22:30", "05:30").calls) == 3
    assert len(calls(feed(*NIGHT), "2026-03-10T22:30:01", "2026-03-11T05:29:59").calls) == 1


def test_a_train_after_midnight_runs_by_the_calendar_of_the_day_before(feed):
    path = feed(trip("late", "A 24:40, C1 25:10", service="weekdays"), trip("far", "A 20:00, C1 51:00"))
    saturday, monday = (calls(path, f"2026-03-{day} 00:00", "04:00") for day in (14, 16))
    assert listing(saturday) == [("arrival", "late", "2026-03-14 01:10"), ("arrival", "far", "2026-03-14 03:00")]
    assert listing(monday) == [("arrival", "far", "2026-03-16 03:00")]


def test_exceptions_add_and_remove_service_and_may_be_the_only_calendar(feed):
    trips = trip("usual", "A 22:00, C1 22:30"), trip("extra", "A 23:00, C1 23:30", service="fair")
    dates = "service_id,date,exception_type\ndaily,20260310,2\nfair,20260310,1\nfair,20260312,1\n"
    for others in ({}, {"calendar": None}):
        assert listing(calls(feed(*trips, calendar_dates=dates, **others))) == [
            ("arrival", "extra", "2026-03-10 23:30")
        ]


@pytest.mark.parametrize(
    ("start", "times"),
    [
        # Saturday's 26:30 is 14.5 h after noon. Sunday's times count from 23:00 in spring, and from 01:00 in autumn.
        ("2026-03-28 22:00", {"sat": "2026-03-29 03:30", "sun": "2026-03-29 00:30", "dawn": "2026-03-29 05:00"}),
        (
            "2026-10-24 22:00",
            {"sat": "2026-10-25 02:30+02:00", "sun": "2026-10-25 02:30+02:00", "dawn": "2026-10-25 05:00"},
        ),
    ],
)
def test_times_count_from_noon_minus_twelve_hours_when_the_clocks_change(feed, start, times):
    path = feed(trip("sat", "A 26:00, C1 26:30"), trip("sun", "A 01:00, C1 01:30"), trip("dawn", "C1 05:00, A 05:30"))
    assert {name: time for _, name, time in listing(calls(path, start))} == times


def test_times_are_the_agencys_and_are_shown_on_the_stations_clock(feed):
    stops = "stop_id,stop_name,stop_timezone\nA,Aston,\nC1,Colne,Europe/London\n"
    found = calls(feed(trip("in", "A 22:00, C1 22:30"), stops=stops), station="Colne")
    assert (found.axis.clock.zone, listing(found)) == ("Europe/London", [("arrival", "in", "2026-03-10 21:30")])


def test_a_trip_at_a_headway_repeats_up_to_but_not_at_its_end_time(feed):
    headways = "trip_id,start_time,end_time,headway_secs,exact_times\nin,22:00:00,23:00:00,1200,1\n"
    found = calls(feed(trip("in", "A 06:00, C1 06:25"), frequencies=headways))
    assert [time[11:] for *_, time in listing(found)] == ["22:25", "22:45", "23:05"]


def test_a_loop_both_departs_and_arrives(feed):
    found = calls(feed(trip("loop", "C1 20:00, A 20:30, C2 21:00")))
    assert [kind for kind, *_ in listing(found)] == ["departure", "arrival"]


def test_stops_are_in_order_of_their_number_wherever_they_stand_in_the_table(feed):
    times = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    times += "in,22:30:00,22:39:00,C1,100\nin,,,B,20\nin,,22:00:00,A,9\n"
    found = calls(feed(trip("in", "A 1:00, B 2:00"), stop_times=times))
    assert listing(found) == [("arrival", "in", "2026-03-10 22:30")]


@pytest.mark.parametrize(
    ("onward", "block", "kept"),
    [
        ("C1 22:32, D 22:50", "x", 0),
        ("C1 22:32, D 22:50", "y", 2),  # another vehicle
        ("C1 22:46, D 23:00", "x", 2),  # it stays too long
        ("C2 22:32, B 22:50", "x", 2),  # it turns back
        ("C2 22:32, A 22:50", "x", 2),  # it turns back, though to no stop that it came by
    ],
)
def test_only_a_vehicle_that_runs_straight_on_is_left_out(feed, onward, block, kept):
    path = feed(trip("in", "B 22:00, C1 22:30", block="x"), trip("on", onward, block=block))
    found = calls(path)
    assert (len(found.calls), found.through_runs) == (kept, kept == 0)
    assert len(calls(path, end="22:31").calls) == kept / 2
    assert len(calls(path, keep_through=True).calls) == 2


def test_buses_are_left_out_unless_their_route_is_named(feed):
    path = feed(*NIGHT, trip("bus", "A 21:00, C1 21:50", route="b"))
    assert (len(calls(path).calls), calls(path).off_rails) == (3, 1)
    assert [call.trip.id for call in calls(path, routes=["9", "green"]).calls] == ["bus", "in2"]


def test_a_bus_that_stands_in_on_a_railways_route_is_left_out(feed):
    kinds = "route_id,service_id,trip_id,trip_route_type\nr,daily,train,\nr,daily,bus,714\nb,daily,tram,0\n"
    trips = (trip(name, f"A 21:00, C1 21:{minute}") for minute, name in enumerate(("train", "bus", "tram"), 10))
    path = feed(*trips, trips=kinds)
    assert ([call.trip.id for call in calls(path).calls], calls(path).off_rails) == (["train", "tram"], 1)
    assert [call.trip.id for call in calls(path, routes=["R"]).calls] == ["train"]


@pytest.mark.parametrize(("route", "warned"), [("b", []), ("r", [True])])
def test_a_trip_on_demand_is_left_out_and_refuses_nothing(feed, route, warned):
    times = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,start_pickup_drop_off_window,location_id\n"
    times += NIGHT[0][1] + "taxi,,,C1,1,08:00:00,\ntaxi,,,,2,08:00:00,zone\n"
    warnings = []
    with reading(on_warning=warnings.append):
        found = calls(feed(NIGHT[0], trip("taxi", "A 1:00", route=route), stop_times=times))
    assert ([call.trip.id for call in found.calls], ["on demand" in str(one) for one in warnings]) == (["in1"], warned)


def test_days_that_the_publisher_does_not_vouch_for_get_a_warning(feed):
    path, warnings = feed(*NIGHT, feed_info="feed_start_date,feed_end_date\n,20260311\n"), []
    with reading(on_warning=warnings.append):
        calls(path), calls(path, "2026-03-11 18:00")
    assert ["vouches for it only to 2026-03-11" in str(warning) for warning in warnings] == [True]


@pytest.mark.parametrize("name", ["Colne Céntral", "COLNE central", "colne", "central", "C", "C2", "cln", "Platform 1"])
def test_a_station_is_found_with_all_its_platforms(feed, name):
    assert len(calls(feed(*NIGHT), station=name).calls) == 3


def test_a_name_that_fits_two_termini_is_refused_and_a_bus_stop_does_not_count(feed):
    stops = TABLES["stops.txt"] + "E,Colne Road,53,6\n"
    assert len(calls(feed(*NIGHT, stops=stops), station="Colne").calls) == 3
    with pytest.raises(InputError, match=r'could be "Colne Céntral" \(id C\) or "Colne Road" \(id E\)'):
        calls(feed(*NIGHT, trip("e", "A 10:00, E 11:00"), stops=stops), station="Colne")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"station": "Astn"}, r'no station "Astn" \(did you mean "Aston"\?\); trains end or start at "Aston"'),
        ({"routes": ["Reed"]}, r'no route "Reed" \(did you mean "Red"'),
        ({"start": "21:00"}, "--start: .* not a date and a time"),
        ({"start": "2026-02-30 21:00"}, "--start: .* not a date"),
        ({"start": "2026-03-29 02:30"}, "--start: .* does not exist"),
        ({"start": "2026-10-25 02:30"}, "--start: .* comes twice"),
        ({"end": "2026-03-10 17:00"}, "--end: the period must end after it starts"),
        ({"end": "0800"}, "--end: .* has no time"),
        ({"start": "2027-03-10 18:00"}, "covers 2026-01-01 to 2026-12-31"),
    ],
)
def test_a_bad_query_is_explained(feed, query, message):
    with pytest.raises(InputError, match=message):
        calls(feed(*NIGHT), **query)


@pytest.mark.parametrize(
    ("other", "start", "message"),
    [
        (("", ""), "2026-12-31 18:00", "part of the period may lack trains"),
        (("r,daily,lost,,\n", ""), "2026-03-10 18:00", 'fewer than two stops in stop_times.txt (1, such as "lost")'),
        (("", trip("lost", "A 20:00, B 21:00")[1]), "2026-03-10 18:00", "not in trips.txt"),
        (trip("lost", "A 20:00, C3 21:00"), "2026-03-10 18:00", 'not in stops.txt (1, such as "C3")'),
        (trip("lost", "A 20:00, C1 21:00", service="Daily"), "2026-03-10 18:00", 'no calendar (1, such as "Daily")'),
    ],
)
def test_whatever_may_hide_trains_gets_a_warning(feed, other, start, message):
    warnings = []
    with reading(on_warning=warnings.append):
        found = calls(feed(*NIGHT, other), start, "04:00")
    assert [call.trip.id for call in found.calls] == ["in1", "in2"]
    assert [message in str(warning) for warning in warnings] == [True]


def plain_count(path, stop_ids, start, end):
    """Straight from the reference, with nothing of the product's."""
    with zipfile.ZipFile(path) as archive:
        texts = {name: archive.read(name).decode("utf-8-sig") for name in archive.namelist()}
    rows = {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}
    zone = ZoneInfo(rows["agency.txt"][0]["agency_timezone"])
    start, end = (datetime.fromisoformat(edge).replace(tzinfo=zone) for edge in (start, end))
    ordered = sorted(rows["stop_times.txt"], key=lambda row: int(row["stop_sequence"]))
    ends = {
        "arrival": {row["trip_id"]: row for row in ordered},
        "departure": {row["trip_id"]: row for row in ordered[::-1]},
    }
    counts = Counter()
    for day in (start + timedelta(days) for days in range(-2, 4)):
        digits = f"{day:%Y%m%d}"
        weekly = [row for row in rows.get("calendar.txt", []) if row["start_date"] <= digits <= row["end_date"]]
        changes = {
            row["service_id"]: row["exception_type"] for row in rows["calendar_dates.txt"] if row["date"] == digits
        }
        usual = {row["service_id"]: "1" for row in weekly if row[f"{day:%A}".lower()] == "1"}
        noon, running = day.replace(hour=12, minute=0).astimezone(UTC), usual | changes
        for row in (row for row in rows["trips.txt"] if running.get(row["service_id"]) == "1"):
            for kind, stop_times in ends.items():
                stop_time = stop_times[row["trip_id"]]
                hours, minutes, seconds = map(int, stop_time[f"{kind}_time"].split(":"))
                time = noon + timedelta(hours=hours - 12, minutes=minutes, seconds=seconds)
                counts[kind] += stop_time["stop_id"] in stop_ids and start <= time <= end
    return counts


@needs_shared
@pytest.mark.parametrize(
    ("name", "station", "stop_ids", "start", "end"),
    [
        ("caltrain-2023", "San Francisco", {"70011", "70012"}, "2023-11-04 18:00", "2023-11-05 10:00"),  # clocks
        ("caltrain-2023", "Tamien", {"70271", "70272"}, "2023-11-22 12:00", "2023-11-24 12:00"),  # a holiday
        ("njtransit-rail-2022", "Hoboken", {"63"}, "2022-04-08 18:00", "2022-04-09 09:00"),
        ("bart-2019", "Richmond", {"RICH"}, "2019-03-09 20:00", "2019-03-10 10:00"),  # clocks
        ("seattle-2017", "Angle Lake", {"99913", "99914"}, "2017-12-05 20:00", "2017-12-06 08:00"),
    ],
)
def test_counts_of_real_feeds_agree_with_a_plain_count(name, station, stop_ids, start, end):
    path = SHARED / "timetables" / f"{name}.zip"
    counts = Counter(call.kind for call in calls(path, start, end, station).calls)
    assert counts == plain_count(path, stop_ids, start, end)
    assert min(counts["arrival"], counts["departure"]) > 0
