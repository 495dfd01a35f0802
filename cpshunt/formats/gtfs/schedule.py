"""The routes and trips of a GTFS feed, with the stop times of those trips that are asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from zoneinfo import ZoneInfo

from attrs import frozen

from cpshunt.formats.files import PathLike, refusal
from cpshunt.formats.gtfs.days import gtfs_time
from cpshunt.formats.gtfs.tables import STOP_TIMES, Feed, open_feed
from cpshunt.formats.times import quoted

MAX_KEPT_STOP_TIMES = 3_000_000
# Tram, metro, rail, cable tram, funicular and monorail; then the extended types of railways, metros and trams.
_ON_RAILS = frozenset((0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400))
_A_TIME = "a time such as 25:10:00"


@frozen
class Route:
    """A line as the public knows it."""

    id: str
    short_name: str
    long_name: str
    on_rails: bool

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id


@frozen
class Trip:
    """A row of trips.txt. The trips of one `block` on one service day are made by one vehicle."""

    id: str
    route: Route
    service: str
    number: str
    block: str


@frozen
class StopTime:
    """Times are seconds from the start of the service day. A stop on the way may have none."""

    sequence: int
    stop: str
    arrival: int | None
    departure: int | None


@frozen
class Itinerary:
    """The stops of a trip in order, its times at both ends, and the `repeats` of its start if it runs at a headway."""

    stops: tuple[StopTime, ...]
    start: int
    end: int
    repeats: tuple[range, ...] = ()
    exact: bool = True  # False: only the headway is promised


@frozen
class Schedule:
    """The time zone of a feed, and some of its trips by id."""

    zone: str
    runs: dict[str, Itinerary]


def read_schedule(path: PathLike, trips: Iterable[str | None], encoding: str = "utf-8") -> Schedule:
    """These trips of a static feed, as far as it has them. Realtime updates can be measured against them."""
    with open_feed(path, encoding) as feed:
        return Schedule(read_zone(feed), read_runs(feed, {trip for trip in trips if trip}))


def whole(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(text)
    return int(text)


def _positive(text: str) -> int:
    if whole(text) == 0:
        raise ValueError(text)
    return int(text)


def time_zone(feed: Feed, column: str, text: str) -> str:
    return feed.value(column, text, lambda name: ZoneInfo(name).key, "a time zone such as Europe/Amsterdam")


def read_zone(feed: Feed) -> str:
    rows = feed.rows("agency.txt", ("agency_timezone",), ("agency_name",))
    zones = sorted({time_zone(feed, "agency_timezone", zone) for zone, _ in rows})
    if len(zones) != 1:
        cause = f"the agencies must share a time zone, and have {', '.join(zones)}" if zones else "there is no agency"
        raise refusal(feed.file, cause, "agency.txt")
    return zones[0]


def read_routes(feed: Feed) -> dict[str, Route]:
    routes = {}
    rows = feed.rows("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    for route, kind, short_name, long_name in rows:
        on_rails = feed.value("route_type", kind, whole, "a whole number") in _ON_RAILS
        routes[route] = Route(route, short_name, long_name, on_rails)
    return routes


def read_trips(feed: Feed, routes: dict[str, Route]) -> dict[str, Trip]:
    trips: dict[str, Trip] = {}
    rows = feed.rows("trips.txt", ("trip_id", "route_id", "service_id"), ("trip_short_name", "block_id"))
    for name, route_id, service, number, block in rows:
        if not name or not service:
            raise feed.mistake("trip_id or service_id is empty")
        route = feed.value("route_id", route_id, routes.__getitem__, "one of those in routes.txt")
        trip = Trip(name, route, service, number, block)
        if trips.setdefault(name, trip) != trip:
            raise feed.mistake(f"there are two trips with the id {quoted(name)}")
    return trips


def read_termini(feed: Feed) -> dict[str, tuple[str, str]]:
    """The first and last stop of every trip. The table may be in any order."""
    first: dict[str, tuple[int, str]] = {}
    last: dict[str, tuple[int, str]] = {}
    for trip, number, stop in feed.rows(STOP_TIMES, ("trip_id", "stop_sequence", "stop_id")):
        if not trip:
            raise feed.mistake("trip_id is empty")
        call = (feed.value("stop_sequence", number, whole, "a whole number"), stop)
        if trip not in first:
            first[trip] = last[trip] = call
            if len(first) > MAX_KEPT_STOP_TIMES:
                raise feed.mistake(f"there are more trips than the limit of {MAX_KEPT_STOP_TIMES:,}")
        elif call > last[trip]:
            last[trip] = call
        elif call < first[trip]:
            first[trip] = call
    if not first:
        raise refusal(feed.file, "the table has no rows", STOP_TIMES)
    return {trip: (first[trip][1], last[trip][1]) for trip in first if first[trip] != last[trip]}


def read_runs(feed: Feed, trips: Collection[str]) -> dict[str, Itinerary]:
    stop_times = _read_stop_times(feed, trips)
    repeats, inexact = _read_frequencies(feed, trips)
    runs = {}
    for trip, by_sequence in stop_times.items():
        stops = tuple(by_sequence[sequence] for sequence in sorted(by_sequence))
        start, end = stops[0].departure, stops[-1].arrival
        if start is None or end is None:
            raise refusal(feed.file, f"trip {quoted(trip)} has no time at its first or last stop", STOP_TIMES)
        if end < start:
            cause = f"trip {quoted(trip)} ends before it starts; after midnight, times go on from 24:00:00"
            raise refusal(feed.file, cause, STOP_TIMES)
        runs[trip] = Itinerary(stops, start, end, tuple(repeats[trip]), trip not in inexact)
    return runs


def _read_stop_times(feed: Feed, trips: Collection[str]) -> dict[str, dict[int, StopTime]]:
    def time(column: str, text: str) -> int | None:
        return feed.value(column, text, gtfs_time, _A_TIME) if text else None

    found: dict[str, dict[int, StopTime]] = defaultdict(dict)
    rows = feed.rows(STOP_TIMES, ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time"))
    wanted = (row for row in rows if row[0] in trips)
    for kept, (trip, number, stop, arrives, departs) in enumerate(wanted, 1):
        sequence = feed.value("stop_sequence", number, whole, "a whole number")
        arrival, departure = time("arrival_time", arrives or departs), time("departure_time", departs or arrives)
        stop_time = StopTime(sequence, stop, arrival, departure)
        if found[trip].setdefault(sequence, stop_time) != stop_time:
            raise feed.mistake(f"trip {quoted(trip)} has stop_sequence {sequence} twice")
        if kept > MAX_KEPT_STOP_TIMES:
            raise feed.mistake(f"the trips have more stop times than the limit of {MAX_KEPT_STOP_TIMES:,}")
    return found


def _read_frequencies(feed: Feed, trips: Collection[str]) -> tuple[dict[str, list[range]], set[str]]:
    repeats: dict[str, list[range]] = defaultdict(list)
    inexact = set()
    rows = feed.rows("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
    for trip, first, until, headway, exact in (row for row in rows if row[0] in trips):
        start = feed.value("start_time", first, gtfs_time, _A_TIME)
        end = feed.value("end_time", until, gtfs_time, _A_TIME)
        starts = range(start, end, feed.value("headway_secs", headway, _positive, "1 or more"))
        if end < start:
            raise feed.mistake("end_time is before start_time; after midnight, times go on from 24:00:00")
        if starts and starts not in repeats[trip]:
            repeats[trip].append(starts)
        if exact != "1":
            inexact.add(trip)
    return repeats, inexact
