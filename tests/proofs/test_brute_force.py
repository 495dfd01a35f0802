"""Brute force with every freedom that the checker gives finds nothing below a bound, and no plan against a proof."""

from random import Random

from attrs import evolve

from cpshunt.domain.plan import Plan
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.explain import prove_impossible
from cpshunt.proofs.trip_bound import least_work
from tests.explanation.cases import OPTIONS
from tests.kit import FUZZ
from tests.search.brute import TooManyPlans, cheapest
from tests.search.solving import bound, ruled, solved
from tests.search.tiny import Tiny

STEPS = 2500  # a scenario that takes brute force longer is passed over


def hurried(seed):
    """A tiny night whose departures come so soon that many have no clean plan."""
    rng, night = Random(seed), Tiny(f"free {seed}").night
    departures = [
        evolve(train, time=max(1, train.time - rng.randint(0, 4)), priority=rng.choice((1, 1, 3)))
        for train in night.departures
    ]
    night = evolve(night, departures=tuple(departures), pins=(), end=max((d.time for d in departures), default=4) + 2)
    return ruled(night, push_up_time=1, linger=rng.choice((0, 2, night.rules.linger)))


def beaten(night, cost):
    """The report of a plan that costs less than `cost`, which has as many ranks as count. False if not known."""
    below = (*cost[:-1], cost[-1] - 1)
    try:
        return cheapest(Plan(night), below, dict.fromkeys(night.units, 3), steps=STEPS, freely=True)
    except TooManyPlans:
        return False


def assert_unbeaten(claims, least):
    outcomes = {seed: beaten(night, cost) for seed, night, cost in claims}
    assert {seed: report.cost for seed, report in outcomes.items() if report} == {}
    assert sum(report is None for report in outcomes.values()) >= least


NIGHTS = [(seed, hurried(seed)) for seed in range(FUZZ // 2)]


def test_no_night_that_is_proved_impossible_has_a_clean_plan():
    assert_unbeaten(((seed, night, (0, 0, 1)) for seed, night in NIGHTS if prove_impossible(night, OPTIONS)), 5)


def test_no_plan_concedes_less_than_the_bound():
    assert_unbeaten(((seed, night, (0, *least)) for seed, night in NIGHTS if any(least := bound(Plan(night)))), 3)


def test_no_clean_plan_works_less_than_the_bound():
    assert_unbeaten(((s, night, (0, 0, 0, 0, least_work(situation_after(Plan(night), 0)))) for s, night in NIGHTS), 8)


def test_no_plan_concedes_less_than_the_solver_s():
    results = ((seed, night, solved(night, 0.3)) for seed, night in NIGHTS)
    assert_unbeaten(((seed, night, r.report.cost[:3]) for seed, night, r in results if not r.clean), 3)
