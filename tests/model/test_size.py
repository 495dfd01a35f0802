"""A model pays only for the rules that its scenario uses, and for the trains that are free."""

from random import Random

from cpshunt.domain.timetable import PassingTrain
from cpshunt.model import builder
from cpshunt.model.builder import build_model
from cpshunt.model.prices import effort, pins
from cpshunt.model.prices.changes import changes_are_priced, put_off_tasks_are_priced
from cpshunt.model.rules import outages, passing, pauses, routes, standing, tasks
from cpshunt.model.rules.people import crews, drivers
from cpshunt.model.variables import Build
from cpshunt.routing.ladder import LADDER_A
from cpshunt.search.scoping.scopes import Reach, Selection, scope_of
from tests.checker.orders import fetch, park, plan
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.model.building import adopted

OPTIONAL_RULES = (
    tasks.add_jobs,
    tasks.tasks_are_done_in_order,
    tasks.facilities_have_room,
    tasks.protected_tasks_are_undisturbed,
    crews.jobs_have_crews,
    pauses.pausable_tasks_get_their_time,
    drivers.trips_have_drivers,
    passing.add_delays,
    passing.held_trains_give_way,
    outages.closed_parts_are_unused,
    outages.held_trains_avoid_closures,
    outages.failed_units_stay,
    standing.units_park_once,
    routes.trains_do_not_meet_head_on,
    pins.pins_hold,
    pins.given_orders_stand,
    changes_are_priced,
    put_off_tasks_are_priced,
    effort.broken_trains_are_priced,
    *builder.ROBUSTNESS,
)


def visits(count, **fields):
    """One train after another parks on the only siding. The first two are free."""
    trains, orders = [], []
    for i in range(count):
        trains += [arrival(f"a{i}", 4000 * i, f"x{i}"), departure(f"d{i}", 4000 * i + 3000, "X")]
        orders += [park(f"a{i}", 4000 * i, f"x{i}", "1"), fetch(f"d{i}", 4000 * i + 3000, f"x{i}", "1")]
    night = scenario(depot(gate(), siding("1")), *trains, end=10**6, **fields)
    situation, draft, _ = adopted(plan(night, *orders))
    chosen = Selection(sources=["arrival a0", "arrival a1"])
    return situation, draft, scope_of(situation, draft, None, chosen, Reach(spare_moves=2), Random(0))


def size(build):
    return len(build.model.variables), len(build.model.constraints), sum(map(len, build.costs))


def test_a_rule_that_a_scenario_does_not_use_adds_nothing_to_its_model():
    build, grew = Build(*visits(2)), set()
    every_rule = (*builder.VARIABLES, *builder.RULES, *builder.PRICES, *builder.ROBUSTNESS)
    for rule in every_rule:
        before = size(build)
        rule(build)
        grew |= {rule} if size(build) != before else set()
    assert set(OPTIONAL_RULES) <= set(every_rule)
    assert grew
    assert grew.isdisjoint(OPTIONAL_RULES)


def test_frozen_trains_that_the_free_ones_cannot_meet_add_nothing():
    assert size(build_model(*visits(200))) == size(build_model(*visits(3)))


def passing_trains(count, start, every):
    return tuple(PassingTrain(f"p{i}", start + every * i, (LADDER_A,), run_time=5, max_delay=60) for i in range(count))


def test_passing_trains_at_other_times_add_nothing():
    assert size(build_model(*visits(2, passing=passing_trains(600, 20_000, 100)))) == size(build_model(*visits(2)))


def test_hundreds_of_passing_trains_among_the_free_ones_add_no_times_and_no_prices():
    """All that they add is whether a move comes before or after each."""
    quiet, busy = build_model(*visits(2)), build_model(*visits(2, passing=passing_trains(300, 200, 20)))
    times = [sum("[0,1]" not in variable for variable in build.model.variables) for build in (quiet, busy)]
    assert (times[0], size(quiet)[2]) == (times[1], size(busy)[2])
    assert size(busy)[0] - size(quiet)[0] <= 2 * 300 * len(list(busy.free_moves()))
