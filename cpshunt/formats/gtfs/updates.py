"""Decodes the trip updates of a GTFS-Realtime message into plain records."""

from collections.abc import Callable
from datetime import date
from typing import Any, Literal, TypeVar

from attrs import evolve, frozen

from cpshunt.domain.validate import MAX_NAME, printable
from cpshunt.formats.files import refusal
from cpshunt.formats.gtfs.days import gtfs_date, gtfs_time

MAX_FEED_BYTES = 32 * 2**20
_LAST_INSTANT = 7_258_118_400  # the year 2200; a later time is in milliseconds, or is damage

Value = TypeVar("Value")
# A "new" trip has an id of its own. An "added" one may have that of the scheduled trip that it repeats.
Relation = Literal["scheduled", "cancelled", "replaced", "added", "new"]
_RELATIONS: dict[str, Relation] = {
    "CANCELED": "cancelled",
    "DELETED": "cancelled",
    "REPLACEMENT": "replaced",
    "ADDED": "added",
    "DUPLICATED": "new",
    "NEW": "new",
}


@frozen
class StopEvent:
    """A predicted arrival or departure: a delay in seconds, a POSIX time, or both."""

    delay: int | None
    time: int | None


@frozen
class StopUpdate:
    """What is predicted at one stop of a trip."""

    sequence: int | None
    stop: str
    arrival: StopEvent | None
    departure: StopEvent | None
    skipped: bool
    no_data: bool


@frozen
class TripUpdate:
    """What is predicted for one run of a trip, which its service `day` and `start` time may single out."""

    trip: str
    route: str
    direction: str
    day: date | None
    start: int | None
    relation: Relation
    copy_of: str  # the scheduled trip that an added one repeats
    delay: int | None  # of the trip as a whole, up to its first stop update
    stops: tuple[StopUpdate, ...]
    fault: str  # why it cannot be used

    @property
    def added(self) -> bool:
        """Whether it runs besides the trips of the static feed."""
        return self.relation in ("added", "new")

    @property
    def served(self) -> list[StopUpdate]:
        return [stop for stop in self.stops if not stop.skipped]

    def times(self) -> list[int]:
        events = [event for stop in self.served for event in (stop.arrival, stop.departure)]
        return [event.time for event in events if event and event.time is not None]


def decode_updates(data: bytes, source: str) -> tuple[int | None, list[TripUpdate]]:
    """The message's timestamp and its trip updates. Raises `InputError` if the bytes are no such message."""
    from google.protobuf.message import DecodeError  # type: ignore[import-untyped]
    from google.transit import gtfs_realtime_pb2

    if len(data) > MAX_FEED_BYTES:
        raise refusal(source, f"the feed is larger than the limit of {MAX_FEED_BYTES // 2**20} MB")
    message = gtfs_realtime_pb2.FeedMessage()
    try:
        message.ParseFromString(data)
    except DecodeError:
        message.Clear()
    if not message.header.HasField("gtfs_realtime_version"):
        raise refusal(source, f"this is no GTFS-Realtime message: {_what_else(data)}")
    if message.header.timestamp > _LAST_INSTANT:
        raise refusal(source, f"its timestamp, {message.header.timestamp}, is not in seconds since 1970")
    entities = [entity for entity in message.entity if entity.HasField("trip_update") and not entity.is_deleted]
    return message.header.timestamp or None, [_trip_update(entity.trip_update) for entity in entities]


def _what_else(data: bytes) -> str:
    looks = {b"<": "it is a web page or XML", b"{": "it is JSON, not protobuf", b"PK": "it is a zip file"}
    looks[b"\x1f\x8b"] = "it is packed with gzip"
    head = data[:200].lstrip()
    damage = "it is damaged or cut short" if data else "it has no bytes at all"
    return next((words for mark, words in looks.items() if head.startswith(mark)), damage)


def _text(value: str | bytes) -> str:
    """Protobuf hands over bytes where a string is not UTF-8."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return printable(text.strip()[: MAX_NAME + 1])


def _field(message: Any, name: str) -> int | None:
    return getattr(message, name) if message.HasField(name) else None


def _trip_update(update: Any) -> TripUpdate:
    descriptor, faults = update.trip, []
    relation = descriptor.ScheduleRelationship.Name(descriptor.schedule_relationship)
    run, trip, copy_of = descriptor, descriptor.trip_id, ""
    stops = tuple(map(_stop_update, update.stop_time_update))
    if relation == "DUPLICATED":
        run, trip, copy_of = update.trip_properties, update.trip_properties.trip_id, descriptor.trip_id
    elif relation == "ADDED":
        copy_of = trip
    elif descriptor.HasField("modified_trip"):  # a diversion, which numbers its stops anew
        run, trip = descriptor.modified_trip, descriptor.modified_trip.affected_trip_id
        stops = tuple(evolve(stop, sequence=None) for stop in stops)

    def parsed(name: str, parse: Callable[[str], Value]) -> Value | None:
        text = _text(getattr(run, name))
        try:
            return parse(text) if text else None
        except ValueError:
            faults.append(f'its {name} "{text}" cannot be read')
            return None

    day, start = parsed("start_date", gtfs_date), parsed("start_time", gtfs_time)
    events = [event for stop in stops for event in (stop.arrival, stop.departure) if event]
    if any(not 0 <= (event.time or 0) <= _LAST_INSTANT for event in events):
        faults.append("its times are not in seconds since 1970")
    direction = _field(descriptor, "direction_id")
    return TripUpdate(
        trip=_text(trip),
        route=_text(descriptor.route_id),
        direction="" if direction is None else str(direction),
        day=day,
        start=start,
        relation=_RELATIONS.get(relation, "scheduled"),
        copy_of=_text(copy_of),
        delay=_field(update, "delay"),
        stops=stops,
        fault="; ".join(faults),
    )


def _stop_update(stop: Any) -> StopUpdate:
    def event(message: Any) -> StopEvent | None:
        delay, time = _field(message, "delay"), message.time or None  # some feeds write 0 for no time
        if time is None and message.scheduled_time:  # of a trip that brings its own schedule
            time = message.scheduled_time + (delay or 0)
        return None if delay is None and time is None else StopEvent(delay, time)

    skipped, no_data = (stop.schedule_relationship == relation for relation in (stop.SKIPPED, stop.NO_DATA))
    sequence = _field(stop, "stop_sequence")
    return StopUpdate(sequence, _text(stop.stop_id), event(stop.arrival), event(stop.departure), skipped, no_data)
