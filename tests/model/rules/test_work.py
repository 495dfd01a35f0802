"""Tasks, crews and drivers change the solver's answer. A train that arrives at 0 stands on its siding from 100."""

import pytest
from attrs import evolve

from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Pin
from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period, Walk
from tests.checker.orders import stock
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.solving import amount, conceded, orders, solved, visited, weighed

BAY = Facility("bay", ("1", "2"), ("clean", "check"), capacity=2)
CLEAN = Task("clean", 600)


def yard(*facilities):
    return depot(gate(), siding("1"), siding("2"), facilities=facilities or (BAY,))


def visit(*tasks, leaves=5000, facilities=(), **fields):
    """The tasks must end 160 s before it leaves."""
    return scenario(yard(*facilities), arrival("a", 0, unit("x1", *tasks)), departure("d", leaves, "X"), **fields)


def standing(task, facility=BAY, end=1000, **fields):
    """Two trains, with time to serve them side by side but not one after the other."""
    opening = stock("1", unit("x1", task)), stock("2", unit("x2", task))
    return scenario(yard(facility), end=end, opening=opening, **fields)


def services(result):
    return [(action.task, action.start, action.end) for action in orders(result, "service")]


def test_a_task_draws_a_train_to_its_facility():
    result = solved(visit(CLEAN, facilities=[evolve(BAY, tracks=("2",))]))
    assert (result.clean, visited(result, "x1")) == (True, ["2", "G"])


@pytest.mark.parametrize(
    ("priority", "concessions", "unserved"),
    [("optional", [], 1), ("required", ["skipped-task 1"], 0), ("safety", ["late-departure 200"], 0)],
)
def test_the_priority_of_a_task_decides_what_gives_way(priority, concessions, unserved):
    result = solved(visit(evolve(CLEAN, priority=priority), leaves=660))
    assert (conceded(result), amount(result, "optional_task")) == (concessions, unserved)


@pytest.mark.parametrize(("price", "done"), [(4, 0), (6, 1)])
def test_an_optional_task_is_done_if_it_is_worth_the_trouble(price, done):
    night = visit(evolve(CLEAN, priority="optional"))
    night = evolve(night, yard=depot(gate(), siding("1"), siding("2", cost=5), facilities=[evolve(BAY, tracks=("2",))]))
    assert len(services(solved(weighed(night, optional_task=price)))) == done


def test_the_users_weights_choose_between_lateness_and_a_skipped_task():
    night = visit(CLEAN, leaves=760)
    assert conceded(solved(night)) == ["late-departure 100"]
    assert conceded(solved(weighed(night, skipped_task=999))) == ["skipped-task 1"]


def test_an_order_between_tasks_costs_the_trips_that_it_takes():
    facilities = Facility("wash", ("1",), ("clean",)), Facility("pit", ("2",), ("check",))
    for after, trips in (((), 1), (("check",), 2)):
        dirty = unit("x1", evolve(CLEAN, after=after), Task("check", 600))
        result = solved(scenario(yard(*facilities), opening=(stock("1", dirty),)))
        assert (result.clean, result.report.trips) == (True, trips)


def test_margins_narrow_the_time_for_a_task():
    assert services(solved(visit(evolve(CLEAN, release=780, due=1800), leaves=3180))) == [("clean", 780, 1380)]
    assert conceded(solved(visit(evolve(CLEAN, release=780, due=1800), leaves=3170))) == ["late-departure 10"]


def test_coupled_units_are_served_one_after_another():
    night = scenario(yard(), end=1200, opening=(stock("1", unit("x1", CLEAN), unit("x2", CLEAN)),))
    result = solved(night)
    assert (services(result), result.report.cost) == ([("clean", 0, 1200)], (0, 0, 0, 0, 0))


@pytest.mark.parametrize(("capacity", "skipped"), [(0, 2), (1, 1), (2, 0)])
def test_a_facility_serves_as_many_trains_as_its_capacity(capacity, skipped):
    assert amount(solved(standing(CLEAN, evolve(BAY, capacity=capacity))), "skipped_task") == skipped


def test_opening_hours_closures_and_pins_set_the_time_of_a_task():
    closed = tuple(Closure("bay", *period, facility=True) for period in ((0, 2000), (2600, None)))
    for night in (
        visit(CLEAN, facilities=[evolve(BAY, hours=(Period(0, 699), Period(2000, 2600)))]),
        visit(CLEAN, closures=closed),
        visit(CLEAN, pins=(Pin("task", "x1", "clean", 2000),)),
    ):
        assert services(solved(night)) == [("clean", 2000, 2600)]


@pytest.mark.parametrize(("skills", "skipped"), [(["clean"], 1), (["clean", "check"], 1), (["clean", "clean"], 0)])
def test_each_task_takes_a_crew_with_its_skill(skills, skipped):
    crews = tuple(Crew(f"C{i}", (skill,)) for i, skill in enumerate(skills))
    assert amount(solved(standing(evolve(CLEAN, skill="clean"), crews=crews)), "skipped_task") == skipped


def test_a_task_fits_between_a_crews_break_and_the_end_of_its_shift():
    crew = Crew("C", ("clean",), (Shift(1000, 2400),), (Period(1599, 1800),))
    result = solved(visit(evolve(CLEAN, skill="clean"), crews=(crew,)))
    assert (services(result), orders(result, "service")[0].staff) == ([("clean", 1800, 2400)], "C")


@pytest.mark.parametrize(("work", "done"), [(2600, [("clean", 1000, 1900)]), (2601, [])])
def test_pooled_work_goes_as_fast_as_the_people_on_duty(work, done):
    pool = Crew("C", ("clean",), (Shift(1000, 1900, 2), Shift(1500, 1700, 4)))
    assert services(solved(visit(Task("clean", work=work, skill="clean"), crews=(pool,)))) == done


@pytest.mark.parametrize(("protected", "price"), [(False, []), (True, ["held-arrival 100"])])
def test_nothing_enters_a_track_under_protection(protected, price):
    one_track = depot(gate(), siding("1"), facilities=[evolve(BAY, tracks=("1",))])
    opening = (stock("1", unit("x1", evolve(CLEAN, protected=protected))),)
    assert conceded(solved(scenario(one_track, arrival("a", 500, "x2"), end=1000, opening=opening))) == price


def driven(*drivers, **walking):
    trains = arrival("a", 0, "x1"), arrival("b", 200, "x2")
    return scenario(evolve(yard(), **walking), *trains, drivers=drivers)


def test_a_driver_needs_time_to_walk_to_the_next_train_and_a_second_driver_helps():
    assert conceded(solved(driven(Driver("D"), walk_time=100))) == []
    assert conceded(solved(driven(Driver("D"), walk_time=130))) == ["held-arrival 30"]
    result = solved(driven(Driver("D"), Driver("E"), walk_time=130))
    assert (result.clean, {move.staff for move in orders(result, "move")}) == (True, {"D", "E"})


def test_a_short_walk_decides_the_track():
    assert visited(solved(driven(Driver("D"), walk_time=500, walks=(Walk("G", "2", 100),))), "x1") == ["2"]


@pytest.mark.parametrize(
    "driver", [Driver("D", breaks=(Period(100, 250),)), Driver("D", (Period(0, 100), Period(250, 350)))]
)
def test_a_train_waits_for_its_driver_to_be_on_duty(driver):
    assert conceded(solved(driven(driver))) == ["held-arrival 50"]
