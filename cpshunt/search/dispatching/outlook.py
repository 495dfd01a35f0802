"""A quick estimate of a yard's rows: the tasks that are left, the ways to the workshops, and the room."""

from collections.abc import Iterable
from functools import cache, lru_cache
from math import exp, sqrt
from operator import attrgetter, getitem, mul
from statistics import median
from typing import NamedTuple

from cpshunt.model.outline.rows import METRE
from cpshunt.resources.consist import Consist
from cpshunt.search.dispatching.calls import Call
from cpshunt.search.dispatching.courses import ENDS
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.rows import Row
from cpshunt.search.dispatching.trains import Trains
from cpshunt.search.dispatching.ways import Way, Ways

LENGTH = 100 * METRE
AHEAD = 12 * 3600  # the arrivals that count
Paths = list[tuple[int, float]]  # each the tracks that must be empty, and a price

_length, _usable, _errands = attrgetter("length"), attrgetter("usable"), attrgetter("errands")


def paths_of(ways: Iterable[Way], price_per_second: float) -> Paths:
    """Without those that are no quicker than one which crosses less."""
    paths: Paths = []
    for empty, seconds in sorted({(way.empty, way.run.seconds) for way in ways}, key=lambda path: path[::-1]):
        if all(other & ~empty for other, _ in paths):
            paths.append((empty, seconds * price_per_second))
    return paths


def cheapest(paths: Paths, taken: int, price_per_track: float, otherwise: float) -> float:
    return min([price + price_per_track * (empty & taken).bit_count() for empty, price in paths], default=otherwise)


class _Workshop(NamedTuple):
    """One that few sidings offer."""

    number: int
    tracks: int
    nearness: list[float]  # of each track, by length
    ways_in: Paths


class Outlook:
    """It is asked about every option, so it remembers what follows from the tracks that are taken."""

    def __init__(self, trains: Trains, ways: Ways, calls: list[Call]) -> None:
        situation, self.ways = trains.situation, ways
        arriving = [(berth, own) for call in calls if call.source for berth, own in call.fan]
        direct = [way.run.seconds for call in calls for way in call.ways if len(way.run.legs) == 1]
        self.trip = median(direct) if direct else 300.0
        self.tracks = [sum(1 << ways.number[t] for t in shop if t in ways.number) for shop in trains.workshops]
        kinds = [situation.world.type_of[unit] for unit in situation.history]
        self._probe = Consist.of((min(kinds, key=lambda kind: kind.length),), situation.world.yard)
        self._to_workshop = cache(self._paths_to_workshop)
        lengths = [situation.world.yard.track[track].length for track in ways.tracks]
        self.scarce = [
            _Workshop(
                number, tracks, [self._nearness(track, number) / LENGTH for track in range(len(lengths))],
                paths_of((way for berth, own in arriving if tracks >> berth.track & 1 for way in own), 0),
            )
            for number, tracks in enumerate(self.tracks)
            if tracks and 2 * sum(length for track, length in enumerate(lengths) if tracks >> track & 1) < sum(lengths)
        ]  # fmt: skip
        scarce = {shop.number for shop in self.scarce}
        self.job = [PRICES.job if number in scarce else PRICES.plain_job for number in range(len(self.tracks))]
        entries: dict[tuple[int, int], list[Way]] = {}
        for berth, own in (one for one in arriving if ways.tracks[one[0].track] in ways.sidings):
            entries.setdefault((berth.track, 1 + ENDS.index(berth.end)), []).extend(own)
        fewest = [
            min((len(w.run.legs) for end in (1, 2) for w in entries.get((t, end), ())), default=0)
            for t in range(len(lengths))
        ]
        self.entries = [
            (track, end, empty)
            for (track, end), own in entries.items()
            for empty, _ in paths_of((way for way in own if len(way.run.legs) == fewest[track]), 0)
        ]
        self.coming = [self._coming(calls, turn) for turn in range(len(calls) + 1)]
        self._open, self._errand = lru_cache(20_000)(self._open_ends), lru_cache(100_000)(self._errand_prices)
        self._approach = lru_cache(20_000)(self._approaches)

    def _paths_to_workshop(self, track: int, workshop: int) -> list[Paths]:
        fans = (self.ways.relocations(self._probe, track, end) for end in ENDS)
        ways = ([w for berth, own in fan if self.tracks[workshop] >> berth.track & 1 for w in own] for fan in fans)
        return [paths_of(own, PRICES.trip_to_a_workshop / self.trip) for own in ways]

    def _nearness(self, track: int, workshop: int) -> float:
        prices = [price for paths in self._to_workshop(track, workshop) for _, price in paths]
        price = 0 if self.tracks[workshop] >> track & 1 else min(prices, default=PRICES.no_way)
        return exp(-price / PRICES.trip_to_a_workshop / PRICES.near)

    def _coming(self, calls: list[Call], turn: int) -> tuple[list[int], float]:
        """The jobs for each workshop that are still to arrive, and the most length that is added."""
        jobs, length, most = [0] * len(self.tracks), 0, 0
        for call in calls[turn:]:
            if call.consist is None or call.time > calls[turn].time + AHEAD:
                break
            length += call.consist.length if call.source else -call.consist.length
            most = max(most, length)
            for workshop in call.train.workshops if call.train else ():
                jobs[workshop] += 1
        return jobs, most / LENGTH

    def _open_ends(self, taken: int) -> list[int]:
        ends = [0] * len(self.ways.tracks)
        for track, end, empty in self.entries:
            if not empty & taken:
                ends[track] |= end
        return ends

    def _errand_prices(self, track: str, workshop: int, taken: int) -> list[float]:
        if self.tracks[workshop] >> self.ways.number[track] & 1:
            return [0, 0]
        by_end = self._to_workshop(self.ways.number[track], workshop)
        return [cheapest(paths, taken, PRICES.track_in_its_way, PRICES.no_way) for paths in by_end]

    def _approaches(self, taken: int) -> list[tuple[float, float]]:
        return [
            (
                cheapest(shop.ways_in, taken, PRICES.track_in_its_way, 0),
                PRICES.workshop_taken * (taken & shop.tracks).bit_count() / shop.tracks.bit_count(),
            )
            for shop in self.scarce
        ]

    def price(self, rows: list[Row], taken: int, turn: int, lifted: int = 0) -> float:
        """The `lifted` length is on no track, but needs room."""
        coming, added = self.coming[turn]
        price, jobs, in_the_way = 0.0, coming.copy(), PRICES.train_in_its_way
        for row in filter(_errands, rows):
            for workshop in row.workshops:
                jobs[workshop] += 1
                price += self.job[workshop]
            for workshop, to_a, to_b in row.errands:
                by_a, by_b = self._errand(row.track.name, workshop, taken)
                price += min(by_a + in_the_way * to_a, by_b + in_the_way * to_b)
        if any(jobs):
            lengths = list(map(_length, rows))
            for (number, _, nearness, _), (way_in, there) in zip(self.scarce, self._approach(taken), strict=True):
                if jobs[number]:
                    near = sum(map(mul, nearness, lengths))
                    price += way_in * (PRICES.way_in + PRICES.way_in_per_job * coming[number])
                    price += sqrt(jobs[number]) * (there + near * (PRICES.crowding + PRICES.crowding_squared * near))
        if added:
            room = sum(map(getitem, map(_usable, rows), self._open(taken))) * METRE / LENGTH - lifted / LENGTH
            price += PRICES.shortage * max(0.0, added + PRICES.margin - room) - PRICES.room * room
        return price
