"""Prices that only guide the search: they make each train leave room for those not yet planned."""

from collections import Counter
from functools import lru_cache
from itertools import accumulate
from statistics import mean

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import stints
from cpshunt.domain.stock import Task
from cpshunt.model.draft import Match
from cpshunt.model.situation import Block, Situation
from cpshunt.model.variables import SERVICE, WORK, Build

LONG_STAYS = (900, 3600, 10_800)  # beyond its tasks; a stay pays once for each of these that it passes
FULL_YARD = 0.6
WAITING_STEP = 600

# In the points of the work weights, where a simple trip is 110.
LONG_STAY_PRICE = 320  # on a track that others cannot do without
RUNNING_MINUTE_PRICE = 4
WAITING_STEP_PRICE = 25  # of a task for a busy crew
SHORT_STAY_PRICE = 60  # for a unit that leaves as soon as it has come


def _peak_fill(situation: Situation) -> float:
    """The share of the parking length that the stock takes when most of it is in."""
    changes = [(source.time, situation.consist(source.whole).length) for source in situation.sources.values()]
    changes += [(sink.time, -situation.consist(key).length) for key, sink in situation.sinks.items()]
    room = sum(track.length for track in situation.world.yard.tracks if track.parking)
    return max(accumulate(change for _, change in sorted(changes)), default=0) / room if room else 0.0


@lru_cache(maxsize=4)
def _scarcity(situation: Situation) -> dict[str, float]:
    """How much other trains need each track, from 0 to 1: for their tasks, and to run through."""
    yard = situation.world.yard
    need: dict[str, float] = {}
    work = [task.kind for past in situation.history.values() for task in past.tasks]
    gateways = {source.track for source in situation.sources.values() if source.arrival}
    for kind in set(work):
        tracks = situation.tracks_for.get(kind, frozenset())
        for name in tracks:
            need[name] = max(need.get(name, 0.0), 1 / len(tracks) if len(tracks) < 4 else 0.0)
        routes = [
            r for gateway in gateways for r in situation.catalogue.routes_from(gateway) if r.destination in tracks
        ]
        if routes and all(route.through for route in routes):
            quickest = min(routes, key=lambda route: route.run_time)
            for name in quickest.through:
                need[name] = max(need.get(name, 0.0), 0.6)
    if _peak_fill(situation) > FULL_YARD:
        # In a full yard the far tracks must fill first, while they can still be reached.
        beyond = Counter[str]()
        typical = mean(track.length for track in yard.tracks if track.parking)
        for gateway in gateways:
            routes = [
                route for route in situation.catalogue.routes_from(gateway) if yard.track[route.destination].parking
            ]
            ways = Counter(route.destination for route in routes)
            for route in routes:
                for name in route.through:
                    beyond[name] += yard.track[route.destination].length // ways[route.destination] // len(gateways)
        need |= {name: max(need.get(name, 0.0), min(1.0, length / typical / 2)) for name, length in beyond.items()}
    return {name: share for name, share in need.items() if share and yard.track[name].parking}


@lru_cache(maxsize=4)
def _bottlenecks(situation: Situation) -> dict[str, float]:
    """The kinds of task whose crews have little time to spare, each with its mean work."""
    world, needed = situation.world, Counter[str]()
    tasks = [task for past in situation.history.values() for task in past.tasks if task.skill]
    for task in tasks:
        needed[task.skill or ""] += max(task.work, task.duration)
    offered = {
        skill: sum(
            s.people * (s.end - s.start) for c in world.crews if skill in c.skills for s in c.on_duty(world.horizon)
        )
        for skill in needed
    }
    kinds = {task.kind for task in tasks if task.skill and needed[task.skill] > offered[task.skill] / 3}
    return {kind: mean(max(task.work, task.duration, 1) for task in tasks if task.kind == kind) for kind in kinds}


