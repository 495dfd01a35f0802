"""Does pieces of work in local processes, one piece at a time in each, and replaces a process that dies."""

import logging
import os
import selectors
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Mapping
from itertools import count
from queue import SimpleQueue
from typing import TypeVar

from cpshunt.search.workers.process import Channel, ChannelClosed, WorkerProcess

log = logging.getLogger(__name__)

PAUSE = 0.2  # on Windows, Ctrl-C is only heard between waits
T = TypeVar("T")


class LostWorker(Exception):
    """A process died, and with it the piece of work that it had."""


def in_processes(
    work: Mapping[str, Callable[[], T]], workers: int
) -> Generator[tuple[str, T | LostWorker], None, None]:
    """The key and the result of each piece as it is done. Closing the generator ends the processes."""
    waiting = deque(work)
    numbers = count(1)
    living: set[WorkerProcess] = set()
    busy = selectors.DefaultSelector()

    def start() -> WorkerProcess:
        worker = WorkerProcess(f"worker {next(numbers)}", serve)
        living.add(worker)
        return worker

    def employ(worker: WorkerProcess) -> None:
        key = waiting.popleft()
        busy.register(worker.channel, selectors.EVENT_READ, (worker, key))
        worker.channel.send(work[key])

    try:
        for worker in [start() for _ in range(min(workers, len(waiting)))]:
            employ(worker)
        while busy.get_map():
            for ready, _ in busy.select(PAUSE):
                worker, key = ready.data
                busy.unregister(worker.channel)
                try:
                    result = worker.channel.receive()
                except ChannelClosed:
                    living.remove(worker)
                    result = LostWorker(f"its process {worker.ending()}")
                    log.info("%s was lost: %s", worker.name, result)
                yield key, result
                if waiting:
                    employ(worker if worker in living else start())
    finally:
        busy.close()
        for worker in living:
            worker.close()


def serve(channel: Channel) -> None:
    """The worker's side. It listens while it works, so as to end as soon as the caller has gone."""
    pieces: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                pieces.put(channel.receive())
        except ChannelClosed:
            os._exit(0)
        except BaseException:  # a piece that cannot be unpickled here
            traceback.print_exc()
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        channel.send(pieces.get()())
