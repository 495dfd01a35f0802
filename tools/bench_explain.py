"""Times the proofs and the whole explanation of each scenario, and prints a Markdown table.

    python tools/bench_explain.py [SCENARIO...] [--yard FILE] [--serial-moves] [--proof-only]

Without scenarios it takes the congestion set of --data, or else generated nights that ask too much of the yard.
Times are by the clock and leave out start-up and reading. Every remedy's plan is checked again.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import sets
from benching import arguments, parser_for

from cpshunt.checker.check import check
from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.explain import explain, prove_impossible
from cpshunt.proofs.screening import screen
from cpshunt.search.result import Options

COLUMNS = ("scenario", "screen ms", "proof s", "first cause", "verdict", "explain s", "cheapest remedy")


def proof_cells(scenario: Scenario, options: Options) -> list[str]:
    started = time.monotonic()
    screen(scenario)
    screened = time.monotonic()
    causes = prove_impossible(scenario, options)
    first = [f"{c.rule}: {', '.join(c.trains[:4])} at {''.join(c.tracks[:1])}" for c in causes[:1]]
    return [f"{(screened - started) * 1000:.0f}", f"{time.monotonic() - screened:.2f}", "".join(first)]


def explanation_cells(scenario: Scenario, options: Options) -> list[str]:
    explanation = explain(scenario, options)
    for remedy in explanation.remedies:
        report = check(remedy.plan)
        if report.conflicts or report.concessions != remedy.concessions:
            raise SystemExit(f"{scenario.name}: the plan for '{remedy.message}' does not hold")
    first = [remedy.message[:80] + " (least)" * remedy.least for remedy in explanation.remedies[:1]]
    return [explanation.verdict, f"{explanation.seconds:.1f}", "".join(first)]


def cases(args: argparse.Namespace) -> list[sets.Case]:
    flags = sets.SERIAL * args.serial_moves
    if args.scenarios:
        return [sets.Case(path.stem, path.resolve(), args.yard, flags) for path in args.scenarios]
    if args.data:
        return sets.outside(args, "bench/congestion/*.json", flags=flags)
    yard = sets.setting(sets.BINCKHORST)
    make = partial(sets.random_night, sets.serial(yard) if args.serial_moves else yard, spacing=120)
    return sets.generated(args, "crowded", make, 3, units=[20, 30, 44])


def main() -> None:
    parser = parser_for(__doc__, against=False)
    parser.add_argument("scenarios", type=Path, nargs="*", metavar="SCENARIO")
    parser.add_argument("--yard", type=Path, metavar="FILE")
    parser.add_argument("--serial-moves", action="store_true")
    parser.add_argument("--proof-only", action="store_true", help="leave out the search for plans and remedies")
    parser.add_argument("--time-limit", type=float, default=30, metavar="SECONDS")
    with arguments(parser) as args:
        options, columns = Options(args.time_limit, workers=args.workers), COLUMNS[: 4 if args.proof_only else None]
        print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
        for case in cases(args):
            scenario = case.scenario()
            cells = [case.name, *proof_cells(scenario, options)]
            cells += [] if args.proof_only else explanation_cells(scenario, options)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
