import pytest
from attrs import evolve

import cpshunt
from cpshunt.analysis.later_nights import later_nights
from cpshunt.domain.disruption import Cancel, Delay, Fail, Waive
from cpshunt.fleet import planning
from cpshunt.fleet.swaps import swaps
from tests.fleet.weeks import PIT, QUICK, TWO_NIGHTS, at, by_hand, read, repaired, solved, takers, two_nights, work

# The pit is always open, and either unit can take either duty. 71 has 700 km left, and 72 has 900 km.
BY_DISTANCE = (
    TWO_NIGHTS.replace(TWO_NIGHTS.splitlines()[3], PIT)
    .replace('"48h"', '"1000km"')
    .replace('"27h"', '"300km"')
    .replace('"1h" }', '"100km" }')
)

# Two units of different lengths are coupled for the day, in either order, and go their own ways in the next night.
COUPLED_FOR_A_DAY = """
start = "day 1 20:00"
end = "day 3 09:00"
rules = { mirrored_departures = true }
tracks = [
  { name = "gate", length = 200, kind = "gate" },
  { name = "1", length = 200, run_time = "2m" },
  { name = "2", length = 200, run_time = "2m" },
]
types = [
  { name = "S", length = 70, family = "F", reversal_time = "1m" },
  { name = "L", length = 90, family = "F", reversal_time = "1m" },
]
arrivals = [
  { id = "in1", time = "day 1 21:00", track = "gate", units = ["S:71"] },
  { id = "in2", time = "day 1 21:20", track = "gate", units = ["L:91"] },
  { id = "back", time = "day 2 21:00", track = "gate", returns = "out" },
]
departures = [
  { id = "out", time = "day 2 06:00", track = "gate", units = FORMATION },
  { id = "short", time = "day 3 06:00", track = "gate", units = ["S"] },
  { id = "long", time = "day 3 07:00", track = "gate", units = ["L"] },
]
"""


def without_work():
    first_night = [("71", "in1", "1", "early"), ("72", "in2", "2", "late")]
    return by_hand(read(BY_DISTANCE), *first_night, ("71", "in3", "1", "out4"), ("72", "in4", "2", "out3"))


def test_a_delay_changes_nothing_in_the_later_nights():
    plan = two_nights()
    result = repaired(plan, "day 1 20:30", Delay("in1", 1200))
    assert (result.clean, result.changes.changed_units) == (True, ("71",))
    assert later_nights(plan, result.plan) == []


@pytest.mark.parametrize("formation", ['["S", "L"]', '["L", "S"]'])
def test_a_train_that_may_leave_either_way_round_keeps_the_order_that_the_next_night_counts_on(formation):
    plan = solved(COUPLED_FOR_A_DAY.replace("FORMATION", formation)).plan
    result = repaired(plan, "day 1 20:30", Delay("in1", 3600))
    assert result.clean
    assert takers(result.plan)["out"] == takers(plan)["out"]
    assert later_nights(plan, result.plan) == []


def test_a_failure_swaps_two_units_and_brings_a_task_into_the_next_night():
    plan = without_work()
    result = repaired(plan, "day 2 03:00", Fail("72", end=at(plan, "day 2 05:45")))
    assert result.clean
    assert (takers(result.plan)["late"], takers(result.plan)["early"]) == ("71", "72")
    (night,) = later_nights(plan, result.plan)  # 71 is back with 100 km left, for a duty of 150 km
    assert (night.more_work, night.less_work) == ((("71", "check"),), ())


def test_a_task_that_is_waived_is_done_in_the_next_night():
    first_night = [("71", "in1", "shed", "late", ("check", "day 1 23:00", 60)), ("72", "in2", "2", "early")]
    plan = by_hand(read(BY_DISTANCE), *first_night, ("72", "in3", "1", "out4"), ("71", "in4", "2", "out3"))
    result = repaired(plan, "day 1 22:30", Waive("71", "check"))
    assert result.clean
    assert not [order for order in result.plan.actions if order.task and order.start < at(plan, "day 2 09:00")]
    assert work(result.plan) == ([("71", "check")] if takers(result.plan)["late"] == "71" else [])


