"""Random small fleets. The clocks are run again here, by code that shares nothing with the checker."""

from random import Random

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Cancel, Close, Delay, ExtraTask, Fail
from cpshunt.domain.stock import Task
from cpshunt.fleet.causes import screen
from cpshunt.fleet.planning import repair, solve
from cpshunt.search.result import Options
from tests.fleet.weeks import HOUR, read
from tests.kit import FUZZ

BRIEF = Options(time_limit=3, workers=1, first=True, reproducible=True)


def random_fleet(random):
    units, nights = random.randint(2, 3), random.randint(2, 3)
    hours = f', hours = ["{random.choice((20, 23))}:00..{random.choice((1, 5)):02}:00"]' * random.randint(0, 1)
    arrivals, departures, fleet = [], [], []
    for unit in range(units):
        since = f'check = "{random.randint(0, 40)}h", exam = "{random.randint(0, 1900)}km"'
        fleet.append(f'{{ unit = "u{unit}", type = "S", since = {{ {since} }} }}')
    for night in range(nights):
        for place, other in enumerate(random.sample(range(units), units)):
            brings = f'returns = "d{night - 1}{other}"' if night else f'units = ["u{other}"]'
            time = f"day {night + 1} {20 + place}:{random.randint(10, 50)}"
            arrivals.append(f'{{ id = "a{night}{place}", time = "{time}", track = "gate", {brings} }}')
            if night + 1 < nights or place or random.random() < 0.7:
                duty = f"km = {random.randint(100, 700)}" + ', away = "12h"' * (night + 1 == nights)
                time = f"day {night + 2} 0{5 + place}:{random.randint(10, 50)}"
                departures.append(
                    f'{{ id = "d{night}{place}", time = "{time}", track = "gate", units = ["S"], {duty} }}'
                )
    return read(f"""
        start = "day 1 20:00"
        end = "day {nights + 1} 09:00"
        facilities = [{{ name = "pit", tracks = ["shed"], tasks = ["check", "exam"]{hours} }}]
        tasks = [
          {{ name = "check", duration = "30m", every = "48h", priority = "safety" }},
          {{ name = "exam", duration = "90m", every = "2000km", grace = "200km" }},
        ]
        fleet = [{", ".join(fleet)}]
        arrivals = [{", ".join(arrivals)}]
        departures = [{", ".join(departures)}]
    """)


def overdue(plan):
    """The tasks that some duty takes beyond their limits."""
    week, found = plan.scenario, set()
    back = {train.id: train.time + (train.away or 0) for train in week.departures}
    back |= {train.returns: train.time for train in week.arrivals}
    for member in week.fleet:
        checked, km = week.start - member.since[0].usage.seconds, member.since[1].usage.km
        for order in sorted((order for order in plan.actions if member.id in order.units), key=lambda o: o.start):
            checked, km = order.end if order.task == "check" else checked, 0 if order.task == "exam" else km
            if order.kind == "depart":
                km += week.departure[order.train].km
                found |= {"check"} if back[order.train] - checked > 48 * HOUR else set()
                found |= {"exam"} if km > 2200 else set()
    return found


@pytest.mark.parametrize("seed", range(FUZZ // 10))
def test_no_safety_task_is_overdue_before_or_after_a_repair(seed):
    random = Random(seed)
    week = random_fleet(random)
    result = solve(week, BRIEF)
    assert not check(result.plan).conflicts and "check" not in overdue(result.plan)
    assert not (result.clean and (overdue(result.plan) or screen(week)))

    train, unit = random.choice(week.departures), random.choice(week.fleet).id
    now = train.time - random.randint(1, 8) * HOUR
    coming = [arrival.id for arrival in week.arrivals if arrival.time > now][:1]
    news = [Cancel(train.id), Fail(unit, end=now + 6 * HOUR), Close("pit", now, now + 20 * HOUR)]
    news += [ExtraTask(unit, Task("exam", HOUR)), *(Delay(arrival, 2 * HOUR) for arrival in coming)]
    repaired = repair(result.plan, now, [random.choice(news)], BRIEF).plan
    assert not check(repaired).conflicts and "check" not in overdue(repaired)
    begun = [order for order in result.plan.actions if order.end < now and order.kind != "reverse"]
    assert set(begun) <= set(repaired.actions)
