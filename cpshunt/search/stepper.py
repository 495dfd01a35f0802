"""One worker's way of running the model: its own solver, random numbers and account of the work done."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from random import Random

from attrs import Factory, frozen

from cpshunt.checker.diff import handed_out_until, task_starts
from cpshunt.checker.records import Cost
from cpshunt.domain.outage import NEVER
from cpshunt.model.aims import Aim, least_cost, work_before_changes
from cpshunt.model.builder import build_model
from cpshunt.model.draft import Draft
from cpshunt.model.sat.runner import QUICK, Status
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Block
from cpshunt.model.solution import Values, read_draft
from cpshunt.proofs.concession_bound import least_conceded, worth_looking_until
from cpshunt.proofs.lateness_bound import least_lateness
from cpshunt.search.budget import Budget
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.session import Session
from cpshunt.stopping import stopping_after, stopping_when

WORK_PER_STEP = 0.008


@frozen
class Step:
    """What one run of the model gave."""

    status: Status
    draft: Draft | None = None
    cost: Cost = Factory(Cost)  # of the free part

    def concedes_at_most(self, price: int) -> bool:
        return self.draft is not None and self.cost.concessions <= (0, 0, price)


def _never() -> bool:
    return False


class Stepper:
    """Builds and solves one model after another, within a budget."""

    def __init__(self, session: Session, number: int) -> None:
        self.session, self.number = session, number
        self.rng = Random(session.options.seed * 1000 + number)
        self.budget = Budget(session.options, session.started)
        self.budget.limit -= session.finishing_seconds + session.seconds_for_checks(PARAMETERS.retiming_checks)
        self.runner = self.budget.runner
        self.guided = True  # by the reference plan, if there is one
        self._has_bound, self._looked_at = False, 0
        self._gives_up: Callable[[], bool] = _never
        self._given = frozenset((action.track, action.start) for action in session.given)
        self._task_starts = task_starts(session.reference) if session.reference and session.repairing else {}

    @property
    def baseline(self) -> Draft | None:
        """Orders that have been given are known to the model only through the baseline, so it stays for their sake."""
        return self.session.baseline if self.guided or self._given else None

    @property
    def work(self) -> float:
        return self.budget.work

    @property
    def time_left(self) -> float:
        return self.budget.left

    def is_stopped(self) -> bool:
        """Whether its time is up, or the search is over."""
        return self.time_left <= 0 or self.session.finished.is_set()

    @property
    def running(self) -> bool:
        return not self.is_stopped() and not self._gives_up()

    def follow(self, course: Callable[["Stepper"], None]) -> None:
        """To its end, or until it is stopped. What it has found by then is in the session."""
        with stopping_when(self.is_stopped):
            course(self)

    def winding_up(self) -> AbstractContextManager[None]:
        """For making a plan of what has been found, which may go on for a moment after the search is stopped."""
        last_running = self.session.seconds

        def is_over() -> bool:
            nonlocal last_running
            if self.session.options.reproducible or not self.is_stopped():
                last_running = self.session.seconds
            return self.session.seconds > last_running + PARAMETERS.winding_up

        return stopping_when(is_over)

    def keep_watch(self) -> None:
        """For another thread to call now and then. It ends a run of the solver that is no longer wanted."""
        if not self.session.options.reproducible and not self.running:
            self.runner.cut_short()

    @contextmanager
    def until(self, gives_up: Callable[[], bool]) -> Iterator[None]:
        """Within another such block, either reason ends the work."""
        outer = self._gives_up
        self._gives_up = lambda: gives_up() or outer()
        try:
            yield
        finally:
            self._gives_up = outer

    @contextmanager
    def unguided(self) -> Iterator[None]:
        self.guided = False
        try:
            yield
        finally:
            self.guided = True

    @contextmanager
    def keeping_back(self, share: float) -> Iterator[None]:
        with self.budget.keeping_back(share * self.session.options.time_limit), stopping_when(self.is_stopped):
            yield

    def prove_what_is_unavoidable(self) -> None:
        if not self._has_bound:
            session, self._has_bound = self.session, True
            seconds = 1e9 if session.options.reproducible else self.time_left
            until = worth_looking_until(session.best.report.concessions if session.best else ())
            with stopping_after(self.budget.seconds_for_a_proof(0.5)):
                bound = least_conceded(session.past, session.prospects, self.runner, seconds, until)
                session.least_conceded = max(session.least_conceded, bound)

    def prove_lateness(self) -> None:
        """Once for each gain, since the trains that are late show where to look."""
        session, best = self.session, self.session.best
        if best and not any(best.cost.losses) and best.cost.service != self._looked_at:
            self._looked_at = best.cost.service
            bound = least_lateness(session.past, session.prospects.case, best.report.concessions, self.runner)
            session.least_conceded = max(session.least_conceded, (0, bound))

    def step(self, draft: Draft, scope: Scope, work: float, tuning: str = QUICK, *, aim: Aim = least_cost) -> Step:
        session = self.session
        # A matching alone cannot see what its changes would do to the journeys, so it may not make them to save work.
        weighs_later_changes = scope.freedom and aim is not work_before_changes
        scope.given, scope.task_starts = self._given, self._task_starts if scope.baseline else {}
        scope.handed_out_until = handed_out_until(session.past) if weighs_later_changes else NEVER
        build = build_model(session.situation, draft, scope)
        session.freed.update(u for key in scope.freedom if isinstance(key, Block) for u in session.situation.units(key))
        first, then = aim(build)
        answer = self.budget.solve(build.model, first, then, work=work, seed=self.rng.randrange(2**30), tuning=tuning)
        self.budget.work += WORK_PER_STEP
        if answer.status not in ("optimal", "feasible"):
            return Step(answer.status)
        values = Values(answer.values)
        return Step(answer.status, read_draft(build, values), Cost(*map(values.total, build.costs)))
