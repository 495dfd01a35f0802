"""An arrival or departure with all of its ways, indexed so that a clash is found for all of them at once."""

from collections import defaultdict
from functools import reduce
from operator import or_
from typing import NamedTuple

from cpshunt.domain.yard import End
from cpshunt.model.outline.runs import Hold, Timed
from cpshunt.resources.consist import Consist

Mask = int  # a bit for each of a train's ways
Stock = tuple[str, ...]  # types, or the ids of units that a departure names; on a siding, the farthest in comes first
Index = defaultdict[str, defaultdict[tuple[int, int], Mask]]


class Berth(NamedTuple):
    """A siding, and the end by which it is entered and left."""

    track: str
    end: End


class Way(NamedTuple):
    """From an arrival to its berth, perhaps by way of a facility, or from a berth to its departure."""

    timed: Timed  # the trip of the arrival or departure itself
    berth: Berth
    turns: bool
    start: int
    end: int
    moves: int
    holds: tuple[Hold, ...]
    crossings: tuple[Hold, ...]  # the tracks that it needs empty
    onward: tuple[Timed, ...] = ()  # its relocations
    stays: tuple[Hold, ...] = ()  # before each of those
    skips: bool = False  # its tasks


class Train:
    """`stock` is from A to B on the track of its arrival or departure."""

    def __init__(self, key: str, time: int, consist: Consist, stock: Stock, ways: list[Way], *, inward: bool) -> None:
        self.key, self.time, self.consist, self.ways, self.inward = key, time, consist, ways, inward
        self.kind, joints = (inward, tuple(sorted(stock))), len(stock) - 1
        self.needs = consist.split_time * joints if inward else consist.combine_time * joints + consist.reversal_time
        self.berths: dict[Berth, defaultdict[Stock, Mask]] = {}
        for number, way in enumerate(ways):
            order = stock[::-1] if way.turns != (way.berth.end == "A") else stock
            self.berths.setdefault(way.berth, defaultdict(int))[order] |= 1 << number
        self.crossings, self._holds = _indexed([w.crossings for w in ways]), _indexed([w.holds for w in ways])
        self._stays = _indexed([way.stays for way in ways])
        self.skipping = sum(1 << number for number, way in enumerate(ways) if way.skips)
        self._over = {track: reduce(or_, masks.values()) for track, masks in self.crossings.items()}
        self._clashes: dict[tuple[str, int], Mask] = {}
        times = [time for periods in self._holds.values() for period in periods for time in period]
        self.first, self.last = min(times, default=time), max(times, default=time)

    def clashing(self, other: "Train", way: int) -> Mask:
        """Its ways that want a part while another train holds it."""
        if (other.key, way) not in self._clashes:
            mask, theirs = 0, other.ways[way]
            pairs = (self._holds, theirs.holds), (self._stays, theirs.crossings), (self.crossings, theirs.stays)
            for index, holds in pairs:
                for hold in holds if index else ():
                    mask |= _during(index, *hold)
            self._clashes[other.key, way] = mask
        return self._clashes[other.key, way]

    def crossing(self, track: str, period: tuple[int, int]) -> Mask:
        """Its ways that need a track empty at some time in a period."""
        if period[0] <= self.first and self.last <= period[1]:
            return self._over[track]
        return _during(self.crossings, track, *period) if period[0] < self.last and self.first < period[1] else 0


def _indexed(holds_by_way: list[tuple[Hold, ...]]) -> Index:
    index: Index = defaultdict(lambda: defaultdict(int))
    for number, holds in enumerate(holds_by_way):
        bit = 1 << number
        for part, start, end in holds:
            index[part][start, end] |= bit
    return index


def _during(index: Index, part: str, start: int, end: int) -> Mask:
    found = 0
    for (first, last), mask in index[part].items() if part in index else ():
        if first < end and start < last:
            found |= mask
    return found
