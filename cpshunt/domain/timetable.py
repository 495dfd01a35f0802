"""The trains that come, go, pass and stand. Moving trains list units head first, standing ones from A to B."""

import re
from collections.abc import Sequence
from functools import lru_cache

from attrs import frozen

from cpshunt.domain.stock import Unit
from cpshunt.domain.yard import End, Yard


def unit_id(train: str, place: int) -> str:
    """The id of a unit that was given none: `101a`, `101b`. Unlike `101.1`, no spreadsheet takes it for a number."""
    return f"{train}{chr(ord('a') + place % 26) * (place // 26 + 1)}"


def train_number(train: str) -> str:
    """Without what tells it from the same number on an earlier day: `101` of `101#2`."""
    return re.sub(r"#\d+$", "", train)


@frozen
class Slot:
    """One place in a departure or in closing stock."""

    type: str
    unit: str | None = None  # only this unit will do
    planned: str | None = None  # another unit than this one has a price
    among: tuple[str, ...] = ()  # only one of these units will do; empty is any

    def allows(self, unit: str) -> bool:
        """Whether a unit would do, if it is of the right type."""
        return self.unit in (None, unit) and (not self.among or unit in self.among)


def are_asked_for(units: Sequence[Unit], slots: Sequence[Slot]) -> bool:
    """Whether some units are just what the slots ask for, in this order."""
    return len(units) == len(slots) and all(
        slot.type == unit.type and slot.allows(unit.id) for slot, unit in zip(slots, units, strict=True)
    )


@frozen
class Arrival:
    """A train that ends its journey here, with its units head first."""

    id: str
    time: int
    track: str
    units: tuple[Unit, ...]
    end: End = "A"  # the end that it enters by
    dwell: int | None = None  # None takes the scenario's dwell at a platform, and none elsewhere
    joins: bool = False  # it may enter an occupied platform, to be coupled there
    route: tuple[str, ...] = ()  # the parts from the boundary up to its track; empty derives them from the yard
    trip: str | None = None  # its id in a public timetable
    returns: str | None = None  # it brings back whichever units left in this departure

    @property
    def has_stand_ins(self) -> bool:
        """Whether its units only stand for those that return, and no news has named the real ones."""
        return self.returns is not None and all(u.id == unit_id(self.id, at) for at, u in enumerate(self.units))


@frozen
class Departure:
    """A train that starts its journey here, with a slot for each unit, head first."""

    id: str
    time: int
    track: str
    slots: tuple[Slot, ...]
    end: End = "A"  # the end that it leaves by
    dwell: int | None = None
    route: tuple[str, ...] = ()  # the parts after its track, up to the boundary; empty derives them from the yard
    trip: str | None = None
    priority: int = 1  # multiplies the price of making it late, running it in another formation or cancelling it
    ahead: int | None = None  # how long before its time it is wanted on its track; None takes the scenario's
    # The other formations that will do, best first. None is any of its family that is no longer than planned.
    accepts: tuple[tuple[Slot, ...], ...] | None = None
    km: int = 0  # that its units run before they are back
    away: int | None = None  # how long its duty takes, if no arrival returns it


@frozen
class OpeningStock:
    """A train that is there at the start. Trains that share a track are listed from A to B."""

    id: str
    track: str
    units: tuple[Unit, ...]
    position: int | None = None  # mm from the track's A end; None is closed up against its far end
    facing: End | None = None  # the end that it can leave by without reversing; None is either


@frozen
class ClosingStock:
    """A train that should be there at the end."""

    id: str
    slots: tuple[Slot, ...]
    track: str | None = None  # None: on any track where it may park


@frozen
class Occupation:
    """A part that a passing train takes up, before any margins."""

    part: str
    start: int
    end: int


@frozen(cache_hash=True)
class PassingTrain:
    """A train that is not shunted. `time` is when it reaches its `stop`, or else when it enters its route."""

    id: str
    time: int
    route: tuple[str, ...]
    stop: str | None = None
    dwell: int = 0
    run_time: int | None = None  # for the way in, and again for the way out; None sums the parts' times
    max_delay: int = 0  # how long a plan may hold it up, at a price

    def occupations(self, yard: Yard) -> tuple[Occupation, ...]:
        return _occupations(self, yard.interned)


@lru_cache(maxsize=4096)  # every check and every model asks for them
def _occupations(train: PassingTrain, yard: Yard) -> tuple[Occupation, ...]:
    def running(parts: tuple[str, ...]) -> int:
        return max(1, sum(yard.parts[p].run_time for p in parts) if train.run_time is None else train.run_time)

    if train.stop is None:
        end = train.time + running(train.route)
        return tuple(Occupation(part, train.time, end) for part in train.route)
    at = train.route.index(train.stop)
    way_in, way_out = train.route[:at], train.route[at + 1 :]
    enters, leaves = train.time - running(way_in), train.time + train.dwell
    return (
        *(Occupation(part, enters, train.time) for part in way_in),
        Occupation(train.stop, enters, leaves),
        *(Occupation(part, leaves, leaves + running(way_out)) for part in way_out),
    )
