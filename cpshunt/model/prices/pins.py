"""What the user has fixed. A pin outranks every other cost, but gives way to physics."""

from collections.abc import Iterator

from cpshunt.domain.scenario import Pin
from cpshunt.model.draft import Draft, Journey
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant
from cpshunt.model.situation import Block, Tail
from cpshunt.model.variables import PINS, Build, Chain


def _at(build: Build, time: Int, value: int) -> Lit:
    return build.model.all_of(build.model.le(time, constant(value)), build.model.le(constant(value), time))


def _ways_to_hold(build: Build, pin: Pin, block: Block) -> list[Lit]:
    model, leaf = build.model, build.leaf[block]
    if pin.kind == "departure":
        sinks = build.situation.sinks
        return [lit for lit, key in build.departures(block) if (d := sinks[key].departure) and d.id == pin.target]
    if block not in build.chains:
        return [leaf]
    carriers = build.carriers(block)
    if pin.kind == "track":
        return [
            model.all_of(lit, s.came.at.get(pin.target or "", FALSE)) for lit, chain in carriers for s in chain.stays
        ]
    jobs = [
        job
        for _, chain in carriers
        for (kind, units), job in chain.jobs.items()
        if kind == pin.target and pin.unit in units
    ]
    return [model.all_of(leaf, job.done, _at(build, job.start, pin.time or 0)) for job in jobs]


def pins_hold(build: Build) -> None:
    for pin in build.world.pins:
        blocks = [block for block in build.matches if pin.unit in build.situation.units(block)]
        if not blocks or pin.kind == "orders":
            continue
        if pin.kind != "track" or pin.target not in build.situation.history[pin.unit].tracks:
            ways = [lit for block in blocks for lit in _ways_to_hold(build, pin, block)]
            build.charge(PINS, ~build.model.any_of(ways), 1)


def orders_that_stand(build: Build, chain: Chain, old: Journey) -> Iterator[tuple[str, int, Lit]]:
    """The track and start of each old move and task, with the literal that says that it stands as it was."""
    model = build.model
    for leg in old.legs:
        kept = [
            model.all_of(
                move.routes[leg.route],
                _at(build, move.start, leg.start),
                move.drivers.get(leg.driver, FALSE) if leg.driver else move.on,
            )
            for move in chain.moves
            if leg.route in move.routes
        ]
        yield leg.route.origin, leg.start, model.any_of(kept)
    for work in old.works:
        track, job = work.over or old.stops[work.stop].track, chain.jobs.get(work.job)
        if job is None:
            yield track, work.start, FALSE
            continue
        there = [model.all_of(lit, chain.stays[i].came.at.get(track, FALSE)) for i, lit in job.stays.items()]
        there += [lit for (_, over), lit in job.moves.items() if over == track]
        crew = job.crews.get(work.crew, FALSE) if work.crew else job.done
        place = job.facilities.get(work.facility, FALSE)
        yield track, work.start, model.all_of(model.any_of(there), _at(build, job.start, work.start), crew, place)


def same_units(build: Build, baseline: Draft, chain: Chain) -> Lit:
    """A tail's orders only stand for the units that they were given to."""
    blocks = baseline.blocks_in.get(chain.key.sink, ()) if isinstance(chain.key, Tail) else ()
    return build.model.all_of(*(build.matches[b].get(baseline.matches[b], FALSE) for b in blocks if b in build.matches))


def given_orders_stand(build: Build) -> None:
    model, baseline, given = build.model, build.scope.baseline, build.scope.given
    if baseline is None or not given:
        return
    for chain in build.free:
        if old := baseline.journeys.get(chain.key):
            for track, start, stands in orders_that_stand(build, chain, old):
                if (track, start) in given:
                    build.charge(PINS, ~model.all_of(stands, same_units(build, baseline, chain)), 1)
    for block, options in build.matches.items():
        match = baseline.matches.get(block)
        old = baseline.journeys.get([block, *baseline.after(block)][-1])
        if match and match.sink and old and (old.stops[-1].track, old.end) in given:
            punctual = _at(build, build.times[match.sink], old.end) if match.sink in build.times else TRUE
            build.charge(PINS, ~model.all_of(options.get(match, FALSE), punctual), 1)
