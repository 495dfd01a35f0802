"""The variables that the rules share. A frozen journey has the same records, filled with constants."""

from collections import defaultdict
from collections.abc import Iterator

from attrs import Factory, define

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task
from cpshunt.model.draft import Draft, Key, Match
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, Model
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Block, Consist, Situation
from cpshunt.routing.catalogue import Route

PINS, LOST_TRAINS, SERVICE, CHANGES, WORK = range(5)


@define(eq=False)
class Entrance:
    """How a train comes to be on a track."""

    at: dict[str, Lit]
    start: Int
    standing: Int
    ready: Int
    by_a: Lit
    flipped: Lit
    faces: Lit = TRUE  # it has a direction, so leaving the way it came takes a reversal
    driven: Lit = TRUE  # it came in during the time being planned
    first: Lit = FALSE  # this is where its source arrived or stood at the outset


@define(eq=False)
class Stay:
    chain: "Chain"
    index: int
    on: Lit
    came: Entrance
    end: Int
    exit_by_a: Lit
    leaves: Lit
    last: Lit
    turns: Lit  # it reverses just before it leaves
    counted: dict[str, Lit]  # where it takes up room: nowhere if its blocks answer for it
    joined: Lit = FALSE  # the moves before and after it are one trip


@define(eq=False)
class Move:
    on: Lit
    routes: dict[Route, Lit]
    start: Int
    duration: Int
    end: Int
    origin: Stay | None = None  # None for a move of the past
    destination: Stay | None = None
    drivers: dict[str, Lit] = Factory(dict)

    @property
    def free(self) -> bool:
        return self.origin is not None and self.origin.chain.free


@define(eq=False)
class Job:
    """All the tasks of one kind on a block."""

    kind: str
    tasks: list[tuple[str, Task]]
    done: Lit
    start: Int
    duration: Int
    end: Int
    stays: dict[int, Lit]
    facilities: dict[str, Lit]
    crews: dict[str, Lit] = Factory(dict)


@define(eq=False)
class Chain:
    """The stays and moves that one journey may have."""

    key: Key
    consist: Consist
    active: Lit
    free: bool
    coupled: Int
    splits: Lit = FALSE
    stays: list[Stay] = Factory(list)
    moves: list[Move] = Factory(list)
    jobs: dict[str, Job] = Factory(dict)
    departs: dict[int, Lit] = Factory(dict)  # its last stay ends in a departure, by that departure's dwell
    joins: Lit = FALSE  # it combines at its last stay
    final: Entrance | None = None  # of whichever stay is the last


@define(eq=False)
class Build:
    """One model under construction."""

    situation: Situation
    draft: Draft
    scope: Scope
    model: Model = Factory(Model)
    matches: dict[Block, dict[Match, Lit]] = Factory(dict)  # of the blocks that something in scope depends on
    blocks_in: defaultdict[str, list[tuple[Block, Match, Lit]]] = Factory(lambda: defaultdict(list))
    leaf: dict[Block, Lit] = Factory(dict)  # it is one of the blocks that its source ends up in
    used: dict[str, Lit] = Factory(dict)  # by source
    served: dict[str, Lit] = Factory(dict)  # by sink
    times: dict[str, Int] = Factory(dict)  # of arrival or departure, by source or sink
    delays: dict[str, Int] = Factory(dict)  # of passing trains
    chains: dict[Key, Chain] = Factory(dict)
    free: list[Chain] = Factory(list)
    stays_on: defaultdict[str, list[tuple[Stay, Lit]]] = Factory(lambda: defaultdict(list))
    moves: list[Move] = Factory(list)  # free, frozen and past
    nearer_a: dict[tuple[Stay, Stay], Lit] = Factory(dict)  # for stays that may meet
    window: tuple[int, int] = (0, 0)  # nothing free happens outside it
    costs: list[list[tuple[Int | Lit, int]]] = Factory(lambda: [[] for _ in range(WORK + 1)])

    @property
    def world(self) -> Scenario:
        return self.situation.world

    def charge(self, rank: int, amount: Int | Lit, weight: int) -> None:
        if weight and amount != FALSE:
            self.costs[rank].append((amount, weight))

    def urgency(self, key: str) -> int:
        return self.scope.urgency.get(key, 1)

    def free_moves(self) -> Iterator[Move]:
        return (move for chain in self.free for move in chain.moves)

    def lead(self, block: Block) -> Chain:
        return self.chains[self.situation.sources[block.source].whole]

    def lineage(self, block: Block) -> list[Chain]:
        """The chains that a block's units follow before any tail."""
        return list(dict.fromkeys((self.lead(block), self.chains[block])))

    def is_partial(self, block: Block, match: Match) -> bool:
        return match.sink is not None and block.hi - block.lo < len(self.situation.sinks[match.sink].slots)

    def tails(self, block: Block) -> Iterator[tuple[Lit, Chain]]:
        """The tails that a block may combine into, each with the literal that says so."""
        for match, lit in self.matches[block].items():
            if match.sink is not None and self.is_partial(block, match):
                yield lit, self.chains[match.sink]

    def departures(self, block: Block) -> Iterator[tuple[Lit, str]]:
        for match, lit in self.matches[block].items():
            if match.sink is not None and self.situation.sinks[match.sink].departure:
                yield lit, match.sink

    def placed_blocks(self) -> list[Block]:
        """The candidate blocks that are physically there, and not merely holding their places."""
        return [block for block in self.matches if block in self.chains]
