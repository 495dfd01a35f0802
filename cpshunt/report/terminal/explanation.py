"""An explanation: the verdict, the causes and the remedies, for people and as JSON."""

from collections.abc import Iterator
from pathlib import Path

from attrs import asdict
from rich.console import RenderableType
from rich.text import Text

from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.records import Explanation, Remedy
from cpshunt.proofs.conditions.case import Cause
from cpshunt.report.data import Data, finding_data, report_data
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import note_section, sentence
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, hanging, heading, table
from cpshunt.report.terminal.sketch import sketch
from cpshunt.report.words import count, faults

CAUSES_SHOWN = 5
MEMBERS_SHOWN = 8
STEPS_SHOWN = 6


def _verdict(explanation: Explanation) -> tuple[str, str, str, str]:
    """A mark, its colour, the verdict, and exactly what that rests on."""
    grounds = {cause.ground for cause in explanation.causes}
    if explanation.verdict == "possible":
        return "✓", GOOD, "Possible: a clean plan exists.", "One has been checked against every rule."
    if explanation.verdict == "unknown":
        ground = "Nothing proves that there is none. A longer --time-limit may find one."
        ended = "the time ran out" if explanation.out_of_time else "the search was stopped"
        return "?", CONCESSION, f"Unknown: {ended} before a clean plan was found.", ground
    if explanation.verdict == "none-within-limits":
        ground = f"The limits: {explanation.limits}. A plan beyond them may exist."
        return "!", CONCESSION, "No clean plan exists within the search's limits.", ground
    if grounds.isdisjoint(("condition", "relaxation")):
        more = len(explanation.report.concessions) > sum(cause.ground == "past" for cause in explanation.causes)
        rest = "that the rest is needed is not proved" if more else "nothing more need be conceded"
        return "✗", CONFLICT, "Impossible: concessions have already been made.", f"They cannot be undone; {rest}."
    start = explanation.plan.now
    given = f", given what began before {explanation.plan.world.when(start)}" if start is not None else ""
    ground = f"This is proved for any number of moves and any route{given}."
    return "✗", CONFLICT, "Impossible: no clean plan exists.", ground


def _members(cause: Cause, world: Scenario, everything: bool) -> Iterator[RenderableType]:
    if cause.ground == "past":
        yield Text("this is already past", FAINT)
    elif picture := sketch(cause, world):
        yield Text("The nearest that they come:", FAINT)
        yield picture
    if len(cause.members) < 2:
        return
    shown = cause.members if everything or len(cause.members) <= MEMBERS_SHOWN + 1 else cause.members[:MEMBERS_SHOWN]
    rows = [(world.when(member.time), member.text) for member in shown]
    rows += [("", f"and {len(cause.members) - len(shown)} more")] * (shown != cause.members)
    yield Text("These cannot hold together:", FAINT)
    yield table(("", ""), rows)
    if cause.minimal:
        yield Text("Without any one of them, a checked plan meets the others.", FAINT)
    else:
        yield Text("It is not confirmed that every one of them is needed.", FAINT)


def _causes(explanation: Explanation, everything: bool) -> Iterator[View]:
    world = explanation.plan.world
    causes = sorted(explanation.causes, key=lambda cause: cause.ground == "past")
    shown = causes if everything or len(causes) <= CAUSES_SHOWN + 2 else causes[:CAUSES_SHOWN]
    if causes:
        yield heading("Why", f"{count(len(causes), 'cause')}, each enough on its own" if causes[1:] else "")
    spaced = False
    for number, cause in enumerate(shown, 1):
        below = list(_members(cause, world, everything))
        if number > 1 and (below or spaced):
            yield ""
        spaced = bool(below)
        colour = CONFLICT if cause.ground in ("condition", "relaxation") else CONCESSION
        mark = Text(f"{number:>{len(str(len(shown))) + 2}}. ", colour)
        yield hanging(mark, sentence(cause, world, f"bold {colour}"), *below)
    if len(shown) < len(causes):
        yield Text(f"  and {len(causes) - len(shown)} more; --all lists them", FAINT)


def _remedy(number: int, remedy: Remedy, everything: bool) -> RenderableType:
    steps = [f"{step[0].upper()}{step[1:]}" for step in remedy.steps]
    if not everything and len(steps) > STEPS_SHOWN + 1:
        steps[STEPS_SHOWN:] = [f"and {len(steps) - STEPS_SHOWN} more; --all lists them"]
    least = "Later will not do. " if remedy.reopenings else "Less will not do. "
    note = f"{least * remedy.least}Confirmed by a checked plan of {count(remedy.report.moves, 'move')}."
    if len(steps) == 1:
        return hanging(f"  {number}. ", Text(f"{steps[0]}.", "bold"), Text(note, FAINT))
    lines = (hanging("- ", Text(step, "bold")) for step in steps)
    return hanging(f"  {number}. ", Text("All of these:"), *lines, Text(note, FAINT))


def explanation_report(explanation: Explanation, output: Path | None, *, everything: bool = False) -> Iterator[View]:
    mark, colour, verdict, ground = _verdict(explanation)
    world = explanation.plan.world
    facts = (world.name, count(len(world.units), "unit"))
    stopped = [Text("Interrupted: this is what was known by then.", f"bold {CONCESSION}")] * explanation.interrupted
    yield hanging(
        Text(f"{mark} ", f"bold {colour}"),
        Text(verdict, f"bold {colour}"),
        Text(ground),
        *stopped,
        Text(" · ".join(filter(None, (*facts, f"took {explanation.seconds:.1f} s"))), FAINT),
    )
    yield _causes(explanation, everything)
    yield note_section(explanation.notes)
    if explanation.out_of_time and not explanation.remedies:
        yield heading("What would cure it", "")
        yield hanging("  ", Text("Not known: the time ran out before a plan was finished. Try a longer --time-limit."))
    if remedies := explanation.remedies:
        title = "What the best plans so far concede" if explanation.verdict == "unknown" else "What would cure it"
        yield heading(title, "any one; the cheapest found comes first" if remedies[1:] else "")
        yield (_remedy(number, remedy, everything) for number, remedy in enumerate(remedies, 1))
    if output:
        yield ""
        yield Text(f"Saved the best plan ({faults(explanation.report)}) as {output}.", FAINT)


def _cause_data(cause: Cause) -> Data:
    members = [{"kind": m.kind, "name": m.name, "time": m.time, "message": m.text} for m in cause.members]
    return finding_data(cause) | {"members": members, "ground": cause.ground, "minimal": cause.minimal}


def _remedy_data(remedy: Remedy) -> Data:
    return {
        "message": remedy.message,
        "concessions": list(map(finding_data, remedy.concessions)),
        "reopenings": [{"part": news.part, "time": news.time} for news in remedy.reopenings],
        "least": remedy.least,
        "amendments": list(map(asdict, remedy.amendments)),
    }


def explanation_data(explanation: Explanation) -> Data:
    """The usual keys describe the best plan."""
    return report_data(explanation.report, explanation.seconds) | {
        "verdict": explanation.verdict,
        "causes": list(map(_cause_data, explanation.causes)),
        "remedies": list(map(_remedy_data, explanation.remedies)),
        "limits": explanation.limits,
        "interrupted": explanation.interrupted,
        "out_of_time": explanation.out_of_time,
        "notes": list(explanation.notes),
    }
