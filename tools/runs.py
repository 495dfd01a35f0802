"""Runs of `solve` and `repair` in any checkout. This one's checker judges every plan, under the plan's own rules."""

import argparse
import json
import pickle
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from benching import TOOLS, Checkout, record, sampled
from sets import Case

from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.load import load_plan
from cpshunt.study.draws import Draw, breaks, draws
from cpshunt.study.risks import Risks

TRIES = 60  # draws of one kind, to find some that break a plan
PLANNING_LIMIT = 120


def judged(path: Path) -> Report:
    report = check(load_plan(path))
    if report.conflicts:
        raise SystemExit(f"{path}: {report.conflicts[0].message}")
    return report


def plan_path(args: argparse.Namespace, checkout: Checkout, case: Case) -> Path:
    return args.folder / f"{case.name}.{checkout.name}.json"


def solved(args: argparse.Namespace, checkout: Checkout, case: Case, limit: float, *flags: object) -> dict:
    """A whole process, whose plan is left at `plan_path`."""
    path, workers = plan_path(args, checkout, case), ("--workers", args.workers) if args.workers else ()
    ended = checkout.cpshunt(
        "solve", *case.words(checkout), *flags, *workers, "--time-limit", limit, "--json", "-o", path
    )
    told, report = json.loads(ended.printed), judged(path)
    searched_on = told["seconds"] - told["first_clean_seconds"] if report.clean and "--first" not in flags else 0
    return {
        "case": case.name, "checkout": checkout.name, "limit": limit, "clean": report.clean,
        "first_clean_seconds": ended.seconds - searched_on if report.clean else None, "seconds": ended.seconds,
        "trips": report.trips, "moves": report.moves, "least_trips": told["least_trips"],
        "concedes_least": told["concedes_least"], "megabytes": ended.megabytes,
    }  # fmt: skip


def clean_plans(args: argparse.Namespace, case: Case, checkouts: Sequence[Checkout]) -> dict[Checkout, Plan]:
    """The first clean plan of each checkout that finds one."""
    plans = {}
    for checkout in checkouts:
        if solved(args, checkout, case, PLANNING_LIMIT, "--first")["clean"]:
            plans[checkout] = load_plan(plan_path(args, checkout, case))
        else:
            print(f"\nLeft out for {checkout.name}: {case.name}, for which it found no clean plan.")
    return plans


def breaking(plans: Sequence[Plan], kind: str, seed: int) -> Iterator[tuple[Draw, ...]]:
    """The same draw for each plan of one scenario, where it breaks them all."""
    try:
        for drawn in islice(zip(*(draws(plan, Risks(kinds=((kind, 1),)), seed) for plan in plans), strict=True), TRIES):
            if all(map(breaks, plans, drawn)):
                yield drawn
    except InputError:
        return  # the scenario has nothing for this kind


def repairs(
    args: argparse.Namespace,
    title: str,
    cases: list[Case],
    kinds: Sequence[str],
    each: int,
    *,
    same_plans: bool = False,
) -> Iterator[dict]:
    """Each checkout repairs its own plan, or the last one's. Times are those of the Python call."""
    author = {checkout: args.checkouts[-1] if same_plans else checkout for checkout in args.checkouts}
    for number, case in enumerate(cases):
        written = clean_plans(args, case, list(dict.fromkeys(author.values())))
        plans = {checkout: written[author[checkout]] for checkout in author if author[checkout] in written}
        found = (
            islice(breaking(list(plans.values()), kind, args.fresh + number), each) for kind in sampled(args, kinds)
        )
        drawn = sampled(args, [row for rows in found for row in rows])
        for at, checkout in enumerate(plans if drawn else ()):
            news = args.folder / "news.pickle"
            news.write_bytes(pickle.dumps([(row[at].now, row[at].disruptions) for row in drawn]))
            words = (plan_path(args, author[checkout], case), news, args.repair_limit, args.workers or 0)
            lines = checkout.python(TOOLS / "repair_probe.py", *words).printed.splitlines()
            for row, run in zip(drawn, map(json.loads, lines), strict=True):
                clean = judged(Path(run.pop("plan"))).clean
                yield record(
                    args, set=title, case=case.name, kind=row[at].kinds[0], checkout=checkout.name,
                    limit=args.repair_limit, clean=clean, first_clean_seconds=run["seconds"] if clean else None, **run,
                )  # fmt: skip
