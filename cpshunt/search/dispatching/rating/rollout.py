"""A closer estimate of a partial plan: the calls ahead are served greedily from the rows as they stand.

Rows are strings of labels here. A train that has tasks left will move anyway, so it stands in nobody's way.
"""

from collections import defaultdict
from functools import cache
from math import exp
from typing import NamedTuple

from cpshunt.resources.workings import Working
from cpshunt.search.dispatching.calls import Call, Choice
from cpshunt.search.dispatching.destinations import Berth
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.rating.estimate import Paths, cheapest, paths_of
from cpshunt.search.dispatching.rating.lulls import Lulls
from cpshunt.search.dispatching.state import PartialPlan
from cpshunt.search.dispatching.trains import NO_LABEL, Trains
from cpshunt.stopping import heed_the_limit

HORIZON = 24  # departures
TIGHT = 0.6  # an arrival counts if it is next, or can reach less than this share of the tracks
TROUBLE = 0.4  # a lower price is none
REMEMBERED = 20_000  # offers for one kind of departure


class Offer(NamedTuple):
    """Units that stand together in a row, and fill the next slots of a departure."""

    merit: float  # the lower the better
    price: float
    filled: int
    rest: str  # of the row


class Outcome(NamedTuple):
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
                    # Units on either side of those that are dug out do not come to stand together.
                    rest = (row[:place] + NO_LABEL + row[place + count :]).strip(NO_LABEL)
                    offers.append(Offer(price - PRICES.joint * count, price, count, rest))
                    place = row.find(part, place + 1)
        if len(self.offers[slot]) > REMEMBERED:
            self.offers[slot].clear()
        best = self.offers[slot][track, row, taken] = min(offers)
        return best


class _Act(NamedTuple):
    """A call as it looks from an earlier one."""

    turn: int
    call: Call
    weight: float  # none if an arrival is left out
    unready: float
    ready_by: float  # for its units to be brought together
    demand: _Demand | None


