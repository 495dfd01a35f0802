"""What really happened is a fact, even if it broke a planning rule. Only the physically impossible stays a conflict."""

from attrs import evolve

from cpshunt.checker.records import Finding
from cpshunt.checker.replay.trace import Trace
from cpshunt.domain.plan import Action

ALWAYS_IMPOSSIBLE = frozenset({"train", "place", "busy", "blocked", "route", "timetable"})
# These are broken by entering a track, whichever order takes the train away again.
BROKEN_ON_ENTRY = frozenset({"type", "reparking", "catenary"})
# A train that is known to stand in the wrong place goes on doing harm, which a plan can at best cut short.
LASTING_HARM = {"idle": "stranded", "passing": "blocked-train", "possession": "blocked-train"}
TIMETABLED = ("arrive", "depart", "pass")


def is_impossible(finding: Finding, actions: tuple[Action, ...]) -> bool:
    """Whether a conflict cannot have happened, however little anybody cared for the rules.

    A moving train counts on a whole route and on its destination from the start. In truth it gets there by and by.
    """
    if finding.rule == "through":
        standing, running = finding.spans
        return standing.start <= running.start and running.end <= standing.end
    if finding.rule == "length" and finding.actions:
        entering = actions[finding.actions[0]]
        leaving = (a for a in actions if a.kind in ("move", "depart") and a.track == finding.tracks[0])
        return not any(entering.start < action.start < entering.end for action in leaving)
    return finding.rule in ALWAYS_IMPOSSIBLE or (finding.rule == "coupling" and bool(finding.row))


def excuse_facts(trace: Trace) -> None:
    """Take out of the conflicts what has been reported to have happened all the same."""
    now, actions = trace.plan.now, trace.plan.actions
    if now is None:
        return
    conflicts = []
    for finding in trace.conflicts:
        orders = [actions[index] for index in finding.actions[: 1 if finding.rule in BROKEN_ON_ENTRY else None]]
        if not any(order.is_fact for order in orders) or is_impossible(finding, actions):
            conflicts.append(finding)
        elif finding.rule == "safety":
            text = f"{finding.units[0]} left in train {finding.trains[0]} without its safety-critical {finding.task}"
            fields = {"units": finding.units, "trains": finding.trains, "task": finding.task}
            trace.concede("skipped-task", finding.start, finding.end, "", text, **fields)
        elif finding.rule in LASTING_HARM and finding.end > now and orders[-1].is_fact:
            trace.concessions.append(evolve(finding, rule=LASTING_HARM[finding.rule]))
        elif not all(_stands_beside(order, orders, now) for order in orders):
            conflicts.append(finding)
    trace.conflicts = conflicts


def _stands_beside(order: Action, orders: list[Action], now: int) -> bool:
    """Whether an order can still be taken to have happened: it is due, and at most a margin was cut.

    One that needed a route, a person or a facility in the very time that a fact had it has not happened.
    """
    if order.is_fact:
        return True
    meets_a_fact = any(other.is_fact and other.start < order.end and order.start < other.end for other in orders)
    return order.start < now and (order.kind in TIMETABLED or not meets_a_fact)
