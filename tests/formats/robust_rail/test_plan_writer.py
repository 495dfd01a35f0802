import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Delay
from cpshunt.domain.errors import InputError
from cpshunt.domain.stock import Task
from cpshunt.formats.robust_rail import read_plan, write_plan, write_scenario, write_yard
from cpshunt.routing.ladder import LADDER_B
from tests.checker.chance import sound_plan
from tests.checker.orders import (
    arrive,
    combine,
    depart,
    fetch,
    joined,
    move,
    park,
    plan,
    reverse,
    serve,
    small_depot,
    split,
    stock,
)  # fmt: skip
from tests.formats.robust_rail import tiny
from tests.formats.robust_rail.samples import referee
from tests.kit import arrival, departure, depot, gate, needs_shared, scenario, siding, unit

CLEAN = Task("clean", 600)
VISIT = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 1000, "X"))
PAIR = scenario(small_depot(), opening=(stock("1", unit("x1", CLEAN), unit("x2", CLEAN)),))
BARE = scenario(small_depot(), opening=(stock("1", "x1", "x2"),))
LINE = scenario(joined([siding(n) for n in "123"], "1.B-2.A", "2.B-3.A"), opening=(stock("1", "x1"), stock("2", "x2")))
PLANS = {
    "ladder": plan(VISIT, park("a", 100, "x1", "1"), fetch("d", 1000, "x1", "1")),
    "held and late": plan(VISIT, park("a", 130, "x1", "2"), fetch("d", 1020, "x1", "2")),
    "delayed": plan(VISIT, park("a", 160, "x1", "1"), fetch("d", 1000, "x1", "1"), news=[Delay("a", 60)], now=50),
    "split at last": plan(BARE, split(0, "x1+x2", "x2", "1")),
    "combined again": plan(BARE, split(0, "x1+x2", "x2", "1"), combine(120, "x1+x2", "x2", "1")),
    "served in turn": plan(PAIR, serve(0, "x1+x2", served="x2"), serve(600, "x1+x2", served="x1")),
    "following": plan(LINE, move(5, "x1", "1", "2", (), 200), move(5, "x2", "2", "3", (), 200)),
}


def outline(written):
    entries = write_plan(written)[0]["actions"]
    return [(*e["taskType"].values(), e["startTime"], e["endTime"], e["shuntingUnit"]["memberIDs"]) for e in entries]


def test_an_imported_scenario_keeps_its_own_ids_and_every_reversal_is_written():
    document, warnings = write_plan(read_plan(tiny.plan(), tiny.read(tiny.unified())))
    assert (document["schemaVersion"], document["feasibility"], warnings) == (3, "Feasible", [])
    expected = tiny.plan()["actions"]
    expected[2]["resources"] = [{"kind": "facility", "id": 72}]
    for written, entry in zip(document["actions"], expected, strict=True):
        assert sorted(written.pop("shuntingUnit")["memberIDs"]) == entry.pop("shuntingUnit")["memberIDs"]
        assert written == entry


def test_standing_trains_stand_in_and_out_which_also_says_where_a_split_is():
    assert outline(PLANS["split at last"]) == [
        ("StandIn", 0, 0, [1, 2]),
        ("Split", 0, 120, [1, 2]),
        ("StandOut", 10_000, 10_000, [1]),
        ("StandOut", 10_000, 10_000, [2]),
    ]


def test_a_combine_has_two_entries_and_each_new_train_a_new_id():
    trains = [entry["shuntingUnit"] for entry in write_plan(PLANS["combined again"])[0]["actions"][1:]]
    assert [(t["memberIDs"], t["id"], t["parentIDs"], t["childIDs"]) for t in trains] == [
        ([1, 2], 0, [], [1, 2]),
        ([1], 2, [0], [3]),
        ([2], 1, [0], [3]),
        ([1, 2], 3, [2, 1], []),
    ]


def test_services_in_turn_on_one_train_become_one_entry():
    assert outline(PLANS["served in turn"])[1:-1] == [("clean", 0, 1200, [2, 1])]


def test_a_service_for_part_of_a_train_becomes_a_wait_with_a_warning():
    half = plan(PAIR, serve(0, "x1+x2", served="x2"))
    assert outline(half)[1] == ("Wait", 0, 600, [1, 2])
    assert "x1 is not served then" in write_plan(half)[1][0]


def test_a_train_leaves_a_track_before_another_enters_it_in_the_same_second():
    assert [units for kind, _, _, units in outline(PLANS["following"]) if kind == "Move"] == [[2], [1]]


def leaving_as_another_arrives():
    yard = depot(gate(kind="platform", parking=True), siding("1"), open_ends={"1": "B"})
    night = scenario(yard, arrival("a", 100, "x1", end="B"), opening=(stock("G", "x2"),))
    return plan(night, move(100, "x2", "G", "1", (LADDER_B,)), arrive("a", 100, "x1"))


