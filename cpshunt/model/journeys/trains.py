"""How journeys begin and end: arriving, splitting, combining, departing and staying."""

from collections import defaultdict

from attrs import evolve

from cpshunt.domain.yard import opposite
from cpshunt.model.draft import Key, Match
from cpshunt.model.journeys.chains import Goal, anywhere, lay_out, previous, reach, sliding_time
from cpshunt.model.journeys.frozen import frozen_chain
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant, truth
from cpshunt.model.situation import Block, Sink, Source
from cpshunt.model.variables import SERVICE, Build, Chain, Entrance


def add_trains(build: Build) -> None:
    """Tails come first and the blocks that split off last, so that each can share the variables of its neighbours."""
    situation, freedom = build.situation, build.scope.freedom
    for block in build.matches:
        linked = [situation.sources[block.source].whole, block, *(m.sink for m in build.matches[block] if m.sink)]
        for key in linked:
            if key not in freedom and key in build.draft.journeys:
                build.chains[key] = frozen_chain(build, key)
    for key in build.served:
        _time_of_sink(build, situation.sinks[key])
    for key in freedom:
        if isinstance(key, str):
            _add_tail(build, situation.sinks[key])
    for key in build.used:
        _add_source(build, situation.sources[key])
    for key in build.served:
        if key in build.chains:
            _blocks_combine(build, build.chains[key], situation.sinks[key])


def _timetabled(build: Build, key: str, due: int, old: int | None, lateness: int, weight: int, on: Lit) -> Int:
    earliest = max(due, build.situation.now)
    latest = min(build.world.end, max(earliest + lateness, old or earliest))
    time = build.times[key] = build.model.new_int(earliest, latest)
    build.model.hint(time, earliest if old is None else old)
    if time.fixed:
        build.charge(SERVICE, on, (earliest - due) * weight * build.urgency(key))
    else:
        late = time.plus(-due) if on == TRUE else build.model.pick(((on, time.plus(-due)), (~on, constant(0))))
        build.charge(SERVICE, late, weight * build.urgency(key))
    return time


def _time_of_sink(build: Build, sink: Sink) -> None:
    draft, freedom = build.draft, build.scope.freedom
    holders: list[Key] = [sink.key, *draft.blocks_in.get(sink.key, ())]
    holder = next((key for key in holders if key in draft.journeys), None)
    old = None if holder is None else draft.journeys[holder].end
    if sink.departure is None or (holder is not None and holder not in freedom):
        build.times[sink.key] = constant(sink.time if old is None or sink.departure is None else old)
        return
    keys: list[Key] = [sink.key, *(block for block, _, _ in build.blocks_in[sink.key])]
    lateness = max((freedom[key].lateness for key in keys if key in freedom), default=0)
    lateness += build.scope.overdue.get(sink.key, 0)
    _timetabled(build, sink.key, sink.time, old, lateness, build.world.weights.late_departure, build.served[sink.key])


def _staying_goal(build: Build, chosen: Lit, track: str | None, key: Key) -> Goal:
    """Only a train that is stuck where it stands may be left off a parking track."""
    tracks = [t.name for t in build.world.yard.tracks if t.parking and track in (None, t.name)]
    if isinstance(key, Block) and track is None and not build.situation.sources[key.source].arrival:
        tracks.append(build.situation.sources[key.source].track)
    return Goal(chosen, anywhere(tracks), constant(build.world.end))


def _sink_goal(build: Build, chosen: Lit, sink: Sink, key: Key, backwards: bool) -> Goal:
    ordered = len(sink.slots) > 1 and not build.world.rules.mirrored_departures
    flipped = truth(backwards) if ordered else None
    if sink.departure is None:
        return evolve(_staying_goal(build, chosen, sink.track, sink.key), flipped=flipped)
    by_a = truth(sink.departure.end == "A")
    return Goal(chosen, {sink.departure.track: TRUE}, build.times[sink.key], by_a, TRUE, True, flipped)


def _tail_goal(chosen: Lit, tail: Chain, block: Block, match: Match) -> Goal:
    stay = tail.stays[0]
    flipped = ~stay.came.flipped if match.backwards else stay.came.flipped
    return Goal(
        chosen, stay.came.at, stay.end, stay.exit_by_a, stay.leaves, False, flipped if block.hi - block.lo > 1 else None
    )


