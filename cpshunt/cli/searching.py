"""What the commands that search do before a search, and once it has ended."""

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
from cpshunt.search.workers.spares import standing_by


def other_workers(args: Namespace, module: str) -> AbstractContextManager[None]:
    """They load the `module` of the search while this process reads its input."""
    return standing_by(worker_count(Options(workers=args.workers, reproducible=args.reproducible)), module)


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
