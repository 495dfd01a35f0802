"""One simulated night: trains come and go at about even intervals, and chores fill the time between them."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from cpshunt.domain.clock import DAY
from cpshunt.domain.outage import NEVER
from cpshunt.domain.stock import Unit, UnitType
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.domain.yard import Period
from cpshunt.study.generators.fit import Consist, Entrance
from cpshunt.study.generators.generate import NUMBERS_A_NIGHT, parking_length
from cpshunt.study.generators.planting.rows import Car, Train
from cpshunt.study.generators.planting.shunter import MOST_WASTE, Shunter
from cpshunt.study.generators.planting.working import Working
from cpshunt.study.generators.profile import HOUR, MOST_UNITS

PATIENCE = 1800  # how far behind its timetable a night may get for the sake of tasks
PUNCTUAL = 300
MOST_TILT = 12
SPLIT_CHANCE = 0.25  # in each interval
MOST_FAILED_TRIPS = 3  # in each interval
CHOICES = 10  # of a train to depart, when the first cannot be punctual


class Stuck(Exception):
    """The simulation cannot go on. Its text says why."""


class Night:
    """`arrivals` and `departures` are the timetable, once it has `run`.

    It counts on the `usable` share of the room that is left, as units do not fill a siding exactly.
    """

    def __init__(self, shunter: Shunter, number: int, usable: float) -> None:
        self.usable = usable
        self.shunter, self.rows, self.fit, self.random = shunter, shunter.rows, shunter.fit, shunter.random
        self.profile = profile = shunter.profile
        self.first_number = number * NUMBERS_A_NIGHT
        self.coming, self.going = (
            Period(period.start + number * DAY, period.end + number * DAY)
            for period in (profile.arrivals, profile.departures)
        )
        self.overlapping = self.going.start < self.coming.end
        self.mix = {shunter.setting.type[name]: weight for name, weight in profile.mix}
        self.mean_length = sum(kind.length * weight for kind, weight in self.mix.items()) / sum(self.mix.values())
        self.mean_size = sum(size * weight for size, weight in enumerate(profile.sizes, 1)) / sum(profile.sizes)
        self.length_left = NEVER if profile.fill is None else round(profile.fill * parking_length(shunter.yard))
        self.units = 0
        self.now = self.coming.start
        self._came: list[tuple[Working, list[Car]]] = []
        self.departures: list[Departure] = []

    @property
    def units_left(self) -> int:
        if self.profile.fill is None:
            return self.profile.units - self.units
        if self.length_left < self.shunter.shortest[0].length or self.units >= MOST_UNITS:
            return 0
        return max(1, round(self.length_left / self.mean_length))

    @property
    def arrivals(self) -> list[Arrival]:
        return [
            Arrival(
                str(number), working.start, working.entrance.track,
                tuple(Unit(car.id, car.type.name, (car.task,) if car.task and car.done else ()) for car in cars),
                working.entrance.end,
            )
            for number, (working, cars) in enumerate(self._came, self.first_number + 1001)
            if working.entrance
        ]  # fmt: skip

    def _next(self, last: int, period: Period, trains: float) -> int:
        return last + round((period.end - last) / (trains + 1.5) * self.random.uniform(0.3, 1.7))

    def run(self) -> None:
        due_in, due_out = self._next(self.coming.start, self.coming, 2 * self.units_left), self.going.start
        while self.units_left or self.rows.on:
            arrives = self.units_left and (due_in <= due_out or not self.rows.on)
            self.chores(due_in if arrives else due_out)
            if arrives and self.arrive(due_in):
                due_in = self._next(due_in, self.coming, self.units_left / self.mean_size)
            elif arrives and not (self.overlapping and self.rows.on):
                raise Stuck(f"no siding could be reached in time after {self.units} units")
            else:
                self.depart(due_out)
                due_out = self._next(due_out, self.going, len(self.rows.trains) + self.units_left / self.mean_size)

    def _weights(self, room: int) -> dict[UnitType, float]:
        """The mix, tilted towards short types as far as is needed for the units still to come to fit."""
        allowed = self.usable * room / self.units_left if self.profile.fill is None else NEVER
        shortest = self.shunter.shortest[0].length
        for tilt in range(MOST_TILT):
            weights = {kind: weight * (shortest / kind.length) ** tilt for kind, weight in self.mix.items()}
            if sum(kind.length * weight for kind, weight in weights.items()) <= allowed * sum(weights.values()):
                break
        return weights

    def _consists(self) -> Iterator[Consist]:
        """A random train, and then ever shorter ones in case that it finds no place."""
        stretches = self.shunter.free_rooms(self.rows.rooms())[0]
        weights = self.mix if self.overlapping else self._weights(sum(stretches))
        longest = min(self.length_left, max(stretches, default=0))
        sizes = {size: weight for size, weight in enumerate(self.profile.sizes, 1) if weight}
        size = max(sizes) if self.shunter.hurried else self.random.choices(list(sizes), list(sizes.values()))[0]
        types: Consist = ()
        for _ in range(min(size, self.units_left)):
            fitting = [
                kind
                for kind in weights
                if (not types or kind.family == types[0].family)
                and sum(one.length for one in (*types, kind)) <= longest
                and self.fit.ways_in((*types, kind))
            ]
            types += tuple(self.random.choices(fitting, [weights[kind] for kind in fitting])) if fitting else ()
        yield from (types[:size] for size in range(len(types), 0, -1))
        shorter = [kind for kind in weights if types and kind.length < types[0].length]
        yield from ((kind,) for kind in sorted(shorter, key=lambda kind: -kind.length))

    def _new_train(self, types: Consist) -> Train:
        regrouped = self.random.random() < self.profile.regroup
        cars = [Car(f"u{number}", kind) for number, kind in enumerate(types, self.first_number + self.units + 1)]
        for car in cars:
            served = (car.type,) if regrouped else types
            menu = [task for task in self.profile.tasks if self.fit.serves(served, task.kind)]
            car.task = self.random.choice(menu) if menu and self.random.random() < self.profile.task_share else None
        return Train(cars, splits=regrouped, combines=regrouped)

    def _arriving(self, train: Train, place: Entrance) -> Working:
        return self.shunter.working(train).arrive(place, self.fit.approaches[place]).spaced(self.profile.spacing)

    def _arrival(self, types: Consist, due: int) -> Working | None:
        """By the first entrance at which the train can be punctual, or else the one at which it comes soonest."""
        shunter, earliest = self.shunter, max(due, self._came[-1][0].start if self._came else due)
        train, places, workings = self._new_train(types), self.fit.ways_in(types), []
        for place in self.random.sample(places, len(places)):
            begin = partial(self._arriving, train, place)
            working = shunter.errand(begin, (earliest, due + PATIENCE + HOUR)) if train.waiting else None
            if working is None or working.start > earliest + PUNCTUAL:
                working = shunter.parking(begin, (earliest, NEVER - 1), must=True)
            workings += [working] if working else []
            if working and working.start <= due + PUNCTUAL and working.waste <= MOST_WASTE:
                break
        return min(workings, key=lambda working: (max(working.waste, MOST_WASTE), working.start), default=None)

    def arrive(self, due: int) -> bool:
        coming = self.units_left * self.mean_length if self.profile.fill is None else self.length_left
        self.shunter.still_to_come = self.units_left, round(coming)
        workings = []
        for working in filter(None, (self._arrival(types, due) for types in self._consists())):
            workings.append(working)
            if working.waste <= MOST_WASTE:
                break
        if workings:
            self._take_in(min(workings, key=lambda working: working.waste))
            self.shunter.hurried = self.now > due + PUNCTUAL
        return bool(workings)

    def _take_in(self, working: Working) -> None:
        length = sum(kind.length for kind in working.train.types)
        cars = working.train.cars
        for car in cars:
            car.arrived, car.may_leave = working.start, working.start + self.profile.stay
        self._came.append((working, cars))
        self.shunter.carry_out(working, str(self.first_number + 1000 + len(self._came)))
        self.now, self.units, self.length_left = working.start, self.units + len(cars), self.length_left - length
        if not self.units_left:
            self.shunter.still_to_come = (0, 0)
            self._make_do()

    def _make_do(self) -> None:
        """A unit that is shut in, far from its facility, gets a task that can be done where it stands."""
        for train in self.rows.trains:
            menu = [task for task in self.profile.tasks if task.kind in self.shunter.offers[train.track]]
            if menu and (not self.rows.open_ends(train) or self.random.random() < 0.5):
                for car in train.cars:
                    if car.task and not car.done and car.task not in menu:
                        car.task = self.random.choice(menu)

    def depart(self, due: int) -> None:
        earliest = max(due, self.departures[-1].time if self.departures else due)
        if not self.overlapping:
            earliest = max(earliest, self._came[-1][0].start)  # so that the whole stock is in at once
        trains = [train for train in self.rows.trains if self.rows.open_ends(train)]

        def unready(train: Train) -> tuple[bool, bool, float]:
            busy = max(train.free_at, *(car.may_leave for car in train.cars)) > earliest
            return busy, bool(train.waiting) or (train.splits and len(train.cars) > 1), self.random.random()

        workings: list[Working] = []
        for train in sorted(trains, key=unready):
            workings += filter(None, [self.shunter.departure(train, self.coming.start, earliest)])
            punctual = (
                workings and not self.shunter.hurried and workings[-1].start + workings[-1].call <= earliest + PUNCTUAL
            )
            if punctual or len(workings) == CHOICES:
                break
        if workings:
            # A long trip counts as a little sooner, or all such would be left to follow each other at the end.
            self._send_off(min(workings, key=lambda working: working.start + working.call - working.time // 8))
            self.shunter.hurried = self.departures[-1].time > due + PUNCTUAL
        elif divisible := [t for t in trains if len(t.cars) > 1 and self.shunter.sidings[t.track].coupling]:
            divisible[0].combines = False
            self.shunter.split(divisible[0], self.now)
            self.depart(due)
        else:
            raise Stuck("no train could get out, or no driver was left to take it")

    def _send_off(self, working: Working) -> None:
        assert working.entrance
        name, place, types = str(self.first_number + 2001 + len(self.departures)), working.entrance, working.after.types
        slots = tuple(Slot(kind.name) for kind in (types if place.end == "A" else types[::-1]))
        self.departures.append(Departure(name, working.start + working.call, place.track, slots, place.end))
        self.shunter.carry_out(working, name)
        self.now = max(self.now, working.start)

    def chores(self, due: int) -> None:
        """What there is time for before the next train is due."""
        shunter, failed = self.shunter, 0
        tried: set[tuple[Train, str]] = set()
        self._work_in_place(due)
        whim = self.random.random() < self.profile.extra_moves
        while failed < MOST_FAILED_TRIPS and shunter.setting.rules.reparking:
            wanted = [trip for trip in self._trips(due, whim) if trip[:2] not in tried]
            if not wanted:
                break
            train, purpose, draft = self.random.choice(wanted)
            tried.add((train, purpose))
            whim &= purpose != "whim"
            if working := draft():
                shunter.carry_out(working)
                self._serve(train)
            else:
                failed += 1

    def _trips(self, due: int, whim: bool) -> Iterator[tuple[Train, str, Callable[[], Working | None]]]:
        """Trains that could go to a facility or make way at one, and on a whim one that just goes elsewhere."""
        shunter, trains = self.shunter, self.rows.trains
        latest = min(due + PATIENCE, self.going.end - HOUR)
        wished = {task.kind for train in trains for task in train.waiting}
        idle = []
        for train in (train for train in trains if train.free_at < due and self.rows.open_ends(train)):
            begin, earliest, offers = partial(shunter.working, train), max(self.now, train.free_at), shunter.offers
            in_demand = self.units_left or not wished.isdisjoint(offers[train.track])
            if shunter.is_scarce(train.track) and in_demand and not train.waiting:
                yield train, "clear", partial(shunter.parking, begin, (earliest, latest))
            elif train.waiting:
                yield train, "task", partial(shunter.errand, begin, (earliest, latest))
            idle.append((train, "whim", partial(shunter.parking, begin, (earliest, due))))
        if whim and idle:
            yield self.random.choice(idle)

    def _work_in_place(self, due: int) -> None:
        shunter = self.shunter
        for track in (track for track in list(self.rows.on) if shunter.sidings[track].coupling):
            for train in list(self.rows.on[track]):
                wanted = train.splits and len(train.cars) > 1 and not self.shunter.hurried
                if wanted and train.free_at < due and self.random.random() < SPLIT_CHANCE:
                    shunter.split(train, self.now)
            row = self.rows.on[track]
            for first, second in pairwise(row):
                if max(first.free_at, second.free_at) < due and shunter.would_couple(first, second):
                    shunter.combine(first, second, self.now)
                    break
        for train in self.rows.trains:
            self._serve(train)

    def _serve(self, train: Train) -> None:
        """Tasks that are offered where a train stands are done there, or given up if they would make it too late."""
        shunter = self.shunter
        while any(task.kind in shunter.offers[train.track] for task in train.waiting):
            facility, cars = shunter.work_for(train, train.track)
            released = max(car.arrived + car.task.release for car in cars if car.task)
            working = shunter.working(train).serve(facility, cars).timed(max(train.free_at, released))
            if working.end <= max(self.going.start, min(self.now + working.time + 2 * HOUR, self.going.end - 2 * HOUR)):
                shunter.carry_out(working)
            else:
                for car in cars:
                    car.task = None
