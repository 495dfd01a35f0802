"""What is written for a plan passes the checker when it is read back, and the referee."""

import json

import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, Slot
from cpshunt.formats.convert import convert
from cpshunt.formats.load import load
from cpshunt.formats.robust_rail import read_plan, read_scenario, read_yard, write_bundle, write_plan
from tests.checker.chance import sound_plan
from tests.checker.orders import arrive, combine, depart, fetch, park, plan, reverse, serve, small_depot, split, stock
from tests.formats.robust_rail.samples import referee
from tests.kit import METRE, X, arrival, departure, needs_shared, scenario, unit

CLEAN = Task("clean", 600)
MIRRORS = Rules(mirrored_departures=True)
DEPOT, PLATFORM = small_depot(), small_depot(G={"kind": "platform", "coupling": True})
DIRTY = unit("x1", CLEAN), unit("x2", CLEAN)
MIRRORED = plan(
    scenario(DEPOT, arrival("a", 100, "x1", "y1"), departure("d", 1000, "X", "Y"), rules=MIRRORS),
    park("a", 100, "x1+y1", "1"),
    fetch("d", 1000, "x1+y1", "1"),
)
TURNING = plan(
    scenario(PLATFORM, arrival("a", 100, "x1"), departure("d", 1000, "X")),
    arrive("a", 100, "x1"),
    reverse(100, "x1", "G"),
    depart("d", 1000, "x1"),
)
PUSHED = plan(
    scenario(DEPOT, arrival("a", 1000, "x2"), opening=(evolve(stock("1", "x1"), position=0),)),
    Action("push-up", 300, 360, ("x1",), "1", position=150 * METRE),
    park("a", 1000, "x2", "1"),
)
WALKING = evolve(X, carriages=4, walk_time=30)
PLANS = {
    "a push-up": PUSHED,
    "a walking time that is rounded": plan(
        scenario(DEPOT, arrival("a", 100, "x1"), departure("d", 190, "X"), types=(WALKING,)),
        arrive("a", 100, "x1"),
        reverse(100, "x1", "G", seconds=90),
        depart("d", 190, "x1"),
    ),
    "mirror image": MIRRORED,
    "waiting at a platform": TURNING,
    "mirrored closing stock": plan(
        scenario(
            DEPOT, opening=(stock("1", "x1", "y1"),), closing=(ClosingStock("k", (Slot("Y"), Slot("X")), "1"),),
            rules=MIRRORS,
        )
    ),
    "closing stock anywhere": plan(
        scenario(DEPOT, opening=(stock("2", "x1"),), closing=(ClosingStock("k", (Slot("X"),)),))
    ),
    "split and combined in stages": plan(
        scenario(DEPOT, opening=(stock("1", "x1", "y1", "y2"),)),
        split(0, "x1+y1+y2", "y2", "1"),
        split(120, "x1+y1", "x1", "1"),
        combine(240, "y1+y2", "y1", "1"),
        combine(420, "x1+y1+y2", "x1", "1"),
    ),
    "served after combining": plan(
        scenario(DEPOT, opening=tuple(stock("1", one) for one in DIRTY)),
        combine(0, "x1+x2", "x1", "1"),
        serve(180, "x1+x2", seconds=1200),
    ),
    "served unit by unit": plan(
        scenario(DEPOT, opening=(stock("1", *DIRTY),)),
        serve(0, "x1+x2", served="x1"),
        serve(2000, "x1+x2", served="x2"),
    ),
}  # fmt: skip


def read_back(bundle):
    return check(read_plan(bundle.plan, read_scenario(bundle.scenario, read_yard(bundle.location))))


@pytest.mark.parametrize("name", PLANS)
def test_a_clean_plan_is_clean_as_written(name, tmp_path):
    assert check(PLANS[name]).clean
    for path, text in convert(PLANS[name], tmp_path / "out.json", "robust-rail").files.items():
        assert json.loads(text)["schemaVersion"] == 3
        path.write_text(text)
    sources = {"scenario": tmp_path / "out-scenario.json", "yard": tmp_path / "out-location.json"}
    assert check(load(tmp_path / "out.json", **sources, strict=True)).clean


@needs_shared
@pytest.mark.parametrize("name", PLANS)
def test_the_referee_finds_it_clean_too(name):
    bundle = write_bundle(PLANS[name])
    verdict = referee().judge(bundle.location, bundle.scenario, bundle.plan)
    assert (verdict["faults"], verdict["concessions"]) == ([], [])


@pytest.mark.parametrize(
    ("written", "with_scenario", "alone"),
    [
        (MIRRORED, "train d is written in the order in which it leaves", "train d leaves as the mirror image"),
        (TURNING, "parkingAllowed is set where", "trains stand on G"),
    ],
)
def test_a_change_to_the_scenario_is_said_and_so_is_the_need_for_it(written, with_scenario, alone):
    for warnings, said, unsaid in [
        (write_bundle(written).warnings, with_scenario, alone),
        (write_plan(written)[1], alone, with_scenario),
    ]:
        assert said in " ".join(warnings)
        assert unsaid not in " ".join(warnings)


def test_a_plan_that_waits_where_it_may_not_is_not_made_sound():
    idle = evolve(TURNING, scenario=evolve(TURNING.scenario, yard=DEPOT, rules=Rules(linger=0)))
    assert [conflict.rule for conflict in read_back(write_bundle(idle)).conflicts] == ["idle"]


def test_push_ups_are_left_out_with_a_warning():
    assert any("the push-ups and the places to stop are left out" in line for line in write_bundle(PUSHED).warnings)


def test_files_that_check_otherwise_than_the_plan_are_warned_of():
    """The pause in the cleaning of one train cannot be spanned, because the bay cleans another in it."""
    night = scenario(DEPOT, opening=(stock("1", *DIRTY), stock("2", unit("x3", CLEAN))))
    turns = serve(0, "x1+x2", served="x1"), serve(600, "x3", "2"), serve(1200, "x1+x2", served="x2")
    bundle = write_bundle(plan(night, *turns))
    assert "do not check as the plan does" in bundle.warnings[-1]
    assert (read_back(bundle).conflicts, len(read_back(bundle).concessions)) == ((), 2)


@given(st.integers(0, 10**6))
def test_any_sound_plan_is_sound_as_written(seed):
    original = sound_plan(seed, steps=25)
    back = read_back(write_bundle(original))
    assert (back.conflicts, back.moves) == ((), check(original).moves)
