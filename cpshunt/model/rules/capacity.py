"""Tracks are cumulative resources: a stay takes its length, and whatever needs a track empty takes all of it."""

from collections import defaultdict

from cpshunt.model.rules.calls import approach_period
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Interval, Lit, constant, fixed_intervals
from cpshunt.model.variables import Build, Stay


def held_until(build: Build, stay: Stay) -> Int:
    """An arrival that runs straight on is still on its track for that second."""
    model, start = build.model, stay.came.start
    if stay.index or stay.end.lo > start.hi:
        return stay.end
    if stay.end == start or (stay.end.fixed and start.fixed):
        return stay.end if stay.end.lo > start.lo else start.plus(1)
    until = model.new_int(max(stay.end.lo, start.lo + 1), max(stay.end.hi, start.hi + 1))
    model.require_le(stay.end, until, stay.on)
    model.require_le(start.plus(1), until, stay.on)
    return until


def stay_intervals(build: Build) -> dict[str, list[tuple[Stay, Interval]]]:
    """The interval of each stay on each track that a free stay or move may want."""
    intervals = defaultdict(list)
    ends: dict[Stay, Int] = {}
    for track, stays in build.stays_on.items():
        for stay, here in stays:
            if stay not in ends:
                ends[stay] = held_until(build, stay)
            intervals[track].append((stay, Interval(stay.came.start, ends[stay], here)))
    return intervals


def tracks_hold_their_trains(build: Build, intervals: dict[str, list[tuple[Stay, Interval]]]) -> None:
    model, gap = build.model, build.world.rules.gap
    running: defaultdict[str, list[Interval]] = defaultdict(list)
    have_run: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for move in build.moves:
        through: defaultdict[str, list[Lit]] = defaultdict(list)
        for route, lit in move.routes.items():
            for name in route.through:
                through[name].append(lit)
        for name, lits in through.items():
            if move.free:
                if name in intervals:
                    running[name].append(Interval(move.start, move.end, model.any_of(lits)))
            else:
                have_run[name].append((move.start.lo, move.end.lo))
    for call in build.calls:
        start, end = approach_period(build, call)
        for name in build.world.approach(call.train).tracks:
            if call.free:
                running[name].append(Interval(start, end, call.runs))
                model.require_le(constant(build.situation.vacated.get(name, start.lo)), start, call.runs)
            else:
                have_run[name].append((start.lo, end.lo))
    for name, stays in intervals.items():
        track, free = build.world.yard.track[name], any(stay.chain.free for stay, _ in stays)
        fixed = fixed_intervals(have_run[name]) if free else []
        if not free:
            # Only the times at which the track is taken matter to a move that would run through it.
            taken = fixed_intervals((stay.came.start.lo, max(stay.end.lo, stay.came.start.lo + 1)) for stay, _ in stays)
            if running[name]:
                model.no_overlap([*running[name], *taken])
        elif name in build.single_file:
            model.no_overlap([*(interval for _, interval in stays), *running[name], *fixed])
        elif track.kind != "overflow" or running[name] or fixed:
            demands = [(interval, stay.chain.consist.length + gap) for stay, interval in stays]
            capacity = sum(demand for _, demand in demands) if track.kind == "overflow" else track.length + gap
            model.cumulative([*demands, *((interval, capacity) for interval in (*running[name], *fixed))], capacity)


def last_arrivals_find_room(build: Build) -> None:
    """Stays end with the period, so an arrival in its very last second overlaps none of the trains that remain."""
    model, gap, end = build.model, build.world.rules.gap, constant(build.world.end)
    for name, stays in build.stays_on.items():
        track = build.world.yard.track[name]
        late = [(stay, here) for stay, here in stays if not stay.index and stay.came.start.hi == end.lo]
        if not late or track.kind == "overflow" or not any(stay.chain.free for stay, _ in stays):
            continue
        remain = {stay: model.all_of(here, stay.last, ~stay.leaves) for stay, here in stays}
        lengths = [(lit, stay.chain.consist.length + gap) for stay, lit in remain.items() if lit != FALSE]
        for stay, here in late:
            comes = model.all_of(here, model.le(end, stay.came.start))
            model.linear(lengths, hi=track.length + gap, when=(comes,))
            for other, lit in remain.items():
                if other.chain is not stay.chain:
                    model.clause(~comes, ~(TRUE if name in build.situation.positioned else stay.leaves), ~lit)
