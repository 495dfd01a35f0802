"""Rules for crews and drivers."""

from typing import Any

from cpshunt.checker.records import Span
from cpshunt.checker.replay.trace import Service, Shunt, Trace, named
from cpshunt.checker.rules.work import service_fault, service_label, service_span
from cpshunt.domain.clock import duration_text
from cpshunt.domain.staff import Shift


def _time_off(duty: tuple[Shift, ...], start: int, end: int) -> int:
    return end - start - sum(max(0, min(end, step.end) - max(start, step.start)) for step in duty)


def crews_can_do_their_tasks(trace: Trace) -> None:
    crews = {crew.name: crew for crew in trace.world.crews}
    duties = {crew.name: crew.on_duty(trace.world.horizon) for crew in trace.world.crews}
    latest: dict[str, Service] = {}
    for service in trace.services:
        action, skills = service.action, sorted({task.skill for _, task in service.done if task.skill})
        if not skills:
            continue
        crew = crews.get(action.staff or "")
        if crew is None or not set(skills) <= set(crew.skills):
            service_fault(trace, "crew", service, f"has no crew with the skill {' and '.join(skills)}")
            continue
        if (other := latest.get(crew.name)) and other.action.end > action.start:
            service_fault(
                trace, "crew", service, f"needs {crew.name}, who is on the {service_label(other)}",
                amount=min(other.action.end, action.end) - action.start, measure="seconds", units=other.action.units,
                actions=(other.index,), spans=(service_span(other), service_span(service)),
            )  # fmt: skip
        if other is None or other.action.end < action.end:
            latest[crew.name] = service
        if trace.overtaken(action.start, action.end):
            continue  # people finish the job in hand
        duty = duties[crew.name]
        until = action.end - sum(task.overrun for _, task in service.done)
        needed = sum(task.work for _, task in service.done if task.skill)
        done = sum(step.people * max(0, min(until, step.end) - max(action.start, step.start)) for step in duty)
        if off := _time_off(duty, action.start, action.end):
            text = f"needs {crew.name}, who is off duty for {duration_text(off)} of it"
            service_fault(trace, "crew", service, text, amount=off, measure="seconds")
        elif done < needed:
            text = f"is {duration_text(needed - done)} of one person's work short, with {crew.name} as staffed"
            service_fault(trace, "crew", service, text, amount=needed - done, measure="seconds")


def _shunt_span(shunt: Shunt) -> Span:
    return Span(f"{named(shunt.units)} from {shunt.origin} to {shunt.destination}", shunt.duty_start, shunt.action.end)


def trips_have_drivers(trace: Trace) -> None:
    world = trace.world
    duties = {driver.name: driver.on_duty(world.horizon) for driver in world.drivers}
    latest: dict[str, Shunt] = {}

    def fault(shunt: Shunt, text: str, other: Shunt | None = None, **fields: Any) -> None:
        shunts = (shunt, other) if other else (shunt,)
        trace.conflict(
            "driver", shunt.duty_start, shunt.action.end, shunt.origin, f"the move of {named(shunt.units)} {text}",
            units=[unit for one in shunts for unit in one.units], actions=tuple(one.index for one in shunts),
            spans=(_shunt_span(other), _shunt_span(shunt)) if other else (), **fields,
        )  # fmt: skip

    for shunt in sorted(trace.drives, key=lambda shunt: shunt.duty_start) if duties else ():
        driver = shunt.action.staff
        if driver not in duties:
            fault(shunt, "has no driver")
            continue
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
