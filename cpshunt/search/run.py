"""The course of every search: a complete draft, then better ones, until there is a proof or nothing more is gained."""

import logging
from collections.abc import Callable
from itertools import count

from attrs import frozen

from cpshunt.checker.diff import diff
from cpshunt.checker.records import Finding
from cpshunt.history.ids import with_ids
from cpshunt.model.draft import Draft
from cpshunt.model.situation import Situation
from cpshunt.search.construct.insertion import place_all
from cpshunt.search.construct.matching import match_first, pricing_of
from cpshunt.search.construct.salvage import salvage
from cpshunt.search.dispatching.dispatch import dispatched
from cpshunt.search.lns.improve import Improver, Patience
from cpshunt.search.outlining.briefs import is_busy
from cpshunt.search.outlining.periods import from_outlines, fullness, most_units
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.result import Result
from cpshunt.search.retiming.retime import retimed
from cpshunt.search.session import Checked, Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.whole import LARGEST, WholeProblem
from cpshunt.search.workers.partner import Course
from cpshunt.search.workers.pool import run_workers

log = logging.getLogger(__name__)

Start = Callable[[Stepper, float], Draft | None]  # within so much work


def from_nothing(stepper: Stepper) -> Draft:
    session = stepper.session
    pricing = pricing_of(stepper, {}) if session.repairing else None
    return place_all(stepper, match_first(stepper, Draft(), list(session.situation.sources), stepper.baseline, pricing))


def _is_full(situation: Situation) -> bool:
    # With several tasks a unit, the facilities are as scarce as the sidings of a full yard.
    laborious = sum(len(past.tasks) for past in situation.history.values()) > len(situation.history)
    return fullness(situation) >= (PARAMETERS.crowded if laborious else PARAMETERS.full)


def _starts(stepper: Stepper) -> list[Start]:
    """The ways to a first draft that suit a problem, the most promising first. None is always the best."""
    situation = stepper.session.situation
    if len(situation.history) <= LARGEST or fullness(situation) > 1:
        return []
    if is_busy(situation):
        # In a long day with passing trains a dispatcher is slow to find its trips, and then fails too often.
        return [_inserted, dispatched] if len(situation.history) <= PARAMETERS.most_outlined else []
    if most_units(situation) > PARAMETERS.most_outlined:
        return [from_outlines]
    if _is_full(situation):
        return [dispatched, from_outlines]
    # In a roomy yard inserting is the quickest but has a long tail, so it leads only with a dispatcher beside it.
    if stepper.session.workers > 1 and fullness(situation) < PARAMETERS.roomy:
        return [_inserted, dispatched, from_outlines]
    return [dispatched, _inserted, from_outlines]


def _inserted(stepper: Stepper, _work: float) -> Draft:
    return from_nothing(stepper)


def _started(stepper: Stepper, start: Start, work: float) -> Draft | None:
    """It gives up once another worker has nothing left to cure."""
    with stepper.until(lambda: stepper.session.settled):
        draft = start(stepper, work)
    return draft and place_all(stepper, draft)


def first_draft(stepper: Stepper) -> Draft:
    """Each worker begins in another way. Placing the trains one by one is what is left if that fails."""
    if starts := _starts(stepper):
        start = starts[stepper.number % min(2, len(starts))]
        if start is dispatched:
            is_full = _is_full(stepper.session.situation)
            work = PARAMETERS.long_dispatching_work if is_full else PARAMETERS.dispatching_work
        else:
            work = PARAMETERS.long_outline_work if stepper.number % 2 else PARAMETERS.outline_work
        with stepper.keeping_back(PARAMETERS.placing_share * (start is not _inserted)):
            if draft := _started(stepper, start, work):
                return place_all(stepper, draft)
    return from_nothing(stepper)


def _restart(stepper: Stepper, number: int, work: float) -> None:
    """To leave a local minimum."""
    session, starts = stepper.session, [start for start in _starts(stepper) if start is not _inserted]
    if starts and not session.settled and not session.repairing:
        log.info("restarting from a new draft")
        draft = _started(stepper, starts[(stepper.number + number) % len(starts)], work)
        if draft and not draft.deferred and (checked := session.offer(draft)):
            Improver(stepper, checked, Patience(conceding=work / 4, clean=0.0), alone=True).run(work)


def completed(session: Session, draft: Draft) -> Checked:
    if draft.deferred and session.settled and session.best:
        return session.best
    checked = (None if draft.deferred else session.offer(draft)) or salvage(session, draft)
    session.keep(checked)
    session.placed = len(session.situation.history)
    return checked


def improve_and_prove(stepper: Stepper, checked: Checked, patience: Patience, work: float) -> None:
    """Take turns at solving the whole problem and at improving it in parts, with ever more `work` for each."""
    session, improver = stepper.session, Improver(stepper, checked, patience)
    whole, restarts = WholeProblem(stepper), count(1)
    # The last trains of a large night are repaired sooner in parts than whole.
    in_parts_first = session.repairing and len(session.situation.world.units) > LARGEST
    while stepper.running:
        if not (stepper.number or in_parts_first or session.changes_fewest_units) and whole.solve(work):
            break
        in_parts_first = False
        if not improver.run(3 * work):
            break
        work *= 2
        if work >= PARAMETERS.restart_after:
            _restart(stepper, next(restarts), 2 * work)
    if stepper.running and not session.concedes_least(session.best or checked):
        stepper.prove_what_is_unavoidable()
        stepper.prove_lateness()


@frozen
class Planning:
    """The course of a worker that plans a period."""

    start: Callable[[Stepper], Draft]
    patience: Patience

    def __call__(self, stepper: Stepper) -> None:
        improve_and_prove(stepper, completed(stepper.session, self.start(stepper)), self.patience, 1.0)


def search(session: Session, course: Course) -> bool:
    """Returns whether it was interrupted."""
    # The first worker ends with a plan, even if it is stopped at once. This one is only for showing progress.
    if session.options.progress and not session.repairing:
        session.keep(salvage(session, Draft()))
    interrupted = run_workers(session, course)
    if session.best is None:
        session.keep(salvage(session, Draft()))
    return interrupted


def result_of(session: Session, interrupted: bool, broken: tuple[Finding, ...] = (), least_trips: int = 0) -> Result:
    assert session.best is not None
    best, reference = session.finished_plan(retimed(session, session.best)), session.reference
    plan = with_ids(best.plan, reference if session.repairing else None)
    bound_met = session.is_optimal(best)
    changes = diff(reference, plan) if reference else None
    freed = session.freed.union(changes.changed_units) if changes else set()
    return Result(
        plan=plan,
        report=best.report,
        seconds=session.seconds,
        first_clean_seconds=session.first_clean_seconds,
        proof="optimal" if bound_met else session.proof,
        limits="" if bound_met else session.limits,
        least_trips=least_trips,
        concedes_least=session.concedes_least(best),
        interrupted=interrupted,
        changes=changes,
        freed_units=tuple(unit for unit in plan.world.units if unit in freed),
        broken=broken,
    )
