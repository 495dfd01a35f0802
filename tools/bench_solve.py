"""Measures planning, repair and capacity, and prints Markdown tables. Run it on a quiet machine.

    python tools/bench_solve.py [--only SET ...] [--seeds 3] [--sample 2] [--against FOLDER] [--results runs.jsonl]

It needs nothing but the clone. The sets whose names hold a slash need --data, and the `given` ones need --scenario.
Each solve is a whole process: its time includes start-up, reading and saving. Checkouts take turns on each case.
"""

import argparse
import csv
import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import sets
from benching import HERE, arguments, markdown, parser_for, percentile, record
from runs import plan_path, repairs, solved
from sets import Case, outside

from cpshunt.study.risks import KINDS


class Solving(NamedTuple):
    cases: Callable[[argparse.Namespace], list[Case]]
    first: bool = True  # stop at the first clean plan, or else go on for fewer trips
    limits: int = 1  # times the time limit


SOLVING = {
    "planted": Solving(sets.planted),
    "stabling": Solving(sets.stabling, first=False),
    "depot": Solving(sets.depot),
    "working-depot": Solving(sets.working_depot),
    "every-rule": Solving(sets.staffed),
    "random": Solving(lambda args: sets.random_nights(args, 6, 10, 14, 18, 22)),
    "trips": Solving(lambda args: sets.random_nights(args, 14, 18), first=False),
    "stations": Solving(sets.stations, limits=2),
    "deutzerfeld-120": Solving(partial(sets.deutzerfeld, units=120, seeds=3)),
    "deutzerfeld-150": Solving(partial(sets.deutzerfeld, units=150, seeds=3)),
    "one-night": Solving(partial(sets.in_a_row, nights=1, seeds=10)),
    "ten-nights": Solving(partial(sets.in_a_row, nights=10, seeds=2), limits=4),
    "given": Solving(sets.given),
    "given-trips": Solving(sets.given, first=False),
    "hard/planted": Solving(lambda args: outside(args, "hard/planted/*_26u_*.json", "hard/planted/*_3?u_*.json")),
    "hard/stabling": Solving(
        lambda args: outside(args, "hard/stabling/*.json", yard="hard/stabling-location.json"), first=False
    ),
    "hard/real": Solving(
        lambda args: outside(args, "hard/real/*_scenario.json", yard="hard/real/{}_location.json", flags=())
    ),
    "bench/night": Solving(lambda args: outside(args, "bench/night/*.json")),
    "bench/grid": Solving(lambda args: outside(args, "bench/grid/*.json")),
    "bench/trips": Solving(lambda args: outside(args, "bench/night/night_1[48]u_*.json"), first=False),
    "bench/congestion": Solving(lambda args: outside(args, "bench/congestion/*_s0[236].json", flags=()), first=False),
}


def seconds(value: float, digits: int = 1) -> str:
    return f"{value:.{digits}f}" if value < math.inf else "-"


def by_checkout(args: argparse.Namespace, runs: list[dict]) -> dict[str, list[dict]]:
    grouped = {checkout.name: [run for run in runs if run["checkout"] == checkout.name] for checkout in args.checkouts}
    return {name: some for name, some in grouped.items() if some}


def beside_hip(args: argparse.Namespace, runs: list[dict]) -> list[str]:
    with (args.data / "bench" / "hip-baseline.csv").open(newline="") as file:
        hip = {row["instance"]: row for row in csv.DictReader(file) if row["solved"] == "1"}
    names = {run["case"] for run in runs}
    both = [(run, hip[run["case"]]) for run in runs if run["clean"] and run["case"] in hip]
    if not both:
        return []
    times = median(run["first_clean_seconds"] / float(peer["first_seconds"]) for run, peer in both)
    trips = median(run["trips"] / int(peer["trips"]) for run, peer in both)
    return [
        f"HIP solved {len(names & hip.keys())} of these {len(names)}. Where both have a plan, this checkout takes "
        f"{times:.2f} times its time and {trips:.2f} times its trips, in the median."
    ]


