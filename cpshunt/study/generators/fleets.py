"""The unit types for a yard that comes without stock."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import Part, Yard, points_of
from cpshunt.study.generators.fit import Entrance, Fit

# Four NS types, with the lengths and norms that Robust-Rail publishes.
USUAL_TYPES = (
    UnitType("SLT-4", 69_360, "SLT", reversal_time=120, walk_time=64, carriages=4),
    UnitType("SLT-6", 100_540, "SLT", reversal_time=120, walk_time=90, carriages=6),
    UnitType("VIRM-4", 108_560, "VIRM", reversal_time=280, walk_time=100, carriages=4),
    UnitType("VIRM-6", 162_060, "VIRM", reversal_time=280, walk_time=144, carriages=6),
)
# Invented, for a yard that those do not fit.
TRAMS = (
    UnitType("LRV-2", 28_000, "LRV", reversal_time=60, walk_time=25, carriages=2),
    UnitType("LRV-3", 37_000, "LRV", reversal_time=60, walk_time=35, carriages=3),
)
DIESELS = (
    UnitType("DMU-1", 27_000, "DMU", electric=False, reversal_time=120, walk_time=25),
    UnitType("DMU-2", 42_000, "DMU", electric=False, reversal_time=120, walk_time=40, carriages=2),
    UnitType("DMU-3", 62_000, "DMU", electric=False, reversal_time=120, walk_time=55, carriages=3),
)
SHARPEST_MAIN_LINE_CURVE = 80  # metres of radius
METRES_A_DEGREE = 111_200


def _bends(part: Part) -> Iterator[tuple[float, float]]:
    """The angle at each inner point of a part's geometry, and the metres over which it turns."""
    points = points_of(part)
    narrowing = math.cos(math.radians(points[0][1])) if points else 1
    plane = [complex(longitude * narrowing, latitude) * METRES_A_DEGREE for longitude, latitude in points]
    segments = [there - here for here, there in pairwise(plane) if here != there]
    return ((abs(cmath.phase(after / before)), (abs(before) + abs(after)) / 2) for before, after in pairwise(segments))


def is_light_rail(yard: Yard) -> bool:
    """Whether much of its curvature is too sharp for main-line stock. A few misplaced points do not make it so."""
    bends = [bend for part in yard.parts.values() for bend in _bends(part)]
    sharp = sum(angle for angle, metres in bends if metres < SHARPEST_MAIN_LINE_CURVE * angle)
    return 3 * sharp > sum(angle for angle, _ in bends)


def fleet_for(yard: Yard, entrances: Sequence[Entrance]) -> tuple[UnitType, ...]:
    """The first fleet whose two shortest types can use at least half as much of the sidings as those of any other."""
    fleets = (TRAMS, DIESELS) if is_light_rail(yard) else (USUAL_TYPES, TRAMS, DIESELS)
    fit = Fit(Scenario(yard, (), 0, 1), entrances)
    usable = [sum(fit.parking_length(fit.consist([kind])) for kind in fleet[:2]) for fleet in fleets]
    return next(fleet for fleet, length in zip(fleets, usable, strict=True) if 2 * length >= max(usable))
