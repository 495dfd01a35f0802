"""Reads off a checked plan what the rules ask of its times, for as long as every train keeps its way."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise, product

from cpshunt.checker.diff import DRIVES
from cpshunt.checker.records import Stay
from cpshunt.checker.replay.trace import Service, Trace
from cpshunt.domain.plan import Action, with_breaks_taken
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import Track
from cpshunt.model.sat.linear import Steps
from cpshunt.resources.holds import (
    RIVALS,
    WHOLE_YARD,
    Hold,
    Use,
    call_holds,
    fixed_holds,
    interlocking_time,
    move_holds,
)
from cpshunt.resources.slots import crew_starts, duty_starts, facility_starts, pausing_starts, released, working_spells
from cpshunt.resources.stays import longest_halt, longest_wait, pause_between_trips, shortest_stay
from cpshunt.resources.windows import Windows, union, without
from cpshunt.routing.catalogue import Catalogue, push_up
from cpshunt.search.retiming.drivers import driven_trips
from cpshunt.search.retiming.network import FIXED, Claim, Moment, Network, Resource

PROMPT = 600  # no task waits this long for nothing

# What a second of slack is worth, where starting a task a second sooner is worth 1. It falls as delays get rarer.
AFTER_WORK: Steps = ((600, 20), (600, 12), (600, 6))  # an arrival or a task, either of which may well run late
BEFORE_A_TASK: Steps = ((300, 14), (180, 10))  # with the rounding, less than `PROMPT`
AFTER_A_MOVE: Steps = ((120, 12), (180, 1.5))
BEFORE_A_DEPARTURE: Steps = ((300, 12), (300, 3))
WANTED = 200  # for a margin that the scenario asks for

TOUCHES = ("arrive", *DRIVES, "depart")
FLOATING = ("service", "push-up")  # within a stay these may come in any order

Claims = defaultdict[tuple[str, Use], list[Claim]]  # by part and use


class Timing:
    """A plan's orders as groups that shift together, in a network."""

    def __init__(self, trace: Trace, catalogue: Catalogue, movable: Collection[int], now: int) -> None:
        self.catalogue = catalogue
        self.trace, self.world, self.actions, self.now = trace, trace.world, trace.plan.actions, now
        on_the_move = {service.index for service in trace.services if service.move is not None}
        self.orders_of: defaultdict[str, list[int]] = defaultdict(list)
        for index, action in sorted(enumerate(self.actions), key=lambda order: order[1].start):
            for unit in action.units if index not in on_the_move else ():
                self.orders_of[unit].append(index)
        tied = {index: frozenset([index]) for index in range(len(self.actions))}
        for orders in _ties(self):
            together = frozenset[int]().union(*(tied[index] for index in orders))
            tied |= dict.fromkeys(together, together)
        groups = sorted(sorted(orders) for orders in set(tied.values()) if all(index in movable for index in orders))
        self.groups = [[], *groups]
        self._group_of = {index: group for group, orders in enumerate(self.groups) for index in orders}
        self.network = Network([0] * len(self.groups))
        for rule in RULES if groups else ():
            rule(self)

    def moment(self, orders: Sequence[int], time: int) -> Moment:
        """A time that goes with the first of some orders, or else is fixed."""
        return Moment(self._group_of.get(orders[0], FIXED) if orders else FIXED, time)

    def may_shift(self, index: int) -> bool:
        return index in self._group_of

    def start(self, index: int) -> Moment:
        return Moment(self._group_of.get(index, FIXED), self.actions[index].start)

    def end(self, index: int) -> Moment:
        return Moment(self._group_of.get(index, FIXED), self.actions[index].end)

    def claim(self, index: int) -> Claim:
        return Claim(self.start(index), self.end(index))

    def movable(self) -> Iterator[tuple[int, Action]]:
        return ((index, self.actions[index]) for index in self._group_of)

    def only_within(self, moment: Moment, windows: Windows) -> None:
        for first, last in without(self.world.start, self.world.end, windows):
            self.network.bar(moment, first, last)


