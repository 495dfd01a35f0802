"""Time is counted in looks at the limit, so that it can run out at any point of the work."""

from itertools import count
from pathlib import Path

import pytest

from cpshunt import Close, Delay, load
from cpshunt.checker.check import check
from cpshunt.explanation.explain import explain
from cpshunt.model.sat.cp import HEEDING_INTERVAL, Model
from cpshunt.model.sat.runner import Runner
from cpshunt.proofs.screening import screen
from cpshunt.routing.catalogue import Catalogue
from cpshunt.search import run
from cpshunt.search.repair import repair
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from cpshunt.search.stepper import Stepper
from cpshunt.search.workers import pool
from cpshunt.stopping import heed_the_limit, stopping_after, stopping_when
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.search.packing.test_packer import night
from tests.search.plans import three_trains

NIGHT = Path(__file__).parents[1] / "scenarios" / "kleine-binckhorst-night.toml"
AMPLE = Options(time_limit=1000, reproducible=True)


def after_looks(looks):
    seen = count()
    return lambda: next(seen) >= looks


@pytest.fixture
def time_for(monkeypatch):
    """Spends a search's budget at one of its looks. Returns the runs of the solver that begin after that."""

    def spend_after(looks):
        is_over, is_stopped, solve_model, spent, late = after_looks(looks), Stepper.is_stopped, Runner._run, [], []

        def looked(stepper):
            if is_over():
                stepper.budget.work = AMPLE.time_limit
                spent.append(True)
            return is_stopped(stepper)

        monkeypatch.setattr(Stepper, "is_stopped", looked)
        monkeypatch.setattr(Runner, "_run", lambda *given: late.extend(spent[:1]) or solve_model(*given))
        return late

    return spend_after


def test_an_inner_limit_gives_way_to_the_outer_one_again():
    done = []
    with stopping_when(lambda: True):
        with stopping_when(lambda: False):
            heed_the_limit()
            done.append("inner")
        with stopping_after(1000):
            heed_the_limit()
            done.append("with time of its own")
        heed_the_limit()
        done.append("outer")
    heed_the_limit()
    assert done == ["inner"]


def test_a_model_stops_growing_once_the_time_is_up():
    model = Model()
    with stopping_when(lambda: len(model.variables) > 1000):
        while True:
            model.new_bool()
    assert len(model.variables) <= 1000 + HEEDING_INTERVAL


@pytest.mark.parametrize("looks", [0, 3, 20])
def test_a_catalogue_that_was_stopped_has_lost_no_route(looks):
    yard = load(NIGHT).yard
    stopped, whole, listed = Catalogue(yard), Catalogue(yard), None
    with stopping_when(after_looks(looks)):
        listed = [stopped.routes_from(track) for track in yard.track]
    assert listed is None
    assert all(stopped.routes_from(track) == whole.routes_from(track) for track in yard.track)


def test_a_screening_that_is_stopped_keeps_the_causes_that_it_has():
    world = scenario(depot(gate(), siding("1")), arrival("a", 1000, "x1"), departure("d", 5000, "X", "X"))
    found = []
    for looks in range(40):
        with stopping_when(after_looks(looks)):
            found.append([(cause.rule, cause.trains) for cause in screen(world)])
    assert found == sorted(found, key=len)
    assert (found[0], found[-1]) == ([], [("stock", ("d",))])


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("looks", [0, 40, 80, 120, 160, 250])
def test_a_solve_ends_with_a_checked_plan_wherever_its_time_runs_out(time_for, monkeypatch, looks, packed):
    if packed:  # as the second worker would
        monkeypatch.setattr(pool, "Stepper", lambda session, _: Stepper(session, 1))
    late_runs = time_for(looks)
    result = solve(night(10) if packed else load(NIGHT), AMPLE)
    assert not check(result.plan).conflicts
    assert result.clean or (result.out_of_time and result.unplanned and not result.concedes_least)
    assert result.clean or result.proof == "none"
    assert not late_runs


@pytest.mark.parametrize("looks", [0, 10, 40, 80, 160, 320])
def test_a_repair_that_is_stopped_keeps_the_trains_that_the_news_left_alone(time_for, looks):
    late_runs = time_for(looks)
    result = repair(three_trains(siding("4", 100)), 500, [Close("1")], AMPLE)
    assert not check(result.plan).conflicts
    assert {order.train for order in result.plan.actions} >= {"b", "c", "e", "f"}
    assert result.clean or (result.out_of_time and set(result.unplanned) == {"a", "d"})
    assert not late_runs


def test_an_explanation_without_time_claims_nothing():
    with stopping_when(lambda: True):
        explanation = explain(load(NIGHT), Options(time_limit=1e-9, workers=1))
    assert (explanation.verdict, explanation.out_of_time) == ("unknown", True)
    assert not check(explanation.plan).conflicts


def test_ctrl_c_while_a_plan_is_retimed_does_not_lose_it(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "retimed", interrupt)
    result = repair(three_trains(), 500, [Delay("a", 60)], AMPLE)
    assert result.interrupted
    assert check(result.plan).clean
