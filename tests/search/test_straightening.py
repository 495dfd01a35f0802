"""A repair leaves no order without a purpose, and a small delay has a small effect."""

from random import Random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Cancel, Close, Delay, Fail, Waive
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.search.repair import repair
from cpshunt.search.result import STRAIGHTENING
from tests.checker.orders import fetch, move, park, plan, reverse, serve, small_depot, stock
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.idle import idle_trips
from tests.search.repairing.test_repair_properties import night
from tests.search.solving import conceded, options, orders, solved, visited

WASH = Task("wash", 600)


def across(time, name, origin, destination):
    """From one dead end to another, by way of the gate."""
    out = reverse(time - 60, name, origin), move(time, name, origin, "G")
    return *out, reverse(time + 100, name, "G"), move(time + 160, name, "G", destination)


def stepping_aside(*, needlessly=False):
    """x1 stands in front of z1, which leaves first. Or else behind it."""
    row = (stock("1", "z1"), stock("1", "x1")) if needlessly else (stock("1", "x1"), stock("1", "z1"))
    trains = departure("d", 4000 - 3500 * needlessly, "Z"), departure("e", 8000, "X"), departure("f", 9000, "Y")
    yard = depot(gate(), siding("1"), siding("2"), siding("3"))
    world = scenario(yard, *trains, opening=(*row, stock("3", "y1")))
    leaving = [
        fetch(t.id, t.time, name, track) for t, name, track in zip(trains, ("z1", "x1", "y1"), "123", strict=True)
    ]
    actions = [a for group in (across(1000, "x1", "1", "2"), *leaving) for a in group]
    first_moves = {name: min(a.start for a in actions if name in a.units) for name in ("x1", "y1", "z1")}
    return plan(world, *sorted((a for a in actions if a.start > first_moves[a.units[0]]), key=lambda a: a.start))


def test_a_failed_unit_stays_where_it_is():
    world = scenario(small_depot(), arrival("a", 100, "x1"), departure("d", 3000, "X"))
    old = plan(world, park("a", 100, "x1", "1"), fetch("d", 3000, "x1", "1"))
    result = repair(old, 2000, [Fail("x1")], options())
    assert (conceded(result), visited(result, "x1")) == (["cancelled-departure 1"], ["1"])


def test_no_train_goes_to_a_wash_that_is_closed():
    yard = depot(gate(), siding("1"), siding("W", parking=False), facilities=[Facility("machine", ("W",), ("wash",))])
    world = scenario(yard, arrival("a", 1000, unit("x1", WASH)), departure("d", 5000, "X"))
    wash = serve(1100, "x1", "W", task="wash", facility="machine")
    old = plan(world, park("a", 1000, "x1", "W"), wash, across(1760, "x1", "W", "1"), fetch("d", 5000, "x1", "1"))
    assert check(old).clean
    result = repair(old, 900, [Close("machine")], options())
    assert (conceded(result), visited(result, "x1")) == (["skipped-task 1"], ["1", "G"])


def test_a_unit_does_not_step_aside_for_a_train_that_is_cancelled():
    old = stepping_aside()
    assert check(old).clean
    result = repair(old, 900, [Cancel("d")], options())
    assert (conceded(result), visited(result, "x1")) == ([], ["G"])


def test_a_detour_that_the_news_has_nothing_to_do_with_stays():
    old = stepping_aside(needlessly=True)
    assert check(old).clean
    assert repair(old, 900, [Cancel("f")], options()).changes.changed_units == ("y1",)


def test_a_small_delay_shifts_the_next_tasks_rather_than_put_its_own_off_by_hours():
    """One cleaner does a train every 10 min. The first is 5 min late, and the next gap is 6 h on."""
    clean, names = Task("clean", 600, skill="clean"), ("x1", "x2", "x3")
    yard = depot(gate(), *map(siding, "123"), facilities=[Facility("bay", ("1", "2", "3"), ("clean",), capacity=3)])
    hours = Shift(5100, 7500), Shift(27_000, 29_400)
    trains, actions = [], []
    for number, name in enumerate(names):
        comes, goes, track = 5000 + 600 * number, 30_000 + 600 * number, name[1]
        trains += [arrival(f"a{number}", comes, unit(name, clean)), departure(f"d{number}", goes, "X")]
        work = serve(comes + 100, name, track, staff="C")
        actions += [*park(f"a{number}", comes, name, track), work, *fetch(f"d{number}", goes, name, track)]
    world = scenario(yard, *trains, end=32_000, crews=(Crew("C", ("clean",), hours),))
    old = plan(world, *sorted(actions, key=lambda action: action.start))
    assert check(old).clean
    result = repair(old, 100, [Delay("a0", 300)], options())
    assert result.clean
    assert max(order.start for order in orders(result, "service")) < 7500


@pytest.mark.parametrize("seed", range(4))
def test_no_trip_of_a_repaired_plan_could_go_with_nothing_lost(seed):
    rng = Random(seed)
    old = solved(night(rng), 0.3).plan
    world, idle_before = old.world, {name for order in idle_trips(old) for name in order.units}
    news = [Fail(rng.choice(list(world.units))), Close("machine"), Waive("x1", "wash")]
    news += [Cancel(rng.choice(world.departures).id), Cancel(rng.choice(world.arrivals).id)]
    for item in rng.sample(news, 3):
        repaired = repair(old, 500, [item], options(0.3)).plan
        assert [order for order in idle_trips(repaired) if idle_before.isdisjoint(order.units)] == [], item


def test_that_search_finds_a_trip_that_could_go():
    assert [order.units for order in idle_trips(stepping_aside(needlessly=True))] == [("x1",)]
    assert list(idle_trips(stepping_aside())) == []


def test_the_safe_plan_is_reported_before_its_needless_moves_are_withdrawn():
    told = []
    result = repair(stepping_aside(), 100, [Cancel("d")], evolve(options(), progress=told.append))
    assert (told[-1].stage, told[-1].report.conflicts) == (STRAIGHTENING, ())
    assert told[-1].report.moves > result.report.moves
