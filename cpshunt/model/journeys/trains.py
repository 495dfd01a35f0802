"""How journeys begin and end: arriving, splitting, combining, departing and staying."""

from collections import defaultdict

from attrs import evolve

from cpshunt.domain.yard import opposite
from cpshunt.model.journeys.chains import Goal, anywhere, lay_out, previous, reach, sliding_time
from cpshunt.model.journeys.frozen import frozen_chain
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant, truth
from cpshunt.model.situation import Block, Key, Sink, Source, Tail, lies_within
from cpshunt.model.variables import SERVICE, Build, Chain, Duty, Entrance, Member


def add_trains(build: Build) -> None:
    """Tails come first and the blocks that split off last, so that each can share the variables of its neighbours."""
    situation, freedom, draft = build.situation, build.scope.freedom, build.draft
    for block in build.matches:
        sinks = [match.sink for match in build.matches[block] if match.sink]
        for key in (*draft.shared_by(block.source), block, *(key for sink in sinks for key in draft.shared_by(sink))):
            if key not in freedom and key in draft.journeys:
                build.chains[key] = frozen_chain(build, key)
    for name in build.served:
        _time_of_sink(build, situation.sinks[name])
    tails = [key for key in freedom if isinstance(key, Tail)]
    for tail in sorted(tails, key=lambda tail: tail != situation.sinks[tail.sink].whole):
        _add_tail(build, tail)
    for name in build.used:
        _add_source(build, situation.sources[name])
    for key, chain in build.chains.items():
        if isinstance(key, Tail):
            _members_combine(build, key, chain)


def _timetabled(build: Build, key: str, due: int, old: int | None, lateness: int, weight: int, on: Lit) -> Int:
    earliest = max(due, build.situation.now)
    latest = min(build.world.end, max(earliest + lateness, old or earliest))
    time = build.times[key] = build.model.new_int(earliest, latest)
    build.model.hint(time, earliest if old is None else old)
    if time.fixed:
        build.charge(SERVICE, on, (earliest - due) * weight)
    else:
        late = time.plus(-due) if on == TRUE else build.model.pick(((on, time.plus(-due)), (~on, constant(0))))
        build.charge(SERVICE, late, weight)
    return time


def _time_of_sink(build: Build, sink: Sink) -> None:
    draft, freedom = build.draft, build.scope.freedom
    holders: list[Key] = [sink.whole, *draft.blocks_in.get(sink.key, ())]
    holder = next((key for key in holders if key in draft.journeys), None)
    old = None if holder is None else draft.journeys[holder].end
    if sink.departure is None or (holder is not None and holder not in freedom):
        build.times[sink.key] = constant(sink.time if old is None or sink.departure is None else old)
        return
    keys: list[Key] = [sink.whole, *(block for block, _, _ in build.blocks_in[sink.key])]
    lateness = max((freedom[key].lateness for key in keys if key in freedom), default=0)
    lateness += build.scope.overdue.get(sink.key, 0)
    weight = build.world.weights.late_departure * build.priority(sink.key)
    _timetabled(build, sink.key, sink.time, old, lateness, weight, build.served[sink.key])


def _staying_goal(build: Build, chosen: Lit, track: str | None, key: Key) -> Goal:
    """Only a train that is stuck where it stands may be left off a parking track."""
    tracks = [t.name for t in build.world.yard.tracks if t.parking and track in (None, t.name)]
    if isinstance(key, Block) and track is None and not build.situation.sources[key.source].arrival:
        tracks.append(build.situation.sources[key.source].track)
    return Goal(chosen, anywhere(tracks), constant(build.world.end))


def _sink_goal(build: Build, chosen: Lit, sink: Sink, backwards: bool) -> Goal:
    ordered = len(sink.slots) > 1 and not build.world.rules.mirrored_departures
    flipped = truth(backwards) if ordered else None
    if sink.departure is None:
        return evolve(_staying_goal(build, chosen, sink.track, sink.whole), flipped=flipped)
    by_a = truth(sink.departure.end == "A")
    return Goal(chosen, {sink.departure.track: TRUE}, build.times[sink.key], by_a, TRUE, True, flipped)


def _tail_goal(tail: Chain, member: Member) -> Goal:
    stay = tail.stays[0]
    flipped = ~stay.came.flipped if member.backwards else stay.came.flipped
    ordered = member.slots.hi - member.slots.lo > 1
    return Goal(member.joins, stay.came.at, stay.end, stay.exit_by_a, stay.leaves, False, flipped if ordered else None)


