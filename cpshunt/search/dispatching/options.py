"""The ways in which a partial plan can go on, without times. Only the promising ones are timed."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from cpshunt.domain.yard import ENDS, End, opposite
from cpshunt.resources.calendar import Calendar
from cpshunt.resources.windows import Windows
from cpshunt.resources.workings import Working
from cpshunt.search.dispatching.destinations import Berth, Destination, Destinations
from cpshunt.search.dispatching.state import PartialPlan, Road, Roads, past_holds
from cpshunt.search.dispatching.timetable.calls import Call, Choice, Way
from cpshunt.search.dispatching.timetable.formations import Formations
from cpshunt.search.dispatching.trains import Train

HALTS = 1  # on a relocation


class Option(NamedTuple):
    """A step that has no time yet, with the roads that it would leave.

    An arrival has no `origin`, a departure has no `goal`, and a service in place has neither workings nor ways.
    """

    plan: PartialPlan
    roads: list[Road]
    taken: int
    trains: Sequence[Train]  # as they start, from the outermost in
    origin: Berth | None
    goal: Berth | None
    there: Train | None = None  # as it reaches the goal
    workings: Sequence[Working] = ()
    ways: Sequence[Way] = ()  # of a call, one for each working

    @property
    def cut(self) -> Train | None:
        """The train that it takes only a portion of."""
        if self.origin is None:
            return None
        standing, count = self.plan.roads[self.origin.track].trains, len(self.trains)
        whole = standing[count - 1 if self.origin.end == "A" else -count]
        return None if whole is self.trains[-1] else whole


class Removal(NamedTuple):
    """The first half of a relocation: the roads without a train."""

    plan: PartialPlan
    roads: list[Road]
    taken: int
    train: Train
    origin: Berth


def _replaced(roads: list[Road], taken: int, track: int, road: Road) -> tuple[list[Road], int]:
    roads = roads.copy()
    roads[track] = road
    return roads, taken | 1 << track if road.trains else taken & ~(1 << track)


class Options:
    """Lists them. `lateness` is how long after its time a call may be served."""

    def __init__(self, roads: Roads, destinations: Destinations, calls: list[Call]) -> None:
        self.roads, self.trains, self.destinations, self.calls = roads, roads.trains, destinations, calls
        self.situation, self.world = roads.trains.situation, roads.trains.situation.world
        self.formations, self.turn_of = Formations(calls), {call: turn for turn, call in enumerate(calls)}
        self.open_ends = [self.world.open_ends[track.name] for track in self.world.yard.tracks]
        certain = (hold for call in calls for hold in call.certain)
        # What is fixed, and what the trains of the timetable cannot do without.
        self.timetable = Calendar.of(destinations.workings, [*past_holds(self.situation), *certain])
        self.gaps, self.reachable = lru_cache(50_000)(self._gaps), lru_cache(2000)(self._destinations_with_gaps)

    def _gaps(self, working: Working, turn: int, lateness: int) -> Windows:
        """When a relocation may start before a call, if every train of the timetable is to keep a way."""
        call = self.calls[turn]
        last = min(call.time + lateness, self.world.end - working.seconds)
        return self.timetable.starts(working.packed, call.since, last)

    def _destinations_with_gaps(self, train: Train, origin: Berth, turn: int, lateness: int) -> list[Destination]:
        found = self.destinations.of(train, self.world.yard.tracks[origin.track].name, origin.end, HALTS)
        return [one for one in found if any(self.gaps(working, turn, lateness) for working in one.workings)]

    def _may_be_reparked(self, train: Train) -> bool:
        if self.world.rules.reparking:
            return True
        stood_on = (track for unit in train.units for track in self.situation.history[unit].tracks)
        return not any(self.world.yard.track[track].kind in ("siding", "overflow") for track in stood_on)

    def removals(self, plan: PartialPlan, latest: int) -> Iterator[Removal]:
        """The trains and portions that might be relocated by some time."""
        for track, road in enumerate(plan.roads):
            if not road.trains or (road.row.track.kind == "siding" and not self.world.rules.reparking):
                continue
            for end in ENDS:
                train = road.row.outermost(end)
                standing = plan.units[train.units[0]]
                barred = standing.facing == opposite(end) and not road.row.track.reversal
                if barred or standing.free > latest or end not in self.open_ends[track]:
                    continue
                fewest = 1 if len(train.units) > 1 and road.row.allows_splitting else len(train.units)
                for count in range(fewest, len(train.units) + 1) if self._may_be_reparked(train) else ():
                    rest, leaving = self.roads.left(road, end, count)
                    yield Removal(
                        plan, *_replaced(plan.roads, plan.taken, track, rest), leaving, Berth(track, end, False)
                    )

    def _entered(self, roads: list[Road], taken: int, berth: Berth, train: Train) -> tuple[list[Road], int]:
        road = roads[berth.track]
        if train.jobs:
            train = self.trains.served(train, road.row.track.name).train
        return _replaced(roads, taken, berth.track, self.roads.entered(road, berth.end, train))

    def relocations(self, removal: Removal, destinations: Iterable[Destination]) -> Iterator[Option]:
        plan, roads, taken, train, origin = removal
        for berth, there, workings in destinations:
            clear = [working for working in workings if not working.clear & taken]
            if clear and _has_room(roads[berth.track], berth.end, train):
                yield Option(plan, *self._entered(roads, taken, berth, there), (train,), origin, berth, there, clear)

    def services_in_place(self, plan: PartialPlan, latest: int) -> Iterator[Option]:
        """Those that are wanted by some time. Trying the others would leave no tries for the trains that must move."""
        for track, road in enumerate(plan.roads):
            if not road.visits or not road.row.track.parking:
                continue
            for train in road.trains:
                served = self.trains.served(train, road.row.track.name)
                if served.jobs_by_kind and all((task.earliest or 0) <= latest for _, task in served.jobs_by_kind[0]):
                    after = _replaced(
                        plan.roads, plan.taken, track, self.roads.of(road.row.replaced(train, served.train))
                    )
                    yield Option(plan, *after, (train,), None, Berth(track, "A", False), train)

    def at_the_call(self, plan: PartialPlan, call: Call, choices: Iterable[Choice]) -> Iterator[Option]:
        return self._arrivals(plan, call, choices) if call.source else self._departures(plan, call, choices)

    def _arrivals(self, plan: PartialPlan, call: Call, choices: Iterable[Choice]) -> Iterator[Option]:
        for berth, there, ways in choices:
            assert call.train and there
            clear = [way for way in ways if not way.clear & plan.taken]
            if clear and _has_room(plan.roads[berth.track], berth.end, there):
                after = self._entered(plan.roads, plan.taken, berth, there)
                yield Option(plan, *after, (call.train,), None, berth, there, [way.working for way in clear], clear)

    def _departures(self, plan: PartialPlan, call: Call, choices: Iterable[Choice]) -> Iterator[Option]:
        formations, size = self.formations.open_with(plan.roads, self.turn_of[call]), len(call.labels)
        for berth, _, ways in choices:
            track, end, turns = berth
            road, trains, labels = plan.roads[track], list[Train](), ""
            row = road.row
            while road.trains and (lacking := size - len(labels)):
                coupled = len(road.row.outermost(end).units)
                if coupled > lacking and not row.allows_splitting:
                    break
                road, train = self.roads.left(road, end, min(lacking, coupled))
                labels = labels + train.labels if end == "A" else train.labels + labels
                trains.append(train)
            orders = (
                (labels, labels[::-1]) if self.world.rules.mirrored_departures else (labels[:: -1 if turns else 1],)
            )
            if not any(order in formations for order in orders):
                continue
            first = 0 if end == "A" else len(row.trains) - len(trains)
            if len(trains) > 1 and not row.allows_combining(first, first + len(trains) - 1):
                continue
            roads, taken = _replaced(plan.roads, plan.taken, track, road)
            if clear := [way for way in ways if not way.clear & taken]:
                yield Option(plan, roads, taken, trains, berth, None, None, [way.working for way in clear], clear)


def _has_room(road: Road, end: End, train: Train) -> bool:
    return road.room[end] >= train.consist.length and road.row.has_room(end, train.consist)
