"""What a desk keeps, and the ways in which it refuses."""

from functools import cached_property
from typing import Literal

from attrs import frozen

from cpshunt.analysis.problems import Problem, problems
from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin
from cpshunt.report.data import Data

Stage = Literal["searching", "explaining", "comparing", "settled", "refused", "failed", "outdated"]
Outcome = Literal["accepted", "dismissed", "superseded"]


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


@frozen
class Request:
    """What a repair is asked to take into account."""

    now: int
    news: tuple[Disruption, ...] = ()
    pins: tuple[Pin, ...] = ()
    unpin: tuple[str, ...] = ()  # units whose pins are lifted
    notice: int = 0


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
    """News or a pin that waits for the controller's decision."""

    id: int
    revision: int
    request: Request
    told: Plan  # the revision's orders, in the world after the news
    who: str
    clock: int  # what the yard's clock showed when the search began
    from_feed: bool = False
    search: int = 0  # counts up each time that the news is planned afresh
    broken: tuple[Problem, ...] = ()
    stage: Stage = "searching"
    error: str = ""
    best: Proposal | None = None
    alternatives: tuple[Proposal, ...] = ()


@frozen
class Event:
    """A line of the history."""

    wall: float  # POSIX seconds
    time: int  # on the plan's axis
    who: str
    what: str
    revision: int | None = None  # the one that it made
