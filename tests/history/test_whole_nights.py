"""Whole nights of news, reports and second thoughts: no conflict, no lost fact, and no true report refused.

The reports are true by construction. Up to one order the night ran as planned; that order then went as reported,
and whatever was to follow it had to wait.
"""

import json
from random import Random

import pytest
from attrs import evolve

import cpshunt
from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period
from cpshunt.formats.native.plan_file import plan_document, read_plan
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from tests.kit import FUZZ, arrival, departure, depot, gate, scenario, siding, unit

EVENTS = 20
NIGHTS = max(1, FUZZ // 13)
END = 40_000
SIDINGS = ("1", "2", "3", "4", "W")


def night(rng):
    wash = Task("wash", 600, skill="wash", priority=rng.choice(["required", "safety"]))
    yard = depot(
        gate(), siding("1"), siding("2", 200), siding("3", 200), siding("4", 200), siding("W", 200),
        facilities=[Facility("machine", ("W",), ("wash",))],
    )  # fmt: skip
    comes, goes = (sorted(rng.sample(range(first, first + 12_000, 600), 3)) for first in (1200, 20_400))
    return scenario(
        yard,
        arrival("a", comes[0], unit("x1", wash), "y1"), arrival("b", comes[1], unit("z1", wash)),
        arrival("c", comes[2], "x2"),
        departure("d", goes[0], "Z"), departure("e", goes[1], "X"), departure("f", goes[2], "Y", "X"),
        end=END,
        crews=(Crew("Cy", ("wash",)),),
        drivers=(Driver("Di", (Period(0, 36_000),)), Driver("Ed"))[: rng.choice([0, 1, 2])],
    )  # fmt: skip


class Operator:
    """Makes up events, and keeps a log of its own of what the plan must say of each order."""

    def __init__(self, plan, rng):
        self.plan, self.rng, self.now = plan, rng, 0
        self.facts = {}  # by order id: its start, end and last track, or None if it was not done
        self.regretted = None  # the facts as they were before the last report

    def next_order(self, *kinds):
        coming = [a for a in self.plan.actions if a.start > self.now and (not kinds or a.kind in kinds)]
        return self.rng.choice(sorted(coming, key=lambda action: action.start)[:2]) if coming else None

    def log(self, order, fact, item):
        self.regretted, self.facts = self.facts, self.facts | {order.id: fact}
        return item

    def late(self):
        if order := self.next_order():
            start = order.start + self.rng.choice([0, 30, 600])
            end = start + (order.end - order.start) * self.rng.choice([1, 2, 3]) // 2
            under_way = end > start and self.rng.random() < 0.3
            self.now = start + self.rng.choice([0, 20]) if under_way else end + self.rng.choice([0, 60, 400])
            fact = start, start + order.end - order.start if under_way else end, last_track(order)
            return self.log(order, fact, news.Actual(order.id, start, None if under_way else end))

    def early(self):
        if order := self.next_order("move", "depart", "arrive"):
            quiet_from = max([self.now, *(a.end for a in self.plan.actions if a.start <= order.start and a != order)])
            if quiet_from < order.start:
                start = max(quiet_from + 1, order.start - 300)
                self.now = end = start + order.end - order.start
                return self.log(order, (start, end, last_track(order)), news.Actual(order.id, start, end))

    def astray(self):
        if order := self.next_order("move"):
            used = {
                stay.track for stay in check(self.plan).stays if stay.start <= order.end and order.start <= stay.end
            }
            free = [track for track in SIDINGS if track not in used]
            if free and order.track == "G":
                track, self.now = self.rng.choice(free), order.end
                found = news.Found(order.units[0], track)
                # Found where it has stood before, it may as well never have left.
                back = any(a.track == track and order.units[0] in a.units for a in self.plan.actions)
                item = self.rng.choice([news.Actual(order.id, order.start, order.end, track), *[found] * (not back)])
                return self.log(order, (order.start, order.end, track), item)

    def not_done(self):
        if order := self.next_order():
            self.now = order.start + self.rng.choice([0, 120, 900])
            return self.log(order, None, news.NotDone(order.id))

    def ticked_off(self):
        done = [a for a in self.plan.actions if a.start < self.now and a.end <= self.now and a.id not in self.facts]
        if done:
            order = self.rng.choice(done)
            return self.log(order, (order.start, order.end, last_track(order)), news.Actual(order.id))

    def trouble(self):
        rng, world = self.rng, self.plan.world
        self.now += rng.choice([0, 300, 1500])
        until, name = self.now + rng.choice([600, 3000]), rng.choice(list(world.units) or ["x1"])
        coming = [train for train in (*world.arrivals, *world.departures) if train.time > self.now + 600]
        coming = [
            train for train in coming if all(a.start > self.now for a in self.plan.actions if a.train == train.id)
        ]
        items = [news.Close(rng.choice(SIDINGS), None, until), news.Absent("Cy", None, until)]
        items += [news.Absent(driver.name, None, until) for driver in world.drivers[:1]]
        items += [news.ExtraDriver("Flo", None, until)] * bool(world.drivers)
        items += [news.Fail(name, False, until), news.ExtraTask(name, Task("wash", 300))] * (name in world.units)
        for train in coming[:1]:
            items += [news.Retime(train.id, train.time + 900), news.Delay(train.id, 420), news.Cancel(train.id)]
        self.regretted = self.facts
        return rng.choice(items)

    def second_thoughts(self):
        if self.regretted is not None:
            self.facts, self.regretted = self.regretted, None
            self.now += self.rng.choice([0, 30])
            return news.Withdraw(len(self.plan.disruptions))

    def event(self):
        kinds = [self.late] * 3 + [self.early, self.astray, self.not_done, self.ticked_off]
        kinds += [self.trouble, self.second_thoughts] * 2
        while True:
            before = self.now, self.facts, self.regretted
            item = self.rng.choice(kinds)()
            if item is not None and self.now <= END:
                return item
            self.now, self.facts, self.regretted = before


def last_track(order):
    return order.route[-1] if order.route else order.track


def is_as_it_was(order, before):
    """A reversal may have come to name its driver."""
    unnamed = order is not None and before.kind == "reverse" and before.staff is None
    return (evolve(order, staff=None) if unnamed else order) == before


@pytest.mark.parametrize("seed", range(NIGHTS))
def test_a_night_of_twenty_events_keeps_every_fact(seed):
    rng = Random(seed)
    operator = Operator(solve(night(rng), Options(time_limit=2, reproducible=True, first=True)).plan, rng)
    meanings = {}
    for count in range(1, EVENTS + 1):
        before = operator.plan
        item = operator.event()
        repaired = cpshunt.repair(before, operator.now, [item], time_limit=0.5, reproducible=True).plan
        plan = operator.plan = read_plan(json.loads(json.dumps(plan_document(repaired))), "plan.json")
        assert plan == repaired and len(plan.disruptions) == count
        assert not check(plan).conflicts

        orders = {action.id: action for action in plan.actions}
        assert len(orders) == len(plan.actions) and "" not in orders
        for name, fact in operator.facts.items():
            order = orders.get(name)
            assert (order and (order.start, order.end, last_track(order))) == fact, (name, item)
        assert {a.id for a in plan.actions if a.status == "reported"} == {n for n, f in operator.facts.items() if f}
        for name, order in orders.items():
            meaning = order.kind, set(order.units), order.task, order.train
            assert meanings.setdefault(name, meaning) == meaning

        # Nothing is made up in the past, and what was settled at the last repair stays so.
        known = {action.id for action in (*before.actions, *before.retired)}
        assert [a for a in plan.actions if a.start < operator.now and a.id not in known] == []
        if not isinstance(item, news.Withdraw):
            settled = [a for a in before.actions if a.start < (before.now or 0)]
            assert [a for a in settled if not is_as_it_was(orders.get(a.id), a)] == []
