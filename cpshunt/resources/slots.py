"""Where, by whom and when tasks can be done, if nothing else is booked."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Shift, stints
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period
from cpshunt.resources.breaks import with_late_breaks
from cpshunt.resources.windows import Windows, intersection, union, without

_Timing = tuple[int, Windows, bool]  # how long tasks take, when they may begin, and whether they pause


class Slot(NamedTuple):
    """One way to have some tasks of one kind done on a track, one after another."""

    track: str
    facility: Facility
    crew: str | None
    seconds: int
    starts: Windows
    protected: bool
    pauses: bool = False  # its seconds include a time in which no work is done
    until: int = NEVER  # the end of the period, if the tasks cannot be finished before that


def released(task: Task, arrived: int) -> int:
    """When a task may begin on a unit that arrived at some time."""
    return max(arrived + task.release, task.earliest or -NEVER)


def duration(tasks: Sequence[Task], people: int = 1) -> int:
    least = sum(max(task.duration, 0 if task.skill else task.work) for task in tasks)
    shared_work = sum(task.work for task in tasks if task.skill)
    return max(1, max(least, -(-shared_work // people)) + sum(task.overrun for task in tasks))


def facility_starts(world: Scenario, facility: Facility, seconds: int) -> Windows:
    """When a task of this length may begin, for the opening hours and the closures."""
    hours = facility.hours or (Period(-NEVER, NEVER),)
    closures = (closure for closure in world.closures if closure.facility and closure.part == facility.name)
    not_closed = without(-NEVER, NEVER, ((closure.start - seconds + 1, closure.until() - 1) for closure in closures))
    fitting = union((period.start, period.end - seconds) for period in hours if period.start + seconds <= period.end)
    return intersection(fitting, not_closed)


def duty_starts(duty: tuple[Shift, ...], seconds: int) -> Windows:
    """When a job of this length may begin, if somebody must be on duty for all of it."""
    return [(stint.start, stint.end - seconds) for stint in stints(duty) if stint.start + seconds <= stint.end]


def crew_starts(world: Scenario, crew: Crew, tasks: Sequence[Task], seconds: int) -> Windows:
    """When the tasks may begin, if the people on duty are to get through their work in this time."""
    duty = crew.on_duty(world.horizon)
    work, working = sum(task.work for task in tasks if task.skill), seconds - sum(task.overrun for task in tasks)

    def spare(start: int) -> int:
        return sum(s.people * max(0, min(start + working, s.end) - max(start, s.start)) for s in duty) - work

    changes = {edge - lead for shift in duty for edge in (shift.start, shift.end) for lead in (0, working)}
    windows = []
    for first, last in duty_starts(duty, seconds):
        corners = sorted({first, last, *(time for time in changes if first < time < last)})
        for left, right in pairwise([first, *corners]):
            at_left, at_right = spare(left), spare(right)  # in between it is a straight line
            if at_left >= 0 or at_right >= 0:
                slope = abs(at_right - at_left) // max(1, right - left)
                since = left - at_left // slope if at_left < 0 else left
                until = right + at_right // slope if at_right < 0 else right
                windows.append((since, until))
    return union(windows)


def working_spells(world: Scenario, facility: Facility, crew: Crew | None) -> list[Shift]:
    """When a pausable task is worked on, and by how many people."""
    duty = with_late_breaks(world, crew).on_duty(world.horizon) if crew else [Shift(world.start, world.end)]
    seconds_open = intersection(facility_starts(world, facility, 1), [(world.start, world.end - 1)])
    spans = ((shift, intersection([(shift.start, shift.end - 1)], seconds_open)) for shift in duty)
    return [Shift(first, last + 1, shift.people) for shift, windows in spans for first, last in windows]


def pausing_starts(tasks: Sequence[Task], spells: Sequence[Shift]) -> dict[tuple[int, bool], Windows]:
    """By the time that pausable tasks take and whether that has a pause in it, when they may begin.

    They go at the pace of the fewest people that work on them.
    """
    starts = defaultdict(list)
    for place, first in enumerate(spells):
        people, paused, before = first.people, 0, first
        for last in spells[place:]:
            people, paused, before = min(people, last.people), paused + max(0, last.start - before.end), last
            seconds = duration(tasks, people) + paused
            since, until = max(first.start, last.start + 1 - seconds), min(first.end - 1, last.end - seconds)
            if since <= until:
                starts[seconds, paused > 0].append((since, until))
            if last.end - first.end - paused >= duration(tasks):
                break
    return {length: union(windows) for length, windows in starts.items()}


def _able_crews(world: Scenario, tasks: Sequence[Task]) -> list[Crew | None]:
    """Only None, if the tasks need nobody."""
    skills = {task.skill for task in tasks if task.skill}
    return [crew for crew in world.crews if skills <= set(crew.skills)] if skills else [None]


def _unbroken(world: Scenario, tasks: Sequence[Task], facility: Facility, crew: Crew | None) -> Iterator[_Timing]:
    paces = {shift.people for shift in crew.on_duty(world.horizon)} if crew else {1}
    for seconds in sorted({duration(tasks, people) for people in paces}):
        starts = intersection(without(world.start, world.end - seconds, ()), facility_starts(world, facility, seconds))
        yield seconds, intersection(crew_starts(world, crew, tasks, seconds), starts) if crew else starts, False


def _pausing(world: Scenario, tasks: Sequence[Task], facility: Facility, crew: Crew | None) -> Iterator[_Timing]:
    for (seconds, pauses), starts in pausing_starts(tasks, working_spells(world, facility, crew)).items():
        yield seconds, starts, pauses


def slots_for(world: Scenario, tasks: Sequence[Task], track: str) -> list[Slot]:
    """The tasks are of one kind. Their margins are left to the caller, who knows when the units come and go."""
    protected, pausable = any(task.protected for task in tasks), all(task.pausable for task in tasks)
    places = [f for f in world.yard.facilities if f.capacity and track in f.tracks and tasks[0].kind in f.tasks]
    ways = list(product(places, _able_crews(world, tasks)))
    slots = [
        Slot(track, facility, crew.name if crew else None, seconds, starts, protected, pauses)
        for facility, crew in ways
        for seconds, starts, pauses in (_pausing if pausable else _unbroken)(world, tasks, facility, crew)
        if starts
    ]
    if slots or not pausable:
        return slots
    # They can only be begun, and go on until the period ends.
    whole_period = world.end - world.start
    return [
        Slot(track, facility, crew.name if crew else None, whole_period, starts, protected, True, world.end)
        for facility, crew in ways
        if (starts := union((spell.start, spell.end - 1) for spell in working_spells(world, facility, crew)))
    ]
