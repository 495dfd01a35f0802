"""A worker in a process of its own. Threads would take turns at Python's lock while they build their models."""

import logging
import os
import threading
import time
import traceback
import warnings
from collections.abc import Callable

from attrs import evolve, frozen

from cpshunt.domain.plan import Action, Plan
from cpshunt.model.draft import Draft
from cpshunt.search.result import Options
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.workers.garbage import seldom_collected
from cpshunt.search.workers.link import Ended, Link
from cpshunt.search.workers.process import Channel, WorkerProcess
from cpshunt.search.workers.spares import name_of, take_spare

log = logging.getLogger(__name__)

Course = Callable[[Stepper], None]  # what a worker does; it must survive pickling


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
    diverted: frozenset[str]

    @classmethod
    def of(cls, session: Session) -> "_Brief":
        return cls(
            session.past, session.situation.now, evolve(session.options, progress=None), time.time() - session.seconds,
            session.reference, session.given, session.baseline, session.must_change, session.diverted,
        )  # fmt: skip

    def session(self) -> Session:
        started = time.monotonic() - (time.time() - self.began)
        session = Session(self.past, self.now, self.options, started, self.reference, self.given)
        session.baseline, session.must_change, session.diverted = self.baseline, self.must_change, self.diverted
        return session


class Partner:
    """The caller's handle on one such worker."""

    def __init__(self, session: Session, course: Course, number: int) -> None:
        self.session, self.course, self.number = session, course, number
        self._process = take_spare(number)
        self._lock = threading.Lock()
        if self._process:
            self._process.channel.send(serve)

    @property
    def has_started(self) -> bool:
        return self._process is not None

    def run(self) -> None:
        try:
            with self._lock:
                if self.session.finished.is_set():
                    return
                process = self._process = self._process or WorkerProcess(name_of(self.number), serve)
        except OSError as error:
            self._lost(f"could not start ({error})")
            return
        process.channel.send((_Brief.of(self.session), self.course, self.number, log.getEffectiveLevel()))
        ended = Link(self.session, process.channel).converse()
        if ended is None:
            self._lost(process.ending())
        elif ended.fault:
            raise ended.fault

    def stop(self) -> None:
        with self._lock:
            if self._process:
                self._process.kill()

    def close(self) -> None:
        """Once `run` has returned, or will never be called."""
        if self._process:
            self._process.close()

    def _lost(self, reason: str) -> None:
        if not self.session.finished.is_set():
            log.info("%s was lost: it %s", name_of(self.number), reason)
            warnings.warn(f"{name_of(self.number)} {reason}; going on without it", LostWorkerWarning, stacklevel=1)


class _LogToCaller(logging.Handler):
    def __init__(self, channel: Channel, number: int) -> None:
        super().__init__()
        self._channel, self._number = channel, number

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != Session.__module__:  # the caller's own session logs the better plans
            text = f"{name_of(self._number)}: {self.format(record)}"
            self._channel.send(logging.makeLogRecord(vars(record) | {"msg": text, "args": None, "exc_info": None}))


def serve(channel: Channel) -> None:
    """The worker's side."""
    brief, course, number, log_level = channel.receive()
    package_log = logging.getLogger("cpshunt")
    package_log.setLevel(log_level)
    package_log.addHandler(_LogToCaller(channel, number))
    session = brief.session()
    link, stepper = Link(session, channel), Stepper(session, number)

    def live_as_long_as_the_caller() -> None:
        link.converse()
        os._exit(0)

    def keep_watch() -> None:
        while not session.finished.wait(0.1):
            stepper.keep_watch()

    threading.Thread(target=keep_watch, daemon=True).start()
    caller = threading.Thread(target=live_as_long_as_the_caller)
    caller.start()
    fault = None
    with warnings.catch_warnings(), seldom_collected():
        warnings.showwarning = lambda message, *_: channel.send(message)
        try:
            stepper.follow(course)
        except Exception as error:
            error.add_note(f"in {name_of(number)}:\n{traceback.format_exc()}")
            fault = error
    link.tell_gain()
    channel.send(Ended(fault))
    caller.join()
