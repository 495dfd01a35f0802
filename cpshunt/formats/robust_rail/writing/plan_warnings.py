"""What an exported plan loses, and where the TORS evaluator is known to misjudge a sound one."""

from collections import Counter
from collections.abc import Iterator

from cpshunt.checker.records import Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.plan import Plan


def plan_warnings(plan: Plan, report: Report) -> Iterator[str]:
    yield from _left_unsaid(plan, report)
    yield from _ties(plan)
    yield from _tors_defects(plan, report)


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
    if any(action.staff for action in plan.actions):
        yield "the format names no drivers or crews, so they are left out"
    for stay in report.stays:
        track = world.yard.track[stay.track]
        if not track.parking and stay.end - stay.standing > stay.busy:
            yield f"trains stand on {track.name}, where the format allows no waiting because it is not for parking"
        if track.kind == "overflow":
            yield f"the format keeps trains in order on every track, also on overflow track {track.name}"
    for action in plan.actions:
        if action.kind in ("split", "combine") and not world.yard.track[action.track].parking:
            yield f"trains split or combine on {action.track}, which the format allows only on parking tracks"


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
        track = world.yard.track.get(action.route[-1]) if action.route else None
        if track and track.parking and not track.reversal:
            yield f"TORS lets no train stop on {track.name}, because trains may not reverse there"
    for time, combines in Counter(action.start for action in plan.actions if action.kind == "combine").items():
        if combines > 1:
            yield f"{world.when(time)}: TORS takes {combines} combines that start in the same second for one"
