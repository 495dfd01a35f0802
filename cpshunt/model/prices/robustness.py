"""Prices that make a plan hold up on the day. Each costs nothing while its weight is zero."""

from collections import defaultdict

from cpshunt.model.prices.effort import last_stays
from cpshunt.model.rules.passing import fixed_passing_trains
from cpshunt.model.rules.tasks import released
from cpshunt.model.sat.cp import FALSE, TRUE, Lit, constant
from cpshunt.model.situation import Block
from cpshunt.model.variables import WORK, Build, Move, Stay


def mixed_tracks_are_priced(build: Build) -> None:
    model, weight, situation = build.model, build.world.weights.mixed_track, build.situation
    if not weight:
        return
    seen: defaultdict[str, defaultdict[str, list[Lit]]] = defaultdict(lambda: defaultdict(list))
    for chain in build.free:
        for stay in chain.stays:
            for name, here in stay.counted.items():
                for kind in chain.consist.types if build.world.yard.track[name].kind == "siding" else ():
                    seen[name][kind.name].append(here)
    # The whole period counts, so also the journeys that the free part never meets.
    visits = [
        (s.track, k.name)
        for key, j in build.draft.journeys.items()
        if key not in build.scope.freedom
        for s in j.stops
        for k in situation.consist(key).types
    ]
    visits += [
        (track, build.world.units[unit].type) for unit, past in situation.history.items() for track in past.tracks
    ]
    for name, type_name in visits:
        if name in seen:
            seen[name][type_name].append(TRUE)
    for by_type in seen.values():
        used = [model.any_of(lits) for lits in by_type.values()]
        for place, lit in enumerate(used):
            build.charge(WORK, model.all_of(lit, model.any_of(used[:place])), weight)


def unlike_neighbours_are_priced(build: Build) -> None:
    """A train that enters a siding pays if an unlike one is there with no like one in front of it."""
    model, weight = build.model, build.world.weights.unlike_neighbours
    if not weight:
        return
    present: defaultdict[Stay, defaultdict[Stay, list[Lit]]] = defaultdict(lambda: defaultdict(list))
    for name, stays in build.stays_on.items():
        if build.world.yard.track[name].kind != "siding" or not any(stay.chain.free for stay, _ in stays):
            continue
        for stay, here in stays:
            for other, there in stays if stay.came.driven != FALSE and not _enters_behind_a_sibling(stay) else ():
                since, entered = other.came.start, stay.came.start
                if other.chain is not stay.chain and since.lo < entered.hi and entered.lo < other.end.hi:
                    present[stay][other].append(model.all_of(here, there))
    for stay, others in present.items():
        start = stay.came.start
        seen = {
            other: model.all_of(model.any_of(lits), model.lt(other.came.start, start), model.lt(start, other.end))
            for other, lits in others.items()
        }
        alike = [other for other in seen if set(other.chain.consist.types) == set(stay.chain.consist.types)]
        pays = FALSE
        for other in (other for other in seen if other not in alike):
            screens = [
                model.all_of(seen[like], ~model.differ(_nearer_a(build, like, other), stay.came.by_a)) for like in alike
            ]
            pays = model.new_bool() if pays == FALSE else pays
            model.clause(~seen[other], ~stay.came.driven, stay.came.pushed, pays, *screens)
        build.charge(WORK, pays, weight)


def _enters_behind_a_sibling(stay: Stay) -> bool:
    return stay.index == 0 and isinstance(stay.chain.key, Block) and stay.chain.key.lo > 0


def _nearer_a(build: Build, one: Stay, other: Stay) -> Lit:
    if (one, other) in build.nearer_a:
        return build.nearer_a[one, other]
    return one.came.by_a if one.came.start.lo > other.came.start.lo else ~other.came.by_a


