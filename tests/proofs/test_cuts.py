"""A missing route names what cuts it."""

import pytest
from attrs import evolve

from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.proofs.screening import screen
from tests.checker.orders import joined, stock
from tests.kit import X, arrival, departure, gate, scenario, siding, unit


def line(neck, last=None):
    """Gate G, neck N and siding S, one behind the other."""
    return joined([gate(), gate("N", kind="neck", **neck), siding("S", **(last or {}))], "G.B-N.A", "N.B-S.A")


@pytest.mark.parametrize(
    ("yard", "cut"),
    [
        (line({"electrified": False}), "track N has no catenary"),
        (line({"electrified": False}, {"electrified": False}), "track N has no catenary and track S has no catenary"),
        (line({"one_way": "B"}), "track N is one-way"),
        (line({}, {"types": ("Z",)}), "track S is kept for Z"),
        (line({"through": False, "metres": 50}), "track N is too short"),
        (joined([gate(), siding("S")]), "no line joins them"),
    ],
)
def test_an_arrival_that_reaches_no_siding(yard, cut):
    (cause,) = screen(scenario(yard, arrival("a", 0, "x1")))
    assert cause.rule == "no-route"
    assert cause.message.endswith(f"because {cut}")


def test_a_unit_that_cannot_reach_its_departure():
    night = scenario(line({"electrified": False}), departure("d", 900, "X"), opening=(stock("S", "x1"),))
    assert {cause.message.partition("because ")[2] for cause in screen(night)} == {"track N has no catenary"}


def test_a_unit_that_cannot_reach_its_facility():
    yard = evolve(line({"parking": True}, {"electrified": False}), facilities=(Facility("shed", ("S",), ("exam",)),))
    (cause,) = screen(scenario(yard, arrival("a", 0, unit("x1", Task("exam", 60)))))
    assert cause.message.endswith("any track of shed, because track S has no catenary")


@pytest.mark.parametrize(("leaves", "causes"), [(600, 0), (601, 1)])
def test_a_later_departure_is_no_way_out_for_a_train_that_may_not_wait_at_the_gate(leaves, causes):
    trains = arrival("a", 0, "x1"), departure("d", leaves, "X")
    night = scenario(line({"electrified": False}), *trains, types=[evolve(X, reversal_time=0)], rules=Rules(linger=600))
    assert ["no catenary" in cause.message for cause in screen(night)] == [True] * causes
