"""Floating breaks are taken. One that no order times is taken in any gap that its person's jobs leave."""

from collections.abc import Iterable

from cpshunt.checker.replay.trace import Trace
from cpshunt.checker.rules.people import crew_jobs, driver_jobs
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Action
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, floating_breaks, stints

Busy = tuple[int, int, int]  # a job's start, its end and the place of its order


def _has_room(trace: Trace, person: Crew | Driver, pause: FloatingBreak, jobs: Iterable[Busy], since: int) -> bool:
    jobs = list(jobs)
    for stint in stints(person.on_duty(trace.world.horizon)):
        first, last = max(stint.start, pause.start, since), min(stint.end, pause.end) - pause.length
        for start in (first, *(end for _, end, _ in jobs)):
            if first <= start <= last and all(end <= start or start + pause.length <= begin for begin, end, _ in jobs):
                return True
    return False


def _jobs_of(trace: Trace, person: Crew | Driver) -> list[Busy]:
    if isinstance(person, Crew):
        own = (job for job in crew_jobs(trace) if job.action.staff == person.name)
        return [(job.action.start, job.action.end, job.index) for job in own]
    driven = (job for job in driver_jobs(trace) if job.action.staff == person.name)
    # A driver stays with the train through a pause within its trip.
    return [(job.follows.action.end if job.follows else job.duty_start, job.action.end, job.index) for job in driven]


def _wanted(trace: Trace, pause: FloatingBreak) -> str:
    return f"{duration_text(pause.length)} between {trace.world.when(pause.start)} and {trace.world.when(pause.end)}"


def _fault(trace: Trace, index: int, order: Action, text: str, *others: int) -> None:
    trace.conflict("break", order.start, order.end, "", f"the break of {order.staff} {text}", actions=(index, *others))


def _check_order(trace: Trace, person: Crew | Driver, pause: FloatingBreak, index: int, jobs: list[Busy]) -> None:
    """A job that runs into a break finds its person off duty, unless it was under way when news came."""
    order = trace.plan.actions[index]
    pausable = {service.index for service in trace.services if service.spells is not None}
    if order.end > pause.end or order.end - order.start < pause.length:
        _fault(trace, index, order, f"must be {_wanted(trace, pause)}")
    elif not _has_room(trace, person, FloatingBreak(order.start, order.end, pause.length), (), order.start):
        _fault(trace, index, order, "falls outside their hours")
    for start, end, job in jobs:
        if start < order.end and order.start < end and job not in pausable and trace.overtaken(start, end):
            _fault(trace, index, order, f"falls in a job that lasts until {trace.world.when(end)}", job)


def _check_gap(trace: Trace, person: Crew | Driver, pause: FloatingBreak, jobs: list[Busy]) -> None:
    """A break lapses if the hours, or what has already happened, leave no time for it."""
    now = pause.start if trace.plan.now is None else trace.plan.now
    begun = [job for job in jobs if trace.plan.now is not None and job[0] < now]
    if not _has_room(trace, person, pause, jobs, pause.start) and _has_room(trace, person, pause, begun, now):
        inside = [job for job in sorted(jobs, reverse=True) if job[0] < pause.end and pause.start < job[1]]
        trace.conflict(
            "break", pause.start, pause.end, "", f"{person.name} has no time for a break of {_wanted(trace, pause)}",
            amount=pause.length, measure="seconds", actions=tuple(index for _, _, index in inside),
            units=[unit for _, _, index in inside for unit in trace.plan.actions[index].units],
        )  # fmt: skip


def floating_breaks_are_taken(trace: Trace) -> None:
    orders = {index: order for index, order in enumerate(trace.plan.actions) if order.kind == "break"}
    unused = dict(orders)
    for person in filter(floating_breaks, trace.world.people):
        jobs = _jobs_of(trace, person)
        for pause in floating_breaks(person):
            own = [i for i, a in orders.items() if a.staff == person.name and pause.start <= a.start < pause.end]
            if own:
                unused.pop(own[0], None)
                _check_order(trace, person, pause, own[0], jobs)
            else:
                _check_gap(trace, person, pause, jobs)
    for index, order in unused.items():
        _fault(trace, index, order, "is not one that they are due")
