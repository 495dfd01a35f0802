"""Reads what a controller reports, and says what it breaks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from attrs import evolve

from cpshunt.analysis.problems import Problem, conceded_before, problems
from cpshunt.checker.check import check
from cpshunt.desk.records import Request, Revision
from cpshunt.domain.disruption import Delay, Disruption, TrainDisruption, Withdraw
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin
from cpshunt.domain.validate import printable
from cpshunt.formats.account import reading
from cpshunt.formats.news.given import news_reader, parse_pin, read_news
from cpshunt.formats.times import parse_duration, typed_duration
from cpshunt.history.informed import informed
from cpshunt.report.news import news_text


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Mistakes are put down to a key of the request."""
    try:
        yield
    except InputError as error:
        raise InputError(*(Mistake(printable(mistake.cause), key) for mistake in error.mistakes)) from None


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
    with blaming("notice"):
        seconds = typed_duration(notice) if isinstance(notice, str) else parse_duration(str(notice))
    pinned = [pin.unit for pin in plan.scenario.pins]
    if loose := [unit for unit in unpin if unit not in pinned]:
        raise InputError(*(Mistake(printable(unknown("pinned unit", unit[:60], pinned)), "unpin") for unit in loose))
    return Request(now, told.disruptions[len(plan.disruptions) :], read_pins, tuple(unpin), seconds)


def unpinned(plan: Plan, units: Sequence[str]) -> Plan:
    kept = tuple(pin for pin in plan.scenario.pins if pin.unit not in units)
    return evolve(plan, scenario=evolve(plan.scenario, pins=kept)) if units else plan


def joined(first: Request, then: Request) -> Request:
    """Both in one repair, at the time of the later."""
    return Request(then.now, first.news + then.news, first.pins + then.pins, first.unpin + then.unpin, then.notice)


def feed_mark(item: Disruption) -> tuple[str, int]:
    """What a delay or cancellation is about, and its size, by which a feed knows it again."""
    assert isinstance(item, TrainDisruption)
    return f"{type(item).__name__} {item.event} {item.train}", item.seconds if isinstance(item, Delay) else 0


def still_to_take(request: Request, before: Plan, plan: Plan) -> Request | None:
    """What is left of a request made for the plan `before`, if the `plan` has not taken it all in since."""
    taken = [evolve(item, known=None) for item in plan.disruptions[len(before.disruptions) :]]
    news = tuple(item for item in request.news if evolve(item, known=None) not in taken)
    pins = tuple(pin for pin in request.pins if pin not in plan.scenario.pins)
    unpin = tuple(unit for unit in request.unpin if any(pin.unit == unit for pin in plan.scenario.pins))
    return evolve(request, news=news, pins=pins, unpin=unpin) if news or pins or unpin else None


def broken_by(told: Plan, fresh: int, revision: Revision) -> tuple[Problem, ...]:
    """All that is wrong after the last `fresh` pieces of news, except what the revision concedes anyway."""
    found = problems(told, check(told), fresh)
    earlier = conceded_before(found, revision.plan) if revision.report.concessions else ()
    return tuple(problem for problem in found if problem not in earlier)


def pin_text(pin: Pin, plan: Plan) -> str:
    if pin.kind == "task":
        return f"the {pin.target} of {pin.unit} is pinned to {plan.world.when(pin.time)}"
    target = {"departure": f"train {pin.target}", "track": f"track {pin.target}", "orders": "its orders"}[pin.kind]
    return f"{pin.unit} is pinned to {target}"


def news_line(item: Disruption, told: Plan) -> str:
    """Nobody at a desk knows news by its number, so a withdrawal says what it takes back."""
    text = news_text(item, told.world)
    if isinstance(item, Withdraw) and 0 < item.number <= len(told.disruptions):
        return f"{text} ({news_text(told.disruptions[item.number - 1], told.world)})"
    return text


def request_lines(request: Request, told: Plan) -> list[str]:
    lines = [news_line(item, told) for item in request.news]
    lines += [pin_text(pin, told) for pin in request.pins]
    lines += [f"the pins on {unit} are lifted" for unit in request.unpin]
    return lines or ["plan again, with no news"]
