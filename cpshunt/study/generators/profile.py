"""The traffic that a generator invents for a yard."""

from collections import Counter

from attrs import evolve, frozen

from cpshunt.domain.approach import usual_end
from cpshunt.domain.clock import DAY
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.fleet.nights import nights_of
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import End, Period, Yard
from cpshunt.study.generators.bookings import USUAL_SPACING, spacing_of
from cpshunt.study.generators.fit import Entrance, Fit
from cpshunt.study.generators.fleets import USUAL_TYPES, fleet_for

HOUR = 3600
MOST_UNITS, MOST_NIGHTS, MOST_PASSING, MOST_DRIVERS = 500, 31, 2000, 100

USUAL_TASK_TIME = 900


@frozen
class Profile:
    """Where a tuple is empty, the generator takes everything that the yard has to offer."""

    units: int = 14  # a night
    fill: float | None = None  # in place of `units`: the share of the parking length that a night's stock takes
    nights: int = 1
    arrivals: Period = Period(18 * HOUR, 25 * HOUR)  # noqa: RUF009
    departures: Period = Period(25 * HOUR, 32 * HOUR)  # noqa: RUF009
    spacing: int = USUAL_SPACING  # the grid that arrivals and departures lie on, one at a time
    stay: int = HOUR  # the least time that a unit has in the yard, besides its task
    sizes: tuple[float, ...] = (0.6, 0.4)  # weights of trains of one unit, two units, and so on
    mix: tuple[tuple[str, float], ...] = ()  # weights of the unit types
    regroup: float = 0.5  # the share of arrivals whose units are dealt out anew over the departures
    task_share: float = 1.0  # the share of units that have a task
    tasks: tuple[Task, ...] = ()  # each of those units gets one of these, unless there are `examples`
    entrances: tuple[Entrance, ...] = ()
    passing: int = 0  # a night
    lines: tuple[PassingTrain, ...] = ()  # each passing train is one of these, at another time
    drivers: int | None = None  # so many, always on duty, in place of the setting's
    extra_moves: float = 0.3  # of a planted plan: the chance of a needless trip between two trains of the timetable
    exits: tuple[Entrance, ...] = ()  # where trains depart, if not by the entrances
    examples: tuple[tuple[Unit, ...], ...] = ()  # trains whose units lend their tasks, if all are among `tasks`
    fleet: bool = False  # the same units come back night after night, and work falls due on them


def empty_scenario(yard: Yard, entrances: tuple[Entrance, ...] = ()) -> Scenario:
    """A setting for a yard that comes without stock, people or rules."""
    fleet = fleet_for(yard, [place for place in entrances or usual_entrances(yard) if place.track in yard.track])
    notes = "" if fleet is USUAL_TYPES else "The unit types are invented."
    return Scenario(yard, fleet, 0, 2 * DAY, name=yard.name, notes=notes)


