"""A plan in the model's own terms.

A source runs as one train and may split into blocks, which may run on and split again. A block that does not split
leaves as a departure of its own, stays, or combines with others into a *tail*. A tail runs on as one train, and may
combine again until its sink is full. A block or tail between two such places is a *stage*.
"""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

from attrs import Factory, asdict, evolve, frozen

from cpshunt.domain.yard import End
from cpshunt.model.situation import Block, Key, Tail, as_planned, lies_within
from cpshunt.routing.catalogue import Route

JobKey = tuple[str, tuple[str, ...]]  # a kind of task, and the units that get it in one go, sorted


class Match(NamedTuple):
    """Where a block ends up: in a sink's slots from `position` on, or nowhere in particular."""

    sink: str | None
    position: int = 0
    backwards: bool = False  # its units fill the slots in reverse order

    def slots(self, block: Block) -> Tail:
        return Tail(self.sink or "", self.position, self.position + block.hi - block.lo)


REMAIN = Match(None)


@frozen
class Stop:
    """One stay of a journey."""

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
    """One move or push-up of a journey."""

    route: Route
    start: int
    end: int
    driver: str | None = None


@frozen
class Work:
    """The tasks of one kind on some units, done during one stop of a journey or the move after it."""

    kind: str
    units: tuple[str, ...]  # sorted
    stop: int
    start: int
    end: int
    facility: str
    crew: str | None = None
    over: str | None = None  # the track that it runs over meanwhile, on the move from that stop

    @property
    def job(self) -> JobKey:
        return self.kind, self.units


class Coupling(NamedTuple):
    """Who splits a block or combines a tail, and until when."""

    staff: str
    end: int


@frozen(eq=False)
class Journey:
    """`coupled` is when a block is ready to split or combine, or when a tail starts to combine."""

    stops: tuple[Stop, ...]
    legs: tuple[Leg, ...]
    works: tuple[Work, ...]
    coupled: int
    coupling: Coupling | None = None  # only where the rules name somebody

    @property
    def start(self) -> int:
        return self.stops[0].start

    @property
    def end(self) -> int:
        return self.stops[-1].end

    @property
    def ready(self) -> int:
        """When its own work at its last stop is done."""
        return max([self.stops[-1].ready, *(work.end for work in self.works)])

    def at_times(self, new: Callable[[int], int]) -> "Journey":
        stops = (
            evolve(s, start=new(s.start), standing=new(s.standing), ready=new(s.ready), end=new(s.end))
            for s in self.stops
        )
        legs = (evolve(leg, start=new(leg.start), end=new(leg.end)) for leg in self.legs)
        works = (evolve(work, start=new(work.start), end=new(work.end)) for work in self.works)
        coupling = self.coupling and self.coupling._replace(end=new(self.coupling.end))
        return Journey(tuple(stops), tuple(legs), tuple(works), new(self.coupled), coupling)


@frozen(eq=False, slots=False)
class Draft:
    """A source with matches but no journeys is *deferred*: it keeps its places until the search gets to it.

    A source with neither is turned away. Only a draft with nothing deferred is a plan.
    """

    journeys: dict[Key, Journey] = Factory(dict)
    matches: dict[Block, Match] = Factory(dict)  # of the blocks that do not split
    held_up: dict[str, int] = Factory(dict)  # the delay of each passing train that has one
    unplanned: frozenset[str] = frozenset()  # sources and sinks that are left out only because the search was stopped

    def __getstate__(self) -> dict[str, object]:
        """Without the cached views, which one thread may add to while another sends the draft to a worker."""
        return asdict(self, recurse=False)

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
    def served(self) -> dict[str, str]:
        """By each sink as planned that is served, the key of the formation that it has."""
        return {as_planned(sink): sink for sink in self.blocks_in}

    @cached_property
    def deferred(self) -> list[str]:
        return [source for source, blocks in self.blocks_of.items() if blocks[0] not in self.journeys]

    def lead(self, source: str) -> Block:
        return Block(source, 0, self.blocks_of[source][-1].hi)

    @cached_property
    def _shared(self) -> dict[str, list[Key]]:
        """By source or sink, the journeys that several blocks make together, the longest train first."""
        keys = defaultdict(list)
        for key in self.journeys:
            if key not in self.matches:
                keys[key[0]].append(key)
        return {name: sorted(own, key=lambda key: (key.lo - key.hi, key.lo)) for name, own in keys.items()}

    def shared_by(self, name: str) -> list[Key]:
        return self._shared.get(name, [])

    def stages(self, name: str) -> list[Key]:
        """Of a source or a sink."""
        return self.shared_by(name)[1:]

    def combines_in(self, block: Block) -> str | None:
        """The sink that a block shares with others."""
        sink = self.matches[block].sink if block in self.matches else None
        return sink if sink is not None and len(self.blocks_in[sink]) > 1 else None

    def before(self, key: Key) -> list[Key]:
        """The journeys of the trains that a block splits from, in time order."""
        return [other for other in self.shared_by(key[0]) if lies_within(key, other)] if isinstance(key, Block) else []

    def after(self, key: Key) -> list[Key]:
        """The journeys of the tails that a block or tail combines into, in time order."""
        if isinstance(key, Block):
            key = self.matches.get(key, REMAIN).slots(key)
        return [other for other in self.shared_by(key.sink)[::-1] if lies_within(key, other)]

    def journeys_of(self, block: Block) -> list[Key]:
        """All that a block's units go through, in time order."""
        return [*self.before(block), *([block] if block in self.journeys else []), *self.after(block)]

    def linked(self, key: Key) -> list[Key]:
        """The journeys that this one splits from or into, or combines from or into."""
        others = [*self.before(key)[-1:], *self.after(key)[:1]]
        if isinstance(key, Tail):
            members = (*self.blocks_in.get(key.sink, ()), *self.stages(key.sink))
            others += [member for member in members if self.after(member)[:1] == [key]]
        elif key not in self.matches:
            parts = (*self.blocks_of.get(key.source, ()), *self.stages(key.source))
            others += [part for part in parts if self.before(part)[-1:] == [key]]
        return [other for other in others if other in self.journeys]

    def omitting(self, keys: Collection[Key]) -> "Draft":
        journeys = {key: journey for key, journey in self.journeys.items() if key not in keys}
        return Draft(journeys, self.matches, self.held_up) if keys else self

    def without(self, sources: set[str], *, keep_matches: bool) -> "Draft":
        """The draft with these sources deferred, or else dropped. A tail goes with the last of its blocks."""
        matches = {b: m for b, m in self.matches.items() if keep_matches or b.source not in sources}
        placed = [block for block in self.matches if block in self.journeys and block.source not in sources]
        kept = {key for block in placed for key in self.after(block)}
        kept |= {key for key in self.journeys if isinstance(key, Block) and key.source not in sources}
        return Draft({key: journey for key, journey in self.journeys.items() if key in kept}, matches, self.held_up)
