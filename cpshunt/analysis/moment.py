"""The yard at one moment."""

from attrs import frozen

from cpshunt.analysis.duties import pauses_of
from cpshunt.analysis.occupation import passing_spans, used_length
from cpshunt.analysis.positions import placed_rows
from cpshunt.checker.records import Report, Row, Train
from cpshunt.domain.errors import InputError
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Action, Plan

COMING = 5  # orders to look ahead


@frozen
class TrackState:
    """A moving train counts on the track that it is going to."""

    track: str
    trains: tuple[Train, ...]  # from A to B
    used: int  # millimetres
    passing: tuple[str, ...] = ()
    positions: tuple[int, ...] = ()  # of each train, from the A end; empty where there are none


@frozen
class Moment:
    """What stands on each track at one time, what is going on, and what comes next."""

    time: int
    tracks: tuple[TrackState, ...]
    closures: tuple[Closure, ...]
    under_way: tuple[Action, ...]
    coming: tuple[Action, ...]
    paused: tuple[Action, ...] = ()  # of those under way


def yard_at(plan: Plan, report: Report, time: int) -> Moment:
    """The state once everything that starts in this second has started."""
    world, passing = plan.world, passing_spans(plan)
    if not world.start <= time <= world.end:
        period = f"{world.when(world.start)} to {world.when(world.end)}"
        raise InputError(f"the plan runs from {period}, so it has no {world.clock.text(time, with_day=True)}")
    rows = {name: Row(name, world.start, ()) for name in world.yard.track}
    rows |= {
        row.track: row for row in (placed_rows(plan) if world.rules.positions else report.rows) if row.time <= time
    }
    tracks = tuple(
        TrackState(
            name,
            rows[name].trains,
            used_length(world, rows[name].trains),
            tuple(span.label for span in passing[name] if span.start <= time < span.end),
            rows[name].positions if track.kind != "overflow" else (),
        )
        for name, track in world.yard.track.items()
    )
    orders = sorted(plan.actions, key=lambda action: action.start)
    under_way = tuple(action for action in orders if action.start == time or action.start < time < action.end)
    return Moment(
        time,
        tracks,
        tuple(c for c in world.closures if c.covers(time)),
        under_way,
        tuple(action for action in orders if action.start > time)[:COMING],
        tuple(task for task in under_way if any(pause.start <= time < pause.end for pause in pauses_of(plan, task))),
    )
