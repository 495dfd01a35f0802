"""Measures repair and warm start, and prints Markdown tables. Run it on a quiet machine.

`python tools/bench_repair.py DATA [--only repairs afresh week warm] [--plans FOLDER]`

Times are those of the Python call, with the plan in memory.
"""

import argparse
import gc
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from random import Random
from statistics import median

from attrs import evolve, frozen
from benching import SCENARIOS, STATIONS, add_data, machine, markdown, percentile, robust_rail

from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load_plan, load_scenario
from cpshunt.formats.save import save
from cpshunt.history.informed import informed
from cpshunt.history.past import past_of, with_overruns
from cpshunt.search.repair import DEFAULT_OPTIONS, repair
from cpshunt.search.result import Options, Result
from cpshunt.search.solve import solve, solve_from
from cpshunt.study.draws import Draw, breaks, draws
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.next_period import next_period
from cpshunt.study.generators.profile import profile_of
from cpshunt.study.risks import KINDS, Risks

NIGHTS = tuple(f"night_{units}u_{letter}" for units in (14, 18, 22) for letter in "abc")
TRIES = 60  # draws of one kind, to find one that breaks a plan


@frozen
class Case:
    name: str
    plan: Plan
    draw: Draw


def clean_plan(args: argparse.Namespace, name: str, scenario: Scenario) -> Plan | None:
    """The first clean plan, kept in a folder since it is the same for every table."""
    path = args.plans / f"{name}.json"
    if not path.exists():
        save(solve(scenario, Options(time_limit=120, first=True)).plan, path)
    plan = load_plan(path)
    if not check(plan).clean:
        print(f"{name} is left out: no clean plan was found for it")
        return None
    return plan


def settings(args: argparse.Namespace) -> Iterator[tuple[str, Plan]]:
    for name in (*NIGHTS, *STATIONS):
        scenario = load_scenario(SCENARIOS / f"{name}.toml") if name in STATIONS else robust_rail(args.data, name)
        if plan := clean_plan(args, name, scenario):
            yield name, plan


def breaking(plan: Plan, kind: str, seed: int) -> Iterator[Draw]:
    try:
        yield from (d for d in islice(draws(plan, Risks(kinds=((kind, 1),)), seed), TRIES) if breaks(plan, d))
    except InputError:
        return  # the scenario has nothing for this kind


def cases(args: argparse.Namespace) -> list[Case]:
    """Of each kind that can occur: one on each night, and two on each station."""
    return [
        Case(name, plan, draw)
        for number, (name, plan) in enumerate(settings(args))
        for kind in KINDS
        for draw in islice(breaking(plan, kind, args.seed * 100 + number), 2 if name in STATIONS else 1)
    ]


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
    groups = defaultdict(list)
    for case in cases(args):
        result = repaired(args, case)
        for group in ("all", "stations" if case.name in STATIONS else "nights", case.draw.kinds[0]):
            groups[group].append(result)
    rows = [
        (
            group, len(results), sum(result.clean for result in results),
            sum(result.concedes_least and not result.clean for result in results),
            f"{median(r.seconds for r in results):.2f}", f"{percentile((r.seconds for r in results), 0.95):.2f}",
            f"{median(map(changed, results)):g}", f"{median(len(r.freed_units) for r in results):g}",
        )
        for group in ("all", "nights", "stations", *KINDS)
        if (results := groups[group])
    ]  # fmt: skip
    headers = ("cases", "number", "clean", "proved least", "median s", "95th s", "units changed", "units freed")
    markdown("Repairs", headers, rows)


def afresh(args: argparse.Namespace) -> None:
    pairs = []
    for case in Random(args.seed).sample(cases(args), args.sample):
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
    example = robust_rail(args.data, NIGHTS[0])
    night, seven = (generate(example, evolve(profile_of(example), nights=n), args.seed) for n in (1, 7))
    if (long := clean_plan(args, f"week_{args.seed}", seven)) is None:
        return
    short = Plan(night, tuple(action for action in long.actions if set(action.units) <= set(night.units)))
    if not check(short).clean:
        print("The week's plan keeps units over from its first night: try another --seed.")
        return
    times = []
    for draw in (draw for kind in KINDS for draw in islice(breaking(short, kind, args.seed), 2)):
        times.append([repaired(args, Case("week", plan, draw)).seconds for plan in (short, long)])
    medians = [f"{median(column):.2f}" for column in zip(*times, strict=True)]
    ratio = f"{median(in_week / in_night for in_night, in_week in times):.2f}"
    markdown(
        "The same disruption in a week", ("cases", "night s", "week s", "median ratio"), [(len(times), *medians, ratio)]
    )


def warm(args: argparse.Namespace) -> None:
    rows = []
    for name, plan in settings(args):
        scenario, options = next_period(plan.scenario, args.seed), Options(args.limit, workers=args.workers, first=True)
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
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--plans", type=Path, help="keep the plans to be repaired here, and reuse them")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sample", type=int, default=40, help="cases that are also planned afresh")
    parser.add_argument("--limit", type=float, default=60, help="seconds for planning afresh")
    parser.add_argument("--repair-limit", type=float, default=DEFAULT_OPTIONS.time_limit, help="seconds for a repair")
    parser.add_argument("--workers", type=int, help="for every search (default: all cores)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        args.plans = args.plans or Path(scratch)
        args.plans.mkdir(exist_ok=True)
        print(machine())
        for name in args.only:
            tables[name](args)


if __name__ == "__main__":
    main()
