"""`cpshunt demo`: plan a bundled night, disrupt it and repair it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import evolve

import cpshunt
from cpshunt.checker.informed import informed
from cpshunt.checker.mishap import mishap
from cpshunt.checker.occupation import occupation
from cpshunt.checker.problems import grouped, problems
from cpshunt.cli import common, searching
from cpshunt.formats.load import load_scenario
from cpshunt.report import chart, data, outcome
from cpshunt.search.result import Result

NIGHT = "kleine-binckhorst-night.toml"
TIME_LIMIT = 15
PLANNING_SHARE = 0.6  # of the time limit; the repair has the rest


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "PLAN", "save the repaired plan, to try the other commands on", required=False)
    common.add_json(parser)
    common.add_search_flags(parser, TIME_LIMIT)


def bundled(name: str) -> Path:
    """Scenarios lie inside the package in a wheel, and beside it in a checkout."""
    package = Path(cpshunt.__file__).parent
    return (package if (package / "scenarios").is_dir() else package.parent) / "scenarios" / name


def _plan(args: Namespace) -> Result:
    from cpshunt.search.solve import solve

    scenario = load_scenario(bundled(NIGHT))
    if not args.json:
        common.show(outcome.demo_step(1, f"Plan a night: {scenario.name}", "cpshunt solve"))
    with common.progress(args) as progress:
        began, options = common.elapsed(args), common.search_options(args, progress)
        result = solve(scenario, evolve(options, time_limit=options.time_limit * PLANNING_SHARE, first=True))
    result = searching.from_the_start(args, result, began)
    if not args.json:
        plan, report = result.plan, result.report
        common.show(
            outcome.solve_report(result, problems(plan, report), None),
            chart.occupation_section(plan, occupation(plan, report), plan.world.horizon),
        )
    return result


def _repair(args: Namespace, planned: Result) -> Result:
    from cpshunt.search.repair import repair

    now, news = mishap(planned.plan, planned.report)
    if not args.json:
        title = f"Repair it: at {planned.plan.world.when(now)} a train is late and a track closes"
        common.show("", outcome.demo_step(2, title, "cpshunt repair"))
    with common.progress(args) as progress:
        options = common.search_options(args, progress)
        limit = min(options.time_limit, args.time_limit * (1 - PLANNING_SHARE))
        result = repair(planned.plan, now, news, evolve(options, time_limit=limit))
    if args.output:
        searching.save_plans([(result.plan, args.output)])
    broken = grouped(informed(planned.plan, now, news), result.broken, len(news))
    found = problems(result.plan, result.report)
    if args.json:
        extra = {"broken": data.problem_data(broken, result.plan.world)}
        common.print_json(data.result_data(result, found) | extra | {"seconds": round(common.elapsed(args), 3)})
    else:
        common.show(outcome.repair_report(result, len(news), broken, found, args.output), outcome.demo_end(args.output))
    return result


def run(args: Namespace) -> int:
    if args.output:
        common.require_output(args, bundled(NIGHT))
    result = _plan(args)
    if not result.interrupted:
        result = _repair(args, result)
        return common.status(result.clean, result.interrupted)
    if args.output:
        searching.save_plans([(result.plan, args.output)])
    if args.json:
        common.print_json(data.result_data(result, problems(result.plan, result.report)))
    return common.status(result.clean, interrupted=True)
