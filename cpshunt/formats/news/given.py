"""Disruptions and pins as an operator gives them: by flag, or in a file."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.clock import DAY
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.validate import pin_causes, printable, validate_trains
from cpshunt.formats.files import PathLike
from cpshunt.formats.native.plan_file import read_disruptions
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.values import Typed
from cpshunt.formats.news.flags import FLAGS, news_entry, prefixed, require_unmistakable

__all__ = ["FLAGS", "PIN_HELP", "PIN_METAVAR", "load_disruptions", "parse_flag", "parse_pin"]

PIN_METAVAR = "UNIT[=KIND:TARGET]"
PIN_HELP = (
    "fix a decision: UNIT=departure:ID, UNIT=track:NAME or UNIT=task:KIND@TIME; "
    "a unit or an arrival by itself keeps its orders"
)
_LOOKING_BACK = 3 * 3600  # a clock time in the news that could be on several days is at most this long ago
_PAST_KINDS = ("actual", "finished")  # their times are the last such, not the next


def news_reader(file: str, scenario: Scenario, now: int | None) -> Reader:
    reader = Reader(file)
    reader.know(scenario)
    if now is not None:
        reader.after = now - _LOOKING_BACK
        reader.now = max(reader.after, scenario.start - 1)  # so an end just before now is not read as tomorrow's
    return reader


def parse_flag(flag: str, text: str, scenario: Scenario, now: int | None) -> news.Disruption:
    """The disruption of one flag. Whether its names exist shows when it is applied, after the news before it."""
    flag = flag.lstrip("-").replace("_", "-")
    try:
        with news_reader("", scenario, now) as reader:
            name, _, value = text.partition("=")
            entry = news_entry(flag, name, value, reader)
            require_unmistakable(entry, reader.axis)
            (disruption,) = read_news([entry], reader, scenario)
    except InputError as error:
        raise _placed((mistake.cause for mistake in error.mistakes), f"--{flag} {text}") from None
    return disruption


def _placed(causes: Iterable[str], place: str) -> InputError:
    return InputError(*(Mistake(printable(cause), printable(place[:200])) for cause in causes))


def read_news(entries: Any, reader: Reader, scenario: Scenario) -> list[news.Disruption]:
    """The disruptions of a list of entries, with what an operator may leave out filled in."""
    leaving = set(scenario.departure) - set(scenario.arrival)
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict):
            _take_units_as_slots(entry, reader, leaving)
            _take_usual_end(entry, reader, scenario)
            _look_back(entry, reader)
    disruptions = read_disruptions(entries, reader)
    if reader.mistakes:
        return disruptions
    arrivals = [item.arrival for item in disruptions if isinstance(item, news.ExtraArrival)]
    departures = [item.departure for item in disruptions if isinstance(item, news.ExtraDeparture)]
    recomposed = [item for item in disruptions if isinstance(item, news.Recompose)]
    arrivals += [Arrival(item.train, 0, "", item.units) for item in recomposed if not item.slots]
    departures += [Departure(item.train, 0, "", item.slots) for item in recomposed if item.slots]
    with_new_units = evolve(scenario, arrivals=(*scenario.arrivals, *arrivals))
    reader.adopt(validate_trains(with_new_units, [*arrivals, *departures]))
    for item in disruptions:
        if isinstance(item, news.ExtraTask) and not item.task.duration and not item.task.work:
            reader.note(f'task "{item.task.kind}" takes no time; give it a duration')
    return disruptions


def _take_units_as_slots(entry: dict[str, Any], reader: Reader, leaving: set[str]) -> None:
    """The `units` of a departure are slots, as in a scenario. `leaving` has the ids that only departures have."""
    kind, extra = str(entry.get("kind")).casefold(), entry.get("departure")
    if isinstance(extra, dict):
        leaving.add(str(extra.get("id")))
    if kind == "recompose" and "units" in entry and "slots" not in entry:
        train, event = entry.get("train"), entry.get("event")
        name = reader.spelled("train", train) if isinstance(train, str) else str(train)
        if str(event).casefold() == "departure" or (event is None and name in leaving):
            entry["slots"] = entry.pop("units")


def _take_usual_end(entry: dict[str, Any], reader: Reader, scenario: Scenario) -> None:
    """An extra train comes or goes by the same end as the other trains on its track."""
    for key, trains in (("arrival", scenario.arrivals), ("departure", scenario.departures)):
        train = entry.get(key)
        if isinstance(train, dict) and isinstance(track := train.get("track"), str | int):
            name = reader.spelled("part", track) if isinstance(track, str) else str(track)
            others: tuple[Arrival | Departure, ...] = (*trains, *scenario.arrivals, *scenario.departures)
            train.setdefault("end", next((other.end for other in others if other.track == name), "A"))


def _look_back(entry: dict[str, Any], reader: Reader) -> None:
    """In a scenario of several days, a report of what has happened speaks of the day that is ending now."""
    for key in ("start", "end", "time") if entry.get("kind") in _PAST_KINDS and reader.after is not None else ():
        if isinstance(entry.get(key), str):
            with suppress(InputError):  # reading the entry says what is wrong with it
                entry[key] = reader.axis.time(entry[key], (reader.after or 0) + 2 * _LOOKING_BACK - DAY)


def load_disruptions(
    path: PathLike, scenario: Scenario, now: int | None, plan: Plan | None = None
) -> tuple[news.Disruption, ...]:
    """The disruptions in a TOML, JSON or CSV file, or on the sheet "disruptions" of a workbook.

    Of a sheet of work orders, they are what has been filled in on it. `plan` has those orders as they stand.
    """
    from cpshunt.formats.news.news_file import news_entries

    with news_reader(str(path), scenario, now) as reader:
        return tuple(read_news(news_entries(path, reader, plan), reader, scenario))


def parse_pin(text: str, scenario: Scenario) -> tuple[Pin, ...]:
    """The pins of `UNIT=departure:ID`, `UNIT=track:NAME`, `UNIT=task:KIND@TIME`, or a bare `UNIT`.

    An arrival's id in place of the unit pins all its units. Write `arrival:ID` where a unit has the same id.
    """
    reader = news_reader("", scenario, None)
    name, _, wish = text.partition("=")
    try:
        units, pin = _pinned_units(Typed(name.strip()), scenario, reader), _wish(wish.strip(), reader)
    except InputError as error:
        raise _placed((mistake.cause for mistake in error.mistakes), f"--pin {text}") from None
    pins = tuple(evolve(pin, unit=unit) for unit in units)
    if causes := dict.fromkeys(cause for pin in pins for cause in pin_causes(scenario, pin)):
        raise _placed(causes, f"--pin {text}")
    return pins


def _pinned_units(name: str, scenario: Scenario, reader: Reader) -> list[str]:
    prefix, name = prefixed(name, ("arrival", "unit"), "unit", reader)
    if prefix != "arrival" and (unit := reader.spelled("unit", name)) in scenario.units:
        return [str(unit)]
    if prefix != "unit" and (arrival := scenario.arrival.get(reader.spelled("train", name))):
        return [unit.id for unit in arrival.units]
    raise InputError(unknown(prefix or "unit or arrival", name, [*scenario.units, *scenario.arrival]))


def _wish(wish: str, reader: Reader) -> Pin:
    word, _, target = wish.partition(":")
    kind, target = word.strip().casefold(), Typed(target.strip())
    if kind in ("", "orders") and not target:
        return Pin("orders", "")
    if kind == "departure" and target:
        return Pin("departure", "", str(reader.spelled("train", target)))
    if kind == "track" and target:
        return Pin("track", "", str(reader.spelled("part", target)))
    if kind == "task" and "@" in target:
        task, _, time = target.rpartition("@")
        start = reader.axis.time(reader.axis.unmistakable(time))
        return Pin("task", "", str(reader.spelled("task", Typed(task.strip()))), start)
    raise InputError("write it as UNIT=departure:ID, UNIT=track:NAME, UNIT=task:KIND@TIME, or UNIT by itself")
