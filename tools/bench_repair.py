"""Measures repair and warm start, and prints Markdown tables. Run it on a quiet machine.

    python tools/bench_repair.py [--only repairs afresh week warm] [--sample 2] [--against FOLDER] [--data FOLDER]

It needs nothing but the clone. Times are those of the Python call, with the plan in memory. Only `repairs` runs the
other checkouts.
"""

import argparse
import gc
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from random import Random
from statistics import median

import runs
import sets
from attrs import evolve, frozen
from benching import HERE, arguments, markdown, parser_for, percentile, sampled

from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.domain.plan import Plan
from cpshunt.history.informed import informed
from cpshunt.history.past import past_of, with_overruns
from cpshunt.search.repair import DEFAULT_OPTIONS, repair
from cpshunt.search.result import Options, Result
from cpshunt.search.solve import solve, solve_from
from cpshunt.study.draws import Draw
from cpshunt.study.generators.next_period import next_period
from cpshunt.study.risks import KINDS

AFRESH = 40  # cases that are also planned afresh


@frozen
class Case:
    name: str
    plan: Plan
    draw: Draw


def settings(args: argparse.Namespace) -> Iterator[tuple[str, Plan]]:
    for case in sets.to_repair(args):
        yield from ((case.name, plan) for plan in runs.clean_plans(args, case, [HERE]).values())


def breaking(plan: Plan, kind: str, seed: int, count: int) -> list[Draw]:
    return [draw for (draw,) in islice(runs.breaking([plan], kind, seed), count)]


def repaired(args: argparse.Namespace, case: Case) -> Result:
    gc.collect()  # or this case would pay for the garbage of the last
    options = Options(args.repair_limit, workers=args.workers)
    result = repair(case.plan, case.draw.now, case.draw.disruptions, options)
    if check(result.plan).conflicts:
        raise RuntimeError(f"{case.name}: the repair of {case.draw} has a conflict")
    return result


def changed(result: Result) -> int:
    return len(result.changes.changed_units) if result.changes else 0


def repairs(args: argparse.Namespace) -> None:
    """Of each kind that can occur: one on each night, and two on each station."""
    groups, cases = defaultdict(list), sets.to_repair(args)
    for place, each in (("nights", 1), ("stations", 2)):
        chosen = [case for case in cases if (case.name in sets.STATIONS) == (place == "stations")]
        for run in runs.repairs(args, "repair", chosen, KINDS, each):
            for group in ("all", place, run["kind"]):
                groups[group, run["checkout"]].append(run)
    rows = [
        (
            group, checkout.name, len(some), sum(run["clean"] for run in some),
            sum(run["least"] and not run["clean"] for run in some),
            *(f"{percentile((run['seconds'] for run in some), share):.2f}" for share in (0.5, 0.95)),
            *(f"{median(run[key] for run in some):g}" for key in ("changed_units", "freed_units")),
        )
        for group in ("all", "nights", "stations", *KINDS)
        for checkout in args.checkouts
        if (some := groups[group, checkout.name])
    ]  # fmt: skip
    headers = ("cases", "", "number", "clean", "proved least", "median s", "95th s", "units changed", "units freed")
    markdown("Repairs", headers, rows)


def afresh(args: argparse.Namespace) -> None:
    cases = [
        Case(name, plan, draw)
        for number, (name, plan) in enumerate(settings(args))
        for kind in sampled(args, KINDS)
        for draw in breaking(plan, kind, args.fresh + number, 1)
    ]
    pairs = []
    for case in Random(args.fresh).sample(cases, min(len(cases), args.sample or AFRESH)):
        told = with_overruns(case.plan, informed(case.plan, case.draw.now, case.draw.disruptions), case.draw.now)
        mended = repaired(args, case)
        fresh = solve_from(
            past_of(case.plan, told, case.draw.now),
            case.draw.now,
            Options(args.limit, workers=args.workers, first=True),
        )
        pairs.append((mended, evolve(fresh, changes=diff(case.plan, fresh.plan))))
        outcomes = ((result.report.cost.concessions, len(result.report.concessions)) for result in (mended, fresh))
        print(case.name, *case.draw.kinds, *outcomes, file=sys.stderr)
    rows = [
        (
            label,
            sum(r.clean for r in results),
            f"{median(r.seconds for r in results):.2f}",
            f"{median(map(changed, results)):g}",
        )
        for label, results in zip(("repair", f"afresh, {args.limit:g} s"), zip(*pairs, strict=True), strict=True)
    ]
    fewer = sum(len(a.report.concessions) <= len(b.report.concessions) for a, b in pairs)
    cheaper = sum(a.report.cost.concessions <= b.report.cost.concessions for a, b in pairs)
    note = f"Repair has no more concessions in {fewer} of {len(pairs)} cases, and no dearer ones in {cheaper}."
    markdown("Repair beside planning afresh", ("", "clean", "median s", "units changed"), rows, note)


def week(args: argparse.Namespace) -> None:
    night, seven = (sets.random_night(sets.setting(sets.BINCKHORST), args.fresh, nights=n) for n in (1, 7))
    long = solve(seven, Options(runs.PLANNING_LIMIT, workers=args.workers, first=True)).plan
    if not check(long).clean:
        print("No clean plan was found for the week: try another --fresh.")
        return
    short = Plan(night, tuple(action for action in long.actions if set(action.units) <= set(night.units)))
    if not check(short).clean:
        print("The week's plan keeps units over from its first night: try another --fresh.")
        return
    times = []
    for draw in (draw for kind in sampled(args, KINDS) for draw in breaking(short, kind, args.fresh, 2)):
        times.append([repaired(args, Case("week", plan, draw)).seconds for plan in (short, long)])
    medians = [f"{median(column):.2f}" for column in zip(*times, strict=True)]
    ratio = f"{median(in_week / in_night for in_night, in_week in times):.2f}"
    markdown(
        "The same disruption in a week", ("cases", "night s", "week s", "median ratio"), [(len(times), *medians, ratio)]
    )


def warm(args: argparse.Namespace) -> None:
    rows = []
    for name, plan in settings(args):
        scenario, options = (
            next_period(plan.scenario, args.fresh),
            Options(args.limit, workers=args.workers, first=True),
        )
        cold, started = solve(scenario, options), solve(scenario, options, plan)
        kept = len(started.changes.kept_units) / len(scenario.units) if started.changes else 0
        rows.append(
            (name, cold.clean, cold.seconds, started.clean, started.seconds, cold.seconds / started.seconds, kept)
        )
    table = [
        (name, f"{cold:.2f}" + "*" * (not ok), f"{hot:.2f}" + "*" * (not also), f"{ratio:.1f}", f"{kept:.0%}")
        for name, ok, cold, also, hot, ratio, kept in rows
    ]
    table.append(("median", "", "", f"{median(row[5] for row in rows):.1f}", f"{median(row[6] for row in rows):.0%}"))
    markdown(
        "Warm start", ("", "cold s", "warm s", "times faster", "units kept"), table, "A star: not clean in the time."
    )


def main() -> None:
    tables = {table.__name__: table for table in (repairs, afresh, week, warm)}
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--limit", type=float, default=60, help="seconds for planning afresh")
    parser.add_argument("--repair-limit", type=float, default=DEFAULT_OPTIONS.time_limit, help="seconds for a repair")
    with arguments(parser) as args:
        for name in args.only:
            tables[name](args)


if __name__ == "__main__":
    main()
