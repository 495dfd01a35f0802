"""Timetabled trains in words."""

from cpshunt.analysis.calls import Call, CallChange
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.scenario import Scenario

VERBS = {"arrival": "arrives", "departure": "leaves", "passing": "passes"}


def _running(call: Call, world: Scenario) -> str:
    if call.time is None:
        return "is turned away" if call.event == "arrival" else "is cancelled"
    runs, late = f"{VERBS[call.event]} at {world.when(call.time)}", duration_text(call.time - call.due)
    if call.time <= call.due:
        return runs
    return f"{runs}, {late} late" if call.event == "departure" else f"{runs}, held for {late}"


def _skips(call: Call) -> list[str]:
    return [f"without the {task} of {unit}" for unit, task in call.skipped]


def call_text(call: Call, world: Scenario) -> str:
    """`leaves at 06:05, 5 min late, on gate, as 201+202`."""
    details = [f"on {call.track}"] * bool(call.track) + [f"as {named(call.units)}"] * bool(call.units)
    return ", ".join([_running(call, world), *(details if call.time is not None else ()), *_skips(call)])


def call_change_text(change: CallChange, world: Scenario) -> str:
    """How a train now runs, and what is new in that."""
    old, new = change.old, change.new
    if new is None:
        return "does not run"
    if old is None or new.time is None:
        return call_text(new, world)
    words = [_running(new, world)]
    if old.time is None:
        words.append(f"after all, as {named(new.units)}")
    elif old.time != new.time and (old.time, new.due) != (old.due, old.due):
        words.append(f"not {world.when(old.time)}")
    if old.track != new.track:
        words.append(f"on {new.track}, not {old.track}")
    if old.units and set(old.units) != set(new.units):
        words.append(f"as {named(new.units)}, not {named(old.units)}")
    words += [f"with the {task} of {unit} done" for unit, task in old.skipped if not new.skipped and unit in new.units]
    return ", ".join([*words, *_skips(new)])
