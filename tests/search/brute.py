"""The cheapest plan of a tiny scenario, by trying every order for every train in every second.

It shares nothing with the solver. The checker judges each finished plan; the little physics here only saves time.
Actions take their normal time, and a train reverses just before it leaves. Unless it is run `freely`, it also keeps to
what the solver does on an ordinary night: a train splits once, is served whole and before it combines, combines only
into a train that is asked for and is pushed up only on a siding, and a gate holds one train.
"""

from collections import Counter
from itertools import compress, product
from math import inf
from typing import NamedTuple

from cpshunt.checker.check import check
from cpshunt.checker.diff import what
from cpshunt.checker.replay.events import replay
from cpshunt.domain.plan import Action
from cpshunt.domain.yard import opposite


class Train(NamedTuple):
    units: tuple  # from A to B
    track: str
    facing: str | None
    free: int
    moves: int = 0
    combined: bool = False
    has_run: bool = False  # and done nothing since
    must_leave: float = inf


class State(NamedTuple):
    trains: tuple  # those on one track are in order from A to B
    coming: tuple
    going: tuple
    actions: tuple
    lost: int
    conceded: int
    work: int = 0
    changed: frozenset = frozenset()
    entering: tuple = ()  # trains reach their tracks last within a second


def routes_from(yard, origin):
    def onward(path, end):
        for name in getattr(yard.parts[path[-1]], end.lower()):
            if name in yard.track and name not in path[1:]:
                yield (*path[1:], name)
            if name not in path and getattr(yard.parts[name], "through", True):
                yield from onward((*path, name), opposite(yard.end_towards(name, path[-1])))

    return [route for end in "AB" for route in onward((origin,), end)]


def subsets(trains):
    return [tuple(compress(trains, keep)) for keep in product((1, 0), repeat=len(trains))]


class TooManyPlans(Exception):
    pass


def cheapest(past, ceiling, most_moves, reference=None, steps=inf, freely=False):
    """The report of the best plan that goes on from `past` and costs no more than `ceiling`, or None.

    Only as many ranks count as `ceiling` has. `most_moves` says how many more moves each unit may make.
    """
    search = _Search(past, ceiling, most_moves, reference, steps, freely)
    search.run()
    return search.best


