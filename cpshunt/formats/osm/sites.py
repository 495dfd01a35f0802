"""Finds the separate yards in a map of a whole line or region."""

from collections import defaultdict
from itertools import pairwise, product

import networkx as nx
from attrs import frozen

from cpshunt.formats.osm import plane
from cpshunt.formats.osm.extract import Extract
from cpshunt.formats.osm.plane import Box
from cpshunt.formats.osm.rails import projection_for, track_ways

PARKING_SERVICES = ("yard", "siding")
# All in metres.
WIDEST_YARD = 5000
CELL = 400  # sidings in the same or adjacent squares of this size belong together
MARGIN = 400  # around the sidings, for the throat and the entrance


@frozen
class Site:
    """A box around some sidings, and their length in metres."""

    box: Box
    metres: float


def find_sites(extract: Extract) -> list[Site]:
    """Largest first. There are none if all the sidings could be one yard."""
    projection = projection_for(extract, None)
    points: defaultdict[tuple[int, int], list[complex]] = defaultdict(list)
    metres: defaultdict[tuple[int, int], float] = defaultdict(float)
    touching: nx.Graph[tuple[int, int]] = nx.Graph()
    for way in track_ways(extract):
        if way.tags.get("service") in PARKING_SERVICES:
            line = [projection.point(extract.positions[node]) for node in way.nodes if node in extract.positions]
            for pair in pairwise(line):
                if abs(pair[1] - pair[0]) < WIDEST_YARD:
                    cells = [(int(point.real // CELL), int(point.imag // CELL)) for point in pair]
                    touching.add_edge(cells[0], cells[1])
                    points[cells[0]] += pair
                    metres[cells[0]] += abs(pair[1] - pair[0])
    if not points:
        return []
    low, high = plane.corners(point for found in points.values() for point in found)
    if abs(high - low) <= WIDEST_YARD:
        return []
    for (x, y), east, north in product(list(touching), (-1, 0, 1), (-1, 0, 1)):
        if (x + east, y + north) in touching:
            touching.add_edge((x, y), (x + east, y + north))
    sites = []
    for group in nx.connected_components(touching):
        low, high = plane.corners((point for cell in group for point in points[cell]), MARGIN)
        # Rounded as it is printed, so that `--box` with the printed box gives the same yard.
        edges = (round(degrees, 4) for corner in (low, high) for degrees in projection.position(corner))
        sites.append(Site(Box(*edges), sum(metres[cell] for cell in group)))
    return sorted(sites, key=lambda site: (-site.metres, str(site.box)))
