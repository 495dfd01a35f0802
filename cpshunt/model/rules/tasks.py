"""Tasks: where and when each runs, in which order, and what skipping it costs."""

from collections import defaultdict
from itertools import permutations

from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period
from cpshunt.model.draft import JobKey
from cpshunt.model.journeys.chains import previous, sliding_time
from cpshunt.model.rules.run_through import job_lies_in_its_move, moves_are_slowed, passes_for
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Interval, Lit, constant
from cpshunt.model.situation import Block, Tail, lies_within
from cpshunt.model.variables import SERVICE, WORK, Build, Chain, Job


def least_duration(tasks: list[tuple[str, Task]]) -> int:
    return sum(max(task.duration, 0 if task.skill else task.work) + task.overrun for _, task in tasks)


def shared_work(tasks: list[tuple[str, Task]]) -> int:
    return sum(task.work for _, task in tasks if task.skill)


def within(build: Build, start: Int, end: Int, periods: tuple[Period, ...], when: Lit) -> None:
    """Something lies wholly inside one of the periods."""
    model = build.model
    near = [period for period in periods if period.start <= start.hi and end.lo <= period.end]
    model.clause(
        ~when, *(model.all_of(model.le(constant(p.start), start), model.le(end, constant(p.end))) for p in near)
    )


def _candidate_jobs(build: Build, chain: Chain) -> list[JobKey]:
    """A block's tasks of one kind in one go, or unit by unit, and however the plans that it starts from have them."""
    situation, key, baseline = build.situation, chain.key, build.scope.baseline
    if isinstance(key, Block):
        blocks = [key]
    else:
        inside = (block for block, match, _ in build.blocks_in[key.sink] if lies_within(match.slots(block), key))
        blocks = [block for block in inside if block in build.chains]
    needs = dict.fromkeys(
        (task.kind, u) for b in blocks for u in situation.units(b) for task in situation.history[u].tasks
    )
    together = {kind: tuple(sorted(unit for other, unit in needs if other == kind)) for kind, _ in needs}
    jobs = list(together.items()) if isinstance(key, Block) else []
    olds = (draft.journeys[key] for draft in (build.draft, baseline) if draft and key in draft.journeys)
    old = [work.job for journey in olds for work in journey.works if all((work.kind, u) in needs for u in work.units)]
    if build.scope.freedom[key].unit_by_unit or any(job not in jobs for job in old):
        jobs += [(kind, (unit,)) for kind, unit in needs]
    return list(dict.fromkeys((*jobs, *old)))


def add_jobs(build: Build) -> None:
    for chain in build.free:
        for job in _candidate_jobs(build, chain):
            _add_job(build, chain, job)
        jobs = chain.jobs.values()
        build.model.no_overlap([Interval(j.start, j.end, j.done) for j in jobs if len(jobs) > 1])
        moves_are_slowed(build, chain)


def _add_job(build: Build, chain: Chain, key: JobKey) -> None:
    model, freedom, journey = build.model, build.scope.freedom[chain.key], previous(build, chain)
    kind, tasks = key[0], build.situation.tasks_of(*key)
    tracks = build.situation.tracks_for.get(kind, frozenset())
    stays = [stay for stay in chain.stays if not tracks.isdisjoint(stay.came.at)]
    passes = passes_for(build, chain, kind)
    if not stays and not passes:
        return
    old = next((work for work in journey.works if work.job == key), None) if journey else None
    kept = (
        old is not None
        and freedom.radius is not None
        and isinstance(chain.key, Block)
        and chain.key in build.draft.journeys
    )
    done = chain.active if kept else model.new_bool()
    model.clause(~done, chain.active)
    spans = [(stay.came.ready.lo, stay.end.hi) for stay in stays]
    spans += [(chain.moves[index].start.lo, chain.moves[index].end.hi) for index, _ in passes]
    earliest = max(min(first for first, _ in spans), *(task.earliest or 0 for _, task in tasks))
    latest, pausable = max(last for _, last in spans), all(task.pausable for _, task in tasks)
    least = 1 if pausable and latest >= build.world.end else max(1, least_duration(tasks))
    most = latest - earliest if pausable else shared_work(tasks) + sum(task.overrun for _, task in tasks)
    duration = model.new_int(least, max(least, most))
    radius = freedom.radius_at(old.stop if old else None)
    start = sliding_time(build, radius, old.start if old else None, earliest, latest - least)
    end = start.plus(least) if duration.fixed else model.new_int(start.lo + least, min(latest, start.hi + duration.hi))
    model.linear(((start, 1), (duration, 1), (end, -1)), 0, 0, (done,))
    reached = {*(track for stay in stays for track in stay.came.at), *(track for _, track in passes)}
    places = [f for f in build.world.yard.facilities if kind in f.tasks and f.capacity and reached & set(f.tracks)]
    chosen = model.choose(len(stays) + len(passes), done)
    at_stay = dict(zip((stay.index for stay in stays), chosen, strict=False))
    at_place = dict(zip((place.name for place in places), model.choose(len(places), done), strict=True))
    job = chain.jobs[key] = Job(kind, tasks, done, start, duration, end, at_stay, at_place)
    job.moves = dict(zip(passes, chosen[len(stays) :], strict=True))
    for (index, track), over in job.moves.items():
        if journey:
            model.hint_lit(over, old is not None and (old.stop, old.over) == (index, track))
        job_lies_in_its_move(build, chain.moves[index], job, track, over)
    for stay in stays:
        here = at_stay[stay.index]
        if journey:
            model.hint_lit(here, old is not None and old.stop == stay.index and not old.over)
        model.require_le(stay.came.ready, start, here)
        model.linear(((stay.end, 1), (end, -1), (stay.turns, -chain.consist.reversal_time)), lo=0, when=(here,))
        for place in places:
            model.clause(~here, ~at_place[place.name], *(stay.came.at.get(track, FALSE) for track in place.tracks))
    model.require_le(end, chain.ready, done)
    for unit in key[1] if isinstance(chain.key, Tail) else ():
        blocks = [block for block in build.placed_blocks() if unit in build.situation.units(block)]
        model.clause(~done, *(lit for block in blocks for lit, tail in build.tails(block) if tail is chain))
    for place in places:
        if place.hours and not pausable:
            within(build, start, end, place.hours, at_place[place.name])


