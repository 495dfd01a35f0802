"""Measures planning against the recorded results of HIP, and prints Markdown tables. Run it on a quiet machine.

`python tools/bench_solve.py DATA [--only TABLE ...] [--seeds 3] [--limit 60]`

Every run is a whole `cpshunt` process: its time includes start-up, reading and saving, and its memory is the peak
resident size of its largest worker. Every saved plan is read back, and counts as clean only if the checker says so.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

from attrs import evolve, frozen
from benching import SCENARIOS, STATIONS, add_data, machine, markdown, robust_rail

from cpshunt.checker.check import check
from cpshunt.formats.load import load_plan
from cpshunt.formats.save import save
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.profile import profile_of

EXAMPLE_NIGHT = "night_22u_a"  # generated nights have its mix of trains and tasks
FRESH_NIGHTS = 5


@frozen
class Run:
    clean: bool
    seconds: float
    megabytes: float
    moves: int
    trips: int
    least_trips: int


def command(*words: object) -> tuple[str, float, float]:
    """What a command prints, with its time and peak memory."""
    started = time.monotonic()
    with subprocess.Popen(
        [sys.executable, "-m", "cpshunt", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        raise RuntimeError(f"cpshunt {' '.join(map(str, words))} ended with status {process.returncode}")
    return printed, time.monotonic() - started, usage.ru_maxrss / 1024


def solve(args: argparse.Namespace, path: Path, *flags: object, seed: int = 0, limit: float | None = None) -> Run:
    yard = ("--yard", args.data / "location.json") if args.data in path.parents else ()
    plan = args.scratch / "plan.json"
    options = ("--seed", seed, "--time-limit", limit or args.limit, "--json", "--overwrite", "-o", plan)
    printed, seconds, megabytes = command("solve", path, *yard, *flags, *options)
    report = check(load_plan(plan))
    if report.conflicts:
        raise RuntimeError(f"{path}: {report.conflicts[0].message}")
    run = Run(report.clean, seconds, megabytes, report.moves, report.trips, json.loads(printed)["least_trips"])
    print(path.stem, *flags, seed, run, file=sys.stderr, flush=True)
    return run


def times(runs: Iterable[Run]) -> str:
    return ", ".join(f"{run.seconds:.1f}" if run.clean else "-" for run in runs)


def peer(args: argparse.Namespace) -> dict[str, dict[str, str]]:
    with (args.data / "hip-baseline.csv").open(newline="") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def first_plans(args: argparse.Namespace, workers: int, seeds: int) -> None:
    hip, paths = peer(args), [path for group in ("night", "grid") for path in sorted(args.data.glob(f"{group}/*.json"))]
    flags = ("--serial-moves", "--first", "--workers", workers)
    runs = {path.stem: [solve(args, path, *flags, seed=seed) for seed in range(seeds)] for path in paths}
    rows = []
    for group in ("night", "grid"):
        names = [name for name in runs if name.startswith(group)]
        clean = ", ".join(str(sum(runs[name][seed].clean for name in names)) for seed in range(seeds))
        rows.append((group, len(names), sum(hip[name]["solved"] == "1" for name in names), clean))
    ratios = [
        run.seconds / float(hip[name]["first_seconds"])
        for name in runs
        for run in runs[name]
        if run.clean and hip[name]["solved"] == "1"
    ]
    missed = [
        f"{name} ({sum(not run.clean for run in runs[name])} of {seeds})"
        for name in runs
        if not all(run.clean for run in runs[name])
    ]
    markdown(
        f"First clean plan, serial moves, {workers} worker{'s' * (workers > 1)}",
        ("set", "instances", "HIP clean", "clean, by seed"),
        rows,
        f"Median time over HIP's, where both find a plan: {median(ratios):.2f}. "
        f"Peak memory: {max(run.megabytes for some in runs.values() for run in some):.0f} MB. "
        f"Not clean: {', '.join(missed) or 'none'}.",
    )


def first(args: argparse.Namespace) -> None:
    first_plans(args, 2, args.seeds)


def single(args: argparse.Namespace) -> None:
    first_plans(args, 1, args.seeds)


def trips(args: argparse.Namespace) -> None:
    """Seeds take turns, so that each size of night meets each seed."""
    hip, rows, ratios = peer(args), [], []
    for number, path in enumerate(sorted(args.data.glob("night/*.json"))):
        if hip[path.stem]["solved"] == "1":
            run, theirs = solve(args, path, "--serial-moves", seed=number % args.seeds), int(hip[path.stem]["trips"])
            rows.append((path.stem, theirs, run.trips if run.clean else "-", run.least_trips))
            ratios += [run.trips / theirs] * run.clean
    note = f"Median of ours over HIP's: {median(ratios):.2f}; the largest is {max(ratios):.2f}."
    markdown("Trips at the time limit, serial moves", ("night", "HIP", "cpshunt", "lower bound"), rows, note)


def congestion(args: argparse.Namespace) -> None:
    paths = [args.data / "congestion" / f"congestion_{name}.json" for name in ("s02", "s03", "s06")]
    runs = {path.stem: [solve(args, path, seed=seed) for seed in range(args.seeds)] for path in paths}
    rows = [
        (name, ", ".join(str(run.moves) if run.clean else "-" for run in some), times(some))
        for name, some in runs.items()
    ]
    markdown("Congestion, until the search ends", ("scenario", "moves, by seed", "seconds"), rows)


def stations(args: argparse.Namespace) -> None:
    rows = []
    for name in STATIONS:
        runs = [
            solve(args, SCENARIOS / f"{name}.toml", "--first", seed=seed, limit=2 * args.limit)
            for seed in range(args.seeds)
        ]
        rows.append((name, times(runs), f"{max(run.megabytes for run in runs):.0f}"))
    markdown("Stations, first clean plan", ("station", "seconds, by seed", "peak MB"), rows)


def generated_run(args: argparse.Namespace, seed: int, limit: float | None = None, **profile: object) -> Run:
    example, path = robust_rail(args.data, EXAMPLE_NIGHT), args.scratch / "generated.toml"
    save(generate(example, evolve(profile_of(example), **profile), seed), path)
    return solve(args, path, "--first", limit=limit)


def fresh_seeds(args: argparse.Namespace, count: int = FRESH_NIGHTS) -> Sequence[int]:
    return range(args.fresh, args.fresh + count)


def generated(args: argparse.Namespace) -> None:
    profiles = {f"{units} units, a task on each": {"units": units} for units in args.units}
    profiles |= {f"parking only, {fill} % full": {"fill": fill / 100, "task_share": 0} for fill in args.fills}
    runs = {
        name: [generated_run(args, seed, **profile) for seed in fresh_seeds(args)] for name, profile in profiles.items()
    }
    rows = [(name, f"{sum(run.clean for run in some)} of {len(some)}", times(some)) for name, some in runs.items()]
    markdown("Generated nights, parallel moves", ("traffic", "clean", "seconds"), rows)


def scale(args: argparse.Namespace) -> None:
    """Nights differ a lot, so ten in a row are held against the mean of several single ones."""
    ones = [generated_run(args, seed, units=14) for seed in fresh_seeds(args, 10)]
    tens = [generated_run(args, seed, 4 * args.limit, units=14, nights=10) for seed in fresh_seeds(args, args.seeds)]
    means = [(sum(r.seconds for r in runs) / len(runs), max(r.megabytes for r in runs)) for runs in (ones, tens)]
    rows = [
        (label, f"{sum(run.clean for run in runs)} of {len(runs)}", f"{seconds:.1f}", f"{megabytes:.0f}")
        for label, runs, (seconds, megabytes) in zip(("one night", "ten nights"), (ones, tens), means, strict=True)
    ]
    rows.append(("ratio", "", *(f"{ten / one:.1f}" for one, ten in zip(*means, strict=True))))
    markdown("Nights of 14 units, first clean plan", ("", "clean", "mean s", "peak MB"), rows)


def startup(args: argparse.Namespace) -> None:
    solve(args, args.data / "night" / f"{EXAMPLE_NIGHT}.json", "--first")
    rows = [
        (name, f"{median(command(name, args.scratch / 'plan.json')[1] for _ in range(9)):.2f}")
        for name in ("check", "show")
    ]
    markdown("A 22-unit night, whole process", ("command", "median s"), rows)


def main() -> None:
    tables = {
        table.__name__: table for table in (first, single, trips, congestion, stations, generated, scale, startup)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_data(parser)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run; stations get twice as many")
    parser.add_argument("--fresh", type=int, default=100, help="the first seed of the generated nights")
    parser.add_argument("--units", type=int, nargs="*", default=[22, 30])
    parser.add_argument("--fills", type=int, nargs="*", default=[75, 90], help="percentages")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        args.scratch = Path(scratch)
        print(machine())
        for name in args.only:
            tables[name](args)


if __name__ == "__main__":
    main()
