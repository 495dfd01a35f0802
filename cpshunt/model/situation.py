"""What is left to plan from a moment on: the trains that are there or will come, and those that must go."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from attrs import Factory, frozen

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain, Slot
from cpshunt.domain.yard import End, Track
from cpshunt.resources.consist import Consist
from cpshunt.routing.catalogue import Catalogue, Route


class Block(NamedTuple):
    """The units of a source from place `lo` up to `hi`, which stay coupled."""

    source: str
    lo: int
    hi: int


class Tail(NamedTuple):
    """The units that fill a sink's slots from `lo` up to `hi`, once they are combined."""

    sink: str
    lo: int
    hi: int


Key = Block | Tail  # of a journey
VARIANT = "\0"  # in the key of another formation, after that of its departure


def as_planned(sink: str) -> str:
    """The key of a sink, or that of its departure if it is another formation."""
    return sink.partition(VARIANT)[0]


def lies_within(inner: tuple[str, int, int], outer: tuple[str, int, int]) -> bool:
    """Whether one block or tail is a proper part of another."""
    return inner != outer and inner[0] == outer[0] and outer[1] <= inner[1] and inner[2] <= outer[2]


def cuts_across(one: tuple[str, int, int], other: tuple[str, int, int]) -> bool:
    """Whether two of them share units, though neither contains the other."""
    return one[0] == other[0] and (one[1] < other[1] < one[2] < other[2] or other[1] < one[1] < other[2] < one[2])


@frozen(eq=False)
class Source:
    """An arrival to come, or a train that stands in the yard already."""

    key: str
    units: tuple[str, ...]  # from A to B on its first track
    track: str
    time: int  # when it arrives, or can first be given an order
    facing: End | None
    arrival: Arrival | None = None
    place: int = 0  # in its track's row from A
    standing: int = 0  # since when it has stood there
    busy: int = 0  # how much of that time it has worked
    dwell: int | None = None  # if it stands where it arrived
    reversed_for: int = 0  # a reversal that it has made for its next move
    position: int = 0  # of a standing train, from the A end of its track

    @property
    def whole(self) -> Block:
        return Block(self.key, 0, len(self.units))


@frozen(eq=False)
class Sink:
    """A departure in one formation, or closing stock."""

    key: str
    slots: tuple[Slot, ...]  # from A to B on its last track
    track: str | None
    time: int
    departure: Departure | None = None
    dwell: int = 0
    ahead: int = 0
    price: int = 0  # of a formation other than the planned one, before the priority

    @property
    def whole(self) -> Tail:
        return Tail(self.key, 0, len(self.slots))

    @property
    def priority(self) -> int:
        return self.departure.priority if self.departure else 1


@frozen
class History:
    """What a unit's past means for the rest of its stay."""

    tasks: tuple[Task, ...] = ()  # still to do
    forfeited: tuple[Task, ...] = ()  # not done, and too late for their place in the order
    arrived: int | None = None
    leaves_from: int = 0  # the margins of its finished tasks keep it until then
    tracks: frozenset[str] = frozenset()  # where it has stood


@frozen
class PastMove:
    """A move at a fixed time, which holds its route and its driver."""

    route: Route
    start: int
    end: int
    driver: str | None


@frozen
class PastCall:
    """An arrival or departure that has taken place."""

    train: Arrival | Departure
    time: int
    units: tuple[str, ...]


@frozen
class PastService:
    """A task or a crew's coupling that has begun, which holds its facility and its crew."""

    track: str
    start: int
    end: int
    facility: str | None
    crew: str | None
    protected: bool


