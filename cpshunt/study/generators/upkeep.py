"""An invented fleet's recurring work, its clocks at the start, and the trains that bring its units back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from math import ceil
from random import Random

from attrs import evolve

from cpshunt.domain.clock import DAY
from cpshunt.domain.fleet.records import FleetUnit, RecurringTask, Since, Usage
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, unit_id
from cpshunt.domain.yard import Facility
from cpshunt.study.generators.fit import Fit
from cpshunt.study.generators.profile import HOUR, Profile

CHECK = RecurringTask(Task("check", 15 * 60, priority="safety"), Usage(2 * DAY))
CHECKS_AT_ONCE = 2
SHORTEST_DUTY, USUAL_DUTY, LONGEST_DUTY = 200, 500, 800  # km
FEWEST_NIGHTS = 3  # between two tasks of a kind
GRACE = 12 * HOUR
WORKSHOP_TIME = 4 * HOUR  # on an average night, for the task that recurs by distance
GOLDEN = 0.618034  # steps of this share of an interval spread any number of units evenly over it


def with_upkeep(setting: Scenario, profile: Profile) -> tuple[Scenario, Profile]:
    """The setting with work that recurs, its own or else invented, and the profile with only the nightly tasks."""
    if not setting.recurring:
        setting = _with_a_place_for_checks(setting)
    fit = Fit(setting, profile.entrances, profile.exits)

    def for_types(recurring: RecurringTask) -> RecurringTask:
        """It names no unit of the setting, and no type that cannot reach its facility."""
        kinds = [name for name, _ in profile.mix if setting.is_for(recurring, "", name)]
        served = [name for name in kinds if fit.serves(fit.consist([setting.type[name]]), recurring.task.kind)]
        return evolve(recurring, units=tuple(served))

    recurring = [one for one in map(for_types, setting.recurring or _invented(profile)) if one.units]
    kinds = {one.task.kind for one in recurring}

    def nightly(tasks: Iterable[Task]) -> tuple[Task, ...]:
        return tuple(task for task in tasks if task.kind not in kinds)

    examples = tuple(tuple(evolve(unit, tasks=nightly(unit.tasks)) for unit in train) for train in profile.examples)
    share = profile.task_share if nightly(profile.tasks) else 0.0
    profile = evolve(profile, tasks=nightly(profile.tasks), examples=examples, task_share=share)
    return evolve(setting, recurring=tuple(recurring)), profile


def _with_a_place_for_checks(setting: Scenario) -> Scenario:
    yard, kind = setting.yard, CHECK.task.kind
    sidings = tuple(track.name for track in yard.tracks if track.parking and track.kind != "overflow")
    if not sidings or any(kind in facility.tasks for facility in yard.facilities):
        return setting
    invented = Facility("invented checks", sidings, (kind,), capacity=CHECKS_AT_ONCE)
    return evolve(setting, yard=evolve(yard, facilities=(*yard.facilities, invented)))


def _shares(profile: Profile) -> dict[Task, float]:
    """For a task of each kind, the share of the units that have it in a night, among the types that do."""
    tasks = {task.kind: task for task in reversed(profile.tasks)}
    if not profile.examples:
        return dict.fromkeys(tasks.values(), 1 / max(2, len(tasks)))
    units = [unit for train in profile.examples for unit in train]
    of_type, having = Counter(unit.type for unit in units), defaultdict(list)
    for unit in units:
        for kind in {task.kind for task in unit.tasks} & tasks.keys():
            having[kind].append(unit.type)
    return {tasks[kind]: len(types) / sum(of_type[name] for name in set(types)) for kind, types in having.items()}


def _invented(profile: Profile) -> Iterator[RecurringTask]:
    """A check, and the tasks that at most half the units have in a night. The longest of those goes by distance."""
    yield CHECK
    rare = {task: share for task, share in _shares(profile).items() if share <= 0.5 and task.kind != CHECK.task.kind}
    by_length = sorted(rare, key=lambda task: (max(task.duration, task.work), task.kind))
    for task in by_length:
        nights, may_slip = max(FEWEST_NIGHTS, round(1 / rare[task])), task.priority != "safety"
        if task is by_length[-1]:
            nights = max(nights, ceil(profile.units * max(task.duration, task.work) / WORKSHOP_TIME))
            yield RecurringTask(task, Usage(km=nights * USUAL_DUTY), Usage(km=USUAL_DUTY * may_slip))
        else:
            yield RecurringTask(task, Usage(nights * DAY), Usage(GRACE * may_slip))


def member(setting: Scenario, unit: str, unit_type: str, number: int) -> FleetUnit:
    """The fleet's unit of some number. Its tasks fall due at other times than those of the units before it."""
    since = []
    for place, (kind, recurring) in enumerate(setting.recurring_for(unit, unit_type).items(), 1):
        share, every = (number + place / 3) * GOLDEN % 1, recurring.every
        since.append(Since(kind, Usage(int(share * every.seconds / HOUR) * HOUR, int(share * every.km / 10) * 10)))
    return FleetUnit(unit, unit_type, tuple(since))


def duty_km(random: Random) -> int:
    return random.randrange(SHORTEST_DUTY, LONGEST_DUTY + 1, 10)


def types_in_row(departure: Departure) -> list[str]:
    """From A to B, which is how they come back."""
    types = [slot.type for slot in departure.slots]
    return types if departure.end == "A" else types[::-1]


def returning(arrival: Arrival, departure: str) -> Arrival:
    """The arrival, with stand-ins for whichever units left in a departure."""
    units = (Unit(unit_id(arrival.id, place), unit.type, unit.tasks) for place, unit in enumerate(arrival.units))
    return evolve(arrival, units=tuple(units), returns=departure)
