"""The present moment in the yard: real time, or a clock that stands or runs fast for a rehearsal."""

from datetime import datetime
from zoneinfo import ZoneInfo

from attrs import evolve, frozen

from cpshunt.domain.clock import DAY
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import MAX_NUMBER
from cpshunt.formats.times import parse_time
from cpshunt.history.informed import informed

MOST_SPEED = 3600
LIKE_REAL_TIME = 120  # seconds by which a clock that was set by hand may be off


@frozen
class YardClock:
    """It showed `time` on the plan's axis at the POSIX time `wall`."""

    time: float
    wall: float
    speed: float = 0
    held: bool = False  # a fast clock runs in real time while a decision is waited for

    @property
    def pace(self) -> float:
        return min(self.speed, 1) if self.held else self.speed

    def reading(self, wall: float) -> float:
        return self.time + (wall - self.wall) * self.pace

    def holding(self, held: bool, wall: float) -> "YardClock":
        return evolve(self, time=self.reading(wall), wall=wall, held=held)


def real_time(scenario: Scenario, wall: float) -> float:
    """Where a POSIX time lies on a scenario's axis. Without a date it is the time of day that counts."""
    if scenario.clock.day is not None:
        return wall - scenario.clock.moment(0).timestamp()
    zone = ZoneInfo(scenario.clock.zone) if scenario.clock.zone else None
    return parse_time(f"{datetime.fromtimestamp(wall, zone):%H:%M:%S}", scenario, after=scenario.start)


def read_time(time: int | str, plan: Plan, now: int) -> int:
    """One at which the plan can be repaired. Of several days, it is on the one that is nearest to `now`."""
    seconds = time if isinstance(time, int) else parse_time(time, plan.scenario, after=now - DAY // 2)
    if seconds < 0:
        raise InputError("a time cannot be negative")
    if seconds > MAX_NUMBER:  # too far for a calendar to put into words
        raise InputError(
            f"the plan ends at {plan.scenario.when(plan.scenario.end)}; count seconds from its first midnight"
        )
    informed(plan, seconds)
    return seconds


def read_clock(time: int | str, plan: Plan, now: int, wall: float) -> float:
    if time != "real":
        return read_time(time, plan, now)
    moment = real_time(plan.scenario, wall)
    if moment > plan.scenario.end:
        raise InputError(f"by the real time this plan is over: it ends at {plan.scenario.when(plan.scenario.end)}")
    return moment


def first_clock(scenario: Scenario, wall: float) -> YardClock:
    """Real time for a plan that is running or starts within a day. Any other clock stands at the start."""
    if scenario.clock.day is not None and scenario.start - DAY <= real_time(scenario, wall) <= scenario.end:
        return YardClock(real_time(scenario, wall), wall, 1)
    return YardClock(scenario.start, wall)


def next_clock(clock: YardClock, old: Scenario, new: Scenario, wall: float) -> YardClock:
    """One that shows the real time goes on doing so. Any other jumps to the new period's start, and keeps its speed."""
    if clock.speed == 1 and abs(clock.reading(wall) - real_time(old, wall)) <= LIKE_REAL_TIME:
        if new.clock.day is not None:
            return YardClock(real_time(new, wall), wall, 1)
        # Without a date, the period starts when its time of day next comes round, unless that has only just been.
        ahead = (new.start - clock.reading(wall) + DAY // 24) % DAY - DAY // 24
        return YardClock(new.start - ahead, wall, 1)
    return YardClock(new.start, wall, clock.speed)
