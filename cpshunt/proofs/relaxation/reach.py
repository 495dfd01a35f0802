"""How soon a unit can be anywhere, if it has the yard to itself and may wait wherever it likes."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import Factory, define, frozen

from cpshunt.domain.outage import NEVER, Closure
from cpshunt.domain.yard import ENDS, End, opposite
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.proofs.relaxation.network import Network, Way, network_of
from cpshunt.proofs.relaxation.stock import Stock
from cpshunt.stopping import heed_the_limit

Periods = tuple[tuple[int, int], ...]
REFORMED = 1  # the bit that says that its train has been split or combined; each stop has one of the next bits


@frozen(cache_hash=True)
class Halt:
    """Something that a unit must stand still for, inside one of the periods of one of some tracks.

    One that `pauses` may spread over several periods, and is made too once it has begun, if the unit then stays.
    """

    places: tuple[tuple[str, Periods], ...]
    duration: int
    due: int = 0  # from its end to the unit's departure
    pauses: bool = False

    def ends(self, track: str, time: int, horizon: int) -> Iterator[int]:
        """When it may be over, for a unit that is on a track from some time on."""
        here = [period for place, periods in self.places if place == track for period in periods]
        if not self.pauses:
            yield from (end for opens, closes in here if (end := max(time, opens) + self.duration) <= closes)
            return
        left = self.duration
        for opens, closes in sorted(here):
            start = max(time, opens)
            if start + left <= closes:
                yield start + left
                return
            left, time = left - max(0, closes - start), max(time, closes)
        if left < self.duration:
            yield horizon


class Label(NamedTuple):
    """A state of the search: when a unit is where, and which halts it has made."""

    time: int
    done: int
    track: str
    facing: str  # an end, or "" for either
    least: int  # how much longer it must stand there
    moved: bool  # it has only just come


def _end(facing: str) -> End | None:
    return "A" if facing == "A" else "B" if facing else None


def free_from(situation: Situation, source: Source) -> int:
    """When a train can first be of use. One whose task overruns the period is still there as closing stock."""
    return source.time if source.arrival else min(source.time, situation.world.end)


@define
class Reachability:
    """Where one unit can be, and how soon."""

    situation: Situation
    source: Source
    stocks: tuple[Stock, Stock]  # before its train is reformed, and after
    stops: tuple[Halt, ...]
    labels: defaultdict[str, list[Label]] = Factory(lambda: defaultdict(list))
    finished: dict[int, int] = Factory(dict)  # the earliest end of each stop that can be made

    def served_on(self, track: str) -> list[Label]:
        """The ways to be on a track with every stop made."""
        everything = (2 << len(self.stops)) - 1
        return [label for label in self.labels.get(track, ()) if label.done | REFORMED == everything]

    def ready_for(self, sink: Sink, *, stranded: bool = False, any_formation: bool = False) -> int:
        """The earliest time at which the unit can be in a departure or in closing stock.

        `stranded`: it may be left where it stands now, which makes it closing stock at the price of a concession.
        """
        situation, departure = self.situation, sink.departure
        wanted = situation.consist(sink.key).types
        alike = any_formation or situation.consist(self.source.whole).types in (wanted, wanted[::-1])
        times = [NEVER]
        for name in [sink.track] if sink.track else self.labels:
            track = situation.world.yard.track[name]
            for label in self.served_on(name):
                if not (alike or label.done & REFORMED):
                    continue
                if departure:
                    turn = self.stocks[label.done & REFORMED].turn_time(track, _end(label.facing), departure.end)
                    times.append(label.time + max(turn, sink.dwell * label.moved))
                elif track.parking or (stranded and name == self.source.track and not self.source.arrival):
                    times.append(label.time)
        margins = [end + self.stops[index].due for index, end in self.finished.items()] if departure else []
        return min(NEVER, max([min(times), *margins]))


class Travel:
    """Earliest times in one situation, under some of its closures."""

    def __init__(self, situation: Situation, closures: Sequence[Closure]) -> None:
        self.situation, self.yard = situation, situation.world.yard
        self.closed: dict[str, list[tuple[int, int]]] = {}
        for closure in closures:
            if not closure.facility:
                period = closure.start, closure.until()
                self.closed.setdefault(closure.part, []).append(period)
        lasting = frozenset(
            part
            for part, periods in self.closed.items()
            if any(start <= situation.now and end > situation.world.end for start, end in periods)
        )
        unwired = {name for name, part in self.yard.parts.items() if not part.electrified}
        self._networks = network_of(self.yard, lasting), network_of(self.yard, lasting | unwired)
        self._moves: dict[tuple[Stock, str, End], list[tuple[Way, int, str, int]]] = {}
        self._reaches: dict[tuple[str, Stock, Periods, tuple[Halt, ...]], Reachability] = {}

    @cached_property
    def without_closures(self) -> "Travel":
        return Travel(self.situation, ()) if self.closed else self

    @property
    def open_network(self) -> Network:
        """For stock that needs no catenary."""
        return self._networks[False]

    def network(self, stock: Stock) -> Network:
        return self._networks[stock.electric]

    def moves(self, stock: Stock, origin: str, end: End) -> list[tuple[Way, int, str, int]]:
        """Each way that some stock can take, with its running time, and its facing and least stay afterwards."""
        if (stock, origin, end) not in self._moves:
            tracks = self.yard.track
            self._moves[stock, origin, end] = [
                (way, stock.run_time(way), opposite(way.entry), tracks[way.destination].min_stay)
                for way in self.network(stock).ways_from(origin, end)
                if stock.may_enter(tracks[way.destination])
            ]
        return self._moves[stock, origin, end]

    def reach(self, source: Source, unit: Stock, stops: tuple[Halt, ...] = (), immobile: Periods = ()) -> Reachability:
        heed_the_limit()
        key = source.key, unit, immobile, stops
        if key not in self._reaches:
            whole = Stock.whole(self.situation.consist(source.whole).types, self.yard)
            self._reaches[key] = Reachability(self.situation, source, (whole, unit), stops)
            self._explore(self._reaches[key], immobile)
        return self._reaches[key]

    def _explore(self, reach: Reachability, immobile: Periods) -> None:
        source = reach.source
        dwell = (source.dwell or 0) if source.arrival else 0
        queue = [Label(free_from(self.situation, source), 0, source.track, source.facing or "", dwell, False)]
        best: dict[tuple[int, str, str, bool], int] = {}
        left: dict[tuple[int, str, End], int] = {}
        while queue:
            label = heapq.heappop(queue)
            time, done, name, facing, least, moved = label
            if time > best.get((done, name, facing, moved), time):
                continue
            reach.labels[name].append(label)
            for after in self._in_place(reach, label):
                if after.time < best.get(key := (after.done, name, after.facing, False), NEVER):
                    best[key] = after.time
                    heapq.heappush(queue, after)
            stock = reach.stocks[done & REFORMED]
            for end in ENDS:
                leaves = time + max(least, stock.turn_time(self.yard.track[name], _end(facing), end))
                if leaves >= left.get((done, name, end), NEVER):
                    continue
                left[done, name, end] = leaves
                for way, running, faces, stay in self.moves(stock, name, end):
                    start = self._first_start(way, leaves, running, immobile) if self.closed or immobile else leaves
                    if start + running < best.get(key := (done, way.destination, faces, True), NEVER):
                        best[key] = start + running
                        heapq.heappush(queue, Label(start + running, done, way.destination, faces, stay, True))

    def _in_place(self, reach: Reachability, label: Label) -> Iterator[Label]:
        time, done, name, facing, _, _ = label
        if not done & REFORMED and self.yard.track[name].coupling:
            train = reach.stocks[0].forms[0]
            yield Label(time + train.combine_time, done | REFORMED, name, "", 0, False)
            if len(train.types) > 1:
                yield Label(time + train.split_time, done | REFORMED, name, facing, 0, False)
        for index, stop in enumerate(reach.stops):
            ends = [] if done & (2 << index) else list(stop.ends(name, time, self.situation.world.end))
            if ends:
                # It may have turned while it waited.
                stock, track = reach.stocks[done & REFORMED], self.yard.track[name]
                yield Label(
                    time + max(stock.turn_time(track, _end(facing), end) for end in ENDS), done, name, "", 0, False
                )
                reach.finished[index] = min(*ends, reach.finished.get(index, NEVER))
                yield Label(min(ends), done | 2 << index, name, facing, 0, False)

    def _first_start(self, way: Way, time: int, running: int, immobile: Periods) -> int:
        barred = list(immobile)
        for part, periods in self.closed.items():
            if part == way.origin or part in way.needs:
                barred += [(start - running + 1, end) for start, end in periods]
        for start, end in sorted(barred):
            if start <= time < end:
                time = end
        return time
