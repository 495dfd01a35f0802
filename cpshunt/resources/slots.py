"""Where, by whom and when tasks can be done, if nothing else is booked."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Shift, stints
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period
from cpshunt.resources.windows import Windows, intersection, union, without


class Slot(NamedTuple):
    """One way to have some tasks of one kind done on a track, one after another."""

    track: str
    facility: Facility
    crew: str | None
    seconds: int
    starts: Windows
    protected: bool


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


def _staffings(world: Scenario, tasks: Sequence[Task]) -> Iterator[tuple[str | None, int, Windows]]:
    """Each crew that can do the tasks, with each time that it may take and the starts that go with that."""
    skills = {task.skill for task in tasks if task.skill}
    if not skills:
        yield None, duration(tasks), [(-NEVER, NEVER)]
        return
    for crew in world.crews:
        if skills <= set(crew.skills):
            for seconds in sorted({duration(tasks, shift.people) for shift in crew.on_duty(world.horizon)}):
                yield crew.name, seconds, crew_starts(world, crew, tasks, seconds)


def slots_for(world: Scenario, tasks: Sequence[Task], track: str) -> list[Slot]:
    """The tasks are of one kind. Their margins are left to the caller, who knows when the units come and go."""
    protected, slots = any(task.protected for task in tasks), []
    for facility in world.yard.facilities:
        if facility.capacity and track in facility.tracks and tasks[0].kind in facility.tasks:
            for crew, seconds, staffed in _staffings(world, tasks):
                in_period = intersection(staffed, without(world.start, world.end - seconds, ()))
                if starts := intersection(in_period, facility_starts(world, facility, seconds)):
                    slots.append(Slot(track, facility, crew, seconds, starts, protected))
    return slots
