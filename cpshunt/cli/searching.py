"""What the commands that search do before a search, and once it has ended."""

import math
import signal
import threading
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from attrs import evolve

from cpshunt.cli import common
from cpshunt.domain.plan import Plan
from cpshunt.search.result import Options, Result, worker_count
from cpshunt.search.workers.garbage import seldom_collected
from cpshunt.search.workers.spares import standing_by
from cpshunt.stopping import stopping_after

SCREENING_SHARE = 0.2  # of the time limit
LEAST_SCREENING = 0.4  # seconds


@contextmanager
def other_workers(args: Namespace, module: str) -> Iterator[None]:
    """They load the `module` of the search while this process reads its input."""
    workers = worker_count(Options(workers=args.workers, reproducible=args.reproducible))
    with standing_by(workers, module), seldom_collected():
        yield


def briefly(args: Namespace) -> AbstractContextManager[None]:
    """For a look at the input, which must leave the search most of its time."""
    return stopping_after(math.inf if args.reproducible else max(LEAST_SCREENING, SCREENING_SHARE * args.time_limit))


@contextmanager
def _undisturbed() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def save_plans(plans: Iterable[tuple[Plan, Path]]) -> None:
    """A second Ctrl-C must not lose what the first one kept."""
    with _undisturbed():
        from cpshunt.formats.save import save

        for plan, path in plans:
            save(plan, path)


def from_the_start(args: Namespace, result: Result, began: float) -> Result:
    """The result of a search that `began` some seconds into the command, with its times counted from the start."""
    first = result.first_clean_seconds
    return evolve(result, seconds=common.elapsed(args), first_clean_seconds=None if first is None else began + first)
