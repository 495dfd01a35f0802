"""Timetabled trains in words."""

from collections.abc import Collection, Iterator

from cpshunt.analysis.calls import Call, CallChange
from cpshunt.analysis.passengers import service_of
from cpshunt.analysis.problems import is_past
from cpshunt.checker.records import Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report.words import count, listed, metres

VERBS = {"arrival": "arrives", "departure": "leaves", "passing": "passes"}
TRAINS_NAMED = 3
# The concessions that passengers notice besides those of departures, as said of one train and of several.
HINDRANCES = {
    "turned-away-arrival": ("is turned away", "are turned away"),
    "blocked-train": ("finds its way barred", "find their way barred"),
    "held-arrival": ("is held outside", "are held outside"),
    "late-passing": ("is held up", "are held up"),
}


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


def _said_of(trains: Collection[str], one: str, several: str) -> str:
    names = f"trains {listed(list(trains))}" if len(trains) <= TRAINS_NAMED else count(len(trains), "train")
    return f"train {next(iter(trains))} {one}" if len(trains) == 1 else f"{names} {several}"


def _noticed(plan: Plan, report: Report) -> Iterator[str]:
    service = service_of(plan, plan.now)
    if service.cancelled:
        yield _said_of(service.cancelled, "is cancelled", "are cancelled")
    if service.short:
        most = metres(max(service.short.values()))
        yield _said_of(service.short, f"runs {most} short", f"run up to {most} short")
    if service.reformed:
        yield _said_of(service.reformed, "runs in another formation", "run in other formations")
    if service.late:
        most = duration_text(max(service.late.values()))
        yield _said_of(service.late, f"leaves {most} late", f"leave up to {most} late")
    passing = {train.id for train in plan.world.passing}
    for rule, (one, several) in HINDRANCES.items():
        ahead = [finding for finding in report.concessions if finding.rule == rule and not is_past(finding, plan)]
        trains = {name: None for f in ahead for name in f.trains if rule != "blocked-train" or name in passing}
        if trains and rule in ("held-arrival", "late-passing"):
            most = duration_text(max(finding.amount for finding in ahead))
            yield _said_of(trains, f"{one} for {most}", f"{several} for up to {most}")
        elif trains:
            yield _said_of(trains, one, several)


def headline(plan: Plan, report: Report) -> str:
    """What passengers will notice of a plan that can be run, the worst first. Nothing if they will not."""
    text = "" if report.conflicts else "; ".join(_noticed(plan, report))
    return f"{text[0].upper()}{text[1:]}." if text else ""
