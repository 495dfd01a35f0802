"""The rails of an extract as a graph of nodes, cut to a box and mended where the drawing is faulty."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count, pairwise
from statistics import median_low

from attrs import Factory, define, evolve, frozen
from networkx.utils import UnionFind

from cpshunt.formats.osm import plane
from cpshunt.formats.osm.extract import Extract, Tags, Way
from cpshunt.formats.osm.notes import Notes
from cpshunt.formats.osm.plane import Box, Projection

RAILWAYS = ("rail", "light_rail", "tram", "subway", "narrow_gauge")
OUT_OF_USE = ("disused", "abandoned", "razed", "construction", "proposed")
_STATE_KEYS = frozenset((*OUT_OF_USE, *(f"{state}:railway" for state in OUT_OF_USE)))
TABLES = ("turntable", "traverser")
SAME_SPOT = 0.3  # metres; a shorter segment has no direction to speak of
LONGEST_SEGMENT = 20_000  # metres; beyond it a node is surely misplaced


@frozen
class Segment:
    """Two successive nodes of a way. `piece` counts the way's stretches between branchings, in the whole map."""

    start: int
    end: int
    way: Way
    piece: int


@define
class Rails:
    """Nodes and the segments between them. At the nodes in `cut` the rails go on, beyond the map or the box."""

    projection: Projection
    points: dict[int, complex]
    tags: dict[int, Tags]
    segments: list[Segment] = Factory(list)
    cut: set[int] = Factory(set)
    buffer_stops: set[int] = Factory(set)
    unused_legs: dict[int, list[complex]] = Factory(dict)  # the directions in which tracks out of use leave a node


def is_shut(way: Way) -> bool:
    """Whether it is tagged as track, and also as out of use."""
    railway = way.tags.get("railway")
    return railway in RAILWAYS and any(way.tags[key] in ("yes", railway) for key in _STATE_KEYS.intersection(way.tags))


def track_ways(extract: Extract) -> list[Way]:
    """In order of id, so that the order in the file makes no difference."""
    ways = (extract.ways[number] for number in sorted(extract.ways))
    return [
        way
        for way in ways
        if way.tags.get("railway") in RAILWAYS and way.tags.get("area") != "yes" and not is_shut(way)
    ]


def projection_for(extract: Extract, box: Box | None) -> Projection:
    """About the middle of the tracks."""
    known = [extract.positions[node] for way in track_ways(extract) for node in way.nodes if node in extract.positions]
    longitudes, latitudes = zip(*([p for p in known if not box or box.holds(p)] or known or [(0, 0)]), strict=True)
    return Projection.about((median_low(longitudes), median_low(latitudes)))


def lay_rails(extract: Extract, box: Box | None, notes: Notes) -> Rails:
    projection = projection_for(extract, box)
    points = {node: projection.point(position) for node, position in extract.positions.items()}
    rails = Rails(projection, points, dict(extract.node_tags))
    _keep_known(rails, list(_segments(track_ways(extract))), notes)
    if extract.bounds:
        downloaded = {node for area in extract.bounds for node, at in extract.positions.items() if area.holds(at)}
        rails.cut |= extract.positions.keys() - downloaded
    if box:
        _clip(rails, extract, box)
    rails.buffer_stops = {node for node, tags in rails.tags.items() if tags.get("railway") == "buffer_stop"}
    _merge_stacked(rails, notes)
    _lift_turntables(rails, extract, notes)
    _find_unused_legs(rails, extract)
    return rails


def _find_unused_legs(rails: Rails, extract: Extract) -> None:
    in_use = {frozenset((segment.start, segment.end)) for segment in rails.segments}  # it may lie on an old line
    for way in extract.ways.values():
        if way.tags.get("railway") in OUT_OF_USE or is_shut(way):
            for pair in pairwise(way.nodes):
                if (
                    pair[0] != pair[1]
                    and pair[0] in rails.points
                    and pair[1] in rails.points
                    and frozenset(pair) not in in_use
                ):
                    for node, other in (pair, pair[::-1]):
                        rails.unused_legs.setdefault(node, []).append(rails.points[other] - rails.points[node] or 1)


def _segments(ways: list[Way]) -> Iterator[Segment]:
    pairs = {frozenset(pair) for way in ways for pair in pairwise(way.nodes) if pair[0] != pair[1]}
    degree = Counter(node for pair in pairs for node in pair)
    for way in ways:
        piece = 1
        for start, end in pairwise(way.nodes):
            if start != end:
                yield Segment(start, end, way, piece)
                piece += degree[end] > 2


