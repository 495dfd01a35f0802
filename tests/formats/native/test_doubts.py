"""What a planner is told about a scenario that is valid but hardly meant, and where a mistake is."""

import pytest

from tests.formats.sheets.books import DEPOT, attempt, read

GATE, ROAD, WASH = DEPOT["tracks"]


def test_a_headshunt_is_a_neck_and_a_shed_a_siding(tmp_path):
    tracks = [GATE, ROAD | {"kind": "headshunt"}, WASH | {"kind": "shed"}]
    assert [track.kind for track in read(tmp_path, {"tracks": tracks}).whole.yard.tracks] == ["gate", "neck", "siding"]


def test_a_task_that_no_facility_offers_gets_the_nearest_that_one_does(tmp_path):
    reading = read(tmp_path, arrivals="train,time,units,tasks\n11,21:40,E3,wahs:10m\n")
    assert 'row 2, arrival "11": there is no facility that offers "wahs" (did you mean "wash"?)' in reading.warned


def test_stabling_in_the_wash_is_named_unless_it_is_asked_for(tmp_path):
    unsaid = {"tracks": [GATE, ROAD, {"name": "wash", "length": 200}]}
    assert 'track "wash": trains may be stabled in "washer"' in read(tmp_path, unsaid).warned
    assert read(tmp_path, {"tracks": [GATE, ROAD, WASH | {"parking": True}]}).warned == ""


NIGHT = """start = "20:00"
end = "09:00"
tracks = [
  { name = "gate", length = 300, kind = "gate" },  # not length = 1
  { name = "road", length = 250 },
]

[[types]]
name = "E3"
length = 60

[[arrivals]]
id = "11"
time = "21:40"
track = "gate"
units = ["E3"]

[rules]
headway = "1m"
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line"),
    [
        ('"09:00"', '"9 o clock"', 2),
        ("length = 250", "lenght = 250", 5),
        ("length = 60", 'length = "long"', 10),
        ('"21:40"', "21:40", 14),
        ('track = "gate"', 'track = "gaet"', 15),
        ("headway", "headwy", 19),
    ],
)
def test_a_mistake_in_toml_gives_its_line(right, wrong, line, tmp_path):
    (tmp_path / "night.toml").write_text(NIGHT.replace(right, wrong))
    assert attempt(tmp_path / "night.toml").mistakes[0].place.split(",")[0] == f"line {line}"


@pytest.mark.parametrize(
    ("leaves_as", "end", "mirrored", "warned"),
    [("1 2", "A", False, True), ("2 1", "A", False, False), ("1 2", "B", False, False), ("1 2", "A", True, False)],
)
def test_a_pair_that_would_have_to_be_swapped_is_named(tmp_path, leaves_as, end, mirrored, warned):
    def units(names, key):
        return [{key: name, "type": "E3"} for name in names.split()]

    settings = {
        "arrivals": [{"id": "11", "time": "21:40", "track": "gate", "units": units("1 2", "id")}],
        "departures": [{"id": "12", "time": "06:00", "track": "gate", "end": end, "units": units(leaves_as, "unit")}],
        "rules": {"mirrored_departures": mirrored},
    }
    warning = read(tmp_path, settings).warned
    assert ("has to be split and swapped" in warning and "mirrored_departures" in warning) == warned