def _ties(timing: Timing) -> Iterator[Collection[int]]:
    """Orders with no pause between them: a trip, a run of couplings, and a stay where nobody may wait."""
    trace, actions = timing.trace, timing.actions
    yield from ((shunt.follows.index, shunt.index) for shunt in trace.shunts if shunt.follows)
    yield from ((service.move, service.index) for service in trace.services if service.move is not None)
    for orders in timing.orders_of.values():
        for first, second in pairwise(orders):
            one, other = actions[first], actions[second]
            couples_on = one.kind == other.kind and one.kind in ("split", "combine") and one.end == other.start
            if one.kind == "reverse" or couples_on:
                yield first, second
    for stay in trace.stays:
        track = timing.world.yard.track[stay.track]
        if _is_between_moves(stay) and not track.parking and longest_halt(timing.world, track, 0) - stay.busy < PROMPT:
            orders = timing.orders_of[stay.units[0]]
            yield orders[orders.index(stay.actions[0]) : orders.index(stay.actions[1]) + 1]


def _is_between_moves(stay: Stay) -> bool:
    return len(stay.actions) == 2 and not (stay.arrival or stay.departure)


def _orders_lie_ahead(timing: Timing) -> None:
    for index, _ in timing.movable():
        timing.network.link(Moment(FIXED, timing.now), timing.start(index))
        timing.network.link(timing.end(index), Moment(FIXED, timing.world.end))


def _slack_between(first: Action, second: Action, track: Track) -> Steps:
    if track.max_wait and not track.parking and second.kind != "depart":  # it may queue there, but it is in the way
        return AFTER_A_MOVE if second.kind == "move" else ()
    if first.kind in ("arrive", "service"):
        return BEFORE_A_TASK if second.kind == "service" else AFTER_WORK
    return BEFORE_A_DEPARTURE if second.kind == "depart" else AFTER_A_MOVE


def _trains_keep_their_sequence(timing: Timing) -> None:
    actions, network, pairs = timing.actions, timing.network, dict[tuple[int, int], None]()
    for orders in timing.orders_of.values():
        last: list[int] = []
        between: list[int] = []
        for index in (*orders, None):
            if index is not None and actions[index].kind in FLOATING:
                between.append(index)
                pairs |= dict.fromkeys((first, index) for first in last)
                continue
            network.add(Resource(list(map(timing.claim, between)), BEFORE_A_TASK))
            if index is not None:
                pairs |= dict.fromkeys((first, index) for first in between or last)
                last, between = [index], []
    for first, second in pairs:
        # Whoever reverses a train that is about to leave is already waiting for its departure.
        then = next((i for i in timing.orders_of[actions[second].units[0]] if i > second), second)
        purpose = actions[then if actions[second].kind == "reverse" else second]
        slack = _slack_between(actions[first], purpose, timing.world.yard.track[purpose.track])
        network.link(timing.end(first), timing.start(second), slack)


def _tracks_keep_their_sequence(timing: Timing) -> None:
    """So every row of trains, and every position in it, stays as it is."""
    # Within a second, as in the replay: trains leave, arrive, run straight on, and set off for the track.
    events = defaultdict(list)
    for index, action in enumerate(timing.actions):
        if action.kind in TOUCHES or (action.kind in ("split", "combine") and timing.world.rules.gap):
            has_just_come = any(timing.trace.arrival_time.get(unit) == action.start for unit in action.units)
            events[action.track].append((action.start, 1 if action.kind == "arrive" else 2 * has_just_come, index))
        if action.kind == "move":
            events[action.route[-1]].append((action.start, 3, index))
    for row in events.values():
        for (_, _, first), (_, _, second) in pairwise(sorted(row)):
            timing.network.link(timing.start(first).plus(1), timing.start(second))


def _limits(world: Scenario, stay: Stay) -> tuple[int, int]:
    """How long its train must stand, and how long it may without being parked."""
    track = world.yard.track[stay.track]
    calls: list[Arrival | Departure] = [world.arrival[stay.arrival]] if stay.arrival else []
    if stay.departure:
        calls.append(world.departure[stay.departure])
    waits = [longest_wait(world, call, stay.busy, turns_round=len(calls) == 2) for call in calls]
    if not stay.entry:  # no move brought it, so the track's `min_stay` does not count
        return 0, max([stay.busy + track.max_wait, interlocking_time(world), *waits])
    return shortest_stay(world, track, calls), max(waits, default=longest_halt(world, track, stay.busy))


def _stays_keep_their_limits(timing: Timing) -> None:
    trace, world, network = timing.trace, timing.world, timing.network
    for stay in trace.stays:
        if not stay.exit or not any(map(timing.may_shift, stay.actions)):
            continue
        track, left = world.yard.track[stay.track], timing.start(stay.actions[-1])
        standing = timing.moment(stay.actions[:-1], stay.standing)
        earliest, limit = map(standing.plus, _limits(world, stay))
        network.link(earliest, left)
        if not track.parking:
            network.link(left, limit)
        elif track.kind == "platform":
            network.keep(left, limit)
        if stay.departure and stay.entry and not stay.arrival:
            departure = world.departure[stay.departure]
            at_platform = (world.dwell(departure) + world.rules.slack) * (track.kind == "platform")
            for margin in filter(None, (world.ahead(departure), at_platform)):
                network.keep(standing.plus(margin), left)
                network.link(standing, left, ((margin, WANTED),))


