"""What a desk keeps, and the ways in which it refuses."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

from attrs import frozen

from cpshunt.analysis.problems import Problem, problems
from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain.clock import Clock
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin
from cpshunt.report.data import Data

Stage = Literal["searching", "explaining", "comparing", "settled", "refused", "failed", "outdated"]
Outcome = Literal["accepted", "dismissed", "superseded"]  # of an incident
Life = Literal["waiting", "accepted", "dismissed", "undone", "superseded", "refused"]  # of a piece
Progress = Literal["open", "begun", "done"]  # of an order

GRACE = 120  # on the yard's clock, by which an order may be off its time and still count as planned
PERIOD_TIME_LIMIT = 60  # seconds in which the next period is planned


class NotFound(InputError):
    """A request names a proposal, revision, order or person that there is not."""


class Outdated(InputError):
    """A request was made for a state of the desk that has passed."""


class Forbidden(InputError):
    """The caller's token does not allow a request."""


class Unavailable(InputError):
    """The disk or the solver has failed, through no fault of the request."""


@frozen(eq=False)
class Revision:
    """One state of the plan. Revisions count from 1 and are never changed: an undo adds one."""

    number: int
    plan: Plan
    summary: str  # of the change that an undo would take back
    undoes_to: int | None = None

    @cached_property
    def report(self) -> Report:
        return check(self.plan)

    @cached_property
    def problems(self) -> tuple[Problem, ...]:
        return problems(self.plan, self.report)

    @property
    def decision(self) -> int | None:
        """The revision that an undo would take back."""
        return None if self.undoes_to is None else self.undoes_to + 1


@frozen
class Unpin:
    """The wish to lift a unit's pins."""

    unit: str


@frozen
class NextPeriod:
    """The wish to roll on. It holds its files, since what they mean depends on how the current period ends."""

    files: tuple[tuple[str, bytes], ...]  # by path: the scenario or plan, then those that it names
    yard: str | None = None  # which of them takes the place of its yard
    time_limit: float = PERIOD_TIME_LIMIT

    @property
    def name(self) -> str:
        return self.files[0][0]


Content = Disruption | Pin | Unpin | NextPeriod


@frozen
class Request:
    """What a repair is asked to take into account."""

    now: int
    news: tuple[Disruption, ...] = ()
    pins: tuple[Pin, ...] = ()
    unpin: tuple[str, ...] = ()  # units whose pins are lifted
    notice: int = 0
    next_period: NextPeriod | None = None  # it comes alone, and is planned in place of a repair

    @staticmethod
    def of(now: int, contents: Sequence[Content], notice: int = 0) -> "Request":
        news = tuple(item for item in contents if isinstance(item, Disruption))
        pins = tuple(item for item in contents if isinstance(item, Pin))
        unpin = tuple(item.unit for item in contents if isinstance(item, Unpin))
        next_period = next((item for item in contents if isinstance(item, NextPeriod)), None)
        return Request(now, news, pins, unpin, notice, next_period)

    @property
    def contents(self) -> tuple[Content, ...]:
        return (*self.news, *self.pins, *map(Unpin, self.unpin), *filter(None, [self.next_period]))


@frozen
class Source:
    """Who gave a piece of news."""

    who: str
    from_feed: bool = False
    order: str | None = None  # the one that a driver or crew reported on
    said: str = ""  # their report, in words


@frozen
class Piece:
    """One piece of news, or one pin. Its id and its words last, whichever incidents it is planned with."""

    id: int
    incident: int  # the one that brought it; others only borrow it
    content: Content
    text: str
    source: Source
    time: int
    life: Life = "waiting"


@frozen
class Tick:
    """The last word on whether an order has run as planned. `open` is a tick that was taken off."""

    progress: Progress
    who: str
    time: int


@frozen
class Proposal:
    """A checked plan on offer. An id always means the same plan: a better one is another proposal."""

    id: int
    incident: int
    revision: int  # that it was made for
    search: int  # the incident's, which found it
    data: Data


@frozen
class Incident:
    """Pieces of news that are planned together, and wait for the controller's decision."""

    id: int
    revision: int
    pieces: tuple[Piece, ...]
    now: int  # from which it is planned
    told: Plan  # the revision's orders, in the world after the news
    who: str
    notice: int = 0
    from_feed: bool = False
    undoes: int | None = None  # the revision that it takes back
    clock: int = 0  # what the yard's clock showed when the search began
    search: int = 0  # counts up each time that the news is planned afresh
    broken: tuple[Problem, ...] = ()
    stage: Stage = "searching"
    error: str = ""
    best: Proposal | None = None
    alternatives: tuple[Proposal, ...] = ()

    @property
    def request(self) -> Request:
        return Request.of(self.now, [piece.content for piece in self.pieces], self.notice)

    @property
    def is_next_period(self) -> bool:
        return any(isinstance(piece.content, NextPeriod) for piece in self.pieces)

    @property
    def own(self) -> tuple[Piece, ...]:
        return tuple(piece for piece in self.pieces if piece.incident == self.id)


@frozen
class Event:
    """A line of the history."""

    wall: float  # POSIX seconds
    time: int  # on the plan's axis
    who: str
    what: str
    revision: int | None = None  # the one that it made
    id: int = 0  # given by the store


@frozen
class ClosedPeriod:
    """One that the desk has rolled on from, with the last revision, line of the history and piece that are its own."""

    revision: int
    event: int
    piece: int
    clock: Clock  # on whose axis its times are
    people: dict[str, str]  # with their roles
