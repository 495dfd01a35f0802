"""Service days: their dates, the instant that their times count from, and the services that run on each."""

import re
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from attrs import frozen

from cpshunt.domain.clock import DAY, Clock
from cpshunt.formats.files import refusal
from cpshunt.formats.gtfs.tables import Feed

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def gtfs_date(text: str) -> date:
    if not re.fullmatch(r"\d{8}", text, re.ASCII):
        raise ValueError(text)
    return date(int(text[:4]), int(text[4:6]), int(text[6:]))


def gtfs_time(text: str) -> int:
    found = _TIME.fullmatch(text)
    if not found:
        raise ValueError(text)
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)


def service_start(day: date, zone: str) -> int:
    """POSIX time of noon minus 12 hours, which is not midnight on the days when the clocks change."""
    return int(datetime.combine(day, time(12), ZoneInfo(zone)).timestamp()) - DAY // 2


def axis_start(clock: Clock) -> int:
    """POSIX time of second 0 of a clock that has a day and a zone."""
    return int(clock.moment(0).timestamp())


@frozen
class Weekly:
    """A row of calendar.txt."""

    service: str
    first: date
    last: date
    weekdays: tuple[bool, ...]


@frozen
class Calendar:
    """Weekly patterns, and the services that are added (True) or removed (False) on single days."""

    weekly: tuple[Weekly, ...]
    exceptions: dict[date, dict[str, bool]]

    def services(self, day: date) -> set[str]:
        runs = {w.service: True for w in self.weekly if w.first <= day <= w.last and w.weekdays[day.weekday()]}
        return {service for service, running in (runs | self.exceptions.get(day, {})).items() if running}

    def known_services(self) -> set[str]:
        return {weekly.service for weekly in self.weekly}.union(*self.exceptions.values())

    def span(self) -> tuple[date, date] | None:
        """The first and last day that the feed covers."""
        days = [day for day, changes in self.exceptions.items() if any(changes.values())]
        days += [day for weekly in self.weekly for day in (weekly.first, weekly.last)]
        return (min(days), max(days)) if days else None


def read_calendar(feed: Feed) -> Calendar:
    def day(column: str, text: str) -> date:
        return feed.value(column, text, gtfs_date, "a date such as 20260314")

    if not feed.has("calendar.txt") and not feed.has("calendar_dates.txt"):
        raise refusal(feed.file, "this is no complete GTFS feed: it lacks both calendar.txt and calendar_dates.txt")
    weekly, flag, change = [], {"0": False, "1": True}.__getitem__, {"1": True, "2": False}.__getitem__
    for service, first, last, *cells in feed.rows("calendar.txt", ("service_id", "start_date", "end_date", *_WEEKDAYS)):
        weekdays = tuple(feed.value(name, cell, flag, "0 or 1") for name, cell in zip(_WEEKDAYS, cells, strict=True))
        weekly.append(Weekly(service, day("start_date", first), day("end_date", last), weekdays))
    exceptions: dict[date, dict[str, bool]] = {}
    for service, when, kind in feed.rows("calendar_dates.txt", ("service_id", "date", "exception_type")):
        exceptions.setdefault(day("date", when), {})[service] = feed.value("exception_type", kind, change, "1 or 2")
    return Calendar(tuple(weekly), exceptions)
