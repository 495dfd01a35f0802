"""Plots the share of runs that had a clean plan against time, from the --results of bench_solve.py.

    python tools/plot_solved.py runs.jsonl -o solved.svg [--only SET ...]

It needs the extra `plots`. Each set gets a panel, and each checkout a line.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

COLUMNS = 3


def curves(paths: list[Path]) -> dict[str, dict[str, list[dict]]]:
    """The runs of each set and checkout."""
    found = defaultdict(lambda: defaultdict(list))
    for path in paths:
        for run in map(json.loads, filter(str.strip, path.read_text(encoding="utf-8").splitlines())):
            if "first_clean_seconds" in run:
                found[run["set"]][run["checkout"]].append(run)
    return found


def plot(sets: dict[str, dict[str, list[dict]]], output: Path) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter, PercentFormatter

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "cpshunt", "font.size": 9, "text.parse_math": False})
    columns, rows = min(COLUMNS, len(sets)), -(-len(sets) // COLUMNS)
    figure = Figure(figsize=(3.2 * columns, 2.5 * rows + 0.3), layout="constrained")
    names = list(dict.fromkeys(name for checkouts in sets.values() for name in checkouts))
    lines = {}
    for place, (title, checkouts) in enumerate(sets.items(), 1):
        axes, every = figure.add_subplot(rows, columns, place), [run for runs in checkouts.values() for run in runs]
        clean = [run["first_clean_seconds"] for run in every if run["clean"]]
        left, right = min([1.0, *clean]) * 0.8, max(*clean, *(run["limit"] for run in every), 1.0)
        for name, runs in checkouts.items():
            times = sorted(run["first_clean_seconds"] for run in runs if run["clean"])
            shares = [count / len(runs) for count in range(len(times) + 1)]
            style = {"color": f"C{names.index(name)}", "linestyle": "--" if names.index(name) else "-"}
            (lines[name],) = axes.step([left, *times, right], [*shares, shares[-1]], where="post", **style)
        size = max(map(len, checkouts.values()))
        axes.set(xscale="log", xlim=(left, right), ylim=(-0.02, 1.03), xlabel="seconds")
        axes.set(title=f"{title} ({size} run{'s' * (size > 1)})", ylabel="clean" * (place % columns == 1 % columns))
        axes.set_xticks([tick for tick in (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300) if left <= tick <= right])
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines), frameon=False)
    figure.savefig(output, metadata={"Date": None, "Creator": None} if output.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="SVG")
    parser.add_argument("--only", nargs="+", metavar="SET", help="these sets, in this order")
    args = parser.parse_args()
    found = curves(args.results)
    if missing := [title for title in args.only or () if title not in found] or ["any set"] * (not found):
        parser.error(f"the results have no timed runs of {', '.join(missing)}")
    plot({title: found[title] for title in args.only or found}, args.output)


if __name__ == "__main__":
    main()
