"""The arrivals and departures in their order, each with the ways to serve it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, pairwise
from operator import itemgetter
from typing import NamedTuple

from attrs import Factory, define, evolve, frozen

from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import opposite
from cpshunt.drafts.matches import can_be_formed
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.resources.calendar import Calendar
from cpshunt.resources.consist import Consist
from cpshunt.resources.holds import Hold, Packed, Use, call_holds, interlocking_time, move_holds
from cpshunt.resources.stays import longest_wait
from cpshunt.resources.workings import Working, Workings
from cpshunt.search.dispatching.destinations import Berth, Destinations
from cpshunt.search.dispatching.timetable.turn_backs import TurnBack
from cpshunt.search.dispatching.trains import Train

BACKDATING = 600  # seconds before one call at which a relocation may start, though it is chosen after that call
NEIGHBOURS = 4  # calls on either side, with which the trip of one may clash
TICK = 1800  # in a lull, work is handed out for so long at a time
PROBES = 8
HALTS = 2  # on a trip from an arrival or to a departure
# At a platform a train may be fetched or brought at any time. It is tried at a few.
WAITS, WAIT_STEP, LONGEST_WAIT = 3, 240, 1800


@frozen(eq=False, slots=False)
class Way:
    """A working from an arrival or to a departure, with its start if that train is on time."""

    call: "Call"
    working: Working
    start: int
    clear: int  # the tracks that must be empty

    @cached_property
    def door(self) -> tuple[Packed, ...]:
        """What the train holds at its gate or platform and on the way in or out, timed from the working's start."""
        return self.call.door_holds(self.call.due - self.start, self.working)


class Choice(NamedTuple):
    """The ways to or from one berth, the quickest first. An arrival gets there as `train`."""

    berth: Berth
    train: Train | None
    ways: list[Way]


@define(eq=False)
class Call:
    """An arrival or a departure. One with no train marks a time: a lull, a possession, a turn-back or the end."""

    table: Workings
    due: int
    time: int  # the latest at which a relocation that comes before it may start
    source: Source | None = None
    sink: Sink | None = None
    train: Train | None = None  # of an arrival
    labels: str = ""  # for a departure, those of one formation that goes with the others'
    consist: Consist | None = None
    slots: tuple[str, ...] = ()  # of a departure, each with all the labels that it takes
    choices: list[Choice] = Factory(list)  # to be on time, and to leave the neighbouring calls a way
    late_choices: list[Choice] = Factory(list)  # with no regard to the time
    ways: list[Way] = Factory(list)  # of the `choices`, the quickest first
    probes: list[Way] = Factory(list)  # a few that differ, to see whether it can still be served
    serving: list[tuple[int, Way]] = Factory(list)  # a few with tasks on the way, and how many; the most first
    certain: list[Hold] = Factory(list)  # whichever of those it takes
    to_clear: int = 0  # the tracks that must be empty just after its time
    turn_back: TurnBack | None = None
    since: int = 0  # nothing that is chosen from this call on starts any earlier
    _doors: dict[tuple[int, int | None], tuple[Packed, ...]] = Factory(dict)

    @property
    def trains(self) -> tuple[Source | None, Sink | None]:
        """The arrival and the departure that are served with it."""
        return (self.turn_back.source, self.turn_back.sink) if self.turn_back else (self.source, self.sink)

    @property
    def timetabled(self) -> Arrival | Departure:
        train = self.source.arrival if self.source else self.sink and self.sink.departure
        assert train
        return train

    def door_holds(self, due: int, working: Working) -> tuple[Packed, ...]:
        key = due, working.last_start * (self.sink is not None) if working.legs else None
        if key not in self._doors:
            train = self.timetabled
            holds = list(call_holds(self.table.world, train, due))
            if working.legs:
                stay = (due, 1) if self.source else (working.last_start, due)
                holds.append(Hold(Use.STAND, (train.track,), *stay))
            self._doors[key] = self.table.bits.packed(holds)
        return self._doors[key]

    def reversal(self, working: Working) -> int:
        """The time for turning back at the gate or platform."""
        assert self.consist
        return self.consist.reversal_time if _turns_back(self, working) else 0

    def limit_to(self, choices: list[Choice]) -> None:
        self.choices = choices
        self.ways = sorted((way for choice in choices for way in choice.ways), key=lambda way: way.working.seconds)
        unlike: dict[object, Way] = {}
        for way in self.ways:
            path = [part for leg in way.working.legs for part in leg.route.parts][:: 1 if self.source else -1]
            wait = way.start if self.source else way.start + way.working.seconds
            unlike.setdefault((wait, len(way.working.visits), way.working.pause, *path[:3]), way)
        self.probes = list(unlike.values())[:PROBES]
        kinds = [task.kind for _, task in self.train.jobs] if self.train else []
        serving = (way for way in unlike.values() if way.working.visits)
        counted = ((sum(kinds.count(visit.kind) for visit in way.working.visits), way) for way in serving)
        self.serving = sorted(counted, key=itemgetter(0), reverse=True)[:PROBES]


