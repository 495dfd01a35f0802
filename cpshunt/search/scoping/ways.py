"""The routes that one journey may choose from."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from random import Random
from typing import NamedTuple

from attrs import Factory, frozen

from cpshunt.model.draft import Journey
from cpshunt.model.scope import Freedom
from cpshunt.model.situation import Block, Key, Situation
from cpshunt.resources.consist import Consist
from cpshunt.routing.catalogue import Route, push_up

State = tuple[str, int]  # a track, and a bit for each errand that can have been run by then


class Errand(NamedTuple):
    """Something that a train must call at one of some tracks for."""

    tracks: frozenset[str]
    after: int = 0  # the bits of those that come before it
    over: frozenset[str] = frozenset()  # the tracks that it need only run over


@lru_cache(maxsize=2048)
def usable_routes(situation: Situation, consist: Consist, origin: str) -> tuple[tuple[Route, ...], ...]:
    """The routes that a train may take from a track, grouped by their ends and the facilities on the way.

    The quickest of each group comes first.
    """
    world, groups = situation.world, defaultdict(list)
    gone = {c.part for c in world.closures if not c.facility and c.start <= situation.now and c.end is None}
    for route in situation.catalogue.routes_from(origin):
        wired = route.electrified or not consist.electric
        if wired and consist.may_stand_on(world.yard.track[route.destination]) and gone.isdisjoint(route.parts):
            passed = tuple(track for track in route.through if track in world.yard.served_on_the_move)
            groups[route.exit, route.destination, route.entry, passed].append(route)
    return tuple(tuple(group) for group in groups.values())


def sliding(journey: Journey, radius: int | None, lateness: int = 0) -> Freedom:
    """The same tracks and routes, at other times."""
    ends = (*(frozenset[str]() for _ in journey.legs), frozenset([journey.stops[-1].track]))
    return Freedom(
        frozenset([journey.stops[0].track]), tuple((leg.route,) for leg in journey.legs), ends, radius, lateness
    )


@frozen
class Network:
    """The routes open to one train among a few tracks."""

    routes: dict[str, list[Route]]
    _distances: dict[tuple[frozenset[str], tuple[Errand, ...]], dict[State, int]] = Factory(dict)

    @classmethod
    def among(
        cls, situation: Situation, key: Key, tracks: frozenset[str], alternatives: int, rng: Random, *, push_ups: bool
    ) -> "Network":
        consist, routes = situation.consist(key), {}
        for origin in sorted(tracks):
            groups = [group for group in usable_routes(situation, consist, origin) if group[0].destination in tracks]
            routes[origin] = [
                route
                for group in groups
                for route in (group if len(group) <= alternatives else _some(group, alternatives, rng))
            ]
            if push_ups and origin in situation.pushable:
                routes[origin].append(push_up(origin, situation.world.rules.push_up_time))
        return cls(routes)

    def moves_left(self, goals: Iterable[str], errands: Sequence[Errand]) -> dict[State, int]:
        """The fewest moves from each state to a goal with every errand run."""
        key = frozenset(goals), tuple(errands)
        if key in self._distances:
            return self._distances[key]
        everything, done_before = (1 << len(errands)) - 1, defaultdict(list)
        serving = frozenset[str]().union(*(errand.over for errand in errands))
        ways_in: defaultdict[tuple[str, tuple[str, ...]], dict[str, Route]] = defaultdict(dict)
        for origin, routes in self.routes.items():
            for route in routes:
                passed = tuple(track for track in route.through if track in serving) if serving else ()
                ways_in[route.destination, passed][origin] = route
        for by_origin in ways_in.values():
            for done in range(everything + 1):
                done_before[_after(next(iter(by_origin.values())), done, errands)].append((by_origin, done))
        frontier = [(goal, everything) for goal in key[0]]
        distance = dict.fromkeys(frontier, 0)
        for state in frontier:
            for earlier in [(origin, done) for origins, done in done_before[state] for origin in origins]:
                if earlier not in distance:
                    distance[earlier] = distance[state] + 1
                    frontier.append(earlier)
        self._distances[key] = distance
        return distance

    def a_shortest_way(
        self, origin: str, goals: Iterable[str], errands: Sequence[Errand], preferred: frozenset[str], rng: Random
    ) -> set[str]:
        """The tracks of one way with the fewest moves, keeping to the `preferred` ones where it can."""
        distance, state, tracks = self.moves_left(goals, errands), _visit(origin, 0, errands), set()
        while distance.get(state):
            onward = [_after(route, state[1], errands) for route in self.routes[state[0]]]
            closer = [step for step in onward if distance.get(step) == distance[state] - 1]
            state = rng.choice([step for step in closer if step[0] in preferred] or closer)
            tracks.add(state[0])
        return tracks

    def least_moves(self, origins: Iterable[str], goals: Iterable[str], errands: Sequence[Errand]) -> int | None:
        distance = self.moves_left(goals, errands)
        return min((distance[s] for origin in origins if (s := _visit(origin, 0, errands)) in distance), default=None)

    def layers(
        self, origins: Iterable[str], goals: Iterable[str], errands: Sequence[Errand], moves: int
    ) -> list[list[Route]]:
        """For each move, the routes that lie on some way to a goal within so many moves."""
        distance, layers = self.moves_left(goals, errands), []
        states = {_visit(origin, 0, errands) for origin in origins}
        for left in reversed(range(moves)):
            steps = [
                (route, state)
                for track, done in sorted(states)
                for route in self.routes.get(track, ())
                if distance.get(state := _after(route, done, errands), moves) <= left
            ]
            if not steps:
                break
            layers.append([route for route, _ in steps])
            states = {state for _, state in steps}
        return layers


def _some(group: tuple[Route, ...], count: int, rng: Random) -> list[Route]:
    """Mostly the quickest, but every route gets its turn."""
    return sorted(group, key=lambda route: (route.run_time + 1) * rng.uniform(1, 1.6))[:count]


def _visit(track: str, done: int, errands: Sequence[Errand]) -> State:
    for bit, (tracks, after, _) in enumerate(errands):
        if track in tracks and after & done == after:
            done |= 1 << bit
    return track, done


def _after(route: Route, done: int, errands: Sequence[Errand]) -> State:
    for track in route.through:
        for bit, (_, after, over) in enumerate(errands):
            if track in over and after & done == after:
                done |= 1 << bit
    return _visit(route.destination, done, errands)


def errands_of(situation: Situation, block: Block, tracks: frozenset[str], done: Collection[str] = ()) -> list[Errand]:
    """The tasks that a block has not `done`, each after those that come before it, and the tracks of its pins."""
    serving = situation.world.yard.served_on_the_move
    tasks = {
        kind: pairs
        for kind, pairs in situation.tasks(block).items()
        if kind not in done
        and (kind in situation.kinds_on_the_move or tracks & situation.tracks_for.get(kind, frozenset()))
    }
    after = {
        kind: {other for _, task in pairs for other in task.after if other in tasks} for kind, pairs in tasks.items()
    }
    depth: Counter[str] = Counter()
    for _ in tasks:
        depth = Counter({kind: 1 + max((depth[other] for other in after[kind]), default=0) for kind in tasks})
    kinds = sorted(tasks, key=lambda kind: depth[kind])[:6]  # the states double with each
    errands = [
        Errand(
            situation.tracks_for[kind],
            sum(1 << bit for bit, other in enumerate(kinds[:place]) if other in after[kind]),
            frozenset(track for track in serving if kind in serving[track]),
        )
        for place, kind in enumerate(kinds)
    ]
    return errands + [Errand(frozenset([track])) for track in pinned_tracks(situation, block)[:2]]


def pinned_tracks(situation: Situation, block: Block) -> list[str]:
    pins = [pin for pin in situation.world.pins if pin.kind == "track" and pin.unit in situation.units(block)]
    return [pin.target for pin in pins if pin.target and pin.target not in situation.history[pin.unit].tracks]


def freedom_of(
    origins: frozenset[str],
    goals: frozenset[str],
    options: Iterable[list[list[Route]]],
    lateness: int,
    unit_by_unit: bool,
) -> Freedom:
    """The union of several sets of layers."""
    layers: list[dict[Route, None]] = []
    for option in options:
        for index, routes in enumerate(option):
            if index == len(layers):
                layers.append({})
            layers[index].update(dict.fromkeys(routes))
    return Freedom(origins, tuple(map(tuple, layers)), (goals,) * (len(layers) + 1), None, lateness, unit_by_unit)


def still_usable(situation: Situation, key: Key, journey: Journey) -> bool:
    """Whether an old journey's routes are legal for its train, from where that train now starts."""
    consist, tracks = situation.consist(key), situation.world.yard.track
    if (
        isinstance(key, Block)
        and key == situation.sources[key.source].whole
        and journey.stops[0].track != situation.sources[key.source].track
    ):
        return False
    return journey.stops[0].track in tracks and all(
        situation.catalogue.is_legal(leg.route)
        and (leg.route.electrified or not consist.electric)
        and consist.may_stand_on(tracks[leg.route.destination])
        for leg in journey.legs
    )
