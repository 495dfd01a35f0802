"""Things that are out of use for a while: closed parts and failed units."""

from attrs import frozen

NEVER = 10**11  # later than any time on a scenario's axis


class Outage:
    """It lasts from `start` up to `end`, or until further notice if it has no `end`."""

    __slots__ = ()
    start: int
    end: int | None

    def until(self, without_end: int = NEVER) -> int:
        return without_end if self.end is None else self.end

    def covers(self, time: int) -> bool:
        return self.start <= time < self.until()


@frozen
class Closure(Outage):
    """A track, junction or facility that is out of use. A `possession` must also be empty."""

    part: str
    start: int
    end: int | None = None
    possession: bool = False
    known: int | None = None  # when it became known; what had begun by then finishes
    facility: bool = False  # `part` names a facility, which may share its name with a track


@frozen
class Failure(Outage):
    """A unit that may not depart during a period, nor move at all if it is `immobile`."""

    unit: str
    start: int
    end: int | None = None
    immobile: bool = False
