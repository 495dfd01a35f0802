"""Tracks that are out of use, of another gauge or power, or that something crosses."""

import pytest

from tests.formats.osm.maps import depot, imported, said


def tagged(**tags):
    """The depot, with tags for its ways by track number."""
    drawn = depot()
    for way in drawn.ways:
        way["tags"] |= tags.get({"in": "line", "1": "one", "2": "two"}[way["tags"]["railway:track_ref"]], {})
    return drawn


def names(result):
    return [track.name for track in result.yard.tracks]


@pytest.mark.parametrize("tags", [{"disused": "yes"}, {"construction": "yes"}, {"abandoned:railway": "rail"}])
def test_a_siding_that_is_out_of_use_is_left_out(tmp_path, tags):
    result = imported(tmp_path, tagged(two=tags))
    assert names(result) == ["in", "1"]
    assert said(result.warnings, "out of use").endswith(": 2")


def test_a_siding_ends_where_it_goes_out_of_use(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"][1] = drawn.node((200.5, 0))
    drawn.track("1", (200.5, 0), (300.5, 0), disused="yes")
    track = imported(tmp_path, drawn, clearance=0).yard.track["1"]
    assert (track.length, track.buffer_stop) == (200_000, "B")


def test_old_lines_that_touch_a_track_or_lie_under_it_change_nothing(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((150, 0)))
    before = imported(tmp_path, drawn).yard
    drawn.way([(100, -9), (150, 0), (200, -9)], {"railway": "abandoned"})
    drawn.way([(-500, 0), (0, 0)], {"railway": "razed"})
    assert imported(tmp_path, drawn).yard == before


@pytest.mark.parametrize(
    ("line", "one", "two", "kept"),
    [
        ("1435", "1435", "1000", ["1"]),
        ("1435", "1000", "1435", ["2"]),  # the gate goes before the longer siding
        ("1000;1435", "1000", "1435", ["1"]),
        ("1435", "1000; 1435", "standard", ["1", "2"]),
        ("1524", "1520", "", ["1", "2"]),
    ],
)
def test_a_siding_of_another_gauge_is_left_out(tmp_path, line, one, two, kept):
    result = imported(tmp_path, tagged(line={"gauge": line}, one={"gauge": one}, two={"gauge": two}))
    assert (names(result)[1:], any("gauge" in text for text in result.warnings)) == (kept, len(kept) == 1)


def test_narrow_gauge_needs_no_figure(tmp_path):
    assert names(imported(tmp_path, tagged(two={"railway": "narrow_gauge"}))) == ["in", "1"]


OVERHEAD, THIRD_RAIL = {"voltage": "25000"}, {"electrified": "rail", "voltage": "750"}


@pytest.mark.parametrize(
    ("line", "one", "two", "wired"),
    [
        (OVERHEAD, THIRD_RAIL, OVERHEAD, [False, True]),
        ({}, {}, {"electrified": "rail"}, [True, False]),
        (OVERHEAD, {}, {"voltage": "1500"}, [True, False]),
        ({}, OVERHEAD, {"voltage": "1500"}, [True, False]),
        ({"voltage": "600"}, {"voltage": "750"}, {"electrified": "yes"}, [True, True]),
        ({"electrified": "contact_line;rail", "voltage": "25000;750"}, THIRD_RAIL, OVERHEAD, [True, True]),
        (OVERHEAD, THIRD_RAIL, THIRD_RAIL, [True, True]),  # its trains must take both
    ],
)
def test_a_siding_with_another_power_supply_counts_as_unwired(tmp_path, line, one, two, wired):
    result = imported(tmp_path, tagged(line=line, one=one, two=two))
    assert [track.electrified for track in result.yard.tracks] == [True, *wired]
    assert any("their power is not" in text for text in result.warnings) == (False in wired)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ({"railway": "level_crossing"}, "a road crosses"),
        ({"railway": "crossing"}, "foot crossing"),
        ({"railway": "derail"}, "derailer"),
        ({"barrier": "gate"}, "in a fence"),
        ({"railway": "fuel"}, "railway=fuel"),
    ],
)
def test_what_lies_on_a_siding_is_said(tmp_path, tags, words):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((280, 0), tags))
    drawn.ways[2]["nodes"].insert(1, drawn.node((10, 1), {"railway": "level_crossing"}))  # where no train stands
    result = imported(tmp_path, drawn)
    assert said(result.guesses + result.warnings, words).endswith(": 1")


@pytest.mark.parametrize(
    ("tags", "words"),
    [({"maxspeed": "10 mph"}, "25 km/h;"), ({"tracks": "2"}, "several"), ({"usage": "industrial"}, "another use")],
)
def test_what_a_yard_file_has_no_key_for_is_said(tmp_path, tags, words):
    result = imported(tmp_path, tagged(one={"maxspeed": "20 mph", "tracks": "1"}, two=tags))
    assert said(result.guesses + result.warnings, words).endswith(": 2")
