import pytest

from cpshunt.domain.errors import InputError
from cpshunt.domain.outage import Closure
from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.timetable import Departure, Slot
from cpshunt.formats.robust_rail import read_scenario, read_yard
from tests.formats.robust_rail import tiny
from tests.formats.robust_rail.samples import document, quiet_sample, scenario_files
from tests.kit import needs_shared


def mistakes(scenario):
    with pytest.raises(InputError) as caught:
        tiny.read(scenario)
    return [str(mistake) for mistake in caught.value.mistakes]


@pytest.mark.parametrize(
    ("given", "head", "mirrored"),
    [
        (tiny.unified(3), "7", False),
        (tiny.unified(2), "8", True),
        (tiny.unified(None), "8", True),
        (tiny.evaluator(), "8", True),
        (tiny.solver(), "7", True),
    ],
)
def test_each_dialect_is_read_in_its_own_order_of_units(given, head, mirrored):
    scenario = tiny.read(given)
    (arrival,) = scenario.arrivals
    assert (arrival.id, arrival.time, arrival.track, arrival.end, arrival.units[0].id) == ("30", 100, "gate", "A", head)
    assert scenario.departures == (Departure("31", 5000, "gate", (Slot("S-6"), Slot("S-4"))),)
    assert scenario.rules.mirrored_departures is mirrored
    assert scenario.units["7"].tasks == (Task("clean", 600),)
    assert scenario.type["S-4"] == UnitType("S-4", 60_000, "S", False, 100, 40, 120, 180, 0, 4)
    assert scenario.yard.track["gate"].kind == "gate"


@pytest.mark.parametrize(("version", "neighbour", "from_a"), [(3, 11, "78"), (2, tiny.SWITCH, "78"), (2, 11, "87")])
def test_standing_units_are_turned_to_run_from_a_to_b(version, neighbour, from_a):
    given = tiny.unified(version)
    given["inStanding"] = [given["in"].pop() | {"firstParkingTrackPart": tiny.NEAR, "entryTrackPart": neighbour}]
    given["outStanding"] = [given["out"].pop() | {"lastParkingTrackPart": tiny.NEAR, "leaveTrackPart": neighbour}]
    scenario, _ = tiny.warned(tiny.read, given)
    assert "".join(unit.id for unit in scenario.opening[0].units) == from_a
    assert scenario.closing[0].slots[0].type == ("S-6" if from_a == "78" else "S-4")


def test_standing_trains_on_one_track_follow_their_index():
    given = tiny.unified()
    members = given["in"].pop()["members"]
    given["inStanding"] = [
        {"id": at, "firstParkingTrackPart": tiny.NEAR, "members": [members[at]], "standingIndex": index}
        for at, index in enumerate(("2", 1.0))
    ]
    assert [stock.units[0].id for stock in tiny.read(given).opening] == ["8", "7"]


def test_named_units_optional_tasks_and_closures_are_kept():
    given = tiny.unified()
    given["out"][0]["trainUnits"][0]["id"] = 8
    given["in"][0]["members"][0]["tasks"][0]["optional"] = True
    given["disabledTrackPart"] = [{"trackPart": tiny.FAR, "arrival": 10, "departure": 20}]
    given["nonServiceTraffic"] = [{"memberIDs": [tiny.SWITCH, tiny.NEAR], "arrival": 30, "departure": 40}]
    scenario = tiny.read(given)
    assert scenario.departures[0].slots[0] == Slot("S-6", "8")
    assert scenario.units["7"].tasks[0].priority == "optional"
    assert scenario.closures == (Closure("57", 10, 20), Closure("points", 30, 40), Closure("56", 30, 40, True))


def test_a_file_without_an_end_ends_with_its_last_train():
    assert tiny.read(tiny.solver() | {"endTime": None}).end == 5000


