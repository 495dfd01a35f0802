"""Lets work that is under way be given up, however deep down it is, when its time has run out.

Whoever has a time limit runs the work under `stopping_when`. Each loop that grows with the size of a problem calls
`heed_the_limit`, at a point where nothing that outlives it is half done. Whoever has something worth keeping from an
unfinished piece of work catches `Stopped`.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar


class Stopped(Exception):
    """The work in hand is no longer wanted."""


def _never() -> bool:
    return False


_is_over: ContextVar[Callable[[], bool]] = ContextVar("is_over", default=_never)  # each thread has its own


def heed_the_limit() -> None:
    """Raises `Stopped` if the time is up. Outside `stopping_when` it never is."""
    if _is_over.get()():
        raise Stopped


@contextmanager
def stopping_when(is_over: Callable[[], bool]) -> Iterator[None]:
    """Skip the rest of the block once `is_over`. Meanwhile this takes the place of any limit further out."""
    outer = _is_over.set(is_over)
    try:
        yield
    except Stopped:
        pass
    finally:
        _is_over.reset(outer)


def stopping_after(seconds: float) -> AbstractContextManager[None]:
    """Skip the rest of the block once so many seconds have passed, or a limit further out has been reached."""
    deadline, outer = time.monotonic() + seconds, _is_over.get()
    return stopping_when(lambda: time.monotonic() > deadline or outer())
