"""One worker's way of running the model: its own solver, random numbers and account of the work done."""

from random import Random

from attrs import frozen

from cpshunt.model.builder import build_model
from cpshunt.model.draft import Draft
from cpshunt.model.runner import QUICK, Runner, Status
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Block
from cpshunt.model.solution import Values, read_draft
from cpshunt.search.session import Session

# Work is counted in about a second of an ordinary core, from figures that do not depend on the machine.
WORK_PER_STEP = 0.008
WORK_PER_EFFORT = 5.0
WORK_PER_CONSTRAINT = 1.5e-5


@frozen
class Step:
    status: Status
    draft: Draft | None = None
    costs: tuple[int, ...] = ()  # by rank, of the free part
    exact: bool = True

    @property
    def concedes(self) -> bool:
        return any(self.costs[:3])


class Stepper:
    def __init__(self, session: Session, number: int) -> None:
        self.session, self.number = session, number
        self.rng = Random(session.options.seed * 1000 + number)
        self.runner = Runner()
        self.work = 0.0
        self.guided = True  # by the reference plan, if there is one
        self._given = frozenset((action.track, action.start) for action in session.given)

    @property
    def baseline(self) -> Draft | None:
        """Orders that have been given are known to the model only through the baseline, so it stays for their sake."""
        return self.session.baseline if self.guided or self._given else None

    @property
    def time_left(self) -> float:
        options = self.session.options
        return options.time_limit - (self.work if options.reproducible else self.session.seconds)

    @property
    def running(self) -> bool:
        return self.time_left > 0 and not self.session.finished.is_set()

    def step(self, draft: Draft, scope: Scope, work: float, tuning: str = QUICK) -> Step:
        session = self.session
        scope.given = self._given
        build = build_model(session.situation, draft, scope)
        session.freed.update(u for key in scope.freedom if isinstance(key, Block) for u in session.situation.units(key))
        # The solver cannot be stopped while it reads a model, so that time is kept back from the limit.
        loading = len(build.model.constraints) * WORK_PER_CONSTRAINT
        seconds = 1e9 if session.options.reproducible else min(self.time_left - loading, 0.5 + 6 * work)
        if seconds <= 0:
            return Step("unknown")
        answer = self.runner.solve(
            build.model,
            list(build.costs),
            seconds=seconds,
            effort=min(work, max(0.0, self.time_left)) / WORK_PER_EFFORT,
            seed=self.rng.randrange(2**30),
            tuning=tuning,
        )
        self.work += WORK_PER_STEP + answer.effort * WORK_PER_EFFORT + loading
        if answer.status not in ("optimal", "feasible"):
            return Step(answer.status)
        values = Values(answer.values)
        return Step(answer.status, read_draft(build, values), tuple(map(values.total, build.costs)), answer.exact)
