"""The occupations that every plan must contain, next to each arrival and departure.

An arrival stands on its track until its first units leave, by a move to some track or in a departure. They stand there
for a while, set off again, and vanish. A departure is the mirror image: its last units come from nowhere to some track
and make a last move, or came in an arrival. The rest of the yard is free, so every real plan has an image here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from attrs import define, frozen

from cpshunt.domain.outage import NEVER
from cpshunt.domain.yard import ENDS, End, Track, opposite
from cpshunt.model.sat.cp import TRUE, Int, Lit, Model, constant, truth
from cpshunt.model.situation import Sink, Source
from cpshunt.proofs.relaxation.network import Way, any_of
from cpshunt.proofs.relaxation.reach import Travel
from cpshunt.proofs.relaxation.stock import Stock
from cpshunt.proofs.relaxation.waiting import longest_wait
from cpshunt.resources.consist import Consist

Event = Source | Sink


@define
class Stand:
    """From `start` to `end` some stock counts on one of the tracks of `on`, if any."""

    on: dict[str, Lit]
    start: Int
    end: Int
    length: int
    entry: dict[End, Lit]  # neither: it has always been there
    exit: dict[End, Lit]  # neither: it stays for good
    far: bool  # not on the timetabled track


@define
class Movement:
    """A move, with the parts that it is sure to hold."""

    on: Lit
    start: Int
    end: Int
    origins: dict[str, Lit]
    holds: dict[str, Lit]
    through: dict[str, Lit]
    cleared: dict[str, int]  # the least time for which it holds each part
    far: bool  # it comes from, or goes to, nowhere in particular


@frozen
class Visit:
    """The stays and moves that every plan has next to one arrival or departure."""

    event: Event
    time: Int
    stands: tuple[Stand, ...]
    runs: tuple[Movement, ...]


class Sketcher:
    """Gives events their variables. Any train may be up to `slack` late."""

    def __init__(self, model: Model, travel: Travel, slack: int) -> None:
        self.model, self.travel, self.slack = model, travel, slack
        self.situation, self.world, self.tracks = travel.situation, travel.situation.world, travel.yard.track
        self.forever = self.world.end + slack + 1

    def consist(self, event: Event) -> Consist:
        return self.situation.consist(event.whole if isinstance(event, Source) else event.key)

    def transfer_time(self, source: Source, sink: Sink) -> int:
        """The least time from an arrival to a departure that has one of its units."""
        shared = tuple(kind for kind in self.consist(source).types if kind in self.consist(sink).types)
        if not shared:
            return NEVER
        # Closures would make it depend on the hour, and the trains may be late.
        travel = self.travel.without_closures if self.slack else self.travel
        return travel.reach(source, Stock.portion(shared, travel.yard)).ready_for(sink) - source.time

    def _could_join(self, source: Source, sink: Sink) -> bool:
        spare = sink.time + self.slack - source.time
        return spare >= 0 and self.transfer_time(source, sink) <= spare

    def _grouped(self, options: Iterable[tuple[str, Lit]]) -> dict[str, Lit]:
        groups = defaultdict(list)
        for name, lit in options:
            groups[name].append(lit)
        return {name: self.model.any_of(lits) for name, lits in groups.items()}

    def _ends(self, options: list[tuple[End | None, Lit]]) -> dict[End, Lit]:
        return {end: self.model.any_of(lit for own, lit in options if own == end) for end in ENDS}

    def _run(self, stock: Stock, ways: list[tuple[Way, Lit]], start: Int, end: Int, *, far: bool = False) -> Movement:
        cleared: dict[str, int] = {}
        for way, lit in ways:
            self.model.require_le(start.plus(stock.run_time(way)), end, lit)
            for part in way.needs:
                cleared[part] = min(cleared.get(part, NEVER), max(1, way.cleared[part] + stock.extra_run_time))
        return Movement(
            on=self.model.any_of(lit for _, lit in ways),
            start=start,
            end=end,
            origins=self._grouped((way.origin, lit) for way, lit in ways),
            holds=self._grouped((part, lit) for way, lit in ways for part in sorted(way.needs)),
            through=self._grouped(
                (part, lit)
                for way, lit in ways
                for part in sorted(way.needs - {way.origin, way.destination})
                if part in self.tracks and not far
            ),
            cleared=cleared,
            far=far,
        )

    def _waits_at_most(
        self, start: Int, end: Int, reverses: bool, source: Source | None, sink: Sink | None, when: Lit
    ) -> None:
        """Limit a stay on the track of an arrival, a departure, or both."""
        turning = max(self.consist(event).reversal_time for event in (source, sink) if event) * reverses
        wait = longest_wait(self.world, turning, source.arrival if source else None, sink.departure if sink else None)
        self.model.require_le(end, start.plus(wait), when)

    def _mover(self, event: Event, track: Track) -> Stock:
        return (Stock.portion if track.coupling else Stock.whole)(self.consist(event).types, self.travel.yard)

    def _time(self, event: Event) -> Int:
        return self.model.new_int(event.time, event.time + self.slack)

    def _any_time(self, earliest: int) -> Int:
        return self.model.new_int(earliest, max(earliest + 1, self.forever))

    def arrival(self, source: Source) -> Visit:
        model, track, time = self.model, self.tracks[source.track], self._time(source)
        stock, leaves, there = self._mover(source, track), self._any_time(source.time), self._any_time(source.time)
        ways = [(way, model.new_bool()) for end in ENDS for way, *_ in self.travel.moves(stock, track.name, end)]
        exits: list[tuple[End | None, Lit]] = [(way.exit, lit) for way, lit in ways]
        for sink in self.situation.sinks.values():
            if sink.departure and sink.track == track.name and self._could_join(source, sink):
                exits.append((sink.departure.end, lit := model.new_bool()))
                model.linear([(leaves, 1)], sink.time, sink.time + self.slack, [lit])
                self._waits_at_most(time, leaves, source.facing != sink.departure.end, source, sink, lit)
        if track.parking:
            exits.append((None, lit := model.new_bool()))
            model.require_le(constant(self.forever), leaves, lit)
        model.clause(*(lit for _, lit in exits))
        model.at_most_one(lit for _, lit in exits)
        by_end = self._ends(exits)
        for end, lit in by_end.items():
            model.require_le(time.plus(max(source.dwell or 0, stock.turn_time(track, source.facing, end))), leaves, lit)
        for way, lit in ways:
            self._waits_at_most(time, leaves, source.facing != way.exit, source, None, lit)
        entry = {end: truth(source.facing == opposite(end)) for end in ENDS}
        stand = Stand({track.name: TRUE}, time, leaves, self.consist(source).length, entry, by_end, far=False)
        run = self._run(stock, ways, leaves, there)
        onward, leaving = self._onward(source, stock, ways, run)
        return Visit(source, time, (stand, onward), (run, leaving))

    def _onward(
        self, source: Source, stock: Stock, ways: list[tuple[Way, Lit]], run: Movement
    ) -> tuple[Stand, Movement]:
        """Where an arrival's first move takes it, until the first of its units leaves again, and how that leaves."""
        model, gone = self.model, self._any_time(run.start.lo)
        by_a, by_b, stays = model.choose(3, run.on)
        exits: dict[End, Lit] = {"A": by_a, "B": by_b}
        model.require_le(constant(self.forever), gone, stays)
        on, onward = self._grouped((way.destination, lit) for way, lit in ways), []
        departs = {(departure.track, departure.end) for departure in self.world.departures}
        for (name, here), (end, out) in product(on.items(), exits.items()):
            if (name, end) not in departs:
                # A diesel unit may be split from an electric train, so any route will do.
                if found := self.travel.open_network.ways_from(name, end):
                    onward.append((any_of(found), model.all_of(here, out)))
                else:
                    model.clause(~here, ~out)
        for (way, lit), (end, out) in product(ways, exits.items()):
            track = self.tracks[way.destination]
            least = 0 if (track.name, end) in departs else track.min_stay
            model.require_le(run.end.plus(max(least, stock.turn_time(track, opposite(way.entry), end))), gone, lit, out)
        entry = self._ends([(way.entry, lit) for way, lit in ways])
        portion = Stock.portion(self.consist(source).types, self.travel.yard)
        leaving = self._run(portion, onward, gone, self._any_time(run.start.lo), far=True)
        return Stand(on, run.start, gone, stock.length, entry, exits, far=True), leaving

    def _already_there(self, sink: Sink, track: Track, since: Int, when: Lit) -> Iterator[tuple[Source, Lit]]:
        """The trains that could have brought some of a departure's units to a track without a move."""
        for source in self.situation.sources.values():
            if source.track == track.name and self._could_join(source, sink):
                lit = self.model.new_bool()
                first, last = (source.time, source.time + self.slack) if source.arrival else (self.situation.now,) * 2
                self.model.linear([(since, 1)], first, last, [lit])
                self.model.clause(~lit, when)
                yield source, lit

    def departure(self, sink: Sink) -> Visit:
        model, track, time, now = self.model, self.tracks[sink.track or ""], self._time(sink), self.situation.now
        stock, start, there = self._mover(sink, track), self._any_time(now), self._any_time(now)
        leaves_by = sink.departure.end if sink.departure else "A"
        into = self.travel.network(stock).ways_into(track.name) if stock.may_enter(track) else []
        ways = [(way, model.new_bool()) for way in into if stock.fits(self.tracks[way.origin])]
        run = self._run(stock, ways, start, there)
        entries: list[tuple[End | None, Lit]] = [(way.entry, lit) for way, lit in ways]
        for end, lit in self._ends(entries).items():
            model.require_le(there.plus(max(sink.dwell, stock.turn_time(track, opposite(end), leaves_by))), time, lit)
            self._waits_at_most(there, time, end == leaves_by, None, sink, lit)
        entries += [(_entry(source), lit) for source, lit in self._already_there(sink, track, start, TRUE)]
        model.clause(*(lit for _, lit in entries))
        model.at_most_one(lit for _, lit in entries)
        model.require_le(start, time)
        exits = {end: truth(end == leaves_by) for end in ENDS}
        stand = Stand({track.name: TRUE}, start, time, self.consist(sink).length, self._ends(entries), exits, far=False)
        before, fetch = self._before(sink, stock, ways, run)
        return Visit(sink, time, (stand, before), (run, fetch))

    def _before(self, sink: Sink, stock: Stock, ways: list[tuple[Way, Lit]], run: Movement) -> tuple[Stand, Movement]:
        """Where a departure's last move starts, from when the last of its units came, and the move that brought it."""
        model, since, there = self.model, self._any_time(self.situation.now), self._any_time(self.situation.now)
        exits = self._ends([(way.exit, lit) for way, lit in ways])
        portion = Stock.portion(self.consist(sink).types, self.travel.yard)
        entries: list[tuple[End | None, Lit]] = []
        driven: list[tuple[Way, Lit]] = []
        for name, here in run.origins.items():
            track = self.tracks[name]
            options = [(_entry(source), lit) for source, lit in self._already_there(sink, track, since, here)]
            for entry in ENDS if portion.may_enter(track) else ():
                if found := [way for way in self.travel.network(portion).ways_into(name) if way.entry == entry]:
                    options.append((entry, lit := model.new_bool()))
                    driven.append((any_of(found), lit))
                    for end, out in exits.items():
                        least = max(track.min_stay, stock.turn_time(track, opposite(entry), end))
                        model.require_le(there.plus(least), run.start, lit, out)
            model.exactly_one([~here, *(lit for _, lit in options)])
            entries += options
        model.require_le(since, run.start, run.on)
        stand = Stand(run.origins, since, run.start, stock.length, self._ends(entries), exits, far=True)
        return stand, self._run(portion, driven, since, there, far=True)


def _entry(source: Source) -> End | None:
    return source.arrival.end if source.arrival else None
