"""The desk as JSON values, with its times and orders in words so that a page needs no rule and no time zone."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache

from cpshunt.analysis.calls import calls
from cpshunt.analysis.due import Due, falling_due
from cpshunt.analysis.duties import ends_on, in_time_order, pauses_of
from cpshunt.analysis.problems import Problem
from cpshunt.checker.records import Report
from cpshunt.checker.replay.trace import named
from cpshunt.desk import news
from cpshunt.desk.records import GRACE, ClosedPeriod, Event, Incident, Piece, Proposal, Revision
from cpshunt.desk.staff.changes import known_people, people, unacknowledged
from cpshunt.desk.state import Ledger, State
from cpshunt.desk.ticks import is_tick
from cpshunt.domain.disruption import Actual
from cpshunt.domain.news import fates
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit
from cpshunt.formats.times import Axis
from cpshunt.report.data import Data, problem_data
from cpshunt.report.diagram.scene import diagram_data
from cpshunt.report.news import fate_text
from cpshunt.report.page.chart import chart_data
from cpshunt.report.words import faults, order_text, pauses_text, period_text

RECENT_EVENTS = 100
BRIEF = (
    "clean",
    "verdict",
    "changed_units",
    "changes",
    "reasons",
    "remedies",
    "sets_apart",
    "extra_trips",
    "later",
    "period",
)


@lru_cache(maxsize=50_000)
def _typed(axis: Axis, time: int) -> str:
    """As a form takes it. Most times are those of the revision before."""
    return axis.text(time)


def order_view(action: Action, plan: Plan) -> Data:
    world = plan.world
    axis = Axis.of(world)
    return {
        "id": action.id,
        "kind": action.kind,
        "start": action.start,
        "end": action.end,
        "when": period_text(world, action.start, action.end),
        "times": [_typed(axis, action.start), _typed(axis, action.end)],
        "units": list(action.units),
        "label": named(action.units) if action.units else "",
        "text": order_text(action, world),
        "origin": action.track,
        "track": ends_on(action),
        "train": action.train,
        "staff": action.staff,
        "pauses": pauses_text(world, pauses_of(plan, action)),
    }


def _problems(found: Iterable[Problem], world: Scenario) -> list[Data]:
    return [problem_data([problem], world)[0] | {"conflict": problem.is_conflict} for problem in found]


def _news(plan: Plan) -> list[Data]:
    over = fates(plan.scenario, plan.disruptions)
    return [
        {
            "number": number,
            "when": "" if item.known is None else plan.world.when(item.known),
            "text": news.content_text(item, plan),
            "fate": fate_text(over.get(number)),
            "order": item.order if isinstance(item, Actual) else None,
            "tick": is_tick(item, plan),
        }
        for number, item in enumerate(plan.disruptions, 1)
    ]


def _trains(plan: Plan, report: Report) -> list[Data]:
    """A cancelled train is among them, since it may run after all."""
    timetabled = {(call.event, call.train): call for call in calls(Plan(plan.scenario), report)}
    running = {(call.event, call.train): call for call in calls(plan, report)}
    return [
        {"id": call.train, "event": call.event, "time": call.due, "when": plan.world.when(call.due)}
        | {"runs": key in running}
        for key, call in sorted((timetabled | running).items(), key=lambda item: item[1].due)
    ]


def _kinds_of_task(plan: Plan, unit: Unit) -> list[str]:
    """Of all its visits, and those that recur."""
    if not plan.scenario.circulates:
        return list(dict.fromkeys(task.kind for task in unit.tasks))
    own = (task.kind for visit in plan.circulation.of_unit.get(unit.id, ()) for task in visit.unit.tasks)
    return list(dict.fromkeys((*own, *plan.world.recurring_for(unit.id, unit.type))))


def _due_words(due: Due, world: Scenario) -> str:
    """A distance is what is left when the task is done, or else at the end of the plan."""
    words = []
    if due.time is not None:
        words.append(
            f"due {world.clock.text(due.time // 60 * 60, with_day=True)}" if due.time >= world.start else "overdue"
        )
    if due.planned is not None:
        words.append(f"planned {world.when(due.planned // 60 * 60)}")
    if due.km_left is not None:
        when = "at the end of the plan" if due.planned is None else "by then"
        words.append(f"{abs(due.km_left):,} km {'left' if due.km_left >= 0 else 'over'} {when}")
    return f"{due.task} {', '.join(words)}"


def _due(plan: Plan) -> list[Data]:
    """Each interval of a recurring task. It is the one in hand until the task is `planned`."""
    dues = sorted(falling_due(plan), key=lambda due: NEVER if due.planned is None else due.planned)
    return [
        {"unit": due.unit, "task": due.task, "planned": due.planned, "text": _due_words(due, plan.world)}
        for due in dues
    ]


def _subjects(plan: Plan, report: Report) -> Data:
    """All that news can be about."""
    world, yard = plan.world, plan.world.yard
    gates = [train.track for train in world.arrivals] + [train.track for train in world.departures]
    units = [{"id": unit.id, "type": unit.type, "tasks": _kinds_of_task(plan, unit)} for unit in world.units.values()]
    return {
        "trains": _trains(plan, report),
        "units": units,
        "tracks": list(yard.track),
        "gates": list(dict.fromkeys(gates)),
        "junctions": [name for name in yard.parts if name not in yard.track],
        "facilities": [{"name": place.name, "tracks": list(place.tracks)} for place in yard.facilities],
        "tasks": list(dict.fromkeys(kind for place in yard.facilities for kind in place.tasks)),
        "types": list(world.type),
        "people": list(people(plan)),
    }


def plan_view(revision: Revision, reference: Plan | None = None) -> Data:
    """All that a page shows of one plan. It never changes."""
    plan, report, world = revision.plan, revision.report, revision.plan.world
    return {
        "name": world.name,
        "start": world.start,
        "end": world.end,
        "verdict": faults(report),
        "problems": _problems(revision.problems, world),
        "orders": [order_view(action, plan) for action in in_time_order(plan)],
        "news": _news(plan),
        "pins": [{"unit": pin.unit, "text": news.pin_text(pin, plan)} for pin in world.pins],
        "due": _due(plan),
        "subjects": _subjects(plan, report),
        "diagram": diagram_data(plan, report),
        "chart": chart_data(plan, report, reference),
    }


def proposal_view(proposal: Proposal) -> Data:
    """Its id, the keys of `repair --json`, and the same in words."""
    return {
        "id": proposal.id,
        "incident": proposal.incident,
        "revision": proposal.revision,
        **proposal.data,
        "output": f"/api/proposals/{proposal.id}/plan",
        "warnings": [],
    }


def _brief(proposal: Proposal) -> Data:
    trains = [{"train": train["train"], "text": train["text"]} for train in proposal.data["affected_trains"]]
    return {"id": proposal.id, "trains": trains} | {key: proposal.data[key] for key in BRIEF if key in proposal.data}


def _piece(piece: Piece, incident: Incident) -> Data:
    source = {"who": piece.source.who, "said": piece.source.said}
    return {"id": piece.id, "text": piece.text, "own": piece.incident == incident.id} | source


def _when(time: int, world: Scenario, earlier: Iterable[ClosedPeriod]) -> str:
    """A time of the first of the `earlier` periods has its day. Without any it is one of the current period."""
    period = next(iter(earlier), None)
    return period.clock.text(time, with_day=True) if period else world.when(time)


def piece_views(records: Iterable[Data], state: State) -> list[Data]:
    """From the store's records."""

    def when(record: Data) -> str:
        earlier = (period for period in state.closed if record["id"] <= period.piece)
        return _when(record["time"], state.revision.plan.world, earlier)

    return [
        {key: record[key] for key in ("id", "incident", "text", "life")}
        | {"who": record["source"]["who"], "when": when(record)}
        for record in records
    ]


