"""The delay that a trip update gives at the first or last stop of its trip.

An update does not say which of its stops those are. The static feed does; without it the update's own shape must tell.
"""

from attrs import frozen

from cpshunt.formats.gtfs.schedule import Itinerary
from cpshunt.formats.gtfs.updates import StopEvent, StopUpdate, TripUpdate


@frozen
class Forecast:
    """A delay in seconds, or None if there is no telling."""

    delay: int | None = None
    at_least: bool = False  # the train may well be later still
    skips: bool = False  # it does not call at the stop


def _delay(event: StopEvent | None, scheduled: int | None) -> int | None:
    """A time goes before a delay, as the reference says."""
    if event is None:
        return None
    return event.delay if event.time is None or scheduled is None else event.time - scheduled


def _position(stop: StopUpdate, run: Itinerary) -> int | None:
    """By stop id first, since real feeds renumber their stops; by sequence on a loop or at another platform."""
    by_id = [at for at, planned in enumerate(run.stops) if planned.stop == stop.stop]
    by_sequence = [at for at, planned in enumerate(run.stops) if planned.sequence == stop.sequence]
    places = by_id if len(by_id) == 1 else by_sequence
    return places[0] if places else None


def along_run(update: TripUpdate, run: Itinerary, day_start: int | None, *, arriving: bool, waiting: bool) -> Forecast:
    """Carries each delay down the trip to the next update. The run's times count from POSIX time `day_start`.

    `waiting` says that the train has yet to leave, so that the delay of the trip as a whole holds at its first stop.
    """

    def scheduled(seconds: int | None) -> int | None:
        return None if seconds is None or day_start is None else day_start + seconds

    target = len(run.stops) - 1 if arriving else 0
    updates = {_position(stop, run): stop for stop in update.stops}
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


def at_last_stop(update: TripUpdate, timetabled: int | None) -> Forecast:
    """Without the static feed. `timetabled` is the arrival's POSIX time, if that is known."""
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
    if last.departure is None and any(stop.departure for stop in stops):
        return Forecast(least)
    if stated is not None:
        return Forecast(stated)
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
