"""Every key that holds values is used, reported or refused."""

import json

import pytest

from cpshunt.domain.errors import InputError
from cpshunt.formats.load import load
from cpshunt.formats.robust_rail import read_plan, read_scenario, read_yard
from tests.formats.robust_rail import tiny
from tests.formats.robust_rail.samples import DATA, sample
from tests.formats.robust_rail.tiny import warned
from tests.kit import needs_shared

SILENCE = "remove it, or start its name with #"


@pytest.mark.parametrize(
    ("key", "written"), [("in", "inn"), ("out", "ot"), ("in", "IN"), ("trainUnitTypes", "train_unit_types")]
)
@pytest.mark.parametrize("left", [None, []])
def test_a_misspelt_list_is_refused(key, written, left):
    given = tiny.unified()
    given |= {written: given[key], key: left}
    with pytest.raises(InputError, match=f'night.json: the key "{written}" is unknown \\(did you mean "{key}"'):
        tiny.read(given)


def test_a_misspelt_flag_that_is_false_is_refused():
    location = tiny.location()
    location["trackParts"][1]["isElectrifed"] = not location["trackParts"][1].pop("isElectrified")
    with pytest.raises(InputError, match='did you mean "isElectrified"'):
        read_yard(location)


@pytest.mark.parametrize("key", ["incoming", "lateArrivals"])
def test_trains_under_any_other_key_are_refused(key):
    with pytest.raises(InputError, match=f'"{key}" is not read here, so the trains or units in it would be lost'):
        tiny.read(tiny.unified() | {key: tiny.unified()["in"]})


@pytest.mark.parametrize("extra", [{"count": 2}, {"coupledTo": {"id": 9, "typePrefix": "S", "carriages": 4}}])
def test_a_count_or_a_second_unit_is_refused(extra):
    given = tiny.unified()
    given["in"][0]["members"][0] |= extra
    with pytest.raises(InputError, match=r"in\[0\].members\[0\]: the key .* would be lost"):
        tiny.read(given)


def test_an_unknown_key_is_reported_once_unless_it_is_empty_or_a_remark():
    given = tiny.unified() | {"#old": tiny.unified()["in"], "$schema": "x", "spare": []}
    for member in given["in"][0]["members"]:
        member["livery"] = "blue"
    scenario, warnings = warned(tiny.read, given)
    assert scenario == tiny.read(tiny.unified())
    assert warnings == [f'night.json: in[0].members[0] and 1 more: the key "livery" is not read here; {SILENCE}']


@pytest.mark.parametrize(
    ("where", "key", "value", "filler"),
    [
        (lambda d: d, "workers", [{"id": 1}], []),
        (lambda d: d["trainUnitTypes"][0], "travelSpeed", 40, "10"),
        (lambda d: d["trainUnitTypes"][0], "needsLoco", True, False),
        (lambda d: d["in"][0], "departure", 400, 100),
        (lambda d: d["in"][0], "minimumDuration", "900", "60"),
        (lambda d: d["in"][0]["members"][0]["tasks"][0], "priority", 3, 1),
        (lambda d: d["out"][0], "canDepartFromAnyTrack", True, False),
        (lambda d: d["out"][0]["trainUnits"][0], "tasks", [tiny.cleaning()], []),
    ],
)
def test_a_key_of_the_format_that_is_not_used_is_reported_if_it_says_something(where, key, value, filler):
    given = tiny.unified()
    where(given)[key] = value
    (warning,) = warned(tiny.read, given)[1]
    assert f"{key}: this is not used" in warning
    where(given)[key] = filler
    assert warned(tiny.read, given)[1] == []


def test_a_movement_constant_is_reported_with_the_times_that_are_used():
    times = {"movementConstant": 180, "movementTrackCoefficient": 0, "movementSwitchCoefficient": 0}
    (warning,) = warned(read_yard, tiny.location() | times)[1]
    assert warning.startswith("movementConstant: this is not used")
    assert "every move takes 1 s" in warning


def test_parking_and_service_on_a_part_without_length_are_reported():
    location = tiny.location()
    location["trackParts"][1]["length"] = 0
    places = [warning.partition(":")[0] for warning in warned(read_yard, location)[1]]
    assert places == ["trackParts[1].parkingAllowed", "facilities[0].relatedTrackPartIDs[0]"]


def test_staff_and_a_move_without_a_route_are_reported_in_a_plan():
    given = tiny.plan() | {"origin": "HIP", "cost": 3}
    given["actions"][1]["resources"].append({"kind": "staff", "id": 4})
    given["actions"][4]["resources"] = []
    places = [warning.partition(":")[0] for warning in warned(read_plan, given, tiny.read(tiny.unified()))[1]]
    assert places == ["actions[1].resources[2]", "actions[4]"]


def test_strict_refuses_what_would_be_reported(tmp_path):
    path = tmp_path / "night.json"
    path.write_text(json.dumps(tiny.unified() | {"author": "Di"}))
    with pytest.raises(InputError, match='the key "author" is not read here'):
        load(path, yard=read_yard(tiny.location()), strict=True)


def test_a_file_of_nothing_but_mistakes_is_given_up():
    with pytest.raises(InputError, match="reading stopped after 200 mistakes"):
        read_scenario(tiny.unified() | {"in": [1] * 5000}, read_yard(tiny.location()))


@needs_shared
def test_the_benchmarks_are_read_without_a_warning():
    paths = sorted(DATA.glob("bench/*/*.json"))
    assert len(paths) > 50
    assert [warning for path in paths for warning in warned(sample, path)[1]] == []
