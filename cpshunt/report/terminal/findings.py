"""The verdict on a plan, and its problems."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from rich.console import RenderableType
from rich.text import Text

from cpshunt.analysis.problems import Problem, is_conflict, is_past
from cpshunt.checker.records import Finding, Report
from cpshunt.domain.disruption import Withdraw
from cpshunt.domain.news import fates
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report.news import fate_text, news_text
from cpshunt.report.terminal.console import Unbroken, View
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, Phrases, hanging, heading, table
from cpshunt.report.terminal.sketch import sketch
from cpshunt.report.trains import headline
from cpshunt.report.words import count, faults, listed

LINES_SHOWN = 20  # of problems, roughly, so that the verdict stays on the screen
CAUSES_SHOWN = 5
EFFECTS_SHOWN = 3
# The others read well as their rule's name.
CONCESSION_NOUNS = {
    "pin": "broken pin",
    "other-formation": "re-formed departure",
    "turned-away-arrival": "turned-away arrival",
    "late-passing": "late passing train",
    "stranded": "stranded train",
    "closing-stock": "missing closing train",
}
CONFLICT_TITLES = {
    "blocked": "blocked in",
    "break": "break not taken",
    "buffer": "platform not clear in time",
    "busy": "train still busy",
    "catenary": "no catenary",
    "closure": "closed part in use",
    "composition": "wrong units in a departure",
    "coupling": "cannot split or combine",
    "crew": "crew not available",
    "driver": "driver not available",
    "duration": "move too quick",
    "dwell": "dwell too short",
    "facility": "facility not available",
    "failure": "failed unit in use",
    "headway": "arrival too close to an exit",
    "horizon": "outside the period",
    "idle": "waiting where it may not",
    "length": "track overfull",
    "min-stay": "stay too short",
    "one-way": "wrong way",
    "passing": "in the way of a passing train",
    "place": "train is elsewhere",
    "position": "no room without a push-up",
    "possession": "track not empty for a possession",
    "protection": "move during a protected task",
    "reparking": "parked twice",
    "reversal": "reversal missing or too quick",
    "route": "no such route",
    "route-clash": "two trains on one route",
    "safety": "safety task skipped",
    "serial-moves": "two moves at once",
    "task": "task too short or not due",
    "task-margin": "task too early or too late",
    "task-order": "tasks out of order",
    "through": "running through a parked train",
    "timetable": "off the timetable",
    "train": "no such train",
    "type": "type not admitted",
}


def rule_title(rule: str) -> str:
    return CONFLICT_TITLES.get(rule) or CONCESSION_NOUNS.get(rule) or rule.replace("-", " ")


def verdict_text(plan: Plan, report: Report) -> str:
    if report.conflicts:
        first = "at" if len(report.conflicts) == 1 else "the first at"
        when = f"{count(len(report.conflicts), 'conflict')}, {first} {plan.world.when(report.conflicts[0].start)}"
        also = f"; {count(len(report.concessions), 'concession')}" if report.concessions else ""
        return f"Cannot be run: {when}{also}."
    if report.concessions:
        kinds = Counter(finding.rule for finding in report.concessions)
        conceded = listed([count(number, rule_title(rule)) for rule, number in kinds.items()])
        past = sum(is_past(finding, plan) for finding in report.concessions)
        over = " Nothing ahead is conceded." if past == len(report.concessions) else f" {past} already past."
        return f"Can be run, with {faults(report)}: {conceded}.{over if past else ''}"
    return "Clean: no conflicts and no concessions."


def facts(plan: Plan, report: Report) -> list[str]:
    world = plan.world
    start, end = world.when(world.start), world.when(world.end)
    period = f"{start} to {end}{' next day' * (start == end)}"
    work = f"{count(report.moves, 'move')} in {count(report.trips, 'trip')}"
    work += f", {count(report.push_ups, 'push-up')}" if report.push_ups else ""
    return [*filter(None, [world.name]), period, f"{count(len(world.units), 'unit')}, {work}"]


def verdict(plan: Plan, report: Report, lead: str = "") -> RenderableType:
    """The first thing that every report says, and before all what passengers will notice. `lead` opens the line."""
    mark, colour = ("✗", CONFLICT) if report.conflicts else ("!", CONCESSION) if report.concessions else ("✓", GOOD)
    lines = "\n".join(filter(None, (headline(plan, report), verdict_text(plan, report))))
    return hanging(
        Text(f"{mark} ", f"bold {colour}"),
        Text(f"{lead} {lines}".lstrip(), f"bold {colour}"),
        Phrases(facts(plan, report), " · "),
    )


def sentence(finding: Finding, world: Scenario, style: str = "") -> Text:
    """A finding's message, with its time and place set off."""
    text = Text(finding.message)
    if style and finding.message.startswith(world.when(finding.start)):
        text.stylize(style, 0, finding.message.find(": ") + 1)
    return text


def finding_view(finding: Finding, world: Scenario, mark: str = " - ", *below: RenderableType) -> RenderableType:
    """A sentence, its picture if it has one, and whatever goes `below`, all indented after a mark."""
    colour = CONFLICT if is_conflict(finding) else CONCESSION
    picture = sketch(finding, world)
    return hanging(Text(mark, colour), sentence(finding, world, f"bold {colour}"), *filter(None, [picture]), *below)


def _below(problem: Problem, world: Scenario, everything: bool) -> Iterator[RenderableType]:
    cut = not everything and len(problem.effects) > EFFECTS_SHOWN + 1
    for effect in problem.effects[: EFFECTS_SHOWN if cut else None]:
        style = CONFLICT if is_conflict(effect) else CONCESSION
        yield hanging(Text("also  ", FAINT), sentence(effect, world, style))
    if cut:
        rest = problem.effects[EFFECTS_SHOWN:]
        yield Text(f"and {len(rest)} more like these, the last at {world.when(rest[-1].start)}", FAINT)
    if problem.news and (why := news_text(problem.news, world)) not in problem.cause.message:
        yield hanging(Text("why   ", FAINT), Text(why))


