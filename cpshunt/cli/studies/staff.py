"""`cpshunt staff`: the fewest drivers and crews with which a night is clean."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import evolve

from cpshunt.cli import common, searching
from cpshunt.domain.errors import InputError
from cpshunt.formats.load import load_scenario
from cpshunt.report.terminal import findings
from cpshunt.report.terminal.staffing import staffing_data, staffing_view

TIME_LIMIT = 55


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("night", type=Path, metavar="SCENARIO")
    common.add_output(parser, "PLAN", "where to save the plan (default: NAME.staff.json)", required=False)
    common.add_yard(parser)
    common.add_all(parser)
    common.add_json(parser)
    common.add_search_flags(parser, TIME_LIMIT)


def run(args: Namespace) -> int:
    output = args.output or Path(f"{args.night.stem}.staff.json")
    common.require_output(args, args.night, args.yard, path=output)
    scenario = load_scenario(args.night, yard=args.yard)

    from cpshunt.study.staffing.staff import staff

    try:
        with common.progress(args) as progress:
            staffing = staff(scenario, common.search_options(args, progress))
    except InputError as error:
        raise InputError(*(evolve(mistake, file=str(args.night)) for mistake in error.mistakes)) from None
    searching.save_plans([(staffing.plan, output)])
    staffing = evolve(staffing, seconds=common.elapsed(args))
    if args.json:
        common.print_json(staffing_data(staffing) | {"output": str(output)})
    else:
        why = findings.advice("For the reasons, and what would cure them", common.typed("explain", output))
        common.show(staffing_view(staffing, output, everything=args.all), () if staffing.roles else why)
    return common.status(staffing.clean, staffing.interrupted)
