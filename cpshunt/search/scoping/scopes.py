"""From the trains that a search step wants to free, and how far, to the scope of a model."""

from collections import Counter
from collections.abc import Iterable, Sequence
from random import Random
from typing import TypeVar

from attrs import Factory, define, evolve, frozen

from cpshunt.domain.outage import NEVER
from cpshunt.drafts.matches import fitting_matches, parts_of, places_of
from cpshunt.model.draft import REMAIN, Draft, Journey
from cpshunt.model.formations import likeliest, other_formations
from cpshunt.model.scope import Freedom, Scope
from cpshunt.model.situation import Block, Key, Situation, Tail, as_planned, cuts_across, lies_within
from cpshunt.routing.catalogue import Route
from cpshunt.search.scoping.shortlist import Shortlist
from cpshunt.search.scoping.ways import Errand, Network, errands_of, freedom_of, pinned_tracks, sliding, still_usable

EVERYTHING = 10**6
MOST_FORMATIONS = 8  # the cheapest of one departure that are tried, besides its shorter ones
Train = TypeVar("Train", Block, Tail)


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
    since: int = -NEVER  # the moves that start before this time only slide
    formations: int = 0  # other ones that its departures may take, in all
    # What yards do daily but few nights need. Each makes the model larger, so it is opened against a concession.
    push_ups: bool = False
    unit_by_unit: bool = False  # tasks, also after combining
    shared_gates: bool = False
    restage: bool = False  # draw other stages in which long trains split and combine


