"""Runs `cpshunt staff` on nights that are given spare drivers, and prints a Markdown table.

    python tools/bench_staff.py [SCENARIO...] [--spare N] [--time-limit SECONDS]

Without scenarios it takes the bundled depot. A spare driver has the hours and breaks of the night's first driver.
Times are those of the whole process. Every saved plan is checked again, and its people are counted.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

from attrs import evolve
from benching import HERE, SCENARIOS, arguments, markdown, parser_for, sampled

import cpshunt

COLUMNS = ("night", "units", "own drivers", "drivers", "crews", "no spare", "drivers proved", "all proved", "seconds")


def with_spares(night: cpshunt.Scenario, number: int) -> cpshunt.Scenario:
    first = night.drivers[0] if night.drivers else cpshunt.Driver("")
    spares = (evolve(first, name=f"Spare {place + 1}") for place in range(number))
    return evolve(night, drivers=(*night.drivers, *spares))


def measured(args: argparse.Namespace, path: Path) -> list:
    night, given, saved = cpshunt.load(path), args.folder / f"{path.stem}.json", args.folder / f"{path.stem}.staff.json"
    cpshunt.save(with_spares(night, args.spare), given)
    flags = [f"--{flag.replace('_', '-')}={value}" for flag in ("workers", "time_limit") if (value := vars(args)[flag])]
    run = HERE.cpshunt("staff", given, "-o", saved, "--json", *flags)
    answer, plan = json.loads(run.printed), cpshunt.load(saved)
    print(f"{path.stem}: {answer['needed']} after {run.seconds:.0f} s", file=sys.stderr, flush=True)
    row = [path.stem, len(night.units), len(night.drivers)]
    if not answer["clean"]:
        return [*row, "no clean plan", "", False, False, False, round(run.seconds, 1)]
    needed, least = answer["needed"], answer["least"]
    at_work = {order.staff for order in plan.actions} & {driver.name for driver in plan.scenario.drivers}
    if not cpshunt.check(plan).clean or len(at_work) != needed["drivers"]:
        raise SystemExit(f"{path}: the saved plan does not bear the answer out")
    cells = {role: f"{needed[role]} ({least[role]})" for role in needed}
    crews = ", ".join(f"{role} {cell}" for role, cell in cells.items() if role != "drivers")
    proved = needed["drivers"] == least["drivers"]
    return [
        *row,
        cells["drivers"],
        crews,
        needed["drivers"] <= len(night.drivers),
        proved,
        answer["proved"],
        round(run.seconds, 1),
    ]


def main() -> None:
    parser = parser_for(__doc__, against=False, data=False)
    parser.add_argument("scenarios", type=Path, nargs="*", metavar="SCENARIO")
    parser.add_argument("--spare", type=int, default=2, metavar="N", help="drivers to add (default: 2)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="(default: that of the command)")
    with arguments(parser) as args:
        rows = [measured(args, path) for path in sampled(args, args.scenarios or [SCENARIOS / "saltings-night.toml"])]
    *_, enough, drivers, everybody, seconds = zip(*rows, strict=True)
    shown = ([("yes" if cell else "no") if isinstance(cell, bool) else cell for cell in row] for row in rows)
    markdown(
        "People needed, with the lower bound in brackets", COLUMNS, shown,
        f"Of {len(rows)} nights, {sum(enough)} need no more drivers than their own. The drivers are proved on "
        f"{sum(drivers)} and every role on {sum(everybody)}. "
        f"The median is {statistics.median(seconds):.0f} s, and the longest {max(seconds):.0f} s.",
    )  # fmt: skip


if __name__ == "__main__":
    main()