def _turns_back(call: Call, working: Working) -> bool:
    if not working.legs:
        return False
    return call.source.facing == opposite(working.exit) if call.source else working.entry == call.timetabled.end


def _waits(call: Call, working: Working) -> tuple[int, int]:
    """The least and the most time that the train stands at its gate or platform."""
    world, train = call.table.world, call.timetabled
    if not working.legs:
        return 0, 0
    least = max(world.dwell(train), call.reversal(working))
    most = max(least, min(LONGEST_WAIT, longest_wait(world, train, least)))
    door_leg = working.legs[0 if call.source else -1]
    if not set(world.approach(train).parts).isdisjoint(door_leg.route.parts):
        least = max(least, interlocking_time(world))
    return least, most


def _starts(call: Call, working: Working, calendar: Calendar) -> Iterator[int]:
    """A few starts at which nothing fixed is in the way, the one with the shortest wait first."""
    least, most = _waits(call, working)
    if call.source:
        for first, last in calendar.starts(working.packed, call.due + least, call.due + most):
            yield from range(first, last + 1, WAIT_STEP)
    else:
        there = call.due - working.seconds
        for first, last in reversed(calendar.starts(working.packed, there - most, there - least)):
            yield from range(last, first - 1, -WAIT_STEP)


def _add_choice(
    call: Call, berth: Berth, train: Train | None, workings: list[Working], calendar: Calendar, now: int
) -> None:
    table, timetabled = call.table, call.timetabled
    door, on_time, late = table.world.yard.track[timetabled.track], [], []
    approach = table.mask(table.world.approach(timetabled).tracks)
    for working in workings:
        least, most = _waits(call, working)
        if least > most or (_turns_back(call, working) and not door.reversal):
            continue
        clear = working.clear | approach | table.mask([door.name] if working.legs else [])
        late.append(Way(call, working, call.due + least if call.source else call.due - least - working.seconds, clear))
        for _, start in zip(range(WAITS), _starts(call, working, calendar), strict=False):
            way = late[-1] if start == late[-1].start else Way(call, working, start, clear)
            if start < now or not calendar.starts(way.door, start, start):
                break
            on_time.append(way)
    if on_time:
        call.choices.append(Choice(berth, train, on_time))
    if late:
        call.late_choices.append(Choice(berth, train, late))


def _arrival(situation: Situation, source: Source, destinations: Destinations, calendar: Calendar) -> Call:
    assert source.arrival
    table, train, door = destinations.workings, destinations.trains.whole(source), source.track
    call = Call(table, source.time, source.time, source, None, train, train.labels, train.consist)
    if not situation.may_run(source):
        return call
    if door in table.sidings:
        berth = Berth(table.number[door], source.arrival.end, False)
        _add_choice(call, berth, train, [table.staying(door, berth.end)], calendar, situation.now)
    if situation.world.rules.reparking or situation.world.yard.track[door].kind not in ("siding", "overflow"):
        for berth, there, workings in destinations.of(train, door, None, HALTS):
            _add_choice(call, berth, there, workings, calendar, situation.now)
    return call


def _departure(situation: Situation, sink: Sink, destinations: Destinations, calendar: Calendar) -> Call:
    assert sink.departure
    table, door = destinations.workings, situation.world.yard.track[sink.departure.track]
    consist = situation.consist(sink.key)
    consist = evolve(consist, types=tuple(sorted(consist.types, key=lambda kind: kind.name)))
    labels, slots = destinations.trains.wanted_by(sink), destinations.trains.taken_by(sink)
    call = Call(table, sink.time, sink.time, None, sink, None, labels, consist, slots)
    if not can_be_formed(situation, sink.key):
        return call
    by_berth = defaultdict(list)
    if door.name in table.sidings or any(s.track == door.name and not s.arrival for s in situation.sources.values()):
        by_berth[Berth(table.number[door.name], sink.departure.end, False)].append(
            table.staying(door.name, sink.departure.end)
        )
    if consist.may_stand_on(door) and (situation.world.rules.reparking or door.kind not in ("siding", "overflow")):
        for working in sorted(table.trips(consist, door.name, table.sidings, HALTS, False), key=lambda w: w.seconds):
            turns = working.turns and len(sink.slots) > 1
            by_berth[Berth(table.number[working.origin], working.exit, turns)].append(working)
    for berth, workings in by_berth.items():
        _add_choice(call, berth, None, workings, calendar, situation.now)
    call.time = max((way.start for choice in call.choices for way in choice.ways), default=sink.time)
    return call


