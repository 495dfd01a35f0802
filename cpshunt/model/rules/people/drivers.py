"""Every trip has a driver, who may drive its train, is on duty and has time to walk to it."""

from cpshunt.domain.staff import stints
from cpshunt.model.journeys.chains import previous
from cpshunt.model.journeys.frozen import past_move
from cpshunt.model.rules.people.jobs import breaks_are_taken, couplings_by, jobs_follow_each_other
from cpshunt.model.rules.tasks import within
from cpshunt.model.sat.cp import FALSE, TRUE, Int
from cpshunt.model.situation import Block
from cpshunt.model.variables import Build, Duty, Move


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
        able = [driver.name for driver in world.drivers if driver.may_drive(chain.consist.types)]
        for index, move in enumerate(chain.moves):
            near = [n for n in able if any(p.start <= starts[move].hi and move.end.lo <= p.end for p in hours[n])]
            move.drivers = dict(zip(near, model.choose(len(near), move.on), strict=True))
            for name, chosen in move.drivers.items():
                within(build, starts[move], move.end, hours[name], chosen)
                if index:
                    model.clause(~chosen, ~chain.stays[index].joined, chain.moves[index - 1].drivers.get(name, FALSE))
                if journey:
                    model.hint_lit(chosen, index < len(journey.legs) and journey.legs[index].driver == name)
    duties = [_duty(move, _busy_from(build, move, start)) for move, start in starts.items()]
    duties += couplings_by(build, world.drivers)
    jobs_follow_each_other(build, duties, on_foot=True)
    breaks_are_taken(build, world.drivers, duties)


def _duty(move: Move, start: Int) -> Duty:
    before, after = move.origin, move.destination
    origins = before.came.at if before else {route.origin: lit for route, lit in move.routes.items()}
    ends = after.came.at if after else {route.destination: lit for route, lit in move.routes.items()}
    rides = before.joined if before else FALSE, after.joined if after else FALSE
    return Duty(
        move.on,
        start,
        move.end,
        origins,
        ends,
        move.free,
        move.drivers,
        *rides,
        shortest=move.duration.lo,
        moment=move.start,
    )
