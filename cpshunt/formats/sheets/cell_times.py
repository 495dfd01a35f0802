"""Times, dates and durations as spreadsheets hold them, turned into the words of a native file."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

from attrs import frozen

from cpshunt.domain.clock import DAY
from cpshunt.domain.errors import InputError
from cpshunt.formats.times import parse_date, parse_duration, quoted

EXCEL_EPOCH = datetime(1899, 12, 30)
_SERIALS = range(20_000, 110_000)  # Excel's numbers for the days from 1954 to 2201
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATE = re.compile(
    _WEEKDAY + r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]) ?(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?(?:\2|, |\. ) ?"
    r"(\d{4}|\d\d?)(?:$|,? |t)(.*)",
    re.ASCII,
)
CLOCK = re.compile(r"(\d{1,4})(?:[:.hu]\d| ?[ap])")  # how a time without a day begins
_NUMBER = re.compile(r"(\d{1,12})(?:[.,](\d{1,20}))?", re.ASCII)
_UNITS = dict.fromkeys(("s", "sec", "secs", "seconds"), "s") | dict.fromkeys(("h", "hours"), "h")
_UNITS |= dict.fromkeys(("m", "min", "mins", "minutes"), "m")


class ShownTime(timedelta):
    """A workbook's time whose format shows two `fields`: "h:mm" or "m:ss"."""

    fields = ""

    def __str__(self) -> str:
        seconds = round(self.total_seconds())
        large, small = divmod(round(seconds / 60) if self.fields == "h:mm" else seconds, 60)
        return f"{large}:{small:02}"


def shown_time(cell: time | timedelta, number_format: str) -> time | timedelta:
    letters = re.sub(r'"[^"]*"|\[\$[^\]]*\]|am/pm', "", number_format.casefold())
    if ("h" in letters) == ("s" in letters):
        return cell
    shown = ShownTime(seconds=_elapsed(cell) or 0)
    shown.fields = "h:mm" if "h" in letters else "m:ss"
    return shown


def looks_like_time(cell: Any) -> bool:
    if isinstance(cell, datetime):
        return cell.time() != time()
    clock = r"(?:.{6,20}[ t])?\d\d?:[0-5]\d(?::\d\d)?(?: ?[ap]m)?|[0-2]\d[.hu][0-5]\d"
    return isinstance(cell, time | timedelta) or bool(re.fullmatch(clock, words_of(cell)))


def words_of(cell: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(cell)[:200]).casefold().split())


def _clock(seconds: float) -> str:
    whole = round(seconds)
    if whole < 0:
        raise InputError("the time is negative")
    return f"{whole // 3600:02}:{whole // 60 % 60:02}" + f":{whole % 60:02}" * bool(whole % 60)


def _elapsed(cell: Any) -> float | None:
    """The seconds in an Excel time. One past 24:00 shows as a day in January 1900."""
    if isinstance(cell, time):
        return _elapsed(timedelta(0, cell.hour * 3600 + cell.minute * 60 + cell.second, cell.microsecond))
    if isinstance(cell, datetime) and cell.year <= 1900:
        return max(cell - datetime(1899, 12, 31), cell - datetime.combine(cell, time())).total_seconds()
    return cell.total_seconds() if isinstance(cell, timedelta) else None


def _stamp(moment: datetime) -> str:
    return (moment + timedelta(seconds=0.5)).isoformat(" ", "seconds")


