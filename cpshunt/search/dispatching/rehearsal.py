"""A closer estimate of a course: the calls ahead are served greedily from the rows as they stand.

Rows are strings of labels here. A train that has tasks left will move anyway, so it stands in nobody's way.
"""

from functools import cache
from math import exp
from typing import NamedTuple

from cpshunt.search.dispatching.calls import Call
from cpshunt.search.dispatching.courses import Course
from cpshunt.search.dispatching.outlook import Paths, cheapest, paths_of
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.trains import NO_LABEL, Trains
from cpshunt.search.dispatching.ways import Berth, Ways

HORIZON = 24  # departures
TIGHT = 0.6  # an arrival is rehearsed if it is next, or can reach less than this share of the tracks
TROUBLE = 0.4  # a lower price is none
REMEMBERED = 20_000  # offers for one kind of departure


class Offer(NamedTuple):
    """Units that stand together in a row, and fill the next slots of a departure."""

    merit: float  # the lower the better
    price: float
    filled: int
    rest: str  # of the row


class Rehearsed(NamedTuple):
    """A price, and how much of it is owed to each track."""

    price: float
    trouble: dict[int, float]


class _Demand:
    """What is wanted by the departures that have the same labels and the same ways. Closing stock has only `tracks`."""

    def __init__(
        self, wanted: str, exits: dict[Berth, Paths], tracks: frozenset[int] | None, count: int, mirrored: bool
    ) -> None:
        self.wanted, self.tracks, self.mirrored = wanted, tracks, mirrored
        self.exits: list[list[tuple[Berth, Paths]]] = [[] for _ in range(count)]
        self.crossed = [0] * count
        for berth, paths in exits.items():
            self.exits[berth.track].append((berth, paths))
            for empty, _ in paths:
                self.crossed[berth.track] |= empty
        self.offers: list[dict[tuple[int, str, int], Offer]] = [{} for _ in wanted]

    def _price(self, track: int, taken: int, depths: tuple[int, int], turned: bool | None) -> float:
        if self.tracks is not None:
            return 0.0 if track in self.tracks else PRICES.hopeless
        price = PRICES.hopeless
        for (_, end, turns), paths in self.exits[track]:
            order = PRICES.wrong_order * (turned is not None and turned != turns and not self.mirrored)
            price = min(price, depths[end == "B"] + order + cheapest(paths, taken, PRICES.track_to_cross, price))
        return price

    def offer(self, slot: int, track: int, row: str, taken: int) -> Offer:
        wanted, offers = self.wanted[slot:], []
        for count in range(len(wanted), 0, -1):
            for turned, part in enumerate((wanted[:count], wanted[count - 1 :: -1])[: 1 + (count > 1)]):
                place = row.find(part)
                while place >= 0:
                    ordered = bool(turned) if 1 < count == len(self.wanted) else None
                    price = self._price(track, taken, (place, len(row) - place - count), ordered)
                    offers.append(Offer(price - PRICES.joint * count, price, count, row[:place] + row[place + count :]))
                    place = row.find(part, place + 1)
        if len(self.offers[slot]) > REMEMBERED:
            self.offers[slot].clear()
        best = self.offers[slot][track, row, taken] = min(offers)
        return best


class _Act(NamedTuple):
    """A call as it looks from an earlier one."""

    turn: int
    call: Call
    weight: float  # none if an arrival is not rehearsed
    unsettled: float
    demand: _Demand | None


