"""Workings: a train's trips from one place of rest to the next, with the tasks that it stops for on the way."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve, frozen

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import End
from cpshunt.resources.consist import Consist
from cpshunt.resources.holds import Bits, Hold, Packed, Use, move_holds
from cpshunt.resources.slots import Slot, slots_for
from cpshunt.resources.stays import halt_time
from cpshunt.routing.catalogue import Catalogue, Route
from cpshunt.routing.trips import Access, Trip, trips_at


class Leg(NamedTuple):
    """One move of a working."""

    route: Route
    start: int
    end: int


class Duty(NamedTuple):
    """One trip, as a job for a driver."""

    start: int
    end: int
    origin: str
    destination: str


class Visit(NamedTuple):
    """Tasks of one kind at a stop of a working, or on the move. Any of the slots will do; all take the same time."""

    kind: str
    start: int
    slots: tuple[Slot, ...]


@frozen(eq=False, slots=False)
class Working:
    """Orders that follow each other without a wait, timed from the start of the first move.

    One with no legs stands for a train that arrives on a siding and stays, or departs from where it stands.
    """

    table: "Workings"
    origin: str
    exit: End
    destination: str
    entry: End
    turns: bool = False  # the train's order from A to B is the reverse at the destination
    legs: tuple[Leg, ...] = ()
    duties: tuple[Duty, ...] = ()
    visits: tuple[Visit, ...] = ()
    clear: int = 0  # a bit for each track that must be empty
    reversals: tuple[tuple[int, End], ...] = ()  # each a siding where it may halt in front of others, and the end
    seconds: int = 0
    drivers: tuple[str, ...] = ()  # who may drive its train
    queues: int = 0  # the seconds that it waits for its tasks
    pause: str = ""  # a track on which it halts, though it could run through

    @property
    def last_start(self) -> int:
        """From then on the train counts on its destination."""
        return self.legs[-1].start if self.legs else 0

    @cached_property
    def work(self) -> int:
        """Its price by the scenario's weights."""
        weights, tracks = self.table.world.weights, self.table.world.yard.track
        moves = sum(weights.move + tracks[leg.route.destination].cost for leg in self.legs)
        return weights.trip * len(self.duties) + moves

    def holds(self) -> Iterator[Hold]:
        """Without the stays at its two ends."""
        for leg in self.legs:
            yield from move_holds(self.table.world, *leg)
        for came, goes in pairwise(self.legs):
            yield Hold(Use.STAND, (goes.route.origin,), came.start, goes.start + 1)

    @cached_property
    def packed(self) -> tuple[Packed, ...]:
        return self.table.bits.packed(self.holds())


