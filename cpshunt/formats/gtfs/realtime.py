"""Turns GTFS-Realtime trip updates into news for a plan. Whoever calls it fetches the bytes and keeps the time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Literal

from attrs import frozen

from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.disruption import Actual, Cancel, Delay, Event, ExtraArrival, ExtraDeparture
from cpshunt.domain.news import fates, taken_back
from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.formats.gtfs.days import axis_start, service_start
from cpshunt.formats.gtfs.forecast import Forecast, along_run, at_first_stop, at_last_stop
from cpshunt.formats.gtfs.schedule import Itinerary, Schedule
from cpshunt.formats.gtfs.updates import MAX_FEED_BYTES, TripUpdate, decode_updates

__all__ = ["MAX_FEED_BYTES", "FeedNews", "Reason", "Skipped", "read_feed_news"]

Reason = Literal[
    "unknown-trip", "added-trip", "other-day", "unchanged", "past", "no-prediction",
    "outside-period", "reinstated", "not-calling", "ambiguous", "no-clock", "unreadable",
]  # fmt: skip
Train = Arrival | Departure
_WORTH_A_WARNING = ("outside-period", "reinstated", "not-calling", "ambiguous", "no-clock", "unreadable")
_HALF_DAY = DAY // 2
_LOOK_AHEAD = 18 * 3600  # an update without date or times is for a train no further than this from the present
_LATEST_SERVICE = 32 * 3600  # a service day's trains are taken to end by 08:00 on the next


@frozen
class Skipped:
    """A trip update that gave no news, with the plan's train if it has one."""

    trip: str
    reason: Reason
    train: str | None = None
    detail: str = ""


