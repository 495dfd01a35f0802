"""Solved and repaired plans, measured by something other than the checker."""

from collections import Counter
from random import Random

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Delay
from cpshunt.domain.settings import Rules
from cpshunt.search.repair import repair
from tests.checker.orders import arrive, combine, fetch, joined, move, plan, stock
from tests.kit import FUZZ, METRE, arrival, departure, depot, gate, scenario, siding
from tests.search.solving import options, solved, visited
from tests.search.tape_measure import faults_of
from tests.search.wild import Wild


def queue(rng):
    """Trains pass through a one-way siding, so those that wait there have to close up."""
    loop = siding("1", rng.choice((210, 230, 260)), one_way="A")
    yard = joined((gate("I"), loop, gate("O")), "I.B-1.A", "1.B-O.A")
    kinds = [rng.choice("XXY") for _ in range(4)]
    coming = [arrival(f"a{i}", 500 + 2000 * i, f"{kind.lower()}{i}", track="I") for i, kind in enumerate(kinds)]
    wanted = [kinds[:1], kinds[1:2], kinds[2:]] if rng.random() < 0.5 else [[kind] for kind in kinds]
    going = [departure(f"d{i}", 3500 + 2200 * i, *types, track="O", end="B") for i, types in enumerate(wanted)]
    return scenario(yard, *coming, *going, end=12_000, rules=Rules(gap=rng.choice((0, 5)) * METRE))


def test_no_train_overlaps_another_or_shifts_without_an_order():
    kinds, faults = Counter(), []
    nights = [queue(Random(seed)) for seed in range(FUZZ // 10)] + [Wild(seed).scenario() for seed in range(FUZZ // 5)]
    for number, night in enumerate(nights):
        plans = [solved(night, 0.5, first=True).plan]
        for train in night.arrivals[-1:]:
            plans.append(repair(plans[0], max(0, train.time - 600), [Delay(train.id, 300)], options(0.1)).plan)
        for one in plans:
            kinds.update(action.kind for action in one.actions)
            faults += [f"night {number}, {fault}" for fault in faults_of(one)]
    assert faults == []
    assert min(kinds["push-up"], kinds["combine"], kinds["split"]) > 0
    assert kinds["move"] > 2 * len(nights)


def test_the_tape_measure_finds_a_push_up_that_is_left_out():
    plan = solved(queue(Random(1)), first=True).plan
    without = evolve(plan, actions=tuple(action for action in plan.actions if action.kind != "push-up"))
    assert faults_of(plan) == []
    assert any("hits" in fault for fault in faults_of(without))


def test_the_model_knows_the_gap_that_a_combine_has_freed():
    """x1 and y1 close up to 102..252 m, so x2 fits at 0..100 m with its gap of 2 m."""
    row = evolve(stock("1", "x1"), position=100 * METRE), evolve(stock("1", "y1"), position=202 * METRE)
    yard = depot(gate(), siding("1"), siding("2"))
    trains = arrival("a", 1000, "x2"), departure("d", 5000, "X"), departure("e", 6000, "X", "Y")
    world = scenario(yard, *trains, opening=row, rules=Rules(gap=2 * METRE))
    coming = arrive("a", 1000, "x2"), move(1000, "x2", "G", "1", position=0)
    coupling = combine(100, "x1+y1", "x1", "1")
    old = plan(world, coupling, *coming, *fetch("d", 5000, "x2", "1"), *fetch("e", 6000, "x1+y1", "1")[1:])
    assert check(old).clean
    assert visited(repair(old, 50, [Delay("a", 60)], options()), "x2") == ["1", "G"]
