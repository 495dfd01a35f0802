"""Measures the studies, and prints Markdown tables. Run it on a quiet machine with at least two cores.

    python tools/bench_studies.py [--size 1] [--only workers capacity weights plans] [--against FOLDER]

`plans` stresses the default plan of each checkout with the same draws, and repairs them all with this checkout.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import sets
from attrs import evolve
from benching import HERE, SCENARIOS, arguments, markdown, parser_for, record
from planning import Planning
from runs import plan_path, solved

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load_plan, load_scenario
from cpshunt.report.terminal.study import share_text
from cpshunt.search.result import Options
from cpshunt.study.capacity import Variant, capacity
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.profile import Profile
from cpshunt.study.journal import Outcome
from cpshunt.study.risks import Risks
from cpshunt.study.runner import Running, run_all
from cpshunt.study.shares import Share, compare
from cpshunt.study.stress import VERDICTS, PlanStress, stress

SIZES = (6, 12, 18, 24, 30, 36, 48)
YARDS, NIGHTS, CORES = 30, 50, 100
WEIGHTS = (
    "reversal", "broken_arrival", "broken_departure", "unlike_neighbours", "mixed_track", "tardy_task", "tight_move",
    "tight_departure",
)  # fmt: skip
TRIED_WEIGHT = 50  # about half a trip of one move
BASE, CONTROL = "none", "none, another seed"
RISKS = Risks(kinds=(("delay", 6), ("close", 2), ("fail", 2), ("overrun", 2)))
DAILY_RISKS = Risks(kinds=(("delay", 3), ("overrun", 1), ("absent", 1)))


def scaled(runs: int, size: float) -> int:
    return max(1, round(runs * size))


def binckhorst() -> Scenario:
    return sets.setting(sets.BINCKHORST)


def workers(args: argparse.Namespace) -> None:
    runs, rows, results = scaled(120, args.size), [], []
    for count in (1, 2):
        started = time.monotonic()
        study = capacity([Variant("", binckhorst())], Profile(), [8], runs, 1, args.time_limit, Running(count))
        seconds = time.monotonic() - started
        results.append([(one["outcome"], one.get("trips")) for one in study.curves[0].points[0].outcomes if one])
        rows.append((count, seconds))
    markdown(
        "Two workers against one",
        ("workers", "seconds", "speed-up"),
        ((count, f"{seconds:.1f}", f"{rows[0][1] / seconds:.2f}") for count, seconds in rows),
        f"A capacity study of {runs} nights of 8 units, with the start of the processes. "
        f"Verdicts and trips were {'the same' if results[0] == results[1] else 'NOT the same'} in both.",
    )


def curve(args: argparse.Namespace) -> None:
    runs = scaled(6, args.size)
    study = capacity([Variant("", binckhorst())], Profile(), SIZES, runs, 0, args.time_limit, Running(2))
    points = study.curves[0].points
    a_yard = sum(point.seconds for point in points) / runs * NIGHTS
    longest = max(one["seconds"] for point in points for one in point.outcomes if one and "seconds" in one)
    markdown(
        "The capacity of Kleine Binckhorst",
        ("units", "clean", "undecided", "impossible", "failed", "core-seconds a night", "commonest proved cause"),
        (
            (
                point.units,
                *(share_text(point.share(verdict)) for verdict in ("clean", "undecided", "impossible")),
                point.share("failed").count,
                f"{point.seconds / runs:.1f}",
                next((cause.rule for cause in point.findings("causes")), ""),
            )
            for point in points
        ),
        f"{runs} nights of each size, in the default traffic, with a limit of {args.time_limit:g} for each search. "
        "In brackets: the 95 % interval.",
        f"With {NIGHTS} nights of each of these {len(SIZES)} sizes a yard costs {a_yard / 60:.0f} core-minutes, and "
        f"{YARDS} such yards {YARDS * a_yard / 3600:.1f} core-hours. On {CORES} cores of this speed that is an "
        f"estimated {(YARDS * a_yard / CORES + longest) / 60:.1f} minutes: an even share plus the longest run "
        f"({longest:.0f} s). Larger yards and longer limits cost more.",
    )


def _plans(scenarios: list[Scenario], limit: float) -> list[dict[str, Plan]]:
    """For each scenario, a clean plan with no robustness weight and one with each weight alone, where one is found."""
    with tempfile.TemporaryDirectory() as folder:
        work = {}
        for at, scenario in enumerate(scenarios):
            plain = evolve(scenario.weights, **dict.fromkeys(WEIGHTS, 0))
            for name in (BASE, CONTROL, *WEIGHTS):
                weights = evolve(plain, **{name: TRIED_WEIGHT}) if name in WEIGHTS else plain
                options = Options(limit, seed=int(name == CONTROL), reproducible=True)
                work[at, name] = Planning(evolve(scenario, weights=weights), options, Path(folder, f"{at} {name}.json"))
        found: list[dict[str, Plan]] = [{} for _ in scenarios]
        for ((at, name), run), outcome in zip(work.items(), run_all(list(work.values()), Running(2)).each, strict=True):
            if outcome and outcome["outcome"] == "clean":
                # Repairs use the same prices for every plan, so only the plans differ.
                found[at][name] = evolve(load_plan(run.path), scenario=scenarios[at])
            else:
                print(f"\nLeft out: {scenarios[at].name} with weight {name}: {outcome}")
    return [plans for plans in found if BASE in plans]


def _amount(plan: Plan, weight: str) -> int:
    priced = evolve(plan, scenario=evolve(plan.scenario, weights=evolve(plan.scenario.weights, **{weight: 1})))
    return sum(term.amount for term in check(priced).terms if term.name == weight)


def _weight_row(name: str, cases: list[dict[str, tuple[Plan, Sequence[Outcome | None]]]]) -> Sequence[object]:
    cases = [case for case in cases if name in case]
    ours, theirs = ([one for case in cases for one in case[key][1]] for key in (name, BASE))
    verdicts = [one["outcome"] for one in ours if one]
    changed = [one["changed_units"] for one in ours if one and "changed_units" in one]
    amounts = (sum(_amount(case[key][0], name) for case in cases) for key in (BASE, name))
    score = compare(ours, theirs, VERDICTS)
    return (
        name,
        " to ".join(map(str, amounts)) if name in WEIGHTS else "",
        sum(check(case[name][0]).trips for case in cases),
        *(share_text(Share(verdicts.count(verdict), len(verdicts))) for verdict in VERDICTS),
        verdicts.count("failed"),
        f"{sum(changed) / len(changed):.2f}" if changed else "",
        *((score.better, score.worse, f"{score.p_value:.2g}") if name != BASE else ("", "", "")),
    )


def weights(args: argparse.Namespace) -> None:
    runs = scaled(30, args.size**0.5)
    nights = [generate(binckhorst(), Profile(units=10), seed) for seed in range(scaled(1, args.size**0.5))]
    cases = []
    for seed, plans in enumerate(_plans([*nights, load_scenario(SCENARIOS / "koge-day.toml")], args.time_limit)):
        study = stress(list(plans.items()), runs, seed, RISKS, args.time_limit / 5, Running(2))
        cases.append({plan.name: (plans[plan.name], plan.outcomes) for plan in study.plans})
    markdown(
        "Whether each robustness weight helps",
        ("weight", "what it counts", "trips", *VERDICTS, "failed", "units changed", "better", "worse", "p"),
        (_weight_row(name, cases) for name in (BASE, CONTROL, *WEIGHTS)),
        f"Køge and nights of 10 units at Kleine Binckhorst, {len(cases)} in all, each planned with one weight at "
        f"{TRIED_WEIGHT} and stressed with the same {runs} delays, closures, failures and overruns. Better and worse "
        "count draws against the plan without weights, and p is the sign test. The second row shows what chance "
        f"alone does; with {len(WEIGHTS)} weights tried, only a p below {0.05 / len(WEIGHTS):.3f} is evidence.",
    )


def _stressed(args: argparse.Namespace, case: sets.Case, seed: int) -> dict[str, PlanStress]:
    """One plan at a time, since a checkout's own copy of a station may differ in more than its trains."""
    found = {}
    for checkout in args.checkouts:
        run = solved(args, checkout, case, args.plan_limit)
        plan = load_plan(plan_path(args, checkout, case))
        study = stress(
            [(case.name, plan)], scaled(60, args.size), seed, DAILY_RISKS, args.time_limit, Running(args.workers)
        )
        found[checkout.name] = study.plans[0]
        verdicts = {verdict: study.plans[0].share(verdict).count for verdict in (*VERDICTS, "failed")}
        record(
            args,
            set="stress",
            case=case.name,
            checkout=checkout.name,
            clean=run["clean"],
            trips=run["trips"],
            verdicts=verdicts,
        )
    return found


