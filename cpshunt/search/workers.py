"""Runs a search on worker threads, while the calling thread reports progress and listens for Ctrl-C."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from cpshunt.search.result import Options, Progress
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper

# Workers take turns at Python's lock while they build models, so an easy search is quicker for being left to one.
HEAD_START = 0.7


def worker_count(options: Options) -> int:
    if options.reproducible:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, options.workers or min(cores, 8))


def _report(session: Session) -> None:
    if session.options.progress and (best := session.best):
        total = len(session.situation.history)
        session.options.progress(
            Progress(session.seconds, session.stage, session.placed, total, best.plan, best.report)
        )


def run_workers(session: Session, search: Callable[[Stepper], None]) -> bool:
    """The search ends when the first worker does. Returns whether it was interrupted."""
    steppers = [Stepper(session, number) for number in range(worker_count(session.options))]
    interrupted = False

    def join_in(stepper: Stepper) -> None:
        if stepper.number == 0 or not session.finished.wait(HEAD_START):
            search(stepper)

    with ThreadPoolExecutor(len(steppers)) as pool:
        futures = []
        try:
            futures += [pool.submit(join_in, stepper) for stepper in steppers]
            for future in futures:
                future.add_done_callback(lambda _: session.finished.set())
            while not session.finished.wait(0.1):
                _report(session)
        except KeyboardInterrupt:
            interrupted = True
        finally:
            session.finished.set()
            while True:
                for stepper in steppers:
                    stepper.runner.stop()
                if not wait(futures, timeout=0.01).not_done:
                    break
        for future in futures:
            future.result()
    return interrupted
