"""How many people a night needs, for people and as JSON."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from attrs import asdict
from rich.text import Text

from cpshunt.analysis.problems import problems
from cpshunt.checker.records import Report
from cpshunt.domain.clock import duration_text
from cpshunt.domain.scenario import Scenario
from cpshunt.report.data import Data, finding_data, report_data
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import CAUSES_SHOWN, facts, problem_section, rule_title
from cpshunt.report.terminal.layout import CONCESSION, FAINT, GOOD, Cell, Phrases, hanging, heading, one_line, table
from cpshunt.report.words import count, faults, listed, period_text
from cpshunt.study.staffing.records import HourlyLoad, Missing, OneFewer, Role, Staffing
from cpshunt.study.staffing.roles import DRIVERS

BAR = 20


def people_text(number: int, role: str) -> str:
    """`2 drivers`, `1 cleaning crew`."""
    return count(number, "driver" if role == DRIVERS else f"{role} crew")


def concessions_text(report: Report) -> str:
    """`1 cancelled departure and 2 skipped tasks`."""
    kinds = Counter(finding.rule for finding in report.concessions)
    return listed([count(number, rule_title(rule)) for rule, number in kinds.items()])


def _needed_text(role: Role) -> str:
    available = people_text(len(role.available), role.name)
    return available if role.needed == len(role.available) else f"{role.needed} of the {available}"


def _verdict(staffing: Staffing) -> tuple[str, str]:
    """The answer, and exactly what it rests on."""
    if staffing.clean:
        gaps = [people_text(role.least, role.name) for role in staffing.roles if not role.proved]
        ground = "Proved: no clean plan does with fewer."
        if gaps:
            ground = f"Not proved to be the fewest: the lower bound is {listed(gaps)}."
        return f"Clean with {listed(list(map(_needed_text, staffing.roles)))}.", ground
    if staffing.missing:
        numbers = Counter(person.role for person in staffing.missing)
        missing = listed([people_text(number, role) for role, number in numbers.items()])
        ground = "No clean plan was found without them, though nothing proves that there is none."
        if staffing.causes:
            ground = "It is proved that the scenario's own people have no clean plan."
        return f"Too few people: {missing} {'is' if len(staffing.missing) == 1 else 'are'} missing.", ground
    if staffing.causes:
        return "No clean plan exists with these people.", "None was found with more people either."
    return "No clean plan was found, and none with more people.", "A longer --time-limit may find one."


def _missing_row(person: Missing, world: Scenario) -> list[Cell]:
    periods = [period_text(world, period.start, period.end) for period in person.periods]
    return [people_text(1, person.role), ", ".join(periods)]


def _role_row(role: Role) -> list[Cell]:
    proof = Text("proved", GOOD) if role.proved else Text("not proved", CONCESSION)
    return [role.name, str(role.needed), str(role.least), proof, str(len(role.available)), ", ".join(role.people)]


def _cost_text(fewer: OneFewer | None) -> str:
    if fewer is None or not fewer.finished:
        return "not known: the time ran out before a plan was finished"
    ground = "no plan with those left concedes less" if fewer.concedes_least else "the best plan found"
    return f"{concessions_text(fewer.report)} ({ground})"


def _one_fewer(roles: list[Role]) -> Iterator[View]:
    yield heading("What one fewer would cost")
    rows: list[list[Cell]] = []
    for role in roles:
        rows.append([people_text(role.needed - 1, role.name), _cost_text(role.one_fewer)])
        if role.proved and role.reason:
            rows.append(["", Text(role.reason, FAINT)])
    yield table(("", ""), rows)


def _bar(hour: HourlyLoad, people: int) -> Text:
    """Full when everybody works for the whole hour."""
    amounts = (hour.working, hour.working + hour.walking, hour.on_duty)
    working, busy, on_duty = (-(-BAR * seconds // (people * (hour.end - hour.start))) for seconds in amounts)
    return one_line(("█" * working, "cyan"), ("▒" * (busy - working), "cyan"), ("·" * (on_duty - busy), FAINT))


def _minutes(seconds: int) -> str:
    return str(-(-seconds // 60)) if seconds else ""


def _load(role: Role, world: Scenario) -> Iterator[View]:
    busy = [place for place, hour in enumerate(role.load) if hour.working]
    if not busy:
        return
    total = duration_text(sum(hour.working for hour in role.load) // 60 * 60)
    yield heading(f"Load of {people_text(role.needed, role.name)}", f"in minutes; {total} of work in all")
    rows: list[list[Cell]] = [
        [
            world.when(hour.start),
            *map(_minutes, (hour.working, hour.walking, hour.on_duty)),
            str(hour.peak or ""),
            _bar(hour, role.needed),
        ]
        for hour in role.load[busy[0] : busy[-1] + 1]
    ]
    yield table(("from", ">█ work", ">▒ walk", ">· on duty", ">at once", ""), rows, wrap=())


def staffing_view(staffing: Staffing, output: Path, *, everything: bool = False) -> Iterator[View]:
    plan, world = staffing.plan, staffing.plan.world
    verdict, ground = _verdict(staffing)
    mark, colour = ("✓", GOOD) if staffing.clean else ("!", CONCESSION)
    stopped = [Text("Interrupted: this is what was known by then.", f"bold {CONCESSION}")] * staffing.interrupted
    phrases = Phrases([*facts(plan, staffing.report), f"took {staffing.seconds:.1f} s"], " · ")
    yield hanging(Text(f"{mark} ", f"bold {colour}"), Text(verdict, f"bold {colour}"), Text(ground), *stopped, phrases)
    if staffing.missing:
        yield heading("Missing", "with them at these times, a checked plan is clean")
        yield table(("", ""), (_missing_row(person, world) for person in staffing.missing))
    if staffing.causes:
        yield heading("Why")
        shown = staffing.causes if everything else staffing.causes[:CAUSES_SHOWN]
        yield (hanging("  - ", Text(cause.message)) for cause in shown)
        if len(shown) < len(staffing.causes):
            yield Text(f"  and {len(staffing.causes) - len(shown)} more; --all lists them", FAINT)
    if staffing.roles:
        yield ""
        yield table(("", ">needed", ">at least", "", ">listed", "who"), map(_role_row, staffing.roles))
    at_work = [role for role in staffing.roles if role.needed]
    if not staffing.clean:
        found = problems(plan, staffing.report)
        yield problem_section(found, world, "Conceded with the scenario's own people", everything=everything)
    elif at_work:
        yield _one_fewer(at_work)
    for role in at_work:
        yield _load(role, world)
    yield ""
    yield Text(f"Saved the plan ({faults(staffing.report)}) as {output}.", FAINT)


def _one_fewer_data(fewer: OneFewer | None) -> Data | None:
    if fewer is None:
        return None
    return {
        "people": list(fewer.people),
        "concessions": list(map(finding_data, fewer.report.concessions)),
        "concedes_least": fewer.concedes_least,
        "finished": fewer.finished,
    }


def staffing_data(staffing: Staffing) -> Data:
    """The usual keys describe the plan that is saved. The tables are by role."""
    roles = {role.name: role for role in staffing.roles}
    return report_data(staffing.report, staffing.seconds) | {
        "needed": staffing.needed,
        "least": staffing.least,
        "proved": staffing.proved,
        "people": {name: list(role.people) for name, role in roles.items()},
        "available": {name: list(role.available) for name, role in roles.items()},
        "reasons": {name: role.reason for name, role in roles.items()},
        "load": {name: list(map(asdict, role.load)) for name, role in roles.items()},
        "one_fewer": {name: _one_fewer_data(role.one_fewer) for name, role in roles.items()},
        "missing": list(map(asdict, staffing.missing)),
        "causes": list(map(finding_data, staffing.causes)),
        "interrupted": staffing.interrupted,
    }
