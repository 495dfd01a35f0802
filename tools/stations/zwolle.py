"""24 hours at Zwolle: the real night of Lentink (2006), table 6.2, in an invented station. The A ends face west."""

from collections import defaultdict
from random import Random

from attrs import evolve

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, PassingTrain, Slot
from cpshunt.domain.yard import Facility, Junction, Period, Track, Yard
from cpshunt.study.generators.bookings import Bookings, outwards
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.generate import by_time, generate
from cpshunt.study.generators.profile import Profile
from tools.stations.parts import METRE, MINUTE, Shunted, at, joined, leave_gaps, routed

NOTES = """\
Published (Lentink 2006, PhD thesis, Erasmus University Rotterdam; NS timetable of 1999/2000): the 30 blocks of the
night with their types, times and matching (table 6.2); unit lengths and cleaning work (tables B.2 and 6.1); the
cleaners on duty, who work on one train at a time; the margins of 13 and 30 minutes round cleaning; cleaning tracks
90 and 91; 19 sidings, 12 of them open at both ends, with the lengths of 2A, 2B, 8, 17, 18C, 19 and 100 to 102; dwell,
buffer and coupling times; and the size of the day, with about 600 movements of other trains.
Invented: the layout, the other lengths, catenary, running and reversing times, train and unit numbers, the platform and
way in or out of each train,
the 26 units that park between the peaks, and the passing timetable. Blocks of one family that come or go in
the same minute are taken to be one train. Each passing movement is one train's way in or way out, as the thesis counts
them; they leave a gap in the east throat for each unit that arrives or departs."""

TYPES = {  # metres, and person-minutes of cleaning
    "DH_2": (44, 52), "DM90_2": (53, 55), "SM90_2": (53, 55), "MAT64_2": (53, 60), "MAT64_4": (102, 118),
    "ICM_3": (81, 127), "ICM_4": (108, 151), "DD-AR_3": (98, 199), "DD-AR_4": (124, 262), "MDDM_4": (102, 229),
    "IRM_3": (82, 233), "IRM_4": (108, 317),
}  # fmt: skip
DIESEL = ("DH", "DM90")
NIGHT = """
DH_2 17:44 29:44; IRM_4 18:13 30:20; MAT64_4 18:33 30:49; MAT64_2 19:46 30:14; MDDM_4 18:09 30:51; ICM_3 20:46 29:52;
DD-AR_4 20:09 29:21; DD-AR_3 22:09 29:51; ICM_3 19:15 31:52; DM90_2 22:42 30:51; ICM_3 22:46 30:18; MDDM_4 23:09 30:21;
MAT64_2+MAT64_2 12:54 30:14; MAT64_2 23:40 31:26; ICM_3+ICM_4 23:46 29:48; MAT64_2 24:09 30:27; DM90_2 24:12 30:51;
DH_2 24:22 29:44; ICM_3 24:24 30:18; MAT64_2 24:44 29:56; ICM_3 24:47 30:18; MAT64_4 23:09 29:20; ICM_3 24:15 30:17;
IRM_4 24:09 30:20; SM90_2 22:54 30:52; MDDM_4 18:40 30:51; ICM_4+ICM_3 23:45 stays; ICM_4 24:15 31:15;
MAT64_2 24:44 30:46; ICM_3+ICM_3 23:48 31:19
"""
CLEANERS = Crew(
    "cleaners",
    ("cleaning",),
    (Shift(at("18:00"), at("21:30"), 6), Shift(at("22:00"), at("25:30"), 12), Shift(at("25:30"), at("30:00"), 6)),
)
PLATFORMS = {"north": ("1", "3", "5"), "middle": ("6", "7"), "south": ("12", "13", "14", "15", "16")}
BAYS = PLATFORMS["south"]  # open to the east only
OPEN_SIDINGS = {
    "north": {"2A": 185, "2B": 168, "8": 236, "9": 415, "10": 330, "11": 260},
    "south": {"17": 275, "18C": 200, "19": 169, "20": 340, "21": 300, "22": 250},
}
DEAD_ENDS = {"100": 274, "101": 200, "102": 200, "103": 250, "104": 220, "105": 170, "106": 114}
UNWIRED = ("18C", "106")
CALLS_AN_HOUR = {**dict.fromkeys(range(8, 22), 19), 22: 14, 23: 8, 30: 4, 31: 8}
GROUP_OF = {name: group for group, names in PLATFORMS.items() for name in names}


