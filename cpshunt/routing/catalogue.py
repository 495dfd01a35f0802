"""The routes of a yard: legal paths from one track's end to another's, without reversal."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

from attrs import field, frozen

from cpshunt.domain.approach import Step
from cpshunt.domain.yard import End, Yard
from cpshunt.routing.graph import passage_graph
from cpshunt.stopping import heed_the_limit

# Paths followed over any one link. It bounds the work in a yard with astronomically many routes.
PATHS_PER_STEP = 24
# Fewer are followed in a large yard where most tracks reach most others, so that the searches from all tracks together
# take at most about so many steps.
STEPS_PER_YARD = 100_000


@frozen(cache_hash=True)
class Route:
    """The path of one move."""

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
        self._run_time = {name: part.run_time for name, part in yard.parts.items()}
        self._onward = {step: [after for _, after in onward] for step, onward in self._graph.items()}
        # A plain link is only ever held together with the parts at its ends.
        self._plain = {name for name, part in yard.parts.items() if part.kind == "link"} - avoidable - self._unwired
        self._routes: dict[str, tuple[Route, ...]] = {}
        self._capped: set[str] = set()

    def routes_from(self, origin: str) -> tuple[Route, ...]:
        """Every worthwhile route from a track, quickest first."""
        if origin not in self._routes:
            found = dict.fromkeys(self._paths(origin, frozenset()))
            if origin in self._capped:
                found |= dict.fromkeys(self._detours(origin))
            self._routes[origin] = self._undominated([self.route(origin, parts) for parts in found])
        return self._routes[origin]

    @cached_property
    def turns_trains(self) -> bool:
        return any(route.turns for track in self.yard.tracks for route in self.routes_from(track.name))

    def is_legal(self, route: Route) -> bool:
        steps = list(pairwise((route.origin, *route.parts)))
        legal = steps[0] in self._graph and all(after in self._graph[step] for step, after in pairwise(steps))
        return legal or route.is_push_up

    def quickest_trips(self, origin: str) -> dict[str, int]:
        """The least running time from a track to each track that it can reach, in any number of moves."""
        times, queue = dict[str, int](), [(0, origin)]
        while queue:
            time, track = heapq.heappop(queue)
            if track not in times:
                times[track] = time
                for route in (route for route in self.routes_from(track) if route.destination not in times):
                    heapq.heappush(queue, (time + route.run_time, route.destination))
        return times

    def route(self, origin: str, parts: tuple[str, ...]) -> Route:
        yard, path = self.yard, (origin, *parts)
        return Route(
            origin=origin,
            parts=parts,
            destination=parts[-1],
            exit=yard.end_towards(origin, parts[0]) or "A",
            entry=yard.end_towards(parts[-1], path[-2]) or "A",
            run_time=sum(map(self._run_time.__getitem__, path)),
            through=tuple(filter(yard.track.__contains__, parts[:-1])),
            electrified=self._unwired.isdisjoint(path),
        )

    def _first_steps(self, origin: str) -> list[Step]:
        track = self.yard.track[origin]
        return [(origin, first) for first in (*track.a, *track.b) if (origin, first) in self._onward]

    @cached_property
    def _paths_per_step(self) -> int:
        steps = sum(len(self._within_a_move(track)) for track in self.yard.track)
        return max(1, min(PATHS_PER_STEP, STEPS_PER_YARD // max(1, steps)))

    def _within_a_move(self, origin: str) -> set[Step]:
        heed_the_limit()
        frontier = self._first_steps(origin)
        reached = set(frontier)
        for step in frontier:
            onward = [(step[1], after) for after in self._onward[step] if (step[1], after) not in reached]
            frontier += onward
            reached.update(onward)
        return reached

    def _detours(self, origin: str) -> Iterator[tuple[str, ...]]:
        """The quickest paths may all be unusable, so these go round standing trains and each other obstacle."""
        closed = [frozenset[str](), self._avoidable, *(frozenset([part]) for part in sorted(self._avoidable))]
        obstacles = (*closed, *(parts | self._unwired for parts in closed))
        nearby = {part for _, part in self._within_a_move(origin)}
        for avoided in dict.fromkeys(parts & nearby for parts in obstacles):
            if avoided:
                yield from self._paths(origin, avoided)
            yield from self._paths(origin, avoided, clearest=True)

    def _paths(self, origin: str, avoided: frozenset[str], *, clearest: bool = False) -> Iterator[tuple[str, ...]]:
        """The quickest few over each step, or the one that runs through the fewest tracks where trains may park."""
        heed_the_limit()
        tracks, run_time, most = self.yard.track, self._run_time, 1 if clearest else self._paths_per_step
        queue: list[tuple[int, int, tuple[str, ...]]] = [
            (0, run_time[step[1]], step) for step in self._first_steps(origin)
        ]
        heapq.heapify(queue)
        followed: defaultdict[Step, int] = defaultdict(int)
        while queue:
            crossed, time, path = heapq.heappop(queue)
            step, here = (path[-2], path[-1]), path[-1]
            if here in avoided or here in path[1:-1]:
                continue
            if followed[step] == most:
                self._capped.add(origin)
                continue
            followed[step] += 1
            if here in tracks:
                yield path[1:]
                crossed += clearest and tracks[here].parking
            if here != origin:
                for after in self._onward[step]:
                    heapq.heappush(queue, (crossed, time + run_time[after], (*path, after)))

    def _undominated(self, routes: list[Route]) -> tuple[Route, ...]:
        """Drop a route if a quicker one between the same ends needs nothing that it does not."""
        kept: defaultdict[tuple[End, str, End], list[frozenset[str]]] = defaultdict(list)
        worthwhile = []
        for route in sorted(routes, key=lambda route: (route.run_time, len(route.parts))):
            needs = frozenset(route.parts) - self._plain
            rivals = kept[route.exit, route.destination, route.entry]
            if not any(rival <= needs for rival in rivals):
                rivals.append(needs)
                worthwhile.append(route)
        return tuple(worthwhile)


@lru_cache(maxsize=8)
def catalogue_of(yard: Yard, avoidable: frozenset[str] = frozenset()) -> Catalogue:
    return Catalogue(yard, avoidable)
