import pytest

from cpshunt.domain.errors import InputError
from cpshunt.domain.yard import Facility, Period
from cpshunt.formats.robust_rail import read_yard, recognise
from tests.formats.robust_rail import tiny
from tests.formats.robust_rail.samples import document
from tests.kit import needs_shared


def refusal(location):
    with pytest.raises(InputError) as caught:
        read_yard(location, "location.json")
    return str(caught.value)


@pytest.mark.parametrize(
    ("given", "kind"),
    [
        (tiny.location(), "location"),
        (tiny.unified(), "scenario"),
        (tiny.evaluator(), "scenario"),
        (tiny.solver(), "scenario"),
        (tiny.plan(), "plan"),
        ({"actions": tiny.plan()["actions"], "trackParts": []}, "plan"),
        ({"version": 1, "scenario": {}, "actions": []}, None),
        ({"trains_given": True}, None),
        ([tiny.unified()], None),
    ],
)
def test_files_are_recognised_by_content(given, kind):
    assert recognise(given) == kind


def test_tracks_go_by_name_and_keep_their_id_and_millimetres():
    yard = read_yard(tiny.location())
    assert [(t.name, t.external_id, t.length, t.kind) for t in yard.tracks] == [
        ("gate", "1", 300_000, "neck"),
        ("56", "2", 300_000, "siding"),
        ("57", "3", 72_300, "siding"),
    ]
    assert [track.coupling for track in yard.tracks] == [False, True, True]
    assert (yard.parts["points"].run_time, yard.track["56"].run_time, yard.parts["main"].kind) == (30, 60, "boundary")
    assert yard.facilities == (Facility("cleaning road", ("56",), ("clean",), 1, (), "72"),)


def test_a_part_without_id_is_part_0_and_one_without_type_a_railroad():
    yard = read_yard(
        {"trackParts": [{"name": "a", "length": 9, "bSide": ["1"]}, {"id": "1", "aSide": [0], "length": 9}]}
    )
    assert [(track.name, track.external_id) for track in yard.tracks] == [("a", "0"), ("1", "1")]


def test_parts_that_share_a_name_are_told_apart_by_their_ids():
    location = tiny.location()
    location["trackParts"][2]["name"] = "56"
    assert list(read_yard(location).track) == ["gate", "56#2", "56#3"]


def test_a_time_window_becomes_opening_hours():
    location = tiny.location()
    location["facilities"][0]["timeWindow"] = {"end": "900"}
    assert read_yard(location).facilities[0].hours == (Period(0, 900),)


@pytest.mark.parametrize(("version", "wired"), [(None, True), (3, False)])
def test_a_legacy_file_that_wires_only_its_railroads_has_catenary_on_its_switches(version, wired):
    location = tiny.location() | {"schemaVersion": version}
    for part in location["trackParts"]:
        part["isElectrified"] = part["type"] == "RailRoad"
    assert read_yard(location).parts["points"].electrified is wired


def linked(**wired):
    """A legacy location with a link on each side of the switch, and catenary on tracks only, unless `wired` says so."""
    location = tiny.location() | {"schemaVersion": None}
    gate, near, _, switch, *_ = location["trackParts"]
    gate["bSide"], switch["aSide"], switch["bSide"], near["aSide"] = [21], [21], [22, tiny.FAR], [22]
    location["trackParts"] += [
        tiny.part(21, "outer", "RailRoad", [tiny.GATE], [tiny.SWITCH]),
        tiny.part(22, "inner", "RailRoad", [tiny.SWITCH], [tiny.NEAR]),
    ]
    for part in location["trackParts"]:
        part["isElectrified"] = wired.get(part["name"], bool(part["length"]))
    return read_yard(location)


@pytest.mark.parametrize(
    ("wired", "inner"), [({}, True), ({"main": True}, True), ({"outer": True}, False), ({"points": True}, False)]
)
def test_legacy_links_are_wired_like_switches_unless_the_file_tells_them_apart(wired, inner):
    yard = linked(**wired)
    assert (yard.parts["points"].electrified, yard.parts["inner"].electrified) == (True, inner)


def test_a_window_of_two_zeros_is_none():
    location = tiny.location()
    location["facilities"][0]["timeWindow"] = {"start": 0, "end": 0}
    assert read_yard(location).facilities[0].hours == ()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"aSide": [99]}, 'trackParts[1].aSide[0]: there is no track part "99"'),
        ({"aSide": 20}, "trackParts[1].aSide: expected a list, not 20"),
        ({"aSide": [tiny.GATE]}, "trackParts[1]: part 2 (56) has neighbour gate, which does not list it in return"),
        ({"aSide": [20, 1]}, "trackParts[1]: RailRoad 2 cannot have 2 neighbours on its A side"),
        ({"id": 1}, "trackParts[1].id: another track part already has id 1"),
        ({"type": "Railroad "}, 'trackParts[1].type: there is no type of track part "Railroad" (did you mean "RailR'),
        ({"length": float("nan")}, "trackParts[1].length: expected a number from 0 to 1,000,000, not NaN"),
        ({"length": -1}, "trackParts[1].length: expected a number"),
        ({"length": 10**400}, "trackParts[1].length: expected a number from 0 to 1,000,000, not a huge number"),
        ({"parkingAllowed": "false"}, 'trackParts[1].parkingAllowed: expected true or false, not "false"'),
        ({"name": "5\x1b[2J6"}, 'trackParts[1].name: expected a name or a whole number, not "5\\u001b[2J6"'),
    ],
)
def test_a_wrong_part_is_refused_with_file_and_field(change, message):
    location = tiny.location()
    location["trackParts"][1].update(change)
    assert f"location.json: {message}" in refusal(location)


def test_another_kind_of_file_and_a_newer_version_are_refused():
    assert refusal(tiny.unified()) == "location.json: this is not a Robust-Rail location: it is a scenario"
    assert "version 4 is newer than 3" in refusal(tiny.location() | {"schemaVersion": 4})


@needs_shared
def test_kleine_binckhorst_has_links_crossings_and_double_slips():
    yard = read_yard(document("bench/location.json"))
    assert (len(yard.tracks), yard.parts["952_974"].kind, yard.parts["Engels974_975"].run_time) == (16, "link", 60)
    assert yard.parts["Kruis1"].kind == "crossing"
    assert yard.parts["Kruis1"].passages == (("971_kruis1", "972_kruis1"), ("968_kruis1", "967_kruis1"))