def _register(build: Build, key: Key, active: Lit, earliest: int, latest: int, couples: bool) -> Chain:
    chain = build.chains[key] = Chain(key, build.situation.consist(key), active, True, constant(latest))
    if couples:
        old = previous(build, chain)
        chain.coupled = sliding_time(build, build.scope.freedom[key], old.coupled if old else None, earliest, latest)
    build.free.append(chain)
    return chain


def _is_placed(build: Build, block: Block) -> bool:
    return block in build.scope.freedom or block in build.draft.journeys


def _add_tail(build: Build, sink: Sink) -> None:
    model, situation, freedom = build.model, build.situation, build.scope.freedom[sink.key]
    partial = [(b, lit) for b, m, lit in build.blocks_in[sink.key] if build.is_partial(b, m) and _is_placed(build, b)]
    if not partial:
        return
    active = model.any_of(lit for _, lit in partial)
    earliest, latest = min(situation.sources[b.source].time for b, _ in partial), build.times[sink.key].hi
    chain = _register(build, sink.key, active, earliest, latest, couples=True)
    chain.departs = {sink.dwell: active} if sink.departure else {}
    joints = [(lit, -chain.consist.combine_time) for _, match, lit in build.blocks_in[sink.key] if match.position]
    ready = _after_coupling(build, chain, joints, chain.consist.combine_time, active)
    origins = sorted(freedom.origins)
    may_turn = build.world.rules.mirrored_departures or any(r.turns for layer in freedom.layers for r in layer)
    at = dict(zip(origins, model.choose(len(origins), active), strict=True))
    came = Entrance(at, ready, ready, ready, FALSE, model.new_bool() if may_turn else FALSE)
    lay_out(build, chain, came, [_sink_goal(build, active, sink, sink.key, backwards=False)])


def _after_coupling(build: Build, chain: Chain, joints: list[tuple[Lit, int]], each: int, when: Lit) -> Int:
    """When a train has been split or combined, one joint after another."""
    if len(chain.consist.types) == 2:
        return chain.coupled.plus(each)
    if all(lit == TRUE for lit, _ in joints):
        return chain.coupled.plus(each * len(joints))
    done = build.model.new_int(chain.coupled.lo + each, chain.coupled.hi + each * (len(chain.consist.types) - 1))
    build.model.linear([(done, 1), (chain.coupled, -1), *joints], 0, 0, (when,))
    return done


def _goals(build: Build, block: Block) -> list[Goal]:
    goals = []
    for match, lit in build.matches.get(block, {}).items():
        if match.sink is None:
            goals.append(_staying_goal(build, lit, None, block))
        elif build.is_partial(block, match):
            goals.append(_tail_goal(lit, build.chains[match.sink], block, match))
        else:
            goals.append(_sink_goal(build, lit, build.situation.sinks[match.sink], block, match.backwards))
    return goals


def _add_block(build: Build, block: Block, active: Lit, came: Entrance, splits: Lit, latest: int) -> Chain:
    model, goals = build.model, _goals(build, block)
    tails = list(build.tails(block)) if block in build.matches else []
    latest = max([latest, *(goal.end.hi for goal in goals)])
    chain = _register(build, block, active, came.ready.lo, latest, couples=bool(tails) or splits != FALSE)
    chain.splits, chain.joins = splits, model.any_of(lit for lit, _ in tails)
    departs = defaultdict(list)
    for match, lit in build.matches.get(block, {}).items():
        if match.sink is not None and (sink := build.situation.sinks[match.sink]).departure:
            there = build.chains[match.sink].stays[0].last if build.is_partial(block, match) else TRUE
            departs[sink.dwell].append(model.all_of(lit, there))
    chain.departs = {dwell: model.any_of(lits) for dwell, lits in departs.items()}
    if splits != FALSE:
        tracks = [track.name for track in build.world.yard.tracks if track.coupling]
        goals.append(Goal(splits, anywhere(tracks), chain.coupled))
    lay_out(build, chain, came, goals)
    return chain