@frozen
class FeedNews:
    """What one message of a feed means for a plan."""

    news: tuple[Delay | Cancel, ...]
    timestamp: int | None  # POSIX
    time: int | None  # the timestamp on the plan's axis, which takes a date and a zone
    updates: int
    matched: int  # the updates that belong to a train of the plan
    skipped: tuple[Skipped, ...]

    @property
    def empty(self) -> bool:
        return self.updates == 0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a controller should know, though it is no news that a plan can take."""
        noted = [skip for skip in self.skipped if skip.reason in _WORTH_A_WARNING]
        return tuple(f"{skip.train or 'trip ' + skip.trip}: {skip.detail}" for skip in noted)

    def summary(self) -> str:
        delays = sum(isinstance(item, Delay) for item in self.news)
        counts = ((self.updates, "trip update"), (delays, "delay"), (len(self.news) - delays, "cancellation"))
        updates, delayed, cancelled = (f"{number} {noun}{'s' * (number != 1)}" for number, noun in counts)
        return f"{updates}, {self.matched} for this plan: {delayed}, {cancelled}"


def read_feed_news(
    data: bytes,
    plan: Plan,
    *,
    now: int | None = None,
    schedule: Schedule | None = None,
    tolerance: int = 60,
    source: str = "",
) -> FeedNews:
    """The delays and cancellations in a message that the plan does not know yet. A broken one raises `InputError`.

    `now` is on the plan's axis, and is by default its last repair or its start. `schedule` lets times at other stops
    count. A change of less than `tolerance` seconds is no news. `source` names the feed in an error.
    """
    timestamp, updates = decode_updates(data, source)
    matcher = _Matcher(plan, now, schedule, tolerance, timestamp)
    skipped: list[Skipped] = []
    latest: dict[Train, TripUpdate] = {}
    matched = 0
    for update in updates:
        trains = matcher.trains_of(update)
        if isinstance(trains, Skipped):
            skipped.append(trains)
        else:
            matched += 1
            latest |= dict.fromkeys(trains, update)
    outcomes = [matcher.news(train, update) for train, update in latest.items()]
    skipped += [outcome for outcome in outcomes if isinstance(outcome, Skipped)]
    news = tuple(outcome for outcome in outcomes if not isinstance(outcome, Skipped))
    return FeedNews(news, timestamp, matcher.feed_time, len(updates), matched, tuple(skipped))


def _timetabled(plan: Plan) -> Iterator[Train]:
    """Every train that the plan has had, at its time before any delay."""
    void = taken_back(plan.disruptions)
    standing = [item for number, item in enumerate(plan.disruptions, 1) if number not in void]
    trains: list[Train] = [*plan.scenario.arrivals, *plan.scenario.departures]
    trains += [item.arrival for item in standing if isinstance(item, ExtraArrival)]
    trains += [item.departure for item in standing if isinstance(item, ExtraDeparture)]
    yield from {(type(train), train.id): train for train in trains}.values()  # an extra may take a cancelled one's id


def _reported(plan: Plan) -> set[tuple[Event, str]]:
    """The trains that someone saw come or go, which outweighs any prediction."""
    void = fates(plan.scenario, plan.disruptions)
    actuals = [item for n, item in enumerate(plan.disruptions, 1) if isinstance(item, Actual) and n not in void]
    return {(item.event, item.train) for item in actuals if item.event and item.train}


class _Matcher:
    def __init__(
        self, plan: Plan, now: int | None, schedule: Schedule | None, tolerance: int, timestamp: int | None
    ) -> None:
        self.world, self.tolerance = plan.world, max(1, tolerance)
        self.reported = _reported(plan)
        self.runs = schedule.runs if schedule else {}
        clock = self.world.clock
        self.zone = schedule.zone if schedule else clock.zone  # the one that service days count in
        self.origin = axis_start(Clock(clock.day, clock.zone or self.zone)) if clock.day and self.zone else None
        self.feed_time = None if timestamp is None or self.origin is None else timestamp - self.origin
        self.now = next(time for time in (now, plan.now, self.world.start) if time is not None)
        self.present = next(time for time in (now, self.feed_time, self.now) if time is not None)
        self.by_trip: dict[str, list[Train]] = defaultdict(list)
        for train in _timetabled(plan):
            if train.trip:
                self.by_trip[train.trip].append(train)

    def run_of(self, update: TripUpdate) -> Itinerary | None:
        return None if update.added else self.runs.get(update.trip)

    def trains_of(self, update: TripUpdate) -> list[Train] | Skipped:
        """One arrival or departure, or both where a trip ends at the station that it starts from."""
        if update.trip not in self.by_trip:
            return Skipped(update.trip, "added-trip" if update.added else "unknown-trip")
        if update.fault:
            return Skipped(update.trip, "unreadable", detail=update.fault)
        chosen: list[Train] = []
        for kind in (Arrival, Departure):
            trains = [train for train in self.by_trip[update.trip] if isinstance(train, kind)]
            fitting = sorted((t for t in trains if self.fits(t, update)), key=lambda t: abs(t.time - self.present))
            if any(abs(other.time - fitting[0].time) < _HALF_DAY for other in fitting[1:]):
                fitting = [train for train in fitting if self.starts_as(train, update)]
                if len(fitting) != 1:
                    detail = "it runs many times a day, and the update names none of the plan's runs"
                    return Skipped(
                        update.trip, "other-day" if self.can_time(kind, update) else "ambiguous", None, detail
                    )
            chosen += fitting[:1]
        return chosen or Skipped(update.trip, "other-day")

    def fits(self, train: Train, update: TripUpdate) -> bool:
        """Whether the update is for this day's run of the train's trip."""
        run, times = self.run_of(update), update.times()
        if run and run.repeats and update.start is not None and not self.starts_as(train, update):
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

    def can_time(self, kind: type[Train], update: TripUpdate) -> bool:
        """Whether the update's start time tells when its train arrives or departs."""
        return update.start is not None and (kind is Departure or self.run_of(update) is not None)

    def starts_as(self, train: Train, update: TripUpdate) -> bool:
        """Whether the train is the one that starts at the update's time, of a trip that runs at a headway."""
        run = self.run_of(update)
        if update.start is None or not self.can_time(type(train), update):
            return False
        start = train.time - (run.end - run.start if run and isinstance(train, Arrival) else 0)
        return any(abs(start - day - update.start) < 60 for day in self.day_starts(start))

    def day_starts(self, time: int) -> list[int]:
        """The starts of the service days that a time may belong to, on the plan's axis."""
        first_day, days = self.world.clock.day, range(time // DAY - 3, time // DAY + 2)
        if first_day is None or self.origin is None or self.zone is None:
            return [day * DAY for day in days]
        return [service_start(first_day + timedelta(day), self.zone) - self.origin for day in days]

    def forecast(self, train: Train, update: TripUpdate, waiting: bool) -> Forecast:
        run, arriving = self.run_of(update), isinstance(train, Arrival)
        if run is None:
            due = None if self.origin is None else self.origin + train.time
            return at_last_stop(update, due) if arriving else at_first_stop(update, due, waiting=waiting)
        # The planner may have shifted the train, say by its run to the yard, so delays count from the feed's own times.
        implied = train.time - (run.end if arriving else run.start)
        start = implied if run.repeats else min(self.day_starts(implied), key=lambda day: abs(day - implied))
        day_start = None if self.origin is None else self.origin + start
        return along_run(update, run, day_start, arriving=arriving, waiting=waiting)

    def news(self, train: Train, update: TripUpdate) -> Delay | Cancel | Skipped:
        def skip(reason: Reason, detail: str = "") -> Skipped:
            return Skipped(update.trip, reason, train.id, detail)

        world, now = self.world, self.now
        event: Event = "arrival" if isinstance(train, Arrival) else "departure"
        current = world.arrival.get(train.id) if event == "arrival" else world.departure.get(train.id)
        if current is None:
            return (
                skip("unchanged") if update.cancelled else skip("reinstated", "it is cancelled, but the feed runs it")
            )
        if (event, train.id) in self.reported:
            return skip("past")
        waiting = current.time >= now
        if update.cancelled:
            # A trip that is cancelled on its way has left all the same.
            return Cancel(train.id, event=event) if waiting or event == "arrival" else skip("past")
        forecast = self.forecast(train, update, waiting)
        if forecast.skips:
            return skip("not-calling", "the feed has it skip this station; cancel it if it does not run empty")
        if forecast.delay is None and self.origin is None and update.times():
            return skip("no-clock", "the feed gives times, so the scenario needs a date and a zone")
        if forecast.delay is None or (forecast.at_least and train.time + forecast.delay < current.time):
            return skip("no-prediction")
        predicted = train.time + forecast.delay
        if not waiting and predicted <= now:
            return skip("past")
        predicted = max(predicted, now, world.start)
        if abs(predicted - current.time) < self.tolerance:
            return skip("unchanged")
        if predicted > world.end:
            return skip("outside-period", f"the feed has it run after the plan ends at {world.when(world.end)}")
        return Delay(train.id, predicted - train.time, event=event)
