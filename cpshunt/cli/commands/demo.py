"""`cpshunt demo`: plan a bundled night, disrupt it and repair it."""

import signal
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from attrs import evolve

import cpshunt
from cpshunt.analysis.calls import affected_trains
from cpshunt.analysis.mishap import mishap
from cpshunt.analysis.occupation import occupation
from cpshunt.analysis.problems import Problem, problems
from cpshunt.checker.check import check
from cpshunt.cli import common, searching
from cpshunt.cli.commands import serve
from cpshunt.desk.clock import MOST_SPEED, YardClock
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.staff import Driver
from cpshunt.formats.load import load_scenario
from cpshunt.history.informed import informed
from cpshunt.report import data
from cpshunt.report.story import RepairStory
from cpshunt.report.terminal import chart, findings, outcome
from cpshunt.report.terminal.console import View
from cpshunt.search.result import Options, Result

NIGHT = "kleine-binckhorst-night.toml"
TIME_LIMIT = 15
SEARCH_SHARE = 0.45  # of the time limit, for each of the two searches
SPEED = 10
LEAD = 180  # seconds from the opening of the desk to the first order
DRIVERS = (Driver("Anna"), Driver("Bram"))  # invented, so that the desk has people to give orders to


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "PLAN", "save the repaired plan, to try the other commands on", required=False)
    common.add_json(parser)
    common.add_search_flags(parser, TIME_LIMIT)
    parser.add_argument("--serve", action="store_true", help="open a control desk on the night, in place of the story")
    serve.add_port(parser)
    parser.add_argument(
        "--speed",
        type=common.whole_number(0, MOST_SPEED),
        default=SPEED,
        metavar="N",
        help=f"how many times as fast the desk's clock runs (default: {SPEED})",
    )


def bundled(name: str) -> Path:
    """Scenarios lie inside the package in a wheel, and beside it in a checkout."""
    package = Path(cpshunt.__file__).parent
    return (package if (package / "scenarios").is_dir() else package.parent) / "scenarios" / name


def _show(args: Namespace, *views: View) -> None:
    if not args.json:
        common.show(*views)


def _share(args: Namespace, options: Options) -> Options:
    return evolve(options, time_limit=min(options.time_limit, args.time_limit * SEARCH_SHARE))


def _plan(args: Namespace) -> Result:
    from cpshunt.search.solve import solve

    _show(args, outcome.demo_step(1, "Plan a night", "cpshunt solve"))
    scenario = load_scenario(bundled(NIGHT))
    with common.progress(args) as progress:
        result = solve(scenario, _share(args, common.search_options(args, progress)))
    plan, report = result.plan, result.report
    tracks = chart.occupation_section(plan, occupation(plan, report), plan.world.horizon)
    _show(args, outcome.solve_report(result, problems(plan, report), None), tracks)
    return result


def _disrupt(args: Namespace, plan: Plan, now: int, news: Sequence[Disruption]) -> tuple[Problem, ...]:
    told = informed(plan, now, news)
    report = check(told)
    broken = problems(told, report, len(news))
    _show(args, "", outcome.demo_step(2, "A train is late and a track closes", "cpshunt check"))
    _show(args, findings.check_report(told, report, broken, len(news)))
    return broken


def _repair(args: Namespace, plan: Plan, now: int, news: Sequence[Disruption]) -> Result:
    from cpshunt.search.repair import repair

    _show(args, "", outcome.demo_step(3, "Repair the plan", "cpshunt repair"))
    with common.progress(args) as progress:
        return repair(plan, now, news, _share(args, common.search_options(args, progress)))


def _serve(args: Namespace) -> int:
    from tempfile import TemporaryDirectory

    from cpshunt.desk.web.app import listen
    from cpshunt.search.solve import solve

    if args.output or args.json:
        raise InputError("--serve goes with neither -o nor --json; the desk's History saves any of its plans")
    night = load_scenario(bundled(NIGHT))
    night = evolve(night, drivers=DRIVERS, notes=f"{night.notes} The drivers are invented too.")
    with ExitStack() as stack:
        listener = stack.enter_context(listen("127.0.0.1", args.port))
        with common.progress(args) as progress:
            result = solve(night, _share(args, common.search_options(args, progress)))
        if result.interrupted:
            raise KeyboardInterrupt
        first_order = min((action.start for action in result.plan.actions), default=night.start)
        clock = YardClock(first_order - LEAD, time.time(), args.speed)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the store is removed then too
        store = Path(stack.enter_context(TemporaryDirectory(prefix="cpshunt-"))) / "desk.db"
        options = Options(serve.TIME_LIMIT, args.seed, args.workers)
        common.show("Click a train and make it late. Nothing is kept when this demo ends.")
        return serve.serve(serve.open_desk(stack, store, result.plan, options, clock), listener)


def run(args: Namespace) -> int:
    if args.serve:
        return _serve(args)
    if args.output:
        common.require_output(args, bundled(NIGHT))
    planned = result = _plan(args)
    broken: tuple[Problem, ...] = ()
    if not planned.interrupted:
        now, news = mishap(planned.plan, planned.report)
        broken = _disrupt(args, planned.plan, now, news)
        result = _repair(args, planned.plan, now, news)
    if args.output:
        searching.save_plans([(result.plan, args.output)])
    found = problems(result.plan, result.report)
    if args.json:
        extra = {"broken": data.problem_data(broken, result.plan.world), "seconds": round(common.elapsed(args), 3)}
        common.print_json(data.result_data(result, found) | extra)
    elif result is not planned:
        story = RepairStory(found, trains=affected_trains(planned.plan, planned.report, result.plan, result.report))
        common.show(outcome.repair_report(result, story, args.output), outcome.demo_end(args.output))
    return common.status(result.clean, result.interrupted)
