"""What drivers and crews have in common: one job at a time, time to walk to the next, and time for their breaks."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

from cpshunt.domain.staff import Crew, Driver, stints
from cpshunt.model.breaks import breaks_left
from cpshunt.model.journeys.chains import previous
from cpshunt.model.rules.tasks import within
from cpshunt.model.sat.cp import FALSE, TRUE, Lit, constant
from cpshunt.model.situation import Situation
from cpshunt.model.variables import Build, Duty
from cpshunt.resources.windows import without

Tracks = tuple[str, ...]
Distances = list[tuple[int, list[tuple[Tracks, Tracks]]]]


class Gap(NamedTuple):
    """The time between two frozen jobs of one person, or before the first or after the last."""

    before: Duty | None
    after: Duty | None

    def has_room_for(self, duty: Duty) -> bool:
        start = max(duty.start.lo, self.before.end.lo) if self.before else duty.start.lo
        end = min(duty.end.hi, self.after.start.lo) if self.after else duty.end.hi
        return start <= duty.start.hi and duty.end.lo <= end and start + duty.shortest <= end


def couplings_by(build: Build, people: Sequence[Crew | Driver]) -> list[Duty]:
    """The splits and combines, if it is these people who make them. Each free one gets somebody."""
    world = build.world
    if not world.couplers or world.couplers[0] not in people:
        return []
    for chain in build.free:
        if duty := chain.coupling:
            old = previous(build, chain)
            able = [one for one in world.couplers if isinstance(one, Crew) or one.may_drive(chain.consist.types)]
            for person, chosen in zip(able, build.model.choose(len(able), duty.on), strict=True):
                duty.people[person.name] = chosen
                within(build, duty.start, duty.end, stints(person.on_duty(world.horizon)), chosen)
                if old and old.coupling:
                    build.model.hint_lit(chosen, old.coupling.staff == person.name)
    return [chain.coupling for chain in build.chains.values() if chain.coupling]


def jobs_follow_each_other(build: Build, duties: list[Duty], *, on_foot: bool) -> None:
    """Those who go `on_foot` need time to walk between them."""
    model, free = build.model, [duty for duty in duties if duty.free]
    people = {name for duty in free for name in duty.people}
    gaps = {name: _gaps([duty for duty in duties if not duty.free and name in duty.people]) for name in people}
    walks = _Walks(build, on_foot)
    longest_walk = build.world.yard.longest_walk if on_foot else 0
    for place, one in enumerate(free):
        for name, chosen in one.people.items():
            roomy = [gap for gap in gaps[name] if gap.has_room_for(one)]
            for gap, in_it in zip(roomy, model.choose(len(roomy), chosen), strict=True):
                if gap.before:
                    walks.follow(gap.before, one, in_it)
                if gap.after:
                    walks.follow(one, gap.after, in_it)
        for other in free[place + 1 :]:
            if one.end.hi + longest_walk <= other.start.lo or other.end.hi + longest_walk <= one.start.lo:
                continue
            if shared := [name for name in one.people if name in other.people]:
                same_person, is_first = model.new_bool(), model.lt(one.moment, other.moment)
                for name in shared:
                    model.clause(~one.people[name], ~other.people[name], same_person)
                walks.follow(one, other, same_person, is_first)
                walks.follow(other, one, same_person, ~is_first)


def _gaps(frozen: list[Duty]) -> list[Gap]:
    """Jobs of the past may overlap each other."""
    gaps, before = [], None
    for duty in sorted(frozen, key=lambda duty: (duty.start.lo, duty.end.lo)):
        if before is None or before.end.lo <= duty.start.lo:
            gaps.append(Gap(before, duty))
        if before is None or before.end.lo <= duty.end.lo:
            before = duty
    return [*gaps, Gap(before, None)]


@lru_cache(maxsize=4)
def _distances_in(situation: Situation) -> Callable[[Tracks, Tracks], Distances]:
    """One memory for each search, so that it does not keep old ones alive."""
    return lru_cache(maxsize=20_000)(partial(_distances, situation.world.yard.walk))


def _distances(walk: Callable[[str, str], int], ends: Tracks, origins: Tracks) -> Distances:
    """For each time that a walk may take, groups of ends with the origins that are at least so far from them."""
    by_time = defaultdict[int, dict[Tracks, Tracks]](dict)
    for end in ends:
        for seconds in {walk(end, origin) for origin in origins} - {0}:
            so_far = tuple(origin for origin in origins if walk(end, origin) >= seconds)
            by_time[seconds][so_far] = (*by_time[seconds].get(so_far, ()), end)
    return [(seconds, [(near, far) for far, near in by_time[seconds].items()]) for seconds in sorted(by_time)]


class _Walks:
    """Writes that one person does two jobs in turn."""

    def __init__(self, build: Build, on_foot: bool) -> None:
        self.model, self.distances, self.on_foot = build.model, _distances_in(build.situation), on_foot
        self.ends_on = cache(lambda duty, tracks: self._on_any(duty.destinations, tracks))
        self.starts_on = cache(lambda duty, tracks: self._on_any(duty.origins, tracks))

    def _on_any(self, places: dict[str, Lit], tracks: Tracks) -> Lit:
        """Of a job that is done."""
        return TRUE if len(tracks) == len(places) else self.model.any_of(places[track] for track in tracks)

    def follow(self, first: Duty, second: Duty, *when: Lit) -> None:
        model = self.model
        model.require_le(first.end, second.start, *when)
        # Within a trip the driver rides, so only its last move and the next trip's first are joined by a walk.
        walks = *when, ~first.rides_on, ~second.rides_in
        if not self.on_foot or FALSE in walks:
            return
        for seconds, groups in self.distances(tuple(first.destinations), tuple(second.origins)):
            if first.end.hi + seconds <= second.start.lo:
                continue
            pairs = [(self.ends_on(first, ends), self.starts_on(second, origins)) for ends, origins in groups]
            so_far: tuple[Lit, ...] = pairs[0]
            if len(pairs) > 1:
                so_far = (model.new_bool(),)
                for here, there in pairs:
                    model.clause(~here, ~there, *so_far)
            model.require_le(first.end.plus(seconds), second.start, *walks, *so_far)


def breaks_are_taken(build: Build, people: Sequence[Crew | Driver], duties: list[Duty]) -> None:
    """Each floating break starts at one of the times that the frozen jobs leave for it."""
    model = build.model
    for name, pause in breaks_left(build.situation, build.draft.omitting(build.scope.freedom), people):
        own = [duty for duty in duties if duty.free and name in duty.people]
        if not (own and pause.starts):
            continue
        first, last = pause.starts[0][0], pause.starts[-1][1]
        if first + pause.length <= min(duty.start.lo for duty in own) or max(duty.end.hi for duty in own) <= last:
            continue
        start = model.new_int(first, last)
        model.avoid(start, [(since, until + 1) for since, until in without(first, last, pause.starts)])
        for duty in own:
            stops_for_it = model.le(constant(pause.last), start) if duty.pausable else FALSE
            model.apart(duty.start, duty.end, start, start.plus(pause.length), ~duty.people[name], stops_for_it)
