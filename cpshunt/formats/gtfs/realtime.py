"""Turns GTFS-Realtime trip updates into news for a plan. Whoever calls it fetches the bytes and keeps the time."""

from collections import defaultdict
from collections.abc import Iterator

from attrs import evolve, frozen

from cpshunt.domain.disruption import Actual, Cancel, Delay, Event
from cpshunt.domain.news import fates
from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.formats.gtfs import forecast as forecasts
from cpshunt.formats.gtfs.days import service_start
from cpshunt.formats.gtfs.forecast import Forecast
from cpshunt.formats.gtfs.matching import Matcher, Reason, Skipped, Train
from cpshunt.formats.gtfs.schedule import Schedule, trip_ids
from cpshunt.formats.gtfs.updates import MAX_FEED_BYTES, TripUpdate, decode_updates

__all__ = ["MAX_FEED_BYTES", "FeedNews", "Reason", "Skipped", "read_feed_news"]

Outcome = Delay | Cancel | Skipped
_QUIET = ("unknown-trip", "added-trip", "other-day", "unchanged", "past", "no-prediction")


@frozen
class FeedNews:
    """What one message of a feed means for a plan."""

    news: tuple[Delay | Cancel, ...]
    timestamp: int | None  # POSIX
    time: int | None  # the timestamp on the plan's axis, which takes a date and a zone
    updates: int
    matched: int  # the updates that belong to a train of the plan
    skipped: tuple[Skipped, ...]
    remarks: tuple[str, ...] = ()  # the warnings that are not about a skipped update of the plan's trains

    @property
    def empty(self) -> bool:
        return self.updates == 0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a controller should know, though it is no news that a plan can take."""
        noted = [skip for skip in self.skipped if skip.reason not in _QUIET]
        return (*(f"{skip.train or 'trip ' + skip.trip}: {skip.detail}" for skip in noted), *self.remarks)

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
    matcher = Matcher(plan, now, schedule, timestamp)
    reader = _Reader(plan, matcher, tolerance)
    skipped: list[Skipped] = []
    by_train: dict[Train, dict[str, TripUpdate]] = defaultdict(dict)
    for update in updates:
        matches = _matches(matcher, update)
        if isinstance(matches, Skipped):
            skipped.append(matches)
            if matches.reason in ("unknown-trip", "added-trip"):
                reader.remarks += reader.unplanned(update)
            continue
        for train, named in matches:
            by_train[train][named.trip] = reader.better(train, by_train[train].get(named.trip), named)
    matched = len(updates) - len(skipped)
    if schedule is None and not matched and any(update.route and update.start is not None for update in updates):
        reader.remarks.append("no trip id is one of the plan's; with the schedule, route and start are tried too")
    outcomes = [reader.outcome(train, list(found.values())) for train, found in by_train.items()]
    skipped += [outcome for outcome in outcomes if isinstance(outcome, Skipped)]
    news = tuple(outcome for outcome in outcomes if not isinstance(outcome, Skipped))
    remarks = tuple(dict.fromkeys(reader.remarks))
    return FeedNews(news, timestamp, matcher.feed_time, len(updates), matched, tuple(skipped), remarks)


def _matches(matcher: Matcher, update: TripUpdate) -> list[tuple[Train, TripUpdate]] | Skipped:
    """The update's trains, each with the update under the id that the plan has for its trip."""
    trips = matcher.trips_of(update)
    if isinstance(trips, Skipped):
        return trips
    found = [(matcher.trains_of(named), named) for named in (evolve(update, trip=trip) for trip in trips)]
    matches = [(train, named) for trains, named in found if isinstance(trains, list) for train in trains]
    return matches or next(trains for trains, _ in found if isinstance(trains, Skipped))


def _reported(plan: Plan) -> set[tuple[Event, str]]:
    """The trains that someone saw come or go, which outweighs any prediction."""
    void = fates(plan.scenario, plan.disruptions)
    actuals = [item for n, item in enumerate(plan.disruptions, 1) if isinstance(item, Actual) and n not in void]
    return {(item.event, item.train) for item in actuals if item.event and item.train}


