"""`cpshunt compare`: one timetable under variants of its depot, side by side."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from cpshunt.cli import common, searching
from cpshunt.cli.studies.flags import add_running, add_variants, read_variants, running
from cpshunt.domain.errors import InputError
from cpshunt.domain.scenario import Scenario
from cpshunt.formats import account
from cpshunt.formats.load import load_scenario
from cpshunt.report.terminal.comparison import comparison_data, comparison_view
from cpshunt.study.compare import compare
from cpshunt.study.variants import AS_IT_IS, Variant


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("night", type=Path, metavar="SCENARIO")
    common.add_yard(parser)
    common.add_output(parser, "PLAN", "save its plan, and the variants' beside it as NAME-2 and so on", required=False)
    parser.add_argument(
        "--seed", type=common.whole_number(0), default=0, metavar="N", help="of the first search (default: 0)"
    )
    add_variants(parser, "variants, each planned with the scenario's own timetable")
    add_running(parser, 1, "searches for each variant, of which the best counts", 20)


def _warn_of_other_traffic(night: Scenario, variants: Sequence[Variant]) -> None:
    for variant in variants:
        other = variant.setting
        for key in ("types", "arrivals", "departures", "opening", "closing", "passing", "failures", "pins"):
            if getattr(other, key) and getattr(other, key) != getattr(night, key):
                cause = f"its {key} differ and are not used: a variant lends only its yard, people, closures and rules"
                account.report(variant.name, cause)


def _outputs(args: Namespace, number: int) -> list[Path]:
    if args.output is None:
        return []
    others = (args.output.with_stem(f"{args.output.stem}-{place}") for place in range(2, number + 1))
    return [args.output, *others]


def run(args: Namespace) -> int:
    night = load_scenario(args.night, yard=args.yard)
    variants = [Variant(AS_IT_IS, night), *read_variants(args, night)]
    if len(variants) == 1:
        raise InputError("there is nothing to compare it with; add --variant FILE, --close PART or --add-crew NAME")
    _warn_of_other_traffic(night, variants)
    if args.output:
        common.require_output(args)
    paths = _outputs(args, len(variants))
    for path in paths[1:]:
        common.require_output(args, path=path)
    with running(args, args.night) as where:
        study = compare(night, variants, args.runs, args.seed, args.time_limit, where)
    saved = {place: path for place, path in enumerate(paths) if study.variants[place].best}
    plans = ((variant.best.plan, path) for variant, path in zip(study.variants, paths, strict=False) if variant.best)
    searching.save_plans(plans)
    if args.json:
        common.print_json(comparison_data(study, saved, common.elapsed(args)))
    else:
        common.show(comparison_view(study, saved))
    failed = any(one and one["outcome"] == "failed" for variant in study.variants for one in variant.outcomes)
    return common.status(not failed, study.interrupted)
