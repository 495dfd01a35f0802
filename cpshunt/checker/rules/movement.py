"""Rules for one move at a time: its path, its duration, and who may use it."""

from collections import Counter
from itertools import pairwise
from typing import Any

from cpshunt.checker.replay.trace import Shunt, Trace, named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.yard import Track


def _fault(trace: Trace, rule: str, shunt: Shunt, place: str, text: str, **fields: Any) -> None:
    action = shunt.action
    trace.conflict(rule, action.start, action.end, place, text, units=shunt.units, actions=(shunt.index,), **fields)


def routes_are_legal(trace: Trace) -> None:
    yard, legal = trace.world.yard, set()
    for shunt in trace.shunts:
        if (path := (shunt.origin, *shunt.action.route)) in legal:
            continue
        name, known = named(shunt.units), len(trace.conflicts)
        if gaps := [(here, there) for here, there in pairwise(path) if yard.end_towards(here, there) is None]:
            here, there = gaps[0]
            _fault(trace, "route", shunt, here, f"the route of {name} jumps to {trace.label(there)}", tracks=(there,))
            continue
        for before, here, after in zip(path, path[1:], path[2:], strict=False):
            part, entry = yard.parts[here], yard.end_towards(here, before)
            if entry == yard.end_towards(here, after):
                _fault(trace, "route", shunt, here, f"{name} would change direction in the middle of a move")
            elif isinstance(part, Track):
                if not part.through:
                    _fault(trace, "route", shunt, here, f"{name} may not run through this track")
            elif part.passages and ((before, after) if entry == "A" else (after, before)) not in part.passages:
                _fault(trace, "route", shunt, here, f"there is no passage from {before} to {after} for {name}")
        if len(trace.conflicts) == known:
            legal.add(path)


def one_way_tracks_are_respected(trace: Trace) -> None:
    yard = trace.world.yard
    one_way = {track.name: track.one_way for track in yard.tracks if track.one_way}
    for shunt in trace.shunts if one_way else ():
        for here, there in pairwise((shunt.origin, *shunt.action.route)):
            leaves_backwards = here in one_way and yard.end_towards(here, there) == one_way[here]
            enters_backwards = there in one_way and yard.end_towards(there, here) != one_way[there]
            if leaves_backwards or enters_backwards:
                place = here if leaves_backwards else there
                _fault(trace, "one-way", shunt, place, f"{named(shunt.units)} runs against the direction of this track")
                break


def moves_take_their_time(trace: Trace) -> None:
    yard, slowed = trace.world.yard, Counter[int]()
    for service in trace.services:
        if service.move is not None:
            slowed[service.move] += service.action.end - service.action.start
    for shunt in trace.shunts:
        types = [trace.world.type_of[unit] for unit in shunt.units]
        needed = sum(yard.parts[part].run_time for part in (shunt.origin, *shunt.action.route))
        if yard.speed:
            needed += -(-sum(kind.length for kind in types) // yard.speed)
        needed = max(1, needed + max(kind.start_up_time for kind in types)) + slowed[shunt.index]
        taken = shunt.action.end - shunt.action.start
        if taken < needed:
            text = (
                f"{named(shunt.units)} gets {duration_text(taken)} to reach {trace.label(shunt.destination)}, "
                f"but needs {duration_text(needed)}"
            )
            _fault(trace, "duration", shunt, shunt.origin, text, amount=needed - taken, measure="seconds")


def push_ups_take_their_time(trace: Trace) -> None:
    needed = max(1, trace.world.rules.push_up_time)
    for shunt in trace.push_ups:
        if (taken := shunt.action.end - shunt.action.start) < needed:
            text = f"{named(shunt.units)} gets {duration_text(taken)} to push up, but needs {duration_text(needed)}"
            _fault(trace, "duration", shunt, shunt.origin, text, amount=needed - taken, measure="seconds")


def electric_stock_has_catenary(trace: Trace) -> None:
    bare = {name for name, part in trace.world.yard.parts.items() if not part.electrified}
    for shunt in trace.drives if bare else ():
        unwired = [part for part in (shunt.origin, *shunt.action.route) if part in bare]
        if unwired and any(trace.world.type_of[unit].electric for unit in shunt.units):
            text = f"there is no catenary for {named(shunt.units)}"
            _fault(trace, "catenary", shunt, unwired[0], text, amount=len(unwired), tracks=unwired)
    for stay in trace.stays if bare else ():
        if stay.arrival and stay.track in bare and any(trace.world.type_of[unit].electric for unit in stay.units):
            text = f"there is no catenary for {named(stay.units)}"
            trace.conflict("catenary", stay.start, stay.start, stay.track, text, units=stay.units, actions=stay.actions)


def failed_units_stay(trace: Trace) -> None:
    for failure in trace.world.failures:
        for index, action in enumerate(trace.plan.actions):
            barred = action.kind == "depart" or (failure.immobile and action.kind in ("move", "push-up"))
            during = failure.covers(action.start)
            if barred and during and failure.unit in action.units:
                text = f"{failure.unit} has failed and cannot {action.kind}"
                trace.conflict(
                    "failure", action.start, action.end, action.track, text, actions=(index,),
                    units=(failure.unit, *action.units), trains=(action.train,) if action.train else (),
                )  # fmt: skip


def actions_lie_in_the_horizon(trace: Trace) -> None:
    world = trace.world
    for index, action in enumerate(trace.plan.actions):
        outside = max(action.end - world.end, world.start - action.start, action.start - action.end)
        overran = action.kind == "service" and trace.overtaken(action.start, action.end)
        if outside > 0 and action.kind not in ("pass", "break") and not overran:
            period = f"{world.when(world.start)} to {world.when(world.end)}"
            cause = (
                "ends before it starts"
                if action.end < action.start
                else f"lies {duration_text(outside)} outside the period {period}"
            )
            trace.conflict(
                "horizon", action.start, action.end, action.track,
                f"the order for {named(action.units)} to {action.task or action.kind} {cause}",
                amount=outside, measure="seconds", units=action.units, actions=(index,),
            )  # fmt: skip
