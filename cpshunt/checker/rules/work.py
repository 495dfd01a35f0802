"""Rules for tasks: facilities, order, margins and protection."""

from collections import defaultdict
from typing import Any

from cpshunt.checker.records import Span
from cpshunt.checker.replay.trace import Job, Trace, named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.stock import Task


def job_fault(trace: Trace, rule: str, job: Job, text: str, **fields: Any) -> None:
    action = job.action
    fields["units"] = (*action.served, *action.units, *fields.get("units", ()))
    fields["task"] = action.task
    fields["actions"] = (job.index, *fields.get("actions", ()))
    trace.conflict(rule, action.start, action.end, job.track, f"{job_label(job)} {text}", **fields)


def job_label(job: Job) -> str:
    return f"{job.action.task} of {named(job.action.served)}"


def job_span(job: Job) -> Span:
    return Span(job_label(job), job.action.start, job.action.end)


def tasks_take_their_time(trace: Trace) -> None:
    for job in trace.jobs:
        # Without a crew to share it, work takes as long as it takes one person.
        needed = sum(max(task.duration, 0 if task.skill else task.work) + task.overrun for _, task in job.done)
        taken = job.action.end - job.action.start
        if taken < needed:
            text = f"gets {duration_text(taken)}, but needs {duration_text(needed)}"
            job_fault(trace, "task", job, text, amount=needed - taken, measure="seconds")


def facilities_can_serve(trace: Trace) -> None:
    running: defaultdict[str, list[Job]] = defaultdict(list)
    for job in trace.jobs:
        action = job.action
        facility = trace.world.yard.facility.get(action.facility or "")
        if facility is None or job.track not in facility.tracks or action.task not in facility.tasks:
            job_fault(trace, "facility", job, "is not offered on this track")
            continue
        inside = any(hours.start <= action.start and action.end <= hours.end for hours in facility.hours)
        if facility.hours and not inside and not trace.overtaken(action.start, action.end):
            job_fault(trace, "facility", job, f"falls outside the opening hours of {facility.name}")
        others = [other for other in running[facility.name] if other.action.end > action.start]
        if len(others) >= facility.capacity and action.end > action.start:
            job_fault(
                trace, "facility", job, f"finds {facility.name} full: it serves {facility.capacity} at a time",
                amount=len(others) + 1 - facility.capacity, units=[u for other in others for u in other.action.units],
                actions=[other.index for other in others], spans=(*map(job_span, others), job_span(job)),
            )  # fmt: skip
        running[facility.name] = [*others, job]


def tasks_keep_their_order_and_margins(trace: Trace) -> None:
    earlier: defaultdict[str, list[Task]] = defaultdict(list)
    for job in trace.jobs:
        action, released = job.action, trace.world.start
        for unit, task in job.done:
            for before in earlier[unit]:
                if task.kind in before.after:
                    job_fault(trace, "task-order", job, f"must come before {before.kind}")
            ready = trace.arrival_time[unit] + task.release
            released = max(released, ready, task.earliest or ready)
            if action.start < ready:
                text = f"may not start until {duration_text(task.release)} after {unit} arrives"
                job_fault(trace, "task-margin", job, text, amount=ready - action.start, measure="seconds")
            if unit in trace.departure_of:
                short = action.end + task.due - trace.departed[trace.departure_of[unit]].time
                if short > 0 and task.due:
                    text = f"must end {duration_text(task.due)} before {unit} departs"
                    leaving = trace.departed[trace.departure_of[unit]].index
                    job_fault(trace, "task-margin", job, text, amount=short, measure="seconds", actions=(leaving,))
        for unit, task in job.done:
            earlier[unit].append(task)
        trace.tally["tardy_task"] += action.start > released + trace.world.rules.prompt


def protected_tasks_are_undisturbed(trace: Trace) -> None:
    for job in trace.jobs:
        if not any(task.protected for _, task in job.done):
            continue
        for index, action in enumerate(trace.plan.actions):
            touches = action.kind in ("arrive", "move", "push-up", "depart") and job.track in (
                action.track,
                *action.route[-1:],
            )
            start, end = max(action.start, job.action.start), min(max(action.end, action.start + 1), job.action.end)
            # An overrun can stretch a task over a move that had already been made.
            if touches and start < end and not trace.overtaken(start, job.action.end):
                way = "leaves" if action.kind != "arrive" and action.track == job.track else "enters"
                job_fault(
                    trace, "protection", job, f"is under protection when {named(action.units)} {way} the track",
                    amount=end - start, measure="seconds", units=action.units, actions=(index,),
                    spans=(job_span(job), Span(named(action.units), action.start, action.end)),
                )  # fmt: skip


def tasks_are_done(trace: Trace) -> None:
    for unit, tasks in trace.pending.items():
        if unit not in trace.arrival_time:
            continue
        train = trace.departure_of.get(unit)
        time = trace.departed[train].time if train else trace.world.end
        fields: dict[str, Any] = {"units": (unit,), "trains": (train,) if train else ()}
        for task in tasks:
            fields["task"] = task.kind
            if task.priority == "optional":
                trace.tally["optional_task"] += 1
            elif task.priority == "safety" and train and (task.earliest is None or task.earliest <= time):
                text = f"{unit} may not leave in train {train} without its safety-critical {task.kind}"
                trace.conflict("safety", time, time, "", text, actions=(trace.departed[train].index,), **fields)
            else:
                outcome = f"leaves in train {train}" if train else "ends the period"
                trace.concede("skipped-task", time, time, "", f"{unit} {outcome} without its {task.kind}", **fields)
