from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.formats.load import load_scenario
from tools.stations import STATIONS
from tools.stations.koge import BLOCKS
from tools.stations.parts import METRE, at

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
MADE = {name: make() for name, make in STATIONS.items()}


@pytest.mark.parametrize("name", STATIONS)
def test_the_bundled_file_is_what_the_script_makes(name):
    assert load_scenario(SCENARIOS / f"{name}.toml") == MADE[name]


@pytest.mark.parametrize("name", ["metz-night", "zwolle-day"])
def test_no_two_timetabled_trains_take_one_part_at_once(name):
    station, rules = MADE[name], MADE[name].rules
    taken = [
        (o.part, o.start - rules.formation, o.end + rules.release + rules.headway, train.id.partition("-")[0])
        for train in station.passing
        for o in train.occupations(station.yard)
    ]
    taken += [(t.track, t.time - rules.buffer, t.time + rules.dwell, t.id) for t in station.arrivals]
    taken += [(t.track, t.time - rules.dwell, t.time, t.id) for t in station.departures]
    for (part, _, end, train), (next_part, start, _, next_train) in pairwise(sorted(taken)):
        assert part != next_part or train == next_train or end <= start


def test_metz_has_the_published_size():
    metz = MADE["metz-night"]
    kinds = Counter(track.kind for track in metz.yard.tracks)
    assert (len(metz.units), len(metz.passing), kinds["platform"], kinds["neck"]) == (26, 160, 10, 4)
    assert len({unit.type for unit in metz.units.values()}) == 7
    assert len({task.kind for unit in metz.units.values() for task in unit.tasks if task.protected}) == 4


def test_no_way_leads_from_a_platform_of_metz_to_a_yard_without_a_main_track():
    yard = MADE["metz-night"].yard
    mains = {part for train in MADE["metz-night"].passing for part in train.route if part.endswith("main")}
    reached = [track.name for track in yard.tracks if track.kind == "platform"]
    for name in reached:
        reached += {*yard.parts[name].a, *yard.parts[name].b} - mains - set(reached)
    assert {yard.track[name].kind for name in reached if name in yard.track} == {"platform"}


def test_zwolle_has_the_published_night_and_size():
    zwolle = MADE["zwolle-day"]
    night = [unit for unit in zwolle.units.values() if unit.tasks]
    assert (len(zwolle.units), len(night), len(zwolle.passing)) == (60, 34, 600)
    assert sum(zwolle.type[unit.type].length for unit in night) == 2700 * METRE
    assert sum(task.work for unit in night for task in unit.tasks) == 4430 * 60
    assert sum((shift.end - shift.start) * shift.people for shift in zwolle.crews[0].shifts) == 5400 * 60
    sidings = [track for track in zwolle.yard.tracks if track.kind == "siding" and track.name not in ("90", "91")]
    assert Counter(bool(track.a and track.b) for track in sidings) == {True: 12, False: 7}


def test_the_published_sidings_of_koge_make_a_clean_plan():
    """Trains are put away on arrival and fetched just in time, and the drivers take turns."""
    koge = MADE["koge-day"]
    actions = [Action("arrive", t.time, t.time, (t.units[0].id,), t.track, t.id) for t in koge.arrivals]
    moves = [(at(b.arrives), (b.unit,), b.platform_in, b.siding) for b in BLOCKS[1:-1] if b.unit != "b18"]
    moves.append((at("29:59"), ("b25",), "6", "71"))
    fetched = {"b13": "17:45", "b12": "17:55", "b10": "18:05", "b9": "18:15"}
    for block in BLOCKS:
        if block.unit not in ("b11", "b17", "b18"):
            start = at(fetched[block.unit]) if block.unit in fetched else at(block.departs) - 300
            moves.append((start, (block.unit,), block.siding, block.platform_out))
    moves.append((at("24:21"), ("b11", "b17"), "73", "7"))
    for turn, (start, units, origin, destination) in enumerate(sorted(moves)):
        if origin not in "67" and units != ("b1",):
            actions.append(Action("reverse", start - 120, start, units, origin))
        route, driver = ("ladder", destination), f"E{turn % 2 + 1}"
        actions.append(Action("move", start, start + 300, units, origin, route=route, staff=driver))
    actions.append(Action("reverse", at("18:24"), at("18:26"), ("b18",), "6"))  # it turns at the platform
    actions.append(Action("combine", at("20:00"), at("20:03"), ("b11", "b17"), "73", portion=("b17",)))
    for size, start in ((2, "18:00"), (3, "18:10"), (4, "18:20")):
        units = tuple(fetched)[:size]
        actions.append(Action("combine", at(start), at(start) + 180, units, "7", portion=units[-1:]))
    for train in koge.departures:
        units = tuple(slot.unit or slot.planned for slot in train.slots)
        actions.append(Action("depart", train.time, train.time, units, train.track, train.id))
    report = check(Plan(koge, tuple(actions)))
    assert [finding.message for finding in (*report.conflicts, *report.concessions)] == []