def _holds(timing: Timing) -> Iterator[tuple[tuple[int, ...], Iterable[Hold]]]:
    """Each order, or none, with what it holds. Stays are apart, since their two ends may shift apart."""
    trace, world, route_of = timing.trace, timing.world, cache(timing.catalogue.route)
    for shunt in trace.drives:
        action = shunt.action
        route = route_of(shunt.origin, action.route) if action.route else push_up(shunt.origin, 0)
        yield (shunt.index,), move_holds(world, route, action.start, action.end)
    for train, event in trace.calls:
        yield (event.index,), call_holds(world, train, event.time)
    for service in trace.services:
        if any(task.protected for _, task in service.done):
            yield (service.index,), [Hold(Use.BLOCK, (service.track,), service.action.start, service.action.end)]
    delays = {
        train.id: trace.held_up[train.id].time - train.time for train in world.passing if train.id in trace.held_up
    }
    yield (), fixed_holds(world, delays)


def _holds_do_not_clash(timing: Timing) -> None:
    claims: Claims = defaultdict(list)
    for stay in timing.trace.stays:
        came = timing.moment(stay.actions[:1] if stay.entry else (), stay.start)
        left = timing.moment(stay.actions[-1:] if stay.exit else (), max(stay.end, stay.start + bool(stay.arrival)))
        claims[stay.track, Use.STAND].append(Claim(came, left, Use.STAND))
    barriers = []
    at_stake = {WHOLE_YARD, *(part for _, action in timing.movable() for part in (action.track, *action.route))}
    for orders, holds in _holds(timing):
        group = timing.moment(orders, 0).group
        for hold in holds:
            use, parts, start, end = hold
            if at_stake.isdisjoint(parts):
                continue
            if use is Use.HEADWAY or (use is Use.BLOCK and not orders):
                barriers.append((hold, orders))
            elif start < end:
                claim = Claim(Moment(group, start), Moment(group, end), None if use is Use.ROUTE else use)
                for part in filter(at_stake.__contains__, parts):
                    claims[part, use].append(claim)
    _take_turns(timing, claims)
    for hold, orders in barriers:
        _keep_out_of(timing, claims, hold, orders)


def _take_turns(timing: Timing, claims: Claims) -> None:
    """With slack between them. Trains that share a track are left to the sequence on it."""
    margin = timing.world.rules.slack if timing.world.weights.tight_move else 0
    routes: dict[tuple[tuple[Claim, ...], int], None] = {}  # many parts have the same users, and count once
    for (part, use), own in claims.items():
        if use is Use.ROUTE:
            routes[tuple(own), 0 if part == WHOLE_YARD else margin] = None
        for rival in RIVALS[use]:
            if use < rival and (part, rival) in claims:
                rewards = BEFORE_A_TASK if rival is Use.BLOCK else AFTER_A_MOVE
                timing.network.add(Resource([*own, *claims[part, rival]], rewards))
    for users, kept in routes:
        timing.network.add(Resource(list(users), AFTER_A_MOVE, margin=kept))


def _keep_out_of(timing: Timing, claims: Claims, hold: Hold, orders: tuple[int, ...]) -> None:
    """A closure, or the headway of an arrival, which does not hold for its own train. Neither asks for slack."""
    units = (unit for order in orders for unit in timing.actions[order].units)
    own_train = {timing.start(index).group for unit in units for index in timing.orders_of[unit]}
    for part, rival in product(hold.parts, RIVALS[hold.use]):
        for claim in claims.get((part, rival), ()):
            start, end = claim.start, claim.end
            is_clear = end.time <= hold.start or hold.end <= start.time  # if not, the checker allows more than the hold
            if start.group != FIXED and start.group not in own_train and is_clear:
                timing.network.bar(start, hold.start - (end.time - start.time) + 1, hold.end - 1)


def _failed_units_stay(timing: Timing) -> None:
    for failure in timing.world.failures:
        for index, action in timing.movable():
            if failure.immobile and action.kind in DRIVES and failure.unit in action.units:
                timing.network.bar(timing.start(index), failure.start, failure.until() - 1)


