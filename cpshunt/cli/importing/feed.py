"""`cpshunt import FEED`: a timetable from GTFS."""

from argparse import ArgumentParser, Namespace

from cpshunt.formats.files import refusal


def configure(parser: ArgumentParser) -> None:
    """`args.source`, `args.output`, `args.overwrite` and `args.json` are there already."""


def run(args: Namespace) -> int:
    raise refusal(args.source, "GTFS feeds cannot be read yet")
