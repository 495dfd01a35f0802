"""Yards of two or three units that a person solves at a glance. Each needs a freedom that few nights do."""

import pytest

from cpshunt.formats.load import load_scenario
from tests.search.solving import conceded, orders, solved, visited

COMMON = """
start = "20:00"
end = "09:00"
types = [
  { name = "L", length = 90, family = "F", reversal_time = "1m" },
  { name = "S", length = 60, family = "F", reversal_time = "1m" },
]
"""


@pytest.fixture
def solve(tmp_path):
    def solve(text):
        (path := tmp_path / "puzzle.toml").write_text(COMMON + text)
        return solved(load_scenario(path), 10)

    return solve


def test_a_unit_runs_round_to_the_other_end_of_its_train(solve):
    result = solve("""
    tracks = [
      { name = "P", length = 220, kind = "platform", a = ["north"], b = ["south"] },
      { name = "loop", length = 200, kind = "neck", a = ["north"], b = ["south"], run_time = "1m" },
      { name = "top", length = 100, kind = "neck", b = ["north"], run_time = "1m" },
      { name = "bottom", length = 100, kind = "neck", a = ["south"], run_time = "1m" },
    ]
    junctions = [
      { name = "north", a = ["top"], b = ["P", "loop"] },
      { name = "south", a = ["P", "loop"], b = ["bottom"] },
    ]
    arrivals = [{ id = "in", time = "23:00", track = "P", units = ["L", "S"] }]
    departures = [{ id = "out", time = "23:35", track = "P", units = ["L", "S"] }]
    """)
    assert (conceded(result), result.report.moves) == ([], 3)


def test_the_outer_unit_steps_aside_and_comes_back_before_its_refuge_is_taken(solve):
    result = solve("""
    tracks = [
      { name = "G", length = 200, kind = "gate" },
      { name = "long", length = 300, run_time = "1m" },
      { name = "stub", length = 70, run_time = "1m" },
    ]
    opening = [{ track = "long", units = ["S"] }, { track = "long", units = ["L"] }]
    departures = [
      { id = "first", time = "23:00", track = "G", units = ["L"] },
      { id = "last", time = "06:00", track = "G", units = ["S"] },
    ]
    closures = [{ part = "stub", start = "23:30", end = "02:00", possession = true }]
    """)
    assert (conceded(result), result.report.moves) == ([], 6)


WASH = """
tracks = [
  { name = "G", length = 200, kind = "gate" },
  { name = "shed", length = 200, run_time = "1m", coupling = false },
]
facilities = [{ name = "bay", tracks = ["shed"], tasks = ["clean"] }]
arrivals = [{ id = "in", time = "21:00", track = "G", units = ["L(clean)", "L(clean)"] }]
"""


def test_a_coupled_train_is_cleaned_unit_by_unit_around_a_break(solve):
    result = solve(f"""{WASH}
    tasks = [{{ name = "clean", duration = "50m", skill = "clean" }}]
    crews = [{{ name = "team", skills = ["clean"], shifts = ["22:00..00:30"], breaks = ["23:00..23:30"] }}]
    departures = [{{ id = "out", time = "05:00", track = "G", units = ["L", "L"] }}]
    """)
    assert conceded(result) == []
    assert [len(service.served) for service in orders(result, "service")] == [1, 1]


def test_one_unit_is_cleaned_when_there_is_no_time_for_both(solve):
    result = solve(f"""{WASH}
    tasks = [{{ name = "clean", duration = "30m" }}]
    departures = [{{ id = "out", time = "21:40", track = "G", units = ["L", "L"] }}]
    """)
    assert conceded(result) == ["skipped-task 1"]


def test_two_units_are_washed_after_they_are_coupled(solve):
    result = solve("""
    tracks = [
      { name = "G", length = 200, kind = "gate" },
      { name = "road", length = 200, run_time = "2m" },
      { name = "plant", length = 200, run_time = "2m", parking = false, coupling = false },
    ]
    facilities = [{ name = "washer", tracks = ["plant"], tasks = ["wash"], hours = ["05:26..06:00"] }]
    tasks = [{ name = "wash", duration = "15m" }]
    arrivals = [
      { id = "one", time = "21:00", track = "G", units = ["L(wash)"] },
      { id = "two", time = "22:00", track = "G", units = ["L(wash)"] },
    ]
    departures = [{ id = "out", time = "06:00", track = "G", units = ["L", "L"] }]
    """)
    assert conceded(result) == []
    assert orders(result, "combine")[0].end <= orders(result, "service")[0].start


