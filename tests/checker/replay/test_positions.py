"""A standing train has a position, and moves only by an order. X is 100 m long and Y 50 m."""

import pytest
from attrs import evolve

from cpshunt.analysis.positions import placed_rows
from cpshunt.checker.check import check_in_full
from cpshunt.domain.outage import Failure
from cpshunt.domain.plan import Action
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Driver
from tests.checker.orders import arrive, combine, costs, depart, found, joined, move, plan, stock
from tests.kit import METRE, arrival, departure, gate, scenario, siding

LOOP = joined((gate("I"), siding("1", 230), gate("O")), "I.B-1.A", "1.B-O.A")


def night(**fields):
    """x2 stops behind x1, which then leaves at the far end. The 30 m behind x2 are 70 m too few for x3."""
    trains = [arrival(f"a{i}", time, f"x{i}", track="I") for i, time in ((1, 0), (2, 1000), (3, 4000))]
    return scenario(LOOP, *trains, departure("d", 2100, "X", track="O", end="B"), **fields)


def run_in(number, time, **fields):
    return arrive(f"a{number}", time, f"x{number}", "I"), move(time, f"x{number}", "I", "1", via=(), **fields)


def push_up(time, train, seconds=60, **fields):
    return Action("push-up", time, time + seconds, (train,), "1", **fields)


def orders(**fields):
    out = move(2000, "x1", "1", "O", via=(), **fields), depart("d", 2100, "x1", "O")
    return *run_in(1, 0, **fields), *run_in(2, 1000, **fields), *out, *run_in(3, 4000, **fields)


def test_room_that_lies_beyond_a_standing_train_is_no_room():
    assert found(night(), *orders()) == [f"position {70 * METRE}"]


def test_a_push_up_makes_the_room_and_has_a_price():
    assert found(night(), *orders(), push_up(3000, "x2")) == []
    assert costs(night(), *orders(), push_up(3000, "x2"))["push_up"] == (4, 1, 40)


def test_a_push_up_must_go_far_enough_and_stay_on_the_track():
    assert found(night(), *orders(), push_up(3000, "x2", position=90 * METRE)) == [f"position {10 * METRE}"]
    assert found(night(), *orders(), push_up(3000, "x2", position=150 * METRE)) == [f"position {20 * METRE}"]


def test_a_push_up_takes_its_time_and_holds_its_track():
    assert found(night(), *orders(), push_up(3000, "x2", seconds=45)) == ["duration 15"]
    assert found(night(), *orders(), push_up(3950, "x2")) == ["route-clash 10"]


def test_a_push_up_needs_a_driver():
    staffed = night(drivers=(Driver("Ada"),))
    assert found(staffed, *orders(staff="Ada"), push_up(3000, "x2", staff="Ada")) == []
    assert [text.split()[0] for text in found(staffed, *orders(staff="Ada"), push_up(3000, "x2"))] == ["driver"]


def test_an_immobile_unit_takes_no_push_up():
    for immobile, findings in ((False, []), (True, ["failure 1"])):
        failed = night(failures=(Failure("x2", 1500, None, immobile),))
        assert found(failed, *orders(), push_up(3000, "x2")) == findings


def test_portions_couple_only_across_the_gap():
    def standing(metres):
        first, second = evolve(stock("1", "x1"), position=0), evolve(stock("1", "y1"), position=metres * METRE)
        return scenario(LOOP, opening=(first, second), rules=Rules(gap=2 * METRE))

    assert found(standing(102), combine(100, "x1+y1", "x1", "1")) == []
    assert found(standing(110), combine(100, "x1+y1", "x1", "1")) == [f"position {8 * METRE}"]


def test_an_order_without_a_position_draws_forward_as_far_as_it_can():
    rows = placed_rows(plan(night(), *orders(), push_up(3000, "x2")))
    places = [(row.time, [at // METRE for at in row.positions]) for row in rows if row.track == "1"]
    assert places == [(0, [130]), (1000, [30, 130]), (2000, [30]), (3000, [130]), (4000, [30, 130])]


def test_without_positions_each_push_up_that_would_be_needed_is_a_warning():
    report = check_in_full(plan(night(rules=Rules(positions=False)), *orders()))
    assert report.clean
    assert [(w.start, w.units, w.amount) for w in report.warnings] == [(4000, ("x3", "x2"), 70 * METRE)]
    assert check_in_full(plan(night(), *orders())).warnings == ()


@pytest.mark.parametrize(("start", "metres", "expected"), [(2000, 130, [100]), (2000, 30, []), (2001, 130, [])])
def test_a_push_up_keeps_clear_of_a_train_that_sets_off_in_the_same_second(start, metres, expected):
    """x1 stands from 130 m to the end of the track, and sets off at 2000."""
    until_x3 = evolve(night(), arrivals=night().arrivals[:2]), *orders()[:-2]
    pushed = push_up(start, "x2", position=metres * METRE)
    assert found(*until_x3, pushed) == [f"position {short * METRE}" for short in expected]


@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize(("length", "time", "expected"), [(170, 500, [30]), (170, 501, []), (200, 500, [])])
def test_an_arrival_keeps_clear_of_a_train_that_sets_off_in_the_same_second(positions, length, time, expected):
    yard = joined((gate("P", length, kind="platform", parking=True),))
    trains = arrival("a", 0, "x1", track="P"), arrival("b", time, "x2", track="P")
    world = scenario(yard, *trains, departure("d", 500, "X", track="P", end="B"), rules=Rules(positions=positions))
    calls = arrive("a", 0, "x1", "P"), depart("d", 500, "x1", "P"), arrive("b", time, "x2", "P")
    assert found(world, calls) == [f"headway {short * METRE}" for short in expected]
