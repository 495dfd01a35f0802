"""What sets several ways out of one disruption apart."""

from collections.abc import Sequence

from cpshunt.checker.records import Finding, Report
from cpshunt.checker.trace import named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Plan

WORDS = {
    "cancelled-departure": "cancel train {train}",
    "turned-away-arrival": "turn train {train} away",
    "late-departure": "let train {train} leave {time} late",
    "held-arrival": "hold train {train} outside for {time}",
    "late-passing": "hold up passing train {train} for {time}",
    "stranded": "leave {units} standing on {track} for {time}",
    "skipped-task": "skip the {tasks} of {units}",
    "closing-stock": "do without closing stock {train}",
    "pin": "give up the pin on {units}",
}


def _skipped(plan: Plan, unit: str) -> str:
    done = {action.task for action in plan.actions if unit in action.served}
    needed = dict.fromkeys(task.kind for task in plan.world.units[unit].tasks if task.priority != "optional")
    return " and ".join([kind for kind in needed if kind not in done] or needed)


def _in_words(plan: Plan, concession: Finding) -> str:
    if concession.rule not in WORDS:
        return f"accept that at {concession.message}"
    return WORDS[concession.rule].format(
        train="".join(concession.trains[:1]),
        track="".join(concession.tracks[:1]),
        units=named(concession.units),
        time=duration_text(concession.amount),
        tasks=_skipped(plan, concession.units[0]) if concession.rule == "skipped-task" else "",
    )


def distinctions(options: Sequence[tuple[Plan, Report]]) -> tuple[tuple[str, ...], ...]:
    """For each option, in a few words each, the concessions that not all of the options make."""
    conceded = [dict.fromkeys(_in_words(plan, one) for one in report.concessions) for plan, report in options]
    return tuple(tuple(words for words in own if not all(words in other for other in conceded)) for own in conceded)
