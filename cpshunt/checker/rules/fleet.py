"""Rules for a fleet: recurring work is done in time, and a unit has left before it comes back."""

from typing import Any

from cpshunt.checker.clocks import Interval, Run, intervals
from cpshunt.checker.replay.trace import Trace
from cpshunt.domain.fleet.records import Usage, usage_text
from cpshunt.domain.plan import Plan


def _beyond(used: Usage, *limits: Usage) -> Usage:
    """How far some usage is past the sum of the limits, in the measures that the first one has."""
    seconds = max(0, used.seconds - sum(limit.seconds for limit in limits)) if limits[0].seconds else 0
    km = max(0, used.km - sum(limit.km for limit in limits)) if limits[0].km else 0
    return Usage(seconds, km)


def _per_cent(part: Usage, whole: Usage) -> int:
    """By the measure in which it is the most, rounded up."""
    shares = [
        -(-100 * some // all_of) for some, all_of in ((part.seconds, whole.seconds), (part.km, whole.km)) if all_of
    ]
    return max(shares, default=0)


def _excess_text(excess: Usage) -> str:
    return usage_text(excess).replace(" or ", " and ")


def _judge_run(trace: Trace, interval: Interval, run: Run) -> None:
    recurring, unit, left = interval.recurring, run.visit.id, trace.departed[run.train]
    kind, used = recurring.task.kind, Usage(run.back - interval.began, run.km)
    fields: dict[str, Any] = {"units": (unit,), "trains": (run.train,), "task": kind}
    foreseen = _beyond(Usage(run.expected_back - interval.began, run.km), recurring.every)
    if foreseen and recurring.task.priority == "safety":
        text = f"{unit} may not leave in train {run.train}: its safety-critical {kind} would be"
        trace.conflict(
            "safety", left.time, left.time, "", f"{text} {_excess_text(foreseen)} overdue by the end of that duty",
            actions=(left.index,), **fields,
        )  # fmt: skip
        return
    if not (late := _beyond(used, recurring.every)):
        return
    trace.tally["slipped_task"] += _per_cent(late, recurring.grace or recurring.every)
    if recurring.task.priority != "optional" and _beyond(used, recurring.every, recurring.grace):
        text = f"{unit} leaves in train {run.train}, and its {kind} is {_excess_text(late)} overdue when that duty ends"
        allowed = f", with a grace of {usage_text(recurring.grace)}" if recurring.grace else ""
        trace.concede("overdue-task", left.time, max(left.time, run.back), "", text + allowed, **fields)


def recurring_tasks_are_done_in_time(plan: Plan, trace: Trace) -> None:
    """Only a duty counts: a unit may stand in the yard with its work overdue."""
    for interval in intervals(plan, trace):
        for run in interval.runs:
            _judge_run(trace, interval, run)
        if interval.service:
            used = interval.used(interval.service.action.end)
            trace.tally["early_task"] += max(0, 100 - _per_cent(used, interval.recurring.every))


def units_have_left_before_they_come(plan: Plan, trace: Trace) -> None:
    for visit in plan.circulation.missing:
        text = f"train {visit.train.id} cannot bring {visit.unit.id}, which is in the yard already"
        trace.concede(
            "missing-unit", visit.start, visit.start, "", text, units=(visit.unit.id,), trains=(visit.train.id,)
        )
