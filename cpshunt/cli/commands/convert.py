"""`cpshunt convert`: a scenario or plan in another format, or a starter to fill in."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.cli import common
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.formats.convert import FORMATS, convert, starter
from cpshunt.formats.files import write_atomically
from cpshunt.formats.load import load


def configure(parser: ArgumentParser) -> None:
    parser.epilog = common.WRITING_STATUSES
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("input", type=Path, nargs="?", metavar="FILE", help="a scenario or a plan, in any format")
    source.add_argument("--starter", action="store_true", help="write a commented scenario to fill in")
    parser.add_argument(
        "--to",
        choices=FORMATS,
        help="the format (default: by the output's name); csv and robust-rail also write files beside the output",
    )
    common.add_plan_sources(parser)
    common.add_output(parser, "FILE", "where to write it")
    common.add_json(parser)


def _format(args: Namespace) -> str:
    suffix: str = args.output.suffix.lower().removeprefix(".")
    if suffix == "csv":
        cause = "a scenario is several tables; write --to csv -o NAME.toml, or use `cpshunt export` for a plan's orders"
    elif not args.to and suffix not in FORMATS:
        cause = f"the name does not tell the format; add --to with one of {', '.join(FORMATS)}"
    else:
        return args.to or suffix
    raise InputError(Mistake(cause, file=str(args.output)))


def run(args: Namespace) -> int:
    kind = _format(args)
    common.require_output(args, args.input, args.yard, args.scenario)
    if args.starter:
        result = starter(args.output, kind)
    else:
        result = convert(load(args.input, yard=args.yard, scenario=args.scenario), args.output, kind)
    for path in result.files:
        common.require_output(args, path=path)
        # A starter would wipe out the one that was filled in, and files beside the output were never named.
        if (args.starter or path != args.output) and path.is_file() and not args.overwrite:
            raise InputError(Mistake("this file exists; add --overwrite to replace it", file=str(path)))
    for path, data in result.files.items():
        write_atomically(path, data)
    for warning in result.warnings:
        common.warn(warning)
    if args.json:
        common.print_json({"files": [str(path) for path in result.files]})
    else:
        common.show(*(f"Wrote {path}" for path in result.files))
    return 0
