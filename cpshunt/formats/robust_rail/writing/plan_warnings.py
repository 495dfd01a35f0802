"""What an exported plan loses, and where the TORS evaluator is known to misjudge a sound one."""

from collections import Counter
from collections.abc import Iterator

from cpshunt.checker.records import Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.plan import Plan
from cpshunt.domain.yard import Yard
from cpshunt.formats.robust_rail.writing.as_run import tracks_used_as_parking
from cpshunt.formats.robust_rail.writing.orders import Orders


def plan_warnings(plan: Plan, report: Report, orders: Orders, yard: Yard) -> Iterator[str]:
    """`yard` is the one that the other tools will be given."""
    yield from _left_unsaid(plan, report)
    for name in tracks_used_as_parking(orders, report):
        if not yard.track[name].parking:
            yield f"trains stand on {name}, which is not for parking, so the format allows no waiting or coupling there"
    yield from _ties(plan)
    yield from _tors_defects(plan, report)
    yield from _stops(orders, yard)


def _left_unsaid(plan: Plan, report: Report) -> Iterator[str]:
    world = plan.world
    if report.conflicts:
        yield f"the plan has conflicts, the first being: {report.conflicts[0].message}"
    if plan.disruptions:
        yield "the format has no disruptions: judge the plan against the scenario as it is after them"
    if world.sightings:
        yield "the format cannot say that a train was found on another track"
    if any(action.kind == "pass" for action in plan.actions):
        yield "the format cannot hold up a passing train, so those orders are left out"
    if any(action.kind == "break" for action in plan.actions):
        yield "the format names no drivers or crews, so they and their breaks are left out"
    elif any(action.staff for action in plan.actions):
        yield "the format names no drivers or crews, so they are left out"
    if any(action.kind == "push-up" for action in plan.actions):
        yield "the format has no positions on a track, so the push-ups and the places to stop are left out"
    elif any(action.position is not None for action in plan.actions):
        yield "the format has no positions on a track, so the places to stop are left out"
    for stay in report.stays:
        if world.yard.track[stay.track].kind == "overflow":
            yield f"the format keeps trains in order on every track, also on overflow track {stay.track}"


def _ties(plan: Plan) -> Iterator[str]:
    """Within a second the format replays exits, then what takes no time, then the rest, whatever the file's order."""
    leaving = {(action.start, action.track): action for action in plan.actions if action.kind == "move"}
    instant = {(a.start, unit) for a in plan.actions if a.start == a.end and a.kind != "depart" for unit in a.units}
    for action in plan.actions:
        when, move = plan.world.when(action.start), leaving.get((action.start, action.track))
        if action.kind == "arrive" and move and set(move.units).isdisjoint(action.units):
            yield (
                f"{when}: {named(move.units)} leaves {action.track} in the second that train {action.train} arrives, "
                "and the format puts the arrival first"
            )
        if action.kind == "depart" and any((action.start, unit) in instant for unit in action.units):
            yield f"{when}: train {action.train} leaves in the second of its last order; the format puts exits first"


def _tors_defects(plan: Plan, report: Report) -> Iterator[str]:
    world = plan.world
    if {"held-arrival", "late-departure"} & {finding.rule for finding in report.concessions}:
        yield "TORS wants trains on time: it refuses a held arrival, and a late departure beyond its --departure_delay"
    for action in plan.actions:
        when = world.when(action.start)
        if action.kind in ("split", "combine") and len(action.units) > 2:
            defect = "always detaches the head unit alone" if action.kind == "split" else "may mirror longer portions"
            yield f"{when}: TORS may misjudge the {action.kind} of {named(action.units)}, because it {defect}"
    for time, combines in Counter(action.start for action in plan.actions if action.kind == "combine").items():
        if combines > 1:
            yield f"{world.when(time)}: TORS takes {combines} combines that start in the same second for one"


def _stops(orders: Orders, yard: Yard) -> Iterator[str]:
    """TORS brings a train to a stop after every Move, unless it then leaves, reverses or is served."""
    for at, action in enumerate(orders.actions):
        track = yard.track.get(action.route[-1]) if action.route else None
        if track is None or (track.parking and track.reversal):
            continue
        onward = next(orders.after(at), None)
        if onward is None or onward.kind not in ("depart", "reverse", "service") or onward.start > action.end:
            barred = "reverse" if track.parking else "park"
            yield f"TORS lets no train stop on {track.name}, because trains may not {barred} there"
