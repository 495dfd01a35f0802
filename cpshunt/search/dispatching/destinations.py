"""The sidings that a train can go to, directly or by way of facilities on tracks where it may not wait."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, product
from typing import NamedTuple

from cpshunt.domain.stock import Task
from cpshunt.domain.yard import End
from cpshunt.resources.consist import Consist
from cpshunt.resources.workings import Working, Workings
from cpshunt.search.dispatching.trains import Train, Trains, offered

HALTS_TO_A_STOP = 2  # a one-way service line may be reached only by running round to its start
WAYS_TO_A_FACILITY = 2
WAYS_PAST_FACILITIES = 3  # to one berth, with the same tasks done
QUEUES = (0, 300, 900)  # the waits for a task that are tried, on a track with a `max_wait`

Tasks = tuple[tuple[int, Task], ...]  # each with the place of its unit, so that like trains share their workings


class Berth(NamedTuple):
    """A track by its number, the end by which a trip enters or leaves it, and whether the trip turns the train."""

    track: int
    end: End
    turns: bool


class Destination(NamedTuple):
    """A berth, the train as it gets there, and the workings that take it there, the quickest first."""

    berth: Berth
    train: Train
    workings: list[Working]


def _by_simplicity(workings: Iterable[Working]) -> list[Working]:
    return sorted(workings, key=lambda working: (len(working.legs), working.seconds))


class Destinations:
    """Lists them for any train on any track."""

    def __init__(self, trains: Trains, workings: Workings) -> None:
        self.trains, self.workings, world = trains, workings, workings.world
        self.service_stops = [
            track.name
            for track in world.yard.tracks
            if trains.kinds_on[track.name]
            and track.name not in workings.sidings
            and (world.rules.reparking or track.kind != "siding")
        ]
        self._workings, self.of = cache(self._list_workings), cache(self._destinations)

    def _list_workings(self, consist: Consist, tasks: Tasks, origin: str, halts: int, may_pause: bool) -> list[Working]:
        table, alike = self.workings, defaultdict(list)
        stops = [s for s in self.service_stops if s != origin and consist.may_stand_on(table.world.yard.track[s])]
        direct = table.trips(consist, origin, table.sidings, halts, True)
        serving = [working for stop in stops for working in self._served_at(consist, tasks, origin, stop, may_pause)]
        pauses = stops if may_pause and origin not in table.sidings else []
        pausing = [working for stop in pauses for working in self._pausing_at(consist, tasks, origin, stop)]
        for working in (*serving, *self._served_on_the_move(direct, tasks), *pausing):
            alike[working.destination, working.entry, _kinds(working), working.queues, working.pause].append(working)
        kept = (_by_simplicity(own)[: 1 if own[0].pause else WAYS_PAST_FACILITIES] for own in alike.values())
        return [*direct, *chain.from_iterable(kept)]

    def _served_at(self, consist: Consist, tasks: Tasks, origin: str, stop: str, may_pause: bool) -> Iterator[Working]:
        table, by_kind = self.workings, offered(tasks, self.trains.kinds_on[stop])
        visits = table.visits([tuple(task for _, task in jobs) for jobs in by_kind], stop)
        if not visits:
            return
        left = tuple(job for job in tasks if all(job[1].kind != visit.kind for visit in visits))
        ways_there = _by_simplicity(table.trips(consist, origin, frozenset([stop]), HALTS_TO_A_STOP, True))
        queues = sorted({min(queue, table.world.yard.track[stop].max_wait) for queue in QUEUES})
        ways_on = self._workings(consist, left, stop, 1, may_pause)
        for there, onward, queue in product(ways_there[:WAYS_TO_A_FACILITY], ways_on, queues):
            if working := table.joined(consist, there, visits, onward, queue):
                yield working

    def _pausing_at(self, consist: Consist, tasks: Tasks, origin: str, stop: str) -> Iterator[Working]:
        """A train that pauses on a service line takes the way ahead only then, so two can follow each other closely."""
        table = self.workings
        for there in table.trips(consist, origin, frozenset([stop]), 0, True)[:1]:
            for onward in self._workings(consist, tasks, stop, 1, False):
                if onward.exit != there.entry and (working := table.joined(consist, there, (), onward)):
                    yield working

    def _served_on_the_move(self, trips: list[Working], tasks: Tasks) -> Iterator[Working]:
        """Each trip that runs through some facilities, slowed for the tasks that those offer."""
        table, serving = self.workings, self.workings.world.yard.served_on_the_move
        for working in trips if serving and tasks else ():
            left = tasks
            for track in dict.fromkeys(t for leg in working.legs for t in leg.route.through if t in serving):
                by_kind = [tuple(task for _, task in jobs) for jobs in offered(left, serving[track])]
                if visits := table.visits(by_kind, track, on_the_move=True):
                    working = table.slowed(working, visits)
                    left = tuple(job for job in left if job[1].kind not in _kinds(working))
            if working.visits:
                yield working

    def _destinations(self, train: Train, origin: str, end: End | None, halts: int) -> list[Destination]:
        """For a train that leaves by one `end`, or by either."""
        kinds = self.trains.kinds_on
        has_a_stop = any(task.kind in kinds[stop] for _, task in train.jobs for stop in self.service_stops)
        has_a_stop |= any(task.kind in self.trains.situation.kinds_on_the_move for _, task in train.jobs)
        tasks = tuple((train.units.index(unit), task) for unit, task in train.jobs) if has_a_stop else ()
        found = defaultdict(list)
        for working in self._workings(train.consist, tasks, origin, halts, True):
            if end in (None, working.exit):
                turns = working.turns and len(train.units) > 1
                berth = Berth(self.workings.number[working.destination], working.entry, turns)
                found[berth, _kinds(working)].append(working)
        return [
            Destination(
                berth, self.trains.changed(train, turned=berth.turns, done=done), sorted(own, key=lambda w: w.seconds)
            )
            for (berth, done), own in found.items()
        ]


def _kinds(working: Working) -> frozenset[str]:
    return frozenset([visit.kind for visit in working.visits])
