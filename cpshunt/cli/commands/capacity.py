"""`cpshunt capacity`."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from attrs import evolve

from cpshunt.cli import common
from cpshunt.cli.commands.generate import (
    TRAFFIC,
    add_flags,
    add_setting,
    is_bare_yard,
    items,
    read_profile,
    read_setting,
)
from cpshunt.cli.commands.stress import add_running, running
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load_scenario, load_yard
from cpshunt.report.terminal.study import capacity_data, capacity_view
from cpshunt.study.capacity import Variant, capacity, usual_sizes, with_closed, with_second
from cpshunt.study.generators.profile import MOST_UNITS


def _sizes(text: str) -> list[int]:
    sizes: list[int] = []
    for item in items(text) or [""]:
        found = re.fullmatch(r"(\d{1,4})(?:\.\.(\d{1,4})(?::([1-9]\d{0,3}))?)?", item)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]) <= MOST_UNITS:
            raise ArgumentTypeError(f"{item!r} is neither a number from 1 to {MOST_UNITS} nor a range such as 6..30:4")
        sizes += range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1))
    return sizes


def configure(parser: ArgumentParser) -> None:
    add_setting(parser)
    parser.add_argument(
        "--units", type=_sizes, metavar="N,N,...",
        help="units a night, also as FROM..TO:STEP (default: five steps up to full sidings)",
    )  # fmt: skip
    group = parser.add_argument_group("variants, each compared with the yard as it is on the same nights")
    for flag, metavar, purpose in (
        ("--close", "PART,...", "with these tracks, switches or facilities closed"),
        ("--add-crew", "NAME", "with a second crew or driver like this one"),
        ("--variant", "FILE", "with another yard, or with the yard, people and rules of another scenario"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=purpose)
    add_running(parser, 50, "nights of each size", 20)
    add_flags(parser, "traffic (default: like the example's)", "--profile", TRAFFIC)


def _from_file(setting: Scenario, path: str) -> Variant:
    return Variant(path, evolve(setting, yard=load_yard(path)) if is_bare_yard(Path(path)) else load_scenario(path))


def run(args: Namespace) -> int:
    setting = read_setting(args.setting, args.yard, args.entrances)
    profile = read_profile(args, setting, TRAFFIC)
    variants = [
        Variant(setting.yard.name or setting.name or args.setting.stem, setting),
        *(with_closed(setting, items(parts) or [parts]) for parts in args.close),
        *(with_second(setting, name) for name in args.add_crew),
        *(_from_file(setting, path) for path in args.variant),
    ]
    sizes = args.units or usual_sizes(setting, profile)
    with running(args, args.setting) as where:
        study = capacity(variants, profile, sizes, args.runs, args.seed, args.time_limit, where)
    if args.json:
        common.print_json(capacity_data(study, common.elapsed(args)))
    else:
        common.show(capacity_view(study))
    failed = any(point.share("failed").count for curve in study.curves for point in curve.points)
    return common.status(not failed, study.interrupted)
