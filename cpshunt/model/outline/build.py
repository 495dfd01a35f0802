"""Puts an outline together."""

from itertools import groupby

from attrs import frozen

from cpshunt.model.outline import traffic
from cpshunt.model.outline.errands import Errands
from cpshunt.model.outline.inbound import inbound
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.outbound import Matching, outbound
from cpshunt.model.outline.parts import Brief, Choice, Inbound, Leaver, Outbound, Stay
from cpshunt.model.outline.rows import Rows
from cpshunt.model.outline.trips import Trips
from cpshunt.model.sat.cp import FALSE, Lit, Model, Terms, constant
from cpshunt.model.situation import Situation


@frozen(eq=False)
class Outline:
    """A model, with its variables and the sums that a search may lower."""

    model: Model
    sources: list[Inbound]
    sinks: list[Outbound]
    relocations: list[Lit]
    left_out: Terms  # sources and sinks
    skipped: Terms  # required tasks
    work: Terms


def _gathered(situation: Situation, matching: Matching, out: Outbound) -> list[Stay]:
    """A departure on its siding, from the time by which all of its units must be there."""
    since = max((matching.portion_of[unit].stays[-1].start.hi for slot in out.slots for unit in slot), default=None)
    if out.trip is None or since is None or since >= out.sink.time:
        return []
    leaver = Leaver(situation.consist(out.sink.key).length, out.trip.end, FALSE, FALSE)
    return [Stay(None, dict(out.at), constant(since), FALSE, end=leaver.end, leavers=[leaver])]


def _work_of(situation: Situation, choices: list[Choice]) -> list[tuple[Lit, int]]:
    weights, tracks, terms = situation.world.weights, situation.world.yard.track, []
    for choice in choices:
        prices = [sum(weights.move + tracks[r.destination].cost for r in o.run.trip.routes) for o in choice.options]
        terms.append((choice.on, weights.trip + min(prices)))
        terms += [(option.lit, price - min(prices)) for option, price in zip(choice.options, prices, strict=True)]
    return terms


def build_outline(situation: Situation, brief: Brief) -> Outline | None:
    """A source or sink that has no trip is left out. None if that leaves no source, or if the brief is firm."""
    model, obstacles = Model(), Obstacles(situation, brief)
    trips = Trips(situation, model, obstacles, brief)
    by_source = [(key, list(own)) for key, own in groupby(brief.itineraries, key=lambda one: one.block.source)]
    sources = [found for key, own in by_source if (found := inbound(trips, brief, situation.sources[key], own))]
    portions = [portion for source in sources for portion in source.portions]
    tracks_of: dict[str, frozenset[str]] = {}
    for portion in portions:
        for kind in situation.consist(portion.block).types:
            tracks_of[kind.name] = tracks_of.get(kind.name, frozenset()).union(portion.stays[-1].at)
    sinks = []
    for sink in (situation.sinks[key] for key in brief.sinks):
        tracks = frozenset.intersection(*(tracks_of.get(slot.type, frozenset()) for slot in sink.slots))
        sinks += [out] if (out := outbound(trips, brief, sink, tracks)) else []
    if not sources or (brief.firm and (len(sources) < len(by_source) or len(sinks) < len(brief.sinks))):
        return None

    errands = Errands(situation, model, obstacles, situation.world.end)
    for portion in portions:
        errands.add(portion)
    matching = Matching(situation, model, portions, sinks)
    for portion in portions:
        errands.before_leaving(portion, matching.leaver_of)
    errands.share_the_means()

    rows = Rows(situation, model, [stay for portion in portions for stay in portion.stays], obstacles)
    gathered = [stay for out in sinks for stay in _gathered(situation, matching, out)]
    rows.keep_order()
    rows.keep_clear(trips.choices, gathered)
    rows.keep_lengths(trips.choices, gathered)

    for stays in ([portion.stays[-1] for portion in portions], gathered) if brief.firm else ():
        rows.fill_up(stays)
    coupled = matching.line_up(rows)

    traffic.keep_timetabled_trips_apart(situation, model, [choice for choice in trips.choices if choice.timetabled])
    traffic.keep_relocations_apart(situation, model, trips.choices)
    traffic.give_drivers(situation, model, trips.choices, obstacles)

    weights = situation.world.weights
    work = _work_of(situation, trips.choices) + [(~lit, weights.split + weights.combine) for lit in coupled]
    work += [(lit, weights.optional_task) for lit, _ in errands.forgone]
    left_out = [*((~source.on, 1) for source in sources), *((~out.served, 1) for out in sinks)]
    relocations = [relocation.on for portion in portions for relocation in portion.relocations]
    return Outline(model, sources, sinks, relocations, left_out, errands.skipped, work)
