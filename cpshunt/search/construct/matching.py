"""Which units go to which departures, decided before their journeys are. They may still trade places later."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Set

from cpshunt.drafts.matches import fitting_matches, parts_of, places_of
from cpshunt.model.draft import REMAIN, Draft, Match
from cpshunt.model.formations import likeliest, other_formations
from cpshunt.model.sat.runner import RELAXED
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Block, Sink, Situation, as_planned
from cpshunt.search.scoping.scopes import EVERYTHING
from cpshunt.search.stepper import Step, Stepper

MOST_REFORMED = 8  # departures in trouble, for which one matching looks at other formations

Pricing = Callable[[Block, str], int | None]  # what a block is expected to concede in a sink; None rules it out
MatchPenalties = Mapping[tuple[str, str], int]  # what a unit has conceded in a sink, in the drafts so far


def periods(situation: Situation, sources: list[str], sinks: list[str]) -> list[tuple[list[str], list[str]]]:
    """Cut the timetable wherever as many units of each type have left as have come, and none is due for a while."""
    events = [(situation.sources[key].time, 1, key) for key in sources]
    events = sorted(events + [(situation.sinks[key].time, -1, key) for key in sinks])
    periods: list[tuple[list[str], list[str]]] = [([], [])]
    stock: Counter[str] = Counter()
    named = any(slot.unit for key in sinks for slot in situation.sinks[key].slots) or situation.world.pins
    for (time, sign, key), (then, _, _) in zip(events, [*events[1:], events[-1]], strict=True):
        periods[-1][sign < 0].append(key)
        for kind in situation.consist(situation.sources[key].whole if sign > 0 else key).types:
            stock[kind.name] += sign
        if not any(stock.values()) and then > time + 3600 and not named and len(periods[-1][0]) > 3:
            periods.append(([], []))
    return periods


def _scope(situation: Situation, draft: Draft, sources: list[str], sinks: list[str], pricing: Pricing | None) -> Scope:
    """A scope with no journeys at all."""
    scope = Scope(steer=True)
    kept = [block for sink in sinks for block in draft.blocks_in.get(sink, ()) if block.source not in sources]
    taken = {place for block in kept for place in places_of(block, draft.matches[block])}
    for key in sources:
        source = situation.sources[key]
        if source.arrival:
            scope.optional_sources.add(key)
        fits = situation.may_run(source) or not source.arrival
        for block in parts_of(situation, source) if fits else ():
            scope.choices[block] = choices = []
            for match in _nearest(situation, block, list(fitting_matches(situation, block, sinks, taken, EVERYTHING))):
                if (price := pricing(block, match.sink or "") if pricing else 0) is not None:
                    choices.append(match)
                    scope.foreseen[block, match] = price
            choices.append(REMAIN)
    scope.optional_sinks = set(sinks) - {sink for sink, _ in taken}
    return scope


def _nearest(situation: Situation, block: Block, matches: list[Match]) -> list[Match]:
    """In a long period a unit leaves within a day or among the next few departures, or stays as closing stock."""
    time, sinks = situation.sources[block.source].time, situation.sinks
    early = [match for match in matches if sinks[match.sink or ""].time < time]
    later = [match for match in matches if match not in early]
    wished = any(pin.kind == "departure" and pin.unit in situation.units(block) for pin in situation.world.pins)
    return early[-3:] + [
        match
        for place, match in enumerate(later)
        if place < 8 or wished or (sink := sinks[match.sink or ""]).time < time + 86_400 or not sink.departure
        or any(slot.unit or slot.planned for slot in sink.slots)
    ]  # fmt: skip


def pricing_of(stepper: Stepper, match_penalties: MatchPenalties) -> Pricing:
    prospects, situation = stepper.session.prospects, stepper.session.situation

    def price(block: Block, sink: str) -> int | None:
        prospect = prospects.cheapest(block, sink)
        held = max(match_penalties.get((unit, sink), 0) for unit in situation.units(block))
        return None if prospect is None else max(held, prospects.price(prospect))

    return price


def _matched(
    stepper: Stepper, draft: Draft, sources: list[str], sinks: list[str], near: Draft | None, pricing: Pricing | None
) -> Step:
    scope, work, best = _scope(stepper.session.situation, draft, sources, sinks, pricing), 0.1, Step("unknown")
    scope.baseline = near
    while scope.choices and stepper.running:
        step = stepper.step(best.draft or draft, scope, work * (1 + len(sources) / 10), RELAXED)
        best, work = step if step.draft else best, work * 4
        # Lost trains are hard to win back later, so their number is worth a proof.
        if step.status in ("infeasible", "optimal") or (step.draft and (not step.cost.lost_trains or work > 2)):
            break
    return best


def _other_formations(
    situation: Situation, draft: Draft, sources: list[str], sinks: list[str], pricing: Pricing | None
) -> list[str]:
    """Of the departures that a matching cancels or makes late, and of a few longer ones that could spare a unit."""

    def is_in_trouble(sink: Sink) -> bool:
        blocks = draft.blocks_in.get(sink.key, ())
        return not blocks or any(pricing and pricing(block, sink.key) for block in blocks)

    departures = [situation.sinks[key] for key in sinks if key == as_planned(key) and situation.sinks[key].departure]
    troubled = [sink for sink in departures if is_in_trouble(sink)][:MOST_REFORMED]
    longer = [sink for sink in departures if troubled and len(sink.slots) > 1 and sink not in troubled]
    longer.sort(key=lambda sink: (sink.priority, abs(sink.time - troubled[0].time)))
    units = [unit for key in sources for unit in situation.sources[key].units]
    formations = (
        likeliest(other_formations(situation, sink, units), 3) for sink in (*troubled, *longer[: len(troubled) + 1])
    )
    return [sink.key for own in formations for sink in own if sink.key not in sinks]


def match_first(
    stepper: Stepper, draft: Draft, sources: list[str], near: Draft | None, pricing: Pricing | None = None
) -> Draft:
    """Give sources their places, a family at a time, with few changes from `near`. They stay deferred."""
    situation = stepper.session.situation
    by_family = defaultdict(list)
    for key in sources:
        by_family[situation.family(situation.sources[key].whole)].append(key)
    for family, keys in by_family.items():
        sinks = [
            key
            for key in dict.fromkeys((*situation.sinks, *draft.blocks_in))
            if situation.family(key) == family
            and (
                as_planned(key) not in draft.served
                or any(block.source in keys for block in draft.blocks_in[draft.served[as_planned(key)]])
            )
        ]
        for some_sources, some_sinks in [(keys, sinks)] if draft.matches else periods(situation, keys, sinks):
            step = _matched(stepper, draft, some_sources, some_sinks, near, pricing)
            if step.draft and step.cost.concessions[1:] >= (0, situation.world.weights.other_formation):
                others = _other_formations(situation, step.draft, some_sources, some_sinks, pricing)
                wider = (
                    _matched(stepper, step.draft, some_sources, some_sinks + others, near, pricing) if others else step
                )
                step = wider if wider.draft and wider.cost.concessions < step.cost.concessions else step
            draft = step.draft or draft
    return draft


def fully_matched(situation: Situation, draft: Draft) -> Draft:
    """The draft without the sources that have a unit with no match, or share a sink that lacks one."""
    while True:
        partial = {
            key
            for key, blocks in draft.blocks_of.items()
            if sum(block.hi - block.lo for block in blocks) < len(situation.sources[key].units)
        }
        for key, blocks in draft.blocks_in.items():
            if sum(block.hi - block.lo for block in blocks) < len(situation.sinks[key].slots):
                partial |= {block.source for block in blocks}
        if not partial:
            return draft
        draft = draft.without(partial, keep_matches=False)


def rematched(stepper: Stepper, old: Draft, broken: Set[str], match_penalties: MatchPenalties) -> Draft:
    """The old draft with the broken sources deferred, and with them as few as must take other places."""
    situation, pricing = stepper.session.situation, pricing_of(stepper, match_penalties)
    matched = fully_matched(situation, old)
    troubled = [s for key, s in situation.sources.items() if key in broken or key not in matched.blocks_of]
    unserved = [sink for key, sink in situation.sinks.items() if key not in matched.served]
    keys: list[Block | str] = [*(source.whole for source in troubled), *(sink.key for sink in unserved)]
    families = {situation.family(key) for key in keys}
    times = [*(source.time for source in troubled), *(sink.time for sink in unserved)]
    sources = [
        key
        for key, source in situation.sources.items()
        if situation.family(source.whole) in families and source.time <= max(times) + 43_200
    ]
    # Everybody's prospects take a while to work out, and matter only if somebody has to move up.
    at_risk = [(block, match.sink) for block, match in matched.matches.items() if block.source in broken]
    doubtful = bool(unserved) or any(sink and pricing(block, sink) != 0 for block, sink in at_risk)
    own = [source.key for source in troubled]
    new = match_first(stepper, Draft({}, matched.matches), own, old, pricing if doubtful else None)
    served = [*(sink.key for sink in unserved), *matched.blocks_in]
    complete = all(key in new.blocks_of for key in own) and all(key in new.blocks_in for key in served)
    placed = [(block, new.matches[block].sink) for key in own for block in new.blocks_of.get(key, ())]
    complete &= all(sink in situation.sinks for _, sink in placed)
    if not complete or (doubtful and any(sink and pricing(block, sink) != 0 for block, sink in placed)):
        new = match_first(stepper, Draft({}, matched.matches), sources, old, pricing if doubtful else None)
    return _with_matches(situation, old, new, broken)


def matched_afresh(stepper: Stepper, old: Draft, sources: list[str]) -> Draft:
    """The old draft with some sources deferred, and matched with no regard for the places that they had."""
    new = match_first(stepper, Draft({}, old.matches), sources, stepper.baseline, pricing_of(stepper, {}))
    return _with_matches(stepper.session.situation, old, new, set(sources))


def _with_matches(situation: Situation, old: Draft, new: Draft, deferred: Set[str]) -> Draft:
    changed = {*deferred, *(key for key in situation.sources if _places(new, key) != _places(old, key))}
    for key in {*new.blocks_in, *old.blocks_in}:
        if _pattern(new, key) != _pattern(old, key):
            changed |= {block.source for draft in (new, old) for block in draft.blocks_in.get(key, ())}
    kept = old.without(changed | (set(situation.sources) - set(new.blocks_of)), keep_matches=False)
    return Draft(kept.journeys, new.matches, old.held_up)


def _places(draft: Draft, source: str) -> list[object]:
    return [(block, draft.matches[block]) for block in draft.blocks_of.get(source, ())]


def _pattern(draft: Draft, sink: str) -> list[int]:
    return [block.hi - block.lo for block in draft.blocks_in.get(sink, ())]
