"""From the trains that a search step wants to free, and how far, to the scope of a model."""

from collections import Counter
from collections.abc import Iterable
from random import Random

from attrs import Factory, define, frozen

from cpshunt.drafts.matches import fitting_matches, parts_of, places_of
from cpshunt.model.draft import REMAIN, Draft, Journey, Key
from cpshunt.model.scope import Freedom, Scope
from cpshunt.model.situation import Block, Situation
from cpshunt.routing.catalogue import Route
from cpshunt.search.scoping.shortlist import Shortlist
from cpshunt.search.scoping.ways import Network, errands_of, freedom_of, pinned_tracks, sliding, still_usable

EVERYTHING = 10**6


@frozen
class Reach:
    """How wide the choices of a freed train are."""

    spare_moves: int = 1  # beyond the fewest that its tasks need
    coupled_moves: int = 0  # likewise, before a split and after a combine
    tracks: int = 5  # to park on
    routes: int = 1  # between the same two ends
    matches: int = 3  # besides its own
    resplit: bool = False
    lateness: int = 0
    radius: int = 1800  # for the trains that only slide
    slide_lateness: int = 0
    drop: bool = False  # trains may be turned away or cancelled, and those that are may come back


@define
class Selection:
    """What to free. A source in `sources` is free from its start, a block in `blocks` from where it splits off."""

    sources: list[str] = Factory(list)
    blocks: list[Block] = Factory(list)
    deferred: list[str] = Factory(list)  # sources that may trade places, but stay deferred
    sinks: list[str] = Factory(list)  # unserved ones, that may be served
    sliding: list[Key] = Factory(list)
    passing: list[str] = Factory(list)


def scope_of(
    situation: Situation, draft: Draft, baseline: Draft | None, chosen: Selection, reach: Reach, rng: Random
) -> Scope:
    return _ScopeMaker(situation, draft, baseline, chosen, reach, rng).make()


