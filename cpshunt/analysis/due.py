"""What falls due when, and when the plan has it done."""

from collections.abc import Iterator

from attrs import frozen

from cpshunt.checker.clocks import Interval, intervals
from cpshunt.checker.replay.events import replay
from cpshunt.domain.fleet.visits import by_visit
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Plan


@frozen
class Due:
    """One interval of a unit's recurring task. It ends where the task is `planned`, or else lasts beyond the plan."""

    unit: str
    task: str
    time: int | None  # when it falls due, if it recurs by time
    km_left: int | None  # after the last duty of the interval, if it recurs by distance
    planned: int | None  # when the order starts
    track: str | None
    slipped_on: str | None  # the first train that takes the unit beyond the interval
    overdue_on: str | None  # and beyond the grace too
    soonest: int  # the first of all these moments, to sort by

    @property
    def is_in_the_plan(self) -> bool:
        return self.planned is not None or self.slipped_on is not None


def _due(interval: Interval, plan: Plan) -> Due:
    every, grace = interval.recurring.every, interval.recurring.grace

    def beyond(seconds: int, km: int) -> Iterator[str]:
        for run in interval.runs:
            if (every.seconds and run.back - interval.began > seconds) or (every.km and run.km > km):
                yield run.train

    time = interval.began + every.seconds if every.seconds else None
    order = interval.service.action if interval.service else None
    slipped_on = next(beyond(every.seconds, every.km), None)
    moments = (time, order.start if order else None, plan.timetable.departure[slipped_on].time if slipped_on else None)
    return Due(
        interval.unit,
        interval.recurring.task.kind,
        time,
        every.km - interval.km if every.km else None,
        order.start if order else None,
        order.track if order else None,
        slipped_on,
        next(beyond(every.seconds + grace.seconds, every.km + grace.km), None),
        min((moment for moment in moments if moment is not None), default=NEVER),
    )


def falling_due(plan: Plan) -> list[Due]:
    """For every unit and recurring task, the soonest first."""
    if not plan.timetable.recurring:
        return []
    found = (_due(interval, plan) for interval in intervals(plan, replay(by_visit(plan))))
    return sorted(found, key=lambda due: (due.soonest, due.km_left or 0))
