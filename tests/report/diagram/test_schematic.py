"""Schematics of yards that have no geometry."""

from itertools import combinations, product
from pathlib import Path
from random import Random

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cpshunt.domain.yard import Junction, Yard
from cpshunt.formats.load import load_yard
from cpshunt.report.diagram.schematic import schematic
from cpshunt.report.diagram.spacing import Gap, cheapest_coordinates
from tests.kit import FUZZ, depot, gate, siding
from tests.report.diagram.yards import balloon, crossings, loose_links, triangle, wired_at_random

SCENARIOS = Path(__file__).resolve().parents[3] / "scenarios"


def test_a_ladder_has_its_sidings_as_listed_to_scale_and_right_of_the_gate():
    layout = schematic(depot(gate(), siding("1", 100), siding("2", 300), siding("3", 200)))
    lines = [layout.parts[name] for name in "123"]
    assert [line[0][1] for line in lines] == sorted({line[0][1] for line in lines})
    assert [(line[-1][0] - line[0][0]) / layout.scale for line in lines] == pytest.approx([100, 300, 200])
    assert len({line[0][0] for line in lines}) == 1 and layout.parts["G"][-1][0] < lines[0][0][0]


def two_ladders():
    tracks = (gate(), gate("H"), *(siding(name) for name in "1234"))
    return depot(*tracks, open_ends={"1": "AB", "2": "AB", "3": "B"})


@pytest.mark.parametrize("make", [balloon, triangle, two_ladders])
def test_loops_triangles_and_rings_are_joined_up_without_a_crossing(make):
    layout = schematic(make())
    assert (loose_links(make(), layout), crossings(layout)) == ([], 0)


@pytest.mark.parametrize("name", ["kleine-binckhorst-yard", "zwolle-day", "metz-night", "deutzerfeld-yard"])
def test_bundled_yards_need_no_crossing_however_they_are_listed(name):
    yard, chance = load_yard(SCENARIOS / f"{name}.toml"), Random(1)
    tracks, junctions = (tuple(chance.sample(parts, len(parts))) for parts in (yard.tracks, yard.junctions))
    assert crossings(schematic(evolve(yard, tracks=tracks, junctions=junctions))) == 0


def test_a_scissors_crossover_has_the_one_crossing_that_it_needs():
    tracks = (gate(b=("a",)), gate("H", b=("b",)), siding("1", a=("c",)), siding("2", a=("d",)))
    junctions = (
        *(Junction(name, (track,), ("c", "d")) for name, track in (("a", "G"), ("b", "H"))),
        *(Junction(name, ("a", "b"), (track,)) for name, track in (("c", "1"), ("d", "2"))),
    )
    assert crossings(schematic(Yard(tracks, junctions))) == 1


@settings(max_examples=FUZZ)
@given(wired_at_random())
def test_any_yard_is_joined_up_and_no_two_tracks_touch(yard):
    layout = schematic(yard)
    assert loose_links(yard, layout) == []
    spans = [(min(layout.parts[name]), max(layout.parts[name])) for name in yard.track]
    assert all(left[0] < right[0] for left, right in spans)
    level = [(left, right) for left, right in spans if left[1] == right[1]]
    for (left, right), (other_left, other_right) in combinations(level, 2):
        assert left[1] != other_left[1] or right[0] < other_left[0] or other_right[0] < left[0]


GAPS = st.builds(
    lambda pair, least, weight: Gap(*pair, least, weight),
    st.sampled_from(list(combinations(range(4), 2))),
    st.integers(0, 2),
    st.integers(0, 3),
)


@settings(max_examples=FUZZ)
@given(st.lists(GAPS, max_size=6))
def test_coordinates_are_the_cheapest_that_keep_the_gaps(gaps):
    def keeps(at):
        return all(at[gap.second] - at[gap.first] >= gap.least for gap in gaps)

    def cost(at):
        return sum(gap.weight * (at[gap.second] - at[gap.first]) for gap in gaps)

    found = cheapest_coordinates(range(4), gaps)
    assert keeps(found) and cost(found) == min(map(cost, filter(keeps, product(range(7), repeat=4))))