def _first_entrance(build: Build, source: Source) -> Entrance:
    used, by_a = build.used[source.key], truth(source.facing is not None and opposite(source.facing) == "A")
    if source.arrival is None:
        since, standing, ready = constant(build.situation.now - 1), constant(source.standing), constant(source.time)
        return Entrance(
            {source.track: used}, since, standing, ready, by_a, FALSE, truth(bool(source.facing)), FALSE, TRUE
        )
    old = build.draft.journeys.get(source.whole)
    lateness, weight = build.scope.freedom[source.whole].lateness, build.world.weights.held_arrival
    time = _timetabled(build, source.key, source.arrival.time, old.start if old else None, lateness, weight, used)
    if not build.situation.consist(source.whole).fits(build.world.yard.track[source.track]):
        build.model.clause(~used)
    return Entrance({source.track: used}, time, time, time, by_a, FALSE, first=TRUE)


def _latest_end(build: Build, block: Block) -> int:
    sinks = [match.sink for match in build.matches[block]]
    return max(build.world.end if sink is None else build.times[sink].hi for sink in sinks)


def _add_source(build: Build, source: Source) -> None:
    model, freedom, whole = build.model, build.scope.freedom, source.whole
    parts = [block for block in build.matches if block.source == source.key and block != whole]
    splits = model.all_of(build.used[source.key], ~build.leaf.get(whole, FALSE)) if parts else FALSE
    if whole in freedom:
        latest = max((_latest_end(build, part) for part in parts), default=source.time)
        _add_block(build, whole, build.used[source.key], _first_entrance(build, source), splits, latest)
    elif whole in build.chains:
        build.times[source.key] = build.chains[whole].stays[0].came.start
    else:
        return
    lead = build.chains[whole]
    if not parts or lead.final is None or not (lead.free or any(part in freedom for part in parts)):
        return
    cuts = [(build.leaf[part], -lead.consist.split_time) for part in parts if part.lo]
    released = _after_coupling(build, lead, cuts, lead.consist.split_time, splits)
    for part in parts:
        if part in freedom:
            active = build.leaf[part]
            at = {t: model.all_of(here, active) for t, here in lead.final.at.items() if t in freedom[part].origins}
            model.clause(~active, *at.values())
            _add_block(build, part, active, evolve(lead.final, at=at, ready=released), FALSE, source.time)
        elif lead.free:
            _frozen_block_splits_off(build, lead.final, released, build.chains[part])


def _frozen_block_splits_off(build: Build, final: Entrance, released: Int, part: Chain) -> None:
    model, came = build.model, part.stays[0].came
    reach(build, final, Goal(TRUE, came.at, came.start, flipped=came.flipped))
    model.require_eq(final.start, came.start)
    model.require_eq(final.standing, came.standing)
    model.same(final.by_a, came.by_a)
    model.require_le(released, came.ready)


def _blocks_combine(build: Build, tail: Chain, sink: Sink) -> None:
    """The blocks are ready in time. The whole reverses unless one of them already faces the way out."""
    model, stay, spared = build.model, tail.stays[0], []
    blocks = [(b, m, lit) for b, m, lit in build.blocks_in[sink.key] if build.is_partial(b, m) and b in build.chains]
    if not tail.free and not any(build.chains[block].free for block, _, _ in blocks):
        return
    for block, match, lit in blocks:
        chain = build.chains[block]
        if chain.final is None:
            continue
        model.require_le(chain.coupled, tail.coupled, lit)
        spared.append(
            model.all_of(lit, model.any_of((~chain.final.faces, model.differ(chain.final.by_a, stay.exit_by_a))))
        )
        if tail.free and not chain.free:
            reach(build, chain.final, _tail_goal(lit, tail, block, match))
            model.require_eq(chain.stays[-1].end, stay.end, lit)
            model.same(chain.stays[-1].leaves, stay.leaves, lit)
            model.same(chain.stays[-1].exit_by_a, stay.exit_by_a, lit, stay.leaves)
    model.clause(~tail.active, ~stay.leaves, stay.turns, *spared)
    for lit in (*spared, ~stay.leaves) if tail.free else ():
        model.clause(~stay.turns, ~lit)
