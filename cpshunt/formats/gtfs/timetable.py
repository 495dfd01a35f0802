"""A station's calls as a timetable: train numbers, make-ups, the balance of stock, and the table itself."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from attrs import frozen

from cpshunt.domain.errors import InputError
from cpshunt.domain.validate import MAX_NAME, MAX_TRAIN_UNITS
from cpshunt.domain.yard import End
from cpshunt.formats.gtfs.calls import Calls, routes_named
from cpshunt.formats.gtfs.schedule import TRIP_JOINT, Route
from cpshunt.formats.gtfs.vehicles import Call
from cpshunt.formats.native import shapes, values
from cpshunt.formats.sheets.grid import csv_bytes
from cpshunt.formats.sheets.tables_out import Grid, cell
from cpshunt.formats.times import Axis, quoted

MakeUp = tuple[str, ...]  # unit types, head first
UNKNOWN = ""  # stands for a whole train, where its make-up is left to fill in


@frozen
class Train:
    """A row of the timetable."""

    id: str
    call: Call
    units: MakeUp
    track: str = "gate"
    end: End = "A"


@frozen
class Balance:
    """The least stock that lets every departure run, and what is then left at the end."""

    opening: tuple[MakeUp, ...]  # as trains, in the order in which they are needed
    closing: Counter[str]

    @property
    def opening_units(self) -> Counter[str]:
        return Counter(kind for units in self.opening for kind in units)


def parse_make_up(text: str) -> MakeUp:
    """`S4`, `S4+S6` or `2 x S4`."""
    units: list[str] = []
    for piece in text.split("+"):
        found = re.fullmatch(r"\s*(?:(\d{1,3})\s*[x\u00d7*]\s*)?([^:(),;]*[^:(),;\s])\s*", piece)
        if not found or int(found[1] or 1) == 0:
            raise InputError(f'{quoted(text)} is not a make-up; write unit types as S4, S4+S6 or "2 x S4"')
        units += [values.name(" ".join(found[2].split()))] * int(found[1] or 1)
    if len(units) > MAX_TRAIN_UNITS:
        raise InputError(f"{quoted(text)} has more units than the limit of {MAX_TRAIN_UNITS}")
    return tuple(units)


def make_ups(given: Iterable[str], routes: Sequence[Route]) -> dict[Route | None, MakeUp]:
    """From `ROUTE=MAKE-UP`, and from a bare make-up, which is for all other routes and has the key None."""
    chosen: dict[Route | None, MakeUp] = {}
    for text in given:
        name, named, words = text.rpartition("=")
        units = parse_make_up(words)
        keys: Sequence[Route | None] = routes_named(name, routes) if named else [None]
        for route in keys:
            if chosen.setdefault(route, units) != units:
                raise InputError(f"there are two make-ups for {f'route {quoted(name)}' if named else 'all trains'}")
    return chosen


def trains_of(found: Calls, units: dict[Route | None, MakeUp]) -> list[Train]:
    """A train goes by its public number if that is its own on the day, and otherwise by its trip id."""
    trips: dict[object, set[str]] = defaultdict(set)
    for call in found.calls:
        trips[call.kind, call.day, call.trip.number].add(call.trip.id)
    shared = {call.trip.number for call in found.calls if len(trips[call.kind, call.day, call.trip.number]) > 1}
    trains = []
    for call in found.calls:
        trip = call.trip
        name = (trip.number if trip.number and trip.number not in shared else values.name(trip.id))[: MAX_NAME - 20]
        if call.run.repeats:
            name += "-" + found.axis.clock.text(call.time).replace(":", "")
        portions = [units.get(portion.trip.route, units.get(None, ())) for portion in call.portions]
        trains.append(Train(name, call, tuple(chain(*portions)) if all(portions) else ()))
    return trains


def balance(trains: Iterable[Train], turnaround: int = 0) -> Balance:
    """A unit can leave again `turnaround` seconds after its arrival, though never in the same second."""
    ready: dict[str, deque[int]] = defaultdict(deque)
    opening = []
    for train in trains:
        lacking = []
        for kind in train.units or (UNKNOWN,) * len(train.call.portions):
            if train.call.kind == "arrival":
                ready[kind].append(train.call.time + max(1, turnaround))
            elif ready[kind] and ready[kind][0] <= train.call.time:
                ready[kind].popleft()
            else:
                lacking.append(kind)
        if lacking:
            opening.append(tuple(lacking))
    return Balance(tuple(opening), Counter({kind: len(units) for kind, units in ready.items() if units}))


def _trips_text(call: Call) -> str:
    """The ids of all the trips that the train is, as far as a name has room for them."""
    names = [trip.id for portion in call.portions for trip in (portion.trip, *portion.copies)]
    while len(names) > 1 and len(TRIP_JOINT.join(names)) > MAX_NAME:
        names.pop()
    return TRIP_JOINT.join(names)


def timetable_data(trains: Iterable[Train], axis: Axis, path: Path) -> bytes:
    """CSV, or a workbook if the name ends so. The columns that start with # are for the eye, and are not read."""
    grid: Grid = [["kind", "train", "time", "track", "end", "units", "trip", "# route", "# from or to", "# platform"]]
    for train in trains:
        call = train.call
        name, track, trip = (cell("name", text) for text in (train.id, train.track, _trips_text(call)))
        units = cell(shapes.Many(shapes.UNIT), list(train.units)) if train.units else None
        routes = TRIP_JOINT.join(dict.fromkeys(portion.trip.route.name for portion in call.portions))
        far_ends = TRIP_JOINT.join(dict.fromkeys(portion.far_end for portion in call.portions))
        remarks = (routes, far_ends, call.stop.platform or None)
        grid.append([call.kind, name, axis.dated(call.time), track, train.end, units, trip, *remarks])
    if path.suffix.lower() == ".xlsx":
        from cpshunt.formats.sheets.xlsx import xlsx_bytes

        return xlsx_bytes({"timetable": grid})
    return csv_bytes(grid)
