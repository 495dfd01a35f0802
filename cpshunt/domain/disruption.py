"""News from the railway. Each record is one change in the world."""

from typing import Literal

from attrs import field, frozen

from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure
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
class Cancel(TrainDisruption):
    """A train does not run."""


@frozen
class Replatform(TrainDisruption):
    """An arrival or departure uses another track."""

    track: str


@frozen
class Recompose(TrainDisruption):
    """An arrival comes with other units, or in another order, head first."""

    units: tuple[Unit, ...]


@frozen
class ExtraArrival(Disruption):
    arrival: Arrival


@frozen
class ExtraDeparture(Disruption):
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
class ExtraTask(Disruption):
    unit: str
    task: Task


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
class Found(Disruption):
    """A unit is not where the plan has it: its train stands on `track`, outermost at `end`."""

    unit: str
    track: str
    end: End = "A"