def test_the_unit_of_a_cancelled_train_stays_and_nothing_comes_back():
    result = repaired(without_work(), "day 2 03:00", Cancel("late"))
    assert result.clean
    assert "in4" not in {order.train for order in result.plan.actions}
    assert {takers(result.plan)["out3"], takers(result.plan)["out4"]} == {"71", "72"}


def test_a_swap_is_priced_with_what_it_does_to_the_later_nights():
    plan = without_work()
    found = swaps(plan, "71", at(plan, "day 2 01:00"), evolve(QUICK, first=False))
    (swap,) = found.swaps
    assert (found.train.id, swap.train.id, swap.in_place_of, swap.concessions) == ("early", "late", ("72",), ())
    assert swap.changed_orders == 4  # a move and a departure each
    assert swap.later_changed_orders > 0 and work(swap.plan) == [("71", "check")]


def test_no_swap_is_offered_on_which_a_safety_task_would_fall_due():
    plan = two_nights()
    (swap,) = swaps(plan, "71", plan.scenario.start, QUICK).swaps
    assert (swap.found, swap.reason) == (False, "its check would fall due, and cannot be done in time")


@pytest.mark.parametrize(("now", "seconds"), [("day 1 20:30", 16), ("day 2 23:30", 8)])
def test_by_default_a_repair_has_eight_seconds_for_each_night_that_is_left(now, seconds, monkeypatch):
    plan, limits = two_nights(), []
    monkeypatch.setattr(planning, "repair", lambda _plan, _now, _news, options, **_: limits.append(options.time_limit))
    cpshunt.repair(plan, now)
    cpshunt.repair(plan, now, time_limit=3)
    assert limits == [seconds, 3]


def test_a_delay_brings_no_work_that_only_the_days_after_the_plan_call_for():
    """Each unit is back with 50 km left, and the pit has time for two checks a night."""
    roads = {"71": "1", "72": "2", "73": "3"}
    text = f"""
        start = "day 1 20:00"
        end = "day 2 09:00"
        {PIT}
        tasks = [{{ name = "check", duration = "4h", every = "1000km", priority = "safety" }}]
    """
    for number, unit in enumerate(roads):
        text += f"""
            [[fleet]]
            unit = "{unit}"
            type = "S"
            since = {{ check = "650km" }}
            [[arrivals]]
            id = "in{unit}"
            time = "day 1 2{number + 1}:00"
            track = "gate"
            units = ["{unit}"]
            [[departures]]
            id = "out{unit}"
            time = "day 2 0{number + 5}:00"
            track = "gate"
            units = ["S"]
            km = 300
            away = "10h"
        """
    plan = by_hand(read(text), *((unit, f"in{unit}", road, f"out{unit}") for unit, road in roads.items()))
    result = repaired(plan, "day 1 20:30", Delay("in71", 600))
    assert work(solved(text).plan)
    assert (result.clean, work(result.plan), result.changes.changed_units) == (True, [], ("71",))


def test_a_swap_that_still_loses_trains_when_the_time_runs_out_is_not_priced(monkeypatch):
    def cut_short(*arguments, **more):
        result = planning.repair(*arguments, **more)
        plan = result.plan.with_actions(result.plan.actions[:-3])  # the last train never leaves
        return evolve(result, plan=plan, report=cpshunt.check(plan), out_of_time=True)

    monkeypatch.setattr("cpshunt.fleet.swaps.repair", cut_short)
    plan = without_work()
    (swap,) = swaps(plan, "71", at(plan, "day 2 01:00"), QUICK).swaps
    assert (swap.found, swap.reason) == (False, "the time ran out while it still lost trains")