class Rollout:
    """`urgency` weighs the calls at which the search has failed."""

    def __init__(self, trains: Trains, calls: list[Call], trip: float, lulls: Lulls) -> None:
        self.lulls, self._trip = lulls, trip
        situation, table = trains.situation, trains.workings
        self.calls, self.urgency, self._per_second = calls, [1.0] * len(calls), PRICES.trip_out / trip
        self._count, self._sidings = len(table.number), len(table.sidings)
        self._mirrored = situation.world.rules.mirrored_departures
        self._alike: dict[object, _Demand] = {}
        self._acts = cache(self._acts_from)
        self.paths: list[dict[Berth, Paths]] = [{} for _ in calls]
        self.demands: list[list[_Demand]] = [[] for _ in calls]
        for turn, call in enumerate(calls):
            self.expect(turn, call.choices)
        for sink in (sink for sink in situation.sinks.values() if not sink.departure):
            tracks = frozenset(number for track, number in table.number.items() if sink.track in (None, track))
            self.demands[-1].append(_Demand(trains.wanted_by(sink), {}, tracks, self._count, self._mirrored))

    def expect(self, turn: int, choices: list[Choice]) -> None:
        """From now on a call is taken to have only these choices."""
        heed_the_limit()
        call, workings = self.calls[turn], defaultdict[Berth, list[Working]](list)
        for berth, _, ways in choices:
            workings[berth] += [way.working for way in ways]
        paths = {berth: paths_of(own, self._per_second if call.sink else 0) for berth, own in workings.items()}
        self.paths[turn] = paths
        if call.sink:
            key = call.labels, tuple((berth, tuple(own)) for berth, own in paths.items())
            if key not in self._alike:
                self._alike[key] = _Demand(call.labels, paths, None, self._count, self._mirrored)
            self.demands[turn] = [self._alike[key]]
        self._acts.cache_clear()

    def _acts_from(self, first: int) -> list[_Act]:
        acts, departures = [], 0
        for turn in range(first, len(self.calls)):
            call = self.calls[turn]
            ahead = self.lulls.spare(self.calls[first].time, call.time)
            if call.source:
                is_tight = len({berth.track for berth in self.paths[turn]}) < TIGHT * self._sidings
                counts = not departures and bool(call.choices) and (turn == first or is_tight)
                weight = PRICES.arrival + PRICES.next_arrival * exp(-ahead / PRICES.near)
                acts.append(_Act(turn, call, weight * counts, 0, 0, None))
            for demand in self.demands[turn]:
                weight = PRICES.departure + PRICES.next_departure * exp(-ahead / PRICES.near)
                unready = PRICES.unready + PRICES.unready_late * exp(-ahead / PRICES.near)
                ready_by = self.lulls.last_before(call.time) - 2 * self._trip
                acts.append(_Act(turn, call, weight, unready, ready_by, demand))
                departures += 1
            if departures >= HORIZON:
                break
        return acts

    def _arrival(self, plan: PartialPlan, turn: int, taken: int, used: dict[int, int]) -> tuple[float, int | None]:
        """The price of its best berth, and that track."""
        consist = self.calls[turn].consist
        assert consist
        best, chosen, length = (PRICES.hopeless, 0), None, consist.length
        for (track, end, _), paths in self.paths[turn].items():
            room = plan.roads[track].room[end] - used.get(track, 0)
            price = PRICES.no_room * (2 - max(0, room) / length) if room < length else 0.0
            if (price, room) < best and (
                found := (price + cheapest(paths, taken, PRICES.track_to_cross, 0), room)
            ) < best:
                best, chosen = found, track
        if chosen is not None:
            used[chosen] = used.get(chosen, 0) + length
        return best[0], chosen

    def of(self, plan: PartialPlan, first: int) -> Outcome:
        rows, now = [row.ready for row in plan.roads], self.calls[min(first, len(self.calls) - 1)].time
        pool = "".join([row.unready for row in plan.roads])
        taken, entered = sum([1 << track for track, row in enumerate(rows) if row]), plan.taken
        busy = [
            (free, track, train.labels)
            for track, row in enumerate(plan.roads)
            for train in row.trains
            if (free := plan.units[train.units[0]].free) > now
        ]
        total = PRICES.busy_hour * sum([free - now for free, _, _ in busy]) / 3600
        trouble: dict[int, float] = {}
        used: dict[int, int] = {}
        in_the_lull, lull = rows.copy(), 0.0
        for turn, call, weight, unready, ready_by, demand in self._acts(first):
            weight *= self.urgency[turn]
            if demand is None:
                pool += call.train.portions if call.train else ""
                if weight:
                    price, chosen = self._arrival(plan, turn, entered, used)
                    total += weight * price
                    if chosen is not None:
                        entered |= 1 << chosen
                        trouble[chosen] = trouble.get(chosen, 0) + weight * price
                continue
            if lull < ready_by:
                in_the_lull, lull = rows.copy(), ready_by
            wanted, slot, crossed = demand.wanted, 0, demand.crossed
            blocking = plan.taken if turn == first else taken
            late = busy and [
                one for one in busy if one[0] > (call.time if wanted in one[2] or len(wanted) == 1 else ready_by)
            ]
            while slot < len(wanted):
                label, known, chosen = wanted[slot], demand.offers[slot], None
                merit, price, filled, rest = 1e9, PRICES.missing, 1, ""
                for track, row in enumerate(rows):
                    if label in row:
                        key = track, row, blocking & crossed[track]
                        offer = known.get(key) or demand.offer(slot, *key)
                        if offer[0] < merit:
                            if late and any(there == track and label in labels for _, there, labels in late):
                                offer = offer._replace(merit=offer.merit + PRICES.busy, price=offer.price + PRICES.busy)
                            if offer[0] < merit:
                                (merit, price, filled, rest), chosen = offer, track
                if label in pool:
                    count = len(wanted) - slot
                    while (part := wanted[slot : slot + count]) not in pool and (part := part[::-1]) not in pool:
                        count -= 1
                    if (unready - PRICES.joint) * count < merit:
                        price, filled, chosen, pool = unready * count, count, None, pool.replace(part, "", 1)
                if chosen is not None and filled < len(wanted):
                    # Portions are brought together in a lull, so those that leave after it are in the way too.
                    key = chosen, in_the_lull[chosen], blocking & crossed[chosen]
                    price = max(price, (known.get(key) or demand.offer(slot, *key)).price)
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
        return Outcome(total, trouble)
