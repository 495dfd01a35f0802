"""One simulated night: trains come and go at about even intervals, and chores fill the time between them."""

from collections.abc import Iterator
from itertools import pairwise

from attrs import evolve

from cpshunt.domain.clock import DAY
from cpshunt.domain.outage import NEVER
from cpshunt.domain.stock import Unit, UnitType
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.domain.yard import End, Period, opposite
from cpshunt.study.generators.generate import NUMBERS_A_NIGHT, parking_length
from cpshunt.study.generators.planting.logbook import Movement
from cpshunt.study.generators.planting.shunter import MOST_WASTE, Choice, Outset, Shunter
from cpshunt.study.generators.planting.stock import Train, YardUnit
from cpshunt.study.generators.profile import HOUR, MOST_UNITS
from cpshunt.study.generators.tasks import TaskDealer, Tasks

Types = tuple[UnitType, ...]
PATIENCE = 1800  # how far behind its timetable a night may get for the sake of tasks
PUNCTUAL = 300
MOST_TILT = 12
SPLIT_CHANCE = 0.25  # in each interval
MOST_FAILED_TRIPS = 3  # in each interval
MOST_PORTIONS = 0.1  # of the units of a night like an example: trains more than arrived, so that pairs stay as common
CHOICES = 10  # of a train to depart, when the first cannot be punctual


class Stuck(Exception):
    """The simulation cannot go on. Its text says why."""


