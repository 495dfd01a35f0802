"""How a search behaves as a whole: repeatable, talkative, safe to interrupt, and honest about its proofs."""

import pickle
import threading

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.formats.robust_rail import write_plan
from cpshunt.model.draft import Draft
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from tests.formats.robust_rail.samples import document, location_of, referee, sample
from tests.kit import arrival, departure, depot, gate, needs_shared, scenario, siding
from tests.search.solving import conceded, options, solved


def night(apart):
    """Twelve trains. Each needs the ladder for 100 s, so if they come closer together some must be held."""
    trains = [arrival(f"a{i}", apart * i, f"{kind}{i}") for i, kind in enumerate("xyz" * 4)]
    trains += [departure(f"d{i}", 6000 + 300 * i, kind) for i, kind in enumerate("XXYZYZXZYYZX")]
    return scenario(depot(gate(), *map(siding, "123456")), *trains)


def test_an_empty_scenario_gets_an_empty_plan():
    result = solved(scenario(depot(gate(), siding("1"))))
    assert (result.plan.actions, result.clean) == ((), True)


def test_reproducible_mode_gives_the_same_plan_twice():
    assert solved(night(90), 0.4, seed=3).plan == solved(night(90), 0.4, seed=3).plan


def test_a_plan_with_the_fewest_possible_trips_is_called_optimal():
    result = solved(evolve(night(300), departures=()), 0.5)
    assert (result.report.trips, result.least_trips, result.proof) == (12, 12, "optimal")


def test_a_proof_that_rests_on_the_model_names_its_limits():
    result = solved(scenario(depot(gate(), siding("1")), arrival("a", 0, "x1"), arrival("b", 70, "x2")))
    assert (conceded(result), result.proof) == (["held-arrival 30"], "optimal-within-limits")
    assert result.limits


def test_with_no_time_at_all_there_is_still_a_plan_without_conflict():
    result = solved(night(300), 0)
    assert (result.clean, result.proof) == (False, "none")


def test_two_workers_stop_at_the_first_clean_plan():
    result = solve(night(300), Options(time_limit=600, workers=2, first=True))
    assert check(result.plan).clean
    assert result.first_clean_seconds <= result.seconds


@pytest.mark.parametrize("settings", [{"reproducible": True}, {"workers": 2}])
def test_progress_is_reported_and_an_interrupt_returns_the_best_checked_plan(settings):
    seen, threads = [], threading.active_count()

    def interrupt_once_every_train_runs(progress):
        seen.append(progress)
        if progress.report.cost[1] == 0:
            raise KeyboardInterrupt

    result = solve(night(90), Options(time_limit=600, progress=interrupt_once_every_train_runs, **settings))
    costs = [progress.report.cost for progress in seen]
    assert result.interrupted
    assert costs == sorted(costs, reverse=True)
    assert (seen[-1].placed_units, seen[-1].total_units) == (12, 12)
    assert not any(check(progress.plan).conflicts for progress in seen)
    assert not check(result.plan).conflicts
    assert check(result.plan).cost <= costs[-1]
    assert threading.active_count() == threads


def test_a_fault_in_the_progress_callback_is_not_swallowed():
    with pytest.raises(ZeroDivisionError):
        solve(night(90), options(600, progress=lambda _: 1 / 0))


@needs_shared
@pytest.mark.parametrize("name", ["night/night_06u_a", "night/night_06u_b", "grid/grid_04t_rebuilt_served"])
def test_the_referee_judges_an_exported_plan_clean(name):
    path = f"bench/{name}.json"
    result = solved(sample(path), 20, first=True)
    exported, warnings = write_plan(result.plan)
    verdict = referee().judge(document(location_of(path)), document(path), exported)
    assert (result.clean, verdict["faults"], verdict["concessions"]) == (True, [], [])
    assert all("face the same way" in warning for warning in warnings)  # a stricter rule than the referee's
    assert verdict["moves"] == result.report.moves


def test_a_draft_is_sent_to_a_worker_without_the_views_that_another_thread_may_be_adding():
    draft = Draft()
    assert draft.blocks_of == {}
    assert "blocks_of" in vars(draft)
    assert "blocks_of" not in vars(pickle.loads(pickle.dumps(draft)))
