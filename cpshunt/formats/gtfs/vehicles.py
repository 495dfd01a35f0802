"""Which of a station's calls are one vehicle: a train that runs on under another trip id, or coupled portions."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal

from attrs import evolve, frozen

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import report
from cpshunt.formats.gtfs.days import Calendar, service_start
from cpshunt.formats.gtfs.schedule import Itinerary, Trip
from cpshunt.formats.gtfs.stations import StopPlace, offset, station_of
from cpshunt.formats.gtfs.tables import Feed
from cpshunt.formats.times import quoted

THROUGH_DWELL = 15 * 60  # a vehicle that stays longer before it runs on has to be planned
SEATED_DWELL = 60 * 60  # the same, where passengers stay on board
TRANSFERS = "transfers.txt"
Kind = Literal["arrival", "departure"]
Journey = tuple[tuple[str, int | None], ...]


@frozen(eq=False)
class Call:
    """A trip's end or start at the station, on one service `day`."""

    kind: Kind
    time: int
    trip: Trip
    day: date
    run: Itinerary
    stop: StopPlace
    far_end: str  # the name of the stop that it comes from or is bound for
    coupled: tuple["Call", ...] = ()  # the other portions of its train
    copies: tuple[Trip, ...] = ()  # the same journey, listed again

    @property
    def portions(self) -> tuple["Call", ...]:
        return (self, *self.coupled)


@frozen
class Link:
    """A row of transfers.txt that says that the vehicle of one trip goes on to make another."""

    before: str
    after: str
    seated: bool  # passengers stay on board


def read_links(feed: Feed, trips: Container[str]) -> list[Link]:
    """The table is optional, so a fault in it is a warning, and refuses no feed."""
    links, doubtful = [], []
    try:
        for kind, before, after in feed.rows(TRANSFERS, ("transfer_type",), ("from_trip_id", "to_trip_id")):
            if kind in ("4", "5") and before in trips and after in trips:
                links.append(Link(before, after, seated=kind == "4"))
            elif kind in ("4", "5"):
                doubtful.append(feed.mistake("it links a trip that is not in trips.txt"))
            elif kind not in ("", "0", "1", "2", "3") and before and after:
                doubtful.append(feed.mistake(f"transfer_type is {quoted(kind)}, and must be 0 to 5"))
    except InputError as error:
        doubtful.insert(0, error)
    if doubtful:
        first = doubtful[0].mistakes[0]
        report(feed.file, f"{first.cause}; so trains that run on may be taken to end here", first.place)
    return links


@frozen
class Surroundings:
    """What a feed says of the trips around a station. `origin` is the POSIX time that calls count from."""

    here: Collection[str]
    stops: dict[str, StopPlace]
    trips: Mapping[str, Trip]
    runs: Mapping[str, Itinerary]
    links: Sequence[Link]
    calendar: Calendar
    zone: str
    origin: int


@frozen
class _Handover:
    """A link as one call sees it."""

    trip: str
    day: date
    midway: bool  # the other trip only calls here
    runs_on: bool


def through_runs(calls: Sequence[Call], around: Surroundings) -> tuple[list[list[Call]], list[Call]]:
    """The calls of each train that runs on, and the calls whose units wait here for or from a train that only calls.

    Links go before blocks. Portions that are linked to one train are left out together or not at all.
    """
    links: dict[tuple[Kind, str], list[Link]] = defaultdict(list)
    for link in around.links:
        links["arrival", link.before].append(link)
        links["departure", link.after].append(link)
    handovers = {
        call: [found for link in links[call.kind, call.trip.id] if (found := _handover(call, link, around))]
        for call in calls
        if not call.run.repeats
    }
    by_run = {(call.kind, call.trip.id, call.day): call for call in handovers}
    groups = {call: [call] for call in handovers if handovers[call]}
    for call in list(groups):
        for handover in handovers[call]:
            other = by_run.get(("departure", handover.trip, handover.day)) if call.kind == "arrival" else None
            if other in groups and groups[other] is not groups[call]:
                joined = groups[call] + groups[other]
                groups |= dict.fromkeys(joined, joined)
    distinct = {group[0]: group for group in groups.values()}.values()
    through = [group for group in distinct if all(one.runs_on for call in group for one in handovers[call])]
    waiting = [call for call in groups if any(one.midway and not one.runs_on for one in handovers[call])]
    by_block = [pair for pair in _by_block(list(handovers), around.stops) if groups.keys().isdisjoint(pair)]
    return through + by_block, waiting


