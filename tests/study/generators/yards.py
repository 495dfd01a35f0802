"""Random small settings, with every kind of rule that a planted plan has to keep."""

from random import Random

from attrs import evolve

from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Junction, Period, Track, Yard
from cpshunt.study.generators.profile import HOUR, Profile
from tests.kit import METRE, X, Y, Z, depot, gate, siding

DRIVERS = (Driver("Ann", breaks=(Period(23 * HOUR, 24 * HOUR),)), Driver("Bo", (Period(20 * HOUR, 28 * HOUR),)))


def through_yard(random):
    """Sidings between two fans, a neck behind them, and a road for fuelling on which nobody may park."""
    names = [str(number) for number in range(1, random.randint(2, 4) + 1)]
    tracks = [
        Track("G", 300 * METRE, random.choice(["gate", "platform"]), a=("in",), b=("west",), run_time=20),
        Track("N", 220 * METRE, "neck", a=("east",), run_time=20, min_stay=random.choice([0, 200])),
        Track("W", 210 * METRE, a=("west",), b=("east",), parking=False, one_way=random.choice([None, "A"])),
        *(siding(name, random.randint(150, 420), a=("west",), b=("east",)) for name in names),
    ]
    junctions = [
        Junction("line", b=("in",), kind="boundary"),
        Junction("in", a=("line",), b=("G",), kind="link", run_time=40),
        Junction("west", a=("G",), b=("W", *names), run_time=30),
        Junction("east", a=("W", *names), b=("N",), run_time=30),
    ]
    return Yard(tuple(tracks), tuple(junctions), speed=random.choice([None, 5000]))


def loop_yard(random):
    """Trains run round one way, and so come back to the gate turned."""
    one_way = {"one_way": "A", "reversal": False, "a": ("fan",), "b": ("join",)}
    tracks = [gate(b=("stem",)), *(siding(name, random.randint(210, 420), **one_way) for name in "12W")]
    junctions = [
        Junction("stem", a=("G",), b=("fan", "join"), run_time=30),
        Junction("fan", a=("stem",), b=("1", "2", "W")),
        Junction("join", a=("1", "2", "W"), b=("stem",)),
    ]
    return Yard(tuple(tracks), tuple(junctions))


def ladder(random):
    names = ["1", "2", "3", "W"]
    ends = {name: random.choice(["A", "B", "AB"]) for name in names}
    kind = random.choice(["gate", "platform"])
    sidings = [siding(name, random.randint(150, 420)) for name in names]
    sidings[2] = evolve(sidings[2], types=random.choice([(), ("F",)]), electrified=random.random() < 0.8)
    return depot(gate(kind=kind), *[gate("H", 150, kind=kind)] * random.randint(0, 1), *sidings, open_ends=ends)


def random_setting(seed):
    """A setting, and traffic for it."""
    random = Random(seed)

    def maybe(value, otherwise=0):
        return value if random.random() < 0.3 else otherwise

    hours = maybe((Period(19 * HOUR, 22 * HOUR), Period(22 * HOUR, 28 * HOUR)), ())
    facilities = (Facility("washer", ("W",), ("wash",), hours=hours), Facility("hose", ("1", "2"), ("clean",), 2))
    yard = evolve(random.choice([through_yard, loop_yard, ladder])(random), facilities=facilities, walk_time=maybe(200))
    rules = Rules(
        serial_moves=maybe(True, False), headway=maybe(90), formation=maybe(20), release=maybe(10), gap=maybe(5000),
        dwell=maybe(180), buffer=maybe(120), reparking=maybe(False, True), sectional_release=maybe(True, False),
    )  # fmt: skip
    setting = Scenario(
        yard, (X, evolve(Y, start_up_time=maybe(15)), Z), 0, 48 * HOUR, rules=rules,
        crews=(Crew("cleaners", ("mop",), (Shift(19 * HOUR, 29 * HOUR, random.randint(1, 2)),)),),
        drivers=maybe(DRIVERS, ()),
        closures=maybe((Closure("2", 21 * HOUR, 23 * HOUR, possession=maybe(True, False)),), ()),
    )  # fmt: skip
    tasks = (
        Task("wash", 600, priority=maybe("safety", "required"), release=maybe(300), due=maybe(900)),
        Task("clean", 300, work=maybe(1200), skill=maybe("mop", None), protected=maybe(True, False)),
    )
    # A short night leaves the plan no time to spare, which is where a proof would go wrong.
    middle, end = random.choice([(25 * HOUR, 32 * HOUR), (19 * HOUR, 22 * HOUR), (18 * HOUR + 60, 18 * HOUR + 120)])
    arrivals, departures = Period(18 * HOUR, middle), Period(maybe(18 * HOUR, middle), end)
    profile = Profile(
        units=random.randint(2, 3 if setting.closures else 5), arrivals=arrivals, departures=departures, spacing=60,
        stay=maybe(HOUR), sizes=(2, 2, 1), regroup=0.8, tasks=tasks, extra_moves=0.6,
        passing=maybe(2) * (end > 19 * HOUR),
    )  # fmt: skip
    return setting, profile
