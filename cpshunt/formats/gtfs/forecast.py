"""The delay that a trip update gives at the first or last stop of its trip.

An update does not say which of its stops those are. The static feed does; without it the update's own shape must tell.
"""

from functools import partial

from attrs import evolve, frozen

from cpshunt.formats.gtfs.schedule import Itinerary, Schedule
from cpshunt.formats.gtfs.updates import StopEvent, StopUpdate, TripUpdate

# Without the static feed, a time that is further than this from the timetable may well be another stop's.
MOST_UNCONFIRMED = 15 * 60


@frozen
class Forecast:
    """A delay in seconds, or None if there is no telling."""

    delay: int | None = None
    at_least: bool = False  # the train may well be later still
    skips: bool = False  # it does not call at the stop
    may_skip: bool = False  # it skips a stop that may be this one


def _delay(event: StopEvent | None, scheduled: int | None) -> int | None:
    """A time goes before a delay, as the reference says."""
    if event is None:
        return None
    return event.delay if event.time is None or scheduled is None else event.time - scheduled


def _places(stop: StopUpdate, run: Itinerary, schedule: Schedule) -> list[int]:
    """By stop id first, since real feeds renumber their stops; by sequence on a loop or at another platform."""
    by_id = [at for at, planned in enumerate(run.stops) if planned.stop == stop.stop]
    by_sequence = [at for at, planned in enumerate(run.stops) if planned.sequence == stop.sequence]
    station = schedule.station(stop.stop)
    by_station = [at for at, planned in enumerate(run.stops) if schedule.station(planned.stop) == station]
    return by_id if len(by_id) == 1 else by_sequence or by_id or by_station


def _aligned(
    update: TripUpdate, run: Itinerary, schedule: Schedule, day_start: int | None, waiting: bool
) -> dict[int, StopUpdate]:
    """Each stop update by its place in the run. Of two visits to one stop, the order of the updates tells which is
    meant; else that a trip does not arrive at its start or depart from its end; else the time."""
    last = len(run.stops) - 1

    def misfit(stop: StopUpdate, at: int) -> tuple[bool, int]:
        wrong_end = (at == 0 and not stop.departure) or (at == last and not stop.arrival)
        event, planned = stop.arrival or stop.departure, run.stops[at].arrival
        if event is None or event.time is None or planned is None or day_start is None:
            return wrong_end, at if waiting else -at
        late = event.time - day_start - planned
        return wrong_end, late if late >= 0 else -4 * late  # trains are seldom early

    candidates = [_places(stop, run, schedule) for stop in update.stops]
    aligned: dict[int, StopUpdate] = {}
    before = -1
    for number, (stop, places) in enumerate(zip(update.stops, candidates, strict=True)):
        if len(places) > 1:
            after = next((later[-1] for later in candidates[number + 1 :] if later), last + 1)
            places = [at for at in places if before < at < after] or places
        if places:
            before = min(places, key=partial(misfit, stop))
            aligned[before] = stop
    return aligned


def along_run(
    update: TripUpdate, run: Itinerary, schedule: Schedule, day_start: int | None, *, arriving: bool, waiting: bool
) -> Forecast:
    """Carries each delay down the trip to the next update. The run's times count from POSIX time `day_start`.

    `waiting` says that the trip has yet to leave, so that its delay as a whole holds at its first stop.
    """

    def scheduled(seconds: int | None) -> int | None:
        return None if seconds is None or day_start is None else day_start + seconds

    target = len(run.stops) - 1 if arriving else 0
    updates = _aligned(update, run, schedule, day_start, waiting)
    if target in updates and updates[target].skipped:
        return Forecast(skips=True)
    delay = update.delay if arriving or waiting else None
    passed: list[int] = []
    for at, planned in enumerate(run.stops[: target + 1]):
        stop = updates.get(at)
        if stop is None or stop.skipped:
            continue
        events = [(stop.arrival, planned.arrival), (stop.departure, planned.departure)]
        if arriving and at == target and stop.arrival:
            del events[1]
        for event, seconds in events:
            own = _delay(event, scheduled(seconds))
            delay = delay if own is None else own
            passed += [event.time] if event and event.time else []
        if stop.no_data:
            delay = None
    if arriving and delay is not None and day_start is not None and passed:
        delay = max(delay, max(passed) - day_start - run.end)  # predicted times can run backwards
    only_comes = not arriving and target in updates and updates[target].departure is None
    return Forecast(delay, at_least=only_comes)


