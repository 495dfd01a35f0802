"""The records as JSON values. These keys are promised: add to them, never rename."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import asdict

from cpshunt.analysis.calls import CallChange, TrainStory
from cpshunt.analysis.duties import Duty, Step, changes_by_person
from cpshunt.analysis.problems import Problem
from cpshunt.checker.diff import Diff, OrderChange
from cpshunt.checker.records import Finding, Report, Stay
from cpshunt.domain.news import fates
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report.news import news_text
from cpshunt.report.trains import call_change_text

if TYPE_CHECKING:
    from cpshunt.analysis.due import Due
    from cpshunt.analysis.moment import Moment
    from cpshunt.analysis.occupation import TrackUse
    from cpshunt.analysis.stabling import Sheet
    from cpshunt.fleet.swaps import Swap
    from cpshunt.history.revision import Revision
    from cpshunt.report.story import RepairStory
    from cpshunt.search.result import Result

Data = dict[str, Any]


def finding_data(finding: Finding) -> Data:
    """A conflict, concession or cause. Times are seconds on the scenario's axis; `measure` is the amount's unit."""
    return {
        "rule": finding.rule,
        "units": list(finding.units),
        "trains": list(finding.trains),
        "tracks": list(finding.tracks),
        "start": finding.start,
        "end": finding.end,
        "amount": finding.amount,
        "measure": finding.measure,
        "task": finding.task,
        "message": finding.message,
    }


def report_data(report: Report, seconds: float) -> Data:
    """The keys that every command's JSON starts with."""
    return {
        "clean": report.clean,
        "conflicts": [finding_data(finding) for finding in report.conflicts],
        "concessions": [finding_data(finding) for finding in report.concessions],
        "moves": report.moves,
        "trips": report.trips,
        "push_ups": report.push_ups,
        "seconds": round(seconds, 3),
    }


def problem_data(problems: Iterable[Problem], world: Scenario) -> list[Data]:
    return [
        {
            "cause": finding_data(problem.cause),
            "effects": [finding_data(effect) for effect in problem.effects],
            "news": news_text(problem.news, world) if problem.news else None,
            "past": problem.past,
        }
        for problem in problems
    ]


def cost_data(report: Report) -> list[Data]:
    return [{"name": t.name, "rank": t.rank, "amount": t.amount, "cost": t.cost} for t in report.terms]


def order_data(action: Action | None) -> Data | None:
    """An order with the fields that its kind uses."""
    return asdict(action, filter=lambda _, value: value not in (None, "", ())) if action else None


def news_data(plan: Plan) -> list[Data]:
    """All the news so far. Its `state` is `current`, or else says why it no longer counts, and `by` which news."""
    fate_of, listed = fates(plan.scenario, plan.disruptions), []
    for number, item in enumerate(plan.disruptions, 1):
        fate = fate_of.get(number)
        state = {"state": fate.state if fate else "current", "by": fate.by if fate else None}
        listed.append({"number": number, "known": item.known, "text": news_text(item, plan.world)} | state)
    return listed


def affected_data(changes: Iterable[CallChange], world: Scenario) -> list[Data]:
    return [
        {"train": change.call.train, "event": change.call.event, "text": call_change_text(change, world)}
        | {side: asdict(call) if call else None for side, call in (("old", change.old), ("new", change.new))}
        for change in changes
    ]


def train_data(story: TrainStory) -> Data:
    return {
        "calls": list(map(asdict, story.calls)),
        "orders": list(map(order_data, story.orders)),
        "findings": list(map(finding_data, story.findings)),
    }


def _change_data(changes: Iterable[OrderChange]) -> list[Data]:
    return [{"old": order_data(change.old), "new": order_data(change.new)} for change in changes]


def person_data(changes: Diff) -> list[Data]:
    return [{"person": name, "orders": _change_data(own)} for name, own in changes_by_person(changes).items()]


def diff_data(changes: Diff) -> Data:
    return {
        "changed_units": list(changes.changed_units),
        "kept_units": list(changes.kept_units),
        "unit_changes": [{"unit": change.unit, "kind": change.kind, "shift": change.shift} for change in changes.units],
        "changed_orders": _change_data(changes.orders),
        "by_unit": [{"units": list(own.units), "orders": _change_data(own.orders)} for own in changes.by_unit],
    }


