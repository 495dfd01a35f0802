"""Seeded scenarios for any yard.

A setting is a scenario that lends its yard, unit types, people, closures, rules and weights. Its trains are replaced.
"""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

from attrs import evolve

from cpshunt.domain.clock import DAY, duration_text
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Driver, Shift
from cpshunt.domain.stock import Unit
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain, Slot
from cpshunt.domain.yard import Period, Yard
from cpshunt.resources.consist import Consist
from cpshunt.resources.slots import slots_for
from cpshunt.study.generators.bookings import Bookings
from cpshunt.study.generators.fit import Entrance, Fit
from cpshunt.study.generators.profile import MOST_UNITS, Profile, completed, empty_scenario, profile_of
from cpshunt.study.generators.tasks import TaskDealer
from cpshunt.study.generators.upkeep import duty_km, member, returning, types_in_row, with_upkeep

Units = tuple[Unit, ...]
Timed = TypeVar("Timed", Arrival, Departure, PassingTrain)
Span = TypeVar("Span", Period, Shift)
NUMBERS_A_NIGHT = 10_000
PASSING_TRIES = 200


def generate(setting: Scenario | Yard, profile: Profile | None = None, seed: int = 0) -> Scenario:
    """One or more nights. A night depends only on the seed and its place in the row, so a week starts as one night.

    Without a profile the traffic is like the setting's own.
    """
    empty, profile = stage(setting, profile)
    fit = Fit(empty, profile.entrances, profile.exits)
    nights: list[Scenario] = []
    for number in range(profile.nights):
        returned = nights[-1].departures if nights and profile.fleet else ()
        nights.append(_Night(empty, profile, fit, seed, number).scenario(returned))

    def every(trains: list[tuple[Timed, ...]]) -> tuple[Timed, ...]:
        return tuple(evolve(train, time=train.time + n * DAY) for n, night in enumerate(trains) for train in night)

    scenario = evolve(
        nightly(empty, profile.nights),
        arrivals=every([night.arrivals for night in nights]),
        departures=every([night.departures for night in nights]),
        passing=every([night.passing for night in nights]),
    )
    if profile.fleet:
        scenario = _with_duties(scenario, profile, nights[0], Random(f"duties {seed}"))
    return named(scenario, profile.nights, seed)


def _with_duties(scenario: Scenario, profile: Profile, first_night: Scenario, random: Random) -> Scenario:
    """The units of the first night are the fleet. Those of the last are back at some time in the night after."""
    fleet = (member(scenario, unit.id, unit.type, at) for at, unit in enumerate(first_night.units.values()))
    returned, days = {train.returns for train in scenario.arrivals}, profile.nights * DAY

    def on_duty(train: Departure) -> Departure:
        back = days + random.randrange(profile.arrivals.start, profile.arrivals.end, 60)
        return evolve(train, km=duty_km(random), away=None if train.id in returned else back - train.time)

    return evolve(scenario, fleet=tuple(fleet), departures=tuple(map(on_duty, scenario.departures)))


def stage(setting: Scenario | Yard, profile: Profile | None) -> tuple[Scenario, Profile]:
    """The first night without its trains, and the completed profile."""
    setting = empty_scenario(setting, profile.entrances if profile else ()) if isinstance(setting, Yard) else setting
    profile = completed(profile or profile_of(setting), setting)
    invented = tuple(Driver(f"driver {number}") for number in range(1, (profile.drivers or 0) + 1))
    empty = evolve(
        setting, start=min(profile.arrivals.start, profile.departures.start), end=profile.departures.end,
        arrivals=(), departures=(), passing=(), opening=(), closing=(), failures=(), sightings=(), pins=(),
        drivers=setting.drivers if profile.drivers is None else invented, fleet=(),
    )  # fmt: skip
    return with_upkeep(empty, profile) if profile.fleet else (evolve(empty, recurring=()), profile)


def named(scenario: Scenario, nights: int, seed: int, *, planted: bool = False) -> Scenario:
    """With a name and notes of its own, in place of its setting's."""
    name, size = scenario.yard.name or scenario.name or "A yard", f"{len(scenario.whole_fleet)} units"
    origin = " They are read off a plan that was drawn first, so a clean plan exists." * planted
    invented = "trains, tasks, intervals and clocks" if scenario.fleet else "trains and tasks"
    credit = f"\n\nOf its setting: {scenario.notes}" if scenario.notes else ""
    return evolve(
        scenario,
        name=f"{name}: {size}{f' in {nights} nights' * (nights > 1)}, {'planted, ' * planted}seed {seed}",
        notes=f"All {invented} are invented, from seed {seed}.{origin}{credit}",
    )


def parking_length(yard: Yard) -> int:
    return sum(track.length for track in yard.tracks if track.kind == "siding" and track.parking)


