"""Rules for crews and drivers."""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve, frozen

from cpshunt.checker.records import Span
from cpshunt.checker.replay.spells import crew_work
from cpshunt.checker.replay.trace import Service, Shunt, Trace, named
from cpshunt.checker.rules.work import service_label
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Action
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.domain.staff import Shift


def _time_off(duty: tuple[Shift, ...], start: int, end: int) -> int:
    on_duty = (min(end, step.end) - max(start, step.start) for step in duty if step.start < end and start < step.end)
    return end - start - max(0, sum(on_duty))


@frozen
class CrewJob:
    """A task or a coupling, as a crew sees it."""

    index: int
    action: Action
    track: str
    label: str
    skills: list[str]
    service: Service | None = None

    @property
    def span(self) -> Span:
        return Span(self.label, self.action.start, self.action.end)


def crew_jobs(trace: Trace) -> list[CrewJob]:
    """All that needs a crew, in time order."""
    jobs = [
        CrewJob(service.index, service.action, service.track, service_label(service), skills, service)
        for service in trace.services
        if (skills := sorted({task.skill for task in service.tasks if task.skill}))
    ]
    if (skill := trace.world.rules.coupled_by) and skill != BY_THE_DRIVER:
        jobs += [
            CrewJob(job.index, job.action, job.origin, f"{job.action.kind} of {named(job.units)}", [skill])
            for job in trace.couplings
        ]
    return sorted(jobs, key=lambda job: job.action.start)


def _crew_fault(trace: Trace, job: CrewJob, text: str, other: CrewJob | None = None, **fields: Any) -> None:
    action, others = job.action, [other] if other else []
    trace.conflict(
        "crew", action.start, action.end, job.track, f"{job.label} {text}", task=action.task,
        units=(*action.served, *action.units, *(unit for one in others for unit in one.action.units)),
        actions=(job.index, *(one.index for one in others)), spans=(other.span, job.span) if other else (), **fields,
    )  # fmt: skip


def _crew_comes_in_time(trace: Trace, job: CrewJob, other: CrewJob) -> None:
    action, crew = job.action, job.action.staff
    there = other.action.end + trace.world.crew_walk(other.track, job.track)
    if other.action.end > action.start:
        overlap = min(other.action.end, action.end) - action.start
        _crew_fault(trace, job, f"needs {crew}, who is on the {other.label}", other, amount=overlap, measure="seconds")
    elif there > action.start:
        text = f"needs {crew}, who can only walk over from {other.track} by {trace.world.when(there)}"
        _crew_fault(trace, job, text, other, amount=there - action.start, measure="seconds")


def _crew_is_on_duty(trace: Trace, job: CrewJob, duty: tuple[Shift, ...]) -> None:
    action, crew, tasks = job.action, job.action.staff, job.service.tasks if job.service else []
    until, needed = action.end - sum(task.overrun for task in tasks), crew_work(tasks)
    done = sum(step.people * max(0, min(until, step.end) - max(action.start, step.start)) for step in duty)
    if off := _time_off(duty, action.start, action.end):
        text = f"needs {crew}, who is off duty for {duration_text(off)} of it"
        _crew_fault(trace, job, text, amount=off, measure="seconds")
    elif done < needed:
        text = f"is {duration_text(needed - done)} of one person's work short, with {crew} as staffed"
        _crew_fault(trace, job, text, amount=needed - done, measure="seconds")


def crews_can_do_their_tasks(trace: Trace) -> None:
    crews = {crew.name: crew for crew in trace.world.crews}
    latest: dict[str, CrewJob] = {}
    for job in crew_jobs(trace):
        action = job.action
        crew = crews.get(action.staff or "")
        if crew is None or not set(job.skills) <= set(crew.skills):
            _crew_fault(trace, job, f"has no crew with the skill {' and '.join(job.skills)}")
            continue
        if other := latest.get(crew.name):
            _crew_comes_in_time(trace, job, other)
        if other is None or other.action.end < action.end:
            latest[crew.name] = job
        pauses = job.service is not None and job.service.spells is not None
        # When news comes, people finish the job in hand.
        if not pauses and not trace.overtaken(action.start, action.end):
            _crew_is_on_duty(trace, job, trace.crew_duty[crew.name])


