"""The trips of a feed that end or start at a station within a period."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta

from attrs import frozen

from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.validate import MAX_HORIZON, MAX_TRAINS
from cpshunt.formats.account import report
from cpshunt.formats.files import refusal
from cpshunt.formats.gtfs.days import Calendar, axis_start, gtfs_date, read_calendar, service_start
from cpshunt.formats.gtfs.schedule import (
    Itinerary,
    Route,
    Trip,
    read_routes,
    read_runs,
    read_termini,
    read_trips,
    read_zone,
)
from cpshunt.formats.gtfs.stations import StopPlace, find_station, read_stops, station_of
from cpshunt.formats.gtfs.tables import STOP_TIMES, Feed
from cpshunt.formats.gtfs.vehicles import SEATED_DWELL, Call, Kind, Surroundings, as_trains, read_links, through_runs
from cpshunt.formats.times import Axis, parse_date, quoted


@frozen
class Query:
    """What to take from a feed. `start` and `end` are times as typed, on the station's clock."""

    stations: Sequence[str]
    start: str
    end: str
    routes: Sequence[str] = ()  # empty: all that run on rails
    keep_through: bool = False


@frozen
class Calls:
    """A station's calls in order of time, with what was left out or should be known."""

    stations: tuple[StopPlace, ...]
    axis: Axis
    calls: tuple[Call, ...]
    routes: tuple[Route, ...]  # all of the feed's
    credit: str
    through_runs: int
    off_rails: int  # calls of buses, ferries and the like
    handed_over: tuple[Call, ...] = ()  # their units join or leave a train that only calls, after a long wait


def routes_named(name: str, routes: Iterable[Route]) -> list[Route]:
    """By id, or else by short or long name."""
    routes, folded = list(routes), name.strip().casefold()
    by_id = [route for route in routes if route.id == name.strip()]
    by_name = [route for route in routes if folded in (route.short_name.casefold(), route.long_name.casefold())]
    if not folded or not (by_id or by_name):
        known = [words for route in routes for words in (route.id, route.short_name, route.long_name) if words]
        raise InputError(unknown("route", name[:200], known))
    return by_id or by_name


def read_calls(feed: Feed, query: Query) -> Calls:
    zone, stops, routes, calendar = read_zone(feed), read_stops(feed), read_routes(feed), read_calendar(feed)
    named = {route for name in query.routes for route in routes_named(name, routes.values())}
    trips, termini = read_trips(feed, routes), read_termini(feed)
    wanted = {trip.id for trip in trips.values() if _is_wanted(trip, named)}
    busiest = Counter(stop for trip in trips if trip in wanted for stop in termini.get(trip, ()) if stop)
    ranked = [stop for stop, _ in busiest.most_common()]
    stations = list(dict.fromkeys(s for name in query.stations for s in find_station(feed, stops, name, ranked)))
    here = {stop.id for stop in stops.values() if station_of(stop, stops) in stations}
    ours = {trip for trip, ends in termini.items() if not here.isdisjoint(ends)}
    if strays := sorted(ours - trips.keys()):
        raise refusal(feed.file, f"trip {quoted(strays[0])} is not in trips.txt", STOP_TIMES)
    services = calendar.known_services()
    gaps = {
        "trips with fewer than two stops in stop_times.txt": trips.keys() - termini.keys(),
        "trips of stop_times.txt that are not in trips.txt": termini.keys() - trips.keys(),
        "stops of stop_times.txt that are not in stops.txt": busiest.keys() - stops.keys(),
        "services of this station's trips that are in no calendar": {trips[t].service for t in ours} - services,
    }
    for what, names in gaps.items():
        if names:
            report(feed.file, f"trains may be missing: it has {what} ({len(names):,}, such as {quoted(min(names))})")

    axis = _period(query, stations[0].zone or zone)
    _require_service(feed, calendar, axis)
    links = [link for link in read_links(feed, trips) if link.before in ours or link.after in ours]
    runs = read_runs(feed, ours & wanted, ours.union(*((link.before, link.after) for link in links)))
    timed = _in_period([(trips[trip], runs[trip]) for trip in runs if trip in ours], calendar, axis, zone, stops, here)
    calls = sorted(timed, key=lambda call: (call.time, call.kind, call.trip.id))
    around = Surroundings(here, stops, trips, runs, links, calendar, zone, axis_start(axis.clock))
    taken = [call for call in calls if call.trip.id in wanted]
    groups, handed_over = ([], []) if query.keep_through else through_runs(taken, around)

    def inside(some: Iterable[Call]) -> list[Call]:
        return [call for call in some if axis.start <= call.time <= axis.end]

    left_out = [call.trip for call in inside(calls) if call.trip.id not in wanted]
    return Calls(
        tuple(stations),
        axis,
        tuple(as_trains(inside(taken), {call for group in groups for call in group})),
        tuple(routes.values()),
        ", ".join(name for name, _ in feed.rows("agency.txt", (), ("agency_name", "agency_timezone")) if name),
        sum(bool(inside(group)) for group in groups),
        sum(not named or trip.route in named for trip in left_out),
        tuple(inside(handed_over)),
    )


