"""A closer estimate of a partial plan: the calls ahead are served greedily from the rows as they stand.

Rows are strings of labels here. A train that has tasks left will move anyway, so it stands in nobody's way.
"""

from collections import defaultdict
from functools import cache, partial
from math import exp
from typing import NamedTuple

from cpshunt.resources.workings import Working
from cpshunt.search.dispatching.destinations import Berth
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.rating.estimate import Paths, cheapest, paths_of
from cpshunt.search.dispatching.rating.lulls import Lulls
from cpshunt.search.dispatching.state import PartialPlan
from cpshunt.search.dispatching.timetable.calls import Call, Choice
from cpshunt.search.dispatching.timetable.formations import Formations
from cpshunt.search.dispatching.trains import NO_LABEL, Trains
from cpshunt.stopping import heed_the_limit

HORIZON = 24  # departures
TIGHT = 0.6  # an arrival counts if it is next, or can reach less than this share of the tracks
RUSH = 4  # calls that end with such an arrival count too, since they take its room
TROUBLE = 0.4  # a lower price is none
REMEMBERED = 20_000  # offers for one kind of departure


class Offer(NamedTuple):
    """Units that stand together in a row, and fill the next slots of a departure."""

    merit: float  # the lower the better
    price: float
    labels: str  # in the order of the slots
    rest: str  # of the row


class Outcome(NamedTuple):
    """A price, and how much of it is owed to each track."""

    price: float
    trouble: dict[int, float]


class _Demand:
    """The ways out of the departures that have the same ones. Closing stock has only `tracks`."""

    def __init__(self, exits: dict[Berth, Paths], tracks: frozenset[int] | None, count: int, mirrored: bool) -> None:
        self.tracks, self.mirrored = tracks, mirrored
        self.exits: list[list[tuple[Berth, Paths]]] = [[] for _ in range(count)]
        self.crossed = [0] * count
        for berth, paths in exits.items():
            self.exits[berth.track].append((berth, paths))
            for empty, _ in paths:
                self.crossed[berth.track] |= empty
        self.slots = cache(partial(_Slots, self))

    def price(self, track: int, taken: int, depths: tuple[int, int], turned: bool | None) -> float:
        if self.tracks is not None:
            return 0.0 if track in self.tracks else PRICES.hopeless
        price = PRICES.hopeless
        for (_, end, turns), paths in self.exits[track]:
            order = PRICES.wrong_order * (turned is not None and turned != turns and not self.mirrored)
            price = min(price, depths[end == "B"] + order + cheapest(paths, taken, PRICES.track_to_cross, price))
        return price


class _Slots:
    """The slots of a train that are still to be filled, by any one of some `formations`."""

    def __init__(self, demand: _Demand, formations: tuple[str, ...], is_whole: bool) -> None:
        self.demand, self.formations, self.is_whole, self.size = demand, formations, is_whole, len(formations[0])
        self.firsts = frozenset(labels[0] for labels in formations)
        heads = dict.fromkeys(labels[:count] for count in range(self.size, 0, -1) for labels in formations)
        # The longest first, each as it would stand in a row.
        self.heads = [
            (head, turned, head[:: -1 if turned else 1]) for head in heads for turned in (False, True)[: len(head)]
        ]
        self.offers: dict[tuple[int, str, int], Offer] = {}
        self.after = cache(self._after)

    def _after(self, head: str) -> "_Slots | None":
        rests = tuple(labels[len(head) :] for labels in self.formations if labels.startswith(head))
        return self.demand.slots(rests, False) if rests[0] else None

    def offer(self, track: int, row: str, taken: int) -> Offer:
        offers = []
        for head, turned, standing in self.heads:
            place, count = row.find(standing), len(head)
            while place >= 0:
                ordered = turned if self.is_whole and 1 < count == self.size else None
                price = self.demand.price(track, taken, (place, len(row) - place - count), ordered)
                # Units on either side of those that are dug out do not come to stand together.
                rest = (row[:place] + NO_LABEL + row[place + count :]).strip(NO_LABEL)
                offers.append(Offer(price - PRICES.joint * count, price, head, rest))
                place = row.find(standing, place + 1)
        if len(self.offers) > REMEMBERED:
            self.offers.clear()
        best = self.offers[track, row, taken] = min(offers)
        return best


class _Act(NamedTuple):
    """A call as it looks from an earlier one."""

    turn: int
    call: Call
    weight: float  # none if an arrival is left out
    unready: float
    ready_by: float  # for its units to be brought together
    demand: _Demand | None
    closing: str = ""  # the labels of closing stock


