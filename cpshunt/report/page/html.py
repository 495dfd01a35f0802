"""One self-contained page: the verdict, the problems, a chart, the changes and the work orders."""

from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cpshunt.analysis.duties import in_time_order
from cpshunt.analysis.occupation import Visit, changed_visits, occupation
from cpshunt.analysis.problems import is_conflict, problems
from cpshunt.checker.diff import diff
from cpshunt.checker.records import Finding, Report, Span
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report import words
from cpshunt.report.data import Data
from cpshunt.report.news import news_text
from cpshunt.report.terminal import changes, findings

HOUR = 3600


def _timed(world: Scenario, start: int, end: int, title: str, *lines: str) -> Data:
    """Something on the chart, and what its tooltip says."""
    period = words.period_text(world, start, end) + (f" ({duration_text(end - start)})" if end > start else "")
    return {"start": start, "end": end, "tip": [title, period, *filter(None, lines)]}


def _visit(plan: Plan, visit: Visit, changed: bool) -> Data:
    world, stay = plan.world, visit.stay
    types = [world.type_of[unit] for unit in stay.units]
    lines = (
        f"{' + '.join(kind.name for kind in types)}, {length_text(sum(kind.length for kind in types))}",
        f"in: {words.passage_text(plan, stay, entering=True)}",
        f"out: {words.passage_text(plan, stay, entering=False)}",
        *(f"{words.period_text(world, a.start, a.end)} {words.order_text(a, world)}" for a in visit.services),
        "differs from the reference plan" * changed,
    )
    return _timed(world, stay.start, stay.end, f"{named(stay.units)} on {stay.track}", *lines) | {
        "label": named(stay.units),
        "units": stay.units,
        "type": world.types.index(types[0]),
        "tasks": [(action.start, action.end) for action in visit.services],
        "changed": changed,
    }


def _tracks(plan: Plan, report: Report, reference: Plan | None, numbers: dict[Finding, int]) -> Iterator[Data]:
    world, uses = plan.world, occupation(plan, report)
    gone, come = changed_visits(uses, reference) if reference else (set(), set())

    def span(item: Span, title: str) -> Data:
        return _timed(world, item.start, item.end, title)

    def mark(finding: Finding) -> Data:
        kind = "conflict" if is_conflict(finding) else "concession"
        tip = [f"Problem {numbers[finding]}: {findings.rule_title(finding.rule)}", finding.message]
        return {"start": finding.start, "kind": kind, "problem": numbers[finding], "tip": tip}

    for use in uses:
        before = sorted((v.stay for v in gone if v.stay.track == use.track.name), key=lambda s: (s.start, s.units))
        if use.is_used or before:
            yield {
                "name": use.track.name,
                "note": "" if use.track.kind == "overflow" else words.metres(use.track.length),
                "stays": [_visit(plan, visit, visit in come) for visit in use.visits],
                "before": [
                    _timed(world, stay.start, stay.end, f"{named(stay.units)} on {stay.track} in the reference plan")
                    | {"label": named(stay.units), "units": stay.units}
                    for stay in before
                ],
                "passing": [span(item, f"passing train {item.label}") for item in use.passing],
                "closed": [span(item, f"{use.track.name}: {item.label}") for item in use.closed],
                "marks": [mark(finding) for finding in use.findings],
            }


def _hours(world: Scenario) -> Iterator[tuple[str, str]]:
    """The day and the hour on the wall clock for each hour of the axis, so that the script needs no time zones."""
    for hour in range(world.start // HOUR, world.end // HOUR + 2):
        day, _, clock = world.when(hour * HOUR).rpartition(" ")
        yield day, clock[:2]


def page(plan: Plan, report: Report, reference: Plan | None = None) -> str:
    world, found = plan.world, problems(plan, report)
    numbers = {finding: number for number, problem in enumerate(found, 1) for finding in problem.findings}
    changed = diff(reference, plan) if reference else None
    pairs = changed.orders if changed else ()
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        world=world,
        state="conflict" if report.conflicts else "concession" if report.concessions else "clean",
        verdict=findings.verdict_text(plan, report),
        facts=" · ".join(findings.facts(plan, report)),
        news=[news_text(item, world) for item in plan.disruptions],
        problems=found,
        change_summary=changes.change_summary(changed) if changed else "",
        changes=[changes.change_texts(pair, reference.world, world) for pair in pairs if reference],
        new_orders={pair.new for pair in pairs},
        orders=in_time_order(plan),
        people=sorted({action.staff for action in plan.actions if action.staff}),
        words=words,
        chart={
            "start": world.start,
            "end": world.end,
            "now": plan.now,
            "hours": list(_hours(world)),
            "tracks": list(_tracks(plan, report, reference, numbers)),
        },
    )
