"""A move holds every part of its route, so moves and timetabled trains that share a part take turns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from cpshunt.domain.timetable import Arrival
from cpshunt.model.rules.calls import approach_period
from cpshunt.model.rules.passing import fixed_occupations, open_passing_trains
from cpshunt.model.sat.cp import TRUE, Interval, Lit, constant, fixed_intervals
from cpshunt.model.variables import Build, Move
from cpshunt.routing.catalogue import Route


def _still_to_run(build: Build, route: Route, part: str) -> int:
    """How long before its end a move has cleared a part."""
    if not build.world.rules.sectional_release:
        return 0
    later = route.parts[route.parts.index(part) + 1 :]
    return sum(build.world.yard.parts[name].run_time for name in later)


def _timetabled_holds(build: Build) -> Iterator[tuple[str, Interval, bool]]:
    """An arrival holds its track for a second, and every arrival and departure its way in or out."""
    rules = build.world.rules
    for call in build.calls:
        if isinstance(call.train, Arrival):
            yield call.train.track, Interval(call.time, call.time.plus(1), call.runs), call.free
        start, end = approach_period(build, call)
        held = Interval(start.plus(-rules.formation), end.plus(rules.release + rules.headway), call.runs)
        yield from ((part, held, call.free) for part in build.world.approach(call.train).parts)


def _switch_areas(users: dict[str, int], wanted: Iterable[str]) -> list[str]:
    """Drop a part whose users all hold some other part too. `users` has a bit for each distinct user."""
    areas: list[str] = []
    for part in sorted(wanted, key=lambda part: (-users[part].bit_count(), part)):
        if not any(users[part] & ~users[area] == 0 for area in areas):
            areas.append(part)
    return areas


def _hold(build: Build, move: Move, part: str) -> Interval | None:
    model, rules = build.model, build.world.rules
    routes = {route: lit for route, lit in move.routes.items() if part in route.parts}
    if not routes:
        return None
    uses = move.on if len(routes) == len(move.routes) else model.any_of(routes.values())
    start, after = move.start.plus(-rules.formation), rules.release + rules.headway
    early = {route: _still_to_run(build, route, part) for route in routes}
    if len(set(early.values())) == 1:
        shift = after - next(iter(early.values()))
        if move.duration.lo + shift > after:  # else it would be cleared in no time, but a part is held for a second
            return Interval(start, move.end.plus(shift), uses)
    assert move.origin is not None
    run_time = move.origin.chain.consist.run_time
    sizes = [(lit, constant(rules.formation + max(1, run_time(r) - early[r]) + after)) for r, lit in routes.items()]
    size = model.pick(sizes)
    most = size.hi + move.slowed.hi
    end = start.plus(most) if size.lo == most else model.new_int(start.lo + size.lo, start.hi + most)
    model.linear(((start, 1), (size, 1), (move.slowed, 1), (end, -1)), 0, 0, (uses,))
    return Interval(start, end, uses)


def parts_have_one_user(build: Build) -> None:
    model, rules = build.model, build.world.rules
    before, after = rules.formation, rules.release + rules.headway
    free = list(build.free_moves())
    users: defaultdict[str, int] = defaultdict(int)
    routes = dict.fromkeys(route for move in build.moves for route in move.routes)
    for bit, route in enumerate(routes):
        for part in route.parts:
            users[part] |= 1 << bit
    timetabled: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    calling: defaultdict[str, list[Interval]] = defaultdict(list)
    called: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for part, held, is_free in _timetabled_holds(build):
        if is_free:
            calling[part].append(held)
        else:
            called[part].append((held.start.lo, held.end.lo))
    for part, periods in fixed_occupations(build).items():
        timetabled[part] = [(start - before, end + after) for start, end in periods]
    delayable = defaultdict(list)
    for train, delay in open_passing_trains(build):
        for taken in train.occupations(build.world.yard):
            start, size = delay.plus(taken.start - before), taken.end - taken.start + before + after
            delayable[taken.part].append(Interval(start, start.plus(size), TRUE))
    special = {*calling, *called, *timetabled, *delayable}
    wanted = {part for move in free for route in move.routes for part in route.parts}
    if rules.sectional_release:
        plain = sorted(wanted - special)
    else:
        plain = [part for part in _switch_areas(users, wanted) if part not in special]
    if rules.serial_moves:
        _moves_run_one_at_a_time(build)
        plain = plain if before or after else []
    written: list[str] = []
    parts = (*plain, *sorted(special & {*wanted, *calling, *delayable}))
    for part in sorted(parts, key=lambda part: (-users[part].bit_count(), -len(timetabled[part]))):
        # Where every user of a part holds an earlier one too, only its own timetable is left to keep clear of.
        wider = [other for other in written if not users[part] & ~users[other] and not rules.sectional_release]
        written.append(part)
        covered = wider and not delayable[part] and not calling[part]
        own = {*called[part], *timetabled[part]}.difference(*(called[o] + timetabled[o] for o in wider))
        if covered and not own:
            continue
        holds = [interval for move in free if (interval := _hold(build, move, part)) is not None] + calling[part]
        if covered:
            for hold, fixed in product(holds, fixed_intervals(own)):
                model.apart(hold.start, hold.end, fixed.start, fixed.end, ~hold.present)
            continue
        shunted = called[part] + [
            (move.start.lo - before, max(move.start.lo + 1, move.end.lo - _still_to_run(build, route, part)) + after)
            for move in build.moves
            if not move.free
            for route in move.routes
            if part in route.parts
        ]
        if holds:
            model.no_overlap([*holds, *fixed_intervals(shunted + timetabled[part])])
        # Passing trains may overlap each other in the timetable, so each one that can be delayed stands apart.
        for interval in delayable[part]:
            model.no_overlap([interval, *holds, *fixed_intervals(shunted)])


def trains_do_not_meet_head_on(build: Build) -> None:
    """A move does not hold its origin, so two that leave adjacent tracks for each other at once share no part."""
    model, tracks = build.model, build.world.yard.track
    setting_off: defaultdict[tuple[str, str], list[tuple[Move, Lit]]] = defaultdict(list)
    for move in build.moves:
        for route, lit in move.routes.items():
            if route.parts[0] in tracks:
                setting_off[route.origin, route.parts[0]].append((move, lit))
    for (here, ahead), moves in setting_off.items():
        for move, lit in moves if here < ahead else ():
            for other, other_lit in setting_off.get((ahead, here), ()):
                if move is not other and (move.free or other.free):
                    model.apart(move.start, move.start.plus(1), other.start, other.start.plus(1), ~lit, ~other_lit)


def _moves_run_one_at_a_time(build: Build) -> None:
    model = build.model
    free = [Interval(move.start, move.end, move.on) for move in build.free_moves()]
    fixed = fixed_intervals((move.start.lo, move.end.lo) for move in build.moves if not move.free)
    model.no_overlap([*free, *fixed])
