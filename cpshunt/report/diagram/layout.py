"""Where each part of a yard lies on the page, and the arithmetic of lines."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from math import hypot

from attrs import evolve, frozen

from cpshunt.domain.yard import End, Track, Yard

Point = tuple[float, float]  # pixels, with y down
Line = tuple[Point, ...]
Link = tuple[str, str]  # two parts that are neighbours


@frozen
class Layout:
    """A line for each part, from its A end to its B end, and one for each pair of neighbours.

    A track's line is its usable length. A junction's is often a single point.
    """

    parts: dict[str, Line]
    links: dict[Link, Line]  # from the first part to the second; each pair is here once
    scale: float  # pixels to the metre, from left to right
    stretch: float = 1  # how many times larger the scale is from top to bottom
    gauge: float = 13  # how wide a train is drawn
    mapped: bool = False  # it follows the yard's geometry
    note: str = ""  # what a reader should know about it

    def link(self, here: str, there: str) -> Line:
        """Empty if the parts are no neighbours."""
        return self.links.get((here, there)) or self.links.get((there, here), ())[::-1]

    def metres(self, line: Line) -> list[float]:
        """The distance on the ground to each point of a line."""
        return distances([(x / self.scale, y / self.scale / self.stretch) for x, y in line])

    def trimmed(self, yard: Yard, usable: Mapping[str, tuple[float, float]]) -> "Layout":
        """Cuts tracks down to the stretch between two distances. What is cut off goes to the links at that end."""
        parts, stubs = dict(self.parts), dict[tuple[str, End | None], Line]()
        for name, (start, end) in usable.items():
            line = self.parts[name]
            parts[name] = cut(line, start, end)
            stubs[name, "A"], stubs[name, "B"] = cut(line, 0, start)[::-1], cut(line, end, distances(line)[-1])

        def stub(here: str, there: str) -> Line:
            return stubs.get((here, yard.end_towards(here, there)), ())

        links = {(a, b): simplified((*stub(a, b), *line, *stub(b, a)[::-1])) for (a, b), line in self.links.items()}
        return evolve(self, parts=parts, links=links)


def is_dead_end(yard: Yard, track: Track, end: End) -> bool:
    """Whether no move can leave a track by this end."""
    return all(yard.parts[name].kind == "boundary" for name in (track.a if end == "A" else track.b))


def links_of(yard: Yard) -> Iterator[Link]:
    """Each pair of neighbours, once."""
    seen = set()
    for name, part in yard.parts.items():
        seen.add(name)
        yield from ((name, other) for other in (*part.a, *part.b) if other not in seen)


def end_of(line: Line, end: End | None) -> Point:
    return line[0] if end == "A" else line[-1]


def distances(line: Sequence[Point]) -> list[float]:
    return list(accumulate((hypot(x2 - x1, y2 - y1) for (x1, y1), (x2, y2) in pairwise(line)), initial=0.0))


def point_at(line: Line, distance: float) -> Point:
    for ((x1, y1), (x2, y2)), (near, far) in zip(pairwise(line), pairwise(distances(line)), strict=True):
        if near < far and distance <= far:
            share = max(0.0, distance - near) / (far - near)
            return x1 + (x2 - x1) * share, y1 + (y2 - y1) * share
    return line[-1]


def middle(line: Line) -> Point:
    return point_at(line, distances(line)[-1] / 2)


def cut(line: Line, start: float, end: float) -> Line:
    """The stretch of a line between two distances along it."""
    between = (point for point, distance in zip(line, distances(line), strict=True) if start < distance < end)
    return (point_at(line, start), *between, point_at(line, end))


def simplified(line: Sequence[Point]) -> Line:
    """The same line without the points at which it runs straight on."""
    kept: list[Point] = []
    for point in line:
        if len(kept) > 1:
            before, after, direct = (distances(pair)[-1] for pair in (kept[-2:], (kept[-1], point), (kept[-2], point)))
            if before + after - direct < 1e-6:
                kept.pop()
        if not kept or point != kept[-1]:
            kept.append(point)
    return tuple(kept)
