"""`--verbose`: the log of the `cpshunt` package, on stderr."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cpshunt.report.terminal.console import printable, write


class _ToStderr(logging.Handler):
    def __init__(self, clock: Callable[[], float]) -> None:
        super().__init__()
        self._clock = clock

    def emit(self, record: logging.LogRecord) -> None:
        stream = sys.stderr  # looked up each time: a live progress line replaces it, to stay below what is written
        line = f"{self._clock():6.2f} s  {record.module}: {self.format(record)}\n"
        write(stream, printable(line, stream.encoding or "utf-8"))


@contextmanager
def showing_the_log(clock: Callable[[], float]) -> Iterator[None]:
    """`clock` gives the seconds since the command began."""
    log, handler = logging.getLogger("cpshunt"), _ToStderr(clock)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.setLevel(level)
        log.removeHandler(handler)
