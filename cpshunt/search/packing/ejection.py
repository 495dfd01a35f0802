"""Gives many trains their sidings, by a local search in which one that has no place puts others out.

With the times fixed by the timetable this is bin packing with conflicts, at which the solver is slow. It knows nothing
of drivers and crews, who are booked afterwards.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from operator import itemgetter
from random import Random
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.search.dispatching.state import METRE
from cpshunt.search.packing.bundles import Bundle, Option
from cpshunt.search.packing.itineraries import Itinerary, Place
from cpshunt.search.packing.trains import Mask, Train

TRADES = 2  # tried in each step
ROOMY = 40  # options; the fewer a joined bundle has, the less likely it is to be kept
MOST_JOINED = 6  # trains
# Prices, in metres of train that is put out.
WASTED_METRE = 1.0  # of room that no train can use
SIDING_METRE = 0.3  # so that long sidings are left to long trains
WORK = 0.02  # for each point by the scenario's weights
NOISE = 20
LEEWAY = 50  # by how much more than its own weight a bundle may put others out, and some luck on top
WEIGHT_GAIN = 20  # what a bundle gains in weight each time that it finds no place free
SKIPPED_TASKS, RISE = 500, 200  # it rises whenever a packing that skips some is complete
FADING, FADING_STEPS = 0.01, 100  # the share of the gained weight that is lost in so many steps

Blockers = list[tuple[Bundle, Mask]]


class Placing(NamedTuple):
    """Whom a bundle puts out, where it stands, and the number of each train's itinerary."""

    out: list[Bundle]
    place: Place
    itineraries: list[int]


