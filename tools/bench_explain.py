"""Times the proofs and the whole explanation of each scenario, and prints a Markdown table.

    python tools/bench_explain.py SCENARIO... [--yard FILE] [--serial-moves] [--proof-only]

Times are by the clock and leave out start-up and reading. Every remedy's plan is checked again.
"""

import argparse
import time
from pathlib import Path

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.explain import explain, prove_impossible
from cpshunt.formats.load import load_scenario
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", type=Path, nargs="+", metavar="SCENARIO")
    parser.add_argument("--yard", type=Path, metavar="FILE")
    parser.add_argument("--serial-moves", action="store_true")
    parser.add_argument("--proof-only", action="store_true", help="leave out the search for plans and remedies")
    parser.add_argument("--time-limit", type=float, default=30, metavar="SECONDS")
    parser.add_argument("--workers", type=int, metavar="N")
    args = parser.parse_args()
    options, columns = Options(args.time_limit, workers=args.workers), COLUMNS[: 4 if args.proof_only else None]
    print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for path in args.scenarios:
        scenario = load_scenario(path, yard=args.yard)
        if args.serial_moves:
            scenario = evolve(scenario, rules=evolve(scenario.rules, serial_moves=True))
        cells = [path.stem, *proof_cells(scenario, options)]
        cells += [] if args.proof_only else explanation_cells(scenario, options)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
