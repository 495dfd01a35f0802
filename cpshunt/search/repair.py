"""Repairs a plan after news: the past is frozen, and as few orders as possible change."""

import time
from collections.abc import Callable, Iterable

from attrs import evolve, frozen

from cpshunt.checker.check import check, report_on
from cpshunt.checker.diff import DRIVES, diff
from cpshunt.checker.records import Finding, Report
from cpshunt.checker.replay.events import replay
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.news import fates
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin
from cpshunt.domain.validate import pin_causes
from cpshunt.history.ids import afterthoughts
from cpshunt.history.informed import informed
from cpshunt.history.past import past_of, with_overruns
from cpshunt.search.budget import Budget
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.repairing.alternatives import other_ways_out
from cpshunt.search.repairing.mend import broken_sources, troubled_sources
from cpshunt.search.repairing.restarts import Repairing
from cpshunt.search.result import Options, Result
from cpshunt.search.run import result_of, search
from cpshunt.search.session import KEPT_ORDERS, Session, pinned_orders
from cpshunt.search.workers.garbage import seldom_collected

DEFAULT_OPTIONS = Options(time_limit=PARAMETERS.usual_repair_limit)
RELIEF = (news.Reopen, news.Mended, news.Back, news.Waive, news.Withdraw)


@frozen
class Trouble:
    """What a repair starts from."""

    told: Plan  # the old orders after the news
    report: Report  # of those
    now: int
    past: tuple[Action, ...]
    reference: Plan  # the old orders in the old world, which tells the units that the news adds or takes away
    broken: tuple[Finding, ...]
    given: tuple[Action, ...]  # the orders that are to stand
    diverted: frozenset[str] = frozenset()
    may_ease: bool = False  # the news may have made an old concession needless


@seldom_collected()
def repair(
    plan: Plan,
    now: int,
    disruptions: Iterable[news.Disruption] = (),
    options: Options | None = None,
    *,
    notice: int = 0,
    pins: Iterable[Pin] = (),
    alternatives: int = 0,
    told: Plan | None = None,
    mend: Callable[[Trouble, Options, float, int], Result] | None = None,
) -> Result:
    """A conflict-free plan close to the old one. Orders due within `notice` seconds stand if they possibly can.

    `told` is the plan after the news, if the caller has that already. `mend` takes the place of `mended`, for a plan
    that is not searched in one piece.
    """
    started, options, disruptions = time.monotonic(), options or DEFAULT_OPTIONS, tuple(disruptions)
    told = _with_pins(told or informed(plan, now, disruptions), tuple(pins))
    now = max(now, plan.scenario.start)
    told = with_overruns(plan, told, now)
    report = check(told)
    broken = _news_broke(plan, told, report)
    diverted = _diverted(plan, told, now)
    may_ease = bool(report.concessions) and _may_bring_relief(plan, disruptions)
    if not broken and not diverted and not may_ease:
        seconds, clean = time.monotonic() - started, report.clean
        return Result(told, report, seconds, seconds if clean else None, concedes_least=clean, changes=diff(told, told))
    past, reference = past_of(plan, told, now).actions, plan.with_actions(told.actions)
    given = (*pinned_orders(told, now), *_within_notice(told, report, now, notice))
    trouble = Trouble(told, report, now, past, reference, broken, given, diverted, may_ease)
    return (mend or mended)(trouble, options, started, alternatives)


