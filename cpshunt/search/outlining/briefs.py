"""Decides what an outline may do with each train: where it may stand, how it is cut and how often it is re-parked."""

from collections.abc import Collection
from itertools import groupby
from random import Random

from cpshunt.model.draft import Draft
from cpshunt.model.outline.parts import Brief, Itinerary
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.situation import Block, Situation, Source
from cpshunt.search.parameters import PARAMETERS


class Briefing:
    """The `loosened` sources are cut into units, and each may be re-parked anywhere."""

    def __init__(self, situation: Situation, frozen: Draft, loosened: Collection[str], rng: Random) -> None:
        self.situation, self.frozen, self.loosened, self.rng = situation, frozen, loosened, rng
        self.tracks, self.sidings = situation.world.yard.track, sidings_of(situation)
        self.named_by = {slot.unit: sink for sink in situation.sinks.values() for slot in sink.slots if slot.unit}

    def brief(self, sources: list[str], sinks: list[str], *, halts: int) -> Brief:
        situation = self.situation
        itineraries = [itinerary for key in sources for itinerary in self._itineraries(situation.sources[key])]
        times = [situation.sinks[key].time for key in sinks] or [situation.world.end]
        # Where all have come before any leaves, the yard is at rest in between, which makes the model much simpler.
        has_rest = max(situation.sources[key].time for key in sources) + PARAMETERS.rest < min(times)
        until = min(times) - PARAMETERS.rest if has_rest and not self.loosened else max(times)
        return Brief(self.frozen, tuple(itineraries), tuple(sinks), until, halts=halts)

    def _admitting(self, block: Block, tracks: Collection[str]) -> frozenset[str]:
        return frozenset(track for track in tracks if self.situation.consist(block).may_stand_on(self.tracks[track]))

    def _room(self, tracks: Collection[str]) -> int:
        return sum(self.tracks[track].length for track in tracks if track in self.sidings)

    def _workshops(self, block: Block) -> list[frozenset[str]]:
        """For each kind of task that cannot be had on most sidings, the tracks that offer it."""
        offered = (self.situation.tracks_for.get(kind, frozenset()) for kind in self.situation.tasks(block))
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
        if not any(self.tracks[track].coupling for track in self._admitting(whole, self.sidings)):
            return [whole]
        too_long = not all(self._admitting(whole, tracks) for tracks in self._workshops(whole))
        if too_long or source.key in self.loosened:
            return [Block(source.key, place, place + 1) for place in range(whole.hi)]
        if not self._is_regrouped(whole):
            return [whole]
        runs = [list(places) for _, places in groupby(range(whole.hi), lambda p: self.named_by.get(source.units[p]))]
        return [Block(source.key, places[0], places[-1] + 1) for places in runs]

    def _itineraries(self, source: Source) -> list[Itinerary]:
        sidings = sorted(self._admitting(source.whole, self.sidings))
        sidings = self.rng.sample(sidings, min(len(sidings), PARAMETERS.outline_tracks))
        itineraries, portions = [], self._portions(source)
        for block in portions:
            workshops = [self._admitting(block, tracks) for tracks in self._workshops(block)]
            errands, relocations = frozenset[str]().union(*workshops), len(workshops) + bool(workshops)
            tracks = errands.union(
                self._admitting(block, self.sidings) if len(self.sidings) <= PARAMETERS.outline_tracks else sidings
            )
            stands = source.arrival is None and source.track in self.sidings
            if source.key in self.loosened or (len(portions) > 1 and self._is_regrouped(block)):
                errands, relocations = (errands or tracks), relocations + 1
            elif stands and not relocations and self.situation.tasks(block):
                errands, relocations = tracks, 1
            itineraries.append(Itinerary(block, tracks, relocations * self.situation.world.rules.reparking, errands))
        return itineraries
