"""Seeded scenarios of two or three units that last a few seconds, so that brute force can try every second."""

import random

from attrs import evolve

from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Pin
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.timetable import ClosingStock, OpeningStock, PassingTrain, Slot
from cpshunt.domain.validate import validate
from cpshunt.domain.yard import Facility, Junction, Period
from tests.checker.orders import joined
from tests.kit import METRE, arrival, departure, gate, scenario, siding, unit

END = 9
PLAIN_RULES = Rules(linger=0, other_formations=False)
LAYOUTS = (
    ("G.B-s.A", "s.B-1.A", "s.B-2.A"),  # two dead ends
    ("G.B-s.A", "s.B-1.A", "1.B-2.A"),  # one track behind another
    ("G.B-s.A", "s.B-1.A", "s.B-2.B", "1.B-2.A"),  # a loop, which turns trains
    ("G.B-s.A", "H.B-s.A", "s.B-1.A", "s.B-2.A"),  # two ways in
    ("G.B-s.A", "s.B-1.A", "1.B-t.A", "t.B-H.B", "t.B-2.A"),  # a track that is open at both ends
)
# The types of the trains that come, and of those that go.
FLOWS = (
    ("x y", "X Y"), ("x x", "X X"), ("x y", "X"), ("xy", "X Y"), ("x y", "XY"), ("xy", "YX"), ("x x", "XX"),
    ("xy", "XY"), ("yx y", "YY"),
)  # fmt: skip


