"""Where a plan has the least to spare. What has less than nothing is a conflict, and is left to the check."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from attrs import frozen

from cpshunt.analysis.duties import duties, ends_on, unit_steps
from cpshunt.analysis.occupation import used_length
from cpshunt.checker.records import Measure
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.trace import Trace, named
from cpshunt.checker.rules.traffic import holds_by_part
from cpshunt.domain.plan import Plan


@frozen
class Margin:
    """`amount` is what is left over once every rule has had its due."""

    kind: str
    time: int
    amount: int
    message: str
    measure: Measure = "seconds"


def _between_moves(trace: Trace) -> Iterator[Margin]:
    closest: dict[tuple[object, object], Margin] = {}
    for part, holds in holds_by_part(trace).items():
        for first, second in pairwise(holds):
            one, other, spare = first.user, second.user, second.start - first.end
            apart = set(one.units).isdisjoint(other.units) and not (one.passing and other.passing)
            if apart and ((one, other) not in closest or spare < closest[one, other].amount):
                text = f"{trace.label(part)}: {other.label} follows {one.label}"
                closest[one, other] = Margin("route", other.start, spare, text)
    yield from closest.values()


def _before_departures(trace: Trace) -> Iterator[Margin]:
    world = trace.world
    for stay in trace.stays:
        if stay.departure and stay.entry and not stay.arrival and world.yard.track[stay.track].kind == "platform":
            spare = stay.end - stay.standing - world.dwell(world.departure[stay.departure])
            text = f"{trace.label(stay.track)}: {named(stay.units)} is brought out for train {stay.departure}"
            yield Margin("platform", stay.standing, spare, text)


def _after_tasks(trace: Trace) -> Iterator[Margin]:
    tightest: dict[str, Margin] = {}
    for job in trace.services:
        for unit, task in job.done:
            if train := trace.departure_of.get(unit):
                spare = trace.departed[train].time - job.action.end - task.due
                if train not in tightest or spare < tightest[train].amount:
                    text = f"{task.kind} of {unit} ends before train {train} leaves"
                    tightest[train] = Margin("task", job.action.end, spare, text)
    yield from tightest.values()


def _in_turnarounds(trace: Trace) -> Iterator[Margin]:
    for name, event in trace.arrived.items():
        leaving = [unit for unit in event.units if unit in trace.departure_of]
        if waits := {unit: sum(step.wait for step in unit_steps(trace.plan, unit)) for unit in leaving}:
            unit = min(waits, key=waits.__getitem__)
            text = f"{unit} between train {name} and train {trace.departure_of[unit]}"
            yield Margin("turnaround", event.time, waits[unit], text)


def _between_trips(trace: Trace) -> Iterator[Margin]:
    for duty in duties(trace.plan):
        for last, step in pairwise(duty.steps) if duty.role == "driver" else ():
            if set(last.action.units).isdisjoint(step.action.units):
                text = (
                    f"{duty.person} goes from {named(last.action.units)} on {ends_on(last.action)} "
                    f"to {named(step.action.units)} on {step.action.track}"
                )
                yield Margin("driver", step.action.start, step.wait, text)


def _on_tracks(trace: Trace) -> Iterator[Margin]:
    fullest: dict[str, Margin] = {}
    for row in trace.rows:
        track = trace.world.yard.track[row.track]
        spare = track.length - used_length(trace.world, row.trains)
        if row.trains and track.kind != "overflow" and (row.track not in fullest or spare < fullest[row.track].amount):
            text = f"{trace.label(row.track)} holds {', '.join(map(named, row.trains))}"
            fullest[row.track] = Margin("length", row.time, spare, text, "millimetres")
    yield from fullest.values()


KINDS: tuple[Callable[[Trace], Iterator[Margin]], ...] = (
    _between_moves,
    _before_departures,
    _between_trips,
    _after_tasks,
    _in_turnarounds,
    _on_tracks,
)


def margins(plan: Plan, most: int | None = None) -> tuple[Margin, ...]:
    """The `most` tightest margins of each kind, kind by kind, the tightest first."""
    trace, tightest = replay(plan), list[Margin]()
    for kind in KINDS:
        kept = (margin for margin in kind(trace) if margin.amount >= 0)
        tightest += sorted(kept, key=lambda margin: (margin.amount, margin.time))[:most]
    return tuple(tightest)