def test_a_train_splits_once_at_the_platform_and_again_on_a_siding(solve):
    result = solve("""
    tracks = [
      { name = "P", length = 200, kind = "platform" },
      { name = "1", length = 130, run_time = "2m" },
      { name = "2", length = 130, run_time = "2m" },
    ]
    arrivals = [{ id = "in", time = "23:00", track = "P", units = ["S", "S", "S"] }]
    departures = [
      { id = "now", time = "23:03", track = "P", units = ["S"], end = "B" },
      { id = "early", time = "05:00", track = "P", units = ["S"] },
      { id = "late", time = "06:00", track = "P", units = ["S"] },
    ]
    passing = [{ id = "freight", time = "23:06", route = ["P"] }]
    """)
    assert conceded(result) == []
    assert [split.track == "P" for split in orders(result, "split")] == [True, False]


GATE = """
tracks = [{ name = "G", length = 200, kind = "gate" }, { name = "road", length = 200, run_time = "1m" }]
"""


def test_two_trains_dwell_on_a_gate_that_holds_both(solve):
    result = solve(f"""{GATE}
    arrivals = [
      {{ id = "one", time = "21:00", track = "G", units = ["S"], dwell = "6m" }},
      {{ id = "two", time = "21:04", track = "G", units = ["S"], dwell = "6m" }},
    ]
    """)
    assert conceded(result) == []


def test_a_train_turns_on_the_gate_without_a_trip(solve):
    result = solve(f"""{GATE}
    arrivals = [{{ id = "in", time = "21:00", track = "G", units = ["S"] }}]
    departures = [{{ id = "out", time = "21:03", track = "G", units = ["S"] }}]
    """)
    assert (conceded(result), result.report.trips, result.least_trips) == ([], 0, 0)


def test_a_unit_steps_aside_and_back_for_each_train_behind_it(solve):
    """Its only refuge must be cleared after each of the two departures."""
    result = solve("""
tracks = [{ name = "G", length = 200, kind = "gate" }, { name = "road", length = 250 }, { name = "spur", length = 65 }]
opening = [
  { track = "road", units = ["S:front"] }, { track = "road", units = ["L:l1"] }, { track = "road", units = ["L:l2"] },
]
departures = [
  { id = "d", time = "23:00", track = "G", units = ["L"] },
  { id = "e", time = "03:00", track = "G", units = ["L"] },
  { id = "f", time = "06:00", track = "G", units = ["S"] },
]
closures = [
  { part = "spur", start = "00:30", end = "01:00", possession = true },
  { part = "spur", start = "04:00", end = "04:30", possession = true },
]
""")
    assert result.clean
    assert [track for track in visited(result, "front") if track != "G"] == ["spur", "road", "spur", "road"]


TO_BE_COMBINED = """
opening = [{ track = "1", units = ["L:l"] }, { track = "2", units = ["S:s"] }]
departures = [{ id = "d", time = "06:00", track = "P", units = ["L", "S"] }]
"""


@pytest.mark.parametrize("may_wait", ["parking = true", 'max_wait = "20m"', "parking = false"])
def test_a_combine_at_the_platform_ends_with_the_shunters_shift_before_its_train_is_due(solve, may_wait):
    result = solve(f"""{TO_BE_COMBINED}
    rules = {{ coupled_by = "coupling", linger = "15m" }}
    crews = [{{ name = "shunter", skills = ["coupling"], shifts = ["05:00..05:53"] }}]
    tracks = [
      {{ name = "P", length = 220, kind = "platform", coupling = true, {may_wait} }},
      {{ name = "1", length = 90, run_time = "1m" }},
      {{ name = "2", length = 60, run_time = "1m" }},
    ]
    """)
    (combine,), (departure,) = orders(result, "combine"), orders(result, "depart")
    assert result.clean
    assert (combine.track, combine.end <= departure.start - 7 * 60) == ("P", True)


def test_a_train_is_combined_in_the_evening_on_the_only_road_that_allows_it_and_then_stabled(solve):
    result = solve(f"""{TO_BE_COMBINED}
    closures = [{{ part = "3", start = "23:00", end = "08:00", possession = true }}]
    tracks = [
      {{ name = "P", length = 220, kind = "platform", coupling = false }},
      {{ name = "1", length = 160, run_time = "1m", coupling = false }},
      {{ name = "2", length = 60, run_time = "1m" }},
      {{ name = "3", length = 160, run_time = "1m" }},
    ]
    """)
    (combine,) = orders(result, "combine")
    assert result.clean
    assert (combine.track, visited(result, "s")[-3:]) == ("3", ["P", "1", "P"])
