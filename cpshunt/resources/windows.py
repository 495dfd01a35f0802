"""Sets of times, as lists of windows in time order. A window includes both of its ends."""

from collections.abc import Iterable
from itertools import accumulate

Window = tuple[int, int]
Windows = list[Window]


def without(first: int, last: int, barred: Iterable[Window]) -> Windows:
    """The times from `first` to `last` that lie in none of the `barred` windows."""
    free = []
    for since, until in sorted(barred):
        if since > last or first > last:
            break
        if first < since:
            free.append((first, since - 1))
        first = max(first, until + 1)
    if first <= last:
        free.append((first, last))
    return free


def intersection(one: Windows, other: Windows) -> Windows:
    return [
        (max(first, since), min(last, until))
        for first, last in one
        for since, until in other
        if first <= until and since <= last
    ]


def union(windows: Iterable[Window]) -> Windows:
    joined: Windows = []
    for first, last in sorted(windows):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return joined


def shifted(windows: Windows, seconds: int) -> Windows:
    return [(first + seconds, last + seconds) for first, last in windows]


def full_periods(periods: Iterable[tuple[int, int]], capacity: int) -> list[tuple[int, int]]:
    """The periods in which `capacity` or more of the given ones overlap. A period does not include its end."""
    changes = sorted(change for start, end in periods for change in ((start, 1), (end, -1)))
    loads = accumulate(step for _, step in changes)
    spans = zip(changes, changes[1:], loads, strict=False)
    return [(start, end) for (start, _), (end, _), load in spans if load >= capacity and start < end]
