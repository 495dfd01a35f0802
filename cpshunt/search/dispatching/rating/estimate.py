"""A quick estimate of the roads: the tasks that are left, the ways to the workshops, and the room."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from math import exp, sqrt
from operator import attrgetter, getitem, mul
from statistics import median
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.yard import ENDS
from cpshunt.resources.consist import Consist
from cpshunt.resources.slots import duration
from cpshunt.resources.workings import Working, Workings
from cpshunt.search.dispatching.destinations import HALTS_TO_A_STOP
from cpshunt.search.dispatching.options import HALTS
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.rating.lulls import Lulls
from cpshunt.search.dispatching.state import METRE, Road
from cpshunt.search.dispatching.timetable.calls import Call
from cpshunt.search.dispatching.trains import Train, Trains

LENGTH = 100 * METRE
AHEAD = 12 * 3600  # the arrivals that count
NO_WAY = 30  # the price of a workshop that is out of reach
JobKey = tuple[int, str]  # a workshop and a unit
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
    tracks: list[int]
    length: int
    nearness: list[float]  # of each track, by length
    ways_in: Paths


class Estimate:
    """It is asked about every option, so it remembers what follows from the tracks that are taken."""

    def __init__(self, trains: Trains, table: Workings, calls: list[Call], lulls: Lulls) -> None:
        self.trains, self.table, tracks = trains, table, table.world.yard.tracks
        direct = [way.working.seconds for call in calls for way in call.ways if len(way.working.legs) == 1]
        self.usual_trip = median(direct) if direct else 300.0
        arriving = list({way.working: None for call in calls if call.source for way in call.ways})
        self._to_workshop = cache(self._paths_to_workshop)
        room = sum(track.length for track in tracks if track.name in table.sidings)
        self.scarce = [
            _ScarceWorkshop(
                number,
                [table.number[track] for track in shop],
                sum(track.length for track in tracks if track.name in shop),
                [self._nearness(track.name, number) / LENGTH for track in tracks],
                paths_of((working for working in arriving if working.destination in shop), 0),
            )
            for number, shop in enumerate(trains.workshops)
            if 2 * sum(track.length for track in tracks if track.name in shop & table.sidings) < room
        ]
        scarce = {shop.number for shop in self.scarce}
        self.job = [
            PRICES.job if number in scarce else PRICES.plain_job for number in range(len(self.trains.workshops))
        ]
        self._since = [*(call.since for call in calls), calls[-1].since]
        self._needed = Counter[JobKey]()
        for unit, jobs in trains.jobs_of.items():
            for _, task in jobs:
                self._needed[trains.workshop(task.kind), unit] += duration([task])
        self._last_lull = {label: lulls.last_before(call.time) for call in calls for label in "".join(call.slots)}
        self.deadlines = self._deadlines(calls)
        self.urgency = dict.fromkeys(self.deadlines, 1.0)  # as learnt from failures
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
            halts = HALTS if track in table.sidings else HALTS_TO_A_STOP
            for working in table.trips(shortest, track, table.sidings, halts, False):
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
        jobs, length, most = [0] * len(self.trains.workshops), 0, 0
        for call in calls[turn:]:
            if call.time > calls[turn].time + AHEAD:
                break
            if call.consist:
                length += call.consist.length if call.source else -call.consist.length
            most = max(most, length)
            for workshop in call.train.workshops if call.train else ():
                jobs[workshop] += 1
        return jobs, most / LENGTH

    def _deadlines(self, calls: list[Call]) -> dict[JobKey, int]:
        """When each job must have begun, for its slots and for the last departure that could take its unit."""
        trains, deadlines = self.trains, dict[JobKey, int]()
        leaves = {label: call.due for call in calls for label in "".join(call.slots)}
        for unit, jobs in trains.jobs_of.items():
            for _, task in jobs:
                slots = [slot for track in trains.tracks_for[task.kind] for slot in self.table.slots((task,), track)]
                last_start = max((slot.starts[-1][1] for slot in slots), default=NEVER)
                if trains.is_named(unit) and trains.label_of[unit] in leaves:
                    last_start = min(
                        last_start, leaves[trains.label_of[unit]] - min((s.seconds for s in slots), default=0)
                    )
                key = trains.workshop(task.kind), unit
                deadlines[key] = max(last_start, deadlines.get(key, last_start))
        return deadlines

    def overdue(self, roads: list[Road], turn: int) -> list[JobKey]:
        """The jobs that can no longer begin, once the calls before this one have been served."""
        since = self._since[turn]
        return [job for road in roads for job in road.jobs if self.deadlines[job] < since]

    def _weights(self, turn: int) -> dict[JobKey, float]:
        """A job weighs more as the time for it runs out."""
        weights = {}
        for (workshop, unit), deadline in self.deadlines.items():
            needed = self._needed[workshop, unit]
            left = min(deadline, self._last_lull.get(self.trains.label_of[unit], NEVER) - needed) - self._since[turn]
            haste = 1 + PRICES.haste * needed / max(left, needed / 2)
            if deadline < self._since[turn]:
                haste = 0
            weights[workshop, unit] = self.urgency[workshop, unit] * haste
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

    def _approaches(self, taken: int) -> list[float]:
        return [cheapest(shop.ways_in, taken, PRICES.track_in_its_way, 0) for shop in self.scarce]

    def _without_room(self, train: Train, roads: list[Road]) -> Iterator[JobKey]:
        """The jobs of a train whose workshops are too full to take it."""
        for workshop, (unit, _) in zip(train.workshops, train.jobs, strict=True):
            own = (roads[self.table.number[track]] for track in self.trains.workshops[workshop])
            if all(max(road.room.values()) < train.consist.length for road in own):
                yield workshop, unit

    def price(self, roads: list[Road], taken: int, turn: int, removed: Train | None = None) -> float:
        """A `removed` train is on no track. It needs room, and keeps the jobs that it could not go to."""
        coming, added = self.coming[turn]
        price = PRICES.out_of_place * (taken & self.no_parking).bit_count()
        jobs, in_the_way, urgency = coming.copy(), PRICES.train_in_its_way, self.weights(turn)
        for road in filter(_visits, roads):
            price += PRICES.busy_hour * road.work / 3600
            for workshop, unit in road.jobs:
                jobs[workshop] += 1
                price += self.job[workshop] * urgency[workshop, unit]
            for workshop, unit, to_a, to_b in road.visits:
                by_a, by_b = self._visit(road.row.track.name, workshop, taken)
                price += min(by_a + in_the_way * to_a, by_b + in_the_way * to_b) * urgency[workshop, unit]
        for workshop, unit in self._without_room(removed, roads) if removed else ():
            jobs[workshop] += 1
            price += (self.job[workshop] + PRICES.trip_to_a_workshop) * urgency[workshop, unit]
        if any(jobs):
            lengths = list(map(_length, roads))
            for shop, way_in in zip(self.scarce, self._approach(taken), strict=True):
                if jobs[shop.number]:
                    near = sum(map(mul, shop.nearness, lengths))
                    fullness = sum([lengths[track] for track in shop.tracks]) / shop.length
                    price += way_in * (PRICES.way_in + PRICES.way_in_per_job * coming[shop.number])
                    price += sqrt(jobs[shop.number]) * (PRICES.crowding * near + PRICES.full_workshop * fullness)
        if added:
            room = sum(map(getitem, map(_usable, roads), self._open(taken))) * METRE / LENGTH
            room -= removed.consist.length / LENGTH if removed else 0
            price += PRICES.shortage * max(0.0, added - room) - PRICES.room * room
        return price
