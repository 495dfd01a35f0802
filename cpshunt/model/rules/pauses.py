"""A pausable task lasts for its work and the pauses in it. On a unit that stays, it may be left unfinished."""

from collections.abc import Iterator

from cpshunt.domain.staff import Crew, Shift
from cpshunt.model.rules.tasks import least_duration, shared_work
from cpshunt.model.sat.cp import FALSE, TRUE, Lit, constant
from cpshunt.model.variables import WORK, Build, Chain, Job
from cpshunt.resources.slots import pausing_starts, working_spells
from cpshunt.resources.windows import without


def pausable_tasks_get_their_time(build: Build) -> None:
    for chain in build.free:
        for job in chain.jobs.values():
            if job.pausable:
                crews: list[tuple[Crew | None, Lit]] = [
                    (crew, job.crews[crew.name]) for crew in build.world.crews if crew.name in job.crews
                ]
                for name, at_facility in job.facilities.items():
                    for crew, staffed in crews or [(None, TRUE)]:
                        spells = working_spells(build.world, build.world.yard.facility[name], crew)
                        ways = [*_finished(build, job, spells), *_unfinished(build, chain, job, spells)]
                        build.model.clause(~at_facility, ~staffed, *ways)


def _finished(build: Build, job: Job, spells: list[Shift]) -> Iterator[Lit]:
    """A literal for each length that it may have."""
    model, start = build.model, job.start
    for (seconds, pauses), starts in pausing_starts([task for _, task in job.tasks], spells).items():
        if starts[0][0] <= start.hi and start.lo <= starts[-1][1]:
            lasts = model.new_bool()
            model.require_eq(job.duration, constant(seconds), lasts)
            model.avoid(start, [(first, last + 1) for first, last in without(start.lo, start.hi, starts)], lasts)
            for on_the_move in job.moves.values() if pauses else ():
                model.clause(~lasts, ~on_the_move)
            yield lasts


def _unfinished(build: Build, chain: Chain, job: Job, spells: list[Shift]) -> Iterator[Lit]:
    """A literal for each spell in which it may begin, to go on until the period ends."""
    model, end = build.model, build.world.end
    if job.end.hi < end:
        return
    stays = model.any_of(model.all_of(here, ~chain.stays[index].leaves) for index, here in job.stays.items())
    least, work = least_duration(job.tasks), shared_work(job.tasks)
    overrun = sum(task.overrun for _, task in job.tasks)
    for place, spell in enumerate(spells if stays != FALSE else ()):
        later = spells[place + 1 :]
        time_left = least - sum(other.end - other.start for other in later)
        work_left = work - sum(other.people * (other.end - other.start) for other in later) if work else 0
        work_left += overrun * spells[-1].people * bool(work)
        if max(time_left, work_left) <= 0:
            continue
        begins = model.new_bool()
        for condition in (stays, ~chain.splits, ~chain.joins):
            model.clause(~begins, condition)
        model.linear(((job.start, 1),), spell.start, spell.end - 1, (begins,))
        model.require_eq(job.end, constant(end), begins)
        minutes = model.new_int(0, max(time_left, work_left) // 60 + 1)
        for left, pace in ((time_left, 1), (work_left, spell.people)):
            model.linear(((minutes, 60), (job.start, -pace)), lo=left - pace * spell.end, when=(begins,))
        build.charge(WORK, minutes, build.world.weights.carried_minute)
        yield begins