class _Reader:
    """Reads what the updates of a train mean for it."""

    def __init__(self, plan: Plan, matcher: Matcher, tolerance: int) -> None:
        self.world, self.matcher, self.tolerance = plan.world, matcher, max(1, tolerance)
        self.reported = _reported(plan)
        self.remarks: list[str] = []
        self.stations: set[str] = set()  # where the plan's trains end or start
        if schedule := matcher.schedule:
            for trip, run in schedule.runs.items():
                ends = {-1 if isinstance(train, Arrival) else 0 for train in matcher.by_trip.get(trip, ())}
                self.stations |= {schedule.station(run.stops[end].stop) for end in ends}

    def better(self, train: Train, earlier: TripUpdate | None, update: TripUpdate) -> TripUpdate:
        """The last update of a run counts. Of two runs at a headway that are nearest to one train, the nearer does."""
        run = self.matcher.run_of(update)
        if earlier is None or earlier.start == update.start or run is None or run.exact:
            return update
        self.remarks.append(f"{train.id}: the feed has two runs at about its time, and the nearer one is taken")
        return min(update, earlier, key=lambda one: abs(self.matcher.start_offset(train, one) or 0))

    def unplanned(self, update: TripUpdate) -> Iterator[str]:
        """Words for a train that the plan lacks, and that the feed adds, diverts or cuts short to end or start here."""
        schedule, origin = self.matcher.schedule, self.matcher.origin
        if update.copy_of in self.matcher.by_trip:
            day_start = self.matcher.day_starts(self.matcher.present)
            if update.day and origin is not None and self.matcher.zone:
                day_start = [service_start(update.day, self.matcher.zone) - origin]
            if update.start is None or any(self.world.start <= d + update.start <= self.world.end for d in day_start):
                yield f"trip {update.copy_of}: the feed adds a copy of it, which the plan does not have"
                return
        if schedule is None or origin is None or not update.served or update.relation == "cancelled":
            return
        route = schedule.trips[update.trip].route.id if update.trip in schedule.trips else update.route
        if route and not self.matcher.serves(route):
            return
        whole = update.added or update.relation == "replaced"
        first, last = update.served[0], update.served[-1]
        ends = []
        if update.stops[0].skipped or (whole and (update.relation != "added" or first.sequence in (0, 1))):
            ends.append(("start", first.stop, first.departure))
        if update.stops[-1].skipped or whole:
            ends.append(("end", last.stop, last.arrival))
        for verb, stop, event in ends:
            if event and event.time and schedule.station(stop) in self.stations:
                time = event.time - origin
                if self.matcher.now <= time <= self.world.end:
                    when = self.world.when(time // 60 * 60)
                    yield f"trip {update.trip}: the feed has it {verb} here at {when}, and the plan does not"

    def outcome(self, train: Train, updates: list[TripUpdate]) -> Outcome:
        """A train of several trips is as late as the latest, and is cancelled only with all of them."""
        outcomes = [self._news(train, update) for update in updates]
        portions = len(trip_ids(train.trip)[1:]) or 1
        lost = [update.trip for update, item in zip(updates, outcomes, strict=True) if isinstance(item, Cancel)]
        if lost and len(lost) < portions and train.trip not in lost:
            detail = f"the feed cancels its portion {', '.join(lost)}, so it may have fewer units"
            outcomes = [item for item in outcomes if not isinstance(item, Cancel)]
            outcomes.append(Skipped(lost[0], "part-cancelled", train.id, detail))
        current = self._current(train)

        def urgency(item: Outcome) -> tuple[int, int]:
            if isinstance(item, Delay):
                return 2, item.seconds
            if isinstance(item, Skipped) and item.reason == "unchanged" and current:
                return 2, current.time - train.time
            return (3, 0) if isinstance(item, Cancel) else (0, 0)

        chosen = max(outcomes, key=urgency)
        warned = [item for item in outcomes if isinstance(item, Skipped) and item.reason not in _QUIET]
        if warned and isinstance(chosen, Skipped):
            chosen = warned[0]
        self.remarks += [f"{train.id}: {item.detail}" for item in warned if item is not chosen]
        return chosen

    def _current(self, train: Train) -> Train | None:
        """The train with the news that the plan has of it."""
        return self.world.arrival.get(train.id) if isinstance(train, Arrival) else self.world.departure.get(train.id)

    def _forecast(self, train: Train, update: TripUpdate, waiting: bool) -> Forecast:
        matcher, arriving = self.matcher, isinstance(train, Arrival)
        run, schedule = matcher.run_of(update), matcher.schedule
        if run is None or schedule is None:
            return self._unaided_forecast(train, update, waiting)
        # The planner may have shifted the train, say by its run to the yard, so delays count from the feed's own times.
        implied = train.time - (run.end if arriving else run.start)
        start = implied if run.repeats else min(matcher.day_starts(implied), key=lambda day: abs(day - implied))
        off_headway = 0 if run.exact else matcher.start_offset(train, update) or 0
        day_start = None if matcher.origin is None else matcher.origin + start + off_headway
        if update.relation == "replaced":
            forecast = forecasts.of_replacement(update, run, schedule, day_start, arriving=arriving)
        else:
            at_start = implied + run.start >= matcher.now if arriving else waiting
            forecast = forecasts.along_run(update, run, schedule, day_start, arriving=arriving, waiting=at_start)
        if off_headway and not (forecast.delay is None and any(stop.no_data for stop in update.stops)):
            return evolve(forecast, delay=off_headway + (forecast.delay or 0))
        return forecast

    def _unaided_forecast(self, train: Train, update: TripUpdate, waiting: bool) -> Forecast:
        def due(one: Train) -> int | None:
            return None if self.matcher.origin is None else self.matcher.origin + one.time

        trains = self.matcher.by_trip[update.trip]
        if isinstance(train, Departure):
            is_loop = any(isinstance(other, Arrival) for other in trains)
            at_start = forecasts.at_start_of_loop if is_loop else forecasts.at_first_stop
            return at_start(update, due(train), waiting=waiting)
        starts = [other for other in trains if isinstance(other, Departure) and other.time < train.time]
        if not starts:
            return forecasts.at_last_stop(update, due(train))
        start = max(starts, key=lambda other: other.time)
        unmoved = (self._current(start) or start).time >= self.matcher.now
        return forecasts.at_end_of_loop(update, due(start), due(train), waiting=unmoved)

    def _news(self, train: Train, update: TripUpdate) -> Outcome:
        def skip(reason: Reason, detail: str = "") -> Skipped:
            return Skipped(update.trip, reason, train.id, detail)

        event: Event = "arrival" if isinstance(train, Arrival) else "departure"
        current, cancelled = self._current(train), update.relation == "cancelled"
        if current is None:
            return skip("unchanged") if cancelled else skip("reinstated", "it is cancelled, but the feed runs it")
        if (event, train.id) in self.reported:
            return skip("past")
        waiting = current.time >= self.matcher.now
        if cancelled:
            # A trip that is cancelled on its way has left all the same.
            return Cancel(train.id, event=event) if waiting or event == "arrival" else skip("past")
        if update.relation == "replaced" and self.matcher.run_of(update) is None:
            return skip("ambiguous", "the feed replaces its journey; only the schedule tells if it still calls here")
        forecast = self._forecast(train, update, waiting)
        if forecast.skips:
            verb = "end" if event == "arrival" else "start"
            return skip("not-calling", f"the feed does not have it {verb} here; cancel it if it does not run empty")
        outcome = self._delay(train, current, update, forecast)
        if forecast.may_skip:
            detail = "the feed has it skip the last stop that it lists, which may be this one"
            if isinstance(outcome, Skipped) and outcome.reason in _QUIET:
                return skip("not-calling", detail)
            self.remarks.append(f"{train.id}: {detail}")
        return outcome

    def _delay(self, train: Train, current: Train, update: TripUpdate, forecast: Forecast) -> Delay | Skipped:
        def skip(reason: Reason, detail: str = "") -> Skipped:
            return Skipped(update.trip, reason, train.id, detail)

        world, now = self.world, self.matcher.now
        if forecast.delay is None and self.matcher.origin is None and update.times():
            return skip("no-clock", "the feed gives times, so the scenario needs a date and a zone")
        if forecast.delay is None or (forecast.at_least and train.time + forecast.delay < current.time):
            return skip("no-prediction")
        predicted = train.time + forecast.delay
        if current.time < now and predicted <= now:
            return skip("past")
        predicted = max(predicted, now, world.start)
        if abs(predicted - current.time) < self.tolerance:
            return skip("unchanged")
        if predicted > world.end:
            return skip("outside-period", f"the feed has it run after the plan ends at {world.when(world.end)}")
        return Delay(train.id, predicted - train.time, event="arrival" if isinstance(train, Arrival) else "departure")