def moves_after_reversals(actions: Sequence[Action]) -> dict[int, Action]:
    """By the place of a reversal, the move that it is made for. One that is made for a departure has none."""
    moves: dict[int, Action] = {}
    leaves_by: dict[str, Action] = {}
    for index, action in sorted(enumerate(actions), key=lambda order: order[1].start)[::-1]:
        if action.kind in ("move", "depart"):
            leaves_by.update(dict.fromkeys(action.units, action))
        elif action.kind == "reverse":
            onward = [leaves_by[unit] for unit in action.units if unit in leaves_by]
            first = min(onward, key=lambda order: order.start, default=None)
            if first is not None and first.kind == "move":
                moves[index] = first
    return moves


def reversal_drivers(actions: Sequence[Action]) -> dict[int, str | None]:
    """By place, who makes each reversal that needs a driver: the one that it names, or else that of its move."""
    drivers = {index: move.staff for index, move in moves_after_reversals(actions).items()}
    return drivers | {index: a.staff for index, a in enumerate(actions) if a.kind == "reverse" and a.staff}


def _lone_reversals(trace: Trace) -> Iterator[Shunt]:
    """Those that do not run straight into their driver's move, each as a job of its own."""
    actions = trace.plan.actions
    moves = moves_after_reversals(actions)
    in_a_move = {(shunt.duty_start, frozenset(shunt.units)) for shunt in trace.shunts}
    for index, driver in reversal_drivers(actions).items():
        reversal = actions[index]
        if not reversal.staff:
            # After news the move may have gone to another driver. A repair therefore names the one who reversed.
            unknown = driver is None or trace.overtaken(reversal.start, moves[index].start)
            if unknown or (reversal.start, frozenset(reversal.units)) in in_a_move:
                continue
        yield Shunt(index, evolve(reversal, staff=driver), reversal.units, reversal.track, reversal.start, None)


def driver_jobs(trace: Trace) -> list[Shunt]:
    """All that needs a driver, in time order."""
    couplings = trace.couplings if trace.world.rules.coupled_by == BY_THE_DRIVER else ()
    return sorted((*_lone_reversals(trace), *couplings, *trace.drives), key=lambda shunt: shunt.duty_start)


def _shunt_span(shunt: Shunt) -> Span:
    in_place = {"reverse": "reversing", "split": "splitting", "combine": "combining"}
    way = in_place.get(shunt.action.kind, f"from {shunt.origin} to {shunt.destination}")
    return Span(f"{named(shunt.units)} {way}", shunt.duty_start, shunt.action.end)


def trips_have_drivers(trace: Trace) -> None:
    world = trace.world
    if not world.drivers:
        return
    duties, drivers = trace.driver_duty, {driver.name: driver for driver in world.drivers}
    latest: dict[str, Shunt] = {}

    def fault(shunt: Shunt, text: str, other: Shunt | None = None, **fields: Any) -> None:
        shunts = (shunt, other) if other else (shunt,)
        job = {"reverse": "reversal", "push-up": "move"}.get(shunt.action.kind, shunt.action.kind)
        trace.conflict(
            "driver", shunt.duty_start, shunt.action.end, shunt.origin, f"the {job} of {named(shunt.units)} {text}",
            units=[unit for one in shunts for unit in one.units], actions=tuple(one.index for one in shunts),
            spans=(_shunt_span(other), _shunt_span(shunt)) if other else (), **fields,
        )  # fmt: skip

    for shunt in driver_jobs(trace):
        driver = shunt.action.staff
        if driver not in duties:
            fault(shunt, "has no driver")
            continue
        if drivers[driver].types and not drivers[driver].may_drive(world.type_of[unit] for unit in shunt.units):
            fault(shunt, f"has driver {driver}, who may only drive {' and '.join(drivers[driver].types)}")
        if (
            shunt.follows
            and shunt.follows.action.staff != driver
            and not trace.overtaken(shunt.follows.action.start, shunt.action.start)
        ):
            fault(shunt, f"has driver {driver}, but {shunt.follows.action.staff} began the trip", shunt.follows)
        off = _time_off(duties[driver], shunt.duty_start, shunt.action.end)
        if off and not trace.overtaken(shunt.duty_start, shunt.action.end):
            fault(
                shunt, f"needs {driver}, who is off duty for {duration_text(off)} of it", amount=off, measure="seconds"
            )
        if other := latest.get(driver):
            there = other.action.end + world.yard.walk(other.destination, shunt.origin)
            if there > shunt.duty_start:
                text = f"needs {driver}, who can only walk over from {other.destination} by {world.when(there)}"
                fault(shunt, text, other, amount=there - shunt.duty_start, measure="seconds")
        if other is None or other.action.end < shunt.action.end:
            latest[driver] = shunt