def released(build: Build, unit: str, task: Task) -> Int:
    arrived = build.situation.history[unit].arrived
    return (build.times[build.situation.source_of[unit].key] if arrived is None else constant(arrived)).plus(
        task.release
    )


def facilities_have_room(build: Build) -> None:
    model, users = build.model, defaultdict(list)
    wanted = {name for chain in build.free for job in chain.jobs.values() for name in job.facilities}
    for chain in build.chains.values():
        for job in chain.jobs.values():
            for name in wanted & job.facilities.keys():
                users[name].append(Interval(job.start, job.end, job.facilities[name]))
    for service in build.situation.services:
        if service.facility in wanted and service.end > build.situation.now:
            users[service.facility].append(Interval(constant(build.situation.now - 1), constant(service.end)))
    for name in sorted(users):
        model.cumulative([(interval, 1) for interval in users[name]], build.world.yard.facility[name].capacity)


def tasks_are_done_in_order(build: Build) -> None:
    """A block's task is done on one of the journeys that its units make, or not at all."""
    model, situation, weights = build.model, build.situation, build.world.weights
    for block in build.placed_blocks():
        leaf, units = build.leaf[block], situation.units(block)
        departures = list(build.departures(block))
        leaves = model.any_of(lit for lit, _ in departures) if build.matches[block] else FALSE
        jobs = [
            job for chain in dict.fromkeys(chain for _, chain in build.carriers(block)) for job in chain.jobs.values()
        ]
        for unit in units:
            history = situation.history[unit]
            if any(task.priority == "safety" for task in history.forfeited):
                model.clause(~leaves)
            for lit, sink in departures:
                model.require_le(constant(history.leaves_from), build.times[sink], lit)
        # Units whose tasks of a kind are always done together share their literals.
        groups: defaultdict[tuple[Job, ...], list[tuple[str, Task]]] = defaultdict(list)
        for kind, pairs in situation.tasks(block).items():
            for unit, task in pairs:
                serving = (job for job in jobs if job.kind == kind and any(unit == who for who, _ in job.tasks))
                groups[tuple(serving)].append((unit, task))
        for own, tasks in groups.items():
            model.at_most_one(job.done for job in own)
            skipped = model.all_of(leaf, *(~job.done for job in own))
            optional = sum(task.priority == "optional" for _, task in tasks)
            build.charge(WORK, skipped, optional * weights.optional_task)
            build.charge(SERVICE, skipped, (len(tasks) - optional) * weights.skipped_task * build.urgency(block.source))
            if any(task.priority == "safety" for _, task in tasks):
                model.clause(~skipped, ~leaves)
            due = max(task.due for _, task in tasks)
            for job in own:
                for unit, task in tasks:
                    if task.release:
                        model.require_le(released(build, unit, task), job.start, job.done)
                for lit, sink in departures if due else ():
                    model.require_le(job.end.plus(due), build.times[sink], job.done, lit)
        for first, second in permutations(jobs, 2):
            had = {unit for unit, _ in first.tasks}
            if any(first.kind in task.after and unit in had and unit in units for unit, task in second.tasks):
                model.require_le(first.end, second.start, first.done, second.done, leaf)


def protected_tasks_are_undisturbed(build: Build) -> None:
    model = build.model
    guarded = [
        (chain.free, job.start, job.end, track, model.all_of(here, there))
        for chain in build.chains.values()
        for job in chain.jobs.values()
        if any(task.protected for _, task in job.tasks)
        for index, here in job.stays.items()
        for track, there in chain.stays[index].came.at.items()
        if track in build.situation.tracks_for[job.kind]
    ]
    guarded += [
        (False, constant(s.start), constant(s.end), s.track, TRUE) for s in build.situation.services if s.protected
    ]
    if not guarded:
        return
    places: defaultdict[tuple[bool, Int, Int, str], list[Lit]] = defaultdict(list)
    for free, start, end, track, lit in guarded:
        places[free, start, end, track].append(lit)
    traffic = _traffic(build, {track for _, _, _, track in places})
    for (free, start, end, track), lits in places.items():
        for moving, first, last, on in traffic[track]:
            if free or moving:
                model.apart(start, end, first, last, ~model.any_of(lits), ~on)


def _traffic(build: Build, tracks: set[str]) -> dict[str, list[tuple[bool, Int, Int, Lit]]]:
    """Whatever enters or leaves each track."""
    traffic = defaultdict(list)
    for move in build.moves:
        for track in tracks:
            if lits := [lit for route, lit in move.routes.items() if track in (route.origin, route.destination)]:
                free = move.free
                traffic[track].append((free, move.start, move.end, build.model.any_of(lits)))
    timetabled = {source.track for source in build.situation.sources.values() if source.arrival}
    timetabled |= {sink.track for sink in build.situation.sinks.values() if sink.departure and sink.track}
    for track in tracks & timetabled:
        for stay, here in build.stays_on.get(track, ()):
            came, free = stay.came, stay.chain.free
            traffic[track].append(
                (free, came.start, came.start.plus(1), build.model.all_of(here, came.first, came.driven))
            )
            traffic[track].append((free, stay.end, stay.end.plus(1), build.model.all_of(here, stay.last, stay.leaves)))
    return traffic
