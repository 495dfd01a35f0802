"""Plans planted weeks of a fleet at the bundled depot, repairs them after news, and chains nights by --after.

    python tools/bench_fleet.py [--only weeks|delays|upsets|chain] [--weeks N] [--delays N] [--nights N] [--nightly]

Every plan is saved, read again and checked. Fixed rotations send the units of each type out in the order in which they
came in, and give each recurring task in the last visit before it would be overdue, an hour after the unit's arrival.
That count ignores the yard, so no plan need exist for it.
"""

import argparse
import json
import statistics
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random

from attrs import evolve
from benching import HERE, SCENARIOS, arguments, markdown, parser_for, percentile

import cpshunt
from cpshunt.domain.disruption import Disruption
from cpshunt.study.risks import Risks

HOUR, DAY = 3600, 86400
News = tuple[Disruption, int]  # with the time at which it is known


def planted(args: argparse.Namespace, seed: int, nights: int = 7) -> tuple[Path, cpshunt.Plan]:
    path, witness = (
        args.folder / f"{nights}-nights-{seed}{'-nightly' * args.nightly}.{kind}" for kind in ("toml", "witness.json")
    )
    if not witness.exists():
        flags = (
            "--fleet",
            "--planted",
            "--nights",
            nights,
            "--seed",
            seed,
            *(() if args.nightly else ("--task-share", 0)),
        )
        HERE.cpshunt("generate", args.setting, *flags, "-o", path, "--witness", witness)
    return path, cpshunt.load(witness)


def solved(args: argparse.Namespace, path: Path, *flags: object) -> tuple[Path, float]:
    saved, workers = path.with_suffix(".plan.json"), ["--workers", args.workers] if args.workers else []
    return saved, HERE.cpshunt("solve", path, "--first", "--json", "-o", saved, *workers, *flags).seconds


def recurring_work(plan: cpshunt.Plan) -> Counter[str]:
    kinds = {recurring.task.kind for recurring in plan.scenario.recurring}
    return Counter(order.task for order in plan.actions if order.task in kinds for _ in order.served)


def with_fixed_rotations(week: cpshunt.Scenario) -> int:
    """The recurring tasks that the week would need."""
    back = {train.id: train.time + (train.away or 0) for train in week.departures}
    back |= {train.returns: train.time for train in week.arrivals if train.returns}
    clocks = {(u.id, s.task): (week.start - s.usage.seconds, s.usage.km) for u in week.fleet for s in u.since}
    waiting, away, tasks = defaultdict(deque), {}, 0
    for train in sorted((*week.arrivals, *week.departures), key=lambda train: train.time):
        if isinstance(train, cpshunt.Arrival):
            for unit in away[train.returns] if train.returns else [unit.id for unit in train.units]:
                waiting[week.member[unit].type].append((unit, train.time))
            continue
        away[train.id] = []
        for slot in train.slots:
            unit, came = waiting[slot.type].popleft()
            away[train.id].append(unit)
            for kind, recurring in week.recurring_for(unit, slot.type).items():
                (done, km), every, grace = clocks[unit, kind], recurring.every, recurring.grace
                too_late = every.seconds and back[train.id] - done > every.seconds + grace.seconds
                if too_late or (every.km and km + train.km > every.km + grace.km):
                    done, km, tasks = came + HOUR, 0, tasks + 1
                clocks[unit, kind] = done, km + train.km
    return tasks


def weeks(args: argparse.Namespace) -> None:
    rows, times, ratios, gains = [], [], [], []
    for seed in range(args.fresh, args.fresh + args.weeks):
        path, witness = planted(args, seed)
        saved, seconds = solved(args, path)
        plan = cpshunt.load(saved)
        report, own, drawn = cpshunt.check(plan), recurring_work(plan), recurring_work(witness)
        fixed, verdict = with_fixed_rotations(witness.scenario), "clean" if report.clean else report.cost.concessions
        kinds = ", ".join(f"{kind} {own[kind]} ({drawn[kind]})" for kind in sorted(drawn))
        rows.append([seed, verdict, f"{seconds:.1f}", own.total(), drawn.total(), fixed, kinds])
        print(*rows[-1], flush=True)
        if report.clean:
            times.append(seconds)
            ratios.append(own.total() / drawn.total())
            gains.append(own.total() / fixed)
    note = f"{len(times)} of {len(rows)} weeks are clean"
    if times:
        note += (
            f", in a median of {statistics.median(times):.1f} s and at most {max(times):.1f} s. They have "
            f"{min(ratios):.0%} to {max(ratios):.0%} of the drawn plan's recurring tasks, and "
            f"{min(gains):.0%} to {max(gains):.0%} of those of fixed rotations"
        )
    headers = ("seed", "verdict", "seconds", "recurring tasks", "drawn", "fixed rotations", "by kind (drawn)")
    markdown("Planted weeks, to the first clean plan, whole process", headers, rows, f"{note}.")


def delays(args: argparse.Namespace, plan: cpshunt.Plan, random: Random) -> Iterator[News]:
    """As `stress` draws them: any arrival is late by 15 minutes on average, and that is known 20 minutes ahead."""
    risks = Risks()
    for train in random.sample(plan.scenario.arrivals, args.delays):
        yield cpshunt.Delay(train.id, 60 + risks.delay_time.draw(random)), train.time - risks.warning_time.draw(random)


