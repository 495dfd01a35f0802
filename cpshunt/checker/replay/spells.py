"""The spells in which a pausable task is really worked on."""

from collections.abc import Sequence
from itertools import pairwise

from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Shift
from cpshunt.domain.stock import Task


def may_pause(tasks: Sequence[Task]) -> bool:
    return bool(tasks) and all(task.pausable for task in tasks)


def least_time(tasks: Sequence[Task]) -> int:
    """Without a crew to share it, work takes as long as it takes one person."""
    return sum(max(task.duration, 0 if task.skill else task.work) + task.overrun for task in tasks)


def crew_work(tasks: Sequence[Task]) -> int:
    return sum(task.work for task in tasks if task.skill)


def _inside(spells: Sequence[Shift], periods: Sequence[tuple[int, int]]) -> list[Shift]:
    cut = (Shift(max(s.start, start), min(s.end, end), s.people) for s in spells for start, end in periods)
    return [spell for spell in cut if spell.start < spell.end]


def spells_of(world: Scenario, order: Action, duty: Sequence[Shift] | None) -> list[Shift]:
    """While an order lasts, when its facility is open and its crew on `duty`. That is None if it needs no crew."""
    spells = _inside([Shift(-NEVER, NEVER)] if duty is None else duty, [(order.start, order.end)])
    facility = world.yard.facility.get(order.facility or "")
    if facility and facility.hours:
        opens = sorted(facility.hours, key=lambda hours: hours.start)
        # Hours may overlap, so each counts from where the earlier ones have ended.
        since = [max([hours.start, *(other.end for other in opens[:at])]) for at, hours in enumerate(opens)]
        spells = _inside(spells, [(start, hours.end) for start, hours in zip(since, opens, strict=True)])
    for closure in world.closures:
        if closure.facility and closure.part == order.facility:
            spells = _inside(spells, [(-NEVER, closure.start), (closure.until(), NEVER)])
    return spells


def pauses_between(spells: Sequence[Shift]) -> list[tuple[int, int]]:
    return [(first.end, second.start) for first, second in pairwise(spells) if first.end < second.start]


def shortfall(tasks: Sequence[Task], spells: Sequence[Shift]) -> tuple[int, int]:
    """The time, and the work for one person, that some spells leave to do. An overrun comes on top of the work."""
    worked = sum(spell.end - spell.start for spell in spells)
    spare, done = worked - sum(task.overrun for task in tasks), 0
    for spell in spells:
        seconds = max(0, min(spare, spell.end - spell.start))
        spare, done = spare - seconds, done + seconds * spell.people
    return max(0, least_time(tasks) - worked), max(0, crew_work(tasks) - done)