class Rehearsal:
    """`urgency` weighs the calls at which the search has failed."""

    def __init__(self, trains: Trains, ways: Ways, calls: list[Call], trip: float) -> None:
        situation, count = trains.situation, len(ways.tracks)
        self.calls, self.urgency, mirrored = calls, [1.0] * len(calls), situation.world.rules.mirrored_departures
        self.paths = [
            {berth: paths_of(own, PRICES.trip_out / trip * bool(c.sink)) for berth, own in c.fan} for c in calls
        ]
        self.is_tight = [len({berth.track for berth in paths}) < TIGHT * count for paths in self.paths]
        alike: dict[object, _Demand] = {}
        self.demands: list[list[_Demand]] = []
        for call, paths in zip(calls, self.paths, strict=True):
            key = call.labels, tuple((berth, tuple(own)) for berth, own in paths.items())
            if call.sink and key not in alike:
                alike[key] = _Demand(call.labels, paths, None, count, mirrored)
            self.demands.append([alike[key]] if call.sink else [])
        for sink in (sink for sink in situation.sinks.values() if not sink.departure):
            tracks = frozenset(number for track, number in ways.number.items() if sink.track in (None, track))
            self.demands[-1].append(_Demand(trains.wanted_by(sink), {}, tracks, count, mirrored))
        self._acts = cache(self._acts_from)

    def _acts_from(self, first: int) -> list[_Act]:
        acts, departures = [], 0
        for turn in range(first, len(self.calls)):
            call = self.calls[turn]
            ahead = call.time - self.calls[first].time
            if call.source:
                rehearsed = not departures and bool(call.fan) and (turn == first or self.is_tight[turn])
                weight = PRICES.arrival + PRICES.next_arrival * exp(-ahead / PRICES.arrival_is_near)
                acts.append(_Act(turn, call, weight * rehearsed, 0, None))
            for demand in self.demands[turn]:
                weight = PRICES.departure + PRICES.next_departure * exp(-ahead / PRICES.departure_is_near)
                unsettled = PRICES.unsettled + PRICES.unsettled_late * exp(-ahead / PRICES.late)
                acts.append(_Act(turn, call, weight, unsettled, demand))
                departures += 1
            if departures >= HORIZON:
                break
        return acts

    def _arrival(self, course: Course, turn: int, taken: int, used: dict[int, int]) -> tuple[float, int | None]:
        """The price of its best berth, and that track."""
        consist = self.calls[turn].consist
        assert consist
        best, chosen, length = (PRICES.hopeless, 0), None, consist.length
        for (track, end, _), paths in self.paths[turn].items():
            room = course.rows[track].room[end] - used.get(track, 0)
            price = PRICES.no_room * (2 - max(0, room) / length) if room < length else 0.0
            if (price, room) < best and (
                found := (price + cheapest(paths, taken, PRICES.track_to_cross, 0), room)
            ) < best:
                best, chosen = found, track
        if chosen is not None:
            used[chosen] = used.get(chosen, 0) + length
        return best[0], chosen

    def of(self, course: Course, first: int) -> Rehearsed:
        rows, now = [row.settled for row in course.rows], self.calls[min(first, len(self.calls) - 1)].time
        pool = "".join([row.unsettled for row in course.rows])
        taken, entered = sum([1 << track for track, row in enumerate(rows) if row]), course.taken
        busy = [
            (free, track, train.labels)
            for track, row in enumerate(course.rows)
            for train in row.trains
            if (free := course.units[train.units[0]].free) > now
        ]
        total = PRICES.busy_hour * sum([free - now for free, _, _ in busy]) / 3600
        trouble: dict[int, float] = {}
        used: dict[int, int] = {}
        for turn, call, weight, unsettled, demand in self._acts(first):
            weight *= self.urgency[turn]
            if demand is None:
                pool += call.labels + NO_LABEL
                if weight:
                    price, chosen = self._arrival(course, turn, entered, used)
                    total += weight * price
                    if chosen is not None:
                        entered |= 1 << chosen
                        trouble[chosen] = trouble.get(chosen, 0) + weight * price
                continue
            wanted, slot, crossed = demand.wanted, 0, demand.crossed
            blocking = course.taken if turn == first else taken
            busy = busy and [one for one in busy if one[0] > call.time]
            while slot < len(wanted):
                label, known, chosen = wanted[slot], demand.offers[slot], None
                merit, price, filled, rest = 1e9, PRICES.missing, 1, ""
                for track, row in enumerate(rows):
                    if label in row:
                        key = track, row, blocking & crossed[track]
                        offer = known.get(key) or demand.offer(slot, *key)
                        if offer[0] < merit:
                            if busy and any(there == track and label in labels for _, there, labels in busy):
                                offer = offer._replace(merit=offer.merit + PRICES.busy, price=offer.price + PRICES.busy)
                            if offer[0] < merit:
                                (merit, price, filled, rest), chosen = offer, track
                if label in pool:
                    count = len(wanted) - slot
                    while (part := wanted[slot : slot + count]) not in pool and (part := part[::-1]) not in pool:
                        count -= 1
                    if (unsettled - PRICES.joint) * count < merit:
                        price, filled, chosen, pool = unsettled * count, count, None, pool.replace(part, "", 1)
                slot += filled
                total += weight * (price + PRICES.joint * (slot < len(wanted)))
                if chosen is not None:
                    rows[chosen] = rest
                    if not rest:
                        taken ^= 1 << chosen
                    if price > TROUBLE or filled < len(wanted):
                        owed = weight * max(price, PRICES.joint * (filled < len(wanted)))
                        trouble[chosen] = trouble.get(chosen, 0) + owed
                        in_the_way = blocking & crossed[chosen] if turn == first and price > TROUBLE else 0
                        while in_the_way:
                            track = in_the_way.bit_length() - 1
                            trouble[track] = max(trouble.get(track, 0), weight * PRICES.track_to_cross)
                            in_the_way ^= 1 << track
        return Rehearsed(total, trouble)
