"""What the user has fixed. A pin outranks every other cost, but gives way to physics."""

from cpshunt.domain.scenario import Pin
from cpshunt.model.cp import FALSE, TRUE, Int, Lit, constant
from cpshunt.model.situation import Block
from cpshunt.model.variables import PINS, Build


def _at(build: Build, time: Int, value: int) -> Lit:
    return build.model.all_of(build.model.le(time, constant(value)), build.model.le(constant(value), time))


def _ways_to_hold(build: Build, pin: Pin, block: Block) -> list[Lit]:
    model, leaf = build.model, build.leaf[block]
    if pin.kind == "departure":
        sinks = build.situation.sinks
        return [lit for lit, key in build.departures(block) if (d := sinks[key].departure) and d.id == pin.target]
    if block not in build.chains:
        return [leaf]
    if pin.kind == "track":
        carriers = [(leaf, chain) for chain in build.lineage(block)] + list(build.tails(block))
        return [
            model.all_of(lit, s.came.at.get(pin.target or "", FALSE)) for lit, chain in carriers for s in chain.stays
        ]
    jobs = [chain.jobs[pin.target] for chain in build.lineage(block) if pin.target in chain.jobs]
    return [model.all_of(leaf, job.done, _at(build, job.start, pin.time or 0)) for job in jobs]


def pins_hold(build: Build) -> None:
    for pin in build.world.pins:
        blocks = [block for block in build.matches if pin.unit in build.situation.units(block)]
        if not blocks or pin.kind == "orders":
            continue
        if pin.kind != "track" or pin.target not in build.situation.history[pin.unit].tracks:
            ways = [lit for block in blocks for lit in _ways_to_hold(build, pin, block)]
            build.charge(PINS, ~build.model.any_of(ways), 1)


def given_orders_stand(build: Build) -> None:
    model, baseline, given = build.model, build.scope.baseline, build.scope.given
    if baseline is None or not given:
        return
    for chain in build.free:
        if (journey := baseline.journeys.get(chain.key)) is None:
            continue
        same_units = TRUE
        if isinstance(chain.key, str):
            matches = [(build.matches.get(b), baseline.matches[b]) for b in baseline.blocks_in[chain.key]]
            same_units = model.all_of(*(options.get(match, FALSE) for options, match in matches if options))
        for leg in journey.legs:
            if (leg.route.origin, leg.start) in given:
                kept = [
                    model.all_of(
                        move.routes[leg.route], _at(build, move.start, leg.start),
                        move.drivers.get(leg.driver, FALSE) if leg.driver else move.on,
                    )
                    for move in chain.moves
                    if leg.route in move.routes
                ]  # fmt: skip
                build.charge(PINS, ~model.all_of(model.any_of(kept), same_units), 1)
        for work in journey.works:
            track, job = journey.stops[work.stop].track, chain.jobs.get(work.kind)
            if (track, work.start) in given and job:
                there = [model.all_of(lit, chain.stays[i].came.at.get(track, FALSE)) for i, lit in job.stays.items()]
                crew = job.crews.get(work.crew, FALSE) if work.crew else job.done
                place = job.facilities.get(work.facility, FALSE)
                build.charge(
                    PINS, ~model.all_of(model.any_of(there), _at(build, job.start, work.start), crew, place), 1
                )
    for block in build.placed_blocks():
        match = baseline.matches.get(block)
        if match and match.sink and (journey := baseline.journeys.get(baseline.tail(block) or block)):
            if (journey.stops[-1].track, journey.end) in given and match.sink in build.times:
                kept_match = model.all_of(
                    build.matches[block].get(match, FALSE), _at(build, build.times[match.sink], journey.end)
                )
                build.charge(PINS, ~kept_match, 1)
