"""Times and durations as people write them, to and from seconds on a scenario's axis."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from fractions import Fraction
from zoneinfo import ZoneInfo

from attrs import frozen

from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.errors import InputError
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import MAX_HORIZON, MAX_NUMBER, printable

_TIME = re.compile(
    r"""(?: (?P<date>\d{4}-\d\d?-\d\d?)[t\s]\s* | day\s*(?P<day>\d{1,5})\s+ | (?P<weekday>[a-z]{3}\s\d\d)\s+ )?
    (?P<hour>\d{1,4}) [:.hu] (?P<minute>[0-5]\d) (?:[:.](?P<second>[0-5]\d)(?:[.,]0+)?)?
    \s*(?:(?P<half>[ap])\.?m\.?)? \s*(?P<offset>z|[+-](?:0\d|1[0-4]):?[0-5]\d)?""",
    re.VERBOSE | re.ASCII,
)
_SECONDS = re.compile(r"\d{1,30}", re.ASCII)
_CLOCK_WITHOUT_COLON = re.compile(r"([01]?\d|2[0-4])([0-5]\d)", re.ASCII)
_LIKELY_MINUTES = 300  # nobody reports a delay of five hours or more in bare minutes
_AMOUNT = r"(\d{1,30}(?:[.,]\d{1,9})?)\s*"
_DURATION = re.compile(
    rf"(?:{_AMOUNT}d(?:ays?)?\s*)?(?:{_AMOUNT}h(?:rs?|ours?)?\s*)?"
    rf"(?:{_AMOUNT}m(?:ins?|inutes?)?\.?\s*)?(?:{_AMOUNT}s(?:ecs?|econds?)?)?",
    re.ASCII,
)


def quoted(value: object) -> str:
    """A user's value, made safe and short for a message."""
    text = printable(str(value))
    return f'"{text[:60]}…"' if len(text) > 60 else f'"{text}"'


def _in_range(seconds: int, text: str) -> int:
    if not 0 <= seconds <= MAX_NUMBER:
        raise InputError(f"{quoted(text)} is {'before the first day' if seconds < 0 else 'too large'}")
    return seconds


def parse_duration(text: str, *, signed: bool = False) -> int:
    """Seconds from `90`, `90s`, `4m`, `1h30m`, `1.5 h` or `1:30:00`."""
    body = text.strip().casefold().replace("\u2212", "-")
    if body.startswith("-") and not signed:
        raise InputError(f"{quoted(text)} is negative")
    sign, body = (-1 if body.startswith("-") else 1), re.sub(r"^[+-]\s*", "", body)
    body = re.sub(r"^(\d+h)([0-5]\d)$", r"\1\2m", body)
    if _SECONDS.fullmatch(body):
        return sign * _in_range(int(body), text)
    found = re.fullmatch(r"()(\d{1,6}):([0-5]\d):([0-5]\d)", body) or _DURATION.fullmatch(body)
    if not body or not found:
        raise InputError(f"{quoted(text)} is not a duration; write it as 90s, 4m or 1h30m")
    amounts = zip(found.groups(), (DAY, 3600, 60, 1), strict=True)
    return sign * _in_range(round(sum(Fraction(n.replace(",", ".")) * unit for n, unit in amounts if n)), text)


def typed_duration(text: str, *, signed: bool = False) -> int:
    """The duration in a flag. A bare number is seconds, and is refused where it may well mean minutes."""
    body = text.strip()
    if re.fullmatch(r"[+\-\u2212]?\d{1,3}", body, re.ASCII) and 0 < int(body.lstrip("+-\u2212")) < _LIKELY_MINUTES:
        raise InputError(f"{quoted(body)} could be minutes or seconds; write {body}m or {body}s")
    return parse_duration(text, signed=signed)


@frozen
class _Written:
    """A reading of the wall clock. Without a `day` it comes round every day."""

    text: str
    day: int | None  # 0 is the scenario's first
    dated: bool  # the day is named, and not only implied as in 25:10
    second: int
    offset: timedelta | None


