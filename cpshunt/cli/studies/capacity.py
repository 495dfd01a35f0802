"""`cpshunt capacity`."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from cpshunt.cli import common
from cpshunt.cli.commands.generate import TRAFFIC, add_flags, add_setting, items, read_profile, read_setting
from cpshunt.cli.studies.flags import add_running, add_variants, read_variants, running
from cpshunt.report.terminal.study import capacity_data, capacity_view
from cpshunt.study.capacity import capacity, usual_sizes
from cpshunt.study.generators.profile import MOST_UNITS
from cpshunt.study.variants import Variant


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
    add_variants(parser, "variants, each compared with the yard as it is on the same nights")
    add_running(parser, 50, "nights of each size", 20)
    add_flags(parser, "traffic (default: like the example's)", "--profile", TRAFFIC)


def run(args: Namespace) -> int:
    setting = read_setting(args.setting, args.yard, args.entrances)
    profile = read_profile(args, setting, TRAFFIC)
    as_it_is = Variant(setting.yard.name or setting.name or args.setting.stem, setting)
    variants = [as_it_is, *read_variants(args, setting)]
    sizes = args.units or usual_sizes(setting, profile)
    with running(args, args.setting) as where:
        study = capacity(variants, profile, sizes, args.runs, args.seed, args.time_limit, where)
    if args.json:
        common.print_json(capacity_data(study, common.elapsed(args)))
    else:
        common.show(capacity_view(study))
    failed = any(point.share("failed").count for curve in study.curves for point in curve.points)
    return common.status(not failed, study.interrupted)
