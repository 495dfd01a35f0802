"""The routes and trips of a GTFS feed, with the stop times of those trips that are asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache
from zoneinfo import ZoneInfo

from attrs import Factory, frozen

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import report
from cpshunt.formats.files import PathLike, refusal
from cpshunt.formats.gtfs.days import Calendar, gtfs_time, read_calendar
from cpshunt.formats.gtfs.tables import STOP_TIMES, Feed, open_feed
from cpshunt.formats.times import quoted

MAX_KEPT_STOP_TIMES = 3_000_000
TRIP_JOINT = " + "  # between the ids of the trips that run as one train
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
    on_rails: bool  # a bus may stand in on a railway's route
    direction: str = ""


@frozen
class StopTime:
    """Times are seconds from the start of the service day. A stop on the way may have none."""

    sequence: int
    stop: str
    arrival: int | None
    departure: int | None
    estimated: bool = False


@frozen
class Itinerary:
    """The stops of a trip in order, its times at both ends, and the `repeats` of its start if it runs at a headway."""

    stops: tuple[StopTime, ...]
    start: int
    end: int
    repeats: tuple[range, ...] = ()
    exact: bool = True  # False: only the headway is promised
    estimated: bool = False  # the feed calls its time at either end approximate


@frozen
class Schedule:
    """What realtime updates are measured against: a feed's time zone, and the `runs` of a plan's trips by id."""

    zone: str
    runs: dict[str, Itinerary]
    rivals: dict[str, Itinerary] = Factory(dict)  # other trips that start with one of those, on its route
    trips: dict[str, Trip] = Factory(dict)  # all of the feed's
    stations: dict[str, str] = Factory(dict)  # of each stop
    calendar: Calendar = Factory(lambda: Calendar((), {}))

    def station(self, stop: str) -> str:
        return self.stations.get(stop, stop)


def trip_ids(trip: str | None) -> list[str]:
    """The trips that a train's `trip` names. The whole text counts too, since an id may hold the joint."""
    return list(dict.fromkeys([trip, *trip.split(TRIP_JOINT)])) if trip else []


def read_schedule(path: PathLike, trips: Iterable[str | None], encoding: str | None = None) -> Schedule:
    """These trips of a static feed, as far as it has them. Realtime updates can be measured against them."""
    wanted = {name for trip in trips for name in trip_ids(trip)}
    with open_feed(path, encoding) as feed:
        zone, known = read_zone(feed), read_trips(feed, read_routes(feed))
        routes = {known[name].route for name in wanted if name in known}
        found = read_runs(feed, wanted, {trip.id for trip in known.values() if trip.route in routes})
        runs = {name: run for name, run in found.items() if name in wanted}
        starts = {(known[name].route, run.start) for name, run in runs.items() if name in known}
        rivals = {
            name: run
            for name, run in found.items()
            if name not in runs and (run.repeats or (known[name].route, run.start) in starts)
        }
        stops = feed.rows("stops.txt", ("stop_id",), ("parent_station", "stop_name"))
        stations = {stop: parent or name or stop for stop, parent, name in stops}
        stations |= {parent: parent for parent in stations.values() if parent in stations}
        return Schedule(zone, runs, rivals, known, stations, read_calendar(feed))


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


def _is_on_rails(feed: Feed, column: str, route_type: str) -> bool:
    return feed.value(column, route_type, whole, "a whole number") in _ON_RAILS


