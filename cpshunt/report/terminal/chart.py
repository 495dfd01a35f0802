"""Tracks against time, in characters."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from attrs import frozen
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cpshunt.analysis.duties import Duty
from cpshunt.analysis.occupation import TrackUse, Visit
from cpshunt.analysis.problems import is_conflict
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import DAY
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import Period
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, aside, fitted, heading, one_line
from cpshunt.report.terminal.sketch import type_colour
from cpshunt.report.words import listed

Mark = tuple[str, str]  # a character and its style
BLANK: Mark = (" ", "")
CALL: Mark = ("│", "")
TASK: Mark = ("▒", GOOD)
PASSING: Mark = ("·", FAINT)
CLOSED: Mark = ("░", CONFLICT)
BROKEN: Mark = ("✗", f"bold {CONFLICT}")
CONCEDED: Mark = ("!", f"bold {CONCESSION}")
LEGEND = {CALL: "brief stay", TASK: "task", PASSING: "passing train", CLOSED: "closed"}
LEGEND |= {BROKEN: "conflict", CONCEDED: "concession"}
STEPS = tuple(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440, 2880, 10080))
TICK_CELLS = 7
NAME_CELLS = 14


@frozen
class Axis:
    """A period spread over a number of character cells."""

    window: Period
    cells: int

    def cell(self, time: int) -> int:
        share = (time - self.window.start) / max(1, self.window.end - self.window.start)
        return max(0, min(self.cells - 1, int(share * self.cells)))

    def shows(self, start: int, end: int) -> bool:
        return start <= self.window.end and max(end, start + 1) > self.window.start

    def covered(self, start: int, end: int) -> range:
        """At least one cell for whatever is in the window."""
        if not self.shows(start, end):
            return range(0)
        first = self.cell(start)
        return range(first, self.cells if end >= self.window.end else max(first + 1, self.cell(end)))

    def blank(self) -> list[Mark]:
        return [BLANK] * self.cells

    def ruler(self, world: Scenario) -> list[Mark]:
        """Round times on the wall clock, each after a tick that stands on its cell."""
        lane, least = self.blank(), (self.window.end - self.window.start) * TICK_CELLS / self.cells
        step = next((step for step in STEPS if step >= least), STEPS[-1])
        probe, free = min(step, 3600), 0
        for time in range(-(-self.window.start // probe) * probe, self.window.end, probe):
            wall, cell = world.clock.moment(time), self.cell(time)
            of_day = wall.hour * 3600 + wall.minute * 60
            if of_day % step == 0 and cell >= free:
                new_day = of_day == 0 and world.end - world.start > DAY
                label = world.when(time).rpartition(" ")[0] if new_day else world.clock.text(time)
                _write(lane, cell, f"│{label}" if cell + len(label) < self.cells else "│", FAINT)
                free = cell + len(label) + 1
        return lane


def _write(lane: list[Mark], at: int, text: str, style: str) -> None:
    for character in text:
        if width := cell_len(character):
            lane[at : at + width] = [(character, style), ("", style)][:width]
            at += width


def _paint(lane: list[Mark], cells: Iterable[int], mark: Mark, *, over: bool = True) -> None:
    for cell in cells:
        if over or lane[cell] == BLANK:
            lane[cell] = mark


def _joined(lane: Sequence[Mark]) -> Text:
    runs = groupby(lane, key=lambda mark: mark[1])
    return Text.assemble(*(("".join(character for character, _ in run), style) for style, run in runs))


def _draw_visit(lane: list[Mark], visit: Visit, axis: Axis, world: Scenario) -> bool:
    """Returns whether there was room for its name."""
    units, cells = visit.stay.units, axis.covered(visit.stay.start, visit.stay.end)
    colour = type_colour(world, units[0])
    _paint(lane, cells, ("━", colour))
    _write(lane, cells[0], "├", colour)
    tasks = {cell for spell in visit.spells for cell in axis.covered(spell.start, spell.end) if cell in cells}
    _paint(lane, tasks, TASK)
    labels = (named(units), f"{units[0]}+") if len(units) > 1 else units
    for label in labels:
        # The label keeps off the tasks if it can, and else leaves some of them in sight.
        places = [range(at, at + cell_len(label)) for at in range(cells[0], cells[-1] + 2 - cell_len(label))]
        clear = [place for place in places if tasks.isdisjoint(place)] or [p for p in places if tasks - set(p)]
        if clear:
            _write(lane, clear[0][0], label, f"bold {colour}")
            return True
    return False


def _name_beside(lane: list[Mark], after: int, visit: Visit) -> None:
    label = f"({named(visit.stay.units)})"
    if lane[after + 1 : after + 2 + cell_len(label)] == [BLANK] * (cell_len(label) + 1):
        _write(lane, after + 1, label, FAINT)


def _lanes(use: TrackUse, axis: Axis, world: Scenario) -> list[list[Mark]]:
    """Trains that share the track get a line each."""
    lanes, brief, nameless = [axis.blank()], [], []
    for visit in use.visits:
        cells = axis.covered(visit.stay.start, visit.stay.end)
        if len(cells) == 1:
            brief.append((cells[0], TASK if visit.services else CALL))
        elif cells:
            if all(lane[cells[0]] != BLANK for lane in lanes):
                lanes.append(axis.blank())
            lane = next(lane for lane in lanes if lane[cells[0]] == BLANK)
            if not _draw_visit(lane, visit, axis, world):
                nameless.append((lane, cells[-1], visit))
    for cell, mark in brief:
        if all(lane[cell] not in (BLANK, CALL, TASK) for lane in lanes):
            lanes.append(axis.blank())
        lane = next(lane for lane in lanes if lane[cell] in (BLANK, CALL, TASK))
        lane[cell] = TASK if lane[cell] == TASK else mark
    for task in use.run_through:
        _paint(lanes[0], axis.covered(task.start, task.end), TASK, over=False)
    for span in use.passing:
        _paint(lanes[0], axis.covered(span.start, span.end), PASSING, over=False)
    for lane, after, visit in nameless:
        _name_beside(lane, after, visit)
    return lanes


def _with_notes(lanes: list[list[Mark]], use: TrackUse, axis: Axis) -> list[list[Mark]]:
    """Closures and findings go in the last line if they hide nothing there, and else in a line of their own."""
    notes = axis.blank()
    for span in use.closed:
        _paint(notes, axis.covered(span.start, span.end), CLOSED)
    for finding in sorted(use.findings, key=is_conflict):
        _paint(notes, axis.covered(finding.start, finding.start), BROKEN if is_conflict(finding) else CONCEDED)
    if all(BLANK in pair for pair in zip(lanes[-1], notes, strict=True)):
        return [*lanes[:-1], [note if mark == BLANK else mark for mark, note in zip(lanes[-1], notes, strict=True)]]
    return [*lanes, notes]


def _frame(names: Iterable[str], window: Period, width: int) -> tuple[int, Axis]:
    name_cells = min(NAME_CELLS, max([4, *map(cell_len, names)]))
    return name_cells, Axis(window, max(10, width - name_cells - 9))


def _line(name: str, name_cells: int, lane: Sequence[Mark], note: str = "") -> Text:
    return one_line("  ", (fitted(name, name_cells), "bold"), " ", _joined(lane), (f"{note:>6}", FAINT))


def _peak(use: TrackUse) -> str:
    """Rounded away from 100%, which is kept for an exact fit."""
    if not use.peak or not use.track.length or use.track.kind == "overflow":
        return ""
    share = 100 * use.peak / use.track.length
    return f"{math.ceil(share) if share > 100 else math.floor(share)}%"


def _legend(meanings: dict[Mark, str], drawn: set[Mark]) -> Text:
    keys = (Text.assemble(mark, (f" {meaning}", FAINT)) for mark, meaning in meanings.items() if mark in drawn)
    return Text("  ") + Text("  ").join(keys)


@frozen
class TrackChart:
    """The stays on some tracks, along a time axis."""

    plan: Plan
    uses: Sequence[TrackUse]
    window: Period

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        world, now, drawn = self.plan.world, self.plan.now, set[Mark]()
        name_cells, axis = _frame((use.track.name for use in self.uses), self.window, options.max_width)
        if now is not None and axis.shows(now, now):
            lane, cell = axis.blank(), axis.cell(now)
            _write(lane, *((cell, "▼ now") if cell + 5 <= axis.cells else (cell - 4, "now ▼")), "bold")
            yield _line("", name_cells, lane)
        yield _line("", name_cells, axis.ruler(world), "peak")
        for use in self.uses:
            for index, lane in enumerate(_with_notes(_lanes(use, axis, world), use, axis)):
                drawn.update(lane)
                yield _line("", name_cells, lane) if index else _line(use.track.name, name_cells, lane, _peak(use))
        if drawn & LEGEND.keys():
            yield _legend(LEGEND, drawn)


@frozen
class DutyChart:
    """One person's work along a time axis."""

    world: Scenario
    duty: Duty
    window: Period

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        name_cells, axis = _frame([self.duty.person], self.window, options.max_width)
        lane, waiting, working = axis.blank(), ("─", FAINT), ("█", "cyan")
        for stint in self.duty.on_duty:
            _paint(lane, axis.covered(stint.start, stint.end), waiting)
        for spell in (spell for step in self.duty.steps for spell in step.spells):
            _paint(lane, axis.covered(spell.start, spell.end), working)
        yield _line("", name_cells, axis.ruler(self.world))
        yield _line(self.duty.person, name_cells, lane)
        yield _legend({working: "at work", waiting: "on duty"}, set(lane))


def occupation_section(plan: Plan, uses: Sequence[TrackUse], window: Period) -> Iterator[View]:
    yield heading("Tracks over time")
    yield TrackChart(plan, [use for use in uses if use.is_used], window)
    if unused := [use.track.name for use in uses if not use.is_used]:
        yield aside("not used", listed(unused, 12))
