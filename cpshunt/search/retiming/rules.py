"""Reads off a checked plan what the rules ask of its times, for as long as every train keeps its way."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

from cpshunt.checker.diff import DRIVES
from cpshunt.checker.replay.trace import Service, Trace
from cpshunt.checker.rules.standing import least_time, time_allowed
from cpshunt.checker.rules.traffic import holds_by_part
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action
from cpshunt.domain.staff import Shift, stints
from cpshunt.model.sat.linear import Steps
from cpshunt.search.retiming.network import FIXED, Claim, Moment, Network, Resource, Window

PROMPT = 600  # no task waits this long for nothing

# What a second of slack is worth, where starting a task a second sooner is worth 1. It falls as delays get rarer.
AFTER_WORK: Steps = ((600, 20), (600, 12), (600, 6))  # an arrival or a task, either of which may well run late
BEFORE_A_TASK: Steps = ((300, 14), (180, 10))  # with the rounding, less than `PROMPT`
AFTER_A_MOVE: Steps = ((120, 12), (180, 1.5))
BEFORE_A_DEPARTURE: Steps = ((300, 12), (300, 3))
WANTED = 200  # for a margin that the scenario asks for

TOUCHES = ("arrive", *DRIVES, "depart")
FLOATING = ("service", "push-up")  # within a stay these may come in any order


class Timing:
    """A plan's orders as groups that shift together, in a network. The rules must have run on the `trace`."""

    def __init__(self, trace: Trace, movable: Collection[int], now: int) -> None:
        self.trace, self.world, self.actions, self.now = trace, trace.world, trace.plan.actions, now
        self.orders_of: defaultdict[str, list[int]] = defaultdict(list)
        for index, action in sorted(enumerate(self.actions), key=lambda order: order[1].start):
            for unit in action.units:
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

    def may_shift(self, orders: Sequence[int]) -> bool:
        return bool(orders) and orders[0] in self._group_of

    def start(self, index: int) -> Moment:
        return Moment(self._group_of.get(index, FIXED), self.actions[index].start)

    def end(self, index: int) -> Moment:
        return Moment(self._group_of.get(index, FIXED), self.actions[index].end)

    def claim(self, index: int, side: str = "") -> Claim:
        return Claim(self.start(index), self.end(index), side)

    def movable(self) -> Iterator[tuple[int, Action]]:
        return ((index, self.actions[index]) for index in self._group_of)

    def only_within(self, moment: Moment, windows: list[Window]) -> None:
        edges = [-NEVER, *(time for window in sorted(windows) for time in window), NEVER]
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            self.network.bar(moment, first, last)


def _ties(timing: Timing) -> Iterator[Collection[int]]:
    """Orders with no pause between them: a trip, a run of couplings, and a stay where nobody may wait."""
    trace, actions = timing.trace, timing.actions
    yield from ((shunt.follows.index, shunt.index) for shunt in trace.shunts if shunt.follows)
    for orders in timing.orders_of.values():
        for first, second in pairwise(orders):
            one, other = actions[first], actions[second]
            couples_on = one.kind == other.kind and one.kind in ("split", "combine") and one.end == other.start
            if one.kind == "reverse" or couples_on:
                yield first, second
    for stay in trace.stays:
        passes_through = len(stay.actions) == 2 and not (stay.arrival or stay.departure)
        no_parking = not timing.world.yard.track[stay.track].parking
        if passes_through and no_parking and time_allowed(trace, stay) - stay.busy < PROMPT:
            orders = timing.orders_of[stay.units[0]]
            yield orders[orders.index(stay.actions[0]) : orders.index(stay.actions[1]) + 1]


def _orders_lie_ahead(timing: Timing) -> None:
    for index, _ in timing.movable():
        timing.network.link(Moment(FIXED, timing.now), timing.start(index))
        timing.network.link(timing.end(index), Moment(FIXED, timing.world.end))


def _slack_between(first: Action, second: Action) -> Steps:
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
        network.link(timing.end(first), timing.start(second), _slack_between(actions[first], purpose))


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


