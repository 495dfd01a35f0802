"""Reads a table of trains: a row for each train, or a stabling sheet with a row for each unit's way in and out."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.formats.native import shapes
from cpshunt.formats.native.shapes import Kind, Many
from cpshunt.formats.native.values import Following, Located, TrainRow, Typed, located, split_outside_brackets
from cpshunt.formats.sheets.cell_times import CLOCK, words_of
from cpshunt.formats.sheets.columns import Table
from cpshunt.formats.sheets.headings import Headings, plain
from cpshunt.formats.sheets.rows import Body, Row, dated
from cpshunt.formats.times import quoted

Lists = dict[str, list[Located]]

SIDES = {"arrivals": "in", "departures": "out"}
TIMES = {"arrivals": "arrival", "departures": "departure"}
_MAKE_UP = ("units", "types", "unit_ids", "count")
_SIDED = ("id", "track", *_MAKE_UP, "position", "date", "end", "dwell", "route", "trip")
# Headings that planners also use for other things.
_OWN_PERHAPS = ("trip", "priority", "ahead", "position", "accepts", "km", "away", "returns")

_KEYS: dict[str, Kind] = {**shapes.PASSING.keys, **shapes.DEPARTURE.keys, **shapes.ARRIVAL.all_keys}
_KEYS |= {"kind": "name", "date": "date", "arrival": "time", "departure": "time", "position": "name"}
_KEYS |= {"types": Many(shapes.UNIT), "unit_ids": Many(shapes.UNIT), "count": "count"}
_KEYS |= {f"{key}_{side}": _KEYS[key] for key in _SIDED for side in SIDES.values()}

_ALIASES = {
    "id": "train,train id,train number,train no,train nr,number",
    "kind": "event,arr/dep,in/out",
    "date": "day",
    "track": "platform,gate",
    "units": "composition,consist,formation",
    "types": "unit type",
    "unit_ids": "unit number,unit no",
    "count": "number of units",
    "arrival": "arrives,arr,arrival time",
    "departure": "departs,dep,departure time",
    "end": "side",
    "run_time": "running time",
    "tasks": "services",
}
_SIDE_WORDS = {
    "in": ("in", "inbound", "inward", "incoming", "arrival", "arriving", "arr"),
    "out": ("out", "outbound", "outward", "outgoing", "departure", "departing", "dep"),
}


def _loose_aliases() -> dict[str, str]:
    loose = {key: key for key in _OWN_PERHAPS}
    loose["id"] = "headcode,working"
    loose["count"] = "no. of units,nr of units,num units,# of units,unit count,qty,quantity,number of sets,no. of sets"
    loose["unit_ids"] = "unit nr,set number,set no,fleet number"
    loose["accepts"] += ",also accepts,other formations,alternative formations"
    loose["position"] += ",pos,position in train,order in train"
    for (side, words), time in zip(_SIDE_WORDS.items(), TIMES.values(), strict=True):
        loose[time] = ",".join(f"time {word},{word} time" for word in words) + f",{side}"
        for key in _SIDED:
            listed = (key, _ALIASES.get(key), loose.get(key), "service" if key == "id" else None)
            names = ",".join(filter(None, listed)).split(",")
            both_ways = (f"{name} {word},{word} {name}" for name in names for word in words)
            loose[f"{key}_{side}"] = ",".join((f"{key}_{side}", *both_ways))
    return loose


_LOOSE = _loose_aliases()
KINDS = {
    plain(word): key
    for key, words in (
        ("arrivals", "arrival arrive arr a in"),
        ("departures", "departure depart dep d out"),
        ("passing", "passing pass through"),
        ("opening", "opening openingstock"),
        ("closing", "closing closingstock"),
    )
    for word in words.split()
}


def train_table(key: str, headings: Headings) -> Table:
    """The columns of a list of trains, or of the `timetable`, which may hold trains of every kind."""
    make_up = ("units", "types", "route", "units_in", "units_out", "types_in", "types_out", "returns")
    timed = () if key in ("opening", "closing") else (("id", "id_in", "id_out"), ("time", "arrival", "departure"))
    sides = {name: (f"{name}_in", f"{name}_out") for name in _SIDED} | {"time": ("arrival", "departure")}
    return Table(_KEYS, (*timed, make_up), _ALIASES, _LOOSE, (key, "timetable"), headings, sides)


def read_trains(body: Body, table: Table, key: str) -> Lists:
    """The trains of each kind. Rows that share a train are joined later, once their times are understood."""
    return _Trains(body, table, key).read()


class _Trains:
    def __init__(self, body: Body, table: Table, key: str) -> None:
        self.body, self.table, self.key = body, table, key
        self.unused: defaultdict[str, list[int]] = defaultdict(list)  # the rows, by key
        self.faults: defaultdict[str, list[int]] = defaultdict(list)  # the rows, by cause
        self.last: dict[tuple[str, str], Located] = {}  # by kind and train
        self.copies = Counter(repr(body.sheet.rows[row.number]) for row in body.rows)

    def read(self) -> Lists:
        lists: Lists = defaultdict(list)
        own = [key for key in ("trip", "priority", "ahead", "km", "away", "returns") if self.is_own(key)]
        for row in self.body.rows:
            cells = {key: value for key, value in row.values(self.table).items() if key not in own}
            for kind, train in self.trains(row, cells):
                lists[kind].append(train)
        for key, numbers in self.unused.items():
            cause = "this means nothing for such a row, and is not read; empty it, or start the heading with #"
            self.body.warn(key, cause, numbers)
        if self.faults:
            sheet = self.body.sheet
            raise InputError(*(Mistake(cause, sheet.place(rows), sheet.file) for cause, rows in self.faults.items()))
        return lists

    def is_own(self, key: str) -> bool:
        """Whether a column has a key's name but other values, such as a priority of "high"."""
        for row in self.body.rows:
            value = row.value(key, _KEYS[key])
            odd_priority = key == "priority" and isinstance(value, float) and not (value >= 1 and value.is_integer())
            odd_duration = key in ("ahead", "away") and isinstance(value, str) and not value[0].isdigit()
            odd_train = (
                key == "returns"
                and isinstance(value, str)
                and (CLOCK.match(value) or value.casefold() in ("yes", "no"))
            )
            if isinstance(value, InputError) or odd_priority or odd_duration or odd_train:
                found = f'{quoted(row.cells[key])} in row {row.number} is no value for "{key}"'
                self.body.warn(key, f"this column is not read, since {found}; mend that, or start its heading with #")
                return True
        return False

    def trains(self, row: Row, cells: dict[str, Any]) -> Iterator[tuple[str, Located]]:
        """The trains of one row: one, or two if it has both a way in and a way out."""
        if "kind" not in cells and plain(str(cells.get("types"))) in TIMES.values():
            cells["kind"] = cells.pop("types")
        word = cells.pop("kind", None)
        kinds = self.kinds(word, cells)
        if isinstance(kinds, InputError):
            self.faults[str(kinds)].append(row.number)
            return
        used: set[str] = set()
        entries = {kind: self.entry(row, cells, kind, used, alone=len(kinds) == 1) for kind in kinds}
        if entries.keys() == SIDES.keys():
            self.follow(row, cells, entries["arrivals"], entries["departures"])
        for key in cells.keys() - used:
            self.unused[key].append(row.number)
        yield from entries.items()

    def kinds(self, word: Any, cells: dict[str, Any]) -> list[str] | InputError:
        if isinstance(word, InputError):
            return word
        kind = KINDS.get(plain(word)) if word else None if self.key == "timetable" else self.key
        if word and not kind:
            return InputError(unknown("kind of train", word[:60], (*TIMES.values(), "passing", "opening", "closing")))
        sides = [side for side in SIDES if self.has_side(side, cells)]
        if not sides and kind:
            return [kind]
        if not sides and not self.body.columns.keys().isdisjoint(TIMES.values()):
            return InputError(
                "there is no arrival or departure time; a coupled unit needs its train's number in its own row, and "
                'one that stays needs a "kind" of opening'
            )
        if not sides:
            return InputError('its "kind" is missing: arrival or departure')
        if "time" not in cells and (not word or kind in sides):
            return sides
        if "time" not in cells and (kind, *sides) in (("opening", "departures"), ("closing", "arrivals")):
            return [str(kind), *sides]
        return InputError('its "arrival" or "departure" disagrees with its "kind" or "time"')

    def has_side(self, kind: str, cells: dict[str, Any]) -> bool:
        """A train's number counts without its time, so that a time that was forgotten loses no train."""
        numbered = re.search(r"\d", str(cells.get(f"id_{SIDES[kind]}", ""))) and "time" not in cells
        return TIMES[kind] in cells or bool(numbered and TIMES[kind] in self.body.columns)

    def entry(self, row: Row, cells: dict[str, Any], kind: str, used: set[str], alone: bool) -> Located:
        side = {"opening": "in", "closing": "out"}.get(kind) or SIDES.get(kind)
        sources = self.sources(cells, kind, side, alone)
        used.update(sources.values())
        values = {key: cells[source] for key, source in sources.items()}
        day, position = values.pop("date", None), values.pop("position", None)
        if isinstance(values.get("km"), float):
            values["km"] = round(values["km"])
        if "time" in values:
            values["time"] = dated(day, values["time"])
        if kind == "passing" and "track" in values and "stop" not in values:
            values["stop"] = values.pop("track")
        if kind == "opening" and position is not None:
            values["position"], position = row.value(sources["position"], "length"), None
        total = None
        if values.get("count", 1) != 1 and (row.is_merged(sources["count"]) or _names_one_unit(values)):
            total = values.pop("count")  # of the whole train, of which this row is one unit
        if (units := _make_up(values)) is not None:
            values["units"] = units
        elif kind != "passing" and "returns" not in values:
            cause = 'there are no units; list them head first, as in "S4 + S6", "2 x S4" or "S4:2401"'
            self.faults[cause].append(row.number)
        entry = located(values, row.file, row.place)
        if kind in SIDES:
            entry.row = self.train_row(row, sources, position, total)
            self.complete(entry, kind)
        return entry

    def sources(self, cells: dict[str, Any], kind: str, side: str | None, alone: bool) -> dict[str, str]:
        """The column that gives each key of a train: the one for its side, or else the one for both."""
        keys = {*shapes.LISTS[kind].all_keys, *(_MAKE_UP if kind != "passing" else ("track",))}
        keys |= {"date", "position"} if kind in SIDES else {"date"} if kind == "passing" else set()
        if kind == "opening" and "position" in cells and not self.body.columns["position"].measure:
            keys.discard("position")  # without a measure it may be a place in a row of units
        # Most keys of other kinds of train are mistakes in a row that is only this train.
        strict = {*shapes.PASSING.keys, *shapes.ARRIVAL.all_keys} - {"route", "stop", "trip"} if alone else set()
        sources = {key: key for key in cells if key in keys or key in strict}
        if side == "out" and not cells.keys().isdisjoint(("units_out", "unit_ids_out")):
            sources = {key: key for key in sources if key not in _MAKE_UP}
        sources |= {key: f"{key}_{side}" for key in _SIDED if key in keys and f"{key}_{side}" in cells}
        return sources | ({"time": TIMES[kind]} if TIMES.get(kind, "") in cells else {})

    def train_row(self, row: Row, sources: dict[str, str], position: Any, total: Any) -> TrainRow:
        columns = self.body.columns
        merged = any(row.is_merged(sources[key]) for key in ("id", "time") if key in sources)
        two_sided = all(time in columns for time in TIMES.values())
        is_copy = self.copies[repr(row.sheet.rows[row.number])] > 1
        if "units" in sources and row.is_merged(sources["units"]) and total is None:
            distinct = False
        else:
            distinct = merged or position is not None or total is not None or (two_sided and not is_copy)
        has_track = not columns.keys().isdisjoint(("track", "track_in", "track_out"))
        return TrainRow(distinct, None if position is None else words_of(position), total, has_track)

    def complete(self, entry: Located, kind: str) -> None:
        """The row of a coupled unit need not repeat its train's time."""
        if isinstance(entry.get("id"), str):
            train = (kind, entry["id"].casefold())
            if "time" not in entry and train in self.last:
                entry.update(
                    {key: self.last[train][key] for key in ("time", "track") if key in self.last[train]} | entry
                )
            self.last[train] = entry

    def follow(self, row: Row, cells: dict[str, Any], arrival: Located, departure: Located) -> None:
        """A unit leaves after it has come, though midnight lies between, and by the way that it came."""
        clock, came = cells.get("departure"), arrival.get("time")
        in_order = row.columns["arrival"].at < row.columns["departure"].at
        if in_order and isinstance(clock, str) and isinstance(came, str) and "date_out" not in cells:
            hour = CLOCK.match(clock)
            if hour and int(hour[1]) < 24 and isinstance(departure["time"], str):
                departure["time"] = Following(departure["time"], clock, came)
        if "route_out" not in cells and isinstance(departure.get("route"), list):
            departure["route"] = departure["route"][::-1]


