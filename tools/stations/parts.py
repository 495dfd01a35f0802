"""What the stations share: clock times, joining a topology, and leaving gaps in the timetable for shunting."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from attrs import evolve

from cpshunt.domain.timetable import Arrival, Departure, Occupation
from cpshunt.domain.yard import Facility, Junction, Track, Yard
from cpshunt.study.generators.bookings import Bookings

METRE, MINUTE = 1000, 60
COUPLING_TIME = 3 * MINUTE
Shunted = TypeVar("Shunted", Arrival, Departure)


def at(clock: str) -> int:
    """`25:10` is ten past one on the second day."""
    hours, minutes = clock.split(":")
    return (int(hours) * 60 + int(minutes)) * MINUTE


def joined(
    name: str, parts: Sequence[Track | Junction], links: Iterable[tuple[str, str]], facilities: Sequence[Facility]
) -> Yard:
    """Each link joins the B end of its first part to the A end of its second, so no move ever turns a train."""
    links = list(links)
    parts = [
        evolve(part, a=tuple(a for a, b in links if b == part.name), b=tuple(b for a, b in links if a == part.name))
        for part in parts
    ]
    tracks = tuple(part for part in parts if isinstance(part, Track))
    return Yard(tracks, tuple(part for part in parts if isinstance(part, Junction)), tuple(facilities), name)


def routed(train: Shunted, way_in: Sequence[str]) -> Shunted:
    """`way_in` runs from the boundary to the platform."""
    return evolve(train, route=tuple(way_in if isinstance(train, Arrival) else way_in[::-1]))


def leave_gaps(bookings: Bookings, train: Arrival | Departure, parts: Sequence[str], seconds: int) -> None:
    """Keep passing trains off `parts` once for each unit, soon after an arrival or before a departure.

    They keep off its platform until the last of these gaps, so that the train can be split or coupled there.
    """
    dwell = bookings.scenario.dwell(train)
    if isinstance(train, Arrival):
        units, start, direction = len(train.units), train.time + dwell, 1
    else:
        units, start, direction = len(train.slots), train.time - dwell - seconds, -1
    for _ in range(units):
        while not bookings.free(gap := [Occupation(part, start, start + seconds) for part in parts]):
            start += direction * MINUTE
        bookings.book([*gap, Occupation(train.track, min(start, train.time), max(start + seconds, train.time))])
        start += direction * (seconds + COUPLING_TIME)
