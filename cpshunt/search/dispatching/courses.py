"""A course of the night as far as it has been chosen, and the steps by which it can go on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import Factory, define, evolve

from cpshunt.domain.yard import End, opposite
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.runs import Run, least_pause
from cpshunt.search.dispatching.calls import Call
from cpshunt.search.dispatching.rows import Row, Rows
from cpshunt.search.dispatching.services import Means, Service, Services
from cpshunt.search.dispatching.traffic import Booking, Takings, Traffic
from cpshunt.search.dispatching.trains import Train
from cpshunt.search.dispatching.ways import Berth, Way, Ways

LONGEST_QUEUE = 3600  # a train that would wait longer for its tasks does not book them yet
ENDS: tuple[End, End] = ("A", "B")


class Step(NamedTuple):
    """A trip, the services after it, or both."""

    before: "Step | None"
    units: tuple[str, ...]
    call: Call | None
    run: Run | None
    start: int
    driver: str | None
    services: Sequence[Service]


class Standing(NamedTuple):
    """A unit on its track."""

    free: int  # for a split, a task or a reversal
    facing: End | None
    stays_until: int
    leaves_from: int  # the yard, for the margins of its tasks


@define(eq=False)
class Course:
    """Where everything stands after its last step."""

    rows: list[Row]
    taken: int  # the tracks that are not empty
    units: Mapping[str, Standing]
    takings: Takings = ()
    means: Means = Factory(dict)
    last: Step | None = None
    faults: int = 0  # trains that are lost and tasks that are skipped
    relocations: int = 0
    seconds: int = 0  # of all its trips
    couplings: int = 0  # that it has made or undone
    strays: int = 0  # trips of a unit that an old plan does not have


class Option(NamedTuple):
    """A step that has no time yet, with the rows that it would leave."""

    course: Course
    rows: list[Row]
    taken: int
    trains: Sequence[Train]  # from the outermost in
    origin: Berth | None
    goal: Berth | None
    ways: Sequence[Way]

    @property
    def cut(self) -> Train | None:
        """The train that it takes only a portion of."""
        if self.origin is None:
            return None
        row, count = self.course.rows[self.origin.track], len(self.trains)
        whole = row.trains[count - 1 if self.origin.end == "A" else -count]
        return None if whole is self.trains[-1] else whole

    @property
    def couplings(self) -> int:
        return len(self.trains) - 1 + (self.cut is not None)


class Lift(NamedTuple):
    """Half of a relocation: the rows without a train."""

    course: Course
    rows: list[Row]
    taken: int
    train: Train
    origin: Berth


class Steps:
    """Lists options quickly, so that only the promising ones need to be timed."""

    def __init__(self, rows: Rows, ways: Ways, calls: list[Call], obstacles: Obstacles) -> None:
        self.rows, self.trains, self.ways, self.calls, self.situation = rows, rows.trains, ways, calls, rows.situation
        self.traffic, self.services = Traffic(ways, calls, obstacles), Services(self.situation, obstacles)
        self.open_ends = [self.situation.world.open_ends[track] for track in ways.tracks]
        self.parks = [track in ways.sidings for track in ways.tracks]

    def outset(self) -> Course:
        situation, rows, units = self.situation, [], dict[str, Standing]()
        standing = sorted((s for s in situation.sources.values() if not s.arrival), key=lambda source: source.place)
        for track in self.ways.tracks:
            own = [source for source in standing if source.track == track and track in self.ways.sidings]
            placed = [(self.trains.whole(source.whole), source.position) for source in own]
            rows.append(self.rows.standing(situation.world.yard.track[track], placed))
            for source in own:
                leaves = max(situation.history[unit].leaves_from for unit in source.units)
                units |= dict.fromkeys(source.units, Standing(source.time, source.facing, source.time, leaves))
        return Course(rows, sum(1 << number for number, row in enumerate(rows) if row.trains), units)

    def _into(
        self,
        course: Course,
        rows: list[Row],
        taken: int,
        train: Train,
        origin: Berth | None,
        fan: Sequence[tuple[Berth, list[Way]]],
    ) -> Iterator[Option]:
        length, trains, entered = train.consist.length, (train,), self.rows.entered
        for goal, ways in fan:
            track, end, turns = goal
            row = rows[track]
            if row.room[end] >= length and (ways := [way for way in ways if not way.empty & course.taken]):
                there = self.trains.turned(train) if turns else train
                errands, served = self.trains.served(there, row.track.name) if there.jobs else ((), there)
                if errands or self.parks[track]:
                    after = rows.copy()
                    after[track] = entered(row, end, served)
                    yield Option(course, after, taken | 1 << track, trains, origin, goal, ways)

    def _lift(self, course: Course, track: int, end: End, count: int) -> Iterator[Lift]:
        row, train = self.rows.left(course.rows[track], end, count)
        if row.track.reversal or course.units[train.units[0]].facing != opposite(end):
            rows = course.rows.copy()
            rows[track] = row
            yield Lift(
                course, rows, course.taken if row.trains else course.taken ^ 1 << track, train, Berth(track, end, False)
            )

    def lifts(self, course: Course, turn: int) -> Iterator[Lift]:
        """The trains and portions that might be relocated before a call."""
        latest = self.calls[turn].time
        for track, row in enumerate(course.rows if self.situation.world.rules.reparking else ()):
            for end in ENDS if row.trains else ():
                train = row.outermost(end)
                if course.units[train.units[0]].free <= latest and end in self.open_ends[track]:
                    for count in range(1 if row.track.coupling else len(train.units), len(train.units) + 1):
                        yield from self._lift(course, track, end, count)

    def relocations(self, lift: Lift, turn: int) -> Iterator[Option]:
        return self._into(*lift, self.traffic.fan(lift.train.consist, *lift.origin[:2], turn))

    def onward(self, course: Course, track: int) -> Iterator[Option]:
        """For the train that has had its tasks on a track where it may not wait."""
        for end in ENDS:
            for lift in self._lift(course, track, end, len(course.rows[track].outermost(end).units)):
                yield from self._into(*lift, self.ways.relocations(lift.train.consist, track, end))

    def services_in_place(self, course: Course) -> Iterator[Option]:
        for track, row in enumerate(course.rows):
            for train in row.trains if row.errands else ():
                if (served := self.trains.served(train, row.track.name)).errands:
                    rows = course.rows.copy()
                    rows[track] = self.rows.replaced(row, train, served.train)
                    yield Option(course, rows, course.taken, (train,), None, Berth(track, "A", False), ())

    def at_the_call(self, course: Course, turn: int) -> Iterator[Option]:
        call = self.calls[turn]
        if call.train:
            yield from self._into(course, course.rows, course.taken, call.train, None, call.fan)
            return
        mirrored, wanted = self.situation.world.rules.mirrored_departures, call.labels
        for origin, ways in call.fan:
            track, end, turns = origin
            row, trains, labels = course.rows[track], list[Train](), ""
            whole = row.trains and len(row.outermost(end).labels) == len(wanted)
            while row.trains and len(labels) < len(wanted) and (whole or row.track.coupling):
                row, train = self.rows.left(row, end, min(len(wanted) - len(labels), len(row.outermost(end).units)))
                labels = labels + train.labels if end == "A" else train.labels + labels
                trains.append(train)
            fits = wanted in (labels, labels[::-1]) if mirrored else wanted == (labels[::-1] if turns else labels)
            if fits and (clear := [way for way in ways if not way.empty & course.taken]):
                rows, taken = course.rows.copy(), course.taken if row.trains else course.taken ^ 1 << track
                rows[track] = row
                yield Option(course, rows, taken, trains, origin, None, clear)

    def _released(self, option: Option) -> dict[str, Standing]:
        """The units, once the train that is cut for an option has had time to be cut in every place."""
        units = dict(option.course.units)
        if whole := option.cut:
            old = units[whole.units[0]]
            free = old.free + whole.consist.split_time * (len(whole.units) - 1)
            units |= dict.fromkeys(whole.units, old._replace(free=free))
        return units

    def _reversal_on_arrival(self, call: Call, way: Way) -> int:
        assert call.source and call.consist
        return call.consist.reversal_time * (call.source.facing == opposite(way.run.trip.exit))

    def _has_failed(self, units: Sequence[str], start: int, end: int, *, departs: bool = False) -> bool:
        return any(
            failure.unit in units
            and (
                (failure.immobile and failure.start < end and start < failure.until(end))
                or (departs and failure.covers(end))
            )
            for failure in self.situation.world.failures
        )

    def _has_room(self, course: Course, way: Way, length: int) -> bool:
        return not way.room or all(course.rows[track].room["A"] >= length for track in way.room)

    def taken(self, option: Option, turn: int, *, at_once: bool = False) -> Course | None:
        """The course after an option, if a time can be found. Off the sidings a train must leave `at_once`."""
        course, call, (train, *_) = option.course, self.calls[turn], option.trains
        if option.goal is None:
            return self._departed(option, turn)
        if not option.ways:
            return self._served(option, dict(course.units), call)
        units, first, last, reversal = dict(course.units), 0, call.time, 0
        if option.origin:
            units = self._released(option)
            standing = units[train.units[0]]
            reversal = train.consist.reversal_time * (standing.facing == opposite(option.origin.end))
            first = max(standing.free + reversal, standing.stays_until)
            first, last = (first, first) if at_once else (max(first, call.since), last)
        for way in option.ways:
            if self._has_room(course, way, train.consist.length):
                if option.origin:
                    booking = self.traffic.relocation(way, reversal, course.takings, turn, first, last)
                else:
                    booking = self.traffic.timetabled(way, self._reversal_on_arrival(call, way), course.takings, turn)
                if booking and not self._has_failed(train.units, booking.start, booking.start + way.run.seconds):
                    return self._brought(option, units, way, booking, None if option.origin else call)
        return None

    def _with_services(self, course: Course, track: int, train: Train, time: int, wait: int) -> list[Service]:
        """Books them for a course that is being made, whose row has the train as served already."""
        name, units = self.ways.tracks[track], course.units
        errands, served = self.trains.served(train, name)
        if not (booked := errands and self.services.book(errands, name, course.means, time, wait)):
            course.rows = course.rows.copy()
            course.rows[track] = self.rows.replaced(course.rows[track], served, train)
            return []
        (services, course.means), old = booked, units[train.units[0]]
        leaves = max(old.leaves_from, *(one.end + task.due for one in services for _, task in one.jobs))
        course.units = {**units, **dict.fromkeys(train.units, old._replace(free=services[-1].end, leaves_from=leaves))}
        if not self.parks[track] or any(task.protected for one in services for _, task in one.jobs):
            course.takings += ((1 << track, time, services[-1].end),)
        return services

    def _served(self, option: Option, units: dict[str, Standing], call: Call) -> Course | None:
        assert option.goal
        old, (train,) = option.course, option.trains
        course = evolve(old, rows=option.rows, taken=option.taken, units=units)
        time = max(units[train.units[0]].free, call.since)
        services = self._with_services(course, option.goal.track, train, time, call.time - time + LONGEST_QUEUE)
        course.last = Step(old.last, train.units, None, None, time, None, services)
        return course if services else None

    def _brought(
        self, option: Option, units: dict[str, Standing], way: Way, booking: Booking, call: Call | None
    ) -> Course | None:
        assert option.goal
        old, (train,), (track, entry, turns) = option.course, option.trains, option.goal
        there, end = self.trains.turned(train) if turns else train, booking.start + way.run.seconds
        leaves = 0 if call else units[train.units[0]].leaves_from
        pause = least_pause(self.situation, train.consist, self.ways.tracks[track])
        units |= dict.fromkeys(train.units, Standing(end, opposite(entry), end + pause, leaves))
        course = Course(
            option.rows, option.taken, units, booking.takings, old.means, None, old.faults,
            old.relocations + (not call), old.seconds + way.run.seconds, old.couplings + option.couplings,
        )  # fmt: skip
        serves = there.jobs and self.trains.served(there, self.ways.tracks[track]).errands
        services = self._with_services(course, track, there, end, LONGEST_QUEUE * self.parks[track]) if serves else []
        course.last = Step(old.last, train.units, call, way.run, booking.start, booking.driver, services)
        return course if services or self.parks[track] else None

    def _departed(self, option: Option, turn: int) -> Course | None:
        assert option.origin
        old, call, end, units = option.course, self.calls[turn], option.origin.end, self._released(option)
        assert call.sink and call.consist
        trains = option.trains if end == "A" else option.trains[::-1]
        standing = [units[train.units[0]] for train in trains]
        order = tuple(unit for train in trains for unit in train.units)
        jobs = [task for train in trains for _, task in train.jobs]
        reverses = all(one.facing == opposite(end) for one in standing)
        ready = max(one.free for one in standing) + call.consist.combine_time * (len(trains) - 1)
        ready = max(ready + call.consist.reversal_time * reverses, *(one.stays_until for one in standing))
        if (
            any(one.leaves_from > call.sink.time for one in standing)
            or any(task.priority == "safety" for task in jobs)
            or (reverses and not old.rows[option.origin.track].track.reversal)
        ):
            return None
        for way in option.ways:
            fits = ready <= way.start and self._has_room(old, way, call.consist.length)
            fits = fits and not self._has_failed(order, way.start, call.sink.time, departs=True)
            if fits and (
                booking := self.traffic.timetabled(way, call.consist.reversal_time * reverses, old.takings, turn)
            ):
                for unit in order:
                    del units[unit]
                step = Step(old.last, order, call, way.run, way.start, booking.driver, ())
                return Course(
                    option.rows, option.taken, units, booking.takings, old.means, step, old.faults + len(jobs),
                    old.relocations, old.seconds + way.run.seconds, old.couplings + option.couplings,
                )  # fmt: skip
        return None