@frozen
class Axis:
    """A scenario's clock and period, which is all that it takes to read and write its times."""

    clock: Clock
    start: int = 0
    end: int = DAY - 1

    @staticmethod
    def of(scenario: Scenario) -> "Axis":
        return Axis(scenario.clock, scenario.start, scenario.end)

    def time(self, text: str, after: int | None = None) -> int:
        """A time of day is taken inside the period, or else nearest to it. `after` picks among several days."""
        written = self._read(text)
        if isinstance(written, int):
            return written
        if written.day is not None:
            return self._exactly(written, written.day)
        days = self._days_inside(written)
        if len(days) > 1 and after is None:
            example = f"{self.clock.day + timedelta(days[0])}" if self.clock.day else f"day {days[0] + 1}"
            raise InputError(f'{quoted(text)} comes round more than once; add the day, as in "{example} {text}"')
        if days:
            later = [day for day in days if after is None or self._readings(written, day)[-1] >= after]
            return self._exactly(written, later[0] if later else days[-1])
        middle = (self.start + self.end) // 2
        nearby = (day for day in self._days() if day >= 0)
        return self._exactly(written, min(nearby, key=lambda day: abs(self._readings(written, day)[0] - middle)))

    def unmistakable(self, text: str) -> str:
        """A typed time, unless it would be read as seconds but looks like the clock: 0130, or 2300 before the start."""
        body = text.strip()
        if (found := _CLOCK_WITHOUT_COLON.fullmatch(body)) and (body[0] == "0" or int(body) < self.start):
            raise InputError(f"{quoted(body)} would be read as seconds; write a clock time as {found[1]}:{found[2]}")
        return text

    def until(self, text: str, start: int) -> int:
        """The end of a period: a time of day is the first such time after `start`."""
        written = self._read(text)
        if isinstance(written, int) or written.day is not None:
            return self.time(text)
        days = range(start // DAY - 1, start // DAY + 3)
        return self._exactly(written, next(day for day in days if self._readings(written, day)[-1] > start))

    def periods(self, start: str, end: str) -> list[tuple[int, int]]:
        """A period between two times of day holds on every day on which it meets the scenario's own period."""
        opens, closes = self._read(start), self._read(end)
        if isinstance(opens, _Written) and isinstance(closes, _Written) and opens.day is None and not closes.dated:
            span = closes.day or int(closes.second <= opens.second)
            edges = {
                day: (self._readings(opens, day)[0], self._readings(closes, day + span)[0]) for day in self._days()
            }
            if days := [day for day, (first, last) in edges.items() if first < self.end and last > self.start]:
                return [(self._exactly(opens, d) if d >= 0 else 0, self._exactly(closes, d + span)) for d in days]
        first = self.time(start)
        return [(first, self.until(end, first))]

    def text(self, seconds: int, *, weekday: bool = False) -> str:
        """The shortest words that read back as this time. A spreadsheet rewrites a date, but not a `weekday`."""
        for with_day in (False, weekday) if self.start <= seconds <= self.end else ():
            with suppress(InputError):
                if self.time(words := self.clock.text(seconds, with_day=with_day)) == seconds:
                    return words
        return self.dated(seconds)

    def dated(self, seconds: int) -> str:
        """A time with its day, and with its offset in the hour that comes twice."""
        if self.clock.day is None:
            return self.clock.text(seconds, with_day=True)
        moment = self.clock.moment(seconds)
        twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
        return f"{moment.date()} {self.clock.text(seconds)}{moment.isoformat()[19:] if twice else ''}"

    def _read(self, text: str) -> _Written | int:
        body = text.strip().casefold()
        if _SECONDS.fullmatch(body):
            return _in_range(int(body), text)
        found = _TIME.fullmatch(re.sub(r"(?<![:.\d])(\d\d?)\s*(?=[ap]\.?m\.?$)", r"\1:00", body))
        if not found or (found["half"] and not 1 <= int(found["hour"]) <= 12):
            raise InputError(f'{quoted(text)} is not a time; write it as 05:07, "day 2 05:07" or "2026-03-14 05:07"')
        hour = int(found["hour"]) % 12 + 12 * (found["half"] == "p") if found["half"] else int(found["hour"])
        named = self._day(found, text)
        day = (named or 0) + hour // 24 if hour >= 24 else named
        offset = datetime.strptime(found["offset"].upper(), "%z").utcoffset() if found["offset"] else None
        if offset is not None and not (self.clock.zone and self.clock.day):
            raise InputError(f"{quoted(text)} has an offset from UTC, so the scenario needs a date and a zone")
        second = hour % 24 * 3600 + int(found["minute"]) * 60 + int(found["second"] or 0)
        return _Written(text, day, named is not None, second, offset)

    def _day(self, found: re.Match[str], text: str) -> int | None:
        first = self.clock.day
        if found["day"]:
            return int(found["day"]) - 1
        if not found["date"] and not found["weekday"]:
            return None
        if first is None:
            raise InputError(f'{quoted(text)} has a date, so the scenario needs one too: date = "2026-03-14"')
        if found["date"]:
            return (parse_date(found["date"]) - first).days
        for day in self._days():
            if f"{first + timedelta(day):%a %d}".casefold() == found["weekday"]:
                return day
        raise InputError(f"{quoted(text)} names no day of this scenario")

    def _days(self) -> range:
        return range(self.start // DAY - 1, min(self.end, self.start + MAX_HORIZON) // DAY + 2)

    def _days_inside(self, written: _Written) -> list[int]:
        return [d for d in self._days() if any(self.start <= t <= self.end for t in self._readings(written, d))]

    def _readings(self, written: _Written, day: int) -> list[int]:
        """When the wall clock shows a time: once, or twice around a change of the clocks."""
        if self.clock.day is None or self.clock.zone is None:
            return [day * DAY + written.second]
        zone = ZoneInfo(self.clock.zone)
        midnight = datetime.combine(self.clock.day, time())
        wall = midnight + timedelta(day, written.second)
        local = zone if written.offset is None else timezone(written.offset)
        origin = midnight.replace(tzinfo=zone).astimezone(UTC)
        return sorted({int((wall.replace(tzinfo=local, fold=fold) - origin).total_seconds()) for fold in (0, 1)})

    def _exactly(self, written: _Written, day: int) -> int:
        readings = self._readings(written, day)
        if len(readings) > 1:
            early, late = (self.clock.moment(reading) for reading in readings)
            if early.time() != late.time():
                raise InputError(f"{quoted(written.text)} does not exist: the clocks go forward that night")
            choices = " or ".join(f'"{self.dated(reading)}"' for reading in readings)
            raise InputError(f"{quoted(written.text)} comes twice as the clocks go back; write {choices}")
        return _in_range(readings[0], written.text)


def parse_date(text: str) -> date:
    found = re.fullmatch(r"((?:19|2[01])\d\d)-(\d\d?)-(\d\d?)", text.strip())
    with suppress(ValueError):
        if found:
            return date(*map(int, found.groups()))
    raise InputError(f"{quoted(text)} is not a date from 1900 to 2199; write it as 2026-03-14")


def parse_time(text: str, scenario: Scenario, *, after: int | None = None) -> int:
    """Seconds on the scenario's axis, from a clock time, a day or date and a time, or a bare number of seconds.

    Where a clock time comes round on several days of the scenario, the first from `after` on is meant.
    """
    axis = Axis.of(scenario)
    return axis.time(axis.unmistakable(text), after)
