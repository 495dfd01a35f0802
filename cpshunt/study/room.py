"""Where a train could really be standing at some moment of a plan."""

from cpshunt.checker.records import Report, Train
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import Track


def _row(report: Report, track: str, time: int) -> tuple[Train, ...]:
    return next((row.trains for row in reversed(report.rows) if row.track == track and row.time <= time), ())


def _under_way(plan: Plan, time: int) -> list[Action]:
    rules = plan.world.rules
    margin = rules.formation + rules.release + rules.headway
    return [action for action in plan.actions if action.start - margin <= time <= action.end + margin]


def idle_train(plan: Plan, report: Report, unit: str, time: int) -> Train | None:
    """The train that holds a unit, if it is parked on a siding with nothing being done to it."""
    if any(unit in action.units for action in _under_way(plan, time)):
        return None
    sidings = (track.name for track in plan.world.yard.tracks if track.kind == "siding" and track.parking)
    return next((train for name in sidings for train in _row(report, name, time) if unit in train), None)


def has_room(plan: Plan, report: Report, track: Track, train: Train, time: int) -> bool:
    """Whether a train that the plan has elsewhere could be on this siding without anybody having run into it."""
    world, row = plan.world, _row(report, track.name, time)
    types = [world.type_of[unit] for unit in train]
    length = sum(world.type_of[unit].length for other in (*row, train) for unit in other) + world.rules.gap * len(row)
    return (
        track.kind == "siding"
        and track.parking
        and train not in row
        and length <= track.length
        and (track.electrified or not any(kind.electric for kind in types))
        and all(map(track.admits, types))
        and not any(track.name in (action.track, *action.route) for action in _under_way(plan, time))
        and not any(track.name in passing.route for passing in world.passing)
        and not any(c.part == track.name and c.covers(time) for c in world.closures)
    )
