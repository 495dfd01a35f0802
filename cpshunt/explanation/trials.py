"""Tries other worlds on the solver, and judges the plans that come back in the real one."""

import time
from collections.abc import Collection, Iterable, Iterator
from typing import Literal

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.records import Cost, Finding, Report
from cpshunt.domain.disruption import Reopen
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import Weights
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.amendments import Amendment
from cpshunt.explanation.variants import is_optional, with_optional
from cpshunt.fleet.causes import for_proofs
from cpshunt.fleet.planning import repair, solve
from cpshunt.history.ids import with_ids
from cpshunt.history.past import past_of
from cpshunt.model.draft import Draft
from cpshunt.proofs.conditions.case import Case, Demand
from cpshunt.search.budget import Budget
from cpshunt.search.construct.salvage import salvage
from cpshunt.search.result import Options, Result
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.whole import LARGEST, has_no_clean_plan

ONLY_CONCESSIONS = Weights(
    trip=0, move=0, split=0, combine=0, optional_task=0, rematch=0, platform_parking=0, overflow=0, push_up=0,
    not_ahead=0,
)  # fmt: skip
LOSSES = ("turned-away-arrival", "cancelled-departure", "closing-stock")
LONGEST_DECISION = 3.0
SHORTEST_SEARCH = 0.2
RESTART_SECONDS = 0.014  # times the square of the number of units
SECONDS_A_UNIT = 0.2  # a small problem has its best plan by then, and the rest would go on proving it


@frozen(eq=False)
class Judged:
    """A conflict-free plan. `conceded` leaves out what had happened before it was made.

    A search that runs out of time gives up the trains that it has not yet planned. Such a plan is not `finished`.
    """

    plan: Plan
    report: Report
    conceded: tuple[Finding, ...]
    reopenings: tuple[Reopen, ...] = ()
    finished: bool = True
    amendments: tuple[Amendment, ...] = ()

    @property
    def changes_the_world(self) -> bool:
        return bool(self.reopenings or self.amendments)

    @property
    def cost(self) -> Cost:
        return Cost(*self.report.cost.concessions)


@frozen
class Decision:
    """The plan makes no train late. If the outcome is `defeated`, no such plan concedes less."""

    outcome: Literal["clean", "defeated", "open"]
    plan: Plan
    report: Report
    conceded: tuple[Finding, ...] = ()


