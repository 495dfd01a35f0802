"""Reads what a controller reports, and says what it breaks and what it replaces."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from attrs import evolve

from cpshunt.analysis.problems import Problem, conceded_before, problems
from cpshunt.checker.check import check
from cpshunt.desk.records import Content, NextPeriod, Piece, Request, Revision, Unpin
from cpshunt.domain.disruption import Delay, Disruption, TrainDisruption, Withdraw
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.news import fates
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.validate import printable
from cpshunt.formats.account import reading
from cpshunt.formats.news.given import news_reader, parse_pin, read_news
from cpshunt.formats.times import parse_duration, typed_duration
from cpshunt.history.informed import informed
from cpshunt.report.news import news_text

NO_NEWS = "plan again, with no news"


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Mistakes are put down to a key of the request."""
    try:
        yield
    except InputError as error:
        raise InputError(*(Mistake(printable(mistake.cause), key) for mistake in error.mistakes)) from None


def read_duration(key: str, value: int | str) -> int:
    with blaming(key):
        return typed_duration(value) if isinstance(value, str) else parse_duration(str(value))


def read_request(
    plan: Plan, now: int, entries: list[Any], pins: Sequence[str] = (), unpin: Sequence[str] = (), notice: int | str = 0
) -> Request:
    """`entries` are those of a disruptions file, and `pins` are written as after `--pin`."""
    world = informed(plan, now).world
    with reading(strict=True), news_reader("", world, now) as reader:
        news = read_news(entries, reader, world)
    told = informed(plan, now, news)
    with blaming("pins"):
        read_pins = tuple(pin for text in pins for pin in parse_pin(text, told.world))
    seconds = read_duration("notice", notice)
    pinned = [pin.unit for pin in plan.scenario.pins]
    if loose := [unit for unit in unpin if unit not in pinned]:
        raise InputError(*(Mistake(printable(unknown("pinned unit", unit[:60], pinned)), "unpin") for unit in loose))
    return Request(now, told.disruptions[len(plan.disruptions) :], read_pins, tuple(unpin), seconds)


def unpinned(plan: Plan, units: Sequence[str]) -> Plan:
    kept = tuple(pin for pin in plan.scenario.pins if pin.unit not in units)
    return evolve(plan, scenario=evolve(plan.scenario, pins=kept)) if units else plan


def require_numbered(request: Request, plan: Plan) -> None:
    """News has its number only once it is in the plan, so until then a withdrawal could hit other news."""
    for item in request.news:
        if isinstance(item, Withdraw) and item.number > len(plan.disruptions):
            raise InputError(f"there is no news {item.number} in the plan yet; dismiss news that still waits")


def feed_mark(item: Disruption) -> tuple[str, int]:
    """What a delay or cancellation is about, and its size, by which a feed knows it again."""
    assert isinstance(item, TrainDisruption)
    return f"{type(item).__name__} {item.event} {item.train}", item.seconds if isinstance(item, Delay) else 0


def _undated(content: Content) -> Content:
    return evolve(content, known=None) if isinstance(content, Disruption) else content


def replacement(piece: Piece, taken: Sequence[Piece], plan: Plan, now: int) -> Piece | None:
    """Of the pieces that the plan is about to take in, one that says the same, or is newer and about the same thing."""
    content, newer = piece.content, [other for other in taken if other.id > piece.id]
    for other in taken:
        if _undated(other.content) == _undated(content):
            return other
    if isinstance(content, Pin):
        return next((other for other in newer if _repins(other.content, content)), None)
    if not isinstance(content, Disruption) or not newer:
        return None
    in_turn = sorted((piece, *taken), key=lambda one: one.id)
    told = [one for one in in_turn if isinstance(one.content, Disruption)]
    try:
        news = informed(plan, now, Request.of(now, [one.content for one in told]).news).disruptions
    except InputError:  # it waits on, and its incident says why it cannot be planned
        return None
    first = len(plan.disruptions) + 1
    fate = fates(plan.scenario, news).get(first + told.index(piece))
    return told[fate.by - first] if fate and fate.by and fate.state == "superseded" else None


def _repins(content: Content, pin: Pin) -> bool:
    if not isinstance(content, Pin) or (content.kind, content.unit) != (pin.kind, pin.unit):
        return False
    return pin.kind != "task" or content.target == pin.target


def broken_by(told: Plan, fresh: int, revision: Revision) -> tuple[Problem, ...]:
    """All that is wrong after the last `fresh` pieces of news, except what the revision concedes anyway."""
    was_clean = revision.report.clean and told.actions == revision.plan.actions
    found = problems(told, check(told), fresh, was_clean=was_clean)
    earlier = conceded_before(found, revision.plan, revision.report)
    return tuple(problem for problem in found if problem not in earlier)


def pin_text(pin: Pin, plan: Plan) -> str:
    if pin.kind == "task":
        return f"the {pin.target} of {pin.unit} is pinned to {plan.world.when(pin.time)}"
    target = {"departure": f"train {pin.target}", "track": f"track {pin.target}", "orders": "its orders"}[pin.kind]
    return f"{pin.unit} is pinned to {target}"


def _outside(item: Disruption, world: Scenario) -> str:
    """A time of day that lies outside the plan looks like any other, so it gets its day."""
    start, end = (getattr(item, key, None) for key in ("start", "end"))
    start = getattr(item, "time", start)

    def dated(time: int) -> str:
        return world.clock.text(time, with_day=True)

    if isinstance(start, int) and start >= world.end:
        return f" (not until {dated(start)}; the plan ends at {dated(world.end)})"
    if isinstance(end, int) and end <= world.start:
        return f" (over by {dated(end)}; the plan starts at {dated(world.start)})"
    if isinstance(end, int) and end > world.end:
        return f" (that is {dated(end)}, after the plan ends)"
    return ""


def period_title(scenario: Scenario) -> str:
    """Its name, and its start and end with their days."""
    start, end = (scenario.clock.text(time, with_day=True) for time in (scenario.start, scenario.end))
    return ", ".join(filter(None, (scenario.name, f"{start} to {end}")))


def content_text(content: Content, told: Plan) -> str:
    if isinstance(content, Pin):
        return pin_text(content, told)
    if isinstance(content, Unpin):
        return f"the pins on {content.unit} are lifted"
    if isinstance(content, NextPeriod):
        return f"the next period, from {printable(content.name)}"
    text = news_text(content, told.world)
    # Nobody at a desk knows news by its number, so a withdrawal says what it takes back.
    if isinstance(content, Withdraw) and 0 < content.number <= len(told.disruptions):
        return f"{text} ({news_text(told.disruptions[content.number - 1], told.world)})"
    return text + _outside(content, told.world)


def request_lines(request: Request, told: Plan) -> list[str]:
    return [content_text(content, told) for content in request.contents] or [NO_NEWS]


def lines_of(pieces: Sequence[Piece]) -> list[str]:
    return [piece.text for piece in pieces] or [NO_NEWS]