def mended(trouble: Trouble, options: Options, started: float, alternatives: int = 0) -> Result:
    """The search of a repair, whose time limit counts from when it `started`."""
    told, reference, given, broken = trouble.told, trouble.reference, trouble.given, trouble.broken

    def attempt(variant: Plan, extra: Iterable[Action], time_limit: float) -> Result:
        spent = time.monotonic() - started
        share = evolve(options, time_limit=time_limit if options.reproducible else spent + time_limit)
        session = Session(
            variant.with_actions(trouble.past), trouble.now, share, started, reference, dict.fromkeys((*given, *extra))
        )
        session.diverted = trouble.diverted
        replayed = replay(variant)
        conflicts = (trouble.report if variant is told else report_on(replayed)).conflicts
        sources = broken_sources(session, replayed, conflicts)
        if not conflicts and not sources and session.baseline and not session.baseline.deferred:
            session.offer(session.baseline)
        sources |= troubled_sources(session, broken)
        since = min((finding.start for finding in (*conflicts, *broken)), default=trouble.now)
        return result_of(session, search(session, Repairing(sources, since)), broken)

    spent = 0 if options.reproducible else time.monotonic() - started
    best = attempt(told, (), (options.time_limit - spent) / (2 if alternatives else 1))
    if alternatives and not best.interrupted:
        left = options.time_limit / 2 if options.reproducible else options.time_limit - best.seconds
        budget = Budget(evolve(options, time_limit=left))
        others = other_ways_out(best, told, alternatives, budget, attempt, lambda found: check(found, reference, given))
        best = evolve(best, alternatives=others, seconds=time.monotonic() - started)
    return best


def _with_pins(plan: Plan, pins: tuple[Pin, ...]) -> Plan:
    """Pins stay with the plan. A new one replaces an old one of the same kind on the same unit."""
    if not pins:
        return plan

    def subject(pin: Pin) -> tuple[object, ...]:
        return pin.kind, pin.unit, pin.target if pin.kind == "task" else None

    if mistakes := [Mistake(cause, "pin") for pin in pins for cause in pin_causes(plan.world, pin)]:
        raise InputError(*mistakes)
    kept = [pin for pin in plan.scenario.pins if subject(pin) not in set(map(subject, pins))]
    return evolve(plan, scenario=evolve(plan.scenario, pins=(*kept, *pins)))


def _news_broke(plan: Plan, told: Plan, report: Report) -> tuple[Finding, ...]:
    """The conflicts, and the concessions that the plan did not make before."""
    old = plan.world
    known = {*old.arrival, *old.departure, *(stock.id for stock in old.closing), *(train.id for train in old.passing)}
    may_be_old = any(known.issuperset(finding.trains) for finding in report.concessions)
    before = {(f.rule, f.units, f.trains, f.amount) for f in check(plan).concessions} if may_be_old else set()
    # A reported order only seems at fault because the replay has carried out those that could not happen before it.
    conflicts = [f for f in report.conflicts if not (f.actions and told.actions[f.actions[0]].is_fact)]
    return (
        *(conflicts or report.conflicts),
        *(f for f in report.concessions if (f.rule, f.units, f.trains, f.amount) not in before),
    )


def _may_bring_relief(plan: Plan, disruptions: tuple[news.Disruption, ...]) -> bool:
    """Whether it is worth another try at the concessions of a plan that still holds."""

    def is_bad(item: news.Disruption) -> bool:
        revises = any(type(old) is type(item) for old in plan.disruptions)
        return isinstance(item, news.Close | news.Absent | news.Fail | news.Overrun) and not revises

    return not disruptions or not all(map(is_bad, disruptions))


def _diverted(plan: Plan, told: Plan, now: int) -> frozenset[str]:
    """If the news revises or ends earlier trouble: the units that have moves ahead which repairs put in."""
    known = len(plan.disruptions)
    revises = any((fate.by or 0) > known for fate in fates(told.scenario, told.disruptions).values())
    if not revises and not any(isinstance(item, RELIEF) for item in told.disruptions[known:]):
        return frozenset()
    return frozenset(unit for a in afterthoughts(told) if a.kind in DRIVES and a.start >= now for unit in a.units)


def _within_notice(told: Plan, report: Report, now: int, notice: int) -> list[Action]:
    """Orders already given, except those that the news has made impossible, and their trains' later ones."""
    void_from: dict[str, int] = {}
    for finding in report.conflicts:
        for action in (told.actions[index] for index in finding.actions[:1]):
            for unit in action.units:
                void_from[unit] = min(action.start, void_from.get(unit, action.start))
    return [
        action
        for action in told.actions
        if now <= action.start < now + notice
        and action.kind in KEPT_ORDERS
        and all(action.start < void_from.get(unit, action.start + 1) for unit in action.units)
    ]