class Night:
    """`arrivals` and `departures` are the timetable, once it has `run`.

    It counts on the `usable` share of the room that is left, as units do not fill a siding exactly.
    """

    def __init__(self, shunter: Shunter, number: int, usable: float) -> None:
        self.usable = usable
        self.shunter, self.stock, self.fit, self.random = shunter, shunter.stock, shunter.fit, shunter.random
        self.profile = profile = shunter.profile
        self.dealer = TaskDealer(profile, self.fit, self.random)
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
        self.surplus = 0  # trains more than the first night had, which earlier nights have split off
        self.now = self.coming.start
        self._came: list[tuple[Arrival, list[YardUnit]]] = []  # head first
        self.departures: list[Departure] = []

    @property
    def units_left(self) -> int:
        if self.profile.fill is None:
            return self.profile.units - self.units
        if self.length_left < self.shunter.shortest.length or self.units >= MOST_UNITS:
            return 0
        return max(1, round(self.length_left / self.mean_length))

    @property
    def arrivals(self) -> list[Arrival]:
        return [
            evolve(train, units=tuple(Unit(unit.id, unit.type.name, tuple(unit.done)) for unit in units))
            for train, units in self._came
        ]

    def _next(self, last: int, period: Period, trains: float) -> int:
        return last + round((period.end - last) / (trains + 1.5) * self.random.uniform(0.3, 1.7))

    def run(self) -> None:
        due_in, due_out = self._next(self.coming.start, self.coming, 2 * self.units_left), self.going.start
        while self.units_left or self.stock.rows:
            arrives = self.units_left and (due_in <= due_out or not self.stock.rows)
            self.chores(due_in if arrives else due_out)
            if arrives and self.arrive(due_in):
                due_in = self._next(due_in, self.coming, self.units_left / self.mean_size)
            elif arrives and not (self.overlapping and self.stock.rows):
                raise Stuck(f"no siding could be reached in time after {self.units} units")
            else:
                self.depart(due_out)
                due_out = self._next(due_out, self.going, len(self.stock.trains) + self.units_left / self.mean_size)

    def _weights(self, room: int) -> dict[UnitType, float]:
        """The mix, tilted towards short types as far as is needed for the units still to come to fit."""
        allowed = self.usable * room / self.units_left if self.profile.fill is None else NEVER
        shortest = self.shunter.shortest.length
        for tilt in range(MOST_TILT):
            weights = {kind: weight * (shortest / kind.length) ** tilt for kind, weight in self.mix.items()}
            if sum(kind.length * weight for kind, weight in weights.items()) <= allowed * sum(weights.values()):
                break
        return weights

    def _consists(self) -> Iterator[Types]:
        """A random train, and then ever shorter ones in case that it finds no place."""
        stretches = self.shunter.free_room(self.stock.rows)[0]
        weights = self.mix if self.overlapping else self._weights(sum(stretches))
        longest = min(self.length_left, max(stretches, default=0))
        sizes = {size: weight for size, weight in enumerate(self.profile.sizes, 1) if weight}
        size = max(sizes) if self.shunter.hurried else self.random.choices(list(sizes), list(sizes.values()))[0]
        types: Types = ()
        for _ in range(min(size, self.units_left)):
            fitting = [
                kind
                for kind in weights
                if (not types or kind.family == types[0].family)
                and sum(one.length for one in (*types, kind)) <= longest
                and self.fit.ways_in(self.fit.consist((*types, kind)))
            ]
            types += tuple(self.random.choices(fitting, [weights[kind] for kind in fitting])) if fitting else ()
        yield from (types[:size] for size in range(len(types), 0, -1))
        shorter = [kind for kind in weights if types and kind.length < types[0].length]
        yield from ((kind,) for kind in sorted(shorter, key=lambda kind: -kind.length))

    def _units(self, types: Types, tasks: list[Tasks], time: int) -> list[YardUnit]:
        first = self.first_number + self.units + 1
        return [YardUnit(f"u{first + at}", self.fit.consist([t]), list(tasks[at]), time) for at, t in enumerate(types)]

    def _in_row(self, units: list[YardUnit], entry: End) -> list[YardUnit]:
        """From A to B, once they have come in."""
        return units[::-1] if entry == "A" else units

    def _arrival(self, types: Types, due: int) -> Choice | None:
        """By the first entrance at which the train can be punctual, or else the one at which it comes soonest."""
        shunter, fit, earliest = self.shunter, self.fit, max(due, self._came[-1][0].time if self._came else due)
        consist, regrouped = fit.consist(types), self.random.random() < self.profile.regroup
        wanted = [self.random.random() < self.profile.task_share for _ in types]
        tasks = self.dealer.deal(types, wanted, whole=not regrouped)
        units = self._units(types, tasks, earliest)
        combines, choices = regrouped or self.surplus > 0, list[Choice]()
        for place in self.random.sample(fit.ways_in(consist), len(fit.ways_in(consist))):
            in_row = self._in_row(units, place.end)
            train = Train(in_row, consist, place.track, opposite(place.end), splits=regrouped, combines=combines)
            choice = (
                shunter.to_tasks(Outset(train, (earliest, due + PATIENCE + HOUR), place)) if train.waiting else None
            )
            if choice is None or not _is_punctual(choice.movement, earliest):
                choice = shunter.parking(Outset(train, (earliest, NEVER), place), must=True)
            if choice:
                choices.append(choice)
                if _is_punctual(choice.movement, due) and choice.waste <= MOST_WASTE:
                    break
        return min(choices, key=lambda choice: (max(choice.waste, MOST_WASTE), choice.movement.begins), default=None)

    def arrive(self, due: int) -> bool:
        coming = self.units_left * self.mean_length if self.profile.fill is None else self.length_left
        self.shunter.still_to_come = self.units_left, round(coming)
        choices = []
        for choice in filter(None, (self._arrival(types, due) for types in self._consists())):
            choices.append(choice)
            if choice.waste <= MOST_WASTE:
                break
        if choices:
            movement = min(choices, key=lambda choice: choice.waste).movement
            self._take_in(movement)
            self.shunter.hurried = not _is_punctual(movement, due)
        return bool(choices)

    def _take_in(self, movement: Movement) -> None:
        train, call, self.now = movement.train, movement.call, movement.begins
        assert isinstance(call, Arrival)
        for unit in train.units:
            unit.arrived, unit.may_leave = self.now, self.now + self.profile.stay
        arrival = evolve(call, id=str(self.first_number + 1001 + len(self._came)), time=self.now)
        self._came.append((arrival, train.units[::-1] if call.end == "A" else train.units))
        self.shunter.carry_out(movement, arrival.id)
        self.units += len(train.units)
        self.length_left -= train.consist.length
        if not self.units_left:
            self.shunter.still_to_come = (0, 0)
            self._make_do()

    def _make_do(self) -> None:
        """A unit that is shut in, far from its facility and with no task done, gets one that it can have there."""
        for train in self.stock.trains:
            offers = self.shunter.offers[train.track]
            menu = [task for task in self.profile.tasks if task.kind in offers]
            if menu and (not self.stock.open_ends(train) or self.random.random() < 0.5):
                for unit in train.units:
                    if unit.waiting and not unit.done and offers.isdisjoint(task.kind for task in unit.waiting):
                        unit.waiting = [self.random.choice(menu)]

    def depart(self, due: int) -> None:
        earliest = max(due, self.departures[-1].time if self.departures else due)
        if not self.overlapping:
            earliest = max(earliest, self._came[-1][0].time)  # so that the whole stock is in at once
        trains, scarce = [train for train in self.stock.trains if self.stock.open_ends(train)], self.shunter.scarce

        def unready(train: Train) -> tuple[bool, bool, bool, float]:
            busy = max(train.free_at, *(unit.may_leave for unit in train.units)) > earliest
            unfinished = bool(train.waiting) or (train.splits and len(train.units) > 1)
            return not train.waiting <= scarce, busy, unfinished, self.random.random()

        movements: list[Movement] = []
        for train in sorted(trains, key=unready):
            if movements and not train.waiting <= scarce:
                break  # it stays for a task that most sidings offer
            movements += filter(None, [self.shunter.departure(train, earliest)])
            punctual = movements and not self.shunter.hurried and movements[-1].ends <= earliest + PUNCTUAL
            if punctual or len(movements) == CHOICES:
                break
        if movements:
            # A long trip counts as a little sooner, or all such would be left to follow each other at the end.
            self._send_off(min(movements, key=lambda movement: movement.ends - (movement.ends - movement.begins) // 8))
            self.shunter.hurried = self.departures[-1].time > due + PUNCTUAL
        elif divisible := [t for t in trains if len(t.units) > 1 and self.stock.rows[t.track].allows_splitting]:
            divisible[0].combines = False
            if not self.shunter.split(divisible[0], self.now):
                raise Stuck("nobody had time to split a train that could not get out whole")
            self.depart(due)
        else:
            raise Stuck("no train could get out, or no driver was left to take it")

    def _send_off(self, movement: Movement) -> None:
        train, call, name = movement.train, movement.call, str(self.first_number + 2001 + len(self.departures))
        assert isinstance(call, Departure)
        self.shunter.carry_out(movement, name)
        slots = tuple(Slot(unit.type.name) for unit in (train.units if call.end == "A" else train.units[::-1]))
        self.departures.append(evolve(call, id=name, time=movement.ends, slots=slots))
        self.now = max(self.now, movement.begins)

    def chores(self, due: int) -> None:
        """What there is time for before the next train is due."""
        shunter, failed = self.shunter, 0
        tried: set[tuple[Train, str]] = set()
        self._work_in_place(due)
        whim = self.random.random() < self.profile.extra_moves
        while failed < MOST_FAILED_TRIPS and shunter.setting.rules.reparking:
            wanted = [trip for trip in self._trips(due, whim) if trip not in tried]
            if not wanted:
                break
            train, purpose = self.random.choice(wanted)
            tried.add((train, purpose))
            whim &= purpose != "whim"
            latest = due if purpose == "whim" else max(due, self.now) + PATIENCE
            if train.waiting <= shunter.scarce:
                latest = min(latest, due + PATIENCE, self.going.end - HOUR)
            outset = Outset(train, (max(self.now, train.free_at), latest))
            if choice := shunter.to_tasks(outset) if purpose == "task" else shunter.parking(outset):
                shunter.carry_out(choice.movement)
                self._serve(train)
            else:
                failed += 1

    def _trips(self, due: int, whim: bool) -> Iterator[tuple[Train, str]]:
        """Trains that could go to a facility or make way at one, and on a whim one that just goes elsewhere."""
        shunter, trains = self.shunter, self.stock.trains
        wished = {kind for train in trains for kind in train.waiting}
        idle = [train for train in trains if train.free_at < due and self.stock.open_ends(train)]
        for train in idle:
            in_demand = self.units_left or not wished.isdisjoint(shunter.offers[train.track])
            if train.waiting:
                yield train, "task"
            elif shunter.is_scarce(train.track) and in_demand:
                yield train, "clear"
        if whim and idle:
            yield self.random.choice(idle), "whim"

    def _is_to_be_split(self, train: Train) -> bool:
        if len(train.units) == 1:
            return False
        if not all(self.fit.serves(train.consist, kind) for kind in train.waiting):
            return True
        portions = self.surplus + len(self.stock.trains) + len(self.departures) - len(self._came)
        if (self.profile.examples or self.profile.fleet) and portions >= MOST_PORTIONS * (self.units + self.units_left):
            return False
        return train.splits and not self.shunter.hurried and self.random.random() < SPLIT_CHANCE

    def _work_in_place(self, due: int) -> None:
        shunter = self.shunter
        for track, row in self.stock.rows.items():
            for train in self.stock.trains_on(track):
                if train.free_at < due and row.allows_splitting and self._is_to_be_split(train):
                    shunter.split(train, self.now)
            for first, second in pairwise(self.stock.trains_on(track)):
                at = row.trains.index(second.units[0])
                ready = max(first.free_at, second.free_at) < due
                if ready and shunter.would_couple(first, second) and row.allows_combining(at - 1, at):
                    shunter.combine(first, second, self.now)
                    break
        for train in self.stock.trains:
            self._serve(train)

    def _serve(self, train: Train) -> None:
        """Tasks that are offered where a train stands are done there, or given up if they would make it too late."""
        logbook, offers = self.shunter.logbook, self.shunter.offers[train.track]
        while kind := next((kind for kind in train.next_tasks() if kind in offers), None):
            service = logbook.first_service(train, kind)
            latest = self.now + service.slot.seconds + 2 * HOUR if service else NEVER
            if kind in self.shunter.scarce:
                latest = min(latest, self.going.end - 2 * HOUR)
            if service and service.end <= max(self.going.start, latest):
                logbook.book_service(train, service)
            else:
                train.give_up(kind)


def _is_punctual(arrival: Movement, due: int) -> bool:
    """A train cannot queue for the service line, so the timetable has it come when the line is free."""
    return arrival.begins <= due + (PATIENCE if arrival.working.visits else PUNCTUAL)