def _yard() -> Yard:
    def siding(name: str, metres: int) -> Track:
        return Track(name, metres * METRE, run_time=30, through=False, electrified=name not in UNWIRED)

    parts: list[Track | Junction] = [siding(name, metres) for name, metres in DEAD_ENDS.items()]
    parts += [Junction(f"west {word}", run_time=25) for word in ("ladder", "main", "head")]
    parts += [Junction("west line", kind="boundary"), Junction("cleaning points", run_time=25)]
    parts += [Junction("bypass", kind="link", run_time=40), siding("90", 330), siding("91", 330)]
    links = [(name, "west ladder") for name in DEAD_ENDS]
    links += [("west ladder", "west main"), ("west line", "west main"), ("west main", "west head")]
    links += [("bypass", "cleaning points"), ("cleaning points", "90"), ("cleaning points", "91")]
    for group, platforms in PLATFORMS.items():
        head, main, line = (f"{group} {word}" for word in ("head", "main", "line"))
        parts += [Track(name, 340 * METRE, "platform", run_time=20, parking=True) for name in platforms]
        parts += [Junction(head, run_time=15), Junction(main, run_time=15), Junction(line, kind="boundary")]
        links += [(name, head) for name in platforms] + [("west head", name) for name in platforms if name not in BAYS]
        links += [(head, main), (main, line)] + [(head, "middle main")] * (group != "middle")
    for group, sidings in OPEN_SIDINGS.items():
        near, far = f"{group} ladder A", f"{group} ladder B"
        parts += [Junction(near, run_time=30), Junction(far, run_time=30), *map(siding, sidings, sidings.values())]
        links += [(f"{group} main", near), ("middle main", near), (near, "bypass"), (far, "cleaning points")]
        links += [link for name in sidings for link in ((near, name), (name, far))]
    return joined("Zwolle", parts, links, [Facility("cleaning platform", ("90", "91"), ("cleaning",))])


def _routed(train: Shunted) -> Shunted:
    return routed(train, [f"{GROUP_OF[train.track]} {word}" for word in ("line", "main", "head")])


def _at_a_platform(train: Shunted, bookings: Bookings, random: Random) -> Shunted:
    """Every train comes from the east and goes to the east, so a block that is kept whole leaves tail first."""
    platforms = [name for names in PLATFORMS.values() for name in names]
    choices = (_routed(evolve(train, track=name, end="B")) for name in random.sample(platforms, len(platforms)))
    return next(filter(bookings.take, choices))


def _with_night(day: Scenario, random: Random) -> Scenario:
    coming, going = defaultdict(list), defaultdict(list)
    for number, block in enumerate(NIGHT.split(";"), 1):
        names, arrives, departs = block.split()
        units = [
            Unit(f"n{number}{letter * ('+' in names)}", name, (_cleaning(name),))
            for letter, name in zip("ab", names.split("+"), strict=False)
        ]
        family = day.type[units[0].type].family
        coming[arrives, family] += units
        going[departs, family] += [Slot(unit.type, planned=unit.id) for unit in reversed(units)]
    closing = [ClosingStock("spare", tuple(going.pop(key)[::-1])) for key in list(going) if key[0] == "stays"]
    bookings = Bookings(day, 24 * MINUTE)
    arrivals = [
        _at_a_platform(Arrival(str(number), at(clock), "", tuple(units)), bookings, random)
        for number, ((clock, _), units) in enumerate(sorted(coming.items()), 3001)
    ]
    departures = [
        _at_a_platform(Departure(str(number), at(clock), "", tuple(slots)), bookings, random)
        for number, ((clock, _), slots) in enumerate(sorted(going.items()), 4001)
    ]
    return evolve(
        day,
        arrivals=by_time([*day.arrivals, *arrivals]),
        departures=by_time([*day.departures, *departures]),
        closing=tuple(closing),
    )


