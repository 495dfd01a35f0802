"""Warnings about a scenario that is valid, but is hardly what its planner meant."""

import re
from collections.abc import Iterator

from cpshunt.domain.errors import unknown
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure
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


def _directions(yard: Yard) -> dict[str, bool] | None:
    """For each part, whether its B end points the same way as the others'. None if a train can be turned round."""
    forwards: dict[str, bool] = {}
    for first in yard.parts:
        reached = [] if first in forwards else [first]
        forwards.setdefault(first, True)
        for name in reached:
            for other in (*yard.parts[name].a, *yard.parts[name].b):
                in_line = yard.end_towards(name, other) != yard.end_towards(other, name)
                if other not in forwards:
                    forwards[other] = forwards[name] == in_line
                    reached.append(other)
                elif forwards[other] != (forwards[name] == in_line):
                    return None
    return forwards


def _listed_alike(scenario: Scenario) -> Iterator[tuple[Arrival, Departure]]:
    """The departures that name an arrival's units in its order, though they leave the way that it came."""
    arrivals = {tuple(unit.id for unit in train.units): train for train in scenario.arrivals if len(train.units) > 1}
    forwards = _directions(scenario.yard) if arrivals and not scenario.rules.mirrored_departures else None
    if forwards is None:
        return
    for departure in scenario.departures:
        if arrival := arrivals.get(tuple(slot.unit or slot.planned or "" for slot in departure.slots)):
            comes_forwards = forwards[arrival.track] == (arrival.end == "A")
            leaves_forwards = forwards[departure.track] == (departure.end == "B")
            if comes_forwards != leaves_forwards:
                yield arrival, departure


def _warn_of_swapped_units(scenario: Scenario, reader: Reader) -> None:
    if not (pairs := list(_listed_alike(scenario))):
        return
    arrival, departure = pairs[0]
    file, place = reader.origins.get(label("departure", departure.id), (reader.file, ""))
    units = "+".join(unit.id for unit in arrival.units)
    cause = f'{units} is listed head first as in arrival "{arrival.id}", but leaves the way that it came'
    others = f" (and so with {len(pairs) - 1} more)" if len(pairs) > 1 else ""
    cure = "list it the other way round, or set mirrored_departures = true under [rules] if the order does not matter"
    report(file, f"{cause}, so it has to be split and swapped{others}; {cure}", place, advice=True)


def warn_of_doubts(scenario: Scenario, reader: Reader) -> None:
    for facility, track in parking_washes(scenario.yard):
        if track.name in reader.parking_unsaid:
            file, place = reader.origins[label("track", track.name)]
            cause = f'trains may be stabled in "{facility.name}", since its track allows parking'
            report(file, f"{cause}; set parking = false, or parking = true if that is meant", place, advice=True)
    _warn_of_swapped_units(scenario, reader)
    offered = {kind for facility in scenario.yard.facilities for kind in facility.tasks}
    trains = [(label("opening stock", train.id), train.units) for train in scenario.opening]
    trains += [(label("arrival", train.id), train.units) for train in scenario.arrivals]
    wanted = {task.kind: title for title, units in reversed(trains) for unit in units for task in unit.tasks}
    wanted |= {one.task.kind: label("task", one.task.kind) for one in scenario.recurring}
    for kind in sorted(wanted.keys() - offered)[:MAX_HINTS]:
        origin = reader.origins.get(label("task", kind)) or reader.origins.get(wanted[kind], (reader.file, ""))
        cause = unknown("facility that offers", kind, offered)
        report(origin[0], f"{cause}, so it cannot be done; add it to the tasks of a facility", origin[1])
