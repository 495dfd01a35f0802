"""How long a train must stand between two movements, and how long it may where it cannot park."""

from collections.abc import Iterable

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import Track
from cpshunt.resources.holds import interlocking_time


def halt_time(world: Scenario, track: Track, busy: int) -> int:
    """Between two moves, with so many seconds of reversing or work."""
    return max(busy, track.min_stay, interlocking_time(world))


def pause_between_trips(world: Scenario, track: Track, reversal_time: int) -> int:
    """After a shorter one, the two moves would be one trip with one driver."""
    return halt_time(world, track, reversal_time) + 1


def shortest_stay(world: Scenario, track: Track, calls: Iterable[Arrival | Departure]) -> int:
    """Of a train that comes onto a track and leaves it again, by moves or by the `calls` of the timetable."""
    return max(map(world.dwell, calls), default=track.min_stay)


def longest_wait(world: Scenario, train: Arrival | Departure, busy: int, *, turns_round: bool = False) -> int:
    """On the track where a train arrives or departs. One that `turns_round` does both there."""
    ahead = world.ahead(train) if isinstance(train, Departure) else 0
    track = world.yard.track[train.track]
    return max(busy + track.max_wait, world.dwell(train), ahead, world.linger(track, turns=turns_round))


def longest_halt(world: Scenario, track: Track, busy: int) -> int:
    """Between two moves, where it may not park."""
    return halt_time(world, track, busy + track.max_wait)
