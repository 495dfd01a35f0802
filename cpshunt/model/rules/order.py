"""Order on a track: a train joins at the end it enters by, and leaves only when it is outermost there.

For two stays that may meet, one literal says which is nearer the A end. Each entry and exit that happens while the
other train is there fixes it, so dead ends and open tracks need no rules of their own.
"""

from collections import defaultdict
from itertools import combinations, permutations

from cpshunt.model.sat.cp import FALSE, TRUE, Lit, constant, truth
from cpshunt.model.situation import Block, Key, Tail
from cpshunt.model.variables import Build, Chain, Member, Stay

Pair = tuple[Stay, Stay]
Mates = list[tuple[Chain, Member, Member]]  # the tails in which two trains may meet, and their places in each


def share_units(one: Stay, other: Stay) -> bool:
    """Such stays are alternatives, or follow each other."""
    a, b = one.chain.key, other.chain.key
    return a[0] == b[0] and a.lo < b.hi and b.lo < a.hi


def _may_meet(one: Stay, other: Stay) -> bool:
    return other.came.start.lo < one.end.hi and one.came.start.lo < other.end.hi and not share_units(one, other)


def _combines_there(build: Build, stay: Stay, here: Lit) -> Lit:
    """Another yard has no order, except that trains combine there in the order in which they came."""
    chain = stay.chain
    joins = chain.joins if chain.free else truth(bool(build.draft.after(chain.key)))
    return build.model.all_of(here, stay.last, joins)


def _pairs(build: Build) -> dict[Pair, list[tuple[Lit, Lit]]]:
    pairs = defaultdict(list)
    for name, stays in build.stays_on.items():
        track = build.world.yard.track[name]
        if name in build.single_file:
            continue
        if track.kind == "overflow":
            stays = [(stay, lit) for stay, here in stays if (lit := _combines_there(build, stay, here)) != FALSE]
        # Free stays come first in each list, so frozen pairs are never looked at.
        for place, (one, here) in enumerate(stays):
            if not one.chain.free:
                break
            room = track.length - build.world.rules.gap - one.chain.consist.length
            for other, there in stays[place + 1 :]:
                if (other.chain.consist.length <= room or track.kind == "overflow") and _may_meet(one, other):
                    pairs[one, other].append((here, there))
    return pairs


def trains_keep_their_order(build: Build) -> None:
    model, nearer_a, mates = build.model, build.nearer_a, _mates(build)
    for (one, other), tracks in _pairs(build).items():
        if len(tracks) == 1:
            apart = [~tracks[0][0], ~tracks[0][1]]
        else:
            apart = [model.new_bool()]
            for here, there in tracks:
                model.clause(~here, ~there, ~apart[0])
        left = nearer_a[one, other] = model.new_bool()
        nearer_a[other, one], build.apart[one, other] = ~left, apart
        came_together = _order_at_the_outset(build, one, other, left)
        leave_together = _order_for_combining(build, one, other, left, mates.get((one.chain.key, other.chain.key), []))
        for stay, rival, nearer in ((one, other, left), (other, one, ~left)):
            came, since = stay.came, rival.came.start
            if not came_together and came.driven != FALSE and since.lo <= came.start.hi:
                absent = (
                    model.lt(came.start, since),
                    model.le(rival.end, came.start),
                    ~came.driven,
                    came.pushed,
                    *apart,
                )
                model.clause(~came.by_a, nearer, *absent)
                model.clause(came.by_a, ~nearer, *absent)
            if stay.leaves != FALSE and stay.end.lo <= rival.end.hi:
                absent = (
                    model.le(stay.end, since),
                    model.lt(rival.end, stay.end),
                    ~stay.leaves,
                    stay.pushes,
                    leave_together,
                    *apart,
                )
                model.clause(~stay.exit_by_a, nearer, *absent)
                model.clause(stay.exit_by_a, ~nearer, *absent)
    for (stay, rival), left in nearer_a.items():
        if stay.came.pushed != FALSE and (before := (stay.chain.stays[stay.index - 1], rival)) in nearer_a:
            model.same(left, nearer_a[before], stay.came.pushed)
    _closing_stock_stands_together(build, nearer_a)
    _wait_behind_reported_exits(build)


