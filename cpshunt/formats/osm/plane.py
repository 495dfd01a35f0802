"""Plane geometry. A point is a complex number: metres east, plus metres north times i."""

import cmath
import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from attrs import frozen

Position = tuple[float, float]  # longitude, latitude
Line = Sequence[complex]

EQUATOR_RADIUS = 6_378_137  # WGS 84
ECCENTRICITY_SQUARED = 0.00669438


@frozen
class Box:
    """A rectangle in degrees."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, position: Position) -> bool:
        return self.west <= position[0] <= self.east and self.south <= position[1] <= self.north

    def clip(self, start: Position, end: Position) -> tuple[Position, Position] | None:
        """The stretch of a segment that is inside, by Liang and Barsky's method. An end inside is returned as it is."""
        enters, leaves = 0.0, 1.0
        for axis, low, high in ((0, self.west, self.east), (1, self.south, self.north)):
            step = end[axis] - start[axis]
            if step:
                near, far = sorted(((low - start[axis]) / step, (high - start[axis]) / step))
                enters, leaves = max(enters, near), min(leaves, far)
            elif not low <= start[axis] <= high:
                return None
        if enters >= leaves:
            return None

        def at(share: float) -> Position:
            return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])

        return start if self.holds(start) else at(enters), end if self.holds(end) else at(leaves)

    def __str__(self) -> str:
        return f"{self.west:.4f},{self.south:.4f},{self.east:.4f},{self.north:.4f}"


@frozen
class Projection:
    """Equirectangular about an origin, which is true to a part in a thousand within 5 km of it."""

    origin: Position
    east: float  # metres in a degree
    north: float

    @classmethod
    def about(cls, origin: Position) -> "Projection":
        latitude = math.radians(max(-89, min(89, origin[1])))
        flattening = 1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        degree = math.radians(EQUATOR_RADIUS) / math.sqrt(flattening)
        return cls(origin, degree * math.cos(latitude), degree * (1 - ECCENTRICITY_SQUARED) / flattening)

    def point(self, position: Position) -> complex:
        return complex((position[0] - self.origin[0]) * self.east, (position[1] - self.origin[1]) * self.north)

    def position(self, point: complex) -> Position:
        return self.origin[0] + point.real / self.east, self.origin[1] + point.imag / self.north

    def text(self, point: complex) -> str:
        """As `--gate` takes it."""
        return "{:.5f},{:.5f}".format(*self.position(point))


def corners(points: Iterable[complex], margin: float = 0) -> tuple[complex, complex]:
    """The south-west and north-east corners of the rectangle around some points."""
    xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
    return complex(min(xs) - margin, min(ys) - margin), complex(max(xs) + margin, max(ys) + margin)


def overlap(one: tuple[complex, complex], other: tuple[complex, complex]) -> bool:
    gaps = one[0] - other[1], other[0] - one[1]
    return all(gap.real <= 0 and gap.imag <= 0 for gap in gaps)


def length(line: Line) -> float:
    return sum(abs(end - start) for start, end in pairwise(line))


def deflection(one: complex, other: complex) -> float:
    """The degrees by which a train turns between two legs, each given as its direction away from their node."""
    return abs(math.degrees(cmath.phase(-one * other.conjugate())))


def head(line: Line, metres: float) -> list[complex]:
    """The first metres of a line, or all of it."""
    points = [line[0]]
    for start, end in pairwise(line):
        step = abs(end - start)
        if step > metres:
            return [*points, start + (end - start) * metres / step]
        points.append(end)
        metres -= step
    return points


def distance(point: complex, line: Line) -> float:
    nearest = abs(point - line[0])
    for start, end in pairwise(line):
        if start != end:
            share = ((point - start) / (end - start)).real
            if share > 0:  # else the start is nearest, which has been measured
                away = abs((end if share >= 1 else start + share * (end - start)) - point)
                if away < nearest:
                    nearest = away
    return nearest


def inside(point: complex, ring: Line) -> bool:
    crossings = 0
    for start, end in pairwise(ring):
        if (start.imag > point.imag) != (end.imag > point.imag):
            share = (point.imag - start.imag) / (end.imag - start.imag)
            crossings += point.real < start.real + share * (end.real - start.real)
    return crossings % 2 == 1


def samples(line: Line, spacing: float) -> list[complex]:
    """Points at equal distances along a line, from its start."""
    points, ahead = [], 0.0
    for start, end in pairwise(line):
        step = abs(end - start)
        while ahead < step:
            points.append(start + (end - start) * ahead / step)
            ahead += spacing
        ahead -= step
    return points


def simplified(line: Line, tolerance: float) -> list[complex]:
    """Without the points that lie within `tolerance` of what remains, by Douglas and Peucker's method."""
    kept, spans = {0, len(line) - 1}, [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        offsets = ((distance(line[at], (line[first], line[last])), at) for at in range(first + 1, last))
        offset, farthest = max(offsets, default=(0, 0))
        if offset > tolerance:
            kept.add(farthest)
            spans += [(first, farthest), (farthest, last)]
    return [line[at] for at in sorted(kept)]
