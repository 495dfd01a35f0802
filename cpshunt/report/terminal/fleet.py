"""The views of a fleet: what is carried over, what falls due, the stabling sheet and the swaps of a unit."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import frozen
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cpshunt.analysis.due import Due
from cpshunt.analysis.later_nights import Job, LaterNight
from cpshunt.analysis.stabling import HEADINGS, Sheet, sheet_cells, sheet_title
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import rule_title
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, Cell, hanging, heading, table
from cpshunt.report.words import count, listed

if TYPE_CHECKING:
    from cpshunt.fleet.swaps import Swap, Swaps

WORK = HEADINGS.index("work")
CARRIED_SHOWN = 8


def carried_over_section(lines: Sequence[str], *, everything: bool) -> Iterator[View]:
    shown = lines if everything or len(lines) <= CARRIED_SHOWN + 1 else lines[:CARRIED_SHOWN]
    if lines:
        yield heading("Carried over from the plan before")
    yield (hanging("  - ", Text(line)) for line in shown)
    if len(shown) < len(lines):
        yield Text(f"  and {len(lines) - len(shown)} more; --all lists them", FAINT)


def later_text(night: LaterNight) -> str:
    """What changes in it."""

    def jobs(work: Sequence[Job]) -> str:
        return listed([f"the {task} of {unit}" for unit, task in work])

    effects = [f"{count(night.orders, 'order')} changed"] if night.orders else []
    effects += [f"other units in {listed(night.other_units)}"] if night.other_units else []
    effects += [f"with {jobs(night.more_work)}"] if night.more_work else []
    effects += [f"without {jobs(night.less_work)}"] if night.less_work else []
    return "; ".join(effects)


def later_section(nights: Sequence[LaterNight], world: Scenario) -> Iterator[View]:
    if nights:
        yield heading("Later nights", "a unit that comes back in another's place gets its orders")
        yield table(("", ""), ((f"from {world.when(night.start)}", later_text(night)) for night in nights))


def _due_text(due: Due, world: Scenario) -> str:
    limits = [] if due.time is None else [world.clock.text(due.time // 60 * 60, with_day=True)]
    if due.time is not None and due.time < world.start:
        limits = ["before the start"]
    if due.km_left is not None:
        limits.append(f"in {due.km_left:,} km" if due.km_left >= 0 else f"{-due.km_left:,} km ago")
    return " or ".join(limits)


def _due_cells(due: Due, world: Scenario) -> tuple[Cell, ...]:
    planned = "not planned" if due.planned is None else f"{world.when(due.planned // 60 * 60)} on {due.track}"
    remark = Text(f"slips on train {due.slipped_on}" if due.slipped_on else "", CONCESSION)
    if due.overdue_on:
        remark = Text(f"overdue on train {due.overdue_on}", CONFLICT)
    return due.unit, due.task, _due_text(due, world), planned, remark


def due_section(dues: Sequence[Due], world: Scenario) -> Iterator[View]:
    if not world.recurring:
        yield heading("Falls due")
        yield Text('  Nothing: no task has "every".', FAINT)
        return
    rows = [_due_cells(due, world) for due in dues if due.is_in_the_plan]
    yield heading("Falls due in the plan", "a distance is what is left when the task is done" if rows else "")
    yield table(("unit", "task", "due", "planned", ""), rows) if rows else Text("  none", FAINT)
    later = defaultdict[str, dict[str, str]](dict)
    for due in (due for due in dues if due.planned is None):
        later[due.unit][due.task] = _due_text(due, world)
    kinds = list(dict.fromkeys(recurring.task.kind for recurring in world.recurring))
    yield heading("Next due", "as the plan leaves each unit")
    cells = ([unit, *(own.get(kind, "") for kind in kinds)] for unit, own in later.items())
    yield table(("unit", *(kind.lstrip(">") for kind in kinds)), cells, wrap=range(1, len(kinds) + 1))


@frozen
class _Stabling:
    """A line for each unit. Where the terminal is too narrow for that, the work goes without its times."""

    plan: Plan
    sheet: Sheet

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        rows = sheet_cells(self.plan, self.sheet)
        width = sum(2 + max(map(cell_len, column)) for column in zip(HEADINGS, *rows, strict=True))
        if width > options.max_width:
            for row, one in zip(rows, self.sheet.berthings, strict=True):
                row[WORK] = " ".join(order.task or "" for order in one.work)
        yield table(HEADINGS, rows, wrap=(WORK,), gap=1 if width > options.max_width else 2)


def stabling_section(plan: Plan, sheet: Sheet) -> Iterator[View]:
    yield heading(f"Stabling, {sheet_title(plan, sheet)}", "places count from the A end")
    yield _Stabling(plan, sheet) if sheet.berthings else Text("  The yard is empty.", FAINT)


def _swap_cells(swap: "Swap", world: Scenario) -> tuple[Cell, ...]:
    train = swap.train
    duty = (train.id, world.when(train.time), world.when(swap.back) if swap.back else "", str(train.km or ""))
    if not swap.found:
        return *duty, "", "", "", Text(swap.reason, FAINT)
    kinds = Counter(finding.rule for finding in swap.concessions)
    conceded = listed([count(number, rule_title(rule)) for rule, number in kinds.items()])
    changed = str(swap.changed_orders), str(swap.later_changed_orders or "")
    return *duty, "+".join(swap.in_place_of), *changed, Text(conceded or "nothing", CONCESSION if kinds else GOOD)


def swaps_report(found: "Swaps", world: Scenario, outputs: Sequence[Path | None]) -> Iterator[View]:
    own = f"leaves in train {found.train.id} at {world.when(found.train.time)}" if found.train else "stays in the yard"
    possible = sum(swap.found for swap in found.swaps)
    others = f"It could take {possible} of {count(len(found.swaps), 'other departure')}."
    yield Text(f"Unit {found.unit} {own}. {others if found.swaps else 'No other departure takes its type.'}", "bold")
    if found.interrupted:
        yield Text("Interrupted: this is what was known by then.", f"bold {CONCESSION}")
    if not found.swaps:
        return
    headers = ("train", "leaves", "back", ">km", "in place of", ">orders", ">later", "concedes")
    rows = [_swap_cells(swap, world) for swap in found.swaps]
    used = [at for at, _ in enumerate(headers) if any(str(row[at]) for row in rows)]
    yield heading("Swaps", "the cheapest first; each is a checked repair")
    yield table([headers[at] for at in used], ([row[at] for at in used] for row in rows), gap=1 + (len(used) < 7))
    yield ""
    if possible:
        later = " later: in later nights, beside the numbers of the units." * (headers.index(">later") in used)
        yield Text(f"orders: those that change in this night.{later}", FAINT)
    if saved := [str(output) for output in outputs if output]:
        yield Text(f"Saved in this order as {listed(saved, 2)}.", FAINT)
