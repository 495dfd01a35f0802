"""Tracks and people over time, as the plain data that chart.js draws."""

from collections.abc import Iterator

from cpshunt.analysis.duties import COUPLINGS, DRIVEN, Duty, duties
from cpshunt.analysis.occupation import Visit, changed_visits, from_a_to_b, occupation
from cpshunt.checker.records import Report, Stay
from cpshunt.checker.replay.trace import named
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report import words
from cpshunt.report.data import Data
from cpshunt.report.diagram.drawing import Key
from cpshunt.report.diagram.items import Stock, clock_data, event_legend, problem_marks, timed


def _in_lanes(bars: list[Data]) -> list[Data]:
    """Each bar goes under the earlier ones in the list that it overlaps in time."""
    for index, bar in enumerate(bars):
        above = (other["lane"] for other in bars[:index] if other["start"] < bar["end"] and bar["start"] < other["end"])
        bar["lane"] = max(above, default=-1) + 1
    return bars


def _push_ups(plan: Plan, stay: Stay) -> list[Action]:
    orders = (action for action in plan.actions if action.kind == "push-up" and stay.units[0] in action.units)
    return [action for action in orders if stay.start <= action.start < stay.end]


def _visit(plan: Plan, stock: Stock, visit: Visit, changed: bool) -> Data:
    world, stay = plan.world, visit.stay
    push_ups = _push_ups(plan, stay)
    done = sorted((*visit.services, *push_ups), key=lambda action: action.start)
    failures = stock.failures(stay.units, stay.start, stay.end)
    lines = (
        *stock.lines(stay.units, stay.start),
        *failures,
        f"in: {words.passage_text(plan, stay, entering=True)}",
        f"out: {words.passage_text(plan, stay, entering=False)}",
        *map(stock.order_line, done),
        "differs from the reference plan" * changed,
    )
    return timed(world, stay.start, stay.end, f"{named(stay.units)} on {stay.track}", *lines) | {
        "label": named(stay.units),
        "numbers": stock.numbers(stay.units, stay.start),
        "train": stay.arrival or stay.departure,
        "style": stock.style(stay.units[0]) + " changed" * changed + " failed" * bool(failures),
        "tasks": stock.task_bars(visit.services),
        "pushUps": [{"start": action.start} for action in push_ups],
        "pick": stock.pick(stay.units, stay.track, stay.start),
    }


def _run_through(stock: Stock, task: Action) -> Data:
    title = f"{named(task.units)}: {words.order_text(task, stock.world)}, on the move"
    return timed(stock.world, task.start, task.end, title, *stock.lines(task.units, task.start)) | {
        "label": named(task.units),
        "style": stock.style(task.units[0]),
        "tasks": stock.task_bars([task]),
        "pick": stock.pick(task.units, task.track, task.start),
    }


def _former(world: Scenario, stock: Stock, stay: Stay) -> Data:
    title = f"{named(stay.units)} on {stay.track} in the reference plan"
    bar = {"label": named(stay.units), "style": "before", "pick": stock.pick(stay.units, stay.track, stay.start)}
    return timed(world, stay.start, stay.end, title) | bar


def _tracks(plan: Plan, report: Report, stock: Stock, reference: Plan | None) -> Iterator[Data]:
    world, uses, marks = plan.world, occupation(plan, report), problem_marks(plan, report)
    gone, come = changed_visits(uses, reference) if reference else (set(), set())
    for use in uses:
        name = use.track.name
        before = sorted((v.stay for v in gone if v.stay.track == name), key=lambda stay: (stay.start, stay.units))
        if not use.is_used and not before:
            continue
        standing = [_visit(plan, stock, visit, visit in come) for visit in from_a_to_b(use, report)]
        stays = _in_lanes([*standing, *(_run_through(stock, task) for task in use.run_through)])
        former = _in_lanes([_former(world, stock, stay) for stay in before])
        lanes = max((bar["lane"] for bar in stays), default=0) + 1
        passing = (
            timed(world, span.start, span.end, f"passing train {span.label}")
            | {"pick": {"kind": "passing", "train": span.label}}
            for span in use.passing
        )
        yield {
            "name": name,
            "note": "" if use.track.kind == "overflow" else words.metres(use.track.length),
            "pick": {"kind": "track", "track": name},
            "stays": stays + [bar | {"lane": bar["lane"] + lanes} for bar in former],
            "passing": list(passing),
            "closed": [timed(world, span.start, span.end, f"{name}: {span.label}") for span in use.closed],
            "marks": [marks[finding] for finding in use.findings],
        }


def _person(world: Scenario, stock: Stock, duty: Duty) -> Data:
    jobs, walks, free = [], [], world.start
    for step in duty.steps:
        action = step.action
        title = f"{named(action.units)}: {words.order_text(action, world)}"
        bar = {
            "label": "" if action.kind == "reverse" else named(action.units),
            "style": "work" if action.task else "drive" if action.kind in DRIVEN else "reversal",
            "colour": stock.task_colours.get(action.task or ""),
            "pick": stock.pick(action.units, action.track, action.start),
        }
        jobs += [timed(world, spell.start, spell.end, title, f"by {duty.person}") | bar for spell in step.spells]
        if step.walk:
            walks.append(timed(world, free, free + step.walk, f"{duty.person} walks to {action.track}"))
        free = action.end
    edges = [world.start, *(time for stint in duty.on_duty for time in (stint.start, stint.end)), world.end]
    off_duty = ((start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end)
    breaks = {(order.start, order.end) for order in duty.breaks}
    away = [(start, end, "break" if (start, end) in breaks else "off duty") for start, end in off_duty]
    return {
        "name": duty.person,
        "note": duty.role,
        "pick": {"kind": "person", "person": duty.person, "role": duty.role},
        "jobs": _in_lanes(jobs),
        "walks": walks,
        "offDuty": [timed(world, start, end, f"{duty.person}: {why}") for start, end, why in away],
    }


def _legend(plan: Plan, stock: Stock, people: list[Data], compared: bool) -> Iterator[Key]:
    kinds = {action.task or action.kind for action in plan.actions}
    couples = any(action.kind in COUPLINGS and action.staff for action in plan.actions)
    yield from stock.legend()
    yield from (Key(kind, "task", colour) for kind, colour in stock.task_colours.items() if kind in kinds)
    keys = (
        ("push-up" in kinds, Key("push-up", "dot push-up")),
        (plan.world.drivers, Key("driving", "swatch drive")),
        (plan.world.drivers or couples, Key("reversing or coupling" if couples else "reversing", "swatch reversal")),
        (any(person["walks"] for person in people), Key("walking", "walk")),
        (any(person["offDuty"] for person in people), Key("off duty", "swatch off-duty")),
        (compared, Key("changed", "outline changed")),
        (compared, Key("in the reference plan", "outline before")),
    )
    yield from (key for present, key in keys if present)


def chart_data(plan: Plan, report: Report, reference: Plan | None = None) -> Data:
    """What `cpshunt.Chart` takes."""
    stock = Stock(plan)
    people = [_person(plan.world, stock, duty) for duty in duties(plan)]
    return {
        "clock": clock_data(plan),
        "rows": [*_tracks(plan, report, stock, reference), *people],
        "legend": [*_legend(plan, stock, people, reference is not None), *event_legend(plan, report)],
    }