class Rollout:
    """`urgency` weighs the calls at which the search has failed."""

    def __init__(self, trains: Trains, formations: Formations, trip: float, lulls: Lulls) -> None:
        self.formations, self.lulls, self._trip, calls = formations, lulls, trip, formations.calls
        situation, table = trains.situation, trains.workings
        self.calls, self.urgency, self._per_second = calls, [1.0] * len(calls), PRICES.trip_out / trip
        self._count, self._sidings = len(table.number), len(table.sidings)
        self._mirrored = situation.world.rules.mirrored_departures
        self._alike: dict[object, _Demand] = {}
        self._acts = cache(self._acts_from)
        self.paths: list[dict[Berth, Paths]] = [{} for _ in calls]
        self.demands: list[list[tuple[_Demand, str]]] = [[] for _ in calls]
        for turn, call in enumerate(calls):
            self.expect(turn, call.choices)
        for sink in (sink for sink in situation.sinks.values() if not sink.departure):
            tracks = frozenset(number for track, number in table.number.items() if sink.track in (None, track))
            self.demands[-1].append((_Demand({}, tracks, self._count, self._mirrored), trains.wanted_by(sink)))

    def expect(self, turn: int, choices: list[Choice]) -> None:
        """From now on a call is taken to have only these choices."""
        heed_the_limit()
        call, workings = self.calls[turn], defaultdict[Berth, list[Working]](list)
        for berth, _, ways in choices:
            workings[berth] += [way.working for way in ways]
        paths = {berth: paths_of(own, self._per_second if call.sink else 0) for berth, own in workings.items()}
        least = min((price for own in paths.values() for _, price in own), default=0)  # which no layout can save
        paths = {berth: [(clear, price - least) for clear, price in own] for berth, own in paths.items()}
        self.paths[turn] = paths
        if call.sink:
            key = tuple((berth, tuple(own)) for berth, own in paths.items())
            if key not in self._alike:
                self._alike[key] = _Demand(paths, None, self._count, self._mirrored)
            self.demands[turn] = [(self._alike[key], "")]
        self._acts.cache_clear()

    def _is_tight(self, turn: int) -> bool:
        tracks = {berth.track for berth in self.paths[turn]}
        return self.calls[turn].source is not None and len(tracks) < TIGHT * self._sidings

    def _acts_from(self, first: int) -> list[_Act]:
        acts, departures = [], 0
        for turn in range(first, len(self.calls)):
            call = self.calls[turn]
            ahead = self.lulls.spare(self.calls[first].time, call.time)
            if call.source:
                rush = range(turn, min(len(self.calls), turn + RUSH))
                counts = not departures and bool(call.choices) and (turn == first or any(map(self._is_tight, rush)))
                weight = PRICES.arrival + PRICES.next_arrival * exp(-ahead / PRICES.near)
                acts.append(_Act(turn, call, weight * counts, 0, 0, None))
            for demand, closing in self.demands[turn]:
                weight = PRICES.departure + PRICES.next_departure * exp(-ahead / PRICES.near)
                unready = PRICES.unready + PRICES.unready_late * exp(-ahead / PRICES.near)
                ready_by = self.lulls.last_before(call.time) - 2 * self._trip
                acts.append(_Act(turn, call, weight, unready, ready_by, demand, closing))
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
        in_the_lull, lull, stock = rows.copy(), 0.0, self.formations.stock(plan.roads, first)
        for turn, call, weight, unready, ready_by, demand, closing in self._acts(first):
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
            formations = self.formations.open_to(turn, stock) if call.sink else (closing,)
            slots: _Slots | None = demand.slots(formations, True)
            size, crossed = len(formations[0]), demand.crossed
            blocking = plan.taken if turn == first else taken
            late = [
                (track, labels)
                for free, track, labels in busy
                if free > (call.time if size == 1 or any(one in labels for one in formations) else ready_by)
            ]
            while slots:
                known, lacks_them, chosen = slots.offers, slots.firsts.isdisjoint, None
                merit, price, filling, rest = 1e9, PRICES.missing, slots.formations[0][0], ""
                for track, row in enumerate(rows):
                    if row and not lacks_them(row):
                        key = track, row, blocking & crossed[track]
                        offer = known.get(key) or slots.offer(*key)
                        if offer[0] < merit:
                            if late and any(there == track and offer.labels[0] in labels for there, labels in late):
                                offer = offer._replace(merit=offer.merit + PRICES.busy, price=offer.price + PRICES.busy)
                            if offer[0] < merit:
                                (merit, price, filling, rest), chosen = offer, track
                if not lacks_them(pool):
                    head, _, standing = next(one for one in slots.heads if one[2] in pool)
                    if (unready - PRICES.joint) * len(head) < merit:
                        price, filling, chosen, pool = unready * len(head), head, None, pool.replace(standing, "", 1)
                filled = len(filling)
                if chosen is not None and filled < size:
                    # Portions are brought together in a lull, so those that leave after it are in the way too.
                    key = chosen, in_the_lull[chosen], blocking & crossed[chosen]
                    price = max(price, (known.get(key) or slots.offer(*key)).price)
                for label in filling if stock else ():
                    stock = stock.replace(label, "", 1)
                slots = slots.after(filling)
                total += weight * (price + PRICES.joint * (slots is not None))
                if chosen is not None:
                    rows[chosen] = rest
                    if not rest:
                        taken ^= 1 << chosen
                    if price > TROUBLE or filled < size:
                        owed = weight * max(price, PRICES.joint * (filled < size))
                        trouble[chosen] = trouble.get(chosen, 0) + owed
                        in_the_way = blocking & crossed[chosen] if turn == first and price > TROUBLE else 0
                        while in_the_way:
                            track = in_the_way.bit_length() - 1
                            trouble[track] = max(trouble.get(track, 0), weight * PRICES.track_to_cross)
                            in_the_way ^= 1 << track
        return Outcome(total, trouble)