def _cleaning(unit_type: str) -> Task:
    work = TYPES[unit_type][1] * MINUTE
    return Task("cleaning", work=work, release=13 * MINUTE, due=30 * MINUTE, skill="cleaning")


def _call(time: int, platform: str, group: str, random: Random) -> tuple[PassingTrain, PassingTrain]:
    """A train's way in and its way out: it runs through where the platform allows, and else turns."""
    east, west = (f"{group} main", f"{group} head"), ("west main", "west head")
    way_in, way_out = random.choice([(east, east)] if platform in BAYS else [(east, west), (west, east), (east, east)])
    dwell = (5 if way_in == way_out else 3) * MINUTE
    return (
        PassingTrain("", time, (*way_in, platform), platform, dwell, run_time=45),
        PassingTrain("", time + dwell, (platform, *way_out[::-1]), platform, run_time=45),
    )


def _passing(day: Scenario, random: Random) -> tuple[PassingTrain, ...]:
    bookings = Bookings(day, 10 * MINUTE)
    for train in (*day.arrivals, *day.departures[::-1]):
        group = GROUP_OF[train.track]
        leave_gaps(bookings, train, [f"{group} head", f"{group} main"], 5 * MINUTE)
    calls = []
    for hour, count in CALLS_AN_HOUR.items():
        for number in range(count):
            choices = (
                _call(time, platform, GROUP_OF[platform], random)
                for time in outwards((hour * 60 + 60 * number // count) * MINUTE, 180 * MINUTE)
                for platform in random.sample(list(GROUP_OF), len(GROUP_OF))
                if day.start + 5 * MINUTE <= time <= day.end - 7 * MINUTE
            )
            calls.append(next(call for call in choices if bookings.take(*call)))
    return by_time(
        [
            evolve(movement, id=f"{number}{way}")
            for number, call in enumerate(sorted(calls, key=lambda call: call[0].time), 5001)
            for way, movement in zip(("-in", "-out"), call, strict=True)
        ]
    )


def zwolle_day(seed: int = 1) -> Scenario:
    types = tuple(
        UnitType(
            name, metres * METRE, name[:-2], electric=name[:-2] not in DIESEL,
            reversal_time=60, walk_time=metres // 10 * 10, carriages=int(name[-1]),
        )
        for name, (metres, _) in TYPES.items()
    )  # fmt: skip
    rules = Rules(headway=30, dwell=3 * MINUTE, buffer=4 * MINUTE)
    setting = Scenario(_yard(), types, at("08:00"), at("32:00"), crews=(CLEANERS,), rules=rules)
    between_the_peaks = Profile(
        units=26,
        arrivals=Period(at("08:10"), at("11:30")),
        departures=Period(at("14:00"), at("17:30")),
        spacing=6 * MINUTE,
        sizes=(0.75, 0.25),
        mix=(("ICM_3", 7), ("ICM_4", 3), ("MAT64_2", 6), ("MAT64_4", 2), ("IRM_3", 3), ("DM90_2", 3), ("DH_2", 2)),
        regroup=0.3,
        task_share=0,
        entrances=tuple(Entrance(name, "B") for names in PLATFORMS.values() for name in names),
    )
    random = Random(seed)
    day = evolve(generate(setting, between_the_peaks, seed), start=setting.start, end=setting.end)
    day = evolve(day, arrivals=tuple(map(_routed, day.arrivals)), departures=tuple(map(_routed, day.departures)))
    day = _with_night(day, random)
    return evolve(day, passing=_passing(day, random), name="Zwolle, 24 hours", notes=NOTES)