def _wait_behind_reported_exits(build: Build) -> None:
    """A train that is reported leaving at `now` has no stay in the model, but is in the way for that second."""
    for name, end, time in build.situation.exits:
        if time < build.situation.now or build.world.yard.track[name].kind == "overflow":
            continue
        for stay, here in build.stays_on.get(name, ()):
            if stay.chain.free:
                follows = stay.exit_by_a if end == "A" else ~stay.exit_by_a
                build.model.require_le(constant(time + 1), stay.end, here, stay.leaves, ~stay.pushes, follows)


def split_together(build: Build, one: Stay, other: Stay) -> bool:
    """Whether these are the stays in which two blocks are split from one train."""
    a, b = one.chain.key, other.chain.key
    if one.index or other.index or not isinstance(a, Block) or not isinstance(b, Block) or a.source != b.source:
        return False
    return build.before(a) == build.before(b)


def _order_at_the_outset(build: Build, one: Stay, other: Stay, left: Lit) -> bool:
    """Blocks of one train stand as they were coupled, and standing trains as they stood."""
    a, b = one.chain.key, other.chain.key
    if one.index or other.index or not isinstance(a, Block) or not isinstance(b, Block):
        return False
    if split_together(build, one, other):
        build.model.same(left, ~one.came.flipped if a.lo < b.lo else one.came.flipped, one.on, other.on)
        return True
    first, second = build.situation.sources[a.source], build.situation.sources[b.source]
    if first is not second and first.arrival is None and second.arrival is None and first.track == second.track:
        build.model.same(left, truth(first.place < second.place), one.came.first, other.came.first, one.on, other.on)
    return False


def _mates(build: Build) -> dict[tuple[Key, Key], Mates]:
    mates = defaultdict(list)
    for key, tail in build.chains.items():
        for member, mate in permutations(build.members(key), 2) if isinstance(key, Tail) else ():
            if member.slots.lo != mate.slots.lo:
                mates[member.key, mate.key].append((tail, member, mate))
    return mates


def _order_for_combining(build: Build, one: Stay, other: Stay, left: Lit, mates: Mates) -> Lit:
    """Trains that combine stand in the order of their slots. As they leave together, nothing can be between them."""
    model, together = build.model, []
    if FALSE in (one.last, other.last):
        return FALSE
    for tail, member, mate in mates:
        flipped = tail.stays[0].came.flipped
        together.append(model.all_of(member.joins, mate.joins))
        model.same(left, ~flipped if member.slots.lo < mate.slots.lo else flipped, together[-1], one.last, other.last)
    return model.all_of(model.any_of(together), one.last, other.last)


def _closing_stock_stands_together(build: Build, nearer_a: dict[Pair, Lit]) -> None:
    """Combined closing stock may never leave, so no exit shows that another train stands in its midst."""
    model = build.model
    for key in build.chains:
        if isinstance(key, Block) or build.situation.sinks[key.sink].departure:
            continue
        ends = [
            (stay, model.all_of(member.joins, stay.last, ~stay.leaves))
            for member in build.members(key)
            if member.key in build.chains
            for stay in build.chains[member.key].stays
        ]
        ends = [(stay, lit) for stay, lit in ends if lit != FALSE]
        for (one, here), (other, there) in combinations(ends, 2):
            met = [third for stay, third in nearer_a if stay in (one, other) and third.leaves != TRUE]
            for third in dict.fromkeys(met) if one.chain is not other.chain else ():
                left, also_left = (nearer_a.get((s, third), _frozen_order(build, s, third)) for s in (one, other))
                if left is not None and also_left is not None:
                    mate = model.any_of(lit for candidate, lit in ends if candidate is third)
                    model.same(left, also_left, here, there, ~third.leaves, ~mate)


def place_in_row(build: Build, stay: Stay) -> tuple[int, ...]:
    """Sorts the frozen stays on a track from A to B: the later a train comes, the nearer it stands to its entry."""
    while stay.came.pushed == TRUE:
        stay = stay.chain.stays[stay.index - 1]
    key, came = stay.chain.key, stay.came
    among_siblings = -key.lo if came.flipped == TRUE else key.lo
    if came.driven == FALSE:
        return 0, build.situation.sources[key[0]].place, among_siblings
    return (came.start.lo + 1) * (-1 if came.by_a == TRUE else 1), 0, among_siblings


def _frozen_order(build: Build, one: Stay, other: Stay) -> Lit | None:
    """Whether one frozen stay is nearer A than another, if both end the period on one track."""
    if one.chain.free or other.chain.free or one is other or not one.counted.keys() & other.counted.keys():
        return None
    return truth(place_in_row(build, one) < place_in_row(build, other))