class Workings:
    """The table of a yard's workings, filled as it is asked. Tracks are numbered in the yard's order."""

    def __init__(self, world: Scenario, catalogue: Catalogue, most_trips: int) -> None:
        """It keeps about `most_trips` from any track or to it, since a large yard has thousands."""
        self.world, self.catalogue, self.most_trips, self.bits = world, catalogue, most_trips, Bits()
        self.number = {track.name: number for number, track in enumerate(world.yard.tracks)}
        self.sidings = frozenset(
            track.name for track in world.yard.tracks if track.parking and track.kind not in ("platform", "overflow")
        )
        closed = {closure.part for closure in world.closures if not closure.facility}
        self._avoidable = frozenset(closed.union(*(train.route for train in world.passing)))
        self._serving = frozenset(world.yard.served_on_the_move)
        self.slots = cache(lambda tasks, track: tuple(slots_for(world, tasks, track)))
        self._of_trip, self.trips, self._access = cache(self.of_routes), cache(self._trips), cache(self._access_of)

    def mask(self, tracks: Iterable[str]) -> int:
        return sum({1 << self.number[track] for track in tracks if track in self.number})

    def staying(self, track: str, end: End) -> Working:
        return Working(self, track, end, track, end)

    def _stop(self, came: Route, goes: Route) -> tuple[int, tuple[tuple[int, End], ...]]:
        """What a stop between two moves adds to a working's `clear` and `reversals`."""
        if goes.origin in self.sidings and came.entry == goes.exit:
            return 0, ((self.number[goes.origin], goes.exit),)
        return 1 << self.number[goes.origin], ()

    def of_routes(self, consist: Consist, routes: Sequence[Route]) -> Working:
        """One trip."""
        first, last, tracks = routes[0], routes[-1], self.world.yard.track
        legs, turns = [Leg(first, 0, consist.run_time(first))], first.turns
        clear, reversals = self.mask(track for route in routes for track in route.through), list[tuple[int, End]]()
        for came, goes in pairwise(routes):
            reversal = consist.reversal_time if came.entry == goes.exit else 0
            start = legs[-1].end + halt_time(self.world, tracks[goes.origin], reversal)
            legs.append(Leg(goes, start, start + consist.run_time(goes)))
            needs_clear, halts = self._stop(came, goes)
            clear, turns = clear | needs_clear, turns != goes.turns
            reversals += halts
        duty = Duty(0, legs[-1].end, first.origin, last.destination)
        drivers = tuple(driver.name for driver in self.world.drivers if driver.may_drive(consist.types))
        return Working(
            self, first.origin, first.exit, last.destination, last.entry, turns, tuple(legs), (duty,), (), clear,
            tuple(reversals), duty.end, drivers,
        )  # fmt: skip

    def visits(
        self, tasks_by_kind: Iterable[tuple[Task, ...]], track: str, *, on_the_move: bool = False
    ) -> tuple[Visit, ...]:
        """One after another from time 0, each at the pace of its quickest crew. It ends at one that has no slot."""
        visits, time = [], 0
        for tasks in tasks_by_kind:
            slots = [slot for slot in self.slots(tasks, track) if slot.until == NEVER]
            if on_the_move:
                slots = [slot for slot in slots if slot.facility.run_through and not slot.pauses]
            if not slots:
                break
            seconds = min(slot.seconds for slot in slots)
            visits.append(Visit(tasks[0].kind, time, tuple(slot for slot in slots if slot.seconds == seconds)))
            time += seconds
        return tuple(visits)

    def slowed(self, working: Working, visits: Sequence[Visit]) -> Working:
        """With `visits` on the first move that runs over their track."""
        track, extra = visits[0].slots[0].track, sum(visit.slots[0].seconds for visit in visits)
        leg = next(leg for leg in working.legs if track in leg.route.through)
        began = leg.start + self.world.yard.run_time_to(leg.route.origin, leg.route.parts, track)
        began += sum(visit.slots[0].seconds for visit in working.visits if leg.start <= visit.start < leg.end)

        def later(time: int) -> int:
            return time + extra if time >= leg.end else time

        own = [visit._replace(start=visit.start + began) for visit in visits]
        others = [visit._replace(start=later(visit.start)) for visit in working.visits]
        return evolve(
            working,
            legs=tuple(Leg(route, later(start), later(end)) for route, start, end in working.legs),
            duties=tuple(duty._replace(start=later(duty.start), end=later(duty.end)) for duty in working.duties),
            visits=tuple(sorted((*others, *own), key=lambda visit: visit.start)),
            seconds=working.seconds + extra,
        )

    def joined(
        self, consist: Consist, first: Working, visits: Sequence[Visit], second: Working, queue: int = 0
    ) -> Working | None:
        """With `visits` at the stop between the two, after a `queue`. None if it would reverse where it may not."""
        track, reverses = self.world.yard.track[second.origin], first.entry == second.exit
        if reverses and not track.reversal:
            return None
        reversal = consist.reversal_time if reverses else 0
        work = sum(visit.slots[0].seconds for visit in visits)
        offset = first.seconds + halt_time(self.world, track, queue + work + reversal)
        legs = [Leg(route, start + offset, end + offset) for route, start, end in second.legs]
        duties = [Duty(start + offset, end + offset, *tracks) for start, end, *tracks in second.duties]
        *earlier, last = first.duties
        if visits:
            duties[:1] = last, duties[0]._replace(start=offset - reversal)
        else:  # the driver stays with the train
            duties[0] = duties[0]._replace(start=last.start, origin=last.origin)
        here = [visit._replace(start=visit.start + first.seconds + queue) for visit in visits]
        later = [visit._replace(start=visit.start + offset) for visit in second.visits]
        clear, reversals = self._stop(first.legs[-1].route, second.legs[0].route)
        return Working(
            self, first.origin, first.exit, second.destination, second.entry, first.turns != second.turns,
            (*first.legs, *legs), (*earlier, *duties), (*first.visits, *here, *later),
            first.clear | clear | second.clear, (*first.reversals, *reversals, *second.reversals),
            offset + second.seconds, first.drivers, first.queues + queue + second.queues,
            first.pause or second.pause or ("" if visits or reverses else track.name),
        )  # fmt: skip

    def _access_of(self, consist: Consist, track: str) -> Access:
        world = self.world
        tracks = [other for other in world.yard.tracks if consist.may_stand_on(other) and other.kind != "overflow"]
        halts = (other.name for other in tracks if world.rules.reparking or other.kind != "siding")
        names = frozenset(other.name for other in tracks) | {track}
        return Access(names, frozenset(halts), consist.electric, self._avoidable)

    def _trips(self, consist: Consist, track: str, goals: frozenset[str], halts: int, outward: bool) -> list[Working]:
        """From a track to some others if `outward`, or else from those to it, with at most so many halts."""
        trips = trips_at(self.catalogue, self._access(consist, track), track, halts, outward=outward)
        wanted = (trip for trip in trips if (trip.destination if outward else trip.origin) in goals)
        return [self._of_trip(consist, trip.routes) for trip in _simplest(wanted, self.most_trips, self._serving)]


def _simplest(trips: Iterable[Trip], count: int, serving: frozenset[str]) -> list[Trip]:
    """About so many, taken from each pair of track ends in turn. Each pair of tracks keeps one at least.

    A trip over one of the tracks that are `serving` trains on the move counts apart.
    """
    seen: Counter[object] = Counter()
    ranked: list[tuple[bool, int, int, int, Trip]] = []
    for trip in trips:
        passed = serving and serving.intersection(track for route in trip.routes for track in route.through)
        tracks = trip.origin, trip.destination, passed
        ends = trip.exit, trip.entry, tracks
        ranked.append((bool(seen[tracks]), seen[ends] + len(trip.routes), trip.crossings, len(ranked), trip))
        seen.update((tracks, ends))
    return [trip for place, (spare, *_, trip) in enumerate(sorted(ranked)) if place < count or not spare]