def read_routes(feed: Feed) -> dict[str, Route]:
    routes = {}
    rows = feed.rows("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    for route, kind, short_name, long_name in rows:
        routes[route] = Route(route, short_name, long_name, _is_on_rails(feed, "route_type", kind))
    return routes


def read_trips(feed: Feed, routes: dict[str, Route]) -> dict[str, Trip]:
    trips: dict[str, Trip] = {}
    optional = ("trip_short_name", "block_id", "trip_route_type", "direction_id")
    rows = feed.rows("trips.txt", ("trip_id", "route_id", "service_id"), optional)
    for name, route_id, service, number, block, kind, direction in rows:
        if not name or not service:
            raise feed.mistake("trip_id or service_id is empty")
        route = feed.value("route_id", route_id, routes.__getitem__, "one of those in routes.txt")
        on_rails = _is_on_rails(feed, "trip_route_type", kind) if kind else route.on_rails
        trip = Trip(name, route, service, number, block, on_rails, direction)
        if trips.setdefault(name, trip) != trip:
            raise feed.mistake(f"there are two trips with the id {quoted(name)}")
    return trips


def read_termini(feed: Feed) -> dict[str, tuple[str, str]]:
    """The first and last stop of every trip. The table may be in any order."""
    first: dict[str, tuple[int, str]] = {}
    last: dict[str, tuple[int, str]] = {}
    sequence = lru_cache(1024)(lambda number: feed.value("stop_sequence", number, whole, "a whole number"))
    for trip, number, stop in feed.rows(STOP_TIMES, ("trip_id", "stop_sequence", "stop_id")):
        if not trip:
            raise feed.mistake("trip_id is empty")
        call = (sequence(number), stop)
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


def read_runs(feed: Feed, trips: Collection[str], others: Collection[str] = ()) -> dict[str, Itinerary]:
    """A fault in one of the `trips` is refused. The `others` are read too, as far as they have sound times."""
    stop_times, on_demand = _read_stop_times(feed, trips, others)
    repeats, inexact = _read_frequencies(feed, stop_times)
    runs, untimed = {}, []
    for trip, by_sequence in stop_times.items():
        stops = tuple(by_sequence[sequence] for sequence in sorted(by_sequence))
        start, end = stops[0].departure, stops[-1].arrival
        if start is not None and end is not None and start <= end:
            estimated = stops[0].estimated or stops[-1].estimated
            runs[trip] = Itinerary(stops, start, end, tuple(repeats[trip]), trip not in inexact, estimated)
        elif trip not in trips:
            continue
        elif trip in on_demand:
            untimed.append(trip)
        elif start is None or end is None:
            raise refusal(feed.file, f"trip {quoted(trip)} has no time at its first or last stop", STOP_TIMES)
        else:
            cause = f"trip {quoted(trip)} ends before it starts; after midnight, times go on from 24:00:00"
            raise refusal(feed.file, cause, STOP_TIMES)
    if untimed:
        example = f"{len(untimed):,}, such as {quoted(min(untimed))}"
        report(feed.file, f"trips that run on demand have no times, and are left out ({example})", STOP_TIMES)
    return runs


def _read_stop_times(
    feed: Feed, trips: Collection[str], others: Collection[str]
) -> tuple[dict[str, dict[int, StopTime]], set[str]]:
    """By trip and sequence, and the trips that run on demand."""

    def time(column: str, text: str) -> int | None:
        return feed.value(column, text, gtfs_time, _A_TIME) if text else None

    found: dict[str, dict[int, StopTime]] = defaultdict(dict)
    on_demand, faulty = set(), set()
    required = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
    rows = feed.rows(STOP_TIMES, required, ("timepoint", "start_pickup_drop_off_window"), only={*trips, *others})
    for kept, (trip, number, stop, arrives, departs, timepoint, window) in enumerate(rows, 1):
        try:
            sequence = feed.value("stop_sequence", number, whole, "a whole number")
            arrival = time("arrival_time", arrives or departs)
            departure = time("departure_time", departs) if departs and departs != arrives else arrival
            stop_time = StopTime(sequence, stop, arrival, departure, timepoint == "0")
            if found[trip].setdefault(sequence, stop_time) != stop_time:
                raise feed.mistake(f"trip {quoted(trip)} has stop_sequence {sequence} twice")
        except InputError:
            if trip in trips:
                raise
            faulty.add(trip)
        if window:
            on_demand.add(trip)
        if kept > MAX_KEPT_STOP_TIMES:
            raise feed.mistake(f"the trips have more stop times than the limit of {MAX_KEPT_STOP_TIMES:,}")
    return {trip: stops for trip, stops in found.items() if trip not in faulty}, on_demand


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