@frozen(eq=False, slots=False)
class Situation:
    """The sources and sinks from `now` on, and what the past still holds."""

    world: Scenario
    catalogue: Catalogue
    now: int
    sources: dict[str, Source]
    sinks: dict[str, Sink]  # other formations can be looked up in it too: see `formations.py`
    history: dict[str, History]
    moves: tuple[PastMove, ...] = ()
    reversals: tuple[PastMove, ...] = ()  # and couplings, that name their driver. They hold that driver, and no route
    services: tuple[PastService, ...] = ()
    held_up: dict[str, int] = Factory(dict)  # delays of the passing trains that are already on their way
    vacated: dict[str, int] = Factory(dict)  # when a train last left each track
    calls: tuple[PastCall, ...] = ()  # the recent ones
    exits: tuple[tuple[str, End, int], ...] = ()  # the track, end and time of each recent exit
    _consists: dict[Key | str, Consist] = Factory(dict)

    def units(self, block: Block) -> tuple[str, ...]:
        return self.sources[block.source].units[block.lo : block.hi]

    def consist(self, key: Key | str) -> Consist:
        """Of a block or a tail, or of the train that a sink asks for."""
        if key not in self._consists:
            if isinstance(key, Block):
                types = tuple(self.world.type_of[unit] for unit in self.units(key))
            else:
                sink, lo, hi = self.sinks[key].whole if isinstance(key, str) else key
                types = tuple(self.world.type[slot.type] for slot in self.sinks[sink].slots[lo:hi])
            self._consists[key] = Consist.of(types, self.world.yard)
        return self._consists[key]

    def family(self, key: Key | str) -> str:
        return self.consist(key).types[0].family

    def tasks(self, block: Block) -> dict[str, list[tuple[str, Task]]]:
        """A block's tasks by kind, each with its unit."""
        by_kind: dict[str, list[tuple[str, Task]]] = {}
        for unit in self.units(block):
            for task in self.history[unit].tasks:
                by_kind.setdefault(task.kind, []).append((unit, task))
        return by_kind

    def tasks_of(self, kind: str, units: Iterable[str]) -> list[tuple[str, Task]]:
        return [(unit, task) for unit in units for task in self.history[unit].tasks if task.kind == kind]

    def may_run(self, train: Source | Sink) -> bool:
        """Whether a timetabled train fits its track, and has a way in or out."""
        call = train.arrival if isinstance(train, Source) else train.departure
        fits = train.track is None or self.consist(train.whole).fits(self.world.yard.track[train.track])
        return fits and not (call and self.world.bar_to(call))

    @cached_property
    def source_of(self) -> dict[str, Source]:
        return {unit: source for source in self.sources.values() for unit in source.units}

    @cached_property
    def delayable(self) -> dict[str, PassingTrain]:
        """The passing trains that may still be held up."""
        return {
            train.id: train
            for train in self.world.passing
            if train.max_delay and train.id not in self.held_up and train.time > self.now
            and min(taken.start for taken in train.occupations(self.world.yard)) >= self.now
        }  # fmt: skip

    @cached_property
    def tracks_for(self) -> dict[str, frozenset[str]]:
        """The tracks on which each kind of task is offered."""
        offered: dict[str, frozenset[str]] = {}
        for facility in self.world.yard.facilities:
            for kind in facility.tasks if facility.capacity else ():
                offered[kind] = offered.get(kind, frozenset()) | set(facility.tracks)
        return offered

    @cached_property
    def kinds_on_the_move(self) -> frozenset[str]:
        return frozenset[str]().union(*self.world.yard.served_on_the_move.values())

    def most_slowed(self, key: Key) -> int:
        """How much longer a train's move may take for the tasks that it has on the way."""
        if not self.kinds_on_the_move:
            return 0
        units = self.units(key) if isinstance(key, Block) else self.history
        tasks = ([t for t in self.history[unit].tasks if t.kind in self.kinds_on_the_move] for unit in units)
        times = sorted(sum(max(task.duration, task.work) + task.overrun for task in own) for own in tasks)
        return sum(times[key.lo - key.hi :])

    @cached_property
    def single_file(self) -> frozenset[str]:
        """Tracks where nobody may wait, which the model gives to one train at a time unless a scope says not."""
        crowded = {source.track for source in self.sources.values() if source.place}
        tracks = (track for track in self.world.yard.tracks if not track.max_wait)
        return frozenset(t.name for t in tracks if not (t.parking or t.coupling or t.kind == "platform")) - crowded

    @cached_property
    def positioned(self) -> frozenset[str]:
        """The tracks that need variables for positions. On the others, trains stand closed up against a dead end."""
        world, rows = self.world, defaultdict(list)
        for source in (source for source in self.sources.values() if source.arrival is None):
            rows[source.track].append((source.position, source.position + self.consist(source.whole).length))

        def is_closed_up(track: Track) -> bool:
            edges = [0, *(edge for span in sorted(rows[track.name]) for edge in span), track.length]
            spaces = [edges[place + 1] - edges[place] for place in range(0, len(edges), 2)]
            behind = spaces[:-1] if world.far_end(track.name) == "A" else spaces[:0:-1]
            return not any(behind[:1]) and all(space <= world.rules.gap for space in behind)

        tracks = [track for track in world.yard.tracks if track.kind != "overflow" and world.rules.positions]
        return frozenset(t.name for t in tracks if len(world.open_ends[t.name]) > 1 or not is_closed_up(t))

    @cached_property
    def pushable(self) -> frozenset[str]:
        """The tracks on which the model plans push-ups."""
        tracks = (self.world.yard.track[name] for name in self.positioned)
        return frozenset(track.name for track in tracks if track.parking and track.kind != "platform")

    @cached_property
    def _quickest(self) -> dict[str, dict[str, int]]:
        return {}

    def transfer_time(self, block: Block, sink: str, *, partial: bool) -> int:
        """Roughly how long a block needs from its source to a sink, with the yard to itself."""
        source, target, consist = self.sources[block.source], self.sinks[sink], self.consist(block)
        if source.track not in self._quickest:
            self._quickest[source.track] = self.catalogue.quickest_trips(source.track)
        running = self._quickest[source.track].get(target.track or source.track, 0)
        coupling = consist.split_time * (block != source.whole) + consist.combine_time * partial
        dwells = (source.dwell or 0) + target.dwell
        return (
            running
            + coupling
            + (dwells if source.track != target.track else dwells // 2)
            + consist.reversal_time * (running > 0)
        )
