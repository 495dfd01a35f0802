"""A quick estimate of the roads: the tasks that are left, the ways to the workshops, and the room."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from math import exp, sqrt
from operator import attrgetter, getitem, mul
from statistics import median
from typing import NamedTuple

from cpshunt.domain.yard import ENDS
from cpshunt.resources.consist import Consist
from cpshunt.resources.slots import duration
from cpshunt.resources.workings import Working, Workings
from cpshunt.search.dispatching.calls import Call
from cpshunt.search.dispatching.options import HALTS
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.state import METRE, Road
from cpshunt.search.dispatching.trains import Trains

LENGTH = 100 * METRE
AHEAD = 12 * 3600  # the arrivals that count
NO_WAY = 30  # the price of a workshop that is out of reach
Paths = list[tuple[int, float]]  # each the tracks that must be empty, and a price

_length, _usable, _visits = attrgetter("length"), attrgetter("usable"), attrgetter("visits")


def paths_of(workings: Iterable[Working], price_per_second: float) -> Paths:
    """Without those that are no quicker than one which crosses less."""
    paths: Paths = []
    for seconds, clear in sorted({(working.seconds, working.clear) for working in workings}):
        if all(other & ~clear for other, _ in paths):
            paths.append((clear, seconds * price_per_second))
    return paths


def cheapest(paths: Paths, taken: int, price_per_track: float, otherwise: float) -> float:
    return min([price + price_per_track * (clear & taken).bit_count() for clear, price in paths], default=otherwise)


class _ScarceWorkshop(NamedTuple):
    """One that few sidings offer."""

    number: int
    tracks: int
    nearness: list[float]  # of each track, by length
    ways_in: Paths


class Estimate:
    """It is asked about every option, so it remembers what follows from the tracks that are taken."""

    def __init__(self, trains: Trains, table: Workings, calls: list[Call]) -> None:
        self.trains, self.table, tracks = trains, table, table.world.yard.tracks
        direct = [way.working.seconds for call in calls for way in call.ways if len(way.working.legs) == 1]
        self.usual_trip = median(direct) if direct else 300.0
        arriving = list({way.working: None for call in calls if call.source for way in call.ways})
        self.masks = [table.mask(shop) for shop in trains.workshops]
        self._to_workshop = cache(self._paths_to_workshop)
        room = sum(track.length for track in tracks if track.name in table.sidings)
        self.scarce = [
            _ScarceWorkshop(
                number,
                self.masks[number],
                [self._nearness(track.name, number) / LENGTH for track in tracks],
                paths_of((working for working in arriving if working.destination in shop), 0),
            )
            for number, shop in enumerate(trains.workshops)
            if 2 * sum(track.length for track in tracks if track.name in shop & table.sidings) < room
        ]
        scarce = {shop.number for shop in self.scarce}
        self.job = [PRICES.job if number in scarce else PRICES.plain_job for number in range(len(self.masks))]
        self.urgency = dict.fromkeys(trains.jobs_of, 1.0)  # of the jobs of each unit, as learnt from failures
        self._times = [*(call.time for call in calls), calls[-1].time]
        self._last_departure = {label: call.time for call in calls if call.sink for label in call.labels}
        self.weights = cache(self._weights)
        self.entries = self._entries(arriving)
        self.no_parking = table.mask(
            track.name for track in tracks if track.name not in table.sidings and not track.parking
        )
        self.coming = [self._coming(calls, turn) for turn in range(len(calls) + 1)]
        self._open, self._visit = lru_cache(20_000)(self._open_ends), lru_cache(100_000)(self._visit_prices)
        self._approach = lru_cache(20_000)(self._approaches)

    def _entries(self, arriving: list[Working]) -> list[tuple[int, int, int]]:
        """The simplest ways into each siding: its number, a bit for the end, and the tracks that must be empty."""
        by_track, entries = defaultdict(list), []
        for working in arriving:
            by_track[self.table.number[working.destination]].append(working)
        for track, own in by_track.items():
            fewest = min(len(working.legs) for working in own)
            for bit, end in enumerate(ENDS, 1):
                paths = paths_of((w for w in own if w.entry == end and len(w.legs) == fewest), 0)
                entries += [(track, bit, clear) for clear, _ in paths]
        return entries

    def _paths_to_workshop(self, workshop: int) -> dict[str, list[Paths]]:
        """From each track by its A end and by its B end, for the shortest unit that has a job there."""
        trains, table, world = self.trains, self.table, self.table.world
        jobs = (job for own in trains.jobs_of.values() for job in own if trains.workshop(job[1].kind) == workshop)
        shortest = Consist.of((min((world.type_of[unit] for unit, _ in jobs), key=_length),), world.yard)
        by_origin = defaultdict(list)
        for track in sorted(trains.workshops[workshop]):
            for working in table.trips(shortest, track, table.sidings, HALTS, False):
                by_origin[working.origin].append(working)
        per_second = PRICES.trip_to_a_workshop / self.usual_trip
        return {
            track: [
                paths_of((working for working in by_origin[track] if working.exit == end), per_second) for end in ENDS
            ]
            for track in world.yard.track
        }

    def _nearness(self, track: str, workshop: int) -> float:
        if track in self.trains.workshops[workshop]:
            return 1.0
        prices = [price for paths in self._to_workshop(workshop)[track] for _, price in paths]
        return exp(-min(prices, default=NO_WAY) / PRICES.trip_to_a_workshop)

    def _coming(self, calls: list[Call], turn: int) -> tuple[list[int], float]:
        """The jobs for each workshop that are still to arrive, and the most length that is added."""
        jobs, length, most = [0] * len(self.masks), 0, 0
        for call in calls[turn:]:
            if call.consist is None or call.time > calls[turn].time + AHEAD:
                break
            length += call.consist.length if call.source else -call.consist.length
            most = max(most, length)
            for workshop in call.train.workshops if call.train else ():
                jobs[workshop] += 1
        return jobs, most / LENGTH

    def _weights(self, turn: int) -> dict[str, float]:
        """The jobs of a unit weigh more as the time for them runs out."""
        weights = {}
        for unit, jobs in self.trains.jobs_of.items():
            needed = sum(duration([task]) + self.usual_trip for _, task in jobs)
            left = self._last_departure.get(self.trains.label_of[unit], self._times[-1]) - self._times[turn]
            weights[unit] = self.urgency[unit] * (1 + PRICES.haste * needed / max(left - needed, needed / 4, 1))
        return weights

    def _open_ends(self, taken: int) -> list[int]:
        ends = [0] * len(self.table.number)
        for track, end, clear in self.entries:
            if not clear & taken:
                ends[track] |= end
        return ends

    def _visit_prices(self, track: str, workshop: int, taken: int) -> list[float]:
        if track in self.trains.workshops[workshop]:
            return [0, 0]
        return [cheapest(paths, taken, PRICES.track_in_its_way, NO_WAY) for paths in self._to_workshop(workshop)[track]]

    def _approaches(self, taken: int) -> list[tuple[float, float]]:
        return [
            (
                cheapest(shop.ways_in, taken, PRICES.track_in_its_way, 0),
                PRICES.workshop_taken * (taken & shop.tracks).bit_count() / shop.tracks.bit_count(),
            )
            for shop in self.scarce
        ]

    def price(self, roads: list[Road], taken: int, turn: int, removed: int = 0) -> float:
        """The `removed` length is on no track, but needs room."""
        coming, added = self.coming[turn]
        price = PRICES.out_of_place * (taken & self.no_parking).bit_count()
        jobs, in_the_way, urgency = coming.copy(), PRICES.train_in_its_way, self.weights(turn)
        for road in filter(_visits, roads):
            price += PRICES.busy_hour * road.work / 3600
            for workshop, unit in road.jobs:
                jobs[workshop] += 1
                price += self.job[workshop] * urgency[unit]
            for workshop, unit, to_a, to_b in road.visits:
                by_a, by_b = self._visit(road.row.track.name, workshop, taken)
                price += min(by_a + in_the_way * to_a, by_b + in_the_way * to_b) * urgency[unit]
        if any(jobs):
            lengths = list(map(_length, roads))
            for (number, _, nearness, _), (way_in, there) in zip(self.scarce, self._approach(taken), strict=True):
                if jobs[number]:
                    near = sum(map(mul, nearness, lengths))
                    price += way_in * (PRICES.way_in + PRICES.way_in_per_job * coming[number])
                    price += sqrt(jobs[number]) * (there + near * (PRICES.crowding + PRICES.crowding_squared * near))
        if added:
            room = sum(map(getitem, map(_usable, roads), self._open(taken))) * METRE / LENGTH - removed / LENGTH
            price += PRICES.shortage * max(0.0, added + PRICES.margin - room) - PRICES.room * room
        return price