def profile_of(example: Scenario, *, fleet: bool = False) -> Profile:
    """Traffic like that of an example. One without arrivals and departures gives the usual profile.

    A `fleet` keeps the example's lull between the last arrival and the first departure. Other traffic fills it.
    """
    example = _first_night(example) if example.circulates else example
    arrivals, departures = example.arrivals, example.departures
    if not arrivals or not departures:
        return Profile(fleet=fleet)
    usual = example.with_tasks(lambda _, task: evolve(task, earliest=None, overrun=0))
    units = [unit for train in usual.arrivals for unit in train.units]
    sizes = Counter(len(train.units) for train in arrivals)
    last_in, first_out = max(train.time for train in arrivals), min(train.time for train in departures)
    if last_in < first_out and not fleet:
        last_in = first_out = (last_in + first_out) // 120 * 60
    entrances = tuple(dict.fromkeys(Entrance(train.track, train.end) for train in arrivals))
    exits = tuple(dict.fromkeys(Entrance(train.track, train.end) for train in departures))
    # Departures end when the last driver goes home.
    driven = max((s.end for driver in example.drivers for s in driver.on_duty(example.horizon)), default=example.end)
    end = driven if first_out < driven < example.end and last_in <= driven else example.end
    return Profile(
        units=len(units),
        arrivals=Period(example.start, max(last_in, example.start + 60)),
        departures=Period(first_out, end),
        spacing=min(spacing_of(example), max(60, (end - first_out) // (120 * len(departures)) * 60)),
        sizes=tuple(sizes[size] / len(arrivals) for size in range(1, max(sizes) + 1)),
        mix=tuple(Counter(unit.type for unit in units).items()),
        task_share=sum(bool(unit.tasks) for unit in units) / len(units),
        tasks=tuple(task for unit in units for task in unit.tasks),
        examples=tuple(train.units for train in usual.arrivals),
        entrances=entrances,
        exits=() if set(exits) == set(entrances) else exits,
        passing=len(example.passing),
        lines=example.passing,
        fleet=fleet,
    )


def _first_night(week: Scenario) -> Scenario:
    end = nights_of(week, week.start)[0].end
    departures = tuple(train for train in week.departures if train.time < end)
    if end > week.end or not departures:
        return week
    return evolve(
        week,
        end=min(end, max(train.time for train in departures) + HOUR),
        arrivals=tuple(train for train in week.arrivals if train.time < end),
        departures=departures,
        passing=tuple(train for train in week.passing if train.time < end),
    )


def open_ends(yard: Yard, name: str) -> list[End]:
    """The ends by which a move can reach a track."""
    track = yard.track[name]
    sides: tuple[tuple[End, tuple[str, ...]], ...] = (("A", track.a), ("B", track.b))
    return [end for end, parts in sides if any(yard.parts[part].kind != "boundary" for part in parts)]


def entrance(yard: Yard, name: str) -> Entrance:
    """Trains come and go by the end of the track that does not face the yard, or else by its A end."""
    if name not in yard.track:
        raise InputError(unknown("track", name, yard.track))
    return Entrance(name, usual_end(yard, name))


def usual_entrances(yard: Yard) -> tuple[Entrance, ...]:
    gates = [t for t in yard.tracks if t.kind == "gate"] or [t for t in yard.tracks if t.kind == "platform"]
    return tuple(entrance(yard, track.name) for track in gates)


def completed(profile: Profile, setting: Scenario) -> Profile:
    """The profile with nothing left to the yard, checked against it, and with only the types that fit it."""
    yard = setting.yard
    kinds = dict.fromkeys(kind for facility in yard.facilities for kind in facility.tasks)
    entrances = profile.entrances or usual_entrances(yard)
    tracks = [yard.track[place.track] for place in entrances if place.track in yard.track]
    lines = (PassingTrain("", 0, (*t.a[:1], t.name, *t.b[:1]), t.name, dwell=60, run_time=60) for t in tracks)
    lent = {task for train in profile.examples for unit in train for task in unit.tasks}
    profile = evolve(
        profile,
        mix=profile.mix or tuple((kind.name, 1) for kind in setting.types),
        tasks=profile.tasks or tuple(Task(kind, USUAL_TASK_TIME) for kind in kinds),
        examples=profile.examples if lent and lent <= set(profile.tasks) else (),
        entrances=entrances,
        lines=profile.lines or tuple(lines),
    )
    if mistakes := _mistakes(profile, setting):
        raise InputError(*mistakes)
    fit = Fit(setting, entrances, profile.exits)
    mix = tuple((name, w) for name, w in profile.mix if w and fit.ways_out(fit.consist([setting.type[name]])))
    if not mix:
        cause = "no unit type can come in, reach a siding and leave again; check lengths, catenary and --entrances"
        raise InputError(Mistake(cause, "mix"))
    return evolve(profile, mix=mix)


def _mistakes(profile: Profile, setting: Scenario) -> list[Mistake]:
    def weights(values: list[float]) -> bool:
        return all(0 <= value < 1e9 for value in values) and sum(values) > 0

    arrivals, departures, yard = profile.arrivals, profile.departures, setting.yard
    offered = {kind for facility in yard.facilities for kind in facility.tasks}
    demands = [
        ("units", 1 <= profile.units <= MOST_UNITS, f"must be from 1 to {MOST_UNITS}"),
        ("fill", profile.fill is None or 0 < profile.fill <= 2, "must be above 0 and at most 2"),
        ("nights", 1 <= profile.nights <= MOST_NIGHTS, f"must be from 1 to {MOST_NIGHTS}"),
        ("nights", profile.nights == 1 or departures.end - arrivals.start <= DAY, "each may last 24 hours at most"),
        ("arrivals", arrivals.start < arrivals.end, "the period ends before it starts"),
        ("departures", departures.start < departures.end, "the period ends before it starts"),
        ("departures", arrivals.end <= departures.end, "they cannot end before the arrivals do"),
        ("departures", departures.end - arrivals.start <= MOST_NIGHTS * DAY, f"must end within {MOST_NIGHTS} days"),
        ("spacing", profile.spacing >= 60, "must be a minute or more"),
        ("stay", profile.stay >= 0, "cannot be negative"),
        ("sizes", weights(list(profile.sizes)), "needs a weight above 0, and none below"),
        ("mix", weights([weight for _, weight in profile.mix]), "needs a weight above 0, and none below"),
        ("regroup", 0 <= profile.regroup <= 1, "must be from 0 to 1"),
        ("task_share", 0 <= profile.task_share <= 1, "must be from 0 to 1"),
        ("passing", 0 <= profile.passing <= MOST_PASSING, f"must be from 0 to {MOST_PASSING}"),
        ("drivers", 0 <= (profile.drivers or 0) <= MOST_DRIVERS, f"must be from 0 to {MOST_DRIVERS}"),
        ("extra_moves", 0 <= profile.extra_moves <= 1, "must be from 0 to 1"),
        ("entrances", bool(profile.entrances), "the yard has no gate or platform; name one with --entrances"),
        *(("mix", name in setting.type, unknown("unit type", name, setting.type)) for name, _ in profile.mix),
        *(("tasks", task.kind in offered, unknown("facility for", task.kind, offered)) for task in profile.tasks),
        *(("entrances", e.track in yard.track, unknown("track", e.track, yard.track)) for e in profile.entrances),
        *(("exits", e.track in yard.track, unknown("track", e.track, yard.track)) for e in profile.exits),
    ]
    return list(dict.fromkeys(Mistake(cause, key) for key, met, cause in demands if not met))
