"""The model accepts what the checker accepts, within its limits."""

import random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.model.builder import build_model
from cpshunt.search.scoping.scopes import Reach, Selection, scope_of
from tests.checker.chance import sound_plan
from tests.checker.orders import arrive, combine, depart, fetch, joined, move, park, plan, reverse, split
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.model.building import adopted, answer, in_place
from tests.search.solving import ruled, solved
from tests.search.wild import Wild


def accepted(valid):
    """The model's cost for a valid plan's tracks, routes and times. It may add a task that the plan skips."""
    assert not check(valid).conflicts
    situation, draft, whole = adopted(valid)
    assert whole
    report = answer(situation, draft, in_place(draft))
    assert report is not None
    assert not report.conflicts
    return report.cost


def test_random_valid_plans_within_the_limits_satisfy_the_model():
    plans = [valid for seed in range(30) if adopted(valid := sound_plan(seed, 16))[2]]
    assert len(plans) >= 20
    for valid in plans:
        assert accepted(valid) <= check(valid).cost


def test_a_plan_that_splits_and_combines_satisfies_the_model_at_its_own_cost():
    yard = depot(gate(), siding("1"), siding("2"))
    night = scenario(yard, arrival("a", 0, "x1", "y1"), departure("d", 5000, "X", "Y"))
    rebuilt = plan(
        night, park("a", 0, "x1+y1", "1"), split(100, "y1+x1", "y1", "1"),
        reverse(220, "y1", "1"), move(280, "y1", "1", "G"), reverse(380, "y1", "G"), move(440, "y1", "G", "2"),
        reverse(540, "x1", "1"), move(600, "x1", "1", "G"), reverse(700, "x1", "G"), move(760, "x1", "G", "2"),
        combine(860, "x1+y1", "x1", "2"), fetch("d", 5000, "x1+y1", "2"),
    )  # fmt: skip
    assert accepted(rebuilt) == (0, 0, 0, 0, 4 * 50 + 6 * 60 + 20 + 20)


def test_a_train_may_combine_and_then_reverse_where_it_may_not_wait():
    yard = joined([gate("P", kind="platform")])
    trains = (
        arrival("a", 0, "x1", track="P"),
        arrival("b", 1, "y1", track="P"),
        departure("d", 241, "Y", "X", track="P"),
    )
    night = ruled(scenario(yard, *trains), linger=0)
    night = evolve(night, arrivals=(evolve(trains[0], dwell=241), trains[1]))
    orders = arrive("a", 0, "x1", "P"), arrive("b", 1, "y1", "P"), combine(1, "y1+x1", "y1", "P")
    assert accepted(plan(night, *orders, reverse(181, "y1+x1", "P"), depart("d", 241, "y1+x1", "P"))) == (
        0,
        0,
        0,
        0,
        20,
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_hint_is_usable(seed):
    """With every train free and every hinted variable held to its hint, the model gives the draft's plan again."""
    result = solved(Wild(seed).scenario(), 0.05)
    situation, draft, _ = adopted(result.plan)
    chosen = Selection(sources=list(draft.blocks_of))
    scope = scope_of(situation, draft, None, chosen, Reach(resplit=True), random.Random(seed))
    report = answer(situation, draft, scope, "fix_variables_to_their_hinted_value:true")
    assert (report.conflicts, report.moves, report.cost[:3]) == ((), result.report.moves, result.report.cost[:3])
    assert build_model(situation, draft, scope).model.hints or not result.report.moves
