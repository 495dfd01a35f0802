"""Says whether a clean plan exists, why not, and what would cure it."""

import warnings

from attrs import asdict

from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.amendments import amendments_for, hints_at_causes, hints_at_detours
from cpshunt.explanation.causes.drivers import TOO_FEW_DRIVERS
from cpshunt.explanation.causes.narrowing import Narrowing
from cpshunt.explanation.causes.proofs import proofs
from cpshunt.explanation.causes.witnesses import confirmed
from cpshunt.explanation.records import Explanation, Verdict
from cpshunt.explanation.remedies import MOST_REMEDIES, Remedies
from cpshunt.explanation.trials import Judged, Trials
from cpshunt.explanation.upkeep import work_left_undone
from cpshunt.fleet.causes import due_work_that_cannot_fit, for_proofs
from cpshunt.proofs.conditions.case import Case, Cause
from cpshunt.proofs.conditions.room import stock_beyond_parking
from cpshunt.proofs.screening import all_news_is_in
from cpshunt.search.budget import Budget
from cpshunt.search.result import Options
from cpshunt.search.whole import LIMITS
from cpshunt.search.workers.garbage import seldom_collected
from cpshunt.stopping import stopping_after

DEFAULT_OPTIONS = Options(time_limit=30.0)


def prove_impossible(scenario: Scenario, options: Options | None = None) -> tuple[Cause, ...]:
    """Causes that rule out a clean plan for any number of moves and any route. Finding none proves nothing."""
    case = Case(situation_after(Plan(for_proofs(scenario)), scenario.start))
    return (*due_work_that_cannot_fit(scenario), *proofs(case, Budget(options or DEFAULT_OPTIONS)))


def explain(subject: Scenario | Plan, options: Options | None = None) -> Explanation:
    """Whether a scenario has a clean plan, or a plan's concessions are needed. A repaired plan keeps its past."""
    budget = Budget(options or DEFAULT_OPTIONS)
    inquiry = _Inquiry(Trials(subject if isinstance(subject, Plan) else Plan(subject), budget))
    try:
        with stopping_after(budget.seconds_for_a_proof(1)), seldom_collected():
            inquiry.run()
    except KeyboardInterrupt:
        budget.limit = 0.0
        return inquiry.explanation(interrupted=True)
    return inquiry.explanation(interrupted=False)


