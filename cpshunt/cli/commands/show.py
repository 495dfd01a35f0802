"""`cpshunt show`: views of a plan."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from attrs import asdict

from cpshunt.analysis import duties
from cpshunt.analysis.calls import train_story
from cpshunt.analysis.due import falling_due
from cpshunt.analysis.margins import margins
from cpshunt.analysis.moment import yard_at
from cpshunt.analysis.occupation import occupation, track_use
from cpshunt.analysis.problems import problems
from cpshunt.analysis.stabling import stabling
from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.cli import common, inputs
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.yard import Period
from cpshunt.formats.times import Axis
from cpshunt.report import data
from cpshunt.report.terminal import chart, findings, fleet, views
from cpshunt.report.terminal.console import View

MARGINS_SHOWN = 3

Part = tuple[str, object, View]  # a JSON key, its value, and the same as text


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    common.add_plan_sources(parser)
    common.add_json(parser)
    group = parser.add_argument_group("views", "Without one: the problems, and all tracks over time.")
    group.add_argument("--at", metavar="TIME", help="the yard at a moment")
    group.add_argument("--unit", metavar="UNIT", help="one unit's orders")
    group.add_argument("--train", metavar="TRAIN", help="how one train runs, and the orders of its units")
    group.add_argument("--track", metavar="TRACK", help="one track over time")
    group.add_argument("--duty", metavar="PERSON", help="the duty of one driver or crew")
    group.add_argument("--moves", action="store_true", help="the move list")
    group.add_argument(
        "--due", action="store_true", help="what falls due when, and when it is planned; of --unit, or all"
    )
    group.add_argument("--stabling", action="store_true", help="the stabling sheet: a row for each unit in each night")
    group.add_argument("--news", action="store_true", help="the news so far, with the numbers that --withdraw takes")
    group.add_argument("--cost", action="store_true", help="the cost by term")
    group.add_argument("--margins", action="store_true", help="the tightest margins")
    group.add_argument(
        "--window", metavar="FROM..TO", help="keep the charts, a track, a duty and the lists to a period"
    )
    group.add_argument("--all", action="store_true", help="list every problem or margin, not only the first few")


def _window(text: str | None, plan: Plan) -> Period:
    world = plan.world
    if text is None:
        return world.horizon
    with inputs.blaming("window", text):
        first, dots, last = text.partition("..")
        if not dots:
            raise InputError("give a period, such as 02:00..04:00")
        start = inputs.read_time("window", first, world) if first else world.start
        axis = Axis.of(world)
        end = axis.until(axis.unmistakable(last), start) if last else world.end
        if not max(start, world.start) < min(end, world.end):
            raise InputError(f"this is no part of the plan, {world.when(world.start)} to {world.when(world.end)}")
    return Period(max(start, world.start), min(end, world.end))


def _chosen(args: Namespace, plan: Plan, report: Report, window: Period) -> Iterator[Part]:
    world, asked = plan.world, window if args.window else None
    if args.at is not None:
        with inputs.blaming("at", args.at):
            moment = yard_at(plan, report, inputs.read_time("at", args.at, world))
        yield "at", data.moment_data(moment), views.moment_section(moment, world)
    if args.unit is not None:
        steps = duties.unit_steps(plan, args.unit)
        yield "unit", {"unit": args.unit, "steps": data.step_data(steps)}, views.unit_section(args.unit, steps, world)
    if args.train is not None:
        story = train_story(plan, report, args.train)
        yield "train", {"train": args.train} | data.train_data(story), views.train_section(story, world)
    if args.track is not None:
        use = track_use(plan, report, args.track, asked)
        yield "track", data.track_data(use), views.track_section(plan, use, window)
    if args.duty is not None:
        duty = duties.duty(plan, args.duty, asked)
        yield "duty", data.duty_data(duty), views.duty_section(duty, world, window)
    if args.moves:
        moves = duties.move_list(plan, asked)
        yield "move_list", list(map(data.order_data, moves)), views.move_section(moves, world)
    if args.due:
        dues = [due for due in falling_due(plan) if args.unit in (None, due.unit)]
        dues = [due for due in dues if not due.is_in_the_plan or duties.meets(asked, due.soonest, due.soonest)]
        yield "due", list(map(data.due_data, dues)), fleet.due_section(dues, world)
    if args.stabling:
        sheets = stabling(plan, report, asked)
        yield "stabling", list(map(data.sheet_data, sheets)), [fleet.stabling_section(plan, sheet) for sheet in sheets]
    if args.news:
        yield "news", data.news_data(plan), findings.all_news_section(plan)
    if args.cost:
        yield "cost", data.cost_data(report), views.cost_section(report)
    if args.margins:
        tightest = margins(plan, None if args.all else MARGINS_SHOWN)
        yield "margins", list(map(asdict, tightest)), views.margin_section(tightest, world)


def _overview(args: Namespace, plan: Plan, report: Report, window: Period) -> Iterator[Part]:
    world, found, uses = plan.world, problems(plan, report), occupation(plan, report)
    yield "problems", data.problem_data(found, world), findings.problem_section(found, world, everything=args.all)
    yield "occupation", list(map(data.track_data, uses)), chart.occupation_section(plan, uses, window)


def run(args: Namespace) -> int:
    plan = inputs.read_plan(args, args.plan)
    report, window = check(plan), _window(args.window, plan)
    parts = list(_chosen(args, plan, report, window)) or list(_overview(args, plan, report, window))
    if args.json:
        common.print_json(data.report_data(report, common.elapsed(args)) | {key: value for key, value, _ in parts})
    else:
        common.show(findings.verdict(plan, report), [view for _, _, view in parts])
    return common.status(report.clean)
