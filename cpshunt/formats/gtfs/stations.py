"""Finds the stops of a feed that make up a station."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import combinations

from attrs import frozen

from cpshunt.domain.errors import unknown
from cpshunt.formats.files import refusal
from cpshunt.formats.gtfs.schedule import time_zone
from cpshunt.formats.gtfs.tables import Feed
from cpshunt.formats.times import quoted

STATION_METRES = 1000  # stops that lie further apart are two stations, whatever their names
_METRES_PER_DEGREE = 111_195
_MOST_NAMED = 8


@frozen
class StopPlace:
    """A platform, or a station that is the `parent` of its platforms."""

    id: str
    name: str
    code: str
    parent: str
    platform: str
    zone: str
    point: tuple[float, float] | None  # longitude and latitude


def read_stops(feed: Feed) -> dict[str, StopPlace]:
    stops = {}
    optional = ("stop_code", "parent_station", "platform_code", "stop_timezone", "stop_lon", "stop_lat")
    for stop, name, code, parent, platform, zone, *place in feed.rows("stops.txt", ("stop_id", "stop_name"), optional):
        if not stop:
            raise feed.mistake("stop_id is empty")
        zone = zone and time_zone(feed, "stop_timezone", zone)
        stops[stop] = StopPlace(stop, name, code, parent, platform, zone, _point(*place))
    return stops


def _point(longitude: str, latitude: str) -> tuple[float, float] | None:
    try:
        point = float(longitude), float(latitude)
    except ValueError:
        return None
    return point if abs(point[0]) <= 180 and abs(point[1]) <= 90 and any(point) else None


def offset(origin: StopPlace, stop: StopPlace) -> complex | None:
    """Metres east and north from one stop to another nearby, if both have coordinates."""
    if origin.point is None or stop.point is None:
        return None
    east = (stop.point[0] - origin.point[0]) * math.cos(math.radians(origin.point[1]))
    return complex(east, stop.point[1] - origin.point[1]) * _METRES_PER_DEGREE


def station_of(stop: StopPlace, stops: dict[str, StopPlace]) -> StopPlace:
    return stops.get(stop.parent, stop)


def words(name: str) -> list[str]:
    """Without letter case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.findall(r"\w+", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def find_station(feed: Feed, stops: dict[str, StopPlace], name: str, termini: Collection[str]) -> list[StopPlace]:
    """The stations with this name, id or code, or else the one whose name holds these words.

    `termini` are the stops where trains end or start, busiest first. They settle a name that bus stops have too.
    """
    wanted = words(name)
    names = {stop.id: words(stop.name) for stop in stops.values()}
    by_name = [stop for stop in stops.values() if wanted and names[stop.id] == wanted]
    by_id = [stop for stop in stops.values() if stop.id == name.strip()]
    by_code = [stop for stop in stops.values() if stop.code and stop.code.casefold() == name.strip().casefold()]
    holding = [stop for stop in stops.values() if wanted and set(wanted) <= set(names[stop.id])]
    terminal = dict.fromkeys(station_of(stops[stop], stops) for stop in termini if stop in stops)
    matches = by_name or by_id or by_code or holding
    found = list(dict.fromkeys(station_of(stop, stops) for stop in matches))
    if not found:
        known = [stop.name for stop in terminal] + [stop.name for stop in stops.values()]
        raise refusal(feed.file, unknown("station", name[:200], known) + _examples(terminal))
    found = [station for station in found if station in terminal] or found
    if len(found) > 1 and not _is_one_place(found):
        choices = [f"{quoted(station.name)} (id {station.id})" for station in found]
        raise refusal(feed.file, f"{quoted(name)} could be {_some(choices, 'or')}; give one name or id in full")
    return found


def _is_one_place(stations: list[StopPlace]) -> bool:
    one_name = len({station.name for station in stations}) == 1
    for first, second in combinations(stations[:100], 2):
        apart = offset(first, second)
        if not (one_name if apart is None else abs(apart) <= STATION_METRES):
            return False
    return True


def _some(names: list[str], joint: str) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return f" {joint} ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _examples(termini: Iterable[StopPlace]) -> str:
    names = list(dict.fromkeys(quoted(stop.name or stop.id) for stop in termini))
    return f"; trains end or start at {_some(names, 'and')}" if names else ""
