"""The course of every search: a complete draft, then better ones, until there is a proof or nothing more is gained."""

from collections.abc import Callable

from attrs import frozen

from cpshunt.checker.diff import diff
from cpshunt.checker.records import Finding
from cpshunt.history.ids import with_ids
from cpshunt.model.draft import Draft
from cpshunt.search.construct.salvage import completed, salvage
from cpshunt.search.lns.focus import owner_of
from cpshunt.search.lns.improve import Improver, Patience
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.result import Result
from cpshunt.search.retiming.retime import retimed
from cpshunt.search.session import LOST, Checked, Session
from cpshunt.search.starts import Starts
from cpshunt.search.stepper import Stepper
from cpshunt.search.straightening import straightened
from cpshunt.search.whole import LARGEST, WholeProblem
from cpshunt.search.workers.partner import Course
from cpshunt.search.workers.pool import run_workers
from cpshunt.stopping import heed_the_limit, stopping_when


def improve_and_prove(
    stepper: Stepper, checked: Checked, patience: Patience, work: float, starts: Starts | None = None
) -> None:
    """Takes turns at solving the whole problem, improving it in parts and starting anew, with ever more `work`."""
    session, improver, whole = stepper.session, Improver(stepper, checked, patience), WholeProblem(stepper)
    # The last trains of a large night are repaired sooner in parts than whole.
    in_parts_first = session.repairing and len(session.situation.world.units) > LARGEST
    while stepper.running:
        if not (stepper.number or in_parts_first or session.changes_fewest_units) and whole.solve(work):
            break
        in_parts_first = False
        conceded = len(improver.current.report.concessions)
        if not improver.run(work):
            break
        is_being_cured = len(improver.current.report.concessions) < PARAMETERS.curing_pace * conceded
        work *= 1 if is_being_cured else 2
        if starts and stepper.running and not is_being_cured and not (session.reference and session.settled):
            improver.go_on_from(starts.next_plan(work))
    if stepper.running and not session.concedes_least(session.best or checked):
        stepper.prove_what_is_unavoidable()
        stepper.prove_lateness()


@frozen
class Planning:
    """The course of a worker that plans a period: afresh, or by mending the plan of an earlier one."""

    patience: Patience
    mend: Callable[[Stepper], Draft] | None = None

    def __call__(self, stepper: Stepper) -> None:
        starts, work = Starts(stepper, stepper.session.baseline), PARAMETERS.first_work
        first = completed(stepper, self.mend(stepper)) if self.mend else starts.next_plan(work)
        # Another start takes about as long as the first, so it is not worth making before a fair try at curing.
        work = max(work, stepper.work / 2)
        improve_and_prove(stepper, first, self.patience, work, starts)


def search(session: Session, course: Course) -> bool:
    """Returns whether it was interrupted."""
    # The first worker ends with a plan, even if it is stopped at once. This one is only for showing progress.
    if session.options.progress and not session.repairing:
        session.keep(salvage(session, Draft(), out_of_time=True))
    interrupted = run_workers(session, course)
    if session.best is None:
        session.keep(salvage(session, Draft(), out_of_time=True))
    return interrupted


def _unplanned(session: Session, best: Checked) -> tuple[str, ...]:
    lost = (finding for finding in best.report.concessions if finding.rule in LOST)
    return tuple(f.trains[0] for f in lost if owner_of(session.situation, f) in best.draft.unplanned)


def _finished(session: Session, best: Checked, interrupted: bool) -> Checked:
    """Retimed for as long as the rest can still be done in time."""
    due = session.seconds if interrupted else max(session.seconds, session.options.time_limit)
    due += PARAMETERS.overtime - session.finishing_seconds
    is_timed = interrupted or not session.options.reproducible
    with stopping_when(lambda: is_timed and session.seconds > due):
        heed_the_limit()
        direct = straightened(session, best)
        if direct.cost > best.cost:
            session.proof, session.limits = "none", ""
        best = retimed(session, direct)
    return session.finished_plan(best)


def result_of(session: Session, interrupted: bool, broken: tuple[Finding, ...] = (), least_trips: int = 0) -> Result:
    assert session.best is not None
    try:
        best = _finished(session, session.best, interrupted)
    except KeyboardInterrupt:
        best, interrupted = session.finished_plan(session.best), True
    reference = session.reference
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
        out_of_time=session.out_of_time and bool(session.open_concessions(best)),
        unplanned=_unplanned(session, best),
        changes=changes,
        freed_units=tuple(unit for unit in plan.world.units if unit in freed),
        broken=broken,
        work=session.work,
    )
