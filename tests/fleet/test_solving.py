import pytest

from cpshunt.fleet.planning import solve
from tests.fleet.weeks import QUICK, TWO_NIGHTS, at, one_duty, read, solved, takers, two_nights, work


def test_the_unit_that_falls_due_gets_the_duty_that_has_it_home_in_time():
    result = solved(TWO_NIGHTS)
    check = next(order for order in result.plan.actions if order.task)
    assert result.clean
    assert (takers(result.plan)["early"], takers(result.plan)["late"]) == ("71", "72")
    assert work(result.plan) == [("71", "check")]
    assert check.start >= at(result.plan, "day 2 19:00")


def test_a_unit_may_be_named_on_several_arrivals():
    result = solved("""
        start = "day 1 20:00"
        end = "day 3 09:00"
        arrivals = [
          { id = "in", time = "day 1 21:00", track = "gate", units = ["S:71"] },
          { id = "in", time = "day 2 21:00", track = "gate", units = ["S:71"] },
        ]
        departures = [
          { id = "out", time = "day 2 06:00", track = "gate", units = ["S:71"] },
          { id = "out", time = "day 3 06:00", track = "gate", units = ["S"] },
        ]
    """)
    assert result.clean
    assert list(takers(result.plan).values()) == ["71", "71"]


@pytest.mark.parametrize(
    ("since", "tasks"), [("28h 400km", []), ("29h", [("71", "check")]), ("500km", [("71", "check")])]
)
def test_a_task_is_planned_only_if_it_would_fall_due(since, tasks):
    result = solved(one_duty('every = "48h or 1000km", priority = "safety"', since, 'away = "10h", km = 600'))
    assert (result.clean, work(result.plan)) == (True, tasks)


def test_a_task_is_put_off_until_it_lasts_for_the_duty():
    result = solved(one_duty('every = "12h", priority = "safety"', "5h"))
    assert result.clean
    assert next(order.end for order in result.plan.actions if order.task) >= at(result.plan, "day 2 04:00")


def test_a_task_is_put_off_further_so_that_it_lasts_for_a_unit_that_is_back_an_hour_late():
    result = solved(one_duty('every = "14h", priority = "safety"', "5h"))  # back at 16:00, so 02:00 would just do
    assert result.clean
    assert next(order.end for order in result.plan.actions if order.task) >= at(result.plan, "day 2 03:00")


def test_a_warm_start_keeps_the_roads_of_the_week_before():
    result = solve(read(TWO_NIGHTS), QUICK, two_nights())
    assert result.clean
    assert [order.route[-1] for order in result.plan.actions if order.track == "gate" and order.route] == [
        "1",
        "2",
        "shed",
        "1",
    ]
