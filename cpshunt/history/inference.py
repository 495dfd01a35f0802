"""What else must have happened, if the reported orders did: those that led up to them, and on which tracks."""

from collections.abc import Mapping
from functools import cached_property

from attrs import evolve

from cpshunt.checker.records import Stay
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.trace import named
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.timing import Waits, tasks_on_the_move


class Inference:
    """By id: the orders as they were `given`, as they were last `known`, and the tracks reported `elsewhere`."""

    def __init__(
        self, told: Plan, given: Mapping[str, Action], known: Mapping[str, Action], elsewhere: Mapping[str, str]
    ) -> None:
        self.told, self.world, self.given, self.known, self.elsewhere = told, told.world, given, known, elsewhere
        self.carried = tasks_on_the_move(given.values())

    def placed(self, sequence: list[Action], waits: Waits) -> list[Action]:
        """The orders that a fact had to wait for are facts too, on tracks that fit in with it."""
        return self._followed(self._led_up_to(sequence, waits))

    def _led_up_to(self, sequence: list[Action], waits: Waits) -> list[Action]:
        """Backwards from each fact. If it took place on another track, that is where its train had been brought."""
        needed: set[str] = set()
        vouched_for: set[str] = set()
        wanted_on: dict[str, str] = {}
        orders = []
        for action in reversed(sequence):
            if not action.is_fact and (action.id in needed or not vouched_for.isdisjoint(action.units)):
                action = evolve(action, status="inferred")
            if action.is_fact:
                vouched_for.update(action.units)
                needed.update(wait.first for wait in waits.for_orders[action.id] if wait.binding)
            if action.is_fact and action.id not in self.carried:
                track = self.elsewhere.get(action.id)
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
        orders: list[Action] = []
        for action in sequence:
            if action.id in self.carried:
                move = next((order for order in reversed(orders) if order.id == self.carried[action.id].first), None)
                if action.status != "reported" and move and action.track not in move.route:
                    continue  # its train went another way
            elif action.is_fact:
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


def _ends_on(action: Action) -> str:
    return action.route[-1] if action.route else action.track
