"""The variables that the rules share. A frozen journey has the same records, filled with constants."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from attrs import Factory, define

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.model.draft import Draft, JobKey, Match, Work
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, Model, constant
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Block, Key, Situation, Tail, as_planned, lies_within
from cpshunt.resources.consist import Consist
from cpshunt.routing.catalogue import Route

PINS, LOST_TRAINS, SERVICE, CHANGES, WORK = range(5)
NO_TIME = constant(0)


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
    pushed: Lit = FALSE  # it was on this track already, and has been pushed up


@define(eq=False)
class Stay:
    """An optional stay of a chain, on one of several tracks."""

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
    pushes: Lit = FALSE  # it ends in a push-up, so the train does not really leave


@define(eq=False)
class Move:
    """An optional move, over one of several routes."""

    on: Lit
    routes: dict[Route, Lit]
    start: Int
    duration: Int
    end: Int
    origin: Stay | None = None  # None for a move of the past
    destination: Stay | None = None
    drivers: dict[str, Lit] = Factory(dict)
    slowed: Int = NO_TIME  # by the tasks on its way

    @property
    def free(self) -> bool:
        return self.origin is not None and self.origin.chain.free


@define(eq=False)
class Job:
    """The tasks of one kind on some units of a train, done in one go."""

    kind: str
    tasks: list[tuple[str, Task]]
    done: Lit
    start: Int
    duration: Int
    end: Int
    stays: dict[int, Lit]
    facilities: dict[str, Lit]
    crews: dict[str, Lit] = Factory(dict)
    moves: dict[tuple[int, str], Lit] = Factory(dict)  # it is done on this move, over this track

    @property
    def pausable(self) -> bool:
        return all(task.pausable for _, task in self.tasks)

    def is_placed_like(self, work: Work) -> Lit:
        """At the same stop, or on the same move."""
        return self.moves.get((work.stop, work.over), FALSE) if work.over else self.stays.get(work.stop, FALSE)


@define(eq=False)
class Duty:
    """A job for one driver or crew: a move, a task or a run of couplings."""

    on: Lit
    start: Int
    end: Int
    origins: dict[str, Lit]
    destinations: dict[str, Lit]
    free: bool
    people: dict[str, Lit] = Factory(dict)
    rides_in: Lit = FALSE  # it goes on with a trip, so its driver does not walk to it
    rides_on: Lit = FALSE
    pausable: bool = False
    shortest: int = 0  # seconds
    # Some time within it. By that of a move's start, the order of two jobs is a literal that the routes have too.
    moment: Int = Factory(lambda self: self.start, takes_self=True)


@define(eq=False)
class Chain:
    """The stays and moves that one journey may have."""

    key: Key
    consist: Consist
    active: Lit
    free: bool
    coupled: Int  # when a block splits, or a tail starts to combine
    ready: Int  # when its own work is done, so that it can split or combine
    splits: Lit = FALSE
    stays: list[Stay] = Factory(list)
    moves: list[Move] = Factory(list)
    jobs: dict[JobKey, Job] = Factory(dict)
    departs: dict[tuple[int, int], Lit] = Factory(dict)  # it ends in a departure, by that one's dwell and `ahead`
    joins: Lit = FALSE  # it combines at its last stay
    coupling: Duty | None = None  # its splits, or the combines that make it
    final: Entrance | None = None  # of whichever stay is the last


class Member(NamedTuple):
    """A block or a stage that may combine into a tail."""

    key: Key
    joins: Lit
    slots: Tail
    backwards: bool = False


class Call(NamedTuple):
    """An arrival or a departure: free, frozen or past."""

    train: Arrival | Departure
    time: Int
    runs: Lit
    free: bool
    units: tuple[str, ...] = ()  # of an arrival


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
    calls: list[Call] = Factory(list)
    single_file: frozenset[str] = frozenset()  # the tracks that hold one train at a time
    nearer_a: dict[tuple[Stay, Stay], Lit] = Factory(dict)  # for stays that may meet
    apart: dict[tuple[Stay, Stay], list[Lit]] = Factory(dict)  # none of these holds if the two use one track
    window: tuple[int, int] = (0, 0)  # nothing free happens outside it
    costs: list[list[tuple[Int | Lit, int]]] = Factory(lambda: [[] for _ in range(WORK + 1)])

    @property
    def world(self) -> Scenario:
        return self.situation.world

    def charge(self, rank: int, amount: Int | Lit, weight: int) -> None:
        if weight and amount != FALSE:
            self.costs[rank].append((amount, weight))

    def urgency(self, key: str) -> int:
        return self.scope.urgency.get(as_planned(key), 1)

    def free_moves(self) -> Iterator[Move]:
        return (move for chain in self.free for move in chain.moves)

    def lead(self, block: Block) -> Chain:
        return self.chains[self.situation.sources[block.source].whole]

    def stages(self, name: str) -> list[Key]:
        """Of a source or a sink, the longest train first."""
        keys = {*self.draft.stages(name), *(key for key in self.scope.stages if key[0] == name)}
        return sorted(keys, key=lambda key: (key.lo - key.hi, key.lo))

    def before(self, block: Block) -> list[Key]:
        """The trains that a block splits from, in time order."""
        whole = self.situation.sources[block.source].whole
        return [key for key in (whole, *self.stages(block.source)) if lies_within(block, key)]

    def after(self, slots: Tail) -> list[Key]:
        """The tails that the units in some slots combine into, in time order."""
        keys = (*self.stages(slots.sink)[::-1], self.situation.sinks[slots.sink].whole)
        return [
            key for key in keys if lies_within(slots, key) and (key in self.scope.freedom or key in self.draft.journeys)
        ]

    def lineage(self, block: Block) -> list[Chain]:
        """The chains that a block's units follow before any tail."""
        return [self.chains[key] for key in (*self.before(block), block)]

    def members(self, tail: Tail) -> list[Member]:
        """What may combine into a tail directly. Deferred blocks are among them, and have no chain."""
        if tail.sink in self.served:
            options = self.blocks_in[tail.sink]
        else:
            options = [(block, self.draft.matches[block], TRUE) for block in self.draft.blocks_in.get(tail.sink, ())]
        members = [Member(block, lit, match.slots(block), match.backwards) for block, match, lit in options]
        for stage in self.stages(tail.sink):
            assert isinstance(stage, Tail)
            inside = [member.joins for member in members if lies_within(member.slots, stage)]
            members.append(Member(stage, self.model.any_of(inside), stage))
        return [member for member in members if self.after(member.slots)[:1] == [tail]]

    def is_partial(self, block: Block, match: Match) -> bool:
        return match.sink is not None and block.hi - block.lo < len(self.situation.sinks[match.sink].slots)

    def tails(self, key: Key, *, first: bool = False) -> Iterator[tuple[Lit, Chain]]:
        """The tails that a block or tail may combine into, or only the `first`, each with the literal that says so."""
        if isinstance(key, Tail):
            ways = [(self.chains[key].active, key)]
        else:
            ways = [(lit, match.slots(key)) for match, lit in self.matches.get(key, {}).items() if match.sink]
        for lit, slots in ways:
            yield from ((lit, self.chains[tail]) for tail in self.after(slots)[: 1 if first else None])

    def departures(self, block: Block) -> Iterator[tuple[Lit, str]]:
        for match, lit in self.matches[block].items():
            if match.sink is not None and self.situation.sinks[match.sink].departure:
                yield lit, match.sink

    def placed_blocks(self) -> list[Block]:
        """The candidate blocks that are physically there, and not merely holding their places."""
        return [block for block in self.matches if block in self.chains]

    def carriers(self, block: Block) -> list[tuple[Lit, Chain]]:
        """Every chain that may carry a block's units, with the literal that says that it does."""
        return [*((self.leaf[block], chain) for chain in self.lineage(block)), *self.tails(block)]

    def priority(self, sink: str) -> int:
        return self.urgency(sink) * self.situation.sinks[sink].priority
