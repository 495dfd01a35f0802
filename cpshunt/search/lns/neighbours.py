"""Which trains matter to a given one: by time, by track and by type."""

from collections.abc import Iterable
from random import Random

from cpshunt.model.draft import Draft, Journey
from cpshunt.model.situation import Block, Key, Situation


class Neighbours:
    """Finds the trains of a draft that are near some others in time, place or type."""

    def __init__(self, situation: Situation, draft: Draft, rng: Random) -> None:
        self.situation, self.draft, self.rng = situation, draft, rng

    def journeys(self, block: Block) -> list[Journey]:
        """All that a block's units go through."""
        return [self.draft.journeys[key] for key in self.draft.journeys_of(block)]

    def span(self, block: Block) -> tuple[int, int]:
        situation, match = self.situation, self.draft.matches.get(block)
        start = situation.sources[block.source].time
        return start, max(start, situation.sinks[match.sink].time if match and match.sink else situation.world.end)

    def placed(self, start: int, end: int) -> list[Block]:
        """The blocks that are in the yard at some time in a period."""
        blocks = [block for block in self.draft.matches if block in self.draft.journeys]
        return [block for block in blocks if (span := self.span(block))[0] <= end + 600 and start - 600 <= span[1]]

    def moving(self, start: int, end: int) -> list[Block]:
        """The blocks that make a move in a period."""
        legs = ((block, leg) for block in self.placed(start, end) for j in self.journeys(block) for leg in j.legs)
        return list(dict.fromkeys(block for block, leg in legs if start < leg.end and leg.start < end))

    def active_near(self, times: Iterable[int], blocks: list[Block], spread: float) -> list[Block]:
        """Blocks by how close their moves and tasks come to any of the times, with some luck mixed in."""
        times = list(times)

        def distance(block: Block) -> float:
            events = [(leg.start, leg.end) for j in self.journeys(block) for leg in j.legs]
            events += [(work.start, work.end) for j in self.journeys(block) for work in j.works]
            gap = min((max(0, start - t, t - end) for start, end in events for t in times), default=20_000)
            return gap + self.rng.expovariate(1 / spread)

        return sorted(blocks, key=distance)

    def standing_on(self, tracks: set[str], start: int, end: int, blocks: list[Block]) -> list[Block]:
        found = [
            block
            for block in blocks
            if any(s.track in tracks and s.start < end and start < s.end for j in self.journeys(block) for s in j.stops)
        ]
        self.rng.shuffle(found)
        return found

    def ways_of(self, source: str) -> list[Journey]:
        return [journey for block in self.draft.blocks_of.get(source, ()) for journey in self.journeys(block)]

    def in_the_way_of(self, journeys: list[Journey], blocks: list[Block]) -> list[Block]:
        """Those that share a track with some journeys at the same time, standing or running through."""

        def uses(journeys: list[Journey]) -> list[tuple[str, int, int]]:
            stops = [(stop.track, stop.start, stop.end) for journey in journeys for stop in journey.stops]
            return stops + [(t, leg.start, leg.end) for j in journeys for leg in j.legs for t in leg.route.through]

        wanted = uses(journeys)
        found = [
            block
            for block in blocks
            if any(t == u and a < d and c < b for t, a, b in uses(self.journeys(block)) for u, c, d in wanted)
        ]
        self.rng.shuffle(found)
        return found

    def in_the_doorway(self, own: list[Block], blocks: list[Block]) -> list[Block]:
        """Those that stand on a platform or gate just when some of our own must arrive or depart there."""
        situation, found = self.situation, []
        for block in own:
            source, match = situation.sources[block.source], self.draft.matches.get(block)
            sink = situation.sinks[match.sink] if match and match.sink else None
            doors = [(source.track, source.time)] * bool(source.arrival)
            doors += [(sink.track, sink.time)] if sink and sink.track and sink.departure else []
            for track, time in doors:
                if track not in situation.single_file:
                    found += self.standing_on({track}, time - 300 - situation.world.rules.buffer, time + 300, blocks)
        return [block for block in dict.fromkeys(found) if block not in own]

    def alike(self, types: set[str], blocks: list[Block], *, family: bool = False) -> list[Block]:
        """Blocks that could take the place of units of these types, or couple with them."""
        kinds = self.situation.world.type
        wanted = {kinds[name].family if family else name for name in types}
        found = [
            b
            for b in blocks
            if any((k.family if family else k.name) in wanted for k in self.situation.consist(b).types)
        ]
        self.rng.shuffle(found)
        return found

    def mates(self, blocks: Iterable[Block]) -> list[Block]:
        """The blocks that these combine with."""
        tails = [tail for block in blocks if (tail := self.draft.combines_in(block))]
        return [mate for tail in tails for mate in self.draft.blocks_in[tail]]

    def journeys_of(self, blocks: Iterable[Block]) -> list[Key]:
        return list(dict.fromkeys(key for block in blocks for key in self.draft.journeys_of(block)))

    def types(self, key: Key | str) -> set[str]:
        return {kind.name for kind in self.situation.consist(key).types}

    def passing_near(self, times: Iterable[int], count: int) -> list[str]:
        """Passing trains that may still be held up."""
        times, trains = list(times), self.situation.delayable
        return sorted(trains, key=lambda name: min((abs(trains[name].time - t) for t in times), default=0))[:count]