def leave_room(build: Build) -> None:
    model, situation = build.model, build.situation
    scarcity = _scarcity(situation)
    for chain in build.free:
        for job in chain.jobs.values():
            if job.kind in _bottlenecks(situation) and not job.start.fixed:
                steps = model.new_int(0, (job.start.hi - job.start.lo) // WAITING_STEP)
                model.linear(
                    ((job.start, 1), (steps, -WAITING_STEP)), hi=job.start.lo + WAITING_STEP - 1, when=(job.done,)
                )
                # In proportion to the work, so that the order of jobs is free and only idle time costs.
                work = sum(max(task.work, task.duration) for _, task in job.tasks)
                build.charge(WORK, steps, max(1, round(WAITING_STEP_PRICE * work / _bottlenecks(situation)[job.kind])))
        if build.scope.freedom[chain.key].radius is not None:
            continue
        for stay in chain.stays:
            scarce = {name: here for name, here in stay.counted.items() if name in scarcity}
            work = sum(job.duration.lo for job in chain.jobs.values() if stay.index in job.stays)
            for extra in LONG_STAYS if scarce else ():
                long = model.lt(stay.came.standing.plus(work + extra), stay.end)
                for name, here in scarce.items():
                    build.charge(WORK, model.all_of(here, long), round(LONG_STAY_PRICE * scarcity[name]))
        for move in chain.moves:
            for route, lit in move.routes.items():
                build.charge(WORK, lit, RUNNING_MINUTE_PRICE * (route.run_time // 60))


def _has_worked(build: Build, block: Block, match: Match) -> bool:
    """A match needs no estimate if a known journey makes it in the time that there is."""
    situation, baseline = build.situation, build.scope.baseline
    if baseline is None or baseline.matches.get(block) != match or match.sink is None:
        return False
    source = situation.sources[block.source]
    lead, last = (
        baseline.journeys.get(source.whole),
        baseline.journeys.get(situation.sinks[match.sink].whole) or baseline.journeys.get(block),
    )
    return bool(
        lead
        and last
        and source.time <= lead.stops[0].ready + 600
        and last.end <= situation.sinks[match.sink].time + 600
    )


def _first_chance(world: Scenario, task: Task, time: int) -> int:
    """When a facility for a task is next open, and a crew for it on duty."""
    hours = [f.hours or (world.horizon,) for f in world.yard.facilities if task.kind in f.tasks]
    duties = [stints(crew.on_duty(world.horizon)) for crew in world.crews if task.skill in crew.skills]
    for options in (hours, duties):
        starts = [max(time, period.start) for periods in options for period in periods if period.end > time]
        time = min(starts, default=time)
    return time


@lru_cache(maxsize=4096)
def _time_for_tasks(situation: Situation, block: Block) -> int:
    """Roughly how long a block must stay for its tasks: waiting for them, getting there, the work and the margin."""
    tasks = [task for pairs in situation.tasks(block).values() for _, task in pairs if task.priority != "optional"]
    time = situation.sources[block.source].time
    start = max((_first_chance(situation.world, task, time + task.release) for task in tasks), default=time)
    work = sum(task.duration + task.work // 4 + 600 for task in tasks)
    return start - time + work + max((task.due for task in tasks), default=0)


def prefer_workable_matches(build: Build) -> None:
    """Last in, first out keeps trains out of each other's way. A deferred block should have time for its tasks."""
    situation, world = build.situation, build.world
    span = max(1, min(86_400, world.end - situation.now))
    for block in build.scope.choices:
        source = situation.sources[block.source]
        work = _time_for_tasks(situation, block)
        for match, lit in build.matches.get(block, {}).items():
            stay = (world.end if match.sink is None else situation.sinks[match.sink].time) - source.time
            share = min(1.0, max(0.0, stay / span))
            build.charge(WORK, lit, round(SHORT_STAY_PRICE * (block.hi - block.lo) * (1 - share * share)))
            if block not in build.chains and match.sink is not None:
                short = work + situation.transfer_time(block, match.sink, partial=build.is_partial(block, match)) - stay
                doubt = 0 if _has_worked(build, block, match) else max(0, short)
                build.charge(SERVICE, lit, doubt + build.scope.foreseen.get((block, match), 0))
