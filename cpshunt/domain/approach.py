"""The way in of an arrival and the way out of a departure, between its track and the main line."""

from functools import lru_cache

from attrs import frozen

from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import ENDS, End, Track, Yard, opposite

Step = tuple[str, str]  # from a part into its neighbour


@frozen
class Approach:
    """The train holds `parts` for `seconds` before it arrives or after it departs, and needs `tracks` empty."""

    parts: tuple[str, ...] = ()
    tracks: tuple[str, ...] = ()
    seconds: int = 0
    electrified: bool = True
    dead_end: bool = False  # there is no way at all


def _is_outside(yard: Yard, step: Step) -> bool:
    part = yard.parts[step[1]]
    open_gate = isinstance(part, Track) and part.kind == "gate" and part.through and not (part.a and part.b)
    return (open_gate or part.kind == "boundary") and not part.buffer_stop


def _ends_at_buffer_stops(yard: Yard, track: Track, end: End) -> bool:
    """Whether every way from an end of a track does."""
    steps = [(track.name, first) for first in track.neighbours(end)]
    seen, stopped = set(steps), track.buffer_stop == end
    for before, name in steps:
        onward = [(name, after) for after in yard.onward(before, name)]
        if not onward and not yard.parts[name].buffer_stop:
            return False
        stopped |= not onward
        steps += [step for step in onward if step not in seen]
        seen.update(onward)
    return stopped


def _a_way_out(yard: Yard, track: Track, end: End, avoiding: str = "") -> tuple[str, ...]:
    """One with the fewest parts, by breadth-first search. Empty if there is none."""
    paths: dict[Step, tuple[str, ...]] = {(track.name, first): (first,) for first in track.neighbours(end)}
    queue = list(paths)
    for step in queue:
        if step[1] in (avoiding, track.name):
            continue
        if _is_outside(yard, step):
            return paths[step]
        for after in yard.onward(*step):
            if (step[1], after) not in paths:
                paths[step[1], after] = (*paths[step], after)
                queue.append((step[1], after))
    return ()


@lru_cache(maxsize=1024)
def _over(yard: Yard, parts: tuple[str, ...]) -> Approach:
    return Approach(
        parts,
        tuple(part for part in parts if part in yard.track),
        max(1, sum(yard.parts[part].run_time for part in parts)) if parts else 0,
        all(yard.parts[part].electrified or yard.parts[part].kind == "boundary" for part in parts),
    )


@lru_cache(maxsize=256)
def _derived(yard: Yard, name: str, end: End) -> Approach:
    """The parts that every way to the main line uses. A choice of ways is for the train's `route` to settle."""
    track = yard.track[name]
    ends_blind = track.kind == "siding" and not track.neighbours(end) and (track.a or track.b)
    if ends_blind or _ends_at_buffer_stops(yard, track, end):
        return Approach(dead_end=True)
    return _over(yard, tuple(p for p in _a_way_out(yard, track, end) if not _a_way_out(yard, track, end, avoiding=p)))


def usual_end(yard: Yard, name: str) -> End:
    """Where timetabled trains come and go: the end that does not face the yard, or else A, unless it is a dead end."""
    track = yard.track[name]
    facing = [end for end in ENDS if any(yard.parts[part].kind != "boundary" for part in track.neighbours(end))]
    end: End = "B" if facing == ["A"] else "A"
    return opposite(end) if _derived(yard.interned, name, end).dead_end else end


def approach_of(yard: Yard, train: Arrival | Departure) -> Approach:
    return _over(yard.interned, train.route) if train.route else _derived(yard.interned, train.track, train.end)
