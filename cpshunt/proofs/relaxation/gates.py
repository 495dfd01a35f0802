"""The trips that take arrivals off their gates and bring departures onto them, and when these can be made.

A gate here is any track on which a train can neither park, couple nor be served.
"""

from functools import cached_property
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.settings import LONGEST_TRIP
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import ENDS
from cpshunt.model.sat.linear import Difference, best_values
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.proofs.relaxation.network import network_of
from cpshunt.proofs.relaxation.waiting import keeps_trains, longest_wait
from cpshunt.stopping import heed_the_limit


class Saving(NamedTuple):
    """An arrival that could become a departure as it is, with fewer trips than one in and one out."""

    source: Source
    sink: Sink
    trips: int


def _most_saved(savings: list[Saving]) -> int:
    """By the best matching of arrivals to departures. Its dual gives each train a share that covers its savings."""
    trains = dict.fromkeys(train for source, sink, _ in savings for train in (source, sink))
    number = {train: place for place, train in enumerate(trains, 1)}
    # A departure's share is counted below zero, so that the sum of two shares is a difference.
    signs = [0, *(1 if isinstance(train, Source) else -1 for train in trains)]
    shares = [Difference(0, place, 0) if sign > 0 else Difference(place, 0, 0) for place, sign in enumerate(signs)][1:]
    covers = [Difference(number[sink], number[source], trips) for source, sink, trips in savings]
    return sum(map(abs, best_values(signs, shares + covers))) if savings else 0


