"""`cpshunt solve`: plan a scenario, afresh or close to an earlier plan."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import evolve

from cpshunt.analysis.problems import problems
from cpshunt.cli import common, inputs, searching
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load_plan, load_scenario
from cpshunt.history.next_period import carried_over_lines
from cpshunt.report import data
from cpshunt.report.terminal import findings, fleet, outcome

TIME_LIMIT = 60


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="SCENARIO")
    common.add_output(parser, "PLAN", "where to save the plan")
    common.add_yard(parser)
    parser.add_argument("--first", action="store_true", help="stop at the first clean plan")
    parser.add_argument("--serial-moves", action="store_true", help="allow only one move at a time in the yard")
    inputs.add_pins(parser)
    common.add_all(parser)
    common.add_json(parser)
    inputs.add_after(parser)
    group = parser.add_argument_group("warm start")
    group.add_argument("--from", dest="reference", type=Path, metavar="PLAN", help="stay close to this plan")
    group.add_argument(
        "--resemblance",
        type=common.whole_number(0),
        metavar="POINTS",
        help="what a changed unit costs, where a simple trip costs 110 (default: more than any amount of work)",
    )
    group.add_argument(
        "--scenario", type=Path, metavar="FILE", help="the scenario of that plan, if it is another tool's or a sheet"
    )
    common.add_search_flags(parser, TIME_LIMIT)


def _scenario(args: Namespace, earlier: Plan | None) -> Scenario:
    scenario = load_scenario(args.problem, yard=args.yard, after=earlier)
    rules = evolve(scenario.rules, serial_moves=True) if args.serial_moves else scenario.rules
    weights = scenario.weights if args.resemblance is None else evolve(scenario.weights, resemblance=args.resemblance)
    return evolve(scenario, rules=rules, weights=weights, pins=(*scenario.pins, *inputs.read_pins(args, scenario)))


def _reference(args: Namespace) -> Plan | None:
    if args.reference:
        return load_plan(args.reference, yard=args.yard if args.scenario else None, scenario=args.scenario)
    for flag in ("resemblance", "scenario"):
        if getattr(args, flag) is not None:
            raise InputError(f"--{flag} only goes with --from PLAN")
    return None


def run(args: Namespace) -> int:
    with searching.other_workers(args, "cpshunt.fleet.planning"):
        return _solve(args)


def _solve(args: Namespace) -> int:
    common.require_output(args, args.problem, args.yard, args.reference, args.scenario, args.after)
    earlier = inputs.read_after(args)
    scenario, reference = _scenario(args, earlier), _reference(args)
    carried = carried_over_lines(earlier, scenario) if earlier else []

    from cpshunt.explanation.amendments import hints
    from cpshunt.fleet.causes import screen
    from cpshunt.fleet.planning import solve

    with searching.briefly(args):
        causes = screen(scenario)
    common.tell(findings.cause_section(causes, scenario))
    with common.progress(args) as progress:
        began = common.elapsed(args)
        result = solve(scenario, common.search_options(args, progress), reference)
    searching.save_plans([(result.plan, args.output)])
    result, found = searching.from_the_start(args, result, began), problems(result.plan, result.report)
    notes: list[str] = []
    with searching.briefly(args):
        notes = hints(result.plan, causes)
    if args.json:
        extra: data.Data = {"causes": list(map(data.finding_data, causes)), "notes": notes, "output": str(args.output)}
        extra |= {"carried_over": carried} if earlier else {}
        common.print_json(data.result_data(result, found) | extra)
    else:
        why = findings.advice("For the reasons, and what would cure them", common.typed("explain", args.output))
        report = outcome.solve_report(result, found, args.output, everything=args.all)
        carried_over = fleet.carried_over_section(carried, everything=args.all)
        common.show(report, carried_over, findings.note_section(notes), () if result.clean else why)
    return common.status(result.clean, result.interrupted)
