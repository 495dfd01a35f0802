"""`cpshunt explain`: whether a clean plan exists, why not, and what would cure it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import evolve

from cpshunt.cli import common, inputs, searching
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load
from cpshunt.report.terminal import findings
from cpshunt.report.terminal.explanation import explanation_data, explanation_report

TIME_LIMIT = 30


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("subject", type=Path, metavar="SCENARIO|PLAN")
    common.add_plan_sources(parser)
    inputs.add_after(parser)
    common.add_output(parser, "PLAN", "save the best plan that is found", required=False)
    parser.add_argument("--serial-moves", action="store_true", help="allow only one move at a time in the yard")
    common.add_all(parser)
    common.add_json(parser)
    common.add_search_flags(parser, TIME_LIMIT)


def _subject(args: Namespace) -> Plan:
    loaded = load(args.subject, yard=args.yard, scenario=args.scenario, after=inputs.read_after(args))
    if args.after and not isinstance(loaded, Scenario):
        raise InputError("--after only goes with a scenario; a plan has its start already")
    plan = Plan(loaded) if isinstance(loaded, Scenario) else loaded
    if args.serial_moves:
        return evolve(plan, scenario=evolve(plan.scenario, rules=evolve(plan.scenario.rules, serial_moves=True)))
    return plan


def run(args: Namespace) -> int:
    if args.output:
        common.require_output(args, args.subject, args.yard, args.scenario, args.after)
    subject = _subject(args)

    from cpshunt.explanation.explain import explain

    with common.progress(args) as progress:
        explanation = explain(subject, common.search_options(args, progress))
    if args.output:
        searching.save_plans([(explanation.plan, args.output)])
    explanation = evolve(explanation, seconds=common.elapsed(args))
    if args.json:
        common.print_json(explanation_data(explanation) | {"output": str(args.output) if args.output else None})
    else:
        better = bool(subject.actions) and explanation.plan.actions != subject.actions and not args.output
        keep = findings.advice("This needs other orders than the plan has. To save them, add", "-o PLAN")
        common.show(explanation_report(explanation, args.output, everything=args.all), keep if better else ())
    return common.status(explanation.verdict == "possible", explanation.interrupted)
