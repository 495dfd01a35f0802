"""The time of one explanation, shared among its proofs and searches."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import evolve

from cpshunt.model.sat.cp import Model, Terms
from cpshunt.model.sat.runner import Answer, Runner
from cpshunt.search.result import Options, Result
from cpshunt.search.stepper import WORK_PER_CONSTRAINT, WORK_PER_EFFORT

LONGEST_PROOF = 1.0  # of one relaxation, so that Ctrl-C is never kept waiting
SHORTEST_SEARCH = 0.2


class Budget:
    """In reproducible mode it counts work, and a search that ends without a proof is charged all that it was given."""

    def __init__(self, options: Options) -> None:
        self.options, self.started, self.work = options, time.monotonic(), 0.0
        self.interrupted, self._kept_back = False, 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def spent(self) -> float:
        return self.work if self.options.reproducible else self.seconds

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.options.time_limit - self._kept_back - self.spent)

    @contextmanager
    def keeping_back(self, share: float) -> Iterator[None]:
        """For a while, a share of what is left is not to be had."""
        kept = self.left * share
        self._kept_back += kept
        try:
            yield
        finally:
            self._kept_back -= kept

    @property
    def allows_a_search(self) -> bool:
        return self.left >= SHORTEST_SEARCH

    def share(self, seconds: float) -> Options:
        """For a search that stops at its first clean plan."""
        return evolve(self.options, time_limit=max(0.01, min(seconds, self.left)), first=True, progress=None)

    def spend(self, options: Options, result: Result) -> None:
        self.interrupted |= result.interrupted
        settled = result.clean or result.proof != "none"
        self.work += min(options.time_limit, SHORTEST_SEARCH) if settled else options.time_limit

    def solve(self, model: Model, *ranks: Terms) -> Answer:
        if not (allowed := min(LONGEST_PROOF, self.left)):
            return Answer("unknown", [], 0.0)
        seconds = 1e9 if self.options.reproducible else allowed
        answer = Runner().solve(model, [*ranks] or [()], seconds=seconds, effort=allowed / WORK_PER_EFFORT)
        self.work += answer.effort * WORK_PER_EFFORT + len(model.constraints) * WORK_PER_CONSTRAINT
        return answer
