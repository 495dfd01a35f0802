"""Seeded random plans on a small yard that has a through track, adjacent tracks, a neck and a triangle."""

import random

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.settings import ROBUST_RAIL_RULES
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Junction, opposite
from tests.checker.orders import arrive, combine, depart, joined, reverse, serve, split, stock
from tests.kit import X, Y, Z, arrival, departure, gate, scenario, siding, unit

YARD = joined(
    (gate(run_time=60), gate("N", 200, kind="neck", run_time=60), *(siding(name, 250, run_time=60) for name in "1234")),
    "G.B-s.A", "s.B-1.A", "s.B-t.A", "t.B-2.A", "t.B-3.A", "1.B-4.A", "2.B-u.A", "3.B-v.A", "u.B-N.A", "v.B-4.B",
    "u.A-v.A",
    junctions=[Junction(name, run_time=30) for name in "stuv"],
    facilities=(Facility("bay", ("1", "2", "3"), ("clean",)),),
)  # fmt: skip
TICK = 30  # all times are multiples of it, so that many things happen in the same second
CLEAN = Task("clean", 120)


def routes(origin):
    def onward(path, end):
        for name in getattr(YARD.parts[path[-1]], end.lower()):
            if name not in path:
                if name in YARD.track:
                    yield (*path[1:], name)
                yield from onward((*path, name), opposite(YARD.end_towards(name, path[-1])))

    return [route for end in "AB" for route in onward((origin,), end)]


ROUTES = {name: routes(name) for name in YARD.track}


class Dice:
    """Grows a plan by random steps. A step brings its train and its departure into the scenario with it."""

    def __init__(self, seed):
        self.rng, self.time = random.Random(seed), TICK
        types = X, Y, evolve(Z, reversal_time=self.rng.choice((0, 60)))
        self.plan = Plan(
            scenario(
                YARD,
                types=types,
                rules=ROBUST_RAIL_RULES,
                opening=(stock("2", unit("x0", CLEAN), "y0"), stock("4", "z0")),
            )
        )

    def candidates(self, steps):
        """Each plan that was tried, with its report. Those without a conflict are kept and built on."""
        report = check(self.plan)
        for _ in range(steps):
            self.time += TICK * self.rng.choice((0, 0, 1, 2, 4))
            rows = {row.track: row.trains for row in report.rows}
            tried = self.step([(train, track) for track, trains in rows.items() for train in trains], rows)
            tried_report = check(tried)
            yield tried, tried_report
            if not tried_report.conflicts:
                self.plan, report = tried, tried_report

    def trip(self, units, origin, time, to_gate=False):
        """A move, or two with a reversal if the first ends where trains may not park."""
        rng, train, actions = self.rng, "+".join(units), []
        turning = max(self.plan.scenario.type[name[0].upper()].reversal_time for name in units)
        while True:
            if actions or (origin != "G" and rng.random() < 0.6):
                actions.append(reverse(time, train, origin, turning))
                time += turning
            route = rng.choice([route for route in ROUTES[origin] if route[-1] == "G" or not to_gate] or ROUTES[origin])
            end = time + sum(YARD.parts[part].run_time for part in (origin, *route))
            actions.append(Action("move", time, end, units, origin, route=route))
            origin, time = route[-1], end
            if to_gate or YARD.track[origin].parking:
                return actions

    def step(self, trains, rows):
        rng, night, time, name = self.rng, self.plan.scenario, self.time, str(len(self.plan.actions) + 1)
        kind = rng.choice(("arrive", "move", "move", "leave", "split", "combine", "serve")) if trains else "arrive"
        if kind == "arrive":
            units = tuple(f"{letter}{name}" for letter in rng.choice(("x", "y", "z", "xy", "yx")))
            night = evolve(night, arrivals=(*night.arrivals, arrival(name, time, *(unit(u, CLEAN) for u in units))))
            time += rng.choice((0, 0, 0, TICK))
            actions = [arrive(name, time, "+".join(units)), *self.trip(units, "G", time)]
            return Plan(night, (*self.plan.actions, *actions))
        units, track = rng.choice(trains)
        train, other = "+".join(units), rng.choice(rows[track])
        dirty = [u for u in units if night.units[u].tasks and all(u not in a.served for a in self.plan.actions)]
        if kind == "split" and len(units) > 1:
            actions = [split(time, train, "+".join(units[: rng.randrange(1, len(units))]), track)]
        elif kind == "combine" and other != units:
            actions = [combine(time, "+".join(units + other), train, track)]
        elif kind == "serve" and dirty:
            actions = [serve(time, train, track, 120 * len(dirty), served="+".join(dirty))]
        else:
            actions = self.trip(units, track, time, to_gate=kind == "leave")
        if kind == "leave" and actions[-1].route[-1] == "G":
            types = [night.units[u].type for u in units][:: rng.choice((1, -1))]
            due = actions[-1].end - rng.choice((0, 0, 0, 10))
            night = evolve(night, departures=(*night.departures, departure(name, due, *types)))
            actions.append(depart(name, actions[-1].end, train))
        return Plan(night, (*self.plan.actions, *actions))


def sound_plan(seed, steps=40):
    dice = Dice(seed)
    for _ in dice.candidates(steps):
        pass
    return dice.plan


def retimed(plan, rng):
    """One action dropped, shifted or shortened."""
    actions = list(plan.actions)
    at, shift = rng.randrange(len(actions)), rng.choice((-TICK, -1, 1, TICK))
    old = actions[at]
    shortened = evolve(old, end=max(old.start, old.end - 1))
    actions[at : at + 1] = rng.choice(([], [evolve(old, start=old.start + shift, end=old.end + shift)], [shortened]))
    return evolve(plan, actions=tuple(actions))


def scrambled(plan, rng):
    """A few fields replaced by those of other actions or by nonsense, and perhaps an action twice."""
    nonsense = {
        "kind": "pass", "start": -5, "end": 0, "units": (), "track": "?", "train": "?", "route": ("?",),
        "portion": ("?",), "task": None, "served": ("?", "x0", "x0"), "facility": "?", "staff": "?",
    }  # fmt: skip
    actions = [*plan.actions, *rng.sample(plan.actions, rng.randint(0, 1))]
    for _ in range(rng.randint(1, 6)):
        at, field, other = rng.randrange(len(actions)), rng.choice(list(nonsense)), rng.choice(actions)
        value = nonsense[field] if rng.random() < 0.25 else getattr(other, field)
        if field == "units" and rng.random() < 0.5:
            value = (*actions[at].units, *value, *rng.choice(((), ("?",))))
        actions[at] = evolve(actions[at], **{field: value})
    return evolve(plan, actions=tuple(actions))