def test_all_mistakes_are_reported_at_once_with_file_field_and_id():
    given = tiny.unified()
    given["in"][0] |= {"firstParkingTrackPart": 99, "arrival": -5}
    given["in"][0]["members"][1] |= {"id": 7, "carriages": 5}
    given["out"][0] |= {"leaveTrackPart": 11, "departure": 1e300}
    given["out"][0]["trainUnits"][0]["id"] = 9
    assert mistakes(given) == [
        'night.json: in[0].firstParkingTrackPart: there is no track part "99"',
        'night.json: in[0].members[1].id: another unit already has id "7"',
        'night.json: in[0].members[1].typePrefix: there is no unit type "S-5" (did you mean "S-6"?)',
        "night.json: in[0].arrival: expected a number from 0 to 10,000,000,000, not -5",
        "night.json: out[0].leaveTrackPart: part 11 (stop 56) is not next to track gate",
        "night.json: out[0].departure: expected a number from 0 to 10,000,000,000, not 1e+300",
        'night.json: out[0].trainUnits[0].id: there is no unit "9"',
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"in": {"trains": []}}, "in: expected a list, not an object"),
        ({"in": ["30"]}, 'in[0]: expected an object, not "30"'),
        ({"out": [None]}, "out[0]: this is missing"),
        ({"endTime": 0}, "endTime: the scenario must end after it starts"),
        ({"endTime": 6000.5}, "endTime: expected a whole number, not 6000.5"),
        ({"endTime": True}, "endTime: expected a number from 0 to 10,000,000,000, not true"),
    ],
)
def test_wrong_shaped_json_is_refused_and_never_loads_as_empty(change, message):
    assert mistakes(tiny.unified() | change)[0] == f"night.json: {message}"


def test_a_misspelt_key_is_not_read_as_zero():
    given = tiny.evaluator()
    given["in"][0]["Time"] = given["in"][0].pop("time")
    assert mistakes(given) == ['night.json: in[0]: the key "Time" is unknown (did you mean "time"?)']


def test_a_task_that_no_facility_offers_is_refused():
    given = tiny.unified()
    given["in"][0]["members"][0]["tasks"][0]["type"]["other"] = "Clean"
    assert mistakes(given) == [
        'night.json: in[0].members[0].tasks[0].type: there is no facility for task "Clean" (did you mean "clean"?)'
    ]


def test_a_gate_must_be_a_track():
    given = tiny.unified()
    given["in"][0]["firstParkingTrackPart"] = tiny.SWITCH
    assert "part 20 (points) is not a track" in mistakes(given)[0]


def test_a_gate_of_length_0_is_refused_for_that():
    location = tiny.location()
    location["trackParts"][0]["length"] = 0
    with pytest.raises(InputError, match=r"part 1 \(gate\) is not a track .*: its length is 0; give it a length"):
        read_scenario(tiny.unified(), read_yard(location))


def test_units_may_describe_their_types_in_place_of_a_table():
    given = tiny.evaluator()
    types = {kind["displayName"]: kind for kind in given.pop("trainUnitTypes")}
    for member in (*given["in"][0]["members"], *given["out"][0]["members"]):
        member["type"] = types[member.pop("typeDisplayName")]
    read, expected = tiny.read(given), tiny.read(tiny.evaluator())
    assert (read.type, read.arrivals, read.departures) == (expected.type, expected.arrivals, expected.departures)


@pytest.mark.parametrize(("boundary", "end"), [(tiny.MAIN, "A"), (12, None), (tiny.NEAR, None)])
def test_the_stated_neighbour_may_be_a_boundary_beyond_switches_but_not_beyond_a_track(boundary, end):
    location, given = tiny.location(), tiny.unified()
    location["trackParts"][0]["length"] = 0  # the gate is now a link
    for train, key in ((given["in"][0], "firstParkingTrackPart"), (given["out"][0], "lastParkingTrackPart")):
        train[key] = tiny.NEAR
    given["out"][0]["leaveTrackPart"] = boundary
    if end:
        assert read_scenario(given, read_yard(location)).departures[0].end == end
    else:
        with pytest.raises(InputError, match="is not next to track 56"):
            read_scenario(given, read_yard(location))


@pytest.mark.parametrize(("anywhere", "stated", "track"), [(False, 2, "56"), (True, 2, None), (True, None, None)])
def test_closing_stock_may_be_free_to_stand_on_any_track(anywhere, stated, track):
    given = tiny.unified()
    wanted = given["out"].pop()["trainUnits"]
    given["outStanding"] = [{"trainUnits": wanted, "lastParkingTrackPart": stated, "canDepartFromAnyTrack": anywhere}]
    assert tiny.read(given).closing[0].track == track


@needs_shared
def test_every_public_scenario_loads_with_all_its_trains():
    files = scenario_files()
    assert len(files) > 70
    for path in files:
        given, scenario = document(path), quiet_sample(path)
        trains = given["in"]["trains"] if isinstance(given["in"], dict) else given["in"]
        assert [train.id for train in scenario.arrivals] == [str(train["id"]) for train in trains], path
        assert [len(train.units) for train in scenario.arrivals] == [len(train["members"]) for train in trains], path
