"""Divides a timetable into nights, so that the units which come back in one have left in an earlier one."""

from bisect import bisect_left, bisect_right
from itertools import pairwise

from attrs import frozen

from cpshunt.domain.clock import DAY
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario

LULL = 3600  # without a train. It is also how long before its first train a night begins


@frozen
class Night:
    """A period that is planned at once. Its orders stand up to its `end`.

    Where traffic never pauses, it also plans the trains just beyond, so as to leave the yard ready for them.
    """

    start: int
    end: int  # `NEVER` for the last

    @property
    def sight(self) -> int:
        """It plans the trains before this time."""
        return self.end + LULL


def _absences(timetable: Scenario) -> list[tuple[int, int]]:
    """When units come back, each with the latest time at which they may have left. The soonest back is first."""
    leaving = sorted(train.time for train in timetable.departures)
    seen = {unit.id for stock in timetable.opening for unit in stock.units}
    absences = []
    for arrival in sorted(timetable.arrivals, key=lambda train: train.time):
        departure = timetable.departure.get(arrival.returns or "")
        left_before = bisect_left(leaving, arrival.time)
        if departure and departure.time < arrival.time:
            absences.append((arrival.time, departure.time))
        elif left_before and any(unit.id in seen for unit in arrival.units):
            absences.append((arrival.time, leaving[left_before - 1]))
        seen.update(unit.id for unit in arrival.units)
    return absences


def nights_of(timetable: Scenario, start: int) -> list[Night]:
    """From `start` on. A night ends in the longest lull while the first unit to come back is away."""
    times = sorted({train.time for train in timetable.arrivals} | {train.time for train in timetable.departures})
    nights = []
    for back, left in _absences(timetable):
        if left < start:
            continue
        ahead = times[bisect_left(times, left) : bisect_right(times, max(back, start + DAY)) + 1]
        gaps = list(pairwise(ahead))
        while_away = [gap for gap in gaps if gap[1] <= back and gap[1] - gap[0] > LULL]
        later = [gap for gap in gaps if gap[1] - gap[0] > LULL]
        if not later and ahead[-1] == times[-1]:
            break
        last, following = max(while_away or later[:1] or gaps[len(gaps) // 2 :], key=lambda gap: gap[1] - gap[0])
        nights.append(Night(start, max(last + 1, following - LULL)))
        start = nights[-1].end
    return [*nights, Night(start, NEVER)]


def nights_left(plan: Plan, now: int) -> int:
    """Counting the one in hand. A plan in which no unit comes back is one night, however long."""
    return len(nights_of(plan.timetable, now))
