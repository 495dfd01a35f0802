"""The timetabled trains as a plan runs them, which is what the rest of the railway sees of it."""

from collections.abc import Iterator

from attrs import frozen

from cpshunt.checker.records import Finding, Report
from cpshunt.domain.disruption import Event
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.timetable import Arrival, Departure


@frozen
class Call:
    """An arrival, a departure or a passing train."""

    event: Event
    train: str
    due: int  # by the timetable and the news
    time: int | None  # None: it is turned away or cancelled
    track: str
    units: tuple[str, ...] = ()
    skipped: tuple[tuple[str, str], ...] = ()  # the units that leave without a task, and its kind


@frozen
class CallChange:
    """One side is None for a train that the news has added or cancelled."""

    old: Call | None
    new: Call | None

    @property
    def call(self) -> Call:
        call = self.new or self.old
        assert call is not None
        return call


@frozen
class TrainStory:
    """All that a plan has to say about a train."""

    calls: tuple[Call, ...]  # more than one where trains share an id
    orders: tuple[Action, ...]  # of its units
    findings: tuple[Finding, ...]


def calls(plan: Plan, report: Report) -> Iterator[Call]:
    orders = {(action.kind, action.train): action for action in plan.actions if action.train}
    skips = [finding for finding in report.concessions if finding.rule == "skipped-task"]
    trains: tuple[Arrival | Departure, ...] = (*plan.world.arrivals, *plan.world.departures)
    for train in trains:
        arrives = isinstance(train, Arrival)
        order = orders.get(("arrive" if arrives else "depart", train.id))
        skipped = tuple((f.units[0], f.task or "") for f in skips if train.id in f.trains and not arrives)
        time, units = (order.start, order.units) if order else (None, ())
        yield Call("arrival" if arrives else "departure", train.id, train.time, time, train.track, units, skipped)
    for passing in plan.world.passing:
        order = orders.get(("pass", passing.id))
        yield Call("passing", passing.id, passing.time, order.start if order else passing.time, passing.stop or "")


def affected_trains(old: Plan, old_report: Report, new: Plan, new_report: Report) -> tuple[CallChange, ...]:
    """The trains that run otherwise in `new`: those that are lost first, then those that are late, each by time."""

    def seen(call: Call | None) -> object:
        return call and (call.due, call.time, call.track, set(call.units), set(call.skipped))

    def gravity(change: CallChange) -> tuple[bool, bool, int]:
        call = change.call
        return call.time is not None, call.time == call.due, call.due

    before = {(call.event, call.train): call for call in calls(old, old_report)}
    after = {(call.event, call.train): call for call in calls(new, new_report)}
    changes = (CallChange(before.get(key), after.get(key)) for key in before | after)
    return tuple(sorted((change for change in changes if seen(change.old) != seen(change.new)), key=gravity))


def train_story(plan: Plan, report: Report, name: str) -> TrainStory:
    everything = list(calls(plan, report))
    own = tuple(call for call in everything if call.train == name)
    if not own:
        planned = (*plan.scenario.arrival, *plan.scenario.departure, *(train.id for train in plan.scenario.passing))
        cause = f"train {name} does not run, by the news"
        raise InputError(cause if name in planned else unknown("train", name, [call.train for call in everything]))
    units = {unit for call in own for unit in call.units}
    orders = [action for action in plan.actions if action.train == name or not units.isdisjoint(action.units)]
    findings = (finding for finding in (*report.conflicts, *report.concessions) if name in finding.trains)
    return TrainStory(own, tuple(sorted(orders, key=lambda action: action.start)), tuple(findings))
