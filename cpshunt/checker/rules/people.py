"""Rules for crews and drivers."""

from typing import Any

from cpshunt.checker.records import Span
from cpshunt.checker.replay.trace import Job, Run, Trace, named
from cpshunt.checker.rules.work import job_fault, job_label, job_span
from cpshunt.domain.clock import duration_text
from cpshunt.domain.staff import Shift


def _time_off(duty: tuple[Shift, ...], start: int, end: int) -> int:
    return end - start - sum(max(0, min(end, step.end) - max(start, step.start)) for step in duty)


def crews_can_do_their_tasks(trace: Trace) -> None:
    crews = {crew.name: crew for crew in trace.world.crews}
    duties = {crew.name: crew.on_duty(trace.world.horizon) for crew in trace.world.crews}
    latest: dict[str, Job] = {}
    for job in trace.jobs:
        action, skills = job.action, sorted({task.skill for _, task in job.done if task.skill})
        if not skills:
            continue
        crew = crews.get(action.staff or "")
        if crew is None or not set(skills) <= set(crew.skills):
            job_fault(trace, "crew", job, f"has no crew with the skill {' and '.join(skills)}")
            continue
        if (other := latest.get(crew.name)) and other.action.end > action.start:
            job_fault(
                trace, "crew", job, f"needs {crew.name}, who is on the {job_label(other)}",
                amount=min(other.action.end, action.end) - action.start, measure="seconds", units=other.action.units,
                actions=(other.index,), spans=(job_span(other), job_span(job)),
            )  # fmt: skip
        if other is None or other.action.end < action.end:
            latest[crew.name] = job
        if trace.overtaken(action.start, action.end):
            continue  # people finish the job in hand
        duty = duties[crew.name]
        until = action.end - sum(task.overrun for _, task in job.done)
        needed = sum(task.work for _, task in job.done if task.skill)
        done = sum(step.people * max(0, min(until, step.end) - max(action.start, step.start)) for step in duty)
        if off := _time_off(duty, action.start, action.end):
            text = f"needs {crew.name}, who is off duty for {duration_text(off)} of it"
            job_fault(trace, "crew", job, text, amount=off, measure="seconds")
        elif done < needed:
            text = f"is {duration_text(needed - done)} of one person's work short, with {crew.name} as staffed"
            job_fault(trace, "crew", job, text, amount=needed - done, measure="seconds")


def _run_span(run: Run) -> Span:
    return Span(f"{named(run.units)} from {run.origin} to {run.destination}", run.duty_start, run.action.end)


def trips_have_drivers(trace: Trace) -> None:
    world = trace.world
    duties = {driver.name: driver.on_duty(world.horizon) for driver in world.drivers}
    latest: dict[str, Run] = {}

    def fault(run: Run, text: str, other: Run | None = None, **fields: Any) -> None:
        runs = (run, other) if other else (run,)
        trace.conflict(
            "driver", run.duty_start, run.action.end, run.origin, f"the move of {named(run.units)} {text}",
            units=[unit for one in runs for unit in one.units], actions=tuple(one.index for one in runs),
            spans=(_run_span(other), _run_span(run)) if other else (), **fields,
        )  # fmt: skip

    for run in sorted(trace.drives, key=lambda run: run.duty_start) if duties else ():
        driver = run.action.staff
        if driver not in duties:
            fault(run, "has no driver")
            continue
        if (
            run.follows
            and run.follows.action.staff != driver
            and not trace.overtaken(run.follows.action.start, run.action.start)
        ):
            fault(run, f"has driver {driver}, but {run.follows.action.staff} began the trip", run.follows)
        off = _time_off(duties[driver], run.duty_start, run.action.end)
        if off and not trace.overtaken(run.duty_start, run.action.end):
            fault(run, f"needs {driver}, who is off duty for {duration_text(off)} of it", amount=off, measure="seconds")
        if other := latest.get(driver):
            there = other.action.end + world.yard.walk(other.destination, run.origin)
            if there > run.duty_start:
                text = f"needs {driver}, who can only walk over from {other.destination} by {world.when(there)}"
                fault(run, text, other, amount=there - run.duty_start, measure="seconds")
        if other is None or other.action.end < run.action.end:
            latest[driver] = run
