"""`cpshunt repair`: mend a plan after news."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from cpshunt.analysis.distinctions import distinctions
from cpshunt.cli import common, inputs, searching
from cpshunt.history.informed import informed
from cpshunt.report import data
from cpshunt.report.story import RepairStory, prelude_of, story_of
from cpshunt.report.terminal import outcome
from cpshunt.search.result import Result

TIME_LIMIT = "8, and with a fleet that much for each night that is left"
MOST_OPTIONS = 9


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    common.add_output(parser, "PLAN", "where to save the repaired plan")
    inputs.add_notice(parser)
    inputs.add_pins(parser)
    parser.add_argument(
        "--options",
        type=common.whole_number(1, MOST_OPTIONS),
        default=1,
        metavar="N",
        help="offer up to N different ways out; the others are saved beside the output, as NAME-2.json and so on",
    )
    inputs.add_by_person(parser)
    common.add_plan_sources(parser)
    common.add_all(parser)
    common.add_json(parser)
    inputs.add_news(parser, needs_now=True)
    common.add_search_flags(parser, TIME_LIMIT)


def _outputs(args: Namespace) -> list[Path]:
    files = [Path(text) for flag, text in args.news or () if flag == inputs.FILE_FLAG]
    sources = (args.plan, args.scenario, args.yard, *files)
    common.require_output(args, *sources)
    others = [args.output.with_stem(f"{args.output.stem}-{number}") for number in range(2, args.options + 1)]
    for path in others:
        common.require_output(args, *sources, path=path)
    return [args.output, *others]


def _report(args: Namespace, options: Sequence[Result], outputs: Sequence[Path], story: RepairStory) -> None:
    best = options[0]
    apart = distinctions([(one.plan, one.report, one.changes) for one in options]) if args.options > 1 else ()
    if args.json:
        people = {"by_person": data.person_data(best.changes)} if args.by_person and best.changes else {}
        offered = {"options": list(map(data.option_data, options, apart, outputs))} if args.options > 1 else {}
        common.print_json(data.repair_data(best, story) | {"output": str(args.output)} | people | offered)
    else:
        common.show(
            outcome.repair_report(best, story, args.output, everything=args.all, by_person=args.by_person),
            outcome.option_section(options, apart, outputs, args.options) if args.options > 1 else (),
        )


def run(args: Namespace) -> int:
    with searching.other_workers(args, "cpshunt.fleet.planning"):
        return _repair(args)


def _repair(args: Namespace) -> int:
    outputs = _outputs(args)
    plan = inputs.read_plan(args, args.plan)
    now, news = inputs.read_news(args, plan)
    assert now is not None  # the flag is required
    told = informed(plan, now, news)
    notice, pins = inputs.read_notice(args), inputs.read_pins(args, told.world)
    prelude = prelude_of(plan, told)

    from cpshunt.fleet.planning import repair, usual_time_limit

    args.time_limit = args.time_limit or usual_time_limit(told, now)
    with common.progress(args) as progress:
        began = common.elapsed(args)
        options = common.search_options(args, progress)
        result = repair(plan, now, news, options, notice=notice, pins=pins, alternatives=args.options - 1, told=told)
    others = result.alternatives[: args.options - 1]
    outputs = outputs[: 1 + len(others)]
    searching.save_plans(zip((option.plan for option in (result, *others)), outputs, strict=True))
    story = story_of(prelude, result)
    _report(args, (searching.from_the_start(args, result, began), *others), outputs, story)
    return common.status(result.clean, result.interrupted)
