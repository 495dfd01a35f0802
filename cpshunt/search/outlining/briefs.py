"""Decides what an outline may do with each train: where it may stand, how it is cut and how often it is re-parked."""

import math
from collections.abc import Collection, Iterable
from itertools import groupby
from random import Random

from cpshunt.model.draft import Draft
from cpshunt.model.outline.parts import Brief, Itinerary
from cpshunt.model.outline.runs import sidings_of, trips_for
from cpshunt.model.situation import Block, Situation, Source, Tail
from cpshunt.search.parameters import PARAMETERS


def is_busy(situation: Situation) -> bool:
    """Passing trains leave few times at which to re-park for a task, and an outline is slow to find those."""
    has_tasks = any(past.tasks for past in situation.history.values())
    return has_tasks and len(situation.world.passing) > len(situation.sources)


def with_partners(draft: Draft, sources: Iterable[str]) -> list[str]:
    """An outline cannot add to a frozen train, so those that share a sink go together."""
    found = list(dict.fromkeys(sources))
    for source in found:
        for block in draft.blocks_of.get(source, ()):
            mates = draft.blocks_in.get(draft.matches[block].sink or "", ())
            found += [key for key in dict.fromkeys(mate.source for mate in mates) if key not in found]
    return found


class Briefing:
    """The `loosened` sources are cut into units, and each may be re-parked anywhere."""

    def __init__(self, situation: Situation, frozen: Draft, loosened: Collection[str], rng: Random) -> None:
        self.situation, self.frozen, self.loosened, self.rng = situation, frozen, loosened, rng
        self.tracks, self.sidings = situation.world.yard.track, sidings_of(situation)
        self.doors = {name for name, track in self.tracks.items() if track.kind in ("platform", "gate")} - self.sidings
        self.shortlist = self.sidings
        self.named_by = {slot.unit: sink for sink in situation.sinks.values() for slot in sink.slots if slot.unit}

    def brief(self, sources: list[str], sinks: list[str], wanted: Collection[str] = ()) -> Brief:
        """The `wanted` tracks are among the choices."""
        situation = self.situation
        self.shortlist = self._shortlist(sources).union(self.sidings.intersection(wanted))
        itineraries = [itinerary for key in sources for itinerary in self._itineraries(situation.sources[key])]
        times = [situation.sinks[key].time for key in sinks] or [situation.world.end]
        # The model is much simpler if the yard is at rest from the last arrival until the departures that follow it.
        last_arrival = max(situation.sources[key].time for key in sources)
        rest = min((time for time in times if time > last_arrival), default=last_arrival) - PARAMETERS.rest
        until = rest if rest > last_arrival and not self.loosened else max(times)
        return Brief(self.frozen, tuple(itineraries), tuple(sinks), until)

    def errands_of(self, key: str) -> float:
        """How many facilities an arrival must visit as one train. Without end for any other source."""
        source = self.situation.sources[key]
        stays_whole = source.arrival and self._portions(source) == [source.whole]
        return len(self._workshops(source.whole)) if stays_whole else math.inf

    def _shortlist(self, sources: list[str]) -> frozenset[str]:
        """In a large yard, a draw that favours the sidings that have room and are quick to reach."""
        situation = self.situation
        if len(self.sidings) <= PARAMETERS.outline_tracks:
            return self.sidings
        first = min((situation.sources[key] for key in sources), key=lambda s: situation.consist(s.whole).length)
        consist, time = situation.consist(first.whole), max(situation.sources[key].time for key in sources)
        halts = {
            trip.destination: len(trip.halts)
            for trip in trips_for(situation, consist, first.track, 2, outward=True)[::-1]
        }
        room = {track: self.tracks[track].length for track in sorted(self.sidings) if track in halts}
        for key, journey in self.frozen.journeys.items():
            for stop in journey.stops[isinstance(key, Tail) :]:
                if stop.track in room and stop.start <= time < stop.end and (key in self.frozen.matches or stop.exit):
                    room[stop.track] -= situation.consist(key).length
        odds = {track: free / (1 + 2 * halts[track]) for track, free in room.items() if free >= consist.length}
        return frozenset(sorted(odds, key=lambda track: self.rng.expovariate(odds[track]))[: PARAMETERS.outline_tracks])

    def _admitting(self, block: Block, tracks: Collection[str]) -> frozenset[str]:
        return frozenset(track for track in tracks if self.situation.consist(block).may_stand_on(self.tracks[track]))

    def _room(self, tracks: Collection[str]) -> int:
        return sum(self.tracks[track].length for track in tracks if track in self.sidings)

    def _workshops(self, block: Block) -> list[frozenset[str]]:
        """For each kind of task that cannot be had on most sidings, the tracks that offer it."""
        offered = (
            self.situation.tracks_for.get(kind, frozenset()) - self.doors for kind in self.situation.tasks(block)
        )
        return [
            tracks for tracks in dict.fromkeys(offered) if tracks and 2 * self._room(tracks) < self._room(self.sidings)
        ]

    def _is_regrouped(self, block: Block) -> bool:
        """Whether a sink names its units, and wants others with them."""
        units = self.situation.units(block)
        sinks = [self.named_by[unit] for unit in units if unit in self.named_by]
        return any(slot.unit not in units for sink in sinks for slot in sink.slots)

    def _portions(self, source: Source) -> list[Block]:
        whole = source.whole
        stands = source.arrival is None and source.track in self.sidings
        if not any(
            self.tracks[track].coupling
            for track in ([source.track] if stands else self._admitting(whole, self.sidings))
        ):
            return [whole]
        too_long = not all(self._admitting(whole, tracks) for tracks in self._workshops(whole))
        if too_long or source.key in self.loosened:
            return [Block(source.key, place, place + 1) for place in range(whole.hi)]
        if not self._is_regrouped(whole):
            return [whole]
        runs = [list(places) for _, places in groupby(range(whole.hi), lambda p: self.named_by.get(source.units[p]))]
        return [Block(source.key, places[0], places[-1] + 1) for places in runs]

    def _itineraries(self, source: Source) -> list[Itinerary]:
        itineraries, portions = [], self._portions(source)
        for block in portions:
            workshops = [self._admitting(block, tracks) for tracks in self._workshops(block)]
            errands, relocations = frozenset[str]().union(*workshops), len(workshops) + bool(workshops)
            tracks = errands | self._admitting(block, self.shortlist)
            stands = source.arrival is None and source.track in self.sidings
            if source.key in self.loosened or (len(portions) > 1 and self._is_regrouped(block)):
                errands, relocations = (errands or tracks), relocations + 1
            elif stands and not relocations and self.situation.tasks(block):
                errands, relocations = tracks, 1
            itineraries.append(Itinerary(block, tracks, relocations * self.situation.world.rules.reparking, errands))
        return itineraries
