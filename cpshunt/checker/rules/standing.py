"""Rules for trains that stand: where they may, for how long, and what it costs."""

from typing import Any

from cpshunt.checker.records import Stay
from cpshunt.checker.replay.trace import Trace, named
from cpshunt.domain.clock import duration_text


def _about(stay: Stay, **fields: Any) -> dict[str, Any]:
    trains = tuple(train for train in (stay.arrival, stay.departure) if train)
    return {"units": stay.units, "trains": trains, "actions": stay.actions[::-1]} | fields


def _least_time(trace: Trace, stay: Stay) -> int:
    world = trace.world
    dwells = [world.dwell(world.arrival[stay.arrival])] if stay.arrival else []
    dwells += [world.dwell(world.departure[stay.departure])] if stay.departure and stay.entry else []
    if dwells or stay.entry is None or stay.exit is None:
        return max(dwells, default=0)
    return world.yard.track[stay.track].min_stay


def stays_are_long_enough(trace: Trace) -> None:
    for stay in trace.stays:
        least, stood = _least_time(trace, stay), stay.end - stay.standing
        if stay.exit and 0 <= stood < least:
            rule = "dwell" if stay.arrival or stay.departure else "min-stay"
            text = f"{named(stay.units)} stands for {duration_text(stood)}, but must stand for {duration_text(least)}"
            fields = _about(stay, amount=least - stood, measure="seconds")
            trace.conflict(rule, stay.standing, stay.end, stay.track, text, **fields)


def _time_allowed(trace: Trace, stay: Stay) -> int:
    """Off a parking track a train stands no longer than its work, its dwell or the interlocking takes.

    A track's `max_wait` comes on top of the work.
    """
    world, rules = trace.world, trace.world.rules
    allowed = max(stay.busy + world.yard.track[stay.track].max_wait, _least_time(trace, stay))
    if stay.departure:
        allowed = max(allowed, world.ahead(world.departure[stay.departure]))
    if stay.arrival or stay.departure:
        return max(allowed, world.linger(world.yard.track[stay.track], turns=bool(stay.arrival and stay.departure)))
    return max(allowed, rules.formation + rules.release + rules.headway)


def trains_wait_only_where_they_may(trace: Trace) -> None:
    for stay in trace.stays:
        track = trace.world.yard.track[stay.track]
        idle = stay.end - stay.standing - _time_allowed(trace, stay)
        left_there = stay.exit is None and stay.end >= trace.world.end
        if idle <= 0 and not left_there:
            continue
        if track.parking:
            trace.tally["platform_parking"] += track.kind == "platform"
            continue
        waits = "is left" if left_there else f"waits {duration_text(idle)}"
        fields = _about(stay, amount=max(1, idle), measure="seconds")
        if stay.entry is None or trace.overtaken(stay.start, stay.end):
            text = f"{named(stay.units)} is stranded and {waits} where it may not park"
            trace.concede("stranded", stay.standing, stay.end, stay.track, text, **fields)
        else:
            text = f"{named(stay.units)} {waits} where it may not park"
            trace.conflict("idle", stay.standing, stay.end, stay.track, text, **fields)


def tracks_admit_their_trains(trace: Trace) -> None:
    for stay in trace.stays:
        admitted = trace.world.yard.track[stay.track].types
        if not admitted or stay.entry is None or stay.arrival:
            continue
        types = [trace.world.type_of[unit] for unit in stay.units]
        if barred := [kind.name for kind in types if kind.name not in admitted and kind.family not in admitted]:
            text = f"{named(stay.units)} is of type {barred[0]}, but the track is kept for {', '.join(admitted)}"
            trace.conflict("type", stay.start, stay.end, stay.track, text, **_about(stay, actions=stay.actions))


def units_park_once(trace: Trace) -> None:
    if trace.world.rules.reparking:
        return
    again: dict[Stay, str] = {}
    for stays in trace.stays_of.values():
        parked = [stay for stay in stays if trace.world.yard.track[stay.track].kind in ("siding", "overflow")]
        again.update({stay: parked[0].track for stay in parked[1:] if stay.entry})
    for stay, first in again.items():
        text = f"{named(stay.units)} has already stood on {trace.label(first)}, and re-parking is not allowed"
        trace.conflict("reparking", stay.start, stay.end, stay.track, text, **_about(stay, actions=stay.actions))
