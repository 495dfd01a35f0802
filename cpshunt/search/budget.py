"""A time limit and how much of it is spent: in seconds, or in reproducible mode in work done."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cpshunt.model.sat.cp import Model, Terms
from cpshunt.model.sat.runner import QUICK, Answer, Runner
from cpshunt.search.result import Options

# Work is counted in about a second of an ordinary core, from figures that do not depend on the machine.
WORK_PER_EFFORT = 5.0
WORK_PER_CONSTRAINT = 1.5e-5
LEAST_PROOF_SECONDS = 0.4


class Budget:
    """Runs the solver, and charges the work to the time limit of `options`."""

    def __init__(self, options: Options, started: float | None = None) -> None:
        self.options, self.runner = options, Runner()
        self.started = time.monotonic() if started is None else started
        self.limit, self.work = options.time_limit, 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def spent(self) -> float:
        return self.work if self.options.reproducible else self.seconds

    @property
    def left(self) -> float:
        return max(0.0, self.limit - self.spent)

    def seconds_for_a_proof(self, share: float) -> float:
        """A `share` of what is left, and a moment in any case. Work is not counted so finely as to stop a proof."""
        return math.inf if self.options.reproducible else max(LEAST_PROOF_SECONDS, share * self.left)

    @contextmanager
    def keeping_back(self, seconds: float) -> Iterator[None]:
        limit = self.limit
        self.limit -= seconds
        try:
            yield
        finally:
            self.limit = limit

    def solve(
        self,
        model: Model,
        ranks: Sequence[Terms] = (),
        then: Sequence[Terms] = (),
        *,
        work: float = 1.0,
        seed: int = 0,
        tuning: str = QUICK,
    ) -> Answer:
        """`Runner.solve`, for at most so much `work`."""
        # The solver cannot be stopped while it reads a model, so that time is kept back from the limit.
        loading = len(model.constraints) * WORK_PER_CONSTRAINT
        seconds = 1e9 if self.options.reproducible else min(self.left - loading, 0.5 + 6 * work)
        if seconds <= 0 or not self.left:
            self.limit = 0.0  # rather than build ever more models that there is no time to solve
            return Answer("unknown", [], 0.0)
        effort = min(work, self.left) / WORK_PER_EFFORT
        answer = self.runner.solve(model, ranks, then, seconds=seconds, effort=effort, seed=seed, tuning=tuning)
        self.work += answer.effort * WORK_PER_EFFORT + loading
        return answer
