"""The flags that the studies share: where they run, and the variants that they compare."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from attrs import evolve

from cpshunt.cli import common
from cpshunt.cli.commands.generate import is_bare_yard, items
from cpshunt.domain.errors import InputError
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.files import require_writable
from cpshunt.formats.load import load_scenario, load_yard
from cpshunt.report.terminal.console import Terminal
from cpshunt.report.terminal.study import study_progress
from cpshunt.study.capacity import MOST_RUNS
from cpshunt.study.runner import Running
from cpshunt.study.variants import Variant, with_closed, with_second

VARIANTS = (
    ("--close", "PART,...", "with these tracks, switches or facilities closed"),
    ("--add-crew", "NAME", "with a second crew or driver like this one, or like the first with this skill"),
    ("--variant", "FILE", "with another yard, or with the yard, people and rules of another scenario"),
)


def add_variants(parser: ArgumentParser, title: str) -> None:
    group = parser.add_argument_group(title)
    for flag, metavar, purpose in VARIANTS:
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=purpose)


def _from_file(setting: Scenario, path: str) -> Variant:
    return Variant(path, evolve(setting, yard=load_yard(path)) if is_bare_yard(Path(path)) else load_scenario(path))


def read_variants(args: Namespace, setting: Scenario) -> list[Variant]:
    return [
        *(with_closed(setting, items(parts) or [parts]) for parts in args.close),
        *(with_second(setting, name) for name in args.add_crew),
        *(_from_file(setting, path) for path in args.variant),
    ]


def add_running(parser: ArgumentParser, runs: int, what: str, time_limit: float) -> None:
    parser.epilog = "exit status: 0 every run has a verdict, 1 some failed, 2 bad input or usage, 130 interrupted"
    common.add_json(parser)
    group = parser.add_argument_group("running")
    group.add_argument(
        "--runs", type=common.whole_number(1, MOST_RUNS), default=runs, metavar="N", help=f"{what} (default: {runs})"
    )
    group.add_argument(
        "--time-limit", type=common.seconds, default=time_limit, metavar="SECONDS",
        help=f"for each search, counted as work done and not on the clock (default: {time_limit:g})",
    )  # fmt: skip
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=common.whole_number(1, 1024), metavar="N", help="local processes (default: one a core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument(
        "--results", type=Path, metavar="FILE",
        help="where runs are saved as they come, and found again (default: NAME.study.jsonl, after the first input)",
    )  # fmt: skip
    group.add_argument("--retry-failed", action="store_true", help="run again what is saved as failed")
    common.add_verbose(group.add_argument)


@contextmanager
def running(args: Namespace, first_input: Path) -> Iterator[Running]:
    results = args.results or Path(f"{first_input.stem}.study.jsonl")
    require_writable(results)
    if args.scheduler == "":
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    with study_progress(Terminal(sys.stderr)) as progress:
        yield Running(args.workers, args.scheduler, results, args.retry_failed, progress)
    common.tell(f"The runs are saved in {results}.")
