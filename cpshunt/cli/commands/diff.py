"""`cpshunt diff`: the orders that differ between two plans."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.analysis.problems import news_since, problems
from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.cli import common, inputs
from cpshunt.history.informed import informed
from cpshunt.report import data
from cpshunt.report.terminal import changes, findings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("old", type=Path, metavar="OLD")
    parser.add_argument("new", type=Path, metavar="NEW")
    common.add_plan_sources(parser)
    common.add_all(parser)
    common.add_json(parser)


def run(args: Namespace) -> int:
    old, new = inputs.read_plan(args, args.old), inputs.read_plan(args, args.new)
    report, changed, news = check(new, old), diff(old, new), news_since(old, new)
    told = informed(old, new.now, news) if news else old
    broken, found = problems(told, check(told), len(news)), problems(new, report)
    if args.json:
        extra = {"broken": data.problem_data(broken, told.world), "problems": data.problem_data(found, new.world)}
        common.print_json(data.report_data(report, common.elapsed(args)) | extra | data.diff_data(changed))
    else:
        common.show(
            changes.diff_verdict(changed),
            findings.verdict(new, report, "New plan."),
            findings.news_section(new, len(news)),
            findings.problem_section(broken, told.world, "Wrong with the old plan", everything=args.all),
            changes.order_change_section(changed, old.world, new.world),
            changes.unit_change_section(changed),
            findings.problem_section(found, new.world, "Wrong with the new plan", everything=args.all),
        )
    return common.status(report.clean)