def _by_rule(findings: Iterable[Finding], world: Scenario) -> RenderableType:
    rules: dict[str, list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: (not is_conflict(finding), finding.start)):
        rules.setdefault(finding.rule, []).append(finding)
    rows = []
    for rule, same in rules.items():
        places = Counter(place for finding in same for place in finding.tracks[:1])
        title = Text(rule_title(rule), CONFLICT if is_conflict(same[0]) else CONCESSION)
        rows.append((str(len(same)), title, world.when(same[0].start), listed([p for p, _ in places.most_common()], 4)))
    return table((">", "what", "from", "where"), rows)


def _lines(problem: Problem) -> int:
    picture = 2 * bool(problem.cause.row or problem.cause.spans)
    more = picture + min(len(problem.effects), EFFECTS_SHOWN + 1) + bool(problem.news)
    return 2 + more if more else 1


def _screenful(problems: Sequence[Problem]) -> Sequence[Problem]:
    """The last two are not worth hiding, since a count of them takes as much room."""
    fitting = 1 + sum(lines < LINES_SHOWN for lines in accumulate(map(_lines, problems)))
    return problems if fitting + 2 >= len(problems) else problems[:fitting]


def problem_list(problems: Sequence[Problem], world: Scenario, *, everything: bool = False) -> Iterator[View]:
    """The most urgent problems in full, and a count of the others."""
    shown = problems if everything else _screenful(problems)
    digits, spaced = len(str(len(shown))), True
    for number, problem in enumerate(shown, 1):
        below, tall = _below(problem, world, everything), _lines(problem) > 1
        if number > 1 and (tall or spaced):
            yield ""
        spaced = tall
        yield finding_view(problem.cause, world, f"{number:>{digits + 2}}. ", *below)
    if rest := problems[len(shown) :]:
        yield heading(f"{len(rest)} more problems", "--all lists them")
        yield _by_rule((finding for problem in rest for finding in problem.findings), world)


def problem_section(
    problems: Sequence[Problem], world: Scenario, title: str = "", *, everything: bool = False
) -> Iterator[View]:
    """Those that lie ahead, and apart from them those that are past."""
    if ahead := [problem for problem in problems if not problem.past]:
        notes = ["most urgent first"] * (len(ahead) > 1)
        notes += ["knock-on effects under their cause"] * any(problem.effects for problem in ahead)
        yield heading(title or count(len(ahead), "problem"), ", ".join(notes))
        yield problem_list(ahead, world, everything=everything)
    if past := [problem for problem in problems if problem.past]:
        yield heading("Already past")
        yield problem_list(past, world, everything=everything)


def news_section(plan: Plan, fresh: int) -> Iterator[View]:
    """The last `fresh` disruptions as they were understood, so that a slip in typing them shows."""
    if fresh:
        yield heading("News" if plan.now is None else f"News at {plan.world.when(plan.now)}")
        ended_by = defaultdict(list)
        for old, fate in sorted(fates(plan.scenario, plan.disruptions).items()):
            ended_by[fate.by].append((old, plan.disruptions[old - 1]))
        for number, item in enumerate(plan.disruptions[-fresh:], len(plan.disruptions) - fresh + 1):
            ended = ended_by[number]
            verb = "takes back" if isinstance(item, Withdraw) else "replaces"
            notes = [Text(f"{verb} {old}: {news_text(earlier, plan.world)}", FAINT) for old, earlier in ended]
            yield hanging(Text(f"{number:>3}. ", FAINT), Text(news_text(item, plan.world)), *notes)


def all_news_section(plan: Plan) -> Iterator[View]:
    yield heading("News so far", "--withdraw N takes one back" if plan.disruptions else "none")
    fate_of, rows = fates(plan.scenario, plan.disruptions), []
    for number, item in enumerate(plan.disruptions, 1):
        fate = fate_text(fate_of.get(number))
        words = Text.assemble(
            (news_text(item, plan.world), FAINT if fate else ""), (f"  ({fate})" * bool(fate), CONCESSION)
        )
        rows.append((str(number), "" if item.known is None else plan.world.when(item.known), words))
    if rows:
        yield table((">no.", "given", "news"), rows)


def check_report(
    plan: Plan, report: Report, problems: Sequence[Problem], fresh: int, *, everything: bool = False
) -> Iterator[View]:
    yield verdict(plan, report)
    yield news_section(plan, fresh)
    yield problem_section(problems, plan.world, everything=everything)


def cause_section(causes: Sequence[Finding], world: Scenario) -> Iterator[View]:
    """What rules out a clean plan, before the search begins."""
    if causes:
        yield Text("No clean plan is possible, so the search is for the least bad one:", f"bold {CONCESSION}")
        yield (finding_view(cause, world, "  - ") for cause in causes[:CAUSES_SHOWN])
        if rest := causes[CAUSES_SHOWN:]:
            yield Text(f"    and {len(rest)} more, which cpshunt explain lists", FAINT)
        yield ""


def note_section(notes: Sequence[str]) -> Iterator[View]:
    """Facts that bear on the trouble, though they prove nothing."""
    if notes:
        yield heading("Worth knowing", "")
        yield (hanging("  ", Text(f"{note[0].upper()}{note[1:]}.")) for note in notes)


def advice(text: str, command: str) -> Iterator[View]:
    """The command to type next."""
    yield ""
    yield Unbroken(Text.assemble((f"{text}: ", FAINT), command))
