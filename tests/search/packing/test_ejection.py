"""Any packing, complete or not, is a sound plan for the trains that it places."""

import time
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.domain.plan import Plan
from cpshunt.formats.load import load_scenario
from cpshunt.model.draft import Draft
from cpshunt.search.outlining import periods
from cpshunt.search.outlining.briefs import Briefing
from cpshunt.search.outlining.outline import Outliner
from cpshunt.search.packing.allot import allotted
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import Profile
from tests.search.solving import options


@pytest.mark.parametrize("seed", range(3))
def test_the_outline_takes_every_train_that_the_packing_has_placed(seed, monkeypatch):
    monkeypatch.setattr(periods, "PARAMETERS", evolve(PARAMETERS, most_outlined=4))
    yard = load_scenario(Path(__file__).parents[3] / "scenarios" / "kleine-binckhorst-night.toml").yard
    world = plant(yard, Profile(units=20, task_share=0), seed).scenario
    stepper = Stepper(Session(Plan(world), world.start, options(60, seed=seed), time.monotonic()), 0)
    situation = stepper.session.situation
    (layer,) = periods._layers(stepper, list(situation.sources), list(situation.sinks))
    brief = Briefing(situation, Draft(), (), stepper.rng).brief(layer.sources, layer.sinks)
    brief = allotted(stepper, brief, layer.groups, 2)
    outliner = Outliner.of(stepper, brief)
    outlined = outliner.read(outliner.park(1))
    assert len(outlined.draft.blocks_of) == len(brief.itineraries) >= len(layer.sources) - 2
    assert not outlined.faulty