def _register(build: Build, key: Key, active: Lit, earliest: int, latest: int, couples: bool) -> Chain:
    chain = build.chains[key] = Chain(
        key, build.situation.consist(key), active, True, constant(latest), constant(latest)
    )
    if couples:
        old = previous(build, chain)
        chain.coupled = sliding_time(
            build, build.scope.freedom[key].radius, old.coupled if old else None, earliest, latest
        )
    if isinstance(key, Block):
        chain.ready = chain.coupled
    build.free.append(chain)
    return chain


def _add_tail(build: Build, key: Tail) -> None:
    model, situation, freedom = build.model, build.situation, build.scope.freedom[key]
    sink = situation.sinks[key.sink]
    inside = [(block, lit) for block, match, lit in build.blocks_in[key.sink] if lies_within(match.slots(block), key)]
    placed = [(block, lit) for block, lit in inside if block in build.scope.freedom or block in build.draft.journeys]
    active = model.any_of(lit for _, lit in placed)
    earliest = min((situation.sources[block.source].time for block, _ in placed), default=situation.now)
    chain = _register(build, key, active, earliest, build.times[key.sink].hi, couples=True)
    joints = [(member.joins, -chain.consist.combine_time) for member in build.members(key) if member.slots.lo > key.lo]
    ready = _after_coupling(build, chain, joints, chain.consist.combine_time, active)
    origins = sorted(freedom.origins)
    may_turn = build.world.rules.mirrored_departures or any(r.turns for layer in freedom.layers for r in layer)
    if key == sink.whole:
        chain.departs = {(sink.dwell, sink.ahead): active} if sink.departure else {}
        goal = _sink_goal(build, active, sink, backwards=False)
    else:
        chain.joins, chain.ready = active, model.new_int(earliest, chain.ready.hi)
        goal = _tail_goal(build.chains[build.after(key)[0]], Member(key, active, key))
        may_turn |= goal.flipped != FALSE
    at = dict(zip(origins, model.choose(len(origins), active), strict=True))
    chain.coupling = Duty(active, chain.coupled, ready, at, at, True)
    lay_out(build, chain, Entrance(at, ready, ready, ready, FALSE, model.new_bool() if may_turn else FALSE), [goal])
    if key != sink.whole:
        model.clause(~chain.stays[0].last)


def _after_coupling(build: Build, chain: Chain, joints: list[tuple[Lit, int]], each: int, when: Lit) -> Int:
    """When a train has been split or combined, one joint after another."""
    if len(chain.consist.types) == 2:
        return chain.coupled.plus(each)
    if all(lit == TRUE for lit, _ in joints):
        return chain.coupled.plus(each * len(joints))
    done = build.model.new_int(chain.coupled.lo + each, chain.coupled.hi + each * (len(chain.consist.types) - 1))
    build.model.linear([(done, 1), (chain.coupled, -1), *joints], 0, 0, (when,))
    return done


def _add_block(build: Build, block: Block, active: Lit, came: Entrance, splits: Lit, latest: int) -> Chain:
    model, goals, joins, departs = build.model, [], [], defaultdict(list)
    for match, lit in build.matches.get(block, {}).items():
        if match.sink is None:
            goals.append(_staying_goal(build, lit, None, block))
            continue
        sink, tails = build.situation.sinks[match.sink], build.after(match.slots(block))
        if tails:
            joins.append(lit)
            goals.append(_tail_goal(build.chains[tails[0]], Member(block, lit, match.slots(block), match.backwards)))
        else:
            goals.append(_sink_goal(build, lit, sink, match.backwards))
        if sink.departure and len(tails) <= 1:
            there = build.chains[sink.whole].stays[0].last if tails else TRUE
            departs[sink.dwell, sink.ahead].append(model.all_of(lit, there))
    latest = max([latest, *(goal.end.hi for goal in goals)])
    chain = _register(build, block, active, came.ready.lo, latest, couples=bool(joins) or splits != FALSE)
    chain.splits, chain.joins = splits, model.any_of(joins)
    chain.departs = {margins: model.any_of(lits) for margins, lits in departs.items()}
    if splits != FALSE:
        tracks = [track.name for track in build.world.yard.tracks if track.coupling]
        goals.append(Goal(splits, anywhere(tracks), chain.coupled))
    lay_out(build, chain, came, goals)
    for stay in chain.stays if splits != FALSE else ():
        # Its parts take over the stay in which it splits, so that stay begins with a real move.
        model.clause(~splits, ~stay.last, ~stay.came.pushed)
        if not stay.index and build.before(block):
            model.clause(~splits, ~stay.last)
    return chain


