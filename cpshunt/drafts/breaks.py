"""Gives each floating break a time, once the jobs have theirs."""

from collections.abc import Iterable

from cpshunt.domain.plan import Action
from cpshunt.model.breaks import breaks_left, jobs_on
from cpshunt.model.draft import Draft
from cpshunt.model.situation import Block, Situation
from cpshunt.resources.breaks import OpenBreak, open_breaks


def _start(pause: OpenBreak, old_starts: list[int], *, interrupts_a_task: bool) -> int:
    """In a task that stops for it, or else as it was, or else in the middle of the longest gap."""
    for start in [pause.last] * interrupts_a_task + old_starts:
        if any(first <= start <= last for first, last in pause.starts):
            return start
    first, last = max(pause.starts, key=lambda window: window[1] - window[0])
    middle = (first + last) // 2
    return max(first, middle - middle % 60)


def break_orders(situation: Situation, draft: Draft, old: Iterable[Action]) -> list[Action]:
    """A break that the `old` orders have keeps its time if it can."""
    breaks = breaks_left(situation, draft, situation.world.people)
    if not breaks:
        return []
    old, orders = [action for action in old if action.staff], []
    old_jobs = {(action.staff, action.start, action.end) for action in old}
    pausable = [job for item in draft.journeys.items() for job in jobs_on(situation, *item) if job.pausable]
    for name, pause in (item for item in breaks if item[1].starts):
        old_starts = [action.start for action in old if action.kind == "break" and action.staff == name]
        around = [job for job in pausable if job.person == name and job.start < pause.last < job.end]
        unchanged = (job for job in around if (name, job.start, job.end) in old_jobs)
        as_before = [
            start for job in unchanged for start in old_starts if max(job.start, pause.first) <= start <= pause.last
        ]
        start = as_before[0] if as_before else _start(pause, old_starts, interrupts_a_task=bool(around))
        orders.append(Action("break", start, start + pause.length, staff=name))
    return orders


def sources_in_breaks(situation: Situation, draft: Draft) -> set[str]:
    """Those that must make way for the breaks for which a draft leaves no time."""
    sources = set[str]()
    for person in situation.world.people:
        left = breaks_left(situation, draft, [person])
        for pause, (_, beside_the_jobs) in zip(open_breaks(situation.world, person), left, strict=True):
            for key, journey in () if beside_the_jobs.starts else draft.journeys.items():
                own = (job for job in jobs_on(situation, key, journey) if job.person == person.name)
                if any(job.start < pause.last + pause.length and pause.last < job.end for job in own):
                    blocks = [key] if isinstance(key, Block) else draft.blocks_in.get(key.sink, [])
                    sources.update(block.source for block in blocks)
    return sources
