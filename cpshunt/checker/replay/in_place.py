"""Replay of the actions that keep a train on its track: reversing, splitting, combining and service."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from attrs import evolve

from cpshunt.checker.replay.sidings import Sidings
from cpshunt.checker.replay.spells import may_pause, pauses_between, spells_of
from cpshunt.checker.replay.trace import Service, Shunt, Standing, named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Action
from cpshunt.domain.yard import opposite


def _fault(sidings: Sidings, rule: str, index: int, action: Action, text: str, **fields: Any) -> None:
    fields["units"] = (*action.units, *fields.get("units", ()))
    sidings.trace.conflict(rule, action.start, action.end, action.track, text, actions=(index,), **fields)


def _takes(sidings: Sidings, rule: str, index: int, action: Action, units: list[str], needed: int) -> None:
    taken = action.end - action.start
    joint = [pair for pair in pairwise(units) if (pair[0] in action.portion) != (pair[1] in action.portion)]
    sidings.occupy(units, (action.kind, *joint), taken, needed)
    if taken < needed:
        text = f"{named(units)} gets {duration_text(taken)} to {action.kind}, but needs {duration_text(needed)}"
        _fault(sidings, rule, index, action, text, amount=needed - taken, measure="seconds")


def _couples(sidings: Sidings, index: int, action: Action, track: str) -> None:
    sidings.trace.couplings.append(Shunt(index, action, action.units, track, action.start, None))
    if not sidings.world.yard.track[track].coupling:
        _fault(sidings, "coupling", index, action, f"{named(action.units)} may not {action.kind} on this track")


def reversal_time(sidings: Sidings, train: Standing) -> int:
    types = [sidings.world.type_of[unit] for unit in train.units]
    return max(kind.reversal_time for kind in types) + sum(kind.walk_time for kind in types)


def reverse(sidings: Sidings, index: int, action: Action, train: Standing) -> None:
    if not sidings.world.yard.track[train.track].reversal:
        _fault(sidings, "reversal", index, action, f"{named(train.units)} may not reverse on this track")
    _takes(sidings, "reversal", index, action, train.units, reversal_time(sidings, train))
    train.facing = opposite(train.facing) if train.facing else None
    train.reversal = action
    sidings.trace.tally["reversal"] += 1


def split(sidings: Sidings, index: int, action: Action, train: Standing) -> None:
    units, portion, size = train.units, set(action.portion), len(action.portion)
    _couples(sidings, index, action, train.track)
    _takes(sidings, "coupling", index, action, units, max(sidings.world.type_of[unit].split_time for unit in units))
    if not portion < set(units) or not portion:
        _fault(sidings, "coupling", index, action, f"{named(action.portion)} is not a portion of {named(units)}")
        return
    if portion not in (set(units[:size]), set(units[-size:])):
        _fault(sidings, "coupling", index, action, f"{named(action.portion)} is not at an end of {named(units)}")
    pieces = [[unit for unit in units if (unit in portion) == side] for side in (True, False)]
    pieces.sort(key=lambda piece: units.index(piece[0]))
    halves = [Standing(piece, train.track, train.facing, train.free_at) for piece in pieces]
    sidings.replace([train], halves)
    if sidings.positions:
        sidings.positions.split(train, halves)
    if sidings.world.rules.gap:
        sidings.check_length(halves[0], action.start, (index,))
    sidings.trace.tally["split"] += 1
    at_platform = sidings.world.yard.track[train.track].kind == "platform"
    sidings.trace.tally["broken_arrival"] += at_platform and sidings.arrived_here(units[0])


def combine(sidings: Sidings, index: int, action: Action, one: Standing, other: Standing) -> None:
    between: list[str] = []
    if one.track == other.track:
        row = sidings.rows[one.track]
        one, other = sorted((one, other), key=row.index)
        between = [unit for train in row[row.index(one) + 1 : row.index(other)] for unit in train.units]
        if between and sidings.world.yard.track[one.track].kind != "overflow":
            text = f"{named(one.units)} and {named(other.units)} cannot combine; {named(between)} stands between them"
            _fault(sidings, "coupling", index, action, text, units=between, row=sidings.picture(one.track))
    units = one.units + other.units
    types = [sidings.world.type_of[unit] for unit in units]
    _couples(sidings, index, action, one.track)
    _takes(sidings, "coupling", index, action, units, max(kind.combine_time for kind in types))
    if len(families := dict.fromkeys(kind.family for kind in types)) > 1:
        _fault(sidings, "coupling", index, action, f"{named(units)} would couple {' with '.join(families)}")
    facing = one.facing if one.facing == other.facing else None
    whole = Standing(units, one.track, facing, action.end)
    sidings.replace([one, other], [whole])
    if sidings.positions and one.track == other.track and not between:
        sidings.positions.combine(one, other, whole, sidings.rows[one.track], index)
    else:
        sidings.loosen(one.track)
    sidings.trace.tally["combine"] += 1


def _service(sidings: Sidings, index: int, action: Action, train: Standing) -> Service:
    trace, done = sidings.trace, []
    if not action.served:
        _fault(sidings, "task", index, action, f"the order for {action.task} serves no unit of {named(train.units)}")
    for unit in dict.fromkeys(action.served):
        pending = trace.pending[unit] if unit in train.units else []
        due = [t for t in pending if t.kind == action.task and (t.earliest is None or t.earliest <= action.start)]
        if not due:
            _fault(sidings, "task", index, action, f"{unit} has no task {action.task} waiting in this train")
            continue
        trace.pending[unit] = [task for task in pending if task not in due]
        done += [(unit, task) for task in due]
    return Service(index, action, train.track, tuple(done))


def serve(sidings: Sidings, index: int, action: Action, train: Standing) -> None:
    trace, service = sidings.trace, _service(sidings, index, action, train)
    longest = sum(max(task.duration, task.work) + task.overrun for task in service.tasks)
    if may_pause(service.tasks):
        duty = trace.crew_duty.get(action.staff or "") if any(task.skill for task in service.tasks) else None
        spells = spells_of(sidings.world, action, duty)
        longest += sum(end - start for start, end in pauses_between(spells))
        service = evolve(service, spells=tuple(spells))
    sidings.occupy(train.units, index, action.end - action.start, longest)
    train.last_shunt = None
    trace.services.append(service)


def serve_on_the_move(sidings: Sidings, index: int, action: Action) -> None:
    """At a facility that its train runs through."""
    train = sidings.train_of.get(next(iter(action.units), ""))
    move = train.last_shunt if train and set(train.units) == set(action.units) else None
    runs_over = move is not None and action.track in move.action.route[:-1]
    if not (train and move and runs_over and action.end <= move.action.end):
        text = f"{named(action.units)} cannot have its {action.task}: it neither stands nor runs here all that time"
        _fault(sidings, "place", index, action, text)
        return
    service = evolve(_service(sidings, index, action, train), track=action.track, move=move.index)
    for other in (other for other in sidings.trace.services if other.move == move.index):
        if other.action.end > action.start or move.parts.index(other.track) > move.parts.index(action.track):
            text = f"{named(action.units)} cannot have its {action.task} now: it is busy with its {other.action.task}"
            _fault(sidings, "busy", index, action, text)
    sidings.trace.services.append(service)


ACTIONS: dict[str, Callable[[Sidings, int, Action, Standing], None]] = {
    "reverse": reverse,
    "split": split,
    "service": serve,
}
