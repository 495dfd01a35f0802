"""The ways of arrivals and departures, with times at which nothing frozen is in their way."""

from collections.abc import Iterator
from random import Random

from attrs import evolve

from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.parts import Brief, Itinerary
from cpshunt.model.outline.runs import Hold, Run, least_pause, sidings_of
from cpshunt.model.outline.trips import Trips
from cpshunt.model.sat.cp import Model
from cpshunt.model.situation import Block, Sink, Situation
from cpshunt.resources.consist import Consist
from cpshunt.search.packing.trains import Berth, Way

WAITS = (1, 90, 180, 300, 480, 720)  # seconds on a siding after a task, for a gap in the traffic
TRIPS_TO_A_FACILITY = 2
TRIPS_FROM_A_FACILITY = 100
# A train may also wait on a siding first. There are too many such ways to list, so some are drawn.
WAITING_PLACES = 60
LONGEST_WAIT = 7200
LATER_VISITS = 30
TRIPS_AFTER_A_LATER_VISIT = 10


def _crossings(run: Run, start: int, end: int) -> tuple[Hold, ...]:
    return tuple((track, start, end) for track in sorted(run.empty | run.room))


class Ways:
    """Lists them for one train at a time."""

    def __init__(self, situation: Situation, obstacles: Obstacles, brief: Brief, rng: Random) -> None:
        self.situation, self.obstacles, self.sidings = situation, obstacles, sidings_of(situation)
        self.trips = Trips(situation, Model(), obstacles, brief)
        self.relocations = Trips(situation, Model(), obstacles, evolve(brief, halts=1, trips=TRIPS_FROM_A_FACILITY))
        self.tracks = situation.world.yard.track
        self.rng, self._known = rng, dict[tuple[Consist, str, frozenset[str]], list[Run]]()

    def out_to(self, sink: Sink) -> list[Way]:
        ways = []
        for timed in self.trips.ways_out(sink, self.sidings):
            run, start, holds = timed
            berth, crossings = Berth(run.trip.origin, run.trip.exit), _crossings(run, start, sink.time)
            ways.append(Way(timed, berth, run.trip.turns, start, sink.time, len(run.legs), holds, crossings))
        return ways

    def in_from(self, itinerary: Itinerary) -> list[Way]:
        """One that has `errands` does them first. Its other tasks must be possible where it stays."""
        situation, block, errands = self.situation, itinerary.block, itinerary.errands
        offering = [situation.tracks_for.get(kind, frozenset()) for kind in situation.tasks(block)]
        goals = self.sidings.intersection(*(tracks for tracks in offering if not errands or errands < tracks))
        if not errands:
            return self._direct(block, goals)
        direct, pick = self._direct(block, goals), self.rng.choice
        at_once = [way for t in sorted(errands) for way in self._direct(block, frozenset([t]))[:TRIPS_TO_A_FACILITY]]
        later = [
            way
            for first in (pick(direct[:WAITING_PLACES]) for _ in range(LATER_VISITS if direct else 0))
            for run in self._runs(block, first, errands)[:TRIPS_TO_A_FACILITY]
            for way in self._moved_on(block, first, run, 60 * self.rng.randint(1, LONGEST_WAIT // 60))
        ]
        ways = [way for visit in at_once for way in self._after_tasks(block, visit, goals, TRIPS_FROM_A_FACILITY)]
        ways += [way for visit in later for way in self._after_tasks(block, visit, goals, TRIPS_AFTER_A_LATER_VISIT)]
        return [*ways, *(way._replace(skips=True) for way in direct)]

    def _direct(self, block: Block, goals: frozenset[str]) -> list[Way]:
        source, ways = self.situation.sources[block.source], []
        for timed in self.trips.ways_in(source, goals):
            run, start, holds = timed
            berth, end = Berth(run.trip.destination, run.trip.entry), start + run.seconds
            crossings = _crossings(run, source.time, end)
            ways.append(Way(timed, berth, run.trip.turns, source.time, end, len(run.legs), holds, crossings))
        return ways

    def _runs(self, block: Block, way: Way, goals: frozenset[str]) -> list[Run]:
        consist, track = self.situation.consist(block), way.berth.track
        if (key := (consist, track, goals)) not in self._known:
            self._known[key] = self.relocations.runs(consist, track, goals, outward=True)
        return self._known[key]

    def _after_tasks(self, block: Block, visit: Way, goals: frozenset[str], count: int) -> Iterator[Way]:
        """It stays at the facility if that is on a siding, or goes on by one of about so many trips."""
        situation, track = self.situation, visit.berth.track
        kinds = [pairs for kind, pairs in situation.tasks(block).items() if track in situation.tracks_for.get(kind, ())]
        done = visit.end + sum(max(task.duration, task.work) for pairs in kinds for _, task in pairs)
        if track in goals:
            yield _awaited(visit._replace(end=done))
        runs = self._runs(block, visit, goals)
        for run in runs if count >= TRIPS_FROM_A_FACILITY else self.rng.sample(runs, min(count, len(runs))):
            for wait in self.rng.sample(WAITS, 2) if track in self.sidings else (0,):
                yield from map(_awaited, self._moved_on(block, visit, run, done - visit.end + wait))

    def _moved_on(self, block: Block, way: Way, run: Run, pause: int) -> Iterator[Way]:
        """The way with one more trip, if that can be made."""
        trip, reverses = run.trip, run.trip.exit == way.berth.end
        consist, track = self.situation.consist(block), self.tracks[trip.origin]
        least = least_pause(self.situation, consist, track.name)
        start = way.end + max(pause + consist.reversal_time * reverses, least * (track.name in self.sidings))
        barred = any(first <= start < end for first, end in self.obstacles.barred_starts(run.holds, start, start))
        # Others of its bundle may stand in its berth already.
        crossed = any(crossing[0] == trip.destination for crossing in way.crossings)
        if barred or crossed or (reverses and not track.reversal):
            return
        end, holds = start + run.seconds, run.holds_from(start)
        stands = (trip.origin, way.onward[-1][1] if way.onward else way.start, start + 1)
        yield way._replace(
            berth=Berth(trip.destination, trip.entry),
            turns=way.turns != trip.turns,
            end=end,
            moves=way.moves + len(run.legs),
            holds=(*way.holds, *holds, stands),
            crossings=(*way.crossings, stands, *_crossings(run, start, end)),
            stays=(*way.stays, stands),
            onward=(*way.onward, (run, start, holds)),
        )


def _awaited(way: Way) -> Way:
    """Nobody else enters its berth until it is there, so its arrival settles its place in the row."""
    return way._replace(holds=(*way.holds, (way.berth.track, way.start, way.end)))
