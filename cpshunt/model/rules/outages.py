"""Closed parts and failed units."""

from cpshunt.domain.outage import Closure, Failure
from cpshunt.model.rules.calls import approach_period
from cpshunt.model.rules.passing import open_passing_trains
from cpshunt.model.sat.cp import TRUE, Int, constant
from cpshunt.model.variables import LOST_TRAINS, Build


def _period(build: Build, outage: Closure | Failure) -> tuple[Int, Int]:
    return constant(outage.start), constant(outage.until(build.world.end + 1))


def closed_parts_are_unused(build: Build) -> None:
    model = build.model
    for closure in build.world.closures:
        closed, part = _period(build, closure), closure.part
        if closure.facility:
            for job in (job for chain in build.free for job in chain.jobs.values() if part in job.facilities):
                if not job.pausable:
                    model.apart(job.start, job.end, *closed, ~job.facilities[part])
            continue
        for move in build.free_moves():
            if uses := [lit for route, lit in move.routes.items() if route.origin == part or part in route.parts]:
                model.apart(move.start, move.end, *closed, ~model.any_of(uses))
        for call in (call for call in build.calls if call.free):
            if call.train.track == part:
                model.apart(call.time, call.time.plus(1), *closed, ~call.runs)
            if part in build.world.approach(call.train).parts:
                model.apart(*approach_period(build, call), *closed, ~call.runs)


def held_trains_avoid_closures(build: Build) -> None:
    """A passing train that finds its way closed is lost, unless it can be held up until the part reopens."""
    model, world = build.model, build.world
    for train, delay in open_passing_trains(build):
        for closure in (closure for closure in world.closures if not closure.facility):
            for taken in (taken for taken in train.occupations(world.yard) if taken.part == closure.part):
                start, (closes, reopens) = delay.plus(taken.start), _period(build, closure)
                warned = TRUE if closure.known is None else model.le(constant(closure.known), start)
                blocked = model.all_of(model.lt(start, reopens), model.lt(closes, delay.plus(taken.end)), warned)
                build.charge(LOST_TRAINS, blocked, world.weights.blocked_train)


def failed_units_stay(build: Build) -> None:
    model = build.model
    for failure in build.world.failures:
        failed = _period(build, failure)
        for block in build.placed_blocks():
            if failure.unit not in build.situation.units(block):
                continue
            for lit, sink in build.departures(block):
                model.apart(build.times[sink], build.times[sink].plus(1), *failed, ~lit)
            for lit, chain in build.carriers(block) if failure.immobile else ():
                for move in chain.moves:
                    model.apart(move.start, move.start.plus(1), *failed, ~lit, ~move.on)
