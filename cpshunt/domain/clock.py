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


def duration_text(seconds: int) -> str:
    """`30 s`, `4 min`, `1 h 5 min`."""
    hours, rest = divmod(abs(seconds), 3600)
    pieces = [f"{n} {word}" for n, word in ((hours, "h"), (rest // 60, "min"), (rest % 60, "s")) if n]
    return " ".join(pieces) or "0 s"


def length_text(millimetres: int) -> str:
    """`72.3 m`, exact to the millimetre."""
    return f"{millimetres / 1000:.3f}".rstrip("0").rstrip(".") + " m"
