"""Measures what each price of the dispatcher is worth, and each of its answers to a failure, by doing without it.

    python tools/bench_prices.py [--only PRICE ...] [--scenario FILE ...] [--seeds 2] [--work 2]

The dispatcher runs alone, and its effort is counted in work and not in seconds, so a busy machine gives the same table.
"""

import argparse
import time
from pathlib import Path
from statistics import geometric_mean, mean

import sets
from attrs import asdict
from benching import arguments, markdown, parser_for

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.search.dispatching.dispatcher import Dispatcher, prepared
from cpshunt.search.dispatching.orders import orders_of
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.result import Options
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper

NEXT_TO_NOTHING = 1e-3  # of a price, since some are divided by
ANSWERS = ("widening", "congestion", "shaking", "blaming")  # the parameters that it can do without


def dispatched(scenario: Scenario, seed: int, work: float) -> tuple[bool, float, int]:
    """Whether the plan is clean, the work that it took, and its trips."""
    plan, options = Plan(scenario), Options(time_limit=1e6, seed=seed, reproducible=True)
    stepper = Stepper(Session(plan, plan.world.start, options, time.monotonic()), 0)
    ready = prepared(stepper)
    assert ready
    steps = Dispatcher(stepper, *ready).run(work).steps
    report = check(plan.with_actions(tuple(orders_of(ready[0].trains, steps))))
    return report.clean, stepper.work, report.trips


def row(args: argparse.Namespace, title: str, scenarios: list[Scenario]) -> tuple[object, ...]:
    runs = [dispatched(scenario, seed, args.work) for scenario in scenarios for seed in range(args.seeds)]
    clean, work, trips = zip(*runs, strict=True)
    return title, f"{sum(clean)} of {len(runs)}", f"{geometric_mean(work):.2f}", f"{mean(trips):.1f}"


def main() -> None:
    prices, parser = dict.fromkeys(asdict(PRICES), PRICES) | dict.fromkeys(ANSWERS, PARAMETERS), parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=prices, metavar="PRICE", help=f"some of: {', '.join(prices)}")
    parser.add_argument(
        "--scenario", type=Path, nargs="+", default=[], metavar="FILE", help="instead of planted nights"
    )
    parser.add_argument("--seeds", type=int, default=1, help="of the search, for each night (default: 1)")
    parser.add_argument("--work", type=float, default=2, help="after which it concedes (default: 2)")
    with arguments(parser) as args:
        scenarios = [case.scenario() for case in sets.given(args) or [*sets.planted(args), *sets.working_depot(args)]]
        rows = [row(args, "none", scenarios)]
        for name in args.only or prices:
            usual = getattr(prices[name], name)
            object.__setattr__(prices[name], name, usual * NEXT_TO_NOTHING)  # every module has this one record
            rows.append(row(args, name, scenarios))
            object.__setattr__(prices[name], name, usual)
            print(*rows[-1], flush=True)
        markdown("The dispatcher without one price", ("left out", "clean", "work, geometric mean", "mean trips"), rows)


if __name__ == "__main__":
    main()
