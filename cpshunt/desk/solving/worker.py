"""The solver's process: it works on one job at a time, and ends when the desk does."""

import _thread
import gc
import os
import signal
import sys
import threading
import traceback
from queue import SimpleQueue

from cpshunt.desk.solving.messages import Ended, Job, Stop
from cpshunt.desk.solving.steps import work
from cpshunt.domain.errors import InputError
from cpshunt.search.workers.process import Channel

NICENESS = 5  # pages come before the search


def _press_ctrl_c() -> None:
    if hasattr(signal, "pthread_kill"):  # unlike interrupt_main, it ends a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


class _Worker:
    """A stop reaches the search as Ctrl-C does. Only threads that it cannot interrupt touch the channel."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.jobs: SimpleQueue[tuple[int, Job]] = SimpleQueue()
        self.outbox: SimpleQueue[object] = SimpleQueue()
        self.running: int | None = None
        self.stopped = 0

    def listen(self) -> None:
        try:
            while True:
                serial, message = self.channel.receive()
                if not isinstance(message, Stop):
                    self.jobs.put((serial, message))
                    continue
                self.stopped = serial
                _press_ctrl_c()
        finally:  # the desk has gone
            os._exit(0)

    def speak(self) -> None:
        while True:
            self.channel.send(self.outbox.get())

    def interrupt(self, *_: object) -> None:
        if self.running == self.stopped:
            self.running = None
            raise KeyboardInterrupt

    def interrupt_again(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that lands in a finaliser, and the job would go on."""
        if lost.exc_type is KeyboardInterrupt:
            self.running = self.stopped
            threading.Timer(0.01, _press_ctrl_c).start()
        else:
            sys.__unraisablehook__(lost)

    def attempt(self, serial: int, job: Job) -> Ended:
        try:
            try:
                self.running = serial
                self.interrupt()
                work(job, self.outbox.put)
            finally:
                self.running = None
        except KeyboardInterrupt:
            return Ended(stopped=True)
        except InputError as error:
            return Ended(mistakes=error.mistakes)
        except Exception as error:
            traceback.print_exc()
            return Ended(fault=f"{type(error).__name__}: {error}")
        return Ended()


def serve(channel: Channel) -> None:
    import cpshunt.explanation.explain  # before the first news, and not in the midst of an interrupt
    import cpshunt.fleet.planning  # noqa: F401

    if hasattr(os, "nice"):
        os.nice(NICENESS)
    gc.freeze()  # or a full collection walks through all the libraries in the midst of a repair
    worker = _Worker(channel)
    signal.signal(signal.SIGINT, worker.interrupt)
    sys.unraisablehook = worker.interrupt_again
    for duty in (worker.listen, worker.speak):
        threading.Thread(target=duty, daemon=True).start()
    while True:
        worker.outbox.put(worker.attempt(*worker.jobs.get()))
