"""The routes of a yard: legal paths from one track's end to another's, without reversal."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

import networkx as nx
from attrs import field, frozen

from cpshunt.domain.yard import End, Yard
from cpshunt.routing.graph import passage_graph

# Paths followed over any one link. It bounds the work in a yard with astronomically many routes.
PATHS_PER_STEP = 24


@frozen(cache_hash=True)
class Route:
    origin: str
    parts: tuple[str, ...]  # every part after the origin, the destination last
    destination: str = field(eq=False)
    exit: End = field(eq=False)  # of the origin
    entry: End = field(eq=False)  # of the destination
    run_time: int = field(eq=False)
    through: tuple[str, ...] = field(eq=False)  # the tracks that must be empty
    electrified: bool = field(eq=False)

    @property
    def is_push_up(self) -> bool:
        return len(self.parts) == 1 and self.parts[0] == self.origin

    @property
    def turns(self) -> bool:
        """Whether a train's order from A to B is the reverse at the destination."""
        return self.exit == self.entry


def push_up(track: str, seconds: int) -> Route:
    """A move along one track, which it holds. The train neither leaves nor turns, so the ends mean nothing."""
    return Route(track, (track,), track, "A", "B", seconds, (), True)


class Catalogue:
    """Routes are found when first asked for. `avoidable` parts are those that some route may have to do without."""

    def __init__(self, yard: Yard, avoidable: frozenset[str] = frozenset()) -> None:
        self.yard = yard
        self._graph = passage_graph(yard)
        self._unwired = frozenset(name for name, part in yard.parts.items() if not part.electrified)
        self._avoidable = avoidable
        self._routes: dict[str, tuple[Route, ...]] = {}
        self._capped: set[str] = set()

    def routes_from(self, origin: str) -> tuple[Route, ...]:
        """Every worthwhile route from a track, quickest first."""
        if origin not in self._routes:
            found = dict.fromkeys(self._paths(origin, frozenset()))
            if origin in self._capped:
                # The quickest paths may all be unusable, so look for those that avoid each obstacle too.
                obstacles = [self._avoidable, *(frozenset([part]) for part in sorted(self._avoidable))]
                for avoided in (self._unwired, *obstacles, *(self._unwired | parts for parts in obstacles)):
                    found |= dict.fromkeys(self._paths(origin, avoided) if avoided else ())
            self._routes[origin] = self._undominated([self.route(origin, parts) for parts in found])
        return self._routes[origin]

    @cached_property
    def turns_trains(self) -> bool:
        return any(route.turns for track in self.yard.tracks for route in self.routes_from(track.name))

    def is_legal(self, route: Route) -> bool:
        steps = list(pairwise((route.origin, *route.parts)))
        legal = steps[0] in self._graph and all(self._graph.has_edge(*pair) for pair in pairwise(steps))
        return legal or route.is_push_up

    def quickest_trips(self, origin: str) -> dict[str, int]:
        """The least running time from a track to each track that it can reach, in any number of moves."""
        times = nx.single_source_dijkstra_path_length(self._track_graph, origin)
        return {track: int(time) for track, time in times.items()}

    @cached_property
    def _track_graph(self) -> "nx.DiGraph[str]":
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.yard.track)
        for track in self.yard.track:
            graph.add_weighted_edges_from((track, r.destination, r.run_time) for r in self.routes_from(track)[::-1])
        return graph

    def route(self, origin: str, parts: tuple[str, ...]) -> Route:
        yard, path = self.yard, (origin, *parts)
        return Route(
            origin=origin,
            parts=parts,
            destination=parts[-1],
            exit=yard.end_towards(origin, parts[0]) or "A",
            entry=yard.end_towards(parts[-1], path[-2]) or "A",
            run_time=sum(yard.parts[part].run_time for part in path),
            through=tuple(part for part in parts[:-1] if part in yard.track),
            electrified=self._unwired.isdisjoint(path),
        )

    def _paths(self, origin: str, avoided: frozenset[str]) -> Iterator[tuple[str, ...]]:
        yard, graph = self.yard, self._graph
        track = yard.track[origin]
        queue: list[tuple[int, tuple[str, ...]]] = [
            (yard.parts[first].run_time, (origin, first)) for first in (*track.a, *track.b) if (origin, first) in graph
        ]
        heapq.heapify(queue)
        followed: Counter[tuple[str, str]] = Counter()
        while queue:
            time, path = heapq.heappop(queue)
            step = (path[-2], path[-1])
            if path[-1] in avoided or path[-1] in path[1:-1]:
                continue
            if followed[step] == PATHS_PER_STEP:
                self._capped.add(origin)
                continue
            followed[step] += 1
            if path[-1] in yard.track:
                yield path[1:]
            if path[-1] != origin:
                for _, after in graph.successors(step):
                    heapq.heappush(queue, (time + yard.parts[after].run_time, (*path, after)))

    def _undominated(self, routes: list[Route]) -> tuple[Route, ...]:
        """Drop a route if a quicker one between the same ends needs nothing that it does not."""
        kept: defaultdict[tuple[End, str, End], list[frozenset[str]]] = defaultdict(list)
        worthwhile = []
        for route in sorted(routes, key=lambda route: (route.run_time, len(route.parts))):
            # A plain link is only ever held together with the parts at its ends.
            needs = frozenset(
                part
                for part in route.parts
                if self.yard.parts[part].kind != "link" or part in self._avoidable or part in self._unwired
            )
            rivals = kept[route.exit, route.destination, route.entry]
            if not any(rival <= needs for rival in rivals):
                rivals.append(needs)
                worthwhile.append(route)
        return tuple(worthwhile)


@lru_cache(maxsize=8)
def catalogue_of(yard: Yard, avoidable: frozenset[str] = frozenset()) -> Catalogue:
    return Catalogue(yard, avoidable)
