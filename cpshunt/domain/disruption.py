"""News from the railway. Each record is one change in the world, or one report of what became of an order.

News is numbered from 1 in the order of a plan's list. Fields that are given by keyword only, except `event` of a
train's news, are filled in by `check` and `repair`.
"""

from typing import Literal

from attrs import field, frozen

from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.domain.yard import End

Event = Literal["arrival", "departure", "passing"]


@frozen
class Disruption:
    """`known` is the time of the news. `check` and `repair` fill it in from `now`."""

    known: int | None = field(default=None, kw_only=True)


@frozen
class TrainDisruption(Disruption):
    """`event` settles an id that several trains share; without it an arrival goes before a departure."""

    train: str
    event: Event | None = field(default=None, kw_only=True)


@frozen
class Delay(TrainDisruption):
    """A train runs `seconds` later than its timetable, or earlier if negative. It replaces any earlier delay."""

    seconds: int


@frozen
class Retime(TrainDisruption):
    """A train runs at `time`. It replaces any earlier delay, and a later delay still counts from the timetable."""

    time: int


@frozen
class Cancel(TrainDisruption):
    """A train does not run."""


@frozen
class Replatform(TrainDisruption):
    """An arrival or departure uses another track."""

    track: str


@frozen
class Recompose(TrainDisruption):
    """An arrival comes with other `units`, or a departure asks for other `slots`. Both are listed head first."""

    units: tuple[Unit, ...] = ()
    slots: tuple[Slot, ...] = ()


@frozen
class ExtraArrival(Disruption):
    """One more arrival. It replaces an extra arrival with the same id."""

    arrival: Arrival


@frozen
class ExtraDeparture(Disruption):
    """One more departure. It replaces an extra departure with the same id."""

    departure: Departure


@frozen
class Close(Disruption):
    """A track, junction or facility closes: from the news if there is no `start`, for good if there is no `end`."""

    part: str
    start: int | None = None
    end: int | None = None
    possession: bool = False
    facility: bool = False  # needed only where a facility shares its name with a part


@frozen
class Reopen(Disruption):
    """The closures of a part end at `time`, or at the news."""

    part: str
    time: int | None = None


@frozen
class Fail(Disruption):
    """A unit cannot depart, nor move if it is `immobile`, until `end`. It replaces an earlier failure."""

    unit: str
    immobile: bool = False
    end: int | None = None


@frozen
class Mended(Disruption):
    """A failed unit is fit again at `time`, or at the news."""

    unit: str
    time: int | None = None


@frozen
class ExtraTask(Disruption):
    """A unit needs one more task."""

    unit: str
    task: Task
    replaces: int | None = field(default=None, kw_only=True)  # the news of an extra task of this kind, not yet begun


@frozen
class Waive(Disruption):
    """A unit no longer needs a task that has not begun."""

    unit: str
    task: str


@frozen
class Finished(Disruption):
    """A unit's task that was under way ended at `time`, or at the news."""

    unit: str
    task: str
    time: int | None = None
    order: str | None = field(default=None, kw_only=True)


@frozen
class Overrun(Disruption):
    """A unit's task takes `seconds` longer than planned. It replaces any earlier overrun."""

    unit: str
    task: str
    seconds: int


@frozen
class Absent(Disruption):
    """A crew or driver is away: from the news if there is no `start`, for good if there is no `end`."""

    person: str
    start: int | None = None
    end: int | None = None


@frozen
class Back(Disruption):
    """A crew or driver who was reported absent is back at `time`, or at the news."""

    person: str
    time: int | None = None


@frozen
class ExtraDriver(Disruption):
    """One more driver: from the news if there is no `start`, to the end of the plan if there is no `end`."""

    person: str
    start: int | None = None
    end: int | None = None


@frozen
class ExtraShift(Disruption):
    """A crew or driver works longer. Without a `start` or an `end`, the time joins on to a shift of their own."""

    person: str
    start: int | None = None
    end: int | None = None


@frozen
class Found(Disruption):
    """A unit is not where the plan has it: its train stands on `track`, outermost at `end`."""

    unit: str
    track: str
    end: End = "A"
    order: str | None = field(default=None, kw_only=True)  # the move that went astray, if one explains it
    replaces: int | None = field(default=None, kw_only=True)  # the news that had it elsewhere, if it has stood since


@frozen
class Actual(Disruption):
    """An order was carried out. What is left out is as it stood; without an `end` it takes as long as planned.

    `track` is where a move ended, or where any other order took place.
    """

    order: str
    start: int | None = None
    end: int | None = None
    track: str | None = None
    # What it tells of a timetabled train: `due` is the time from which that train counts as held or late.
    train: str | None = field(default=None, kw_only=True)
    event: Event | None = field(default=None, kw_only=True)
    due: int | None = field(default=None, kw_only=True)


@frozen
class NotDone(Disruption):
    """An order was not carried out."""

    order: str


@frozen
class Withdraw(Disruption):
    """The news with this number is taken back, as if it had never been given."""

    number: int
