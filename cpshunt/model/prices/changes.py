"""The price of departing from a reference plan, unit by unit."""

from attrs import frozen

from cpshunt.model.draft import Draft, Journey
from cpshunt.model.prices.pins import orders_that_stand, same_units
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant
from cpshunt.model.situation import Tail
from cpshunt.model.variables import CHANGES, WORK, Build, Chain


@frozen
class _Likeness:
    same_way: Lit  # routes, tasks and people
    times: list[tuple[Int, int]]  # each time beside the reference's


def _likeness(build: Build, chain: Chain, old: Journey | None) -> _Likeness:
    if old is None or len(old.legs) >= len(chain.stays):
        return _Likeness(FALSE, [])
    conditions = [chain.stays[len(old.legs)].last, chain.stays[0].came.at.get(old.stops[0].track, FALSE)]
    times = []
    for leg, move in zip(old.legs, chain.moves, strict=False):
        conditions += [move.routes.get(leg.route, FALSE), move.drivers.get(leg.driver, FALSE) if leg.driver else TRUE]
        times.append((move.start, leg.start))
    works = {work.job: work for work in old.works}
    conditions += [~job.done for key, job in chain.jobs.items() if key not in works]
    for key, work in works.items():
        if (job := chain.jobs.get(key)) is None:
            return _Likeness(FALSE, [])
        conditions += [job.stays.get(work.stop, FALSE), job.facilities.get(work.facility, FALSE)]
        conditions.append(job.crews.get(work.crew, FALSE) if work.crew else TRUE)
        times += [(job.start, work.start), (job.end, work.end)]
    if isinstance(chain.key, Tail) or (
        chain.splits != FALSE and build.scope.baseline and chain.key not in build.scope.baseline.matches
    ):
        times.append((chain.coupled, old.coupled))
    return _Likeness(build.model.all_of(*conditions), times)


def changes_are_priced(build: Build) -> None:
    baseline = build.scope.baseline
    if baseline is None:
        return
    likeness: dict[Chain, _Likeness] = {}

    def like(chain: Chain) -> _Likeness:
        if chain not in likeness:
            likeness[chain] = _likeness(build, chain, baseline.journeys.get(chain.key))
        return likeness[chain]

    old_sink = {u: match.sink for block, match in baseline.matches.items() for u in build.situation.units(block)}
    model, weights, situation = build.model, build.world.weights, build.situation
    for chain in build.free:
        if journey := baseline.journeys.get(chain.key):
            for _, _, stands in orders_that_stand(build, chain, journey):
                lost = ~model.all_of(stands, same_units(build, baseline, chain))
                _charge(build, lost, len(chain.consist.types) * weights.changed_order)
            for added in chain.moves[len(journey.legs) :]:
                _charge(build, added.on, 2 * len(chain.consist.types) * weights.changed_order)
    for block, options in build.matches.items():
        units = [unit for unit in situation.units(block) if unit in old_sink]
        for match, lit in options.items():
            moved = sum(_departure(build, old_sink[unit]) != _departure(build, match.sink) for unit in units)
            _charge(build, lit, moved * weights.changed_departure)
            if block not in build.chains and baseline.matches.get(block) != match:
                _charge(build, lit, len(units) * (weights.changed_unit + weights.changed_track))
        if not units or block not in build.chains:
            continue
        chains, old = build.lineage(block), baseline.matches.get(block)
        same_goal = model.any_of(lit for match, lit in options.items() if old and match.sink == old.sink)
        if old and old.sink and baseline.combines_in(block):
            chains += [build.chains[tail] for tail in build.after(old.slots(block)) if tail in build.chains]
        keys = [chain.key for chain in chains]
        if any(key not in keys for key in baseline.journeys_of(block) if block in baseline.matches):
            same_goal = FALSE
        same_way = model.all_of(same_goal, *(like(chain).same_way for chain in chains))
        times = [pair for chain in chains for pair in like(chain).times] + _timetabled(build, baseline, chains)
        _price(build, build.leaf[block], same_way, times, len(units))


def _departure(build: Build, sink: str | None) -> str | None:
    return sink if sink is not None and build.situation.sinks[sink].departure else None


def _timetabled(build: Build, baseline: Draft, chains: list[Chain]) -> list[tuple[Int, int]]:
    first, last = baseline.journeys.get(chains[0].key), baseline.journeys.get(chains[-1].key)
    if first is None or last is None or len(last.legs) >= len(chains[-1].stays):
        return []
    return [(chains[0].stays[0].came.start, first.start), (chains[-1].stays[len(last.legs)].end, last.end)]


def _price(build: Build, leaf: Lit, same_way: Lit, times: list[tuple[Int, int]], units: int) -> None:
    model, weights = build.model, build.world.weights
    # A shift that would cost more than another track is priced as another track.
    most = weights.changed_track // weights.shifted_minute if weights.shifted_minute else 0
    near, untouched = (FALSE, FALSE) if same_way == FALSE else (model.new_bool(), model.new_bool())
    minutes = constant(0) if near == FALSE else model.new_int(0, most)
    model.clause(~near, same_way)
    model.clause(~untouched, near)
    for time, old in times:
        model.require_eq(time, constant(old), untouched)
        if weights.shifted_minute:
            model.linear(((time, 1), (minutes, -60)), hi=old, when=(near,))
            model.linear(((time, 1), (minutes, 60)), lo=old, when=(near,))
    _charge(build, model.all_of(leaf, ~untouched), units * weights.changed_unit)
    _charge(build, model.all_of(leaf, ~near), units * weights.changed_track)
    _charge(build, minutes, units * weights.shifted_minute)


def _charge(build: Build, amount: Int | Lit, points: int) -> None:
    weights = build.world.weights
    if weights.resemblance is None:
        build.charge(CHANGES, amount, points)
    else:
        build.charge(WORK, amount, points * weights.resemblance // weights.changed_unit)
