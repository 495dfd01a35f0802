"""Bends the plane so that the lines of a yard run from left to right, as far as it can without squashing it.

The bend is a sum of smooth bumps. It is fitted by least squares so that, along every line, the line's own direction
becomes level and the distance to its neighbours stays as it is.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from cpshunt.report.diagram.layout import Line, distances, point_at

Array = NDArray[np.float64]

MOST_SAMPLES, MOST_BUMPS = 900, 160
CLOSEST_SAMPLES, CLOSEST_BUMPS = 20, 70  # metres
STIFFNESSES = tuple(0.5 * 4**power for power in range(9))  # tried in turn, until the bend squashes nothing
LEAST_SHARE = 0.35  # of any distance or area that the bend must keep
LEVELLING = 4  # how much more a level line counts than a true distance


def _samples(lines: Sequence[Line], weights: Sequence[float]) -> tuple[Array, Array, Array]:
    """Points along the lines, with the direction and the weight of each."""
    step = max(CLOSEST_SAMPLES, sum(distances(line)[-1] for line in lines) / MOST_SAMPLES)
    rows = []
    for line, weight in zip(lines, weights, strict=True):
        length = distances(line)[-1]
        points = [point_at(line, distance) for distance in np.linspace(0, length, 1 + round(length / step))]
        rows += [(*one, *other, weight) for one, other in pairwise(points) if one != other]
    table = np.array(rows).reshape(-1, 5)
    ways = table[:, 2:4] - table[:, :2]
    return table[:, :2] + ways / 2, ways / np.linalg.norm(ways, axis=1, keepdims=True), table[:, 4:]


def _centres(points: Array) -> tuple[Array, float]:
    """The cells of a grid that hold any of the points, and the size of a cell."""
    size = float(CLOSEST_BUMPS)
    while len(cells := np.unique(np.round(points / size), axis=0)) > MOST_BUMPS:
        size *= 1.3
    return cells * size, size


def _squares(points: Array, others: Array) -> Array:
    """Of the distance from each point to each of the others."""
    return (points[:, :1] - others[:, 0]) ** 2 + (points[:, 1:] - others[:, 1]) ** 2


class Bend:
    """`lines` are in metres, point the way that should become right, and count by their `weights`."""

    def __init__(self, lines: Sequence[Line], weights: Sequence[float]) -> None:
        points, along, weight = _samples(lines, weights)
        self.centres, size = _centres(points)
        self.reach = 2 * size
        self.amounts = np.zeros((len(self.centres), 2))
        # The matrices are small, and on a busy machine threads that wait for each other make them many times slower.
        with threadpool_limits(1):
            if len(points):
                self._fit(points, along, weight)

    def _fit(self, points: Array, along: Array, weight: Array) -> None:
        across = along[:, ::-1] * (-1, 1)
        slopes = [self._slopes(points, direction) for direction in (along, across)]
        equations = []
        for axis, emphasis in enumerate(((1, 1), (LEVELLING, 1))):
            table = np.vstack([slope * weight * more for slope, more in zip(slopes, emphasis, strict=True)])
            lacking = ((1 - axis - along[:, axis]) * emphasis[0], (axis - across[:, axis]) * emphasis[1])
            wanted = np.concatenate([part * weight[:, 0] for part in lacking])
            equations.append((table.T @ table, table.T @ wanted))
        for stiffness in STIFFNESSES:
            springs = stiffness * np.eye(len(self.centres))
            amounts = np.column_stack([np.linalg.solve(left + springs, right) for left, right in equations])
            areas = np.linalg.det(np.stack((along + slopes[0] @ amounts, across + slopes[1] @ amounts), axis=1))
            if areas.min() > LEAST_SHARE:
                bent = points + self._bumps(points) @ amounts
                if (_squares(bent, bent) >= LEAST_SHARE**2 * _squares(points, points)).all():
                    self.amounts = amounts
                    return

    def _bumps(self, points: Array) -> Array:
        """Multiquadrics, which carry a turn on beyond the last sample."""
        bumps: Array = np.sqrt(_squares(points, self.centres) + self.reach**2)
        return bumps

    def _slopes(self, points: Array, directions: Array) -> Array:
        ahead = (points * directions).sum(axis=1, keepdims=True) - directions @ self.centres.T
        slopes: Array = ahead / self._bumps(points)
        return slopes

    def __call__(self, line: Line) -> Line:
        points = np.array(line)
        return tuple((x, y) for x, y in (points + self._bumps(points) @ self.amounts).tolist())
