"""Fleets small enough to work out on paper. All values are invented."""

import tomllib
from functools import cache

from cpshunt.domain.plan import Action, Plan
from cpshunt.fleet.planning import repair, solve
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.scenario_in import read_scenario
from cpshunt.formats.times import parse_time
from cpshunt.history.ids import with_ids
from cpshunt.search.result import Options

HOUR = 3600
QUICK = Options(time_limit=20, workers=1, first=True, reproducible=True)
YARD = """
tracks = [
  { name = "gate", length = 200, kind = "gate" },
  { name = "1", length = 100, run_time = "2m" },
  { name = "2", length = 100, run_time = "2m" },
  { name = "3", length = 100, run_time = "2m" },
  { name = "shed", length = 100, run_time = "2m" },
]
types = [{ name = "S", length = 70, reversal_time = "1m" }]
"""
PIT = 'facilities = [{ name = "pit", tracks = ["shed"], tasks = ["check", "exam"] }]\n'
# 71 is due at 17:00 on day 2, and the pit is shut in the first night: only the early duty has it home in time.
TWO_NIGHTS = """
start = "day 1 20:00"
end = "day 3 09:00"
facilities = [{ name = "pit", tracks = ["shed"], tasks = ["check"], hours = ["day 2 19:00..day 3 04:00"] }]
tasks = [{ name = "check", duration = "1h", every = "48h", priority = "safety" }]
fleet = [
  { unit = "71", type = "S", since = { check = "27h" } },
  { unit = "72", type = "S", since = { check = "1h" } },
]
arrivals = [
  { id = "in1", time = "day 1 21:00", track = "gate", units = ["71"] },
  { id = "in2", time = "day 1 22:00", track = "gate", units = ["72"] },
  { id = "in3", time = "day 2 11:00", track = "gate", returns = "early" },
  { id = "in4", time = "day 2 23:00", track = "gate", returns = "late" },
]
departures = [
  { id = "late", time = "day 2 05:00", track = "gate", units = ["S"], km = 600 },
  { id = "early", time = "day 2 06:00", track = "gate", units = ["S"], km = 150 },
  { id = "out3", time = "day 3 06:00", track = "gate", units = ["S"], km = 150, away = "5h" },
  { id = "out4", time = "day 3 07:00", track = "gate", units = ["S"], km = 150, away = "5h" },
]
"""


def read(text, after=None):
    with Reader("week.toml") as reader:
        return read_scenario(tomllib.loads(YARD) | tomllib.loads(text), reader, after=after)


@cache
def solved(text):
    return solve(read(text), QUICK)


def repaired(plan, now, *news, **more):
    return repair(plan, at(plan, now), news, Options(time_limit=20, workers=1, reproducible=True), **more)


def at(plan, time):
    return parse_time(time, plan.scenario)


def takers(plan):
    return {order.train: "+".join(order.units) for order in plan.actions if order.kind == "depart"}


def work(plan):
    return [(unit, order.task) for order in plan.actions for unit in order.served]


def by_hand(scenario, *visits):
    """Each visit is a unit, its train in, its road, its train out or None, and any tasks with their times."""
    orders = []
    for unit, came, road, leaves, *tasks in visits:
        time, units = scenario.arrival[came].time, (unit,)
        orders.append(Action("arrive", time, time, units, "gate", train=came))
        orders.append(Action("move", time, time + 120, units, "gate", route=("ladder A", road)))
        for kind, start, minutes in tasks:
            time = parse_time(start, scenario)
            orders.append(
                Action("service", time, time + 60 * minutes, units, road, task=kind, served=units, facility="pit")
            )
        if leaves:
            time = scenario.departure[leaves].time
            orders.append(Action("reverse", time - 180, time - 120, units, road))
            orders.append(Action("move", time - 120, time, units, road, route=("ladder A", "gate")))
            orders.append(Action("depart", time, time, units, "gate", train=leaves))
    return with_ids(Plan(scenario, tuple(sorted(orders, key=lambda order: order.start))))


def two_nights():
    """The one way to run `TWO_NIGHTS`."""
    return by_hand(
        read(TWO_NIGHTS),
        ("71", "in1", "1", "early"),
        ("72", "in2", "2", "late"),
        ("71", "in3", "shed", "out4", ("check", "day 2 19:00", 60)),
        ("72", "in4", "1", "out3"),
    )


def one_duty(task, since, duty='away = "10h"'):
    """Unit 71 comes at 21:00 and leaves at 06:00, ten hours after the start."""
    return f"""
        start = "day 1 20:00"
        end = "day 2 09:00"
        {PIT}
        tasks = [{{ name = "check", duration = "1h", {task} }}]
        fleet = [{{ unit = "71", type = "S", since = {{ check = "{since}" }} }}]
        arrivals = [{{ id = "in", time = "day 1 21:00", track = "gate", units = ["71"] }}]
        departures = [{{ id = "out", time = "day 2 06:00", track = "gate", units = ["S"], {duty} }}]
    """
