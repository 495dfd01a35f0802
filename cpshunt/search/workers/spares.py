"""Worker processes that are started before there is a search, so that they load its modules while the caller does."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from cpshunt.search.result import usable_cores
from cpshunt.search.workers.process import Channel, WorkerProcess

_spares: dict[int, WorkerProcess] = {}  # by the number of the worker


def name_of(number: int) -> str:
    return f"worker {number + 1}"


@contextmanager
def standing_by(workers: int, module: str) -> Iterator[None]:
    """For the next search with so many `workers`, which needs that `module`. Those that it does not take are ended."""
    try:
        with suppress(OSError):  # the search tries again, and then warns
            for number in range(1, min(workers, usable_cores())):
                _spares[number] = WorkerProcess(name_of(number), _stand_by)
                _spares[number].channel.send(module)
        yield
    finally:
        while _spares:
            _spares.popitem()[1].close()


def take_spare(number: int) -> WorkerProcess | None:
    """It waits to be sent what it is to serve."""
    return _spares.pop(number, None)


def _stand_by(channel: Channel) -> None:
    import_module(channel.receive())
    channel.receive()(channel)
