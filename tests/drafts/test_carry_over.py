"""The plan of one period in the terms of the next."""

from attrs import evolve

from cpshunt.domain.plan import Action, Plan
from cpshunt.drafts.carry_over import NEIGHBOURS, carried_over
from tests.kit import arrival, depot, gate, scenario

WEEK = 7 * 86_400


def test_each_of_many_like_trains_is_paired_with_the_one_a_week_later():
    times = [600 * number + number**2 for number in range(5 * NEIGHBOURS)]

    def week(start, name, late):
        trains = (arrival(f"{name}{time}", start + time + late, f"x{name}{time}") for time in times)
        return evolve(scenario(depot(gate()), *trains, end=start + WEEK), start=start)

    old = Plan(week(0, "a", 0), tuple(Action("arrive", t, t, (f"xa{t}",), "G", f"a{t}") for t in times))
    carried = carried_over(old, week(WEEK, "b", 1800))
    assert [(a.train, a.start) for a in carried.actions] == [(f"b{time}", WEEK + time + 1800) for time in times]
