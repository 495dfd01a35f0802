"""Keeps one solver process warm and shares it out: whoever has no proposal yet goes first."""

import threading
from collections.abc import Callable

from attrs import define, evolve

from cpshunt.desk.solving.messages import Ended, Job, Offer, Stop
from cpshunt.desk.solving.worker import serve
from cpshunt.search.workers.process import ChannelClosed, WorkerProcess

Listener = Callable[[Offer | Ended], None]

STOP_SECONDS = 2.0  # after which a process that does not heed a stop is replaced


@define(eq=False)
class _Task:
    key: int
    job: Job
    listener: Listener
    awaited: bool  # a person has just asked for it
    cancelled: bool = False
    lost: bool = False  # a process has died under it, perhaps before it began

    @property
    def rank(self) -> int:
        if self.job.opening:  # it can wait, and tonight's news cannot
            return 3
        if self.job.best is None:
            return 0 if self.awaited else 1
        return 1 if self.awaited and self.job.stage == "searching" else 2


class Solver:
    """Listeners are called on the solver's own thread, and may still be called just after a cancellation."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._tasks: dict[int, _Task] = {}
        self._running: _Task | None = None
        self._serial = 0
        self._watchdog: threading.Timer | None = None
        self._closed = False
        self._process = WorkerProcess("the solver", serve)
        self._thread = threading.Thread(target=self._run, name="solver", daemon=True)
        self._thread.start()

    def submit(self, key: int, job: Job, listener: Listener, *, awaited: bool) -> None:
        """It takes the place of any job with the same key."""
        with self._changed:
            self.cancel(key)
            self._tasks[key] = _Task(key, job, listener, awaited)
            self._make_way()
            self._changed.notify()

    def cancel(self, key: int) -> None:
        with self._changed:
            if task := self._tasks.pop(key, None):
                task.cancelled = True
                self._make_way()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._process.kill()
            self._changed.notify()
        self._thread.join()
        self._process.close()

    def _make_way(self) -> None:
        running = self._running
        if running is None or self._watchdog is not None:
            return
        if running.cancelled or any(task.rank < running.rank for task in self._tasks.values()):
            self._watchdog = threading.Timer(STOP_SECONDS, self._process.kill)
            self._watchdog.daemon = True
            self._watchdog.start()
            self._process.channel.send((self._serial, Stop()))

    def _next(self) -> _Task | None:
        """First answers in the order of asking. Improvements for the latest news first."""
        with self._changed:
            self._changed.wait_for(lambda: self._tasks or self._closed)
            if self._closed:
                return None
            task = min(self._tasks.values(), key=lambda task: (task.rank, task.key if task.rank == 0 else -task.key))
            self._serial += 1
        # A process that is still starting takes its time to read this, so no lock is held.
        self._process.channel.send((self._serial, task.job))
        with self._changed:
            self._running = task
            self._make_way()
        return task

    def _run(self) -> None:
        while task := self._next():
            ended = self._follow(task)
            with self._changed:
                if self._watchdog:
                    self._watchdog.cancel()
                self._running = self._watchdog = None
                over = not (ended.stopped or task.cancelled or self._closed)
                if over:
                    del self._tasks[task.key]
            if over:
                task.listener(ended)

    def _lose(self, task: _Task) -> Ended:
        """The process has gone. The job gets a new one, but not again and again if it is what ends them."""
        ending = self._process.ending()
        with self._changed:
            killed = self._watchdog is not None or self._closed
            again, task.lost = killed or not task.lost, task.lost or not killed
            try:
                if not self._closed:
                    self._process = WorkerProcess("the solver", serve)
            except OSError as error:
                return Ended(fault=f"its process could not start ({error})")
        return Ended(stopped=True) if again else Ended(fault=f"its process {ending}")

    def _follow(self, task: _Task) -> Ended:
        while True:
            try:
                message = self._process.channel.receive()
            except ChannelClosed:
                return self._lose(task)
            if isinstance(message, Ended):
                return message
            task.listener(message)
            with self._changed:
                task.job = evolve(task.job, stage=message.stage, best=message.result)
                self._make_way()
