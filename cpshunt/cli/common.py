"""What the commands share: flags, output, progress and exit statuses."""

import json
import math
import shlex
import sys
import time
import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from cpshunt.cli.statuses import INTERRUPTED
from cpshunt.domain.errors import Mistake
from cpshunt.formats.account import Account, enter_input, keeping
from cpshunt.formats.files import require_writable
from cpshunt.report.terminal.console import Terminal, View, write

if TYPE_CHECKING:
    from cpshunt.search.result import Options, Progress

WRITING_STATUSES = "exit status: 0 written, 2 bad input or usage"  # of the commands that judge no plan
WRITING_SECONDS = 0.5  # kept back from a time limit, to save the plan and print the report

_warned: list[str] = []  # by the command that is running


def whole_number(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    """An argparse type."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def seconds(text: str) -> float:
    """An argparse type."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return value


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the report")


def add_all(parser: ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help="list every problem, not only the most urgent")


def add_yard(parser: ArgumentParser) -> None:
    parser.add_argument("--yard", type=Path, metavar="FILE", help="the yard, for a scenario that does not hold one")


def add_plan_sources(parser: ArgumentParser) -> None:
    """`--scenario` and `--yard`, for a plan that does not hold its scenario."""
    parser.add_argument(
        "--scenario", type=Path, metavar="FILE", help="the scenario of another tool's plan, or of an order sheet"
    )
    add_yard(parser)


def add_output(parser: ArgumentParser, metavar: str, purpose: str, *, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar=metavar, required=required, help=purpose)
    parser.add_argument("--overwrite", action="store_true", help="let the output replace an input file")


def add_verbose(add_argument: Callable[..., object]) -> None:
    add_argument("--verbose", action="store_true", help="log the search's steps and its workers on stderr")


def add_search_flags(parser: ArgumentParser, time_limit: float | str) -> None:
    """A default `time_limit` in words is one that the command works out from its input."""
    group = parser.add_argument_group("search")
    group.add_argument(
        "--time-limit",
        type=seconds,
        default=None if isinstance(time_limit, str) else time_limit,
        metavar="SECONDS",
        help=f"for the whole command, reading included (default: {time_limit})",
    )
    group.add_argument(
        "--seed", type=whole_number(0), default=0, metavar="N", help="of the random choices (default: 0)"
    )
    group.add_argument("--workers", type=whole_number(1, 256), metavar="N", help="cores to use (default: all, up to 8)")
    group.add_argument(
        "--reproducible",
        action="store_true",
        help="the same answer every time: one worker, and the limit counts work done in place of the clock",
    )
    add_verbose(group.add_argument)


def elapsed(args: Namespace) -> float:
    """Seconds since the command began."""
    started: float = args.started
    return time.monotonic() - started


def search_options(args: Namespace, progress: "Callable[[Progress], None] | None" = None) -> "Options":
    """The search flags, with what is left of the time limit. Call it last, once the solver is imported."""
    from cpshunt.search.result import Options

    left = args.time_limit if args.reproducible else max(0.01, args.time_limit - elapsed(args) - WRITING_SECONDS)
    first = getattr(args, "first", False)
    return Options(left, args.seed, args.workers, first, args.reproducible, progress)


@contextmanager
def progress(args: Namespace) -> "Iterator[Callable[[Progress], None]]":
    """A callback that shows a search's progress on stderr."""
    from cpshunt.report.terminal.progress import progress_display

    with progress_display(Terminal(sys.stderr), args.time_limit, lambda: elapsed(args)) as callback:
        yield callback


def require_output(args: Namespace, *inputs: Path | None, path: Path | None = None) -> None:
    """Refuse, before any work is done, an output that cannot be written or that would replace an input unasked.

    Every file that is read counts as an input when it is opened. `inputs` only brings the refusal forward.
    """
    for source in filter(None, inputs):
        enter_input(source)
    require_writable(path or args.output)


def show(*views: View) -> None:
    """Print on stdout. A view is plain text, anything that rich renders, or an iterable of those."""
    Terminal(sys.stdout).print(*views)


def tell(*views: View) -> None:
    """Print on stderr."""
    Terminal(sys.stderr).print(*views)


@contextmanager
def accounted(args: Namespace) -> Iterator[None]:
    """Keep the account of a command: its warnings go to stderr and into its JSON, and its inputs are guarded."""
    account = Account(lambda mistake: warn(str(mistake)), args.strict, getattr(args, "overwrite", None))
    _warned.clear()
    with warnings.catch_warnings(), keeping(account):
        warnings.showwarning = lambda message, *_: warn(str(message))
        yield


def logged(args: Namespace) -> AbstractContextManager[None]:
    """With `--verbose`, the package's log goes to stderr."""
    if not args.verbose:
        return nullcontext()
    from cpshunt.cli.verbose import showing_the_log

    return showing_the_log(lambda: elapsed(args))


def warn(text: str) -> None:
    _warned.append(text)
    Terminal(sys.stderr).notice("warning", text)


def refuse(mistakes: Iterable[Mistake]) -> None:
    terminal = Terminal(sys.stderr)
    for mistake in mistakes:
        terminal.notice("error", str(mistake))


def print_json(document: Mapping[str, object]) -> None:
    """Its `warnings` are all that the command has given."""
    write(sys.stdout, json.dumps({**document, "warnings": _warned}, indent=2) + "\n")


def typed(*words: object) -> str:
    """A command line that can be pasted into a shell."""
    return shlex.join(["cpshunt", *map(str, words)])


def plan_sources(args: Namespace) -> list[str]:
    """`--scenario` and `--yard` as they were given, for a command line."""
    return [word for flag in ("scenario", "yard") if (path := getattr(args, flag)) for word in (f"--{flag}", str(path))]


def status(clean: bool, interrupted: bool = False) -> int:
    return INTERRUPTED if interrupted else 0 if clean else 1
