"""A yard's layout from its geometry.

A yard is far longer than it is wide, so at its true shape neighbouring tracks would merge. It is turned to lie from
left to right, straightened, and widened until a train fits on each track. It is never mirrored.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from math import atan2, cos, hypot, pi, radians, sin
from statistics import fmean, median

from cpshunt.domain.yard import Yard, points_of
from cpshunt.report.diagram.layout import Layout, Line, Link, Point, distances, end_of, is_dead_end, links_of, middle
from cpshunt.report.diagram.straighten import Bend
from cpshunt.report.diagram.strands import left_ends

METRES_A_DEGREE = 111_195
WIDTH, LARGEST = 1500, 8000  # pixels: the width aimed at, and the most in either direction
PITCH = 14  # pixels between neighbouring tracks
SPACINGS = (3.0, 6.0)  # metres: the least and most that neighbouring tracks are taken to be apart
STRETCHES = (6, 5, 4, 3, 2.5, 2, 1.5)
STEEPEST, STEEP_SHARE = 0.9, 0.1  # tracks close up where they slope, so only this share of them may be steeper
LONGEST_PIECE, MOST_PIECES = 30, 40  # metres, and pieces to a straight line, for bending it
RUNNING_LINE = 0.5  # the weight in straightening of a line that is no track
ROOM, SHRINK = (150, 12), 0.2  # farther than these metres along and across from any track, distances shrink to this
COMPASS = ("right", "lower right", "bottom", "lower left", "left", "upper left", "top", "upper right")

Lines = dict[str | Link, Line]


def _moved(lines: Lines, move: Callable[[float, float], Point]) -> Lines:
    return {name: tuple(move(x, y) for x, y in line) for name, line in lines.items()}


def _segments(lines: Iterable[Line]) -> Iterator[tuple[float, float, float, float]]:
    """The start and the extent of each straight piece."""
    return ((x1, y1, x2 - x1, y2 - y1) for line in lines for (x1, y1), (x2, y2) in pairwise(line))


def _in_metres(yard: Yard) -> Lines:
    """A junction without geometry lies among the ends of its neighbours, and one with no way to any is left out."""
    degrees = {name: points_of(part) for name, part in yard.parts.items() if part.geometry}
    east, north = degrees[yard.tracks[0].name][0]
    narrowing = METRES_A_DEGREE * cos(radians(north))
    lines: Lines = {
        name: tuple((((x - east + 180) % 360 - 180) * narrowing, (north - y) * METRES_A_DEGREE) for x, y in points)
        for name, points in degrees.items()
    }

    def end(name: str, neighbour: str) -> Point:
        return end_of(lines[name], yard.end_towards(name, neighbour))

    placed = list(degrees)
    for name in placed:
        part = yard.parts[name]
        for other in (other for other in (*part.a, *part.b) if other not in lines):
            neighbours = (*yard.parts[other].a, *yard.parts[other].b)
            ends = [end(neighbour, other) for neighbour in neighbours if neighbour in lines]
            lines[other] = ((fmean(x for x, _ in ends), fmean(y for _, y in ends)),)
            placed.append(other)
    return lines | {(a, b): (end(a, b), end(b, a)) for a, b in links_of(yard) if a in lines}


def _heading(tracks: list[Line]) -> float:
    """The direction of most of the track, from A to B. Doubling the angles makes opposite directions add up."""
    pieces = [(hypot(dx, dy), 2 * atan2(dy, dx)) for _, _, dx, dy in _segments(tracks)]
    angle = atan2(sum(size * sin(turn) for size, turn in pieces), sum(size * cos(turn) for size, turn in pieces)) / 2
    forward = sum(dx * cos(angle) + dy * sin(angle) for _, _, dx, dy in _segments(tracks))
    return angle if forward >= 0 else angle + pi


def _finely(line: Line) -> Line:
    """With enough points to be bent."""
    points = list(line[:1])
    for x, y, dx, dy in _segments([line]):
        pieces = min(MOST_PIECES, 1 + int(hypot(dx, dy) / LONGEST_PIECE))
        points += [(x + dx * piece / pieces, y + dy * piece / pieces) for piece in range(1, pieces + 1)]
    return tuple(points)


def _squeeze(spans: Iterable[tuple[float, float]], room: float) -> Callable[[float], float]:
    """A map of one axis that keeps the spans, with some room round them, and shrinks the rest."""
    edges: list[float] = []
    for low, high in sorted(spans):
        if edges and low - room <= edges[-1]:
            edges[-1] = max(edges[-1], high + room)
        else:
            edges += [low - room, high + room]
    kept = list(zip(edges[::2], edges[1::2], strict=True))
    return lambda at: SHRINK * at + (1 - SHRINK) * sum(min(max(at, low), high) - low for low, high in kept)


def _spacing(tracks: list[Line]) -> float:
    """The usual distance from the middle of a track to the one beside it."""
    pieces, nearest = list(_segments(tracks)), []
    for x, y in map(middle, tracks):
        apart = (abs(y1 + dy * (x - x1) / dx - y) for x1, y1, dx, dy in pieces if dx and 0 <= (x - x1) / dx <= 1)
        nearest.append(min((gap for gap in apart if gap > 1), default=SPACINGS[1]))
    return min(max(median(nearest), SPACINGS[0]), SPACINGS[1])


def _stretch(tracks: list[Line]) -> float:
    """The most that the yard can be widened."""
    pieces = [(hypot(dx, dy), abs(dx), abs(dy)) for _, _, dx, dy in _segments(tracks)]
    allowed = STEEP_SHARE * sum(size for size, _, _ in pieces)
    steep = {times: sum(size for size, dx, dy in pieces if dy * times > dx * STEEPEST) for times in STRETCHES}
    return next((times for times in STRETCHES if steep[times] <= allowed), 1)


def _usable(yard: Yard, layout: Layout) -> dict[str, tuple[float, float]]:
    """What a track's line has beyond its length is clearance, at the ends where there are switches."""
    stretches = {}
    for name, track in yard.track.items():
        drawn, metres = distances(layout.parts[name])[-1], layout.metres(layout.parts[name])[-1]
        if 0 < track.length / 1000 < metres:
            spare = drawn * (1 - track.length / 1000 / metres)
            start = spare * (1 - is_dead_end(yard, track, "A") + is_dead_end(yard, track, "B")) / 2
            stretches[name] = start, start + drawn - spare
    return stretches


