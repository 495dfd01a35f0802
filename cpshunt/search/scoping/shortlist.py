"""The few tracks that a freed train may use in one step. Models stay small, and the draw favours tracks that suit."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache
from random import Random

from cpshunt.domain.yard import Track
from cpshunt.model.draft import Draft, Stop
from cpshunt.model.situation import Block, Key, Situation
from cpshunt.resources.consist import Consist
from cpshunt.search.scoping.ways import Network, errands_of, usable_routes


@lru_cache(maxsize=2048)
def _neighbours(situation: Situation, consist: Consist, track: str) -> frozenset[str]:
    return frozenset(group[0].destination for group in usable_routes(situation, consist, track))


class Shortlist:
    """Picks the few tracks that a freed train may use."""

    def __init__(self, situation: Situation, draft: Draft, freed: Collection[Key], rng: Random) -> None:
        self.situation, self.rng = situation, rng
        self.stops: defaultdict[str, list[tuple[Stop, int]]] = defaultdict(list)
        for key, journey in draft.journeys.items():
            for stop in journey.stops if key not in freed else ():
                self.stops[stop.track].append((stop, situation.consist(key).length))

    def promise(self, track: Track, consist: Consist, ends: set[str], start: int, end: int) -> float:
        """How likely it is that a train can stand on a track for a period, with the others as they are."""
        others = [(stop, length) for stop, length in self.stops[track.name] if stop.start < end and start < stop.end]
        peak = max(
            (sum(n for other, n in others if other.start <= stop.start < other.end) for stop, _ in others), default=0
        )
        crossings = sum(
            stop.start < start < stop.end < end or start < stop.start < end < stop.end for stop, _ in others
        )
        weight = 1 / (1 + 2 * crossings) * (1 if peak + consist.length <= track.length else 0.25)
        for other in ends:
            weight *= 1 if other == track.name or track.name in _neighbours(self.situation, consist, other) else 0.4
        return weight * (0.3 if track.kind in ("platform", "overflow") else 1)

    def draw(self, tracks: Iterable[Track], count: int, promise: dict[str, float]) -> list[str]:
        luck = {track.name: self.rng.expovariate(promise[track.name]) for track in tracks}
        return sorted(luck, key=luck.__getitem__)[:count]

    def of(self, blocks: list[Block], goals: list[str], until: int, count: int, certain: set[str]) -> frozenset[str]:
        """Tracks for the blocks of one source, which must get to one of the `goals` by `until`."""
        situation, source = self.situation, self.situation.sources[blocks[0].source]
        consist = min(map(situation.consist, blocks), key=lambda consist: consist.length)
        admitting = [track for track in situation.world.yard.tracks if consist.may_stand_on(track)]
        promise = {t.name: self.promise(t, consist, {source.track, *goals[:1]}, source.time, until) for t in admitting}
        tracks = certain | {source.track, *goals}
        tracks |= {t.name for t in admitting if not t.parking and t.kind != "platform"}
        tracks.update(self.draw((t for t in admitting if t.parking), count, promise))
        tracks.update(self.draw((t for t in admitting if t.kind == "platform"), count // 5, promise))
        for kind in dict.fromkeys(kind for block in blocks for kind in situation.tasks(block)):
            offering = [t for t in admitting if t.name in situation.tracks_for.get(kind, ())]
            lacking = max(2, count // 3) - sum(track.name in tracks for track in offering)
            tracks.update(self.draw((t for t in offering if t.name not in tracks), max(0, lacking), promise))
        for block in blocks if len(tracks) < len(admitting) else ():
            tracks |= self.connecting(block, goals, frozenset(tracks))
        return frozenset(tracks)

    def connecting(self, block: Block, goals: list[str], tracks: frozenset[str]) -> set[str]:
        """The tracks of one shortest way through the whole yard, such as a platform to reverse on."""
        situation, origin = self.situation, self.situation.sources[block.source].track
        everywhere = frozenset(situation.world.yard.track)
        errands = tuple(errands_of(situation, block, everywhere))
        network = _whole_network(situation, situation.consist(block))
        return network.a_shortest_way(origin, tuple(goals[:1]), errands, tracks, self.rng) if goals else set()


@lru_cache(maxsize=256)
def _whole_network(situation: Situation, consist: Consist) -> Network:
    tracks = situation.world.yard.track
    return Network({track: [group[0] for group in usable_routes(situation, consist, track)] for track in tracks})