def _is_wanted(trip: Trip, named: set[Route]) -> bool:
    """A bus is taken only where a route of buses is named, and not where it stands in for a train."""
    if not named:
        return trip.on_rails
    return trip.route in named and (trip.on_rails or not trip.route.on_rails)


def _period(query: Query, zone: str) -> Axis:
    flag = "--start"
    try:
        dated = re.match(r"\s*(\d{4}-\d\d?-\d\d?)[Tt\s]+\d", query.start)
        if not dated:
            raise InputError(f'{quoted(query.start)} is not a date and a time; write it as "2026-03-14 21:00"')
        axis = Axis(Clock(parse_date(dated[1]), zone))
        start = axis.time(query.start)
        flag = "--end"
        if re.fullmatch(r"[\d\s-]*", query.end):
            raise InputError(f'{quoted(query.end)} has no time; write it as "2026-03-15 08:00" or as 08:00')
        end = axis.until(query.end, start)
        if not 0 < end - start <= MAX_HORIZON:
            raise InputError(f"the period must end after it starts, and within {MAX_HORIZON // DAY} days")
    except InputError as error:
        raise InputError(Mistake(str(error), flag)) from None
    return Axis(axis.clock, start, end)


def _require_service(feed: Feed, calendar: Calendar, axis: Axis) -> None:
    span = calendar.span()
    if span is None:
        raise refusal(feed.file, "its calendar has no day of service")
    first, last = (axis.clock.moment(edge).date() for edge in (axis.start, axis.end))
    covered = f"the feed covers {span[0]} to {span[1]}"
    if last < span[0] or (first - span[1]).days > 1:  # the last day's trains run on past midnight
        raise refusal(feed.file, f"{covered}, and the period lies outside that")
    if first < span[0] or last > span[1]:
        report(feed.file, f"{covered}, so part of the period may lack trains")
        return
    with suppress(ValueError, InputError):  # dates that cannot be read promise nothing
        for since, until in feed.rows("feed_info.txt", (), ("feed_start_date", "feed_end_date")):
            if (since and first < gtfs_date(since)) or (until and last > gtfs_date(until)):
                vouched = " ".join(f"{word} {gtfs_date(day)}" for word, day in (("from", since), ("to", until)) if day)
                report(feed.file, f"its publisher vouches for it only {vouched}", "feed_info.txt", advice=True)


def _in_period(
    trips: list[tuple[Trip, Itinerary]],
    calendar: Calendar,
    axis: Axis,
    zone: str,
    stops: dict[str, StopPlace],
    here: set[str],
) -> Iterator[Call]:
    """Also those just outside the period, which may be the other half of a through run."""
    by_service: dict[str, list[tuple[Trip, Itinerary]]] = defaultdict(list)
    for trip, run in trips:
        by_service[trip.service].append((trip, run))
    latest = max((run.end + max((r.stop for r in run.repeats), default=0) for _, run in trips), default=0)
    first_day, origin, count = axis.clock.moment(0).date(), axis_start(axis.clock), 0
    for days in range((axis.start - latest) // DAY - 2, axis.end // DAY + 3):
        day = first_day + timedelta(days)
        day_start = service_start(day, zone) - origin
        for trip, run in (pair for service in calendar.services(day) for pair in by_service[service]):
            for kind, stop, far, seconds in _ends(run, here):
                if axis.start - SEATED_DWELL <= day_start + seconds <= axis.end + SEATED_DWELL:
                    far_end = station_of(stops[far], stops).name if far in stops else far
                    yield Call(kind, day_start + seconds, trip, day, run, stops[stop], far_end)
                    count += 1
                if count > MAX_TRAINS:
                    raise InputError(f"the period has more trains than the limit of {MAX_TRAINS:,}")


def _ends(run: Itinerary, here: set[str]) -> Iterator[tuple[Kind, str, str, int]]:
    """The kind, stop, far end and time of each of a trip's calls on a service day."""
    first, last = run.stops[0].stop, run.stops[-1].stop
    for start in (start for starts in run.repeats or [range(run.start, run.start + 1)] for start in starts):
        if first in here:
            yield "departure", first, last, start
        if last in here:
            yield "arrival", last, first, start + run.end - run.start
