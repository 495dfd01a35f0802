"""A night of the size of Metz-Ville in Kamenga (2020), on an invented layout. The A ends face north."""

from random import Random

from attrs import evolve

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Facility, Junction, Period, Track, Yard
from cpshunt.study.generators.bookings import Bookings, outwards
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.generate import by_time, generate
from cpshunt.study.generators.profile import Profile
from tools.stations.parts import METRE, MINUTE, Shunted, at, joined, leave_gaps, routed

NOTES = """\
Published (Kamenga 2020, PhD thesis, Lille, with SNCF): the size of a night at Metz-Ville. That is 18:30 to 07:30, up to
26 units of 7 types and about 160 passing trains; 10 platforms, one a dead end; four yards, two necks at each end, one
wash track and three inspection tracks; four kinds of task in a fixed order, with crews and protection.
Invented: everything else, since the real data is not public. That is the layout, all lengths, times and norms, the
timetable, the ways in and out, who needs which task, and the shifts.
Every way from a platform to a yard runs over a main track, and across
the other one if the yard is on the far side; the East yard is reached only by reversing on its neck. The passing trains
leave a gap in one throat for each unit that arrives or departs."""

PLATFORMS = {"west": ("1", "2", "3", "4", "5"), "east": ("6", "7", "8", "9", "10")}
DEAD_END = "10"
YARDS = {  # the throat and the side that it hangs on, and its tracks
    "North": ("north", "west", {"N1": 260, "N2": 260, "N3": 240, "N4": 220}),
    "East": ("north", "east", {"E1": 240, "E2": 240, "E3": 220, "E4": 220}),
    "South": ("south", "west", {"S1": 280, "S2": 260, "S3": 240, "S4": 220, "wash": 230}),
    "Depot": ("south", "east", {"D1": 220, "D2": 220, "D3": 220}),
}
TYPES = {  # family, metres, carriages, and weight in the mix
    "ZGC3": ("ZGC", 57, 3, 7),
    "ZGC4": ("ZGC", 73, 4, 4),
    "Z2": ("Z2", 50, 2, 4),
    "TER2N": ("TER2N", 81, 3, 5),
    "TER2NL": ("TER2N", 108, 4, 2),
    "REG4": ("REG", 72, 4, 2),
    "REG6": ("REG", 110, 6, 2),
}
TASKS = {"inspection": 40, "cleaning": 25, "toilets": 10, "wash": 15}  # in their order, with their minutes
PROGRAMMES = (  # dealt out over the arrivals in turn
    ("inspection", "cleaning"), ("cleaning",), ("cleaning", "toilets", "wash"), ("cleaning",), ("cleaning", "toilets"),
)  # fmt: skip
PASSING = {"18:35": 50, "21:00": 34, "23:30": 36, "29:00": 40, "31:25": 0}  # trains from each time to the next


def _throat(end: str) -> tuple[list[Track | Junction], list[tuple[str, str]]]:
    """The links run from the platforms outwards."""
    parts: list[Track | Junction] = [Junction(f"{end} scissors", kind="crossing", run_time=20)]
    links = []
    for side, platforms in PLATFORMS.items():
        head, main, line = (f"{end} {side} {word}" for word in ("head", "main", "line"))
        parts += [Junction(head, run_time=20), Junction(main, run_time=20), Junction(line, kind="boundary")]
        links += [(platform, head) for platform in platforms if (platform, end) != (DEAD_END, "south")]
        links += [(head, main), (main, line), (head, f"{end} scissors"), (f"{end} scissors", main)]
    crossing = tuple(
        (f"{end} {one} head", f"{end} {other} main") for one, other in (("west", "east"), ("east", "west"))
    )
    parts[0] = evolve(parts[0], passages=crossing if end == "south" else tuple(pair[::-1] for pair in crossing))
    for name, (throat, side, metres) in YARDS.items():
        if throat != end:
            continue
        ladder, neck = f"{name} ladder", f"{name} neck"
        parts += [Junction(ladder, run_time=30), Track(neck, 230 * METRE, "neck", run_time=20)]
        parts += [Track(t, m * METRE, run_time=30, parking=t != "wash") for t, m in metres.items()]
        inner, outer = (list(metres), [neck]) if name == "East" else ([neck], list(metres))
        links += [(part, ladder) for part in (f"{end} {side} main", *inner)] + [(ladder, part) for part in outer]
    return parts, links


def _yard() -> Yard:
    platforms = [
        Track(name, 300 * METRE, "platform", run_time=20, parking=name == DEAD_END)
        for names in PLATFORMS.values()
        for name in names
    ]
    (north, northern), (south, southern) = _throat("north"), _throat("south")
    tracks = {name: [track for track in metres if track != "wash"] for name, (_, _, metres) in YARDS.items()}
    offers = [(track, ("cleaning",)) for track in tracks["North"] + tracks["East"]]
    offers += [(track, ("cleaning", "toilets")) for track in tracks["South"]]
    offers += [(track, ("inspection",)) for track in tracks["Depot"]]
    facilities = [Facility(f"{kinds[0]} {track}", (track,), kinds) for track, kinds in offers]
    facilities.append(Facility("washing machine", ("wash",), ("wash",)))
    links = [(outer, inner) for inner, outer in northern] + southern
    return joined("Metz-Ville", [*platforms, *north, *south], links, facilities)