def upsets(args: argparse.Namespace, plan: cpshunt.Plan, random: Random) -> Iterator[News]:
    """Two hours before two departures of the first five nights: one is cancelled, and a unit of the other fails."""
    early = [order for order in plan.actions if order.kind == "depart" and order.start < plan.scenario.start + 5 * DAY]
    cancelled, failing = random.sample(early, 2)
    yield cpshunt.Cancel(cancelled.train), cancelled.start - 2 * HOUR
    yield cpshunt.Fail(random.choice(failing.units), end=failing.start + 4 * HOUR), failing.start - 2 * HOUR


def repairs(drawn: Callable[..., Iterator[News]], args: argparse.Namespace) -> None:
    runs, lost = [], []
    for seed in range(args.fresh, args.fresh + args.weeks):
        path, _ = planted(args, seed)
        saved = path.with_suffix(".plan.json")
        plan = cpshunt.load(saved if saved.exists() else solved(args, path)[0])
        for news, now in drawn(args, plan, Random(seed)) if cpshunt.check(plan).clean else ():
            started, processor = time.monotonic(), time.process_time()
            result = cpshunt.repair(plan, now, [news], workers=args.workers)
            seconds, processor = time.monotonic() - started, time.process_time() - processor
            report = cpshunt.check(result.plan)
            if report.conflicts:
                raise SystemExit(f"{saved}: the repair of {news} has a conflict")
            runs.append(
                (seconds, processor, report.clean, len(result.changes.changed_units), len(result.changes.orders))
            )
            lost.append(report.cost.lost_trains)
            print(seed, news, *runs[-1], lost[-1], flush=True)
    seconds, processor, clean, units, orders = zip(*runs, strict=True)
    times = (f"{percentile(seconds, share):.2f}" for share in (0.5, 0.9))
    row = [
        len(runs),
        sum(clean),
        *times,
        f"{statistics.median(processor):.2f}",
        statistics.median(units),
        statistics.median(orders),
    ]
    headers = (drawn.__name__, "clean", "seconds", "90 %", "processor", "changed units", "changed orders")
    note = f"{sum(map(bool, lost))} of them lose trains, {sum(lost)} in all."
    markdown("Repairs in those weeks, medians of the call of `repair`", headers, [row], note)


def one_night(month: cpshunt.Scenario, number: int) -> cpshunt.Scenario:
    """It knows how long each duty takes, and nothing of later nights. Only the first lists the fleet."""
    back = {train.returns: train.time for train in month.arrivals}
    start = month.start + number * DAY
    end = min(month.end, start + DAY - HOUR)
    leaving = (train for train in month.departures if start <= train.time < end)
    return evolve(
        month,
        start=start,
        end=end,
        arrivals=tuple(train for train in month.arrivals if start <= train.time < end),
        departures=tuple(evolve(train, away=train.away or back[train.id] - train.time) for train in leaving),
        passing=tuple(train for train in month.passing if start <= train.time < end),
        fleet=() if number else month.fleet,
    )


def chain(args: argparse.Namespace) -> None:
    """The nights are joined again and checked as one plan, so that the clocks run through all of them."""
    month, times, orders, clean, after = planted(args, args.fresh, args.nights)[1].scenario, [], [], [], []
    for number in range(args.nights):
        cpshunt.save(one_night(month, number), path := args.folder / f"night-{number + 1}.json")
        saved, seconds = solved(args, path, *after)
        plan, after = cpshunt.load(saved), ["--after", saved]
        if set(plan.world.whole_fleet) != set(month.whole_fleet):
            raise SystemExit(f"{saved}: the fleet is not the one that it was")
        times.append(seconds)
        orders += (evolve(order, id="") for order in plan.actions)
        clean.append(cpshunt.check(plan).clean)
        print(number + 1, clean[-1], f"{seconds:.1f}", flush=True)
    whole = cpshunt.Plan(month, tuple(orders))
    report = cpshunt.check(whole)
    rows = [
        [f"{at + 1} to {min(at + 7, args.nights)}", sum(clean[at : at + 7]), f"{sum(times[at : at + 7]):.0f}"]
        for at in range(0, args.nights, 7)
    ]
    found = Counter(finding.rule for finding in (*report.conflicts, *report.concessions))
    note = f"As one plan: {len(report.conflicts)} conflicts, {len(report.concessions)} concessions {json.dumps(found)}"
    work = f"{recurring_work(whole).total()} recurring tasks"
    markdown("Nights chained by --after, whole processes", ("nights", "clean", "seconds"), rows, f"{note}, {work}.")


def main() -> None:
    parts = {"weeks": weeks, "delays": partial(repairs, delays), "upsets": partial(repairs, upsets), "chain": chain}
    parser = parser_for(__doc__, against=False, data=False)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--setting", type=Path, default=SCENARIOS / "saltings-night.toml", metavar="SCENARIO")
    parser.add_argument("--nightly", action="store_true", help="with the depot's nightly tasks as well")
    parser.add_argument("--weeks", type=int, default=10, metavar="N", help="(default: 10)")
    parser.add_argument("--delays", type=int, default=4, metavar="N", help="in each week (default: 4)")
    parser.add_argument("--nights", type=int, default=28, metavar="N", help="of the chain (default: 28)")
    with arguments(parser) as args:
        for name in args.only or parts:
            parts[name](args)


if __name__ == "__main__":
    main()
