"""What is left to plan from a moment on: the trains that are there or will come, and those that must go."""

from functools import cached_property
from typing import NamedTuple

from attrs import Factory, frozen

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain, Slot
from cpshunt.domain.yard import End, Track, Yard
from cpshunt.routing.catalogue import Catalogue, Route


class Block(NamedTuple):
    """The units of a source from place `lo` up to `hi`, which stay coupled."""

    source: str
    lo: int
    hi: int


@frozen(cache_hash=True)
class Consist:
    """What a train's types mean for its movement."""

    types: tuple[UnitType, ...]
    length: int
    reversal_time: int
    split_time: int
    combine_time: int
    extra_run_time: int

    @classmethod
    def of(cls, types: tuple[UnitType, ...], yard: Yard) -> "Consist":
        length = sum(kind.length for kind in types)
        return cls(
            types=types,
            length=length,
            reversal_time=max(kind.reversal_time for kind in types) + sum(kind.walk_time for kind in types),
            split_time=max(kind.split_time for kind in types),
            combine_time=max(kind.combine_time for kind in types),
            extra_run_time=max(kind.start_up_time for kind in types) + (-(-length // yard.speed) if yard.speed else 0),
        )

    @property
    def electric(self) -> bool:
        return any(kind.electric for kind in self.types)

    def run_time(self, route: Route) -> int:
        return max(1, route.run_time + self.extra_run_time)

    def fits(self, track: Track) -> bool:
        return (self.length <= track.length or track.kind == "overflow") and (track.electrified or not self.electric)

    def may_stand_on(self, track: Track) -> bool:
        return all(map(track.admits, self.types)) and self.fits(track)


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

    @property
    def whole(self) -> Block:
        return Block(self.key, 0, len(self.units))


@frozen(eq=False)
class Sink:
    """A departure, or closing stock."""

    key: str
    slots: tuple[Slot, ...]  # from A to B on its last track
    track: str | None
    time: int
    departure: Departure | None = None
    dwell: int = 0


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
    route: Route
    start: int
    end: int
    driver: str | None


@frozen
class PastService:
    track: str
    start: int
    end: int
    facility: str | None
    crew: str | None
    protected: bool


@frozen(eq=False, slots=False)
class Situation:
    world: Scenario
    catalogue: Catalogue
    now: int
    sources: dict[str, Source]
    sinks: dict[str, Sink]
    history: dict[str, History]
    moves: tuple[PastMove, ...] = ()
    services: tuple[PastService, ...] = ()
    held_up: dict[str, int] = Factory(dict)  # delays of the passing trains that are already on their way
    vacated: dict[str, int] = Factory(dict)  # when a train last left each track
    arrived_on: dict[str, int] = Factory(dict)  # when a train last arrived on each track
    _consists: dict[Block | str, Consist] = Factory(dict)

    def units(self, block: Block) -> tuple[str, ...]:
        return self.sources[block.source].units[block.lo : block.hi]

    def consist(self, key: Block | str) -> Consist:
        """Of a block, or of the train that a sink asks for."""
        if key not in self._consists:
            if isinstance(key, Block):
                types = tuple(self.world.type_of[unit] for unit in self.units(key))
            else:
                types = tuple(self.world.type[slot.type] for slot in self.sinks[key].slots)
            self._consists[key] = Consist.of(types, self.world.yard)
        return self._consists[key]

    def family(self, key: Block | str) -> str:
        return self.consist(key).types[0].family

    def tasks(self, block: Block) -> dict[str, list[tuple[str, Task]]]:
        """A block's tasks by kind, each with its unit. Those of one kind are done in one go."""
        by_kind: dict[str, list[tuple[str, Task]]] = {}
        for unit in self.units(block):
            for task in self.history[unit].tasks:
                by_kind.setdefault(task.kind, []).append((unit, task))
        return by_kind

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
    def single_file(self) -> frozenset[str]:
        """Tracks where nobody may wait, and which the model therefore gives to one train at a time."""
        crowded = {source.track for source in self.sources.values() if source.place}
        tracks = self.world.yard.tracks
        return frozenset(t.name for t in tracks if not (t.parking or t.coupling or t.kind == "platform")) - crowded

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
