"""Entrances, necks, and what cannot be reached."""

from pathlib import Path

import pytest

from cpshunt.domain.errors import InputError
from cpshunt.formats.load import load_yard
from cpshunt.formats.osm.importer import Choices, import_yard
from cpshunt.formats.osm.plane import Box
from tests.formats.osm.maps import MAIN, Map, degrees, depot, imported, reaches, said
from tests.kit import SHARED, needs_shared


def kinds(result):
    return {track.name: track.kind for track in result.yard.tracks}


def two_entrances():
    """A line from the west faces both sidings. One from the east reaches them only by reversing on it."""
    drawn = depot()
    drawn.ways[0]["nodes"].insert(1, drawn.node((-50, 0)))
    drawn.track("east", (-50, 0), (0, -6), (600, -6), tags=MAIN)
    return drawn


def test_the_likeliest_entrance_is_the_gate_and_the_others_are_listed(tmp_path):
    result = imported(tmp_path, two_entrances(), clearance=0)
    assert [(gate.track, gate.direct) for gate in result.gates] == [("in", 300 + 250)]
    assert [(gate.track, gate.direct) for gate in result.other_entrances] == [("east", 0)]
    assert said(result.guesses, "the gate is").startswith("the gate is in,")
    assert result.yard.parts["east"].kind == "boundary"


@pytest.mark.parametrize("gate", ["east", degrees(590, -10), degrees(590, -10)[::-1]])
def test_a_gate_is_named_by_track_or_coordinates_and_the_line_becomes_a_neck_if_need_be(tmp_path, gate):
    result = imported(tmp_path, two_entrances(), gates=(gate,))
    assert kinds(result) == {"east": "gate", "1": "siding", "2": "siding", "in": "neck"}
    assert (result.yard.track["east"].a, result.unreachable) == ((), ())
    assert said(result.guesses, "trains reverse on").endswith(": in")


def test_there_may_be_several_gates(tmp_path):
    result = imported(tmp_path, two_entrances(), gates=("east", "in", "east"))
    assert [(track.name, track.a) for track in result.yard.tracks if track.kind == "gate"] == [("east", ()), ("in", ())]


@pytest.mark.parametrize(("gate", "words"), [("eest", 'did you mean "east"'), ((1.0, 1.0), "no track is within 200 m")])
def test_a_gate_that_is_not_there_is_refused(tmp_path, gate, words):
    with pytest.raises(InputError, match=words):
        imported(tmp_path, two_entrances(), gates=(gate,))


@pytest.mark.parametrize("stub", [{"service": "siding"}, {}])
def test_a_stub_is_not_taken_for_the_way_in(tmp_path, stub):
    drawn = depot()
    drawn.ways[0]["tags"] = {"railway": "rail", "service": "siding", "railway:track_ref": "in"}
    drawn.ways[0]["nodes"].insert(1, drawn.node((-20, 0)))
    drawn.track("stub", (-20, 0), (-45, -4), tags=stub)
    assert kinds(imported(tmp_path, drawn)) == {"in": "gate", "1": "siding", "2": "siding"}
    assert imported(tmp_path, drawn, gates=("stub",)).yard.track["stub"].length == 420_000


def test_every_end_of_the_track_keeps_its_buffer_stop_and_a_line_has_none(tmp_path):
    drawn = two_entrances()
    drawn.ways[1]["nodes"].insert(1, drawn.node((100, 0)))
    drawn.track("trap", (100, 0), (130, -3))
    parts = imported(tmp_path, drawn).yard.parts
    assert [parts[name].buffer_stop for name in ("in", "east", "1", "2", "trap")] == [None, None, "B", "B", "B"]


def test_a_gate_keeps_its_buffer_stop_unless_trains_have_no_other_way_in(tmp_path):
    drawn = depot()
    assert imported(tmp_path, drawn, gates=("1",)).yard.track["1"].buffer_stop == "A"
    drawn.buffer_stop((-500, 0))
    result = imported(tmp_path, drawn, gates=("in",))
    assert result.yard.track["in"].buffer_stop is None
    assert said(result.warnings, "through the buffer stop").endswith("of in")


def test_the_yard_ends_at_a_long_open_line(tmp_path):
    drawn = depot()
    drawn.track("open", (-500, 0), (-3000, 0), tags=MAIN)
    drawn.track("far", (-3000, 0), (-3500, 0), tags=MAIN)
    drawn.track("branch", (-3000, 0), (-3500, 60), tags=MAIN)
    yard = imported(tmp_path, drawn).yard
    assert (list(yard.parts), yard.track["open"].a) == (["open", "1", "2", "n2"], ())


