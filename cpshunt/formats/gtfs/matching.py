"""Finds the trains of a plan that a trip update is for: by trip id or by route and start, and on which day."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from typing import Literal

from attrs import frozen

from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.disruption import ExtraArrival, ExtraDeparture
from cpshunt.domain.news import taken_back
from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.formats.gtfs.days import axis_start, service_start
from cpshunt.formats.gtfs.schedule import Itinerary, Schedule, trip_ids
from cpshunt.formats.gtfs.updates import TripUpdate

Reason = Literal[
    "unknown-trip", "added-trip", "other-day", "unchanged", "past", "no-prediction", "outside-period", "reinstated",
    "not-calling", "part-cancelled", "ambiguous", "no-clock", "unreadable",
]  # fmt: skip
Train = Arrival | Departure
_HALF_DAY = DAY // 2
_LOOK_AHEAD = 18 * 3600  # an update without date or times is for a train no further than this from the present
_LATEST_SERVICE = 32 * 3600  # a service day's trains are taken to end by 08:00 on the next
_SAME_START = 60


@frozen
class Skipped:
    """A trip update that gave no news, with the plan's train if it has one."""

    trip: str
    reason: Reason
    train: str | None = None
    detail: str = ""


def _extras(plan: Plan) -> Iterator[Train]:
    void = taken_back(plan.disruptions)
    for number, item in enumerate(plan.disruptions, 1):
        if number not in void and isinstance(item, ExtraArrival | ExtraDeparture):
            yield item.arrival if isinstance(item, ExtraArrival) else item.departure


def _nearest_start(run: Itinerary, start: int) -> int | None:
    """The start of the run that is meant. Where only a headway is promised, a train may start at any time."""
    near = []
    for starts in run.repeats or [range(run.start, run.start + 1)]:
        nearest = starts[min(max(0, round((start - starts.start) / starts.step)), len(starts) - 1)]
        if abs(nearest - start) < max(_SAME_START, 0 if run.exact else starts.step):
            near.append(nearest)
    return min(near, key=lambda nominal: abs(nominal - start), default=None)


