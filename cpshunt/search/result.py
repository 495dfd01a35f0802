"""What a search is told, what it tells while it runs, and what it returns."""

import os
from collections.abc import Callable
from typing import Literal

from attrs import frozen

from cpshunt.checker.diff import Diff
from cpshunt.checker.records import Finding, Report
from cpshunt.domain.plan import Plan

Proof = Literal["optimal", "optimal-within-limits", "none"]


STRAIGHTENING = "withdrawing needless moves"  # the last stage of a repair


@frozen
class Progress:
    """The state of a running search. `plan` and `report` are the best checked plan so far."""

    seconds: float
    stage: str  # a few words for people
    placed_units: int
    total_units: int
    plan: Plan
    report: Report


@frozen
class Options:
    """The limits and the seed of one search."""

    time_limit: float = 60.0
    seed: int = 0
    workers: int | None = None  # None: every core, up to 8
    first: bool = False  # stop at the first clean plan
    reproducible: bool = False  # one worker, and the limit counts work done in place of seconds on the clock
    progress: Callable[[Progress], None] | None = None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(options: Options) -> int:
    return 1 if options.reproducible else max(1, options.workers or min(usable_cores(), 8))


@frozen
class Result:
    """A checked, conflict-free plan and how it was found."""

    plan: Plan
    report: Report
    seconds: float
    first_clean_seconds: float | None = None
    proof: Proof = "none"
    limits: str = ""  # what "optimal-within-limits" is limited to
    least_trips: int = 0  # no clean plan has fewer
    concedes_least: bool = False  # it is proved that no plan concedes less
    interrupted: bool = False  # by Ctrl-C
    out_of_time: bool = False  # the limit came while there was still a concession to work on
    unplanned: tuple[str, ...] = ()  # the trains that are left out only because the search was stopped
    changes: Diff | None = None  # from the reference plan, after a repair or a warm start
    freed_units: tuple[str, ...] = ()  # those that the search was allowed to change
    broken: tuple[Finding, ...] = ()  # what was wrong with the reference plan
    alternatives: tuple["Result", ...] = ()  # other ways out, when a repair is asked for options
    work: float = 0.0  # of the first worker, as a reproducible search counts it

    @property
    def clean(self) -> bool:
        return self.report.clean
