"""Rules for tasks: facilities, order, margins and protection."""

from collections import defaultdict
from typing import Any

from attrs import evolve

from cpshunt.checker.records import Span
from cpshunt.checker.replay.spells import crew_work, least_time, pauses_between, shortfall
from cpshunt.checker.replay.trace import Service, Trace, named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.staff import Shift
from cpshunt.domain.stock import Task


def service_fault(trace: Trace, rule: str, service: Service, text: str, **fields: Any) -> None:
    action = service.action
    fields["units"] = (*action.served, *action.units, *fields.get("units", ()))
    fields["task"] = action.task
    fields["actions"] = (service.index, *fields.get("actions", ()))
    trace.conflict(rule, action.start, action.end, service.track, f"{service_label(service)} {text}", **fields)


def service_label(service: Service) -> str:
    return f"{service.action.task} of {named(service.action.served)}"


def service_span(service: Service) -> Span:
    return Span(service_label(service), service.action.start, service.action.end)


def pauses(service: Service) -> list[tuple[int, int]]:
    """The periods in which a task stands still."""
    return pauses_between(service.spells or ())


def is_carried_over(trace: Trace, service: Service) -> bool:
    """Whether it is begun, and may be left unfinished: it can pause, and its train is there when the period ends."""
    stays = trace.departure_of.keys().isdisjoint(service.action.units)
    return bool(service.spells) and service.action.end >= trace.world.end and stays


def work_left(trace: Trace) -> dict[tuple[str, str], Task]:
    """By unit and kind, what is left of the tasks that are carried over. The last units of a train get theirs last."""
    left = {}
    for service in (service for service in trace.services if is_carried_over(trace, service)):
        time, work = shortfall(service.tasks, service.spells or ())
        for unit, task in reversed(service.done):
            own_time, own_work = min(time, least_time([task])), min(work, crew_work([task]))
            time, work = time - own_time, work - own_work
            if own_time or own_work:
                left[unit, task.kind] = evolve(task, duration=own_time, work=own_work, overrun=0, earliest=None)
    return left


def tasks_take_their_time(trace: Trace) -> None:
    for service in trace.services:
        if service.spells is not None:
            _pausable_task_gets_done(trace, service, service.spells)
            continue
        needed, taken = least_time(service.tasks), service.action.end - service.action.start
        if taken < needed:
            text = f"gets {duration_text(taken)}, but needs {duration_text(needed)}"
            service_fault(trace, "task", service, text, amount=needed - taken, measure="seconds")


def _pausable_task_gets_done(trace: Trace, service: Service, spells: tuple[Shift, ...]) -> None:
    time, work = shortfall(service.tasks, spells)
    if is_carried_over(trace, service):
        trace.tally["carried_minute"] += -(-max(time, work) // 60)
    elif time or work:
        short = duration_text(time) if time else f"{duration_text(work)} of one person's work"
        text = f"is {short} short, since it stops while its crew is off duty or its facility is closed"
        service_fault(trace, "task", service, text, amount=time or work, measure="seconds")


def facilities_can_serve(trace: Trace) -> None:
    running: defaultdict[str, list[Service]] = defaultdict(list)
    for service in trace.services:
        action = service.action
        facility = trace.world.yard.facility.get(action.facility or "")
        if facility is None or service.track not in facility.tracks or action.task not in facility.tasks:
            service_fault(trace, "facility", service, "is not offered on this track")
            continue
        inside = any(hours.start <= action.start and action.end <= hours.end for hours in facility.hours)
        if facility.hours and not inside and service.spells is None and not trace.overtaken(action.start, action.end):
            service_fault(trace, "facility", service, f"falls outside the opening hours of {facility.name}")
        others = [other for other in running[facility.name] if other.action.end > action.start]
        if len(others) >= facility.capacity and action.end > action.start:
            service_fault(
                trace, "facility", service, f"finds {facility.name} full: it serves {facility.capacity} at a time",
                amount=len(others) + 1 - facility.capacity, units=[u for other in others for u in other.action.units],
                actions=[other.index for other in others], spans=(*map(service_span, others), service_span(service)),
            )  # fmt: skip
        running[facility.name] = [*others, service]


def tasks_keep_their_order_and_margins(trace: Trace) -> None:
    earlier: defaultdict[str, list[Task]] = defaultdict(list)
    for service in trace.services:
        action, released = service.action, trace.world.start
        for unit, task in service.done:
            for before in earlier[unit]:
                if task.kind in before.after:
                    service_fault(trace, "task-order", service, f"must come before {before.kind}")
            ready = trace.arrival_time[unit] + task.release
            released = max(released, ready, task.earliest or ready)
            if action.start < ready:
                text = f"may not start until {duration_text(task.release)} after {unit} arrives"
                service_fault(trace, "task-margin", service, text, amount=ready - action.start, measure="seconds")
            if unit in trace.departure_of:
                short = action.end + task.due - trace.departed[trace.departure_of[unit]].time
                if short > 0 and task.due:
                    text = f"must end {duration_text(task.due)} before {unit} departs"
                    leaving = trace.departed[trace.departure_of[unit]].index
                    service_fault(
                        trace, "task-margin", service, text, amount=short, measure="seconds", actions=(leaving,)
                    )
        for unit, task in service.done:
            earlier[unit].append(task)
        trace.tally["tardy_task"] += action.start > released + trace.world.rules.prompt


def protected_tasks_are_undisturbed(trace: Trace) -> None:
    protected = [service for service in trace.services if any(task.protected for _, task in service.done)]
    touching = defaultdict(list)
    for index, action in enumerate(trace.plan.actions) if protected else ():
        if action.kind in ("arrive", "move", "push-up", "depart"):
            for track in {action.track, *action.route[-1:]}:
                touching[track].append((index, action))
    for service in protected:
        for index, action in touching[service.track]:
            start = max(action.start, service.action.start)
            end = min(max(action.end, action.start + 1), service.action.end)
            # An overrun can stretch a task over a move that had already been made.
            if start < end and not trace.overtaken(start, service.action.end):
                way = "leaves" if action.kind != "arrive" and action.track == service.track else "enters"
                service_fault(
                    trace, "protection", service, f"is under protection when {named(action.units)} {way} the track",
                    amount=end - start, measure="seconds", units=action.units, actions=(index,),
                    spans=(service_span(service), Span(named(action.units), action.start, action.end)),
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