def _keep_known(rails: Rails, segments: list[Segment], notes: Notes) -> None:
    absent, misplaced = set(), []
    for segment in segments:
        ends = {segment.start, segment.end}
        if missing := {node for node in ends if node not in rails.points}:
            absent |= missing
            rails.cut |= ends
        elif abs(rails.points[segment.start] - rails.points[segment.end]) > LONGEST_SEGMENT:
            misplaced.append(f"way {segment.way.id}")
        else:
            rails.segments.append(segment)
    if absent:
        notes.warn(f"the map is clipped: it lacks {len(absent):,} of its tracks' nodes, and the tracks are cut there")
    notes.warn(f"cut where two successive nodes are more than {LONGEST_SEGMENT // 1000} km apart", misplaced)


def _clip(rails: Rails, extract: Extract, box: Box) -> None:
    unused_ids = count(max(rails.points.keys() | rails.cut | rails.tags.keys(), default=0) + 1)
    kept = []
    for segment in rails.segments:
        stretch = box.clip(extract.positions[segment.start], extract.positions[segment.end])
        if stretch is None:
            rails.cut |= {segment.start, segment.end}  # one of them may lie on the very edge
            continue
        ends = [segment.start, segment.end]
        for at, position in enumerate(stretch):
            if position != extract.positions[ends[at]]:
                ends[at] = next(unused_ids)
                rails.points[ends[at]] = rails.projection.point(position)
                rails.cut.add(ends[at])
        kept.append(evolve(segment, start=ends[0], end=ends[1]))
    rails.segments = kept


def _merge_stacked(rails: Rails, notes: Notes) -> None:
    """Make one node of the ends of a tiny segment, and of a loose end and a node in the very same place."""
    same: UnionFind[int] = UnionFind()
    meeting: defaultdict[int, list[Segment]] = defaultdict(list)
    for segment in rails.segments:
        meeting[segment.start].append(segment)
        meeting[segment.end].append(segment)
        if abs(rails.points[segment.start] - rails.points[segment.end]) < SAME_SPOT:
            same.union(segment.start, segment.end)
    stacks = defaultdict(list)
    for node, segments in meeting.items():
        stacks[rails.points[node], segments[0].way.tags.get("layer", "0")].append(node)
    joined = []
    for stack in stacks.values():
        loose = [node for node in stack if len(meeting[node]) == 1 and node not in rails.cut]
        others = [node for node in stack if node not in loose]
        for node in loose:
            target = (others or loose)[0]
            if same[node] != same[target]:
                same.union(node, target)
                joined.append(f"nodes {target} and {node}")
    notes.guess("tracks that end on one spot without sharing a node are joined", joined)

    merged: dict[int, int] = {}
    for group in same.to_sets():
        keeper = max(group, key=lambda node: (len(meeting[node]), "railway" in rails.tags.get(node, {}), -node))
        merged |= dict.fromkeys(group, keeper)
    rails.cut = {merged.get(node, node) for node in rails.cut}
    rails.buffer_stops = {merged.get(node, node) for node in rails.buffer_stops}
    distinct: dict[frozenset[int], Segment] = {}  # ways may be drawn over each other
    for segment in rails.segments:
        start, end = merged.get(segment.start, segment.start), merged.get(segment.end, segment.end)
        if start != end:
            distinct.setdefault(frozenset((start, end)), Segment(start, end, segment.way, segment.piece))
    rails.segments = list(distinct.values())


def _lift_turntables(rails: Rails, extract: Extract, notes: Notes) -> None:
    """Multiple units do not fit on a turntable, so the tracks end at it."""
    nodes = {node for segment in rails.segments for node in (segment.start, segment.end)}
    tables = {f"node {n}": {n} for n in sorted(nodes) if rails.tags.get(n, {}).get("railway") in TABLES}
    for way in extract.ways.values():
        if way.tags.get("railway") in TABLES and way.nodes and set(way.nodes) <= rails.points.keys():
            ring = [rails.points[node] for node in way.nodes]
            near = [node for node in nodes if abs(rails.points[node] - ring[0]) < 200]
            on = {n for n in near if n in way.nodes or plane.inside(rails.points[n], ring)}
            tables[f"way {way.id}"] = on | _cut_across(rails, ring, on)
    rails.buffer_stops.update(*tables.values())
    notes.guess("no train crosses a turntable or traverser", sorted(name for name, on in tables.items() if on))


def _cut_across(rails: Rails, ring: list[complex], on: set[int]) -> set[int]:
    """Gives new nodes to the tracks that are drawn right over an outline, where they meet it."""
    around, new = plane.corners(ring), set()
    unused_ids = count(max(rails.points.keys() | rails.cut | rails.tags.keys()) + 1)
    for segment in list(rails.segments):
        line = [rails.points[segment.start], rails.points[segment.end]]
        if on.isdisjoint((segment.start, segment.end)) and plane.overlap(plane.corners(line), around):
            over = [point for point in plane.samples(line, 1) if plane.inside(point, ring)]
            if len(over) > 1:
                first, last = next(unused_ids), next(unused_ids)
                rails.points |= {first: over[0], last: over[-1]}
                rails.segments.remove(segment)
                rails.segments += [evolve(segment, end=first), evolve(segment, start=last)]
                new |= {first, last}
    return new
