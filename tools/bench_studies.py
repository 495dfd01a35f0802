"""Measures the studies, and prints Markdown tables. Run it on a quiet machine with at least two cores.

`python tools/bench_studies.py [--size 1] [--only workers capacity weights]`
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from attrs import evolve, frozen
from benching import SCENARIOS, machine, markdown

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.load import load_plan, load_scenario, load_yard
from cpshunt.formats.save import save
from cpshunt.report.terminal.study import share_text
from cpshunt.search.result import Options
from cpshunt.study.capacity import Variant, capacity
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.profile import Profile, empty_scenario
from cpshunt.study.journal import Outcome
from cpshunt.study.risks import Risks
from cpshunt.study.runner import Running, run_all
from cpshunt.study.shares import Share, compare
from cpshunt.study.stress import VERDICTS, stress

SIZES = (6, 12, 18, 24, 30, 36, 48)
YARDS, NIGHTS, CORES = 30, 50, 100
WEIGHTS = (
    "reversal", "broken_arrival", "broken_departure", "unlike_neighbours", "mixed_track", "tardy_task", "tight_move",
    "tight_departure",
)  # fmt: skip
TRIED_WEIGHT = 50  # about half a trip of one move
BASE, CONTROL = "none", "none, another seed"
RISKS = Risks(kinds=(("delay", 6), ("close", 2), ("fail", 2), ("overrun", 2)))


def scaled(runs: int, size: float) -> int:
    return max(1, round(runs * size))


def binckhorst() -> Scenario:
    return empty_scenario(load_yard(SCENARIOS / "kleine-binckhorst-yard.toml"))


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


@frozen
class Planning:
    """Plans a scenario into a file."""

    scenario: Scenario
    options: Options
    path: Path

    @property
    def identity(self) -> object:
        return self

    def __call__(self) -> Outcome:
        from cpshunt.search.solve import solve

        result = solve(self.scenario, self.options)
        save(result.plan, self.path)
        return {"outcome": "clean" if result.clean else "not clean"}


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


def main() -> None:
    parts = {"workers": workers, "capacity": curve, "weights": weights}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=1, help="scales the number of runs (default: 1)")
    parser.add_argument("--time-limit", type=float, default=5, help="the reproducible limit of a search (default: 5)")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    print(f"Size {args.size:g}, {machine()}.")
    for name in args.only:
        started = time.monotonic()
        parts[name](args)
        print(f"\n({name}: {time.monotonic() - started:.0f} s)")


if __name__ == "__main__":
    main()
