"""A working: one train's orders that follow each other without a wait, with all that they hold."""

from copy import copy
from math import ceil
from typing import Any

from attrs import evolve

from cpshunt.domain.approach import Approach
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, ActionKind
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival
from cpshunt.domain.yard import End, Facility, opposite
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.planting.diary import Diary, Need, Resource
from cpshunt.study.generators.planting.rows import Car, Train
from cpshunt.study.generators.ways import Leg, reversal_time


class Working:
    """Its times count from its own start. It holds a little more than the rules ask, such as the origin of a move."""

    def __init__(self, setting: Scenario, diary: Diary, train: Train) -> None:
        self.setting, self.yard, self.rules, self.diary = setting, setting.yard, setting.rules, diary
        self.train = train
        self.after = evolve(train)  # the train at the end of the working
        self.time = 0
        self.needs: list[Need] = []
        self.served: list[tuple[Car, int]] = []  # with the end of the task
        self.entrance: Entrance | None = None
        self.call = 0  # the time of the arrival or departure
        self.start = 0  # on the scenario's axis, once it is known
        self.waste = 0  # the room on sidings that it shuts off
        self._orders: list[tuple[Action, Need | None]] = []  # each task with its need of a crew
        self._driven: list[int] = []
        self._stopped = 0
        self._least_stay = 0

    def fork(self) -> "Working":
        """A copy that can go on in its own way."""
        other = copy(self)
        other.after, other.needs, other.served = copy(self.after), list(self.needs), list(self.served)
        other._orders, other._driven = list(self._orders), list(self._driven)
        return other

    @property
    def margins(self) -> int:
        return self.rules.formation + self.rules.release + self.rules.headway

    def hold(self, part: str, start: int, end: int) -> None:
        before, after = self.rules.formation, self.rules.release + self.rules.headway
        self.needs.append(Need((Resource("part", part),), start - before, end + after + 1))

    def order(self, kind: ActionKind, seconds: int, crew: Need | None = None, **fields: Any) -> None:
        action = Action(kind, self.time, self.time + seconds, self.after.ids, self.after.track, **fields)
        self._orders.append((action, crew))
        self.time += seconds

    def _dwell(self, place: Entrance) -> int:
        return self.setting.dwell(Arrival("", 0, place.track, ()))

    def arrive(self, place: Entrance, approach: Approach) -> "Working":
        self.after.track, self.after.facing, self.entrance = place.track, opposite(place.end), place
        self.after.cars = self.train.cars[::-1] if place.end == "A" else self.train.cars
        self._least_stay = self._dwell(place)
        for part in approach.parts:
            self.hold(part, -approach.seconds, 0)
        self.hold(place.track, -max(self.rules.buffer, approach.seconds), 0)
        self.order("arrive", 0)
        return self

    def _get_ready(self, end: End) -> None:
        """Stand no longer than the stay must last, and reverse at the end of it."""
        reverses = self.after.facing == opposite(end)
        turning = reversal_time(self.after.types) * reverses
        self.time = max(self.time, self._stopped + self._least_stay - turning)
        self._driven.append(self.time)
        if reverses:
            self.order("reverse", turning)

    def run(self, legs: list[Leg]) -> "Working":
        yard, train = self.yard, self.after
        length = sum(kind.length for kind in train.types)
        extra = max(kind.start_up_time for kind in train.types) + (-(-length // yard.speed) if yard.speed else 0)
        for leg in legs:
            self._get_ready(leg.exit)
            seconds = max(1, extra + sum(yard.parts[part].run_time for part in (leg.origin, *leg.route)))
            self.hold(leg.origin, self._stopped, self.time + seconds)
            for part in leg.route:
                self.hold(part, self.time, self.time + seconds)
            if self.rules.serial_moves:
                self.needs.append(Need((Resource("yard"),), self.time, self.time + seconds))
            self.order("move", seconds, route=leg.route)
            train.cars = train.cars[::-1] if leg.exit == leg.entry else train.cars
            train.track, train.facing = leg.route[-1], opposite(leg.entry)
            self._stopped, self._least_stay = self.time, max(yard.track[train.track].min_stay, self.margins)
            self._driven.append(self.time)
        return self

    def serve(self, facility: Facility, cars: list[Car]) -> "Working":
        """The units have tasks of one kind."""
        tasks = [car.task for car in cars if car.task]
        skills = {task.skill for task in tasks if task.skill}
        able = [crew for crew in self.setting.crews if skills <= set(crew.skills)]
        # It is not yet known who will do the work or when, so the thinnest shift sets the pace.
        people = min((min((shift.people for shift in crew.shifts), default=1) for crew in able), default=1)
        seconds = sum(max(task.duration, ceil(task.work / people) if task.skill else task.work) for task in tasks)
        start, end = self.time, self.time + seconds
        crew = Need(tuple(Resource("crew", crew.name) for crew in able), start, end) if skills else None
        self.needs += [Need(self.diary.places(facility.name), start, end), *filter(None, [crew])]
        if any(task.protected for task in tasks):
            self.hold(self.after.track, start, end)
        served = tuple(car.id for car in cars)
        self.order("service", end - start, crew, task=tasks[0].kind, served=served, facility=facility.name)
        self.served += [(car, end) for car in cars]
        return self

    def depart(self, place: Entrance, approach: Approach) -> "Working":
        driven = list(self._driven)
        self._least_stay = self._dwell(place)
        self._get_ready(place.end)
        self._driven, self.entrance, self.call = driven, place, self.time
        self.hold(place.track, self._stopped, self.time + approach.seconds)
        for part in approach.parts:
            self.hold(part, self.time, self.time + approach.seconds)
        self.order("depart", 0)
        return self

    def spaced(self, spacing: int) -> "Working":
        """Keep its arrival or departure so far from every other."""
        self.needs.append(Need((Resource("timetable"),), self.call, self.call + spacing))
        return self

    def _driver(self) -> list[Need]:
        """One for the whole working, with time to walk to it from anywhere."""
        walk = max([self.yard.walk_time, *(walk.time for walk in self.yard.walks)])
        drivers = tuple(Resource("driver", driver.name) for driver in self.setting.drivers)
        return [Need(drivers, self._driven[0] - walk, self._driven[-1])] if drivers and self._driven else []

    def timed(self, earliest: int, latest_end: int = NEVER) -> "Working":
        """It starts at `NEVER` if it cannot end in time."""
        self.start = self.diary.first_start(self.needs + self._driver(), earliest, self.call, latest_end - self.time)
        return self

    @property
    def end(self) -> int:
        return self.start + self.time

    def book(self, timetabled: str | None = None) -> list[Action]:
        """Its orders, at their times and with their people."""
        driver = self._driver()
        taken = self.diary.take(self.needs + driver, self.start)
        actions = []
        for action, crew in self._orders:
            person = driver[0] if driver and action.kind == "move" else crew
            actions.append(
                evolve(
                    action, start=self.start + action.start, end=self.start + action.end,
                    staff=taken[person].name if person else None,
                    train=timetabled if action.kind in ("arrive", "depart") else None,
                )
            )  # fmt: skip
        return actions