@pytest.mark.parametrize(
    ("written", "warning"),
    [
        (PLANS["held and late"], "TORS wants trains on time"),
        (PLANS["delayed"], "the format has no disruptions"),
        (plan(VISIT, park("a", 100, "x1", "1", staff="Di")), "no drivers or crews"),
        (plan(VISIT, arrive("a", 100, "x1")), "the plan has conflicts"),
        (plan(VISIT, arrive("a", 100, "x1")), "trains stand on G"),
        (plan(VISIT, arrive("a", 1000, "x1"), depart("d", 1000, "x1")), "puts exits first"),
        (leaving_as_another_arrives(), "puts the arrival first"),
        (plan(evolve(BARE, opening=(stock("1", "x1", "y1", "y2"),)), split(0, "x1+y1+y2", "x1", "1")), "head unit"),
        (plan(LINE, move(5, "x1", "1", "2", (), 200), move(5, "x2", "2", "1", (), 200)), "change places"),
    ],
)
def test_what_the_format_cannot_say_is_warned_of(written, warning):
    assert any(warning in text for text in write_plan(written)[1])


def test_an_order_for_an_unknown_track_or_unit_is_refused():
    with pytest.raises(InputError, match=r'(?s)no track "9".*no unit "x9"'):
        write_plan(plan(VISIT, reverse(0, "x9", "9")))


@needs_shared
@pytest.mark.parametrize("name", PLANS)
def test_the_referee_judges_an_export_as_the_checker_does(name):
    world, report = PLANS[name].world, check(PLANS[name])
    verdict = referee().judge(write_yard(world.yard), write_scenario(world), write_plan(PLANS[name])[0])
    assert (verdict["faults"], report.conflicts) == ([], ())
    assert len(verdict["concessions"]) == len(report.concessions)


def facing_each_other(first):
    """Two units come onto siding S from its two ends, are combined at 1000, and leave to the west."""
    yard = joined([gate("W"), siding("S"), gate("E")], "W.B-S.A", "S.B-E.A")
    trains = arrival("a", first, "x1", track="W"), arrival("b", 500, "x2", track="E", end="B")
    return plan(
        scenario(yard, *trains, departure("d", 2100, "X", "X", track="W")),
        park("a", first, "x1", "S", "W", via=()),
        park("b", 500, "x2", "S", "E", via=()),
        combine(1000, "x1+x2", "x1", "S"),
        move(2000, "x1+x2", "S", "W", ()),
        depart("d", 2100, "x1+x2", "W"),
    )


def test_of_two_portions_that_face_each_other_one_reverses_before_the_combine():
    written = facing_each_other(0)
    assert [entry for entry in outline(written) if entry[0] == "Reverse"] == [("Reverse", 940, 1000, [1])]
    document, warnings = write_plan(written)
    assert (check(read_plan(document, written.scenario)).clean, warnings) == (True, [])


def test_without_time_for_that_reversal_there_is_a_warning():
    (warning,) = write_plan(facing_each_other(850))[1]
    assert "TORS may refuse the combine of x1+x2" in warning


@pytest.mark.parametrize(("then", "warned"), [("S", True), ("G", False)])
def test_a_stop_on_a_neck_is_warned_of_unless_it_is_to_reverse(then, warned):
    yard = joined([gate(parking=True), gate("N", kind="neck", run_time=100), siding("S")], "G.B-N.A", "N.B-S.A")
    onward = (
        [move(100, "x1", "N", "S", (), 200)]
        if then == "S"
        else [reverse(100, "x1", "N"), move(160, "x1", "N", "G", ())]
    )
    written = plan(scenario(yard, opening=(stock("G", "x1"),)), move(0, "x1", "G", "N", ()), *onward)
    assert write_plan(written)[1] == ["TORS lets no train stop on N, because trains may not park there"] * warned


@given(
    st.integers(0, 10**6).map(lambda seed: sound_plan(seed, steps=25))
    | st.sampled_from(["ladder", "combined again"]).map(PLANS.get)
)
def test_a_plan_that_is_written_and_read_back_has_the_same_orders_and_cost(original):
    """It may have gained a reversal before a combine."""

    def orders(actions):
        return {(a.start, a.end, a.kind, frozenset(a.units), a.track, a.route, frozenset(a.served)) for a in actions}

    back = read_plan(write_plan(original)[0], original.scenario)
    assert (check(back).conflicts, check(back).cost) == ((), check(original).cost)
    assert orders(original.actions) <= orders(back.actions)
    assert {kind for _, _, kind, *_ in orders(back.actions) - orders(original.actions)} <= {"reverse"}