def _stays_keep_their_limits(timing: Timing) -> None:
    trace, world, network = timing.trace, timing.world, timing.network
    for stay in trace.stays:
        if not stay.exit:
            continue
        track, left = world.yard.track[stay.track], timing.start(stay.actions[-1])
        standing = timing.moment(stay.actions[:-1], stay.standing)
        network.link(standing.plus(least_time(trace, stay)), left)
        limit = standing.plus(time_allowed(trace, stay))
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


def _arrivals_keep_their_headway(timing: Timing) -> None:
    for name, event in timing.trace.arrived.items():
        arrival = timing.world.arrival[name]
        for stay in timing.trace.stays_on[arrival.track]:
            apart = timing.world.rules.headway or int(stay.exit == arrival.end)
            if apart and stay.exit and set(stay.units).isdisjoint(event.units):
                timing.network.bar(timing.start(stay.actions[-1]), event.time - apart, event.time + apart)


def _parts_have_one_user(timing: Timing) -> None:
    world = timing.world
    users = {
        tuple(Claim(timing.moment(h.user.actions, h.start), timing.moment(h.user.actions, h.end)) for h in holds): None
        for holds in holds_by_part(timing.trace).values()
        if any(timing.may_shift(hold.user.actions) for hold in holds)
    }
    margin = world.rules.slack if world.weights.tight_move else 0
    for claims in users:
        timing.network.add(Resource(list(claims), AFTER_A_MOVE, margin=margin))
    if world.rules.serial_moves:
        timing.network.add(Resource([timing.claim(shunt.index) for shunt in timing.trace.drives], AFTER_A_MOVE))


def _tracks_are_empty_when_needed(timing: Timing) -> None:
    claims = defaultdict(list)
    for track, since, until, orders in timing.trace.kept_empty:
        if since < until:
            claims[track].append(Claim(timing.moment(orders, since), timing.moment(orders, until), "empty"))
    for track, own in claims.items():
        for stay in timing.trace.stays_on[track]:
            start = timing.moment(stay.actions[: bool(stay.entry)], stay.start)
            end = timing.moment(stay.actions[-1:] if stay.exit else (), max(stay.end, stay.start + bool(stay.arrival)))
            own.append(Claim(start, end, "stock"))
        timing.network.add(Resource(own, AFTER_A_MOVE))


def _outages_are_avoided(timing: Timing) -> None:
    for index, action in timing.movable():
        start, drives = timing.start(index), action.kind in DRIVES
        for closure in timing.world.closures:
            places = (action.facility,) if closure.facility else (action.track, *action.route) if drives else ()
            if closure.part in places:
                timing.network.bar(start, closure.start - max(1, action.end - action.start), closure.until())
        for failure in timing.world.failures:
            if drives and failure.immobile and failure.unit in action.units:
                timing.network.bar(start, failure.start - 1, failure.until())


def _drivers_get_there(timing: Timing) -> None:
    world, rules = timing.world, timing.world.rules
    for driver in world.drivers:
        duty, claims = stints(driver.on_duty(world.horizon)), list[Claim]()
        for shunt in (shunt for shunt in timing.trace.drives if shunt.action.staff == driver.name):
            start, end = timing.moment([shunt.index], shunt.duty_start), timing.end(shunt.index)
            timing.only_within(start, [(p.start, p.end - (end.time - start.time)) for p in duty])
            if shunt.follows and claims and claims[-1].end == timing.end(shunt.follows.index):
                claims[-1] = claims[-1]._replace(end=end, destination=shunt.destination)
            else:
                claims.append(Claim(start, end, "", shunt.origin, shunt.destination))
        timing.network.add(Resource(claims, AFTER_A_MOVE, walk=world.yard.walk))
    # Moves with only a short pause between them would be one trip, which has one driver.
    for stay in timing.trace.stays if world.drivers else ():
        if len(stay.actions) == 2 and not (stay.arrival or stay.departure):
            came, left = stay.actions
            pause = max(
                stay.busy, world.yard.track[stay.track].min_stay, rules.formation + rules.release + rules.headway
            )
            if timing.actions[came].staff != timing.actions[left].staff:
                timing.network.link(timing.end(came).plus(pause + 1), timing.start(left))


