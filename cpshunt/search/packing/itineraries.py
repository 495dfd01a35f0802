"""The itineraries of an arrival or a departure: timed ways between its gate and the siding where it rests."""

from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import NamedTuple

from cpshunt.domain.yard import End
from cpshunt.resources.holds import Hold, Packed, Use
from cpshunt.resources.slots import duration
from cpshunt.resources.stays import pause_between_trips
from cpshunt.resources.workings import Working
from cpshunt.search.dispatching.destinations import Destination
from cpshunt.search.dispatching.options import HALTS, Options
from cpshunt.search.dispatching.timetable.calls import Call, Choice
from cpshunt.search.dispatching.trains import Train
from cpshunt.stopping import heed_the_limit

WAYS_TO_A_WORKSHOP = 2
GAPS = 3  # in the traffic, at which a relocation is tried
LONGEST_WAIT = 7200
# A train may wait on a siding before it goes to its workshop. There are too many such ways to list, so some are drawn.
WAITING_PLACES = 20
WAYS_AFTER_WAITING = 10

Crossing = tuple[int, int, int]  # a track that must be empty, from when and until when


class Place(NamedTuple):
    """A siding by its number, and the end by which it is entered and left."""

    track: int
    end: End


class Itinerary(NamedTuple):
    """The way of a call, and for an arrival the relocations that take it to its workshop and on."""

    choice: Choice  # with only that way
    place: Place
    turns: bool
    start: int
    end: int
    work: int
    holds: tuple[Packed, ...]
    crossings: tuple[Crossing, ...]
    train: Train | None = None  # an arrival, with the jobs that it is left with
    relocations: tuple[tuple[Destination, int], ...] = ()  # each with only one working, and its start


def _crossings(working: Working, start: int, end: int) -> tuple[Crossing, ...]:
    empty = (track for track in range(working.clear.bit_length()) if working.clear >> track & 1)
    return tuple((track, start, end) for track in (*empty, *(track for track, _ in working.reversals)))


class Itineraries:
    """Lists them for one call at a time."""

    def __init__(self, options: Options, rng: Random) -> None:
        self.options, self.rng, self.trains, self.table = options, rng, options.trains, options.destinations.workings
        self.tracks = self.table.world.yard.tracks

    def of(self, call: Call) -> list[Itinerary]:
        direct = [self._direct(call, choice._replace(ways=[way])) for choice in call.choices for way in choice.ways]
        if not (call.train and call.train.jobs and self.table.world.rules.reparking):
            return direct
        # On the sidings that offer all of its tasks it can stay. It leaves any other workshop to the next train.
        found, seen = list(direct), list[Place]()
        for itinerary in sorted(direct, key=lambda one: one.end):
            if self._is_workshop(itinerary, call.train) and seen.count(itinerary.place) < WAYS_TO_A_WORKSHOP:
                seen.append(itinerary.place)
                found += (one for one in self._onward(itinerary, itinerary.end, GAPS) if not _jobs(one))
        waiting = [one for one in direct if _jobs(one)]
        for itinerary in self.rng.choices(waiting, k=WAITING_PLACES) if waiting else ():
            found += self._after_waiting(itinerary)
        return found

    def _is_workshop(self, itinerary: Itinerary, train: Train) -> bool:
        name = self.tracks[itinerary.place.track].name
        kinds = self.trains.kinds_on[name].intersection(task.kind for _, task in train.jobs)
        return any(2 * len(self.trains.tracks_for[kind]) < len(self.table.sidings) for kind in kinds)

    def _direct(self, call: Call, choice: Choice) -> Itinerary:
        (track, end, turns), there, (way,) = choice
        working, start = way.working, way.start
        first, last = (call.due, start + working.seconds) if call.source else (start, call.due)
        # Nobody else uses its siding meanwhile, so the order of the calls is the order of the row.
        own = Hold(Use.STAND, (self.tracks[track].name,), first, start + working.last_start * bool(call.source) + 1)
        holds = (*(hold.shifted(start) for hold in (*working.packed, *way.door)), *self.table.bits.packed([own]))
        crossings = _crossings(working, first, last)
        itinerary = Itinerary(choice, Place(track, end), turns, first, last, working.work, holds, crossings)
        return self._served(itinerary, there) if there else itinerary

    def _served(self, itinerary: Itinerary, there: Train) -> Itinerary:
        """With the tasks that its siding offers."""
        if not there.jobs:
            return itinerary._replace(train=there)
        jobs_by_kind, train = self.trains.served(there, self.tracks[itinerary.place.track].name)
        seconds = sum(duration([task for _, task in jobs]) for jobs in jobs_by_kind)
        return itinerary._replace(train=train, end=itinerary.end + seconds)

    def _after_waiting(self, itinerary: Itinerary) -> Iterator[Itinerary]:
        assert itinerary.train
        ready, train = itinerary.end + self.rng.randrange(LONGEST_WAIT), itinerary.train
        visits = (one for one in self._onward(itinerary, ready, 1, to_a_workshop=True) if not _jobs(one))
        for visit in islice(visits, WAYS_TO_A_WORKSHOP):
            yield visit
            if self._is_workshop(visit, train):
                onward = list(self._onward(visit, visit.end, 1))
                yield from self.rng.sample(onward, min(len(onward), WAYS_AFTER_WAITING))

    def _onward(self, before: Itinerary, ready: int, gaps: int, *, to_a_workshop: bool = False) -> Iterator[Itinerary]:
        """With one more working, in the first few gaps that the timetable leaves for it."""
        assert before.train
        train, track, world = before.train, self.tracks[before.place.track], self.table.world
        pause = pause_between_trips(world, track, train.consist.reversal_time)
        destinations = self.options.destinations.of(train, track.name, None, HALTS)
        if to_a_workshop:
            destinations = self.rng.sample(destinations, len(destinations))
        for destination in destinations:
            heed_the_limit()
            berth, there, workings = destination
            if to_a_workshop and self.trains.served(there, self.tracks[berth.track].name).train.jobs:
                continue
            if any(crossed == berth.track for crossed, _, _ in before.crossings):
                continue  # others of its bundle may stand there already
            working = workings[0]
            if working.exit == before.place.end and not track.reversal:
                continue
            first = ready + pause
            for start, _ in self.options.timetable.starts(working.packed, first, first + LONGEST_WAIT)[:gaps]:
                yield self._moved_on(before, destination._replace(workings=[working]), start)

    def _moved_on(self, before: Itinerary, destination: Destination, start: int) -> Itinerary:
        (track, end, turns), there, (working,) = destination
        since, last = before.relocations[-1][1] if before.relocations else before.start, start + working.seconds
        stays = [
            Hold(Use.STAND, (working.origin,), since, start + 1),
            Hold(Use.STAND, (working.destination,), before.start, start + working.last_start + 1),
        ]
        itinerary = before._replace(
            place=Place(track, end),
            turns=before.turns != turns,
            end=last,
            work=before.work + working.work,
            holds=(*before.holds, *(hold.shifted(start) for hold in working.packed), *self.table.bits.packed(stays)),
            crossings=(*before.crossings, (before.place.track, since, start + 1), *_crossings(working, start, last)),
            relocations=(*before.relocations, (destination, start)),
        )
        return self._served(itinerary, there)


def _jobs(itinerary: Itinerary) -> int:
    return len(itinerary.train.jobs) if itinerary.train else 0