def _straightened(yard: Yard, lines: Lines) -> Lines:
    left = left_ends(yard)
    names = [name for name in lines if isinstance(name, str)]
    rightward = [lines[name][:: 1 if left[name] == "A" else -1] for name in names]
    bend = Bend(rightward, [1 if name in yard.track else RUNNING_LINE for name in names])
    lines = {name: bend(_finely(line)) for name, line in lines.items()}
    tracks = [lines[name] for name in yard.track]
    along = _squeeze(((min(line)[0], max(line)[0]) for line in tracks), ROOM[0])
    across = _squeeze(((min(y for _, y in line), max(y for _, y in line)) for line in tracks), ROOM[1])
    return _moved(lines, lambda x, y: (along(x), across(y)))


def mapped(yard: Yard) -> Layout:
    """Every track must have a line of geometry."""
    lines, left = _in_metres(yard), left_ends(yard)
    angle = _heading([lines[name][:: 1 if left[name] == "A" else -1] for name in yard.track])
    lines = _moved(lines, lambda x, y: (x * cos(angle) + y * sin(angle), y * cos(angle) - x * sin(angle)))
    lines = _straightened(yard, lines)
    xs, ys = zip(*(point for line in lines.values() for point in line), strict=True)
    length, breadth = max(1, max(xs) - min(xs)), max(1, max(ys) - min(ys))
    tracks = [lines[name] for name in yard.track]
    across = min(PITCH / _spacing(tracks), LARGEST / breadth)
    along = min(max(WIDTH / length, across / _stretch(tracks)), across, LARGEST / length)
    lines = _moved(lines, lambda x, y: (x * along, y * across))
    parts = {key: line for key, line in lines.items() if isinstance(key, str)}
    links = {key: line for key, line in lines.items() if not isinstance(key, str)}
    north = COMPASS[round((-pi / 2 - angle) / (pi / 4)) % len(COMPASS)]
    widened = f" and widened {across / along:.1f} times" if across > 1.05 * along else ""
    note = f"From the map, straightened{widened}; north is towards the {north}."
    layout = Layout(parts, links, along, across / along, gauge=PITCH - 3, mapped=True, note=note)
    return layout.trimmed(yard, _usable(yard, layout))
