"""Tasks on the move: a train that runs through a facility is slowed by the time that they take."""

from itertools import permutations

from cpshunt.model.sat.cp import Lit, constant
from cpshunt.model.variables import Build, Chain, Job, Move


def passes_for(build: Build, chain: Chain, kind: str) -> list[tuple[int, str]]:
    """The moves of a chain that may run over a track which offers a kind of task, each with that track."""
    serving = build.world.yard.served_on_the_move
    return [
        (index, track)
        for index, move in enumerate(chain.moves)
        for track in serving
        if kind in serving[track] and not move.slowed.fixed and any(track in route.through for route in move.routes)
    ]


def job_lies_in_its_move(build: Build, move: Move, job: Job, track: str, chosen: Lit) -> None:
    """It begins once the train has reached the track, and the rest of the way comes after it."""
    model, yard = build.model, build.world.yard
    assert move.origin
    routes = {route: lit for route, lit in move.routes.items() if track in route.through}
    model.clause(~chosen, *routes.values())
    able = (yard.facility[name] for name in job.facilities)
    model.clause(~chosen, *(job.facilities[f.name] for f in able if f.run_through and track in f.tracks))
    for route, lit in routes.items():
        before = yard.run_time_to(route.origin, route.parts, track)
        model.require_le(move.start.plus(before), job.start, chosen, lit)
        model.require_le(job.end.plus(move.origin.chain.consist.run_time(route) - before), move.end, chosen, lit)


def moves_are_slowed(build: Build, chain: Chain) -> None:
    model = build.model
    for index, move in enumerate(chain.moves):
        if move.slowed.fixed:
            continue
        jobs = [(job, t, lit) for job in chain.jobs.values() for (at, t), lit in job.moves.items() if at == index]
        times = [(model.pick(((lit, job.duration), (~lit, constant(0)))), 1) for job, _, lit in jobs]
        model.linear([*times, (move.slowed, -1)], 0, 0)
        for (first, here, one), (second, there, other) in permutations(jobs, 2):
            for route, lit in move.routes.items():
                if here in route.through and there in route.through[route.through.index(here) + 1 :]:
                    model.require_le(first.end, second.start, one, other, lit)
