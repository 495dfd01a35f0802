"""How long a repair takes at the default limit, and how often a long one would have conceded clearly less.

python tools/bench_patience.py [--cases 200] [--plans FILE...] [--keep FOLDER]

Each case is one piece of news, of every kind in turn, that breaks a clean plan. The cases are shared equally among
Kleine Binckhorst, the stations, and the `--plans` if any are given. A second run with the same `--keep` folder finds
its first plans there. Times are those of the Python call. Run it on a quiet machine.
"""

import argparse
import gc
import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from random import Random

import runs
import sets
from attrs import evolve
from benching import HERE, arguments, markdown, parser_for, percentile, record

import cpshunt
from cpshunt.checker.records import Cost
from cpshunt.study.draws import Draw
from cpshunt.study.risks import KINDS

# With the same trains lost, a repair concedes clearly more if it is dearer by both of these.
CLEAR_SHARE = 0.25
CLEAR_SECONDS = 60  # of a late departure


def first_plan(args: argparse.Namespace, case: sets.Case) -> Path:
    path = runs.plan_path(args, HERE, case)
    if not (path.exists() and runs.judged(path).clean):
        runs.solved(args, HERE, case, runs.PLANNING_LIMIT, "--first")
    return path


def places(args: argparse.Namespace) -> dict[str, list[sets.Case | Path]]:
    nights = [sets.bundled("kleine-binckhorst-night"), *sets.parallel_nights(args, 1, 14, 18, 22)]
    found = {"binckhorst": nights, "stations": sets.stations(args), "given": args.plans}
    return {place: found[place] for place in args.only if found[place]}


def cases(
    args: argparse.Namespace, place: str, sources: list[sets.Case | Path]
) -> Iterator[tuple[str, cpshunt.Plan, Draw]]:
    """Without end. Plans and kinds each take turns, in a sequence that depends only on `--fresh`."""
    random, plans = Random(f"{args.fresh} {place}"), {}
    kinds = cycle(random.sample(KINDS, len(KINDS)))
    while True:
        for source in random.sample(sources, len(sources)):
            if source not in plans:
                plans[source] = cpshunt.load(source if isinstance(source, Path) else first_plan(args, source))
                if not cpshunt.check(plans[source]).clean:
                    raise SystemExit(f"{source.name} has no clean plan to begin with")
            plan, seed = plans[source], random.randrange(10**6)
            drawn = (draw for kind in islice(kinds, len(KINDS)) for (draw,) in runs.breaking([plan], kind, seed))
            draw = next(drawn, None)
            if draw is None:
                raise SystemExit(f"no news was found that breaks {source.name}")
            yield source.name, plan, draw


def is_clearly_more(cost: Cost, other: Cost, weights: cpshunt.Weights) -> bool:
    if cost.losses != other.losses:
        return cost.losses > other.losses
    return cost.service - other.service > max(CLEAR_SHARE * other.service, CLEAR_SECONDS * weights.late_departure)


def repaired(args: argparse.Namespace, plan: cpshunt.Plan, draw: Draw, **limit: float) -> cpshunt.Result:
    gc.collect()  # or this case would pay for the garbage of the last
    started = time.monotonic()
    result = cpshunt.repair(plan, draw.now, draw.disruptions, workers=args.workers, **limit)
    result = evolve(result, seconds=time.monotonic() - started)
    if cpshunt.check(result.plan).conflicts:
        raise SystemExit(f"the repair of {draw} has a conflict")
    return result


def measured(args: argparse.Namespace, place: str, name: str, plan: cpshunt.Plan, draw: Draw) -> dict:
    """No repair concedes less than one that is clean or proved least, so only the others are repeated."""
    usual = repaired(args, plan, draw)
    is_open = not (usual.clean or usual.concedes_least)
    long = repaired(args, plan, draw, time_limit=args.long_limit) if is_open else usual
    return record(
        args, place=place, case=name, kind=draw.kinds[0], now=draw.now, news=repr(draw.disruptions),
        seconds=usual.seconds, clean=usual.clean, least=usual.concedes_least and not usual.clean, open=is_open,
        conceded=usual.report.cost.concessions, conceded_by_long=long.report.cost.concessions,
        clearly_more=is_clearly_more(usual.report.cost, long.report.cost, plan.world.weights),
    )  # fmt: skip


def row(title: str, found: list[dict]) -> tuple[object, ...]:
    counts = (sum(run[key] for run in found) for key in ("clean", "least", "open", "clearly_more"))
    times = (f"{percentile((run['seconds'] for run in found), share):.2f}" for share in (0.5, 0.95))
    return title, len(found), *counts, *times


def main() -> None:
    parser = parser_for(__doc__, against=False, data=False)
    parser.add_argument("--cases", type=int, default=200, metavar="N", help="in all (default: 200)")
    parser.add_argument("--plans", nargs="+", type=Path, default=[], metavar="FILE", help="more clean plans")
    every = ("binckhorst", "stations", "given")
    parser.add_argument("--only", nargs="+", choices=every, default=every)
    parser.add_argument("--long-limit", type=float, default=30, metavar="SECONDS", help="of the long repair")
    parser.add_argument("--results", type=Path, metavar="FILE", help="add a line of JSON for each case")
    with arguments(parser) as args:
        streams = {place: cases(args, place, sources) for place, sources in places(args).items()}
        found = [measured(args, place, *next(streams[place])) for place in islice(cycle(streams), args.cases)]
    groups = {"all": found}
    for key in ("place", "kind"):
        groups |= {name: [run for run in found if run[key] == name] for name in sorted({run[key] for run in found})}
    headers = ("", "cases", "clean", "proved least", "neither", "clearly more", "median s", "95th s")
    note = (
        f"Clearly more than a repair of {args.long_limit:g} s: more trains lost, or else other concessions that are "
        f"dearer both by {CLEAR_SHARE:.0%} and by the price of {CLEAR_SECONDS} s of a late departure."
    )
    markdown("Repairs at the default limit", headers, [row(*group) for group in groups.items() if group[1]], note)


if __name__ == "__main__":
    main()
