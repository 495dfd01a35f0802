"""Scenarios that only just have a clean plan, made by fitting the timetable to a plan."""

import random
from functools import cache
from itertools import accumulate, pairwise

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.replay.events import replay
from cpshunt.domain import disruption as news
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.settings import Rules
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, Slot
from cpshunt.domain.yard import Facility, Track, opposite
from cpshunt.explanation.variants import without
from cpshunt.proofs.conditions.case import Demand
from cpshunt.resources.consist import Consist
from cpshunt.routing.graph import passage_graph
from tests.kit import FUZZ
from tests.search.wild import Wild

PATIENCE = 25  # steps, after which a train that is left on a gate is taken back
CHORES = Task("clean", 60), Task("check", 60)
KINDS = ("move", "move", "move", "depart", "depart", "split", "combine", "reverse", "service", "push-up")


def crowded(seed):
    """A wild scenario with its timetable squeezed, so that the trains get in each other's way."""
    night, factor = Wild(seed).scenario(), random.Random(seed).choice((1, 4, 10))
    return evolve(
        night,
        arrivals=tuple(evolve(train, time=train.time // factor) for train in night.arrivals),
        departures=tuple(evolve(train, time=train.time // factor) for train in night.departures),
    )


def _just_in_time(night, actions):
    """No task could have started sooner, and a part or a facility is closed for as long as it is not in use."""
    rng, starts = random.Random(len(actions)), {(u, a.task): a.start for a in actions for u in a.served}

    def known_late(train):
        def tasks(unit):
            return tuple(evolve(task, earliest=starts.get((unit.id, task.kind))) for task in unit.tasks)

        return evolve(train, units=tuple(evolve(unit, tasks=tasks(unit)) for unit in train.units))

    part = rng.choice([*night.yard.parts, *night.yard.facility])
    uses = sorted((a.start, max(a.end, a.start + 1)) for a in actions if part in (a.track, a.facility, *a.route))
    ends = accumulate((end for _, end in uses), max, initial=0)
    gaps = [(end, start) for end, (start, _) in zip(ends, uses, strict=False) if end < start]
    passed = any(part in train.route for train in night.passing)
    return evolve(
        night,
        arrivals=tuple(map(known_late, night.arrivals)),
        opening=tuple(map(known_late, night.opening)),
        closures=(
            *night.closures,
            *(Closure(part, *gap, facility=part in night.yard.facility) for gap in gaps if not passed),
        ),
    )


def fitted(plan):
    """The same orders, in a scenario that asks for just what they do. None if that is still not clean."""
    night, ran = plan.world, {(a.kind, a.train): a.start for a in plan.actions}
    done = {Demand("task", unit, a.task) for a in plan.actions for unit in a.served}
    tasks = {Demand("task", unit.id, task.kind) for unit in night.units.values() for task in unit.tasks}
    night = evolve(
        night,
        arrivals=tuple(evolve(t, time=ran["arrive", t.id]) for t in night.arrivals if ("arrive", t.id) in ran),
        departures=tuple(evolve(t, time=ran["depart", t.id]) for t in night.departures if ("depart", t.id) in ran),
    )
    night = _just_in_time(without(night, tasks - done), plan.actions)
    conceded = {finding.rule for finding in check(Plan(night, plan.actions)).concessions}
    night = evolve(
        night, pins=night.pins * ("pin" not in conceded), closing=night.closing * ("closing-stock" not in conceded)
    )
    return Plan(night, plan.actions) if check(Plan(night, plan.actions)).clean else None


def _with_gates(night, rng):
    """Trains come and go by gates on which they cannot wait, and nothing is closed or passes."""
    tracks = tuple(Track(t.name, t.length, "gate", t.a, t.b) if t.name[0] == "G" else t for t in night.yard.tracks)
    inner = [name for name in night.yard.track if name[0] == "T"]
    facilities = tuple(Facility(f"{chore.kind}er", (rng.choice(inner),), (chore.kind,), 3) for chore in CHORES)
    yard, rules = (
        evolve(night.yard, tracks=tracks, facilities=facilities),
        Rules(linger=0, serial_moves=rng.random() < 0.5),
    )
    return evolve(night, yard=yard, rules=rules, passing=(), closures=(), opening=())


class Walker:
    """Grows a plan with only the checker for a guide, so it also does what the solver never would.

    Its trains dawdle over reversals, run round loops, couple anywhere and in stages, are served unit by unit, push up,
    share gates and move in the same second.
    """

    def __init__(self, seed, gated=False):
        self.wild, self.rng, self.time = Wild(seed), random.Random(seed), 0
        night = self.wild.scenario()
        night = evolve(night, rules=evolve(night.rules, ahead=self.rng.choice((0, 0, 300))))
        night = _with_gates(night, self.rng) if gated else night
        self.graph = passage_graph(night.yard)
        self.plan = Plan(evolve(night, arrivals=(), departures=(), closing=(), pins=(), failures=(), drivers=()))

    def walk(self, steps):
        """The last plan on the way that has no conflict."""
        sound, stuck = self.plan, 0
        for number in range(steps):
            if self.plan is sound or self.rng.random() < 0.05:
                self.time += self.rng.choice((0, 0, 0, 1, 15, 30, 30, 120))
            stuck = 0 if self.plan is sound else stuck + 1
            if stuck > PATIENCE:
                self.plan = sound
            before, tried = self.time, self.step(str(number))
            conflicts = check(tried).conflicts if tried else ()
            if tried and all(f.rule == "idle" and "is left" in f.message for f in conflicts):
                self.plan, sound = tried, sound if conflicts else tried
            else:
                self.time = before
        return sound

    def step(self, name):
        rng, night, trace = self.rng, self.plan.scenario, replay(self.plan)
        standing = [train for row in trace.standing.values() for train in row]
        # A train that may not park goes on as soon as it can, or few plans would get one off its gate.
        urgent = [train for train in standing if not night.yard.track[train.track].parking and rng.random() < 0.9]
        self.time = max(self.time, min((train.free_at for train in urgent), default=0))
        free = [train for train in urgent or standing if train.free_at <= self.time]
        if not urgent and rng.random() < (0.15 if len(trace.arrived) - len(trace.departed) < 3 else 0):
            units = tuple(evolve(u, id=f"{u.id}.{name}", tasks=CHORES) for u in self.wild.trains(False)[0])
            door = rng.choice([track for track in night.yard.track if track[0] == "G"])
            train = Arrival(name, self.time, door, units, rng.choice("AAAB"))
            action = Action("arrive", self.time, self.time, tuple(u.id for u in units), door, name)
            return Plan(evolve(night, arrivals=(*night.arrivals, train)), (*self.plan.actions, action))
        if not free:
            return None
        train, kind = rng.choice(free), rng.choice(KINDS)
        units, row = tuple(train.units), trace.standing[train.track]
        consist = Consist.of(tuple(night.type_of[unit] for unit in units), night.yard)
        order, end = Action(kind, self.time, self.time, units, train.track), rng.choice("AB")
        if kind in ("reverse", "service", "split") and not night.yard.track[train.track].parking:
            order = evolve(order, start=train.free_at)
        if kind == "reverse":
            return self.with_orders(night, evolve(order, end=self.time + consist.reversal_time))
        if kind == "service":
            task = rng.choice(CHORES)
            chore = {"task": task.kind, "served": (rng.choice(units),), "facility": f"{task.kind}er"}
            return self.with_orders(night, evolve(order, end=self.time + task.duration, **chore))
        if kind == "split":
            portion = units[: rng.randint(1, max(1, len(units) - 1))]
            return self.with_orders(night, evolve(order, end=self.time + consist.split_time, portion=portion))
        if kind == "push-up":
            return self.with_orders(night, evolve(order, end=self.time + night.rules.push_up_time))
        if kind == "combine":
            both = (*units, *rng.choice(row).units)
            seconds = max(night.type_of[unit].combine_time for unit in both)
            return self.with_orders(night, evolve(order, end=self.time + seconds, units=both, portion=units))
        if train.facing == opposite(end):
            self.time = max(self.time, train.free_at + consist.reversal_time)
            order = evolve(order, start=self.time, end=self.time)
        if kind == "depart" and train.track[0] == "G":
            slots = tuple(Slot(night.units[unit].type) for unit in units[:: 1 if end == "A" else -1])
            night = evolve(night, departures=(*night.departures, Departure(name, self.time, train.track, slots, end)))
            return self.with_orders(night, *self.turning(train, end), evolve(order, train=name))
        if not (route := self.route(train.track, end)):
            return None
        seconds = max(1, consist.extra_run_time + sum(night.yard.parts[p].run_time for p in (train.track, *route)))
        move = evolve(order, kind="move", end=self.time + seconds + rng.choice((0, 0, 0, 45)), route=route)
        return self.with_orders(night, *self.turning(train, end), move)

    def with_orders(self, night, *orders):
        return Plan(night, (*self.plan.actions, *orders))

    def turning(self, train, end):
        """One reversal, or two to face as before, that fill all the time since it last did anything."""
        since, waits = train.free_at, not self.plan.scenario.yard.track[train.track].parking
        edges = [since, self.time] if train.facing == opposite(end) else []
        if not edges and waits and since < self.time and self.rng.random() < 0.7:
            edges = [since, (since + self.time) // 2, self.time]
        return [Action("reverse", a, b, tuple(train.units), train.track) for a, b in pairwise(edges)]

    def route(self, origin, end):
        """A random walk, which may run over a part twice."""
        yard = self.plan.scenario.yard
        steps = [(origin, first) for first in getattr(yard.track[origin], end.lower()) if (origin, first) in self.graph]
        parts = []
        while steps and len(parts) < 10:
            step = self.rng.choice(steps)
            parts.append(step[1])
            steps = self.graph[step]
            if step[1] in yard.track and (not steps or self.rng.random() < 0.7):
                return tuple(parts)
        return ()


@cache
def walks():
    return [Walker(seed, gated=seed % 2).walk(120) for seed in range(FUZZ)]


@cache
def tight_plans():
    """Clean plans that were drawn first, each with the scenario that was read off it."""
    return list(filter(None, map(fitted, walks())))


def overtaken(plan, seed):
    """Some of a plan's orders, in a scenario that asks for more than they do, with bad news halfway."""
    rng = random.Random(seed)
    now = rng.choice(plan.actions).start + 1
    last = rng.choice((now, plan.world.end, plan.world.end))
    night, actions = plan.scenario, tuple(action for action in plan.actions if action.start < last)
    standing = [train for row in replay(Plan(night, actions)).standing.values() for train in row]
    departures = (
        evolve(train, time=max(0, train.time - rng.choice((0, 0, 40))), priority=rng.choice((1, 3)))
        for train in night.departures
    )
    closing = (
        ClosingStock(train.units[0], tuple(Slot(night.units[unit].type) for unit in train.units), train.track)
        for train in standing
    )
    told = []
    if standing:
        train, start = rng.choice(standing), rng.choice((now, night.end - 60))
        told = [news.Fail(train.units[0], True, known=now), news.Close(train.track, start, night.end, True, known=now)]
    night = evolve(night, departures=tuple(departures), closing=tuple(closing))
    return Plan(night, actions, tuple(item for item in told if rng.random() < 0.5), now)