def _handover(call: Call, link: Link, around: Surroundings) -> _Handover | None:
    """None if the other trip does not run then."""
    arriving = call.kind == "arrival"
    name, onwards = (link.after, 1) if arriving else (link.before, -1)
    if name not in around.runs:
        return None
    run, service = around.runs[name], around.trips[name].service
    meetings = []
    for day in (call.day, call.day + timedelta(onwards)):
        if service not in around.calendar.services(day):
            continue
        day_start = service_start(day, around.zone) - around.origin
        for at, planned in enumerate(run.stops):
            time = planned.departure if arriving else planned.arrival
            goes_on = at < len(run.stops) - 1 if arriving else at > 0
            if planned.stop in around.here and time is not None and goes_on:
                meetings.append((onwards * (day_start + time - call.time), day, at))
    meetings = [meeting for meeting in meetings if meeting[0] >= 0]
    if not meetings:  # the vehicle goes on from another station
        return _Handover(name, call.day, False, False) if service in around.calendar.services(call.day) else None
    dwell, day, at = min(meetings)
    midway = 0 < at < len(run.stops) - 1
    if link.seated:
        return _Handover(name, day, midway, dwell <= SEATED_DWELL)
    come, go = (call.run, run) if arriving else (run, call.run)
    return _Handover(name, day, midway, dwell <= THROUGH_DWELL and (midway or not _turns_back(come, go, around.stops)))


def _by_block(calls: list[Call], stops: dict[str, StopPlace]) -> Iterator[list[Call]]:
    """Arrivals whose vehicle soon runs on in the same direction, each with that departure."""
    blocks: dict[tuple[str, date], list[Call]] = defaultdict(list)
    for call in calls:
        if call.trip.block:
            blocks[call.trip.block, call.day].append(call)
    for block in blocks.values():
        for come, go in pairwise(block):
            soon = (come.kind, go.kind) == ("arrival", "departure") and go.time - come.time <= THROUGH_DWELL
            if soon and not _turns_back(come.run, go.run, stops):
                yield [come, go]


def _turns_back(come: Itinerary, go: Itinerary, stops: dict[str, StopPlace]) -> bool:
    behind = [stops[planned.stop] for planned in come.stops[:-1] if planned.stop in stops]
    ahead = [stops[planned.stop] for planned in go.stops[1:] if planned.stop in stops]
    if not behind or not ahead:
        return True
    if {station_of(stop, stops).name for stop in behind} & {station_of(stop, stops).name for stop in ahead}:
        return True
    way_in, way_out = offset(stops[come.stops[-1].stop], behind[-1]), offset(stops[go.stops[0].stop], ahead[0])
    return way_in is not None and way_out is not None and (way_in * way_out.conjugate()).real > 0  # an acute angle


def _journey(call: Call) -> Journey:
    """Its stops outwards from the station, each with the time between there and here."""
    if call.kind == "arrival":
        return tuple((stop.stop, stop.departure and call.run.end - stop.departure) for stop in call.run.stops[-2::-1])
    return tuple((stop.stop, stop.arrival and stop.arrival - call.run.start) for stop in call.run.stops[1:])


def as_trains(calls: Sequence[Call], through: Collection[Call]) -> list[Call]:
    """One call for each train that is not among the `through` ones.

    Trips that have the platform, the next stop out and both times in common are one train. Those that part further
    out are its portions. Those that never part are the same journey listed twice, as under two operators' numbers.
    """
    trains: dict[object, dict[Journey, list[Call]]] = defaultdict(dict)
    for call in calls:
        journey = _journey(call)
        apart = None if call.run.exact else call.trip.id  # nominal times coincide by chance
        journeys = trains[call.kind, call.day, call.time, call.stop.id, journey[:1], apart]
        for other, (first, *_) in journeys.items():
            shared = min(len(journey), len(other))
            if call.trip.number and call.trip.number == first.trip.number and journey[:shared] == other[:shared]:
                journey = other  # the same train, listed again for a part of its way
        journeys.setdefault(journey, []).append(call)
    found = []
    for journeys in trains.values():
        portions = [
            evolve(first, copies=tuple(copy.trip for copy in copies if copy.trip != first.trip))
            for first, *copies in journeys.values()
            if not any(call in through for call in (first, *copies))
        ]
        if portions:
            found.append(evolve(portions[0], coupled=tuple(portions[1:])))
    return found
