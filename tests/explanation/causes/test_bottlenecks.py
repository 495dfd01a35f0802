"""The window relaxation, on a yard where one switch leads to everything. See `throat`."""

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Plan
from cpshunt.domain.settings import Rules
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Junction
from cpshunt.explanation.explain import prove_impossible
from cpshunt.proofs.screening import screen
from tests.checker.orders import arrive, joined, move, reverse, small_depot, stock
from tests.explanation.cases import OPTIONS, said, throat
from tests.kit import arrival, departure, gate, scenario, siding


def proved(night):
    return prove_impossible(night, OPTIONS)


def test_the_near_track_cannot_serve_both_trains():
    night = throat(229)
    (cause,) = proved(night)
    assert screen(night) == ()
    assert said([cause]) == [("bottleneck", "arrival in", "departure out")]
    assert (cause.tracks[0], cause.amount, cause.ground) == ("s", 1, "relaxation")
    assert proved(throat(230)) == ()


def test_the_shortfall_is_the_least_lateness():
    assert [cause.amount for cause in proved(throat(150))] == [80]


def test_a_headway_adds_to_the_time_between_the_moves():
    assert [cause.amount for cause in proved(throat(230, rules=Rules(headway=45)))] == [45]


def test_sectional_release_frees_the_switch_before_the_move_ends():
    """The arrival has cleared the switch after 10 s, and the departure takes 100 s from track 1."""
    assert proved(throat(110, rules=Rules(sectional_release=True))) == ()
    assert [cause.amount for cause in proved(throat(100, rules=Rules(sectional_release=True)))] == [10]


def test_an_arrival_may_itself_be_the_departure():
    assert proved(throat(60, comes="z1")) == ()
    assert said(proved(throat(59, comes="z1"))) == [("bottleneck", "arrival in", "departure out")]


def test_under_the_first_edition_a_second_arrival_may_wait_on_the_gate_by_reversing_slowly():
    trains = arrival("a", 0, "x1"), arrival("b", 10, "x2")
    turns = reverse(10, "x2", "G"), reverse(70, "x2", "G")
    orders = arrive("a", 0, "x1"), move(0, "x1", "G", "1"), arrive("b", 10, "x2"), *turns, move(130, "x2", "G", "2")
    night = scenario(small_depot(), *trains, rules=Rules(edition=1))
    assert check(Plan(night, orders)).clean
    assert proved(night) == ()
    (cause,) = proved(scenario(small_depot(G={"reversal": False}), *trains))
    assert (cause.tracks, cause.amount) == (("ladder A",), 90)


@pytest.mark.parametrize(("gap", "short"), [(100, []), (99, [1])])
def test_an_arrival_cannot_wait_on_a_gate_by_reversing_twice(gap, short):
    night = scenario(small_depot(), arrival("a", 0, "x1"), arrival("b", gap, "x2"))
    assert [cause.amount for cause in proved(night)] == short


def test_a_queue_of_arrivals_ends_with_the_length_of_the_platform():
    def night(count):
        yard = small_depot(G={"metres": 200, "kind": "platform", "coupling": False})
        return scenario(yard, *(arrival(f"a{i}", 10 * i, f"x{i}") for i in range(count)))

    assert proved(night(3)) == ()
    assert said(proved(night(4))) == [("bottleneck", *(f"arrival a{i}" for i in range(4)))]


def test_trains_that_can_couple_on_their_platform_may_share_a_move():
    def night(second):
        yard = small_depot(G={"kind": "platform", "reversal": False, "coupling": True})
        trains = departure("c", 400, "X"), departure("d", 401, second)
        return scenario(
            yard, *trains, opening=(stock("1", "x1", "x2"), stock("2", "z1")), closures=(Closure("ladder A", 170),)
        )

    assert proved(night("X")) == ()
    assert said(proved(night("Z"))) == [("bottleneck", "closure ladder A", "departure c", "departure d")]


@pytest.mark.parametrize(("serial", "causes"), [(False, 0), (True, 1)])
def test_moves_on_separate_routes_clash_only_if_they_go_one_at_a_time(serial, causes):
    tracks = gate("G", reversal=False), gate("H", reversal=False), siding("1"), siding("2")
    trains = arrival("a", 0, "x1"), arrival("b", 50, "x2", track="H")
    found = proved(scenario(joined(tracks, "G.B-1.A", "H.B-2.A"), *trains, rules=Rules(serial_moves=serial)))
    assert ["the one move at a time" in cause.message for cause in found] == [True] * causes


def test_a_passing_train_is_named_where_it_takes_the_only_route():
    night = scenario(small_depot(G={"reversal": False}), arrival("a", 1000, "x1"))
    passing = PassingTrain("p", 1099, ("ladder A",), run_time=30)
    (cause,) = proved(evolve(night, passing=(passing, evolve(passing, id="q", time=1300))))
    assert "with passing train p for ladder A" in cause.message
    assert proved(evolve(night, passing=(evolve(passing, time=1100),))) == ()


@pytest.mark.parametrize(("gap", "short"), [(180, []), (179, [1])])
def test_an_arrival_keeps_its_headway_from_a_departure(gap, short):
    yard = small_depot(G={"kind": "platform"})
    trains = departure("out", 1000, "Z"), arrival("in", 1000 + gap, "x1")
    night = scenario(yard, *trains, opening=(stock("G", "z0"),), rules=Rules(headway=180))
    assert [cause.amount for cause in proved(night)] == short


@pytest.mark.parametrize(("gap", "short"), [(60, []), (59, [1])])
def test_trains_of_two_tracks_take_turns_on_their_way_in_and_out(gap, short):
    junctions = [Junction("line", kind="boundary"), Junction("s", run_time=30)]
    yard = joined([siding("1"), siding("2")], "line.B-s.A", "s.B-1.A", "s.B-2.A", junctions=junctions)
    trains = departure("out", 1000, "Z", track="1"), arrival("in", 1000 + gap, "x1", track="2")
    assert [cause.amount for cause in proved(scenario(yard, *trains, opening=(stock("1", "z0"),)))] == short
