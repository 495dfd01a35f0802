"""Order on a track: a train joins at the end it enters by, and leaves only when it is outermost there.

For two stays that may meet, one literal says which is nearer the A end. Each entry and exit that happens while the
other train is there fixes it, so dead ends and open tracks need no rules of their own.
"""

from collections import defaultdict
from itertools import combinations

from cpshunt.model.sat.cp import FALSE, TRUE, Lit, truth
from cpshunt.model.situation import Block
from cpshunt.model.variables import Build, Stay

Pair = tuple[Stay, Stay]


def _may_meet(one: Stay, other: Stay) -> bool:
    if one.chain is other.chain or one.end.hi <= other.came.start.lo or other.end.hi <= one.came.start.lo:
        return False
    a, b = one.chain.key, other.chain.key
    # Blocks that share a unit are alternatives, or follow each other.
    return not (isinstance(a, Block) and isinstance(b, Block) and a.source == b.source and a.lo < b.hi and b.lo < a.hi)


def _combines_there(build: Build, stay: Stay, here: Lit) -> Lit:
    """Another yard has no order, except that trains combine there in the order in which they came."""
    chain = stay.chain
    joins = chain.joins if chain.free else truth(isinstance(chain.key, Block) and bool(build.draft.tail(chain.key)))
    return build.model.all_of(here, stay.last, joins)


def _pairs(build: Build) -> dict[Pair, list[tuple[Lit, Lit]]]:
    pairs = defaultdict(list)
    for name, stays in build.stays_on.items():
        track = build.world.yard.track[name]
        if name in build.situation.single_file:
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
    model = build.model
    nearer_a: dict[Pair, Lit] = {}
    for (one, other), tracks in _pairs(build).items():
        if len(tracks) == 1:
            apart = [~tracks[0][0], ~tracks[0][1]]
        else:
            apart = [model.new_bool()]
            for here, there in tracks:
                model.clause(~here, ~there, ~apart[0])
        left = nearer_a[one, other] = model.new_bool()
        nearer_a[other, one] = ~left
        came_together = _order_at_the_outset(build, one, other, left)
        leave_together = _order_for_combining(build, one, other, left)
        for stay, rival, nearer in ((one, other, left), (other, one, ~left)):
            came, since = stay.came, rival.came.start
            if not came_together and came.driven != FALSE and since.lo <= came.start.hi:
                absent = (model.lt(came.start, since), model.le(rival.end, came.start), ~came.driven, *apart)
                model.clause(~came.by_a, nearer, *absent)
                model.clause(came.by_a, ~nearer, *absent)
            if stay.leaves != FALSE and stay.end.lo <= rival.end.hi:
                absent = (
                    model.le(stay.end, since),
                    model.lt(rival.end, stay.end),
                    ~stay.leaves,
                    leave_together,
                    *apart,
                )
                model.clause(~stay.exit_by_a, nearer, *absent)
                model.clause(stay.exit_by_a, ~nearer, *absent)
    _closing_stock_stands_together(build, nearer_a)
    build.nearer_a = nearer_a


def _order_at_the_outset(build: Build, one: Stay, other: Stay, left: Lit) -> bool:
    """Blocks of one train stand as they were coupled, and standing trains as they stood."""
    a, b = one.chain.key, other.chain.key
    if one.index or other.index or not isinstance(a, Block) or not isinstance(b, Block):
        return False
    if a.source == b.source:
        build.model.same(left, ~one.came.flipped if a.lo < b.lo else one.came.flipped, one.on, other.on)
        return True
    first, second = build.situation.sources[a.source], build.situation.sources[b.source]
    if first.arrival is None and second.arrival is None and first.track == second.track:
        build.model.same(left, truth(first.place < second.place), one.came.first, other.came.first, one.on, other.on)
    return False


def _order_for_combining(build: Build, one: Stay, other: Stay, left: Lit) -> Lit:
    """Blocks that combine stand in the order of their slots. As they leave together, nothing can be between them."""
    model, a, b = build.model, one.chain.key, other.chain.key
    if FALSE in (one.last, other.last) or a not in build.matches or b not in build.matches:
        return FALSE
    assert isinstance(a, Block) and isinstance(b, Block)
    together = []
    for match, lit in build.matches[a].items():
        for mate, mate_lit in build.matches[b].items() if build.is_partial(a, match) else ():
            if mate.sink == match.sink and match.sink is not None and mate.position != match.position:
                flipped = build.chains[match.sink].stays[0].came.flipped
                together.append(model.all_of(lit, mate_lit))
                model.same(
                    left, ~flipped if match.position < mate.position else flipped, together[-1], one.last, other.last
                )
    return model.all_of(model.any_of(together), one.last, other.last)


def _closing_stock_stands_together(build: Build, nearer_a: dict[Pair, Lit]) -> None:
    """Combined closing stock may never leave, so no exit shows that another train stands in its midst."""
    model = build.model
    for key in build.chains:
        if isinstance(key, Block) or build.situation.sinks[key].departure:
            continue
        frozen = [(block, TRUE) for block in build.draft.blocks_in.get(key, ())]
        members = [(block, lit) for block, _, lit in build.blocks_in[key]] if key in build.served else frozen
        ends = [
            (stay, model.all_of(lit, stay.last, ~stay.leaves))
            for block, lit in members
            if block in build.chains
            for stay in build.chains[block].stays
        ]
        ends = [(stay, lit) for stay, lit in ends if lit != FALSE]
        for (one, here), (other, there) in combinations(ends, 2):
            met = [third for stay, third in nearer_a if stay in (one, other) and third.leaves != TRUE]
            for third in dict.fromkeys(met) if one.chain is not other.chain else ():
                left, also_left = (nearer_a.get((s, third), _frozen_order(build, s, third)) for s in (one, other))
                if left is not None and also_left is not None:
                    mate = model.any_of(lit for candidate, lit in ends if candidate is third)
                    model.same(left, also_left, here, there, ~third.leaves, ~mate)


def _frozen_order(build: Build, one: Stay, other: Stay) -> Lit | None:
    """Whether one frozen stay is nearer A than another, if both end the period on one track."""
    a, b, came, rival = one.chain.key, other.chain.key, one.came, other.came
    if one.chain.free or other.chain.free or one is other or not one.counted.keys() & other.counted.keys():
        return None
    if isinstance(a, Block) and isinstance(b, Block) and not one.index and not other.index:
        if a.source == b.source:
            return ~came.flipped if a.lo < b.lo else came.flipped
        if came.driven == rival.driven == FALSE:
            return truth(build.situation.sources[a.source].place < build.situation.sources[b.source].place)
    return came.by_a if came.start.lo > rival.start.lo else ~rival.by_a
