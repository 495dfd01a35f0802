"""Hendrikse's labelled cases, and the Robust-Rail scenarios whose answers are known."""

import pytest

from cpshunt.explanation.explain import prove_impossible
from cpshunt.formats.load import load_scenario
from cpshunt.proofs.screening import screen
from cpshunt.search.result import Options
from tests.explanation.cases import OPTIONS, explained, hendrikse, said
from tests.kit import METRE, SHARED, needs_shared

BENCH, SAMPLES = SHARED / "robust-rail" / "bench", SHARED / "robust-rail" / "samples" / "unified-v1"


@pytest.mark.parametrize("number", [1, 4])
def test_hendrikse_feasible_cases_are_possible(number):
    assert explained(hendrikse(number)).verdict == "possible"


def test_hendrikse_impossible_cases_have_three_different_causes():
    assert said(screen(hendrikse(2))) == [("total-length", *(f"arrival a{i}" for i in range(1, 7)))]
    assert said(screen(hendrikse(3)))[0] == ("task-time", "departure d1", "task u1", "task u2")
    assert said(screen(hendrikse(5))) == [("too-close", "departure d1", "departure d2")]


def test_hendrikse_third_case_with_a_shorter_service_overloads_the_shop():
    assert [(cause.rule, cause.amount) for cause in screen(hendrikse(3, service=1080))] == [("workload", 60)]


def congestion(number):
    return load_scenario(BENCH / "congestion" / f"congestion_s{number:02}.json", yard=BENCH / "location.json")


@needs_shared
@pytest.mark.parametrize("number", [1, 4, 5, 7, 11, 13, 14, 15, 16, 17, 18, 19, 20])
def test_congestion_pits_the_last_arrival_against_the_first_departure_at_switch_963(number):
    night = congestion(number)
    last, first = max(night.arrivals, key=lambda train: train.time), min(night.departures, key=lambda train: train.time)
    (cause,) = prove_impossible(night, OPTIONS)
    assert (cause.trains, cause.tracks[0], cause.amount) == ((last.id, first.id), "Wissel963", 30)


@needs_shared
@pytest.mark.parametrize("number", [2, 3, 6])
def test_congestion_that_has_a_plan_has_no_proof(number):
    assert prove_impossible(congestion(number), OPTIONS) == ()


def sample(folder, name):
    return load_scenario(SAMPLES / folder / f"scenario_{name}.json", yard=SAMPLES / folder / "location.json")


@needs_shared
def test_samples_with_a_train_longer_than_the_gate():
    """Two VIRM-6 of 162.06 m, on a gate of 255 m."""
    causes = screen(sample("KleineBinckhorst", "KleineBinckhorst_48t_custom_larger-example"))
    assert {(cause.rule, cause.tracks, cause.amount) for cause in causes} == {("too-long", ("906a",), 69.12 * METRE)}


@needs_shared
def test_sample_with_gate_events_a_minute_apart():
    causes = prove_impossible(
        sample("KleineBinckhorst", "KleineBinckhorst_30t_random_98s_test"), Options(2, reproducible=True)
    )
    assert causes[0].rule == "bottleneck"
    assert causes[0].tracks == ("Wissel963",)
