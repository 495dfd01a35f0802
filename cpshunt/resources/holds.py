"""What each thing that happens in a yard holds, and which holds cannot overlap."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum, auto
from functools import cache
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure, PassingTrain
from cpshunt.routing.catalogue import Route

WHOLE_YARD = "\0yard"  # the part that every move holds where they run one at a time


class Use(IntEnum):
    """A way of using a part."""

    ROUTE = auto()  # the interlocking has set it for one train
    STAND = auto()  # a train stands there
    CLEAR = auto()  # no train may stand there
    TRAFFIC = auto()  # a train moves onto, off or over it
    BLOCK = auto()  # no train may: it is closed, or a task there is under protection
    EXIT = auto()  # a train leaves it
    HEADWAY = auto()  # no train may leave it, since another arrives about then


RIVALS = {
    Use.ROUTE: (Use.ROUTE,),
    Use.STAND: (Use.STAND, Use.CLEAR),  # trains share a track only in a row: see `rows.py`
    Use.CLEAR: (Use.STAND,),
    Use.TRAFFIC: (Use.BLOCK,),
    Use.BLOCK: (Use.TRAFFIC,),
    Use.EXIT: (Use.HEADWAY,),
    Use.HEADWAY: (Use.EXIT,),
}


class Hold(NamedTuple):
    """A use of some parts, from `start` up to `end`. One train's own holds are rivals only for a route."""

    use: Use
    parts: tuple[str, ...]
    start: int
    end: int


def interlocking_time(world: Scenario) -> int:
    """The least time between two moves over one part."""
    return world.rules.formation + world.rules.release + world.rules.headway


def _route(world: Scenario, parts: tuple[str, ...], start: int, end: int) -> Hold:
    rules = world.rules
    return Hold(Use.ROUTE, parts, start - rules.formation, end + rules.release + rules.headway)


def move_holds(world: Scenario, route: Route, start: int, end: int) -> Iterator[Hold]:
    """Of a move or a push-up."""
    if world.rules.sectional_release:
        cleared = end
        for part in reversed(route.parts):
            yield _route(world, (part,), start, max(cleared, start + 1))
            cleared -= world.yard.parts[part].run_time
    else:
        yield _route(world, route.parts, start, end)
    yield Hold(Use.TRAFFIC, (route.origin, *route.parts), start, end)
    yield Hold(Use.CLEAR, route.through, start, end)
    if not route.is_push_up:
        yield Hold(Use.EXIT, (route.origin,), start, start + 1)
    if world.rules.serial_moves:
        yield Hold(Use.ROUTE, (WHOLE_YARD,), start, end)


def call_holds(world: Scenario, train: Arrival | Departure, time: int) -> Iterator[Hold]:
    """Of an arrival or a departure, apart from the train's stay on its track."""
    rules, approach, track = world.rules, world.approach(train), (train.track,)
    start = time - approach.seconds if isinstance(train, Arrival) else time
    yield _route(world, approach.parts, start, start + approach.seconds)
    yield Hold(Use.TRAFFIC, approach.parts, start, start + approach.seconds)
    yield Hold(Use.CLEAR, approach.tracks, start, start + approach.seconds)
    yield Hold(Use.TRAFFIC, track, time, time + 1)
    if isinstance(train, Departure):
        yield Hold(Use.EXIT, track, time, time + 1)
        return
    headway = max(1, rules.headway)
    yield Hold(Use.ROUTE, track, time, time + 1)
    yield Hold(Use.HEADWAY, track, time - headway + 1, time + headway)
    if world.yard.track[train.track].kind == "platform" and not train.joins:
        yield Hold(Use.CLEAR, track, time - rules.buffer, time)


def passing_holds(world: Scenario, train: PassingTrain, delay: int = 0) -> Iterator[Hold]:
    for taken in train.occupations(world.yard):
        start, end, track = taken.start + delay, taken.end + delay, world.yard.track.get(taken.part)
        yield _route(world, (taken.part,), start, end)
        if track and track.kind == "platform":
            due = train.time + delay if taken.part == train.stop else start
            start = min(start, due - world.rules.buffer)
        if track:
            yield Hold(Use.CLEAR, (taken.part,), start, end)


def fixed_holds(world: Scenario, held_up: Mapping[str, int]) -> Iterator[Hold]:
    """Of the closures and the passing trains. `held_up` has the delays of those that are late."""
    for train in world.passing:
        yield from passing_holds(world, train, held_up.get(train.id, 0))
    for closure in world.closures:
        if not closure.facility:
            yield Hold(Use.BLOCK, (closure.part,), closure.start, closure.until())
            if closure.possession:
                yield Hold(Use.CLEAR, (closure.part,), closure.start, closure.until())


class Packed(NamedTuple):
    """The holds of one period as bits: those that it takes, and those of its rivals."""

    takes: int
    rivals: int
    start: int
    end: int

    def shifted(self, seconds: int) -> "Packed":
        return Packed(self.takes, self.rivals, self.start + seconds, self.end + seconds)


class Bits:
    """Gives each use of each part a bit, so that a clash is found with one `&`."""

    def __init__(self) -> None:
        self._bits: dict[tuple[Use, str], int] = {}
        self._masks = cache(self._takes_and_rivals)

    def bit(self, use: Use, part: str) -> int:
        return self._bits.setdefault((use, part), 1 << len(self._bits))

    def _takes_and_rivals(self, use: Use, parts: tuple[str, ...]) -> tuple[int, int]:
        takes = sum({self.bit(use, part) for part in parts})
        return takes, sum({self.bit(rival, part) for part in parts for rival in RIVALS[use]})

    def packed(self, holds: Iterable[Hold]) -> tuple[Packed, ...]:
        periods: defaultdict[tuple[int, int], list[int]] = defaultdict(lambda: [0, 0])
        for use, parts, start, end in holds:
            if parts and start < end:
                takes, rivals = self._masks(use, parts)
                periods[start, end][0] |= takes
                periods[start, end][1] |= rivals
        return tuple(Packed(takes, rivals, start, end) for (start, end), (takes, rivals) in periods.items())

    def leaving_a_row(self, track: str, time: int) -> Packed:
        return Packed(*self._masks(Use.STAND, (track,)), time, time + 1)

    def joining_a_row(self, track: str, time: int) -> Packed:
        """It is not yet known when the train will leave, so nothing later may need the track clear."""
        return Packed(*self._masks(Use.STAND, (track,)), time, NEVER)
