"""The arrivals and departures in their order, each with the ways that leave room for the others."""

from collections.abc import Iterable
from functools import reduce
from itertools import accumulate
from operator import and_

from attrs import Factory, define

from cpshunt.domain.outage import NEVER
from cpshunt.model.outline.trips import Trips
from cpshunt.model.situation import Sink, Source
from cpshunt.resources.consist import Consist
from cpshunt.search.dispatching.trains import Train, Trains
from cpshunt.search.dispatching.ways import Fan, Taking, Way, Ways

BACKDATING = 600  # seconds before one call at which a relocation may start, though it is chosen after that call
NEIGHBOURS = 4  # calls on either side, with which the trip of one may clash


@define(eq=False)
class Call:
    """An arrival or a departure. The last call of all has no train, and ends the period."""

    time: int  # the latest at which a relocation that comes before it may start
    source: Source | None = None
    train: Train | None = None
    sink: Sink | None = None
    labels: str = ""
    consist: Consist | None = None
    fan: Fan = Factory(list)
    ways: list[Way] = Factory(list)  # the quickest come first
    first: int = NEVER  # the earliest that any of them takes a part or a driver
    certain: tuple[Taking, ...] = ()  # whichever way it takes
    since: int = 0  # no trip that is still to be chosen at this call takes a part any earlier

    def limit_to(self, fan: Fan) -> None:
        self.fan, self.ways = fan, sorted((way for _, own in fan for way in own), key=lambda way: way.run.seconds)
        self.certain = _certain(self.ways)
        if self.ways and self.consist:
            self.first = min(start for way in self.ways for _, start, _ in way.takings) - self.consist.reversal_time

    def reversal_at_the_door(self, way: Way) -> int:
        """After the trip to a departure."""
        departure = self.sink.departure if self.sink else None
        if not (departure and self.consist and way.run.trip.entry == departure.end):
            return 0
        return departure.time - way.start - way.run.seconds


def clash(one: Iterable[Taking], other: tuple[Taking, ...]) -> bool:
    return any(
        bits & parts and start < until and since < end for bits, start, end in one for parts, since, until in other
    )


def _certain(ways: list[Way]) -> tuple[Taking, ...]:
    """For each part that all of them take, the time that their first takings of it have in common."""
    shared, found = reduce(and_, (way.parts for way in ways)) if ways else 0, []
    while bit := shared & -shared:
        spans = [next((start, end) for bits, start, end in way.takings if bits & bit) for way in ways]
        found.append((bit, max(start for start, _ in spans), min(end for _, end in spans)))
        shared ^= bit
    return tuple(taking for taking in found if taking[1] < taking[2])


def _unhindered(trains: Trains, ways: Ways, trips: Trips) -> list[Call]:
    situation, calls = trains.situation, []
    for source in situation.sources.values():
        if source.arrival or source.track not in ways.sidings:
            train = trains.whole(source.whole)
            goals = ways.sidings.union(*(trains.workshops[shop] & ways.number.keys() for shop in train.bound_for))
            timed = trips.ways_in(source, goals) if situation.may_run(source) else []
            fan = ways.fan((ways.timed(*one) for one in timed), train.consist, inward=True)
            calls.append(Call(source.time, source, train, None, train.labels, train.consist, fan))
    for sink in (sink for sink in situation.sinks.values() if sink.departure):
        timed, consist = (
            trips.ways_out(sink, ways.sidings) if situation.may_run(sink) else [],
            situation.consist(sink.key),
        )
        fan = ways.fan((ways.timed(*one) for one in timed), consist, inward=False)
        time = max((start for _, start, _ in timed), default=sink.time)
        calls.append(Call(time, None, None, sink, trains.wanted_by(sink), consist, fan))
    return sorted(calls, key=lambda call: call.time)


def calls_of(trains: Trains, ways: Ways, trips: Trips) -> list[Call]:
    situation, calls = trains.situation, _unhindered(trains, ways, trips)
    for call in calls:
        call.limit_to(call.fan)
    for turn, call in enumerate(calls):
        last = max((end for way in call.ways for _, _, end in way.takings), default=call.time)
        others = (other for other in calls[max(0, turn - NEIGHBOURS) : turn + NEIGHBOURS + 1] if other is not call)
        if near := tuple(t for other in others for t in other.certain if t[1] < last and call.first < t[2]):
            fan = ((berth, [way for way in own if not clash(way.takings, near)]) for berth, own in call.fan)
            call.limit_to([(berth, own) for berth, own in fan if own])
    calls.append(Call(situation.world.end))
    earliest = list(accumulate((call.first for call in calls[::-1]), min))[::-1]
    for call, first, before in zip(calls, earliest, [situation.now, *(call.time for call in calls)], strict=False):
        call.since = min(first, before - BACKDATING)
    return calls
