"""Times at which a track must be empty: for a passing train, before an arrival at a platform, and in a possession."""

from collections import defaultdict
from collections.abc import Iterator

from cpshunt.domain.timetable import Occupation, PassingTrain
from cpshunt.model.rules.passing import fixed_passing_trains, open_passing_trains
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Interval, Lit, constant, fixed_intervals
from cpshunt.model.situation import Block
from cpshunt.model.variables import LOST_TRAINS, Build, Stay


def _clear_from(build: Build, train: PassingTrain, taken: Occupation) -> int:
    if build.world.yard.track[taken.part].kind != "platform":
        return taken.start
    return min(taken.start, (train.time if taken.part == train.stop else taken.start) - build.world.rules.buffer)


def _buffers(build: Build) -> Iterator[tuple[str, str, Int, Lit, bool]]:
    for key, chain in build.chains.items() if build.world.rules.buffer else ():
        if isinstance(key, Block) and (source := build.situation.sources[key.source]).whole == key:
            platform = build.world.yard.track[source.track].kind == "platform"
            if source.arrival and platform and not source.arrival.joins:
                yield source.track, source.key, chain.stays[0].came.start, chain.active, chain.free


def _stays_away(build: Build, stay: Stay, start: Int, end: Int, *unless: Lit) -> None:
    """An arrival that runs straight on is still on its track for that second."""
    since = stay.came.start
    if stay.end != since:
        build.model.apart(since, stay.end, start, end, *unless)
    if stay.end.lo <= since.hi and (stay.index == 0 or stay.end == since):
        build.model.apart(since, since.plus(1), start, end, *unless)


def _keep_clear(build: Build, track: str, start: Int, end: Int, unless: Lit, owner: str) -> None:
    for stay, here in build.stays_on.get(track, ()):
        key = stay.chain.key
        if not (isinstance(key, Block) and key.source == owner):
            _stays_away(build, stay, start, end, ~here, unless)


def tracks_are_clear_in_time(build: Build, intervals: dict[str, list[tuple[Stay, Interval]]]) -> None:
    model, world = build.model, build.world
    obligations: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    buffers: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for train, delay, occupations in fixed_passing_trains(build):
        for taken in occupations:
            if taken.part in intervals:
                obligations[taken.part].append((_clear_from(build, train, taken) + delay, taken.end + delay))
    for closure in world.closures:
        if closure.possession and not closure.facility:
            obligations[closure.part].append((closure.start, closure.until(world.end + 1)))
    for train, late in open_passing_trains(build):
        for taken in train.occupations(world.yard):
            if taken.part in intervals:
                start, end = late.plus(_clear_from(build, train, taken)), late.plus(taken.end)
                for stay, here in build.stays_on[taken.part]:
                    _stays_away(build, stay, start, end, ~here, _blocks(build, stay))
    for track, source, time, on, free in _buffers(build):
        if free:
            _keep_clear(build, track, time.plus(-world.rules.buffer), time, ~on, source)
            if track in build.situation.vacated:
                model.require_le(constant(build.situation.vacated[track] + world.rules.buffer), time, on)
        else:
            buffers[track].append((time.lo - world.rules.buffer, time.lo))
    for track, stays in intervals.items():
        free_stays = [(stay, interval) for stay, interval in stays if stay.chain.free]
        driven = [(interval, 1) for stay, interval in free_stays if not _may_be_caught(stay)]
        if driven and (empty := fixed_intervals(obligations[track] + buffers[track])):
            model.cumulative([*driven, *((period, len(driven)) for period in empty)], len(driven))
        for stay, _ in free_stays:
            if _may_be_caught(stay):
                for periods, excusable in ((obligations[track], True), (buffers[track], False)):
                    for first, last in periods:
                        if stay.came.start.lo < last and first < stay.end.hi:
                            excuse = _blocks(build, stay) if excusable else FALSE
                            _stays_away(build, stay, constant(first), constant(last), ~stay.counted[track], excuse)


def _may_be_caught(stay: Stay) -> bool:
    return stay.came.driven != TRUE


def _blocks(build: Build, stay: Stay) -> Lit:
    """A train that was there before the news may be unable to get out of the way. That is a concession."""
    if not _may_be_caught(stay):
        return FALSE
    blocks = build.model.new_bool()
    build.model.clause(~blocks, ~stay.came.driven)
    build.charge(LOST_TRAINS, blocks, build.world.weights.blocked_train)
    return blocks