def _starts_with_enough_hands(duty: tuple[Shift, ...], duration: int, working: int, work: int) -> list[Window]:
    """When a task may start, if the crew must get through its `work` in the first `working` seconds."""

    def spare(start: int) -> int:
        return sum(s.people * max(0, min(start + working, s.end) - max(start, s.start)) for s in duty) - work

    windows = []
    for stint in stints(duty):
        first, last = stint.start, stint.end - duration
        edges = {
            first,
            last,
            *(edge - lead for step in duty for edge in (step.start, step.end) for lead in (0, working)),
        }
        corners = sorted(edge for edge in edges if first <= edge <= last)
        for left, right in pairwise([*corners[:1], *corners]):
            at_left, at_right = spare(left), spare(right)  # in between it is a straight line
            if at_left >= 0 or at_right >= 0:
                slope = abs(at_right - at_left) // max(1, right - left)
                windows.append(
                    (
                        left - at_left // slope if at_left < 0 else left,
                        right + at_right // slope if at_right < 0 else right,
                    )
                )
    return windows


def _crews_and_facilities_are_free(timing: Timing) -> None:
    world, services = timing.world, timing.trace.services
    for crew in world.crews:
        own = [service for service in services if service.action.staff == crew.name]
        timing.network.add(Resource([timing.claim(service.index) for service in own], BEFORE_A_TASK))
        duty = crew.on_duty(world.horizon)
        for service in own:
            duration = service.action.end - service.action.start
            working = duration - sum(task.overrun for _, task in service.done)
            work = sum(task.work for _, task in service.done if task.skill)
            timing.only_within(timing.start(service.index), _starts_with_enough_hands(duty, duration, working, work))
    for facility in world.yard.facilities:
        own = [service for service in services if service.action.facility == facility.name]
        timing.network.add(Resource([timing.claim(s.index) for s in own], BEFORE_A_TASK, facility.capacity))
        for service in own if facility.hours else ():
            duration = service.action.end - service.action.start
            timing.only_within(timing.start(service.index), [(p.start, p.end - duration) for p in facility.hours])


def _tasks_keep_their_margins(timing: Timing) -> None:
    trace, world, network = timing.trace, timing.world, timing.network
    earlier: defaultdict[str, list[tuple[Service, str]]] = defaultdict(list)
    for service in trace.services:
        start, end = timing.start(service.index), timing.end(service.index)
        releases = [max(trace.arrival_time[unit] + t.release, t.earliest or world.start) for unit, t in service.done]
        network.link(Moment(FIXED, max(releases, default=world.start)), start)
        if world.weights.tardy_task:
            network.keep(start, Moment(FIXED, max(releases, default=world.start) + world.rules.prompt))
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


def _protected_tasks_are_undisturbed(timing: Timing) -> None:
    claims = defaultdict(list)
    for service in timing.trace.services:
        if any(task.protected for _, task in service.done):
            claims[service.track].append(timing.claim(service.index, "task"))
    for track, own in claims.items():
        for index, action in enumerate(timing.actions):
            if action.kind in TOUCHES and track in (action.track, *action.route[-1:]):
                own.append(
                    Claim(timing.start(index), timing.moment([index], max(action.end, action.start + 1)), "move")
                )
        timing.network.add(Resource(own, BEFORE_A_TASK))


RULES: tuple[Callable[[Timing], None], ...] = (
    _orders_lie_ahead,
    _trains_keep_their_sequence,
    _tracks_keep_their_sequence,
    _stays_keep_their_limits,
    _arrivals_keep_their_headway,
    _parts_have_one_user,
    _tracks_are_empty_when_needed,
    _outages_are_avoided,
    _drivers_get_there,
    _crews_and_facilities_are_free,
    _tasks_keep_their_margins,
    _protected_tasks_are_undisturbed,
)
