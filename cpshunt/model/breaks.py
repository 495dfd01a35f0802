"""The times that a draft's jobs leave for floating breaks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpshunt.domain.staff import Crew, Driver
from cpshunt.model.draft import Draft, Journey
from cpshunt.model.situation import Key, Situation
from cpshunt.resources.breaks import OpenBreak, open_breaks
from cpshunt.resources.stays import halt_time


class Busy(NamedTuple):
    """A job of a driver or a crew."""

    person: str | None
    start: int
    end: int
    pausable: bool = False


def jobs_on(situation: Situation, key: Key, journey: Journey) -> Iterator[Busy]:
    world, reversal_time = situation.world, situation.consist(key).reversal_time
    for index, (stop, leg) in enumerate(zip(journey.stops, journey.legs, strict=False)):
        reversal = reversal_time if stop.turns else 0
        is_halt = stop.end - stop.standing <= halt_time(world, world.yard.track[stop.track], reversal)
        is_served = any(work.stop == index and not work.over for work in journey.works)
        is_one_trip = index and is_halt and not is_served and not leg.route.is_push_up
        is_one_trip = is_one_trip and not journey.legs[index - 1].route.is_push_up
        yield Busy(leg.driver, stop.standing if is_one_trip else leg.start - reversal, leg.end)
    for work in journey.works:
        yield Busy(work.crew, work.start, work.end, all(task.pausable for _, task in situation.tasks_of(*work.job)))
    if journey.coupling:
        yield Busy(journey.coupling.staff, journey.coupled, journey.coupling.end)


def breaks_left(situation: Situation, draft: Draft, people: Sequence[Crew | Driver]) -> list[tuple[str, OpenBreak]]:
    """Each floating break of some people, with its person's name."""
    breaks = [(person.name, pause) for person in people for pause in open_breaks(situation.world, person)]
    if not breaks:
        return []
    jobs = [job for key, journey in draft.journeys.items() for job in jobs_on(situation, key, journey)]
    left = []
    for name, pause in breaks:
        for job in jobs:
            if job.person == name:
                pause = pause.beside(job.start, job.end, pauses=job.pausable)
        left.append((name, pause))
    return left
