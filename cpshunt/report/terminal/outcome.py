"""The end of a search: what was found, what is proved, and what it took."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from attrs import evolve
from rich.text import Text

from cpshunt.analysis.problems import Problem
from cpshunt.checker.diff import Diff
from cpshunt.report.story import RepairStory
from cpshunt.report.terminal.changes import (
    affected_section,
    change_summary,
    order_change_section,
    revision_section,
    warm_start_section,
)
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import advice, facts, news_section, problem_section, verdict
from cpshunt.report.terminal.fleet import later_section
from cpshunt.report.terminal.layout import CONCESSION, FAINT, Phrases, hanging, heading
from cpshunt.report.words import count, listed
from cpshunt.search.result import Result

UNFINISHED_SHOWN = 10  # trains, and units with changed orders


def proof_text(result: Result) -> str:
    """Exactly what the search has proved, and no more."""
    claim = {
        "optimal": "Proved optimal.",
        "optimal-within-limits": "No plan within the limits below is better.",
        "none": "Not proved optimal.",
    }[result.proof]
    if result.concedes_least and not result.clean:
        return f"No plan concedes less. {claim}"
    bound = f" No clean plan has fewer than {count(result.least_trips, 'trip')}." if result.least_trips else ""
    return claim + bound


def _unfinished(result: Result) -> View:
    """In place of the verdict, since nobody has decided to turn these trains away or to cancel them."""
    cause = "The search was stopped" if result.interrupted else "The time ran out"
    trains, style = result.unplanned, f"bold {CONCESSION}"
    return hanging(
        Text("! ", style),
        Text(f"Not finished. {cause} with {count(len(trains), 'train')} still to plan.", style),
        Text(f"Not planned: {listed(trains, len(trains))}."),
        Phrases(facts(result.plan, result.report), " · "),
    )


def _head(result: Result, output: Path | None, *lines: str) -> Iterator[View]:
    yield _unfinished(result) if result.unplanned else verdict(result.plan, result.report)
    first = "" if result.first_clean_seconds is None else f", clean after {result.first_clean_seconds:.1f} s"
    saved = f"Saved as {output}." if output else ""
    if result.interrupted:
        yield hanging("  ", Text("Interrupted: this is the best plan so far.", f"bold {CONCESSION}"))
    elif result.out_of_time and not result.unplanned:
        yield hanging("  ", Text("The search reached its time limit. With a longer --time-limit it may concede less."))
    yield (hanging("  ", Text(line)) for line in lines)
    yield hanging("  ", Phrases((proof_text(result), f"Took {result.seconds:.1f} s{first}.", saved)))


def _limits(result: Result) -> Iterator[View]:
    """They come last, so that they do not stand between the verdict and the orders."""
    if result.proof == "optimal-within-limits":
        yield ""
        yield Text(f"Limits of the proof: {result.limits}.", FAINT)


def _is_unplanned(unplanned: set[str], problem: Problem) -> bool:
    """A unit whose departure was never reached has not been refused its tasks either."""
    cause = problem.cause
    if cause.rule == "skipped-task" and not cause.trains:
        return bool(unplanned)
    return not unplanned.isdisjoint(cause.trains)


def _conceded(result: Result, found: Sequence[Problem], everything: bool) -> Iterator[View]:
    title = "Problems" if result.report.conflicts else "Conceded"
    unplanned = set(result.unplanned)
    decided = [problem for problem in found if not _is_unplanned(unplanned, problem)]
    return problem_section(decided, result.plan.world, title, everything=everything)


def solve_report(
    result: Result, found: Sequence[Problem], output: Path | None, *, everything: bool = False
) -> Iterator[View]:
    yield _head(result, output)
    yield _conceded(result, found, everything)
    if result.changes:
        yield warm_start_section(result.changes, result.freed_units)
    yield _limits(result)


def _scope(result: Result) -> str:
    freed = result.freed_units
    if not freed:
        return ""
    everyone = set(result.plan.world.units) <= set(freed)
    which = "every unit" if everyone else f"{count(len(freed), 'unit')}: {listed(freed)}"
    return f"The search was free to change {which}."


def _most_urgent(changes: Diff, units: int) -> Diff:
    by_unit = changes.by_unit[:units]
    kept = {change for own in by_unit for change in own.orders}
    return evolve(changes, by_unit=by_unit, orders=tuple(change for change in changes.orders if change in kept))


def _due_before(changes: Diff, time: int) -> Diff:
    by_unit = (evolve(own, orders=tuple(one for one in own.orders if one.due < time)) for own in changes.by_unit)
    orders = tuple(change for change in changes.orders if change.due < time)
    return evolve(changes, by_unit=tuple(own for own in by_unit if own.orders), orders=orders)


def _more(number: int, noun: str) -> Iterator[View]:
    if number:
        yield Text(f"  and {count(number, f'more {noun}')}, which --all lists", FAINT)


def repair_report(
    result: Result, story: RepairStory, output: Path | None, *, everything: bool = False, by_person: bool = False
) -> Iterator[View]:
    world = result.plan.world
    holds = "The old plan still holds." if not result.broken and not result.freed_units else ""
    summary = change_summary(result.changes) if result.changes else ""
    yield _head(result, output, " ".join(filter(None, (holds, summary, _scope(result)))))
    # What is not finished will not be handed out, and may have thousands of orders withdrawn only for want of time.
    shown = UNFINISHED_SHOWN if result.unplanned and not everything else None
    yield affected_section(story.trains[:shown], world)
    yield _more(len(story.trains) - len(story.trains[:shown]), "train")
    yield news_section(result.plan, story.fresh)
    yield revision_section(story.revised, world, everything=everything)
    yield problem_section([p for p in story.broken if not p.past], world, "What broke", everything=everything)
    if result.changes:
        changes = result.changes if shown is None else _most_urgent(result.changes, shown)
        changes = _due_before(changes, story.later[0].start) if story.later and not everything else changes
        yield order_change_section(changes, world, world, by_person=by_person)
        yield _more(len(result.changes.orders) - len(changes.orders), "order")
    yield later_section(story.later, world)
    older = [problem for problem in story.problems if problem.past or problem in story.inherited]
    yield _conceded(result, [problem for problem in story.problems if problem not in older], everything)
    yield problem_section(older, world, "Conceded as before", everything=everything)
    yield _limits(result)


def option_section(
    options: Sequence[Result], distinctions: Sequence[Sequence[str]], outputs: Sequence[Path], asked: int
) -> Iterator[View]:
    """The first option is the plan that the report has just described."""
    yield heading("Ways out", "the first is the one above" if len(options) > 1 else "")
    if len(options) == 1:
        yield "  The search found no other way out that really differs."
        return
    for number, (option, apart, output) in enumerate(zip(options, distinctions, outputs, strict=True), 1):
        words = listed(apart, 4) or "do without what the others need"
        changed = f"{change_summary(option.changes)} " if option.changes else ""
        yield hanging(
            f"  {number}. ", Text(words[0].upper() + words[1:], "bold"), Text(f"{changed}Saved as {output}.", FAINT)
        )
    if len(options) < asked:
        yield Text("  The search found no more that really differ.", FAINT)


def demo_step(number: int, title: str, command: str) -> Iterator[View]:
    yield Text.assemble((f" {number} ", "bold reverse"), (f" {title}", "bold"), (f"  ({command})", FAINT))
    yield ""


def demo_end(output: Path | None) -> Iterator[View]:
    if output:
        return advice("Look at it", shlex.join(["cpshunt", "show", str(output)]))
    return advice("To keep the plan and try the other commands on it", "cpshunt demo -o plan.json")