def solving(title: str, args: argparse.Namespace) -> None:
    how = SOLVING[title]
    flags, limit = ("--first",) * how.first, how.limits * args.limit
    runs = [
        record(args, set=title, seed=seed, **solved(args, checkout, case, limit, "--seed", seed, *flags))
        for case in how.cases(args)
        for seed in range(args.seeds)
        for checkout in args.checkouts
    ]
    rows, notes = [], []
    for name, some in by_checkout(args, runs).items():
        clean = [run for run in some if run["clean"]]
        times = [run["first_clean_seconds"] if run["clean"] else math.inf for run in some]
        ratios = [run["trips"] / run["least_trips"] for run in clean if run["least_trips"]]
        trips = sorted(run["trips"] for run in clean)
        rows.append((
            name, f"{len(clean)} of {len(some)}", seconds(median(times)), seconds(mean(times)), seconds(max(times)),
            " to ".join(map(str, dict.fromkeys(trips[:1] + trips[-1:]))), f"{median(ratios):.2f}" if ratios else "",
            f"{max(run['megabytes'] for run in some):.0f}",
        ))  # fmt: skip
        missed = [
            f"{run['case']} (seed {run['seed']}{', proved impossible' * run['concedes_least']})"
            for run in some
            if not run["clean"]
        ]
        if missed:
            notes.append(f"Not clean for {name}: {', '.join(missed)}.")
    if runs:
        notes += beside_hip(args, by_checkout(args, runs)[HERE.name]) if title.startswith("bench/") else []
        headers = ("", "clean", "median s", "mean s", "slowest s", "trips", "median over the bound", "peak MB")
        until = "that plan" if how.first else "the end of the search"
        markdown(f"{title}: time to the first clean plan within {limit:g} s, trips at {until}", headers, rows, *notes)
    elif args.only:
        print(f"\n{title} has no cases: see --data and --scenario.")


def repair_table(args: argparse.Namespace, title: str, runs: list[dict]) -> None:
    rows = [
        (
            name, f"{sum(run['clean'] for run in some)} of {len(some)}",
            *(seconds(percentile((run["seconds"] for run in some), share), 2) for share in (0.5, 0.95)),
            f"{median(run['changed_units'] for run in some):g}",
        )
        for name, some in by_checkout(args, runs).items()
    ]  # fmt: skip
    markdown(f"{title}: the Python call", ("", "clean", "median s", "95th s", "units changed"), rows)


def repair(args: argparse.Namespace) -> None:
    runs = repairs(args, "repair", sets.to_repair(args), KINDS, 1, same_plans=args.same_plans)
    repair_table(args, "repair", list(runs))


def delays(args: argparse.Namespace) -> None:
    title = "deutzerfeld-delays"
    repair_table(args, title, list(repairs(args, title, sets.deutzerfeld(args, 120, 2), ["delay"], 10)))


def capacity(args: argparse.Namespace) -> None:
    rows, verdicts, limit = [], ("clean", "impossible", "undecided", "failed"), args.limit / 2
    for checkout in args.checkouts:
        journal = args.folder / f"capacity.{checkout.name}.jsonl"
        journal.unlink(missing_ok=True)
        flags = ("--units", "24,30", "--runs", args.sample or 12, "--seed", args.fresh, "--time-limit", limit)
        workers = ("--workers", args.workers) if args.workers else ()
        study = checkout.cpshunt("capacity", sets.BINCKHORST, *flags, *workers, "--results", journal, "--json")
        for point in json.loads(study.printed)["variants"][0]["points"]:
            counts = {verdict: point[verdict] for verdict in verdicts}
            record(args, set="capacity", case=point["units"], checkout=checkout.name, limit=limit, verdicts=counts)
            rows.append((checkout.name, point["units"], *counts.values()))
    markdown(f"capacity: Kleine Binckhorst, with a limit of {limit:g} a night", ("", "units", *verdicts), rows)


def startup(args: argparse.Namespace) -> None:
    rows, (case,) = [], sets.random_nights(args, 22, seeds=1)
    for checkout in args.checkouts:
        solved(args, checkout, case, args.limit, "--first")
        for command in ("check", "show"):
            times = [
                checkout.cpshunt(command, plan_path(args, checkout, case)).seconds for _ in range(args.sample or 9)
            ]
            record(args, set="startup", case=command, checkout=checkout.name, seconds=median(times))
            rows.append((checkout.name, command, seconds(median(times), 2)))
    markdown("startup: a night of 22 units, whole process", ("", "command", "median s"), rows)


def main() -> None:
    tables = {title: partial(solving, title) for title in SOLVING}
    tables |= {"repair": repair, "deutzerfeld-delays": delays, "capacity": capacity, "startup": startup}
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, metavar="SET", help=f"some of: {', '.join(tables)}")
    parser.add_argument("--seeds", type=int, default=1, help="of the search, for each case (default: 1)")
    parser.add_argument("--limit", type=float, default=60, help="seconds for a solve (default: 60)")
    parser.add_argument("--repair-limit", type=float, default=8, help="seconds for a repair (default: 8)")
    parser.add_argument("--same-plans", action="store_true", help="all repair the last checkout's plans, not their own")
    parser.add_argument("--scenario", type=Path, nargs="+", default=[], metavar="FILE", help="the set `given`")
    with arguments(parser) as args:
        for title in args.only or tables:
            tables[title](args)


if __name__ == "__main__":
    main()
