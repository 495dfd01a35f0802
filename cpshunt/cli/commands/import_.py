"""`cpshunt import`: a yard from a map, or a timetable from a public feed."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.cli import common
from cpshunt.cli.importing import feed, yard_map
from cpshunt.formats.files import refusal

KINDS = {"map": yard_map, "GTFS feed": feed}


def configure(parser: ArgumentParser) -> None:
    parser.epilog = common.WRITING_STATUSES
    # West of Greenwich a box starts with a minus sign, and argparse would take it for a flag.
    parser._negative_number_matcher = re.compile(r"-\d")
    parser.add_argument(
        "source",
        type=Path,
        metavar="MAP_OR_FEED",
        help="OpenStreetMap XML, PBF or Overpass JSON; or GTFS, as a zip file or a folder",
    )
    common.add_output(parser, "FILE", "the yard or the timetable to write")
    common.add_json(parser)
    flags = {}
    for kind, module in KINDS.items():
        group = parser.add_argument_group(f"for a {kind}")
        module.configure(group)
        flags[kind] = group._group_actions
    parser.set_defaults(flags_by_kind=flags)


def _is_feed(path: Path) -> bool:
    if path.is_dir() or path.suffix.lower() == ".zip":
        return True
    if not path.is_file():  # a pipe can be read only once, and a zip file cannot be read from one
        return False
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def run(args: Namespace) -> int:
    args.source.stat()  # a missing file is neither kind
    kind = "GTFS feed" if _is_feed(args.source) else "map"
    for other, flags in args.flags_by_kind.items():
        given = [flag.option_strings[-1] for flag in flags if getattr(args, flag.dest) != flag.default]
        if given and other != kind:
            cause = f"{given[0]} is for a {other}, and this is read as a {kind} (a feed is a zip file or a folder)"
            raise refusal(args.source, cause)
    common.require_output(args, args.source)
    status: int = KINDS[kind].run(args)
    return status
