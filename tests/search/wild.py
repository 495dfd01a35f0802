"""Seeded random scenarios and news that mix every rule, on yards of any shape. Many cannot be planned cleanly."""

import random

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain, Slot
from cpshunt.domain.validate import validate
from cpshunt.domain.yard import Facility, Junction, Period, Track, Walk
from tests.checker.orders import joined
from tests.kit import METRE

END = 7200
TICK = 30  # most times are multiples of it, so that many things happen in the same second
ROBUSTNESS = (
    "reversal", "broken_arrival", "broken_departure", "unlike_neighbours", "mixed_track", "tardy_task", "tight_move",
    "tight_departure",
)  # fmt: skip


class Wild:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.seed = seed
        self.spice = self.rng.choice((0.3, 1, 1, 1.6))  # how many rules come into play

    def chance(self, share):
        return self.rng.random() < share * self.spice

    def some(self, share, **options):
        """Each field with that chance, set to one of its options."""
        return {name: self.rng.choice(values) for name, values in options.items() if self.chance(share)}

    def time(self, lo=0, hi=END):
        return self.rng.randrange(lo, hi + 1, TICK) if lo < hi else hi

    def period(self, longest=2400):
        start = self.time(0, END - TICK)
        return Period(start, self.time(start + TICK, min(END, start + longest)))

    def track(self, name, kind):
        rng = self.rng
        fields = self.some(0.06, reversal=[False], one_way="AB", electrified=[False], types=[("X",), ("F",), ("Z",)])
        fields |= self.some(0.15, through=[False], min_stay=[30, 120], cost=[5, 300])
        if kind == "siding":
            fields |= self.some(0.1, coupling=[False], parking=[False])
        elif kind != "overflow":
            fields |= self.some(0.15, coupling=[True], parking=[kind == "platform"])
        metres = rng.choice((100, 150, 200, 300, 400) if kind == "siding" else (250, 300, 400))
        return Track(name, metres * METRE, kind, run_time=rng.choice((0, 30, 60)), **fields)

    def yard(self):
        """A ladder with side branches, then more links at random: loops, triangles and adjacent tracks."""
        rng = self.rng
        doors = [self.track(f"G{i}", rng.choice(("gate", "platform"))) for i in range(rng.randint(1, 3))]
        inner = [self.track(f"T{i}", "siding") for i in range(rng.randint(1, 4))]
        inner += [self.track(kind, kind) for kind, share in (("neck", 0.3), ("overflow", 0.1)) if self.chance(share)]
        switches = [Junction(f"s{i}", run_time=rng.choice((0, 30))) for i in range(rng.randint(1, 3))]
        links = {(f"s{i}", f"s{i + 1}"): "BA" for i in range(len(switches) - 1)}
        links |= {(door.name, rng.choice(switches[:2]).name): "BA" for door in doors}
        for place, track in enumerate(inner):
            behind = place and rng.random() < 0.2
            links[rng.choice(inner[:place] if behind else switches).name, track.name] = rng.choice(
                ("BA",) * 6 + ("BB", "AB")
            )
        names = [part.name for part in (*doors, *inner, *switches)]
        for _ in range(rng.randint(0, 3)):
            one, other = rng.sample(names, 2)
            if (other, one) not in links:
                links.setdefault((one, other), rng.choice(("AB", "BA", "AA", "BB")))
        tracks = [*doors, *inner]
        return joined(
            tracks,
            *(f"{one}.{ends[0]}-{other}.{ends[1]}" for (one, other), ends in links.items()),
            junctions=switches,
            facilities=tuple(self.facility(kind, inner, tracks) for kind in ("clean", "check")),
            **self.some(0.3, speed=[2000, 7000], walk_time=[60, 240], walks=[(Walk("G0", "T0", 300),)]),
        )

    def facility(self, kind, inner, tracks):
        among = tracks if self.chance(0.2) else inner
        places = tuple(track.name for track in self.rng.sample(among, self.rng.randint(1, min(2, len(among)))))
        kinds = ("clean", "check") if self.chance(0.3) else (kind,)
        return Facility(kind + "er", places, kinds, **self.some(0.2, capacity=[0, 2, 2], hours=[(self.period(END),)]))

    def unit_type(self, name, metres, family):
        times = self.some(0.25, walk_time=[15], start_up_time=[30], split_time=[0, 60], combine_time=[0, 60])
        return UnitType(name, metres * METRE, family, not self.chance(0.2), self.rng.choice((0, 60, 90)), **times)

    def task(self, kind, crewed):
        fields = self.some(0.2, priority=["optional", "safety"], release=[300], due=[300], protected=[True])
        fields |= self.some(0.1, earliest=[self.time()], overrun=[60])
        fields |= self.some(0.3, after=[("clean",) * (kind == "check")], work=[600, 1000])
        return Task(
            kind, self.rng.choice((120, 300, 600)), skill=kind if crewed and self.chance(0.8) else None, **fields
        )

    def crews(self):
        steps = (Shift(0, self.time(TICK), 2), Shift(self.time(0, END - TICK), END, 3))
        first = Crew("C0", ("clean", "check"), **self.some(0.5, shifts=[steps], breaks=[(self.period(),)]))
        return (first, Crew("C1", ("clean",)))[: self.rng.randint(1, 2)]

    def driver(self, name):
        return Driver(name, **self.some(0.3, shifts=[(Period(0, self.time(END // 2)),)], breaks=[(self.period(900),)]))

    def trains(self, crewed):
        """The units of each train that comes or is there."""
        rng, trains = self.rng, []
        busy = rng.choice((0, 0.3, 0.6))
        for number in range(rng.randint(1, 4)):
            types = "Z" if rng.random() < 0.15 else rng.choice(("X", "X", "Y", "XY", "YX", "YY", "YXY"))
            tasks = [[self.task(kind, crewed) for kind in ("clean", "check") if rng.random() < busy] for _ in types]
            trains.append(tuple(Unit(f"{t.lower()}{number}{i}", t, tuple(tasks[i])) for i, t in enumerate(types)))
        return trains

    def wishes(self, trains):
        """The slots of each train that goes or is to stay: the same trains, or their units dealt afresh."""
        rng = self.rng
        if rng.random() < 0.6:
            units, trains = [unit for train in trains for unit in train], []
            if rng.random() < 0.5:
                rng.shuffle(units)
            for unit in units:
                joins = trains and len(trains[-1]) < 3 and "Z" not in (unit.type, trains[-1][0].type)
                trains.append((*(trains.pop() if joins and rng.random() < 0.45 else ()), unit))
        return [
            tuple(Slot(u.type, **self.some(0.15, unit=[u.id], planned=[u.id])) for u in train[:: rng.choice((1, -1))])
            for train in trains
            if rng.random() < 0.9
        ]

    def passing(self, name, yard):
        door = self.rng.choice([track for track in yard.tracks if track.name[0] == "G"])
        route = (door.name, self.rng.choice(door.b))[:: self.rng.choice((1, -1))]
        fields = self.some(0.5, stop=[door.name], dwell=[120], run_time=[60], max_delay=[120, 600])
        return PassingTrain(name, self.time(300), route[: 2 if "stop" in fields else self.rng.randint(1, 2)], **fields)

    def pin(self, night):
        unit = self.rng.choice(list(night.units.values()))
        pins = [Pin("track", unit.id, self.rng.choice(night.yard.tracks).name)]
        pins += [Pin("departure", unit.id, train.id) for train in night.departures[:2]]
        return self.rng.choice(pins + [Pin("task", unit.id, task.kind, self.time()) for task in unit.tasks])

    def closure(self, yard):
        part, period = self.rng.choice([*yard.parts, *yard.facility]), self.period()
        end = None if self.chance(0.2) else period.end
        return Closure(part, period.start, end, self.chance(0.4), facility=part in yard.facility)

    def timetable(self, yard, crewed):
        rng, doors = self.rng, [name for name in yard.track if name[0] == "G"]
        fields = {"arrivals": [], "opening": [], "departures": [], "closing": []}
        trains = self.trains(crewed)
        for number, units in enumerate(trains):
            if self.chance(0.2):
                fields["opening"].append(OpeningStock(f"o{number}", rng.choice(yard.tracks).name, units))
            else:
                extra = self.some(0.15, end="B", dwell=[0, 180], joins=[True])
                track = rng.choice(yard.tracks).name if self.chance(0.05) else rng.choice(doors)
                fields["arrivals"].append(Arrival(f"a{number}", self.time(0, END // 2), track, units, **extra))
        for number, slots in enumerate(self.wishes(trains)):
            if self.chance(0.15):
                fields["closing"].append(ClosingStock(f"c{number}", slots, rng.choice((None, "T0"))))
            else:
                extra = self.some(0.15, end="B", dwell=[0, 180])
                track = rng.choice(yard.tracks).name if self.chance(0.05) else rng.choice(doors)
                fields["departures"].append(Departure(f"d{number}", self.time(END // 3), track, slots, **extra))
        return {name: tuple(trains) for name, trains in fields.items()}

    def draw(self):
        rng, yard, crews = self.rng, self.yard(), self.crews() if self.chance(0.35) else ()
        rules = self.some(0.2, headway=[30], formation=[30], release=[15, 60], gap=[5000], dwell=[60], buffer=[240])
        rules |= self.some(0.2, linger=[0, 300], serial_moves=[True], sectional_release=[True], reparking=[False])
        rules |= self.some(0.2, mirrored_departures=[True])
        night = Scenario(
            yard,
            (self.unit_type("X", 100, "F"), self.unit_type("Y", 50, "F"), self.unit_type("Z", 100, "Z")),
            0,
            END,
            **self.timetable(yard, bool(crews)),
            passing=tuple(self.passing(f"p{i}", yard) for i in range(4) if self.chance(0.25)),
            crews=crews,
            drivers=tuple(self.driver(f"D{i}") for i in range(2) if self.chance(0.2)),
            closures=tuple(self.closure(yard) for _ in range(2) if self.chance(0.15)),
            rules=Rules(**rules),
            weights=Weights(**self.some(0.2, **dict.fromkeys(ROBUSTNESS, (7, 400)))),
        )
        period, unit = self.period(), rng.choice(list(night.units))
        failure = Failure(unit, period.start, rng.choice((period.end, period.end, None)), rng.random() < 0.5)
        night = evolve(night, failures=(failure,) * self.chance(0.15), pins=(self.pin(night),) * self.chance(0.2))
        return evolve(night, yard=self.with_main_line(yard)) if self.chance(0.25) else night

    def with_main_line(self, yard):
        """Trains come and go over a track and a switch that shunts can use too."""
        doors = tuple(track.name for track in yard.tracks if track.name[0] == "G" and not track.a)
        tracks = [evolve(track, a=("lead",)) if track.name in doors else track for track in yard.tracks]
        entry = evolve(self.track("entry", self.rng.choice(("siding", "neck"))), a=("main",), b=("lead",))
        outside = Junction("lead", ("entry",), doors, run_time=TICK), Junction("main", b=("entry",), kind="boundary")
        return evolve(yard, tracks=(*tracks, entry), junctions=(*yard.junctions, *outside)) if doors else yard

    def scenario(self):
        while validate(night := self.draw()):
            pass
        rng, self.rng = self.rng, random.Random(f"depot {self.seed}")
        while validate(depot := self.as_a_depot(night)):
            pass
        self.rng = rng
        return depot

    def floating(self, person):
        start = self.time(0, END - 1800)
        pause = FloatingBreak(start, start + self.rng.choice((600, 900, 1800)), self.rng.choice((300, 600)))
        return evolve(person, breaks=(*person.breaks, pause)) if self.chance(0.4) else person

    def as_a_depot(self, night):
        """With pauses, queues, tasks on the move, people for couplings, floating breaks and other formations."""
        rng, yard = self.rng, night.yard
        tracks = tuple(evolve(track, **self.some(0.15, max_wait=[60, 600])) for track in yard.tracks)
        facilities = tuple(evolve(facility, **self.some(0.25, run_through=[True])) for facility in yard.facilities)
        if self.chance(0.15) and (crossed := [t.name for t in tracks if t.a and t.b and t.through]):
            facilities = (evolve(facilities[0], tracks=tuple(crossed), run_through=True), facilities[1])
        pausable = {kind: self.chance(0.3) for kind in ("clean", "check")}
        night = night.with_tasks(
            lambda _, task: (
                evolve(task, pausable=True, **self.some(0.3, duration=[1800, 1800, 9000]))
                if pausable[task.kind]
                else task
            )
        )
        formations = [(), ((Slot("Y"),),), ((Slot("X"), Slot("Y")), (Slot("X"),))]
        rules = self.some(0.4, coupled_by=["driver", *("clean",) * bool(night.crews)])
        rules |= self.some(0.15, other_formations=[False], crews_walk=[False])
        drivers = (evolve(driver, **self.some(0.25, types=[("F",), ("Y", "Z")])) for driver in night.drivers)
        departures = [evolve(train, **self.some(0.15, accepts=formations)) for train in night.departures]
        if departures and self.chance(0.15):
            among = tuple(rng.sample(list(night.units), (len(night.units) + 1) // 2))
            departures[0] = evolve(departures[0], slots=tuple(Slot(s.type, among=among) for s in departures[0].slots))
        return evolve(
            night,
            yard=evolve(yard, tracks=tracks, facilities=facilities),
            departures=tuple(departures),
            crews=tuple(map(self.floating, night.crews)),
            drivers=tuple(map(self.floating, drivers)),
            rules=evolve(night.rules, **rules),
        )

    def news(self, world, now):
        """One disruption that can still happen."""
        rng, unit, until = self.rng, self.rng.choice(list(world.units.values())), now + self.time(TICK, 1800)
        items = [
            news.Close(rng.choice([*world.yard.parts, *world.yard.facility]), None, until, rng.random() < 0.3),
            news.Fail(unit.id, rng.random() < 0.5, rng.choice((until, None))),
            news.ExtraTask(unit.id, Task(world.yard.facilities[0].tasks[0], 300)),
            *(news.Overrun(unit.id, task.kind, 600) for task in unit.tasks),
            *(news.Absent(person.name, None, until) for person in (*world.crews, *world.drivers)[:2]),
        ]
        extra = Arrival(f"a at {now}", min(until, END), "G0", (Unit(f"x at {now}", "X"),))
        items += [news.ExtraArrival(extra)] * (extra.id not in world.arrival and extra.units[0].id not in world.units)
        trains = [train for train in (*world.arrivals, *world.departures, *world.passing) if train.time > now]
        for train in rng.sample(trains, min(2, len(trains))):
            items += [news.Delay(train.id, self.time(0, min(1800, END - train.time))), news.Cancel(train.id)]
            if not isinstance(train, PassingTrain):
                items.append(news.Replatform(train.id, "G0"))
            if isinstance(train, Arrival):
                items.append(news.Recompose(train.id, train.units[::-1][:2]))
        return rng.choice(items)