class _Search:
    def __init__(self, past, ceiling, most_moves, reference, steps, freely):
        self.freely = freely
        self.past, self.most_moves, self.reference = past, most_moves, reference
        self.world, self.yard, self.weights = past.world, past.world.yard, past.world.weights
        self.limit, self.best, self.steps = ceiling, None, steps
        self.routes = {name: routes_from(self.yard, name) for name in self.yard.track}
        self.old = {(u, what(a), a.start) for a in reference.actions for u in a.units} if reference else None
        self.hopeless_after = inf  # every plan that shares the orders up to this second has a conflict
        rules = self.world.rules
        self.margins = rules.formation + rules.release + rules.headway

    def run(self):
        world, weights, trace, now = self.world, self.weights, replay(self.past), self.past.now or 0
        trains = tuple(
            Train(
                tuple(train.units), train.track, train.facing, max(now, train.free_at), has_run=bool(train.last_shunt)
            )
            for row in trace.standing.values()
            for train in row
        )
        arrivals = [train for train in world.arrivals if train.id not in trace.arrived]
        departures = [train for train in world.departures if train.id not in trace.departed]
        delays = [range(train.max_delay + 1) for train in world.passing]
        for coming, going, held_up in product(subsets(arrivals), subsets(departures), product(*delays)):
            units = [*(u for train in trains for u in train.units), *(u.id for train in coming for u in train.units)]
            exact = [train for train in going if not self.may_be_reformed(train)]
            lacking = Counter(slot.type for train in exact for slot in train.slots) - Counter(self.types(units))
            if lacking or len(going) > len(units):
                continue
            lost = (len(arrivals) - len(coming)) * weights.turned_away_arrival
            lost += (len(departures) - len(going)) * weights.cancelled_departure
            passes = [
                Action("pass", train.time + delay, train.time + delay, train=train.id)
                for train, delay in zip(world.passing, held_up, strict=True)
                if delay
            ]
            self.hopeless_after = inf
            actions = (*self.past.actions, *passes)
            self.second(now, State(trains, coming, going, actions, lost, sum(held_up) * weights.late_passing))

    def may_be_reformed(self, departure):
        return self.world.rules.other_formations if departure.accepts is None else bool(departure.accepts)

    def types(self, units):
        return [self.world.units[unit].type for unit in units]

    def kinds(self, units):
        return [self.world.type_of[unit] for unit in units]

    def is_too_dear(self, cost):
        cost = cost[: len(self.limit)]
        return cost > self.limit or (cost == self.limit and self.best is not None)

    def least_cost(self, state, time):
        weights, conceded = self.weights, state.conceded
        conceded += sum(max(0, time - train.time) for train in state.coming) * weights.held_arrival
        conceded += sum(max(0, time - train.time) for train in state.going) * weights.late_departure
        if time > self.world.end:
            served = {(unit, action.task) for action in state.actions for unit in action.served}
            here = {unit for action in state.actions for unit in action.units}
            wanted = {(u, task.kind) for u in here for task in self.world.units[u].tasks if task.priority != "optional"}
            conceded += len(wanted - served) * weights.skipped_task
        return 0, state.lost, conceded, len(state.changed) * weights.changed_unit, state.work

    def second(self, time, state):
        self.steps -= 10 if time > self.world.end else 1
        if self.steps < 0:
            raise TooManyPlans
        if self.is_too_dear(self.least_cost(state, time)) or any(train.must_leave < time for train in state.trains):
            return
        if time > self.world.end:
            if not state.coming and not state.going:
                self.judge(state)
            return
        for following in self.outcomes(time, state):
            self.second(time + 1, following)
            if self.hopeless_after < time:
                return
            self.hopeless_after = inf

    def judge(self, state):
        wanted = [[slot.type for slot in stock.slots] for stock in self.world.closing]
        if not self.freely and any(train.combined and self.types(train.units) not in wanted for train in state.trains):
            return
        report = check(self.past.with_actions(state.actions), self.reference)
        for finding in report.conflicts:
            involved = [state.actions[index] for index in finding.actions]
            times = [a.end if a.kind == "reverse" else a.start for a in involved]
            settled = max([finding.end if finding.rule == "idle" else finding.start, *times])
            self.hopeless_after = min(self.hopeless_after, settled)
        if not report.conflicts and not self.is_too_dear(report.cost):
            self.best, self.limit = report, report.cost[: len(self.limit)]

    def outcomes(self, time, state):
        """Every way to spend one second: the trains that are there act, then arrivals come in and act."""
        for acted in self.turns(time, state, state.trains):
            for arriving in subsets([train for train in state.coming if train.time <= time]):
                arrived = acted
                for train in arriving:
                    arrived = arrived and self.arrive(time, arrived, train)
                new = [train for train in arrived.trains if train not in acted.trains] if arrived else ()
                for final in self.turns(time, arrived, new) if arrived else ():
                    for train in final.entering:
                        final = final and self.put(final, train)
                    if final:
                        yield final._replace(entering=()) if final.entering else final

    def turns(self, time, state, trains):
        if not trains:
            yield state
            return
        train, *rest = trains
        if train.free <= time and train in state.trains:
            for order in (self.depart, self.move, self.serve, self.split, self.combine, self.push_up):
                for following in order(time, state, train):
                    yield from self.turns(time, following, rest)
        yield from self.turns(time, state, rest)

    def do(self, state, *actions, old=(), new=(), work=0, **fields):
        """The state after some actions, with `new` trains in the place of `old` ones."""
        trains = tuple(
            t for train in state.trains for t in (new if train in old[:1] else () if train in old else [train])
        )
        if self.old is not None:
            action = actions[-1]
            fields["changed"] = state.changed | {
                u for u in action.units if (u, what(action), action.start) not in self.old
            }
        return state._replace(trains=trains, actions=(*state.actions, *actions), work=state.work + work, **fields)

    def put(self, state, train):
        track, row = self.yard.track[train.track], [other for other in state.trains if other.track == train.track]
        length = sum(kind.length for other in (train, *row) for kind in self.kinds(other.units))
        single = not (track.parking or track.coupling or track.kind == "platform")
        if (row and single and not self.freely) or (length > track.length and track.kind != "overflow"):
            return None
        if single and not any(track.name in facility.tracks for facility in self.yard.facilities):
            stand = max(
                self.turning(train) + track.max_wait, track.min_stay, self.margins, self.world.linger(track, turns=True)
            )
            train = train._replace(must_leave=train.free + stand)
        return state._replace(trains=(train, *state.trains) if train.facing == "B" else (*state.trains, train))

    def arrive(self, time, state, arrival):
        units = tuple(unit.id for unit in arrival.units)[:: -1 if arrival.end == "A" else 1]
        state = self.do(
            state,
            Action("arrive", time, time, units, arrival.track, arrival.id),
            coming=tuple(train for train in state.coming if train is not arrival),
            conceded=state.conceded + (time - arrival.time) * self.weights.held_arrival,
        )
        return self.put(state, Train(units, arrival.track, opposite(arrival.end), time))

    def turning(self, train):
        kinds = self.kinds(train.units)
        return max(kind.reversal_time for kind in kinds) + sum(kind.walk_time for kind in kinds)

    def way_out(self, time, state, train, end):
        """The reversal, if any, that lets a train leave by an end, or None if it cannot."""
        row = [other for other in state.trains if other.track == train.track]
        if row[0 if end == "A" else -1] != train and self.yard.track[train.track].kind != "overflow":
            return None
        if train.facing != opposite(end):
            return ()
        start = time - self.turning(train)
        return (Action("reverse", start, time, train.units, train.track),) if start >= train.free else None

    def depart(self, time, state, train):
        for departure in state.going:
            if departure.time > time or departure.track != train.track:
                continue
            types, reversal = self.types(train.units), self.way_out(time, state, train, departure.end)
            as_planned = [slot.type for slot in departure.slots] in (types, types[::-1])
            price = (time - departure.time) * self.weights.late_departure
            price += 0 if as_planned else self.weights.other_formation
            if reversal is not None and (as_planned or self.may_be_reformed(departure)):
                yield self.do(
                    state,
                    *reversal,
                    Action("depart", time, time, train.units, train.track, departure.id),
                    old=[train],
                    going=tuple(other for other in state.going if other is not departure),
                    conceded=state.conceded + price,
                )

    def move(self, time, state, train):
        yard, kinds = self.yard, self.kinds(train.units)
        held = {part for action in state.actions if action.end > time for part in action.route}
        pause = max(self.turning(train), yard.track[train.track].min_stay, self.margins)
        work = self.weights.move + self.weights.trip * (not train.has_run or time - train.free > pause)
        for route in self.routes[train.track] if any(train.moves < self.most_moves[u] for u in train.units) else ():
            path = (train.track, *route)
            leaves_by, enters_by = yard.end_towards(*path[:2]), yard.end_towards(path[-1], path[-2])
            reversal = self.way_out(time, state, train, leaves_by)
            if reversal is None or not (held.isdisjoint(route) or self.world.rules.sectional_release):
                continue
            running = sum(yard.parts[part].run_time for part in path) + max(kind.start_up_time for kind in kinds)
            end = time + max(1, running + (-(-sum(kind.length for kind in kinds) // yard.speed) if yard.speed else 0))
            units = train.units[:: -1 if leaves_by == enters_by else 1]
            for services in self.on_the_move(time, state, train, path):
                there = end + sum(service.end - service.start for service in services)
                moved = Train(units, route[-1], opposite(enters_by), there, train.moves + 1, train.combined, True)
                for driver in [one.name for one in self.world.drivers] or [None] if there <= self.world.end else ():
                    action = Action("move", time, there, train.units, train.track, route=route, staff=driver)
                    yield self.do(
                        state, *reversal, action, *services, old=[train], work=work, entering=(*state.entering, moved)
                    )

    def due(self, state, train, kind):
        done = {unit for action in state.actions if action.task == kind for unit in action.served}
        return {u: t for u in train.units for t in self.world.units[u].tasks if t.kind == kind and u not in done}

    def on_the_move(self, time, state, train, path):
        """No task, or one on a track that is run over."""
        yield ()
        plants = [facility for facility in self.yard.facilities if facility.run_through]
        for facility in plants if self.freely or not train.combined else ():
            for track, kind in product(set(facility.tracks) & set(path[1:-1]), facility.tasks):
                due = self.due(state, train, kind)
                start = time + sum(self.yard.parts[part].run_time for part in path[: path.index(track)])
                for served in filter(None, subsets(due) if self.freely else [tuple(due)]):
                    for crew, end in self.crews(start, [due[unit] for unit in served], facility):
                        fields = {"task": kind, "served": served, "facility": facility.name, "staff": crew}
                        yield (Action("service", start, end, train.units, track, **fields),)

    def serve(self, time, state, train):
        for facility in self.yard.facilities if self.freely or not train.combined else ():
            for kind in facility.tasks if train.track in facility.tracks else ():
                due = self.due(state, train, kind)
                for served in filter(None, subsets(due) if self.freely else [tuple(due)]):
                    for crew, end in self.crews(time, [due[unit] for unit in served], facility):
                        fields = {"task": kind, "served": served, "facility": facility.name, "staff": crew}
                        action = Action("service", time, end, train.units, train.track, **fields)
                        yield self.do(state, action, old=[train], new=[train._replace(free=end, has_run=False)])

    def push_up(self, time, state, train):
        """The checker finds a position for it. On a dead end, trains stand closed up from the start."""
        track = self.yard.track[train.track]
        ordinary = track.parking and track.kind != "platform" and not train.combined
        if (self.freely or ordinary) and len(self.world.open_ends[train.track]) > 1:
            end = time + self.world.rules.push_up_time
            for driver in [driver.name for driver in self.world.drivers] or [None] if end <= self.world.end else ():
                action = Action("push-up", time, end, train.units, train.track, staff=driver)
                pushed = train._replace(free=end, has_run=False)
                yield self.do(state, action, old=[train], new=[pushed], work=self.weights.push_up)

    def after_pauses(self, time, seconds, facility, crew):
        """When so many seconds have been worked, or else the end of the period."""
        duty = crew.on_duty(self.world.horizon) if crew else [self.world.horizon]
        working = [
            second
            for second in range(time, self.world.end)
            if all(any(p.start <= second < p.end for p in hours) for hours in (duty, facility.hours or duty))
        ]
        return working[seconds - 1] + 1 if len(working) >= seconds else max(time + 1, self.world.end)

    def crews(self, time, tasks, facility):
        """Who may do some tasks, and when they would be finished."""
        least = time + sum(max(task.duration, 0 if task.skill else task.work) for task in tasks)
        if all(task.pausable for task in tasks):
            for crew in self.world.crews if any(task.skill for task in tasks) else [None]:
                yield crew and crew.name, self.after_pauses(time, least - time, facility, crew)
            return
        if not any(task.skill for task in tasks):
            yield None, least
            return
        for crew in self.world.crews:
            steps, left, end = crew.on_duty(self.world.horizon), sum(task.work for task in tasks if task.skill), time
            while left > 0 and end <= self.world.end:
                left, end = left - sum(step.people for step in steps if step.start <= end < step.end), end + 1
            yield crew.name, max(least, end)

    def couplers(self):
        who = self.world.rules.coupled_by
        return [one.name for one in (self.world.drivers if who == "driver" else self.world.crews) if who] or [None]

    def split(self, time, state, train):
        allowed = self.freely or (len(train.units) == 2 and not train.combined)
        for cut in range(1, len(train.units)) if allowed and self.yard.track[train.track].coupling else ():
            end = time + max(kind.split_time for kind in self.kinds(train.units))
            halves = [train._replace(units=u, free=end, has_run=False) for u in (train.units[:cut], train.units[cut:])]
            for staff in self.couplers():
                action = Action("split", time, end, train.units, train.track, portion=train.units[:cut], staff=staff)
                yield self.do(state, action, old=[train], new=halves, work=self.weights.split)

    def combine(self, time, state, train):
        row = [other for other in state.trains if other.track == train.track]
        at = row.index(train)
        for pair in (row[max(0, at - 1) : at + 1], row[at : at + 2]) if self.yard.track[train.track].coupling else ():
            if len(pair) == 2 and all(one.free <= time and (self.freely or not one.combined) for one in pair):
                one, other = pair
                units, facing = one.units + other.units, one.facing if one.facing == other.facing else None
                end = time + max(kind.combine_time for kind in self.kinds(units))
                whole = Train(units, train.track, facing, end, max(one.moves, other.moves), combined=True)
                for staff in self.couplers():
                    action = Action("combine", time, end, units, train.track, portion=one.units, staff=staff)
                    yield self.do(state, action, old=pair, new=[whole], work=self.weights.combine)