def _drivers_get_there(timing: Timing) -> None:
    world = timing.world
    if not world.drivers:
        return
    trips = driven_trips(timing.trace)
    for driver in world.drivers:
        hours, claims = timing.trace.driver_duty[driver.name], list[Claim]()
        for trip in (trip for trip in trips if trip.driver == driver.name):
            start, end, origin, destination = trip.duty
            begins, ends = (timing.moment([trip.shunts[0].index], time) for time in (start, end))
            if begins.group != FIXED:
                timing.only_within(begins, duty_starts(hours, end - start))
            claims.append(Claim(begins, ends, None, origin, destination))
        timing.network.add(Resource(claims, AFTER_A_MOVE, walk=world.yard.walk))
    for stay in filter(_is_between_moves, timing.trace.stays):
        came, left = stay.actions
        if timing.actions[came].staff != timing.actions[left].staff:
            pause = pause_between_trips(world, world.yard.track[stay.track], stay.busy)
            timing.network.link(timing.end(came).plus(pause), timing.start(left))


def _crews_and_facilities_are_free(timing: Timing) -> None:
    world, services = timing.world, timing.trace.services
    crews = {crew.name: with_breaks_taken(crew, timing.actions) for crew in world.crews}
    couplings = [(job.index, job.origin) for job in timing.trace.couplings if world.rules.coupled_by != BY_THE_DRIVER]
    jobs = [*((service.index, service.track) for service in services), *couplings]
    for name in crews:
        own = [(index, track) for index, track in jobs if timing.actions[index].staff == name]
        claims = [timing.claim(index)._replace(origin=track, destination=track) for index, track in own]
        timing.network.add(Resource(claims, BEFORE_A_TASK, walk=world.crew_walk))
    for index, _ in couplings:
        action = timing.actions[index]
        if action.staff in crews:
            hours = timing.trace.crew_duty[action.staff]
            timing.only_within(timing.start(index), duty_starts(hours, action.end - action.start))
    for facility in world.yard.facilities:
        claims = [timing.claim(s.index) for s in services if s.action.facility == facility.name]
        timing.network.add(Resource(claims, BEFORE_A_TASK, facility.capacity))
    for service in (service for service in services if timing.may_shift(service.index)):
        action, start, tasks = service.action, timing.start(service.index), service.tasks
        seconds, crew = action.end - action.start, crews.get(action.staff or "")
        facility = world.yard.facility[action.facility or ""]
        if service.spells is None:
            timing.only_within(start, facility_starts(world, facility, seconds))
            if crew:
                timing.only_within(start, crew_starts(world, crew, tasks, seconds))
        else:
            lengths = pausing_starts(tasks, working_spells(world, facility, crew))
            alike = (window for (length, _), windows in lengths.items() if length == seconds for window in windows)
            timing.only_within(start, union([*alike, (action.start, action.start)]))


def _tasks_keep_their_margins(timing: Timing) -> None:
    trace, world, network = timing.trace, timing.world, timing.network
    earlier: defaultdict[str, list[tuple[Service, str]]] = defaultdict(list)
    for service in trace.services:
        start, end = timing.start(service.index), timing.end(service.index)
        ready = max([world.start, *(released(task, trace.arrival_time[unit]) for unit, task in service.done)])
        network.link(Moment(FIXED, ready), start)
        if world.weights.tardy_task:
            network.keep(start, Moment(FIXED, ready + world.rules.prompt))
        for unit, task in service.done:
            for other, kind in earlier[unit]:
                if kind == task.kind or kind in task.after:
                    network.link(timing.end(other.index), start)
            if unit in trace.departure_of:
                leaves = Moment(FIXED, trace.departed[trace.departure_of[unit]].time)
                network.link(end.plus(task.due), leaves)
                network.keep(end.plus(world.rules.task_slack), leaves)
                if task.priority == "safety" and end.time + world.rules.task_slack > leaves.time:
                    network.link(end, leaves, ((world.rules.task_slack, WANTED),))
        for unit, task in service.done:
            earlier[unit].append((service, task.kind))


RULES: tuple[Callable[[Timing], None], ...] = (
    _orders_lie_ahead,
    _trains_keep_their_sequence,
    _tracks_keep_their_sequence,
    _stays_keep_their_limits,
    _holds_do_not_clash,
    _failed_units_stay,
    _drivers_get_there,
    _crews_and_facilities_are_free,
    _tasks_keep_their_margins,
)