class Packing:
    """Bundles that have a place are never in each other's way. One weighs more each time that it finds none free."""

    def __init__(self, world: Scenario, bundles: list[Bundle], frozen: list[tuple[int, Bundle]], rng: Random) -> None:
        self.tracks, self.gap, self.rng = world.yard.tracks, world.rules.gap, rng
        for bundle in bundles:
            bundle.weight = bundle.length / METRE
        self.shortest = min((bundle.length for bundle in bundles), default=0)
        self.steps = 0
        self.skipping: list[Bundle] = []
        self.tasks = Bundle(
            [], 0, (0, 0), (0, 0), SKIPPED_TASKS
        )  # it stands in the way of every itinerary that skips them
        self.waiting = sorted(bundles, key=lambda bundle: bundle.length)
        self.bundle_of = {train: bundle for bundle in bundles for train in bundle.trains}
        self.standing: defaultdict[int, list[Bundle]] = defaultdict(list)
        self.crossed: defaultdict[int, list[tuple[Bundle, int, int]]] = defaultdict(list)
        for track, bundle in frozen:
            self.standing[track].append(bundle)
        self.alike: defaultdict[object, list[Train]] = defaultdict(list)
        self.rivals: defaultdict[Train, list[Train]] = defaultdict(list)
        for train in self.bundle_of:
            self.alike[train.kind].append(train)
        for one, other in combinations(self.bundle_of, 2):
            if one.first < other.last and other.first < one.last:
                self.rivals[one].append(other)
                self.rivals[other].append(one)

    @property
    def placed(self) -> dict[Train, Itinerary]:
        """The itineraries of the sources and sinks that have a place."""
        bundles = (bundle for bundle in dict.fromkeys(self.bundle_of.values()) if bundle.place)
        return {
            train: train.itineraries[number]
            for b in bundles
            for train, number in zip(b.trains, b.itineraries, strict=True)
        }

    @property
    def shortfall(self) -> tuple[int, int]:
        """How many bundles have no place, and how many skip their tasks."""
        return len(self.waiting), len(self.skipping)

    def step(self) -> None:
        if not self.waiting:
            self.waiting.append(self.rng.choice(self.skipping))
            self._lift(self.waiting[0])
            self.tasks.weight += RISE
        bundle = self.waiting.pop()
        self.steps += 1
        for one in dict.fromkeys(self.bundle_of.values()) if self.steps % FADING_STEPS == 0 else ():
            one.weight -= FADING * (one.weight - one.length / METRE)
        for _ in range(TRADES):
            bundle = self._traded(bundle)
        if len(bundle.trains) < MOST_JOINED and not self._every_option(bundle):
            bundle = self._joined(bundle)
        least = bundle.weight + LEEWAY * (1 + self.rng.expovariate(1.5))
        found = self._cheapest(bundle, self._every_option(bundle), least)
        if found is None or found.out:
            bundle.weight += WEIGHT_GAIN
        for other in (other for other in (found.out if found else ()) if other.place):
            self._lift(other)
            self.waiting.insert(self.rng.randint(0, len(self.waiting)), other)
        if found:
            self._put(bundle, found.place, found.itineraries)
        else:
            self.waiting.insert(0, bundle)

    def _options(self, bundle: Bundle) -> Iterator[Option]:
        shortest = bundle.length - self.gap
        return bundle.options(b for b in bundle.trains[0].places if self.tracks[b.track].length >= shortest)

    def _every_option(self, bundle: Bundle) -> list[Option]:
        if bundle.known is None:
            bundle.known = list(self._options(bundle))
        return bundle.known

    def _traded(self, bundle: Bundle) -> Bundle:
        """With one train exchanged for a like one of another bundle, if that can keep its place."""
        own = self.rng.choice(bundle.trains)
        theirs = self.rng.choice(self.alike[own.kind])
        other = self.bundle_of[theirs]
        if other is bundle:
            return bundle
        mine, changed = (
            Bundle.of([takes if train is gives else train for train in old.trains], self.gap, old.weight)
            for old, gives, takes in ((bundle, own, theirs), (other, theirs, own))
        )
        if not any(self._options(mine)) or not (other.place or any(self._options(changed))):
            return bundle
        if place := other.place:
            self._lift(other)
            found = self._cheapest(changed, changed.options([place]), NEVER / 2)
            if found is None or found.out:
                self._put(other, place, other.itineraries)
                return bundle
            self._put(changed, place, found.itineraries)
        else:
            self.waiting[self.waiting.index(other)] = changed
        self.bundle_of |= {train: new for new in (mine, changed) for train in new.trains}
        return mine

    def _joined(self, bundle: Bundle) -> Bundle:
        """Units that come in the wrong order may make up their departures together with others."""
        other = self.rng.choice(list(self.bundle_of.values()))
        joined = Bundle.of([*bundle.trains, *other.trains], self.gap, other.weight + bundle.length / METRE)
        if other is bundle or len(joined.trains) > MOST_JOINED:
            return bundle
        if len(self._every_option(joined)) <= self.rng.randrange(ROOMY):
            return bundle
        if other.place:
            self._lift(other)
        else:
            self.waiting.remove(other)
        self.bundle_of |= dict.fromkeys(joined.trains, joined)
        return joined

    def _put(self, bundle: Bundle, place: Place, itineraries: list[int]) -> None:
        bundle.place, bundle.itineraries = place, itineraries
        self.standing[place.track].append(bundle)
        if any(train.skipping >> number & 1 for train, number in zip(bundle.trains, itineraries, strict=True)):
            self.skipping.append(bundle)
        for train, number in zip(bundle.trains, itineraries, strict=True):
            for track, start, end in train.itineraries[number].crossings:
                self.crossed[track].append((bundle, start, end))

    def _lift(self, bundle: Bundle) -> None:
        assert bundle.place
        self.standing[bundle.place.track].remove(bundle)
        for train, number in zip(bundle.trains, bundle.itineraries, strict=True):
            for track, start, end in train.itineraries[number].crossings:
                self.crossed[track].remove((bundle, start, end))
        if bundle in self.skipping:
            self.skipping.remove(bundle)
        bundle.place = None

    def _blockers(self, train: Train) -> Blockers:
        """The heaviest come first."""
        found = [
            (other, train.clashing(rival, other.itineraries[other.trains.index(rival)]))
            for rival in self.rivals[train]
            if (other := self.bundle_of[rival]).place
        ]
        found += [(other, train.crossing(t, *other.span)) for t in train.crossed for other in self.standing[t]]
        found.append((self.tasks, train.skipping))
        return sorted((blocker for blocker in found if blocker[1]), key=lambda blocker: -blocker[0].weight)

    def _standing_cost(self, bundle: Bundle, place: Place) -> tuple[float, list[Bundle]]:
        """What it costs to stand there, and those that must go."""
        (start, end), (track, _) = bundle.span, place
        out = [other for other, first, last in self.crossed[track] if first < end and start < last]
        length, there = self.tracks[track].length, []
        room = length + self.gap - bundle.length
        for other in self.standing[track]:
            if other.span[0] <= end and start <= other.span[1]:
                if not other.place or (other.place == place and not bundle.nests_with(other)):
                    out.append(other)
                elif other not in out:
                    there.append(other)
                    room -= other.length
        while room < 0 and there:
            out.append(min(there, key=lambda other: other.weight / min(other.length, -room)))
            there.remove(out[-1])
            room += out[-1].length
        # Room that a later train may use is likely to be wasted in part.
        waste = room if room < self.shortest else self.shortest // 3
        cost = (WASTED_METRE * waste + SIDING_METRE * length) / METRE + NOISE * self.rng.random()
        for other in (out := list(dict.fromkeys(out))):
            cost += other.weight
        return cost if room >= 0 else NEVER, out

    def _cheapest(self, bundle: Bundle, options: Iterable[Option], least: float) -> Placing | None:
        """None if every option costs the `least` or more."""
        blockers, best = None, None
        priced = [(*self._standing_cost(bundle, option[0]), *option) for option in options]
        for cost, out, place, masks in sorted(priced, key=itemgetter(0)):
            if cost >= least:
                break
            blockers, itineraries = blockers or [self._blockers(train) for train in bundle.trains], list[int]()
            for train, mask, theirs in zip(bundle.trains, masks, blockers, strict=True):
                if cost >= least or not (mask := bundle.after(itineraries, train, mask)):
                    break
                # The heaviest are avoided for as long as that leaves an itinerary.
                for other, bits in theirs:
                    if bits & mask and other not in out:
                        if mask & ~bits:
                            mask &= ~bits
                        else:
                            out.append(other)
                            cost += other.weight
                itineraries.append((mask & -mask).bit_length() - 1)
                cost += WORK * train.itineraries[itineraries[-1]].work
            else:
                if cost < least:
                    best, least = Placing(out, place, itineraries), cost
        return best
