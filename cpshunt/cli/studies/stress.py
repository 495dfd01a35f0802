"""`cpshunt stress`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.cli import common
from cpshunt.cli.commands.generate import Flag, add_flags, read_flags, weighted, whole
from cpshunt.cli.studies.flags import add_running, running
from cpshunt.formats.load import load_plan
from cpshunt.formats.times import typed_duration
from cpshunt.report.terminal.study import stress_data, stress_view
from cpshunt.study.risks import KINDS, Risks, Spread
from cpshunt.study.stress import stress


def _spread(text: str, *_: object) -> Spread:
    least, dots, most = text.partition("..")
    return Spread(typed_duration(most), typed_duration(least)) if dots else Spread(typed_duration(text))


def _kinds(text: str, *_: object) -> object:
    return weighted(",".join(KINDS) if text == "all" else text)


RISKS = {
    "kinds": Flag("KIND=W,...", f"all, or some of {', '.join(KINDS)} (default: delay=6,close=2,fail=2)", _kinds),
    "at_once": Flag("N", "disruptions in each run (default: 1)", whole),
    "delay_time": Flag("SPREAD", "how late or early a train is (default: 15m)", _spread),
    "closure_time": Flag("SPREAD", "how long a closure or an absence lasts (default: 90m)", _spread),
    "failure_time": Flag("SPREAD", "how long it takes to mend a unit (default: 2h)", _spread),
    "overrun_time": Flag("SPREAD", "how much longer a task takes (default: 15m)", _spread),
    "warning_time": Flag("SPREAD", "how long before a change the news comes (default: 20m)", _spread),
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plans", nargs="+", type=Path, metavar="PLAN", help="several are compared on the same draws")
    common.add_plan_sources(parser)
    parser.add_argument("--seed", type=common.whole_number(0), default=0, metavar="N", help="of the draws (default: 0)")
    add_running(parser, 100, "draws", 10)
    add_flags(parser, "risks (a SPREAD is a mean such as 15m, or an even range such as 5m..30m)", "--risks", RISKS)


def run(args: Namespace) -> int:
    plans = [(str(path), load_plan(path, yard=args.yard, scenario=args.scenario)) for path in args.plans]
    risks = Risks(**read_flags(args, args.risks, RISKS, plans[0][1].world, {}))
    with running(args, args.plans[0]) as where:
        study = stress(plans, args.runs, args.seed, risks, args.time_limit, where)
    if args.json:
        common.print_json(stress_data(study, common.elapsed(args)))
    else:
        common.show(stress_view(study))
    return common.status(not any(plan.share("failed").count for plan in study.plans), study.interrupted)
