"""What else must have happened, if the reported orders did: those that brought their trains there."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from attrs import evolve

from cpshunt.checker.facts import TIMETABLED
from cpshunt.checker.records import Stay
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.trace import named
from cpshunt.domain.errors import InputError
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan


class Inference:
    """`given` has the orders by id as they were given, and `known` as they were last understood."""

    def __init__(self, told: Plan, given: Mapping[str, Action], known: Iterable[Action]) -> None:
        self.told, self.world, self.given = told, told.world, given
        self.known = {action.id: action for action in known}

    def completed(
        self, sequence: list[Action], elsewhere: Mapping[str, str], deadlines: Mapping[str, int] | None = None
    ) -> list[Action]:
        """The orders before a train's reported ones are facts too, at times and places that fit in with them.

        `elsewhere` has the track that was reported for an order. Those with `deadlines` are facts that ended by then.
        """
        deadlines = deadlines or {}
        return self._timed(self._followed(self._led_up_to(sequence, elsewhere, deadlines)), deadlines)

    def _led_up_to(self, sequence: list[Action], elsewhere: Mapping[str, str], needed: Iterable[str]) -> list[Action]:
        """Backwards from each fact. If it took place on another track, that is where its train had been brought."""
        vouched_for: set[str] = set()
        wanted_on: dict[str, str] = {}
        orders = []
        for action in reversed(sequence):
            if not action.is_fact and (action.id in needed or not vouched_for.isdisjoint(action.units)):
                action = evolve(action, status="inferred")
            if action.is_fact:
                vouched_for.update(action.units)
                track = elsewhere.get(action.id)
                wanted = [wanted_on.pop(unit) for unit in action.units if unit in wanted_on]
                if track is None and wanted and action.kind != "arrive":
                    track = wanted[0]
                if track is not None and action.kind == "move":
                    action = self._between(action, action.track, track)
                elif track is not None and track != action.track and action.kind != "pass":
                    action = self._on(action, track)
                    wanted_on.update(dict.fromkeys(action.units, track))
            orders.append(action)
        return orders[::-1]

    def _followed(self, sequence: list[Action]) -> list[Action]:
        """Forwards from a train that went astray: its next facts took place where it really was."""
        astray: dict[str, tuple[str, str]] = {}  # where a unit was to be, and where it is
        orders = []
        for action in sequence:
            if action.is_fact:
                places = [astray[unit] for unit in action.units if unit in astray]
                if places and places[0][0] == action.track and action.kind != "depart":
                    track = places[0][1]
                    needless = action.kind in ("service", "push-up") or action.route[-1:] == (track,)
                    if needless and action.status == "inferred":
                        continue
                    is_move = action.kind == "move"
                    action = self._between(action, track, action.route[-1]) if is_move else self._on(action, track)
                for unit in action.units:
                    astray.pop(unit, None)
                    if _ends_on(action) != _ends_on(self.given[action.id]):
                        astray[unit] = _ends_on(self.given[action.id]), _ends_on(action)
            orders.append(action)
        return orders

    def _on(self, action: Action, track: str) -> Action:
        offering = (f.name for f in self.world.yard.facilities if track in f.tracks and action.task in f.tasks)
        return evolve(action, track=track, position=None, facility=next(offering, action.facility))

    @cached_property
    def _stays(self) -> list[Stay]:
        return replay(self.told).stays

    def _between(self, move: Action, origin: str, destination: str) -> Action:
        """A move between other tracks, by the likeliest route: clear of other trains, and setting off as planned."""
        from cpshunt.routing.catalogue import catalogue_of

        for same in (move, self.known.get(move.id, move)):
            if (same.track, same.route[-1:]) == (origin, (destination,)):
                return evolve(move, track=origin, route=same.route, position=same.position)
        yard = self.world.yard
        routes = [route for route in catalogue_of(yard).routes_from(origin) if route.destination == destination]
        if origin == destination:
            raise InputError(f"order {move.id} sets off from {origin}; if the train stayed there, it was not done")
        if not routes:
            cause = f"no single move leads from {origin} to {destination}"
            raise InputError(f"order {move.id} cannot have ended there: {cause}; report {named(move.units)} as found")
        others = [stay for stay in self._stays if set(stay.units).isdisjoint(move.units)]
        occupied = {stay.track for stay in others if stay.start <= move.start and move.end <= stay.end}
        planned_exit = yard.end_towards(move.track, move.route[0]) if move.track == origin else None
        route = min(routes, key=lambda way: (len(occupied.intersection(way.through)), way.exit != planned_exit))
        return evolve(move, track=origin, route=route.parts, position=None)

    def _timed(self, sequence: list[Action], deadlines: Mapping[str, int]) -> list[Action]:
        """An inferred order waits for the one before it, and is brought forward or cut short for the one after."""
        free: defaultdict[str, int] = defaultdict(lambda: self.world.start)
        earliest = free.copy()  # if all the inferred orders before took next to no time
        pushed: list[tuple[Action, int]] = []
        for action in sequence:
            floor = max((earliest[unit] for unit in action.units), default=0)
            if action.is_fact:
                movable = _is_movable(action)
                wait = max([0, *(free[unit] - action.start for unit in action.units)]) * movable
                action = evolve(action, start=action.start + wait, end=action.end + wait)
                for unit in action.units:
                    free[unit] = action.end
                    earliest[unit] = floor + (action.kind == "move") if movable else action.end
            pushed.append((action, floor))
        needed_by: dict[str, int] = {}
        orders = []
        for action, floor in reversed(pushed):
            limit = min([deadlines.get(action.id, NEVER), *(needed_by.get(unit, NEVER) for unit in action.units)])
            if action.status == "inferred" and action.end > limit:
                if action.kind == "service" and not self._may_end_at(action, limit):
                    continue
                action = self._ending_at(action, limit, floor)
            if action.is_fact:
                needed_by.update(dict.fromkeys(action.units, action.start))
            orders.append(action)
        return orders[::-1]

    def _may_end_at(self, service: Action, end: int) -> bool:
        """A task counts as done if it had half its time. A safety task needs all of it, or a report of its own."""
        units = [self.world.units[unit] for unit in service.served if unit in self.world.units]
        critical = any(task.kind == service.task and task.priority == "safety" for u in units for task in u.tasks)
        return not critical and 2 * (end - service.start) >= service.end - service.start

    def _ending_at(self, action: Action, end: int, floor: int) -> Action:
        """As near to that as can be. What does not fit is left to show as a conflict."""
        if action.kind == "service":
            return evolve(action, end=end)
        if action.kind in TIMETABLED:
            trains = self.world.arrival if action.kind == "arrive" else self.world.departure
            train = trains.get(action.train or "")
            time = max(end, train.time) if train else action.start
            return evolve(action, start=min(time, action.start), end=min(time, action.start))
        start = max(floor, end - (action.end - action.start))
        return evolve(action, start=start, end=max(end, start + (action.kind == "move")))


def _is_movable(action: Action) -> bool:
    return action.status == "inferred" and action.kind != "arrive"


def _ends_on(action: Action) -> str:
    return action.route[-1] if action.route else action.track
