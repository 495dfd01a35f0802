"""Arrivals that queue for one driver, who needs 100 s for a trip and 300 s for the walk back."""

import pytest
from attrs import evolve

from cpshunt.domain.disruption import Delay
from cpshunt.domain.staff import Driver
from cpshunt.search import whole
from cpshunt.search.lns import improve
from cpshunt.search.repair import repair
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.search.plans import QUICK, changes, conceded, plan_of, visit


@pytest.fixture(autouse=True)
def _in_parts_only(monkeypatch):
    monkeypatch.setattr(whole, "LARGEST", 0)


def repaired_queue():
    """The trains come as fast as the driver can take them, nobody may wait at the gate, and the first is 200 s late."""
    times = {"1": 1000, "2": 1400, "3": 1800}
    yard = depot(gate(parking=False), *(siding(road, 100) for road in times))
    trains = [arrival(f"in{road}", time, f"x{road}") for road, time in times.items()]
    trains += [departure(f"out{road}", 20_000 + 2 * time, "X") for road, time in times.items()]
    world = scenario(evolve(yard, walk_time=300), *trains, end=30_000, drivers=(Driver("D"),))
    visits = (visit(f"x{r}", r, f"in{r}", t, f"out{r}", 20_000 + 2 * t, staff="D") for r, t in times.items())
    return repair(plan_of(world, *visits), 500, [Delay("in1", 200)], QUICK)


def test_the_trains_behind_a_late_one_keep_their_ways_and_wait_in_turn(monkeypatch):
    monkeypatch.delattr(improve.Improver, "cure")
    result = repaired_queue()
    assert conceded(result) == [("held-arrival", 200), ("held-arrival", 200)]
    assert changes(result) == dict.fromkeys(("x1", "x2", "x3"), "retimed")


def test_a_repair_ends_sooner_once_the_queue_would_be_as_long_in_an_empty_yard_but_claims_no_proof(monkeypatch):
    bounded = repaired_queue()
    monkeypatch.setattr(improve, "ease_the_queue", lambda *_: None)
    unbounded = repaired_queue()
    assert conceded(bounded) == conceded(unbounded)
    assert bounded.work < unbounded.work / 4
    assert (bounded.concedes_least, bounded.proof) == (False, "none")
