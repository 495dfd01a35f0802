import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from attrs import evolve
from google.transit import gtfs_realtime_pb2 as realtime

from cpshunt.desk.feed import Feed
from cpshunt.desk.fetching import FeedSource
from cpshunt.desk.news import request_lines
from cpshunt.domain.clock import Clock
from cpshunt.domain.plan import Plan
from cpshunt.formats.gtfs.schedule import read_schedule
from tests.analysis.plans import comes, goes, night, planned
from tests.desk.kit import settled
from tests.kit import SHARED, arrival, departure, depot, gate, needs_shared, scenario, siding


def updates(timestamp, **delays):
    """Each trip's delay in seconds, or None for a cancellation."""
    message = realtime.FeedMessage()
    message.header.gtfs_realtime_version, message.header.timestamp = "2.0", int(timestamp)
    for trip, delay in delays.items():
        update = message.entity.add(id=trip).trip_update
        update.trip.trip_id = trip
        if delay is None:
            update.trip.schedule_relationship = realtime.TripDescriptor.CANCELED
        else:
            update.delay = delay
    return message.SerializeToString()


@pytest.fixture
def desk(open_desk):
    """Train 2 is the trip t2, and so on. It waits 5 minutes at the gate, so it may be that late."""
    world = night()
    arrivals = tuple(evolve(train, trip=f"t{train.id}") for train in world.arrivals)
    departures = tuple(evolve(train, trip=f"t{train.id}") for train in world.departures)
    plan = planned(evolve(world, arrivals=arrivals, departures=departures))
    waited = [evolve(a, start=1500, end=1600) if (a.kind, a.start) == ("move", 1200) else a for a in plan.actions]
    return open_desk(evolve(plan, actions=tuple(waited)))


