"""Disruptions and pins as an operator gives them: by flag, or in a file."""

import re
from collections.abc import Iterable
from typing import Any

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.validate import pin_causes, printable, validate_trains
from cpshunt.formats import values
from cpshunt.formats.files import PathLike
from cpshunt.formats.plan_file import read_disruptions
from cpshunt.formats.reader import Reader
from cpshunt.formats.values import Typed

# By the flag's name without its dashes: its metavar, and its help.
FLAGS: dict[str, tuple[str, str]] = {
    "delay": ("TRAIN=25m", "a train is late, or early with -5m; write departure:ID where an arrival has the same id"),
    "cancel": ("TRAIN", "a train does not run"),
    "replatform": ("TRAIN=TRACK", "an arrival or departure uses another track"),
    "recompose": ("ARRIVAL=UNITS", "an arrival has other units, or another order, head first: 2402+SLT-4:2477"),
    "extra-arrival": ("ID=TIME,TRACK,UNITS", "one more arrival: 901=02:30,G,SLT-4+SLT-6"),
    "extra-departure": ("ID=TIME,TRACK,UNITS", "one more departure: 902=06:30,G,SLT-4"),
    "close": ("TRACK[=FROM..TO]", "a track, switch or facility closes: from now without FROM, for good without TO"),
    "possession": ("TRACK[=FROM..TO]", "a track closes and must be empty by then"),
    "reopen": ("TRACK[=TIME]", "a closed track, switch or facility opens again"),
    "fail": ("UNIT[=UNTIL]", "a unit cannot depart"),
    "immobile": ("UNIT[=UNTIL]", "a unit cannot move, and blocks its track"),
    "extra-task": ("UNIT=TASK[:20m]", "a unit needs one more task; without a duration it is like others of its kind"),
    "overrun": ("UNIT=TASK:10m", "a task takes this much longer"),
    "absent": ("PERSON[=FROM..TO]", "a crew or driver is away"),
    "found": ("UNIT=TRACK[:A|B]", "a unit is not where the plan has it: its train is outermost at this end of TRACK"),
}
PIN_METAVAR = "UNIT[=KIND:TARGET]"
PIN_HELP = (
    "fix a decision: UNIT=departure:ID, UNIT=track:NAME or UNIT=task:KIND@TIME; "
    "a unit or an arrival by itself keeps its orders"
)
_LOOKING_BACK = 3 * 3600  # in a scenario of several days, a clock time in the news is at most this long ago


def news_reader(file: str, scenario: Scenario, now: int | None) -> Reader:
    reader = Reader(file)
    reader.know(scenario)
    reader.now, reader.after = now, None if now is None else now - _LOOKING_BACK
    return reader


def parse_flag(flag: str, text: str, scenario: Scenario, now: int | None) -> news.Disruption:
    """The disruption of one flag. Whether its names exist shows when it is applied, after the news before it."""
    flag = flag.lstrip("-").replace("_", "-")
    try:
        with news_reader("", scenario, now) as reader:
            name, _, value = text.partition("=")
            (disruption,) = read_news([news_entry(flag, name, value, reader)], reader, scenario)
    except InputError as error:
        raise _placed((mistake.cause for mistake in error.mistakes), f"--{flag} {text}") from None
    return disruption


def _placed(causes: Iterable[str], place: str) -> InputError:
    return InputError(*(Mistake(printable(cause), printable(place[:200])) for cause in causes))


def news_entry(flag: str, name: str, value: str, reader: Reader) -> dict[str, Any]:
    """A flag's two sides, as the entry that a file would have."""
    if flag not in FLAGS:
        raise InputError(unknown("kind of disruption", flag, FLAGS))
    metavar, name, value = FLAGS[flag][0], Typed(name.strip()), Typed(value.strip())
    if not name or (value and "=" not in metavar) or (not value and "=" in metavar and "[=" not in metavar):
        raise InputError(f"write it as {metavar}")
    match flag:
        case "delay" | "cancel" | "replatform" | "recompose":
            key = {"delay": "by", "replatform": "track", "recompose": "units"}.get(flag)
            event, train = _prefixed(name, ("arrival", "departure", "passing"), "train", reader)
            return {"kind": flag, "train": train, "event": event} | ({key: value} if key else {})
        case "extra-arrival" | "extra-departure":
            pieces = [Typed(piece.strip()) for piece in value.split(",", 2)]
            if len(pieces) < 3:
                raise InputError(f"write it as {metavar}")
            train_entry = {"id": name, "time": pieces[0], **_track_and_end(pieces[1], reader), "units": pieces[2]}
            return {"kind": flag, flag.removeprefix("extra-"): train_entry}
        case "close" | "possession":
            facility, part = _prefixed(name, ("facility",), "part", reader)
            kinds = {"possession": flag == "possession", "facility": facility is not None}
            return {"kind": "close", "part": part, **_period(value), **kinds}
        case "reopen":
            return {"kind": flag, "part": _prefixed(name, ("facility",), "part", reader)[1], "time": value or None}
        case "fail" | "immobile":
            until = value.removeprefix("..") or None
            return {"kind": "fail", "unit": name, "immobile": flag == "immobile", "end": until}
        case "extra-task":
            return {"kind": flag, "unit": name, "task": value}
        case "overrun":
            task, colon, longer = value.rpartition(":")
            if not colon:
                raise InputError(f"write it as {metavar}")
            return {"kind": flag, "unit": name, "task": Typed(task.strip()), "by": longer}
        case "absent":
            return {"kind": flag, "person": name, **_period(value)}
        case _:
            return {"kind": flag, "unit": name, **_track_and_end(value, reader)}


