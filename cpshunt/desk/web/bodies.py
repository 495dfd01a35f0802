"""The shapes of requests and answers, which OpenAPI publishes."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from cpshunt.desk.clock import MOST_SPEED
from cpshunt.desk.records import PERIOD_TIME_LIMIT
from cpshunt.desk.staff.reports import Obstacle, Status

MOST_PINS = 200
TIME = 'a time such as "23:00" or "2026-03-14 02:10", or seconds on the scenario\'s axis'


class Body(BaseModel):
    """A request. A key that means nothing is refused."""

    model_config = ConfigDict(extra="forbid", strict=True)


class News(Body):
    """News, pins or both. With neither, the plan's concessions are tried again."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"now": "23:00", "disruptions": [{"kind": "delay", "train": "103", "by": "40m"}]}]
        }
    )

    now: str | int | None = Field(None, description=f"When the news came: {TIME}. By default the desk's clock.")
    disruptions: list[Any] = Field(
        [], description="As in a disruptions file, each with its `kind`. See the kinds of news."
    )
    pins: list[str] = Field([], max_length=MOST_PINS, description='As after --pin, such as "2412=track:52".')
    unpin: list[str] = Field([], max_length=MOST_PINS, description="Units whose pins are lifted.")
    notice: str | int = Field(0, description='Orders that start this soon stand if they can, such as "10m".')
    extends: int | None = Field(None, description="An open incident whose news and pins are solved with these.")


class Undo(Body):
    """Which plan is to be taken back."""

    revision: int | None = Field(None, description="The undo is refused unless this is the current revision.")


class NextPeriod(Body):
    """The period that the desk is to roll on to. No file is read from the desk's own disk."""

    scenario: str = Field(description="The name of the file that has its scenario, or a plan for it.")
    files: dict[str, str] = Field(description="By name, that file and those that it names, each in base64.")
    time_limit: float = Field(PERIOD_TIME_LIMIT, gt=0, le=3600, description="Seconds for the search.")


class Ticks(Body):
    """Orders that were carried out as planned."""

    orders: list[str] = Field(min_length=1, description="Their ids.")
    done: bool = Field(True, description="False takes the ticks off again.")


class Acknowledgement(Body):
    """A person has read their orders."""

    person: str = Field(description="A crew or driver.")
    revision: int | None = Field(None, description="The one that they were looking at. By default the current one.")


class Report(Body):
    """What a crew or driver says of one of their orders."""

    person: str = Field(description="A crew or driver.")
    order: str = Field(description="Its id.")
    status: Status = Field(description="`retracted` takes back the report that waits, or else the tick.")
    at: int | None = Field(None, description="When, in seconds on the scenario's axis. By default now.")
    by: str | int = Field(0, description='For `late`: by how much, such as "10m".')
    obstacle: Obstacle = Field("person", description="For `impossible`: what is in the way.")
    store: str | None = Field(None, description="As in the orders. The report is refused by a desk on another store.")
    key: str | None = Field(None, max_length=100, description="Reports of one person with the same key count once.")


class Pieces(Body):
    """Pieces of news."""

    pieces: list[int] = Field(min_length=1, max_length=1000, description="Their ids.")


class LinkRequest(Body):
    """Whose link is wanted."""

    person: str = Field(description="A crew or driver.")
    address: str = Field(
        pattern=r"^https?://[^\s#?]+$", max_length=300, description="The desk's, as a phone reaches it."
    )


class Link(BaseModel):
    """The way to a person's orders."""

    link: str = Field(description="With their token, if the desk has tokens.")
    qr: list[str] = Field(description="The link as a QR code: rows in which 1 is dark, without a margin.")


class ClockSetting(Body):
    """The yard's clock."""

    now: Literal["real"] | str | int | None = Field(None, description=f'"real" for the real time, or {TIME}.')
    speed: float = Field(1, ge=0, le=MOST_SPEED, description="0 stops the clock, and 60 runs a minute each second.")


class Proposal(BaseModel):
    """A checked, conflict-free plan on offer. It has every key of `repair --json`; these are the main ones."""

    model_config = ConfigDict(extra="allow")

    id: int = Field(description="It always means this very plan.")
    incident: int = Field(description="The news that it answers, under which better proposals appear.")
    revision: int = Field(description="The revision of the plan that it was made for.")
    clean: bool
    broken: list[dict[str, Any]] = Field(description="What the news breaks.")
    concessions: list[dict[str, Any]]
    reasons: list[dict[str, Any]] = Field(description="Each concession, with its reason.")
    changed_orders: list[dict[str, Any]] = Field(description="Each old order beside the new one.")
    provisional: bool = Field(False, description="Its needless moves are just being withdrawn.")
    output: str = Field(description="The path of its plan file.")


class Changed(BaseModel):
    """The change is on disk."""

    revision: int = Field(description="The current revision of the plan.")


class Taken(Changed):
    """The change is on disk, or waits for the controller."""

    incident: int | None = Field(description="The one that it has opened, if any.")


class Refusal(BaseModel):
    """Nothing has changed."""

    error: str = Field(description="Every mistake, one a line, as the commands print them.")
    mistakes: list[dict[str, str]] = Field(description="The same, each with its `place` and `cause`.")