@frozen
class TimeStyle:
    """What the time cells of a sheet show about each other, which settles those that are ambiguous alone."""

    date_order: str | None = None
    fractions: bool = False  # a number such as 0.9236 is a part of a day
    dotted: bool = False  # a number such as 22.10 is a clock time
    compact: bool = False  # 0507 is a clock time

    @staticmethod
    def of(cells: Iterable[Any], date_order: str | None) -> "TimeStyle":
        texts = [words_of(cell) for cell in cells]
        numbers = [(found[1], found[2] or "") for text in texts if (found := _NUMBER.fullmatch(text))]
        dates = [found for text in texts if (found := _DATE.fullmatch(text)) and len(found[1]) < 3]
        pairs = [(int(found[1]), int(found[3])) for found in dates if found[1].isdigit() and found[3].isdigit()]
        orders = {"day-first" if first > 12 else "month-first" for first, second in pairs if max(first, second) > 12}
        return TimeStyle(
            date_order or (orders.pop() if len(orders) == 1 else None),
            any(len(decimals) > 2 and int(whole) < 2 for whole, decimals in numbers),
            any(len(decimals) == 2 and (int(whole) > 1 or len(whole) == 2) for whole, decimals in numbers),
            any(len(whole) == 4 and whole[0] == "0" and not decimals for whole, decimals in numbers),
        )

    def time(self, cell: Any, measure: str = "") -> str:
        if (seconds := _elapsed(cell)) is not None:
            return _clock(seconds)
        if isinstance(cell, datetime):
            return _stamp(cell)
        words = words_of(cell)
        if found := _NUMBER.fullmatch(words):
            return self._number(words, found[1], found[2] or "", measure)
        if (found := _DATE.fullmatch(words)) and (found[5] or len(found[1]) == 4 or len(found[4]) == 4):
            if not found[5]:
                raise InputError(f"{quoted(cell)} is a date without a time")
            if found[4] in ("1899", "1900") or found[1] in ("1899", "1900"):
                raise InputError(f"{quoted(cell)} is Excel's way to show a time past 24:00; format it as [h]:mm")
            return f"{self._date(found)} {found[5]}"
        if found := re.fullmatch(r"(\d\d?)(:\d\d) ?(?:\(\+1\)|\+1)", words):  # the next day
            return f"{int(found[1]) + 24}{found[2]}"
        return words.removesuffix(" h").removesuffix(" uur").removesuffix(" uhr")

    def _number(self, words: str, whole: str, decimals: str, measure: str) -> str:
        number = float(f"{whole}.{decimals}0")
        if _UNITS.get(measure):
            return str(parse_duration(f"{number:f}{_UNITS[measure]}"))
        if (self.compact or measure == "hhmm") and not decimals and len(whole) <= 4:
            return f"{int(whole) // 100}:{int(whole) % 100:02}"
        if int(whole) in _SERIALS and decimals:
            return _stamp(EXCEL_EPOCH + timedelta(number))
        if self.fractions and number < 8 and (len(decimals) > 2 or not self.dotted):
            return _clock(number * DAY)
        if len(decimals) == 2 and (self.dotted or whole != "0") and len(whole) <= 2:
            return f"{whole}:{decimals}"
        raise InputError(
            f"{quoted(words)} could be several times; write it as 05:07, or end the heading with (hhmm) or (s)"
        )

    def day(self, cell: Any) -> str:
        """The words that go before a time of day: a date, or `day 2`."""
        if isinstance(cell, date):
            return cell.isoformat()[:10]
        words = words_of(cell)
        if found := re.fullmatch(r"(?:day ?)?(\d{1,6})(?:[.,]0+)?", words, re.ASCII):
            number = int(found[1])
            return str((EXCEL_EPOCH + timedelta(number)).date()) if number in _SERIALS else f"day {number}"
        if re.fullmatch(r"\d{8}", words):
            return str(parse_date(f"{words[:4]}-{words[4:6]}-{words[6:]}"))
        if found := _DATE.fullmatch(words):
            return self._date(found)
        cause = (
            "has no year, and could be either way round" if re.fullmatch(r"\d+[-/.]\d+\.?", words) else "is not a date"
        )
        raise InputError(f"{quoted(cell)} {cause}; write it as 2026-03-14")

    def _date(self, found: re.Match[str]) -> str:
        first, mark, second, last = found.group(1, 2, 3, 4)
        if len(first) == 4 and first.isdigit():
            year, month, day = first, second, last
        else:
            year = last if len(last) == 4 else f"20{last:0>2}"
            month_first = self._month_first(first, mark, second, year)
            month, day = (first, second) if month_first else (second, first)
        return str(parse_date(f"{year}-{_MONTHS.index(month[:3]) + 1 if month[:3] in _MONTHS else month}-{day}"))

    def _month_first(self, first: str, mark: str, second: str, year: str) -> bool:
        if not first.isdigit() or not second.isdigit():
            return not first.isdigit()
        if self.date_order:
            return self.date_order == "month-first"
        if mark == "." or int(first) == int(second) or max(int(first), int(second)) > 12:
            return mark != "." and int(second) > 12
        raise InputError(
            f'"{first}{mark}{second}{mark}{year}" could be day first or month first; write it as '
            f"{year}-{second:0>2}-{first:0>2} or {year}-{first:0>2}-{second:0>2} "
            '(for its own tables a scenario may set date_order = "day-first" or "month-first")'
        )


def duration(cell: Any, measure: str = "") -> str:
    """A bare number needs its unit in the heading: nothing else tells 30 seconds from 30 minutes."""
    seconds, words = _elapsed(cell), words_of(cell)
    if measure in ("m:ss", "mm:ss"):
        # A spreadsheet takes 2:30 for hours and minutes, whatever the heading says.
        if isinstance(cell, ShownTime):
            seconds = seconds if cell.fields == "m:ss" or cell.seconds % 60 else None
        elif (seconds and seconds >= 3600 and seconds % 60 == 0) or re.fullmatch(r"0*[1-9]\d*:\d\d:00", words):
            raise InputError(f'{quoted(cell)} has hours, though the heading says ({measure}); write it as "2m30s"')
    if seconds is not None:
        return f"{round(seconds)}s"
    if re.fullmatch(r"[+-]?\d(?:[.,]\d+)?e[+-]\d\d?", words):
        cell = words = f"{float(words.replace(',', '.')):f}"
    if re.fullmatch(r"[+-]?\d+(?:[.,]\d+)?", words):
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", words) and isinstance(cell, str) and _UNITS.get(measure) != "h":
            raise InputError(f"{quoted(cell)} could have decimals or thousands; write it without a separator")
        if measure in _UNITS or float(words.replace(",", ".")) == 0:
            return re.sub(r"(?<=[.,]\d{9})\d+", "", words) + _UNITS.get(measure, "s")
        raise InputError(f'{quoted(cell)} could be minutes or seconds; write "{words}m", or end the heading with (min)')
    if found := re.fullmatch(r"(\d+):(\d\d)", words):
        if measure in ("h:mm", "hh:mm", "m:ss", "mm:ss"):
            return f"{found[1]}h{found[2]}m" if measure[0] == "h" else f"{found[1]}m{found[2]}s"
        raise InputError(f"{quoted(cell)} could be hours or minutes; end the heading with (h:mm) or (m:ss)")
    return words
