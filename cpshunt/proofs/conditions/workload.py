"""The work that must be done within a period cannot exceed what the facilities or the crews can do in it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from attrs import frozen

from cpshunt.domain.clock import duration_text
from cpshunt.domain.staff import Shift
from cpshunt.domain.stock import Task
from cpshunt.model.situation import Sink
from cpshunt.proofs.conditions.case import Case, Cause, Demand, joined, train_demand
from cpshunt.proofs.conditions.errands import breaks_to_come, offering, open_periods, own_time, release_time
from cpshunt.resources.breaks import OpenBreak
from cpshunt.stopping import heed_the_limit

MOST_EDGES = 48  # starts, and ends, of the periods that are tried


@frozen
class Pool:
    """Facilities or crews that stand in for each other."""

    names: tuple[str, ...]
    steps: tuple[Shift, ...]  # `people` is how much they do in a second
    load: Callable[[Task], int]
    measure: str = ""
    breaks: tuple[OpenBreak, ...] = ()  # floating ones

    def capacity(self, start: int, end: int) -> int:
        on_duty = sum(step.people * max(0, min(end, step.end) - max(start, step.start)) for step in self.steps)
        inside = (pause for pause in self.breaks if start <= pause.starts[0][0] and pause.last + pause.length <= end)
        return on_duty - sum(pause.length for pause in inside)


class TaskLoad(NamedTuple):
    """The least that one task takes of a resource."""

    unit: str
    kind: str
    release: int
    load: int
    pausable: bool  # so it may be left unfinished, on a unit that stays


def _pools(case: Case) -> Iterator[Pool]:
    tasks = [task for unit in case.situation.source_of for task in case.tasks(unit)]
    places = {task.kind: tuple(offering(case, task.kind)) for task in tasks}
    for group in filter(None, dict.fromkeys(places.values())):
        kinds = {kind for kind, own in places.items() if own and set(own) <= set(group)}
        steps = tuple(Shift(*period, place.capacity) for place in group for period in open_periods(case, place))
        yield Pool(tuple(place.name for place in group), steps, _load(own_time, kinds, lambda task: task.kind))
    crews = {t.skill: tuple(c for c in case.world.crews if t.skill in c.skills) for t in tasks if t.skill}
    for team in filter(None, dict.fromkeys(crews.values())):
        skills = {skill for skill, own in crews.items() if set(own) <= set(team)}
        names, duty = tuple(crew.name for crew in team), [s for crew in team for s in crew.on_duty(case.world.horizon)]
        # Two breaks of one crew could be taken at once, if they overlap. So only one of each crew counts.
        breaks = tuple(pause for crew in team for pause in breaks_to_come(case.situation, crew)[:1])
        hours = tuple(Shift(step.start, step.end) for step in duty)
        yield Pool(names, hours, _load(own_time, skills, lambda task: task.skill), "", breaks)
        work = _load(lambda task: task.work, skills, lambda task: task.skill)
        yield Pool(names, tuple(duty), work, " for one person", breaks)


def _load(amount: Callable[[Task], int], among: set[str], key: Callable[[Task], str | None]) -> Callable[[Task], int]:
    return lambda task: amount(task) if key(task) in among else 0


def _thinned(times: set[int]) -> list[int]:
    return sorted(times)[:: len(times) // MOST_EDGES + 1]


def _least_for_departures(case: Case, jobs: list[TaskLoad], end: int) -> int:
    """The departures up to a time have all their work done, and closing stock that which cannot pause."""
    sinks = [sink for sink in case.sinks if sink.time <= end]
    least = _least_for(case, [sink for sink in sinks if sink.departure], jobs, end)
    if all(sink.departure for sink in sinks):
        return least
    return max(least, _least_for(case, sinks, [job for job in jobs if not job.pausable], end))


def _least_for(case: Case, sinks: list[Sink], jobs: list[TaskLoad], end: int) -> int:
    """They take the units that need least."""
    loads: Counter[str] = Counter()
    for job in jobs:
        loads[job.unit] += job.load
    by_type: defaultdict[str, list[int]] = defaultdict(list)
    for unit, source in case.situation.source_of.items():
        if source.time <= end:
            by_type[case.world.units[unit].type].append(loads[unit])
    wanted = Counter(slot.type for sink in sinks for slot in sink.slots)
    return sum(sum(sorted(by_type[kind])[:count]) for kind, count in wanted.items())


def _overload(case: Case, pool: Pool) -> Cause | None:
    sources = case.situation.source_of
    jobs = [
        TaskLoad(unit, task.kind, release_time(case, unit, task), load, task.pausable)
        for unit in sources
        for task in case.tasks(unit)
        if (load := pool.load(task))
    ]
    present = {unit for source in case.present for unit in source.units}
    starts = _thinned({job.release for job in jobs})
    for end in [*_thinned({sink.time for sink in case.sinks} - {case.world.end}), case.world.end]:
        for start in (start for start in starts if start <= end):
            heed_the_limit()
            inside = [job for job in jobs if start <= job.release and sources[job.unit].time <= end]
            capacity = pool.capacity(start, end)
            if sum(job.load for job in inside) <= capacity:
                continue
            members = [Demand("task", job.unit, job.kind) for job in inside] + case.bearing_on(())
            unavoidable = (job.load for job in inside if job.unit in present and not job.pausable)
            needed = sum(unavoidable) if end == case.world.end else 0
            if needed > capacity:
                members += [train_demand(sources[job.unit]) for job in inside]
            elif (needed := _least_for_departures(case, inside, end)) > capacity:
                members += [train_demand(sink) for sink in case.sinks if sink.time <= end]
            elif not needed and end < case.world.end:
                break
            else:
                continue
            text = (
                f"the {joined(job.kind for job in inside)} that must be done by {case.world.when(end)} takes "
                f"{duration_text(needed)}{pool.measure}, but {joined(pool.names)} can do "
                f"{f'only {duration_text(capacity)}' if capacity else 'none'} of it by then"
            )
            fields = {"amount": needed - capacity, "measure": "seconds", "tracks": pool.names, "end": end}
            return case.cause("workload", start, "", text, members, **fields)
    return None


def work_fits_the_capacity(case: Case) -> Iterator[Cause]:
    return filter(None, (_overload(case, pool) for pool in _pools(case) if pool.steps))
