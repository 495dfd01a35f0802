"""Hands the runs of a study to local processes or to a Dask cluster, and keeps what comes back."""

import hashlib
import logging
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import cache, partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Protocol

from attrs import frozen

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.search.result import usable_cores
from cpshunt.study.journal import Journal, Outcome
from cpshunt.study.pool import LostWorker, in_processes

log = logging.getLogger(__name__)

ENGINE = (
    "domain", "routing", "resources", "checker", "history", "analysis", "model", "drafts", "proofs", "search", "fleet",
    "explanation", "study",
)  # fmt: skip
CONNECT_SECONDS = 10
Finished = Generator[tuple[str, Outcome | None], None, None]


class Run(Protocol):
    """One piece of work, which must pickle."""

    @property
    def identity(self) -> object:
        """All that the outcome depends on, with a `repr` that is the same in every process."""

    def __call__(self) -> Outcome: ...


@frozen
class Running:
    """Where a study runs and where its results are kept."""

    workers: int | None = None  # local processes; None is one for each core
    scheduler: str | None = None  # the address of a Dask scheduler, in place of local processes
    results: Path | None = None
    retry_failed: bool = False
    progress: Callable[[int, int], None] | None = None  # runs done, and runs in all


@frozen
class Outcomes:
    """The outcome of each run in order, or None for one that an interruption left undone."""

    each: tuple[Outcome | None, ...]
    reused: int  # of these, how many an earlier study had saved

    @property
    def interrupted(self) -> bool:
        return None in self.each


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


@cache
def engine() -> str:
    """Tells apart any two versions of the code that outcomes depend on."""
    package = Path(__file__).resolve().parents[1]
    sources = sorted(path.read_text("utf-8") for name in ENGINE for path in (package / name).rglob("*.py"))
    return digest((version("ortools"), sources))


def run_all(runs: Sequence[Run], running: Running) -> Outcomes:
    """Do the runs that have no saved outcome. Ctrl-C ends it with what there is."""
    journal = Journal(running.results)
    keys = [digest((engine(), run.identity)) for run in runs]
    if running.retry_failed:
        journal.outcomes = {key: old for key, old in journal.outcomes.items() if old["outcome"] != "failed"}
    waiting = {key: run for key, run in zip(keys, runs, strict=True) if key not in journal.outcomes}
    reused = sum(key not in waiting for key in keys)
    tell = running.progress or (lambda done, total: None)
    finished = _on_cluster(waiting, running.scheduler) if running.scheduler else _locally(waiting, running.workers)
    try:
        tell(reused, len(runs))
        with closing(finished):
            for count, (key, outcome) in enumerate(finished if waiting else (), 1):
                if outcome is not None:
                    journal.add(key, outcome)
                    log.info("run %d of %d: %s", reused + count, len(runs), outcome.get("error", outcome["outcome"]))
                tell(len(runs) - len(waiting) + count, len(runs))
    except KeyboardInterrupt:
        pass  # the gaps in the outcomes say so
    return Outcomes(tuple(journal.outcomes.get(key) for key in keys), reused)


def _failure(error: BaseException | None) -> Outcome:
    return {"outcome": "failed", "error": f"{type(error).__name__}: {error}"}


def _perform(run: Run, expected_engine: str | None = None) -> Outcome | None:
    """In a worker. A search that was cut short has no outcome: it would differ from that of a whole one."""
    if expected_engine not in (None, engine()):
        raise _OtherVersion
    started = time.monotonic()
    try:
        outcome = run()
    except KeyboardInterrupt:
        return None
    except Exception as error:
        outcome = _failure(error)
    return outcome | {"seconds": round(time.monotonic() - started, 3)}


class _OtherVersion(Exception):
    pass


def _locally(runs: dict[str, Run], workers: int | None) -> Finished:
    work = {key: partial(_perform, run) for key, run in runs.items()}
    with closing(in_processes(work, workers or usable_cores())) as results:
        for key, result in results:
            yield key, _failure(result) if isinstance(result, LostWorker) else result


def _on_cluster(runs: dict[str, Run], address: str) -> Finished:
    """Dask gives the run of a worker that dies to another, and fails it only when it has killed several."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError('a cluster needs the optional extra: pip install "cpshunt[cluster]"') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a lost scheduler as a traceback
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(Mistake(f"no Dask scheduler answers there ({error})", address)) from None
    with client:
        submitted = client.map(_perform, list(runs.values()), expected_engine=engine(), pure=False)
        keys = dict(zip(submitted, runs, strict=True))
        for future in distributed.as_completed(submitted, loop=client.loop):
            # A result that was lost with its worker is made again, and asking for the fault waits for that.
            fault = None if future.cancelled() else future.exception()
            if future.cancelled():
                raise InputError(Mistake("the scheduler has gone; the same command resumes the study", address))
            if isinstance(fault, _OtherVersion):
                raise InputError(Mistake("a worker has another version of cpshunt or of OR-Tools", address))
            yield keys[future], _failure(fault) if fault else future.result()