class Tiny:
    """Each method in RULES brings one rule into the scenario."""

    def __init__(self, seed, *rules):
        self.rng = rng = random.Random(seed)
        links = rng.choice(LAYOUTS)
        self.doors = [name for name in "GH" if any(name in link for link in links)]
        tracks = [
            *(gate(name, 200) for name in self.doors),
            *(siding(n, rng.choice((100, 200)), run_time=0) for n in "12"),
        ]
        switches = [Junction(name, run_time=1) for name in "st" if any(name in link for link in links)]
        times = {"reversal_time": rng.choice((0, 1)), "split_time": 1, "combine_time": 1}
        types = UnitType("X", 100 * METRE, "F", **times), UnitType("Y", 50 * METRE, "F", **times)
        coming, going = (side.split() for side in rng.choice(FLOWS))
        trains = [
            arrival(
                f"a{i}", rng.randint(0, 2), *(f"{t}{i}{j}" for j, t in enumerate(train)), track=rng.choice(self.doors)
            )
            for i, train in enumerate(coming)
        ]
        trains += [
            departure(f"d{i}", rng.randint(END - 4, END - 1), *train, track=rng.choice(self.doors))
            for i, train in enumerate(going)
        ]
        self.night = scenario(
            joined(tracks, *links, junctions=switches), *trains, end=END, types=types, rules=PLAIN_RULES
        )
        for rule in (*rules, *rng.sample(RULES, rng.randint(0, 2))):
            before = self.night
            getattr(self, rule)()
            self.night = before if validate(self.night) else self.night

    def change(self, **fields):
        self.night = evolve(self.night, **fields)

    def yard(self, **fields):
        self.change(yard=evolve(self.night.yard, **fields))

    def track(self, names, **fields):
        self.yard(tracks=tuple(evolve(t, **fields) if t.name in names else t for t in self.night.yard.tracks))

    def siding(self, **fields):
        self.track(self.rng.choice("12"), **fields)

    def rules(self, **fields):
        self.change(rules=evolve(self.night.rules, **fields))

    def weight(self, name):
        self.change(weights=evolve(self.night.weights, **{name: self.rng.choice((7, 300))}))

    def any_unit(self):
        return self.rng.choice(list(self.night.units))

    def period(self):
        start = self.rng.randint(1, END - 2)
        return start, start + self.rng.randint(1, 2)

    def tasks(self, *tasks, **facility):
        """Every unit of the first arrival gets them, and so may the others."""
        trains = [
            evolve(train, units=tuple(unit(u.id, *tasks) for u in train.units))
            if not i or self.rng.random() < 0.4
            else train
            for i, train in enumerate(self.night.arrivals)
        ]
        self.change(arrivals=tuple(trains))
        kinds = tuple(task.kind for task in tasks)
        self.yard(facilities=(Facility("bay", self.rng.choice((("1",), ("1", "2"))), kinds, **facility),))

    def slots(self, field):
        if not self.night.departures:
            return
        first, *others = self.night.departures
        fitting = [u.id for u in self.night.units.values() if u.type == first.slots[0].type]
        slot = Slot(first.slots[0].type, **{field: self.rng.choice(fitting)})
        self.change(departures=(evolve(first, slots=(slot, *first.slots[1:])), *others))

    def plain(self):
        pass

    def platform(self, **fields):
        self.track("G", kind="platform", coupling=True, **fields)
        self.rules(linger=self.rng.randint(1, 3))

    def dwell(self):
        self.platform()
        self.rules(dwell=1)

    def buffer(self):
        self.platform()
        self.rules(buffer=self.rng.randint(1, 2))

    def platform_parking(self):
        self.platform(parking=True)

    def passing(self, max_delay=0):
        stop = self.rng.choice((None, "G"))
        train = PassingTrain("p", self.rng.randint(2, 6), ("G", "s") if stop else ("s",), stop, 1, 1, max_delay)
        self.change(passing=(train,))

    def passing_delay(self):
        self.passing(max_delay=2)

    def margins(self):
        self.rules(**{self.rng.choice(("headway", "formation", "release")): 1})

    def sectional_release(self):
        self.track("12", run_time=1)
        self.rules(sectional_release=True)

    def serial_moves(self):
        self.rules(serial_moves=True)

    def gap(self):
        self.rules(gap=self.rng.choice((50, 51)) * METRE)

    def lingering(self):
        self.rules(linger=self.rng.randint(2, 6))

    def push_ups(self):
        """The second unit may have to close up behind the first."""
        self.track("1", length=150 * METRE)
        self.rules(push_up_time=1)
        self.change(weights=evolve(self.night.weights, push_up=self.rng.choice((7, 300))))

    def no_positions(self):
        self.rules(positions=False)

    def way_in_and_out(self):
        """Every gate is reached from the main line over one more switch."""
        if "main" not in self.night.yard.parts:
            lead = Junction("lead", ("main",), tuple(self.doors), run_time=self.rng.randint(1, 2))
            self.track(self.doors, a=("lead",))
            self.yard(junctions=(*self.night.yard.junctions, lead, Junction("main", b=("lead",), kind="boundary")))

    def no_reparking(self):
        self.rules(reparking=False)

    def mirrored(self):
        self.rules(mirrored_departures=True)

    def neck(self):
        self.track("2", kind="neck", parking=False, coupling=False)

    def one_way(self):
        self.siding(one_way="A")

    def min_stay(self):
        self.siding(min_stay=3)

    def no_reversal(self):
        self.siding(reversal=False)

    def catenary(self):
        self.siding(electrified=False)
        self.change(types=(self.night.types[0], evolve(self.night.types[1], electric=False)))

    def kept_for_type(self):
        self.siding(types=(self.rng.choice("XY"),))

    def speed(self):
        self.yard(junctions=tuple(evolve(j, run_time=0) for j in self.night.yard.junctions), speed=75 * METRE)

    def overflow(self):
        self.track("2", kind="overflow")

    def preference(self):
        self.siding(cost=self.rng.choice((7, 300)))

    def prescribed(self):
        self.slots("unit")

    def planned(self):
        self.slots("planned")

    def task(self):
        self.tasks(Task("clean", 2, priority=self.rng.choice(("optional", "required", "safety"))))

    def task_order(self):
        self.tasks(Task("clean", 1), Task("check", 1, after=("clean",), due=self.rng.choice((0, 3))))

    def task_margins(self):
        self.tasks(Task("clean", 1, release=self.rng.randint(1, 3), due=self.rng.randint(1, 3)))

    def hours(self):
        self.tasks(Task("clean", 1), hours=(Period(*self.period()),))

    def protection(self):
        self.tasks(Task("clean", 2, protected=True), capacity=2)

    def crew(self):
        self.change(crews=(Crew("C", ("clean",), breaks=(Period(*self.period()),)),))
        self.tasks(Task("clean", 1, skill="clean"), capacity=2)

    def pooled_work(self):
        self.change(crews=(Crew("C", ("clean",), (Shift(0, END), Shift(*self.period(), people=2))),))
        self.tasks(Task("clean", work=3, skill="clean"), capacity=2)

    def drivers(self):
        self.change(drivers=(Driver("D", breaks=(Period(*self.period()),) * self.rng.randint(0, 1)),))
        self.yard(walk_time=1)

    def closure(self):
        self.change(closures=(Closure(self.rng.choice("Gs12"), *self.period(), self.rng.random() < 0.5),))

    def failure(self):
        self.change(failures=(Failure(self.any_unit(), *self.period(), immobile=self.rng.random() < 0.5),))

    def pin(self):
        self.change(pins=(Pin("track", self.any_unit(), self.rng.choice("12")),))

    def stock(self):
        if self.night.opening:
            return
        (first, *arrivals), (*departures, last) = self.night.arrivals, self.night.departures
        self.change(
            arrivals=tuple(arrivals),
            opening=(OpeningStock("o", self.rng.choice("12"), first.units),),
            departures=tuple(departures),
            closing=(ClosingStock("c", last.slots, self.rng.choice((None, "1", "2"))),),
        )

    def reversal(self):
        self.weight("reversal")

    def broken_trains(self):
        self.platform()
        self.weight("broken_arrival")
        self.weight("broken_departure")

    def unlike_neighbours(self):
        self.weight("unlike_neighbours")

    def mixed_track(self):
        self.weight("mixed_track")

    def tardy_task(self):
        self.tasks(Task("clean", 1))
        self.rules(prompt=1)
        self.weight("tardy_task")

    def tight_move(self):
        self.rules(slack=1)
        self.weight("tight_move")

    def tight_departure(self):
        self.rng.choice((self.platform, self.task))()
        self.rules(slack=1, task_slack=3)
        self.weight("tight_departure")


