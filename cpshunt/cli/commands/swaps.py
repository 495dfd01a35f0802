"""`cpshunt swaps`: the other departures that a unit could take, and what each would cost."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.cli import common, inputs, searching
from cpshunt.report import data
from cpshunt.report.terminal.fleet import swaps_report

TIME_LIMIT = "60, and with a fleet that much for each night that is left"


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "exit status: 0 some swap concedes nothing more, 1 none does, 2 bad input or usage, 130 interrupted"
    parser.add_argument("plan", type=Path, metavar="PLAN")
    parser.add_argument("--unit", required=True, metavar="UNIT", help="the unit that is to leave in another train")
    parser.add_argument("--now", metavar="TIME", help="what has begun by then stands (default: the plan's last repair)")
    inputs.add_notice(parser)
    common.add_output(parser, "PLAN", "save the cheapest swap, and the others as NAME-2.json and so on", required=False)
    common.add_plan_sources(parser)
    common.add_json(parser)
    common.add_search_flags(parser, TIME_LIMIT)


def _output(args: Namespace, number: int) -> Path:
    path: Path = args.output if number == 1 else args.output.with_stem(f"{args.output.stem}-{number}")
    common.require_output(args, args.plan, args.scenario, args.yard, path=path)
    return path


def run(args: Namespace) -> int:
    if args.output:
        _output(args, 1)
    plan = inputs.read_plan(args, args.plan)
    now = None if args.now is None else inputs.read_time("now", args.now, plan.scenario, plan.now)

    from cpshunt.fleet.swaps import swaps, time_for_swaps

    args.time_limit = args.time_limit or time_for_swaps(plan, now)
    found = swaps(plan, args.unit, now, common.search_options(args), notice=inputs.read_notice(args))
    outputs = [_output(args, n) if args.output and swap.plan else None for n, swap in enumerate(found.swaps, 1)]
    searching.save_plans((s.plan, path) for s, path in zip(found.swaps, outputs, strict=True) if s.plan and path)
    if args.json:
        listed = list(map(data.swap_data, found.swaps, outputs))
        own = {"unit": found.unit, "train": found.train.id if found.train else None, "swaps": listed}
        common.print_json(own | {"seconds": round(common.elapsed(args), 3), "interrupted": found.interrupted})
    else:
        common.show(swaps_report(found, plan.world, outputs))
    return common.status(any(swap.found and not swap.concessions for swap in found.swaps), found.interrupted)
