"""A worker in a process of its own. Threads would take turns at Python's lock while they build their models."""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress

from attrs import evolve, frozen

from cpshunt.domain.plan import Action, Plan
from cpshunt.model.draft import Draft
from cpshunt.search.result import Options
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.workers.link import Ended, Link

Course = Callable[[Stepper], None]  # what a worker does; it must survive pickling

# A fresh interpreter inherits no locks, and unlike multiprocessing it does not import the caller's main module again.
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from cpshunt.search.workers.partner import serve; serve()"


class LostWorkerWarning(RuntimeWarning):
    """A worker's process could not start, or died. The search goes on without it."""


@frozen
class _Brief:
    """What it takes to open the same session in another process."""

    past: Plan
    now: int
    options: Options
    began: float  # by the wall clock, which processes share
    reference: Plan | None
    given: tuple[Action, ...]
    baseline: Draft | None
    must_change: set[str]

    @classmethod
    def of(cls, session: Session) -> "_Brief":
        return cls(
            session.past, session.situation.now, evolve(session.options, progress=None), time.time() - session.seconds,
            session.reference, session.given, session.baseline, session.must_change,
        )  # fmt: skip

    def session(self) -> Session:
        started = time.monotonic() - (time.time() - self.began)
        session = Session(self.past, self.now, self.options, started, self.reference, self.given)
        session.baseline, session.must_change = self.baseline, self.must_change
        return session


class Partner:
    """The caller's handle on one such worker."""

    def __init__(self, session: Session, course: Course, number: int) -> None:
        self.session, self.course, self.number = session, course, number
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def run(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            self._lost("could not start (this program has no Python interpreter to run)")
            return
        try:
            with self._lock:
                if self.session.finished.is_set():
                    return
                # In a session of its own it does not hear Ctrl-C, which is the caller's to handle.
                process = self._process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
        except OSError as error:
            self._lost(f"could not start ({error})")
            return
        with suppress(BrokenPipeError), process:
            ended = self._follow(process)
        if ended is None:
            self._lost(f"ended with status {process.returncode}")
        elif ended.fault:
            raise ended.fault

    def stop(self) -> None:
        with self._lock:
            if self._process:
                self._process.kill()

    def _follow(self, process: subprocess.Popen[bytes]) -> Ended | None:
        assert process.stdin and process.stdout
        link = Link(self.session, process.stdout, process.stdin)
        link.send((_Brief.of(self.session), self.course, self.number))
        return link.converse()

    def _lost(self, reason: str) -> None:
        if not self.session.finished.is_set():
            warnings.warn(f"worker {self.number + 1} {reason}; going on without it", LostWorkerWarning, stacklevel=1)


def serve() -> None:
    """The worker's side."""
    try:
        brief, course, number = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return  # the caller has gone
    session = brief.session()
    link = Link(session, sys.stdin.buffer, sys.stdout.buffer)

    def live_as_long_as_the_caller() -> None:
        link.converse()
        os._exit(0)

    caller = threading.Thread(target=live_as_long_as_the_caller)
    caller.start()
    fault = None
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: link.send(message)
        try:
            course(Stepper(session, number))
        except Exception as error:
            error.add_note(f"in worker {number + 1}:\n{traceback.format_exc()}")
            fault = error
    link.tell_gain()
    link.send(Ended(fault))
    caller.join()
