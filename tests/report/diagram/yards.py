"""Yards to draw, and measurements of a drawing by brute force."""

from itertools import combinations, pairwise
from math import cos, radians

from hypothesis import strategies as st

from cpshunt.domain.yard import Junction, Track, Yard
from tests.kit import gate, siding


def geometry(*points):
    """Metres east and north of a point at 50 degrees north."""
    return ", ".join(f"{7 + x / 111_195 / cos(radians(50)):.8f} {50 + y / 111_195:.8f}" for x, y in points)


def balloon():
    """A train that runs round the loop comes back turned."""
    tracks = (gate(b=("S",)), siding("loop", a=("S",), b=("back",)))
    return Yard(tracks, (Junction("S", ("G",), ("loop", "back")), Junction("back", ("loop",), ("S",), "link")))


def triangle():
    tracks = (gate(b=("west",)), siding("1", a=("east",)), siding("2", a=("north",)))
    junctions = (
        Junction("west", ("G",), ("east", "north")),
        Junction("east", ("west", "north"), ("1",)),
        Junction("north", ("west", "east"), ("2",)),
    )
    return Yard(tracks, junctions)


@st.composite
def wired_at_random(draw, geometries=None):
    """Any ends joined to any others: rings, loops, triangles, islands and tracks that touch."""
    names = [f"p{index}" for index in range(draw(st.integers(1, 9)))]
    ends = {name: ([], []) for name in names}
    pairs = list(combinations(names, 2))
    for one, other in draw(st.lists(st.sampled_from(pairs), unique=True, max_size=12)) if pairs else ():
        ends[one][draw(st.booleans())].append(other)
        ends[other][draw(st.booleans())].append(one)
    tracks, junctions = [], []
    for name, (a, b) in ends.items():
        fields = {"a": tuple(a), "b": tuple(b), "geometry": "" if geometries is None else draw(geometries)}
        if not tracks or draw(st.booleans()):
            kind = draw(st.sampled_from(("siding", "gate", "platform", "neck", "overflow")))
            tracks.append(Track(name, draw(st.sampled_from((1, 40_000, 300_000, 9_000_000))), kind, **fields))
        else:
            junctions.append(Junction(name, kind=draw(st.sampled_from(("switch", "link", "boundary"))), **fields))
    return Yard(tuple(tracks), tuple(junctions))


def crossings(layout):
    """The pairs of straight pieces that pass through each other."""

    def side(start, end, point):
        area = (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])
        return 0 if abs(area) < 1e-3 else area

    pieces = {piece for line in (*layout.parts.values(), *layout.links.values()) for piece in pairwise(line)}
    return sum(
        side(*one, other[0]) * side(*one, other[1]) < 0 and side(*other, one[0]) * side(*other, one[1]) < 0
        for one, other in combinations(pieces, 2)
    )


def loose_links(yard, layout):
    """The neighbours whose link does not run from the right end of one to the right end of the other."""

    def is_at_its_end(name, other):
        (x1, y1), (x2, y2) = layout.link(name, other)[0], layout.parts[name][0 if other in yard.parts[name].a else -1]
        return abs(x1 - x2) + abs(y1 - y2) < 1e-3

    pairs = ((name, other) for name, part in yard.parts.items() for other in (*part.a, *part.b))
    return [pair for pair in pairs if not is_at_its_end(*pair)]
