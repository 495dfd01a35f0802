"""Keeps invented trains out of each other's way."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure, Occupation, PassingTrain
from cpshunt.resources.holds import Use, call_holds, passing_holds

Train = Arrival | Departure | PassingTrain
USUAL_SPACING = 600


def spacing_of(scenario: Scenario) -> int:
    """The least time between two arrivals or departures on one track, up to the usual ten minutes."""
    trains: tuple[Arrival | Departure, ...] = (*scenario.arrivals, *scenario.departures)
    events = sorted((train.track, train.time) for train in trains)
    gaps = [later - time for (track, time), (other, later) in pairwise(events) if track == other]
    return max(60, min([USUAL_SPACING, *gaps]))


def outwards(time: int, reach: int, step: int = 60) -> Iterator[int]:
    """`time`, and then times ever further from it on both sides."""
    yield time
    for offset in range(step, reach + 1, step):
        yield from (time + offset, time - offset)


class Bookings:
    """When each part is taken. Arrivals and departures on one track keep `spacing` apart, besides dwell and buffer."""

    def __init__(self, scenario: Scenario, spacing: int) -> None:
        self.scenario, self.spacing = scenario, spacing
        self._taken: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        self._longest = 0
        trains: tuple[Train, ...] = (*scenario.arrivals, *scenario.departures, *scenario.passing)
        for train in trains:
            self.book(self.holds(train))

    def holds(self, train: Train) -> list[Occupation]:
        """What it reserves or needs clear. An arrival or a departure also has its track for its dwell."""
        world = self.scenario
        holds = passing_holds(world, train) if isinstance(train, PassingTrain) else call_holds(world, train, train.time)
        taken = [Occupation(part, *h[2:]) for h in holds if h.use in (Use.ROUTE, Use.CLEAR) for part in h.parts]
        if isinstance(train, PassingTrain):
            # A margin of our own: the buffer counts from when it begins to run in.
            stops = (at for at in train.occupations(world.yard) if world.yard.parts[at.part].kind == "platform")
            return [*taken, *(Occupation(at.part, at.start - world.rules.buffer, at.end) for at in stops)]
        start, end = min([train.time, *(at.start for at in taken if at.part == train.track)]), train.time
        if isinstance(train, Arrival):
            end += world.dwell(train)
        else:
            start -= world.dwell(train)
        return [*taken, Occupation(train.track, start - self.spacing // 2, end + self.spacing // 2)]

    def free(self, holds: Iterable[Occupation]) -> bool:
        for hold in holds:
            row = self._taken[hold.part]
            near = row[bisect_left(row, (hold.start - self._longest, 0)) : bisect_left(row, (hold.end, 0))]
            if any(start < hold.end and hold.start < end for start, end in near):
                return False
        return True

    def book(self, holds: Iterable[Occupation]) -> None:
        for hold in holds:
            insort(self._taken[hold.part], (hold.start, hold.end))
            self._longest = max(self._longest, hold.end - hold.start)

    def take(self, *trains: Train) -> bool:
        """Book trains if all of them lie in the horizon and find their parts free."""
        holds = [hold for train in trains for hold in self.holds(train)]
        if not all(self.scenario.start <= train.time <= self.scenario.end for train in trains) or not self.free(holds):
            return False
        self.book(holds)
        return True
