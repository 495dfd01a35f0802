"""The scenario's time axis, and amounts in words."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from attrs import frozen

DAY = 86_400


@frozen
class Clock:
    """Second 0 is the midnight that starts `day`. Seconds are elapsed time, also when the clocks change."""

    day: date | None = None
    zone: str | None = None

    def moment(self, seconds: int) -> datetime:
        """The wall clock at a point of the axis. Without a `day` only the time of day has meaning."""
        midnight = datetime.combine(self.day or date(2000, 1, 1), time())
        if self.zone is None or self.day is None:
            return midnight + timedelta(seconds=seconds)
        zone = ZoneInfo(self.zone)
        return (midnight.replace(tzinfo=zone).astimezone(UTC) + timedelta(seconds=seconds)).astimezone(zone)

    def text(self, seconds: int, *, with_day: bool = False) -> str:
        """`05:48`, or `05:48:30` off the minute; `with_day` puts `Tue 14` or `day 2` before it."""
        moment = self.moment(seconds)
        clock = moment.strftime("%H:%M:%S" if moment.second else "%H:%M")
        if not with_day:
            return clock
        return f"{moment:%a %d} {clock}" if self.day else f"day {seconds // DAY + 1} {clock}"


def _hours_minutes_seconds(seconds: int, words: tuple[str, str, str], joint: str) -> str:
    hours, rest = divmod(abs(seconds), 3600)
    amounts = zip((hours, *divmod(rest, 60)), words, strict=True)
    return joint.join(f"{amount}{joint}{word}" for amount, word in amounts if amount) or f"0{joint}s"


def duration_text(seconds: int) -> str:
    """For a sentence: `30 s`, `4 min`, `1 h 5 min`."""
    return _hours_minutes_seconds(seconds, ("h", "min", "s"), " ")


def short_duration(seconds: int) -> str:
    """For a file or a flag: `4m`, `1h5m`, `-30s`."""
    return "-" * (seconds < 0) + _hours_minutes_seconds(seconds, ("h", "m", "s"), "")


def length_text(millimetres: int) -> str:
    """`72.3 m`, exact to the millimetre."""
    return f"{millimetres / 1000:.3f}".rstrip("0").rstrip(".") + " m"