def revision_data(revised: "Revision") -> Data:
    return {"inferred_orders": _change_data(revised.inferred), "undone_orders": list(map(order_data, revised.undone))}


def result_data(result: "Result", problems: Iterable[Problem]) -> Data:
    first = result.first_clean_seconds
    document = report_data(result.report, result.seconds) | {
        "first_clean_seconds": None if first is None else round(first, 3),
        "problems": problem_data(problems, result.plan.world),
        "cost": cost_data(result.report),
        "proof": result.proof,
        "limits": result.limits,
        "least_trips": result.least_trips,
        "concedes_least": result.concedes_least,
        "interrupted": result.interrupted,
        "out_of_time": result.out_of_time,
        "unplanned": list(result.unplanned),
    }
    if result.changes:
        document |= diff_data(result.changes) | {"freed_units": list(result.freed_units)}
    return document


def repair_data(result: "Result", story: "RepairStory") -> Data:
    world = result.plan.world
    told = {"broken": problem_data(story.broken, world), "affected_trains": affected_data(story.trains, world)}
    told |= {"later_nights": list(map(asdict, story.later))}
    return result_data(result, story.problems) | told | revision_data(story.revised)


def _stay_data(stay: Stay) -> Data:
    return {key: getattr(stay, key) for key in ("units", "start", "end", "entry", "exit", "arrival", "departure")}


def track_data(use: "TrackUse") -> Data:
    return {
        "track": use.track.name,
        "length": use.track.length,
        "peak": use.peak,
        "stays": [_stay_data(visit.stay) for visit in use.visits],
        "passing": [{"train": span.label, "start": span.start, "end": span.end} for span in use.passing],
        "closed": [{"start": span.start, "end": span.end} for span in use.closed],
        "run_through": list(map(order_data, use.run_through)),
    }


def moment_data(moment: "Moment") -> Data:
    return {
        "time": moment.time,
        "tracks": list(map(asdict, moment.tracks)),
        "closed": [closure.part for closure in moment.closures],
        "under_way": list(map(order_data, moment.under_way)),
        "paused": [order.id for order in moment.paused],
        "next": list(map(order_data, moment.coming)),
    }


def step_data(steps: Iterable[Step]) -> list[Data]:
    return [
        {"order": order_data(step.action), "wait": step.wait, "walk": step.walk}
        | ({"pauses": list(map(asdict, step.pauses))} if step.pauses else {})
        for step in steps
    ]


def duty_data(duty: Duty) -> Data:
    on_duty = [{"start": stint.start, "end": stint.end} for stint in duty.on_duty]
    breaks = {"breaks": list(map(order_data, duty.breaks))} if duty.breaks else {}
    return {"person": duty.person, "role": duty.role, "on_duty": on_duty, "steps": step_data(duty.steps)} | breaks


def option_data(option: "Result", distinctions: Iterable[str], output: Path) -> Data:
    return {
        "sets_apart": list(distinctions),
        "clean": option.clean,
        "concessions": [finding_data(finding) for finding in option.report.concessions],
        "changed_units": list(option.changes.changed_units if option.changes else ()),
        "output": str(output),
    }


def due_data(due: "Due") -> Data:
    return {key: value for key, value in asdict(due).items() if key != "soonest"}


def sheet_data(sheet: "Sheet") -> Data:
    def call(order: Action | None) -> Data | None:
        return {"train": order.train, "time": order.start} if order else None

    rows = [
        {"unit": one.unit, "type": one.type, "in": call(one.arrival), "road": one.road, "place": one.place}
        | {"work": [{"task": order.task, "start": order.start, "end": order.end} for order in one.work]}
        | {"out": call(one.departure)}
        for one in sheet.berthings
    ]
    return {"start": sheet.period.start, "end": sheet.period.end, "units": rows}


def swap_data(swap: "Swap", output: Path | None) -> Data:
    return {
        "train": swap.train.id,
        "time": swap.train.time,
        "km": swap.train.km,
        "back": swap.back,
        "found": swap.found,
        "in_place_of": list(swap.in_place_of),
        "changed_orders": swap.changed_orders,
        "later_changed_orders": swap.later_changed_orders,
        "concessions": list(map(finding_data, swap.concessions)),
        "reason": swap.reason,
        "output": str(output) if output else None,
    }
