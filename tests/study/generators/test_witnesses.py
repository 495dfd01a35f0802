"""A planted night has a clean plan, so no proof may say otherwise and no bound may lie above that plan."""

from random import Random

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.explain import explain, prove_impossible
from cpshunt.proofs.screening import screen
from cpshunt.proofs.trip_bound import least_trips
from cpshunt.study.generators.planting.plant import plant
from tests.kit import FUZZ
from tests.search.solving import bound, options
from tests.study.generators.yards import random_setting


@pytest.mark.parametrize("seed", range(FUZZ))
def test_no_proof_or_bound_contradicts_a_planted_plan(seed):
    witness = plant(*random_setting(seed), seed)
    night = witness.scenario
    assert screen(night) == ()
    assert prove_impossible(night, options(0.1)) == ()
    assert least_trips(situation_after(Plan(night), night.start)) <= check(witness).trips
    assert bound(witness) == (0, 0)
    now = Random(seed).choice(witness.actions).start
    assert bound(Plan(night, witness.actions, now=now)) == (0, 0)


@pytest.mark.filterwarnings("error:a checked plan refutes")
@pytest.mark.parametrize("seed", range(FUZZ // 8))
def test_explain_never_finds_a_planted_night_impossible(seed):
    explanation = explain(plant(*random_setting(-1 - seed), seed).scenario, options(0.3))
    assert explanation.verdict != "impossible"
