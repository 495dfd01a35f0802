"""An arrival or departure with all of its itineraries, indexed so that a clash is found for all of them at once."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cache
from itertools import accumulate
from operator import or_

from cpshunt.search.dispatching.timetable.calls import Call
from cpshunt.search.packing.itineraries import Itinerary, Place

Mask = int  # a bit for each of a train's itineraries


class _Periods:
    """Periods that each belong to an itinerary. Each has a bit: the itinerary's, in the lowest layer still free."""

    def __init__(self, count: int, periods: list[tuple[int, int, int]]) -> None:
        self.count, layers, self.bits = count, [0] * count, []
        for itinerary, _, _ in periods:
            self.bits.append(1 << layers[itinerary] * count + itinerary)
            layers[itinerary] += 1
        starting, ending = defaultdict[int, int](int), defaultdict[int, int](int)
        for bit, (_, start, end) in zip(self.bits, periods, strict=True):
            starting[start] |= bit
            ending[end] |= bit
        self.starts, self.ends = sorted(starting), sorted(ending)
        self.started = list(accumulate(map(starting.__getitem__, self.starts), or_, initial=0))
        self.ended = list(accumulate(map(ending.__getitem__, self.ends), or_, initial=0))

    def during(self, start: int, end: int) -> int:
        return self.started[bisect_left(self.starts, end)] & ~self.ended[bisect_right(self.ends, start)]

    def itineraries(self, bits: int) -> Mask:
        mask = 0
        while bits:
            mask, bits = mask | bits, bits >> self.count
        return mask & (1 << self.count) - 1


class Train:
    """On a siding, labels are listed from the unit that is farthest in."""

    def __init__(self, call: Call, itineraries: list[Itinerary]) -> None:
        assert call.consist
        self.call, self.time, self.consist, self.itineraries = call, call.due, call.consist, itineraries
        self.inward, joints = call.source is not None, len(call.labels) - 1
        self.kind = self.inward, tuple(sorted(call.labels))
        self.needs = self.consist.split_time * joints
        if not self.inward:
            self.needs = self.consist.combine_time * joints + self.consist.reversal_time
        self.places: dict[Place, defaultdict[str, Mask]] = {}
        for number, one in enumerate(itineraries):
            order = call.labels[::-1] if one.turns != (one.place.end == "A") else call.labels
            self.places.setdefault(one.place, defaultdict(int))[order] |= 1 << number
        self.skipping = sum(1 << n for n, one in enumerate(itineraries) if one.train and one.train.jobs)
        holds = [(number, hold) for number, one in enumerate(itineraries) for hold in one.holds]
        self.first = min((hold.start for _, hold in holds), default=self.time)
        self.last = max((hold.end for _, hold in holds), default=self.time)
        self._holds = _Periods(len(itineraries), [(number, hold.start, hold.end) for number, hold in holds])
        self._by_rivals: defaultdict[int, int] = defaultdict(int)
        for bit, (_, hold) in zip(self._holds.bits, holds, strict=True):
            self._by_rivals[hold.rivals] |= bit
        crossings = defaultdict(list)
        for number, one in enumerate(itineraries):
            for track, start, end in one.crossings:
                crossings[track].append((number, start, end))
        self.crossed = {track: _Periods(len(itineraries), own) for track, own in crossings.items()}
        self._rivals_of, self.clashing, self.crossing = (
            cache(self._rivals),
            cache(self._clashing),
            cache(self._crossing),
        )

    def _rivals(self, takes: int) -> int:
        return sum([bits for rivals, bits in self._by_rivals.items() if rivals & takes])

    def _clashing(self, other: "Train", itinerary: int) -> Mask:
        """Its itineraries that cannot go with one of another train."""
        bits = 0
        for takes, _, start, end in other.itineraries[itinerary].holds:
            if start < self.last and self.first < end:
                bits |= self._rivals_of(takes) & self._holds.during(start, end)
        return self._holds.itineraries(bits)

    def _crossing(self, track: int, start: int, end: int) -> Mask:
        """Its itineraries that need a track empty at some time in a period."""
        return self.crossed[track].itineraries(self.crossed[track].during(start, end))