def _first_entrance(build: Build, source: Source) -> Entrance:
    used, by_a = build.used[source.key], truth(source.facing is not None and opposite(source.facing) == "A")
    if source.arrival is None:
        since, standing, ready = constant(build.situation.now - 1), constant(source.standing), constant(source.time)
        return Entrance(
            {source.track: used}, since, standing, ready, by_a, FALSE, truth(bool(source.facing)), FALSE, TRUE
        )
    old = build.draft.journeys.get(source.whole)
    lateness, weight = (
        build.scope.freedom[source.whole].lateness,
        build.world.weights.held_arrival * build.urgency(source.key),
    )
    time = _timetabled(build, source.key, source.arrival.time, old.start if old else None, lateness, weight, used)
    if not build.situation.may_run(source):
        build.model.clause(~used)
    return Entrance({source.track: used}, time, time, time, by_a, FALSE, first=TRUE)


def _latest_end(build: Build, block: Block) -> int:
    sinks = [match.sink for match in build.matches[block]]
    return max(build.world.end if sink is None else build.times[sink].hi for sink in sinks)


def _add_source(build: Build, source: Source) -> None:
    whole = source.whole
    if whole in build.scope.freedom:
        _add_train(build, whole, build.used[source.key], _first_entrance(build, source))
    elif whole in build.chains:
        build.times[source.key] = build.chains[whole].stays[0].came.start
        _add_parts(build, whole)


def _leaves_within(build: Build, train: Block) -> list[Block]:
    return [block for block in build.matches if lies_within(block, train)]


def _add_train(build: Build, train: Block, active: Lit, came: Entrance) -> None:
    """A source or a block, and all that it may split into."""
    may_split = not build.before(train) or train in build.stages(train.source)
    leaves = _leaves_within(build, train) if may_split else []
    splits = build.model.all_of(active, ~build.leaf.get(train, FALSE)) if leaves else FALSE
    latest = max((_latest_end(build, leaf) for leaf in leaves), default=build.situation.sources[train.source].time)
    _add_block(build, train, active, came, splits, latest)
    if leaves:
        _add_parts(build, train)


def _add_parts(build: Build, train: Block) -> None:
    model, freedom, lead = build.model, build.scope.freedom, build.chains[train]
    leaves = _leaves_within(build, train)
    parts: defaultdict[Block, list[Lit]] = defaultdict(list)
    for leaf in leaves:
        part = [key for key in (*build.before(leaf), leaf) if lies_within(key, train)][0]  # noqa: RUF015
        assert isinstance(part, Block)
        parts[part] += [build.leaf[leaf]] * (leaf.lo == part.lo)
    if not parts or lead.final is None:
        return
    actives = {part: model.any_of(lits) for part, lits in parts.items()}
    cuts = [(active, -lead.consist.split_time) for part, active in actives.items() if part.lo > train.lo]
    released = _after_coupling(build, lead, cuts, lead.consist.split_time, lead.splits)
    if lead.free:
        lead.coupling = Duty(lead.splits, lead.coupled, released, lead.final.at, lead.final.at, True)
    for part, active in actives.items():
        if part in freedom:
            at = {t: model.all_of(here, active) for t, here in lead.final.at.items() if t in freedom[part].origins}
            model.clause(~active, *at.values())
            _add_train(build, part, active, evolve(lead.final, at=at, ready=released))
        else:
            if lead.free:
                _frozen_block_splits_off(build, lead.final, released, build.chains[part])
            if part not in build.draft.matches:
                _add_parts(build, part)


def _frozen_block_splits_off(build: Build, final: Entrance, released: Int, part: Chain) -> None:
    model, came = build.model, part.stays[0].came
    reach(build, final, Goal(TRUE, came.at, came.start, flipped=came.flipped))
    model.require_eq(final.start, came.start)
    model.require_eq(final.standing, came.standing)
    model.same(final.by_a, came.by_a)
    model.require_le(released, came.ready)


def _members_combine(build: Build, key: Tail, tail: Chain) -> None:
    """They are ready in time. The whole reverses unless one of them already faces the way out."""
    model, stay, spared = build.model, tail.stays[0], []
    members = [member for member in build.members(key) if member.key in build.chains]
    if not tail.free and not any(build.chains[member.key].free for member in members):
        return
    for member in members:
        chain, lit = build.chains[member.key], member.joins
        if chain.final is None:
            continue
        model.require_le(chain.ready, tail.coupled, lit)
        faces_out = model.any_of((~chain.final.faces, model.differ(chain.final.by_a, stay.exit_by_a)))
        spared.append(model.all_of(lit, faces_out))
        if tail.free and not chain.free:
            reach(build, chain.final, _tail_goal(tail, member))
            model.require_eq(chain.stays[-1].end, stay.end, lit)
            model.same(chain.stays[-1].leaves, stay.leaves, lit)
            model.same(chain.stays[-1].exit_by_a, stay.exit_by_a, lit, stay.leaves)
    model.clause(~tail.active, ~stay.leaves, stay.turns, *spared)
    for lit in (*spared, ~stay.leaves) if tail.free else ():
        model.clause(~stay.turns, ~lit)
