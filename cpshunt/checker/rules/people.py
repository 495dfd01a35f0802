"""Rules for crews and drivers."""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve

from cpshunt.checker.records import Span
from cpshunt.checker.replay.trace import Service, Shunt, Trace, named
from cpshunt.checker.rules.work import service_fault, service_label, service_span
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Action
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


def _shunt_span(shunt: Shunt) -> Span:
    way = "reversing" if shunt.action.kind == "reverse" else f"from {shunt.origin} to {shunt.destination}"
    return Span(f"{named(shunt.units)} {way}", shunt.duty_start, shunt.action.end)


def trips_have_drivers(trace: Trace) -> None:
    world = trace.world
    if not world.drivers:
        return
    duties = {driver.name: driver.on_duty(world.horizon) for driver in world.drivers}
    latest: dict[str, Shunt] = {}

    def fault(shunt: Shunt, text: str, other: Shunt | None = None, **fields: Any) -> None:
        shunts = (shunt, other) if other else (shunt,)
        job = "reversal" if shunt.action.kind == "reverse" else "move"
        trace.conflict(
            "driver", shunt.duty_start, shunt.action.end, shunt.origin, f"the {job} of {named(shunt.units)} {text}",
            units=[unit for one in shunts for unit in one.units], actions=tuple(one.index for one in shunts),
            spans=(_shunt_span(other), _shunt_span(shunt)) if other else (), **fields,
        )  # fmt: skip

    for shunt in sorted((*_lone_reversals(trace), *trace.drives), key=lambda shunt: shunt.duty_start):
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
