"""Runs the clock of each recurring task through a replayed plan: the time and the distance since it was last done."""

from collections import defaultdict
from collections.abc import Iterator

from attrs import Factory, define, frozen

from cpshunt.checker.replay.trace import Service, Trace
from cpshunt.checker.rules.work import work_left
from cpshunt.domain.fleet.circulation import Visit
from cpshunt.domain.fleet.records import RecurringTask, Usage
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario


@frozen
class Run:
    """A duty that a unit sets out on, and what its clock shows when that is over."""

    visit: Visit
    train: str
    back: int
    expected_back: int  # as far as could be known when it left
    km: int  # since the task was last done


@define
class Interval:
    """From one time that a unit has a recurring task to the next."""

    unit: str
    recurring: RecurringTask
    began: int  # before the scenario, for the first
    km: int  # run so far
    runs: list[Run] = Factory(list)
    service: Service | None = None  # that ends it

    def used(self, time: int) -> Usage:
        """By some time after its last run."""
        return Usage(time - self.began, self.km)


class _Duties:
    """When the duties of a timetable are over."""

    def __init__(self, timetable: Scenario) -> None:
        self.timetable = timetable
        self.returned = {train.returns: train.time for train in timetable.arrivals if train.returns}
        self.named_at = defaultdict(list)
        for train in timetable.arrivals:
            for unit in train.units:
                self.named_at[unit.id].append(train.time)

    def end_of(self, train: str, unit: str) -> int | None:
        """At its return, after the time that it is `away`, when the unit next arrives, or else as it leaves."""
        departure = self.timetable.departure.get(train)
        if departure is None:
            return None
        if train in self.returned:
            return self.returned[train]
        if departure.away is not None:
            return departure.time + departure.away
        return min((time for time in self.named_at[unit] if time > departure.time), default=departure.time)


def intervals(plan: Plan, trace: Trace) -> Iterator[Interval]:
    """Those of every unit and task, in time order for each. `trace` is the replay of the plan by visits."""
    timetable, circulation = plan.timetable, plan.circulation
    today, as_planned = _Duties(timetable), _Duties(plan.scenario)
    services, half_done = defaultdict(list), work_left(trace)
    for service in trace.services:
        for visit_id, kind in dict.fromkeys((visit_id, task.kind) for visit_id, task in service.done):
            if (visit_id, kind) not in half_done or service.action.end < timetable.end:
                services[visit_id, kind].append(service)

    def run(visit: Visit, train: str, km: int) -> Run:
        back = today.end_of(train, visit.unit.id) or 0
        has_left = plan.now is not None and trace.departed[train].time < plan.now
        return Run(
            visit, train, back, min(back, as_planned.end_of(train, visit.unit.id) or back) if has_left else back, km
        )

    for unit, unit_type in timetable.whole_fleet.items():
        for kind, recurring in timetable.recurring_for(unit, unit_type).items():
            since = timetable.since(unit, kind)
            interval = Interval(unit, recurring, timetable.start - since.seconds, since.km)
            for visit in circulation.of_unit.get(unit, ()):
                for service in services[visit.id, kind]:
                    interval.service = service
                    yield interval
                    interval = Interval(unit, recurring, service.action.end, 0)
                if train := trace.departure_of.get(visit.id):
                    interval.km += timetable.departure[train].km
                    interval.runs.append(run(visit, train, interval.km))
            yield interval
