"""Matching: which blocks a source ends up in, and which slots each block fills."""

from collections import defaultdict

from cpshunt.model.draft import Match
from cpshunt.model.sat.cp import TRUE, Lit
from cpshunt.model.situation import Block, Tail, as_planned, cuts_across
from cpshunt.model.variables import LOST_TRAINS, SERVICE, WORK, Build


def _blocks_in_play(build: Build) -> list[Block]:
    """Those in scope, and those that share a source or a candidate sink with one."""
    draft, scope = build.draft, build.scope
    blocks = dict.fromkeys(scope.choices)
    sources = dict.fromkeys(key.source for key in (*scope.choices, *scope.freedom) if isinstance(key, Block))
    blocks |= dict.fromkeys(block for source in sources for block in draft.blocks_of.get(source, ()))
    sinks = [key.sink for key in scope.freedom if isinstance(key, Tail)]
    for block in blocks:
        options = scope.choices[block] if block in scope.choices else [draft.matches[block]]
        sinks += [match.sink for match in options if match.sink is not None]
    return list(blocks | dict.fromkeys(block for sink in sinks for block in draft.blocks_in.get(sink, ())))


def add_matching(build: Build) -> None:
    model, scope = build.model, build.scope
    for block in _blocks_in_play(build):
        if block in scope.choices:
            build.matches[block] = {match: model.new_bool() for match in scope.choices[block]}
        else:
            build.matches[block] = {build.draft.matches[block]: TRUE}
    _sources_are_cut_into_blocks(build)
    for block, options in build.matches.items():
        for match, lit in options.items():
            if block.source in build.draft.blocks_of:
                model.hint_lit(lit, build.draft.matches.get(block) == match)
            if match.sink is not None:
                build.blocks_in[match.sink].append((block, match, lit))
            _price_match(build, block, match, lit)
            _stages_stay_whole(build, block, match, lit)
    _sinks_are_filled(build)


def _stages_stay_whole(build: Build, block: Block, match: Match, lit: Lit) -> None:
    for key in (block, match.slots(block)):
        if any(cuts_across(key, stage) for stage in build.stages(key[0])):
            build.model.clause(~lit)


def _sources_are_cut_into_blocks(build: Build) -> None:
    model, scope = build.model, build.scope
    by_source = defaultdict(list)
    for block in build.matches:
        by_source[block.source].append(block)
    for key, blocks in by_source.items():
        used = build.used[key] = model.new_bool() if key in scope.optional_sources else TRUE
        build.charge(LOST_TRAINS, ~used, build.world.weights.turned_away_arrival * build.urgency(key))
        if all(block not in scope.choices for block in blocks):
            build.leaf |= dict.fromkeys(blocks, TRUE)
            continue
        blocks = [block for block in blocks if build.matches[block]]
        size = len(build.situation.sources[key].units)
        settled = sum(block.hi - block.lo for block in blocks) == size
        for block in blocks:
            options = build.matches[block]
            leaf = build.leaf[block] = used if settled else model.new_bool()
            if len(options) == 1:
                build.matches[block] = dict.fromkeys(options, leaf)
            model.exactly_one([*build.matches[block].values(), ~leaf])
            if block.lo:
                build.charge(WORK, leaf, _coupling_price(build, build.world.weights.split))
        for place in range(size) if not settled else ():
            model.exactly_one([*(build.leaf[block] for block in blocks if block.lo <= place < block.hi), ~used])
    build.matches = {block: options for block, options in build.matches.items() if options}


def _sinks_are_filled(build: Build) -> None:
    model, formations = build.model, defaultdict(list)
    for key in dict.fromkeys([*build.blocks_in, *sorted(build.scope.optional_sinks)]):
        sink, candidates = build.situation.sinks[key], build.blocks_in[key]
        served = build.served[key] = model.new_bool() if key in build.scope.optional_sinks else TRUE
        for place in range(len(sink.slots)):
            filling = [lit for b, match, lit in candidates if match.position <= place < match.position + b.hi - b.lo]
            model.exactly_one([*filling, ~served])
        build.charge(SERVICE, served, sink.price * build.priority(key))
        formations[as_planned(key)].append(served)
    for key, lits in formations.items():
        _runs_in_one_formation(build, key, lits)


def _runs_in_one_formation(build: Build, key: str, lits: list[Lit]) -> None:
    draft, weights = build.draft, build.world.weights
    present = draft.served.get(key)
    if present and present not in build.served and any(b not in build.scope.choices for b in draft.blocks_in[present]):
        lits = [*lits, TRUE]
    build.model.at_most_one(lits)
    served = build.model.any_of(lits)
    if build.situation.sinks[key].departure:
        build.charge(LOST_TRAINS, ~served, weights.cancelled_departure * build.priority(key))
    else:
        build.charge(SERVICE, ~served, weights.closing_stock * build.urgency(key))


def _coupling_price(build: Build, weight: int) -> int:
    """While journeys are still to be found, a split or combine also stands for the trips that it will cause."""
    return weight + 2 * max(build.world.weights.trip + build.world.weights.move, 50) * build.scope.steer


def _price_match(build: Build, block: Block, match: Match, lit: Lit) -> None:
    situation, weights = build.situation, build.world.weights
    units = situation.units(block)
    sink = situation.sinks[match.sink] if match.sink is not None else None
    if sink is None:
        return
    if match.position:
        build.charge(WORK, lit, _coupling_price(build, weights.combine))
    slots = sink.slots[match.position : match.position + len(units)]
    order = units[::-1] if match.backwards else units
    build.charge(
        WORK, lit, weights.rematch * sum(s.planned not in (None, u) for s, u in zip(slots, order, strict=True))
    )
