"""One free journey: a run of stays joined by moves, each move choosing one route."""

from collections import defaultdict
from collections.abc import Iterable

from attrs import frozen

from cpshunt.model.draft import Journey
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant, truth
from cpshunt.model.situation import Block
from cpshunt.model.variables import NO_TIME, Build, Chain, Entrance, Move, Stay
from cpshunt.routing.catalogue import Route


@frozen
class Goal:
    """One way in which a journey may end."""

    chosen: Lit
    at: dict[str, Lit]
    end: Int
    exit_by_a: Lit = FALSE
    leaves: Lit = FALSE  # the track
    drives_off: bool = False  # as it is, without splitting or combining first
    flipped: Lit | None = None


def sliding_time(build: Build, radius: int | None, old: int | None, lo: int, hi: int) -> Int:
    """A time between two bounds, near the draft's if it only slides."""
    if old is not None and radius is not None and lo <= old + radius and old - radius <= hi:
        lo, hi = max(lo, old - radius), min(hi, old + radius)
    time = build.model.new_int(lo, hi)
    if old is not None:
        build.model.hint(time, old)
    return time


def previous(build: Build, chain: Chain) -> Journey | None:
    """The journey that a chain starts from."""
    baseline = build.scope.baseline
    return build.draft.journeys.get(chain.key) or (baseline.journeys.get(chain.key) if baseline else None)


def lay_out(build: Build, chain: Chain, came: Entrance, goals: list[Goal]) -> None:
    """Give a chain its stays and moves, from its first track to one of its goals."""
    _Layout(build, chain, goals).run(came)


