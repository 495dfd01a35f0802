"""A plan in the model's own terms.

A source runs as one train and may split once, into blocks. Each block leaves as a departure of its own, stays, or
combines with others into a sink's *tail*, which runs on as one train.
"""

from functools import cached_property
from typing import NamedTuple

from attrs import Factory, frozen

from cpshunt.domain.yard import End
from cpshunt.model.situation import Block
from cpshunt.routing.catalogue import Route

Key = Block | str  # a block, or the key of the sink whose tail it is


class Match(NamedTuple):
    """Where a block ends up: in a sink's slots from `position` on, or nowhere in particular."""

    sink: str | None
    position: int = 0
    backwards: bool = False  # its units fill the slots in reverse order


REMAIN = Match(None)


@frozen
class Stop:
    track: str
    start: int  # it counts on the track from here
    standing: int
    ready: int  # it is free for its own work from here
    end: int
    entry: End | None  # None: it faces either way
    exit: End | None  # None: it stays, or it splits
    flipped: bool = False  # its order from A to B is the reverse of its source's or sink's
    turns: bool = False


@frozen
class Leg:
    route: Route
    start: int
    end: int
    driver: str | None = None


@frozen
class Work:
    kind: str
    stop: int
    start: int
    end: int
    facility: str
    crew: str | None = None


@frozen(eq=False)
class Journey:
    """`coupled` is when a block is ready to split or combine, or when a tail starts to combine."""

    stops: tuple[Stop, ...]
    legs: tuple[Leg, ...]
    works: tuple[Work, ...]
    coupled: int

    @property
    def start(self) -> int:
        return self.stops[0].start

    @property
    def end(self) -> int:
        return self.stops[-1].end


@frozen(eq=False, slots=False)
class Draft:
    """A source with matches but no journeys is *deferred*: it keeps its places until the search gets to it.

    A source with neither is turned away. Only a draft with nothing deferred is a plan.
    """

    journeys: dict[Key, Journey] = Factory(dict)
    matches: dict[Block, Match] = Factory(dict)  # of the blocks that do not split
    held_up: dict[str, int] = Factory(dict)  # the delay of each passing train that has one

    @cached_property
    def blocks_of(self) -> dict[str, list[Block]]:
        """The matched blocks of each source, from A to B."""
        by_source: dict[str, list[Block]] = {}
        for block in sorted(self.matches):
            by_source.setdefault(block.source, []).append(block)
        return by_source

    @cached_property
    def blocks_in(self) -> dict[str, list[Block]]:
        """The blocks of each sink that is served, by position."""
        by_sink: dict[str, list[Block]] = {}
        for block, match in sorted(self.matches.items(), key=lambda item: item[1].position):
            if match.sink is not None:
                by_sink.setdefault(match.sink, []).append(block)
        return by_sink

    @cached_property
    def deferred(self) -> list[str]:
        return [source for source, blocks in self.blocks_of.items() if blocks[0] not in self.journeys]

    def lead(self, source: str) -> Block:
        return Block(source, 0, self.blocks_of[source][-1].hi)

    def tail(self, block: Block) -> str | None:
        """The tail that a block combines into."""
        sink = self.matches[block].sink if block in self.matches else None
        return sink if sink is not None and len(self.blocks_in[sink]) > 1 else None

    def linked(self, key: Key) -> list[Key]:
        """The journeys that this one splits from or into, or combines from or into."""
        if isinstance(key, str):
            others: list[Key | None] = [*self.blocks_in.get(key, ())]
        elif key not in self.matches:
            others = [*self.blocks_of.get(key.source, ())]
        else:
            others = [self.lead(key.source), self.tail(key)]
        return [other for other in others if other is not None and other != key and other in self.journeys]

    def without(self, sources: set[str], *, keep_matches: bool) -> "Draft":
        """The draft with these sources deferred, or else dropped. A tail goes with the last of its blocks."""
        journeys = {k: j for k, j in self.journeys.items() if isinstance(k, str) or k.source not in sources}
        matches = {b: m for b, m in self.matches.items() if keep_matches or b.source not in sources}
        manned = {match.sink for block, match in matches.items() if block in journeys}
        return Draft({k: j for k, j in journeys.items() if isinstance(k, Block) or k in manned}, matches, self.held_up)
