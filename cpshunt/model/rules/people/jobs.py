"""What drivers and crews have in common: one job at a time, time to walk to the next, and time for their breaks."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from cpshunt.domain.staff import Crew, Driver, stints
from cpshunt.model.breaks import breaks_left
from cpshunt.model.journeys.chains import previous
from cpshunt.model.rules.tasks import within
from cpshunt.model.sat.cp import FALSE, Lit, constant
from cpshunt.model.variables import Build, Duty
from cpshunt.resources.windows import without

Walk = Callable[[str, str], int]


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


def jobs_follow_each_other(build: Build, duties: list[Duty], walk: Walk, longest_walk: int) -> None:
    free, others = [duty for duty in duties if duty.free], [duty for duty in duties if not duty.free]
    for place, one in enumerate(free):
        for other in (*free[place + 1 :], *others):
            if one.end.hi + longest_walk <= other.start.lo or other.end.hi + longest_walk <= one.start.lo:
                continue
            if not (shared := [name for name in one.people if name in other.people]):
                continue
            orders = _gets_there(build, one, other, walk), _gets_there(build, other, one, walk)
            for name in shared:
                build.model.clause(~one.people[name], ~other.people[name], *orders)


def _gets_there(build: Build, first: Duty, second: Duty, walk: Walk) -> Lit:
    """A literal that lets one person do both jobs in this order."""
    model = build.model
    if first.end.lo > second.start.hi:
        return FALSE
    by_time: defaultdict[int, list[tuple[str, str]]] = defaultdict(list)
    for end in first.destinations:
        for origin in second.origins:
            by_time[walk(end, origin)].append((end, origin))
    if not any(by_time):
        return model.le(first.end, second.start)
    in_order = model.new_bool()
    model.require_le(first.end, second.start, in_order)
    for seconds, pairs in by_time.items():
        if not seconds or first.end.hi + seconds <= second.start.lo:
            continue
        in_time = model.le(first.end.plus(seconds), second.start)
        for end in dict.fromkeys(end for end, _ in pairs):
            there = model.any_of(second.origins[origin] for other, origin in pairs if other == end)
            # Within a trip the driver rides, so only its last move and the next trip's first are joined by a walk.
            model.clause(~in_order, ~first.destinations[end], ~there, in_time, first.rides_on, second.rides_in)
    return in_order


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