@define
class Selection:
    """What to free. A source in `sources` is free from its start, a block in `blocks` from where it splits off."""

    sources: list[str] = Factory(list)
    blocks: list[Block] = Factory(list)
    deferred: list[str] = Factory(list)  # sources that may trade places, but stay deferred
    sinks: list[str] = Factory(list)  # unserved ones, that may be served
    sliding: list[Key] = Factory(list)
    passing: list[str] = Factory(list)
    tracks: set[str] = Factory(set)  # which every free train may use, besides those that are drawn for it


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
        self.scope = Scope(baseline=baseline, passing=set(chosen.passing), shared_gates=reach.shared_gates)
        whole = [block.source for block in chosen.blocks if block == situation.sources[block.source].whole]
        has_split = [key for key in chosen.sources if self.has_split(key)]
        self.sources = [key for key in dict.fromkeys((*chosen.sources, *whole)) if key not in has_split]
        blocks = (*chosen.blocks, *(block for key in has_split for block in draft.blocks_of[key]))
        self.blocks = [block for block in dict.fromkeys(blocks) if block.source not in self.sources]
        self.deferred = [source for source in chosen.deferred if source not in self.sources]
        self.coupling = frozenset(track.name for track in situation.world.yard.tracks if track.coupling)
        self.parking = frozenset(track.name for track in situation.world.yard.tracks if track.parking)
        self.sidings = frozenset(t.name for t in situation.world.yard.tracks if t.parking and t.kind != "platform")
        self.tracks: dict[str, frozenset[str]] = {}

    def has_split(self, source: str) -> bool:
        """Before the time from which trains are free."""
        return any(self.draft.journeys[key].coupled < self.reach.since for key in self.draft.shared_by(source))

    def settled(self, key: Key) -> list[Route]:
        """Those of its first moves that it keeps."""
        legs = self.draft.journeys[key].legs if key in self.draft.journeys else ()
        return [leg.route for leg in legs if leg.start < self.reach.since]

    def kinds_done(self, block: Block) -> set[str]:
        """For all its units, in the part of their way that is not free."""
        had = set[tuple[str, str]]()
        whole = self.situation.sources[block.source].whole
        for key in dict.fromkeys((whole, *self.draft.before(block), block)):
            is_free = key == block or block.source in self.sources
            for work in self.draft.journeys[key].works if key in self.draft.journeys else ():
                if not is_free or work.stop < len(self.settled(key)):
                    had.update((unit, work.kind) for unit in work.units)
        tasks = self.situation.tasks(block)
        return {kind for kind in tasks if all((unit, kind) in had for unit, _ in tasks[kind])}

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
            self.free_tails(sink, blocks)
        for source in (source for source in self.sources if source in self.tracks):
            whole = self.situation.sources[source].whole
            for train in (whole, *self.stages(whole, self.draft.blocks_of.get(source, []))):
                freedom[train] = self.block(train, splits=True)
        for block in placed:
            if block not in freedom:
                freedom[block] = self.block(block, splits=False)
        held = [key for key in freedom if key in self.draft.journeys or isinstance(key, Tail)]
        linked = [linked for free in held for linked in self.draft.linked(free)]
        for key in (key for key in linked if key not in self.scope.dissolved):
            freedom.setdefault(
                key, sliding(self.draft.journeys[key], max(3600, self.reach.radius), self.reach.slide_lateness)
            )
        for key in self.chosen.sliding:
            if key not in freedom and key not in self.scope.dissolved:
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
        others = self.other_formations(sinks, {as_planned(draft.matches[block].sink or "") for block in kept})
        wanted = {*self.chosen.sinks, *others}
        sinks += others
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
                    if (m.sink, m.position, block.hi - block.lo) in shapes or not draft.shared_by(m.sink or "")
                ]
            elif len(options) > reach.matches:
                keep = [match for match in options if match in own or match.sink in wanted]
                options = keep + self.rng.sample(options, reach.matches)
            scope.choices[block] = list(dict.fromkeys([*own[: block in draft.matches], *options, *[REMAIN] * spare]))
        held = {sink for sink, _ in taken}
        scope.optional_sinks = {sink for sink in sinks if sink not in held and (reach.drop or sink in wanted)}
        self.drop_hopeless_blocks()

    def other_formations(self, sinks: list[str], held: set[str]) -> list[str]:
        """Of the departures that no frozen block is in. Those that were chosen, and the cheap ones, are likelier."""
        situation, reach, odds = self.situation, self.reach, dict[str, float]()
        units = [unit for key in self.sources for unit in situation.sources[key].units]
        units += [unit for block in self.blocks for unit in situation.units(block)]
        for key in dict.fromkeys(map(as_planned, sinks)) if reach.formations else ():
            planned = situation.sinks[key]
            formations = [planned, *likeliest(other_formations(situation, planned, units), MOST_FORMATIONS)]
            for place, sink in enumerate(formations if key not in held else (), 1):
                if sink.key not in sinks:
                    odds[sink.key] = (4 if key in self.chosen.sinks[:1] else 1) / place
        return sorted(odds, key=lambda key: self.rng.expovariate(odds[key]))[: reach.formations]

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
        certain |= {journey.stops[0].track for sink in sinks for journey in self.olds(sink.whole)}
        certain |= {*pinned_tracks(situation, whole), *self.chosen.tracks}
        goals = list(dict.fromkeys(sink.track for sink in sinks if sink.track))
        return shortlist.of(blocks, goals, sinks[0].time if sinks else situation.world.end, self.reach.tracks, certain)

    def network(self, key: Key, tracks: frozenset[str]) -> Network:
        return Network.among(self.situation, key, tracks, self.reach.routes, self.rng, push_ups=self.reach.push_ups)

    def old_layers(self, key: Key) -> Iterable[list[list[Route]]]:
        return ([[leg.route] for leg in journey.legs] for journey in self.olds(key))

    def ends_of(self, sink: str | None) -> frozenset[str]:
        track = self.situation.sinks[sink].track if sink is not None else None
        return self.parking if track is None else frozenset([track])

    def stages(self, whole: Train, parts: Sequence[Train]) -> list[Train]:
        """The stages of a source or sink that is now made up of `parts`: as it has them, as it had them, or new."""
        name, size, rng = whole[0], whole.hi, self.rng
        stages = now = self.draft.stages(name)
        if self.reach.restage and size > 2:
            spans = [(lo, hi) for lo in range(size) for hi in range(lo + 2, size + 1) if hi - lo < size]
            stages = [type(whole)(name, *span) for span in rng.sample(spans, rng.random() < 0.8)]
        elif not now and self.baseline and (old := self.baseline.stages(name)):
            fits = not any(cuts_across(part, stage) for part in parts for stage in old)
            stages = old if fits and (whole not in self.draft.journeys or rng.random() < 0.5) else []
        self.scope.stages.update(stages)
        self.scope.dissolved.update(stage for stage in now if stage not in stages)
        return [type(whole)(*stage) for stage in stages]

    def free_tails(self, sink: str, blocks: list[Block]) -> None:
        draft, whole, members = self.draft, self.situation.sinks[sink].whole, self.draft.blocks_in.get(sink, [])
        if any(block in draft.journeys and block not in self.scope.choices for block in members):
            for key in draft.shared_by(sink):
                self.scope.freedom[key] = sliding(draft.journeys[key], EVERYTHING, self.reach.lateness)
            return
        for tail in (whole, *self.stages(whole, [draft.matches[block].slots(block) for block in members])):
            self.scope.freedom[tail] = self.tail(tail, blocks)

    def combining_places(self, slots: Tail) -> frozenset[str]:
        """The tracks on which the units in some slots may first combine with others."""
        tails = [key for key in self.scope.freedom if lies_within(slots, key)]
        return self.scope.freedom[min(tails, key=lambda key: key.hi - key.lo)].origins if tails else frozenset()

    def tail(self, key: Tail, blocks: list[Block]) -> Freedom:
        reach, situation, yard = self.reach, self.situation, self.situation.world.yard
        is_stage, consist = key in self.scope.stages, situation.consist(key)
        goals = self.combining_places(key) if is_stage else self.ends_of(key.sink)
        votes = Counter(track for block in blocks for track in sorted(self.tracks[block.source]))
        places = [t for t in votes if t in self.coupling and (t in self.parking or t in goals)]
        places = [track for track in places if consist.may_stand_on(yard.track[track])]
        places.sort(key=lambda track: (track not in goals, -votes[track] - self.rng.random()))
        origins = frozenset(places[: reach.tracks + 1])
        tracks = frozenset(votes) | {stop.track for journey in self.olds(key) for stop in journey.stops}
        roams = reach.coupled_moves or reach.unit_by_unit
        network = self.network(key, tracks if roams else origins | tracks - self.parking | goals & tracks)
        errands = [errands_of(situation, block, tracks) for block in blocks if reach.unit_by_unit]
        options = [*self.old_layers(key)]
        for needs in dict.fromkeys(map(tuple, ([], *errands))):
            distances = [network.least_moves([origin], goals, needs) or 0 for origin in origins]
            options.append(
                network.layers(origins, goals, needs, max([int(is_stage), *distances]) + reach.coupled_moves)
            )
        origins |= {journey.stops[0].track for journey in self.olds(key)}
        return freedom_of(origins, goals, options, reach.lateness, reach.unit_by_unit)

    def goals(self, block: Block) -> frozenset[str]:
        goals: set[str] = set()
        for match in self.scope.choices.get(block, ()):
            partial = match.sink in self.partial_sinks(block)
            goals |= self.combining_places(match.slots(block)) if partial else self.ends_of(match.sink)
            if match == REMAIN and self.situation.sources[block.source].arrival is None:
                goals.add(self.situation.sources[block.source].track)
        return frozenset(goals)

    def ways(self, block: Block, origins: frozenset[str], goals: frozenset[str]) -> list[list[list[Route]]]:
        """The ways that do a block's tasks, and the shorter ones that skip them."""
        situation, source, reach = self.situation, self.situation.sources[block.source], self.reach
        tails = [self.combining_places(match.slots(block)) for match in self.scope.choices[block]]
        tracks = self.tracks[block.source].union(origins, *tails)
        network, errands = self.network(block, tracks), errands_of(situation, block, tracks, self.kinds_done(block))
        ends = dict.fromkeys(self.ends_of(match.sink) for match in self.scope.choices[block])
        is_under_way = self.settled(block) or block.source not in self.sources
        outset = origins if is_under_way else frozenset([source.track])
        parked = (is_under_way or source.arrival is None) and outset <= self.parking
        ways = []
        for needs in (errands, []) if errands else (errands,):
            spare = reach.spare_moves if needs is errands or reach.drop else min(reach.spare_moves, 1)
            distances = [
                network.least_moves(outset, end, [*needs, Errand(self.sidings)])
                or network.least_moves(outset, end, needs)
                for end in ends
            ]
            distances.append(network.least_moves(origins, goals, needs))
            moves = max(distance or 0 for distance in distances) + spare + parked
            ways.append(network.layers(origins, goals, needs, moves))
        return ways

    def origins(self, block: Block) -> frozenset[str]:
        """Where its source starts, or where it may be split off."""
        source, freedom = self.situation.sources[block.source], self.scope.freedom
        if block == source.whole:
            return frozenset([source.track])
        if source.whole not in freedom:
            return frozenset([self.draft.journeys[self.draft.before(block)[-1]].stops[-1].track])
        leads = [key for key in (source.whole, *self.scope.stages) if lies_within(block, key)]
        lead = freedom[min(leads, key=lambda key: key.hi - key.lo)]
        reached = lead.origins | {route.destination for layer in lead.layers for route in layer}
        return reached & lead.ends[-1] & self.coupling

    def block(self, block: Block, *, splits: bool) -> Freedom:
        source, choices, reach = self.situation.sources[block.source], self.scope.choices, self.reach
        origins, goals, options = self.origins(block), self.goals(block), [*self.old_layers(block)]
        settled = [[route] for route in self.settled(block)]
        starts = frozenset([settled[-1][0].destination]) if settled else origins
        if block in choices:
            options += [settled + way for way in self.ways(block, starts, goals)]
        if splits and any(lies_within(part, block) for part in choices):
            tracks = self.tracks[source.key]
            places = frozenset(t for t in tracks & self.coupling if t in self.parking or t == source.track)
            network = self.network(block, tracks)
            least = max((network.least_moves(starts, [place], []) or 0 for place in places), default=0)
            least = least if reach.drop else network.least_moves(starts, places & self.sidings, []) or 0
            moves = max(least, block != source.whole) + reach.coupled_moves
            options.append(settled + network.layers(starts, places, [], moves))
            goals |= places | {journey.stops[-1].track for journey in self.olds(block)} & self.coupling
        freedom = freedom_of(origins, goals, options, reach.lateness, reach.unit_by_unit)
        ends = (*(frozenset[str]() for _ in settled), *freedom.ends[len(settled) :])
        return evolve(freedom, ends=ends, settled=len(settled), settled_radius=reach.radius)
