"""What sets several ways out of one disruption apart."""

from collections.abc import Iterable, Iterator, Sequence

from cpshunt.analysis.duties import ends_on
from cpshunt.checker.diff import Diff
from cpshunt.checker.records import Finding, Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Plan

WORDS = {
    "cancelled-departure": "cancel train {train}",
    "turned-away-arrival": "turn train {train} away",
    "other-formation": "run train {train} as {units}",
    "late-departure": "let train {train} leave {time} late",
    "held-arrival": "hold train {train} outside for {time}",
    "late-passing": "hold up passing train {train} for {time}",
    "stranded": "leave {units} standing on {track} for {time}",
    "skipped-task": "skip the {tasks} of {units}",
    "overdue-task": "send {units} out as train {train} with its {tasks} overdue",
    "closing-stock": "do without closing stock {train}",
    "pin": "give up the pin on {units}",
}


def _skipped(plan: Plan, concession: Finding) -> str:
    if plan.scenario.circulates and concession.task:
        return concession.task
    unit = concession.units[0]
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
        tasks=_skipped(plan, concession) if concession.rule == "skipped-task" else concession.task,
    )


def _decisions(changes: Diff) -> Iterator[str]:
    """The departures and tracks that are new to a train, or else just whose orders change."""
    for change in changes.units:
        orders = [pair for pair in changes.orders if any(change.unit in a.units for a in (pair.old, pair.new) if a)]
        before = {ends_on(pair.old) for pair in orders if pair.old}
        new = [pair.new for pair in orders if pair.new]
        tracks = [f"put {named(a.units)} on {ends_on(a)}" for a in new if a.route and ends_on(a) not in before]
        trains = [f"send {named(a.units)} out as train {a.train}" for a in new if a.kind == "depart"]
        if change.kind == "rematched":
            yield from trains or [f"keep {change.unit} in the yard"]
        elif change.kind == "replanned":
            yield from tracks or [f"change the orders of {change.unit}"]
        elif change.kind == "retimed":
            yield f"retime {change.unit}"


def _unshared(lists: Sequence[Iterable[str]]) -> list[tuple[str, ...]]:
    said = [dict.fromkeys(words) for words in lists]
    return [tuple(words for words in own if not all(words in other for other in said)) for own in said]


def distinctions(options: Sequence[tuple[Plan, Report, Diff | None]]) -> tuple[tuple[str, ...], ...]:
    """For each option, in a few words each, the concessions that not all of the options make.

    Options that concede the same are told apart by their changes too.
    """
    conceded = _unshared([[_in_words(plan, one) for one in report.concessions] for plan, report, _ in options])
    decided = _unshared([_decisions(changes) if changes else () for _, _, changes in options])
    return tuple(own + more if conceded.count(own) > 1 else own for own, more in zip(conceded, decided, strict=True))
