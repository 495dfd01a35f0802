"""The bound on the lateness of trains that compete. A move takes 100 s; a second held costs 5, and one late 10."""

from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.plan import Plan
from cpshunt.domain.timetable import Arrival
from cpshunt.drafts.situation import situation_after
from cpshunt.history.past import past_of
from cpshunt.model.sat.runner import Runner
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.lateness_bound import least_lateness
from cpshunt.search.repair import repair
from tests.checker.orders import park, small_depot
from tests.checker.orders import plan as written
from tests.kit import arrival, scenario
from tests.proofs.tight import tight_plans
from tests.search.brute import TooManyPlans, cheapest
from tests.search.plans import QUICK, three_trains
from tests.search.solving import conceded, solved, weighed
from tests.search.tiny import Tiny


def bound(plan):
    now = plan.scenario.start if plan.now is None else plan.now
    past = past_of(plan, plan, now)
    return least_lateness(past, Case(situation_after(past, now)), check(plan).concessions, Runner())


def second_one_waits(until, **weights):
    night = weighed(scenario(small_depot(), arrival("a", 0, "x1"), arrival("b", 30, "x2")), **weights)
    return written(night, park("a", 0, "x1", "1"), park("b", until, "x2", "2"))


@pytest.mark.parametrize("until", [100, 500])
def test_two_arrivals_take_turns_on_the_ladder_however_late_the_plan_in_hand_is(until):
    assert bound(second_one_waits(until)) == 70 * 5


@pytest.mark.parametrize("weight", ["turned_away_arrival", "late_departure"])
def test_nothing_is_claimed_where_another_concession_is_free(weight):
    assert bound(second_one_waits(100, **{weight: 0})) == 0


def test_a_repair_proves_that_an_arrival_has_to_wait_for_another():
    """Train a now comes at 1970, and b at 2000."""
    result = repair(three_trains(), 500, [news.Delay("a", 970)], QUICK)
    assert (conceded(result), result.concedes_least) == (["held-arrival 70"], True)


def with_one_train_due_sooner(plan, rng):
    night = plan.scenario
    train = rng.choice((*night.arrivals, *night.departures))
    sooner = evolve(train, time=max(night.start, train.time - rng.choice((10, 60, 200))))
    kind = "arrivals" if isinstance(train, Arrival) else "departures"
    trains = tuple(sooner if other is train else other for other in getattr(night, kind))
    return Plan(evolve(night, **{kind: trains}), plan.actions)


def test_no_plan_is_less_late_than_the_bound_that_a_later_plan_gives():
    """The plan itself shows what is enough. The bound is asked of a concession ten times as large."""
    rng, raised = Random(0), 0
    for plan in (plan for plan in tight_plans() if plan.world.arrivals for _ in range(3)):
        hurried = with_one_train_due_sooner(plan, rng)
        if not (report := check(hurried)).conflicts and not any(report.cost.losses):
            past, worse = Plan(hurried.scenario), [evolve(f, amount=10 * f.amount) for f in report.concessions]
            least = least_lateness(past, Case(situation_after(past, past.scenario.start)), worse, Runner())
            assert least <= report.cost.service
            raised += least > 0
    assert raised >= 10


def test_brute_force_finds_no_plan_of_a_tiny_night_below_the_bound():
    rng, raised = Random(1), 0

    def sooner(night, trains):
        return tuple(evolve(train, time=max(night.start, train.time - rng.randint(0, 2))) for train in trains)

    for _ in range(40):
        night = Tiny(rng.random()).night
        night = evolve(night, arrivals=sooner(night, night.arrivals), departures=sooner(night, night.departures))
        result = solved(evolve(night, pins=()), 0.2)
        if not any(result.report.cost.losses) and (least := bound(result.plan)):
            with suppress(TooManyPlans):
                moves = Counter(dict.fromkeys(night.units, 4))
                assert cheapest(Plan(result.plan.scenario), (0, 0, least - 1), moves, None, 20_000, True) is None
                raised += 1
    assert raised >= 3
