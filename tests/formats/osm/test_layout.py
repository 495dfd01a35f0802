"""Switches, ends, lengths and names, on maps small enough to work out on paper."""

import cmath
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.domain.errors import InputError
from cpshunt.domain.yard import points_of
from cpshunt.formats.load import load_yard
from cpshunt.formats.osm.plane import Box, Projection
from cpshunt.formats.osm.switches import passages
from cpshunt.routing.catalogue import Catalogue
from tests.formats.osm.maps import MAIN, YARD, Map, degrees, depot, imported, reaches, said


def lengths(result):
    return {track.name: track.length // 1000 for track in result.yard.tracks}


def test_a_degree_has_its_published_length():
    """At 45 degrees north: 78.847 km east, and 111.132 km north."""
    projection = Projection.about((0, 45))
    assert projection.point((1, 46)) == pytest.approx(78_847 + 111_132j, abs=1)


def test_a_depot_has_its_gate_switch_sidings_geometry_and_credit(tmp_path):
    yard = imported(tmp_path, depot()).yard
    tracks = [(track.name, track.kind, track.a, track.b) for track in yard.tracks]
    assert tracks == [("in", "gate", (), ("n2",)), ("1", "siding", ("n2",), ()), ("2", "siding", ("n2",), ())]
    assert [(j.name, j.kind, j.a, set(j.b)) for j in yard.junctions] == [("n2", "switch", ("in",), {"1", "2"})]
    assert points_of(yard.track["2"]) == ((0, 0), (0.000449, 0.000045), (0.00225, 0.000045))
    assert "OpenStreetMap contributors" in yard.credit
    assert "ODbL" in yard.credit


def test_the_usable_length_ends_at_the_fouling_point(tmp_path):
    """At 1 in 10 the tracks are 3.5 m apart after 35.2 m, which is measured in steps of 2 m."""
    assert lengths(imported(tmp_path, depot())) == {"in": 420, "1": 300 - 36, "2": 250 - 36}
    assert lengths(imported(tmp_path, depot(), clearance=20)) == {"in": 420, "1": 280, "2": 230}


@pytest.mark.parametrize(
    ("bearings", "tags", "joined", "doubt"),
    [
        ((180, 0, 10), {}, "01 02", ""),
        ((180, -10, 10), {}, "01 02", ""),
        ((180, 0, 45), {}, "01 02", "more than 30"),
        ((180, 0, 90), {}, "01", "no train can take"),
        ((0, 10, 20), {}, "", "no train can take"),
        ((180, -10, 0, 10), {}, "01 02 03", ""),
        ((180, 0, 190, 10), {"railway": "railway_crossing"}, "01 23", ""),
        ((180, 0, 270, 90), {"railway": "railway_crossing"}, "01 23", ""),
        ((180, 0, 190, 10), {"railway:switch": "double_slip"}, "01 03 12 23", ""),
        ((180, 0, 190, 10), {"railway:switch": "single_slip"}, "01 23", "single slip"),
        ((180, 0, 190, 10), {"railway": "switch"}, "01 23", "no tag"),
        ((180, 0, 10), {"railway": "railway_crossing"}, "01", "lost a leg"),
        ((180, 0, 10), {"railway:switch": "single_slip"}, "01 02", "taken as a switch"),
        ((180, 4, 184, 10), {"railway": "railway_crossing"}, "01 23", ""),  # legs 1 and 2 are the straightest pair
    ],
)
def test_passages_follow_from_angles_and_tags(bearings, tags, joined, doubt):
    found = passages([cmath.rect(7, math.radians(bearing)) for bearing in bearings], tags)
    assert sorted("".join(map(str, sorted(pair))) for pair in found.pairs) == joined.split()
    assert (doubt in found.doubt, bool(found.doubt)) == (True, bool(doubt))


@pytest.mark.parametrize(
    ("tags", "from_gate"), [({"railway": "railway_crossing"}, {"1"}), ({"railway:switch": "double_slip"}, {"1", "2"})]
)
def test_a_train_turns_off_at_a_slip_but_not_at_a_crossing(tmp_path, tags, from_gate):
    drawn = depot()
    drawn.track("3", (-200, -20), (0, 0))
    drawn.node((0, 0), tags)
    assert reaches(imported(tmp_path, drawn, gates=("in",)).yard, "in") == from_gate


def test_ways_may_be_cut_anywhere_run_through_switches_and_point_either_way(tmp_path):
    drawn = Map()
    drawn.track("2", (250.5, 5), (120, 5))
    drawn.track("", (50, 5), (120, 5))
    drawn.track("", (50, 5), (0, 0), (-20, 0))
    drawn.track("in", (-20, 0), (-500, 0), tags=MAIN)
    drawn.track("1", (300.5, 0), (0, 0))
    drawn.track("1", (0, 0), (300.5, 0))  # drawn twice
    result = imported(tmp_path, drawn)
    assert lengths(result) == {"in": 420, "1": 264, "2": 214}
    assert said(result.guesses, "no buffer stop").endswith(": 1, 2")


def test_a_buffer_stop_in_the_middle_of_a_way_ends_the_track(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"].append(drawn.node((320, 0)))
    assert lengths(imported(tmp_path, drawn))["1"] == 264


def test_a_tiny_way_at_a_switch_does_not_bend_it(tmp_path):
    drawn = depot()
    drawn.ways[2]["nodes"][0] = drawn.node((-0.02, 0.04))
    drawn.track("", (0, 0), (-0.02, 0.04))
    assert reaches(imported(tmp_path, drawn).yard, "in") == {"1", "2"}


def test_an_end_stacked_on_a_node_is_joined_but_a_bridge_is_not(tmp_path):
    drawn = depot()
    drawn.ways[2]["nodes"][0] = drawn.node((0, 0, "stacked"))
    drawn.track("bridge", (-100, -9), (0, 0, "above"), (200, 18))
    result = imported(tmp_path, drawn, gates=("in",))
    assert (reaches(result.yard, "in"), result.left_out) == ({"1", "2"}, ("bridge",))
    assert said(result.guesses, "one spot").endswith("nodes 2 and 6")


def test_a_loop_turns_a_train(tmp_path):
    drawn = Map()
    drawn.track("in", (-500, 0), (0, 0), tags=MAIN)
    drawn.track("loop", (0, 0), (100, 20), (150, 20), (170, 10), (170, -10), (150, -20), (100, -20), (0, 0))
    routes = Catalogue(imported(tmp_path, drawn).yard).routes_from("in")
    assert {(r.destination, r.entry, r.turns) for r in routes} == {
        ("loop", "A", False),
        ("loop", "B", True),
    }


def test_a_short_straight_between_switches_is_no_part_but_takes_its_time(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((48, 0)))
    drawn.track("3", (48, 0), (100, -5), (300, -5))
    result = imported(tmp_path, drawn, clearance=0)
    assert {table["name"]: table["length"] for table in result.document["junctions"]} == {"n2": 12, "n6": 24}
    assert reaches(result.yard, "in") == {"1", "2", "3"}


def test_the_tracks_end_at_a_turntable(tmp_path):
    drawn = depot()
    drawn.track("3", (0, 0), (50, -5), (200, -5), (220, -5), (400, -5))
    drawn.way([(200, -5), (210, -2), (220, -5), (210, -8), (200, -5)], {"railway": "turntable"})
    result = imported(tmp_path, drawn, clearance=0)
    assert (lengths(result)["3"], result.left_out) == (200, ("3.w104",))


@pytest.mark.parametrize(
    "points", [[(200.5, 0)], [(200, -9), (230, -9), (230, 3), (200, 3), (200, -9)]], ids=["a node", "an area"]
)
def test_the_tracks_end_at_a_traverser(tmp_path, points):
    drawn = depot()
    if len(points) == 1:
        drawn.ways[1]["nodes"].insert(1, drawn.node(points[0], {"railway": "traverser"}))
    else:
        drawn.way(points, {"railway": "traverser"})
    result = imported(tmp_path, drawn, clearance=0)
    assert lengths(result) == {"in": 420, "1": pytest.approx(200, abs=1), "2": 250}
    assert said(result.guesses, "traverser")


@pytest.mark.parametrize("tags", [{"railway": "railway_crossing"}, {}])
def test_a_crossing_with_a_leg_out_of_use_does_not_become_a_switch(tmp_path, tags):
    drawn = depot()
    drawn.way([(-50, -5), (0, 0)], {"railway": "disused"})
    drawn.node((0, 0), tags)
    result = imported(tmp_path, drawn)
    assert (reaches(result.yard, "in"), result.left_out) == ({"1"}, ("2",))
    assert said(result.guesses, "lost a leg").endswith(": n2")
    drawn.node((0, 0), {"railway": "switch"})  # as a slip is tagged once it is cut back
    assert reaches(imported(tmp_path, drawn).yard, "in") == {"1", "2"}


@pytest.mark.parametrize("tags", [{"railway:switch": "single_slip"}, {}])
def test_the_tracks_of_what_may_be_a_slip_are_kept_so_that_its_curve_can_be_added(tmp_path, tags):
    drawn = depot()
    drawn.track("3", (-200, -20), (0, 0))
    drawn.node((0, 0), tags)
    result = imported(tmp_path, drawn, gates=("in",))
    assert (result.unreachable, result.left_out) == (("2", "3"), ())
    path = tmp_path / "yard.toml"
    path.write_text(result.toml().replace("passages = [", 'passages = [["in", "2"], '), encoding="utf-8")
    assert reaches(load_yard(path), "in") == {"1", "2"}


def test_a_box_cuts_between_nodes(tmp_path):
    result = imported(tmp_path, depot(), box=Box(*degrees(-100, -50), *degrees(200.5, 50)), clearance=0)
    assert lengths(result) == {"in": 420, "1": 200, "2": 200}
    assert said(result.warnings, "edge of the map or box").endswith(": 1, 2")
    with pytest.raises(InputError, match=r"no track is inside the box.* -0\.0045,0\.0000,0\.0027,0\.0000"):
        imported(tmp_path, depot(), box=Box(1, 1, 2, 2))


def test_a_way_is_cut_at_an_absent_node_and_not_bridged(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"][1:1] = [drawn.node((150.5, 0)), drawn.node((200, 0))]
    drawn.absent.add((200, 0))
    result = imported(tmp_path, drawn, clearance=0)
    assert lengths(result)["1"] == 150
    assert "lacks 1 of" in said(result.warnings, "clipped")


@pytest.mark.parametrize(
    "points",
    [[(250.5, 5)], [(100, 8)], [(100, 3), (160, 3), (160, 9), (100, 9), (100, 3)]],
    ids=["on the track", "beside it", "a building"],
)
def test_a_wash_is_found(tmp_path, points):
    drawn = depot()
    if len(points) > 1:
        drawn.way(points, {"railway": "wash"})
    else:
        drawn.node(points[0], {"railway": "wash"})
    assert [(f.tracks, f.tasks) for f in imported(tmp_path, drawn).yard.facilities] == [(("2",), ("washing",))]


def test_nobody_parks_in_a_wash_unless_there_is_no_other_siding(tmp_path):
    drawn = depot()
    drawn.node((250.5, 5), {"railway": "wash"})
    result = imported(tmp_path, drawn)
    assert [track.name for track in result.yard.tracks if track.parking] == ["1"]
    assert said(result.guesses, "washed but not parked").endswith(": 2")
    drawn.node((250.5, -1), {"railway": "wash"})
    assert [track.name for track in imported(tmp_path, drawn).yard.tracks if track.parking] == ["1", "2"]


def test_a_drive_through_wash_between_switches_serves_the_longest_of_the_nearest_sidings(tmp_path):
    drawn = depot()
    drawn.track("", (0, 0), (20, -4), (50, -10))
    drawn.node((20, -4), {"railway": "wash"})
    drawn.track("3", (50, -10), (100, -15), (300, -15))
    drawn.track("4", (50, -10), (100, -25), (400, -25))
    result = imported(tmp_path, drawn)
    assert [facility.tracks for facility in result.yard.facilities] == [("4",)]
    assert "it serves 4" in said(result.guesses, "no train can stand in the wash")


def test_a_platform_is_numbered_by_its_stop_and_one_underground_does_not_count(tmp_path):
    drawn = depot()
    del drawn.ways[2]["tags"]["railway:track_ref"]
    drawn.node((50, 5), {"railway": "stop", "local_ref": "7"})
    drawn.way([(100, -2), (200, -2)], {"railway": "platform", "layer": "-2"})
    kinds = {track.name: track.kind for track in imported(tmp_path, drawn).yard.tracks}
    assert kinds == {"in": "gate", "7": "platform", "1": "siding"}


def test_catenary_is_read_or_else_guessed_aloud(tmp_path):
    drawn = depot()
    drawn.ways[1]["tags"]["electrified"] = "no"
    del drawn.ways[2]["tags"]["electrified"]
    result = imported(tmp_path, drawn)
    assert [track.electrified for track in result.yard.tracks] == [True, False, True]
    assert said(result.guesses, "catenary").endswith("taken as electrified: 2")


def test_an_untagged_siding_behind_unwired_track_is_taken_as_unwired(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((50, 0)))
    drawn.ways[1]["tags"]["electrified"] = "no"
    del drawn.track("3", (50, 0), (100, -5), (300, -5))["tags"]["electrified"]
    result = imported(tmp_path, drawn)
    assert (result.yard.track["2"].electrified, result.yard.track["3"].electrified) == (True, False)
    assert said(result.guesses, "catenary").endswith("taken as not electrified: 3")


def test_names_come_from_numbers_and_ids_but_not_from_a_lines_number(tmp_path):
    drawn = depot()
    drawn.ways[0]["tags"] = {"railway": "rail", "ref": "2650"} | MAIN
    drawn.ways[2]["tags"]["railway:track_ref"] = "1"
    drawn.track("", (0, 0), (50, -5), (200, -5), ref="2650")["id"] = 987654321
    drawn.node((0, 0), {"ref": "12"})
    assert list(imported(tmp_path, drawn).yard.parts) == ["w101", "1", "1.w103", "w54321", "switch 12"]


def test_a_new_track_renames_no_other(tmp_path):
    drawn = Map()
    drawn.track("", (-500, 0), (0, 0), tags=MAIN)
    drawn.track("", (0, 0), (300, 0))
    drawn.track("", (0, 0), (50, 5), (250, 5))
    before = imported(tmp_path, drawn).yard.track
    drawn.track("", (0, 0), (50, -5), (400, -5))["id"] = 5
    after = imported(tmp_path, drawn).yard.track
    assert all(after[name].geometry == track.geometry for name, track in before.items())


@given(seed=st.integers(0, 2**32))
def test_any_tangle_gives_a_yard_whose_unreachable_sidings_are_those_that_the_planner_finds(tmp_path_factory, seed):
    chance, drawn = random.Random(seed), depot()
    for _ in range(chance.randint(3, 14)):
        x, y = chance.randrange(-2, 4), chance.randrange(3)
        points = [(100 * x, 10 * y)]
        for _ in range(chance.randint(1, 4)):
            x, y = x + chance.choice([1, 1, 1, 1, 0, -1]), y + chance.choice([-1, 0, 0, 1])
            points.append((100 * x, 10 * y))
        tags = chance.choice([YARD, YARD, YARD | {"oneway": "yes"}, MAIN, {"service": "spur", "electrified": "no"}])
        drawn.track(chance.choice(["", "", "1", "n2", "w101", '"\n']), *points, tags=tags)
        odd = [{}, {"railway:switch": "double_slip"}, {"railway": "buffer_stop"}, {"railway": "stop", "ref": "1"}]
        drawn.node(chance.choice(points), chance.choice(odd))
    try:
        result = imported(tmp_path_factory.getbasetemp(), drawn)
    except InputError as error:
        assert "no end of a track leads" in str(error)
        return
    catalogue, gate = Catalogue(result.yard), result.gates[0].track
    served = {track for track in catalogue.quickest_trips(gate) if gate in catalogue.quickest_trips(track)}
    places = {track.name for track in result.yard.tracks if track.kind in ("siding", "platform")}
    assert set(result.unreachable) == places - served
