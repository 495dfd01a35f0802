"""The course of every search: a complete draft, then better ones, until there is a proof or nothing more is gained."""

import math
from collections.abc import Callable

from attrs import evolve

from cpshunt.checker.diff import diff
from cpshunt.checker.records import Finding
from cpshunt.model.draft import Draft
from cpshunt.search.improve import Improver, Patience
from cpshunt.search.insertion import match_first, place_all
from cpshunt.search.result import Result
from cpshunt.search.rounding import at_round_times
from cpshunt.search.salvage import salvage
from cpshunt.search.session import Checked, Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.whole import solve_whole
from cpshunt.search.workers import run_workers

LARGEST_AFRESH = 40  # units; more cannot be planned from nothing in the seconds that a repair has


def from_nothing(stepper: Stepper) -> Draft:
    return place_all(stepper, match_first(stepper, Draft(), list(stepper.session.situation.sources)))


def _complete(session: Session, draft: Draft) -> Checked:
    checked = (None if draft.deferred else session.offer(draft)) or salvage(session, draft)
    session.keep(checked)
    session.placed = len(session.situation.history)
    return checked


def _improve(stepper: Stepper, checked: Checked, patience: Patience) -> bool:
    """Returns whether it has given up on a concession that it has not proved to be needed."""
    session, improver, budget = stepper.session, Improver(stepper, checked, patience), patience.whole
    while stepper.running:
        if stepper.number == 0 and not session.changes_fewest_units and solve_whole(stepper, budget):
            break
        if not improver.run(3 * budget):
            return bool(improver.open_concessions())
        budget *= 2
    return False


def _start_afresh(stepper: Stepper, patience: Patience) -> None:
    """The last ring of a repair: the old orders may be what stands in the way, so do without them for a while."""
    session, stepper.guided = stepper.session, False
    checked = _complete(session, from_nothing(stepper))
    fresh = Improver(stepper, checked, evolve(patience, clean=0.0))
    fresh.run(math.inf)
    stepper.guided = True
    won = session.best is None or fresh.own_best.cost[:3] <= session.best.cost[:3]
    settling = evolve(
        patience, conceding=patience.conceding / 2, clean=patience.conceding / 2 if won else patience.clean
    )
    Improver(stepper, session.best or checked, settling).run(math.inf)


def search(session: Session, start: Callable[[Stepper], Draft], patience: Patience) -> bool:
    """Returns whether it was interrupted."""

    def work(stepper: Stepper) -> None:
        # A worker that joins a repair with concessions, or with no plan yet, goes straight to its last ring.
        troubled = session.best is None or any(session.best.cost[:3])
        may_start_afresh = session.repairing and len(session.situation.history) <= LARGEST_AFRESH
        if not (may_start_afresh and stepper.number and troubled):
            stalled = _improve(stepper, _complete(session, start(stepper)), patience)
            if not (stalled and may_start_afresh):
                return
        _start_afresh(stepper, patience)

    # Every worker ends with a plan, even if it is stopped at once. This one is only for showing progress.
    if session.options.progress and not session.repairing:
        session.keep(salvage(session, Draft()))
    interrupted = run_workers(session, work)
    if session.best is None:
        session.keep(salvage(session, Draft()))
    return interrupted


def result_of(session: Session, interrupted: bool, broken: tuple[Finding, ...] = (), least_trips: int = 0) -> Result:
    assert session.best is not None
    best, reference = at_round_times(session, session.best), session.reference
    weights = best.plan.world.weights
    bound_met = best.cost == (0, 0, 0, 0, least_trips * (weights.trip + weights.move))
    changes = diff(reference, best.plan) if reference else None
    freed = session.freed.union(changes.changed_units) if changes else set()
    return Result(
        plan=best.plan,
        report=best.report,
        seconds=session.seconds,
        first_clean_seconds=session.first_clean_seconds,
        proof="optimal" if bound_met else session.proof,
        limits="" if bound_met else session.limits,
        least_trips=least_trips,
        interrupted=interrupted,
        changes=changes,
        freed_units=tuple(unit for unit in best.plan.world.units if unit in freed),
        broken=broken,
    )