class Trials:
    """`subject` is the plan to explain, which has no actions if there is only a scenario."""

    def __init__(self, subject: Plan, budget: Budget) -> None:
        self.subject, self.budget, self.world = subject, budget, subject.timetable
        self.now = self.world.start if subject.now is None else max(subject.now, self.world.start)
        self.past = () if subject.now is None else past_of(subject, subject, self.now).actions
        self.case = self.case_in(self.world)
        self.known: list[Judged] = []
        if subject.actions:
            self.keep(subject.actions)

    def plan_in(self, world: Scenario, actions: Iterable[Action]) -> Plan:
        return evolve(self.subject.in_world(world), actions=tuple(actions))

    def case_in(self, world: Scenario) -> Case:
        """That of a fleet is its whole period, with nothing begun and nothing due."""
        if self.subject.scenario.circulates:
            return Case(situation_after(Plan(for_proofs(world)), world.start))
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

    @property
    def has_time(self) -> bool:
        return self.budget.left >= SHORTEST_SEARCH

    def _options(self, seconds: float) -> Options:
        seconds = max(0.01, min(seconds, self.budget.left))
        return evolve(self.budget.options, time_limit=seconds, first=True, progress=None)

    def decide(self, world: Scenario, seconds: float, lifted: Collection[Demand] = ()) -> Decision:
        """Whether a small problem has a clean plan within the model's limits, once some demands are `lifted`."""
        options = self._options(min(seconds, LONGEST_DECISION))
        world = with_optional(evolve(world, weights=ONLY_CONCESSIONS), lifted)
        past = self.plan_in(world, self.past)
        session = Session(past, self.now, options, time.monotonic())
        stepper, start = Stepper(session, 0), salvage(session, Draft())
        # An overdue train must be late, so a model without lateness would be answering another question.
        defeated = has_no_clean_plan(stepper, start.draft, options.time_limit) and not self.case.has_overdue_trains
        self.budget.work += stepper.work
        best = session.best or start
        conceded = tuple(finding for finding in self.conceded(best.report) if not is_optional(finding, lifted))
        return Decision(
            "clean" if not conceded else "defeated" if defeated else "open", best.plan, best.report, conceded
        )

    def search(self, world: Scenario, seconds: float, *, in_earnest: bool = False, restart: int = 0) -> Result:
        """Stops at the first clean plan. A plan that has been repaired keeps its past."""
        if self.is_small and not in_earnest:
            seconds = min(seconds, SECONDS_A_UNIT * (1 + len(self.case.situation.history)))
        given = self.budget.options
        options = evolve(
            self._options(seconds), seed=given.seed + restart, progress=given.progress if in_earnest else None
        )
        if self.subject.now is None:
            # A large problem is mended far sooner than it is planned afresh.
            warm = self.known and not restart and len(world.units) > LARGEST and not world.circulates
            result = solve(world, options, min(self.known, key=lambda judged: judged.cost).plan if warm else None)
        else:
            units = world.whole_fleet.keys()
            still_there = (action for action in self.subject.actions if set(action.units) <= units)
            result = repair(self.plan_in(world, still_there), self.now, (), options)
        # In reproducible mode, a search that ends without a proof is charged all that it was given.
        settled = result.clean or result.proof != "none"
        self.budget.work += min(options.time_limit, SHORTEST_SEARCH) if settled else options.time_limit
        if result.interrupted:
            self.keep_result(result)
            raise KeyboardInterrupt
        return result

    def searches(self, world: Scenario, seconds: float) -> Iterator[Result]:
        """For a world that only just has a clean plan. A search that is stuck does better to start afresh."""
        patience = max(2.0, RESTART_SECONDS * len(self.case.situation.history) ** 2)
        rounds = 1 if self.is_small else int(seconds / patience) or 1
        for restart in range(rounds):
            yield (result := self.search(world, seconds / rounds, restart=restart))
            if not self.conceded(result.report) or not self.has_time:
                return

    def _loses_trains(self, report: Report) -> bool:
        return any(finding.rule in LOSSES for finding in self.conceded(report))

    def keep_result(
        self, result: Result, reopenings: tuple[Reopen, ...] = (), amendments: tuple[Amendment, ...] = ()
    ) -> Judged | None:
        """A search has finished if it ran every train that it was given, or proved that it could do no better."""
        finished = result.proof != "none" or result.concedes_least or not self._loses_trains(result.report)
        return self.keep(result.plan.actions, reopenings, amendments, finished=finished)

    def keep(
        self, actions: tuple[Action, ...], reopenings: tuple[Reopen, ...] = (),
        amendments: tuple[Amendment, ...] = (), *, finished: bool = False,
    ) -> Judged | None:  # fmt: skip
        """Check some orders against the real scenario and news, and remember them if they can be run."""
        plan = with_ids(self.subject.with_actions(actions), None if self.subject.now is None else self.subject)
        if reopenings:
            plan = evolve(plan, disruptions=(*plan.disruptions, *reopenings))
        for amendment in amendments:
            plan = evolve(plan, scenario=amendment.made_in(plan.scenario))
        report = check(plan)
        if report.conflicts:
            return None
        finished = finished or not self._loses_trains(report)
        judged = Judged(plan, report, self.conceded(report), reopenings, finished, amendments)
        self.known.append(judged)
        return judged

    @property
    def has_finished_plan(self) -> bool:
        """Whether some plan for the world as it is loses no train for want of time, and no other loses fewer."""
        best, plans = self.best, (j for j in self.known if j.finished and not j.changes_the_world)
        return best is not None and any(judged.cost.lost_trains <= best.cost.lost_trains for judged in plans)

    @property
    def best(self) -> Judged | None:
        """In the world as it is. The plan to explain comes first among equals."""
        return min((j for j in self.known if not j.changes_the_world), key=lambda j: j.cost, default=None)
