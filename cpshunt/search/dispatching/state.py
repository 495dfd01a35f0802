"""A partial plan: the night as far as it has been chosen, and where everything then stands."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from attrs import define

from cpshunt.domain.outage import NEVER
from cpshunt.domain.yard import End
from cpshunt.model.situation import Situation
from cpshunt.resources.calendar import Booking, Calendar, Coupling, Service
from cpshunt.resources.holds import Hold, Use, call_holds, fixed_holds, move_holds
from cpshunt.resources.rows import Row
from cpshunt.resources.slots import duration
from cpshunt.resources.stays import pause_between_trips
from cpshunt.resources.workings import Duty, Workings
from cpshunt.search.dispatching.timetable.calls import Call
from cpshunt.search.dispatching.trains import Train, Trains, Visit

METRE = 1000
REMEMBERED = 40_000  # changes to a row, of each kind


@define(eq=False)
class Road:
    """The row on a track, with what the estimates need to know of it."""

    row: Row[Train]
    trains: tuple[Train, ...]
    length: int
    room: dict[End, int]
    usable: tuple[int, int, int, int]  # the metres that whole units can fill by no end, by A, by B and by either
    labels: str
    ready: str  # the labels of the trains that need not move for a job
    unready: str  # and of the others, kept apart by `NO_LABEL`
    visits: tuple[Visit, ...]  # with the other trains in their way
    jobs: tuple[tuple[int, str], ...]  # each with its workshop and its unit
    work: int  # the seconds of those jobs
    pattern: int  # the same for rows that differ only in which of the like units stand there


class Roads:
    """Makes roads, and remembers what each change makes of one."""

    def __init__(self, trains: Trains) -> None:
        self.trains, world = trains, trains.situation.world
        self.gap = world.rules.gap
        self._fills = 1  # a bit for each number of metres that some units add up to
        longest = max(track.length for track in world.yard.tracks if track.kind != "overflow")
        for unit in trains.situation.history:
            self._fills |= self._fills << (world.type_of[unit].length + self.gap) // METRE & (2 << longest // METRE) - 1
        self._empty: dict[str, Road] = {}
        self.entered, self.left = lru_cache(REMEMBERED)(self._entered), lru_cache(REMEMBERED)(self._left)

    def _usable(self, room: int) -> int:
        metres = min(max(0, room + self.gap) // METRE, self._fills.bit_length())
        return (self._fills & (2 << metres) - 1).bit_length() - 1

    def of(self, row: Row[Train]) -> Road:
        trains = row.trains
        if not trains and row.track.name in self._empty:
            return self._empty[row.track.name]
        room: dict[End, int] = {"A": row.room("A"), "B": row.room("B")}
        by_a, by_b = self._usable(room["A"]), self._usable(room["B"])
        staying = [not train.jobs or not self.trains.served(train, row.track.name).train.jobs for train in trains]
        road = Road(
            row=row,
            trains=trains,
            length=row.length,
            room=room,
            usable=(0, by_a, by_b, max(by_a, by_b)),
            labels="".join([train.labels for train in trains]),
            ready="".join([train.labels for train, stays in zip(trains, staying, strict=True) if stays]),
            unready="".join([t.portions for t, stays in zip(trains, staying, strict=True) if not stays]),
            visits=tuple(
                Visit(workshop, unit, to_a + place, to_b + len(trains) - 1 - place)
                for place, train in enumerate(trains)
                for workshop, unit, to_a, to_b in train.visits
            ),
            jobs=tuple([(shop, unit) for t in trains for shop, (unit, _) in zip(t.workshops, t.jobs, strict=True)]),
            work=sum([duration([task]) for train in trains for _, task in train.jobs]),
            pattern=hash(tuple([(train.labels, train.workshops) for train in trains])),
        )
        if not trains:
            self._empty[row.track.name] = road
        return road

    def _entered(self, road: Road, end: End, train: Train) -> Road:
        return self.of(road.row.entered(end, train))

    def _left(self, road: Road, end: End, count: int) -> tuple[Road, Train]:
        """Without so many units of its outermost train, and those units."""
        train = road.row.outermost(end)
        if count == len(train.units):
            return self.of(road.row.left(end)), train
        leaving, staying = self.trains.cut(train, end, count)
        return self.of(road.row.left(end, staying)), leaving


class Step(NamedTuple):
    """What one train is to do: a working, the services after it, or both."""

    before: "Step | None"
    turn: int
    train_units: tuple[str, ...]  # from A to B where it starts
    call: Call | None = None
    delay: int = 0  # of the call
    booking: Booking | None = None
    services: Sequence[Service] = ()
    split: Coupling | None = None  # before it, where the rules name somebody for that
    combine: Coupling | None = None


class Standing(NamedTuple):
    """A unit on its track."""

    arrived: int  # in the yard
    free: int  # for a split, a task or a reversal
    facing: End | None
    stays_until: int
    departs_from: int  # for the margins of its tasks
    reversed_for: int = 0  # the length of a reversal that it has made for its next move


@define(eq=False)
class PartialPlan:
    """It is changed only while it is being made."""

    roads: list[Road]  # by the number of the track
    taken: int  # a bit for each track that is not empty
    units: Mapping[str, Standing]
    calendar: Calendar
    last: Step | None = None
    turn: int = 0  # of the next call
    borrowed: int = 0  # a bit for each siding that it has put a train on, though that must be cleared later
    conceded: float = 0.0  # in skipped tasks, or the like of them
    work: int = 0  # as the scenario's weights price it
    strays: int = 0  # trips of a unit that an old plan does not have
    tolls: float = 0.0  # for the time that its workings take where the search has found that time is short

    @property
    def steps(self) -> list[Step]:
        steps, step = [], self.last
        while step:
            steps.append(step)
            step = step.before
        return steps[::-1]


def past_holds(situation: Situation) -> Iterator[Hold]:
    """All that is fixed: the past, closures and passing trains."""
    world = situation.world
    yield from fixed_holds(world, situation.held_up)
    for move in situation.moves:
        yield from move_holds(world, move.route, move.start, move.end)
    for call in situation.calls:
        yield from call_holds(world, call.train, call.time)
    for service in situation.services:
        if service.protected:
            yield Hold(Use.BLOCK, (service.track,), service.start, service.end)
    for track, time in situation.vacated.items():
        yield Hold(Use.STAND, (track,), -NEVER, time)


def first_calendar(situation: Situation, workings: Workings, fixed: Iterable[Hold]) -> Calendar:
    world, holds = situation.world, list(fixed)
    timetable = [*(s.arrival for s in situation.sources.values()), *(s.departure for s in situation.sinks.values())]
    for train in filter(None, timetable):
        # Nothing is parked on a siding that a later train needs for its way in or out.
        for hold in call_holds(world, train, train.time):
            if hold.use == Use.CLEAR and not workings.sidings.isdisjoint(hold.parts):
                holds.append(hold._replace(parts=tuple(part for part in hold.parts if part in workings.sidings)))
    calendar = Calendar.of(workings, holds)
    for move in (*situation.moves, *situation.reversals):
        if move.driver and move.driver in calendar.duties:
            duty = Duty(move.start, move.end, move.route.origin, move.route.destination)
            calendar = calendar.with_duty(move.driver, duty)
    for service in situation.services:
        calendar = calendar.with_job(service.facility or "", service.start, service.end)
        if service.crew:
            duty = Duty(service.start, service.end, service.track, service.track)
            calendar = calendar.with_crew_duty(service.crew, duty)
    return calendar


def outset(situation: Situation, roads: Roads, calendar: Calendar) -> PartialPlan:
    world, rows, units = situation.world, [], dict[str, Standing]()
    standing = sorted((s for s in situation.sources.values() if not s.arrival), key=lambda source: source.place)
    for track in world.yard.tracks:
        own = [source for source in standing if source.track == track.name]
        rows.append(Row.of(track, world.rules, [(roads.trains.whole(source), source.position) for source in own]))
        for source in own:
            least_stay = source.dwell or 0
            if source.dwell is None and source.facing:
                reversal = situation.consist(source.whole).reversal_time
                least_stay = pause_between_trips(world, track, reversal) if world.drivers else track.min_stay
            for unit in source.units:
                history = situation.history[unit]
                units[unit] = Standing(
                    arrived=world.start if history.arrived is None else history.arrived,
                    free=source.time,
                    facing=source.facing,
                    stays_until=source.standing + least_stay,
                    departs_from=history.leaves_from,
                    reversed_for=source.reversed_for,
                )
    taken = sum(1 << number for number, row in enumerate(rows) if row.trains)
    return PartialPlan([roads.of(row) for row in rows], taken, units, calendar)
