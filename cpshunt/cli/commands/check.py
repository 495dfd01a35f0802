"""`cpshunt check`: what is wrong with a plan, or what breaks if news comes and nothing is done."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.analysis.problems import problems
from cpshunt.checker.check import check_in_full
from cpshunt.checker.records import Report
from cpshunt.cli import common, inputs
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.times import Axis
from cpshunt.history.informed import informed
from cpshunt.history.revision import revision
from cpshunt.report import data
from cpshunt.report.terminal import changes, findings
from cpshunt.report.terminal.console import View


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    common.add_plan_sources(parser)
    common.add_all(parser)
    common.add_json(parser)
    inputs.add_news(parser, needs_now=False)


def _next_step(args: Namespace, world: Scenario, now: int | None, report: Report) -> View:
    plan = [args.plan, *common.plan_sources(args)]
    if report.conflicts or (args.news and report.concessions):
        time = args.now or Axis.of(world).text(world.start if now is None else now)
        news = [word for flag, text in args.news or () for word in (f"--{flag}", text)]
        output = args.plan.with_name(f"{args.plan.stem}-repaired.json")
        return findings.advice("To mend it", common.typed("repair", *plan, "--now", time, *news, "-o", output))
    if report.concessions:
        return findings.advice("For the reasons, and what would cure them", common.typed("explain", *plan))
    return ()


def run(args: Namespace) -> int:
    old = inputs.read_plan(args, args.plan)
    now, news = inputs.read_news(args, old)
    plan = informed(old, now, news)
    report = check_in_full(plan)
    for finding in report.warnings:
        common.warn(f"{finding.message}; no push-up is ordered, since positions are off")
    found, revised = problems(plan, report, len(news)), revision(old, plan)
    if args.json:
        extra = {"problems": data.problem_data(found, plan.world), "cost": data.cost_data(report)}
        extra["needed_push_ups"] = list(map(data.finding_data, report.warnings))
        common.print_json(data.report_data(report, common.elapsed(args)) | extra | data.revision_data(revised))
    else:
        common.show(
            findings.check_report(plan, report, found, len(news), everything=args.all),
            changes.revision_section(revised, plan.world, everything=args.all),
            _next_step(args, plan.world, now, report),
        )
    return common.status(report.clean)
