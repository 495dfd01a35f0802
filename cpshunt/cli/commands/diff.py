"""`cpshunt diff`: the orders that differ between two plans."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import evolve

from cpshunt.analysis.calls import affected_trains
from cpshunt.analysis.problems import news_since, problems
from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.cli import common, inputs
from cpshunt.domain.plan import Plan
from cpshunt.history.reports import laid_over
from cpshunt.report import data
from cpshunt.report.terminal import changes, findings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("old", type=Path, metavar="OLD")
    parser.add_argument("new", type=Path, metavar="NEW")
    inputs.add_by_person(parser)
    common.add_plan_sources(parser)
    common.add_all(parser)
    common.add_json(parser)


def _with_news(old: Plan, new: Plan) -> Plan:
    """The old orders in the light of the new plan's news, some of which may speak of orders given in between."""
    return laid_over(old, evolve(old, disruptions=new.disruptions, now=new.now))


def run(args: Namespace) -> int:
    old, new = inputs.read_plan(args, args.old), inputs.read_plan(args, args.new)
    report, changed, news = check(new, old), diff(old, new), news_since(old, new)
    told, trains = _with_news(old, new) if news else old, affected_trains(old, check(old), new, report)
    broken, found = problems(told, check(told), len(news)), problems(new, report)
    if args.json:
        extra = {"broken": data.problem_data(broken, told.world), "problems": data.problem_data(found, new.world)}
        extra["affected_trains"] = data.affected_data(trains, new.world)
        extra |= {"by_person": data.person_data(changed)} if args.by_person else {}
        common.print_json(data.report_data(report, common.elapsed(args)) | extra | data.diff_data(changed))
    else:
        common.show(
            changes.diff_verdict(changed),
            findings.verdict(new, report, "New plan."),
            changes.affected_section(trains, new.world),
            findings.news_section(new, len(news)),
            findings.problem_section(broken, told.world, "Wrong with the old plan", everything=args.all),
            changes.order_change_section(changed, old.world, new.world, by_person=args.by_person),
            changes.unit_change_section(changed),
            findings.problem_section(found, new.world, "Wrong with the new plan", everything=args.all),
        )
    return common.status(report.clean)