class _Inquiry:
    def __init__(self, trials: Trials) -> None:
        self.trials, self.budget, self.remedies = trials, trials.budget, Remedies(trials)
        self.causes: list[Cause] = []
        self.hints: list[str] = []
        self.limits = ""

    @property
    def settled(self) -> bool:
        best = self.trials.best
        return best is not None and not best.conceded

    def run(self) -> None:
        if self.settled:
            return
        if self.trials.subject.scenario.circulates:
            return self.for_a_fleet()
        if all_news_is_in(self.trials.subject, self.trials.now):
            with self.budget.keeping_back(self.budget.left * 0.5), stopping_after(self.budget.seconds_for_a_proof(1)):
                self.causes = list(proofs(self.trials.case, self.budget))
                past = self.trials.plan_in(self.trials.world, self.trials.past)
                self.hints = list(hints_at_causes(past, self.trials.now, self.causes))
        if self.causes:
            self.with_proofs()
        else:
            self.without_proofs()
        undecided = not (self.settled or self.causes or self.limits)
        if self.trials.has_time and (undecided or not self.trials.has_finished_plan):
            self.search(self.budget.left, in_earnest=True)

    def search(self, seconds: float, *, in_earnest: bool = False) -> None:
        trials = self.trials
        result = trials.search(trials.world, seconds, in_earnest=in_earnest or not self.causes)
        trials.keep_result(result)
        if result.proof == "optimal-within-limits" and not self.causes:
            self.limits = result.limits

    def for_a_fleet(self) -> None:
        """The proofs see the whole period at once, so they hold only for a plan in which nothing has begun."""
        trials = self.trials
        if trials.now == trials.world.start and all_news_is_in(trials.subject, trials.now):
            with self.budget.keeping_back(self.budget.left * 0.7), stopping_after(self.budget.seconds_for_a_proof(1)):
                self.causes = [*due_work_that_cannot_fit(trials.world), *proofs(trials.case, self.budget)]
        self.search(self.budget.left * (0.6 if self.causes or trials.case.closures else 1), in_earnest=True)
        if not self.settled:
            self.remedies.amend(self.causes)
            self.reopen()
            self.hints += work_left_undone(self.best().plan, self.best().conceded)

    def with_proofs(self) -> None:
        with self.budget.keeping_back(self.budget.left * 0.1):
            self.remedies.amend(self.causes)
            if curable := [cause for cause in self.causes if cause.members]:
                self.remedies.follow(curable[0])
            # A single concession that a proof points at leaves the search little to gain.
            if (best := self.trials.best) is None or len(best.conceded) > len(self.causes):
                self.search(self.budget.left / 2)
            self.reopen()
        for index, cause in enumerate(self.causes):
            self.causes[index] = confirmed(self.trials, cause)

    def without_proofs(self) -> None:
        trials = self.trials
        decision = trials.decide(trials.world, self.budget.left / 4) if trials.is_small else None
        if decision:
            trials.keep(decision.plan.actions, finished=decision.outcome == "defeated")
        if decision and decision.outcome == "defeated":
            self.limits = LIMITS
            with self.budget.keeping_back(self.budget.left * 0.4):
                self.causes = [Narrowing(trials, decision).cause()]
        if not self.settled:
            kinds = {task.kind for unit in trials.world.units.values() for task in unit.tasks}
            has_more_to_try = self.causes or trials.case.closures or any(amendments_for(trials.world, kinds))
            self.search(self.budget.left * (0.6 if has_more_to_try else 1))
        if not self.settled:
            self.remedies.amend(self.causes)
            for cause in self.causes:
                self.remedies.skip_tasks(cause)
            self.reopen()

    def reopen(self) -> None:
        """Try the closures that are to blame, or all of them if nothing is known to be."""
        blamed = {member.name for cause in self.causes for member in cause.members if member.kind == "closure"}
        cured = {news.part for judged in self.trials.known if not judged.conceded for news in judged.reopenings}
        suspects = [
            c for c in self.trials.case.closures if (c.part in blamed or not self.causes) and c.part not in cured
        ]
        for closure in suspects[:MOST_REMEDIES]:
            self.remedies.reopen_by_trial(closure)

    def best(self) -> Judged:
        if self.trials.best is None:
            self.trials.keep_result(self.trials.search(self.trials.world, 0))
        assert self.trials.best is not None
        return self.trials.best

    def explanation(self, *, interrupted: bool) -> Explanation:
        best = self.best()
        if not best.conceded:
            if self.causes and self.causes[0].ground != "search":
                warnings.warn(f"a checked plan refutes this cause: {self.causes[0].message}", RuntimeWarning, 2)
            self.causes, self.limits = [], ""
        causes = (*(_bygone(c) for c in best.report.concessions if self.trials.is_past(c)), *self.causes)
        verdict: Verdict = "possible" if best.report.clean else "none-within-limits" if self.limits else "unknown"
        if any(cause.ground != "search" for cause in causes):
            verdict = "impossible"
        out_of_time = not interrupted and (verdict == "unknown" or not self.trials.has_finished_plan)
        overfull = stock_beyond_parking(self.trials.case) if best.conceded else ""
        notes = (*(self.hints if best.conceded else ()), *filter(None, [overfull]), *hints_at_detours(best.plan))
        if self.trials.subject.now is None and any(cause.rule == TOO_FEW_DRIVERS for cause in causes):
            notes += ("the command `cpshunt staff` says how many drivers are missing, and when",)
        return Explanation(
            verdict, causes, self.remedies.cheapest(causes), self.limits, self.budget.seconds, best.plan, best.report,
            interrupted, out_of_time, notes,
        )  # fmt: skip


def _bygone(concession: Finding) -> Cause:
    return Cause(**asdict(concession, recurse=False), ground="past", minimal=True)
