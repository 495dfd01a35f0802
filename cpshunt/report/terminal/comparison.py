"""The plans of some variants side by side, for people and as JSON."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from attrs import asdict
from rich.text import Text

from cpshunt.analysis.passengers import service_of
from cpshunt.domain.clock import duration_text
from cpshunt.report.data import Data, cost_data, report_data
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import rule_title
from cpshunt.report.terminal.layout import CONCESSION, FAINT, GOOD, Cell, hanging, table
from cpshunt.report.terminal.staffing import concessions_text
from cpshunt.report.terminal.study import runs_footer
from cpshunt.report.words import amount_text, count, faults
from cpshunt.study.compare import Compared, Planned, VariantResult

Line = tuple[str, Callable[[Planned], str]]  # a row's title, and how to fill its cells
NONE = "-"
COLUMNS = 4  # of one table, so that it fits a narrow terminal
PROOFS = {"optimal": "yes", "optimal-within-limits": "in limits"}
MARGINS = {
    "route": "between trains",
    "platform": "at a platform",
    "driver": "between trips",
    "task": "after tasks",
    "turnaround": "in a turnaround",
    "length": "room on a track",
}


def _summary(variant: VariantResult, first: Planned | None) -> Text:
    best = variant.best
    if best is None:
        return Text(f"{variant.name}: no plan", f"bold {CONCESSION}")
    report, trips = best.report, count(best.report.trips, "trip")
    if report.clean and first and first.report.clean and (more := report.trips - first.report.trips):
        trips += f" ({abs(more)} {'more' if more > 0 else 'fewer'})"
    state = faults(report) if report.clean or report.conflicts else concessions_text(report)
    if best.unplanned:
        state = f"the time ran out with {count(len(best.unplanned), 'train')} unplanned"
    return Text(f"{variant.name}: {state}, {trips}", f"bold {GOOD if report.clean else CONCESSION}")


def _conceded(rule: str, planned: Planned) -> str:
    return str(sum(finding.rule == rule for finding in planned.report.concessions))


def _people(role: str, planned: Planned) -> str:
    effort = next((effort for effort in planned.staff if effort.role == role), None)
    return f"{len(effort.people)} of {effort.available}" if effort else NONE


def _work(role: str, planned: Planned) -> str:
    effort = next((effort for effort in planned.staff if effort.role == role), None)
    return duration_text(-(-(effort.working + effort.walking) // 60) * 60) if effort else NONE


def _margin(kind: str, planned: Planned) -> str:
    return next((amount_text(m.amount, m.measure) for m in planned.margins if m.kind == kind), NONE)


def _proved(planned: Planned) -> str:
    if planned.proof != "none":
        return PROOFS[planned.proof]
    return "least loss" if planned.concedes_least and not planned.report.clean else NONE


def _sections(plans: Sequence[Planned]) -> Iterator[tuple[str, list[Line]]]:
    rules = Counter(finding.rule for planned in plans for finding in planned.report.concessions)
    conceded: list[Line] = [("in all", lambda planned: str(len(planned.report.concessions)))]
    conceded += [(rule_title(rule), partial(_conceded, rule)) for rule in rules]
    if "late-departure" in rules:
        conceded.append(("delay of departures", lambda planned: duration_text(service_of(planned.plan).delay)))
    yield "Concessions", conceded
    work: list[Line] = [
        ("trips", lambda planned: str(planned.report.trips)),
        ("moves", lambda planned: str(planned.report.moves)),
        ("proved best", _proved),
    ]
    yield "Work", work
    staff: list[Line] = []
    for role in dict.fromkeys(effort.role for planned in plans for effort in planned.staff):
        staff += [(f"{role} with orders", partial(_people, role)), ("  at work", partial(_work, role))]
    yield "Staff", staff
    kinds = dict.fromkeys(margin.kind for planned in plans for margin in planned.margins)
    yield "Tightest margins", [(MARGINS.get(kind, kind), partial(_margin, kind)) for kind in kinds]


def comparison_view(study: Compared, saved: Mapping[int, Path]) -> Iterator[View]:
    """The columns have the numbers of the variants, whose names may be long."""
    for place, variant in enumerate(study.variants):
        where = [Text(f"Saved as {saved[place]}.", FAINT)] if place in saved else []
        yield hanging(f"{place + 1}. ", _summary(variant, study.variants[0].best), *where)
    plans = [(number, variant.best) for number, variant in enumerate(study.variants, 1) if variant.best]
    sections = [(title, lines) for title, lines in _sections([planned for _, planned in plans]) if lines]
    for first in range(0, len(plans), COLUMNS):
        columns = dict(plans[first : first + COLUMNS])
        rows: list[list[Cell]] = []
        for title, lines in sections:
            rows.append([Text(title, "bold")])
            rows += [[f"  {name}", *map(cell, columns.values())] for name, cell in lines]
        yield ""
        yield table(("", *(f">{number}." for number in columns)), rows, wrap=(0,))
    caveat = "Each plan is the best found, so a small difference may be chance; more --runs make that less likely."
    yield runs_footer([outcome for variant in study.variants for outcome in variant.outcomes], study.reused, caveat)


def _variant_data(variant: VariantResult, output: Path | None) -> Data:
    outcomes = [outcome for outcome in variant.outcomes if outcome]
    errors = [outcome["error"] for outcome in outcomes if outcome["outcome"] == "failed"]
    document = {"name": variant.name, "runs": len(outcomes), "errors": errors, "output": output and str(output)}
    best = variant.best
    if best is None:
        return document
    planned = {
        "cost": cost_data(best.report),
        "proof": best.proof,
        "least_trips": best.least_trips,
        "concedes_least": best.concedes_least,
        "unplanned": list(best.unplanned),
        "staff": {effort.role: asdict(effort, filter=lambda field, _: field.name != "role") for effort in best.staff},
        "margins": list(map(asdict, best.margins)),
    }
    return document | report_data(best.report, sum(outcome.get("seconds", 0) for outcome in outcomes)) | planned


def comparison_data(study: Compared, saved: Mapping[int, Path], seconds: float) -> Data:
    variants = [_variant_data(variant, saved.get(place)) for place, variant in enumerate(study.variants)]
    state = {"seconds": round(seconds, 3), "reused": study.reused, "interrupted": study.interrupted}
    return state | {"variants": variants}