def _plans_row(label: str, name: str, cases: list[dict[str, PlanStress]]) -> Sequence[object]:
    theirs, ours = ([one for case in cases for one in case[key].outcomes] for key in (name, HERE.name))
    verdicts, score = [one["outcome"] for one in theirs if one], compare(ours, theirs, VERDICTS)
    return (
        label, name, sum(case[name].report.trips for case in cases),
        sum(len(case[name].report.concessions) for case in cases), *map(verdicts.count, (*VERDICTS, "failed")),
        *((score.better, score.worse, f"{score.p_value:.2g}") if name != HERE.name else ("", "", "")),
    )  # fmt: skip


def default_plans(args: argparse.Namespace) -> None:
    nights = sets.outside(args, "bench/night/night_1[48]u_a.json", flags=()) or sets.parallel_nights(args, 1, 14, 18)
    chosen = [*(sets.given(args) or sets.depot(args, 1)), sets.bundled("koge-day"), *nights]
    cases = {case.name: _stressed(args, case, seed) for seed, case in enumerate(chosen, 1)}
    groups = {name: [case] for name, case in cases.items()} | {"together": list(cases.values())}
    draws = [row for case in cases.values() for row in zip(*(plan.draws for plan in case.values()), strict=True)]
    alike = sum(
        len({tuple(evolve(item, known=None) for item in draw.disruptions) for draw in row}) == 1 for row in draws
    )
    markdown(
        "Default plans under stress",
        ("scenario", "plan of", "trips", "concessions", *VERDICTS, "failed", "this is better", "worse", "p"),
        (_plans_row(label, checkout.name, group) for label, group in groups.items() for checkout in args.checkouts),
        f"Delays, overruns and absences in the ratio 3:1:1. {alike} of {len(draws)} draws tell every plan the same; an "
        "overrun becomes known while the plan has the task running. Each plan is held to the rules that it was made "
        "with, and p is the sign test.",
    )


def main() -> None:
    parts = {"workers": workers, "capacity": curve, "weights": weights, "plans": default_plans}
    parser = parser_for(__doc__)
    parser.add_argument("--size", type=float, default=1, help="scales the number of runs (default: 1)")
    parser.add_argument("--time-limit", type=float, default=5, help="the reproducible limit of a search (default: 5)")
    parser.add_argument("--plan-limit", type=float, default=60, help="seconds for a default plan (default: 60)")
    parser.add_argument("--scenario", type=Path, nargs="+", default=[], metavar="FILE", help="in place of the depot")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    with arguments(parser) as args:
        for name in args.only:
            started = time.monotonic()
            parts[name](args)
            print(f"\n({name}: {time.monotonic() - started:.0f} s)")


if __name__ == "__main__":
    main()
