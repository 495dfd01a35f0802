"""The choices of trip: from an arrival to a siding, between two stays, and from a siding to a departure."""

from collections.abc import Iterator

from cpshunt.domain.yard import opposite
from cpshunt.model.outline.obstacles import Obstacles, call_holds
from cpshunt.model.outline.parts import Brief, Choice, Option
from cpshunt.model.outline.runs import Hold, Run, Timed, buffer_of, run_of, simplest, trips_for
from cpshunt.model.sat.cp import Lit, Model, constant
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.resources.consist import Consist

WAITS = 3  # the times at which a train that may wait at its platform can be fetched or brought
WAIT_STEP = 240
LONGEST_WAIT = 1800


class Trips:
    """Makes the choices, with only the options that keep clear of the obstacles."""

    def __init__(self, situation: Situation, model: Model, obstacles: Obstacles, brief: Brief) -> None:
        self.situation, self.world, self.model = situation, situation.world, model
        self.obstacles, self.brief = obstacles, brief
        self.first_arrival = min(situation.sources[one.block.source].time for one in brief.itineraries)
        self._barred: dict[Run, list[tuple[int, int]]] = {}
        self.choices: list[Choice] = []

    def _free_starts(self, run: Run, first: int, last: int, *, latest: bool) -> Iterator[int]:
        """A few times at which the run is clear, beginning at one end of a period."""
        barred, time = self.obstacles.barred_starts(run.holds, first, last), last if latest else first
        for _ in range(WAITS):
            for start, end in barred[:: -1 if latest else 1]:
                if start <= time < end:
                    time = start - 1 if latest else end
            if not first <= time <= last:
                return
            yield time
            time += -WAIT_STEP if latest else WAIT_STEP

    def _timed(self, run: Run, start: int, more: list[Hold]) -> list[Timed]:
        if any(first <= 0 < end for first, end in self.obstacles.barred_starts(more, 0, 0)):
            return []
        return [(run, start, (*run.holds_from(start), *more))]

    def _standing(self, track: str, start: int, end: int) -> list[Hold]:
        return [(part, start, max(start + 1, end)) for part in (track, buffer_of(track))]

    def _waits(self, run: Run, call: list[Hold], needed: int, linger: int) -> tuple[int, int]:
        """The least and the most that a train waits. A trip keeps the margins to its own way in or out."""
        rules = self.world.rules
        margin = (rules.formation + rules.release + rules.headway) * any(part in run.parts for part, _, _ in call)
        return max(needed, margin), max(needed, min(LONGEST_WAIT, linger))

    def runs(self, consist: Consist, track: str, sidings: frozenset[str], *, outward: bool) -> list[Run]:
        trips = trips_for(self.situation, consist, track, self.brief.halts, outward=outward)
        wanted = (trip for trip in trips if (trip.destination if outward else trip.origin) in sidings)
        return [run_of(self.situation, consist, trip) for trip in simplest(wanted, self.brief.trips)]

    def ways_in(self, source: Source, tracks: frozenset[str]) -> list[Timed]:
        if source.key in self.brief.allotted:
            return [self.brief.allotted[source.key]]
        consist, track = self.situation.consist(source.whole), self.world.yard.track[source.track]
        call = call_holds(self.situation, source.arrival, source.time) if source.arrival else []
        ways = []
        for run in self.runs(consist, track.name, tracks, outward=True):
            reverses = source.facing == opposite(run.trip.exit)
            if track.reversal or not reverses:
                needed = max(source.dwell or 0, consist.reversal_time * reverses)
                least, most = self._waits(run, call, needed, self.world.linger(track))
                for start in self._free_starts(run, source.time + least, source.time + most, latest=False):
                    siding = (run.trip.destination, source.time, start + run.seconds)
                    ways += self._timed(run, start, [*call, *self._standing(track.name, source.time, start), siding])
        return ways

    def ways_out(self, sink: Sink, tracks: frozenset[str]) -> list[Timed]:
        assert sink.departure and sink.track
        if sink.key in self.brief.allotted:
            return [self.brief.allotted[sink.key]]
        consist, track = self.situation.consist(sink.key), self.world.yard.track[sink.track]
        if not consist.may_stand_on(track):
            return []
        call = call_holds(self.situation, sink.departure, sink.time)
        linger, ways = max(sink.ahead, self.world.linger(track)), []
        for run in self.runs(consist, track.name, tracks, outward=False):
            reverses = run.trip.entry == sink.departure.end
            if track.reversal or not reverses:
                least, most = self._waits(run, call, max(sink.dwell, consist.reversal_time * reverses), linger)
                latest = sink.time - run.seconds
                first = max(self.situation.now, latest - most)
                for start in self._free_starts(run, first, latest - least, latest=True):
                    there = self._standing(track.name, start + run.legs[-1][0], sink.time)
                    ways += self._timed(run, start, [*call, *there, (run.trip.origin, start, sink.time)])
        return ways

    def timetabled(self, ways: list[Timed], consist: Consist, on: Lit, train: Source | Sink, *, inward: bool) -> Choice:
        model, time = self.model, train.time
        lits = model.choose(len(ways), on)
        options = [Option(run, lit, start, holds) for (run, start, holds), lit in zip(ways, lits, strict=True)]
        other = model.select(
            (lit, start + run.seconds * inward) for (run, start, _), lit in zip(ways, lits, strict=True)
        )
        start, end = (constant(time), other) if inward else (other, constant(time))
        self.choices.append(Choice(on, options, consist, start, end, inward, train.track))
        return self.choices[-1]

    def settled_relocation(self, timed: Timed, consist: Consist, on: Lit) -> Choice:
        run, start, holds = timed
        times = constant(start), constant(start + run.seconds)
        self.choices.append(Choice(on, [Option(run, on, start, holds)], consist, *times))
        return self.choices[-1]

    def relocation(self, runs: list[Run], consist: Consist, first: int, last: int) -> Choice:
        model, on = self.model, self.model.new_bool()
        options = [Option(run, lit) for run, lit in zip(runs, model.choose(len(runs), on), strict=True)]
        start, seconds = model.new_int(first, last), model.select((o.lit, o.run.seconds) for o in options)
        end = model.new_int(start.lo + seconds.lo, start.hi + seconds.hi)
        model.linear(((start, 1), (seconds, 1), (end, -1)), 0, 0)
        model.require_le(end, constant(self.world.end), on)
        for option in options:
            model.avoid(start, self._barred_starts(option.run), option.lit)
        self.choices.append(Choice(on, options, consist, start, end))
        return self.choices[-1]

    def _barred_starts(self, run: Run) -> list[tuple[int, int]]:
        if run not in self._barred:
            holds = [*run.holds, *((track, 0, run.seconds) for track in (run.trip.origin, run.trip.destination))]
            self._barred[run] = self.obstacles.barred_starts(
                holds, self.first_arrival, self.brief.until, by_own_calls=True
            )
        return self._barred[run]