class Matcher:
    """`now` is on the plan's axis, and `timestamp` is the feed's own."""

    def __init__(self, plan: Plan, now: int | None, schedule: Schedule | None, timestamp: int | None) -> None:
        self.world, self.schedule = plan.world, schedule
        clock = self.world.clock
        self.zone = schedule.zone if schedule else clock.zone  # the one that service days count in
        self.origin = axis_start(Clock(clock.day, clock.zone or self.zone)) if clock.day and self.zone else None
        self.feed_time = None if timestamp is None or self.origin is None else timestamp - self.origin
        self.now = next(time for time in (now, plan.now, self.world.start) if time is not None)
        self.present = next(time for time in (now, self.feed_time, self.now) if time is not None)
        extras = list(_extras(plan))
        self.extras = set(extras)
        # Every train that the plan has had, at its time before any delay. An extra may take a cancelled one's id.
        listed: list[Train] = [*plan.scenario.arrivals, *plan.scenario.departures, *extras]
        trains = {(type(train), train.id): train for train in listed}
        self.by_trip: dict[str, list[Train]] = defaultdict(list)
        for train in trains.values():
            for trip in trip_ids(train.trip):
                self.by_trip[trip].append(train)
        self._by_route: dict[str, dict[str, Itinerary]] = defaultdict(dict)
        if schedule:
            for trip, run in (schedule.runs | schedule.rivals).items():
                if trip in schedule.trips:
                    self._by_route[schedule.trips[trip].route.id][trip] = run

    def run_of(self, update: TripUpdate) -> Itinerary | None:
        return self.schedule.runs.get(update.trip) if self.schedule and not update.added else None

    def serves(self, route: str) -> bool:
        """Whether a train of the plan runs on the route."""
        return route in self._by_route

    def trips_of(self, update: TripUpdate) -> list[str] | Skipped:
        """The plan's trips that an update may be for. Several are the same journey, on the days of each."""
        if update.trip in self.by_trip:
            return [update.trip]
        unknown = Skipped(update.trip, "added-trip" if update.added else "unknown-trip")
        if update.added or self.schedule is None or update.trip in self.schedule.trips:
            return unknown
        found = self._by_route_and_start(update, self.schedule)
        ours = [trip for trip in found if trip in self.by_trip]
        if ours and len({run.stops for run in found.values()}) > 1:
            detail = "the schedule has no such id, and several of its trips have that route and start"
            return Skipped(update.trip or ours[0], "ambiguous", None, detail)
        return ours or unknown

    def _by_route_and_start(self, update: TripUpdate, schedule: Schedule) -> dict[str, Itinerary]:
        if update.start is None:
            return {}
        running = schedule.calendar.services(update.day) if update.day else None
        stops = {stop.stop for stop in update.stops if stop.stop}
        stations = set(map(schedule.station, stops))
        found = {}
        for name, run in self._by_route.get(update.route, {}).items():
            trip = schedule.trips[name]
            if _nearest_start(run, update.start) is None or (running is not None and trip.service not in running):
                continue
            if update.direction and trip.direction and update.direction != trip.direction:
                continue
            if update.relation == "replaced" or stations <= {schedule.station(planned.stop) for planned in run.stops}:
                found[name] = run
        # Where each direction has its own platforms, they tell apart two trips that call at the same stations.
        return {name: run for name, run in found.items() if stops <= {planned.stop for planned in run.stops}} or found

    def trains_of(self, update: TripUpdate) -> list[Train] | Skipped:
        """One arrival or departure, or both where a trip ends at the station that it starts from."""
        candidates = self._candidates(update)
        if not candidates:
            return Skipped(update.trip, "added-trip")
        if update.fault:
            return Skipped(update.trip, "unreadable", detail=update.fault)
        chosen: list[Train] = []
        for kind in (Arrival, Departure):
            trains = [train for train in candidates if isinstance(train, kind)]
            fitting = sorted((t for t in trains if self._fits(t, update)), key=lambda t: abs(t.time - self.present))
            if any(abs(other.time - fitting[0].time) < _HALF_DAY for other in fitting[1:]):
                named = [train for train in fitting if self._starts_as(train, update)]
                if len(named) != 1:
                    reason: Reason = "ambiguous" if named or self._may_be_among(fitting, update) else "other-day"
                    detail = "it runs many times a day, and the update names none of the plan's runs"
                    return Skipped(update.trip, reason, None, detail)
                fitting = named
            chosen += fitting[:1]
        if not chosen and self._is_off_headway(candidates, update):
            return Skipped(update.trip, "ambiguous", None, "its start time is that of none of the schedule's runs")
        return chosen or Skipped(update.trip, "other-day")

    def _is_off_headway(self, trains: list[Train], update: TripUpdate) -> bool:
        """Whether it starts between the exact times of a trip that repeats, and near one of these trains."""
        run = self.run_of(update)
        if not run or not run.repeats or update.start is None or _nearest_start(run, update.start) is not None:
            return False
        headway = max(starts.step for starts in run.repeats)
        return any(abs(self.start_offset(train, update) or 0) < headway for train in trains)

    def _candidates(self, update: TripUpdate) -> list[Train]:
        """An added copy that bears a scheduled trip's id is another train, which the plan may have as an extra."""
        trains = self.by_trip[update.trip]
        extras = [train for train in trains if train in self.extras]
        if not update.added:
            return [train for train in trains if train not in extras] or extras
        is_scheduled = update.trip in self.schedule.trips if self.schedule else update.relation == "added"
        return extras if is_scheduled else trains

    def _fits(self, train: Train, update: TripUpdate) -> bool:
        """Whether the update is for this day's run of the train's trip."""
        run, times = self.run_of(update), update.times()
        if run and run.repeats and update.start is not None and not self._starts_as(train, update):
            return False
        if times and self.origin is not None:
            nearest = times[-1] if isinstance(train, Arrival) else times[0]
            if abs(nearest - self.origin - train.time) > _LOOK_AHEAD:
                return False
        first_day = self.world.clock.day
        if update.day is None or first_day is None:
            return bool(times and self.origin is not None) or abs(train.time - self.present) <= _LOOK_AHEAD
        if self.origin is None or self.zone is None:
            into_day = train.time - (update.day - first_day).days * DAY
        else:
            into_day = train.time + self.origin - service_start(update.day, self.zone)
        if run and not run.repeats:
            return abs(into_day - (run.end if isinstance(train, Arrival) else run.start)) < _HALF_DAY
        if update.start is not None:
            return -3600 <= into_day - update.start < DAY - 3600
        # An early train may belong to this service day or to the one before, so the present must tell.
        doubtful = not times and not _LATEST_SERVICE - DAY <= into_day < DAY
        return 0 <= into_day < _LATEST_SERVICE and not (doubtful and abs(train.time - self.present) > _LOOK_AHEAD)

    def start_offset(self, train: Train, update: TripUpdate) -> int | None:
        """How long after the train's trip the update's starts, if that can be told."""
        run = self.run_of(update)
        if update.start is None or (run is None and isinstance(train, Arrival)):
            return None
        start = train.time - (run.end - run.start if run and isinstance(train, Arrival) else 0)
        return min((day + update.start - start for day in self.day_starts(start)), key=abs)

    def _starts_as(self, train: Train, update: TripUpdate) -> bool:
        """Whether the train is the run that the update's start time names, of a trip that runs at a headway."""
        run, offset = self.run_of(update), self.start_offset(train, update)
        if update.start is None or offset is None:
            return False
        nominal = _nearest_start(run, update.start) if run and not run.exact else update.start
        return nominal is not None and abs(offset + nominal - update.start) < _SAME_START

    def _may_be_among(self, trains: list[Train], update: TripUpdate) -> bool:
        """Whether an update that names none of these runs may be for one all the same."""
        times = sorted(train.time for train in trains)
        headway = min(later - earlier for earlier, later in pairwise(times))
        offsets = [self.start_offset(train, update) for train in trains]
        return any(offset is None or abs(offset) < headway for offset in offsets)

    def day_starts(self, time: int) -> list[int]:
        """The starts of the service days that a time may belong to, on the plan's axis."""
        first_day, days = self.world.clock.day, range(time // DAY - 3, time // DAY + 2)
        if first_day is None or self.origin is None or self.zone is None:
            return [day * DAY for day in days]
        return [service_start(first_day + timedelta(day), self.zone) - self.origin for day in days]
