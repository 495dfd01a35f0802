"""Warnings about a scenario that is valid, but is hardly what its planner meant."""

import re
from collections.abc import Iterator

from cpshunt.domain.errors import unknown
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import MAX_HINTS, label
from cpshunt.domain.yard import Facility, Track, Yard
from cpshunt.formats.account import report
from cpshunt.formats.native.reader import Reader

_WASH = re.compile(r"wash|wasch|\bwas(?:sen|straat|machine|installatie)?\b|vask|tvätt|\blav(?:age|er|a[dg])|myjn", re.I)


def parking_washes(yard: Yard) -> Iterator[tuple[Facility, Track]]:
    """The tracks of a train wash on which trains may also be stabled."""
    for facility in yard.facilities:
        if _WASH.search(" ".join((facility.name, *facility.tasks))):
            tracks = (yard.track[name] for name in facility.tracks if name in yard.track)
            yield from ((facility, track) for track in tracks if track.parking)


def warn_of_doubts(scenario: Scenario, reader: Reader) -> None:
    for facility, track in parking_washes(scenario.yard):
        if track.name in reader.parking_unsaid:
            file, place = reader.origins[label("track", track.name)]
            cause = f'trains may be stabled in "{facility.name}", since its track allows parking'
            report(file, f"{cause}; set parking = false, or parking = true if that is meant", place, advice=True)
    offered = {kind for facility in scenario.yard.facilities for kind in facility.tasks}
    trains = [(label("opening stock", train.id), train.units) for train in scenario.opening]
    trains += [(label("arrival", train.id), train.units) for train in scenario.arrivals]
    wanted = {task.kind: title for title, units in reversed(trains) for unit in units for task in unit.tasks}
    for kind in sorted(wanted.keys() - offered)[:MAX_HINTS]:
        origin = reader.origins.get(label("task", kind)) or reader.origins.get(wanted[kind], (reader.file, ""))
        cause = unknown("facility that offers", kind, offered)
        report(origin[0], f"{cause}, so it cannot be done; add it to the tasks of a facility", origin[1])
