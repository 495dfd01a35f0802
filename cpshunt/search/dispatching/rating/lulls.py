"""The time that the timetable leaves for relocations. In a peak there is none, so they must be made before it."""

from bisect import bisect_right
from itertools import accumulate

from cpshunt.resources.calendar import Calendar
from cpshunt.resources.windows import Windows
from cpshunt.search.dispatching.options import HALTS, Options
from cpshunt.stopping import heed_the_limit


def _relocation_starts(options: Options, calendar: Calendar) -> tuple[Windows, int]:
    """When a usual relocation could start if every call took its quickest way, and how long it takes."""
    table, world = options.destinations.workings, options.world
    ways = [call.ways[0] for call in options.calls if call.ways]
    for way in ways:
        heed_the_limit()
        booking = next(calendar.bookings(way.working, [(way.start, way.start)], more=way.door), None)
        calendar = booking.calendar if booking else calendar
    for way in sorted(ways, key=lambda way: way.call.consist.length if way.call.consist else 0):
        assert way.call.consist
        siding = way.working.destination if way.call.source else way.working.origin
        workings = sorted(table.trips(way.call.consist, siding, table.sidings, HALTS, True), key=lambda w: w.seconds)
        if workings:
            usual, period = workings[len(workings) // 4], [(options.situation.now, world.end)]
            return calendar.working_starts(usual, usual.packed, way.call.consist.reversal_time, period), usual.seconds
    return [], 0


class Lulls:
    """An estimate, from one usual relocation."""

    def __init__(self, options: Options, calendar: Calendar) -> None:
        starts, seconds = _relocation_starts(options, calendar)
        self._starts = [first for first, _ in starts]
        self._ends = [last + seconds for _, last in starts]
        self._spare = list(accumulate((last + seconds - first for first, last in starts), initial=0))

    def _spare_until(self, time: int) -> int:
        count = bisect_right(self._starts, time)
        return self._spare[count] - max(0, self._ends[count - 1] - time) if count else 0

    def spare(self, start: int, end: int) -> int:
        """The seconds between two times in which trains can be relocated."""
        return max(0, self._spare_until(end) - self._spare_until(start))

    def last_before(self, time: int) -> int:
        """When the last lull before a time ends."""
        count = bisect_right(self._starts, time)
        return min(time, self._ends[count - 1]) if count else time
