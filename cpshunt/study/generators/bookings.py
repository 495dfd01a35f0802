"""Keeps invented trains out of each other's way."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from attrs import evolve

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure, Occupation, PassingTrain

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
        yard, rules = self.scenario.yard, self.scenario.rules

        def buffer(part: str) -> int:
            return rules.buffer if yard.parts[part].kind == "platform" else 0

        if isinstance(train, PassingTrain):
            before, after = rules.formation, rules.release + rules.headway
            return [
                evolve(taken, start=taken.start - max(before, buffer(taken.part)), end=taken.end + after)
                for taken in train.occupations(yard)
            ]
        dwell, half = self.scenario.dwell(train), self.spacing // 2
        before, after = (buffer(train.track), dwell) if isinstance(train, Arrival) else (dwell, 0)
        approach = self.scenario.approach(train)
        start = train.time - approach.seconds * isinstance(train, Arrival)
        held = start - rules.formation, start + approach.seconds + rules.release + rules.headway
        way = [Occupation(part, *held) for part in approach.parts]
        return [Occupation(train.track, train.time - before - half, train.time + after + half), *way]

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
