"""`cpshunt import MAP`: a yard from OpenStreetMap."""

from argparse import ArgumentParser, Namespace

from cpshunt.formats.files import refusal


def configure(parser: ArgumentParser) -> None:
    """`args.source`, `args.output`, `args.overwrite` and `args.json` are there already."""


def run(args: Namespace) -> int:
    raise refusal(args.source, "maps cannot be read yet")
