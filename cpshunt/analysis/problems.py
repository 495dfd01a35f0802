"""Findings as a dispatcher wants them: knock-on effects under their cause, and the most urgent first."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from math import ceil

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.cost import CONCESSIONS
from cpshunt.checker.records import Finding, Report, Stay
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.history.reports import laid_over

MOST_CHECKS = 12  # to find what each piece of news breaks. More news than this is taken away in batches
# An order fails under these rules when the train's order before it went wrong.
FOLLOW_AN_ORDER = frozenset({"train", "place", "busy", "timetable", "composition"})
# Under these an order cannot be carried out as written, so the train is not as its next order expects.
SPOIL_AN_ORDER = FOLLOW_AN_ORDER | {"route", "coupling"}
# Under these the last of the finding's units stands in the way.
HAVE_AN_OBSTACLE = frozenset({"blocked", "through", "passing", "buffer", "possession", "blocked-train"})


@frozen
class Problem:
    """The first thing that goes wrong, what else goes wrong for the same reason, and the news behind it if known."""

    cause: Finding
    effects: tuple[Finding, ...] = ()
    news: Disruption | None = None
    past: bool = False  # all of it was over before the plan's `now`

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (self.cause, *self.effects)

    @property
    def is_conflict(self) -> bool:
        return any(map(is_conflict, self.findings))


def is_conflict(finding: Finding) -> bool:
    return finding.rule not in CONCESSIONS


def is_past(finding: Finding, plan: Plan) -> bool:
    if plan.now is None:
        return False
    ended_by_a_fact = finding.end == plan.now and any(plan.actions[index].is_fact for index in finding.actions[:1])
    return finding.end < plan.now or ended_by_a_fact


class _Reasons:
    """What a finding may be put down to. Findings that share a reason are one problem."""

    def __init__(self, plan: Plan, report: Report) -> None:
        self.stays: defaultdict[tuple[str, str], list[Stay]] = defaultdict(list)
        for stay in report.stays:
            for unit in stay.units:
                self.stays[unit, stay.track].append(stay)
        self.before: dict[int, list[int]] = {}
        latest: dict[str, int] = {}
        for index, action in sorted(enumerate(plan.actions), key=lambda order: order[1].start):
            self.before[index] = [latest[unit] for unit in action.units if unit in latest]
            latest.update(dict.fromkeys(action.units, index))

    def _visits(self, label: str, units: Iterable[str], finding: Finding) -> Iterator[Hashable]:
        for unit in units if finding.tracks else ():
            for stay in self.stays[unit, finding.tracks[0]]:
                if stay.start <= finding.start <= stay.end:
                    yield (label, stay.track, stay.start, stay.units)

    def gives(self, finding: Finding) -> Iterator[Hashable]:
        """The reasons that this finding leaves for later ones."""
        if finding.actions and is_conflict(finding):
            yield (finding.rule, finding.actions[0])
            if finding.rule in SPOIL_AN_ORDER:
                yield ("order", finding.actions[0])
        if finding.rule in HAVE_AN_OBSTACLE:
            yield from self._visits("obstacle", finding.units[-1:], finding)
        elif finding.rule == "length":
            yield from self._visits("overfill", finding.units[:1], finding)
        elif finding.rule == "closure":
            yield ("closure", finding.tracks[:1], finding.spans[:1])
        elif finding.rule == "failure":
            yield ("failure", finding.units[:1])
        elif finding.rule == "turned-away-arrival":
            yield from (("absent", unit) for unit in finding.units)

    def takes(self, finding: Finding) -> Iterator[Hashable]:
        """The reasons that would account for this finding."""
        yield from self.gives(finding)
        if finding.rule == "length":
            yield from self._visits("overfill", finding.units, finding)
        if finding.rule == "train":
            yield from (("absent", unit) for unit in finding.units)
        if finding.actions and is_conflict(finding):
            yield ("order", finding.actions[0])
        if finding.actions and finding.rule in FOLLOW_AN_ORDER:
            yield from (("order", index) for index in self.before.get(finding.actions[0], ()))


def _identity(finding: Finding) -> Hashable:
    return (finding.rule, finding.start, finding.units, finding.trains, finding.tracks)


def _named_by(item: Disruption, plan: Plan) -> set[str]:
    """The trains, units and places that a piece of news speaks of."""
    names = {getattr(item, key, None) for key in ("train", "unit", "part", "order", "person")}
    if arrival := plan.world.arrival.get(getattr(item, "train", None) or ""):
        names.update(unit.id for unit in arrival.units)
    return {name for name in names if name}


def _culprit(finding: Finding, batch: range, plan: Plan) -> int | None:
    """Of the news that brings a finding about between them, the last piece that speaks of what it concerns."""
    if len(batch) == 1:
        return batch[0]
    orders = [plan.actions[index] for index in finding.actions]
    concerned = {*finding.trains, *finding.units, *finding.tracks, *(n for a in orders for n in (a.id, a.staff))}
    return next((at for at in reversed(batch) if _named_by(plan.disruptions[at], plan) & concerned), None)


def _findings_with(plan: Plan, count: int) -> set[Hashable]:
    """What a check finds with only the first `count` pieces of news."""
    report = check(laid_over(plan, evolve(plan, disruptions=plan.disruptions[:count])))
    return set(map(_identity, (*report.conflicts, *report.concessions)))


def _blame(plan: Plan, findings: Sequence[Finding], fresh: int, was_clean: bool) -> dict[Finding, int]:
    """For each finding that the last `fresh` disruptions bring, the one from which on it is there."""
    blamed: dict[Finding, int] = {}
    suspects, end = list(findings), len(plan.disruptions)
    batch_size = max(1, ceil(fresh / MOST_CHECKS))
    for first in reversed(range(end - fresh, end, batch_size)):
        if not suspects:
            break
        try:
            there = set() if was_clean and first == end - fresh else _findings_with(plan, first)
        except InputError:
            continue  # the reports only make sense together
        batch = range(first, min(first + batch_size, end))
        for finding in suspects:
            if _identity(finding) not in there and (culprit := _culprit(finding, batch, plan)) is not None:
                blamed[finding] = culprit
        suspects = [finding for finding in suspects if _identity(finding) in there]
    return blamed


def _urgency(problem: Problem) -> tuple[bool, int, int]:
    rank = -1 if problem.is_conflict else min(CONCESSIONS[finding.rule][0] for finding in problem.findings)
    return (problem.past, rank, problem.cause.start)


def problems(plan: Plan, report: Report, fresh: int = 0, *, was_clean: bool = False) -> tuple[Problem, ...]:
    """Every finding of a report, once: conflicts by time, then concessions by rank and time, then what is past.

    The plan's last `fresh` disruptions came after its orders were made. What each one breaks is found by checking
    the plan without it, unless these orders are known to have been clean before.
    """
    findings = sorted((*report.conflicts, *report.concessions), key=lambda finding: finding.start)
    if not findings:
        return ()
    reasons, blamed = _Reasons(plan, report), _blame(plan, findings, fresh, was_clean)
    groups: defaultdict[Hashable, list[Finding]] = defaultdict(list)
    owner: dict[Hashable, Hashable] = {}
    for finding in findings:
        if finding in blamed:
            groups[blamed[finding]].append(finding)
            continue
        group = next((owner[reason] for reason in reasons.takes(finding) if reason in owner), finding)
        groups[group].append(finding)
        for reason in reasons.gives(finding):
            owner.setdefault(reason, group)

    def problem(members: list[Finding]) -> Problem:
        news = plan.disruptions[blamed[members[0]]] if members[0] in blamed else None
        to_mend = news is not None and any(map(is_conflict, members))
        past = not to_mend and all(is_past(finding, plan) for finding in members)
        return Problem(members[0], tuple(members[1:]), news, past)

    return tuple(sorted(map(problem, groups.values()), key=_urgency))


def conceded_before(found: Iterable[Problem], old: Plan, report: Report | None = None) -> tuple[Problem, ...]:
    """Those of a repaired plan's problems that the old plan had conceded just so. Its `report` saves a check."""
    messages = {finding.message for finding in (report or check(old)).concessions}
    return tuple(problem for problem in found if all(finding.message in messages for finding in problem.findings))


def news_since(old: Plan, new: Plan) -> tuple[Disruption, ...]:
    """What `new` knows and `old` does not, if `new` is a later state of the same period."""
    known = len(old.disruptions)
    same_period = evolve(old.scenario, pins=()) == evolve(new.scenario, pins=())
    later = old.now is None or new.now is None or old.now <= new.now
    return new.disruptions[known:] if same_period and later and new.disruptions[:known] == old.disruptions else ()
