"""The `cpshunt` command. Each subcommand is a module with `configure(parser)` and `run(args) -> int`."""

import argparse
import atexit
import gc
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from keyword import iskeyword

from cpshunt.cli.statuses import BAD_INPUT, INTERRUPTED, STATUSES

COMMANDS = {
    "demo": "plan, disrupt and repair a bundled night",
    "solve": "plan a scenario",
    "check": "say what is wrong with a plan, or what news would break",
    "repair": "mend a plan after news, changing few orders",
    "swaps": "list the other departures that a unit could take, and what each costs",
    "explain": "say why a scenario has no clean plan, and what would cure it",
    "show": "draw a plan: tracks, units, duties, moves, cost, margins",
    "diff": "list the orders that differ between two plans",
    "export": "write a plan for Robust-Rail, a spreadsheet or a browser, or draw a yard",
    "convert": "rewrite a scenario or plan in another format",
    "import": "make a yard from OpenStreetMap, or a timetable from GTFS",
    "serve": "run a control desk in the browser: news, proposals and orders",
    "generate": "make a random scenario for a yard",
    "stress": "measure how a plan stands up to disruptions",
    "capacity": "measure how much traffic a yard can take",
    "staff": "find the fewest drivers and crews with which a night is clean",
    "compare": "plan one timetable under variants of its depot, side by side",
}
STUDIES = ("stress", "capacity", "staff", "compare")  # their modules are in `studies/`, the others' in `commands/`


class _Version(argparse.Action):
    """Looks the version up only when asked, since that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"cpshunt {version('cpshunt')}")
        except PackageNotFoundError:
            print("cpshunt, run from a checkout that is not installed")
        parser.exit()


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so that none pays for another's libraries."""
    parser = argparse.ArgumentParser(
        prog="cpshunt",
        description="Plan and repair the shunting of passenger train units.",
        epilog=STATUSES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=description, epilog=STATUSES, allow_abbrev=False)
        if name == chosen:
            folder = "studies" if name in STUDIES else "commands"
            module = import_module(f"cpshunt.cli.{folder}.{name}{'_' if iskeyword(name) else ''}")
            module.configure(command)
            command.add_argument("--strict", action="store_true", help="refuse an input that gives a warning")
            command.set_defaults(run=module.run)
    return parser


def _own_parser(chosen: str | None) -> argparse.ArgumentParser:
    """In a process of our own. What is imported lives to the end, so the collector need not look at it, then or now."""
    gc.disable()
    parser = build_parser(chosen)
    gc.freeze()
    gc.enable()
    return parser


def _run(given: Sequence[str] | None, started: float) -> int:
    argv = sys.argv[1:] if given is None else given
    parser = (_own_parser if given is None else build_parser)(argv[0] if argv else None)
    args = parser.parse_args(argv, argparse.Namespace(started=started, run=None, verbose=False))
    if args.run is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT

    from cpshunt.cli import common
    from cpshunt.domain.errors import InputError, Mistake

    try:
        with common.accounted(args), common.logged(args):
            status: int = args.run(args)
    except InputError as error:
        common.refuse(error.mistakes)
        return BAD_INPUT
    except OSError as error:
        common.refuse([Mistake(error.strerror or str(error), file=str(error.filename or ""))])
        return BAD_INPUT
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. `args.started` is when it began, by `time.monotonic`."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell, as with >&-
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    atexit.register(gc.freeze)  # else the process ends only after a last collection of all that the search has made
    try:
        return _run(argv, time.monotonic())
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return INTERRUPTED