class TinyDepot(Tiny):
    """With one of DEPOT_RULES, in a night where it is likely to matter."""

    def lose_a_unit(self):
        gone = self.any_unit()
        left = (evolve(train, units=tuple(u for u in train.units if u.id != gone)) for train in self.night.arrivals)
        self.change(arrivals=tuple(train for train in left if train.units))

    def one_train(self):
        first = self.night.arrivals[0]
        leaves = evolve(self.night.departures[0], time=END - 1, slots=tuple(Slot(one.type) for one in first.units))
        self.change(arrivals=(first,), departures=(leaves,))

    def needs_a_coupling(self):
        if all(len(train.units) == 1 for train in self.night.arrivals):
            first = self.night.departures[0]
            pair = tuple(Slot(one.type) for one in self.night.units.values())
            self.change(departures=(evolve(first, time=END - 1, slots=pair),))

    def floating_break(self):
        start = self.rng.randint(0, END - 4)
        return FloatingBreak(start, start + 4, self.rng.randint(2, 3))

    def other_formations(self):
        self.rules(other_formations=True)
        self.lose_a_unit()

    def accepts(self):
        choices = [(Slot("X"),), (Slot("Y"),), (Slot("X"), Slot("Y")), (Slot("Y"), Slot("X"))]
        departures = (
            evolve(train, accepts=tuple(self.rng.sample([one for one in choices if one != train.slots], 2)))
            for train in self.night.departures
        )
        self.change(departures=tuple(departures))
        self.lose_a_unit()

    def pausable(self):
        self.change(crews=(Crew("C", ("clean",), breaks=(Period(start := self.rng.randint(3, 4), start + 1),)),))
        self.tasks(Task("clean", self.rng.choice((3, 3, 70)), skill="clean", pausable=True))

    def closed_hours(self):
        self.one_train()
        shut = self.rng.randint(3, 4)
        self.tasks(Task("clean", 3, pausable=True), hours=(Period(0, shut), Period(shut + 1, END)))

    def max_wait(self):
        self.tasks(Task("clean", 1), hours=(Period(self.rng.randint(3, 5), END),))
        self.track("1", parking=False, coupling=False, max_wait=self.rng.randint(1, 2))

    def run_through(self):
        self.tasks(Task("wash", self.rng.randint(1, 2)))
        tracks = [*(gate(name, 200) for name in self.doors), siding("1", 200, run_time=0), siding("2", run_time=0)]
        tracks.append(siding("W", self.rng.choice((20, 100)), run_time=0, parking=False, coupling=False))
        links = *(f"{door}.B-s.A" for door in self.doors), "s.B-W.A", "W.B-1.A", "s.B-2.A"
        plant = Facility("plant", ("W",), ("wash",), run_through=True)
        self.change(yard=joined(tracks, *links, junctions=[Junction("s", run_time=1)], facilities=(plant,)))

    def coupled_by_the_driver(self):
        self.needs_a_coupling()
        self.drivers()
        self.yard(walk_time=self.rng.randint(0, 1))
        self.rules(coupled_by="driver")

    def coupled_by_a_crew(self):
        self.needs_a_coupling()
        self.change(crews=(Crew("C", ("couple",), (Shift(*self.period()),)),))
        self.rules(coupled_by="couple")

    def driver_types(self):
        later = (Period(self.rng.randint(1, 3), END),)
        self.change(drivers=(Driver("D", types=(self.rng.choice("XY"),)), Driver("E", later)))

    def crews_walk(self):
        self.crew()
        self.yard(walk_time=self.rng.randint(1, 3), facilities=(Facility("bay", ("1", "2"), ("clean",), capacity=2),))
        self.track("12", length=100 * METRE)

    def driver_s_floating_break(self):
        self.change(drivers=(Driver("D", breaks=(self.floating_break(),)),))

    def crew_s_floating_break(self):
        self.change(crews=(Crew("C", ("clean",), breaks=(self.floating_break(),)),))
        self.tasks(Task("clean", 2, skill="clean"), capacity=2)


def _methods(maker, first):
    names = [name for name in vars(maker) if not name.startswith("_")]
    return names[names.index(first) :]


RULES, DEPOT_RULES = _methods(Tiny, "plain"), _methods(TinyDepot, "other_formations")