def _crews() -> tuple[Crew, ...]:
    def crew(name: str, skills: tuple[str, ...], start: str, pause: str, end: str) -> Crew:
        return Crew(name, skills, (Shift(at(start), at(end)),), (Period(at(pause), at(pause) + 30 * MINUTE),))

    return (
        crew("late cleaners", ("cleaning", "toilets"), "19:00", "22:30", "26:30"),
        crew("night cleaners", ("cleaning", "toilets"), "21:30", "25:30", "29:30"),
        crew("early cleaners", ("cleaning", "toilets", "wash"), "23:00", "27:00", "31:00"),
        crew("fitters", ("inspection",), "20:00", "24:00", "28:00"),
        crew("washer", ("wash",), "21:00", "25:00", "29:00"),
    )


def _tasks(kinds: tuple[str, ...]) -> tuple[Task, ...]:
    return tuple(
        Task(
            kind, TASKS[kind] * MINUTE, priority="safety" if kind == "inspection" else "required",
            after=kinds[:place], skill=kind, protected=True,
        )
        for place, kind in enumerate(kinds)
    )  # fmt: skip


def _routed(train: Shunted) -> Shunted:
    side = next(side for side, names in PLATFORMS.items() if train.track in names)
    return routed(
        train, [f"{'north' if train.end == 'A' else 'south'} {side} {word}" for word in ("line", "main", "head")]
    )


def _passing(night: Scenario, random: Random) -> tuple[PassingTrain, ...]:
    bookings = Bookings(night, 20 * MINUTE)
    for number, train in enumerate((*night.arrivals, *night.departures)):
        end = "north" if number % 2 or train.track == DEAD_END else "south"
        throat = [f"{end} {side} {word}" for side in PLATFORMS for word in ("head", "main")]
        leave_gaps(bookings, train, throat, 4 * MINUTE)
    trains = []
    for (start, count), end in zip(PASSING.items(), list(PASSING)[1:], strict=False):
        for number in range(count):
            side = ("west", "east")[number % 2]  # southbound trains keep to the west
            way = [f"north {side} {word}" for word in ("main", "head")], [f"south {side} {w}" for w in ("head", "main")]
            platforms = [name for name in random.sample(PLATFORMS[side], 5) if name != DEAD_END]
            routes = [(name, (*way[0], name, *way[1])[:: 1 if side == "west" else -1]) for name in platforms]
            wish = at(start) + (at(end) - at(start)) * number // count // MINUTE * MINUTE
            stops = start != "23:30"  # the trains of the small hours are freight
            choices = (
                PassingTrain("", time, route, name if stops else None, 2 * MINUTE * stops, 45 if stops else 120)
                for time in outwards(wish, 180 * MINUTE)
                for name, route in routes
                if night.start + 5 * MINUTE <= time <= night.end - 5 * MINUTE
            )
            trains.append(next(filter(bookings.take, choices)))
    return tuple(evolve(train, id=str(number)) for number, train in enumerate(by_time(trains), 5001))


def metz_night(seed: int = 1) -> Scenario:
    types = tuple(
        UnitType(name, metres * METRE, family, reversal_time=90, walk_time=metres // 10 * 10, carriages=carriages)
        for name, (family, metres, carriages, _) in TYPES.items()
    )
    rules = Rules(formation=20, release=10, dwell=3 * MINUTE, buffer=3 * MINUTE)
    setting = Scenario(_yard(), types, at("18:30"), at("31:30"), crews=_crews(), rules=rules)
    platforms = [name for names in PLATFORMS.values() for name in names]
    profile = Profile(
        units=26,
        arrivals=Period(setting.start, at("24:30")),
        departures=Period(at("28:50"), setting.end),
        spacing=6 * MINUTE,
        mix=tuple((name, weight) for name, (*_, weight) in TYPES.items()),
        regroup=0.3,
        task_share=0,
        entrances=tuple(Entrance(p, end) for p in platforms for end in ("A", "B") if (p, end) != (DEAD_END, "B")),
    )
    night = generate(setting, profile, seed)
    arrivals = tuple(
        evolve(train, units=tuple(evolve(u, tasks=_tasks(PROGRAMMES[n % len(PROGRAMMES)])) for u in train.units))
        for n, train in enumerate(night.arrivals)
    )
    departures = tuple(map(_routed, night.departures))
    night = evolve(
        night, arrivals=tuple(map(_routed, arrivals)), departures=departures, name="Metz-Ville, a night", notes=NOTES
    )
    return evolve(night, passing=_passing(night, Random(seed)))