class _ScopeMaker:
    def __init__(
        self, situation: Situation, draft: Draft, baseline: Draft | None, chosen: Selection, reach: Reach, rng: Random
    ) -> None:
        self.situation, self.draft, self.chosen, self.reach, self.rng = situation, draft, chosen, reach, rng
        self.baseline = baseline
        self.scope = Scope(baseline=baseline, passing=set(chosen.passing))
        whole = [block.source for block in chosen.blocks if block == situation.sources[block.source].whole]
        self.sources = list(dict.fromkeys((*chosen.sources, *whole)))
        self.blocks = [block for block in dict.fromkeys(chosen.blocks) if block.source not in self.sources]
        self.deferred = [source for source in chosen.deferred if source not in self.sources]
        self.coupling = frozenset(track.name for track in situation.world.yard.tracks if track.coupling)
        self.parking = frozenset(track.name for track in situation.world.yard.tracks if track.parking)
        self.sidings = frozenset(t.name for t in situation.world.yard.tracks if t.parking and t.kind != "platform")
        self.tracks: dict[str, frozenset[str]] = {}

    def make(self) -> Scope:
        self.open_matches()
        freedom = self.scope.freedom
        placed = [block for block in self.scope.choices if block.source not in self.deferred]
        shortlist = Shortlist(self.situation, self.draft, set(placed), self.rng)
        for source in dict.fromkeys(block.source for block in placed):
            self.tracks[source] = self.tracks_for(shortlist, [block for block in placed if block.source == source])
        tails: dict[str, list[Block]] = {}
        for block in placed:
            for sink in self.partial_sinks(block):
                tails.setdefault(sink, []).append(block)
        for sink, blocks in tails.items():
            freedom[sink] = self.tail(sink, blocks)
        for source in self.sources:
            if source in self.tracks:
                freedom[self.situation.sources[source].whole] = self.lead(source)
        for block in placed:
            if block not in freedom:
                freedom[block] = self.part(block)
        held = [key for key in freedom if key in self.draft.journeys or isinstance(key, str)]
        for key in [linked for free in held for linked in self.draft.linked(free)]:
            freedom.setdefault(
                key, sliding(self.draft.journeys[key], max(3600, self.reach.radius), self.reach.slide_lateness)
            )
        for key in self.chosen.sliding:
            if key not in freedom:
                freedom[key] = sliding(self.draft.journeys[key], self.reach.radius, self.reach.slide_lateness)
        return self.scope

    def olds(self, key: Key) -> list[Journey]:
        """The journeys that must stay possible: the draft's, and the reference plan's."""
        journeys = [self.draft.journeys[key]] if key in self.draft.journeys else []
        old = self.baseline.journeys.get(key) if self.baseline else None
        return [*journeys, old] if old and still_usable(self.situation, key, old) else journeys

    def open_matches(self) -> None:
        situation, draft, reach, scope = self.situation, self.draft, self.reach, self.scope
        current = [*self.blocks, *(b for s in (*self.sources, *self.deferred) for b in draft.blocks_of.get(s, ()))]
        sinks = [sink for block in current if (sink := draft.matches[block].sink) is not None] + self.chosen.sinks
        sinks = list(dict.fromkeys(sinks))
        kept = [block for sink in sinks for block in draft.blocks_in.get(sink, ()) if block not in current]
        taken = {place for block in kept for place in places_of(block, draft.matches[block])}
        blocks = dict.fromkeys(current)
        for key in self.sources:
            source = situation.sources[key]
            if reach.resplit or key not in draft.blocks_of:
                blocks |= dict.fromkeys(parts_of(situation, source))
            blocks |= dict.fromkeys(self.baseline.blocks_of.get(key, ()) if self.baseline else ())
            if reach.drop and source.arrival:
                scope.optional_sources.add(key)
        if reach.drop:
            scope.optional_sources |= {key for key in self.deferred if situation.sources[key].arrival}
        spare = reach.drop or any(draft.matches[block] == REMAIN for block in current)
        # A frozen tail has room for just so many blocks, so deferred ones only trade places of the same size.
        shapes = {(m.sink, m.position, b.hi - b.lo) for b in current if (m := draft.matches[b])}
        for block in blocks:
            own = [d.matches[block] for d in (draft, self.baseline) if d and block in d.matches]
            options = list(fitting_matches(situation, block, sinks, taken, reach.lateness))
            if block.source in self.deferred:
                options = [
                    m
                    for m in options
                    if (m.sink, m.position, block.hi - block.lo) in shapes or m.sink not in draft.journeys
                ]
            elif len(options) > reach.matches:
                keep = [match for match in options if match in own or match.sink in self.chosen.sinks]
                options = keep + self.rng.sample(options, reach.matches)
            scope.choices[block] = list(dict.fromkeys([*own[: block in draft.matches], *options, *[REMAIN] * spare]))
        held = {sink for sink, _ in taken}
        scope.optional_sinks = {
            sink for sink in sinks if sink not in held and (reach.drop or sink in self.chosen.sinks)
        }
        self.drop_hopeless_blocks()

    def drop_hopeless_blocks(self) -> None:
        """Keep only the blocks that can be part of some way to cut their source up."""
        choices = self.scope.choices
        for key in self.sources:
            size = len(self.situation.sources[key].units)
            blocks = sorted(block for block in choices if block.source == key and choices[block])
            starts, ends = {0}, {size}
            for block in blocks:
                starts |= {block.hi} if block.lo in starts else set()
            for block in reversed(blocks):
                ends |= {block.lo} if block.hi in ends else set()
            for block in [block for block in choices if block.source == key]:
                if not (choices[block] and block.lo in starts and block.hi in ends):
                    del choices[block]

    def partial_sinks(self, block: Block) -> list[str]:
        sinks = [match.sink for match in self.scope.choices[block] if match.sink is not None]
        return [sink for sink in dict.fromkeys(sinks) if block.hi - block.lo < len(self.situation.sinks[sink].slots)]

    def tracks_for(self, shortlist: Shortlist, blocks: list[Block]) -> frozenset[str]:
        situation, whole = self.situation, self.situation.sources[blocks[0].source].whole
        sinks = [situation.sinks[m.sink] for block in blocks for m in self.scope.choices[block] if m.sink is not None]
        certain = {stop.track for key in (whole, *blocks) for journey in self.olds(key) for stop in journey.stops}
        certain |= {journey.stops[0].track for sink in sinks for journey in self.olds(sink.key)}
        certain |= set(pinned_tracks(situation, whole))
        goals = list(dict.fromkeys(sink.track for sink in sinks if sink.track))
        return shortlist.of(blocks, goals, sinks[0].time if sinks else situation.world.end, self.reach.tracks, certain)

    def network(self, key: Key, tracks: frozenset[str]) -> Network:
        return Network.among(self.situation, key, tracks, self.reach.routes, self.rng)

    def old_layers(self, key: Key) -> Iterable[list[list[Route]]]:
        return ([[leg.route] for leg in journey.legs] for journey in self.olds(key))

    def ends_of(self, sink: str | None) -> frozenset[str]:
        track = self.situation.sinks[sink].track if sink is not None else None
        return self.parking if track is None else frozenset([track])

    def tail(self, sink: str, blocks: list[Block]) -> Freedom:
        draft, reach, situation = self.draft, self.reach, self.situation
        if any(b in draft.journeys and b not in self.scope.choices for b in draft.blocks_in.get(sink, ())):
            return sliding(draft.journeys[sink], EVERYTHING, reach.lateness)
        goals, consist, yard = self.ends_of(sink), situation.consist(sink), situation.world.yard
        votes = Counter(track for block in blocks for track in sorted(self.tracks[block.source]))
        places = [t for t in votes if t in self.coupling and (t in self.parking or t in goals)]
        places = [track for track in places if consist.may_stand_on(yard.track[track])]
        places.sort(key=lambda track: (track not in goals, -votes[track] - self.rng.random()))
        origins = frozenset(places[: reach.tracks + 1])
        tracks = frozenset(votes) | {stop.track for journey in self.olds(sink) for stop in journey.stops}
        network = self.network(
            sink, tracks if reach.coupled_moves else origins | tracks - self.parking | goals & tracks
        )
        distances = [network.least_moves([origin], goals, []) or 0 for origin in origins]
        layers = network.layers(origins, goals, [], max(distances, default=0) + reach.coupled_moves)
        origins |= {journey.stops[0].track for journey in self.olds(sink)}
        return freedom_of(origins, goals, [layers, *self.old_layers(sink)], reach.lateness)

    def goals(self, block: Block) -> frozenset[str]:
        goals: set[str] = set()
        for match in self.scope.choices.get(block, ()):
            partial = match.sink in self.partial_sinks(block)
            goals |= self.scope.freedom[match.sink].origins if partial and match.sink else self.ends_of(match.sink)
            if match == REMAIN and self.situation.sources[block.source].arrival is None:
                goals.add(self.situation.sources[block.source].track)
        return frozenset(goals)

    def ways(self, block: Block, origins: frozenset[str], goals: frozenset[str]) -> list[list[list[Route]]]:
        """The ways that do a block's tasks, and the shorter ones that skip them."""
        situation, source, reach = self.situation, self.situation.sources[block.source], self.reach
        tails = [self.scope.freedom[sink].origins for sink in self.partial_sinks(block)]
        tracks = self.tracks[block.source].union(origins, *tails)
        network, errands = self.network(block, tracks), errands_of(situation, block, tracks)
        ends = dict.fromkeys(self.ends_of(match.sink) for match in self.scope.choices[block])
        parked = source.arrival is None and source.track in self.parking
        ways = []
        for needs in (errands, []) if errands else (errands,):
            spare = reach.spare_moves if needs is errands or reach.drop else min(reach.spare_moves, 1)
            distances = [
                network.least_moves([source.track], end, [*needs, (self.sidings, 0)])
                or network.least_moves([source.track], end, needs)
                for end in ends
            ]
            distances.append(network.least_moves(origins, goals, needs))
            moves = max(distance or 0 for distance in distances) + spare + parked
            ways.append(network.layers(origins, goals, needs, moves))
        return ways

    def lead(self, key: str) -> Freedom:
        source, choices = self.situation.sources[key], self.scope.choices
        origins, goals, options = frozenset([source.track]), self.goals(source.whole), [*self.old_layers(source.whole)]
        if source.whole in choices:
            options += self.ways(source.whole, origins, goals)
        if any(block.source == key and block != source.whole for block in choices):
            places = frozenset(t for t in self.tracks[key] & self.coupling if t in self.parking or t == source.track)
            network = self.network(source.whole, self.tracks[key])
            least = max((network.least_moves(origins, [place], []) or 0 for place in places), default=0)
            least = least if self.reach.drop else network.least_moves(origins, places & self.sidings, []) or 0
            options.append(network.layers(origins, places, [], least + self.reach.coupled_moves))
            goals |= places | {journey.stops[-1].track for journey in self.olds(source.whole)} & self.coupling
        return freedom_of(origins, goals, options, self.reach.lateness)

    def part(self, block: Block) -> Freedom:
        whole = self.situation.sources[block.source].whole
        if lead := self.scope.freedom.get(whole):
            reached = lead.origins | {route.destination for layer in lead.layers for route in layer}
            origins = reached & lead.ends[0] & self.coupling
        else:
            origins = frozenset([self.draft.journeys[whole].stops[-1].track])
        goals = self.goals(block)
        return freedom_of(
            origins, goals, [*self.ways(block, origins, goals), *self.old_layers(block)], self.reach.lateness
        )
