"""Makes trains of a sheet's rows, which may leave the track unsaid and give each coupled unit a row of its own."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from attrs import evolve

from cpshunt.domain.errors import InputError
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.validate import label
from cpshunt.domain.yard import Yard
from cpshunt.formats.account import report
from cpshunt.formats.native import shapes
from cpshunt.formats.native.reader import MISSING, Reader
from cpshunt.formats.native.values import Located
from cpshunt.formats.times import quoted

Entry = tuple[Arrival | Departure, Located]
_POSITIONS = {"front": 0, "head": 0, "lead": 0, "leading": 0, "middle": 50, "rear": 99, "tail": 99, "back": 99}
_SAME_CALL = 900  # seconds within which a train's number is hardly used twice


def read_trains(raw: Any, key: str, yard: Yard, reader: Reader) -> tuple[Any, ...]:
    """The `arrivals` or the `departures`."""
    rows = [item for item in raw if isinstance(item, Located) and item.row] if isinstance(raw, list) else []
    doors = [track.name for track in yard.tracks if track.kind in ("gate", "platform")]
    for item in rows:
        if item.row and not item.row.has_track and len(doors) == 1:
            item["track"] = doors[0]
    _drop_own_routes([item for item in rows if "route" in item], key, yard, reader)
    shape = shapes.LISTS[key]
    trains: dict[object, list[Entry]] = defaultdict(list)
    for train, fields in reader.entries(shape, raw, key):
        sound = fields.row and train.id != MISSING and label(shape.noun, train.id) not in reader.faulty
        trains[(train.id.casefold(), train.time) if sound else id(fields)].append((train, fields))
    _doubt_near_twins([entries[0] for entries in trains.values()])
    return tuple(train for entries in trains.values() for train in _coupled(entries, shape, reader))


def _drop_own_routes(rows: list[Located], key: str, yard: Yard, reader: Reader) -> None:
    """A column headed `route` may as well name the train's line, if none of its cells leads to the track."""
    by_file: dict[str, list[Located]] = defaultdict(list)
    for row in rows:
        by_file[row.file].append(row)
    for file, own in by_file.items():
        if not any(_reaches_track(row, key, yard, reader) for row in own):
            cause = (
                '"route" is not read, since it names no way to the track; start its heading with # if it is your own'
            )
            report(file, cause, own[0].place)
            for row in own:
                del row["route"]


def _reaches_track(row: Located, key: str, yard: Yard, reader: Reader) -> bool:
    if not isinstance(row["route"], list) or not row["route"]:
        return False
    ends = (row["route"][-1 if key == "arrivals" else 0], row.get("track"))
    neighbour, track = (reader.spelled("part", name) if isinstance(name, str) else "" for name in ends)
    return track in yard.track and neighbour in (*yard.track[track].a, *yard.track[track].b)


def _members(train: Arrival | Departure) -> tuple[Any, ...]:
    return train.units if isinstance(train, Arrival) else train.slots


def _names_its_units(train: Arrival | Departure) -> bool:
    if isinstance(train, Arrival):
        return all(unit.id for unit in train.units)
    return all(slot.unit or slot.planned for slot in train.slots)


def _doubt_near_twins(entries: list[Entry]) -> None:
    """A slip in the time of a coupled unit would make a second train."""
    rows = sorted((entry for entry in entries if entry[1].row), key=lambda entry: (entry[0].id, entry[0].time))
    for (first, its), (second, row) in pairwise(rows):
        per_unit = _names_its_units(second) or (row.row and row.row.distinct)
        if first.id == second.id and 0 < second.time - first.time <= _SAME_CALL and per_unit:
            cause = f"train {quoted(first.id)} has another time in {its.place}, so this is read as a second train"
            report(row.file, f"{cause}; give coupled units the same time", row.place)


def _coupled(entries: list[Entry], shape: shapes.Shape, reader: Reader) -> list[Arrival | Departure]:
    """The one train of rows that share its number and time. Rows that may be mere repeats are left apart."""
    first, row = entries[0]
    on_tracks = {train.track for train, _ in entries}
    if not row.row or (len(entries) > 1 and not all(_may_couple(*entry) for entry in entries)):
        return [train for train, _ in entries]
    try:
        members = tuple(member for train, _ in _in_order(entries) for member in _members(train))
        for total in {fields.row.total for _, fields in entries if fields.row} - {None, len(members)}:
            raise InputError(f"its number of units is {total:g}, but its rows hold {len(members)}")
        if len(on_tracks) > 1:
            cause = f"train {quoted(first.id)} is on several tracks at once, so its rows are read as several trains"
            report(row.file, f"{cause}; give coupled units the same track", row.place)
            return [train for train, _ in entries]
        whole = _agreed(entries, shape)
        whole[shape.fields.get("units", "units")] = members
        return [evolve(first, **whole)]
    except InputError as error:
        with reader.at(row):
            reader.note(str(error), label(shape.noun, first.id))
        return [first]


def _may_couple(train: Arrival | Departure, fields: Located) -> bool:
    return _names_its_units(train) or bool(fields.row and fields.row.distinct and len(_members(train)) == 1)


def _in_order(entries: list[Entry]) -> list[Entry]:
    """Head first: by the column `position`, or else as the rows are."""
    words = [fields.row.position if fields.row else None for _, fields in entries]
    if len(entries) == 1 or not any(words):
        return entries
    places = [int(word) if word and word.isdecimal() else _POSITIONS.get(word or "", -1) for word in words]
    if -1 in places or len(set(places)) < len(places):
        raise InputError('each of its rows needs a "position" of its own: 1, 2, or front, middle, rear')
    return [entries[at] for at in sorted(range(len(entries)), key=places.__getitem__)]


def _agreed(entries: list[Entry], shape: shapes.Shape) -> dict[str, Any]:
    """What any of the rows says of the whole train."""
    agreed: dict[str, Any] = {}
    for _, fields in entries:
        for key in fields.keys() & shape.keys.keys() - {"id", "units"}:
            if agreed.setdefault(key, fields[key]) != fields[key]:
                raise InputError(f'its "{key}" is another in {fields.place}')
    return agreed
