"""What a unit must stop for, and when the facilities and the crews can see to it."""

from collections.abc import Iterable

from cpshunt.domain.outage import NEVER
from cpshunt.domain.staff import Crew, Driver, floating_breaks, stints
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.model.situation import Situation
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.relaxation.reach import Halt, Periods, Reachability
from cpshunt.proofs.relaxation.stock import Stock
from cpshunt.resources.breaks import OpenBreak, open_break

MOST_STOPS = 4  # the orders in which to make them are all tried, so only the longest count


def common(one: Iterable[tuple[int, int]], other: Periods) -> Periods:
    overlaps = ((max(a, c), min(b, d)) for a, b in one for c, d in other)
    return tuple((start, end) for start, end in overlaps if start < end)


def open_periods(case: Case, facility: Facility) -> Periods:
    """A task lies inside one of these."""
    horizon = ((case.situation.now, case.world.end),)
    periods = common(((hours.start, hours.end) for hours in facility.hours), horizon) if facility.hours else horizon
    for closure in case.closures:
        if closure.facility and closure.part == facility.name:
            periods = common(periods, ((-NEVER, closure.start), (closure.until(), NEVER)))
    return periods


def offering(case: Case, kind: str) -> list[Facility]:
    return [facility for facility in case.yard.facilities if kind in facility.tasks and facility.capacity]


def own_time(task: Task) -> int:
    """What a task adds to a service, however many people work on it."""
    return max(task.duration, 0 if task.skill else task.work) + task.overrun


def release_time(case: Case, unit: str, task: Task) -> int:
    source, arrived = case.situation.source_of[unit], case.situation.history[unit].arrived
    return max(source.time, (source.time if arrived is None else arrived) + task.release, task.earliest or 0)


def breaks_to_come(situation: Situation, person: Crew | Driver) -> list[OpenBreak]:
    """The floating breaks that every plan must leave time for. One that was due sooner may be over, or have lapsed."""
    in_hand = [job.end for job in situation.services] + [job.end for job in (*situation.moves, *situation.reversals)]
    ahead = (pause for pause in floating_breaks(person) if pause.start > max([situation.now, *in_hand]))
    return list(filter(None, (open_break(situation.world, person, pause) for pause in ahead)))


def _working_periods(case: Case, crew: Crew, task: Task) -> Periods:
    """A task that cannot pause ends before the last chance of a break, or begins after the first."""
    periods = tuple((stint.start, stint.end) for stint in stints(crew.on_duty(case.world.horizon)))
    if not task.pausable:
        for pause in breaks_to_come(case.situation, crew):
            periods = common(periods, ((-NEVER, pause.last), (pause.starts[0][0] + pause.length, NEVER)))
    return periods


def task_stop(case: Case, unit: str, task: Task, pinned: int | None = None) -> Halt:
    crews = [crew for crew in case.world.crews if task.skill in crew.skills]
    people = max((step.people for crew in crews for step in crew.on_duty(case.world.horizon)), default=1)
    duration = max(own_time(task), -(-task.work // people) + task.overrun)
    released = release_time(case, unit, task)
    allowed: Periods = ((max(released, pinned or 0), NEVER if pinned is None or task.pausable else pinned + duration),)
    if task.skill:
        allowed = common((period for crew in crews for period in _working_periods(case, crew, task)), allowed)
    places = [(track, common(open_periods(case, f), allowed)) for f in offering(case, task.kind) for track in f.tracks]
    return Halt(tuple(places), duration, task.due, task.pausable)


def longest_of_each_kind(case: Case, tasks: Iterable[Task]) -> list[Task]:
    """Of those that a unit must stop for, the longest first."""
    halting = sorted((task for task in tasks if task.kind not in case.situation.kinds_on_the_move), key=own_time)
    return sorted({task.kind: task for task in halting}.values(), key=own_time, reverse=True)


def stops_of(case: Case, unit: str) -> tuple[Halt, ...]:
    """One for each kind of task, since those of a kind may be done in one go, and one for each pin to a track."""
    pins = [pin for pin in case.pins if pin.unit == unit]
    kinds = [task.kind for task in case.world.units[unit].tasks]
    times = {pin.target: pin.time for pin in pins if pin.kind == "task" and kinds.count(pin.target or "") == 1}
    tasks = case.tasks(unit) + [task for task in case.situation.history[unit].tasks if task.kind in times]
    stops = [task_stop(case, unit, task, times.get(task.kind)) for task in longest_of_each_kind(case, tasks)]
    stops += [
        Halt(((pin.target or "", ((0, case.world.end),)),), 0)
        for pin in pins
        if pin.kind == "track" and pin.target not in case.situation.history[unit].tracks
    ]
    return tuple(sorted(stops, key=lambda stop: -stop.duration)[:MOST_STOPS])


def reach_of(case: Case, unit: str, stops: tuple[Halt, ...] | None = None) -> Reachability:
    """By default with all the stops that it must make."""
    failures = (failure for failure in case.world.failures if failure.unit == unit and failure.immobile)
    immobile = tuple((failure.start, failure.until()) for failure in failures)
    stock = Stock.whole((case.world.type_of[unit],), case.yard)
    stops = stops_of(case, unit) if stops is None else stops
    return case.travel.reach(case.situation.source_of[unit], stock, stops, immobile)
