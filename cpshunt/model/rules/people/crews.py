"""Crews: one job at a time, inside their hours, at the pace of the people on duty."""

from collections import defaultdict

from cpshunt.domain.staff import Shift, stints
from cpshunt.model.journeys.chains import previous
from cpshunt.model.rules.people.jobs import breaks_are_taken, couplings_by, jobs_follow_each_other
from cpshunt.model.rules.tasks import shared_work, within
from cpshunt.model.sat.cp import TRUE, Lit, constant
from cpshunt.model.variables import Build, Chain, Duty, Job


def jobs_have_crews(build: Build) -> None:
    model, world = build.model, build.world
    if not world.crews:
        return
    duties = {crew.name: crew.on_duty(world.horizon) for crew in world.crews}
    for chain in build.free:
        journey = previous(build, chain)
        for key, job in chain.jobs.items():
            if not (skills := {task.skill for _, task in job.tasks if task.skill}):
                continue
            able = [crew.name for crew in world.crews if skills <= set(crew.skills)]
            job.crews = dict(zip(able, model.choose(len(able), job.done), strict=True))
            for name, chosen in job.crews.items():
                if journey:
                    model.hint_lit(chosen, any(w.job == key and w.crew == name for w in journey.works))
                if not job.pausable:
                    within(build, job.start, job.end, stints(duties[name]), chosen)
                    if shared_work(job.tasks):
                        _work_gets_done(build, job, duties[name], chosen)
    jobs = [_duty(build, chain, job) for chain in build.chains.values() for job in chain.jobs.values() if job.crews]
    jobs += couplings_by(build, world.crews)
    for past in (service for service in build.situation.services if service.crew):
        at, crew = {past.track: TRUE}, {past.crew or "": TRUE}
        jobs.append(Duty(TRUE, constant(past.start), constant(past.end), at, at, False, crew))
    jobs_follow_each_other(build, jobs, on_foot=world.rules.crews_walk)
    breaks_are_taken(build, world.crews, jobs)


def _duty(build: Build, chain: Chain, job: Job) -> Duty:
    ways = defaultdict(list)
    for index, here in job.stays.items():
        for track, there in chain.stays[index].came.at.items():
            if track in build.situation.tracks_for.get(job.kind, ()):
                ways[track].append((here, there))
    for (_, track), over in job.moves.items():
        ways[track].append((over, TRUE))
    model = build.model
    if len(ways) > 1 and build.world.rules.crews_walk and build.world.yard.longest_walk:
        at = {track: model.any_of(model.all_of(*lits) for lits in own) for track, own in ways.items()}
    else:
        at = dict.fromkeys(ways, job.done)
    return Duty(
        job.done, job.start, job.end, at, at, chain.free, job.crews, pausable=job.pausable, shortest=job.duration.lo
    )


def _work_gets_done(build: Build, job: Job, duty: tuple[Shift, ...], chosen: Lit) -> None:
    """A job lasts until the people on duty have done its work, which depends on the steps it starts and ends in."""
    model, work = build.model, shared_work(job.tasks)
    overrun = sum(task.overrun for _, task in job.tasks)
    until, spans = job.end.plus(-overrun), []
    for place, first in enumerate(duty):
        between = 0
        for last, before in zip(duty[place:], (first, *duty[place:]), strict=False):
            if (last is not first and last.start != before.end) or between >= work + job.duration.lo * last.people:
                break
            if (
                first.start <= job.start.hi
                and job.start.lo < first.end
                and last.start <= until.hi
                and until.lo <= last.end
            ):
                spans.append((first, last, between))
            between += last.people * (last.end - last.start) * (last is not first)
    for (first, last, between), lit in zip(spans, model.choose(len(spans), chosen), strict=True):
        model.linear(((job.start, 1),), first.start, first.end - 1, (lit,))
        model.linear(((until, 1),), last.start + 1, last.end, (lit,))
        if first is last:
            model.require_eq(job.duration, constant(max(job.duration.lo, -(-work // first.people) + overrun)), lit)
            continue
        edges = first.people * first.end + between - last.people * last.start
        done = ((job.start, -first.people), (until, last.people), (TRUE, edges))
        model.linear(done, lo=work, when=(lit,))
        model.linear(done, hi=work + last.people - 1, when=(lit, model.lt(constant(job.duration.lo), job.duration)))