def _split(cell: Any) -> list[Any]:
    return [] if cell is None else split_outside_brackets(cell, "+,;") if isinstance(cell, str) else cell


def _names_one_unit(values: dict[str, Any]) -> bool:
    ids = values.get("unit_ids", values.get("units") if "types" in values else None)
    return isinstance(values["count"], float) and not isinstance(ids, InputError) and len(_split(ids)) == 1


def _make_up(entry: dict[str, Any]) -> Any:
    """One list of `TYPE:ID`, from columns that may hold the types, the ids and the number of units apart."""
    types, ids, count = entry.pop("types", None), entry.pop("unit_ids", None), entry.pop("count", None)
    if types is None:
        types = entry.get("units")
    elif ids is None:
        ids = entry.get("units")
    elif "units" in entry:
        return InputError("there are three columns for the units; keep the types and the ids")
    if ids is None and (count is None or types is None):
        return types
    if error := next((cell for cell in (types, ids, count) if isinstance(cell, InputError)), None):
        return error
    kinds, names = _split(types), _split(ids)
    if len(kinds) == 1 and count is None and "units" in entry and names in (["1"], ["2"], ["3"], ["4"]):
        return InputError(
            f'{quoted(names[0])} could be an id or a number of units; head the column "unit ids" or "count"'
        )
    size = count if count is not None else len(names)
    if len(kinds) == 1 and size in range(1, 100):
        kinds = kinds * int(size)
    if not kinds or len(kinds) != size or len(names) not in (0, size):
        return names if names and not kinds else InputError("the types, ids and number of the units do not agree")
    return list(map(_named, kinds, names)) if names else kinds


def _named(kind: Any, name: Any) -> Any:
    if ":" not in str(kind):
        return Typed(f"{kind}:{name}")
    return kind if str(kind).endswith(f":{name}") else InputError(f"{quoted(kind)} already has an id")
