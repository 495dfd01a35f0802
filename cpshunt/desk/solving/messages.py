"""What passes between the desk and the solver's process."""

from attrs import frozen

from cpshunt.desk.records import Request, Stage
from cpshunt.desk.solving.opening import Opening
from cpshunt.domain.errors import Mistake
from cpshunt.domain.plan import Plan
from cpshunt.report.data import Data
from cpshunt.search.result import Options, Result

Described = tuple[str, Data]  # the text of a plan's file, and the account of it


@frozen
class Job:
    """One that had to make way for newer news goes on at its `stage`, from its `best` result."""

    plan: Plan
    request: Request
    options: Options
    told: Plan  # the plan's orders, with the request's news
    stage: Stage = "searching"
    best: Result | None = None
    opening: Opening | None = None  # of the request's next period


@frozen
class Offer:
    """The best way out so far, and the stage that the job has come to."""

    stage: Stage
    result: Result
    best: Described
    alternatives: tuple[Described, ...] = ()


@frozen
class Stop:
    """Asks for the end of a job."""


@frozen
class Ended:
    """A job is over: done, stopped, refused for `mistakes` in the news, or lost by a `fault` of the solver."""

    stopped: bool = False
    mistakes: tuple[Mistake, ...] = ()
    fault: str = ""
