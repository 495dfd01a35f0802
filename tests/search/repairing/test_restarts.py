"""The wider rings of a repair, which on yards this small are seen only once the whole solve is switched off."""

import pytest
from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.settings import Rules
from cpshunt.domain.timetable import PassingTrain
from cpshunt.search import whole
from cpshunt.search.repair import repair
from cpshunt.search.repairing import restarts as rings
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.plans import QUICK, changes, conceded, plan_of, three_trains, visit
from tests.search.solving import leaves_in


@pytest.fixture(autouse=True)
def _in_parts_only(monkeypatch):
    monkeypatch.setattr(whole, "LARGEST", 0)


def test_a_unit_that_is_mended_too_late_trades_its_departure_in_the_first_draft(monkeypatch):
    monkeypatch.delattr(rings.Improver, "cure")
    result = repair(three_trains(), 4000, [news.Fail("x1", end=6000)], QUICK)
    assert (result.clean, leaves_in(result)) == (True, {"x1": "e", "x2": "d", "z1": "f"})


def test_a_train_that_comes_early_is_taken_in_by_the_first_draft(monkeypatch):
    monkeypatch.delattr(rings.Improver, "cure")
    result = repair(three_trains(), 1200, [news.Delay("b", -300)], QUICK)
    assert (result.clean, changes(result)) == (True, {"x2": "retimed"})


def test_an_extra_arrival_for_an_extra_departure_frees_no_other_unit():
    extra = [news.ExtraArrival(arrival("g", 4000, "x3")), news.ExtraDeparture(departure("h", 6000, "X"))]
    result = repair(three_trains(siding("4", 100)), 3500, extra, QUICK)
    assert (result.clean, leaves_in(result)["x3"], result.freed_units) == (True, "h", ("x3",))


def test_a_trapped_unit_trades_its_departure_in_the_first_draft(monkeypatch):
    monkeypatch.delattr(rings.Improver, "cure")
    result = repair(three_trains(), 4000, [news.Close("1", 4000, 6000)], QUICK)
    assert (result.clean, leaves_in(result)) == (True, {"x1": "e", "x2": "d", "z1": "f"})


def test_a_departure_waits_for_hours_rather_than_be_cancelled():
    result = repair(three_trains(end=50_000), 4000, [news.Fail("z1", end=40_000)], QUICK)
    assert (conceded(result), list(changes(result))) == ([("late-departure", 32_000)], ["z1"])


def test_a_passing_train_is_held_up_until_its_way_reopens():
    plan = three_trains(passing=(PassingTrain("p", 4000, ("ladder A",), run_time=120, max_delay=600),))
    assert conceded(repair(plan, 3500, [news.Close("ladder A", 3900, 4200)], QUICK)) == [("late-passing", 200)]


def test_a_hopeless_concession_in_one_night_leaves_the_other_nights_alone():
    nights = range(0, 3 * 86_400, 86_400)
    trains = [arrival(f"a{t}-{i}", t + 1000 * i, f"x{t}-{i}") for t in nights for i in (1, 2)]
    trains += [departure(f"d{t}-{i}", t + 4000 + 1000 * i, "X") for t in nights for i in (1, 2)]
    world = scenario(depot(gate(), siding("1"), siding("2")), *trains, end=3 * 86_400, rules=Rules(linger=0))
    visits = [
        visit(f"x{t}-{i}", str(i), f"a{t}-{i}", t + 1000 * i, f"d{t}-{i}", t + 4000 + 1000 * i)
        for t in nights
        for i in (1, 2)
    ]
    # The two arrivals of the second night now come 70 s apart, and each needs the ladder for 100 s.
    result = repair(plan_of(world, *visits), 86_400, [news.Delay("a86400-1", 930)], evolve(QUICK, time_limit=20))
    assert conceded(result) == [("held-arrival", 30)]
    assert set(changes(result)) == set(result.freed_units) == {"x86400-1", "x86400-2"}


def test_a_train_that_comes_with_other_units_does_not_unsettle_those_that_leave_after_it():
    result = repair(three_trains(), 500, [news.Recompose("c", (unit("z9"),))], QUICK)
    assert (result.clean, result.freed_units) == (True, ("z9",))