def _prefixed(name: str, prefixes: tuple[str, ...], what: str, reader: Reader) -> tuple[str | None, str]:
    prefix, colon, rest = name.partition(":")
    if colon and prefix.casefold() in prefixes and name not in reader.names[what]:
        return prefix.casefold(), Typed(rest.strip())
    return None, name


def _track_and_end(words: str, reader: Reader) -> dict[str, str]:
    found = re.fullmatch(r"(.+):([ab])", words, re.IGNORECASE)
    if found and words not in reader.names["part"]:
        return {"track": Typed(found[1].strip()), "end": found[2]}
    return {"track": words}


def _period(words: str) -> dict[str, str | None]:
    """`FROM..TO`, `FROM..`, `..TO`, `FROM` or nothing."""
    if ".." not in words and re.fullmatch(r"\d+[:.]\d\d\s*[-\u2013]\s*\d+[:.]\d\d", words):
        return values.period_words(words)
    start, _, end = words.partition("..")
    return {"start": start.strip() or None, "end": end.strip() or None}


def read_news(entries: Any, reader: Reader, scenario: Scenario) -> list[news.Disruption]:
    """The disruptions of a list of entries, with what an operator may leave out filled in."""
    listed = [_with_usual_end(entry, reader, scenario) for entry in entries] if isinstance(entries, list) else entries
    disruptions = read_disruptions(listed, reader)
    trains: list[Arrival | Departure] = []
    for item in disruptions:
        if isinstance(item, news.ExtraArrival):
            trains.append(item.arrival)
        elif isinstance(item, news.ExtraDeparture):
            trains.append(item.departure)
        elif isinstance(item, news.Recompose):
            trains.append(Arrival(item.train, scenario.start, "", item.units))
        elif isinstance(item, news.ExtraTask) and not item.task.duration and not item.task.work:
            reader.note(f'task "{item.task.kind}" takes no time; give it a duration')
    if not reader.mistakes:
        reader.adopt(validate_trains(scenario, trains))
    return disruptions


def _with_usual_end(entry: Any, reader: Reader, scenario: Scenario) -> Any:
    """An extra train comes or goes by the same end as the other trains on its track."""
    for key, trains in (("arrival", scenario.arrivals), ("departure", scenario.departures)):
        train = entry.get(key) if isinstance(entry, dict) else None
        if isinstance(train, dict) and isinstance(track := train.get("track"), str | int):
            name = reader.spelled("part", track) if isinstance(track, str) else str(track)
            others: tuple[Arrival | Departure, ...] = (*trains, *scenario.arrivals, *scenario.departures)
            train.setdefault("end", next((other.end for other in others if other.track == name), "A"))
    return entry


def load_disruptions(path: PathLike, scenario: Scenario, now: int | None) -> tuple[news.Disruption, ...]:
    """The disruptions in a TOML, JSON or CSV file, or on the sheet "disruptions" of a workbook."""
    from cpshunt.formats.news_file import news_entries

    with news_reader(str(path), scenario, now) as reader:
        return tuple(read_news(news_entries(path, reader), reader, scenario))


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
    prefix, name = _prefixed(name, ("arrival", "unit"), "unit", reader)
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
        return Pin("task", "", str(reader.spelled("task", Typed(task.strip()))), reader.axis.time(time))
    raise InputError("write it as UNIT=departure:ID, UNIT=track:NAME, UNIT=task:KIND@TIME, or UNIT by itself")
