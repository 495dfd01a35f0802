"""What a check returns. Text and JSON are two views of these records."""

from enum import IntEnum
from typing import Literal, NamedTuple

from attrs import frozen

from cpshunt.domain.yard import End

Measure = Literal["seconds", "millimetres", "count"]
Train = tuple[str, ...]  # unit ids, from A to B


@frozen
class Span:
    """Something that takes time, for a picture of a clash."""

    label: str
    start: int
    end: int


@frozen
class Finding:
    """A conflict, a concession or a cause. `message` is a sentence that stands alone."""

    rule: str
    message: str
    start: int
    end: int
    amount: int = 1
    measure: Measure = "count"
    units: tuple[str, ...] = ()  # those at fault first
    trains: tuple[str, ...] = ()
    tracks: tuple[str, ...] = ()  # tracks, junctions or facilities
    actions: tuple[int, ...] = ()  # places in the plan's actions, the one at fault first
    task: str | None = None  # the kind of task that it concerns
    row: tuple[Train, ...] = ()  # the trains on the first of `tracks` from A to B, where that shows the problem
    spans: tuple[Span, ...] = ()  # the things that overlap in time, where that shows it


@frozen
class Stay:
    """Units that enter a track together and leave it together. They count on it from the start of their move."""

    units: Train
    track: str
    start: int
    standing: int  # when the move that brings them ends
    end: int
    entry: End | None  # None: they were there at the start, or were found there
    exit: End | None  # None: they are still there at the end, or were found elsewhere
    arrival: str | None = None  # the timetabled train that starts or ends this stay
    departure: str | None = None
    busy: int = 0  # seconds spent reversing, splitting, combining and being served
    actions: tuple[int, ...] = ()  # those that bring it and take it away


@frozen
class Row:
    """The trains on a track, from A to B, from `time` until its next row."""

    track: str
    time: int
    trains: tuple[Train, ...]
    positions: tuple[int, ...] = ()  # of each train's A end, from the track's; only `placed_rows` gives them


class Rank(IntEnum):
    """The places of a `Cost`."""

    PINS = 0
    LOST_TRAINS = 1
    SERVICE = 2
    CHANGES = 3
    WORK = 4


@frozen
class Term:
    """One line of the cost: `amount` of something, priced at `cost`."""

    name: str
    rank: int
    amount: int
    cost: int


class Cost(NamedTuple):
    """The total of each rank. Plans compare in this order."""

    pins: int = 0
    lost_trains: int = 0
    service: int = 0  # lateness, skipped tasks and the other lesser concessions
    changes: int = 0
    work: int = 0

    @property
    def losses(self) -> tuple[int, int]:
        return self.pins, self.lost_trains

    @property
    def concessions(self) -> tuple[int, int, int]:
        return self.pins, self.lost_trains, self.service

    @property
    def without_work(self) -> "Cost":
        return self._replace(work=0)


@frozen
class Report:
    """The outcome of a check. Findings are in time order."""

    conflicts: tuple[Finding, ...]
    concessions: tuple[Finding, ...]
    moves: int
    trips: int
    terms: tuple[Term, ...]
    stays: tuple[Stay, ...]
    rows: tuple[Row, ...]
    push_ups: int = 0
    warnings: tuple[Finding, ...] = ()  # the push-ups that would be needed, where positions are not planned

    @property
    def clean(self) -> bool:
        return not self.conflicts and not self.concessions

    @property
    def cost(self) -> Cost:
        return Cost(*(sum(term.cost for term in self.terms if term.rank == rank) for rank in Rank))
