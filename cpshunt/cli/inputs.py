"""Plans, news and pins, as the commands take them from their flags."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.formats.load import load_plan
from cpshunt.formats.news import given as news
from cpshunt.formats.times import parse_time, typed_duration
from cpshunt.history.informed import Intake

FILE_FLAG = "disruptions"


@contextmanager
def blaming(flag: str, text: str) -> Iterator[None]:
    """Mistakes that name no file are put down to a flag, as it was typed."""
    try:
        yield
    except InputError as error:
        placed = (m if m.file else Mistake(m.cause, f"--{flag} {text}") for m in error.mistakes)
        raise InputError(*placed) from None


def read_plan(args: Namespace, path: Path) -> Plan:
    return load_plan(path, yard=args.yard, scenario=args.scenario)


def add_after(parser: ArgumentParser) -> None:
    parser.add_argument("--after", type=Path, metavar="PLAN", help="start from the end of this plan, after its news")


def read_after(args: Namespace) -> Plan | None:
    return load_plan(args.after) if args.after else None


def read_time(flag: str, text: str, scenario: Scenario, after: int | None = None) -> int:
    with blaming(flag, text):
        return parse_time(text, scenario, after=after)


def _tagged(flag: str) -> Callable[[str], tuple[str, str]]:
    return lambda text: (flag, text)


def add_news(parser: ArgumentParser, *, needs_now: bool) -> None:
    """All disruption flags fill one list, since their order matters: a closure comes before its reopening."""
    group = parser.add_argument_group("news", "Each flag may be given many times, and they are taken in order.")
    group.add_argument(
        "--now", metavar="TIME", required=needs_now, help="the time of the news: 02:10, a date and time, or seconds"
    )
    flags = {**news.FLAGS, FILE_FLAG: ("FILE", "read news from a file, or from work orders that are filled in")}
    for flag, (metavar, purpose) in flags.items():
        purpose = purpose.replace("%", "%%")
        group.add_argument(f"--{flag}", dest="news", action="append", type=_tagged(flag), metavar=metavar, help=purpose)


def read_news(args: Namespace, plan: Plan) -> tuple[int | None, tuple[Disruption, ...]]:
    """`--now` and the disruptions. Each is read in the world that those before it leave."""
    now = plan.now if args.now is None else read_time("now", args.now, plan.scenario, plan.now)
    with blaming("now", args.now):
        intake = Intake(plan, now)
    items: list[Disruption] = []
    mistakes: list[Mistake] = []
    for flag, text in args.news or ():
        try:
            with blaming(flag, text):
                if flag == FILE_FLAG:
                    told = intake.up_to_date()
                    read = tuple(news.load_disruptions(Path(text), told.world, now, told))
                else:
                    read = (news.parse_flag(flag, text, intake.timeline.world.scenario, now),)
                intake.take(read)
            items += read
        except InputError as error:
            mistakes += error.mistakes
    if mistakes:
        raise InputError(*mistakes)
    return now, tuple(items)


def add_notice(parser: ArgumentParser) -> None:
    parser.add_argument("--notice", default="0", metavar="DURATION", help="keep the orders that start this soon: 10m")


def read_notice(args: Namespace) -> int:
    with blaming("notice", args.notice):
        return typed_duration(args.notice)


def add_by_person(parser: ArgumentParser) -> None:
    parser.add_argument("--by-person", action="store_true", help="group the changed orders by driver and crew")


def add_pins(parser: ArgumentParser) -> None:
    parser.add_argument("--pin", action="append", default=[], metavar=news.PIN_METAVAR, help=news.PIN_HELP)


def read_pins(args: Namespace, scenario: Scenario) -> tuple[Pin, ...]:
    return tuple(pin for text in args.pin for pin in news.parse_pin(text, scenario))
