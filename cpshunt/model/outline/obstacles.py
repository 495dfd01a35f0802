"""What an outline must keep clear of: the past, the frozen trains, passing trains and closures."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.model.draft import Draft, Journey, Leg
from cpshunt.model.outline.parts import Brief, Leaver, Stay
from cpshunt.model.outline.runs import WHOLE_YARD, Hold, buffer_of, run_of, sidings_of, trips_for
from cpshunt.model.sat.cp import TRUE, constant, merged, truth
from cpshunt.model.situation import Block, Key, PastMove, Situation, Source, Tail

Periods = defaultdict[str, list[tuple[int, int]]]


def call_holds(situation: Situation, train: Arrival | Departure, time: int) -> list[Hold]:
    """What an arrival or departure holds besides its own track."""
    rules, approach = situation.world.rules, situation.world.approach(train)
    start = time - approach.seconds * isinstance(train, Arrival)
    end = start + approach.seconds + rules.release + rules.headway
    holds = [(part, start - rules.formation, end) for part in approach.parts]
    if isinstance(train, Arrival):
        buffered = situation.world.yard.track[train.track].kind == "platform" and not train.joins
        holds.append((buffer_of(train.track), time - max(rules.buffer * buffered, rules.headway, 1), time))
    return holds


class Obstacles:
    """`held` has the periods in which each part is taken, and `emptied` those in which a track may hold no train."""

    def __init__(self, situation: Situation, brief: Brief) -> None:
        frozen = brief.frozen
        self.situation, self.rules = situation, situation.world.rules
        self.held: Periods = defaultdict(list)
        self.own_calls: Periods = defaultdict(list)  # what the free trains hold on their way in and out
        self.emptied: Periods = defaultdict(list)
        self.drivers: Periods = defaultdict(list)
        self.crews: Periods = defaultdict(list)
        self.facilities: Periods = defaultdict(list)
        self.stays: list[Stay] = []
        self._timetable(frozen)
        self._past()
        for key, journey in frozen.journeys.items():
            self._journey(frozen, key, journey)
        for name in brief.expected:
            self._keep_the_door_open(name)
        self.held = defaultdict(list, {part: merged(periods) for part, periods in self.held.items()})
        for name in (*dict.fromkeys(one.block.source for one in brief.itineraries), *brief.sinks):
            self._own_call(name)

    def barred_starts(
        self, holds: Iterable[Hold], first: int, last: int, *, by_own_calls: bool = False
    ) -> list[tuple[int, int]]:
        """When a run with these holds cannot start, as far as that lies between two times."""
        barred = []
        for part, start, end in holds:
            if by_own_calls and part in self.own_calls:
                barred += [(taken - end + 1, freed - start) for taken, freed in self.own_calls[part]]
            if periods := self.held.get(part):
                lo, hi = bisect_left(periods, (first + start,)), bisect_left(periods, (last + end,))
                barred += [(taken - end + 1, freed - start) for taken, freed in periods[max(0, lo - 1) : hi]]
        return merged(barred)

    def _hold(self, holds: Iterable[Hold]) -> None:
        for part, start, end in holds:
            self.held[part].append((start, end))

    def _call(self, train: Arrival | Departure, time: int) -> None:
        holds, tracks = call_holds(self.situation, train, time), self.situation.world.yard.track
        self._hold(holds)
        for part, start, end in holds:
            if part in tracks:
                self.emptied[part].append((start, end))

    def _train(self, key: str) -> tuple[Arrival | Departure | None, int]:
        train = self.situation.sources.get(key) or self.situation.sinks[key]
        return train.arrival if isinstance(train, Source) else train.departure, train.time

    def _own_call(self, key: str) -> None:
        train, time = self._train(key)
        for part, start, end in call_holds(self.situation, train, time) if train else ():
            self.own_calls[part].append((start, end))
            if part in self.situation.world.yard.track:
                self.emptied[part].append((start, end))

    def _keep_the_door_open(self, key: str) -> None:
        """For a train that is planned later: its call, and what all of its direct trips hold for a typical time."""
        situation, (train, time) = self.situation, self._train(key)
        if train is None:
            return
        self._call(train, time)
        arrives, dwell = isinstance(train, Arrival), situation.world.dwell(train)
        consist = situation.consist(situation.sources[key].whole if arrives else key)
        trips = trips_for(situation, consist, train.track, 0, outward=arrives)
        if runs := sorted((run_of(situation, consist, trip) for trip in trips), key=lambda run: run.seconds):
            seconds, parts = runs[len(runs) // 3].seconds + dwell, frozenset.intersection(*(run.parts for run in runs))
            self._hold(
                (part, time - seconds * (not arrives), time + seconds * arrives)
                for part in sorted(parts - {train.track})
            )
        self._hold([(train.track, time - dwell * (not arrives), time + 1 + dwell * arrives)])

    def _timetable(self, frozen: Draft) -> None:
        world, rules = self.situation.world, self.rules
        for train in world.passing:
            delay = (self.situation.held_up | frozen.held_up).get(train.id, 0)
            for taken in train.occupations(world.yard):
                start, end, track = taken.start + delay, taken.end + delay, world.yard.track.get(taken.part)
                self.held[taken.part].append((start - rules.formation, end + rules.release + rules.headway))
                if track:
                    self.emptied[taken.part].append((start, end))
                if track and track.kind == "platform":
                    there = train.time + delay if taken.part == train.stop else start
                    self.held[buffer_of(taken.part)].append((there - rules.buffer, end))
        for closure in world.closures:
            period = closure.start, closure.until(world.end + 1)
            if closure.facility:
                self.facilities[closure.part] += [period] * world.yard.facility[closure.part].capacity
            else:
                self.held[closure.part].append(period)
                self.emptied[closure.part] += [period] * closure.possession

    def _past(self) -> None:
        situation = self.situation
        for move in situation.moves:
            if move.end > situation.now - 3600:
                self._move(move, 0)
        for call in situation.calls:
            self._call(call.train, call.time)
        for service in situation.services:
            self.facilities[service.facility or ""].append((service.start, service.end))
            self.crews[service.crew or ""].append((service.start, service.end))

    def _move(self, move: Leg | PastMove, reversal: int) -> None:
        route, rules = move.route, self.rules
        start, end = move.start - rules.formation, move.end + rules.release + rules.headway
        self._hold((part, start, end) for part in route.parts)
        self._hold([(route.origin, move.start, move.start + 1)])
        self._hold([(WHOLE_YARD, move.start, move.end)] * rules.serial_moves)
        for track in route.through:
            self.emptied[track].append((move.start, move.end))
        self.drivers[move.driver or ""].append((move.start - reversal, move.end))

    def _journey(self, frozen: Draft, key: Key, journey: Journey) -> None:
        situation, consist = self.situation, self.situation.consist(key)
        for leg, stop in zip(journey.legs, journey.stops, strict=False):
            self._move(leg, consist.reversal_time * stop.turns)
        for work in journey.works:
            self.facilities[work.facility].append((work.start, work.end))
            self.crews[work.crew or ""].append((work.start, work.end))
        source = situation.sources[key.source] if isinstance(key, Block) else None
        if source and source.arrival and key == source.whole:
            self._call(source.arrival, journey.start)
        sink = key.sink if isinstance(key, Tail) else frozen.matches[key].sink if key in frozen.matches else None
        if sink and not frozen.after(key) and (departure := situation.sinks[sink].departure):
            self._call(departure, journey.end)
        # Where trains split or combine, the portions stand for the whole.
        splits = isinstance(key, Block) and key not in frozen.matches
        for stop in journey.stops[isinstance(key, Tail) : len(journey.stops) - splits]:
            if stop.track not in sidings_of(situation):
                end = max(stop.end, stop.start + 1)
                self._hold((part, stop.start, end) for part in (stop.track, buffer_of(stop.track)))
            leaver = Leaver(consist.length, constant(stop.end), truth(bool(stop.exit)), truth(stop.exit == "A"))
            self.stays.append(
                Stay(
                    None, {stop.track: TRUE}, constant(stop.start), truth(stop.entry == "A"), truth(stop.flipped),
                    (source.place if source else 0, key.lo), end=leaver.end, leavers=[leaver],
                )
            )  # fmt: skip
