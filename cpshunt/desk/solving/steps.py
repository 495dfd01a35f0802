"""One job from start to end: ever better repairs, then the reasons for their concessions, then other ways out."""

from collections.abc import Callable

from attrs import evolve

from cpshunt import api
from cpshunt.analysis.distinctions import distinctions
from cpshunt.analysis.positions import with_positions
from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.checker.records import Report
from cpshunt.desk.news import unpinned
from cpshunt.desk.records import Stage
from cpshunt.desk.solving.account import Accounts
from cpshunt.desk.solving.following import plan_next_period
from cpshunt.desk.solving.messages import Job, Offer
from cpshunt.desk.storage.texts import plan_text
from cpshunt.domain.fleet.nights import nights_left
from cpshunt.domain.plan import Plan
from cpshunt.explanation.records import Explanation
from cpshunt.history.ids import with_ids
from cpshunt.history.past import has_begun
from cpshunt.search.result import STRAIGHTENING, Progress, Result

WAYS_OUT = 3
EXPLAINING_SHARE = 0.5  # of a repair's time limit


def work(job: Job, tell: Callable[[Offer], None]) -> None:
    """Raises KeyboardInterrupt if it is stopped."""
    if job.opening:
        plan_next_period(job, job.opening, tell)
        return
    steps = _Steps(job, tell)
    if job.stage == "searching":
        steps.search()
    best = steps.best
    assert best is not None
    explanation = None
    if best.report.concessions:
        explanation = steps.explain(best)
        steps.offer("comparing", best, explanation)
    if _leaves_a_choice(best):
        steps.compare(best, explanation)
    elif explanation:
        steps.offer("settled", best, explanation)


def _leaves_a_choice(result: Result) -> bool:
    changes = result.changes.units if result.changes else ()
    return bool(changes) and (not result.clean or any(change.kind != "retimed" for change in changes))


class _Steps:
    def __init__(self, job: Job, tell: Callable[[Offer], None]) -> None:
        self.job, self.tell, self.best = job, tell, job.best
        self.accounts = Accounts(job)

    def repair(self, ways: int, progress: api.OnProgress | None = None) -> Result:
        request, options = self.job.request, self.job.options
        seconds = options.time_limit * nights_left(self.job.told, request.now)
        result = api.repair(
            unpinned(self.job.plan, request.unpin), request.now, request.news, notice=request.notice,
            pins=request.pins, options=ways, time_limit=seconds, seed=options.seed,
            workers=options.workers, reproducible=options.reproducible, progress=progress,
        )  # fmt: skip
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def offer(
        self,
        stage: Stage,
        best: Result,
        explanation: Explanation | None = None,
        others: tuple[Result, ...] = (),
        *,
        provisional: bool = False,
    ) -> None:
        self.best, ways = best, (best, *others)
        apart = distinctions([(way.plan, way.report, way.changes) for way in ways])
        described = [
            (
                plan_text(way.plan),
                self.accounts.of(way, explanation) | {"sets_apart": list(words), "provisional": provisional},
            )
            for way, words in zip(ways, apart, strict=True)
        ]
        self.tell(Offer(stage, best, described[0], tuple(described[1:])))

    def progress(self, progress: Progress) -> None:
        if self.best is None or progress.report.cost < self.best.report.cost:
            result = self.result_of(progress.plan, progress.report, progress.seconds)
            self.offer("searching", result, provisional=progress.stage == STRAIGHTENING)

    def result_of(self, plan: Plan, report: Report, seconds: float) -> Result:
        """A plan that a search has only come upon gets its stop positions and ids, as one does at the end."""
        request = self.job.request
        told = self.job.plan.with_actions(self.job.told.actions)
        begun = sum(has_begun(plan, action, request.now) for action in plan.actions)
        plan = with_ids(with_positions(plan, begun, told), told)
        assert not check(plan).conflicts
        changes, first_clean = diff(told, plan), seconds if report.clean else None
        return Result(plan, report, seconds, first_clean, changes=changes, freed_units=changes.changed_units)

    def search(self) -> None:
        # The search of a fleet's plan tells only of the nights that it has come to, which is no plan to offer.
        best = self.repair(1, None if self.job.plan.scenario.circulates else self.progress)
        if self.job.best and self.best and self.best.report.cost < best.report.cost:
            best = self.best  # from before the job had to make way
        stage: Stage = "comparing" if _leaves_a_choice(best) else "settled"
        self.offer("explaining" if best.report.concessions else stage, best)

    def explain(self, best: Result) -> Explanation:
        options = self.job.options
        seconds = options.time_limit * EXPLAINING_SHARE
        found = api.explain(best.plan, time_limit=seconds, workers=1, reproducible=options.reproducible)
        if found.interrupted:
            raise KeyboardInterrupt
        return found

    def compare(self, best: Result, explanation: Explanation | None) -> None:
        """A repair that is asked for options reports plans made under other weights, so it is run apart."""
        again = self.repair(WAYS_OUT)
        if again.report.cost.without_work < best.report.cost.without_work:
            best = evolve(again, alternatives=())
        others = tuple(other for other in again.alternatives if other.plan.actions != best.plan.actions)
        self.offer("settled", best, explanation, others)
