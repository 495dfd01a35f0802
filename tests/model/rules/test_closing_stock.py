"""Closing stock never leaves, so it takes a rule of its own to keep other trains out of its midst."""

import pytest
from attrs import evolve

from cpshunt.domain.timetable import ClosingStock, Slot
from cpshunt.model.scope import Scope
from cpshunt.search.scoping.ways import sliding
from tests.checker.orders import combine, park, plan
from tests.kit import arrival, depot, gate, scenario, siding
from tests.model.building import adopted, answer


@pytest.mark.parametrize("free", ["a", "b", "c"])
@pytest.mark.parametrize(("stranger_comes", "possible"), [(500, True), (1500, False), (3000, True)])
def test_no_train_stands_between_the_portions_whichever_of_them_is_free(free, stranger_comes, possible):
    trains = arrival("a", 1000, "x1"), arrival("b", 2000, "x2"), arrival("c", stranger_comes, "z1")
    world = scenario(depot(gate(), siding("1"), siding("2")), *trains, closing=(ClosingStock("k", (Slot("X"),) * 2),))
    formed = park("a", 1000, "x1", "1"), park("b", 2000, "x2", "1"), combine(2100, "x2+x1", "x1", "1")
    situation, draft, _ = adopted(plan(world, *formed, park("c", stranger_comes, "z1", "2")))
    _, on_the_same_track, _ = adopted(plan(world, park("c", stranger_comes, "z1", "1")))
    draft = evolve(draft, journeys=draft.journeys | on_the_same_track.journeys)
    key = situation.sources[f"arrival {free}"].whole
    report = answer(situation, draft, Scope({key: sliding(draft.journeys[key], 0)}))
    assert report.clean if possible else report is None
