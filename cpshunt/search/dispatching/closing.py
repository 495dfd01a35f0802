"""The end of a course: closing stock is made up from the trains that are left."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from cpshunt.search.dispatching.courses import Course, Step
from cpshunt.search.dispatching.rows import Row
from cpshunt.search.dispatching.trains import NO_LABEL, Trains
from cpshunt.search.dispatching.ways import Ways


class Stock(NamedTuple):
    """One closing train, and the tracks on which it may stand."""

    labels: str
    tracks: list[int]


class Share(NamedTuple):
    """Units that stand together, and make up some or all of one closing train."""

    track: int
    place: int  # of the first, from A
    size: int
    missing: int


class Closing:
    """Stock that is wanted on a track where no train may wait is left to be placed in detail."""

    def __init__(self, trains: Trains, ways: Ways) -> None:
        self.situation = trains.situation
        sidings = [(track, number) for track, number in ways.number.items() if track in ways.sidings]
        stocks = (
            Stock(trains.wanted_by(sink), [number for track, number in sidings if sink.track in (None, track)])
            for sink in self.situation.sinks.values()
            if not sink.departure
        )
        # The one with the least choice chooses first.
        self.stocks = sorted((one for one in stocks if one.tracks), key=lambda one: (len(one.tracks), -len(one.labels)))

    def _parts(self, wanted: str) -> Iterator[str]:
        """Its ends, from the whole train down, since the rest can be brought to either side of one."""
        for size in range(len(wanted), 0, -1):
            for order in (wanted, wanted[::-1]) if self.situation.world.rules.mirrored_departures else (wanted,):
                yield from (order[:size], order[-size:])

    def _shares(self, rows: list[Row]) -> Iterator[Share]:
        free = ["".join([train.labels for train in row.trains]) for row in rows]
        for wanted, tracks in self.stocks:
            found = ((part, track) for part in self._parts(wanted) for track in tracks if part in free[track])
            part, track = next(found, ("", tracks[0]))
            yield Share(track, free[track].find(part), len(part), len(wanted) - len(part))
            free[track] = free[track].replace(part, NO_LABEL * len(part), 1)

    def missing(self, rows: list[Row]) -> int:
        """The units that are not in place."""
        return sum(share.missing for share in self._shares(rows))

    def _made_up(self, course: Course, share: Share) -> Step | None:
        row = course.rows[share.track]
        units = tuple(unit for train in row.trains for unit in train.units)[share.place : share.place + share.size]
        trains = [train for train in row.trains if not set(units).isdisjoint(train.units)]
        if share.missing:
            return None
        cuts = sum(train.consist.split_time * len(set(train.units) - set(units)) for train in trains)
        joins = max(train.consist.combine_time for train in trains) * (len(trains) - 1)
        free = max(course.units[unit].free for unit in units)
        in_time = row.track.coupling and free + cuts + joins <= self.situation.world.end
        return Step(course.last, units, None, None, free, None, ()) if in_time or trains[0].units == units else None

    def closed(self, course: Course) -> Course:
        """Each closing train that is not made up is a fault, as is each task that is left."""
        course = evolve(course, faults=course.faults + sum(len(row.workshops) for row in course.rows))
        for share in self._shares(course.rows):
            step = self._made_up(course, share)
            course.last, course.faults = step or course.last, course.faults + (step is None)
        return course