def by_time(trains: Sequence[Timed]) -> tuple[Timed, ...]:
    return tuple(sorted(trains, key=lambda train: train.time))


def nightly(first: Scenario, nights: int) -> Scenario:
    """A night without trains, made as long as several, with its shifts and opening hours in each."""
    if nights == 1:
        return first

    def recurring(spans: tuple[Span, ...]) -> tuple[Span, ...]:
        """What lies in the first night recurs every night. What lies outside it is kept: empty would mean always."""
        cut = [evolve(span, start=max(span.start, first.start), end=min(span.end, first.end)) for span in spans]
        days = [number * DAY for number in range(nights)]
        again = (evolve(s, start=s.start + day, end=s.end + day) for day in days for s in cut if s.start < s.end)
        return tuple(again) or spans

    return evolve(
        first,
        end=first.end + (nights - 1) * DAY,
        yard=evolve(first.yard, facilities=tuple(evolve(f, hours=recurring(f.hours)) for f in first.yard.facilities)),
        crews=tuple(evolve(c, shifts=recurring(c.shifts), breaks=recurring(c.breaks)) for c in first.crews),
        drivers=tuple(evolve(d, shifts=recurring(d.shifts), breaks=recurring(d.breaks)) for d in first.drivers),
    )


class _Night:
    def __init__(self, empty: Scenario, profile: Profile, fit: Fit, seed: int, number: int) -> None:
        self.empty, self.profile, self.yard, self.fit = empty, profile, empty.yard, fit
        self.random = Random(f"night {seed} {number}")
        self.first_number = number * NUMBERS_A_NIGHT
        self.bookings = Bookings(empty, profile.spacing)
        self.times_taken: set[int] = set()
        self.mix = dict(profile.mix)
        # Without an example to say otherwise, no train has to be split for a task.
        self.served_whole = {task.kind for task in profile.tasks if profile.task_share and not profile.examples}

    def consist(self, units: Sequence[Unit]) -> Consist:
        return self.fit.consist(self.empty.type[unit.type] for unit in units)

    def length(self, units: Sequence[Unit]) -> int:
        return sum(self.empty.type[unit.type].length for unit in units)

    def least_stay(self, unit: Unit) -> int:
        return self.profile.stay + sum(max(task.duration, task.work) + task.release + task.due for task in unit.tasks)

    def latest_arrival(self, unit: Unit) -> int:
        """For its tasks to be done before the night ends, their crews go home or their facilities shut."""
        ends = [self.empty.end]
        for task in unit.tasks:
            tracks = {
                name for facility in self.yard.facilities if task.kind in facility.tasks for name in facility.tracks
            }
            slots = (slot for track in tracks for slot in slots_for(self.empty, [task], track))
            ends.append(max((slot.starts[-1][1] + slot.seconds for slot in slots), default=self.empty.end))
        return min(ends) - self.least_stay(unit)

    def new_arrivals(self) -> tuple[Arrival, ...]:
        arrivals = by_time([self.arrival(units) for units in self.with_tasks(self.incoming())])
        count = iter(range(self.first_number + 1, self.first_number + NUMBERS_A_NIGHT))
        return tuple(
            evolve(train, units=tuple(evolve(unit, id=f"u{next(count)}") for unit in train.units))
            for train in self.numbered(arrivals, 1001)
        )

    def returns(self, departures: tuple[Departure, ...]) -> tuple[Arrival, ...]:
        rows = self.with_tasks([tuple(Unit("", name) for name in types_in_row(train)) for train in departures])
        arrivals = []
        for departure, row in zip(departures, rows, strict=True):
            arrival = self.arrival(row)
            arrivals.append(evolve(arrival, units=row[::-1] if arrival.end == "A" else row, returns=departure.id))
        return tuple(returning(train, train.returns or "") for train in self.numbered(by_time(arrivals), 1001))

    def scenario(self, returned: tuple[Departure, ...]) -> Scenario:
        """Its arrivals bring back the units of the `returned` departures, or new ones if there are none."""
        arrivals = self.returns(returned) if returned else self.new_arrivals()
        ready = {unit.id: train.time + self.least_stay(unit) for train in arrivals for unit in train.units}
        outgoing = [(max(ready[unit.id] for unit in units), units) for units in self.outgoing(arrivals)]
        departures = [self.departure(units, time) for time, units in sorted(outgoing, key=lambda pair: -pair[0])]
        passing = [self.passing_train() for _ in range(self.profile.passing)]
        return evolve(
            self.empty,
            arrivals=arrivals,
            departures=self.numbered(by_time(departures), 2001),
            passing=self.numbered(by_time(passing), 5001),
        )

    def numbered(self, trains: tuple[Timed, ...], first: int) -> tuple[Timed, ...]:
        return tuple(evolve(train, id=str(n)) for n, train in enumerate(trains, self.first_number + first))

    def size(self) -> int:
        return self.random.choices(range(1, len(self.profile.sizes) + 1), self.profile.sizes)[0]

    def couples(self, train: Sequence[Unit], unit: Unit) -> bool:
        """Units are coupled only as far as the train fits the yard, and can still be served whole."""
        units, fit = [*train, unit], self.fit
        consist = self.consist(units)
        if consist.types[0].family != consist.types[-1].family or not fit.ways_out(consist):
            return False
        kinds = [kind for kind in self.served_whole if any(fit.serves(self.consist([one]), kind) for one in units)]
        return all(fit.serves(consist, kind) for kind in kinds)

    def incoming(self) -> list[Units]:
        """Trains are added until the night has its units, or until no further unit fits its share of the length."""
        fill = self.profile.fill
        units_left = self.profile.units if fill is None else MOST_UNITS
        length_left = float("inf") if fill is None else fill * parking_length(self.yard)
        trains: list[Units] = []
        while True:
            train: list[Unit] = []
            for _ in range(min(self.size(), units_left)):
                fitting = [
                    unit
                    for unit in (Unit("", name) for name in self.mix)
                    if self.couples(train, unit) and self.length([*train, unit]) <= length_left
                ]
                train += self.random.choices(fitting, [self.mix[unit.type] for unit in fitting]) if fitting else []
            if not train and not trains:
                raise InputError(Mistake("not even one unit fits that share of the parking length", "fill"))
            if not train:
                return trains
            trains.append(tuple(train))
            units_left, length_left = units_left - len(train), length_left - self.length(train)

    def with_tasks(self, trains: list[Units]) -> list[Units]:
        count = sum(map(len, trains))
        chosen = set(self.random.sample(range(count), round(self.profile.task_share * count)))
        places, dealer = iter(range(count)), TaskDealer(self.profile, self.fit, self.random)

        def tasked(train: Units) -> Units:
            dealt = dealer.deal(self.consist(train).types, [next(places) in chosen for _ in train], whole=True)
            return tuple(evolve(unit, tasks=tasks) for unit, tasks in zip(train, dealt, strict=True))

        return list(map(tasked, trains))

    def outgoing(self, arrivals: tuple[Arrival, ...]) -> list[Units]:
        """A train that is kept whole leaves by the end that it came in by, so its last unit leads."""
        trains = self.random.sample([train.units[::-1] for train in arrivals], len(arrivals))
        dealt = round(self.profile.regroup * len(trains))
        pool = [unit for train in trains[:dealt] for unit in train]
        self.random.shuffle(pool)
        outgoing = trains[dealt:]
        while pool:
            size = self.size()
            train: list[Unit] = []
            for unit in list(pool):
                if len(train) < size and self.couples(train, unit):
                    train.append(unit)
                    pool.remove(unit)
            outgoing.append(tuple(train))
        return outgoing

    def arrival(self, units: Units) -> Arrival:
        window, places = self.profile.arrivals, self.fit.ways_in(self.consist(units))
        latest = min(map(self.latest_arrival, units))
        return self.placed(Arrival("", 0, "", units), places, window, window.start, "arrivals", latest)

    def departure(self, units: Units, ready: int) -> Departure:
        train = Departure("", 0, "", tuple(Slot(unit.type) for unit in units))
        return self.placed(train, self.fit.ways_out(self.consist(units)), self.profile.departures, ready, "departures")

    def placed(
        self, train: Timed, places: list[Entrance], window: Period, earliest: int, key: str, latest: int = NEVER
    ) -> Timed:
        """The train at a random free time on the grid, at a random one of the places that is free then.

        It is after `latest` only if it must be.
        """
        spacing = self.profile.spacing
        grid = range(window.start + (self.empty.start - window.start) % spacing, window.end, spacing)
        times = [time for time in grid if time >= earliest and time not in self.times_taken]
        for time in sorted(self.random.sample(times, len(times)), key=lambda time: max(time, latest)):
            for place in self.random.sample(places, len(places)):
                changes = {"time": time, "track": place.track, "end": place.end}
                if self.bookings.take(candidate := evolve(train, **changes)):  # type: ignore[arg-type]
                    self.times_taken.add(time)
                    return candidate
        cause = f"the period has no room for so many trains {duration_text(spacing)} apart"
        raise InputError(Mistake(f"{cause}; widen it, or lower `spacing` or `stay`", key))

    def passing_train(self) -> PassingTrain:
        for _ in range(PASSING_TRIES):
            time = self.random.randrange(self.empty.start, self.empty.end, 60)
            if self.bookings.take(train := evolve(self.random.choice(self.profile.lines), time=time)):
                return train
        raise InputError(Mistake(f"the timetable has no room for {self.profile.passing} passing trains", "passing"))
