"""The units of a fleet, and the work that falls due on them by time or distance."""

from attrs import Factory, frozen

from cpshunt.domain.clock import DAY, duration_text
from cpshunt.domain.outage import NEVER
from cpshunt.domain.stock import Task


@frozen
class Usage:
    """So much time and so much distance. As a limit it is whichever comes first, and 0 is no limit."""

    seconds: int = 0
    km: int = 0

    def __bool__(self) -> bool:
        return bool(self.seconds or self.km)


@frozen
class RecurringTask:
    """A task that falls due again `every` so often. Unless it is a safety task, it may slip by its `grace`."""

    task: Task
    every: Usage
    grace: Usage = Factory(Usage)
    units: tuple[str, ...] = ()  # units, types or families; empty is all

    @property
    def allowed(self) -> Usage:
        """The interval with its grace. A measure that it does not go by has no end."""
        every, grace = self.every, self.grace
        return Usage(
            every.seconds + grace.seconds if every.seconds else NEVER, every.km + grace.km if every.km else NEVER
        )


@frozen
class Since:
    """What has passed since a unit last had a kind of task, at the start of the scenario."""

    task: str
    usage: Usage


@frozen
class FleetUnit:
    """A unit that the plan keeps track of, whether it is in the yard or not."""

    id: str
    type: str
    since: tuple[Since, ...] = ()  # a task that is not listed was done at the start
    odometer: int | None = None  # km, at the start
    tasks: tuple[Task, ...] = ()  # owed once, at its next visit
    left_in: str | None = None  # a departure of an earlier period, from which it has not come back


def usage_text(usage: Usage) -> str:
    """For a sentence: `48 h`, `3 d 4 h`, `30 d or 12,000 km`."""
    days, rest = divmod(usage.seconds, DAY) if usage.seconds > 2 * DAY else (0, usage.seconds)
    time = " ".join(filter(None, (f"{days} d" if days else "", duration_text(rest) if rest else "")))
    return " or ".join(filter(None, (time, f"{usage.km:,} km" if usage.km else ""))) or "nothing"