def incident_view(incident: Incident) -> Data:
    offered = (incident.best, *incident.alternatives) if incident.best else ()
    return {
        "id": incident.id,
        "revision": incident.revision,
        "who": incident.who,
        "when": incident.told.world.when(incident.now),
        "lines": news.lines_of(incident.pieces),
        "pieces": [_piece(piece, incident) for piece in incident.pieces],
        "undoes": incident.undoes,
        "next_period": incident.is_next_period,
        "broken": _problems(incident.broken, incident.told.world),
        "stage": incident.stage,
        "error": incident.error,
        "proposals": list(map(_brief, offered)),
    }


def event_view(event: Event, world: Scenario, closed: Sequence[ClosedPeriod] = ()) -> Data:
    wall = datetime.fromtimestamp(event.wall, UTC).isoformat(timespec="seconds")
    return {
        "at": wall,
        "when": _when(event.time, world, (period for period in closed if event.id <= period.event)),
        "who": event.who,
        "what": event.what,
        "revision": event.revision,
    }


def person_view(ledger: Ledger, state: State, person: str) -> Data:
    record = state.acknowledged.get(person)
    return {
        "person": person,
        "role": known_people(state)[person],
        "types": [name for one in state.revision.plan.world.drivers if one.name == person for name in one.types],
        "unacknowledged": len(unacknowledged(ledger, state, person)),
        "acknowledged": state.revision.plan.world.when(record["time"]) if record else None,
        "acknowledged_by": record["who"] if record else None,
    }


def state_view(ledger: Ledger, state: State) -> Data:
    """All that changes without a new revision, and the revision's number."""
    revision, plan, store = state.revision, state.revision.plan, ledger.store
    set_aside = store.piece_records(("dismissed", "undone"), RECENT_EVENTS)
    return {
        "revision": revision.number,
        "period": len(state.closed) + 1,
        "undo": revision.summary if revision.undoes_to else None,
        "speed": state.clock.speed,
        "pace": state.clock.pace,
        "grace": GRACE,
        "incidents": [incident_view(incident) for incident in reversed(state.incidents.values())],
        "set_aside": piece_views((record for record in set_aside if record["id"] > state.last_closed_piece), state),
        "done": [order for order, progress in state.progress.items() if progress == "done"],
        "begun": [order for order, progress in state.progress.items() if progress == "begun"],
        "reported": {piece.source.order: piece.source.said for piece in state.waiting if piece.source.order},
        "people": [person_view(ledger, state, person) for person in people(plan)],
        "feed": state.feed,
        "history": [event_view(event, plan.world, state.closed) for event in store.history(RECENT_EVENTS)],
    }