class _Layout:
    def __init__(self, build: Build, chain: Chain, goals: list[Goal]) -> None:
        self.build, self.model, self.chain, self.goals = build, build.model, chain, goals
        self.freedom = build.scope.freedom[chain.key]
        self.old = previous(build, chain)
        self.end = self.model.pick((goal.chosen, goal.end) for goal in goals)
        self.exit_by_a = self.model.pick_lit((goal.chosen, goal.exit_by_a) for goal in goals if goal.leaves != FALSE)
        self.leaves = self.model.pick_lit((goal.chosen, goal.leaves) for goal in goals)
        self.drives_off = self.model.pick_lit((goal.chosen, truth(goal.drives_off)) for goal in goals)
        self.goal_tracks = {track for goal in goals for track in goal.at}
        self.most_slowed = build.situation.most_slowed(chain.key)
        self.stops: defaultdict[str, list[Lit]] = defaultdict(list)

    def run(self, came: Entrance) -> None:
        chain, on = self.chain, self.chain.active
        for index in range(len(self.freedom.ends)):
            layer = self.freedom.layers[index] if index < len(self.freedom.layers) else ()
            # Its members answer for a tail's first stay, and they cannot be pushed up as one.
            may_push = index > 0 or isinstance(chain.key, Block)
            routes = [route for route in layer if route.origin in came.at and (may_push or not route.is_push_up)]
            if routes and came.ready.lo + min(map(chain.consist.run_time, routes)) > self.end.hi:
                routes = []
            stay, move = self.stay(index, on, came, routes)
            chain.stays.append(stay)
            if chain.moves:
                chain.moves[-1].destination = stay
            if move is None:
                break
            chain.moves.append(move)
            came, on = self.entrance(move, came), move.on
        self.finish()

    def stay(self, index: int, on: Lit, came: Entrance, routes: list[Route]) -> tuple[Stay, Move | None]:
        model, chain = self.model, self.chain
        chosen: dict[Route, Lit] = {}
        onward: dict[str, Lit] = {}
        may_end = self.freedom.ends[index] & self.goal_tracks
        for track, here in came.at.items():
            ways = [route for route in routes if route.origin == track]
            lits = model.choose(len(ways) + (track in may_end), here)
            chosen.update(zip(ways, lits, strict=False))
            if track in may_end:
                self.stops[track].append(lits[-1])
            onward[track] = FALSE if not ways else model.all_of(here, ~lits[-1]) if track in may_end else here
        ending = not may_end.isdisjoint(came.at)
        goes_on = FALSE if not chosen else model.any_of(onward.values()) if ending else on
        last = model.all_of(on, ~goes_on) if ending else FALSE
        end = self.leaving_time(index, came, routes, ending) if chosen else self.end
        model.require_eq(end, self.end, last)
        model.require_le(end, self.end, goes_on)
        by_a = self.exit_end(chosen, last)
        leaves = model.any_of((goes_on, model.all_of(last, self.leaves)))
        counted = came.at
        if index == 0 and not isinstance(chain.key, Block):
            counted = {}
        elif chain.splits != FALSE and ending:
            whole = {track: model.all_of(here, ~chain.splits) for track, here in came.at.items()}
            counted = {track: model.any_of((onward[track], whole[track])) for track in came.at}
        pushes = model.any_of(lit for route, lit in chosen.items() if route.is_push_up)
        drives_off = model.any_of((model.all_of(goes_on, ~pushes), model.all_of(last, self.drives_off)))
        turns = self.turning(index, came, by_a, drives_off)
        model.linear(((end, 1), (came.ready, -1), (turns, -chain.consist.reversal_time)), lo=0, when=(on,))
        counted = {track: lit for track, lit in counted.items() if lit != FALSE}
        stay = Stay(chain, index, on, came, end, by_a, leaves, last, turns, counted, pushes=pushes)
        return stay, self.move(stay, goes_on, chosen) if chosen else None

    def leaving_time(self, index: int, came: Entrance, routes: list[Route], ending: bool) -> Int:
        latest = self.end.hi if ending else self.end.hi - min(map(self.chain.consist.run_time, routes))
        latest = min(latest, came.ready.hi + self.longest_stay(index, came, routes))
        old = self.old.stops[index].end if self.old and index < len(self.old.stops) else None
        if latest == came.ready.hi and not self.longest_stay(index, came, routes):
            return came.ready
        earliest = came.ready.lo
        if not ending and index + 1 == len(self.freedom.layers) and self.leaves_at_once(routes):
            longest = max(map(self.chain.consist.run_time, routes)) + max(map(max, self.chain.departs), default=0)
            longest += self.most_slowed
            straight = self.exit_by_a in (TRUE, FALSE) and all(
                (r.entry == "A") != (self.exit_by_a == TRUE) for r in routes
            )
            earliest = max(earliest, self.end.lo - longest - self.chain.consist.reversal_time * (not straight))
            if earliest == self.end.lo - longest and latest == self.end.hi - longest and not self.most_slowed:
                return self.end.plus(-longest)
        return sliding_time(self.build, self.freedom.radius_at(index), old, earliest, latest)

    def leaves_at_once(self, routes: list[Route]) -> bool:
        """Whether these routes all lead to gates, where a train has no reason to stand."""
        situation, tracks = self.build.situation, {route.destination for route in routes}
        return tracks <= situation.single_file and all(tracks.isdisjoint(t) for t in situation.tracks_for.values())

    def longest_stay(self, index: int, came: Entrance, routes: list[Route]) -> int:
        """A bound where nobody may wait. Narrow windows spare most of the model's pairwise constraints."""
        build, key = self.build, self.chain.key
        world = build.world
        tracks = [world.yard.track[name] for name in came.at]
        if not tracks:
            return 0
        kinds = build.situation.tasks(key) if isinstance(key, Block) else build.situation.tracks_for
        served_here = any(not build.situation.tracks_for.get(kind, frozenset()).isdisjoint(came.at) for kind in kinds)
        if came.driven != TRUE or served_here or any(track.parking or track.kind == "platform" for track in tracks):
            platform = came.first == TRUE and came.driven == TRUE and not served_here and not tracks[0].parking
            if not platform:
                return world.end - world.start
        turning = self.chain.consist.reversal_time
        if came.first == TRUE and isinstance(key, Block):
            dwells = [build.situation.sources[key.source].dwell or 0, *map(max, self.chain.departs)]
            straight = came.by_a in (TRUE, FALSE) and all((r.exit == "A") != (came.by_a == TRUE) for r in routes)
            turning *= not straight or not self.freedom.ends[index].isdisjoint(came.at)
            may_depart = bool(self.chain.departs) and not self.freedom.ends[index].isdisjoint(came.at)
            return max(turning + tracks[0].max_wait, *dwells, world.linger(tracks[0], turns=may_depart))
        return world.end - world.start

    def exit_end(self, chosen: dict[Route, Lit], last: Lit) -> Lit:
        options = [(lit, truth(route.exit == "A")) for route, lit in chosen.items()]
        return self.model.pick_lit([*options, (last if self.leaves != FALSE else FALSE, self.exit_by_a)])

    def turning(self, index: int, came: Entrance, exit_by_a: Lit, drives_off: Lit) -> Lit:
        model = self.model
        if index == 0 and not isinstance(self.chain.key, Block):
            turns = model.new_bool()  # its blocks decide
        else:
            turns = model.all_of(drives_off, came.faces, ~model.differ(came.by_a, exit_by_a))
        for track, here in came.at.items():
            if not self.build.world.yard.track[track].reversal:
                model.clause(~here, ~turns)
        return turns

    def move(self, stay: Stay, on: Lit, chosen: dict[Route, Lit]) -> Move:
        model, start = self.model, stay.end
        duration = model.pick((lit, constant(self.chain.consist.run_time(route))) for route, lit in chosen.items())
        slowed, serving = NO_TIME, self.build.world.yard.served_on_the_move
        if self.most_slowed and any(track in serving for route in chosen for track in route.through):
            slowed, running = model.new_int(0, self.most_slowed), duration
            duration = model.new_int(running.lo, running.hi + slowed.hi)
            model.linear(((running, 1), (slowed, 1), (duration, -1)), 0, 0)
        if duration.fixed:
            end = start.plus(duration.lo)
        elif start.fixed:
            end = duration.plus(start.lo)
        else:
            end = model.new_int(start.lo + duration.lo, min(self.end.hi, start.hi + duration.hi))
            model.linear(((start, 1), (duration, 1), (end, -1)), 0, 0, (on,))
        if self.old and not (self.build.scope.wander and self.freedom.radius is None):
            legs = self.old.legs
            for route, lit in chosen.items():
                model.hint_lit(lit, stay.index < len(legs) and legs[stay.index].route == route)
        return Move(on, chosen, start, duration, end, stay, slowed=slowed)

    def entrance(self, move: Move, before: Entrance) -> Entrance:
        model, into = self.model, defaultdict(list)
        for route, lit in move.routes.items():
            into[route.destination].append(lit)
        at = {track: move.on if len(into) == 1 else model.any_of(lits) for track, lits in into.items()}
        entries = ((lit, before.by_a if r.is_push_up else truth(r.entry == "A")) for r, lit in move.routes.items())
        by_a, pushed = model.pick_lit(entries), move.origin.pushes if move.origin else FALSE
        turned = model.pick_lit((lit, truth(route.turns)) for route, lit in move.routes.items())
        flipped, faces = model.differ(before.flipped, turned), model.any_of((~pushed, before.faces))
        return Entrance(at, move.start, move.end, move.end, by_a, flipped, faces, pushed=pushed)

    def finish(self) -> None:
        model, chain = self.model, self.chain
        lasts = [stay for stay in chain.stays if stay.last != FALSE]
        model.exactly_one([*(stay.last for stay in lasts), ~chain.active])
        at = {track: chain.active if len(self.stops) == 1 else model.any_of(lits) for track, lits in self.stops.items()}

        def time(name: str, wanted: bool) -> Int:
            return model.pick((stay.last, getattr(stay.came, name)) for stay in lasts if wanted)

        def fact(name: str, wanted: bool) -> Lit:
            return model.pick_lit((stay.last, getattr(stay.came, name)) for stay in lasts if wanted)

        # Only blocks that split off, or a tail, need to know more than where and which way round it ends.
        splits, couples = chain.splits != FALSE, chain.splits != FALSE or chain.joins != FALSE
        standing = time("standing", splits)
        chain.final = final = Entrance(
            at, time("start", splits), standing, standing, fact("by_a", couples), fact("flipped", True),
            fact("faces", couples), fact("driven", splits), fact("first", splits),
        )  # fmt: skip
        for stay in lasts if couples else ():
            model.require_le(stay.came.ready, chain.ready, stay.last)
        for goal in self.goals:
            reach(self.build, final, goal)


def reach(build: Build, final: Entrance, goal: Goal) -> None:
    for track, here in final.at.items():
        build.model.clause(~goal.chosen, ~here, goal.at.get(track, FALSE))
    if goal.flipped is not None:
        build.model.same(final.flipped, goal.flipped, goal.chosen)


def anywhere(tracks: Iterable[str]) -> dict[str, Lit]:
    return dict.fromkeys(tracks, TRUE)
