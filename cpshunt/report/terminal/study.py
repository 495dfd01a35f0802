"""Stress and capacity studies, for people and as JSON."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.live import Live
from rich.text import Text

from cpshunt.domain.clock import duration_text
from cpshunt.report.data import report_data
from cpshunt.report.news import news_text
from cpshunt.report.terminal.console import Terminal, View
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, Cell, heading, one_line, table
from cpshunt.report.words import count, listed
from cpshunt.study import capacity, stress
from cpshunt.study.journal import Outcome
from cpshunt.study.shares import Comparison, Share

Data = dict[str, Any]
BAR, MOST_ROWS, LOG_STEPS = 20, 5, 20
SIGNIFICANT = 0.05
INTERVALS = "In brackets: the 95 % interval."
MARKS = {
    "absorbed": ("█", GOOD), "repaired": ("▒", CONCESSION), "conceded": ("░", CONFLICT),
    "clean": ("█", GOOD), "undecided": ("░", CONCESSION), "impossible": ("▒", CONFLICT), "failed": ("?", FAINT),
}  # fmt: skip
CURVE_ORDER = ("clean", "undecided", "impossible")  # the truth lies somewhere in the middle band


@contextmanager
def study_progress(terminal: Terminal) -> Iterator[Callable[[int, int], None]]:
    """One live line on a terminal, and twenty lines in a log."""
    if terminal.console.is_interactive:
        with Live(console=terminal.console, transient=True, redirect_stdout=False) as live:
            yield lambda done, total: live.update(Text(f"{done} of {total} runs done; Ctrl-C keeps them"))
        return
    logged: set[int] = set()

    def log(done: int, total: int) -> None:
        if (step := LOG_STEPS * done // total) not in logged:
            logged.add(step)
            terminal.print(f"{done} of {total} runs done")

    yield log


def share_text(share: Share) -> str:
    """`84 % (71-92)`, with the 95 % interval."""
    low, high = share.interval
    return f"{100 * share.value:.0f} % ({100 * low:.0f}-{100 * high:.0f})" if share.runs else "-"


def _bar(share: Callable[[str], Share], order: Iterable[str]) -> Text:
    pieces, total, drawn = [], 0.0, 0
    for verdict in (*order, "failed"):
        total += share(verdict).value
        mark, colour = MARKS[verdict]
        pieces.append((mark * (round(BAR * total) - drawn), colour))
        drawn = round(BAR * total)
    return one_line(*pieces, ("·" * (BAR - drawn), FAINT))


def _chart(title: str, shares: dict[str, Callable[[str], Share]], order: tuple[str, ...]) -> View:
    rows: list[list[Cell]] = [
        [name, *(share_text(share(verdict)) for verdict in order), _bar(share, order)] for name, share in shares.items()
    ]
    return table((title, *(f">{MARKS[verdict][0]} {verdict}" for verdict in order), ""), rows, wrap=(0,))


def _comparison_text(comparison: Comparison, what: str) -> str:
    chance = "significant" if comparison.p_value < SIGNIFICANT else "not significant"
    score = f"better in {count(comparison.better, what)} and worse in {comparison.worse}"
    return f"{score} ({chance}, p = {comparison.p_value:.2g})"


def runs_footer(outcomes: list[Outcome | None], reused: int, note: str = INTERVALS) -> Iterator[View]:
    """What the runs took, and those that failed or were left undone."""
    errors = [outcome["error"] for outcome in outcomes if outcome and outcome["outcome"] == "failed"]
    seconds = round(sum(outcome.get("seconds", 0) for outcome in outcomes if outcome))
    saved = f"; {reused} were saved earlier" if reused else ""
    yield Text(f"\n{note} The runs took {duration_text(seconds)} of one core{saved}.", FAINT)
    if errors:
        yield Text(f"{count(len(errors), 'run')} failed; --retry-failed runs them again.", f"bold {CONFLICT}")
        yield table((">runs", "error"), ((str(n), error) for error, n in Counter(errors).most_common(MOST_ROWS)))
    if undone := outcomes.count(None):
        yield Text(f"Interrupted with {count(undone, 'run')} to go; the same command resumes.", f"bold {CONCESSION}")


def _passenger_table(plans: Iterable[stress.PlanStress]) -> View:
    rows = []
    for plan in plans:
        counts = (str(sum(plan.harms(key))) for key in ("cancelled", "short", "late"))
        rows.append((plan.name, share_text(plan.noticed), *counts, f"{sum(plan.harms('delay_seconds')) / 60:.1f}"))
    return table(("plan", ">noticed", ">cancelled", ">short", ">late", ">minutes of delay"), rows, wrap=(0,))


def stress_view(study: stress.Stress) -> Iterator[View]:
    first = study.plans[0].name
    for plan in study.plans:
        yield Text(f"{plan.name}: passengers notice {plan.noticed.count} of {count(plan.noticed.runs, 'run')}", "bold")
        if plan.passengers_against_first:
            yield f"  For passengers, against {first}: {_comparison_text(plan.passengers_against_first, 'run')}"
    yield heading("Departures", "in all the runs together")
    yield _passenger_table(study.plans)
    yield heading("Repairs")
    for plan in study.plans:
        absorbed, repaired, conceded = (plan.share(verdict) for verdict in stress.VERDICTS)
        verdict = f"{absorbed.count} absorbed, {repaired.count} repaired, {conceded.count} conceded"
        yield f"  {plan.name}: of {count(absorbed.runs, 'run')}, {verdict}"
        if plan.against_first:
            yield f"    Against {first}: {_comparison_text(plan.against_first, 'run')}"
        if plan.report.concessions:
            yield f"    The {count(len(plan.report.concessions), 'concession')} that it has anyway are not counted."
    yield ""
    yield _chart("plan", {plan.name: plan.share for plan in study.plans}, stress.VERDICTS)
    for plan in study.plans:
        yield from _weak_spots(plan, f"{plan.name}: " * (len(study.plans) > 1))
    yield from runs_footer([outcome for plan in study.plans for outcome in plan.outcomes], study.reused)


def _weak_spots(plan: stress.PlanStress, prefix: str) -> Iterator[View]:
    changes = "" if plan.changed_units is None else f"a repair changes {plan.changed_units:.1f} units on average"
    yield heading(f"{prefix}By kind", changes)
    rows = ((kind.name, str(kind.absorbed), str(kind.repaired), str(kind.conceded)) for kind in plan.kinds)
    yield table(("kind", ">absorbed", ">repaired", ">conceded"), rows, wrap=(0,))
    for noun, tallies in (("train", plan.trains), ("track", plan.tracks)):
        if tallies:
            yield heading(f"{prefix}Fragile {noun}s", "runs in which each helped to break the plan")
            counts = ((tally.name, str(tally.repaired), str(tally.conceded)) for tally in tallies[:MOST_ROWS])
            yield table((noun, ">repaired", ">conceded"), counts, wrap=(0,))


def _capacity_text(curve: capacity.Curve) -> str:
    enough = f"{100 * capacity.ENOUGH:.0f} % of the nights"
    takes = f"clean in {enough} up to {count(curve.takes, 'unit')}" if curve.takes else f"clean in under {enough}"
    proved = f"proved out of reach at {curve.cannot_take}" if curve.cannot_take else "no limit proved"
    return f"{curve.name}: {takes}; {proved}"


def capacity_view(study: capacity.Capacity) -> Iterator[View]:
    for curve in study.curves:
        yield Text(_capacity_text(curve), "bold")
        if curve.against_first:
            yield f"  Against {study.curves[0].name}: {_comparison_text(curve.against_first, 'night')}"
    for curve in study.curves:
        yield heading(curve.name, f"{count(len(curve.points[0].seeds), 'night')} of each size")
        yield _chart(">units", {str(point.units): point.share for point in curve.points}, CURVE_ORDER)
        for key, title in (("causes", "proved causes"), ("concessions", "undecided nights concede, without proof")):
            found = [(point.units, cause) for point in curve.points for cause in point.findings(key)[:2]]
            if found:
                yield ""
                yield table((">units", ">nights", title), ((str(n), str(c.nights), _cause_text(c)) for n, c in found))
    outcomes = [outcome for curve in study.curves for point in curve.points for outcome in point.outcomes]
    yield from runs_footer(outcomes, study.reused)


def _cause_text(cause: capacity.CauseCount) -> Text:
    place = f" at {listed(cause.tracks, 3)}" if cause.tracks else ""
    return Text.assemble(f"{cause.rule.replace('-', ' ')}{place}", (f"  (seed {cause.seed}) {cause.example}", FAINT))


def _counts(share: Callable[[str], Share], verdicts: tuple[str, ...]) -> Data:
    intervals = {verdict: [round(edge, 4) for edge in share(verdict).interval] for verdict in verdicts}
    counts = {verdict: share(verdict).count for verdict in (*verdicts, "failed")}
    return {"runs": share("failed").runs, **counts, "intervals": intervals}


def _comparison_data(comparison: Comparison | None) -> Data | None:
    if comparison is None:
        return None
    return {"better": comparison.better, "worse": comparison.worse, "p_value": comparison.p_value}


def _passenger_data(plan: stress.PlanStress) -> Data:
    totals = {key: sum(plan.harms(key)) for key in stress.HARMS}
    return {"noticed": plan.noticed.count, **totals, "against_first": _comparison_data(plan.passengers_against_first)}


def _plan_data(plan: stress.PlanStress) -> Data:
    def fragile(tallies: tuple[stress.Tally, ...]) -> list[Data]:
        return [{"name": tally.name, "repaired": tally.repaired, "conceded": tally.conceded} for tally in tallies]

    return {
        "name": plan.name,
        **_counts(plan.share, stress.VERDICTS),
        "passengers": _passenger_data(plan),
        "mean_changed_units": plan.changed_units,
        "kinds": [{"name": kind.name} | {v: getattr(kind, v) for v in stress.VERDICTS} for kind in plan.kinds],
        "fragile_trains": fragile(plan.trains),
        "fragile_tracks": fragile(plan.tracks),
        "against_first": _comparison_data(plan.against_first),
        "draws": [
            {"now": draw.now, "news": [news_text(item, plan.world) for item in draw.disruptions], **outcome}
            for draw, outcome in zip(plan.draws, plan.outcomes, strict=True)
            if outcome
        ],
    }


def stress_data(study: stress.Stress, seconds: float) -> Data:
    """The top level speaks of the first plan."""
    first = study.plans[0]
    state = {"reused": study.reused, "interrupted": study.interrupted, "plans": list(map(_plan_data, study.plans))}
    counts = _counts(first.share, stress.VERDICTS) | {"passengers": _passenger_data(first)}
    return report_data(first.report, seconds) | counts | state


def _point_data(point: capacity.Point) -> Data:
    findings = {
        key: [
            {"rule": c.rule, "tracks": list(c.tracks), "nights": c.nights, "message": c.example, "seed": c.seed}
            for c in point.findings(key)
        ]
        for key in ("causes", "concessions")
    }
    pairs = zip(point.seeds, point.outcomes, strict=True)
    nights = [{"seed": seed, **outcome} for seed, outcome in pairs if outcome]
    return {"units": point.units, **_counts(point.share, capacity.VERDICTS), **findings, "nights": nights}


def capacity_data(study: capacity.Capacity, seconds: float) -> Data:
    variants = [
        {
            "name": curve.name,
            "takes": curve.takes,
            "cannot_take": curve.cannot_take,
            "against_first": _comparison_data(curve.against_first),
            "points": list(map(_point_data, curve.points)),
        }
        for curve in study.curves
    ]
    return {
        "seconds": round(seconds, 3),
        "reused": study.reused,
        "interrupted": study.interrupted,
        "variants": variants,
    }