def tardy_tasks_are_priced(build: Build) -> None:
    model, weight = build.model, build.world.weights.tardy_task
    for chain in build.free if weight else ():
        for job in chain.jobs.values():
            releases = [released(build, unit, task) for unit, task in job.tasks]
            releases += [constant(task.earliest) for _, task in job.tasks if task.earliest is not None]
            late = [model.lt(release.plus(build.world.rules.prompt), job.start) for release in releases]
            build.charge(WORK, model.all_of(job.done, *late), weight)


def last_minute_tasks_are_priced(build: Build) -> None:
    """An overrun of such a task makes a train late, since it cannot leave without it."""
    model, slack, weight = build.model, build.world.rules.task_slack, build.world.weights.last_minute
    for block in build.placed_blocks() if weight else ():
        own = build.situation.units(block)
        jobs = [(carried, job) for carried, chain in build.carriers(block) for job in chain.jobs.values()]
        for carried, job in jobs:
            for unit, task in job.tasks:
                if task.priority != "safety" or unit not in own:
                    continue
                releases = (released(build, unit, task), constant(task.earliest or 0))
                waited = model.all_of(carried, job.done, *(model.lt(time.plus(slack), job.start) for time in releases))
                tight = (
                    model.all_of(lit, model.lt(build.times[key], job.end.plus(slack)))
                    for lit, key in build.departures(block)
                )
                build.charge(WORK, model.all_of(waited, model.any_of(tight)), weight)


def tight_departures_are_priced(build: Build) -> None:
    model, rules, weight = build.model, build.world.rules, build.world.weights.tight_departure
    causes = defaultdict(list)
    for block in build.placed_blocks() if weight else ():
        for lit, key in build.departures(block):
            time, sink = build.times[key], build.situation.sinks[key]
            jobs = [(carried, job) for carried, chain in build.carriers(block) for job in chain.jobs.values()]
            for carried, job in jobs:
                if set(build.situation.units(block)).isdisjoint(unit for unit, _ in job.tasks):
                    continue
                causes[key].append(model.all_of(lit, carried, job.done, model.lt(time, job.end.plus(rules.task_slack))))
            if build.world.yard.track[sink.track or ""].kind != "platform":
                continue
            for brought, stay in last_stays(build, block, lit, key):
                short = model.lt(time, stay.came.standing.plus(sink.dwell + rules.slack))
                causes[key].append(model.all_of(brought, short))
    for lits in causes.values():
        build.charge(WORK, model.any_of(lits), weight)


def tight_moves_are_priced(build: Build) -> None:
    model, rules, weight = build.model, build.world.rules, build.world.weights.tight_move
    if not weight:
        return
    margin = rules.slack + rules.formation + rules.release + rules.headway
    free = list(build.free_moves())
    frozen = [move for move in build.moves if not move.free]
    others = [
        (move.start, move.end, {r.parts: lit for r, lit in move.routes.items()}, move) for move in (*free, *frozen)
    ]
    passages = [
        (
            constant(start + delay),
            constant(end + delay),
            {tuple(o.part for o in taken if (o.start, o.end) == (start, end)): TRUE},
            None,
        )
        for _, delay, taken in fixed_passing_trains(build)
        for start, end in dict.fromkeys((o.start, o.end) for o in taken)
    ]
    for place, move in enumerate(free):
        for start, end, routes, other in (*others[place + 1 :], *passages):
            if move.end.hi + margin <= start.lo or end.hi + margin <= move.start.lo or _same_train(move, other):
                continue
            shares = [
                model.all_of(
                    lit,
                    model.any_of(own for route, own in move.routes.items() if not set(parts).isdisjoint(route.parts)),
                )
                for parts, lit in routes.items()
            ]
            if (meets := model.any_of(shares)) != FALSE:
                tight = model.new_bool()
                model.apart(move.start, move.end.plus(margin), start, end.plus(margin), ~meets, tight)
                build.charge(WORK, tight, weight)


def _same_train(move: Move, other: Move | None) -> bool:
    return bool(other and other.origin and move.origin and other.origin.chain is move.origin.chain)
