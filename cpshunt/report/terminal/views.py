"""The views of `show`, besides the chart of all tracks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from attrs import evolve, frozen
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cpshunt.analysis.calls import TrainStory
from cpshunt.analysis.duties import Duty, Step, ends_on
from cpshunt.analysis.margins import Margin
from cpshunt.analysis.moment import Moment
from cpshunt.analysis.occupation import TrackUse
from cpshunt.checker.records import Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import Period
from cpshunt.report.terminal.chart import NAME_CELLS, DutyChart, TrackChart
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import finding_view
from cpshunt.report.terminal.layout import CONCESSION, CONFLICT, FAINT, GOOD, Cell, aside, fitted, heading, table
from cpshunt.report.terminal.sketch import rail
from cpshunt.report.trains import call_text
from cpshunt.report.words import amount_text, count, listed, metres, order_text, passage_text, pauses_text, period_text

RANKS = ("pins", "trains lost", "concessions", "changes", "work")
TIMED_TERMS = ("late_departure", "held_arrival", "late_passing", "stranded")
MARGIN_TITLES = {
    "route": "Between two trains over the same place",
    "platform": "Ready at the platform before departure",
    "driver": "A driver between two trips, after walking",
    "task": "From the last task to the departure",
    "turnaround": "Standing idle between arrival and departure",
    "length": "Room left on a track at its fullest",
}
NOTHING = Text("  none", FAINT)


def _order_cells(action: Action, world: Scenario) -> tuple[Cell, ...]:
    order = Text(order_text(action, world))
    order.append(f", by {action.staff}" if action.staff else "", FAINT)
    order.append(f" ({action.status})" if action.is_fact else "", GOOD if action.status == "reported" else FAINT)
    return Text(action.id, FAINT), period_text(world, action.start, action.end), named(action.units), order


def order_table(actions: Sequence[Action], world: Scenario) -> View:
    rows = (_order_cells(action, world) for action in actions)
    return table(("id", "time", "units", "order"), rows, wrap=(2, 3)) if actions else NOTHING


def move_section(moves: Sequence[Action], world: Scenario) -> Iterator[View]:
    kinds = Counter(action.kind for action in moves)
    yield heading(listed([count(number, kind) for kind, number in sorted(kinds.items())]) or "0 moves")
    yield order_table(moves, world)


@frozen
class _YardSketch:
    moment: Moment
    world: Scenario

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        world, moment = self.world, self.moment
        closed = {closure.part for closure in moment.closures if not closure.facility}
        states = [state for state in moment.tracks if state.trains or state.passing or state.track in closed]
        name_cells = min(NAME_CELLS, max((cell_len(state.track) for state in states), default=0))
        tracks = [world.yard.track[state.track] for state in states]
        # Another yard has no length of its own, so it is drawn as long as what it holds.
        tracks = [evolve(t, length=s.used) if t.kind == "overflow" else t for t, s in zip(tracks, states, strict=True)]
        longest = max((max(track.length, state.used) for track, state in zip(tracks, states, strict=True)), default=1)
        scale = max(10, options.max_width - name_cells - 32) / max(1, longest)
        moving = {unit: f"→{unit}" for a in moment.under_way if a.kind == "move" for unit in a.units}
        for state, track in zip(states, tracks, strict=True):
            yield Text.assemble(
                (f"  {fitted(state.track, name_cells)}", "bold"),
                (
                    f" {round(state.used / 1000):>4}/{metres(track.length):<6} ",
                    CONFLICT if state.used > track.length else FAINT,
                ),
                rail(world, track, state.trains, scale, moving, positions=state.positions),
                (" closed" * (state.track in closed), CONFLICT),
                (f" train {listed(state.passing)}" if state.passing else "", FAINT),
            )
        if empty := [state.track for state in moment.tracks if state not in states]:
            yield aside("empty", listed(empty, 40))
        if others := [c.part for c in moment.closures if c.facility or c.part not in world.yard.track]:
            yield aside("closed", listed(others, 40), CONFLICT)
        if moving:
            yield Text("  → still on its way to this track", FAINT)


def moment_section(moment: Moment, world: Scenario) -> Iterator[View]:
    yield heading(f"The yard at {world.when(moment.time)}")
    yield _YardSketch(moment, world)
    for title, actions in (("Under way", moment.under_way), ("Next", moment.coming)):
        if actions:
            yield heading(title)
            yield order_table(actions, world)
        if actions is moment.under_way and moment.paused:
            yield aside("paused", listed([order.id for order in moment.paused], 40))


def _pause(text: str) -> tuple[Cell, ...]:
    return "", "", "", Text(text, FAINT)


def _step_rows(step: Step, order: Action, world: Scenario) -> Iterator[tuple[Cell, ...]]:
    yield _order_cells(order, world)
    if step.pauses:
        yield _pause(f"paused {pauses_text(world, step.pauses)}")


def unit_section(unit: str, steps: Sequence[Step], world: Scenario) -> Iterator[View]:
    kind, tasks = world.type_of[unit], [task.kind for task in world.units[unit].tasks]
    yield heading(f"Unit {unit}", f"{kind.name}, {length_text(kind.length)}{', needs ' * bool(tasks)}{listed(tasks)}")
    rows = []
    for step in steps:
        rows += [_pause(f"stands on {step.action.track} for {duration_text(step.wait)}")] * (step.wait > 0)
        rows += _step_rows(step, step.action, world)
    if steps and steps[-1].action.kind != "depart":
        # A task on the move is listed after its move, and is on a track that the train has left again.
        last = max((step.action for step in reversed(steps)), key=lambda order: (order.end, bool(order.route)))
        rows.append(_pause(f"stands on {ends_on(last)} until the end"))
    yield table(("id", "time", "train", "order"), rows, wrap=(2, 3)) if rows else Text("  It has no orders.", FAINT)


def train_section(story: TrainStory, world: Scenario) -> Iterator[View]:
    yield heading(f"Train {story.calls[0].train}", "; ".join(call_text(call, world) for call in story.calls))
    yield (finding_view(finding, world, "  - ") for finding in story.findings)
    if story.orders:
        yield [""] * bool(story.findings)
        yield order_table(story.orders, world)


def duty_section(duty: Duty, world: Scenario, window: Period) -> Iterator[View]:
    shifts = listed([period_text(world, stint.start, stint.end) for stint in duty.on_duty]) or "at no time"
    walking = f", walks {duration_text(duty.walking)}" if duty.walking else ""
    yield heading(
        f"Duty of {duty.person}", f"{duty.role} on duty {shifts}; works {duration_text(duty.working)}{walking}"
    )
    yield DutyChart(world, duty, window)
    yield ""
    rows: list[tuple[Cell, ...]] = []
    for step in sorted((*duty.steps, *map(Step, duty.breaks)), key=lambda step: step.action.start):
        walk = [f"walk {duration_text(step.walk)} to {step.action.track}"] * (step.walk > 0)
        wait = [f"{duration_text(step.wait)} {'to spare' if step.wait > 0 else 'short'}"] * (step.wait != 0)
        rows += [_pause(", ".join(walk + wait))] * bool(walk or wait)
        rows += _step_rows(step, evolve(step.action, staff=None), world)
    yield table(("id", "time", "units", "order"), rows, wrap=(2, 3)) if rows else NOTHING


def track_section(plan: Plan, use: TrackUse, window: Period) -> Iterator[View]:
    world, track = plan.world, use.track
    fullest = f"; fullest at {world.when(use.peak_time)} with {length_text(use.peak)}" if use.peak else ""
    yield heading(f"Track {track.name}", f"{track.kind}, {length_text(track.length)}{fullest}")
    yield TrackChart(plan, [use], window)
    yield ""
    rows: list[tuple[int, tuple[Cell, ...]]] = []
    for visit in use.visits:
        stay, tasks = visit.stay, listed([task.task or "" for task in visit.services])
        ways = (passage_text(plan, stay, entering=entering) for entering in (True, False))
        rows.append((stay.start, (period_text(world, stay.start, stay.end), named(stay.units), *ways, tasks)))
    for task in use.run_through:
        when = period_text(world, task.start, task.end)
        rows.append((task.start, (when, named(task.units), "runs through", "", task.task or "")))
    for span in use.closed:
        rows.append((span.start, (period_text(world, span.start, span.end), Text(span.label, CONFLICT), "", "", "")))
    for span in use.passing:
        rows.append((span.start, (period_text(world, span.start, span.end), "", f"train {span.label}", "passes", "")))
    cells = [row for _, row in sorted(rows, key=lambda row: row[0])]
    has_tasks = use.run_through or any(visit.services for visit in use.visits)
    headers = ("time", "units", "in by", "out by", "tasks" if has_tasks else "")
    yield table(headers, cells, wrap=(1, 2, 3, 4)) if cells else NOTHING


def cost_section(report: Report) -> Iterator[View]:
    yield heading("Cost", "a point of one rank outweighs any number of the next")
    rows: list[tuple[Cell, ...]] = []
    for rank, group in groupby(sorted(report.terms, key=lambda term: term.rank), key=lambda term: term.rank):
        style = f"bold {CONCESSION}" if rank < 3 else "bold"
        rows.append((Text(f"{rank} {RANKS[rank]}", style), "", Text(str(report.cost[rank]), style)))
        for term in group:
            amount = duration_text(term.amount) if term.name in TIMED_TERMS else str(term.amount)
            rows.append((f"    {term.name}", amount, str(term.cost)))
    yield table(("rank and weight", ">amount", ">points"), rows, wrap=(0,)) if rows else NOTHING


def margin_section(margins: Sequence[Margin], world: Scenario) -> Iterator[View]:
    yield heading("Tightest margins", "what is left once every rule has had its due")
    for kind, group in groupby(margins, key=lambda margin: margin.kind):
        yield ""
        yield Text(f"  {MARGIN_TITLES[kind]}", "italic")
        rows = (
            (Text(f"{amount_text(m.amount, m.measure):>15}", "bold"), f"{world.when(m.time)}, {m.message}")
            for m in group
        )
        yield table((">", ""), rows)
    if not margins:
        yield NOTHING