@pytest.fixture
def server():
    """Answers with its `status` and `body`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.key = self.headers["X-Key"]
            self.send_response(served.status)
            self.send_header("Retry-After", "120" if served.status == 429 else "0")
            self.end_headers()
            self.wfile.write(served.body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


@pytest.fixture
def poll(desk, server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address = f"http://127.0.0.1:{server.server_port}/trips?key=secret"
    feed = Feed(desk, FeedSource(address, headers=(("X-Key", "k"),)))

    def polled(body, status=200):
        server.body, server.status = body, status
        feed.poll()
        return desk.state.feed

    return polled


def raised(desk):
    return [request_lines(incident.request, incident.told) for incident in desk.state.incidents.values()]


def test_a_delay_that_the_plan_absorbs_raises_nothing(desk, poll, wall, server):
    status = poll(updates(wall(), t2=240, other=900))
    assert (status["state"], status["absorbed"], raised(desk)) == ("ok", ["train 2 is 4 min late"], [])
    assert ("secret" in str(status), server.key, desk.state.revision.number) == (False, "k", 1)


def test_a_large_change_is_raised_even_if_it_breaks_no_other_order(desk, poll, wall):
    assert poll(updates(wall(), t2=-300))["absorbed"] == ["train 2 is 5 min early"]
    poll(updates(wall(), t2=-360))
    assert raised(desk) == [["train 2 is 6 min early"]]


def test_delays_and_cancellations_are_one_incident_that_follows_the_feed(desk, poll, wall):
    poll(updates(wall(), t2=600))
    first = list(desk.state.incidents)
    poll(updates(wall(), t2=630))
    assert (list(desk.state.incidents), raised(desk)) == (first, [["train 2 is 10 min late"]])
    poll(updates(wall(), t2=900, t4=None))
    assert raised(desk) == [["train 2 is 15 min late", "train 4 does not run"]]
    poll(updates(wall(), t2=0, t4=0))
    assert (raised(desk), desk.state.revision.number) == ([], 1)
    assert [event.what for event in desk.store.history(3)] == [
        "replaced by newer news: train 4 does not run (train 4 runs as the plan has it)",
        "replaced by newer news: train 2 is 15 min late (train 2 runs as the plan has it)",
        "replaced by newer news: train 2 is 10 min late (train 2 is 15 min late)",
    ]


def test_news_waits_on_when_the_feed_falls_silent_on_its_train_or_the_train_comes(desk, poll, wall):
    poll(updates(wall(), t2=600))
    poll(updates(wall(), other=60))
    poll(updates(wall(), t4=None))
    desk.set_clock(1900, 0, "Kim")
    poll(updates(wall(), t2=600))
    assert raised(desk) == [["train 2 is 10 min late", "train 4 does not run"]]


def test_news_that_was_undone_is_not_raised_again(desk, poll, wall):
    poll(updates(wall(), t2=600))
    desk.accept(settled(desk, *desk.state.incidents).best.id, "Kim")
    desk.undo("Kim")
    poll(updates(wall(), t2=600))
    assert raised(desk) == []


def test_news_that_was_accepted_or_dismissed_is_not_raised_again(desk, poll, wall):
    poll(updates(wall(), t2=600))
    desk.accept(settled(desk, *desk.state.incidents).best.id, "Kim")
    poll(updates(wall(), t2=600, t1=900))
    assert raised(desk) == [["train 1 is 15 min late"]]
    desk.dismiss(*desk.state.incidents, "Kim")
    poll(updates(wall(), t2=600, t1=910))
    assert raised(desk) == []
    poll(updates(wall(), t2=600, t1=1500))
    assert raised(desk) == [["train 1 is 25 min late"]]


def test_a_bad_feed_is_shown_as_such_and_the_next_good_one_is_used(desk, poll, wall):
    assert poll(updates(wall() - 600, t2=600))["state"] == "stale"
    assert poll(updates(wall()))["state"] == "empty"
    assert poll(b"<html>Please sign in</html>")["state"] == "broken"
    assert poll(updates(wall(), t2=600)[:-3])["state"] == "broken"
    assert poll(b"", 503)["state"] == "unreachable"
    assert raised(desk) == []
    assert poll(updates(wall(), t2=600))["state"] == "ok"
    assert raised(desk) == [["train 2 is 10 min late"]]


def test_a_feed_that_names_no_train_of_the_plan_is_not_live(poll, wall):
    status = poll(updates(wall(), other=600))
    assert (status["state"], "0 for this plan" in status["message"]) == ("unmatched", True)


def test_a_server_that_asks_for_a_pause_gets_it(poll, wall):
    assert "429: Too Many Requests; it asks for a pause of 2 min" in poll(b"", 429)["message"]
    wall.time += 119
    assert poll(updates(wall(), t2=0))["state"] == "unreachable"
    wall.time += 1
    assert poll(updates(wall(), t2=0))["state"] == "ok"


def test_a_file_is_a_feed_too(desk, tmp_path, wall):
    feed = Feed(desk, FeedSource(str(tmp_path / "trips.pb")))
    feed.poll()
    assert (desk.state.feed["state"], desk.state.feed["message"]) == ("unreachable", "No such file or directory")
    (tmp_path / "trips.pb").write_bytes(updates(wall(), t2=600))
    feed.poll()
    assert raised(desk) == [["train 2 is 10 min late"]]


@needs_shared
@pytest.mark.parametrize(
    ("feed", "snapshot", "day", "now", "comes_at", "leaves_at", "trips", "late"),
    [
        ("caltrain-2023", "ct", date(2023, 11, 7), 61_560, 63_060, 65_040, ("125", "712"), ("in", 136)),
        ("bart-2019", "bart", date(2019, 8, 7), 38_760, 37_920, 39_120, ("5170928WKDY", "5191052WKDY"), ("out", 1366)),
    ],
)
def test_a_real_snapshot_is_news_at_its_own_time_and_stale_later(
    open_desk, server, monkeypatch, feed, snapshot, day, now, comes_at, leaves_at, trips, late
):
    """One unit turns between two real trips. The delay is the snapshot's time less that of stop_times.txt."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    trains = arrival("in", comes_at, "x1", trip=trips[0]), departure("out", leaves_at, "X", trip=trips[1])
    world = scenario(depot(gate(), siding("1")), *trains, end=now + 7200, clock=Clock(day, "America/Los_Angeles"))
    desk = open_desk(Plan(world, (*comes("x1", "in", comes_at, "1"), *goes("x1", "out", leaves_at, "1"))))
    folder = SHARED / "timetables"
    server.body, server.status = (folder / f"{snapshot}-trip-updates.pb").read_bytes(), 200
    schedule = read_schedule(folder / f"{feed}.zip", trips)
    polling = Feed(desk, FeedSource(f"http://127.0.0.1:{server.server_port}", schedule=schedule))
    desk.set_clock(now, 0, "Kim")
    polling.poll()
    incident = settled(desk, *desk.state.incidents)
    assert ([(item.train, item.seconds) for item in incident.request.news], incident.best.data["clean"]) == (
        [late],
        True,
    )
    desk.set_clock(now + 600, 0, "Kim")
    polling.poll()
    assert desk.state.feed["state"] == "stale"
