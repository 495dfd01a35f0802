"""Two timetabled trains on one track need time between them, unless they can stand there together."""

from collections import defaultdict
from collections.abc import Iterator

from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.outage import NEVER
from cpshunt.domain.yard import Track, opposite
from cpshunt.model.situation import Sink, Source
from cpshunt.proofs.conditions.case import Case, Cause, train_demand, train_text
from cpshunt.proofs.conditions.trains import consist_of
from cpshunt.proofs.relaxation.stock import Stock

Event = Source | Sink
NEIGHBOURS = 3  # the later events on its track that each one is compared with


def event_text(event: Event) -> str:
    return f"{'arriving' if isinstance(event, Source) else 'departing'} {train_text(event)}"


def _same_second(case: Case, one: Event, other: Event, track: Track) -> bool:
    if one.time != other.time or isinstance(one, Source) or isinstance(other, Source):
        return one.time == other.time and isinstance(one, Source) and isinstance(other, Source)
    # A train that arrives in that second may run straight on behind one that leaves.
    follows = any(arrival.track == track.name and arrival.time == one.time for arrival in case.world.arrivals)
    ends = {sink.departure.end for sink in (one, other) if sink.departure}
    return len(ends) == 1 and track.kind != "overflow" and not follows


def _time_to_bring(case: Case, sink: Sink, track: Track, since: int) -> int:
    """From the start of the move that brings a departure's last units; 0 if an arrival could bring them instead."""
    types = consist_of(case, sink).types
    for source in case.situation.sources.values():
        in_between = source.arrival and source.track == track.name and since <= source.time <= sink.time
        if in_between and not set(types).isdisjoint(consist_of(case, source).types):
            return 0
    stock = (Stock.portion if track.coupling else Stock.whole)(types, case.yard)
    leaves_by = sink.departure.end if sink.departure else "A"
    times = [
        stock.run_time(way) + max(sink.dwell, stock.turn_time(track, opposite(way.entry), leaves_by))
        for way in case.travel.network(stock).ways_into(track.name)
    ]
    return min((time for time in times if time < NEVER), default=0)


def _may_turn(case: Case, source: Source, sink: Sink) -> bool:
    """Whether a unit of an arrival could leave in a departure, as far as their types and dwells go."""
    units = [case.world.units[unit] for unit in source.units]
    fits = any(slot.type == unit.type and slot.unit in (None, unit.id) for slot in sink.slots for unit in units)
    return fits and sink.time - source.time >= max(source.dwell or 0, sink.dwell)


def _headway_gap(case: Case, one: Event, other: Event) -> tuple[int, str]:
    """Between an arrival and the departure of other units, whichever comes first."""
    source, sink = (one, other) if isinstance(one, Source) else (other, one)
    rules = case.world.rules
    if rules.edition == 1 or isinstance(source, Sink) or isinstance(sink, Source) or _may_turn(case, source, sink):
        return 0, ""
    if rules.headway:
        return rules.headway, "that is the headway between an exit and an arrival"
    swap = source.arrival and sink.departure and source.arrival.end == sink.departure.end
    return (1, "only one train at a time can use the track's end") if swap else (0, "")


def _needed_gap(case: Case, first: Event, second: Event, track: Track) -> tuple[int, str]:
    """The least time from one event to the next that the track itself needs, and the reason."""
    rules, stays = case.world.rules, (first.dwell or 0) if isinstance(first, Source) else 0
    arrival = second.arrival if isinstance(second, Source) else None
    if _same_second(case, first, second, track):
        return 1, "only one train at a time can use the track's end"
    buffered = arrival and track.kind == "platform" and rules.buffer and not arrival.joins
    if buffered and case.situation.now < first.time < second.time:
        return stays + rules.buffer, f"the platform must be clear {duration_text(rules.buffer)} before an arrival"
    consists = [consist_of(case, first), consist_of(case, second)]
    over = sum(consist.length for consist in consists) - track.length
    if over <= 0 or track.kind == "overflow" or any(consist.length > track.length for consist in consists):
        return 0, ""
    reason = f"together they are {length_text(over)} too long for the track"
    if isinstance(second, Source):
        if isinstance(first, Source) and rules.headway and rules.edition > 1:
            return stays + rules.headway, f"{reason}, and the headway is {duration_text(rules.headway)}"
        return stays, reason
    bringing = _time_to_bring(case, second, track, first.time)
    return (stays + bringing if bringing else 0), reason


def events_are_far_enough_apart(case: Case) -> Iterator[Cause]:
    by_track: defaultdict[str, list[Event]] = defaultdict(list)
    for event in case.events:
        by_track[event.track or ""].append(event)
    for name, row in by_track.items():
        for index, first in enumerate(row):
            for second in row[index + 1 : index + 1 + NEIGHBOURS]:
                needs = _headway_gap(case, first, second), _needed_gap(case, first, second, case.yard.track[name])
                needed, reason = max(needs, key=lambda need: need[0])
                if (gap := second.time - first.time) >= needed:
                    continue
                apart = f"{duration_text(gap)} apart" if gap else "due in the same second"
                need = f" need {duration_text(needed)}:" if needed > 1 else ""
                text = f"{event_text(first)} and {event_text(second)} are {apart}, but{need} {reason}"
                members = [train_demand(first), train_demand(second), *case.bearing_on(())]
                fields = {"amount": needed - gap, "measure": "seconds", "end": second.time}
                yield case.cause("too-close", first.time, name, text, members, **fields)
