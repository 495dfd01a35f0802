"""A running search, on stderr: one live line on a terminal, and a line for each real step in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from cpshunt.report.terminal.console import Terminal, printable
from cpshunt.report.words import count, faults
from cpshunt.search.result import Progress

BAR = 12
BEFORE_A_FULL_PLAN = ("matching", "placing trains")
LOG_INTERVAL = 2.0  # seconds between two lines of a log, unless the plan has just become clean


def _state(progress: Progress | None) -> str:
    if progress is None:
        return "starting"
    if progress.stage in BEFORE_A_FULL_PLAN and progress.placed_units < progress.total_units:
        return f"{progress.stage}: {progress.placed_units} of {progress.total_units} units"
    return f"{progress.stage}: {faults(progress.report)}, {count(progress.report.trips, 'trip')}"


class _Display:
    def __init__(self, terminal: Terminal, limit: float, clock: Callable[[], float]) -> None:
        self.terminal, self.limit, self.clock = terminal, limit, clock
        self.latest: Progress | None = None
        self.logged = ""
        self.logged_at = 0.0

    def note(self, progress: Progress) -> None:
        self.latest = progress

    def log(self, progress: Progress) -> None:
        turned_clean = progress.report.clean and not (self.latest and self.latest.report.clean)
        self.latest, state, now = progress, _state(progress), self.clock()
        if state != self.logged and (turned_clean or not self.logged or now - self.logged_at >= LOG_INTERVAL):
            self.logged, self.logged_at = state, now
            self.terminal.print(f"{now:5.1f} s  {state}")

    def line(self) -> Text:
        now, encoding = self.clock(), self.terminal.console.encoding
        done = min(BAR, int(BAR * now / self.limit))
        pieces = (
            ("━" * done, "cyan"),
            ("─" * (BAR - done), "dim"),
            (f" {now:.0f}/{self.limit:g} s  ", "dim"),
            (_state(self.latest), "green" if self.latest and self.latest.report.clean else ""),
            ("  Ctrl-C keeps the best plan", "dim"),
        )
        shown = ((printable(text, encoding), style) for text, style in pieces)
        return Text.assemble(*shown, no_wrap=True, overflow="crop")


@contextmanager
def progress_display(
    terminal: Terminal, limit: float, clock: Callable[[], float]
) -> Iterator[Callable[[Progress], None]]:
    """`clock` gives the seconds that have gone of `limit`."""
    display = _Display(terminal, limit, clock)
    if not terminal.console.is_interactive:
        yield display.log
        return
    with Live(console=terminal.console, get_renderable=display.line, transient=True, redirect_stdout=False):
        yield display.note
