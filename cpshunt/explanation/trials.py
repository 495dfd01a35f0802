"""Tries other worlds on the solver, and judges the plans that come back in the real one."""

from collections.abc import Iterable, Iterator

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.records import Cost, Finding, Report
from cpshunt.domain.disruption import Disruption, Reopen
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.budget import Budget
from cpshunt.history.ids import with_ids
from cpshunt.history.past import past_of
from cpshunt.proofs.conditions.case import Case
from cpshunt.search.repair import repair
from cpshunt.search.result import Result
from cpshunt.search.solve import solve
from cpshunt.search.whole import LARGEST

RESTART_SECONDS = 0.014  # times the square of the number of units
SECONDS_A_UNIT = 0.2  # a small problem has its best plan by then, and the rest would go on proving it


@frozen(eq=False)
class Judged:
    """A conflict-free plan. `conceded` leaves out what had happened before it was made."""

    plan: Plan
    report: Report
    conceded: tuple[Finding, ...]
    reopenings: tuple[Reopen, ...] = ()

    @property
    def cost(self) -> Cost:
        return Cost(*self.report.cost.concessions)


class Trials:
    """`subject` is the plan to explain, which has no actions if there is only a scenario."""

    def __init__(self, subject: Plan, budget: Budget) -> None:
        self.subject, self.budget, self.world = subject, budget, subject.world
        self.now = self.world.start if subject.now is None else max(subject.now, self.world.start)
        self.past = () if subject.now is None else past_of(subject, subject, self.now).actions
        self.case = self.case_in(self.world)
        self.known: list[Judged] = []
        if subject.actions:
            self.keep(subject.actions)

    def plan_in(self, world: Scenario, actions: Iterable[Action]) -> Plan:
        """The news is part of `world` already, but the checker still needs to know when it came."""
        news = tuple(Disruption(known=item.known) for item in self.subject.disruptions)
        return Plan(world, tuple(actions), news, self.subject.now, self.subject.retired)

    def case_in(self, world: Scenario) -> Case:
        return Case(situation_after(self.plan_in(world, self.past), self.now))

    def is_past(self, concession: Finding) -> bool:
        if concession.rule == "stranded":
            return concession.end <= self.now and concession.start < self.now
        return concession.rule != "pin" and concession.start < self.now

    def conceded(self, report: Report) -> tuple[Finding, ...]:
        return tuple(concession for concession in report.concessions if not self.is_past(concession))

    @property
    def is_small(self) -> bool:
        return len(self.case.situation.history) <= LARGEST

    def search(self, world: Scenario, seconds: float, *, in_earnest: bool = False, restart: int = 0) -> Result:
        """Stops at the first clean plan. A plan that has been repaired keeps its past."""
        if self.is_small and not in_earnest:
            seconds = min(seconds, SECONDS_A_UNIT * (1 + len(self.case.situation.history)))
        given = self.budget.options
        options = evolve(
            self.budget.share(seconds), seed=given.seed + restart, progress=given.progress if in_earnest else None
        )
        if self.subject.now is None:
            # A large problem is mended far sooner than it is planned afresh.
            warm = self.known and not restart and len(world.units) > LARGEST
            result = solve(world, options, min(self.known, key=lambda judged: judged.cost).plan if warm else None)
        else:
            still_there = (action for action in self.subject.actions if set(action.units) <= world.units.keys())
            result = repair(self.plan_in(world, still_there), self.now, (), options)
        self.budget.spend(options, result)
        return result

    def searches(self, world: Scenario, seconds: float) -> Iterator[Result]:
        """For a world that only just has a clean plan. A search that is stuck does better to start afresh."""
        patience = max(2.0, RESTART_SECONDS * len(self.case.situation.history) ** 2)
        rounds = 1 if self.is_small else int(seconds / patience) or 1
        for restart in range(rounds):
            yield (result := self.search(world, seconds / rounds, restart=restart))
            if not self.conceded(result.report) or not self.budget.allows_a_search:
                return

    def keep(self, actions: tuple[Action, ...], reopenings: tuple[Reopen, ...] = ()) -> Judged | None:
        """Check some orders against the real scenario and news, and remember them if they can be run."""
        plan = with_ids(self.subject.with_actions(actions), None if self.subject.now is None else self.subject)
        if reopenings:
            plan = evolve(plan, disruptions=(*plan.disruptions, *reopenings))
        report = check(plan)
        if report.conflicts:
            return None
        self.known.append(judged := Judged(plan, report, self.conceded(report), reopenings))
        return judged

    @property
    def best(self) -> Judged | None:
        """In the world as it is. The plan to explain comes first among equals."""
        return min((judged for judged in self.known if not judged.reopenings), key=lambda j: j.cost, default=None)