def of_replacement(
    update: TripUpdate, run: Itinerary, schedule: Schedule, day_start: int | None, *, arriving: bool
) -> Forecast:
    """A replacement lists its whole journey, which need not start or end where the scheduled one does."""
    if not update.served:
        return Forecast(skips=bool(update.stops))
    end = -1 if arriving else 0
    stop = update.served[end]
    if stop.stop and schedule.station(stop.stop) != schedule.station(run.stops[end].stop):
        return Forecast(skips=True)
    event = (stop.arrival or stop.departure) if arriving else (stop.departure or stop.arrival)
    return Forecast(_delay(event, None if day_start is None else day_start + (run.end if arriving else run.start)))


def at_last_stop(update: TripUpdate, timetabled: int | None) -> Forecast:
    """Without the static feed. `timetabled` is the arrival's POSIX time, if that is known."""
    if not update.stops or not update.stops[-1].skipped:
        return _at_last_served(update, timetabled)
    if update.served and update.served[-1].arrival and not update.served[-1].departure:
        return Forecast(skips=True)
    return evolve(_at_last_served(update, timetabled), may_skip=True)


def at_end_of_loop(update: TripUpdate, starts: int | None, ends: int | None, *, waiting: bool) -> Forecast:
    """Without the static feed, for a trip that returns to its first stop. `starts` and `ends` are POSIX times."""
    forecast = at_last_stop(update, ends)
    if not update.stops:
        return forecast
    first, last = update.stops[0], update.stops[-1]
    early_elsewhere = first.stop != last.stop and bool(update.times()) and (forecast.delay or 0) < 0
    if not (forecast.at_least or early_elsewhere):
        return forecast
    left = at_start_of_loop(update, starts, waiting=True).delay
    if left is None or not (waiting or first.sequence is not None or (not first.arrival and left <= MOST_UNCONFIRMED)):
        return forecast
    return evolve(forecast, delay=max(left, forecast.delay or 0), at_least=False)


def at_start_of_loop(update: TripUpdate, timetabled: int | None, *, waiting: bool) -> Forecast:
    """Without the static feed. An arrival with no departure and no sequence is the loop's end."""
    forecast = at_first_stop(update, timetabled, waiting=waiting)
    return Forecast() if forecast.at_least and update.stops[0].sequence is None else forecast


def _at_last_served(update: TripUpdate, timetabled: int | None) -> Forecast:
    stops = [stop for stop in update.stops if stop.no_data or (not stop.skipped and (stop.arrival or stop.departure))]
    if not stops:
        return Forecast(update.delay)
    last, times = stops[-1], update.times()
    if last.no_data:
        return Forecast()
    event = last.arrival or last.departure
    stated = event.delay if event else None
    if timetabled is None or event is None or event.time is None:
        carried = last.departure.delay if last.departure else None
        return Forecast(stated if carried is None else carried)
    # No train arrives before it has passed the other stops, and a trip ends where it arrives and does not depart.
    least = max(times) - timetabled
    if last.departure is None and any(stop.departure for stop in stops) and least >= -MOST_UNCONFIRMED:
        return Forecast(least)
    if stated is not None:
        return Forecast(max(stated, least))
    if last.departure is None and least >= 0:
        return Forecast(least)
    return Forecast(least, at_least=True)


def at_first_stop(update: TripUpdate, timetabled: int | None, *, waiting: bool) -> Forecast:
    """Without the static feed. Stops that a train has passed are dropped, so the first update need not be its start."""
    whole_trip = Forecast(update.delay if waiting else None)
    if not update.stops:
        return whole_trip
    first = update.stops[0]
    if not (waiting if first.sequence is None else first.sequence <= 1):
        return whole_trip
    if first.skipped or first.no_data:
        return Forecast(skips=first.skipped and first.sequence is not None)
    if first.departure:
        return Forecast(_delay(first.departure, timetabled))
    return Forecast(_delay(first.arrival, timetabled), at_least=True) if first.arrival else whole_trip
