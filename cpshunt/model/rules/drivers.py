"""Every trip has a driver, who is on duty and has time to walk to it."""

from collections import defaultdict

from cpshunt.domain.staff import stints
from cpshunt.model.journeys.chains import previous
from cpshunt.model.journeys.frozen import past_move
from cpshunt.model.rules.tasks import within
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit
from cpshunt.model.situation import Block
from cpshunt.model.variables import Build, Move


def _duty_start(build: Build, move: Move) -> Int:
    """The driver also does the reversal before a move."""
    stay = move.origin
    if stay is None:
        return move.start
    key, before = stay.chain.key, 0
    if isinstance(key, Block) and not stay.index and key == build.situation.sources[key.source].whole:
        before = build.situation.sources[key.source].reversed_for
    turned = move.start.plus(-stay.chain.consist.reversal_time)
    return build.model.pick(((stay.turns, turned), (~stay.turns, move.start.plus(-before))))


def _busy_from(build: Build, move: Move, duty_start: Int) -> Int:
    """A driver stays with the train through a pause within its trip."""
    model, rules, stay = build.model, build.world.rules, move.origin
    if stay is None or stay.joined == FALSE:
        return duty_start
    least_stays = (build.world.yard.track[name].min_stay for name in stay.came.at)
    if not (pause := max(rules.formation + rules.release + rules.headway, *least_stays)):
        return duty_start
    if stay.joined == TRUE:
        return stay.came.standing
    busy = model.new_int(min(duty_start.lo, move.start.lo - pause), move.start.hi)
    model.require_eq(busy, stay.came.standing, stay.joined)
    model.require_eq(busy, duty_start, ~stay.joined, move.on)
    return busy


def trips_have_drivers(build: Build) -> None:
    model, world = build.model, build.world
    if not world.drivers:
        return
    hours = {driver.name: stints(driver.on_duty(world.horizon)) for driver in world.drivers}
    jobs = [*build.moves, *map(past_move, build.situation.reversals)]
    starts = {move: _duty_start(build, move) for move in jobs}
    for chain in build.free:
        journey = previous(build, chain)
        for index, move in enumerate(chain.moves):
            near = [
                n
                for n, periods in hours.items()
                if any(p.start <= starts[move].hi and move.end.lo <= p.end for p in periods)
            ]
            move.drivers = dict(zip(near, model.choose(len(near), move.on), strict=True))
            for name, chosen in move.drivers.items():
                within(build, starts[move], move.end, hours[name], chosen)
                if index:
                    model.clause(~chosen, ~chain.stays[index].joined, chain.moves[index - 1].drivers.get(name, FALSE))
                if journey:
                    model.hint_lit(chosen, index < len(journey.legs) and journey.legs[index].driver == name)
    starts = {move: _busy_from(build, move, start) for move, start in starts.items()}
    free = list(build.free_moves())
    others = [move for move in jobs if not move.free]
    longest = world.yard.longest_walk
    for place, one in enumerate(free):
        for other in (*free[place + 1 :], *others):
            if one.end.hi + longest <= starts[other].lo or other.end.hi + longest <= starts[one].lo:
                continue
            if not (shared := [name for name in one.drivers if name in other.drivers]):
                continue
            orders = [_gets_there(build, a, b, starts[b]) for a, b in ((one, other), (other, one))]
            for name in shared:
                model.clause(~one.drivers[name], ~other.drivers[name], *orders)


def _gets_there(build: Build, first: Move, second: Move, duty_start: Int) -> Lit:
    """A literal that lets one driver make both moves in this order."""
    model, walk = build.model, build.world.yard.walk
    if first.end.lo > duty_start.hi:
        return FALSE
    origins = second.origin.came.at if second.origin else {route.origin: lit for route, lit in second.routes.items()}
    ends = first.destination.came.at if first.destination else {r.destination: lit for r, lit in first.routes.items()}
    # Within a trip the driver rides, so only its last move and the next trip's first are joined by a walk.
    rides = [stay.joined for stay in (first.destination, second.origin) if stay]
    by_time: defaultdict[int, list[tuple[str, str]]] = defaultdict(list)
    for end in ends:
        for origin in origins:
            by_time[walk(end, origin)].append((end, origin))
    if not any(by_time):
        return model.le(first.end, duty_start)
    in_order = model.new_bool()
    model.require_le(first.end, duty_start, in_order)
    for seconds, pairs in by_time.items():
        if not seconds or first.end.hi + seconds <= duty_start.lo:
            continue
        in_time = model.le(first.end.plus(seconds), duty_start)
        for end in dict.fromkeys(end for end, _ in pairs):
            there = model.any_of(origins[origin] for other, origin in pairs if other == end)
            model.clause(~in_order, ~ends[end], ~there, in_time, *rides)
    return in_order