def _certain(call: Call) -> list[Hold]:
    if not call.ways:
        return []
    world, door = call.table.world, (call.timetabled.track,)
    holds = list(call_holds(world, call.timetabled, call.due))
    if not all(way.working.legs for way in call.ways):
        return holds
    legs = [(way.working.legs[0 if call.source else -1], way.start) for way in call.ways]
    start, end = max(time + leg.start for leg, time in legs), min(time + leg.end for leg, time in legs)
    first, *others = {leg.route: None for leg, _ in legs}
    shared = set(first.parts).intersection(*(route.parts for route in others))
    if start < end:
        route = evolve(first, parts=tuple(part for part in first.parts if part in shared))
        holds += [hold for hold in move_holds(world, route, start, end) if hold.use == Use.ROUTE]
    stay = (call.due, min(time for _, time in legs) + 1) if call.source else (start, call.due)
    return [*holds, Hold(Use.STAND, door, *stay)]


def _leave_room(call: Call, others: list[Call], calendar: Calendar) -> None:
    """Drops the ways that take what another call cannot do without, unless that leaves none."""
    calendar = calendar.with_holds(call.table.bits.packed(hold for other in others for hold in other.certain))
    choices = [
        choice._replace(ways=ways)
        for choice in call.choices
        if (ways := [way for way in choice.ways if calendar.starts(way.working.packed, way.start, way.start)])
    ]
    if choices:
        call.limit_to(choices)
        call.certain = _certain(call)


def _before(turn_back: TurnBack, table: Workings) -> Call:
    needed = [hold for hold in turn_back.holds if hold.use in (Use.CLEAR, Use.STAND) and hold.parts]
    time, tracks = min(hold.start for hold in needed) - 1, table.mask(part for hold in needed for part in hold.parts)
    return Call(table, time, time, certain=turn_back.holds, to_clear=tracks, turn_back=turn_back)


def calls_of(
    destinations: Destinations, turn_backs: list[TurnBack], calendar: Calendar, running: Callable[[], bool]
) -> list[Call] | None:
    """None if it is no longer `running` before they are all listed."""
    situation = destinations.trains.situation
    turning = {train.key for turn_back in turn_backs for train in (turn_back.source, turn_back.sink)}
    sources = (source for source in situation.sources.values() if source.arrival and source.key not in turning)
    sinks = (sink for sink in situation.sinks.values() if sink.departure and sink.key not in turning)
    arrivals = (_arrival(situation, source, destinations, calendar) for source in sources)
    departures = (_departure(situation, sink, destinations, calendar) for sink in sinks)
    calls = []
    for call in chain(arrivals, departures):
        if not running():
            return None
        call.limit_to(call.choices)
        call.certain = _certain(call)
        calls.append(call)
    calls.sort(key=lambda call: call.time)
    empty = Calendar.of(destinations.workings, ())
    for turn, call in enumerate(calls):
        if not running():
            return None
        _leave_room(call, [*calls[max(0, turn - NEIGHBOURS) : turn], *calls[turn + 1 : turn + 1 + NEIGHBOURS]], empty)
    calls += [_before(turn_back, destinations.workings) for turn_back in turn_backs]
    calls.append(Call(destinations.workings, situation.world.end, situation.world.end))
    for track in sorted(destinations.workings.sidings):
        starts = (start - 1 for start, _ in calendar.clearances(track) if situation.now < start <= situation.world.end)
        mask = destinations.workings.mask([track])
        calls += [Call(destinations.workings, time, time, to_clear=mask) for time in starts]
    calls.sort(key=lambda call: call.time)
    if any(destinations.trains.jobs_of.values()):
        lulls = pairwise([situation.now, *(call.time for call in calls)])
        ticks = [time for start, end in lulls for time in range(start + TICK, end - TICK // 2, TICK)]
        calls = sorted([*calls, *(Call(destinations.workings, time, time) for time in ticks)], key=lambda c: c.time)
    since = situation.world.end
    for call, before in zip(calls[::-1], [*(call.time for call in calls[-2::-1]), situation.now], strict=True):
        ways = (way for choice in (*call.choices, *call.late_choices) for way in choice.ways)
        since = call.since = max(situation.now, min(since, call.due, before - BACKDATING, *(way.start for way in ways)))
    return calls