class GateTrips:
    """For clean plans, in which every train is on time."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.world = situation, situation.world
        self.network = network_of(self.world.yard, frozenset())
        self.longest_trip = LONGEST_TRIP if self.world.rules.edition > 1 else NEVER
        gates = {track.name for track in self.world.yard.tracks if not keeps_trains(self.world, track)}
        on_gates = [source for source in situation.sources.values() if source.track in gates]
        self.standing = [source for source in on_gates if not source.arrival]
        self.coming = {source: self._wait(source, source.arrival) for source in on_gates if source.arrival}
        self.going = {
            sink: self._wait(sink, sink.departure)
            for sink in situation.sinks.values()
            if sink.departure and sink.track in gates
        }

    def _wait(self, train: Source | Sink, call: Arrival | Departure) -> int:
        """The longest time between a train's call and its move. It reverses only if both use the same end."""
        yard = self.world.yard
        reverses = any(yard.parts[name].kind != "boundary" for name in yard.track[call.track].neighbours(call.end))
        turning = self.situation.consist(train.whole).reversal_time * reverses
        calls = (call, None) if isinstance(call, Arrival) else (None, call)
        return longest_wait(self.world, turning, *calls)

    def settled(self, source: Source) -> int:
        """From when a train is sure to count on the track where its first trip ends, or where it is to begin with."""
        return source.time + self.coming[source] + self.longest_trip if source in self.coming else source.time

    def sets_off(self, sink: Sink) -> int:
        """Until when a departure is sure to stand where its last trip begins, or where it leaves from."""
        if sink not in self.going:
            return sink.time
        return min(sink.time - self.going[sink] - self.longest_trip, self._gate_free(sink))

    def _gate_free(self, sink: Sink) -> int:
        """A single move may be as slow as it likes, but holds its gate, and so starts after the train before it."""
        there = sink.time - self.going[sink]
        times = [source.time for source in self.coming if source.track == sink.track and source.time < there]
        times += [
            other.time - wait
            for other, wait in self.going.items()
            if other.track == sink.track and other.time < there and other not in self._may_turn
        ]
        return max(times, default=self.situation.now)

    @cached_property
    def _alike(self) -> list[tuple[Source, Sink]]:
        """A train that stops only to reverse has tasks only on the move, and can neither split nor combine."""
        situation, pairs = self.situation, []
        for source in (*self.standing, *self.coming):
            heed_the_limit()
            tasks = (task for unit in source.units for task in situation.history[unit].tasks)
            if all(task.priority == "optional" or task.kind in situation.kinds_on_the_move for task in tasks):
                types = situation.consist(source.whole).types
                later = (sink for sink in self.going if sink.time >= source.time)
                pairs += [(source, sink) for sink in later if situation.consist(sink.key).types in (types, types[::-1])]
        return pairs

    def _turns_in_place(self, source: Source, sink: Sink) -> bool:
        heed_the_limit()
        wait = longest_wait(self.world, self.situation.consist(sink.key).reversal_time, source.arrival, sink.departure)
        return source.track == sink.track and (not source.arrival or sink.time - source.time <= wait)

    @cached_property
    def _turns(self) -> list[Saving]:
        return [Saving(a, d, 2 if a.arrival else 1) for a, d in self._alike if self._turns_in_place(a, d)]

    @cached_property
    def _may_turn(self) -> set[Source | Sink]:
        return {train for source, sink, _ in self._turns for train in (source, sink)}

    def _under_way(self, source: Source, sink: Sink) -> tuple[int, int]:
        """The period that one trip from an arrival to a departure is sure to span."""
        return source.time + self.coming[source], sink.time - self.going[sink]

    def _runs_through(self, source: Source, sink: Sink) -> bool:
        heed_the_limit()
        start, end = self._under_way(source, sink)
        return end - start <= self.longest_trip or (self._gates_are_joined and start >= self._gate_free(sink))

    @cached_property
    def _shortest_move(self) -> int:
        ways = (way for name in self.world.yard.track for way in self.network.ways_into(name))
        return max(1, min((way.run_time for way in ways), default=1))

    def _longest_pause(self, sink: Sink) -> int:
        """Between two moves of one trip. It matters only if other trains cannot move while this one does."""
        rules = self.world.rules
        if not rules.serial_moves or rules.edition == 1:
            return NEVER
        margins, stays = rules.formation + rules.release + rules.headway, (t.min_stay for t in self.world.yard.tracks)
        return max(self.situation.consist(sink.key).reversal_time, margins, *stays)

    def _moves_in_a_pause(self, sink: Sink) -> int:
        pause = self._longest_pause(sink)
        return NEVER if pause == NEVER else pause // self._shortest_move

    def _fewest_moves(self, source: Source, sink: Sink) -> int:
        """Of one trip from an arrival to a departure, which may have to pause for other trains to use the gates."""
        pause, (start, end), move = self._longest_pause(sink), self._under_way(source, sink), self._shortest_move
        if pause == NEVER:
            return 1
        # For each train that must move meanwhile, a pause begins by one time and lasts at least until another.
        arriving = [
            (a.time + wait, a.time + move)
            for a, wait in self.coming.items()
            if start <= a.time and a.time + wait < end and a is not source and a not in self._may_turn
        ]
        leaving = [
            (d.time - move, d.time - wait)
            for d, wait in self.going.items()
            if start < d.time - wait and d.time <= end and d is not sink and d not in self._may_turn
        ]
        moves = max(len(arriving), len(leaving)) if self._gates_are_joined else len(arriving) + len(leaving)
        if pause < move:
            return NEVER + 1 if moves else 1
        pauses, covered = 0, -NEVER
        for begins, lasts in sorted(arriving + leaving):
            if lasts > covered:
                pauses, covered = pauses + 1, begins + pause
        return 1 + max(pauses, -(-moves // self._moves_in_a_pause(sink)))

    @cached_property
    def _gates_are_joined(self) -> bool:
        """Whether one move can lead from an arrival's gate to a departure's."""
        origins, destinations = {source.track for source in self.coming}, {sink.track for sink in self.going}
        ways = (way for origin in origins for end in ENDS for way in self.network.ways_from(origin, end))
        return any(way.destination in destinations for way in ways)

    def least(self, most_moves: int = NEVER) -> int:
        """A trip for each train, less what turning in place and running straight through could save."""
        turns = {(source, sink) for source, sink, _ in self._turns}
        through = [
            Saving(source, sink, 1)
            for source, sink in self._alike
            if source.arrival and (source, sink) not in turns and self._runs_through(source, sink)
            if self._fewest_moves(source, sink) <= most_moves
        ]
        # Of the trips under way at one moment, the last to go on has let each of the others make a move.
        at_once = 1 + max((self._moves_in_a_pause(saving.sink) for saving in through), default=0)
        moments: list[int] = []  # the fewest such that each trip is under way at one of them
        brief = []
        for saving in sorted(through, key=lambda saving: self._under_way(saving.source, saving.sink)[1]):
            start, end = self._under_way(saving.source, saving.sink)
            if start >= end:
                brief.append(saving)
            elif not moments or moments[-1] < start:
                moments.append(end - 1)
        saved = min(_most_saved(self._turns + through), _most_saved(self._turns + brief) + at_once * len(moments))
        return len(self.coming) + len(self.going) - saved