def test_a_siding_behind_a_stub_too_short_to_reverse_on_is_reported(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((280, 0)))
    drawn.track("behind", (280, 0), (230, -5), (50, -5))
    result = imported(tmp_path, drawn, gates=("in",))
    assert result.unreachable == ("behind",)
    assert said(result.warnings, "cannot be reached").endswith(": behind")


def test_a_one_way_dead_end_cannot_be_left(tmp_path):
    drawn = depot()
    drawn.ways[2]["tags"]["oneway"] = "yes"
    result = imported(tmp_path, drawn)
    assert result.yard.track["2"].one_way == "A"
    assert said(result.warnings, "cannot be left").endswith(": 2")


def test_a_wired_siding_behind_an_unwired_stretch_is_reported(tmp_path):
    drawn = depot()
    drawn.ways[1]["nodes"].insert(1, drawn.node((50, 0)))
    drawn.ways[1]["tags"]["electrified"] = "no"
    drawn.track("3", (50, 0), (100, -5), (300, -5))
    assert said(imported(tmp_path, drawn).warnings, "electric trains").endswith(": 3")


def test_the_lead_to_a_fan_and_a_spur_are_not_parked_on(tmp_path):
    drawn = depot()
    drawn.track("lead", (0, 0), (50, -5), (150, -5))
    drawn.track("3", (150, -5), (500, -5))
    drawn.track("spur", (150, -5), (200, -10), (500, -10), service="spur")
    found = kinds(imported(tmp_path, drawn))
    assert (found["lead"], found["3"], found["spur"]) == ("neck", "siding", "neck")


def test_without_sidings_trains_park_at_the_platforms_or_else_anywhere(tmp_path):
    drawn = depot()
    for way in drawn.ways[1:]:
        del way["tags"]["service"]
    assert said(imported(tmp_path, drawn).guesses, "marks no siding").endswith(": 1, 2")
    drawn.node((50, 5), {"railway": "stop"})
    result = imported(tmp_path, drawn)
    assert [(track.name, track.kind) for track in result.yard.tracks if track.parking] == [("2", "platform")]


def test_a_map_of_a_whole_line_is_cut_to_its_largest_yard_or_that_of_the_gate(tmp_path):
    drawn = Map()
    drawn.track("line", (-900, 0), (0, 0), (15_000, 0), (16_000, 0), tags=MAIN)
    drawn.track("small", (0, 0), (50, 5), (200, 5))
    drawn.track("large", (15_000, 0), (15_050, 5), (15_400, 5))

    def sidings(**choices):
        return [name for name, kind in kinds(imported(tmp_path, drawn, **choices)).items() if kind == "siding"]

    assert (sidings(), sidings(gates=(degrees(-100, 0),))) == (["large"], ["small"])
    offered = said(imported(tmp_path, drawn).warnings, "elsewhere").split("--box ")[1].split()[0]
    assert sidings(box=Box(*map(float, offered.split(",")))) == ["small"]


@needs_shared
@pytest.mark.filterwarnings("ignore::cpshunt.formats.account.InputWarning")
@pytest.mark.parametrize(
    ("name", "sidings", "junctions"),
    [("koeln-deutzerfeld", 74, 152), ("koeln-betriebsbahnhof", 82, 140), ("koeln-weidenpesch-light-rail", 49, 52)],
)
def test_real_yards_have_about_the_parts_that_were_counted_in_them(name, sidings, junctions):
    result = import_yard(SHARED / "maps" / f"{name}.osm", Choices())
    found = [track.name for track in result.yard.tracks if track.kind == "siding"]
    switches = [junction for junction in result.yard.junctions if junction.kind in ("switch", "crossing")]
    assert (len(found), len(switches)) == pytest.approx((sidings, junctions), rel=0.15)
    assert len(reaches(result.yard, result.gates[0].track).intersection(found)) > len(found) / 2


@needs_shared
@pytest.mark.filterwarnings("ignore::cpshunt.formats.account.InputWarning")
def test_the_bundled_yard_is_the_uncorrected_import():
    result = import_yard(SHARED / "maps" / "koeln-deutzerfeld.osm", Choices(name="Köln-Deutzerfeld"))
    assert load_yard(Path(__file__).parents[3] / "scenarios" / "deutzerfeld-yard.toml") == result.yard
