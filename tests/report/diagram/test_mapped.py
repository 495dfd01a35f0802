"""Layouts from geometry."""

from math import cos, dist, radians, sin

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cpshunt.domain.yard import Junction, Yard
from cpshunt.report.diagram.drawing import drawing
from cpshunt.report.diagram.layout import middle
from cpshunt.report.diagram.mapped import PITCH, mapped
from tests.kit import FUZZ, gate, siding
from tests.report.diagram.yards import crossings, geometry, loose_links, wired_at_random


def fan(place):
    """A gate, a switch and three sidings 4.5 m apart. Seen from the gate, siding 1 is on the left.

    `place` turns metres ahead and to the left into metres east and north.
    """

    def line(start, end, left):
        return geometry(*(place(ahead, left) for ahead in range(start, end + 1, 20)))

    sidings = (siding(str(n), 560, a=("S",), geometry=line(400, 1000, 4.5 * (2 - n))) for n in (1, 2, 3))
    return Yard((gate(b=("S",), geometry=line(0, 300, 0)), *sidings), (Junction("S", ("G",), ("1", "2", "3")),))


def heading(degrees):
    east, north = sin(radians(degrees)), cos(radians(degrees))
    return lambda ahead, left: (ahead * east - left * north, ahead * north + left * east)


@pytest.mark.parametrize(("degrees", "north"), [(0, "right"), (90, "top"), (225, "lower left"), (270, "bottom")])
def test_a_yard_is_turned_level_and_widened_but_never_mirrored(degrees, north):
    yard = fan(heading(degrees))
    layout = mapped(yard)
    top = layout.parts["1"][0][1]
    for index, name in enumerate("123"):
        assert all(y == pytest.approx(top + index * PITCH, abs=0.5) for _, y in layout.parts[name])
    assert layout.parts["G"][0][0] < layout.parts["S"][0][0] < layout.parts["2"][0][0]
    assert loose_links(yard, layout) == []
    assert f"north is towards the {north}." in layout.note


def test_a_siding_is_drawn_at_its_usable_length_up_to_the_buffer_stop():
    layout = mapped(fan(heading(90)))
    metres = [(x - layout.parts["G"][0][0]) / layout.scale for x, _ in layout.parts["2"]]
    assert (metres[0], metres[-1]) == pytest.approx((440, 1000), abs=2)


def test_a_yard_on_a_curve_is_straightened():
    def quarter_circle(ahead, left):
        return (640 - left) * sin(ahead / 640), 640 - (640 - left) * cos(ahead / 640)

    layout = mapped(fan(quarter_circle))
    heights = [y / layout.scale / layout.stretch for name in "G2" for _, y in layout.parts[name]]
    assert max(heights) - min(heights) < 10  # on the ground the middle is 185 m from the chord
    assert middle(layout.parts["1"])[1] < middle(layout.parts["2"])[1] < middle(layout.parts["3"])[1]
    assert crossings(layout) == 0


def test_no_name_covers_another():
    plates = [shape.attributes for shape in drawing(fan(heading(90))).labels if shape.tag == "rect"]
    corners = [(plate["x"], plate["y"]) for plate in plates]
    assert len(plates) == 4 and min(dist(one, other) for one in corners for other in corners if one is not other) > 10


def test_one_track_without_geometry_makes_it_a_schematic_that_says_why():
    yard = fan(heading(90))
    picture = drawing(evolve(yard, tracks=(*yard.tracks[:3], evolve(yard.tracks[3], geometry=""))))
    assert not picture.layout.mapped and "no line of geometry for track 3" in picture.caption


POINTS = st.tuples(*[st.sampled_from((0, 0.01, 5, 300, -300, 50_000))] * 2)


@settings(max_examples=FUZZ)
@given(wired_at_random(st.lists(POINTS, min_size=2, max_size=4, unique=True).map(lambda points: geometry(*points))))
def test_any_geometry_gives_a_drawing_of_bounded_size_that_is_joined_up(yard):
    picture = drawing(yard)
    assert picture.layout.mapped and loose_links(yard, picture.layout) == []
    assert all(0 < size < 9000 for size in picture.box[2:])
