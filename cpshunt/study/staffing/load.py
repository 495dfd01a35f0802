"""When the people of a role work in a plan, and their load hour by hour."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpshunt.analysis.duties import duties
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import Period
from cpshunt.study.staffing.records import Effort, HourlyLoad
from cpshunt.study.staffing.roles import DRIVERS, Person, people_of, role_of_skill, roles_of

HOUR = 3600


class Engagement(NamedTuple):
    """A period in which a driver or crew carries out an order, or walks to one."""

    person: str
    start: int
    end: int
    walks: bool = False


def _skills(plan: Plan, order: Action) -> set[str]:
    world = plan.world
    if order.kind in ("split", "combine") and world.rules.coupled_by:
        return {world.rules.coupled_by}
    tasks = (task for unit in order.served for task in plan.tasks_at(unit, order.start))
    return {task.skill for task in tasks if task.skill and task.kind == order.task}


def engagements(plan: Plan, role: str) -> Iterator[Engagement]:
    """A crew counts under the skill that its order needs. A walk is taken to end as the order starts."""
    for duty in duties(plan):
        for step in duty.steps:
            order = step.action
            roles = {DRIVERS} if duty.role == "driver" else set(map(role_of_skill, _skills(plan, order)))
            if role in roles:
                if step.walk:
                    yield Engagement(duty.person, order.start - step.walk, order.start, walks=True)
                yield from (Engagement(duty.person, spell.start, spell.end) for spell in step.spells)


def hourly_load(plan: Plan, role: str, people: Sequence[Person]) -> tuple[HourlyLoad, ...]:
    """For each hour of the clock in the scenario's period."""
    world, work, hours = plan.world, list(engagements(plan, role)), []
    rotas = [duty.on_duty for duty in duties(plan) if duty.person in {person.name for person in people}]
    for start in range(world.start // HOUR * HOUR, world.end, HOUR):
        hour = Period(max(start, world.start), min(start + HOUR, world.end))
        clipped = (job._replace(start=max(job.start, hour.start), end=min(job.end, hour.end)) for job in work)
        jobs = [job for job in clipped if job.start < job.end]
        at_once = (len({other.person for other in jobs if other.start <= job.start < other.end}) for job in jobs)
        hours.append(
            HourlyLoad(
                hour.start,
                hour.end,
                working=sum(job.end - job.start for job in jobs if not job.walks),
                walking=sum(job.end - job.start for job in jobs if job.walks),
                on_duty=sum(max(0, min(hour.end, p.end) - max(hour.start, p.start)) for rota in rotas for p in rota),
                peak=max(at_once, default=0),
            )
        )
    return tuple(hours)


def efforts(plan: Plan) -> tuple[Effort, ...]:
    """For each role, over the whole period."""
    totals = []
    for role, members in roles_of(people_of(plan.world)).items():
        work = list(engagements(plan, role))
        working = sum(job.end - job.start for job in work if not job.walks)
        walking = sum(job.end - job.start for job in work if job.walks)
        totals.append(Effort(role, tuple(dict.fromkeys(job.person for job in work)), len(members), working, walking))
    return tuple(totals)
